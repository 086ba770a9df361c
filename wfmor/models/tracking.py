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
from wfmor.checks import FloatArray, IndexArray
from wfmor.models.snapshots import repeats_its_end, snapshots_on_grid, warn_of_lost_fronts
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


def _peaks(values: FloatArray) -> IndexArray:
    """The positive local maxima, as from ``scipy.signal.find_peaks``, which is slow to import."""
    steps = np.diff(values)
    changes = np.flatnonzero(steps)  # so a flat top lies between two changes
    tops = np.flatnonzero((steps[changes[:-1]] > 0) & (steps[changes[1:]] < 0))
    peaks = (changes[tops] + 1 + changes[tops + 1]) // 2
    return peaks[values[peaks] > 0]


def locate(profile: FloatArray, signs: FloatArray) -> FloatArray:
    """Find the cells of the steepest slopes with the given signs, from left to right.

    Of slopes that are equally steep, the first and the last front take the outermost.
    """
    cells = np.zeros(len(signs))
    for kind, sign in SLOPES.items():
        slope = sign * np.gradient(profile)
        peaks = _peaks(slope)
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


def track_fronts(
    snapshots: ArrayLike,
    x: ArrayLike,
    fronts: Sequence[str] = ("rising", "falling"),
    *,
    tracking: str = "subcell",
    periodic: bool = False,
) -> FloatArray:
    """Follow the steepest slopes of the first snapshot, each on its own wave.

    Fronts must not cross. A :class:`ModelWarning` tells of one that fades or changes waves.

    Parameters
    ----------
    snapshots : (n_x, n_t) array.
    x : (n_x,) even grid.
    fronts : from left to right, whether the profile is ``"rising"`` or ``"falling"`` with x there.
    tracking : ``"subcell"`` finds the zero of the second derivative between grid points, ``"cell"``
        the grid point with the steepest central difference, and ``"edge"`` the midpoint of the two
        neighbours that differ most.
    periodic : follow the fronts round the ends. The positions then go on past the grid.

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
    data, grid, dx = snapshots_on_grid(snapshots, x)
    if periodic and repeats_its_end(data):
        data = data[:-1]
    rows = writable(data.T)
    first = start_tracker(rows[0], signs_of(fronts), bool(periodic), on_ring=bool(periodic))
    tracker = copy_tracker(first, tracking)
    cells = track(rows, tracker)
    warn_of_lost_fronts(rows, cells, tracker, grid)
    return grid[0] + dx * cells
