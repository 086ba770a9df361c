"""Inverting a small matrix in a kernel. It must agree with ``np.linalg.inv``."""

import math
from typing import NamedTuple

from wfmor._numba import inner, is_finite
from wfmor.checks import FloatArray, IndexArray


class Pivoting(NamedTuple):
    """The scratch memory of :func:`invert`. Each array is at least as long as the matrix."""

    order: IndexArray  # the row that each step took its pivot from
    row: FloatArray
    column: FloatArray


@inner
def invert(matrix: FloatArray, scratch: Pivoting) -> float:
    """Invert in place by Gauss-Jordan elimination; return the smallest pivot, or 0 for NaN.

    For matrices this small, a product with the inverse is far faster than two substitutions.
    """
    n = len(matrix)
    smallest = math.inf
    for k in range(n):
        best = k
        for i in range(k + 1, n):
            if abs(matrix[i, k]) > abs(matrix[best, k]):
                best = i
        scratch.order[k] = best
        pivot = matrix[best, k]
        smallest = min(smallest, abs(pivot)) if is_finite(pivot) else 0.0

        # Take row `best` and column k out. One outer product of the two then eliminates the column,
        # puts the row back as row k, and leaves a column of the inverse in the free place.
        for j in range(n):
            scratch.row[j] = matrix[best, j] / pivot
            matrix[best, j] = matrix[k, j]
            matrix[k, j] = 0.0
        for i in range(n):
            scratch.column[i] = -matrix[i, k]
            matrix[i, k] = 0.0
        scratch.row[k] = 1 / pivot
        scratch.column[k] = 1.0
        for i in range(n):
            factor = scratch.column[i]
            for j in range(n):
                matrix[i, j] += factor * scratch.row[j]

    for k in range(n - 1, -1, -1):  # swapped rows of a matrix are swapped columns of its inverse
        other = scratch.order[k]
        if other != k:
            for i in range(n):
                kept = matrix[i, k]
                matrix[i, k] = matrix[i, other]
                matrix[i, other] = kept
    return smallest
