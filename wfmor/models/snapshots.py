"""Checks of snapshots that a user brings: their grid, their ends, and the fronts in them."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from wfmor import checks
from wfmor.checks import FloatArray, IndexArray
from wfmor.models.slides import Jump, find_slide, positive_peaks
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
#: Two peaks of the slope are two waves if it dips to this fraction of the lower one between them.
DIP = 0.95
#: A front may leave some of its first shape behind, as a flame does. So what it leaves counts as
#: another wave only beyond a crest or a trough, where the slope is clearly reversed.
TROUGH = -0.25
#: A front that moves by fewer cells than this has no room for such a dip.
LEAST_LEAP = 2
#: The tracker leaves a front that has gone through a wall within so many cells of that.
AT_WALL = 2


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


def slope_peaks(profile: FloatArray, periodic: bool) -> tuple[IndexArray, FloatArray]:
    """The cells at which a ``profile`` rises most steeply, one for each wave, and those slopes."""
    padding = 2 if periodic else 0
    slopes = np.gradient(np.pad(profile, padding, mode="wrap"))
    peaks = positive_peaks(slopes)
    on_grid = peaks[(peaks >= padding) & (peaks < padding + len(profile))]
    return on_grid - padding, slopes[on_grid]


def _slope_near(profile: FloatArray, cell: float, sign: float, tracker: TrackerState) -> float:
    """The steepest slope of this sign within the tracker's radius of a ``cell``."""
    nearby = round(cell) + np.arange(-tracker.radius, tracker.radius + 1)
    values = profile.take(nearby, mode="wrap" if tracker.periodic else "clip")
    return float((sign * np.diff(values)).max())


def _slopes_at(profile: FloatArray, cells: IndexArray, periodic: bool) -> FloatArray:
    mode: Literal["wrap", "clip"] = "wrap" if periodic else "clip"
    return (profile.take(cells + 1, mode=mode) - profile.take(cells - 1, mode=mode)) / 2


def _has_rival(
    profile: FloatArray, own: int, there: int, slope: float, dip: float, periodic: bool
) -> bool:
    """Whether another wave of the ``profile`` suits a front better than that at the cell ``own``.

    The front is at the cell ``there`` of a neighbouring snapshot, with this ``slope``. A wave suits
    it if it is near, and about as steep; being the whole distance away counts as the factor ALIKE.
    It is another wave if the slope falls below the fraction ``dip`` on the way to it.
    """
    distance = abs(there - own)
    way = own + np.sign(there - own) * np.arange(2 * distance + 1)
    slopes = _slopes_at(profile, way, periodic)
    if min(slopes[0], slope) <= 0:
        return False
    peaks = positive_peaks(slopes)
    lowest_on_the_way = np.minimum.accumulate(slopes)[peaks]
    others = peaks[lowest_on_the_way < dip * np.minimum(slopes[peaks], slopes[0])]

    likeness = np.minimum(slopes[others], slope) / np.maximum(slopes[others], slope)
    nearness = ALIKE ** (np.abs(others - distance) / distance)
    own_likeness = min(slopes[0], slope) / max(slopes[0], slope)
    return bool(np.any((likeness > ALIKE) & (likeness * nearness > own_likeness * ALIKE)))


def _first_leap(rows: FloatArray, path: FloatArray, tracker: TrackerState) -> Jump | None:
    """Find where a rising front lands on a wave that was there, or leaves its own one behind."""
    n_x = rows.shape[1]
    periodic = tracker.periodic
    cells = np.rint(path).astype(int)
    moves = np.abs(np.diff(path))
    wraps_round = moves >= max(n_x - 4 * tracker.radius, n_x / 2)
    for i in np.flatnonzero((moves >= LEAST_LEAP) & ~wraps_round).tolist():
        start, end = cells[i : i + 2]
        before = float(_slopes_at(rows[i], start, periodic))
        after = float(_slopes_at(rows[i + 1], end, periodic))
        was_there = _has_rival(rows[i], start, end, after, DIP, periodic)
        is_left_behind = _has_rival(rows[i + 1], end, start, before, TROUGH, periodic)
        if was_there or is_left_behind:
            return Jump(i, i + 1)
    return None


def _first_at_wall(path: FloatArray, n_x: int) -> int | None:
    """The snapshot from which a front stays at a wall, if it came from elsewhere."""
    is_inside = (path > AT_WALL) & (path < n_x - 1 - AT_WALL)
    if not is_inside.any() or is_inside[-2:].any():
        return None
    return int(np.flatnonzero(is_inside)[-1]) + 1


def _describe(jump: Jump, positions: FloatArray) -> str:
    """Say where and when a front jumps. Snapshots count from one."""
    when = f"in snapshot {jump.after + 1}"
    if jump.after > jump.before + 1:
        when = f"in snapshots {jump.before + 2} to {jump.after + 1}"
    return (
        f"jumps from x = {positions[jump.before]:.4g} to another wave at "
        f"{positions[jump.after]:.4g} {when}"
    )


def warn_of_late_start(start: int) -> None:
    """Say that the snapshots before the index ``start`` were given the positions of that one."""
    if start == 0:
        return
    which = "snapshot 1" if start == 1 else f"snapshots 1 to {start}"
    checks.warn(
        f"the fronts are not yet there in {which}, so their positions are copied from snapshot "
        f"{start + 1}; that does no harm to a state at rest, but leave out any other"
    )


def warn_of_lost_fronts(
    rows: FloatArray, cells: FloatArray, tracker: TrackerState, x: FloatArray
) -> None:
    """Name each front that jumps, leaves or fades, given its ``cells`` in ``rows`` (n_t, n_x)."""
    all_decayed = np.ptp(rows[-1]) <= DECAYED * np.ptp(rows[0])
    for j, (path, sign) in enumerate(zip(cells, tracker.signs, strict=True)):
        name = front_name(j, len(cells))
        positions = x[0] + (x[1] - x[0]) * path
        leap = _first_leap(sign * rows, path, tracker)
        n_before = leap.after if leap else len(rows)
        slide = find_slide(sign * rows[:n_before], path[:n_before], tracker.periodic)
        jump = slide or leap
        last_slope = _slope_near(rows[-1], path[-1], sign, tracker)
        at_wall = None if tracker.periodic else _first_at_wall(path, rows.shape[1])
        if jump:
            checks.warn(
                f"{name} {_describe(jump, positions)}; list a front for each wave, or leave out "
                "the snapshots from there on"
            )
        elif at_wall:
            checks.warn(
                f"{name} reaches the end of the grid in snapshot {at_wall + 1}, and its path stops "
                "there; continue the path yourself, or leave out the snapshots from there on"
            )
        elif last_slope <= VANISHED * tracker.steepest[j] and not all_decayed:
            checks.warn(f"{name} fades away, so its last positions mean nothing; leave them out")
