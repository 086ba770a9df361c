"""The benchmark's studies of one trained front, on fires that it has never seen."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from wfmor.checks import FloatArray, ModelWarning
from wfmor.front.coarse_plane import CoarsePlane
from wfmor.front.model import FrontModel
from wfmor.front.training import train_front
from wfmor.models.accuracy import area_error, relative_error
from wfmor.models.protocol import resolve_inputs
from wfmor.models.terms import Parameters
from wfmor.models.trajectory import Trajectory
from wfmor.models.wind import WindLike
from wfmor.plane.case import PlaneCase
from wfmor.plane.trajectory import PlaneTrajectory
from wfmor.studies.baseline import Contender, Timed, timed, timed_in_turns
from wfmor.studies.plane_fires import STANDARD, blowing, large_fire, standard, trial_fires
from wfmor.studies.random_fires import KINDS, RandomFire, random_fire
from wfmor.studies.records import Row, column, where

__all__ = ["accuracy", "blowing", "default_front", "ladders", "random_fires", "speed"]

#: A value that the front is not trained on.
BETA = 551.0
#: The coarse-grid baseline tries cells of these sides in metres, each at these tolerances.
SPACINGS = (2.0, 1.8, 1.6, 1.5, 1.4, 1.3, 1.2, 1.1, 1.0, 0.9, 0.8)
TOLERANCES = (1e-2, 2e-3)
#: The contenders for a ratio take so many turns.
TURNS = 7
#: The front's design was tuned on seeds under this one.
FIRST_UNSEEN_SEED = 10_000
#: A random fire may err by more than this in area only if so many kelvins of β change it as much.
LIMIT = 0.03
NUDGE = 1.0


@cache
def default_front() -> Timed[FrontModel]:
    """The default front, and the seconds that its training took."""
    return timed(train_front)


def accuracy(front: FrontModel | None = None) -> list[Row]:
    """The errors of the trial fires, at 21 times."""
    model = front or default_front().result
    rows = []
    for name, case, wind in trial_fires():
        fast = model.solve(case, beta=BETA, wind=wind)
        full = case.solve(beta=BETA, wind=wind)
        errors = relative_error(fast, full)
        row: Row = {
            "fire": name,
            "error": errors.temperature,
            "area": errors.area,
            "full_until": fast.full_until,
        }
        rows.append(row)
    return rows


# The speed.

Solve = Callable[[], Trajectory]


class Rung(NamedTuple):
    """A way to solve a fire on one core, up to its outputs on the case's grid, and its errors."""

    spacing: float | None  # of the coarse grid; the front has none
    solve: Solve
    area: float
    temperature: float | None


def _delivered(solve: Callable[[], PlaneTrajectory]) -> PlaneTrajectory:
    """Solve, and read the snapshots, which a front computes only then."""
    run = solve()
    run.patches  # noqa: B018
    return run


def _on_coarse_grid(
    case: PlaneCase, wind: WindLike, t: FloatArray, spacing: float, tolerance: float
) -> PlaneTrajectory:
    """The baseline: it averages onto its cells, runs a little past the end, and interpolates."""
    inputs = resolve_inputs(case, {"beta": BETA, "wind": wind}, None)
    return CoarsePlane(case, inputs, spacing, tolerance, workers=1).solve(t)


def _rung(spacing: float | None, solve: Solve, exact: PlaneTrajectory) -> Rung:
    errors = relative_error(solve(), exact)
    return Rung(spacing, solve, errors.area, errors.temperature if len(exact.t) else None)


def _front_rung(front: FrontModel, case: PlaneCase, exact: PlaneTrajectory) -> Rung:
    """The front, for the outputs of the run ``exact``."""
    wind = exact.parameters["wind"]
    solve = partial(front.solve, case, fields=len(exact.t) > 0, workers=1, beta=BETA, wind=wind)
    return _rung(None, partial(_delivered, solve), exact)


def _grid_rungs(
    case: PlaneCase, exact: PlaneTrajectory, tolerances: Sequence[float]
) -> Iterator[Rung]:
    """The coarse grids, from the cheapest on."""
    for spacing in SPACINGS:
        for tolerance in tolerances:
            solve = partial(
                _on_coarse_grid, case, exact.parameters["wind"], exact.t, spacing, tolerance
            )
            yield _rung(spacing, solve, exact)


def ladders() -> list[Row]:
    """The area error and the time on each standard case: of the front, and then of each grid."""
    rows: list[Row] = []
    for name in STANDARD:
        case, wind = standard(name)
        exact = case.solve(beta=BETA, wind=wind, fields=False)
        ours = _front_rung(default_front().result, case, exact)
        rungs = [ours, *_grid_rungs(case, exact, TOLERANCES[:1])]
        times = timed_in_turns([Contender(rung.solve) for rung in rungs], TURNS)
        for rung, seconds in zip(rungs, times, strict=True):
            rows.append(
                {"case": name, "spacing": rung.spacing, "error": rung.area, "seconds": seconds}
            )
    return rows


def _is_as_good(rung: Rung, ours: Rung) -> bool:
    """Whether a grid errs no more than the front: in the temperature, if there are snapshots."""
    if rung.temperature is None or ours.temperature is None:
        return rung.area <= ours.area
    return rung.temperature <= ours.temperature


def _speed_row(
    front: FrontModel, case: PlaneCase, wind: WindLike, fields: bool, is_large: bool = False
) -> Row:
    """Time the front, the cheapest coarse grid of equal error and the full model, in turns.

    A fire that ``is_large`` takes minutes on its own grid, and is not timed there.
    """
    on_own_grid = partial(case.solve, fields=fields, beta=BETA, wind=wind)
    exact = on_own_grid()
    full = Rung(case.dx, partial(on_own_grid, workers=1), 0.0, 0.0)
    ours = _front_rung(front, case, exact)
    grids = _grid_rungs(case, exact, TOLERANCES)
    rival = next((rung for rung in grids if _is_as_good(rung, ours)), full)
    rungs = [ours, rival] if is_large else [ours, rival, full]
    seconds = timed_in_turns([Contender(rung.solve) for rung in rungs], TURNS)
    return {
        "outputs": "21 snapshots" if fields else "arrival",
        "error": ours.temperature if fields else ours.area,
        "seconds": seconds[0],
        "speedup": None if is_large else seconds[2] / seconds[0],
        "rival": rival.spacing,
        "lead": seconds[1] / seconds[0],
    }


def speed(front: FrontModel | None = None) -> list[Row]:
    """Time the standard cases and a large fire on one core, with outputs on the case's grid.

    The coarse-grid baseline is the coarsest grid, at the loosest tolerance, that errs no more than
    the front: in area for the arrival, and in temperature for the snapshots. In the rows, ``rival``
    is the side of its cells, and ``lead`` is the speedup at equal error, its time over the front's.
    """
    model = front or default_front().result
    rows: list[Row] = []
    for name in STANDARD:
        for fields in (False, True):
            rows.append({"case": name, **_speed_row(model, *standard(name), fields)})
    rows.append({"case": "calm, 2 km²", **_speed_row(model, large_fire(), 0, False, is_large=True)})
    return rows


# The random fires.


@cache
def _front_for(coefficients: tuple[tuple[str, float], ...]) -> FrontModel:
    return train_front(**dict(coefficients))  # type: ignore[arg-type]


def _is_sensitive(fire: RandomFire, exact: Trajectory, error: float) -> bool:
    """Whether a nudge of β changes the true fire by as much as an ``error``."""
    for beta in (fire.beta - NUDGE, fire.beta + NUDGE):
        given: Parameters = exact.parameters | {"beta": beta}
        nudged = fire.case.integrate(resolve_inputs(fire.case, given, None), fields=False)
        if area_error(nudged.arrival, exact.arrival) >= error:
            return True
    return False


def _random_row(front: FrontModel, fire: RandomFire) -> Row:
    given = {"beta": fire.beta, "wind": fire.wind, **fire.coefficients}
    inputs = resolve_inputs(fire.case, given, None)
    solve = partial(front.solve, fire.case, workers=1, **given)
    fast, seconds = timed(partial(solve, fields=False))
    exact, full_seconds = timed(partial(fire.case.integrate, inputs, fields=False))
    error = area_error(fast.arrival, exact.arrival)
    row: Row = {"kind": fire.kind, "area": error, "speedup": full_seconds / seconds}
    row["handed_over"] = float(fast.handed_over is not None)
    row["wrong"] = float(error > LIMIT and not _is_sensitive(fire, exact, error))
    if isinstance(fire.case, PlaneCase):
        _, seconds = timed(partial(_delivered, solve))
        _, full_seconds = timed(partial(fire.case.integrate, inputs))
        row["with_snapshots"] = full_seconds / seconds
    return row


def _summary(kind: str, rows: list[Row]) -> Row:
    errors = column(rows, "area")
    on_plane = [row for row in rows if "with_snapshots" in row]
    summary: Row = {"kind": kind, "fires": len(rows)}
    summary["handed_over"] = column(rows, "handed_over").mean()
    summary["area"] = float(np.median(errors))
    summary["worst"] = errors.max()
    summary["wrong"] = column(rows, "wrong").sum()
    summary["speedup"] = float(np.median(column(on_plane or rows, "speedup")))
    if on_plane:
        summary["with_snapshots"] = float(np.median(column(on_plane, "with_snapshots")))
    return summary


def random_fires(
    front: FrontModel | None = None, first: int = FIRST_UNSEEN_SEED, count: int = 300
) -> list[Row]:
    """Solve ``count`` random fires, with the seeds from ``first`` on, and sum them up by kind.

    Errors and speedups, on one core, are against the full model on cells of 0.5 m. They include
    the fires that were handed over.
    """
    rows = []
    for seed in range(first, first + count):
        fire = random_fire(seed)
        if fire.coefficients:
            model = _front_for(tuple(fire.coefficients.items()))
        else:
            model = front or default_front().result
        with warnings.catch_warnings(action="ignore", category=ModelWarning):  # such as of an edge
            rows.append(_random_row(model, fire))
    by_kind = {kind: where(rows, kind=kind) for kind in KINDS} | {"all": rows}
    return [_summary(kind, own) for kind, own in by_kind.items() if own]
