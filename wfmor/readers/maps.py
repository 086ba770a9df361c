"""Fuel maps, from any source, as arrays (n_x, n_y) towards east and north.

A source is first opened, which reads only its header, and then the wanted window is read.
"""

import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.files import PathLike
from wfmor.readers import arrays, data_arrays, local_files, rasters
from wfmor.readers.array_maps import open_array_file
from wfmor.readers.classes import checked_fractions, classified_fractions, read_classes
from wfmor.readers.layers import Band, Layer, band_index, held_layer
from wfmor.readers.placement import Placement, Window
from wfmor.readers.text_maps import open_text_map

#: What to do with the files that are most often mistaken for a fuel map.
_MISTAKEN = {
    (".zip", ".gz", ".7z", ".tar"): "is an archive; unpack it, and give the raster in it",
    (".shp", ".geojson", ".kml", ".kmz"): "holds shapes; make a raster of it with gdal_rasterize",
    (".hdr", ".prj", ".tfw", ".pgw", ".xml", ".ovr", ".dbf"): (
        "only describes a raster; give the file with the pixels"
    ),
}


class FuelMap(NamedTuple):
    """The values of a map: fractions of fuel, or the codes of classes."""

    #: (n_x, n_y) towards east and north, with NaN where the source declares no data.
    values: FloatArray
    #: Where the values lie, or ``None`` if the source has no coordinates.
    placement: Placement | None
    #: For messages: the path, or "fuel".
    name: str


def _open_file(path: PathLike, band: Band) -> Layer:
    local_files.check_local(path)
    if not os.path.isdir(path) and not arrays.is_text(path):
        return open_array_file(path, band)
    if rasters.drivers_for(Path(path)):
        return rasters.open_raster(path, band)
    for suffixes, advice in _MISTAKEN.items():
        if Path(path).suffix.lower() in suffixes:
            raise ValueError(f"{path} {advice}")
    return open_text_map(path, band)


def _open_array(name: str, source: object, band: Band) -> Layer:
    try:
        given: np.ma.MaskedArray = np.ma.asarray(source)
    except ValueError:
        raise ValueError(f"{name} must be an array with rows of equal length") from None
    if given.dtype.kind == "c":  # which is accepted if the imaginary part is round-off
        given = np.ma.array(checks.array(name, given.filled(0), 2), mask=given.mask)
    if given.dtype.kind not in "fiub":
        raise ValueError(f"{name} must hold real numbers, not {given.dtype} values")
    if given.ndim != 2 or given.size == 0:
        raise ValueError(f"{name} must be a non-empty 2-D array, not of shape {given.shape}")
    band_index(name, band, [""])
    checks.check_size(name, given.size, "cut out the part that you need")
    return held_layer(np.ma.filled(given.astype(float), np.nan))


def _open(name: str, source: object, band: Band, classes: object) -> Layer:
    if isinstance(source, str | os.PathLike):
        return _open_file(source, band)
    if data_arrays.is_dataset(source):
        return data_arrays.open_dataset(name, source, band, _codes(classes))
    if data_arrays.is_data_array(source):
        return data_arrays.open_data_array(name, source, band, _codes(classes))
    return _open_array(name, source, band)


def _codes(classes: object) -> list[float]:
    return [] if classes is None else list(read_classes(classes))


def read_map(
    source: object,
    band: Band = None,
    choose: Callable[[Placement], Window] | None = None,
    classes: object = None,
) -> FuelMap:
    """Read a fuel map, or a window of it.

    Parameters
    ----------
    source : the name of a file, an object of xarray's, or an array (n_x, n_y) that may be masked.
    band : in a source of several layers, the number of one from 1, or its name.
    choose : given the whole map's placement before any pixel is read, it returns the window to
        read, or raises. It is not called for a map without coordinates.
    classes : the table that will be applied. In xarray's objects, its codes count as valid.
    """
    name = str(source) if isinstance(source, str | os.PathLike) else "fuel"
    layer = _open(name, source, band, classes)
    placement = layer.placement
    window = layer.whole
    if placement is not None and choose is not None:
        window = choose(placement)
        placement = placement.part(window)
    n_x, n_y = placement.shape if placement else layer.shape
    checks.check_size(name, n_x * n_y, "cut out a part, or give wfmor.landscape a radius")
    return FuelMap(layer.read(window), placement, name)


def fuel_fractions(fuel_map: FuelMap, classes: object) -> FloatArray:
    """Return the fractions of fuel (n_x, n_y), by the table ``classes`` unless that is ``None``.

    No data gives NaN. So do the usual codes for it, such as -9999, unless the table lists them.
    """
    if classes is None:
        fractions = checked_fractions(fuel_map.name, fuel_map.values)
    else:
        fractions = classified_fractions(fuel_map.name, fuel_map.values, read_classes(classes))
    if np.isnan(fractions).all():
        where = f" for {fuel_map.placement.describe()}" if fuel_map.placement else ""
        raise ValueError(
            f"{fuel_map.name} holds no data{where}; check its no-data value, and any valid_range"
        )
    return fractions
