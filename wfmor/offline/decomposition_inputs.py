"""Checking the snapshots, paths and mode counts that :func:`wfmor.shifted_pod` is given."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wfmor import checks
from wfmor.checks import BoolArray, FloatArray
from wfmor.models.snapshots import MIN_POINTS, snapshots_on_grid

#: A matrix is searched for up to this many stacked fields.
MOST_STACKED = 8
#: At a seam, the rows jump by this many times as much as beside it …
SEAM = 10
#: … where that counts as at least this fraction of the range, for the sake of plateaus.
LEAST_JUMP = 1e-4


class Snapshots(NamedTuple):
    """Checked snapshots."""

    values: FloatArray  # (n_fields, n_x, n_t), with zero in the gaps
    is_gap: BoolArray  # of the same shape
    x: FloatArray
    dx: float


def _warn_of_seams(matrix: FloatArray) -> None:
    """Notice a matrix whose rows fall into equal parts that do not join, as stacked fields do."""
    jumps = np.median(np.abs(np.diff(matrix, axis=0)), axis=1)
    for n_fields in range(MOST_STACKED, 1, -1):
        n_x, left_over = divmod(len(matrix), n_fields)
        if left_over or n_x < MIN_POINTS:
            continue
        seams = np.arange(1, n_fields) * n_x - 1
        beside = np.maximum(jumps[seams - 1], jumps[seams + 1]) + LEAST_JUMP * np.ptp(matrix)
        if np.all(jumps[seams] > SEAM * beside):
            checks.warn(
                f"the snapshots jump after every {n_x} rows, as if they stacked {n_fields} fields. "
                f"If so, give the {n_x} points of one field's grid, or nothing will stop a shift "
                "from running across the seams"
            )
            return


def _as_fields(matrix: FloatArray, n_x: int) -> FloatArray:
    """Turn a matrix into (n_fields, n_x, n_t). It may hold several fields, one below the other."""
    n_rows, n_t = matrix.shape
    if n_rows <= n_x or n_rows % n_x != 0:
        _warn_of_seams(matrix)
        return matrix[None]
    shape = (n_rows // n_x, n_x, n_t)
    other_reading = "; or transpose it, if each row is a snapshot" if n_t == n_x else ""
    checks.warn(
        f"snapshots has {n_rows} rows for the {n_x} points of x, so it is taken as {shape[0]} "
        f"fields, one below the other. To confirm that, give it the shape {shape}{other_reading}"
    )
    return matrix.reshape(shape)


def _check_gaps(is_gap: BoolArray) -> None:
    """Notice gaps (n_fields, n_x, n_t) that leave nothing from which they could be filled."""
    if is_gap.all():
        raise ValueError("every value of the snapshots is a gap, so there is nothing to decompose")
    empty_fields = np.flatnonzero(is_gap.all(axis=(1, 2)))
    if len(empty_fields):
        raise ValueError(f"every value of field {empty_fields[0] + 1} is a gap; leave it out")
    empty_snapshots = np.flatnonzero(is_gap.all(axis=(0, 1)))
    if len(empty_snapshots):
        checks.warn(
            f"every value of snapshot {empty_snapshots[0] + 1} is a gap, so its coefficients are "
            "a guess; leave out such snapshots, and their entries in the paths"
        )


def checked_snapshots(snapshots: ArrayLike, x: ArrayLike, allow_gaps: bool) -> Snapshots:
    """Check snapshots against their grid. NaN and masked values may be allowed as gaps."""
    masked = np.ma.masked_invalid(snapshots) if allow_gaps else None
    values = checks.array("snapshots", snapshots if masked is None else masked.filled(0), 2, 3)
    n_x = len(checks.vector("x", x))
    if values.ndim == 2:
        values = _as_fields(values, n_x)
    is_gap = np.zeros(values.shape, bool)
    if masked is not None:
        is_gap = np.ma.getmaskarray(masked).reshape(values.shape)
    _check_gaps(is_gap)
    for field in values:
        _, grid, dx = snapshots_on_grid(field, x)
    if not values.any():
        raise ValueError("every snapshot is zero, so there is nothing to decompose")
    return Snapshots(values, is_gap, grid, dx)


def checked_paths(paths: ArrayLike, snapshots: Snapshots, periodic: bool) -> FloatArray:
    """Return the paths (n_frames, n_t) by which the modes are shifted."""
    rows = np.array(checks.array("paths", paths, 1, 2), ndmin=2)
    n_t = snapshots.values.shape[-1]
    if rows.shape[1] != n_t:
        fix = "transpose it" if len(rows) == n_t else "check that each snapshot is a column"
        raise ValueError(
            f"paths has the shape {rows.shape}, but there are {n_t} snapshots; it needs one row "
            f"for each frame and one column for each snapshot, so {fix}"
        )
    if periodic:
        return rows
    for path in rows:  # a mode lives on the grid, so it must stand where the wave really was
        if path.min() > 0 or path.max() < 0:
            path -= path[0]
    length = snapshots.dx * len(snapshots.x)
    if np.abs(rows).max() > length:
        raise ValueError(
            f"a path moves by {np.abs(rows).max():g}, past the whole grid of length "
            f"{length:g}; give paths in the units of x, or use boundary='periodic'"
        )
    return rows


def checked_counts(modes: int | Sequence[int], n_frames: int, snapshots: Snapshots) -> list[int]:
    """Return the number of modes of each frame."""
    listed = list(modes) if np.iterable(modes) else [modes] * n_frames
    if len(listed) != n_frames:
        raise ValueError(f"modes has {len(listed)} counts for {n_frames} paths; give one for each")
    counts = [checks.count("the modes of a frame", count) for count in listed]
    n_fields, n_x, n_t = snapshots.values.shape
    rank = min(n_fields * n_x, n_t)
    if sum(counts) > rank:
        raise ValueError(
            f"{sum(counts)} modes are more than the snapshots' rank, which is at most "
            f"{rank}; use fewer modes"
        )
    return counts
