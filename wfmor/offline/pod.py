"""Step 6 of the method: proper orthogonal decomposition (POD).

POD finds the r orthonormal modes φ_i that represent some snapshots z_j best. That is problem (3.6)
of Black et al. (2021)::

    minimise  Σ_j ‖z_j - Σ_i ⟨z_j, φ_i⟩ φ_i‖²

Its solution is the leading singular vectors of the snapshot matrix, and the minimum is the sum of
the other singular values squared. Applied to co-moving snapshots, it gives the shifted modes.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg as la
from numpy.typing import ArrayLike

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.threads import aside

#: Singular values below this fraction of the largest are the round-off of doubles.
ROUND_OFF = 1e-14
#: Cells at the ends in which all snapshots are below this fraction of their peak are left out.
NEGLIGIBLE = 1e-17
#: A sketch has this many more columns than the modes that are wanted, or a quarter more.
OVERSAMPLING = 16
#: A sketch is faster than the full SVD if the matrix has this many times its rank.
SKETCH_PAYS = 2.5
#: Passes of subspace iteration, with the least oversampling and with more.
PASSES = 4
PASSES_IF_WIDE = 2
#: In a stack of orthonormal bases, a direction with a smaller singular value is in the others.
SHARED = 1e-4
#: Numbers with so few bits after the point are exact, also if they fit single precision.
EXACT_BITS = 8


class Spectrum(NamedTuple):
    """The result of a POD."""

    modes: FloatArray  # (r, n_x), as rows
    values: FloatArray  # (r,), the singular values


def _sketch(rows: FloatArray, rank: int, passes: int) -> FloatArray:
    """Compress ``rows`` into ``rank`` rows with nearly the same leading modes and singular values.

    This is seeded subspace iteration (Halko, Martinsson and Tropp, 2011).
    """
    right = np.random.default_rng(0).standard_normal((rows.shape[1], rank))
    for _ in range(passes):
        left, _ = la.qr(rows @ right, mode="economic", check_finite=False)
        right, _ = la.qr(rows.T @ left, mode="economic", check_finite=False)
    return left.T @ rows


def leading_modes(rows: FloatArray, modes: int | None = None) -> Spectrum:
    """Solve (3.6) for snapshots in ``rows`` (n_t, n_x), with at most this many ``modes``.

    Modes past the numerical rank are dropped. Each mode's largest entry is positive.
    """
    peaks = np.maximum(rows.max(axis=0), -rows.min(axis=0))
    used = np.flatnonzero(peaks > NEGLIGIBLE * peaks.max())
    if not used.size:
        return Spectrum(np.zeros((0, rows.shape[1])), np.zeros(0))
    window = slice(used[0], used[-1] + 1)
    matrix = rows[:, window]

    if modes is not None:
        spare = max(OVERSAMPLING, modes // 4)
        if SKETCH_PAYS * (modes + spare) < min(matrix.shape):
            passes = PASSES if spare == OVERSAMPLING else PASSES_IF_WIDE
            matrix = _sketch(matrix, modes + spare, passes)
    # This may take seconds. NumPy's SVD, unlike SciPy's, lets Python see Ctrl-C meanwhile.
    _, values, vectors = aside(lambda: np.linalg.svd(matrix, full_matrices=False))
    values = values[values > ROUND_OFF * values[0]][:modes]

    basis = np.zeros((len(values), rows.shape[1]))
    basis[:, window] = vectors[: len(values)]
    largest_entries = basis[np.arange(len(basis)), np.abs(basis).argmax(axis=1)]
    return Spectrum(basis * np.sign(largest_entries)[:, None], values)


def modes_needed(values: FloatArray, allowed: float) -> int:
    """The fewest modes, at least one, whose discarded singular values have a norm ≤ ``allowed``."""
    discarded = np.sqrt(np.cumsum(values[::-1] ** 2))  # without the last 1, 2, … modes
    return max(1, int(np.sum(discarded > allowed)))


def require_rank(basis: FloatArray, modes: int, what: str) -> FloatArray:
    """Return the first ``modes`` rows of ``basis``, which must have that many."""
    if modes > len(basis):
        raise ValueError(
            f"{modes} modes were asked for, but {what} have rank {len(basis)}; use fewer modes"
        )
    return basis[:modes]


def merged(bases: list[FloatArray]) -> FloatArray:
    """Return one basis for all that several span. The pointwise functions share such a basis."""
    stacked = np.vstack(bases)
    if len(bases) == 1 or len(stacked) == 0:
        return stacked
    basis, values = leading_modes(stacked)
    return basis[values > SHARED]


def round_off(values: ArrayLike) -> float:
    """The fraction of the ``values`` that their precision leaves in doubt, also once converted."""
    given = np.asarray(values).real
    with np.errstate(over="ignore"):
        is_single = given.dtype.kind == "f" and np.array_equal(given, given.astype(np.float32))
    scale = 2.0**EXACT_BITS
    if not is_single or np.array_equal(given, np.round(given * scale) / scale):
        return ROUND_OFF
    return float(max(np.finfo(given.dtype).eps, np.finfo(np.float32).eps))


def pod(snapshots: ArrayLike, modes: int | None = None) -> tuple[FloatArray, FloatArray]:
    """Solve (3.6) for a matrix whose columns are snapshots, and check it first.

    Parameters
    ----------
    snapshots : (n_x, n_t) array.
    modes : how many to keep; by default, the numerical rank.

    Returns
    -------
    (n_x, modes) basis, each column with its largest entry positive, and its singular values.
    """
    data = checks.array("snapshots", snapshots, 2)
    if modes is not None:
        checks.count("modes", modes, 1, min(data.shape))
    basis, values = leading_modes(data.T)
    basis = basis[values > round_off(snapshots) * values[:1]]
    basis = require_rank(basis, modes or len(basis), "the snapshots")
    return basis.T, values[: len(basis)]


def pod_errors(snapshots: FloatArray) -> FloatArray:
    """The relative error of POD with 0, 1, 2, … modes, up to all of them."""
    values = aside(lambda: np.linalg.svdvals(snapshots))
    smallest_first = np.append(0, values[::-1] / values[0])
    missed = np.sqrt(np.cumsum(smallest_first**2))[::-1]
    return missed / missed[0]
