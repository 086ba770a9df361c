"""Lighting a plane at points and along a line."""

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.plane.setting import LaidFuel
from wfmor.plane.sparks import segment_heat
from wfmor.readers import projections

#: A spark keeps this many widths from each edge, where it has 1 % of its peak.
CLEAR_WIDTHS = 3
#: Beyond this many widths, a spark's heat is below the round-off of its peak.
REACH_WIDTHS = 9

_METRES = "metres from the south-western corner"
_MAP = "the map's coordinates"
_DEGREES = "longitude and latitude"


def _readings(given: FloatArray, ground: LaidFuel) -> dict[str, FloatArray]:
    """Return the points in metres, for each way of reading them that puts them on the plane."""
    readings = {_METRES: given, _MAP: ground.from_map(given)}
    if projections.could_be_degrees(given) and projections.is_on_earth(ground.crs):
        on_map = projections.transform(projections.WGS84, ground.crs, given)
        readings[_DEGREES] = ground.from_map(on_map)
    return {
        way: points
        for way, points in readings.items()
        if np.all((points >= 0) & (points <= ground.length))
    }


def _on_map(points: FloatArray, ground: LaidFuel) -> str:
    """Give the first of the points in the map's coordinates, for a message."""
    x, y = ground.to_map(points[0]).round(1)
    return f"({x:.10g}, {y:.10g})"


def _in_metres(name: str, points: object, ground: LaidFuel) -> FloatArray:
    """Return points (k, 2) on the plane. They are metres if that fits, or else the map's."""
    given = np.atleast_2d(checks.array(name, points, 0, 1, 2))
    if given.shape[1] != 2:
        raise ValueError(
            f"on a plane, {name} must be a pair (x, y) or a list of pairs, not {points!r}"
        )
    readings = _readings(given, ground)
    if not readings:
        raise ValueError(
            f"{name} {given.tolist()} does not lie on the {ground.length[0]:g} × "
            f"{ground.length[1]:g} m; count metres east and north from the south-western corner, "
            "or use the fuel map's coordinates"
        )
    way, chosen = next(iter(readings.items()))
    if way == _DEGREES:
        raise ValueError(
            f"{name} {given.tolist()} lies on the map only as {_DEGREES}; use "
            f"wfmor.landscape(lonlat=...), or {_MAP}, such as {_on_map(chosen, ground)}"
        )
    for other_way, other in readings.items():
        if np.abs(other - chosen).max() > ground.dx:
            checks.warn(
                f"{name} {given.tolist()} is taken as {way}, which is {_on_map(chosen, ground)} "
                f"on the map. As {other_way} it would be {_on_map(other, ground)}; if you mean "
                "that, use wfmor.landscape"
            )
    return chosen


def _segments(ground: LaidFuel, center: object, line: object) -> list[FloatArray]:
    """Return the two ends (2, 2) of each piece to light. They are the same for a point."""
    if center is None and line is None:
        middle = np.divide(ground.length, 2)
        return [np.array([middle, middle])]
    segments = []
    if center is not None:
        segments += [np.array([point, point]) for point in _in_metres("center", center, ground)]
    if line is not None:
        points = _in_metres("line", line, ground)
        if len(points) < 2:
            raise ValueError(f"a line needs two points or more, not {line!r}")
        segments += [points[i : i + 2] for i in range(len(points) - 1)]
    return segments


def _check_clear(segment: FloatArray, width: float, sides: tuple[float, float]) -> None:
    margin = CLEAR_WIDTHS * width
    for point in segment:
        if np.any(point < margin) or np.any(point > np.subtract(sides, margin)):
            raise ValueError(
                f"an ignition of width {width:g} at {point.tolist()} does not fit on "
                f"{sides[0]:g} × {sides[1]:g} m; keep it three widths from each edge"
            )


def _cells_near(ends: FloatArray, width: float, dx: float) -> slice:
    """Return the cells along one axis that the heat of a segment with these ``ends`` reaches."""
    first = int((ends.min() - REACH_WIDTHS * width) / dx)
    last = int((ends.max() + REACH_WIDTHS * width) / dx)
    return slice(max(first, 0), last + 1)


def light(ground: LaidFuel, center: object, line: object, peak: float, width: float) -> FloatArray:
    """Compute ``peak`` exp(-d² / 2 ``width``²), with d the distance to the points and the line."""
    if width < ground.dx / 2:
        raise ValueError(f"width {width:g} is under half a cell of {ground.dx:g}; use more cells")
    n_x, n_y = ground.fuel.shape
    x = ground.dx * np.arange(n_x, dtype=np.float64)
    y = ground.dx * np.arange(n_y, dtype=np.float64)
    heat = np.zeros((n_x, n_y))
    for segment in _segments(ground, center, line):
        _check_clear(segment, width, ground.length)
        columns = _cells_near(segment[:, 0], width, ground.dx)
        rows = _cells_near(segment[:, 1], width, ground.dx)
        spark = segment_heat(x[columns, None], y[rows], segment, peak, width)
        heat[columns, rows] = np.maximum(heat[columns, rows], spark)
    return heat
