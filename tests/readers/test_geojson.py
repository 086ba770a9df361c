"""GeoJSON lands where it belongs on a map, or the message says why not."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st

from wfmor.readers.geojson import read_shapes
from wfmor.readers.placement import Placement

#: By UTM's definition, zone 11 has x = 500 000 at 117° W, and y = 0 on the equator.
UTM = Placement((499_000, -1000), (20, 20), (100, 100), rasterio.CRS.from_epsg(32611).to_wkt())
PLOT = Placement((0, 0), (1, 1), (100, 100))
SQUARE = [[10, 10], [40, 10], [40, 40], [10, 40]]


def shape(kind, coordinates, crs=None):
    named = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return {"type": kind, "coordinates": coordinates, **named}


@pytest.mark.parametrize(
    "source",
    [
        shape("Point", [-117, 0]),
        shape("Point", [-117, 0, 1500], "urn:ogc:def:crs:OGC:1.3:CRS84"),
        shape("Point", [-117, 0], "urn:ogc:def:crs:EPSG::4326"),
        shape("Point", [500_000, 10_000_000], "urn:ogc:def:crs:EPSG::32711"),
        shape("MultiPoint", [[500_000, 0]]),
        SimpleNamespace(__geo_interface__=shape("Point", (-117, 0))),
        SimpleNamespace(
            __geo_interface__=shape("Point", (500_000, 10_000_000)),
            crs=rasterio.CRS.from_epsg(32711),
        ),
    ],
)
def test_one_place_in_many_forms(source):
    np.testing.assert_allclose(read_shapes(source, UTM).points, [[500_000, 0]], atol=1e-3)


def test_a_map_whose_longitudes_run_to_360():
    placement = Placement(
        (246, 46), (0.01, 0.01), (99, 99), rasterio.CRS.from_epsg(4326).to_wkt(), None
    )
    found = read_shapes(shape("Point", [-113.9, 46.8]), placement)
    np.testing.assert_allclose(found.points, [[246.1, 46.8]])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_all_kinds_of_geometry(tmp_path, encoding):
    hole = [[20, 20], [30, 20], [20, 30], [20, 20]]
    geometries = [
        None,
        shape("Point", []),
        shape("MultiPolygon", [[SQUARE, hole]]),
        shape("Polygon", [[[-9, -9], [900, -9], [-9, 900]]]),
        {"type": "GeometryCollection", "geometries": [shape("LineString", [[1, 2, 3], [4, 500]])]},
        shape("MultiLineString", [[[-5, 50], [500, 50]]]),
    ]
    features = [{"type": "Feature", "properties": {"a": "é"}, "geometry": g} for g in geometries]
    content = json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)
    (tmp_path / "s.geojson").write_text(content, encoding)
    points, lines, polygons = read_shapes(tmp_path / "s.geojson", PLOT)
    assert points.shape == (0, 2) and len(polygons) == 2
    assert [line.tolist() for line in lines] == [[[1, 2], [4, 500]], [[-5, 50], [500, 50]]]
    assert [ring.tolist() for ring in polygons[0]] == [[*SQUARE, SQUARE[0]], hole]


@given(st.integers(0, 10_000))
def test_a_line_is_refused_only_if_it_misses_the_map(seed):
    ends = np.random.default_rng(seed).uniform(-150, 250, (2, 2))
    samples = np.linspace(*ends, 20_000)
    source = shape("LineString", ends)
    if np.all((samples >= 0) & (samples <= 100), axis=1).any():
        assert len(read_shapes(source, PLOT).lines) == 1
    else:
        with pytest.raises(ValueError, match="off the map"):
            read_shapes(source, PLOT)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (shape("Point", [0, -117]), "swapped"),
        (shape("Point", [-116, 0]), "off the map.*longitude -117.00000"),
        (shape("Polygon", [SQUARE]), "off the map"),
        (shape("Point", ["-117", "0"]), "real number"),
        (shape("Point", [-117]), "both x and y"),
        (shape("Polygon", SQUARE), "where a list of coordinates belongs"),
        (shape("Polygon", [SQUARE[:2]]), "under three corners"),
        (shape("Circle", [0, 0]), "type 'Circle'"),
        (shape("Point", [0, 0], "EPSG:1"), "unknown coordinate system"),
        ({"type": "FeatureCollection", "features": []}, "holds no points"),
        ({"rings": []}, "is no GeoJSON"),
        ("fire.shp", "is a shapefile"),
    ],
)
def test_bad_shapes(source, message):
    with pytest.raises(ValueError, match=message):
        read_shapes(source, UTM)


@pytest.mark.parametrize(("content", "message"), [("", "is empty"), ('{"type": "Po', "is damaged")])
def test_bad_files(tmp_path, content, message):
    (tmp_path / "s.geojson").write_text(content)
    with pytest.raises(ValueError, match=message):
        read_shapes(tmp_path / "s.geojson", UTM)
