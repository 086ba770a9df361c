"""The rasters of GIS programs, which GDAL reads."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.files import PathLike
from wfmor.readers import local_files, no_data
from wfmor.readers.columns import METRES
from wfmor.readers.layers import Band, Layer, band_index, check_not_degrees
from wfmor.readers.placement import Placement, Window
from wfmor.readers.projections import unit_of
from wfmor.readers.text_rasters import TEXT_DRIVERS, as_plain_text, check_esri_cells

if TYPE_CHECKING:
    from rasterio.io import DatasetReader

#: GDAL's drivers for each suffix. None of them fetches data from elsewhere.
DRIVERS = {
    ".tif": "GTiff",
    ".tiff": "GTiff",
    ".lcp": "LCP",
    ".img": "HFA ENVI",
    ".adf": "AIG",
    ".bil": "EHdr ENVI",
    ".bip": "EHdr ENVI",
    ".bsq": "EHdr ENVI",
    ".flt": "EHdr ENVI",
    ".gpkg": "GPKG",
    ".grd": "GSAG GSBG GS7BG RRASTER",
    ".rst": "RST",
    ".sdat": "SAGA",
    ".map": "PCRaster",
    ".png": "PNG",
    ".gif": "GIF",
    ".bmp": "BMP",
    ".jpg": "JPEG",
    ".jpeg": "JPEG",
    ".jp2": "JP2OpenJPEG",
    ".vrt": "VRT",
}
#: A file with such a suffix holds bare pixels if a header (.hdr) lies beside it.
_RAW_SUFFIXES = ("", ".dat", ".raw", ".bin", ".envi")
#: So many bytes tell a file's format.
_START = 200
#: A rotation is round-off if it moves no pixel by more than this fraction of its width.
UNROTATED = 1e-3


def drivers_for(path: Path) -> list[str]:
    """Return the drivers that may open a file. There are none if it is no raster.

    GDAL is not left to choose. It would take a CSV file for bare pixels if it found a header of
    the same name, and some of its drivers connect to servers.
    """
    if path.is_dir():
        if not any((path / name).exists() for name in ("hdr.adf", "HDR.ADF")):
            raise ValueError(f"{path} is a folder, and no ArcGIS grid; give the name of a file")
        return ["AIG"]
    with open(path, "rb") as file:
        start = file.read(_START)
    if start.startswith(local_files.TIFF_STARTS):
        return ["GTiff"]
    for driver, header in TEXT_DRIVERS.items():
        if header.match(start.replace(b"\0", b"")):  # UTF-16 has a zero beside each letter
            return [driver]
    suffix = path.suffix.lower()
    has_header = path.with_suffix(".hdr").exists() or Path(f"{path}.hdr").exists()
    if suffix in _RAW_SUFFIXES and has_header:
        return ["ENVI", "EHdr"]
    return DRIVERS.get(suffix, "").split()


@contextmanager
def _opened(path: PathLike) -> Iterator[DatasetReader]:
    rasterio = checks.extra("rasterio", "maps", f"{path}, a GIS raster,")
    absolute = Path(os.path.abspath(path))
    drivers = drivers_for(absolute)
    local_files.check_side_files(absolute)
    if drivers == ["VRT"]:
        local_files.check_mosaic(absolute)
    is_text = drivers[0] in TEXT_DRIVERS
    try:
        with (
            warnings.catch_warnings(action="ignore"),  # such as that a picture has no coordinates
            rasterio.Env(AAIGRID_DATATYPE="Float64"),  # or else NaN among integers is read as 0
            as_plain_text(absolute) if is_text else nullcontext(absolute) as plain,
            rasterio.io.DatasetReader(str(plain), driver=drivers) as file,
        ):
            yield file
    except rasterio.errors.RasterioError as error:
        raise ValueError(
            f"{path} is damaged, or lacks a file that belongs to it ({error.__cause__ or error}); "
            "save it again"
        ) from None


def _check_complete(path: PathLike, file: DatasetReader) -> None:
    """Refuse a file without pixels, and one that is cut off, which ENVI's driver pads with 0."""
    if file.count == 0:
        raise ValueError(f"{path} holds several rasters or none; save the fuel as a GeoTIFF")
    if file.driver != "ENVI":
        return
    needed = file.width * file.height * file.count * np.dtype(file.dtypes[0]).itemsize
    is_compressed = file.tags(ns="ENVI").get("file_compression") == "1"
    if os.path.getsize(path) < needed and not is_compressed:
        raise ValueError(f"{path} is shorter than its header says; save it again")


def _band_number(path: PathLike, file: DatasetReader, band: Band) -> int:
    """Find the band to read. One that only holds the transparency of another needs no choice."""
    if band is None and [colour.name for colour in file.colorinterp[1:]] == ["alpha"]:
        return 1
    index = band_index(str(path), band, [text or "" for text in file.descriptions])
    if file.dtypes[index].startswith("complex"):
        raise ValueError(f"{path} holds complex numbers; save the fuel as real ones")
    return index + 1


def _placement(path: PathLike, file: DatasetReader) -> Placement | None:
    transform = file.transform
    if transform.is_identity:  # GDAL's answer for a picture without coordinates
        control_points, _ = file.gcps
        if control_points:
            raise ValueError(f"{path} is placed by control points; warp it so that north is up")
        return None
    if not np.isfinite(transform[:6]).all() or transform.is_degenerate:
        raise ValueError(f"{path} gives its pixels no valid size or place; save it again")
    leans = abs(transform.b) * file.height > UNROTATED * abs(transform.a)
    slopes = abs(transform.d) * file.width > UNROTATED * abs(transform.e)
    if leans or slopes:
        raise ValueError(f"{path} is rotated; warp it so that north is up")
    west = min(transform.c, transform.c + transform.a * file.width)
    south = min(transform.f, transform.f + transform.e * file.height)
    pixel = abs(transform.a), abs(transform.e)
    shape = file.width, file.height
    if file.crs:
        crs = file.crs.to_wkt()
        return Placement((west, south), pixel, shape, crs, unit_of(crs))
    is_in_feet = file.tags().get("LINEAR_UNIT") == "Feet"  # the header of an .lcp file says so
    placement = Placement((west, south), pixel, shape, unit=METRES["ft"] if is_in_feet else 1.0)
    check_not_degrees(str(path), placement)
    return placement


def _in_file(part: slice, count: int, direction: int) -> tuple[int, int]:
    """Return the start and the stop of a ``part`` of an axis that the file may store backwards."""
    if direction > 0:
        return part.start, part.stop
    return count - part.stop, count - part.start


def _read_window(path: PathLike, number: int, window: Window) -> FloatArray:
    with _opened(path) as file:
        if file.driver == "AAIGrid":
            check_esri_cells(path, file.name, file.width * file.height)
        eastward = 1 if file.transform.a > 0 else -1
        northward = 1 if file.transform.e > 0 and not file.transform.is_identity else -1
        columns = _in_file(window[0], file.width, eastward)
        rows = _in_file(window[1], file.height, northward)
        stored = file.read(number, window=(rows, columns), masked=True)
        scale = file.scales[number - 1]
        offset = file.offsets[number - 1]
    oriented = stored[::northward, ::eastward].T
    values = np.array(oriented.data, dtype=float, order="C")
    values[np.ma.getmaskarray(oriented)] = np.nan
    return no_data.unpack(values, scale, offset)


def open_raster(path: PathLike, band: Band) -> Layer:
    """Read the header of a raster, for which :func:`drivers_for` has found a driver."""
    with _opened(path) as file:
        _check_complete(path, file)
        number = _band_number(path, file, band)
        shape = file.width, file.height
        return Layer(shape, _placement(path, file), partial(_read_window, path, number))
