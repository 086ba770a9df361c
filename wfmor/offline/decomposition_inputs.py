"""Checking the snapshots, paths and mode counts that :func:`wfmor.shifted_pod` is given."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wfmor import checks
from wfmor.checks import BoolArray, FloatArray
from wfmor.models.labels import dims_of, meaning_of
from wfmor.models.snapshots import MIN_POINTS, snapshots_on_grid
from wfmor.offline.decomposition_doubts import PLANE_ADVICE, RUNS_ADVICE, error_of_pod
from wfmor.offline.refit import Attempt

#: A matrix is searched for up to this many stacked fields.
MOST_STACKED = 8
#: At a seam, the rows jump by this many times as much as beside it …
SEAM = 10
#: … where that counts as at least this fraction of the range, for the sake of plateaus.
LEAST_JUMP = 1e-4
#: A path may be longer than the grid if a part of its wave is in so many snapshots on average …
LEAST_VIEWS = 4
#: … and if the fit leaves at most this fraction of the error of POD. Or else its unit is wrong.
BORNE_OUT = 0.5


class Snapshots(NamedTuple):
    """Checked snapshots."""

    values: FloatArray  # (n_fields, n_x, n_t), with zero in the gaps
    is_gap: BoolArray  # of the same shape
    x: FloatArray
    dx: float
    has_seams: bool  # whether one field looks like several, of which there was a warning


def _warn_of_seams(matrix: FloatArray) -> bool:
    """Whether a matrix's rows fall into equal parts that do not join, as stacked fields do."""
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
            return True
    return False


def _as_fields(matrix: FloatArray, n_x: int) -> FloatArray:
    """Turn a matrix into (n_fields, n_x, n_t). It may hold several fields, one below the other."""
    n_rows, n_t = matrix.shape
    if n_rows <= n_x or n_rows % n_x != 0:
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
    has_seams = False
    if values.ndim == 2:
        values = _as_fields(values, n_x)
        has_seams = len(values) == 1 and _warn_of_seams(values[0])
    elif values.shape[1] != n_x:
        raise ValueError(
            f"snapshots has the shape {values.shape}, but x has {n_x} points; three axes must be "
            f"(fields, x, times), so transpose it. If it is a plane: {PLANE_ADVICE}"
        )
    is_gap = np.zeros(values.shape, bool)
    if masked is not None:
        is_gap = np.ma.getmaskarray(masked).reshape(values.shape)
    _check_gaps(is_gap)
    for field in values:
        _, grid, dx = snapshots_on_grid(field, x)
    if not values.any():
        raise ValueError("every snapshot is zero, so there is nothing to decompose")
    return Snapshots(values, is_gap, grid, dx, has_seams)


def _paths_as_rows(paths: ArrayLike) -> FloatArray:
    """Copy the paths into (n_frames, n_t). A DataArray may name its time first."""
    values = checks.array("paths", paths, 1, 2, 3)
    if values.ndim == 3:
        raise ValueError(
            f"paths has the shape {values.shape}, but needs one row for each frame; {RUNS_ADVICE}"
        )
    dims = dims_of(paths)
    if dims and meaning_of(dims[0]) == "time":
        values = values.T
    return np.array(values, ndmin=2)


def _passes_the_grid(paths: FloatArray, snapshots: Snapshots) -> bool:
    return bool(np.abs(paths).max() > snapshots.dx * len(snapshots.x))


def _too_long(paths: FloatArray, snapshots: Snapshots) -> ValueError:
    return ValueError(
        f"a path moves by {np.abs(paths).max():g}, past the whole grid of length "
        f"{snapshots.dx * len(snapshots.x):g}, and the snapshots do not bear that out; give paths "
        "in the units of x, or use boundary='periodic'"
    )


def check_long_paths(paths: FloatArray, snapshots: Snapshots, best: Attempt) -> None:
    """Refuse paths that are longer than the grid, unless the ``best`` fit shows them to be true."""
    if _passes_the_grid(paths, snapshots) and best.fit.error > BORNE_OUT * error_of_pod(best):
        raise _too_long(paths, snapshots)


def checked_paths(paths: ArrayLike, snapshots: Snapshots, periodic: bool) -> FloatArray:
    """Return the paths (n_frames, n_t) by which the modes are shifted."""
    rows = _paths_as_rows(paths)
    n_fields, n_x, n_t = snapshots.values.shape
    if rows.shape[1] != n_t:
        fix = "transpose it" if len(rows) == n_t else "check that each snapshot is a column"
        raise ValueError(
            f"paths has the shape {rows.shape}, but there are {n_t} snapshots; it needs one row "
            f"for each frame and one column for each snapshot, so {fix}"
        )
    if periodic:
        return rows
    for path in rows:  # the modes are given on the grid, so they stand where the wave really was
        if path.min() > 0 or path.max() < 0:
            path -= path[0]
    if _passes_the_grid(rows, snapshots):
        frame_cells = n_x + np.ptp(rows, axis=1).max() / snapshots.dx
        if n_t * n_x < LEAST_VIEWS * frame_cells:
            raise _too_long(rows, snapshots)
        fix = "give paths in the units of x, or fewer snapshots"
        checks.check_size("frames along these paths", n_t * n_fields * frame_cells, fix)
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
