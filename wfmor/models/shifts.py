"""Step 4 of the method: the shift operator, (T(p)φ)(x) = φ(x - p).

This is the transformation T_ρ(p_ρ) in the ansatz (3.11) of Black et al. (2021). A path p is seldom
a whole number of cells, so T(p) interpolates between grid points, as in their section 5.1. No other
module knows how a mode is moved.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wfmor import checks
from wfmor._numba import writable
from wfmor.checks import FloatArray
from wfmor.models.shift_kernels import BOUNDARIES, MAX_DEGREE, add_shifted
from wfmor.models.stencils import derivative_matrix
from wfmor.storage import record

#: From this many cells on, a double no longer holds a fraction of a cell.
LONGEST_SHIFT = 1e15


def shift_matrix(n: int, cells: float, boundary: str, degree: int) -> FloatArray:
    """Write out T(p) as an (n, n) matrix, for a shift p of this many ``cells``.

    Row i interpolates at the position i - ``cells``, with the Lagrange polynomial through the
    ``degree + 1`` nearest points. :class:`Shift` applies the same matrix without forming it.
    """
    whole = math.floor(-cells)
    fraction = -cells - whole
    nodes = range(-(degree // 2), degree // 2 + 2)
    rows = np.arange(n)
    T = np.zeros((n, n))
    for node in nodes:
        weight = math.prod((fraction - other) / (node - other) for other in nodes if other != node)
        columns = rows + whole + node
        if boundary == "periodic":
            T[rows, columns % n] += weight
        elif boundary == "constant":  # the end values go on outwards
            T[rows, columns.clip(0, n - 1)] += weight
        else:
            inside = (columns >= 0) & (columns < n)
            T[rows[inside], columns[inside]] += weight
    return T


def check_degree(degree: int) -> None:
    """Refuse a degree whose nodes would not lie evenly round the point."""
    if checks.count("degree", degree, 1, MAX_DEGREE) % 2 == 0:
        raise ValueError(f"degree must be odd, not {degree}")


@record
@dataclass(frozen=True)
class Shift:
    """A shift operator on an even grid. It acts along the last axis, and p > 0 moves right.

    Parameters
    ----------
    dx : the grid spacing.
    boundary : what enters at the ends: ``"periodic"``, ``"constant"`` or ``"zero"``. The fuel has
        different values before and behind a front, so the fire needs ``"constant"``.
    degree : the odd degree of the Lagrange polynomial that interpolates between grid points.

    Examples
    --------
    >>> import numpy as np
    >>> from wfmor.models.shifts import Shift
    >>> Shift(dx=0.5)(np.array([1.0, 1.0, 2.0, 3.0, 4.0]), path=1.0)
    array([1., 1., 1., 1., 2.])
    """

    dx: float
    boundary: str = "constant"
    degree: int = 3

    def __post_init__(self) -> None:
        checks.number("dx", self.dx, positive=True)
        checks.choice("boundary", self.boundary, BOUNDARIES)
        check_degree(self.degree)

    def __call__(self, values: FloatArray, path: ArrayLike) -> FloatArray:
        """Return T(p)φ for the ``values`` (..., n_x), with one ``path`` or one for each row."""
        out = np.zeros(np.shape(values))
        self.add(values, path, out)
        return out

    def add(self, values: FloatArray, path: ArrayLike, out: FloatArray) -> None:
        """Add the shifted ``values`` to the C-contiguous array ``out``.

        Unless the shift is periodic, ``out`` may lie on a longer or shorter grid.
        """
        shape = np.shape(values)
        fits = out.shape == shape if self.boundary == "periodic" else out.shape[:-1] == shape[:-1]
        if not fits or not out.flags.c_contiguous:
            raise ValueError(f"out must be C-contiguous, of shape {shape}, not {out.shape}")
        cells = np.empty(shape[:-1])
        cells[...] = np.asarray(path) / self.dx
        if not (np.abs(cells) < LONGEST_SHIFT).all():
            raise ValueError("a path is NaN or too large; paths must be finite distances")
        rows = writable(np.asarray(values, np.float64)).reshape(-1, shape[-1])
        targets = out.reshape(-1, out.shape[-1])
        add_shifted(rows, cells.ravel(), BOUNDARIES.index(self.boundary), self.degree, targets)

    def generator(self, values: FloatArray) -> FloatArray:
        """Return -∂φ/∂x, which is the derivative of T(p)φ with respect to p at p = 0."""
        cells = values.shape[-1]
        ends = "periodic" if self.boundary == "periodic" else "one-sided"
        stencil = derivative_matrix(cells, self.dx, 1, ends)
        columns = values.reshape(-1, cells).T
        return -(stencil @ columns).T.reshape(values.shape)

    @property
    def of_slopes(self) -> "Shift":
        """The shift T₀ that moves derivatives: a constant continuation has the slope zero."""
        return Shift(self.dx, "periodic" if self.boundary == "periodic" else "zero", self.degree)

    def derivative(self, values: FloatArray, path: ArrayLike) -> FloatArray:
        """Return T′(p)φ = -T₀(p) ∂φ/∂x, a column of the paper's W(p); compare (4.1).

        It differentiates first and shifts then, because the interpolation has kinks in p.
        """
        return self.of_slopes(self.generator(values), path)

    # The iterative shifted POD of ``offline/fit.py`` needs two more views of the operator.

    def transposed(self, values: FloatArray, path: ArrayLike) -> FloatArray:
        """Apply T(p)ᵀ. It is T(-p), except that a continued end value collects all it reached."""
        if self.boundary != "constant":
            return self(values, -np.asarray(path))
        n = values.shape[-1]
        cells = np.asarray(path) / self.dx
        left = int(max(np.max(cells), 0)) + self.degree + 1
        right = int(max(np.max(-cells), 0)) + self.degree + 1
        wide = np.zeros((*values.shape[:-1], left + n + right))
        self.of_slopes.add(values, (left - cells) * self.dx, wide)
        wide[..., left] += wide[..., :left].sum(axis=-1)
        wide[..., left + n - 1] += wide[..., left + n :].sum(axis=-1)
        return wide[..., left : left + n]

    def turns(self, path: FloatArray, cells: int) -> NDArray[np.complex128]:
        """The factor (wave numbers, n_t) by which a periodic shift turns each ``rfft`` term."""
        return np.exp(-2j * np.pi * np.outer(np.fft.rfftfreq(cells, self.dx), path))
