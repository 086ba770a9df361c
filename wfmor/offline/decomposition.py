"""Shifted POD of a snapshot matrix that a user brings, and its result."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.models.shifts import Shift
from wfmor.models.snapshots import repeats_its_end
from wfmor.offline.decomposition_inputs import checked_counts, checked_paths, checked_snapshots
from wfmor.offline.fit import Fit, fit_frames, sum_of_frames
from wfmor.offline.pod import round_off
from wfmor.offline.refit import Attempt, enough_modes, without_outliers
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
        chosen = slice(None)
        if frame is not None:
            first = checks.count("frame", frame, 0, len(self.paths) - 1)
            chosen = slice(first, first + 1)
        n_x = len(self.x)
        cells = n_x - 1 if self.repeats_end else n_x
        modes = [_as_rows(columns, n_x)[..., :cells] for columns in self.modes[chosen]]
        amplitudes = [coefficients.T for coefficients in self.coefficients[chosen]]
        shift = Shift(checks.even_spacing(self.x), self.boundary, self.degree)
        rows = sum_of_frames(modes, amplitudes, self.paths[chosen], shift)
        return _as_columns(rows, n_x, self.modes[0].shape[:-1])


def _as_rows(columns: FloatArray, n_x: int) -> FloatArray:
    """Turn n ``columns`` in a user's layout into (n, n_fields, n_x), as the fit has them."""
    return columns.reshape(-1, n_x, columns.shape[-1]).transpose(2, 0, 1)


def _as_columns(rows: FloatArray, n_x: int, shape: tuple[int, ...]) -> FloatArray:
    """Turn ``rows`` (n, n_fields, cells) into columns of this ``shape``, with any repeated end."""
    cells = np.arange(n_x) % rows.shape[-1]
    return rows[..., cells].transpose(1, 2, 0).reshape(*shape, len(rows))


def _warn_of_no_convergence(fit: Fit, robust: bool) -> None:
    if fit.converged:
        return
    other_fix = ", or mark the spoilt values with NaN if the outliers do not settle"
    checks.warn(
        f"shifted POD has not converged: after {fit.iterations} steps its error is "
        f"{fit.error:.2g} and still falling; raise max_iterations{other_fix if robust else ''}"
    )


def _warn_of_empty_modes(attempt: Attempt, noise: float) -> None:
    peak = np.abs(attempt.data).max()  # divided out, so that no square overflows
    sizes = [np.linalg.norm(a / peak, axis=0) for a in attempt.fit.amplitudes]
    largest = np.concatenate(sizes).max()
    ranks = [int(np.sum(of_frame > noise * largest)) for of_frame in sizes]
    if ranks != [len(of_frame) for of_frame in sizes]:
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

    It minimises Σ_t ‖z(t) - Σ_k T(p_k(t)) Φ_k a_k(t)‖², which is the paper's problem (3.10). It
    iterates, so the waves may overlap and cross. If it does not converge, there is a
    :class:`ModelWarning`.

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
    given = checked_snapshots(snapshots, x, allow_gaps=robust)
    shift = Shift(given.dx, boundary, degree)
    periodic = boundary == "periodic"
    shifts = checked_paths(paths, given, periodic)
    counts = checked_counts(modes, len(shifts), given)
    n_x = len(given.x)
    repeats_end = periodic and repeats_its_end(given.values.swapaxes(0, 1), robust)
    cells = n_x - 1 if repeats_end else n_x
    data = _as_rows(np.where(given.is_gap, np.nan, given.values), n_x)[..., :cells]

    fitter = partial(
        fit_frames,
        paths=shifts,
        shift=shift,
        tolerance=checks.number("tolerance", tolerance, positive=True),
        max_iterations=checks.count("max_iterations", max_iterations),
        progress=progress,
    )

    def try_with(counts: list[int]) -> Attempt:
        if robust:
            return without_outliers(fitter, data, counts)
        return Attempt(fitter(data, counts=counts), data)

    if target_error is None:
        best = try_with(counts)
    else:
        target = checks.number("target_error", target_error, positive=True)
        best = enough_modes(try_with, counts, target)
    _warn_of_no_convergence(best.fit, robust)
    _warn_of_empty_modes(best, noise=max(round_off(snapshots), FIT_ROUND_OFF))

    column_shape = np.shape(snapshots)[:-1]
    return Decomposition(
        x=np.array(given.x),
        paths=shifts,
        modes=tuple(_as_columns(rows, n_x, column_shape) for rows in best.fit.modes),
        coefficients=tuple(a.T for a in best.fit.amplitudes),
        error=best.fit.error,
        converged=best.fit.converged,
        iterations=best.fit.iterations,
        boundary=boundary,
        degree=degree,
        repeats_end=repeats_end,
        outliers=_as_columns(data - best.data, n_x, column_shape) if robust else None,
    )
