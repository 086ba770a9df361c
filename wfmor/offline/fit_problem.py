"""The minimisation problem of shifted POD, equation (3.10) of Black et al. (2021), for given paths.

For fixed modes, the best amplitudes at each time solve a small least-squares problem. What is left
is a function of the modes alone (variable projection), which ``fit.py`` minimises. Here snapshots
are (n_t, n_fields, n_x), and the modes of all frames are stacked as (r, n_fields, cells). They have
more cells than the snapshots if the frames are longer than the grid; see ``margins.py``.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wfmor.checks import TINY, FloatArray
from wfmor.models.shifts import Shift

#: Snapshots are taken in groups whose shifted modes hold so many values, which stay in the cache.
VALUES_AT_ONCE = 100_000
#: For the preconditioner, a mode counts as at least this fraction of the error in size …
LEAST_AMPLITUDE = 0.1
#: … each eigenvalue of the scaled Hessian is raised by this much …
LEAST_CURVATURE = 1e-2
#: … and a cell has at least this weight. So no step is huge where the data say nothing.
LEAST_WEIGHT = 0.02


def flattened(arrays: FloatArray) -> FloatArray:
    """Make one row of each snapshot or mode."""
    return arrays.reshape(len(arrays), -1)


def shifted_onto(cells: int, shift: Shift, values: FloatArray, path: FloatArray) -> FloatArray:
    """Shift ``values`` onto a grid that begins where theirs does, and has so many ``cells``."""
    out = np.zeros((*values.shape[:-1], cells))
    shift.add(values, path, out)
    return out


def median_in_frame(cells: int, shift: Shift, rows: FloatArray, path: FloatArray) -> FloatArray:
    """The median in time of ``rows``, in each of the ``cells`` of the frame of a ``path``.

    A frame that is longer than the grid is only partly in view, and only that part counts.
    """
    aligned = shifted_onto(cells, shift, rows, -path[:, None])
    n_t, _, n_x = rows.shape
    if cells == n_x:
        return np.median(aligned, axis=0)
    coverage = shifted_onto(cells, shift, np.ones((n_t, 1, n_x)), -path[:, None])
    is_hidden = np.broadcast_to(~np.isclose(coverage, 1), aligned.shape)
    return np.ma.median(np.ma.masked_array(aligned, is_hidden), axis=0).filled(0)


class Evaluation(NamedTuple):
    """The problem at one set of modes."""

    amplitudes: FloatArray  # (n_t, r), the best ones
    squared_error: float
    gradient: FloatArray  # of the objective, in the modes' shape


class FitProblem:
    """Snapshots of norm one, with ``counts[k]`` modes to fit along each of the ``paths``.

    A mode has so many ``cells``. If a snapshot has fewer, the shift must bring in zero.
    """

    def __init__(
        self, data: FloatArray, paths: FloatArray, counts: Sequence[int], shift: Shift, cells: int
    ) -> None:
        self.data = data
        self.paths = paths
        self.counts = counts
        self.shift = shift
        self.cells = cells
        #: The indices of each frame's modes.
        self.frames = np.split(np.arange(sum(counts)), np.cumsum(counts)[:-1])
        frame_of = np.repeat(np.arange(len(counts)), counts)
        self._mode_paths = paths[frame_of].T  # (n_t, r)
        self._same_frame = frame_of[:, None] == frame_of  # (r, r)

    def to_grid(self, values: FloatArray, path: FloatArray) -> FloatArray:
        """Apply T(p), which takes ``values`` from a frame to the snapshots' grid."""
        return shifted_onto(self.data.shape[-1], self.shift, values, path)

    def transposed(self, values: FloatArray, path: FloatArray) -> FloatArray:
        """Apply T(p)ᵀ, which takes ``values`` from the snapshots' grid to a frame."""
        if self.cells == values.shape[-1]:
            return self.shift.transposed(values, path)
        return shifted_onto(self.cells, self.shift, values, -path)

    def squared_size(self, modes: FloatArray, amplitudes: FloatArray) -> float:
        """The sum of each frame's own squared norm, over all times."""
        flat = flattened(modes)
        return float(np.sum(self._same_frame * (amplitudes.T @ amplitudes) * (flat @ flat.T)))

    def evaluate(self, modes: FloatArray, ridge: float) -> Evaluation:
        """Evaluate the objective, which is the squared error plus ``ridge`` times the size.

        Of several ways to share the data equally well, such as a constant that any frame could
        carry, the ridge picks the smallest.
        """
        flat = flattened(modes)
        penalty = ridge * self._same_frame * (flat @ flat.T)
        amplitudes = np.empty((len(self.data), len(modes)))
        residual = np.empty(self.data.shape)
        group = max(1, VALUES_AT_ONCE // modes.size)
        for first in range(0, len(self.data), group):
            now = slice(first, first + group)
            data = self.data[now]
            copies = np.broadcast_to(modes, (len(data), *modes.shape))
            shifted = self.to_grid(copies, self._mode_paths[now, :, None])
            Vt = shifted.reshape(len(data), len(modes), -1)  # V(p)ᵀ at each time
            a = np.linalg.solve(Vt @ Vt.mT + penalty, Vt @ flattened(data)[:, :, None])
            residual[now] = (a.mT @ Vt).reshape(data.shape) - data
            amplitudes[now] = a[:, :, 0]

        gradient = self._error_gradient(amplitudes, residual)
        gradient += 2 * ridge * self._same_frame * (amplitudes.T @ amplitudes) @ flat
        squared_error = float(np.vdot(residual, residual))
        return Evaluation(amplitudes, squared_error, gradient.reshape(modes.shape))

    def _error_gradient(self, amplitudes: FloatArray, residual: FloatArray) -> FloatArray:
        """The gradient 2 Σ_t a(t) T(p(t))ᵀ residual(t) of the squared error, in flattened modes."""
        n_fields = residual.shape[1]
        gradient = np.zeros((amplitudes.shape[1], n_fields * self.cells))
        group = max(1, VALUES_AT_ONCE // residual[0].size)
        for first in range(0, len(residual), group):
            now = slice(first, first + group)
            for own, path in zip(self.frames, self.paths, strict=True):
                in_frame = flattened(self.transposed(residual[now], path[now, None]))
                gradient[own] += 2 * amplitudes[now, own].T @ in_frame
        return gradient


class Preconditioner:
    """H^(-1/2), for the Hessian H of a problem in its modes at fixed amplitudes.

    A periodic shift only turns each Fourier coefficient, so H has one small block for each wave
    number. The blocks see that frames on different paths can hardly tell long waves apart. Any
    other shift is taken as periodic on twice the grid, with a weight for each cell: a continued end
    value counts once for every cell that it fills, and some cells leave the grid.
    """

    def __init__(self, problem: FitProblem, amplitudes: FloatArray, error: float) -> None:
        self._cells = problem.cells
        self._period = self._cells if problem.shift.boundary == "periodic" else 2 * self._cells
        sizes = np.maximum(np.linalg.norm(amplitudes, axis=0), LEAST_AMPLITUDE * error)
        scaled = amplitudes / sizes

        values, vectors = np.linalg.eigh(self._hessian_blocks(problem, scaled))
        roots = np.sqrt(np.abs(values) + LEAST_CURVATURE)
        self._inverse_roots = vectors / roots[:, None] @ vectors.conj().mT

        weights = np.maximum(self._cell_weights(problem, scaled), LEAST_WEIGHT)
        self._factors = 1 / (sizes[:, None] * np.sqrt(weights))[:, None]  # (r, 1, cells)

    def _hessian_blocks(self, problem: FitProblem, a: FloatArray) -> NDArray[np.complex128]:
        """(wave numbers, r, r): Σ_t a_i a_j, turned by the distance between the modes' frames."""
        r = a.shape[1]
        blocks = np.zeros((self._period // 2 + 1, r, r), complex)
        frames = list(zip(problem.frames, problem.paths, strict=True))
        for own, path in frames:
            for other, other_path in frames:
                turns = problem.shift.turns(other_path - path, self._period)
                products = flattened(a[:, own, None] * a[:, None, other])
                blocks[:, own[:, None], other] = (turns @ products).reshape(
                    -1, len(own), len(other)
                )
        return blocks

    def _cell_weights(self, problem: FitProblem, a: FloatArray) -> FloatArray:
        """(r, cells): how many cells of the snapshots each cell of a mode fills, on average."""
        weights = np.empty((a.shape[1], self._cells))
        ones = np.ones(problem.data[:, 0].shape)
        for own, path in zip(problem.frames, problem.paths, strict=True):
            filled = problem.transposed(ones, path)
            weights[own] = a[:, own].T ** 2 @ np.abs(filled)
        return weights / np.maximum(np.sum(a**2, axis=0), TINY)[:, None]

    def _mix(self, modes: FloatArray) -> FloatArray:
        by_wave_number = np.fft.rfft(modes, self._period).transpose(2, 0, 1)
        mixed = (self._inverse_roots @ by_wave_number).transpose(1, 2, 0)
        return np.fft.irfft(mixed, self._period)[..., : self._cells]

    def apply(self, change: FloatArray) -> FloatArray:
        """Turn a step of the optimiser into a change of the modes."""
        return self._mix(change) * self._factors

    def apply_transposed(self, gradient: FloatArray) -> FloatArray:
        """Turn a gradient in the modes into the one that the optimiser sees."""
        return self._mix(gradient * self._factors)
