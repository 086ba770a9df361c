"""Numbers that change in time, as kernels read them. ``set_time`` must agree with ``np.interp``."""

from typing import NamedTuple

import numpy as np

from wfmor._numba import inlined, inner, is_finite, kernel
from wfmor._numba.callbacks import evaluate_functions
from wfmor.checks import FloatArray, IndexArray


class Course(NamedTuple):
    """A vector of numbers, of which some change in time. If none does, ``t`` is empty."""

    now: FloatArray  # all the numbers; the kernels read views of this
    columns: IndexArray  # which of them change
    t: FloatArray
    values: FloatArray  # (n_t, n_columns)
    corners: FloatArray  # the times at which a step must end


@inlined
def count_before(times: FloatArray, time: float) -> int:
    """Compute ``np.searchsorted(times, time)``, by bisection."""
    low = 0
    high = len(times)
    while low < high:
        middle = (low + high) // 2
        if times[middle] < time:
            low = middle + 1
        else:
            high = middle
    return low


@inner
def set_time(course: Course, time: float) -> None:
    """Write the changing numbers at this ``time`` into ``course.now``."""
    after = min(max(count_before(course.t, time), 1), len(course.t) - 1)
    before = after - 1
    fraction = (time - course.t[before]) / (course.t[after] - course.t[before])
    fraction = min(max(fraction, 0.0), 1.0)
    for j, column in enumerate(course.columns):
        first = course.values[before, j]
        course.now[column] = first + fraction * (course.values[after, j] - first)


@kernel
def _add_weighted(
    address: int,
    points: FloatArray,
    mu: FloatArray,
    weights: FloatArray,
    t: FloatArray,
    sums: FloatArray,
) -> None:
    f = np.empty(len(weights))
    for i, time in enumerate(t):
        mu[-1] = time
        evaluate_functions(address, points, points.shape[1], mu, f)
        for j, weight in enumerate(weights):
            if is_finite(f[j]):
                sums[i, 0] += weight * f[j]


def weighted_sums(
    address: int, points: FloatArray, mu: FloatArray, weights: FloatArray, t: FloatArray
) -> FloatArray:
    """At each time ``t``, add up the pointwise functions at some ``points``, with ``weights``."""
    sums = np.zeros((len(t), 1))
    _add_weighted(address, points, mu, weights, t, sums)
    return sums
