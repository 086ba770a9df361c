"""When a fire on a strip reaches a place: from the paths of its fronts, or from its first field."""

import numpy as np

from wfmor.checks import FloatArray
from wfmor.models.trajectory import Trajectory

#: Interpolation stays this many cells short of the number of cells, so that a next cell exists.
BEFORE_THE_END = 1.000001
#: A front is at a place if it is within this many of its widths from there.
NEAR_WIDTHS = 2
#: A place has burnt if a field there has changed by this fraction of the field's range.
BURNT_FRACTION = 0.5


def _first_zero(t: FloatArray, gaps: FloatArray) -> FloatArray:
    """When each row of ``gaps`` (..., n_t) first falls from above zero to it; else infinity."""
    crosses = (gaps[..., :-1] > 0) & (gaps[..., 1:] <= 0)
    found = crosses.any(axis=-1, keepdims=True)
    step = crosses.argmax(axis=-1, keepdims=True)
    before = np.take_along_axis(gaps, step, axis=-1)
    after = np.take_along_axis(gaps, step + 1, axis=-1)
    fraction = before / np.where(found, before - after, 1)
    times = t[step] + fraction * np.diff(t)[step]
    return np.where(found, times, np.inf)[..., 0]


def front_arrivals(t: FloatArray, fronts: FloatArray, place: float) -> FloatArray:
    """Return when the first of each member's fronts passes ``place``, or infinity.

    ``fronts`` is (n_members, n_fronts, n_t), and the result is (n_members,).
    """
    moves_left = fronts[:, :, -1:] < fronts[:, :, :1]
    ahead = (place - fronts) * np.where(moves_left, -1, 1)  # how far each front has yet to go
    # Behind its nearest front, the fire has been already. Other fronts pass that place no more.
    at_start = ahead[:, :, 0]
    nearest = np.abs(at_start).argmin(axis=1)
    members = np.arange(len(fronts))
    passed = at_start[members, nearest] <= 0
    return np.where(passed, t[0], _first_zero(t, ahead).min(axis=1))


def _first_field_at(run: Trajectory, place: float) -> FloatArray:
    """The first field at one place, at all times: interpolated linearly between two cells."""
    case = run.case
    in_cells = min(place / case.dx, case.cells - BEFORE_THE_END)
    left = int(in_cells)
    fraction = in_cells % 1
    neighbours = run.field(case.system.fields[0])[left : left + 2]
    return np.array([1 - fraction, fraction]) @ neighbours


def field_arrival(run: Trajectory, place: float) -> float:
    """Return when the first field at ``place`` takes the value that it has at the nearest front.

    That is 0 if it is past this value at the start, and infinity if it never gets there.
    """
    case = run.case
    nearest = int(np.abs(run.fronts[:, -1] - place).argmin())
    path = run.fronts[nearest]
    at_front = _first_field_at(run, path[-1] % case.length)[-1]
    slope_sign = case.tracker().signs[nearest]
    direction = np.sign(path[-1] - path[len(run.t) // 2])
    # With these two signs, the gap is positive ahead of the wave and negative behind it.
    gap = slope_sign * direction * (_first_field_at(run, place) - at_front)
    if gap[0] > 0:
        return float(_first_zero(run.t, gap))
    return 0.0


def _has_burnt(run: Trajectory, place: float) -> bool:
    """Whether the last state at ``place`` is far from the first one at the strip's left end."""
    case = run.case
    cell = min(round(place / case.dx), case.cells - 1)
    last = run.states[:, -1]
    change = np.abs(last[:, cell] - case.initial[:, 0])
    return bool((change > BURNT_FRACTION * np.ptp(last, axis=1)).any())


def fronts_tell_arrival(
    run: Trajectory, place: float, by_fronts: float, front_width: float
) -> bool:
    """Return whether ``by_fronts``, the arrival that the case's fronts give, holds at ``place``.

    It does not where another wave comes, which the case does not list: between two ignitions, say.
    """
    case = run.case
    by_field = field_arrival(run, place)
    if not np.isfinite(by_field):
        # No wave comes. If the fronts have passed already, it must be because the place lies in
        # the ash, and not because the fire spares it.
        return by_fronts > 0 or len(case.fronts) == 1 or _has_burnt(run, place)

    width = front_width
    if by_field == 0:
        if by_fronts == 0:
            return True
        width = max(case.width(case.initial[0]), front_width)  # a spark may be wider than a front
    distance = min(abs(np.interp(by_field, run.t, path) - place) for path in run.fronts)
    return bool(distance < NEAR_WIDTHS * width)
