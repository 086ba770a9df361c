"""Points, lines and polygons from GeoJSON (RFC 7946), in the coordinates of a map."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.files import PathLike
from wfmor.readers import headers, local_files, projections, text
from wfmor.readers.placement import Placement

#: The member in which each kind of container keeps its contents.
_CONTENTS = {
    "FeatureCollection": "features",
    "GeometryCollection": "geometries",
    "Feature": "geometry",
}
_KINDS = ("Point", "LineString", "Polygon")
#: The other formats in which people keep shapes.
_OTHER_FORMATS = {
    ".shp": "a shapefile",
    ".shx": "part of a shapefile",
    ".dbf": "part of a shapefile",
    ".zip": "an archive, perhaps of a shapefile",
    ".gpkg": "a GeoPackage",
    ".kml": "KML",
    ".kmz": "KML",
    ".gpx": "GPX",
}


class Shapes(NamedTuple):
    """All the shapes of one source, by kind."""

    #: (k, 2), which may be empty.
    points: FloatArray
    #: Each is (k, 2).
    lines: list[FloatArray]
    #: Each is its closed outer ring, and then its holes.
    polygons: list[list[FloatArray]]


class _Geometry(NamedTuple):
    """One of ``_KINDS``. A polygon has a path (k, 2) for each ring, and the others have one."""

    kind: str
    paths: list[FloatArray]


def _load(path: PathLike) -> object:
    local_files.check_local(path)
    other_format = _OTHER_FORMATS.get(Path(path).suffix.lower())
    if other_format:
        raise ValueError(f"{path} is {other_format}; convert it with ogr2ogr -f GeoJSON")
    if os.path.isdir(path):
        raise ValueError(f"{path} is a folder; give the name of a GeoJSON file")
    raw = text.read_bytes(path, "give points, lines or polygons as GeoJSON")
    # Only the properties can be outside ASCII, so a wrong code page does no harm.
    content = raw.decode(json.detect_encoding(raw), "replace").rstrip("\0\x1a")
    if not content.strip():
        raise ValueError(f"{path} is empty; save the shapes again as GeoJSON")
    if not content.lstrip().startswith(("{", "[")):
        raise ValueError(
            f"{path} is no GeoJSON{headers.beginning(content)}; give points, lines or polygons "
            "as GeoJSON"
        )
    try:
        return json.loads(content, strict=False)
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"{path} is damaged or is no GeoJSON ({error}); save it again") from None


def _objects(name: str, item: object) -> Iterator[Mapping[str, object]]:
    """Yield a GeoJSON object, and all that are in it."""
    item = getattr(item, "__geo_interface__", item)
    if item is None:  # a feature need not have a geometry
        return
    if isinstance(item, list | tuple):
        for member in item:
            yield from _objects(name, member)
        return
    if not isinstance(item, Mapping) or "type" not in item:
        raise ValueError(
            f"{name} is no GeoJSON: it holds {str(item)[:60]}, where an object with a type belongs"
        )
    yield item
    if str(item["type"]) in _CONTENTS:
        yield from _objects(name, item.get(_CONTENTS[str(item["type"])]))


def _members(name: str, kind: str, coordinates: object) -> Sequence[object]:
    if isinstance(coordinates, np.ndarray):
        coordinates = coordinates.tolist()
    if not isinstance(coordinates, list | tuple):
        raise ValueError(
            f"a {kind} in {name} has {str(coordinates)[:60]!r} where a list of coordinates belongs"
        )
    return coordinates


def _path(name: str, kind: str, positions: object) -> FloatArray:
    """Read a list of positions, without their heights."""
    pairs = []
    for position in _members(name, kind, positions):
        numbers = _members(name, kind, position)
        if len(numbers) < 2:
            raise ValueError(f"a {kind} in {name} has the position {numbers}; give both x and y")
        label = f"a coordinate of a {kind} in {name}"
        pairs.append([checks.number(label, number) for number in numbers[:2]])
    return np.reshape(pairs, (-1, 2))


def _ring(name: str, positions: object) -> FloatArray:
    ring = _path(name, "Polygon", positions)
    if len(np.unique(ring, axis=0)) < 3:
        raise ValueError(f"a Polygon in {name} has a ring of under three corners; remove it")
    if np.array_equal(ring[0], ring[-1]):
        return ring
    return np.vstack([ring, ring[0]])


def _geometry(name: str, kind: str, coordinates: Sequence[object]) -> _Geometry:
    if kind == "Polygon":
        return _Geometry(kind, [_ring(name, positions) for positions in coordinates])
    if kind == "Point":
        return _Geometry(kind, [_path(name, kind, [coordinates])])
    line = _path(name, kind, coordinates)
    if len(line) < 2:
        raise ValueError(f"a LineString in {name} has only one position; make it a Point")
    return _Geometry(kind, [line])


def _geometries(name: str, item: Mapping[str, object]) -> list[_Geometry]:
    """Split a GeoJSON object into simple geometries. Containers and empty ones give none."""
    declared = str(item["type"])
    if declared in _CONTENTS:
        return []
    kind = declared.removeprefix("Multi")
    if kind not in _KINDS:
        raise ValueError(
            f"{name} holds an object of the type {declared!r}; give points, lines or polygons as "
            "GeoJSON"
        )
    coordinates = _members(name, declared, item.get("coordinates"))
    if kind == declared:
        parts = [coordinates]
    else:
        parts = [_members(name, declared, part) for part in coordinates]
    return [_geometry(name, kind, part) for part in parts if part]


def _system_name(name: str, member: object) -> str:
    """Read the member ``crs`` of the format of 2008, which QGIS and ogr2ogr still write."""
    if isinstance(member, str):
        return member
    properties = member.get("properties") if isinstance(member, Mapping) else None
    if isinstance(properties, Mapping):
        for key in "name", "code":
            if key in properties:
                return str(properties[key])
    raise ValueError(
        f"{name} has the crs {str(member)[:80]}; name one by its code, or save the shapes in "
        "longitude and latitude"
    )


def _declared_system(name: str, source: object, objects: list[Mapping[str, object]]) -> str:
    """Return as WKT the coordinate system that the shapes name, or else nothing."""
    names = {_system_name(name, item["crs"]) for item in objects if item.get("crs")}
    of_frame = getattr(source, "crs", None)  # geopandas leaves it out of its GeoJSON
    if of_frame is not None and hasattr(of_frame, "to_wkt"):
        names = {of_frame.to_wkt()}
    systems = {projections.parse_system(name, description) for description in names}
    if len(systems) > 1:
        raise ValueError(f"{name} mixes the coordinate systems {sorted(names)}; convert it to one")
    return systems.pop() if systems else ""


def _vertices(geometries: list[_Geometry]) -> FloatArray:
    return np.vstack([path for geometry in geometries for path in geometry.paths])


def _moved(geometries: list[_Geometry], vertices: FloatArray) -> list[_Geometry]:
    """Give the geometries other vertices, in the order of :func:`_vertices`."""
    lengths = [len(path) for geometry in geometries for path in geometry.paths]
    paths = iter(np.split(vertices, np.cumsum(lengths)[:-1]))
    return [_Geometry(kind, [next(paths) for _ in old]) for kind, old in geometries]


def _touches(path: FloatArray, placement: Placement) -> bool:
    """Whether a path reaches the map, which it may do between two of its vertices."""
    if placement.contains(path).any():
        return True
    starts = path[:-1]
    ends = path[1:]
    low = np.minimum(starts, ends)
    high = np.maximum(starts, ends)
    boxes_overlap = np.all((low <= placement.far_corner) & (high >= placement.corner), axis=1)
    # A segment's line cuts the map if it passes the middle more closely than some corner does.
    normals = (ends - starts)[:, ::-1] * (1, -1)
    from_middle = np.abs(np.sum(normals * (starts - placement.middle), axis=1))
    reach = np.abs(normals) @ (placement.middle - placement.corner)
    return bool(np.any(boxes_overlap & (from_middle <= reach)))


def _encloses(ring: FloatArray, point: FloatArray) -> bool:
    """Whether a ray from the ``point`` towards east crosses the ring an odd number of times."""
    x, y = (ring - point).T
    straddles = (y[:-1] > 0) != (y[1:] > 0)
    is_east = (x[:-1] * y[1:] > x[1:] * y[:-1]) == (y[1:] > y[:-1])
    return bool(np.count_nonzero(straddles & is_east) % 2)


def _is_on_map(geometry: _Geometry, placement: Placement) -> bool:
    if not all(np.isfinite(path).all() for path in geometry.paths):
        return False
    outline = geometry.paths[0]
    if _touches(outline, placement):
        return True
    return geometry.kind == "Polygon" and _encloses(outline, placement.middle)


def _in_map_coordinates(vertices: FloatArray, system: str, placement: Placement) -> FloatArray:
    """Convert from the declared ``system``, or else from degrees if the vertices can be those."""
    if not projections.is_on_earth(placement.crs):
        return vertices
    if projections.is_on_earth(system):
        return projections.onto_map(placement, vertices, system)
    if not system and projections.could_be_degrees(vertices):
        return projections.onto_map(placement, vertices)
    return vertices


def _cause(stray: _Geometry, system: str, placement: Placement) -> str:
    """Say why a geometry, as it was given, may have missed the map."""
    vertices = _vertices([stray])
    (swapped,) = _moved([stray], _in_map_coordinates(vertices[:, ::-1], system, placement))
    if _is_on_map(swapped, placement):
        return "its coordinates seem to be swapped: GeoJSON has longitude or x first, then latitude"
    if _is_on_map(stray, placement):
        return "if it is in the map's coordinates, name their system in the member crs"
    if not projections.is_on_earth(placement.crs):
        return "the map names no coordinate system, so give the shapes in its own coordinates"
    (middle,) = projections.transform(placement.crs, projections.WGS84, placement.middle[None])
    return f"the map's middle is at longitude {middle[0]:.5f} and latitude {middle[1]:.5f}"


def _placed(
    name: str, geometries: list[_Geometry], system: str, placement: Placement
) -> list[_Geometry]:
    """Bring the geometries into a map's coordinates, and refuse any that misses the map."""
    placed = _moved(geometries, _in_map_coordinates(_vertices(geometries), system, placement))
    strays = [
        given
        for given, moved in zip(geometries, placed, strict=True)
        if not _is_on_map(moved, placement)
    ]
    if strays:
        x, y = strays[0].paths[0][0]
        raise ValueError(
            f"the {strays[0].kind} at ({x:.10g}, {y:.10g}) in {name} lies off the map, which has "
            f"{placement.describe()}; {_cause(strays[0], system, placement)}"
        )
    is_in_degrees = bool(system) and projections.unit_of(system) is None
    if is_in_degrees and not projections.is_on_earth(placement.crs):
        checks.warn(
            f"{name} says that it is in degrees, but the map is tied to no place on earth, so the "
            "numbers are taken as the map's own coordinates"
        )
    return placed


def read_shapes(source: object, placement: Placement) -> Shapes:
    """Read shapes into the coordinates of a map. A line or a polygon may jut out of the map.

    ``source`` is the name of a file, a dictionary, or an object with ``__geo_interface__``. Its
    coordinates are longitude and latitude, unless it names another system, they cannot be
    degrees, or the map is tied to no place on earth.
    """
    name = "the GeoJSON"
    if isinstance(source, str | os.PathLike):
        name = str(source)
        source = _load(source)
    objects = list(_objects(name, source))
    geometries = [geometry for item in objects for geometry in _geometries(name, item)]
    if not geometries:
        raise ValueError(f"{name} holds no points, lines or polygons; add one")
    placed = _placed(name, geometries, _declared_system(name, source, objects), placement)
    points = [paths[0] for kind, paths in placed if kind == "Point"]
    lines = [paths[0] for kind, paths in placed if kind == "LineString"]
    polygons = [paths for kind, paths in placed if kind == "Polygon"]
    return Shapes(np.reshape(points, (-1, 2)), lines, polygons)
