"""A system's coefficients over time, for the full and for the reduced solver."""

from collections.abc import Mapping
from functools import reduce
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from wfmor.checks import FloatArray, IndexArray
from wfmor.models.course_kernels import Course
from wfmor.models.signals import in_one_call, signals_in, values_at
from wfmor.models.system import System
from wfmor.models.terms import Coefficient, Parameters, evaluate

#: Nothing is known of how a pointwise function changes with t, so a run takes at least so many
#: steps. They see any event that lasts a few thousandths of the run.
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


def course_of(system: System, parameters: Parameters, end: float) -> Course:
    """Tabulate ``system.numbers`` up to the ``end``, for ``parameters`` that may change."""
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
        corners.append(np.linspace(0, end, LEAST_STEPS + 1))
    return Course(now, np.array(columns), np.array(t), values, np.unique(np.concatenate(corners)))
