"""Finding the fronts in a state of the full model: where half of the fuel has burnt, and how fast.

Across a front, the root of the depth u = -ln(1 - burnt) is almost linear. So even coarse cells
place the front well, and give its slope. The depth grows at the rate γ_S r(T), which then gives the
speed.
"""

import numpy as np
from contourpy import LineType, contour_generator
from scipy.ndimage import map_coordinates

from wfmor.checks import FloatArray
from wfmor.front.coarse import Coarse
from wfmor.front.family import FUELS
from wfmor.models.terms import Parameters
from wfmor.plane.scales import front_width
from wfmor.plane.solver import Patch
from wfmor.plane.solver_kernels import LARGEST_EXPONENT
from wfmor.plane.tiling import box_round, widened

#: The distance between a front's points, in front widths.
SPACING = 2.6
#: The root of the depth at which half of the fuel has burnt.
HALF_BURNT = np.sqrt(np.log(2))
#: The depth is endless where all has burnt, so the fraction is capped at this.
MOST_BURNT = 0.9999
#: The fronts are traced with so many cells round the scar, for the splines of the heat.
MARGIN = 5
#: A closed front has at least so many gaps between its points, and an open one half as many.
FEWEST_GAPS = 4
#: Corners of a contour that are closer than this, in cells, are the same.
SAME_CORNER = 1e-5
#: A slope of the root counts as at least this, per metre.
LEAST_SLOPE = 1e-5


def _root_of_depth(state: Patch) -> FloatArray:
    burnt = np.clip(state.burnt, 0, MOST_BURNT)
    return np.sqrt(-np.log1p(-burnt, dtype=float))


def _speeds(heat: FloatArray, slope: FloatArray, p: Parameters) -> FloatArray:
    """c = (∂u/∂t) / |∇u|, where ∇u is twice the root times the root's ``slope``."""
    rate = np.exp(-p["beta"] / np.maximum(heat, p["beta"] / LARGEST_EXPONENT))
    return p["fuel_rate"] * rate / (2 * HALF_BURNT * np.maximum(np.abs(slope), LEAST_SLOPE))


def _round_the_scar(state: Patch) -> Patch:
    """Cut a patch to the cells that have burnt, and a few round them."""
    scar = box_round(state.burnt > 0.5)
    columns, rows = widened(scar, MARGIN)
    heat = state.heat[columns, rows]
    return Patch(state.i + columns.start, state.j + rows.start, heat, state.burnt[columns, rows])


def _evenly_spaced(line: FloatArray, sides: FloatArray, spacing: float) -> FloatArray | None:
    """Resample a contour (k, 2) in cells. Return the points (2, n), or ``None`` if it is short."""
    gaps = np.hypot(*(np.diff(line, axis=0) * sides).T)
    along = np.append(0, np.cumsum(gaps))
    count = round(along[-1] / spacing)
    is_closed = np.abs(line[0] - line[-1]).max() < SAME_CORNER
    if count < (FEWEST_GAPS if is_closed else FEWEST_GAPS // 2):
        return None
    even = np.linspace(0, along[-1], count + 1)
    points = np.array([np.interp(even, along, axis) for axis in line.T])
    if is_closed:
        points[:, -1] = points[:, 0]
    return points


def _slope(root: FloatArray, points: FloatArray, axis: int, side: float) -> FloatArray:
    """Interpolate the differences along an ``axis``, which lie half-way between the cells."""
    shifted = points.copy()
    shifted[axis] -= 0.5
    return map_coordinates(np.diff(root, axis=axis) / side, shifted, order=1, mode="nearest")


def fronts_on_plane(coarse: Coarse, state: Patch, p: Parameters) -> list[FloatArray]:
    """Return the rows of x, y and the speed of each front's points. The scar is on their left."""
    state = _round_the_scar(state)
    root = _root_of_depth(state)
    is_break = coarse.fuel_under(state) < FUELS[0]
    masked = np.ma.array(root, mask=is_break) if is_break.any() else root
    fronts = []
    for line in contour_generator(z=masked.T, line_type=LineType.Separate).lines(HALF_BURNT):
        points = _evenly_spaced(np.asarray(line), coarse.sides, SPACING * front_width(p))
        if points is None:
            continue
        slope_x = _slope(root, points, 0, coarse.sides[0])
        slope_y = _slope(root, points, 1, coarse.sides[1])
        heat = map_coordinates(state.heat, points, float, order=3)
        places = coarse.origin + coarse.sides * (points.T + (state.i, state.j))
        rows = np.column_stack([places, _speeds(heat, np.hypot(slope_x, slope_y), p)])
        chord_x, chord_y = np.diff(points, axis=1)
        has_scar_on_left = slope_y[1:] @ chord_x > slope_x[1:] @ chord_y
        fronts.append(rows if has_scar_on_left else rows[::-1])
    return fronts


def fronts_on_strip(coarse: Coarse, state: Patch, p: Parameters) -> list[FloatArray]:
    """Return for each front one row of x, the side towards which it runs, and its speed."""
    root = _root_of_depth(state)[:, 0]
    has_fuel = coarse.fuel_under(state)[:, 0] >= FUELS[0]
    is_burnt = root > HALF_BURNT
    before = np.flatnonzero((is_burnt[:-1] != is_burnt[1:]) & has_fuel[:-1] & has_fuel[1:])
    rise = root[before + 1] - root[before]
    cells = before + (HALF_BURNT - root[before]) / rise
    heat = map_coordinates(state.heat[:, 0], cells[None], order=3)
    dx = coarse.sides[0]
    x = coarse.origin[0] + dx * cells
    rows = np.column_stack([x, -np.sign(rise), _speeds(heat, rise / dx, p)])
    return list(rows[:, None])
