"""Step 3 of the method: tracking the fronts, which gives the paths p(t).

A front is the steepest point of the first field on one wave. Black et al. (2021, section 5.1) find
it on the grid, which makes each path a staircase, and then straighten the path. Placing the front
between the grid points needs no such repair.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from wfmor import checks
from wfmor._numba import writable
from wfmor.checks import FloatArray
from wfmor.models.labels import in_labelled_order
from wfmor.models.noise import (
    checked_smoothing,
    shows_fronts,
    smoothed,
    smoothing_width,
    warn_of_noise,
)
from wfmor.models.slides import positive_peaks
from wfmor.models.snapshots import (
    repeats_its_end,
    snapshots_on_grid,
    warn_of_late_start,
    warn_of_lost_fronts,
)
from wfmor.models.stencils import CENTRAL
from wfmor.models.tracking_kernels import (
    CELLS_READ,
    DEGREE,
    SIDE,
    TRACKING,
    WINDOW,
    TrackerState,
    track,
)

#: The sign of the slope at each kind of front.
SLOPES = {"rising": 1.0, "falling": -1.0}
#: Slopes with this fraction of the chosen ones count as equally steep, as in a symmetric state.
EQUALLY_STEEP = 0.98
#: The search round a front begins with its width, but with at least this many cells.
LEAST_RADIUS = 4
#: A ring is searched for fronts from so many starting places, unless its ends are level: their
#: slopes are then below this fraction of the steepest.
OPENINGS = 8
LEVEL = 1e-3


def steepest_point(profile: FloatArray, sign: float, tracking: str = "subcell") -> float:
    """Find where ``sign`` times the slope of one wave's ``profile`` (n,) is largest, in cells.

    ``"edge"`` gives the midpoint of the two neighbours that differ most, and ``"cell"`` the grid
    point with the largest central difference. ``"subcell"`` goes on from there to the maximum of
    the polynomial through the nine nearest slopes. ``tracking_kernels.py`` does this for each wave.
    """
    if tracking == "edge":
        return float(np.argmax(sign * np.diff(profile)) + 0.5)
    cell = int(np.argmax(sign * np.gradient(profile)))
    if tracking == "cell":
        return float(cell)
    nearby = profile[cell - CELLS_READ : cell + CELLS_READ + 1]
    slopes = np.correlate(nearby, CENTRAL[1])
    polynomial = np.polynomial.Polynomial.fit(np.arange(-SIDE, SIDE + 1), slopes, DEGREE)
    extrema = polynomial.deriv().roots()
    return cell + float(extrema[np.abs(extrema).argmin()].real)


def straighten(paths: FloatArray, times: FloatArray, fraction: float = 1.0) -> FloatArray:
    """Replace the last ``fraction`` of each path (n_paths, n_t) by the chord between its ends."""
    start_time = times[-1] - fraction * (times[-1] - times[0])
    first = int(np.searchsorted(times, start_time))
    straight = np.array(paths)
    if first < len(times) - 1:
        along = (times[first:] - times[first]) / (times[-1] - times[first])
        straight[:, first:] = np.outer(paths[:, first], 1 - along) + np.outer(paths[:, -1], along)
    return straight


def front_width(profile: FloatArray, dx: float) -> float:
    """The distance in which the steepest slope would cross the profile's range of values."""
    largest_step = np.abs(np.diff(profile)).max()
    return float(dx * np.ptp(profile) / largest_step) if largest_step else dx


def signs_of(fronts: Sequence[str]) -> FloatArray:
    """Turn ``"rising"`` and ``"falling"`` into the signs of the slopes."""
    if isinstance(fronts, str):
        raise ValueError(f"fronts must be a list such as [{fronts!r}], not a string")
    return np.array([SLOPES[checks.choice("kind of front", kind, SLOPES)] for kind in fronts])


def locate(profile: FloatArray, signs: FloatArray) -> FloatArray:
    """Find the cells of the steepest slopes with the given signs, from left to right.

    Of slopes that are equally steep, the first and the last front take the outermost.
    """
    cells = np.zeros(len(signs))
    for kind, sign in SLOPES.items():
        slope = sign * np.gradient(profile)
        peaks = positive_peaks(slope)
        wanted = int(np.sum(signs == sign))
        if len(peaks) < wanted:
            raise ValueError(
                f"the first profile has {len(peaks)} {kind} fronts, not {wanted}; "
                "list the fronts that it has"
            )
        steepest_first = peaks[np.argsort(-slope[peaks])]
        chosen = np.sort(steepest_first[:wanted])
        for end in (0, -1):
            if len(signs) > 1 and signs[end] == sign:
                as_steep = peaks[slope[peaks] >= EQUALLY_STEEP * slope[chosen].min()]
                chosen[end] = as_steep[end]
        cells[signs == sign] = chosen
    if np.any(np.diff(cells) <= 0):
        raise ValueError(
            f"the steepest slopes of the first profile, at cells {cells.astype(int).tolist()}, "
            "are in another order than the fronts; list the fronts from left to right"
        )
    return cells


def _locate_on_ring(profile: FloatArray, signs: FloatArray) -> FloatArray:
    """Open the ring at several places, and keep the steepest fronts. Their cells may count on."""
    n = len(profile)
    steps = np.abs(np.diff(profile))
    ends_are_level = steps[[0, 1, -2, -1]].max() <= LEVEL * steps.max()
    best = None
    steepest = 0.0
    for opening in range(0, n, n // OPENINGS):
        opened = np.roll(profile, -opening)
        with suppress(ValueError):
            cells = locate(opened, signs)
            if opening == 0 and ends_are_level:
                return cells
            total = np.abs(np.gradient(opened))[cells.astype(int)].sum()
            if EQUALLY_STEEP * total > steepest:
                best = cells + opening - n * (cells[0] + opening >= n)
                steepest = total
    return locate(profile, signs) if best is None else best


def start_tracker(
    profile: FloatArray, signs: FloatArray, periodic: bool, on_ring: bool = False
) -> TrackerState:
    """Set a tracker on the steepest slopes of a ``profile``. On a ring, they may span its ends."""
    cells = _locate_on_ring(profile, signs) if on_ring else locate(profile, signs)
    slopes = np.abs(np.gradient(profile)).take(cells.astype(int), mode="wrap")
    return TrackerState(
        signs=np.array(signs),
        cells=cells,
        slopes=slopes,
        steepest=slopes.copy(),
        radius=max(LEAST_RADIUS, round(front_width(profile, 1.0))),
        periodic=periodic,
        method=TRACKING.index("subcell"),
        scratch=np.empty((WINDOW + 1 + DEGREE, 1)),
    )


def copy_tracker(tracker: TrackerState, tracking: str) -> TrackerState:
    """Return a tracker that starts where this one is, and places fronts by the given method."""
    return tracker._replace(
        cells=tracker.cells.copy(),
        slopes=tracker.slopes.copy(),
        steepest=tracker.steepest.copy(),
        method=TRACKING.index(checks.choice("tracking", tracking, TRACKING)),
        scratch=np.empty(tracker.scratch.shape),
    )


def _first_with_fronts(rows: FloatArray, signs: FloatArray, width: float, periodic: bool) -> int:
    """The index of the first snapshot that shows the fronts. Those before it may be at rest."""
    for i, profile in enumerate(rows):
        if shows_fronts(profile, signs, width, periodic):
            return i
    if np.ptp(rows[0]) == 0:
        raise ValueError(
            "no snapshot has all the fronts that are listed; list, from left to right, where "
            "the profile rises and where it falls with x"
        )
    return 0


def _shift_by_smoothing(
    rows: FloatArray, cells: FloatArray, width: float, tracker: TrackerState
) -> FloatArray:
    """How far smoothing has moved each front, as (n_fronts, 1). It moves those that are lopsided.

    That shift grows as the square of the width. So half of it goes with a width of 1/√2 as much.
    """
    sharper = smoothed(rows, width / np.sqrt(2), tracker.periodic)
    half_shifts = cells - track(writable(sharper), tracker)
    return 2 * np.median(half_shifts, axis=1, keepdims=True)


def track_fronts(
    snapshots: ArrayLike,
    x: ArrayLike,
    fronts: Sequence[str] = ("rising", "falling"),
    *,
    tracking: str = "subcell",
    periodic: bool = False,
    smoothing: float | None = None,
) -> FloatArray:
    """Follow the steepest slopes of the first snapshot, each on its own wave.

    Fronts must not cross. A :class:`ModelWarning` tells of one that fades, changes waves, leaves
    the grid, or is lost in noise. It also tells of first snapshots that lack the fronts, as one at
    rest does. Those get the positions of the first that has them.

    Parameters
    ----------
    snapshots : (n_x, n_t) array. A DataArray is transposed to this order by its labels.
    x : (n_x,) even grid.
    fronts : from left to right, whether the profile is ``"rising"`` or ``"falling"`` with x there.
    tracking : ``"subcell"`` finds the zero of the second derivative between grid points, ``"cell"``
        the grid point with the steepest central difference, and ``"edge"`` the midpoint of the two
        neighbours that differ most.
    periodic : follow the fronts round the ends. The positions then go on past the grid.
    smoothing : the standard deviation, in the units of ``x``, of a Gaussian that smooths each
        snapshot first. By default, it is as small as the noise allows, and 0 without noise. That
        finds only noise which is independent from point to point.

    Returns
    -------
    (n_fronts, n_t) positions, in the units of ``x``.

    Examples
    --------
    >>> import numpy as np
    >>> import wfmor
    >>> x = np.linspace(0, 20, 201)
    >>> snapshots = np.tanh(x[:, None] - [8.0, 9.25, 10.5])
    >>> wfmor.track_fronts(snapshots, x, ["rising"]).round(3)
    array([[ 8.  ,  9.25, 10.5 ]])
    """
    data, grid, dx = snapshots_on_grid(in_labelled_order(snapshots, x), x)
    signs = signs_of(fronts)
    periodic = checks.flag("periodic", periodic)
    if periodic and repeats_its_end(data):
        data = data[:-1]
    rows = np.array(data.T, order="C")
    if smoothing is None:
        width = smoothing_width(rows, signs, periodic)
    else:
        width = checked_smoothing(smoothing, grid) / dx
    start = _first_with_fronts(rows, signs, width, periodic)
    rows[:start] = rows[start]

    smooth = smoothed(rows, width, periodic)
    first = start_tracker(smooth[0], signs, periodic, on_ring=periodic)
    tracker = copy_tracker(first, tracking)
    cells = track(writable(smooth), tracker)
    warn_of_late_start(start)
    if width > 0:
        warn_of_noise(rows, smooth, cells, width, periodic)
    warn_of_lost_fronts(smooth, cells, tracker, grid)
    if width > 0 and tracking == "subcell":
        cells -= _shift_by_smoothing(rows, cells, width, copy_tracker(first, tracking))
    return grid[0] + dx * cells
