"""The rule that says which fires a trained front answers for. Chapter 15 states it in words.

A front knows nothing of heat that is not its own. So it is right only where no such heat can light
anything, and where its own life or death is never close. Two scales say what close means: the head
wind that puts a straight front out, and the distance over which heat on bare ground cools.
"""

import math

import numpy as np
from scipy.ndimage import distance_transform_edt, label

from wfmor.checks import BoolArray, FloatArray
from wfmor.front.family import extinction_wind, steady_speed
from wfmor.front.ignition import Start
from wfmor.front.motion_kernels import Law
from wfmor.models.case import Case
from wfmor.models.protocol import Inputs
from wfmor.models.terms import Parameters
from wfmor.models.wind import Wind
from wfmor.plane.case import PlaneCase
from wfmor.plane.scales import cooling_length, front_width, speed_scale
from wfmor.plane.tiling import box_round, widened
from wfmor.readers.placement import Window

#: Fuel is rich from this fraction on, which is the thinnest that the tips are trained on, …
RICH = 0.8 - 1e-6  # less the round-off of a map in single precision
#: … if its front withstands a head wind of this fraction of ``speed_scale``. At the paper's
#: coefficients, the fuel 0.8 just does.
ROBUST = 0.12
#: In a wind of under this fraction of the extinction wind, no front dies.
LIGHT = 0.8
#: In one of over this multiple of it, the front that faces it dies for sure, …
STRONG = 1.2
#: … and stays dead, if the wind changes by less than this fraction of the extinction wind.
STEADY = 0.2
#: Beyond this multiple of it, the ends of a front barely keep up with its head.
GALE = 6.0
#: No heat crosses a break of so many cooling lengths in a light wind.
BREAK = 2.0
#: A front gets through a passage of so many cooling lengths, and out of it.
PASSAGE = 5.0
#: Of a wide patch, no point is farther from its core than this many times the core's depth. That
#: admits right angles, for which it is √2.
CORNER = 1.6
#: Widths are measured in blocks of about so many front widths, which is quicker than in cells.
BLOCK = 2
#: A front is firm if some point of it has this fraction of a straight front's speed in a calm.
FIRM = 0.6
#: In a strong wind, heads are abreast if none is more than so many front widths behind the first.
ABREAST = 10
#: Heat below this fraction of β lights nothing.
FAINT = 0.02


class HandOver(Exception):
    """The front leaves a fire to the coarse grid. The message says why."""


def _fuel_of(case: Case | PlaneCase) -> FloatArray:
    """The fuel (n_x, n_y). A strip has n_y = 1."""
    return case.initial[1].reshape(len(case.x), -1)


def _place(case: Case | PlaneCase, window: Window, is_meant: BoolArray, stride: int = 1) -> str:
    """Name a cell that ``is_meant``, and that is near the middle of the ``window``."""
    columns = np.flatnonzero(is_meant.any(axis=1))
    i = columns[np.abs(columns - is_meant.shape[0] / 2).argmin()]
    rows = np.flatnonzero(is_meant[i])
    j = rows[np.abs(rows - is_meant.shape[1] / 2).argmin()]
    x, y = case.dx * (stride * np.array([i, j]) + (window[0].start, window[1].start))
    return f"({x:.4g}, {y:.4g})" if case.dimensions == 2 else f"x = {x:.4g}"


def _within_reach(case: Case | PlaneCase, inputs: Inputs, law: Law) -> Window:
    """The box of all cells that the fire's head could run to, if it ran in every direction."""
    p = inputs.parameters
    heat = case.initial[0].reshape(len(case.x), -1)
    warm = case.warm_box if isinstance(case, PlaneCase) else box_round(heat != 0)
    hot = box_round(heat[warm] > FAINT * p["beta"])
    distance = steady_speed(law, inputs.wind.fastest) * inputs.t[-1] + cooling_length(p, speed=0)
    columns, rows = (
        slice(outer.start + inner.start, outer.start + inner.stop)
        for outer, inner in zip(warm, hot, strict=True)
    )
    return widened((columns, rows), math.ceil(distance / case.dx))


def _any_in_blocks(is_marked: BoolArray, size: int) -> BoolArray:
    """Tell which squares of ``size`` cells a side hold a marked one."""
    for _ in range(2):
        whole = np.pad(is_marked, ((0, -len(is_marked) % size), (0, 0)))
        is_marked = whole.reshape(-1, size, whole.shape[1]).max(axis=1).T
    return is_marked


def _too_narrow(has_some: BoolArray, has_other: BoolArray, width: float) -> BoolArray:
    """Find the blocks with some of a patch that lie in no part of it that is ``width`` wide."""
    is_core = distance_transform_edt(~has_other) > width / 2
    if not is_core.any():
        return has_some
    return has_some & (distance_transform_edt(~is_core) > CORNER * (width / 2 + 1))


def _check_widths(case: Case | PlaneCase, inputs: Inputs, window: Window) -> None:
    """Hand over a break that heat might cross, or a passage that a front might not get through."""
    size = max(int(BLOCK * front_width(inputs.parameters) / case.dx), 1)
    length = cooling_length(inputs.parameters, inputs.wind.fastest)
    # A patch that the window cuts off would look narrow, so its surroundings are looked at too.
    wider = widened(window, math.ceil(PASSAGE * length / case.dx))
    is_bare = _fuel_of(case)[wider] <= 0
    bare = _any_in_blocks(is_bare, size)
    fuel = _any_in_blocks(~is_bare, size)
    inner = tuple(
        slice((part.start - outer.start) // size, (part.stop - outer.start) // size + 1)
        for part, outer in zip(window, wider, strict=True)
    )
    for what, patch, other, lengths in (
        ("break", bare, fuel, BREAK),
        ("passage", fuel, bare, PASSAGE),
    ):
        is_narrow = _too_narrow(patch, other, lengths * length / (size * case.dx))[inner]
        if is_narrow.any():
            place = _place(case, window, is_narrow, size)
            raise HandOver(f"the {what} at {place} is under {lengths * length:.0f} m wide")


def _is_rich(fuel: float, law: Law, p: Parameters) -> bool:
    return fuel >= RICH and extinction_wind(law, fuel) >= ROBUST * speed_scale(p)


def _is_light(wind: Wind, fuel: float, law: Law) -> bool:
    return wind.fastest < LIGHT * extinction_wind(law, fuel)


def check_fuel_and_wind(
    case: Case | PlaneCase, inputs: Inputs, law: Law, trusts_tips: bool
) -> None:
    """Hand a fire over, unless it is on rich fuel, and in a light wind or a strong, steady one."""
    wind = inputs.wind
    if isinstance(case, PlaneCase):  # if the whole map will do, no part of it need be searched
        poorest = case.poorest_fuel
        if _is_rich(poorest, law, inputs.parameters) and _is_light(wind, poorest, law):
            return
    window = _within_reach(case, inputs, law)
    fuel = _fuel_of(case)[window]
    poorest = fuel.min()
    has_breaks = poorest <= 0
    if has_breaks:
        poorest = fuel.min(where=fuel > 0, initial=1)
    if not _is_rich(poorest, law, inputs.parameters):
        raise HandOver(f"the fuel {poorest:.3g} at {_place(case, window, fuel == poorest)} is thin")

    is_light = _is_light(wind, poorest, law)
    if is_light and not has_breaks:
        return
    if not trusts_tips:
        raise HandOver("fronts will end, and the training has found no good law for their ends")
    if is_light:
        _check_widths(case, inputs, window)
        return
    extinction = extinction_wind(law, 1.0)
    if np.linalg.norm(wind.velocity - wind.velocity[0], axis=1).max() > STEADY * extinction:
        raise HandOver(
            f"the wind reaches {wind.fastest:.3g} m/s and changes, so fronts may die and relight"
        )
    if wind.fastest < STRONG * extinction:
        raise HandOver(
            f"in a wind of {wind.fastest:.3g} m/s, a front may barely live or barely die"
        )
    if case.dimensions == 2 and wind.fastest > GALE * extinction_wind(law, poorest):
        raise HandOver(f"a wind of {wind.fastest:.3g} m/s is a gale for the fuel {poorest:.3g}")
    if has_breaks:
        raise HandOver(
            f"the wind may carry heat over the break at {_place(case, window, fuel <= 0)}"
        )


def _heads(rows: FloatArray, downwind: FloatArray) -> list[float]:
    """How far downwind each part of a front reaches that faces that way."""
    points = rows[:, :2]
    chord_x, chord_y = np.diff(points, axis=0).T
    faces_downwind = chord_y * downwind[0] > chord_x * downwind[1]
    reach = points[1:] @ downwind
    first = faces_downwind.argmin()  # a closed front may begin in the middle of a part
    parts, count = label(np.roll(faces_downwind, -first))
    return [np.roll(reach, -first)[parts == number].max() for number in range(1, count + 1)]


def check_start(start: Start, law: Law, wind: Wind) -> None:
    """Hand a fire over if a spark has left no firm front, or one will meet a dead flank."""
    is_on_plane = wind.velocity.shape[1] == 2
    is_strong = wind.fastest > extinction_wind(law, 1.0)
    fronts = start.fronts
    if is_strong and not is_on_plane:  # a front that faces the wind dies for sure
        fronts = [rows for rows in fronts if rows[0, 1] * wind.velocity[0, 0] > 0]
    if not fronts:
        raise HandOver(f"the sparks have left no front by t = {start.time:.3g}")
    for rows in fronts:
        if rows[:, 2].max() < FIRM * steady_speed(law, 0.0):
            raise HandOver(
                f"the front at x = {rows[0, 0]:.4g} is barely alive at t = {start.time:.3g}"
            )
    if is_strong and is_on_plane:
        downwind = wind.velocity[0] / np.linalg.norm(wind.velocity[0])
        heads = [head for rows in fronts for head in _heads(rows, downwind)]
        if not heads or np.ptp(heads) > ABREAST * law.width:
            raise HandOver("one fire is upwind of another, and will run onto its dead flank")
