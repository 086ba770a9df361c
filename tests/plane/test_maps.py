"""What people bring to the plane, and take away."""

from pathlib import Path

import numpy as np
import pytest
import rasterio
from PIL import Image
from scipy.io import savemat

import wfmor

#: As on paper: 8 rows from north to south, 10 columns from west to east, in pixels of 10 m.
PICTURE = np.ones((8, 10))
PICTURE[0, :3] = 0.5
PICTURE[7, 9] = 0.25
PICTURE[1, 8] = np.nan
WEST = 500_000
NORTH = 4_100_080


def write_raster(name, values, crs="EPSG:32611", pixel=10, down=-1, west=WEST, north=NORTH):
    transform = rasterio.Affine(pixel, 0, west, 0, down * pixel, north - 8 * pixel * (down > 0))
    layout = {"width": 10, "height": 8, "count": 1, "dtype": "float32", "nodata": -9999}
    driver = "AAIGrid" if name.endswith("asc") else "GTiff"
    with rasterio.open(name, "w", driver, crs=crs, transform=transform, **layout) as file:
        file.write(np.nan_to_num(values[::-down], nan=-9999), 1)


@pytest.fixture
def maps(run):
    for name in ("map.tif", "map.asc"):
        write_raster(name, PICTURE)
    write_raster("south-up.tif", PICTURE, down=1)
    write_raster("feet.tif", PICTURE, "EPSG:2229", pixel=10 / 0.3048006096)
    write_raster("codes.tif", 100 + 4 * PICTURE)
    write_raster("degrees.tif", PICTURE, "EPSG:4326", 1e-4, west=-118, north=37)
    write_raster("degrees.asc", PICTURE, None, 1e-4, west=-118, north=37)
    np.save("map.npy", PICTURE)
    np.savez("axes.npz", fuel=PICTURE[::-1], x=np.arange(10) * 10, y=np.arange(8) * 10)
    savemat("map.mat", {"grass": PICTURE})
    np.savetxt("map.csv", np.nan_to_num(PICTURE, nan=-9999), delimiter=";", header="My map")
    Path("classes.csv").write_text("code,share (%),name\n101,25,a\n102,50,b\n104,100,c\n")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in ("map.tif", "map.asc", "south-up.tif", "feet.tif", "axes.npz")),
        *((name, {"length": (100, 80)}) for name in ("map.npy", "map.mat", "map.csv")),
        ("codes.tif", {"classes": "classes.csv"}),
        ("codes.tif", {"classes": {101: 0.25, 102: 0.5, 104: 1}}),
    ],
)
def test_north_is_up(maps, name, options):
    case = wfmor.ignition(fuel=name, **options)
    assert case.cells == (200, 160)
    expected = np.kron(np.nan_to_num(PICTURE), np.ones((20, 20)))[::-1].T
    np.testing.assert_allclose(case.initial[1], expected, atol=1e-6)


def test_resampling_keeps_the_fuel(maps):
    fuel = wfmor.ignition(fuel="map.tif", cells=(135, 108)).initial[1]
    assert fuel.mean() == pytest.approx(np.nan_to_num(PICTURE).mean()) and len(np.unique(fuel)) > 4


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("codes.tif", {}, "codes 101, 102, 104, and no fraction"),
        ("codes.tif", {"classes": {101: 1, 102: 1}}, "codes 104, and no fraction"),
        ("degrees.tif", {}, "in degrees"),
        ("degrees.asc", {}, "in degrees"),
        ("map.npy", {}, "give its length"),
        ("map.tif", {"length": (50, 40)}, "measures 100 × 80"),
    ],
)
def test_bad_maps(maps, name, options, message):
    with pytest.raises(ValueError, match=message):
        wfmor.ignition(fuel=name, **options)


@pytest.mark.parametrize("name", ["map.tif", "map.asc"])
def test_a_north_wind_drives_the_fire_south_on_the_map(run, maps, name):
    Path("wind.csv").write_text("time (min),speed,direction\n0,0.2,360\n2,0.2,0\n")
    line = f"simulate --fuel {name} --wind wind.csv --center {WEST + 30} {NORTH - 25} --width 4 -q"
    code, text, error = run(f"{line} --duration 60 --arrival a.tif --plot a.png --animation a.gif")
    assert (code, error) == (0, "") and "100 m east by 80 m north" in text
    with rasterio.open("a.tif") as ours, rasterio.open(name) as theirs:
        assert ours.bounds == theirs.bounds and ours.crs.to_epsg() == 32611
        points = [(WEST + 30, NORTH - 25 + north) for north in (0, -25, 15)]
        spark, south, north = (value.item() for value in ours.sample(points))
    assert spark < 10 < south < 60 and np.isnan(north)
    assert Image.open("a.gif").n_frames == 21 and Image.open("a.png").format == "PNG"


def test_sparks_and_lines_from_the_command_line(run):
    sparks = "--center 20 20 --center 80 20 --line 20 60 50 60 80 50"
    assert (
        run(f"simulate --length 100 80 {sparks} --width 3 --times 8 --wind 0 0.01 -o r.npz")[0] == 0
    )
    found = wfmor.load("r.npz")
    assert len(found.perimeter()) == 3 and found.parameters["wind"] == (0, 0.01)
    assert found.case.initial[0][[40, 70, 130], [40, 120, 110]] == pytest.approx(1200)
