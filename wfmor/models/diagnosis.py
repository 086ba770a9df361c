"""Signs that a run has left the regime of well-resolved fronts that travel freely."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from wfmor import checks
from wfmor.checks import BoolArray, FloatArray
from wfmor.models.end_states import growth_at_ends
from wfmor.models.resolution import coarse_grid
from wfmor.models.signals import signals_in, values_at
from wfmor.models.slides import find_slide
from wfmor.models.snapshots import front_name
from wfmor.models.terms import Parameters
from wfmor.models.tracking_kernels import FrontLog
from wfmor.models.trajectory import Trajectory

if TYPE_CHECKING:
    from wfmor.models.case import Case

#: A front is dead once the reaction at it stays below this fraction of its largest value.
DEAD = 1e-2
#: To find a slope below this fraction of its steepest, such as another flame's back, is no revival.
GENTLE = 0.3
#: Stands in for the slope of a front that has vanished, so that its width is finite.
LEAST_SLOPE = 1e-290
#: A front has reached the boundary when it is closer than this many front widths.
CLEARANCE = 2.0
#: A front has jumped if one step moves it by this many widths, plus so many of its usual moves.
JUMP_WIDTHS = 2
JUMP_MOVES = 5

#: After this many e-foldings, round-off at an unstable state has grown to a visible size.
VISIBLE_FOLDINGS = 30
#: A state below this fraction of the range is zero, where floating point has no such round-off.
ZERO_STATE = 1e-6


class Finding(NamedTuple):
    """Something that makes a run doubtful. A front is lost if it dies or reaches the boundary."""

    kind: Literal["lost", "jump", "grid", "round-off"]
    text: str


def died(case: Case, index: int | None, time: float) -> str:
    """Say that one front, or for ``None`` every front, has died."""
    subject = "every front" if index is None else front_name(index, len(case.fronts))
    return f"{subject} dies by t = {time:.4g}: the {case.system.name} reaction goes out"


def _is_near_an_end(case: Case, fronts: FloatArray, width: float) -> BoolArray:
    middle = case.length / 2
    return np.abs(fronts - middle) > middle - CLEARANCE * width


def at_boundary(case: Case, fronts: FloatArray, t: FloatArray, width: float) -> str | None:
    """Describe the first of the ``fronts`` (n_fronts, n_t) to reach an end of the strip, if any."""
    is_near = _is_near_an_end(case, fronts, width)
    if not is_near.any():
        return None
    time, front = np.argwhere(is_near.T)[0]
    return (
        f"{front_name(front, len(fronts))} reaches the boundary of the domain by "
        f"t = {t[time]:.4g}; use a longer strip or a shorter duration"
    )


def _rates(case: Case, parameters: Parameters, log: FrontLog) -> FloatArray:
    """(n_reactions, n_fronts, n): the strength of each reaction round each front."""
    states = np.moveaxis(log.states, -1, 0)  # (n_fields, n, n_fronts, 3)
    x = case.positions(log.cells)[:, :, None]
    around_fronts = case.system.sources(states, parameters, x, log.t)
    return np.abs(around_fronts[case.system.reactions]).max(axis=3).swapaxes(1, 2)


def _is_faint(case: Case, parameters: Parameters, log: FrontLog) -> BoolArray:
    """(n_fronts, n): whether the reaction at a front is a tiny fraction of what it has been.

    A fire lives on its reaction. But other waves may do without theirs, so it does not count if
    the reaction has never acted, or if an input has merely turned it down.
    """
    system = case.system
    if not system.reactions:
        return np.zeros(log.cells.T.shape, bool)
    rates = _rates(case, parameters, log)
    if signals_in(parameters) and not system.burns:
        strongest = log.t[rates.max(axis=(0, 1)).argmax()]
        rates = np.maximum(rates, _rates(case, values_at(parameters, strongest), log))
    strongest_so_far = np.maximum.accumulate(rates, axis=2)
    is_faint = np.all(rates <= DEAD * strongest_so_far, axis=0)
    if not system.burns:
        is_faint &= strongest_so_far.any(axis=0)
    was_faint = np.logical_or.accumulate(is_faint, axis=1)
    is_gentle = GENTLE * log.slopes.max(axis=1) > log.slopes.T
    return is_faint | (was_faint & is_gentle)


def _widths(case: Case, log: FrontLog) -> FloatArray:
    """(n_fronts, n): each front's width, judged by its slope."""
    return case.dx * np.ptp(case.initial[0]) / np.maximum(log.slopes.T, LEAST_SLOPE)


def jumps(case: Case, log: FrontLog) -> list[tuple[int, int]]:
    """List the row of the log and the front, for each landing of a front on another wave."""
    moves = case.dx * np.abs(np.diff(log.cells.T))
    padded = np.pad(moves, ((0, 0), (1, 1)), "edge")
    usual = np.minimum(padded[:, :-2], padded[:, 2:])  # the smaller of the moves before and after
    widths = np.maximum(_widths(case, log)[:, 1:], case.tracker().radius * case.dx)
    is_jump = moves > JUMP_WIDTHS * widths + JUMP_MOVES * usual
    return [(move + 1, front) for move, front in np.argwhere(is_jump.T).tolist()]


def _deaths(case: Case, is_dead: BoolArray, t: FloatArray) -> list[str]:
    """Describe each front that is dead at the end of ``is_dead`` (n_fronts, n)."""
    return [died(case, j, t[row.argmax()]) for j, row in enumerate(is_dead) if row[-1]]


def _first_jump(case: Case, log: FrontLog, is_dead: BoolArray) -> str | None:
    """Describe the first jump of a living front, within the rows that ``is_dead`` covers."""
    for row, j in jumps(case, log):
        if row < is_dead.shape[1] and not is_dead[j, -1]:
            before, after = case.dx * log.cells[row - 1 : row + 1, j]
            return (
                f"{front_name(j, len(is_dead))} fades at x = {before:.4g}, and jumps to another "
                f"wave at x = {after:.4g} by t = {log.t[row]:.4g}; list a front for each wave"
            )
    return None


def _of_fronts(case: Case, parameters: Parameters, log: FrontLog | None) -> list[Finding]:
    """Find the fronts of a run that die, jump or reach the boundary."""
    if not case.fronts or log is None or len(log.t) < 2:
        return []
    is_faint = _is_faint(case, parameters, log)
    usual_width = float(np.median(_widths(case, log).min(axis=0)))
    width = min(case.width(case.initial[0]), usual_width)
    # A faint front wanders, so it is put in the middle, where it reaches no boundary.
    living = np.where(is_faint, case.length / 2, case.dx * log.cells.T)
    boundary = None if case.is_ring else at_boundary(case, living, log.t, width)
    if boundary:  # once a front has wrapped round it may meet the others, so stop there
        first_there = int(_is_near_an_end(case, living, width).any(axis=0).argmax())
        is_faint = is_faint[:, : first_there + 1]

    is_dead = np.logical_and.accumulate(is_faint[:, ::-1], axis=1)[:, ::-1]  # faint to the end
    if len(is_dead) > 1 and is_dead[:, -1].all():
        return [Finding("lost", died(case, None, log.t[is_dead.all(axis=0).argmax()]))]
    found = [Finding("lost", death) for death in _deaths(case, is_dead, log.t)]
    if jump := _first_jump(case, log, is_dead):
        found.append(Finding("jump", jump))
    if boundary:
        found.append(Finding("lost", boundary))
    return found


def lost_fronts(case: Case, parameters: Parameters, log: FrontLog | None) -> list[str]:
    """Describe the fronts of a run that die or reach the boundary."""
    return [text for kind, text in _of_fronts(case, parameters, log) if kind == "lost"]


def unstable_end(case: Case, parameters: Parameters) -> tuple[FloatArray, float]:
    """Return the state at the end where a disturbance grows most, and its e-foldings in a run."""
    growth = growth_at_ends(case.system, parameters, case.initial, case.dx)
    end = 0 if growth[0] >= growth[1] else -1
    return case.initial[:, end], float(growth.max() * case.duration)


def _round_off_grows(run: Trajectory) -> str | None:
    """Describe an unstable state whose tiny disturbances, which matter, are lost to rounding."""
    case = run.case
    state, foldings = unstable_end(case, run.parameters)
    is_zero = np.all(np.abs(state) < ZERO_STATE * np.ptp(case.initial))
    if foldings * run.t[-1] / case.duration < VISIBLE_FOLDINGS or is_zero:
        return None
    where = checks.describe(dict(zip(case.system.fields, state.tolist(), strict=True)))
    return (
        f"the state {where} is unstable, and round-off at it grows over this duration, which may "
        "move fronts by a percent or more; write the equations for the departure from that state"
    )


def _first_slide(run: Trajectory) -> str | None:
    """Describe a front that moves over to the wave beside it, too gently to count as a jump."""
    case = run.case
    for j, sign in enumerate(case.tracker().signs):
        slide = find_slide(sign * run.states[0], run.fronts[j] / case.dx, case.system.ends.periodic)
        if slide:
            before, after = run.fronts[j, list(slide)]
            return (
                f"{front_name(j, len(case.fronts))} slides from x = {before:.4g} to another wave "
                f"at {after:.4g} by t = {run.t[slide.after]:.4g}; list a front for each wave"
            )
    return None


def examine(run: Trajectory) -> list[Finding]:
    """Find everything that makes a run of the full model doubtful."""
    is_fire = run.case.system.burns  # whose flames stay apart, and whose cold state is stable
    found = _of_fronts(run.case, run.parameters, run.front_log)
    if not found and not is_fire and (slide := _first_slide(run)):
        found.append(Finding("jump", slide))
    if coarse := coarse_grid(run):
        found.append(Finding("grid", coarse))
    if not is_fire and (unstable := _round_off_grows(run)):
        found.append(Finding("round-off", unstable))
    return found
