"""The outline of what has burnt by some time, to a fraction of a cell.

The outline passes between the middle of each burnt cell and that of each unburnt neighbour.
Marching squares joins these crossings into rings. Each crossing is then moved to where the front
stands. Rings cannot meet that way, since every crossing stays between its own two cells.

Positions are counted in cells here: the middle of the cell (i, j) is the point (i, j).
"""

from typing import NamedTuple

import numpy as np
from contourpy import FillType, contour_generator

from wfmor.checks import BoolArray, FloatArray, IndexArray

#: The edge between two cells is so far from the middle of either.
EDGE = 0.5
#: A crossing stays this far from a cell's middle, so that no two of them fall on one point.
CLEARANCE = 0.005

#: An outer ring, anticlockwise, and then its holes, clockwise. Each is (k, 2), and closed.
Polygon = list[FloatArray]


class Crossings(NamedTuple):
    """The arrival times in four cells in a row, for each place where the outline parts two."""

    behind: FloatArray
    inner: FloatArray
    outer: FloatArray
    beyond: FloatArray


def _values_at(grid: FloatArray, cells: IndexArray) -> FloatArray:
    """Look up the ``cells`` (k, 2). Those that are off the ``grid`` are NaN."""
    is_on_grid = np.all((cells >= 0) & (cells < grid.shape), axis=1)
    values = np.full(len(cells), np.nan)
    values[is_on_grid] = grid[cells[is_on_grid, 0], cells[is_on_grid, 1]]
    return values


def _distance(seconds: FloatArray, pace: FloatArray) -> FloatArray:
    """The cells that a front passes at a ``pace`` in seconds a cell; without one, infinity."""
    return np.divide(seconds, pace, out=np.full(len(pace), np.inf), where=pace > 0)


def _pace_behind(crossings: Crossings) -> FloatArray:
    """The seconds that the front took for its last cell.

    Cells that were burnt at the start have the arrival 0, and the front set out from their edge.
    """
    seconds = crossings.inner - crossings.behind
    return np.where(crossings.behind == 0, seconds / EDGE, seconds)


def _towards_later_cell(crossings: Crossings, time: float) -> FloatArray:
    """How far the front has come towards an outer cell that burns later in the run.

    It leaves the inner cell at the pace that it had there, and enters the outer one at the pace
    that it will have. If that leaves time to spare, it waits on the edge between them. For a
    steady front, this is linear interpolation.
    """
    gap = crossings.outer - crossings.inner
    slowest = np.where(crossings.inner == 0, gap / EDGE, gap)
    pace_before = np.minimum(_pace_behind(crossings), slowest)
    pace_after = np.fmin(crossings.beyond - crossings.outer, slowest)
    leaving = _distance(time - crossings.inner, pace_before)
    entering = 1 - _distance(crossings.outer - time, pace_after)
    return np.clip(EDGE, entering, leaving)


def _towards_unburnt_cell(
    crossings: Crossings, has_fuel: BoolArray, time: float, end: float
) -> FloatArray:
    """How far the front has come towards an outer cell that has not burnt by the ``end``.

    It keeps its pace, but stops on the edge of a cell without fuel. If it should have reached a
    cell with fuel and has not, then the more overdue it is, the nearer to the edge it has stopped.
    """
    pace = _pace_behind(crossings)
    due_by_end = _distance(end - crossings.inner, pace)
    limit_in_fuel = np.maximum(1 / np.maximum(due_by_end, 1), EDGE)
    limit = np.where(has_fuel, limit_in_fuel, EDGE)
    return np.minimum(_distance(time - crossings.inner, pace), limit)


def _moved_to_front(
    points: FloatArray, arrival: FloatArray, fuel: FloatArray, time: float, end: float
) -> FloatArray:
    """Move ``points`` (k, 2), each half-way between a burnt and an unburnt cell, to the front."""
    lower = np.floor(points).astype(np.intp)
    upper = np.ceil(points).astype(np.intp)
    is_lower_burnt = _values_at(arrival, lower) <= time
    inner = np.where(is_lower_burnt[:, None], lower, upper)
    outer = np.where(is_lower_burnt[:, None], upper, lower)
    step = outer - inner

    row = (inner - step, inner, outer, outer + step)
    crossings = Crossings(*(_values_at(arrival, cells) for cells in row))
    has_fuel = _values_at(fuel, outer) > 0
    fraction = np.where(
        np.isnan(crossings.outer),
        _towards_unburnt_cell(crossings, has_fuel, time, end),
        _towards_later_cell(crossings, time),
    )
    return inner + step * np.clip(fraction, CLEARANCE, 1 - CLEARANCE)[:, None]


def _on_edges(is_burnt: BoolArray) -> list[Polygon]:
    """The polygons round the burnt cells, with each corner half-way between two cells."""
    along_x = np.flatnonzero(is_burnt.any(axis=1))
    along_y = np.flatnonzero(is_burnt.any(axis=0))
    if not len(along_x):
        return []
    box = is_burnt[along_x[0] : along_x[-1] + 1, along_y[0] : along_y[-1] + 1]
    framed = np.pad(box, 1)  # so that the rings close at the map's edge too
    first_cell = np.array([along_x[0], along_y[0]]) - 1
    contours = contour_generator(z=framed.T, fill_type=FillType.OuterOffset)
    corners, offsets = contours.filled(EDGE, np.inf)[:2]
    polygons = []
    for points, starts in zip(corners, offsets, strict=True):
        polygons.append(np.split(points + first_cell, np.asarray(starts)[1:-1]))
    return polygons


def signed_area(ring: FloatArray) -> float:
    """The shoelace formula. It is positive for a ring that runs anticlockwise."""
    x, y = (ring - ring[0]).T
    return float(np.sum(x[:-1] * y[1:] - x[1:] * y[:-1])) / 2


def all_corners(polygons: list[Polygon]) -> FloatArray:
    """Return the corners of all rings as one array (k, 2), to work on them at once."""
    return np.vstack([ring for polygon in polygons for ring in polygon])


def with_corners(polygons: list[Polygon], corners: FloatArray) -> list[Polygon]:
    """Undo :func:`all_corners`: return the same ``polygons`` with other ``corners``."""
    rebuilt = []
    first = 0
    for polygon in polygons:
        rings = []
        for ring in polygon:
            rings.append(corners[first : first + len(ring)])
            first += len(ring)
        rebuilt.append(rings)
    return rebuilt


def burnt_polygons(arrival: FloatArray, fuel: FloatArray, time: float, end: float) -> list[Polygon]:
    """Return what has burnt by a ``time``, in a run whose ``arrival`` is known up to its end."""
    polygons = _on_edges(arrival <= time)
    if not polygons:
        return []
    return with_corners(polygons, _moved_to_front(all_corners(polygons), arrival, fuel, time, end))
