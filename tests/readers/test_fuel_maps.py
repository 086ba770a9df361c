"""Every source of a fuel map gives the same array, towards east and north."""

import itertools
import struct
from pathlib import Path

import dask.array
import h5py
import numpy as np
import pytest
import rasterio
import rasterio.shutil
import xarray
from hypothesis import given
from hypothesis import strategies as st

import wfmor
from wfmor.readers.arrays import read_variables
from wfmor.readers.maps import FuelMap, fuel_fractions, read_map

#: A synthetic map (n_x, n_y) whose pixels all differ, and the same as on paper.
CODES = 10.0 * np.arange(1, 7)[:, None] + 2 * np.arange(5)
PICTURE = CODES.T[::-1]
X = 500_015 + 30.0 * np.arange(6)
Y = 4_100_015 + 30.0 * np.arange(5)
NORTH_UP = rasterio.Affine(30, 0, 500_000, 0, -30, 4_100_150)
UTM = rasterio.CRS.from_epsg(32611).to_wkt()
WINDOW = slice(1, 4), slice(3, 5)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(
    name, bands=(PICTURE,), driver="GTiff", transform=NORTH_UP, crs=UTM, dtype="uint8", **more
):
    rows, columns = bands[0].shape
    layout = {"crs": crs, "transform": transform, "dtype": dtype, **more}
    with rasterio.open(name, "w", driver, columns, rows, len(bands), **layout) as file:
        file.write(np.array(bands).astype(dtype))
    return name


def assert_is_the_map(source, band=None):
    whole = read_map(source, band)
    np.testing.assert_array_equal(whole.values, CODES)
    np.testing.assert_allclose(whole.placement.x, X, rtol=1e-12)
    np.testing.assert_allclose(whole.placement.y, Y, rtol=1e-12)
    part = read_map(source, band, lambda _: WINDOW)
    np.testing.assert_array_equal(part.values, CODES[WINDOW])
    np.testing.assert_allclose(part.placement.corner, (500_030, 4_100_090), rtol=1e-12)
    return whole.placement


def labelled(x="x", y="y", x_says=None, y_says=None, x_values=X, y_values=Y):
    coordinates = {x: (x, x_values, x_says), y: (y, y_values, y_says)}
    return xarray.DataArray(CODES, coordinates, (x, y), name="codes")


def save_hdf5(array, name):
    """Write as netCDF-4 does, with dimension scales."""
    with h5py.File(name, "w") as file:
        file["codes"] = array.values
        file["codes"].attrs.update(array.attrs)
        for key, coordinate in array.coords.items():
            file[key] = coordinate.values
            file[key].attrs.update(coordinate.attrs)
        for axis, dim in enumerate(array.dims):
            file[dim].make_scale(dim)
            file["codes"].dims[axis].attach_scale(file[dim])
    return name


def all_forms(array):
    array.to_netcdf("classic.nc", engine="scipy")
    return array, array.to_dataset(), "classic.nc", save_hdf5(array, "four.nc")


@pytest.mark.parametrize(
    ("name", "driver"),
    [
        ("m.tif", "GTiff"),
        ("m.asc", "AAIGrid"),
        ("m.img", "HFA"),
        ("m.bil", "EHdr"),
        ("m.dat", "ENVI"),
        ("m.png", "PNG"),
        ("m.gpkg", "GPKG"),
        ("m.vrt", "VRT"),
        ("m.nc", "netCDF"),
    ],
)
def test_formats_that_gdal_writes(name, driver):
    rasterio.shutil.copy(write("source.tif", dtype="uint16"), name, driver=driver)
    assert rasterio.CRS.from_wkt(assert_is_the_map(name).crs).to_epsg() == 32611


def test_netcdf_4_that_gdal_writes():
    rasterio.shutil.copy(write("source.tif"), "m.nc", driver="netCDF", FORMAT="NC4")
    assert rasterio.CRS.from_wkt(assert_is_the_map("m.nc").crs).to_epsg() == 32611


def test_a_picture_with_a_world_file_and_without():
    write("m.png", driver="PNG")
    Path("m.png.aux.xml").unlink()
    assert read_map("m.png").placement is None
    np.testing.assert_array_equal(read_map("m.png").values, CODES)
    Path("m.pgw").write_text("30\n0\n0\n-30\n500015\n4100135\n")
    assert_is_the_map("m.png")


@pytest.mark.parametrize(("east", "north"), list(itertools.product((1, -1), repeat=2)))
def test_rasters_that_run_in_any_direction(east, north):
    start_x = 500_090 - 90 * east
    start_y = 4_100_075 - 75 * north
    transform = rasterio.Affine(30 * east, 0, start_x, 0, 30 * north, start_y)
    assert_is_the_map(write("m.tif", [CODES[::east, ::north].T], transform=transform))


def test_the_bands_of_a_landscape_file():
    bands = [0 * PICTURE] * 3 + [PICTURE, 0 * PICTURE]
    rasterio.shutil.copy(write("all.tif", bands, dtype="int16"), "m.lcp", driver="LCP")
    for band in 4, "4", "fuel models":
        assert rasterio.CRS.from_wkt(assert_is_the_map("m.lcp", band).crs).to_epsg() == 32611
    for band in None, 6, "fuel":
        with pytest.raises(ValueError, match=r"1 \(Elevation\), .* 4 \(Fuel models\)"):
            read_map("m.lcp", band)
    Path("m.prj").unlink()
    Path("m.lcp.aux.xml").unlink(missing_ok=True)
    with open("m.lcp", "r+b") as file:
        file.seek(4204)  # the header's unit, where 1 stands for feet
        file.write(struct.pack("<i", 1))
    assert read_map("m.lcp", 4).placement.unit == 0.3048


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_edited_ascii_grid_keeps_its_system(encoding):
    path = Path(write("m.asc", driver="AAIGrid"))
    path.write_text(path.read_text(), encoding, newline="\r\n")
    assert assert_is_the_map(path).crs


def test_scale_offset_mask_and_an_undeclared_code():
    with rasterio.open(
        write("m.tif", [np.where(PICTURE == 10, -9999, PICTURE)], dtype="int16"), "r+"
    ) as file:
        file.scales = [0.01]
        file.offsets = [0.1]
        file.write_mask(PICTURE != 68)
    expected = np.where((CODES == 10) | (CODES == 68), np.nan, 0.1 + CODES / 100)
    np.testing.assert_allclose(fuel_fractions(read_map("m.tif"), None), expected)


def test_only_the_window_of_a_huge_map_is_read():
    side = 100_000
    layout = {"crs": UTM, "transform": NORTH_UP, "dtype": "uint8", "sparse_ok": True}
    blocks = {"tiled": True, "blockxsize": 1024, "blockysize": 1024}
    rasterio.open("m.tif", "w", "GTiff", side, side, 1, **layout, **blocks).close()
    axis = 30.0 * np.arange(side)
    with h5py.File("m.h5", "w") as file:
        file.create_dataset("fuel", (side, side + 1), "f4", chunks=(100, 100))
        file["y"] = axis
        file["x"] = 30.0 * np.arange(side + 1)
    lazy = xarray.DataArray(dask.array.zeros((side, side), chunks=2000), {"y": axis, "x": axis})
    for source in "m.tif", "m.h5", lazy:
        assert read_map(source, choose=lambda _: WINDOW).values.shape == (3, 2)
        with pytest.raises(ValueError, match="past the limit.*radius"):
            read_map(source)


def test_bad_rasters():
    write("turned.tif", transform=NORTH_UP @ rasterio.Affine.rotation(5))
    Path("cut.tif").write_bytes(Path(write("m.tif")).read_bytes()[:100])
    Path(write("cut.dat", driver="ENVI")).write_bytes(b"\1" * 10)
    header = "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 30\n"
    Path("word.asc").write_text(header + "1 1\nNA 1\n")
    Path("wide.asc").write_text(header + "1 1 0\n1 1 0\n")
    Path("m.zip").write_bytes(b"PK\3\4")
    for name, message in {
        "turned.tif": "is rotated",
        "cut.tif": "is damaged",
        "cut.dat": "shorter than its header",
        "cut.hdr": "only describes",
        "word.asc": "line 7: 'NA' is not a number",
        "wide.asc": "holds 6 values",
        "m.zip": "unpack it",
        ".": "is a folder",
        "/vsizip/m.zip/m.tif": "no file on this computer",
        "zip://m.zip": "no file on this computer",
    }.items():
        with pytest.raises(ValueError, match=message):
            read_map(name)


def test_gdal_is_led_to_nothing_but_local_geotiffs():
    rasterio.shutil.copy(write("m.tif"), "m.vrt", driver="VRT")
    mosaic = Path("m.vrt").read_text()
    for source in "/vsimem/m.tif", "GTIFF_DIR:1:m.tif", "m.vrt", "lost.tif":
        Path("other.vrt").write_text(mosaic.replace(">m.tif<", f">{source}<"))
        with pytest.raises(ValueError, match="no GeoTIFF on this computer"):
            read_map("other.vrt")
    Path("disguised.tif").write_text(mosaic)
    with pytest.raises(ValueError, match="is damaged"):
        read_map("disguised.tif")
    Path("m.tif.msk").write_text(mosaic)
    with pytest.raises(ValueError, match="is no TIFF"):
        read_map("m.tif")
    Path("system.wkt").write_text(UTM)
    with pytest.raises(ValueError, match="unknown coordinate system"):
        read_map(labelled().assign_attrs(crs="system.wkt"))


@pytest.mark.parametrize(
    "array",
    [
        labelled(),
        labelled("Easting", "Northing"),
        labelled("a", "b", {"axis": "X"}, {"axis": "Y"}),
        labelled("i", "j", {"standard_name": "projection_x_coordinate"}, {"long_name": "northing"}),
    ],
)
def test_labelled_arrays_in_any_order(array):
    backwards = slice(None, None, -1)
    for turned in array, array.T[backwards], array[backwards].T.expand_dims(time=[0]):
        for source in all_forms(turned):
            assert_is_the_map(source)


PACKED = {"scale_factor": np.float32(0.01)}
SHIFTED = {"add_offset": 0.5, **PACKED}
UNSIGNED = {"_Unsigned": "true"}
BYTES = [0, 100, -56, -55], [0, 100, 200, None]


@pytest.mark.parametrize(
    ("dtype", "attributes", "stored", "expected"),
    [
        (
            "i2",
            {"valid_range": np.int16([1, 100]), **PACKED},
            [0, 1, 100, 101],
            [None, 0.01, 1, None],
        ),
        ("i2", {"valid_range": [0, 100], **PACKED}, [-1, 0, 100, 254], [None, 0, 1, None]),
        ("i2", {"valid_range": [0.0, 1.0], **PACKED}, [-1, 0, 100, 101], [None, 0, 1, None]),
        ("i2", {"valid_range": [0, 1], **PACKED}, [-1, 0, 100, 101], [None, 0, 1, None]),
        ("i2", {"valid_min": 0, **SHIFTED}, [-51, -50, 0, 50], [None, 0, 0.5, 1]),
        ("i2", {"valid_max": np.int16(0), "scale_factor": -0.5}, [1, 0, -1, -2], [None, 0, 0.5, 1]),
        ("i2", {"valid_min": np.int16(91)}, [0, 90, 91, 204], [None, None, 91, 204]),
        ("i1", {"valid_range": np.int8([0, -56]), **UNSIGNED}, *BYTES),
        ("i1", {"valid_range": np.int16([0, 200]), **UNSIGNED}, *BYTES),
        ("i1", {"valid_range": np.int16([0, 200])}, *BYTES),
        ("i1", {"valid_range": np.int8([0, -2])}, [0, 1, 2, 3], [0, 1, 2, 3]),
        ("f4", {"valid_min": 0.1, "valid_max": 0.3}, [0, 0.1, 0.3, 0.31], [None, 0.1, 0.3, None]),
        ("f4", {"valid_range": "0 to 1"}, [0, 1, 2, 3], [0, 1, 2, 3]),
    ],
)
def test_numbers_beyond_the_valid_range_are_missing(dtype, attributes, stored, expected):
    limited = {"valid_max": 0.0}  # coordinates are never missing
    coordinates = {"x": ("x", X[:2], limited), "y": ("y", Y[:2], limited)}
    matrix = np.array(stored, dtype).reshape(2, 2)
    array = xarray.DataArray(matrix, coordinates, ("x", "y"), name="codes", attrs=attributes)
    expected = np.array(expected, float).reshape(2, 2)
    _, _, classic, four = all_forms(array)
    decoded = xarray.load_dataset(classic, engine="scipy")
    raw = xarray.load_dataset(classic, engine="scipy", mask_and_scale=False)
    for source in classic, four, decoded, raw:
        np.testing.assert_allclose(read_map(source).values, expected, atol=1e-7)
    for source in classic, four:
        np.testing.assert_allclose(read_variables(source)["codes"], expected, atol=1e-7)


def test_the_limits_of_a_computed_array_rule_out_no_fraction():
    fractions = (labelled() / 100).where(CODES != 10, 999).assign_attrs(valid_range=[10, 68])
    expected = np.where(CODES == 10, np.nan, CODES / 100)
    np.testing.assert_array_equal(read_map(fractions).values, expected)


def test_a_mask_in_a_dataset_is_passed_over():
    dataset = xarray.Dataset({"burnable": labelled() > 30, "grass": labelled()})
    dataset.to_netcdf("m.nc", engine="scipy")
    for source in dataset, "m.nc":
        assert_is_the_map(source)
        np.testing.assert_array_equal(read_map(source, "burnable").values, CODES > 30)


def test_coordinates_that_are_named_unlike_their_dimensions():
    coordinates = {"utm_east": ("column", X), "utm_north": ("row", Y), "row": np.arange(5)}
    array = xarray.DataArray(CODES.T, coordinates, ("row", "column"), name="codes")
    array.to_netcdf("m.nc", engine="scipy")
    assert_is_the_map(array)
    assert_is_the_map("m.nc")


def test_units_and_systems():
    in_km = labelled("x", "y", {"units": "km"}, {"units": "km"}, X / 1000, Y / 1000)
    mapped = in_km.assign_coords(utm=((), 0, {"crs_wkt": UTM})).assign_attrs(grid_mapping="utm")
    for source in *all_forms(mapped), in_km.assign_attrs(crs="EPSG:32611"):
        assert assert_is_the_map(source).unit == 1
    for source in all_forms(labelled("x", "y", {"units": "ft"}, {"units": "feet"})):
        assert assert_is_the_map(source).unit == 0.3048


@pytest.mark.parametrize("west", [-113.9, 246.1, 179.9995])
def test_longitudes_in_single_precision(west):
    longitudes = west + 3e-4 * np.arange(6)
    stored = np.where((longitudes > 180) & (west < 180), longitudes - 360, longitudes)
    latitudes = 46.8 + 3e-4 * np.arange(5)
    array = labelled("lon", "lat", None, None, stored.astype("f4"), latitudes.astype("f4"))
    for source in all_forms(array.T):
        values, placement, _ = read_map(source)
        np.testing.assert_array_equal(values, CODES)
        np.testing.assert_allclose(placement.x, longitudes, atol=3e-5, rtol=0)
        assert placement.unit is None and rasterio.CRS.from_wkt(placement.crs).to_epsg() == 4326


def test_packed_netcdf_and_its_variables():
    fuel = (labelled() / 100).where(CODES != 10)
    dataset = xarray.Dataset({"grass": fuel, "height": labelled()})
    packing = {"dtype": "int16", "scale_factor": 0.01, "_FillValue": -1}
    dataset.to_netcdf("m.nc", engine="scipy", encoding={"grass": packing})
    for source in "m.nc", dataset:
        np.testing.assert_allclose(read_map(source, "grass").values, fuel)
        with pytest.raises(ValueError, match="grass.*height.*choose one with band"):
            read_map(source)
    stacked = dataset.to_dataarray("band")
    assert_is_the_map(stacked, "height")
    assert_is_the_map(stacked, 2)
    assert_is_the_map(stacked.to_dataset(name="layers"), "height")


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (labelled("a", "b"), "nothing tells which is x"),
        (labelled("x", "time"), "nothing tells which is x"),
        (labelled(x_says={"units": "furlong"}), "unknown unit 'furlong'"),
        (labelled(x_values=X + [0, 0, 0, 0, 0, 20]), "uneven"),
        (labelled(x_values=X / 1e5, y_values=Y / 1e5), "seems to be in degrees"),
        (labelled("lon", "lat"), "no longitudes and latitudes"),
    ],
)
def test_bad_labels(array, message):
    for source in all_forms(array):
        with pytest.raises(ValueError, match=message):
            read_map(source)


def test_arrays_without_coordinates():
    for dims in None, ("x", "y"):
        np.testing.assert_array_equal(read_map(xarray.DataArray(CODES, dims=dims)).values, CODES)
    with pytest.raises(ValueError, match="where north is"):
        read_map(xarray.DataArray(PICTURE, dims=("y", "x")))
    np.save("m.npy", PICTURE > 30)
    np.savez("m.npz", grass=PICTURE, mask=PICTURE > 30)
    np.savez("axes.npz", grass=CODES.T, easting=X, northing=Y)
    np.testing.assert_array_equal(read_map("m.npy").values, CODES > 30)
    np.testing.assert_array_equal(read_map("m.npz").values, CODES)
    assert_is_the_map("axes.npz")


@pytest.mark.parametrize(("header", "index"), [(True, True), (True, False), (False, True)])
def test_the_labels_of_pandas_are_no_fuel(header, index):
    frame = xarray.DataArray(PICTURE).to_pandas().rename_axis(index=None)
    frame.to_csv("m.csv", header=header, index=index)
    with pytest.warns(wfmor.ModelWarning, match="left out as") as said:
        np.testing.assert_array_equal(read_map("m.csv").values, CODES)
    assert len(said) == header + index


def test_coordinates_round_a_csv_matrix_are_refused():
    for corner in None, "y":
        labelled().T.to_pandas().rename_axis(index=corner).to_csv("m.csv")
        with pytest.raises(ValueError, match="header row"):
            read_map("m.csv")


def test_a_gradient_with_a_missing_corner_has_no_labels():
    gradient = np.where(PICTURE[0, 0] == PICTURE, np.nan, PICTURE / 100)
    np.savetxt("m.csv", gradient, delimiter=",")
    np.testing.assert_array_equal(read_map("m.csv").values, gradient[::-1].T)


def test_a_curved_grid_is_refused():
    curved = {"nav_lat": (("y", "x"), PICTURE), "nav_lon": (("y", "x"), PICTURE)}
    array = xarray.DataArray(PICTURE, curved, ("y", "x"), name="fuel")
    array.to_netcdf("m.nc", engine="scipy")
    for source in array, "m.nc":
        with pytest.raises(ValueError, match="coordinates"):
            read_map(source)


@pytest.mark.parametrize("code", [-9999, 32767, -32768, -3.4e38, np.float32(-999.9)])
def test_undeclared_codes_are_no_data_unless_listed(code):
    window = FuelMap(np.array([[1.0, code]]), None, "fuel")
    np.testing.assert_array_equal(fuel_fractions(window, None), [[1, np.nan]])
    np.testing.assert_array_equal(fuel_fractions(window, {1: 0.5}), [[0.5, np.nan]])
    np.testing.assert_array_equal(fuel_fractions(window, {1: 0.5, code: 0.2}), [[0.5, 0.2]])
    with pytest.raises(ValueError, match="holds no data"):
        fuel_fractions(FuelMap(np.array([[code]], float), None, "fuel"), None)


@given(st.dictionaries(st.integers(-300, 300), st.floats(0, 1), min_size=1), st.integers(0, 99))
def test_classes_agree_with_a_plain_look_up(table, seed):
    codes = np.random.default_rng(seed).choice(list(table), (7, 5))
    expected = [[table[code] for code in row] for row in codes]
    assert fuel_fractions(read_map(codes), table).tolist() == expected


@pytest.mark.parametrize(
    "content",
    [
        "code,share\n1,0.5\n2,1\n",
        "Fuel class\nVALUE;Fraction (%)\n1;50\n2;100\n",
        "id,code,fuel,share\n7,1,grass,0.5\n8,2,shrub,1\n",
        "class fuel\n1 0.5\n2 1\n",
        "code,fraction\n1,50%\n2,100%\n3,0\n",
        "code;fuel (%)\n1;50,0 %\n2;100\n",
    ],
)
def test_the_columns_of_a_table_of_classes(content):
    Path("classes.csv").write_text(content)
    assert fuel_fractions(read_map([[1, 2]]), "classes.csv").tolist() == [[0.5, 1]]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,50%\n2,1", "line 3: '1' has no %"),
        ("1,150%\n2,1%", "fraction 1.5"),
        ("1,5%\n2,%", "line 3"),
    ],
)
def test_bad_percentages(rows, message):
    Path("classes.csv").write_text(f"code,fraction\n{rows}\n")
    with pytest.raises(ValueError, match=message):
        fuel_fractions(read_map([[1, 2]]), "classes.csv")


def test_a_listed_class_is_valid_in_an_edited_data_array():
    import xarray

    codes = np.tile(np.array([1, 98, 255, 1], np.uint8), (4, 1))
    painted = xarray.DataArray(codes, attrs={"valid_range": [1, 17]})
    land = wfmor.landscape(painted, classes={1: 0.9, 98: 0.5}, pixel=30, center=(15, 15))
    np.testing.assert_allclose(land.fuel[0], [0.9, 0.5, np.nan, 0.9])
