"""Sixth-order finite differences on an even grid."""

from math import factorial

import numpy as np
import scipy.sparse as sp

from wfmor import checks
from wfmor.checks import FloatArray

#: A stencil reaches this many points to each side.
REACH = 3
POINTS = 2 * REACH + 1
#: Weights of the points i-3 … i+3 for the derivatives of order 0, 1 and 2, at unit spacing.
CENTRAL = np.array(
    [
        [0, 0, 0, 1, 0, 0, 0],
        np.array([-1, 9, -45, 0, 45, -9, 1]) / 60,
        np.array([2, -27, 270, -490, 270, -27, 2]) / 180,
    ]
)


def _one_sided(point: int, derivative: int) -> FloatArray:
    """Weights of the points 0 … 6 that differentiate polynomials of degree 6 at ``point``."""
    powers = np.vander(np.arange(POINTS) - float(point), increasing=True).T
    derivatives_of_powers = factorial(derivative) * np.eye(POINTS)[derivative]
    return np.linalg.solve(powers, derivatives_of_powers)


def derivative_matrix(cells: int, dx: float, derivative: int, boundary: str) -> sp.csr_array:
    """Build the sparse matrix of a derivative of order 0, 1 or 2.

    Parameters
    ----------
    boundary : ``"periodic"`` wraps round, ``"insulated"`` mirrors the values half a cell beyond
        each end, and ``"one-sided"`` uses the seven points nearest to the end.
    """
    checks.choice("boundary", boundary, ("periodic", "insulated", "one-sided"))
    checks.count("derivative", derivative, 0, 2)
    checks.count("cells", cells, POINTS)
    columns = np.arange(cells)[:, None] + np.arange(-REACH, REACH + 1)
    weights = np.tile(CENTRAL[derivative], (cells, 1))
    if boundary == "periodic":
        columns %= cells
    elif boundary == "insulated":
        columns = np.where(columns < 0, -1 - columns, columns)
        columns = np.where(columns >= cells, 2 * cells - 1 - columns, columns)
    else:
        columns[:REACH] = np.arange(POINTS)
        columns[-REACH:] = np.arange(cells - POINTS, cells)
        for i in range(REACH):
            weights[i] = _one_sided(i, derivative)
            weights[-1 - i] = _one_sided(POINTS - 1 - i, derivative)
    rows = np.arange(cells).repeat(POINTS)
    values = weights.ravel() / dx**derivative
    matrix = sp.csr_array((values, (rows, columns.ravel())), shape=(cells, cells))
    matrix.eliminate_zeros()
    return matrix


def derivative_between_walls(
    cells: int, dx: float, derivative: int, walls: FloatArray
) -> tuple[sp.csr_array, FloatArray]:
    """Return D and b such that ``D @ u + b`` is a derivative of a field between two ``walls``.

    Beyond an insulated wall (NaN), a ghost cell repeats its mirror image. Beyond a held one, it has
    twice the wall's value less its mirror image.
    """
    weights = CENTRAL[derivative] / dx**derivative
    held = sp.dok_array((cells, cells))
    constant = np.zeros(cells)
    for wall, end, inwards in ((walls[0], 0, 1), (walls[1], cells - 1, -1)):
        if np.isnan(wall):
            continue
        for depth in range(REACH):  # of a cell near the wall
            row = end + inwards * depth
            for ghost in range(REACH - depth):  # each ghost cell that its stencil reaches
                weight = weights[REACH - inwards * (depth + 1 + ghost)]
                held[row, end + inwards * ghost] -= 2 * weight
                constant[row] += 2 * weight * wall
    return derivative_matrix(cells, dx, derivative, "insulated") + held.tocsr(), constant
