"""Solving (I - a D₂) u = y, the implicit part of a stage. It must agree with a sparse LU.

D₂ is the second difference at unit spacing. Far from the ends, all rows of the matrix's Cholesky
factor are the same. So one row is enough: substitute with it forwards and then backwards, over the
values and so many ghost cells that the wrong start has died away before the values begin.
"""

import math

from wfmor._numba import inner, ordered
from wfmor.checks import FloatArray
from wfmor.models.stencils import CENTRAL

SECOND = CENTRAL[2].copy()
#: Added to the input. Without it, the tail ahead of a front decays into subnormal numbers, on
#: which many processors are a hundred times slower.
FLOOR = 1e-292
#: Results below this are the floor's, and must become zero again: an unstable state amplifies them.
NOTHING = 1e-280
#: exp(-36) is the round-off of a double.
E_FOLDINGS = 36
#: The rate of decay is that of second-order differences. These cells make up for the wider stencil.
SPARE_CELLS = 16


@inner
def ghost_cells(a: float) -> int:
    """Count the cells over which (I - a D₂)⁻¹ spreads a point before it falls below round-off."""
    if a <= 0:
        return 0
    decay_per_cell = math.acosh(1 + 0.5 / a)
    return SPARE_CELLS + int(E_FOLDINGS / decay_per_cell)


@inner
def factorize(a: float, row: FloatArray) -> None:
    """Run the banded Cholesky recurrence for I - a D₂ until its rows repeat, and keep that row.

    ``l0`` is a row's diagonal entry, and ``l1``, ``l2`` and ``l3`` are those to its left. The
    ``row`` (4,) gets 1, l1, l2 and l3, each over l0.
    """
    l0 = l0_two_back = l0_three_back = math.inf  # as if there were no earlier rows
    l1 = l1_two_back = l2 = l3 = 0.0
    for _ in range(ghost_cells(a)):
        l3 = -a * SECOND[0] / l0_three_back
        new_l2 = (-a * SECOND[1] - l3 * l1_two_back) / l0_two_back
        new_l1 = (-a * SECOND[2] - l3 * l2 - new_l2 * l1) / l0
        l0_three_back = l0_two_back
        l0_two_back = l0
        l1_two_back = l1
        l1 = new_l1
        l2 = new_l2
        l0 = math.sqrt(1 - a * SECOND[3] - l1 * l1 - l2 * l2 - l3 * l3)
    row[0] = 1 / l0
    row[1] = l1 / l0
    row[2] = l2 / l0
    row[3] = l3 / l0


@ordered
def _substitute(row: FloatArray, values: FloatArray) -> None:
    """Replace each value u_i by y_i = c0 u_i - c1 y_{i-1} - c2 y_{i-2} - c3 y_{i-3}.

    Each result has to wait for the one before it. Putting the formula for y_i into that for y_{i+1}
    gives two results for each wait. An odd last value stays as it is.
    """
    c0, c1, c2, c3 = row
    e1 = c1 * c1 - c2
    e2 = c1 * c2 - c3
    e3 = c1 * c3
    y1 = y2 = y3 = 0.0  # the last three results, the newest first
    for pair in range(len(values) // 2):
        u = c0 * values[2 * pair] + FLOOR
        v = c0 * values[2 * pair + 1] + FLOOR
        first = u - c3 * y3 - c2 * y2 - c1 * y1
        second = v - c1 * u + e3 * y3 + e2 * y2 + e1 * y1
        values[2 * pair] = first
        values[2 * pair + 1] = second
        y3 = y1
        y2 = first
        y1 = second


@inner
def solve_in_place(row: FloatArray, padded: FloatArray) -> None:
    """Apply (I - a D₂)⁻¹ to values between their ghost cells, given the factor's ``row``."""
    _substitute(row, padded)
    _substitute(row, padded[:-1][::-1])  # without the last ghost cell, which may be unsolved
