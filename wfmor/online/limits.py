"""What a reduced model says when it is asked for more than it was trained for."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from wfmor import checks
from wfmor.checks import SolveError
from wfmor.models import diagnosis
from wfmor.models.accuracy import least_norms, worst_error
from wfmor.models.case import Case
from wfmor.models.signals import Changing, signals_in, values_at
from wfmor.models.terms import Parameters
from wfmor.online.equation_kernels import BAD_REACTION, COLLAPSED, DIED, LEFT_TABLES, SINGULAR
from wfmor.online.familiarity import LARGER, envelope, novelty
from wfmor.online.reduced_fronts import front_log, path_fronts
from wfmor.online.unknowns import Unknowns

if TYPE_CHECKING:
    from wfmor.online.model import ReducedModel

#: A value counts as trained if it misses the range by less than this fraction of its size.
ROUND_OFF = 1e-12
#: A value is far outside a range if it misses it by its width, and by this fraction of its size.
FAR = 1 / 20
#: The full model needs no more accuracy than this to tell whether its fronts live.
ROUGH_TOLERANCE = 1e-4
#: Its reaction is as weak as the reduced model's if it is below this multiple of that.
AS_WEAK = 2
#: An unfamiliar input matters if the error is this many times the model's own, and above this.
WORSE = 3
HARMLESS = 1e-3
#: That error is measured at so many even times.
CHECKED_TIMES = 41

CAUSES = {
    SINGULAR: "the mass matrix is singular at t = {:.6g}: a frame's modes cannot tell a shift from "
    "a change of shape; train with fewer modes",
    COLLAPSED: "the step size collapsed at t = {:.6g}: the model is unstable there; train on a "
    "range that covers these parameters, or with other mode counts",
    LEFT_TABLES: "a path leaves the tables at t = {:.6g}: the fronts are where none was in "
    "training; train on a range that covers these parameters",
    BAD_REACTION: "the reaction is not finite at t = {:.6g}: the modes overshoot the fields' true "
    "range a little, so define it there too, for example through max(u, 0)",
}


def _in_model(case: Case, member: Parameters, problem: str) -> str:
    """Say that a problem is the reduced model's."""
    return f"in the reduced model at {case.system.describe(member)}, {problem}"


def failure(
    case: Case, member: Parameters, front: int | None, status: int, time: float
) -> SolveError:
    """Explain why the time stepping stopped."""
    cause = diagnosis.died(case, front, time) if status == DIED else CAUSES[status].format(time)
    return SolveError(_in_model(case, member, cause))


def lost_fronts(
    model: ReducedModel, member: Parameters, unknowns: Unknowns, guide: Unknowns | None
) -> list[str]:
    """Describe the lost fronts of one solution: by its ``guide`` if it has one, or by its paths."""
    if guide is not None:
        case = model.case.starting_at(values_at(member, 0.0))
        problems = diagnosis.lost_fronts(case, member, front_log(model, case, guide))
        return [_in_model(model.case, member, problem) for problem in problems]
    if not model.follows_fronts or not unknowns.late or model.shift.boundary == "periodic":
        return []
    t = unknowns.t[len(unknowns.early) :]
    problem = diagnosis.at_boundary(model.case, path_fronts(unknowns.late), t, model.front_width)
    return [problem] if problem else []


def lives_on(case: Case, member: Parameters, reaction: float) -> bool:
    """Whether the full model's fronts live, though its reaction is as weak as this ``reaction``.

    That is so where the parameters turn down a reaction that the waves do not need.
    """
    if case.system.burns:
        return False
    t = np.linspace(0, case.duration, CHECKED_TIMES)
    run = case.simulate(member, t, tolerance=ROUGH_TOLERANCE)
    strengths = np.abs(case.system.react(run.states, run.parameters, run.x, t)).max(axis=1)
    is_as_weak = strengths.min() < AS_WEAK * reaction
    return is_as_weak and not diagnosis.lost_fronts(run.case, run.parameters, run.front_log)


def _consult_full_model(case: Case, member: Parameters) -> None:
    run = case.simulate(member, [case.duration], tolerance=ROUGH_TOLERANCE)
    problems = diagnosis.lost_fronts(run.case, member, run.front_log)
    if problems:
        raise SolveError(
            f"at {case.system.describe(member)}, {', and '.join(problems)}. A reduced model cannot "
            "follow that; use the full model, case.solve"
        )


def _warn_of_range(name: str, outside: list[float], low: float, high: float) -> None:
    more = f" (and {len(outside) - 1} more)" if len(outside) > 1 else ""
    trained = f"{low:g} to {high:g}" if high > low else f"(only {low:g})"
    checks.warn(
        f"{name}={outside[0]:g}{more} is outside the trained range {trained}, "
        "so the result may be wrong; train on a range that covers it"
    )


def _is_outside(model: ReducedModel, name: str, value: float) -> bool:
    """Whether a ``value`` is a number beyond a parameter's trained range."""
    if isinstance(value, Changing):
        return False
    low, high = model.ranges[name]
    slack = ROUND_OFF * max(-low, high)
    if name in model.inputs:  # whose samples miss its peaks a little
        slack = LARGER * (high - low)
    return not low - slack <= value <= high + slack


def check_range(model: ReducedModel, members: list[Parameters]) -> None:
    """Warn of parameters outside the trained range, and refuse those at which the fronts are lost.

    Modes of a living front can keep it alive where the true one dies. So for the extreme values
    that are far outside the range, one rough full solve decides. A model's doubt holds for all.
    """
    if model.doubt:
        checks.warn(model.doubt)
    far_members = set()
    for name, (low, high) in model.ranges.items():
        # An input that changes is left to `check_inputs`.
        values = [each[name] for each in members]
        outside = [value for value in values if _is_outside(model, name, value)]
        if not outside:
            continue
        _warn_of_range(name, outside, low, high)
        reach = max(high - low, FAR * max(-low, high))
        for extreme in (min(outside), max(outside)):
            if not low - reach <= extreme <= high + reach:
                far_members.add(values.index(extreme))
    if model.case.fronts:
        for index in sorted(far_members):
            _consult_full_model(model.case, members[index])


def unfamiliar_input(model: ReducedModel, member: Parameters) -> str | None:
    """Describe an input that is unlike those of the training. A number may be one, too."""
    for name in sorted({*signals_in(member), *model.inputs}):
        value = member[name]
        if not _is_outside(model, name, value):  # or else `check_range` has warned
            difference = novelty(envelope(value, model.case.duration), model.envelopes[name])
            if difference:
                return f"{name} {difference}"
    return None


def check_inputs(model: ReducedModel, member: Parameters, end: float) -> None:
    """Warn of an unfamiliar input, if a run of the full model shows that it matters."""
    difference = unfamiliar_input(model, member)
    if difference is None or end == 0:
        return
    t = np.linspace(0, end, CHECKED_TIMES)
    full = model.case.simulate(member, t)
    error = worst_error(model.solve_unchecked(member, t), full, least_norms(full))
    if error > max(WORSE * (model.error or 0.0), HARMLESS):
        checks.warn(
            f"{difference}, and the result errs by {error:.2g} against the full model; "
            "add such an input to those that it is trained on"
        )
