"""Shifted POD of a snapshot matrix that a user brings, and its result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.models.labels import dims_of, in_labelled_order, stacked_fields
from wfmor.models.shifts import Shift
from wfmor.models.snapshots import repeats_its_end
from wfmor.offline.decomposition_doubts import (
    warn_of_empty_modes,
    warn_of_false_fields,
    warn_of_no_convergence,
    warn_of_no_gain,
)
from wfmor.offline.decomposition_inputs import (
    check_long_paths,
    checked_counts,
    checked_paths,
    checked_snapshots,
)
from wfmor.offline.fit import fit_frames, sum_of_frames
from wfmor.offline.margins import WORTHWHILE, FittedFrame, frames_of, may_need_margins, with_margins
from wfmor.offline.pod import round_off
from wfmor.offline.refit import Attempt, Fitter, enough_modes, without_outliers
from wfmor.storage import Stored

#: The iteration's own round-off: a mode below this fraction of the largest holds nothing else.
FIT_ROUND_OFF = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class Decomposition(Stored, kind="decomposition"):
    """What :func:`wfmor.shifted_pod` returns: each frame's modes, coefficients and path.

    Attributes
    ----------
    x : (n_x,) grid.
    paths : (n_frames, n_t) shifts of the modes.
    modes : for each frame, an (n_x, r) array with orthonormal columns, the largest first. With
        several fields, its rows are laid out as the snapshots' were.
    coefficients : for each frame, the (r, n_t) amplitudes of its modes.
    error : of the reconstruction, relative to the snapshots less any outliers, in the Frobenius
        norm.
    converged : whether the error met the tolerance or stopped falling. The minimum may be local.
    iterations : the number of steps that were taken.
    boundary, degree : of the shift.
    repeats_end : whether the last point of ``x`` is the first again, a period later.
    outliers : with ``robust=True``, what was taken off each value of the snapshots: zero for most,
        and NaN where they had a gap.
    margins : empty, unless a wave enters or leaves at a wall. The ``modes`` then go on beyond the
        grid, and this holds each frame's left and right continuation, as (n_fields, cells, r).
        :meth:`whole_modes` joins them to the modes.

    Examples
    --------
    >>> import numpy as np
    >>> import wfmor
    >>> x = np.arange(100) / 100
    >>> t = np.arange(50) / 100
    >>> wave = np.exp(np.cos(2 * np.pi * (x[:, None] - t)))
    >>> result = wfmor.shifted_pod(wave, x, paths=[t], boundary="periodic")
    >>> result.modes[0].shape, result.coefficients[0].shape
    ((100, 1), (1, 50))
    """

    x: FloatArray
    paths: FloatArray
    modes: tuple[FloatArray, ...]
    coefficients: tuple[FloatArray, ...]
    error: float
    converged: bool
    iterations: int
    boundary: str
    degree: int
    repeats_end: bool = False
    outliers: FloatArray | None = None
    margins: tuple[tuple[FloatArray, FloatArray], ...] = ()

    def __repr__(self) -> str:
        counts = "+".join(str(len(rows)) for rows in self.coefficients)
        verdict = "converged" if self.converged else "NOT converged"
        return (
            f"<Shifted POD with {counts} modes: error {self.error:.2e}, "
            f"{verdict} after {self.iterations} steps>"
        )

    def reconstruct(self, frame: int | None = None) -> FloatArray:
        """Return the approximation, in the snapshots' shape, or one ``frame``'s part of it.

        Examples
        --------
        >>> import numpy as np
        >>> import wfmor
        >>> x = np.arange(100) / 100
        >>> t = np.arange(50) / 100
        >>> wave = np.exp(np.cos(2 * np.pi * (x[:, None] - t)))
        >>> result = wfmor.shifted_pod(wave, x, paths=[t], boundary="periodic")
        >>> np.allclose(result.reconstruct(), wave)
        True
        """
        frames = range(len(self.paths)) if frame is None else [self._checked(frame)]
        n_x = len(self.x)
        shift = Shift(checks.even_spacing(self.x), self.boundary, self.degree)
        modes = []
        paths = []
        for k in frames:
            rows, n_left = self._whole_rows(k)
            modes.append(rows[..., :-1] if self.repeats_end else rows)
            paths.append(self.paths[k] - shift.dx * n_left)
        amplitudes = [self.coefficients[k].T for k in frames]
        cells = n_x - 1 if self.repeats_end else n_x
        total = sum_of_frames(modes, amplitudes, np.array(paths), shift, cells)
        return _as_columns(total, n_x, self.modes[0].shape[:-1])

    def whole_modes(self, frame: int) -> tuple[FloatArray, FloatArray]:
        """Return a ``frame``'s own grid, and its modes on that, with any margins.

        Examples
        --------
        >>> import numpy as np
        >>> import wfmor
        >>> x = np.arange(100.0)
        >>> path = np.arange(50.0)
        >>> inflow = np.sin((x[:, None] - path) / 9)
        >>> grid, modes = wfmor.shifted_pod(inflow, x, [path]).whole_modes(0)
        >>> print(grid[0], grid[-1], modes.shape)
        -49.0 99.0 (149, 1)
        """
        rows, n_left = self._whole_rows(self._checked(frame))
        cells = rows.shape[-1]
        grid = self.x[0] + checks.even_spacing(self.x) * (np.arange(cells) - n_left)
        shape = (*self.modes[frame].shape[:-2], -1)
        return grid, _as_columns(rows, cells, shape)

    def _checked(self, frame: int) -> int:
        return checks.count("frame", frame, 0, len(self.paths) - 1)

    def _whole_rows(self, frame: int) -> tuple[FloatArray, int]:
        """A frame's modes (r, n_fields, cells) with any margins, and the cells of the left one."""
        rows = _as_rows(self.modes[frame], len(self.x))
        if not self.margins:
            return rows, 0
        left, right = (margin.transpose(2, 0, 1) for margin in self.margins[frame])
        return np.concatenate([left, rows, right], axis=-1), left.shape[-1]


def _as_rows(columns: FloatArray, n_x: int) -> FloatArray:
    """Turn n ``columns`` in a user's layout into (n, n_fields, n_x), as the fit has them."""
    return columns.reshape(-1, n_x, columns.shape[-1]).transpose(2, 0, 1)


def _as_columns(rows: FloatArray, n_x: int, shape: tuple[int, ...]) -> FloatArray:
    """Turn ``rows`` (n, n_fields, cells) into columns of this ``shape``, with any repeated end."""
    cells = np.arange(n_x) % rows.shape[-1]
    return rows[..., cells].transpose(1, 2, 0).reshape(*shape, len(rows))


def _margins_as_columns(frame: FittedFrame) -> tuple[FloatArray, FloatArray]:
    return frame.left.transpose(1, 2, 0), frame.right.transpose(1, 2, 0)


def shifted_pod(
    snapshots: ArrayLike | Mapping[str, ArrayLike],
    x: ArrayLike,
    paths: ArrayLike,
    modes: int | Sequence[int] = 1,
    boundary: str = "constant",
    *,
    degree: int = 3,
    tolerance: float = 1e-10,
    max_iterations: int = 1000,
    progress: bool = False,
    robust: bool = False,
    target_error: float | None = None,
) -> Decomposition:
    """Find the shifted modes that represent the snapshots best along the given paths.

    It minimises Σ_t ‖z(t) - Σ_k T(p_k(t)) Φ_k a_k(t)‖², which is the paper's problem (3.10). It
    iterates, so the waves may overlap and cross. They may also enter or leave at a wall. There is
    a :class:`ModelWarning` if it does not converge, or does no better than plain POD.

    Parameters
    ----------
    snapshots : (n_x, n_t) array, or (n_fields, n_x, n_t) for fields that share their paths and
        coefficients. All values weigh the same, so scale the fields alike. There is a warning if
        they seem to be runs, or the rows of a plane. A dict or a Dataset of matrices is known to
        hold fields, and gets none. A DataArray is transposed to this order by its labels, and the
        result has this order too.
    x : (n_x,) even grid. If periodic snapshots repeat their first row at the end, that row is
        left out of the fit, and the modes repeat it too.
    paths : (n_frames, n_t), in the units of ``x``; positive is to the right, and a row of zeros is
        a frame at rest. Unless the shift is periodic, a path that never reaches zero (such as the
        positions from :func:`track_fronts`) counts from its first value. If its wave is off the
        grid there, it counts from where the grid shows most of the wave.
    modes : the number of modes in each frame, or one number for all. There is a warning if some
        hold nothing but round-off.
    boundary : what a shift brings in at the ends: ``"constant"``, ``"zero"`` or ``"periodic"``.
        If something else comes in through a wall, the frames get ``margins`` that hold it.
    degree : the odd degree of the polynomial that interpolates between grid points.
    tolerance : stop at this relative error, if it has not stopped falling before.
    max_iterations, progress : the limit of the iteration, and whether to show a progress bar.
    robust : set scattered outliers aside, and return them as ``outliers``. NaN may then mark a gap.
        A spoilt patch of more than about 3 × 3 values must be marked so.
    target_error : add to the ``modes``, frame by frame, until the relative error is at most this.

    Examples
    --------
    >>> import numpy as np
    >>> import wfmor
    >>> x = np.arange(100) / 100
    >>> t = np.arange(50) / 100
    >>> wave = np.exp(np.cos(2 * np.pi * (x[:, None] - t)))
    >>> result = wfmor.shifted_pod(wave, x, paths=[t], boundary="periodic")
    >>> result.error < 1e-10
    True
    """
    if isinstance(snapshots, Mapping):
        snapshots = stacked_fields(snapshots, x)
        first_dim = "field"
    else:
        snapshots = in_labelled_order(snapshots, x)
        first_dim, *_ = dims_of(snapshots) or [""]
    robust = checks.flag("robust", robust)
    given = checked_snapshots(snapshots, x, allow_gaps=robust)
    shift = Shift(given.dx, boundary, degree)
    periodic = boundary == "periodic"
    shifts = checked_paths(paths, given, periodic)
    counts = checked_counts(modes, len(shifts), given)
    n_x = len(given.x)
    repeats_end = periodic and repeats_its_end(given.values.swapaxes(0, 1), robust)
    cells = n_x - 1 if repeats_end else n_x
    data = _as_rows(np.where(given.is_gap, np.nan, given.values), n_x)[..., :cells]

    on_grid = partial(
        fit_frames,
        paths=shifts,
        shift=shift,
        tolerance=checks.number("tolerance", tolerance, positive=True),
        max_iterations=checks.count("max_iterations", max_iterations),
        progress=progress,
    )

    def attempt(fitter: Fitter, counts: list[int]) -> Attempt:
        if robust:
            return without_outliers(fitter, data, counts)
        return Attempt(fitter(data, counts=counts), data)

    def try_with(counts: list[int]) -> Attempt:
        short = attempt(on_grid, counts)
        if periodic or short.fit.error <= tolerance or not may_need_margins(short):
            return short
        long = attempt(with_margins(on_grid, shifts, shift, n_x), counts)
        return long if long.fit.error <= WORTHWHILE * short.fit.error else short

    if target_error is None:
        best = try_with(counts)
    else:
        target = checks.number("target_error", target_error, positive=True)
        best = enough_modes(try_with, counts, target)
    if not periodic:
        check_long_paths(shifts, given, best)
    is_misread = given.has_seams
    if np.ndim(snapshots) == 3:
        is_misread = warn_of_false_fields(best, first_dim)
    if not is_misread:  # or else the cause has been named
        warn_of_no_gain(best, tolerance)
    warn_of_no_convergence(best.fit, robust)
    warn_of_empty_modes(best, noise=max(round_off(snapshots), FIT_ROUND_OFF))

    frames = frames_of(best.fit, shifts)
    column_shape = np.shape(snapshots)[:-1]
    return Decomposition(
        x=np.array(given.x),
        paths=np.array([frame.path for frame in frames]),
        modes=tuple(_as_columns(frame.modes, n_x, column_shape) for frame in frames),
        coefficients=tuple(frame.amplitudes.T for frame in frames),
        error=best.fit.error,
        converged=best.fit.converged,
        iterations=best.fit.iterations,
        boundary=boundary,
        degree=degree,
        repeats_end=repeats_end,
        outliers=_as_columns(data - best.data, n_x, column_shape) if robust else None,
        margins=tuple(map(_margins_as_columns, frames)) if best.fit.cells > cells else (),
    )
