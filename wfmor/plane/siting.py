"""Making a landscape: which part of a map to read, and where on it the fire starts."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.files import PathLike
from wfmor.models.wildfire import PEAK, WIDTH
from wfmor.plane.landscape import Landscape
from wfmor.plane.outlines import Polygon
from wfmor.plane.places import as_pairs
from wfmor.plane.scar import Scar
from wfmor.plane.sparks import segments_of
from wfmor.readers import projections
from wfmor.readers.geojson import Shapes, read_shapes
from wfmor.readers.maps import FuelMap, fuel_fractions, read_map
from wfmor.readers.placement import Placement, Window

#: The most pixels that are read: 150 km square at 30 m. The map and one result then take 0.4 GB.
MAX_PIXELS = 25_000_000
#: The default duration in seconds, and the number of even times that an ensemble counts at.
DURATION = 3600.0
OUTPUTS = 21
#: Axes that miss a right angle by more radians than this distort distances by over 2 %.
SHEAR = 0.04
#: True north may differ by so many radians, which is 2°, between the sparks and their middle.
TWIST = 0.035
#: A polygon's area is counted on cells of this fraction of the ignition's width.
FINE = 0.1


class Request(NamedTuple):
    """The arguments of :func:`landscape` that say where the fire is, not yet checked."""

    center: ArrayLike | None
    line: ArrayLike | None
    lonlat: ArrayLike | None
    ignition: object
    radius: float | None


def _from_lonlat(points: FloatArray, placement: Placement) -> FloatArray:
    """Convert to the map's coordinates. The result is NaN where that cannot be done."""
    if projections.is_on_earth(placement.crs) and projections.could_be_degrees(points):
        return projections.onto_map(placement, points)
    return np.full(points.shape, np.nan)


def _on_map(name: str, value: ArrayLike, placement: Placement) -> FloatArray:
    """Check points in the map's coordinates."""
    points = np.atleast_2d(as_pairs(name, value))
    strays = points[~placement.contains(points)]
    if not len(strays):
        return points
    fix = "give it in the map's own coordinates"
    if placement.contains(_from_lonlat(strays[:1], placement)).all():
        fix = "if that is a longitude and a latitude, give it as lonlat"
    elif placement.contains(strays[0, ::-1]):
        fix = "give x first, and then y"
    x, y = strays[0]
    raise ValueError(
        f"{name} ({x:.10g}, {y:.10g}) does not lie on the map, which has {placement.describe()}; "
        f"{fix}"
    )


def _at_lonlat(value: ArrayLike, placement: Placement) -> FloatArray:
    """Check longitudes and latitudes, and convert them to the map's coordinates."""
    given = np.atleast_2d(as_pairs("lonlat", value))
    if not projections.is_on_earth(placement.crs):
        raise ValueError(
            "the map is tied to no place on earth, so lonlat means nothing on it; give center in "
            "its own coordinates"
        )
    points = _from_lonlat(given, placement)
    strays = given[~placement.contains(points)]
    if not len(strays):
        return points
    (middle,) = projections.transform(placement.crs, projections.WGS84, placement.middle[None])
    fix = f"its middle is at ({middle[0]:.5f}, {middle[1]:.5f})"
    if placement.contains(_from_lonlat(strays[:1, ::-1], placement)).all():
        fix = "give the longitude first, and then the latitude"
    longitude, latitude = strays[0]
    raise ValueError(f"lonlat ({longitude:.10g}, {latitude:.10g}) does not lie on the map; {fix}")


def _shapes(request: Request, placement: Placement) -> Shapes:
    """Gather all that is to be lit, in the map's coordinates. By default, that is its middle."""
    points, lines, polygons = Shapes(np.zeros((0, 2)), [], [])
    if request.ignition is not None:
        points, lines, polygons = read_shapes(request.ignition, placement)
    if request.center is not None:
        points = np.vstack([points, _on_map("center", request.center, placement)])
    if request.lonlat is not None:
        points = np.vstack([points, _at_lonlat(request.lonlat, placement)])
    if request.line is not None:
        lines = [*lines, _on_map("line", request.line, placement)]
        if len(lines[-1]) < 2:
            raise ValueError(f"a line needs two points or more, not {request.line!r}")
    if not (len(points) or lines or polygons):
        points = placement.middle[None]
    return Shapes(points, lines, polygons)


class Site(NamedTuple):
    """Where a fire is on a map. It is found from the map's header, before any pixel is read."""

    shapes: Shapes
    north: float
    metres: FloatArray  # in a unit of the map, along x and y
    window: Window  # the pixels to read


def _metres_per_unit(placement: Placement, survey: projections.Survey) -> FloatArray:
    """The map's own unit, as a GIS takes it, if lengths and areas are true; else the measured."""
    measured = np.array(survey.metres)
    if placement.unit is None:
        return measured
    along_x, along_y = measured / placement.unit
    stretch = np.abs(np.array([along_x, along_y, along_x * along_y]) - 1).max()
    return measured if stretch > projections.TRUE_TO_SCALE else np.full(2, placement.unit)


def _check_distortion(placement: Placement, middle: projections.Survey, box: FloatArray) -> None:
    """Warn if one scale and one north, those of the ``middle``, cannot serve the whole ignition."""
    if abs(middle.shear) > SHEAR:
        checks.warn(
            f"the map's axes miss a right angle by {math.degrees(abs(middle.shear)):.0f}° on the "
            "ground, which distorts the fire; project the map to its UTM zone with gdalwarp"
        )
    corners = [projections.survey(placement, corner) for corner in box]
    stretch = max(np.abs(np.divide(corner.metres, middle.metres) - 1).max() for corner in corners)
    twist = max(abs(math.remainder(corner.north - middle.north, math.tau)) for corner in corners)
    if stretch > projections.TRUE_TO_SCALE or twist > TWIST:
        checks.warn(
            f"across the ignition, the map's scale changes by {stretch:.1%} and its north by "
            f"{math.degrees(twist):.1f}°, but a landscape has one of each; solve fires that are so "
            "far apart one by one"
        )


def _site(request: Request, placement: Placement) -> Site:
    shapes = _shapes(request, placement)
    rings = [ring for polygon in shapes.polygons for ring in polygon]
    corners = np.vstack([shapes.points, *shapes.lines, *rings])
    corners = corners.clip(placement.corner, placement.far_corner)
    box = np.array([corners.min(axis=0), corners.max(axis=0)])
    survey = projections.survey(placement, box.mean(axis=0))
    metres = _metres_per_unit(placement, survey)
    _check_distortion(placement, survey, box)

    reach = math.inf if request.radius is None else request.radius / metres
    window = _window(placement, box[0] - reach, box[1] + reach)
    _check_size(placement.part(window), metres, float(np.max((box[1] - box[0]) * metres)))
    return Site(shapes, survey.north, metres, window)


def _thickness(polygon: Polygon, metres: FloatArray, cell: float) -> float:
    """Twice the area over the perimeter, in metres: the width of a strip, or a disc's radius."""
    rings = [(ring - polygon[0].min(axis=0)) * metres / cell for ring in polygon]
    n_x, n_y = np.ceil(rings[0].max(axis=0)).astype(int).tolist()
    perimeter = np.hypot(*np.diff(rings[0], axis=0).T).sum()
    return 2 * cell * Scar([rings], (n_x, n_y)).size / perimeter


def _sparks(site: Site, width: float) -> FloatArray:
    """Return the segments to light. A polygon that is too thin to hold its heat is among them."""
    points, lines, polygons = site.shapes
    thin = [p[0] for p in polygons if _thickness(p, site.metres, FINE * width) < width / 2]
    if thin:
        x, y = thin[0][0]
        checks.warn(
            f"{len(thin)} of {len(polygons)} polygons, the first at ({x:.10g}, {y:.10g}), are "
            f"under {width / 2:g} m thick, and would hardly hold heat; they are lit as lines"
        )
    return np.concatenate([np.stack([points, points], axis=1), segments_of([*lines, *thin])])


def _window(placement: Placement, low: FloatArray, high: FloatArray) -> Window:
    """The map's pixels that overlap a box in its coordinates."""
    first = np.floor((low - placement.corner) / placement.pixel).clip(0, placement.shape)
    last = np.ceil((high - placement.corner) / placement.pixel).clip(0, placement.shape)
    return slice(int(first[0]), int(last[0])), slice(int(first[1]), int(last[1]))


def _check_size(placement: Placement, metres: FloatArray, span: float) -> None:
    """Refuse too many pixels. The ignition alone has a ``span`` of so many metres."""
    n_x, n_y = placement.shape
    if n_x * n_y <= MAX_PIXELS:
        return
    largest = (math.sqrt(MAX_PIXELS * math.prod(metres * placement.pixel)) - span) / 2
    fix = f"give a radius of under {largest:,.0f} m, to read only the part round the ignition"
    if largest <= 0:
        fix = f"the ignition spans {span:,.0f} m, so solve its parts one by one, each with a radius"
    raise ValueError(f"{n_x:,} × {n_y:,} pixels are past the limit of {MAX_PIXELS:,}; {fix}")


def _given_placement(fuel_map: FuelMap, pixel: ArrayLike | None) -> Placement:
    """Place a map that has no coordinates, with its south-western corner at (0, 0)."""
    if pixel is None:
        raise ValueError(
            f"{fuel_map.name} does not say how large its pixels are; give pixel, in metres"
        )
    given = checks.array("pixel", pixel, 0, 1)
    if given.size > 2 or given.min() <= 0:
        raise ValueError(f"pixel must be a length above 0, or a pair of them, not {pixel!r}")
    dx, dy = np.broadcast_to(given, 2).tolist()
    n_x, n_y = fuel_map.values.shape
    return Placement((0.0, 0.0), (dx, dy), (n_x, n_y))


def _read_site(
    fuel: object, band: int | str | None, pixel: ArrayLike | None, request: Request, classes: object
) -> tuple[FuelMap, Placement, Site]:
    """Read the part of a map that is wanted."""
    site: Site | None = None

    def choose(whole: Placement) -> Window:
        """The reader calls this once it has the header, if the map has coordinates."""
        nonlocal site
        if pixel is not None:
            raise ValueError(
                f"the map has its own coordinates, {whole.describe()}; leave pixel out"
            )
        site = _site(request, whole)
        return site.window

    fuel_map = read_map(fuel, band, choose, classes)
    if site is not None and fuel_map.placement is not None:
        return fuel_map, fuel_map.placement, site
    whole = _given_placement(fuel_map, pixel)
    site = _site(request, whole)
    return fuel_map._replace(values=fuel_map.values[site.window]), whole.part(site.window), site


def _times(duration: float | None, times: ArrayLike | None) -> FloatArray:
    if times is None:
        end = DURATION if duration is None else checks.number("duration", duration, positive=True)
        return np.linspace(0, end, OUTPUTS, dtype=np.float64)
    if duration is not None:
        raise ValueError("give duration or times, not both: the last time is the duration")
    checked = checks.check_times(times)
    checks.number("the last time", checked[-1], positive=True)
    return checked


def landscape(
    fuel: object,
    *,
    classes: Mapping[int, float] | PathLike | None = None,
    band: int | str | None = None,
    pixel: ArrayLike | None = None,
    radius: float | None = None,
    center: ArrayLike | None = None,
    lonlat: ArrayLike | None = None,
    line: ArrayLike | None = None,
    ignition: object = None,
    peak: float = PEAK,
    width: float = WIDTH,
    duration: float | None = None,
    times: ArrayLike | None = None,
    spacing: float | None = None,
) -> Landscape:
    """A fire on a map of any size, with open edges. Coordinates and results are the map's own.

    Parameters
    ----------
    fuel : the name of a raster, a ``DataArray``, or an array (n_x, n_y) towards east and north.
    classes : for a map of class codes, the fraction of fuel in each: a dictionary, or a CSV file
        with the columns ``code`` and ``fraction``.
    band : in a file of several layers, the number of one from 1, or its name.
    pixel : for a map without coordinates, the side of a pixel in metres. Its corner is at (0, 0).
    radius : read only the pixels within so many metres of the ignition, along x and y.
    center, lonlat, line : one or more points to light, in the map's coordinates or as longitude
        and latitude, and points to light along. Without any ignition, the map's middle is lit.
    ignition : GeoJSON, as a file or a dictionary. Its points and lines are lit. A polygon is an
        observed perimeter: it has burnt inside, and burns along its edge.
    peak, width : the ignition's temperature above ambient, and its standard deviation in metres.
    duration, times : in seconds; an hour by default. Or give the times at which an ensemble counts.
    spacing : the default for :meth:`~wfmor.plane.landscape.Landscape.solve`.

    Examples
    --------
    >>> import numpy as np
    >>> import wfmor
    >>> fuel = np.full((40, 30), 0.9)
    >>> land = wfmor.landscape(fuel, pixel=30, center=(615, 435), duration=600)
    >>> land.solve().arrival_at([(645, 435), (1000, 435)]).round(-2)
    array([100.,  nan])
    """
    peak = checks.number("peak", peak, positive=True)
    width = checks.number("width", width, positive=True)
    t = _times(duration, times)
    if radius is not None:
        radius = checks.number("radius", radius, positive=True)
    if spacing is not None:
        spacing = checks.number("spacing", spacing, positive=True)

    request = Request(center, line, lonlat, ignition, radius)
    fuel_map, placement, site = _read_site(fuel, band, pixel, request, classes)
    dx, dy = (site.metres * placement.pixel).tolist()
    return Landscape(
        fuel=fuel_fractions(fuel_map, classes),
        placement=placement,
        sides=(dx, dy),
        north=site.north,
        sparks=_sparks(site, width),
        polygons=tuple(tuple(rings) for rings in site.shapes.polygons),
        peak=peak,
        width=width,
        times=t,
        spacing=spacing,
    )
