"""What a system's code gives where some runs went. By that, a file knows the code again."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.models.initial_state import InitialFamily, Profile, state_at
from wfmor.models.signals import Signal, extremes
from wfmor.models.system import System
from wfmor.models.terms import Coefficient, Parameters, evaluate
from wfmor.storage import record

if TYPE_CHECKING:
    from wfmor.models.case import Case
    from wfmor.models.trajectory import Trajectory

#: The functions are probed at so many times, each with its own parameters, and so many points each.
MOMENTS = 512
POINTS = 32
#: The initial state is probed at the first few of those parameters, in so many parts of the strip.
STARTS = 16
PARTS = 32
#: A parameter is drawn from a range that is wider by this fraction at each end, and then clipped.
#: So the ends and corners of the ranges are probed too.
OVERHANG = 0.25
#: States are chosen among so many cells of the runs. Each field's range is cut into so many levels.
CANDIDATES = 40_000
LEVELS = 128
#: This many stand for the levels that occur together, and as many again are drawn by chance.
STATES = 512
#: Multiples of the golden ratio spread any few consecutive points evenly over the strip.
GOLDEN = (5**0.5 - 1) / 2
#: Another machine, or another way to write a formula, rounds otherwise. So a value may be off by
#: this fraction of the largest one.
ROUND_OFF = 1e-11
#: What a user's code may raise at parameters that no run has had.
UNDEFINED = (ArithmeticError, LookupError, TypeError, ValueError)


@record
@dataclass(frozen=True, eq=False)
class Probes:
    """The points at which a system was probed, and what it gave there. Files depend on this."""

    t: FloatArray  # (n_moments,)
    parameters: FloatArray  # (n_moments, n_parameters), in the system's order
    states: FloatArray  # (n_fields, n_states), which the points take in turn
    defaults: FloatArray  # (n_parameters,)
    coefficients: FloatArray  # (n_terms, n_moments)
    functions: FloatArray  # (n_functions, n_moments, n_points)
    starts: FloatArray | None  # (n_fields, n_starts, n_parts), if they depend on parameters


def rows_of(runs: Sequence[Parameters]) -> FloatArray:
    """The distinct parameters (n, n_parameters) of some ``runs``, with inputs at both extremes."""
    bounds = [[extremes(value) for value in run.values()] for run in runs]
    rows = {tuple(pair[end] for pair in of_run) for of_run in bounds for end in (0, 1)}
    return np.array(sorted(rows))


def thinned(rows: FloatArray, most: int) -> FloatArray:
    """Keep at most so many ``rows``, evenly spread, with the first and the last."""
    return rows[np.linspace(0, len(rows) - 1, min(most, len(rows))).astype(int)]


def _spread_over(runs: Sequence[Parameters]) -> FloatArray:
    """Parameters for each moment: first those of a few ``runs``, then others in their ranges."""
    rows = rows_of(runs)
    own = thinned(rows, STARTS // 2)
    low = rows.min(axis=0)
    high = rows.max(axis=0)
    shape = MOMENTS - len(own), len(low)
    fractions = np.random.default_rng(0).uniform(-OVERHANG, 1 + OVERHANG, shape)
    return np.vstack([own, np.clip(low + (high - low) * fractions, low, high)])


def _drawn_states(run: Trajectory, count: int, random: np.random.Generator) -> FloatArray:
    """Draw states (n_fields, count) that a cell had at some time, also between two outputs."""
    cells = random.integers(run.case.cells, size=count)
    outputs = random.integers(len(run.t), size=count)
    after = run.states[:, outputs, cells]
    before = np.where(outputs > 0, run.states[:, outputs - 1, cells], run.case.initial[:, cells])
    return before + random.uniform(size=count) * (after - before)


def _visited(runs: Sequence[Trajectory]) -> FloatArray:
    """Choose states (n_fields, n) from all that the ``runs`` went through.

    Most cells are at rest, so chance alone would miss a front's states. So each field's range is
    cut into levels, and one state stands for each combination of levels that occurs. But that alone
    would miss the tiny values ahead of a front.
    """
    random = np.random.default_rng(0)
    candidates = np.hstack([_drawn_states(run, CANDIDATES // len(runs), random) for run in runs])
    low = candidates.min(axis=1, keepdims=True)
    sizes = np.ptp(candidates, axis=1, keepdims=True) + checks.TINY
    levels = np.floor(LEVELS * (candidates - low) / sizes)
    _, first_of_each = np.unique(levels, axis=1, return_index=True)
    by_level = random.permutation(first_of_each)[:STATES]
    by_chance = random.integers(candidates.shape[1], size=STATES)
    return candidates[:, random.permutation([*by_level, *by_chance])]


def _named(system: System, row: FloatArray) -> Parameters:
    return dict(zip(system.parameters, row.tolist(), strict=True))


def _value(coefficient: Coefficient, parameters: Parameters) -> float:
    try:
        return float(evaluate(coefficient, parameters))
    except UNDEFINED:
        return np.nan


def coefficients_at(system: System, parameters: FloatArray) -> FloatArray:
    """Evaluate each term's coefficient at each row of ``parameters``: (n_terms, n_rows)."""
    rows = [tuple(row) for row in parameters.tolist()]
    values = {}  # once for each distinct row
    with np.errstate(all="ignore"):
        for row in set(rows):
            member = dict(zip(system.parameters, row, strict=True))
            values[row] = [_value(each, member) for each in system.term_coefficients]
    return np.array([values[row] for row in rows]).T


def starts_at(
    system: System, profiles: Mapping[str, Profile], x: FloatArray, parameters: FloatArray
) -> FloatArray:
    """Sum the initial state over each part of the strip: (n_fields, n_rows, n_parts)."""
    firsts = np.arange(PARTS) * len(x) // PARTS
    sums = np.full((len(system.fields), len(parameters), PARTS), np.nan)
    for i, row in enumerate(parameters):
        try:
            state = state_at(system, profiles, x, _named(system, row))
        except UNDEFINED:
            continue
        sums[:, i] = np.add.reduceat(state, firsts, axis=1)
    return sums


def _points(states: FloatArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Pair the ``states`` with places on the grid ``x``. The last two axes are moment and point."""
    index = np.arange(MOMENTS * POINTS).reshape(MOMENTS, POINTS)
    cells = (index * GOLDEN % 1 * len(x)).astype(int)
    return states[:, index % states.shape[1]], x[cells]


def _functions_at(
    system: System, t: FloatArray, parameters: FloatArray, states: FloatArray, x: FloatArray
) -> FloatArray:
    at_points, places = _points(states, x)
    inputs = {name: Signal(t, parameters[:, k]) for k, name in enumerate(system.parameters)}
    return system.sources(at_points, inputs, places, t)  # type: ignore[arg-type]


def probes_of(runs: Sequence[Trajectory]) -> Probes | None:
    """Probe a case's code where some of its ``runs`` went. The built-in fires need no probes."""
    case = runs[0].case
    system = case.system
    profiles = case.family.profiles if case.family else None
    if system.is_built_in and profiles is None:
        return None
    t = case.duration * (np.arange(MOMENTS) + GOLDEN) / MOMENTS
    parameters = _spread_over([run.parameters for run in runs])
    states = _visited(runs)
    return Probes(
        t=t,
        parameters=parameters,
        states=states,
        defaults=np.array(list(system.parameters.values()), float),
        coefficients=coefficients_at(system, parameters),
        functions=_functions_at(system, t, parameters, states, case.x),
        starts=starts_at(system, profiles, case.x, parameters[:STARTS]) if profiles else None,
    )


def _largest_change(now: FloatArray, saved: FloatArray) -> tuple[int, ...] | None:
    """Index the largest difference that is no round-off. Each row has its own size."""
    for k in range(len(saved)):
        size = np.abs(saved[k][np.isfinite(saved[k])]).max(initial=0)
        is_same = np.isclose(now[k], saved[k], rtol=0, atol=ROUND_OFF * size, equal_nan=True)
        if not is_same.all():
            with np.errstate(invalid="ignore"):
                changes = np.where(is_same, 0, np.abs(now[k] - saved[k]))
            return k, *map(int, np.unravel_index(changes.argmax(), changes.shape))
    return None


def _instead(now: float, saved: float, where: Mapping[str, float]) -> str:
    place = f" at {checks.describe(where)}" if where else ""
    return f"{now:.12g} instead of {saved:.12g}{place}"


def changed_system(system: System, x: FloatArray, probes: Probes) -> str | None:
    """Describe a value of a ``system`` that is not what it was. Its names and terms must agree."""
    for (name, default), saved in zip(system.parameters.items(), probes.defaults, strict=True):
        if not np.isclose(default, saved, rtol=ROUND_OFF, atol=0):
            return f"the default of {name} is {_instead(default, saved, {})}"

    coefficients = coefficients_at(system, probes.parameters)
    if index := _largest_change(coefficients, probes.coefficients):
        where = _named(system, probes.parameters[index[1]])
        return (
            f"a coefficient is {_instead(coefficients[index], probes.coefficients[index], where)}"
        )

    functions = _functions_at(system, probes.t, probes.parameters, probes.states, x)
    if index := _largest_change(functions, probes.functions):
        _, moment, point = index
        at_points, places = _points(probes.states, x)
        where = dict(zip(system.fields, at_points[:, moment, point].tolist(), strict=True))
        where |= {"x": places[moment, point], "t": probes.t[moment]}
        where |= _named(system, probes.parameters[moment])
        return f"a function gives {_instead(functions[index], probes.functions[index], where)}"
    return None


def changed_start(
    system: System, family: InitialFamily, x: FloatArray, probes: Probes
) -> str | None:
    """Describe parameters at which the initial state is not what it was."""
    if probes.starts is None or family.profiles is None:
        return None
    starts = starts_at(system, family.profiles, x, probes.parameters[:STARTS])
    if index := _largest_change(starts, probes.starts):
        where = checks.describe(_named(system, probes.parameters[index[1]]))
        return f"{system.fields[index[0]]} differs at {where}"
    return None


def changed_code(case: Case, probes: Probes) -> str | None:
    """Describe a value of a case's system or initial state that is not what it was."""
    system = case.system
    of_system = None if system.is_built_in else changed_system(system, case.x, probes)
    of_start = changed_start(system, case.family, case.x, probes) if case.family else None
    return of_system or of_start
