"""Maps and sparks on a plane: nothing is turned, stretched or moved in silence."""

import numpy as np
import pytest
import rasterio
import xarray

import wfmor


def raster(folder, crs, west, north, pixels=10, pixel=10):
    transform = rasterio.Affine(pixel, 0, west, 0, -pixel, north)
    layout = {
        "crs": crs,
        "transform": transform,
        "dtype": "uint8",
        "tiled": True,
        "sparse_ok": True,
    }
    rasterio.open(folder / "m.tif", "w", "GTiff", pixels, pixels, 1, **layout).close()
    return folder / "m.tif"


def north_up(values):
    axis = 0.5 * np.arange(len(values))
    return xarray.DataArray(values.T[::-1], {"y": axis[::-1], "x": axis})


def test_square_data_arrays_are_oriented():
    fuel, heat = np.random.default_rng(0).random((2, 40, 40))
    for length in None, (20, 20):
        case = wfmor.fire(north_up(heat), north_up(fuel), length=length)
        np.testing.assert_array_equal(case.initial, [heat, fuel])
    with pytest.warns(wfmor.ModelWarning, match="fuel has none"):
        wfmor.fire(north_up(heat), fuel, length=(20, 20))
    elsewhere = north_up(heat).assign_coords(x=100 + 0.5 * np.arange(40))
    with pytest.raises(ValueError, match="not where the fuel map lies"):
        wfmor.fire(elsewhere, north_up(fuel))
    with pytest.raises(ValueError, match="needs its length"):
        wfmor.fire(heat, fuel)


def test_masked_cells_do_not_burn_and_booleans_do():
    is_lake = np.arange(1600).reshape(40, 40) < 100
    codes = np.ma.array(np.ones((40, 40), int), mask=is_lake)
    for fuel, classes in (codes, {0: 0.7, 1: 1}), (codes, None), (~is_lake, None):
        case = wfmor.ignition(fuel=fuel, classes=classes, width=2)
        np.testing.assert_array_equal(case.fuel, ~is_lake)


def test_a_band_is_chosen():
    bands = xarray.concat([north_up(np.full((40, 40), value)) for value in (0.2, 0.7)], "band")
    assert wfmor.ignition(fuel=bands, band=2, width=2).fuel.mean() == pytest.approx(0.7)
    assert wfmor.fire(np.zeros((40, 40)), bands, band=1).fuel.mean() == pytest.approx(0.2)
    with pytest.raises(ValueError, match="for planes"):
        wfmor.ignition(band=2)


def test_large_maps_and_those_in_degrees_are_for_a_landscape(tmp_path):
    with pytest.raises(ValueError, match="cells are past the limit.*wfmor.landscape.*radius"):
        wfmor.ignition(fuel=raster(tmp_path, "EPSG:5070", 0, 2e6, pixels=20_000))
    with pytest.raises(ValueError, match="in degrees.*wfmor.landscape"):
        wfmor.ignition(fuel=raster(tmp_path, "EPSG:4326", -118, 37, pixel=1e-4))


@pytest.mark.parametrize(
    ("crs", "north"), [("ESRI:102100", 8.4e6), ("EPSG:3857+5773", 8.4e6), ("EPSG:4087", 6.68e6)]
)
def test_projections_that_halve_the_ground_at_60_north(tmp_path, crs, north):
    with pytest.warns(wfmor.ModelWarning, match=r"is 0\.50\d m on the ground along x"):
        wfmor.ignition(fuel=raster(tmp_path, crs, 1e6, north))


def test_a_local_system_in_feet(tmp_path):
    path = raster(tmp_path, 'LOCAL_CS["site",UNIT["foot",0.3048]]', 1e6, 1e6, pixel=30)
    assert wfmor.ignition(fuel=path).length == pytest.approx((91.44, 91.44))


def test_a_spark_with_two_readings(tmp_path):
    plot = raster(tmp_path, None, -100, 100, pixels=20)
    with pytest.warns(wfmor.ModelWarning, match=r"map's coordinates it would be \(50, 50\)"):
        case = wfmor.ignition(fuel=plot, center=(50, 50))
    assert case.initial[0, 100, 100] == 1200

    # UTM's zone 36 has x = 500 000 at 33° E, and 35° N is 3 873 043 m from the equator there.
    cyprus = raster(tmp_path, "EPSG:32636", 499_950, 3_873_100)
    with pytest.warns(wfmor.ModelWarning, match=r"latitude it would be \(500000, 3873043"):
        wfmor.ignition(fuel=cyprus, center=(33, 35))
    with pytest.raises(ValueError, match=r"landscape\(lonlat="):
        wfmor.ignition(fuel=raster(tmp_path, "EPSG:32611", 499_950, 3_873_100), center=(-117, 35))
