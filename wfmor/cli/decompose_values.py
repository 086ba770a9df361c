"""Real snapshots for ``decompose``, from a matrix that may be complex or have gaps."""

from argparse import Namespace

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.models.tracking_kernels import CELLS_READ
from wfmor.readers.arrays import Variables, read_variables
from wfmor.readers.entries import Numbers

#: The choices of ``--part``.
PARTS = ("real", "imag", "abs")
ROBUST_ADVICE = "or pass --robust, which takes them as gaps"


def open_snapshots(options: Namespace) -> Variables:
    """Open the file. If only its gaps keep a text table from being read, name ``--robust``."""
    wanted = options.variable or []
    try:
        return read_variables(options.file, options.robust, wanted)
    except ValueError as error:
        if options.robust or not _opens_with_gaps(options.file, wanted):
            raise
        raise ValueError(f"{error}, {ROBUST_ADVICE}") from None


def _opens_with_gaps(path: str, wanted: list[str]) -> bool:
    try:
        read_variables(path, gaps=True, wanted=wanted)
    except ValueError:
        return False
    return True


def _chosen_part(label: str, values: Numbers, part: str | None) -> Numbers:
    """Return the ``part`` of the values. Only those that are real but for noise need none."""
    is_complex = values.dtype.kind == "c"
    if part is None and is_complex and checks.is_truly_complex(values):
        raise ValueError(
            f"{label} is complex, but the snapshots must hold real numbers; choose --part real, "
            "imag or abs"
        )
    if part == "imag" and not is_complex:
        raise ValueError(f"{label} is real, so it has no imaginary part; leave --part out")
    if part == "imag":
        return np.imag(values)
    if part == "abs":
        return np.abs(values.astype(np.result_type(values, float)))  # an integer could overflow
    return np.real(values)


def real_values(options: Namespace, variables: Variables, name: str) -> FloatArray:
    """Read the array ``name``, or its ``--part``. With ``--robust``, it has NaN in its gaps."""
    label = variables.label(name)
    stored = variables[name]
    is_gap = ~np.isfinite(stored)
    part = _chosen_part(label, stored, options.part)
    values = checks.array(label, np.where(is_gap, 0, part), 2, 3)
    if is_gap.any() and not options.robust:
        index = tuple(np.argwhere(is_gap)[0].tolist())
        raise ValueError(
            f"{label} holds {stored[index]} at index {index}; replace or remove NaN and "
            f"infinity, {ROBUST_ADVICE}"
        )
    # A code for a missing value is in the real part, whichever part was chosen.
    real = np.where(is_gap, np.nan, np.real(stored))
    variables.refuse_codes(name, real, "fill it in, or write NaN there and pass --robust")
    return np.where(is_gap, np.nan, values)


def bridged(matrix: FloatArray) -> FloatArray:
    """Bridge each column's gaps by straight lines, and then any empty columns along the rows."""
    filled = matrix.copy()
    for lines in (filled.T, filled):
        for line in lines:
            is_gap = np.isnan(line)
            if is_gap.any() and not is_gap.all():
                known = np.flatnonzero(~is_gap)
                line[is_gap] = np.interp(np.flatnonzero(is_gap), known, line[known])
    return np.nan_to_num(filled)


def warn_of_fronts_in_gaps(snapshots: FloatArray, cells: FloatArray, periodic: bool) -> None:
    """Warn if fronts at the ``cells`` (n_fronts, n_t) were placed from values that are missing."""
    n_x, n_t = snapshots.shape
    nearby = np.rint(cells).astype(int)[:, :, None] + np.arange(-CELLS_READ, CELLS_READ + 1)
    rows = nearby % n_x if periodic else nearby.clip(0, n_x - 1)
    is_gap = np.isnan(snapshots[rows, np.arange(n_t)[:, None]])
    doubtful = np.flatnonzero(is_gap.any(axis=(0, 2)))
    if len(doubtful):
        checks.warn(
            f"a front lies at a gap in {len(doubtful)} of {n_t} snapshots, first in snapshot "
            f"{doubtful[0] + 1}, so its position there is a guess; give --paths if you know them"
        )
