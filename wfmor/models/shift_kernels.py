"""The compiled shift of profiles along the grid. It must agree with ``shifts.shift_matrix``."""

import math

import numpy as np

from wfmor._numba import inlined, kernel
from wfmor.checks import FloatArray

#: What a shift brings in at the ends.
BOUNDARIES = ("periodic", "constant", "zero")
PERIODIC, CONSTANT, ZERO = range(len(BOUNDARIES))
MAX_DEGREE = 11
#: Weights are applied in groups of this many, so they are filled up with zeros.
GROUP = 4


def _lagrange_scales() -> FloatArray:
    """Row ``degree`` holds 1 / Π (k - j), over all nodes j but k, for each node k."""
    scales = np.zeros((MAX_DEGREE + 1, MAX_DEGREE + 1))
    for degree in range(MAX_DEGREE + 1):
        for k in range(degree + 1):
            scales[degree, k] = 1 / math.prod(k - j for j in range(degree + 1) if j != k)
    return scales


LAGRANGE_SCALES = _lagrange_scales()


@inlined
def n_weights(degree: int) -> int:
    """The length of an array for the weights of this ``degree``, in whole groups."""
    return GROUP * (degree // GROUP + 1)


@inlined
def lagrange_weights(fraction: float, degree: int, weights: FloatArray) -> None:
    """Write the weights of ``degree + 1`` nodes, at a ``fraction`` between the middle two.

    Weight k is a product over the nodes before k, times one over those after it.
    """
    x = fraction + degree // 2
    before = 1.0
    for k in range(degree + 1):
        weights[k] = before * LAGRANGE_SCALES[degree, k]
        before *= x - k
    after = 1.0
    for k in range(degree, -1, -1):
        weights[k] *= after
        after *= x - k


@inlined
def first_source(cells: float, degree: int) -> int:
    """The first cell that a shift by ``cells`` reads for the target's cell 0."""
    return math.floor(-cells) - degree // 2


@inlined
def _add_group(source: FloatArray, weights: FloatArray, count: int, target: FloatArray) -> None:
    """Compute ``target[i] += Σ weights[k] source[i + k]``, for the first ``count`` weights."""
    for i in range(len(target)):
        total = 0.0
        for k in range(count):
            total += weights[k] * source[i + k]
        target[i] += total


@inlined
def _add_correlation(source: FloatArray, weights: FloatArray, target: FloatArray) -> None:
    """The same for all weights. With a constant count, the compiler vectorises over the cells."""
    if len(weights) == GROUP:
        _add_group(source, weights, GROUP, target)
    elif len(weights) == 2 * GROUP:
        _add_group(source, weights, 2 * GROUP, target)
    else:
        _add_group(source, weights, 3 * GROUP, target)


@inlined
def _value_at(row: FloatArray, cell: int, boundary: int) -> float:
    """The value in a ``cell`` that may lie beyond an end."""
    if 0 <= cell < len(row):
        return row[cell]
    if boundary == PERIODIC:
        return row[cell % len(row)]
    if boundary == CONSTANT:
        return row[0] if cell < 0 else row[-1]
    return 0.0


@inlined
def add_shifted_row(
    row: FloatArray,
    cells: float,
    boundary: int,
    degree: int,
    weights: FloatArray,
    target: FloatArray,
) -> None:
    """Add the ``row``, moved right by ``cells``, to the ``target``.

    ``weights`` is scratch memory of :func:`n_weights` zeros. The target is filled in runs of cells
    whose stencils lie inside the row, beyond one of its ends, or across an end.
    """
    n = len(row)
    width = len(weights)
    offset = first_source(cells, degree)
    reads_the_row = boundary == PERIODIC or -len(target) - width < offset < n
    if reads_the_row:
        lagrange_weights(-cells - math.floor(-cells), degree, weights)
    i = 0
    while i < len(target):
        first = (offset + i) % n if boundary == PERIODIC else offset + i
        cells_left = len(target) - i
        if 0 <= first <= n - width:  # inside
            run = min(cells_left, n - width - first + 1)
            _add_correlation(row[first:], weights, target[i : i + run])
        elif first >= n or first + width <= 0:  # beyond an end
            run = cells_left if first >= n else min(cells_left, 1 - width - first)
            value = _value_at(row, first, boundary)
            beyond = target[i : i + run]
            if value != 0:
                for j in range(run):
                    beyond[j] += value
        else:  # across an end
            run = 1
            for k in range(degree + 1):
                target[i] += weights[k] * _value_at(row, first + k, boundary)
        i += run


@kernel
def add_shifted(
    rows: FloatArray, cells: FloatArray, boundary: int, degree: int, out: FloatArray
) -> None:
    """Add each row, moved right by its (fractional) number of ``cells``, to that row of ``out``."""
    weights = np.zeros(n_weights(degree))
    for k in range(len(rows)):
        add_shifted_row(rows[k], cells[k], boundary, degree, weights, out[k])
