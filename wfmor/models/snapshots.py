"""Checks of snapshots that a user brings: their grid, their ends, and the fronts in them."""

import math

import numpy as np
from numpy.typing import ArrayLike

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.models.slides import Jump, find_slide
from wfmor.models.tracking_kernels import ALIKE, TrackerState

#: A stencil and a shift need this many grid points.
MIN_POINTS = 8
#: The last row repeats the first if their gap is below this fraction of that to their neighbours.
REPEATED = 0.05
#: With outliers, only this fraction of the gaps is compared, the smallest.
TRUSTED = 2 / 3
#: A front has faded away below this fraction of its steepest slope …
VANISHED = 1e-3
#: … unless all of the profile has decayed, to below this fraction of its first range.
DECAYED = 0.1


def front_name(index: int, count: int) -> str:
    """Name one of ``count`` fronts, for a message."""
    if count == 1:
        return "the front"
    if count == 2:
        return "the left front" if index == 0 else "the right front"
    return f"front {index + 1}"


def snapshots_on_grid(snapshots: ArrayLike, x: ArrayLike) -> tuple[FloatArray, FloatArray, float]:
    """Check a snapshot matrix (n_x, n_t) against its grid; return both and the spacing."""
    data = checks.array("snapshots", snapshots, 2)
    grid = checks.vector("x", x)
    if len(data) != len(grid):
        fix = "transpose it" if data.shape[1] == len(grid) else "give one x for each row"
        raise ValueError(
            f"snapshots has the shape {data.shape}, but x has {len(grid)} points; "
            f"each column must be one snapshot, so {fix}"
        )
    checks.count("the number of grid points", len(grid), MIN_POINTS)
    marked = np.argwhere(checks.missing_marks(data))
    if len(marked):
        index = tuple(marked[0].tolist())
        checks.warn(
            f"snapshots holds {data[index]:g} at index {index}, which is taken as "
            "data; if it marks a missing value, fill it in"
        )
    return data, grid, checks.even_spacing(grid)


def repeats_its_end(data: FloatArray, robust: bool = False) -> bool:
    """Whether the last row of periodic snapshots (n_x, ...) is the first one again."""

    def distance(row: FloatArray, other: FloatArray) -> float:
        gaps = np.abs(row - other).ravel()
        if robust:
            gaps = np.sort(gaps)[: math.ceil(TRUSTED * len(gaps))]
        return float(np.linalg.norm(gaps))

    to_neighbours = min(distance(data[0], data[1]), distance(data[-1], data[-2]))
    return distance(data[0], data[-1]) < REPEATED * to_neighbours


def _slope_near(profile: FloatArray, cell: float, sign: float, tracker: TrackerState) -> float:
    """The steepest slope of this sign within the tracker's radius of a ``cell``."""
    nearby = round(cell) + np.arange(-tracker.radius, tracker.radius + 1)
    values = profile.take(nearby, mode="wrap" if tracker.periodic else "clip")
    return float((sign * np.diff(values)).max())


def _gentlest_slope(
    profile: FloatArray, start: float, end: float, sign: float, tracker: TrackerState
) -> float:
    """The least slope on the way from ``start`` to within the tracker's radius of ``end``.

    On the flank of one wave, the slope falls all the way. Between two waves, it has a dip.
    """
    if start < end:
        way = np.arange(round(start), round(end) - tracker.radius + 1)
    else:
        way = np.arange(round(end) + tracker.radius, round(start) + 1)
    values = profile.take(way, mode="wrap" if tracker.periodic else "clip")
    return float((sign * np.diff(values)).min())


def _first_leap(
    rows: FloatArray, path: FloatArray, sign: float, tracker: TrackerState
) -> Jump | None:
    """Find where a front lands far away, on a wave that was already there."""
    moves = np.abs(np.diff(path))
    is_far = moves > 2 * tracker.radius
    wraps_round = moves >= rows.shape[1] - 4 * tracker.radius
    for i in np.flatnonzero(is_far & ~wraps_round).tolist():
        before = _slope_near(rows[i], path[i + 1], sign, tracker)
        after = _slope_near(rows[i + 1], path[i + 1], sign, tracker)
        is_other_wave = _gentlest_slope(rows[i], path[i], path[i + 1], sign, tracker) < before
        if before > ALIKE * after and is_other_wave:
            return Jump(i, i + 1)
    return None


def _describe(jump: Jump, positions: FloatArray) -> str:
    """Say where and when a front jumps. Snapshots count from one."""
    when = f"in snapshot {jump.after + 1}"
    if jump.after > jump.before + 1:
        when = f"in snapshots {jump.before + 2} to {jump.after + 1}"
    return (
        f"jumps from x = {positions[jump.before]:.4g} to another wave at "
        f"{positions[jump.after]:.4g} {when}"
    )


def warn_of_lost_fronts(
    rows: FloatArray, cells: FloatArray, tracker: TrackerState, x: FloatArray
) -> None:
    """Name each front that jumps or fades away, given its ``cells`` in the ``rows`` (n_t, n_x)."""
    all_decayed = np.ptp(rows[-1]) <= DECAYED * np.ptp(rows[0])
    for j, (path, sign) in enumerate(zip(cells, tracker.signs, strict=True)):
        name = front_name(j, len(cells))
        positions = x[0] + (x[1] - x[0]) * path
        leap = _first_leap(rows, path, sign, tracker)
        n_before = leap.after if leap else len(rows)
        slide = find_slide(sign * rows[:n_before], path[:n_before], tracker.periodic)
        jump = slide or leap
        last_slope = _slope_near(rows[-1], path[-1], sign, tracker)
        if jump:
            checks.warn(
                f"{name} {_describe(jump, positions)}; list a front for each wave, or leave out "
                "the snapshots from there on"
            )
        elif last_slope <= VANISHED * tracker.steepest[j] and not all_decayed:
            checks.warn(f"{name} fades away, so its last positions mean nothing; leave them out")
