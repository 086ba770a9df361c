"""Writing a fire's perimeters as GeoJSON, by RFC 7946: in longitude and latitude of WGS 84."""

import json
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from wfmor import checks, files
from wfmor.checks import FloatArray
from wfmor.files import PathLike
from wfmor.plane import places
from wfmor.plane.outlines import CLEARANCE, Polygon, all_corners, signed_area, with_corners
from wfmor.plane.protocol import MapCase
from wfmor.readers import projections
from wfmor.readers.placement import Placement

ENDINGS = (".geojson", ".json")
#: A degree measures at most so many metres.
METRES_PER_DEGREE = 111_700
#: Longitude and latitude as a projection that has the antimeridian in its middle.
PACIFIC = "+proj=eqc +lon_0=180 +datum=WGS84"


class Perimeter(NamedTuple):
    """What has burnt by a ``time``: its ``area``, and its polygons in the map's coordinates."""

    time: float
    area: float
    polygons: list[Polygon]


def check_perimeters(path: PathLike, placement: Placement) -> None:
    """Refuse perimeters that could not be written, before the fire is solved."""
    if files.check_target(path).suffix.lower() not in ENDINGS:
        raise ValueError(f"{path} would hold GeoJSON; end it in .geojson")
    places.check_on_earth(placement, "GeoJSON")


def _spans_half_the_earth(longitudes: FloatArray) -> bool:
    return bool(np.ptp(longitudes) > projections.FULL_CIRCLE / 2)


def _cut_at_antimeridian(polygon: Polygon) -> list[Polygon]:
    """Cut a polygon in two where its longitudes jump from 180 to -180, as the RFC asks.

    GDAL does that, but only for a polygon that it takes out of a projection.
    """
    longitudes = polygon[0][:, 0]
    if not _spans_half_the_earth(longitudes):
        return [polygon]
    if _spans_half_the_earth(places.wrapped(longitudes, 0)):
        raise ValueError("the fire runs round a pole, which GeoJSON cannot show; use save_arrival")
    warp = checks.extra("rasterio.warp", "maps", "GeoJSON")
    rings = [projections.transform(projections.WGS84, PACIFIC, ring).tolist() for ring in polygon]
    cut = warp.transform_geom(PACIFIC, projections.WGS84, {"type": "Polygon", "coordinates": rings})
    parts = cut["coordinates"] if cut["type"] == "MultiPolygon" else [cut["coordinates"]]
    return [[np.array(ring) for ring in part] for part in parts]


def _in_degrees(polygons: list[Polygon], placement: Placement) -> list[Polygon]:
    if not polygons:
        return []
    lonlat = places.to_lonlat(placement, all_corners(polygons))
    if np.isnan(lonlat).any():
        raise ValueError(
            "a part of the fire is at no place on earth; check that the map names the right "
            "coordinate system"
        )
    parts = []
    for polygon in with_corners(polygons, lonlat):
        parts += _cut_at_antimeridian(polygon)
    return parts


def _rounded(ring: FloatArray, decimals: int) -> FloatArray:
    """Round a ring, and drop the corners that then repeat the one before."""
    corners = ring.round(decimals)
    is_new = np.ones(len(corners), bool)
    is_new[1:] = np.any(corners[1:] != corners[:-1], axis=1)
    return corners[is_new]


def _turning(ring: FloatArray, anticlockwise: bool) -> FloatArray:
    is_anticlockwise = signed_area(ring) > 0
    return ring if is_anticlockwise == anticlockwise else ring[::-1]


def _geometry(polygons: list[Polygon], decimals: int) -> dict[str, object]:
    """Every feature is a MultiPolygon, since a layer in a GIS has one kind of geometry."""
    parts = []
    for polygon in polygons:
        outer, *holes = (_rounded(ring, decimals) for ring in polygon)
        if signed_area(outer) == 0:  # a sliver that the antimeridian has cut off
            continue
        rings = [_turning(outer, anticlockwise=True)]
        rings += [_turning(hole, anticlockwise=False) for hole in holes]
        parts.append([ring.tolist() for ring in rings])
    return {"type": "MultiPolygon", "coordinates": parts}


def _decimals(case: MapCase) -> int:
    """The fewest decimals of a degree at which rounding cannot make two rings meet."""
    finest = CLEARANCE / 2 * min(case.sides)
    return math.ceil(math.log10(METRES_PER_DEGREE / finest))


def write_perimeters(path: PathLike, case: MapCase, perimeters: Iterable[Perimeter]) -> None:
    """Write a feature for each of the ``perimeters``, with its time in s and its area in m²."""
    check_perimeters(path, case.placement)
    features = []
    for time, area, polygons in perimeters:
        geometry = _geometry(_in_degrees(polygons, case.placement), _decimals(case))
        properties = {"time": time, "area": area}
        features.append({"type": "Feature", "properties": properties, "geometry": geometry})
    collection = {"type": "FeatureCollection", "features": features}
    text = json.dumps(collection, allow_nan=False, separators=(",", ":"))
    files.write_bytes(path, f"{text}\n".encode())
