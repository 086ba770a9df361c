"""The compiled front tracker. On each wave it must agree with ``tracking.steepest_point``.

The rest of this file keeps each front on its own wave. Positions are in cells, and go on counting
round a periodic strip.
"""

from typing import NamedTuple

import numpy as np

from wfmor._numba import inlined, inner, kernel
from wfmor.checks import FloatArray
from wfmor.models.stencils import CENTRAL, REACH

#: The ways to place a front; see ``tracking.steepest_point``.
TRACKING = ("subcell", "cell", "edge")
SUBCELL, CELL, EDGE = range(len(TRACKING))

#: A slope is taken for the same wave if it has this fraction of the slope that was last seen.
ALIKE = 0.5
#: Below this fraction of its steepest slope, a front gives way to one that is …
FADED = 0.1
#: … this many times as steep.
MUCH_STEEPER = 3

#: The polynomial goes through the slopes in this many cells on each side of the steepest.
SIDE = 4
DEGREE = 2 * SIDE
#: The cells on each side that this reads, with the stencils of those slopes.
CELLS_READ = SIDE + REACH
WINDOW = 2 * CELLS_READ + 1
#: Newton's method starts within a cell of the zero, and so many steps take it to round-off.
NEWTON_STEPS = 5


def _curvature_matrix() -> FloatArray:
    """(DEGREE, WINDOW): from a window's values to the coefficients of that polynomial's slope."""
    to_slopes = np.array([np.correlate(unit, CENTRAL[1]) for unit in np.eye(WINDOW)]).T
    nodes = np.arange(-SIDE, SIDE + 1.0)
    to_polynomial = np.linalg.solve(np.vander(nodes, increasing=True), to_slopes)
    return np.ascontiguousarray(np.polynomial.polynomial.polyder(to_polynomial))


TO_CURVATURE = _curvature_matrix()


class TrackerState(NamedTuple):
    """What the tracker knows of each front. :func:`follow` updates the arrays."""

    signs: FloatArray  # 1 where the profile rises with x, and -1 where it falls
    cells: FloatArray
    slopes: FloatArray  # as last seen
    steepest: FloatArray  # so far
    radius: int  # of the first search round a front
    periodic: bool
    method: int  # SUBCELL, CELL or EDGE
    scratch: FloatArray  # (WINDOW + 1 + DEGREE, 1), for :func:`refine`


class FrontLog(NamedTuple):
    """The fronts at many times."""

    t: FloatArray  # (n,)
    cells: FloatArray  # (n, n_fronts)
    slopes: FloatArray  # (n, n_fronts)
    states: FloatArray  # (n, n_fronts, 3, n_fields): the state in the three cells round each front


def empty_log(rows: int, n_fronts: int, n_fields: int) -> FrontLog:
    """Allocate a log."""
    return FrontLog(
        t=np.empty(rows),
        cells=np.empty((rows, n_fronts)),
        slopes=np.empty((rows, n_fronts)),
        states=np.empty((rows, n_fronts, 3, n_fields)),
    )


@inlined
def _wrapped(i: int, n: int, periodic: bool) -> int:
    """The index that stands for cell ``i``: round the strip, or else the nearest end."""
    if 0 <= i < n:
        return i
    return i % n if periodic else min(max(i, 0), n - 1)


@inlined
def _nearest_cell(position: float) -> int:
    return int(np.floor(position + 0.5))


@inlined
def steepest_cell(
    u: FloatArray, sign: float, low: int, high: int, back: int, periodic: bool
) -> tuple[int, float]:
    """Find the steepest slope of this sign from ``low`` to ``high``: its cell and its size.

    The difference reaches one cell ahead, and ``back`` cells behind.
    """
    best = low
    largest_rise = 0.0
    is_inside = low >= back and high + 1 < len(u)
    for i in range(low, high + 1):
        ahead = i + 1 if is_inside else _wrapped(i + 1, len(u), periodic)
        behind = i - back if is_inside else _wrapped(i - back, len(u), periodic)
        rise = sign * (u[np.uintp(ahead)] - u[np.uintp(behind)])  # unsigned indices need no checks
        if rise > largest_rise:
            best = i
            largest_rise = rise
    return best, largest_rise / (1 + back)


@inner
def _steepest(
    u: FloatArray, sign: float, low: int, high: int, tracker: TrackerState
) -> tuple[int, float]:
    """Call :func:`steepest_cell` with a forward difference for edges, and else a central one."""
    back = 0 if tracker.method == EDGE else 1
    return steepest_cell(u, sign, low, high, back, tracker.periodic)


@inner
def subcell_offsets(values: FloatArray, curvatures: FloatArray, offsets: FloatArray) -> None:
    """Find how far each of some fronts is from its steepest cell, by Newton's method.

    Each column of ``values`` (WINDOW, n) is a profile round that cell, less its value
    there, and turned so that it rises. ``curvatures`` (DEGREE, n) is scratch memory. The loops run
    over the columns, so that the compiler can treat several fronts at once.
    """
    n = len(offsets)
    for power in range(DEGREE):
        for i in range(n):
            coefficient = 0.0
            for k in range(WINDOW):
                coefficient += TO_CURVATURE[power, k] * values[k, i]
            curvatures[power, i] = coefficient
    offsets[:] = 0.0
    for _ in range(NEWTON_STEPS):
        for i in range(n):
            x = offsets[i]
            curvature = 0.0  # this and its derivative, by Horner's rule
            change = 0.0
            for power in range(DEGREE - 1, -1, -1):
                change = change * x + curvature
                curvature = curvature * x + curvatures[power, i]
            is_near_peak = change < 0
            offsets[i] = min(1.0, max(-1.0, x - curvature / change)) if is_near_peak else x


@inner
def refine(u: FloatArray, cell: int, sign: float, tracker: TrackerState) -> float:
    """Place a front near its steepest ``cell``, by the tracker's method."""
    if tracker.method == CELL:
        return float(cell)
    if tracker.method == EDGE:
        return cell + 0.5
    values = tracker.scratch[:WINDOW]
    offset = tracker.scratch[WINDOW]
    middle = u[_wrapped(cell, len(u), tracker.periodic)]
    for k in range(WINDOW):
        values[k, 0] = sign * (
            u[_wrapped(cell - CELLS_READ + k, len(u), tracker.periodic)] - middle
        )
    subcell_offsets(values, tracker.scratch[WINDOW + 1 :], offset)
    return cell + offset[0]


@inner
def _territory(tracker: TrackerState, j: int, n: int, same_sign_only: bool) -> tuple[int, int]:
    """The first and the last cell between the midpoints to the neighbours of front ``j``."""
    here = tracker.cells[j]
    low = here - n / 2 if tracker.periodic else 0.0
    high = here + n / 2 if tracker.periodic else n - 2.0
    for k in range(len(tracker.cells)):
        if same_sign_only and tracker.signs[k] != tracker.signs[j]:
            continue
        midpoint = 0.5 * (here + tracker.cells[k])
        if k < j:
            low = max(low, midpoint)
        elif k > j:
            high = min(high, midpoint)
    first = int(np.floor(low)) + 1
    return first, max(int(np.floor(high)), first)


@inner
def _seek(u: FloatArray, tracker: TrackerState, j: int) -> tuple[int, float]:
    """Widen the search round front ``j`` until it holds a peak that is like the front."""
    low, high = _territory(tracker, j, len(u), True)
    here = min(max(_nearest_cell(tracker.cells[j]), low), high)
    radius = tracker.radius
    while True:
        first = max(low, here - radius)
        last = min(high, here + radius)
        cell, slope = _steepest(u, tracker.signs[j], first, last, tracker)
        is_peak = (first < cell or first == low) and (cell < last or last == high)
        is_alike = slope >= ALIKE * tracker.slopes[j]
        searched_all = first == low and last == high
        if (is_peak and is_alike) or searched_all:
            return cell, slope
        radius *= 2


@inner
def follow(u: FloatArray, tracker: TrackerState) -> None:
    """Move each front to the steepest point of its own wave in the profile ``u``."""
    for j, sign in enumerate(tracker.signs):
        cell, slope = _seek(u, tracker, j)
        if slope < FADED * tracker.steepest[j]:
            low, high = _territory(tracker, j, len(u), False)
            other_cell, other_slope = _steepest(u, sign, low, high, tracker)
            if other_slope > MUCH_STEEPER * slope:
                cell = other_cell
                slope = other_slope
        if slope > 0:  # or else no slope of this sign is left
            tracker.cells[j] = refine(u, cell, sign, tracker)
        tracker.slopes[j] = slope
        tracker.steepest[j] = max(tracker.steepest[j], slope)


@inner
def catch_up(u: FloatArray, tracker: TrackerState, was_steepest: FloatArray) -> None:
    """Follow the fronts over a long time, in which one may have left a lesser wave in its place.

    A front that ``was_steepest`` of its kind (1, or else 0), and now seems far from that, has moved
    on. That array is updated too.
    """
    follow(u, tracker)
    for j, sign in enumerate(tracker.signs):
        low, high = _territory(tracker, j, len(u), True)
        cell, slope = _steepest(u, sign, low, high, tracker)
        if was_steepest[j] and ALIKE * slope > tracker.slopes[j]:
            tracker.cells[j] = refine(u, cell, sign, tracker)
            tracker.slopes[j] = slope
        was_steepest[j] = tracker.slopes[j] >= slope


@inner
def write_log(z: FloatArray, t: float, tracker: TrackerState, log: FrontLog, row: int) -> None:
    """Note the fronts, and the state ``z`` (n_fields, n) round them."""
    log.t[row] = t
    for j, cell in enumerate(tracker.cells):
        log.cells[row, j] = cell
        log.slopes[row, j] = tracker.slopes[j]
        for place in range(3):
            i = _wrapped(_nearest_cell(cell) + place - 1, z.shape[1], tracker.periodic)
            for k in range(len(z)):
                log.states[row, j, place, k] = z[k, i]


@kernel
def _track(rows: FloatArray, tracker: TrackerState, cells: FloatArray) -> None:
    was_steepest = np.ones(len(tracker.signs))
    for i in range(len(rows)):
        catch_up(rows[i], tracker, was_steepest)
        for j, cell in enumerate(tracker.cells):
            cells[j, i] = cell


def track(rows: FloatArray, tracker: TrackerState) -> FloatArray:
    """Follow the fronts through ``rows`` (n_t, n_x); return their cells (n_fronts, n_t)."""
    cells = np.empty((len(tracker.signs), len(rows)))
    _track(rows, tracker, cells)
    return cells


@kernel
def fill_log(states: FloatArray, tracker: TrackerState, log: FrontLog) -> None:
    """Follow the fronts through ``states`` (n_t, n_fields, n_x) at the times of the ``log``."""
    was_steepest = np.ones(len(tracker.signs))
    for i in range(len(states)):
        catch_up(states[i, 0], tracker, was_steepest)
        write_log(states[i], log.t[i], tracker, log, i)
