"""Outlines against exact shapes, files as GDAL sees them, and that no write loses a file."""

import json
import os
import re
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import rasterio
import rasterio.features
import rasterio.warp
import xarray

import wfmor
from wfmor import plots
from wfmor.cli import output_checks, parser
from wfmor.files import write_array
from wfmor.plane.case import PlaneCase
from wfmor.plane.dataset import write_dataset
from wfmor.plane.trajectory import PlaneTrajectory
from wfmor.studies.records import write_csv

PIXEL = 30.0
X, Y = np.meshgrid(PIXEL * np.arange(48), PIXEL * np.arange(40), indexing="ij")
CENTRE = np.array([611.0, 577.0])
RADIUS = np.hypot(X - CENTRE[0], Y - CENTRE[1])
UTM = {"origin": (410_015.0, 4_100_015.0), "crs": rasterio.CRS.from_epsg(32611).to_wkt()}
FEET = {"origin": (6.5e6, 1.9e6), "crs": rasterio.CRS.from_epsg(2229).to_wkt(), "unit": 1200 / 3937}
#: GeoTIFF has no code for this projection.
EQUAL_EARTH = {
    "origin": (5e3, 4e6),
    "crs": rasterio.CRS.from_proj4("+proj=eqearth +lon_0=-118 +datum=WGS84").to_wkt(),
}


def synthetic(arrival, end, fuel=1.0, **place):
    """A run with the given arrival. A cone's front moves at 1 m/s."""
    fuel = np.broadcast_to(fuel, X.shape)
    length = tuple(PIXEL * np.array(X.shape))
    case = PlaneCase(length, np.array([0 * X, fuel]), np.array([end]), **place)
    known = np.where((arrival <= end) & (fuel > 0), arrival, np.nan)
    return PlaneTrajectory(case, {"beta": 550.0}, np.zeros(0), known, end, [])


def area(rings):
    total = 0.0
    for ring in rings:
        x, y = (np.array(ring) - ring[0]).T
        total += (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2
    return total


def cross(a, b):
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def assert_valid(polygons):
    """The rings are closed, turn as RFC 7946 says, and neither touch nor cross."""
    rings = [np.array(ring) for polygon in polygons for ring in polygon]
    assert all(len(ring) >= 4 and (ring[0] == ring[-1]).all() for ring in rings)
    for outer, *holes in polygons:
        assert area([outer]) > 0 and all(area([hole]) < 0 for hole in holes)
    starts = np.vstack([ring[:-1] for ring in rings])
    ends = np.vstack([ring[1:] for ring in rings])
    assert len(np.unique(starts, axis=0)) == len(starts)
    along = (ends - starts)[:, None]
    parts = cross(along, starts - starts[:, None]) * cross(along, ends - starts[:, None]) < 0
    assert not (parts & parts.T).any()


def features(run, path, times=None):
    run.save_perimeters(path, times)
    collection = json.loads(path.read_text())
    assert collection.keys() == {"type", "features"}
    return collection["features"]


# Outlines.


@pytest.mark.parametrize("time", [200.0, 333.0, 391.0, 400.0])
def test_the_outline_of_a_cone_is_its_circle_also_at_the_end(time):
    run = synthetic(RADIUS, 400.0)
    (ring,) = run.perimeter(time)
    errors = np.hypot(*(ring - CENTRE).T) - time
    assert np.abs(errors).max() < 0.1 * PIXEL and abs(errors.mean()) < 0.02 * PIXEL
    assert area([ring]) == pytest.approx(np.pi * time**2, rel=0.004)
    assert area([ring]) == pytest.approx(run.burnt_area(time), rel=0.02)


@pytest.mark.parametrize("end", [600.0, 607.0, 615.0, 629.0])
def test_a_straight_front_is_exact_at_the_end(end):
    (ring,) = synthetic(X + 15, end).perimeter()
    assert ring[:, 0].max() == pytest.approx(end - 15, abs=0.01 * PIXEL)
    assert ring.min(axis=0) == pytest.approx([-15, -15]) and ring[:, 1].max() == Y.max() + 15


@pytest.mark.parametrize(("time", "front"), [(620, 605), (630, 615), (640, 615), (5000, 615)])
def test_a_front_stops_on_the_edge_of_a_lake(time, front):
    (ring,) = synthetic(X + 15, time, fuel=X <= 600).perimeter()
    assert ring[:, 0].max() == pytest.approx(front)


@pytest.mark.parametrize("delay", [3000, np.inf])
def test_a_front_that_rests_in_fuel_stands_on_the_edge(delay):
    run = synthetic(np.where(X <= 600, X + 15, X + delay), 5000.0)
    for time in (700, 2000, 3500):
        assert run.perimeter(time)[0][:, 0].max() == pytest.approx(615)


def test_an_observed_perimeter_starts_on_its_edge():
    run = synthetic(np.maximum(X - 315, 0), 100.0)
    for time in (0, 5, 15, 25, 100):
        assert run.perimeter(time)[0][:, 0].max() == pytest.approx(315 + time, abs=0.2)
    disc = synthetic(np.maximum(RADIUS - 300, 0), 100.0)
    assert area(disc.perimeter(0)) == pytest.approx(disc.burnt_area(0) - PIXEL**2 / 2)


@pytest.mark.parametrize("seed", range(4))
def test_rings_are_valid_and_nested_whatever_the_arrival(seed, tmp_path):
    random = np.random.default_rng(seed)
    arrival = np.where(RADIUS < 250, random.integers(0, 6, X.shape), np.inf)
    run = synthetic(arrival, 4.0, fuel=random.random(X.shape) > 0.1, **UTM)
    times = [0, 1, 2.5, 4]
    assert np.all(np.diff([area(run.perimeter(time)) for time in times]) > 0)
    for feature in features(run, tmp_path / "a.geojson", times):
        assert_valid(feature["geometry"]["coordinates"])


# Places.


@pytest.mark.parametrize("place", [UTM, FEET])
def test_points_and_outlines_in_each_kind_of_coordinates(place):
    run = synthetic(RADIUS, 400.0, **place)
    local = np.array([(614.0, 586.0), (-15.0, -15.0), (X.max() + 15, 0.0), (706.0, 404.0)])
    expected = [RADIUS[20, 20], np.nan, np.nan, RADIUS[24, 13]]
    np.testing.assert_array_equal(run.arrival_at(local), expected)
    assert run.arrival_at(local[0]) == expected[0]

    mapped = place["origin"] + local[[0, 3]] / place.get("unit", 1)
    lonlat = np.transpose(rasterio.warp.transform(place["crs"], "EPSG:4326", *mapped.T))
    assert run.arrival_at(mapped, on_map=True).tolist() == [expected[0], expected[3]]
    assert run.arrival_at(lonlat=lonlat).tolist() == [expected[0], expected[3]]
    moved = place["origin"] + run.perimeter()[0] / place.get("unit", 1)
    np.testing.assert_allclose(run.perimeter(on_map=True)[0], moved, rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"points": [(0, 0), (-16, 0)]}, r"\(-16, 0\) is off the map"),
        ({"points": UTM["origin"]}, "on_map=True"),
        ({"points": (0, 0), "on_map": True}, "off the map"),
        ({"points": (1, 2, 3)}, "must be a pair"),
        ({"points": (np.nan, 0)}, "holds nan"),
        ({"lonlat": (37, -118)}, "longitude first"),
        ({"lonlat": (-117, 37)}, "off the map"),
        ({"points": (0, 0), "lonlat": (0, 0)}, "either"),
        ({}, "either"),
    ],
)
def test_bad_points(arguments, message):
    with pytest.raises(ValueError, match=message):
        synthetic(RADIUS, 400.0, **UTM).arrival_at(**arguments)


def across_the_antimeridian():
    (x,), (y,) = rasterio.warp.transform("EPSG:4326", "EPSG:32760", [180], [-17])
    return {"origin": (x - 600, y - 600), "crs": "EPSG:32760"}


@pytest.mark.parametrize(("place", "parts"), [(UTM, 1), (FEET, 1), (across_the_antimeridian(), 2)])
def test_perimeters_cover_the_burnt_pixels_of_the_geotiff(place, parts, tmp_path):
    run = synthetic(RADIUS + 5, 400.0, fuel=np.hypot(X - 750, Y - 600) > 70, **place)
    run.save_arrival(tmp_path / "a.tif")
    nothing, *others = features(run, tmp_path / "a.geojson", [0, 300, 400])
    assert nothing["geometry"]["coordinates"] == [] and nothing["properties"]["area"] == 0
    assert not re.search(r"\.\d{8}", (tmp_path / "a.geojson").read_text())
    for feature, time in zip(others, [300, 400], strict=True):
        assert feature["properties"] == {"time": time, "area": run.burnt_area(time)}
        polygons = feature["geometry"]["coordinates"]
        assert_valid(polygons)
        assert len(polygons) == parts and sum(map(len, polygons)) == parts + 1
        for outer, *_ in polygons:
            assert np.abs(outer).max() <= 180 and np.ptp(outer, axis=0).max() < 0.02
        with rasterio.open(tmp_path / "a.tif") as file:
            shape = rasterio.warp.transform_geom("EPSG:4326", file.crs, feature["geometry"])
            inside = rasterio.features.rasterize([shape], file.shape, transform=file.transform)
            np.testing.assert_array_equal(inside, file.read(1) <= time)


@pytest.mark.parametrize(
    ("place", "name", "times", "message"),
    [
        ({}, "a.geojson", None, "no coordinate system"),
        ({"crs": 'LOCAL_CS["site",UNIT["metre",1]]'}, "a.geojson", None, "no place on earth"),
        (UTM | {"origin": (1e9, 1e9)}, "a.geojson", None, "no place on earth"),
        (UTM, "a.shp", None, "end it in .geojson"),
        (UTM, "a.geojson", [100, 401], "outside the run"),
    ],
)
def test_perimeters_that_are_refused(place, name, times, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        synthetic(RADIUS, 400.0, **place).save_perimeters(tmp_path / name, times)
    assert not os.listdir(tmp_path)


# Datasets.


@pytest.mark.parametrize("place", [UTM, FEET, EQUAL_EARTH, {"origin": (15.0, 15.0)}])
def test_gdal_puts_the_dataset_where_the_geotiff_is(place, tmp_path):
    run = synthetic(RADIUS, 400.0, **place)
    run.save_arrival(tmp_path / "a.tif")
    run.to_xarray().to_netcdf(tmp_path / "a.nc", engine="scipy")
    with rasterio.open(tmp_path / "a.tif") as tiff, rasterio.open(tmp_path / "a.nc") as netcdf:
        assert (
            netcdf.crs == tiff.crs == (place.get("crs") and rasterio.CRS.from_string(place["crs"]))
        )
        np.testing.assert_allclose(netcdf.transform, tiff.transform, rtol=1e-9)
        assert tiff.xy(39, 0) == pytest.approx(place["origin"])
        np.testing.assert_allclose(netcdf.read(1), tiff.read(1), rtol=1e-6)


@pytest.mark.parametrize("fields", [True, False])
def test_a_dataset_has_the_wind_and_the_layout_of_a_gis(fields, tmp_path):
    bare = wfmor.ignition(length=(40, 30), width=3, duration=10)
    case = PlaneCase(bare.length, bare.initial, bare.times, **UTM)
    run = case.solve(wind=lambda t: (0.002 * t, 0.01), fields=fields)
    write_dataset(tmp_path / "a.nc", run.to_xarray())
    data = xarray.load_dataset(tmp_path / "a.nc", engine="scipy")
    assert data.t[-1] == 10 and np.allclose(data.wind_x, 0.002 * data.t)
    assert data.arrival.dims == ("y", "x") and data.x[0] == UTM["origin"][0]
    assert data.coords[data.arrival.grid_mapping].crs_wkt == UTM["crs"]
    name = "temperature" if fields else "arrival"
    with rasterio.open(f"netcdf:{tmp_path / 'a.nc'}:{name}") as file:
        assert (file.width, file.height, file.crs.to_epsg()) == (80, 60, 32611)
        last = run.temperature[..., -1] if fields else run.arrival
        np.testing.assert_array_equal(file.read(file.count), last.T[::-1])
    unplaced = bare.solve(wind=lambda t: (0.002 * t, 0.01), fields=fields).to_xarray()
    assert unplaced.arrival.dims == ("x", "y") and unplaced.wind_x[-1] == pytest.approx(0.02)


# Losing nothing.


@contextmanager
def disk_with_room_for(size):
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def save_figure(_, path):
    ax = plots.panels()
    ax.set_axis_off()
    try:
        plots.save(ax, path)
    finally:
        plots.style.plt.close(ax.figure)


WRITERS = {
    "a.tif": PlaneTrajectory.save_arrival,
    "a.geojson": PlaneTrajectory.save_perimeters,
    "a.npz": PlaneTrajectory.save,
    "a.nc": lambda run, path: write_dataset(path, run.to_xarray()),
    "a.npy": lambda run, path: write_array(path, run.arrival),
    "a.csv": lambda _, path: write_csv(path, [{"beta": 550.0}]),
    "a.png": save_figure,
    "a.pdf": save_figure,
    "a.svg": save_figure,
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_full_disk_raises_and_keeps_the_old_files(name, tmp_path):
    run = synthetic(RADIUS, 400.0, **EQUAL_EARTH)
    WRITERS[name](run, tmp_path / name)
    old = contents(tmp_path)
    size = len(old[tmp_path / name])
    for room in (size // 2, size - 1):
        with pytest.raises(OSError, match=name), disk_with_room_for(room):
            WRITERS[name](run, tmp_path / name)
        assert contents(tmp_path) == old


def test_side_files_follow_their_geotiff(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    others = {"a.prj", "a.aux", "a.png", "a.wld", "b.tif.ovr"}  # a.wld may be that of a.png
    for name in {"a.tif.ovr", "a.tif.MSK", "a.tif.aux.xml", "a.tfw"} | others:
        Path(name).write_text("old")
    synthetic(RADIUS, 400.0, **EQUAL_EARTH).save_arrival("a.tif")
    assert set(os.listdir()) == {"a.tif", "a.tif.aux.xml"} | others
    Path("a.png").unlink()
    synthetic(RADIUS, 400.0, **UTM).save_arrival("a.tif")
    assert set(os.listdir()) == {"a.tif", "a.prj", "a.aux", "b.tif.ovr"}

    Path("link.tif").symlink_to("a.tif")
    synthetic(RADIUS, 400.0, **EQUAL_EARTH).save_arrival("link.tif")
    for name in ("a.tif", "link.tif"):
        with rasterio.open(name) as file:
            assert "Equal Earth" in file.crs.to_wkt()


def test_a_geotiff_replaces_only_a_file_and_takes_no_other_formats_name(tmp_path):
    run = synthetic(RADIUS, 400.0)
    os.mkfifo(tmp_path / "pipe.tif")
    for name, message in [("pipe.tif", "a pipe"), ("", "a folder"), ("a.npz", "end it in .tif")]:
        with pytest.raises(ValueError, match=message):
            run.save_arrival(tmp_path / name)
    assert os.listdir(tmp_path) == ["pipe.tif"] and (tmp_path / "pipe.tif").is_fifo()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("train --fuel site.npz -o site.npz", "named twice"),
        ("train --fuel site.npz --classes a.csv -o ./out/../a.csv", "named twice"),
        ("simulate --fuel site.npz -o link.npz", "named twice"),
        ("simulate --fuel link.npz -o hard.npz", "named twice"),
        ("simulate --wind a.csv -o a.csv", "named twice"),
        ("simulate -o new.png --plot new.png", "named twice"),
        ("simulate --fuel map.asc -o map.prj", "side file"),
        ("simulate --fuel map.tif -o map.tif.aux.xml", "side file"),
        ("simulate --fuel map.tif.ovr --arrival map.tif", "side file"),
        ("simulate --fuel mosaic.vrt --arrival map.tif", "named twice"),
        ("simulate --fuel out -o out/hdr.adf", "named twice"),
        ("predict site.npz -o link.npz", "named twice"),
        ("forecast site.npz a.csv -o a.csv", "named twice"),
        ("decompose a.csv --paths site.npz -o site.npz", "named twice"),
        ("decompose a.csv --x a-modes.npz", "named twice"),
        ("benchmark -o new.png --plot new.png", "named twice"),
        ("sweep --fuel out/sweep-model.npz --length 80 80 -o out", "named twice"),
        ("sweep --fuel out/results.csv --length 80 80 -o out", "named twice"),
    ],
)
def test_no_command_harms_an_input(run, line, message):
    Path("out").mkdir()
    for name in ("site.npz", "a-modes.npz", "out/sweep-model.npz"):
        np.savez(name, fuel=np.ones((8, 8)))
    for name in ("a.csv", "out/results.csv", "map.asc", "map.prj", "map.tif", "map.tif.ovr"):
        np.savetxt(name, np.ones((8, 8)), delimiter=",")
    Path("out/hdr.adf").touch()
    Path("mosaic.vrt").write_text(
        "<VRTDataset><SourceFilename>map.tif</SourceFilename></VRTDataset>"
    )
    Path("link.npz").symlink_to("site.npz")
    Path("hard.npz").hardlink_to("site.npz")
    before = contents(".")
    code, _, error = run(line)
    assert code == 2 and message in error and contents(".") == before


def test_an_output_may_be_named_after_a_setting(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("ignition", "551"):
        Path(name).write_text("an earlier run")
        line = f"simulate --case ignition --beta 551 -o {name}"
        output_checks.check_outputs(parser().parse_args(line.split()))


def test_every_option_that_names_a_file_is_known_as_input_or_output():
    """An option that the checks do not know is an input to them, so a new output must be listed."""
    inputs = {"file", "initial", "fuel", "classes", "model", "landscape", "ignition"}
    (commands,) = parser()._subparsers._group_actions
    options = [option for command in commands.choices.values() for option in command._actions]
    files = {option.dest for option in options if option.metavar == "FILE"}
    assert files - inputs <= set(output_checks.OUTPUT_OPTIONS)
    assert not files & output_checks.NEVER_FILES
