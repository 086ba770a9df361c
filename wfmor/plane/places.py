"""Points on the grid of a result: in its own coordinates, the map's, or longitude and latitude."""

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray, IndexArray
from wfmor.plane.protocol import MapCase
from wfmor.readers import projections
from wfmor.readers.placement import Placement
from wfmor.readers.projections import FULL_CIRCLE, POLE

#: Two grids are the same if they differ by less than this fraction of a cell.
SAME_GRID = 1e-6


def is_placed(case: MapCase) -> bool:
    """Whether a case lies on a map. Only a plane has an ``origin``, which is zero if on none."""
    return bool(case.placement.crs) or getattr(case, "origin", None) != (0, 0)


def grid_of(case: MapCase, on_map: bool) -> Placement:
    """Return where the cells lie in the map's coordinates, or else in ``case.x`` and ``case.y``.

    For a landscape, those are the same. A plane counts metres from its first cell.
    """
    placement = case.placement
    tolerance = SAME_GRID * min(placement.pixel)
    has_same_x = np.allclose(case.x, placement.x, rtol=0, atol=tolerance)
    has_same_y = np.allclose(case.y, placement.y, rtol=0, atol=tolerance)
    if checks.flag("on_map", on_map) or (has_same_x and has_same_y):
        return placement
    side_x, side_y = case.sides
    corner = (case.x[0] - side_x / 2, case.y[0] - side_y / 2)
    return Placement(corner, case.sides, case.cells)


def from_cells(grid: Placement, positions: FloatArray) -> FloatArray:
    """Convert ``positions`` (k, 2), which count cells from the middle of the first, to points."""
    return np.add(grid.corner, (positions + 0.5) * grid.pixel)


def check_on_earth(placement: Placement, what: str) -> None:
    """Refuse a map that has no longitudes and latitudes. ``what`` needs them."""
    if not placement.crs:
        raise ValueError(
            f"{what} needs longitude and latitude, but this fire has no coordinate system; use a "
            "fuel map that names one"
        )
    middle = placement.middle[None]
    is_on_earth = projections.is_on_earth(placement.crs)
    if not is_on_earth or np.isnan(to_lonlat(placement, middle)).any():
        raise ValueError(
            f"{what} needs longitude and latitude, but the map's coordinate system ties it to no "
            "place on earth; check that the map names the right one"
        )


def wrapped(longitudes: FloatArray, west: float) -> FloatArray:
    """Return the same ``longitudes`` within one turn to the east of ``west``."""
    return west + (longitudes - west) % FULL_CIRCLE


def to_lonlat(placement: Placement, points: FloatArray) -> FloatArray:
    """Convert the map's ``points`` (k, 2) to longitudes from -180 to 180, and latitudes."""
    lonlat = projections.transform(placement.crs, projections.WGS84, points)
    lonlat[:, 0] = wrapped(lonlat[:, 0], -FULL_CIRCLE / 2)
    lonlat[np.abs(lonlat[:, 1]) > POLE] = np.nan
    return lonlat


def _from_lonlat(placement: Placement, lonlat: FloatArray) -> FloatArray:
    check_on_earth(placement, "lonlat")
    impossible = lonlat[np.abs(lonlat[:, 1]) > POLE]
    if len(impossible):
        longitude, latitude = impossible[0]
        raise ValueError(
            f"lonlat ({longitude:.10g}, {latitude:.10g}) has a latitude beyond 90°; give the "
            "longitude first"
        )
    return projections.onto_map(placement, lonlat)


def as_pairs(name: str, value: object) -> FloatArray:
    """Check one pair (2,) or a list of pairs (k, 2)."""
    pairs = checks.array(name, value, 1, 2)
    if pairs.shape[-1] != 2:
        raise ValueError(f"{name} must be a pair or a list of pairs, not of shape {pairs.shape}")
    return pairs


def cells_under(grid: Placement, pairs: FloatArray, is_lonlat: bool) -> IndexArray:
    """Return the cells (k, 2) under points (k, 2), or under longitudes and latitudes."""
    points = _from_lonlat(grid, pairs) if is_lonlat else pairs
    off_the_map = pairs[~grid.contains(points)]
    if len(off_the_map):
        first, second = off_the_map[0]
        raise ValueError(
            f"the point ({first:.10g}, {second:.10g}) is off the map, which has {grid.describe()}; "
            "give points as run.x and run.y count them, or as lonlat. On a plane, on_map=True "
            "takes the fuel map's coordinates"
        )
    cells = ((points - grid.corner) // grid.pixel).astype(np.intp)
    return np.minimum(cells, np.subtract(grid.shape, 1))  # the far edges belong to the last cells
