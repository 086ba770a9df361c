"""A binary file that is given in place of text is named for what it is, and never quoted."""

import gzip
import pickle
from pathlib import Path

import numpy as np
import pytest
import rasterio
import scipy.io

import wfmor
from wfmor.readers.text import read_text

FUEL = np.ones((8, 8))


def write_tiff(path):
    corner = rasterio.Affine(30, 0, 500_000, 0, -30, 4_100_000)
    with rasterio.open(path, "w", "GTiff", 8, 8, 1, "EPSG:32611", corner, "float64") as file:
        file.write(FUEL, 1)


@pytest.mark.parametrize(
    ("write", "kind"),
    [
        (write_tiff, "a TIFF raster"),
        (lambda path: scipy.io.savemat(path, {"u": FUEL}), "a MATLAB file"),
        (lambda path: scipy.io.netcdf_file(path, "w").close(), "a netCDF or HDF5 file"),
        (lambda path: path.write_bytes(gzip.compress(b"u,v\n1,0\n")), "a compressed file"),
        (lambda path: path.write_bytes(pickle.dumps(FUEL)), "a binary file"),
        (lambda path: path.write_bytes(np.random.default_rng(0).bytes(9000)), "a binary file"),
        (FUEL.tofile, "a binary file"),
    ],
)
def test_each_reader_of_text_names_the_kind(tmp_path, write, kind):
    path = tmp_path / "file.dat"
    write(path)
    with pytest.raises(ValueError, match=f"is {kind}, not text; .* CSV"):
        wfmor.read_wind(path, scale=0.02)
    with pytest.raises(ValueError, match=f"is {kind}, not text; .* CSV"):
        wfmor.ignition(fuel=FUEL, classes=path)
    with pytest.raises(ValueError, match=f"is {kind}, not text; .* GeoJSON"):
        wfmor.landscape(FUEL, pixel=30, ignition=path)


@pytest.mark.parametrize(
    "command",
    [
        "simulate --landscape m.tif --ignition m.tif",
        "simulate --length 80 80 --wind m.tif",
        "simulate --initial m.tif",
        "decompose m.tif",
    ],
)
def test_the_command_line_names_a_tiff(run, command):
    write_tiff(Path("m.tif"))
    code, _, error = run(command)
    assert code == 2 and "m.tif is a TIFF raster, not text" in error


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_padded_text_is_no_binary_file(tmp_path, encoding):
    content = "Böe (°)\tu\n1\t2\n"
    (tmp_path / "t.csv").write_text(content + "\x1a\0\0", encoding)
    assert read_text(tmp_path / "t.csv") == content


def test_other_text_is_no_damaged_geojson(tmp_path):
    (tmp_path / "m.asc").write_text("ncols 2\nnrows 2\n")
    with pytest.raises(ValueError, match=r"is no GeoJSON \(it begins with 'ncols 2'\)"):
        wfmor.landscape(FUEL, pixel=30, ignition=tmp_path / "m.asc")
