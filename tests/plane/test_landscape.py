"""Landscapes, against the plane that the other tests hold to SciPy, and against geometry."""

import json
import pickle
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import rasterio
import rasterio.warp
import xarray
from PIL import Image

import wfmor
from wfmor.studies import synthetic_landscape

UTM = "EPSG:32611"
WEST, SOUTH = 410_000, 4_100_000


def write_map(name, fuel, crs=UTM, corner=(WEST, SOUTH), pixel=(30, 30)):
    n_x, n_y = fuel.shape
    transform = rasterio.Affine(pixel[0], 0, corner[0], 0, -pixel[1], corner[1] + n_y * pixel[1])
    with rasterio.open(name, "w", "GTiff", n_x, n_y, 1, crs, transform, "float32") as file:
        file.write(fuel.T[::-1].astype("float32"), 1)
    return name


def to_crs(source, target, x, y):
    (x,), (y,) = rasterio.warp.transform(source, target, [x], [y])
    return x, y


def mismatch(ours, exact):
    return np.sum(np.isfinite(ours) != np.isfinite(exact)) / np.isfinite(exact).sum()


def veering(t):
    return 0.1 * np.cos(t / 150), 0.1 * np.sin(t / 150)


@pytest.fixture(scope="module")
def patches():
    """24 × 20 pixels of 12 m, with bare and thin ones."""
    fuel = np.random.default_rng(3).choice([0, 0.6, 0.8, 0.9, 1, 1], (24, 20))
    fuel[6:10, 5:9] = 1
    return fuel


def on_a_plane(fuel, per_pixel, pixel, **options):
    """The arrival on cells that divide the pixels, from a spark at (96, 84)."""
    dx = pixel / per_pixel
    cells = np.kron(fuel, np.ones((per_pixel, per_pixel)))
    length = np.multiply(fuel.shape, pixel)
    case = wfmor.ignition(fuel=cells, length=length, center=(96 - dx / 2, 84 - dx / 2), times=[400])
    return case.solve(fields=False, **options).arrival


@pytest.mark.parametrize("per_pixel", [12, 15])
def test_a_pixel_has_the_median_of_its_cells(patches, per_pixel):
    cells = on_a_plane(patches, per_pixel, 12, wind=veering)
    blocks = np.nan_to_num(cells, nan=np.inf).reshape(24, per_pixel, 20, per_pixel)
    exact = np.median(blocks, axis=(1, 3))
    land = wfmor.landscape(patches, pixel=12, center=(96, 84), duration=400)
    ours = land.solve(wind=veering, spacing=12 / per_pixel, tolerance=1e-4).arrival
    assert np.isfinite(exact).sum() > 50
    np.testing.assert_allclose(ours, np.where(exact < np.inf, exact, np.nan), atol=0.1)


@pytest.mark.parametrize("pixel", [0.5, 1, 3])
def test_small_pixels_are_interpolated(patches, pixel):
    exact = on_a_plane(patches, 24, 12, wind=veering)
    merged = round(pixel / 0.5)
    blocks = np.nan_to_num(exact, nan=np.inf).reshape(576 // merged, merged, -1, merged)
    exact = np.median(blocks, axis=(1, 3))
    fuel = np.kron(patches, np.ones((24 // merged,) * 2))
    run = wfmor.landscape(fuel, pixel=pixel, center=(96, 84), duration=400).solve(wind=veering)
    assert mismatch(run.arrival, exact) < 0.02
    assert np.nanmedian(np.abs(run.arrival - exact)) < 1


@pytest.mark.parametrize("wind", [(0, 0), (0.15, 0.05)])
def test_its_own_cells_err_by_about_a_percent(wind):
    codes = synthetic_landscape.class_codes(70, seed=5)
    land = wfmor.landscape(codes, classes=synthetic_landscape.CLASSES, pixel=30, duration=1800)
    exact = land.solve(wind=wind, spacing=1.0, tolerance=1e-3).arrival
    assert np.isfinite(exact).sum() > 150
    assert mismatch(land.solve(wind=wind).arrival, exact) < 0.012


def test_cores_and_the_duration_change_nothing(patches):
    land = wfmor.landscape(patches, pixel=30, center=(240, 210), duration=900)
    one = land.solve(wind=(0.02, 0.02), workers=1).arrival
    np.testing.assert_array_equal(land.solve(wind=(0.02, 0.02), workers=3).arrival, one)
    short = land.solve(wind=(0.02, 0.02), times=[600]).arrival
    np.testing.assert_array_equal(short[one < 590], one[one < 590])


def test_edges_are_open():
    fuel = np.ones((20, 16))
    with pytest.warns(wfmor.ModelWarning, match=r"map's east edge at \(195, [78]5\) by t = "):
        run = wfmor.landscape(fuel, pixel=10, center=(170, 80), duration=400).solve(wind=(0.2, 0))
    assert np.isnan(run.arrival[:12]).all()
    bare_beyond = np.pad(fuel, ((0, 30), (0, 0)))
    land = wfmor.landscape(bare_beyond, pixel=10, center=(170, 80), duration=400)
    np.testing.assert_array_equal(land.solve(wind=(0.2, 0)).arrival[:20], run.arrival)


def test_a_fire_that_reaches_no_data_warns():
    fuel = np.ones((30, 30))
    fuel[18:] = np.nan
    with pytest.warns(wfmor.ModelWarning, match=r"no data at \(175, 1[45]5\)"):
        run = wfmor.landscape(fuel, pixel=10, duration=200).solve()
    assert np.isnan(run.arrival[18:]).all()


@pytest.mark.parametrize(
    ("crs", "pixel"),
    [
        ("EPSG:3857", (20, 20)),
        ("EPSG:4326", (2e-4, 1e-4)),
        ("EPSG:4087", (15, 12)),
        ("+proj=utm +zone=32 +datum=WGS84 +units=ft", (30, 30)),
    ],
)
def test_a_calm_fire_is_round_on_the_ground_in_any_projection(tmp_path, crs, pixel):
    middle = np.array(to_crs("EPSG:4326", crs, 9.0, 60.0))
    name = write_map(
        tmp_path / "m.tif", np.ones((80, 80)), crs, middle - np.multiply(pixel, 40), pixel
    )
    run = wfmor.landscape(name, lonlat=(9.0, 60.0), duration=600).solve()
    plain = wfmor.landscape(np.ones((80, 80)), pixel=10, duration=600).solve()
    (ring,) = run.perimeter(550)
    on_ground = rasterio.warp.transform(crs, "+proj=aeqd +lon_0=9 +lat_0=60 +datum=WGS84", *ring.T)
    radius = np.hypot(*(plain.perimeter(550)[0] - 400).T).mean()
    np.testing.assert_allclose(np.hypot(*on_ground), radius, atol=1.0)
    assert run.burnt_area() == pytest.approx(plain.burnt_area(), rel=0.02)


def test_a_north_wind_blows_due_south_on_a_turned_map(tmp_path):
    middle = np.array(to_crs("EPSG:4326", "EPSG:5070", -122.0, 39.0))
    name = write_map(tmp_path / "m.tif", np.ones((100, 100)), "EPSG:5070", middle - 500, (10, 10))
    (tmp_path / "w.csv").write_text("time,WS (m/s),WD\n0,10,N\n")
    run = wfmor.landscape(name, duration=600).solve(
        wind=wfmor.read_wind(tmp_path / "w.csv", scale=0.02)
    )
    i, j = np.nonzero(np.isfinite(run.arrival))
    local = "+proj=aeqd +lon_0=-122 +lat_0=39 +datum=WGS84"
    east, north = to_crs("EPSG:5070", local, run.x[i].mean(), run.y[j].mean())
    assert np.degrees(np.arctan2(east, north)) % 360 == pytest.approx(180, abs=1)


def circle(radius, middle=(300, 300)):
    angles = np.linspace(0, 2 * np.pi, 61)
    return (middle + radius * np.c_[np.cos(angles), np.sin(angles)]).tolist()


def radius_of(run, time):
    return np.hypot(*(run.perimeter(time)[0] - 300).T).mean()


@pytest.mark.parametrize("pixel", [2, 10])
def test_a_perimeter_has_burnt_inside_and_goes_on_as_the_fire_did(pixel):
    fuel = np.ones((600 // pixel,) * 2)
    whole = wfmor.landscape(fuel, pixel=pixel, duration=800).solve()
    radius = radius_of(whole, 400)
    seen = {"type": "Polygon", "coordinates": [circle(radius)]}
    run = wfmor.landscape(fuel, pixel=pixel, ignition=seen, duration=400).solve()
    outside_by = np.hypot(run.x[:, None] - 300, run.y - 300) - radius
    assert np.all(run.arrival[outside_by < -1] == 0)
    assert not np.any(run.arrival[outside_by > 1] == 0)
    lag = radius_of(whole, 750) - radius_of(run, 350)  # the front needs a moment to form
    assert 0 < lag < 2.5


@pytest.mark.parametrize("south", [300, 300.9])
def test_a_thin_polygon_is_lit_as_a_line(south):
    ring = [(200, south), (400, south), (400, south + 1), (200, south + 1)]
    options = {"pixel": 5, "duration": 200}
    with pytest.warns(wfmor.ModelWarning, match="under 5 m thick"):
        shape = {"type": "Polygon", "coordinates": [ring]}
        land = wfmor.landscape(np.ones((120, 120)), ignition=shape, **options)
    line = wfmor.landscape(np.ones((120, 120)), line=[(200, 300), (400, 300)], **options)
    assert land.solve().burnt_area() == pytest.approx(line.solve().burnt_area(), rel=0.05)


@pytest.mark.parametrize(
    ("fuel", "heat_loss", "duration", "spacing"),
    [(0.63, 4.8372e-5, 1500, 0.5), (0.45, 2e-5, 1500, 0.67), (0.15, 0, 6000, None)],
)
def test_slow_fronts_keep_the_faint_heat_ahead_of_them(fuel, heat_loss, duration, spacing):
    land = wfmor.landscape(np.full((150, 150), fuel), pixel=4, duration=duration, spacing=spacing)
    exact = land.solve(heat_loss=heat_loss, tolerance=1e-4).arrival
    assert mismatch(land.solve(heat_loss=heat_loss).arrival, exact) < 0.01


def test_maps_that_one_scale_and_one_north_cannot_serve(tmp_path):
    name = write_map(tmp_path / "m.tif", np.ones((30, 300)), "EPSG:4326", (20, 63), (0.01, 0.01))
    with pytest.warns(wfmor.ModelWarning, match="scale changes by 5"):
        wfmor.landscape(name, center=[(20.1, 63.05), (20.1, 65.95)])
    corner = to_crs("EPSG:4326", "EPSG:2065", 15, 50)
    with pytest.raises(ValueError, match="as in a mirror"):
        wfmor.landscape(write_map(tmp_path / "m.tif", np.ones((9, 9)), "EPSG:2065", corner))


def test_an_island_in_a_perimeter_burns_from_its_shore():
    seen = {"type": "Polygon", "coordinates": [circle(150), circle(60)]}
    run = wfmor.landscape(np.ones((60, 60)), pixel=10, ignition=seen, duration=400).solve()
    ash, shore, middle = run.arrival_at([(400, 301), (345, 301), (301, 301)])
    assert ash == 0 < shore < middle < 400


def test_points_lines_and_longitudes_light_the_same_places(tmp_path):
    name = write_map(tmp_path / "m.tif", np.ones((40, 30)))
    point = (WEST + 255, SOUTH + 465)
    line = [(WEST + 705, SOUTH + 225), (WEST + 705, SOUTH + 645)]
    exact = wfmor.landscape(name, center=point, line=line, duration=200).solve()
    assert np.all(exact.arrival_at([point, *line, np.mean(line, axis=0)]) < 20)
    lonlat, *ends = (to_crs(UTM, "EPSG:4326", *place) for place in [point, *line])
    shape = {"type": "LineString", "coordinates": ends}
    (tmp_path / "s.geojson").write_text(json.dumps(shape))
    land = wfmor.landscape(name, lonlat=lonlat, ignition=tmp_path / "s.geojson", duration=200)
    np.testing.assert_allclose(land.solve().arrival, exact.arrival, atol=0.01)


def test_a_radius_reads_only_its_part_of_a_huge_map(tmp_path):
    transform = rasterio.Affine(30, 0, 0, 0, -30, 2e6)
    layout = {"tiled": True, "sparse_ok": True}
    name = tmp_path / "state.tif"
    with rasterio.open(name, "w", "GTiff", 20000, 20000, 1, 5070, transform, "uint8", **layout):
        pass
    with pytest.raises(
        ValueError, match="past the limit of 25,000,000; give a radius of under 75,0"
    ):
        wfmor.landscape(name, classes={0: 1})
    tracemalloc.start()
    land = wfmor.landscape(name, classes={0: 1}, center=(300_015, 1_700_015), radius=600)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1e6 and land.cells == (41, 41)
    assert (land.x[20], land.y[20]) == (300_015, 1_700_015)


@pytest.mark.parametrize(
    ("fuel", "options", "parameters", "message"),
    [
        (np.pad(np.zeros((5, 5)), 8, constant_values=1), {}, {}, r"\(315, 315\) is on ground with"),
        (np.zeros((9, 9)), {}, {}, "no fuel anywhere"),
        (np.zeros((9, 9)), {"line": [(50, 50), (90, 90)]}, {}, "no fuel anywhere"),
        (np.eye(21), {"center": (315, 315), "line": [(45, 400), (45, 500)]}, {}, r"\(45, 400\) is"),
        (np.ones((61, 21)), {"spacing": 1.5}, {"wind": (2, 0)}, "far below a measured speed"),
        (
            np.zeros((21, 21)),
            {"ignition": {"type": "Polygon", "coordinates": [circle(60)]}},
            {},
            "hold no pixel",
        ),
        (np.ones((9, 9)), {"pixel": 500}, {}, "not half of any pixel of 500 m"),
        (np.ones((21, 21)), {}, {"spacing": 5}, "cells of 5 m are too coarse"),
        (np.ones((21, 21)), {"spacing": 5}, {}, "cells of 5 m are too coarse"),
    ],
)
def test_doubtful_runs_warn(fuel, options, parameters, message):
    with pytest.warns(wfmor.ModelWarning, match=message):
        wfmor.landscape(fuel, **{"pixel": 30, "duration": 100} | options).solve(**parameters)


@pytest.mark.parametrize(
    ("options", "parameters", "message"),
    [
        ({"center": (100, 100)}, {}, "does not lie on the map, which has x from 410000 to 410600"),
        ({"center": (SOUTH + 99, WEST + 99)}, {}, "give x first"),
        ({"center": (-118.009, 37.044)}, {}, "give it as lonlat"),
        ({"lonlat": (37.044, -118.009)}, {}, "give the longitude first"),
        ({"lonlat": (-117, 37)}, {}, r"its middle is at \(-118.00"),
        ({"line": [(WEST, SOUTH)]}, {}, "two points or more"),
        ({"pixel": 30}, {}, "leave pixel out"),
        ({"radius": -1}, {}, "radius must be greater than 0"),
        ({"duration": 9, "times": [9]}, {}, "not both"),
        ({}, {"wind": (5, 0)}, "far below a measured speed"),
        ({}, {"diffusivity": 0}, "has no front"),
        ({}, {"fields": True}, "keeps only the arrival"),
        ({}, {"spacing": 0}, "spacing must be greater than 0"),
        ({}, {"spacing": 30}, "under half a cell"),
        ({}, {"times": [1e8]}, "steps, past the limit"),
    ],
)
def test_bad_input(tmp_path, options, parameters, message):
    name = write_map(tmp_path / "m.tif", np.ones((20, 20)))
    with pytest.raises(ValueError, match=message):
        wfmor.landscape(name, **options).solve(**parameters)


def test_a_map_without_coordinates_needs_its_pixel():
    with pytest.raises(ValueError, match="give pixel"):
        wfmor.landscape(np.ones((9, 9)))
    with pytest.raises(ValueError, match="no place on earth"):
        wfmor.landscape(np.ones((9, 9)), pixel=30, lonlat=(9, 60))


def test_an_ensemble_counts_its_members(patches):
    land = wfmor.landscape(patches, pixel=30, center=(240, 210), duration=600)
    members = {"beta": [540, 580, 560], "wind": [(0.05, 0), (0, 0.05), veering]}
    runs = [land.solve(beta=beta, wind=wind) for beta, wind in zip(*members.values(), strict=True)]
    ensemble = land.ensemble(**members)
    for time in (300, 600):
        exact = np.mean([run.arrival <= time for run in runs], axis=0)
        np.testing.assert_allclose(ensemble.probability(time), exact)
    assert ensemble.areas.tolist() == [run.burnt_area() for run in runs]


def test_runs_are_saved_and_version_3_still_opens(tmp_path):
    kept = wfmor.load(Path(__file__).parents[1] / "formats/landscape-trajectory-v3.npz")
    run = kept.case.solve(**kept.parameters)
    assert kept.burnt_area(0) > 0 and rasterio.CRS.from_wkt(kept.case.crs).to_epsg() == 5070
    np.testing.assert_allclose(run.arrival, kept.arrival, atol=1)
    run.save(tmp_path / "run.npz")
    for again in (wfmor.load(tmp_path / "run.npz"), pickle.loads(pickle.dumps(run))):
        np.testing.assert_array_equal(again.arrival, run.arrival)
        assert again.case.placement == run.case.placement


def test_the_command_writes_files_that_lie_on_the_map(run):
    synthetic_landscape.write_map("m.tif", synthetic_landscape.class_codes(60))
    Path("c.csv").write_text("code,fraction\n0,0\n1,1\n2,0.9\n3,0.75\n4,0.55\n")
    Path("w.csv").write_text("date,WS (mph),WD\n2024-07-02 14:00,9,SW\n2024-07-02 15:00,12,W\n")
    fire = "simulate --landscape m.tif --classes c.csv --radius 600 --wind w.csv -q"
    outputs = "--arrival a.tif --perimeters f.geojson --dataset f.nc --plot f.png --animation f.gif"
    code, text, error = run(f"{fire} --wind-scale 0.02 --times 450 900 {outputs}")
    assert (code, error) == (0, "") and "40 x 40 pixels of 30 by 30 m" in text

    wind = wfmor.read_wind("w.csv", scale=0.02)
    land = wfmor.landscape("m.tif", classes="c.csv", radius=600, duration=900)
    exact = land.solve(wind=wind)
    with rasterio.open("m.tif") as theirs:
        for name in ("a.tif", "netcdf:f.nc:arrival"):
            with rasterio.open(name) as ours:
                assert ours.crs.to_epsg() == 5070
                assert ours.transform == theirs.transform @ rasterio.Affine.translation(10, 10)
                np.testing.assert_allclose(ours.read(1)[::-1].T, exact.arrival, rtol=1e-6)
    with xarray.open_dataset("f.nc") as data:
        assert data.arrival.sel(x=exact.x[21], y=exact.y[20]) == exact.arrival[21, 20]
    features = json.loads(Path("f.geojson").read_text())["features"]
    assert [f["properties"]["area"] for f in features] == [exact.burnt_area(t) for t in (450, 900)]
    assert Image.open("f.gif").n_frames > 9 and Image.open("f.png").format == "PNG"

    many = "--wind-scale 0.01 0.02 --beta 540:580:2 --duration 900"
    code, text, error = run(f"{fire} {many} --probability p.tif --plot p.png")
    assert (code, error) == (0, "") and "4 members" in text
    slow = wfmor.read_wind("w.csv", scale=0.01)
    chance = land.ensemble(beta=[540, 540, 580, 580], wind=[slow, wind] * 2).probability()
    with rasterio.open("p.tif") as ours:
        np.testing.assert_array_equal(ours.read(1)[::-1].T, chance)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--landscape m.tif --length 90 90", "leave out --length"),
        ("--radius 90", "--radius is for a landscape"),
        ("--landscape m.tif --arrival m.tif", "named twice"),
        ("--landscape m.tif --beta 540 560 --probability m.tif", "named twice"),
        ("--landscape m.tif --beta 540 560", "one run takes one beta"),
        ("--landscape m.tif --probability p.tif", "needs several members"),
        (
            "--landscape m.tif --beta 540 560 --probability p.tif -o r.npz",
            "--output is for one run",
        ),
        ("--landscape m.tif --scheduler nowhere", "add --probability"),
        ("--beta 540 560 --case ignition --probability p.tif", "needs a plane or a landscape"),
        ("--length 90 90 --perimeters f.geojson", "has no coordinate system"),
    ],
)
def test_bad_commands(run, options, message):
    write_map("m.tif", np.ones((20, 20)))
    code, _, error = run(f"simulate {options}")
    assert code == 2 and message in error
