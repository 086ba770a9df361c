"""The coarse grid, which lights a trained front, gives its fields, and takes its hand-overs."""

import numpy as np
from scipy.ndimage import binary_erosion, label

from wfmor.front.coarse_plane import CoarsePlane
from wfmor.front.coarse_strip import CoarseStrip
from wfmor.front.family import extinction_wind
from wfmor.front.motion_kernels import Law
from wfmor.models.case import Case
from wfmor.models.protocol import Inputs
from wfmor.models.wind import Wind
from wfmor.plane.case import PlaneCase
from wfmor.plane.scales import front_width
from wfmor.plane.tiling import box_round

#: Cells of so many front widths err about as little in area as the front does, …
FOR_ARRIVAL = 1.25
#: … and cells of so many by under 0.5 % in the temperature.
FOR_FIELDS = 0.95
#: Where a front runs before a strong, steady wind, cells this many times as wide do as well.
BEFORE_WIND = 1.3
#: A strip's sparks take longer to fade, and its cells cost little. So they are finer.
ON_STRIP = 0.75
#: A spark is where the heat is above this fraction of β. Whether a small one takes hold is a close
#: call, so its radius must span so many cells.
HOT = 1 / 3
CELLS_PER_RADIUS = 3.5
#: Cells blur a fuel map that jumps by over this much, more often than once in so many of them.
JUMP = 0.5
CELLS_PER_JUMP = 7
#: One in so many of the map's lines is enough to count those jumps.
SAMPLED_LINES = 16
#: The time steps on coarse cells are bound by stability. This says how faint a heat is dropped.
TOLERANCE = 2e-3

Coarse = CoarsePlane | CoarseStrip


def widening(law: Law, wind: Wind) -> float:
    """The factor on the cells for a fire that the front answers for."""
    return BEFORE_WIND if wind.fastest > extinction_wind(law, 1.0) else 1.0


def _smallest_spark(case: PlaneCase, beta: float) -> float:
    """The least radius of any spark, taken as twice its area over the length of its rim."""
    is_hot = case.initial[0][case.warm_box] > HOT * beta
    is_hot = is_hot[box_round(is_hot)]
    if not is_hot.any():
        return np.inf
    sparks, _ = label(is_hot)
    areas = np.bincount(sparks[is_hot])[1:]
    rims = np.bincount(sparks[is_hot & ~binary_erosion(is_hot)])[1:]
    return case.dx * float(np.min(2 * areas / rims))


def _distance_between_jumps(case: PlaneCase) -> float:
    """The mean distance between the fuel's jumps, along the axis on which they are closest."""
    if case.poorest_fuel >= 1 - JUMP:
        return np.inf
    along_x = np.diff(case.fuel[:, ::SAMPLED_LINES], axis=0)
    along_y = np.diff(case.fuel[::SAMPLED_LINES], axis=1)
    fraction = max(float(np.mean(np.abs(steps) > JUMP)) for steps in (along_x, along_y))
    return case.dx / fraction if fraction else np.inf


def coarse_plane(case: PlaneCase, inputs: Inputs, widths: float, workers: int) -> CoarsePlane:
    """Set up a run on cells of so many front ``widths``, or as small as its sparks and fuel need.

    The cells are never smaller than the case's own.
    """
    spacing = min(
        widths * front_width(inputs.parameters),
        _smallest_spark(case, inputs.parameters["beta"]) / CELLS_PER_RADIUS,
        _distance_between_jumps(case) / CELLS_PER_JUMP,
    )
    return CoarsePlane(case, inputs, max(spacing, case.dx), TOLERANCE, workers)


def coarse_strip(case: Case, inputs: Inputs) -> CoarseStrip:
    return CoarseStrip(case, inputs, max(ON_STRIP * front_width(inputs.parameters), case.dx))
