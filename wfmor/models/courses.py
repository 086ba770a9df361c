"""A system's coefficients over time, for the full and for the reduced solver."""

from collections.abc import Mapping
from functools import partial, reduce
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from wfmor.checks import FloatArray, IndexArray
from wfmor.models.course_kernels import Course, weighted_sums
from wfmor.models.signals import in_one_call, sampled, signals_in, values_at
from wfmor.models.system import System
from wfmor.models.terms import Coefficient, Parameters, evaluate

#: A pointwise function of t is watched at so many points, to find its peaks in time …
WATCHED_POINTS = 16
#: … for which samples that follow it to this fraction of its range are enough.
ROUGHLY = 1e-2
#: It may also act between those points, so a run takes at least so many steps.
LEAST_STEPS = 100

_NOTHING = np.zeros(0)
_NO_COLUMNS = np.zeros(0, np.intp)
_NO_VALUES = np.zeros((0, 0))


def steady_course(numbers: FloatArray) -> Course:
    return Course(numbers, _NO_COLUMNS, _NOTHING, _NO_VALUES, _NOTHING)


def _evaluate(coefficient: Coefficient, parameters: Mapping[str, ArrayLike]) -> float:
    """Evaluate a coefficient for parameters of which some are arrays over time."""
    return evaluate(coefficient, cast(Parameters, parameters))


def _over_time(
    coefficient: Coefficient, start: Parameters, samples: dict[str, FloatArray], probes: list[int]
) -> ArrayLike:
    """Evaluate a coefficient at all ``samples`` of the parameters that change."""
    if not callable(coefficient) or not samples:
        return _evaluate(coefficient, {**start, **samples})

    def at(index: int | IndexArray) -> float:
        now = {name: row[index] for name, row in samples.items()}
        return _evaluate(coefficient, {**start, **now})

    count = len(next(iter(samples.values())))
    values = in_one_call(at, np.arange(count), probes)
    return np.array([at(i) for i in range(count)], float) if values is None else values


def _forcing_corners(
    system: System, mu: FloatArray, z: FloatArray, dx: float, end: float
) -> FloatArray:
    """The times at which pointwise functions of t peak. A step's error estimate misses those."""
    cells = np.linspace(0, z.shape[1] - 1, WATCHED_POINTS).astype(int)
    low = z.min(axis=1, keepdims=True)
    states = low + np.ptp(z, axis=1, keepdims=True) * np.linspace(0, 1, WATCHED_POINTS)
    points = np.vstack([states, dx * cells])
    weights = np.random.default_rng(0).uniform(1, 2, len(system.functions) * WATCHED_POINTS)
    sums = partial(weighted_sums, system.compiled.address, points, np.array(mu), weights)
    return np.append(sampled(sums, end or 1.0, ROUGHLY).turns, np.linspace(0, end, LEAST_STEPS + 1))


def course_of(
    system: System, parameters: Parameters, z: FloatArray, dx: float, end: float
) -> Course:
    """Tabulate ``system.numbers`` for a run from the state ``z`` up to the ``end``."""
    start = values_at(parameters, 0.0)
    now = system.numbers(start)
    signals = signals_in(parameters)
    if not signals and not system.uses_t:
        return steady_course(now)

    grids = [signal.t for signal in signals.values()] or [np.array([0.0, end or 1.0])]
    t = reduce(np.union1d, grids)
    samples = {name: signal(t) for name, signal in signals.items()}
    probes = [int(i) for row in samples.values() for i in (row.argmin(), row.argmax())]
    evaluated = [_over_time(each, start, samples, probes) for each in system.term_coefficients]
    rows = system.listed({**start, **samples}, t, evaluated)
    columns = [j for j, row in enumerate(rows) if np.ndim(row) and np.any(row != now[j])]
    values = np.column_stack([rows[j] for j in columns])

    # The checks of a system are of bounds, so they are made where any number is at its extremes.
    for i in {*values.argmin(axis=0), *values.argmax(axis=0)}:
        system.numbers(system.resolve(values_at(parameters, t[i])))

    corners = [signal.corners for signal in signals.values()]
    if system.uses_t:
        corners.append(_forcing_corners(system, system.unpack(now).mu, z, dx, end))
    return Course(now, np.array(columns), np.array(t), values, np.unique(np.concatenate(corners)))
