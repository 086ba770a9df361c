"""Maps that are held by xarray. One that is lazy is computed only where it is read."""

from __future__ import annotations

import sys
from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING, TypeGuard

import numpy as np

from wfmor.readers import valid_range
from wfmor.readers.coordinates import read_system
from wfmor.readers.entries import ArrayEntry, Attributes, as_text, grid_mapping, packing
from wfmor.readers.labelled import MapAxes, find_axes, long_axes, oriented_layer, unclear_axes
from wfmor.readers.layers import Band, Layer

if TYPE_CHECKING:
    from xarray import DataArray, Dataset


def is_data_array(source: object) -> TypeGuard[DataArray]:
    xarray = sys.modules.get("xarray")  # whoever has such an object has imported it
    return xarray is not None and isinstance(source, xarray.DataArray)


def is_dataset(source: object) -> TypeGuard[Dataset]:
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(source, xarray.Dataset)


def _attributes(array: DataArray) -> Attributes:
    """Return the attributes without the limits of valid values, which hold only for a map."""
    attributes = {str(k): value for k, value in array.attrs.items() if k not in valid_range.KEYS}
    if "grid_mapping" in array.encoding:  # xarray moves it there when it decodes a file
        attributes["grid_mapping"] = array.encoding["grid_mapping"]
    return attributes


def _entry(array: DataArray) -> ArrayEntry:
    return ArrayEntry(
        array.shape,
        lambda part: array.variable[part].to_numpy(),
        dims=tuple(map(str, array.dims)),
        attributes=_attributes(array),
    )


def _limits(array: DataArray) -> Attributes:
    """Return the limits of valid values. xarray unpacks a file's values, but not their limits."""
    declared = {key: array.attrs[key] for key in valid_range.KEYS if key in array.attrs}
    is_decoded = array.dtype.kind == "f" or "_Unsigned" in array.encoding
    is_packed = "scale_factor" in array.attrs or "add_offset" in array.attrs
    if not declared or is_packed or not is_decoded:
        return declared
    in_file = {str(key): value for key, value in array.encoding.items()} | declared
    scale, offset = packing(in_file)
    stored = np.dtype(array.encoding.get("dtype", array.dtype))
    limits = valid_range.stored_limits(in_file, stored, scale, offset)
    low, high = np.sort(np.multiply(limits, scale) + offset)
    if "dtype" not in array.encoding:
        # An array that was computed keeps the limits of its source, so they rule out no fraction.
        return {"valid_range": [min(low, 0.0), max(high, 1.0)]}
    return {"valid_range": [low, high]}


def _limits_around(array: DataArray, codes: Collection[float]) -> Attributes:
    """Widen the limits to the ``codes`` of a user's classes, who may have painted those in."""
    limits = _limits(array)
    if not limits or not codes or packing(_attributes(array)) != (1, 0):
        return limits
    low, high = valid_range.stored_limits({**_attributes(array), **limits}, array.dtype, 1, 0)
    return {"valid_range": [min(low, *codes), max(high, *codes)]}


def _band_descriptions(array: DataArray, axes: MapAxes) -> list[str]:
    """Return the names of the bands: text along the third dimension, or rioxarray's list."""
    map_dims = array.dims[axes.x_axis], array.dims[axes.y_axis]
    for coordinate in array.coords.values():
        is_text = coordinate.dtype.kind in "USO"
        if is_text and coordinate.ndim == 1 and coordinate.dims[0] not in map_dims:
            return [as_text(label) for label in coordinate.to_numpy()]
    names = array.attrs.get("long_name", array.name or "")
    return [as_text(name) for name in names] if isinstance(names, tuple | list) else [str(names)]


def open_data_array(
    name: str, array: DataArray, band: Band, codes: Collection[float] = ()
) -> Layer:
    """Open a DataArray as a map. ``name`` is for messages, and the ``codes`` count as valid."""
    limits = _limits_around(array, codes)
    entry = replace(_entry(array), attributes={**_attributes(array), **limits})
    coordinates = {str(key): coordinate for key, coordinate in array.coords.items()}
    attributes = {key: _attributes(coordinate) for key, coordinate in coordinates.items()}
    vectors = {
        key: _entry(coordinate)
        for key, coordinate in coordinates.items()
        if coordinate.ndim == 1 and coordinate.dtype.kind in "fiu"
    }
    crs = read_system(name, grid_mapping(entry.attributes, attributes))
    axes = find_axes(entry, vectors, crs)
    if entry.dims == ("dim_0", "dim_1") and not coordinates and len(long_axes(entry)) == 2:
        axes = MapAxes(x_axis=0, y_axis=1)  # it has no labels, so it is a plain array
    if axes is None:
        raise unclear_axes(name, entry)
    if axes.x is None and axes.y is None:
        has_curved_grid = any(coordinate.ndim > 1 for coordinate in coordinates.values())
        if axes.y_axis < axes.x_axis or has_curved_grid:
            raise ValueError(
                f"{name} has the dimensions {entry.dims}, but no vectors of coordinates to tell "
                "where north is; assign those, or give a plain array (n_x, n_y)"
            )
    return oriented_layer(name, entry, axes, crs, band, _band_descriptions(array, axes))


def open_dataset(name: str, dataset: Dataset, band: Band, codes: Collection[float]) -> Layer:
    """Open the variable that ``band`` names, or else ``fuel``, or else the only map."""
    maps = [str(key) for key, variable in dataset.data_vars.items() if variable.ndim > 1]
    no_masks = [key for key in maps if dataset[key].dtype.kind != "b"] or maps
    chosen = no_masks[0] if len(no_masks) == 1 and "fuel" not in maps else "fuel"
    has_layers = chosen in maps and dataset[chosen].ndim > 2  # of which band may name one
    if isinstance(band, str) and (band in maps or not has_layers):
        chosen = band
        band = None
    if chosen not in maps:
        raise ValueError(f"{name} holds the maps {maps}, and no {chosen!r}; choose one with band")
    scalars = [key for key, variable in dataset.data_vars.items() if variable.ndim == 0]
    array = dataset.set_coords(scalars)[chosen]  # so that it keeps its grid mapping
    if "crs" in dataset.attrs and "crs" not in array.attrs:
        array = array.assign_attrs(crs=dataset.attrs["crs"])
    return open_data_array(name, array, band, codes)
