"""How a map's coordinates relate to the ground: longitude and latitude, scale, and true north."""

import math
import re
from typing import NamedTuple

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.readers.placement import Placement

#: Longitude and latitude, in that order, as GPS and GeoJSON have them.
WGS84 = "OGC:CRS84"
#: The equatorial radius of its ellipsoid in metres, and the square of its eccentricity.
EARTH_RADIUS = 6_378_137.0
ECCENTRICITY_SQUARED = 6.694_379_990e-3
#: Scale and north are measured over a step of so many metres on the ground.
PROBE = 10.0
#: A map whose scale is off by at most this fraction counts as true. That admits the national
#: grids: across the United States, the Albers projection of LANDFIRE is off by under 1.5 %.
TRUE_TO_SCALE = 0.02
#: The degrees of longitude round the earth, and of latitude up to a pole.
FULL_CIRCLE = 360.0
POLE = 90.0

#: The code of a system, alone or at the end of a URN or a URL: ``EPSG:5070``, ``…/EPSG/0/5070``.
_CODE = re.compile(r"(?:.*[:/=])?(EPSG|ESRI|OGC)[:/](?:[\d.]*[:/])?(\w+)", re.IGNORECASE)


def is_on_earth(crs: str) -> bool:
    """Whether a coordinate system has longitudes and latitudes. A site's own grid has none."""
    if not crs:
        return False
    rasterio = checks.extra("rasterio", "maps", "a map with a coordinate system")
    system = rasterio.CRS.from_user_input(crs)
    return bool(system.is_projected or system.is_geographic)


def transform(source: str, target: str, points: FloatArray) -> FloatArray:
    """Convert ``points`` (n, 2) between two coordinate systems. Those that fail become NaN."""
    warp = checks.extra("rasterio.warp", "maps", "a map with a coordinate system")
    try:
        converted = np.column_stack(warp.transform(source, target, points[:, 0], points[:, 1]))
    except Exception:  # rasterio has no public name for GDAL's errors
        return np.full(points.shape, np.nan)
    return np.where(np.isfinite(converted), converted, np.nan)


class Survey(NamedTuple):
    """What the ground is like under one point of a map."""

    #: The metres on the ground for one of the map's units, along x and along y.
    metres: tuple[float, float]
    #: The angle in radians from the map's y axis to true north, anticlockwise.
    north: float = 0.0
    #: By how many radians the axes miss a right angle on the ground.
    shear: float = 0.0


def _probe_in_degrees(latitude: float) -> FloatArray:
    """The longitude and the latitude that ``PROBE`` metres span, by the ellipsoid's two radii."""
    flattening = 1 - ECCENTRICITY_SQUARED * math.sin(math.radians(latitude)) ** 2
    parallel = EARTH_RADIUS / math.sqrt(flattening) * math.cos(math.radians(latitude))
    meridian = EARTH_RADIUS * (1 - ECCENTRICITY_SQUARED) / flattening**1.5
    return np.degrees(PROBE / np.array([parallel, meridian]))


def survey(placement: Placement, point: FloatArray) -> Survey:
    """Measure the scale and the north of a map at a ``point`` in its own coordinates.

    A map that is tied to no place on earth is true to its unit, and has north along y.
    """
    if not is_on_earth(placement.crs):
        unit = placement.unit or 1.0
        return Survey((unit, unit))
    (lonlat,) = transform(placement.crs, WGS84, point[None])
    steps = np.diag(_probe_in_degrees(lonlat[1]))
    here, to_east, to_north = transform(WGS84, placement.crs, np.vstack([lonlat, lonlat + steps]))
    # Its columns are a metre towards east and a metre towards north, in the map's coordinates.
    jacobian = np.column_stack([to_east - here, to_north - here]) / PROBE
    if not np.isfinite(jacobian).all():
        raise ValueError(
            f"the point ({point[0]:.10g}, {point[1]:.10g}) is no place on earth in the map's "
            "coordinate system; check that the map names the right one"
        )
    if np.linalg.det(jacobian) < 0:
        raise ValueError(
            "the map's coordinate system shows the ground as in a mirror; project the map to its "
            "UTM zone with gdalwarp"
        )
    x_axis, y_axis = np.linalg.inv(jacobian).T  # the map's unit steps, on the ground
    along_x = math.hypot(*x_axis)
    along_y = math.hypot(*y_axis)
    north = math.atan2(y_axis[0], y_axis[1])
    shear = math.asin(x_axis @ y_axis / (along_x * along_y))
    return Survey((along_x, along_y), north, shear)


def parse_system(owner: str, description: str) -> str:
    """Return as WKT a coordinate system that is given by its code, as WKT, or in PROJ's terms.

    GDAL would take any other text for the address of a description, and fetch it.
    """
    rasterio = checks.extra("rasterio", "maps", f"{owner}, which has a coordinate system,")
    description = description.strip()
    if description.isdigit():
        description = f"EPSG:{description}"
    code = _CODE.fullmatch(description)
    try:
        with rasterio.Env():  # which keeps GDAL from printing its errors
            if code:
                system = rasterio.CRS.from_user_input(f"{code[1]}:{code[2]}".upper())
            elif description.startswith("+"):
                system = rasterio.CRS.from_proj4(description)
            else:
                system = rasterio.CRS.from_wkt(description)
            return str(system.to_wkt())
    except ValueError:
        raise ValueError(
            f"{owner} has the unknown coordinate system {description[:60]!r}; name it by a code "
            "such as EPSG:32611, or as WKT"
        ) from None


def unit_of(crs: str) -> float | None:
    """Return the metres in the unit of a coordinate system, or ``None`` if that is an angle."""
    rasterio = checks.extra("rasterio", "maps", "a map with a coordinate system")
    system = rasterio.CRS.from_wkt(crs)
    if system.is_geographic:
        return None
    _, metres = system.units_factor
    return float(metres)


def could_be_degrees(points: FloatArray) -> bool:
    """Whether all ``points`` (n, 2) are in the range of longitudes and latitudes."""
    return bool(np.all(np.abs(points) <= (FULL_CIRCLE, POLE)))


def onto_map(placement: Placement, points: FloatArray, source: str = WGS84) -> FloatArray:
    """Convert ``points`` (n, 2) from the system ``source`` to a map's coordinates.

    On a map in degrees, longitudes are counted as the map counts them, which may be up to 360.
    """
    converted = transform(source, placement.crs, points)
    if placement.unit is None:
        turns = np.round((placement.middle[0] - converted[:, 0]) / FULL_CIRCLE)
        converted[:, 0] += FULL_CIRCLE * turns
    return converted
