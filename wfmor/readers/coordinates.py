"""What the coordinates of a labelled array mean: which is x, in what unit, and in what system."""

import math
import re
from typing import NamedTuple

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray, IndexArray
from wfmor.readers import projections
from wfmor.readers.columns import METRES
from wfmor.readers.entries import ArrayEntry, Attributes, as_text
from wfmor.readers.layers import check_not_degrees
from wfmor.readers.placement import Placement

#: The words by which a coordinate's name or its description tells its direction.
_LONGITUDE = {"lon", "lons", "long", "lng", "longitude", "longitudes", "xlon", "xlong"}
_LATITUDE = {"lat", "lats", "latitude", "latitudes", "xlat", "ylat"}
_WORDS = {
    "x": {"x", "xc", "xs", "east", "easting", "eastings"} | _LONGITUDE,
    "y": {"y", "yc", "ys", "north", "northing", "northings"} | _LATITUDE,
}
#: The CF conventions' units of longitude and latitude, such as ``degrees_east`` and ``degreeN``.
_DEGREE_UNITS = {
    "x": re.compile(r"deg(rees?)?[_ ]?e(ast)?"),
    "y": re.compile(r"deg(rees?)?[_ ]?n(orth)?"),
}
_SURVEY_FOOT = 1200 / 3937
_LENGTHS = {
    **METRES,
    **dict.fromkeys(("kilometer", "kilometers", "kilometre", "kilometres"), METRES["km"]),
    **dict.fromkeys(("foot", "international foot", "international feet"), METRES["ft"]),
    **dict.fromkeys(("us survey foot", "us survey feet", "us ft", "ftus", "foot us"), _SURVEY_FOOT),
}
#: Units that are this close are the same: files write "ft" for the survey foot, too.
SAME_UNIT = 1e-5
#: The attributes in which programs keep a coordinate system, the most exact first.
_SYSTEM_KEYS = (
    *("crs_wkt", "spatial_ref", "esri_pe_string", "crs"),
    *("epsg_code", "epsg", "proj4", "proj4text", "proj4_params"),
)


def _words(name: str) -> set[str]:
    """Split a name such as ``grid/utmX_m`` into its words, without the group that it is in."""
    own = re.split(r"[./]", name)[-1]
    return {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", own)}


def direction_of_name(name: str) -> str:
    """Return ``"x"`` or ``"y"`` if a name tells that, or else nothing."""
    found = [direction for direction, words in _WORDS.items() if words & _words(name)]
    return found[0] if len(found) == 1 else ""


def is_plain_name(name: str) -> bool:
    """Whether a name is that of a coordinate and no more, as ``lon`` is, and ``wind_x`` is not."""
    return bool(direction_of_name(name)) and len(_words(name)) == 1


class Coordinate(NamedTuple):
    """An array that may give the places along one axis of a map."""

    name: str
    entry: ArrayEntry

    @property
    def units(self) -> str:
        """The unit as it is written, in lower case. It is empty if none is given."""
        units = (self.entry.text("units") or self.entry.text("unit")).lower()
        return "" if units in ("1", "-", "none", "unknown") else units

    @property
    def direction(self) -> str:
        """``"x"`` or ``"y"``, or nothing if neither its attributes nor its name tell."""
        axis = self.entry.text("axis").lower()
        if axis:
            return axis if axis in _WORDS else ""
        for direction, units in _DEGREE_UNITS.items():
            if units.fullmatch(self.units):
                return direction
        names = self.entry.text("standard_name"), self.name, self.entry.text("long_name")
        return next(filter(None, map(direction_of_name, names)), "")

    @property
    def is_in_degrees(self) -> bool:
        if self.units:
            return self.units.startswith(("deg", "°", "decimal deg"))
        words = _words(self.name) | _words(self.entry.text("standard_name"))
        return bool(words & (_LONGITUDE | _LATITUDE))


class EvenAxis(NamedTuple):
    """Evenly spaced pixels along one direction."""

    #: The lower edge of the first pixel, and the width of each.
    edge: float
    step: float
    #: The index in the stored array of each pixel, from the lowest coordinate to the highest.
    order: IndexArray


def read_system(name: str, attributes: Attributes) -> str:
    """Return as WKT the coordinate system that the ``attributes`` name, or else nothing."""
    projection = as_text(attributes.get("grid_mapping_name", "latitude_longitude"))
    if projection == "rotated_latitude_longitude":
        raise ValueError(f"{name} has a rotated pole; warp it so that north is up")
    for key in _SYSTEM_KEYS:
        description = as_text(attributes.get(key, ""))
        if description not in ("", "None"):
            return projections.parse_system(name, description)
    if projection != "latitude_longitude":
        checks.warn(
            f"{name} gives its projection, {projection}, only by parameters, so it is taken as "
            "true to scale and tied to no place on earth; add crs_wkt, or save it as a GeoTIFF"
        )
    return ""


def _step(label: str, ascending: FloatArray, precision: float) -> float:
    """Return the spacing of coordinates that were stored with the relative ``precision``."""
    index = np.arange(len(ascending))
    step = float(np.polyfit(index, ascending - ascending[0], 1)[0])
    if np.diff(ascending).min() <= 0:
        raise ValueError(f"{label} has the same value twice; give each pixel a place of its own")
    try:
        return checks.even_spacing(ascending)
    except ValueError as error:
        round_off = precision * np.abs(ascending).max()
        if np.ptp(ascending - step * index) > 2 * round_off:
            raise ValueError(f"{label}: {error}") from None
    return step


def _even_axis(name: str, coordinate: Coordinate, factor: float, in_degrees: bool) -> EvenAxis:
    """Read a coordinate, and multiply it by ``factor``."""
    label = f"{coordinate.name} of {name}"
    stored = coordinate.entry.read().ravel()
    values = checks.array(label, stored, 1)
    if in_degrees:  # a map may lie across the meridian where longitudes start again
        values = np.unwrap(values, period=projections.FULL_CIRCLE)
    order = np.argsort(values)
    precision = np.finfo(np.float32 if stored.dtype == np.float32 else np.float64).eps
    step = _step(label, values[order], float(precision))
    edge = float(values.mean()) - step * len(values) / 2
    return EvenAxis(factor * edge, factor * step, order)


def _stated_metres(name: str, coordinate: Coordinate) -> float | None:
    """Return the metres in the unit of a coordinate, or ``None`` if it states none."""
    if not coordinate.units:
        return None
    units = re.sub("[_-]", " ", coordinate.units)
    if units in _LENGTHS:
        return _LENGTHS[units]
    multiple = re.fullmatch(r"(\d+\.?\d*) (m|metre|meter)", units)  # as rioxarray writes feet
    if multiple:
        return float(multiple[1])
    raise ValueError(
        f"{coordinate.name} of {name} has the unknown unit {coordinate.units!r}; convert it to m"
    )


def _factor(stated: float | None, unit: float) -> float:
    """Return the factor from a coordinate's ``stated`` unit to the map's."""
    if stated is None or math.isclose(stated, unit, rel_tol=SAME_UNIT):
        return 1.0
    return stated / unit


def _placement(x: EvenAxis, y: EvenAxis, crs: str, unit: float | None) -> Placement:
    return Placement((x.edge, y.edge), (x.step, y.step), (len(x.order), len(y.order)), crs, unit)


#: Where a map lies, and the order of its stored pixels along x and along y.
Placed = tuple[Placement, IndexArray, IndexArray]


def _place_in_degrees(name: str, x: Coordinate, y: Coordinate, crs: str) -> Placed:
    for coordinate in x, y:
        if coordinate.units and not coordinate.is_in_degrees:
            raise ValueError(
                f"{name} is in degrees, but its {coordinate.name} is in {coordinate.units}; "
                "correct its units or its coordinate system"
            )
        if coordinate.entry.text("standard_name").startswith("grid_l"):
            raise ValueError(f"{name} has a rotated pole; warp it so that north is up")
    if crs and projections.unit_of(crs) is not None:
        raise ValueError(
            f"{name} has {x.name} and {y.name} in degrees, but a projected coordinate system; "
            "correct its units or its coordinate system"
        )
    along_x = _even_axis(name, x, 1.0, in_degrees=True)
    along_y = _even_axis(name, y, 1.0, in_degrees=False)
    crs = crs or projections.parse_system(name, "EPSG:4326")
    placement = _placement(along_x, along_y, crs, None)
    if not projections.could_be_degrees(np.array([placement.middle])):
        raise ValueError(
            f"{name} has {placement.describe()}, which are no longitudes and latitudes; check "
            f"the units of {x.name} and {y.name}, and that they are not swapped"
        )
    return placement, along_x.order, along_y.order


def place(name: str, x: Coordinate, y: Coordinate, crs: str) -> Placed:
    """Place a map by the middles of its pixels. With a ``crs``, they are converted to its unit."""
    unit = projections.unit_of(crs) if crs else 1.0
    if unit is None or x.is_in_degrees or y.is_in_degrees:
        return _place_in_degrees(name, x, y, crs)
    x_metres = _stated_metres(name, x)
    y_metres = _stated_metres(name, y)
    stated = x_metres or y_metres
    if stated and not crs:
        unit = stated
    along_x = _even_axis(name, x, _factor(stated, unit), in_degrees=False)
    along_y = _even_axis(name, y, _factor(y_metres or stated, unit), in_degrees=False)
    placement = _placement(along_x, along_y, crs, unit)
    if not crs and not stated:
        check_not_degrees(name, placement)
    return placement, along_x.order, along_y.order
