"""Shifted POD of a snapshot matrix."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from wfmor import checks
from wfmor.checks import FloatArray, even_spacing
from wfmor.models.shifts import Shift
from wfmor.models.snapshots import repeats_its_end, snapshots_on_grid
from wfmor.offline.fit import Fit, fit_frames
from wfmor.offline.pod import round_off
from wfmor.offline.refit import enough_modes, without_outliers
from wfmor.storage import Stored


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

    def __repr__(self) -> str:
        counts = "+".join(str(len(rows)) for rows in self.coefficients)
        return (
            f"<Shifted POD with {counts} modes: error {self.error:.2e}, "
            f"{'converged' if self.converged else 'NOT converged'} after {self.iterations} steps>"
        )

    def reconstruct(self, frame: int | None = None) -> FloatArray:
        """Return the approximation, in the snapshots' shape, or one ``frame``'s part of it."""
        frames: Sequence[int] = range(len(self.paths))
        if frame is not None:
            frames = [checks.count("frame", frame, 0, len(self.paths) - 1)]
        shift = Shift(even_spacing(self.x), self.boundary, self.degree)
        n = len(self.x) - self.repeats_end
        parts = [modes.reshape(-1, len(self.x), modes.shape[-1])[:, :n] for modes in self.modes]
        out = np.zeros((self.paths.shape[1], len(parts[0]), n))
        for k in frames:
            shift.add(
                (parts[k] @ self.coefficients[k]).transpose(2, 0, 1), self.paths[k, :, None], out
            )
        return _laid_out(out, len(self.x), self.modes[0].shape[:-1])


def _laid_out(rows: FloatArray, n_x: int, shape: tuple[int, ...]) -> FloatArray:
    """Turn ``rows`` (n, n_fields, cells) into columns of this ``shape``, with any repeated end."""
    return rows[..., np.arange(n_x) % rows.shape[-1]].transpose(1, 2, 0).reshape(*shape, len(rows))


def _warn_of_seams(matrix: FloatArray) -> None:
    """Notice a matrix whose rows fall into equal parts that do not join, as stacked fields do."""
    jumps = np.median(np.abs(np.diff(matrix, axis=0)), axis=1)
    for parts in range(8, 1, -1):
        size, left = divmod(len(matrix), parts)
        if left or size < 8:
            continue
        seams = np.arange(1, parts) * size - 1
        beside = np.maximum(jumps[seams - 1], jumps[seams + 1]) + 1e-4 * np.ptp(matrix)
        if np.all(jumps[seams] > 10 * beside):
            checks.warn(
                f"the snapshots jump after every {size} rows, as if they stacked {parts} fields. "
                f"If so, give the {size} points of one field's grid, or nothing will stop a shift "
                "from running across the seams"
            )
            return


def _checked_fields(
    snapshots: ArrayLike, x: ArrayLike, gaps: bool
) -> tuple[FloatArray, FloatArray, FloatArray, float]:
    """The snapshots (n_fields, n_x, n_t) with any ``gaps`` as zero, those gaps, and the grid."""
    missing = np.zeros((), bool)
    if gaps:
        masked = np.ma.masked_invalid(snapshots)
        missing, snapshots = np.ma.getmaskarray(masked), masked.filled(0)
    data, n_x = checks.array("snapshots", snapshots, 2, 3), len(checks.vector("x", x))
    if data.ndim == 2 and len(data) > n_x and len(data) % n_x == 0:
        turned = "; or transpose it, if each row is a snapshot" * (data.shape[1] == n_x)
        checks.warn(
            f"snapshots has {len(data)} rows for the {n_x} points of x, so it is taken as "
            f"{len(data) // n_x} fields, one below the other. To confirm that, give it the shape "
            f"{len(data) // n_x, n_x, data.shape[1]}{turned}"
        )
        data = data.reshape(-1, n_x, data.shape[1])
    elif data.ndim == 2:
        _warn_of_seams(data)
        data = data[None]
    if missing.all():
        raise ValueError("every value of the snapshots is a gap, so there is nothing to decompose")
    _, grid, dx = [snapshots_on_grid(field, x) for field in data][0]
    return data, np.broadcast_to(missing, np.shape(snapshots)).reshape(data.shape), grid, dx


def _checked_paths(paths: ArrayLike, n_t: int) -> FloatArray:
    rows = np.array(checks.array("paths", paths, 1, 2), ndmin=2)
    if rows.shape[1] != n_t:
        fix = "transpose it" if len(rows) == n_t else "check that each snapshot is a column"
        raise ValueError(
            f"paths has the shape {rows.shape}, but there are {n_t} snapshots; it needs one row "
            f"for each frame and one column for each snapshot, so {fix}"
        )
    return rows


def _warn_of_empty_modes(fit: Fit, peak: float, noise: float) -> None:
    sizes = [np.linalg.norm(a / peak, axis=0) for a in fit.amplitudes]
    ranks = [int(np.sum(own > noise * max(map(max, sizes)))) for own in sizes]
    if ranks != [len(own) for own in sizes]:
        checks.warn(
            f"the frames have rank {', '.join(map(str, ranks))}, so their other modes hold only "
            "round-off, and their shapes mean nothing; ask for no more modes than that"
        )


def shifted_pod(
    snapshots: ArrayLike,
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

    It minimises Σ_t ‖z(t) - Σ_k T(p_k(t)) Φ_k a_k(t)‖² by iteration, so the waves may overlap and
    cross. If it does not converge, there is a :class:`ModelWarning`.

    Parameters
    ----------
    snapshots : (n_x, n_t) array, or (n_fields, n_x, n_t) for fields that share their paths and
        coefficients. All values weigh the same, so scale the fields alike.
    x : (n_x,) even grid. If periodic snapshots repeat their first row at the end, that row is
        left out of the fit, and the modes repeat it too.
    paths : (n_frames, n_t), in the units of ``x``; positive is to the right, and a row of zeros is
        a frame at rest. Unless the shift is periodic, a path that never reaches zero (such as the
        positions from :func:`track_fronts`) counts from its first value.
    modes : the number of modes in each frame, or one number for all. There is a warning if some
        hold nothing but round-off.
    boundary : what a shift brings in at the ends: ``"constant"``, ``"zero"`` or ``"periodic"``.
    degree : the odd degree of the polynomial that interpolates between grid points.
    tolerance : stop at this relative error, if it has not stopped falling before.
    max_iterations, progress : the limit of the iteration, and whether to show a progress bar.
    robust : set scattered outliers aside, and return them as ``outliers``. NaN may then mark a gap.
        A spoilt patch of more than about 3 × 3 values must be marked so.
    target_error : add to the ``modes``, frame by frame, until the relative error is at most this.
    """
    data, gaps, grid, dx = _checked_fields(snapshots, x, robust)
    rows, shift = _checked_paths(paths, data.shape[-1]), Shift(dx, boundary, degree)
    listed = list(modes) if np.iterable(modes) else [modes] * len(rows)  # type: ignore[arg-type]
    if len(listed) != len(rows):
        raise ValueError(f"modes has {len(listed)} counts for {len(rows)} paths; give one for each")
    counts = [checks.count("the modes of a frame", count) for count in listed]
    if sum(counts) > (rank := min(data[..., 0].size, data.shape[-1])):
        raise ValueError(
            f"{sum(counts)} modes are more than the snapshots' rank, which is at most "
            f"{rank}; use fewer modes"
        )
    if not data.any():
        raise ValueError("every snapshot is zero, so there is nothing to decompose")
    if boundary != "periodic":
        # A mode lives on the snapshots' grid, so it must stand where the wave really was.
        rows -= rows[:, :1] * ((rows.min(axis=1) > 0) | (rows.max(axis=1) < 0))[:, None]
        if np.abs(rows).max() > dx * len(grid):
            raise ValueError(
                f"a path moves by {np.abs(rows).max():g}, past the whole grid of length "
                f"{dx * len(grid):g}; give paths in the units of x, or use boundary='periodic'"
            )
    repeats = boundary == "periodic" and repeats_its_end(data.swapaxes(0, 1), robust)
    given = np.where(gaps, np.nan, data)[:, : len(grid) - repeats].transpose(2, 0, 1)
    fitter = partial(
        fit_frames,
        paths=rows,
        shift=shift,
        tolerance=checks.number("tolerance", tolerance, positive=True),
        max_iterations=checks.count("max_iterations", max_iterations),
        progress=progress,
    )

    def attempt(counts: list[int]) -> tuple[Fit, FloatArray]:
        if robust:
            return without_outliers(fitter, given, counts)
        return fitter(given, counts=counts), given

    if target_error is None:
        fit, mended = attempt(counts)
    else:
        target = checks.number("target_error", target_error, positive=True)
        fit, mended = enough_modes(attempt, counts, target)
    if not fit.converged:
        outlying = ", or mark the spoilt values with NaN if the outliers do not settle" * robust
        checks.warn(
            f"shifted POD has not converged: after {fit.iterations} steps its error is "
            f"{fit.error:.2g} and still falling; raise max_iterations{outlying}"
        )
    _warn_of_empty_modes(fit, np.abs(mended).max(), max(round_off(snapshots), 1e-12))
    shape = np.shape(snapshots)[:-1]
    bases = tuple(_laid_out(m, len(grid), shape) for m in fit.modes)
    outliers = _laid_out(given - mended, len(grid), shape) if robust else None
    report = (fit.error, fit.converged, fit.iterations, boundary, degree, repeats, outliers)
    return Decomposition(np.array(grid), rows, bases, tuple(a.T for a in fit.amplitudes), *report)
