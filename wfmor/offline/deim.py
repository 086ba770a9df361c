"""Step 7 of the method: the discrete empirical interpolation method (DEIM).

Projecting the nonlinearity f would take its values on the whole grid. DEIM takes them at m points
only. With a basis U (n, m) for f, and the matrix 𝕊 (n, m) that picks the points, equation (3.7) of
Black et al. (2021) is::

    f ≈ U (𝕊ᵀU)⁻¹ 𝕊ᵀf

The fire burns only at its fronts, so fixed points would soon see nothing. *Shifted* DEIM, their
equation (4.4), is the same formula for the shifted basis U(p). Its points 𝕊(p) are chosen anew for
each p, and so they travel with the fronts.
"""

from collections.abc import Callable

import numpy as np
import scipy.linalg as la

from wfmor import checks
from wfmor.checks import FloatArray, IndexArray

#: A pivot below this fraction of the largest is round-off.
DEPENDENT = 1e-13
#: A cell where all modes are below this fraction of their peak is never chosen, and is skipped.
NEVER_CHOSEN = 1e-3

#: Takes a basis (n, m), and returns the m rows to interpolate at.
PointChoice = Callable[[FloatArray], IndexArray]


def _checked(basis: FloatArray) -> FloatArray:
    columns = checks.array("basis", basis, 2)
    if columns.shape[1] > columns.shape[0]:
        raise ValueError(f"basis has the shape {columns.shape}; its columns must be the modes")
    return columns


def _require_independent(pivots: FloatArray) -> None:
    if np.abs(pivots).min() <= DEPENDENT * np.abs(pivots).max():
        raise ValueError("the columns of the basis are linearly dependent; use fewer modes")


def deim_points(basis: FloatArray) -> IndexArray:
    """Choose rows greedily, where the next mode is interpolated worst (Chaturantabut, Sorensen).

    Parameters
    ----------
    basis : (n, m) array with independent columns.

    Returns
    -------
    (m,) row indices. The greedy search is Gaussian elimination, so they are the pivots of an LU.
    """
    order, _, upper = la.lu(_checked(basis), p_indices=True, check_finite=False)
    _require_independent(np.diag(upper))
    return np.argsort(order)[: len(upper)]


def qdeim_points(basis: FloatArray) -> IndexArray:
    """Choose the rows at which ``basis`` interpolates stably (Drmač and Gugercin, 2016).

    Parameters
    ----------
    basis : (n, m) array with independent columns.

    Returns
    -------
    (m,) row indices: the pivots of a column-pivoted QR of ``basis.T``.
    """
    upper, order = la.qr(_checked(basis).T, mode="r", pivoting=True, check_finite=False)
    _require_independent(np.diag(upper))
    return order[: len(upper)].astype(np.intp)


#: The choices by their names in a recipe.
POINT_CHOICES: dict[str, PointChoice] = {"qdeim": qdeim_points, "greedy": deim_points}


def interpolation(U: FloatArray, choose: PointChoice) -> tuple[IndexArray, FloatArray]:
    """Set up (3.7), or for a shifted basis (4.4).

    Returns
    -------
    The points (m,) for the basis ``U`` (n, m), and the matrix (𝕊ᵀU)⁻¹ (m, m), which turns the
    values at those points into the coefficients of the modes.
    """
    if U.shape[1] == 0:  # the equations are linear
        return np.zeros(0, np.intp), np.zeros((0, 0))
    sizes = np.abs(U).max(axis=1)
    candidates = np.flatnonzero(sizes > NEVER_CHOSEN * sizes.max())
    points = candidates[choose(U[candidates])]
    return points, la.inv(U[points])
