"""The arrays in classic netCDF, and in HDF5, of which netCDF-4 and MATLAB 7.3 are kinds."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import scipy.io

from wfmor.files import PathLike
from wfmor.readers import valid_range
from wfmor.readers.entries import (
    NUMERIC_KINDS,
    ArrayEntry,
    Attributes,
    Numbers,
    Part,
    as_text,
    cell_entries,
    grid_mapping,
)

if TYPE_CHECKING:
    import h5py

#: netCDF-4 stores a dimension that has no coordinates as an array of zeros with this name.
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


def _by_convention(name: str, entry: ArrayEntry) -> ArrayEntry:
    """Apply what netCDF's conventions, and xarray's, say of a variable with this ``name``."""
    if entry.dims == (name,):  # coordinates are never missing, but their limits are often wrong
        kept = {
            key: value for key, value in entry.attributes.items() if key not in valid_range.KEYS
        }
        return replace(entry, attributes=kept)
    if entry.text("dtype") == "bool":  # netCDF has no such type
        return replace(entry, is_boolean=True)
    return entry


def _load_classic(path: PathLike, name: str, part: Part) -> Numbers:
    with scipy.io.netcdf_file(path, mmap=True) as file:
        values = np.array(file.variables[name].data[part])  # a copy, so that the file can close
    return values.astype(values.dtype.newbyteorder("="))


def _classic_entries(path: PathLike, file: scipy.io.netcdf_file) -> dict[str, ArrayEntry]:
    # SciPy has no public list of the attributes.
    attributes = {name: dict(variable._attributes) for name, variable in file.variables.items()}
    entries = {}
    for name, variable in file.variables.items():
        if variable.shape and variable.data.dtype.kind in NUMERIC_KINDS:
            entry = ArrayEntry(
                variable.shape,
                partial(_load_classic, path, name),
                dims=variable.dimensions,
                attributes=attributes[name],
                grid_mapping={**file._attributes, **grid_mapping(attributes[name], attributes)},
            )
            entries[name] = _by_convention(name, entry)
    return entries


def classic_entries(path: PathLike) -> dict[str, ArrayEntry]:
    """List the arrays in a classic netCDF file."""
    with open(path, "rb") as stream, scipy.io.netcdf_file(stream, mmap=True) as file:
        return _classic_entries(path, file)


def _load_hdf5(path: PathLike, name: str | h5py.Reference, part: Part) -> Numbers:
    import h5py

    with h5py.File(path, "r") as file:
        values = file[name][part]
    if values.dtype.names:
        return values["real"] + 1j * values["imag"]
    return values


def _load_transposed(path: PathLike, reference: h5py.Reference, part: Part) -> Numbers:
    stored_part = part if part is ... else part[::-1]
    return _load_hdf5(path, reference, stored_part).T


def _attributes(item: h5py.HLObject) -> Attributes:
    """Read the attributes, but not the references with which HDF5 ties arrays to their axes."""
    attributes = {}
    for key in item.attrs.keys() - {"DIMENSION_LIST", "REFERENCE_LIST"}:
        try:
            attributes[key] = item.attrs[key]
        except (OSError, TypeError):  # a type that NumPy lacks, so none that is needed here
            continue
    return attributes


def _holds_numbers(dataset: h5py.Dataset, attributes: Attributes) -> bool:
    """Whether a dataset is a numeric array in this very file, and none of a format's helpers."""
    if dataset.external or dataset.is_virtual or not dataset.shape:
        return False
    if as_text(attributes.get("MATLAB_class")) == "char":
        return False
    if "MATLAB_empty" in attributes or "MATLAB_object_decode" in attributes:
        return False
    if as_text(attributes.get("NAME")).startswith(_BARE_DIMENSION):
        return False
    return dataset.dtype.kind in NUMERIC_KINDS or dataset.dtype.names == ("real", "imag")


def _dims(name: str, dataset: h5py.Dataset) -> tuple[str, ...]:
    """Name the axes of a dataset after the scales that are attached to them."""
    if dataset.is_scale and dataset.ndim == 1:
        return (name,)
    try:
        names = [axis[0].name.lstrip("/") if len(axis) else "" for axis in dataset.dims]
    except (RuntimeError, OSError):  # copying a dataset leaves its references dangling
        return ()
    return tuple(names) if any(names) else ()


def _datasets(file: h5py.File) -> dict[str, h5py.Dataset]:
    import h5py

    names: list[str] = []
    file.visit(names.append)  # which follows no link to another file
    return {name: file[name] for name in names if isinstance(file[name], h5py.Dataset)}


def _matlab_members(path: PathLike, name: str, item: h5py.HLObject) -> dict[str, ArrayEntry]:
    """List the arrays in a MATLAB variable. It stores columns first, so they are transposed."""
    import h5py

    attributes = _attributes(item)
    kind = as_text(attributes.get("MATLAB_class"))
    entries: dict[str, ArrayEntry] = {}
    if isinstance(item, h5py.Group) and "MATLAB_sparse" not in attributes:
        for field in item:
            is_here = isinstance(item.get(field, getlink=True), h5py.HardLink)
            if is_here and not field.startswith("#"):  # the cells' contents are kept in #refs#
                entries |= _matlab_members(path, f"{name}.{field}".lstrip("."), item[field])
    if not isinstance(item, h5py.Dataset):
        return entries
    if kind == "cell" and h5py.check_ref_dtype(item.dtype):
        for number, reference in enumerate(np.ravel(item[()]), start=1):
            entries |= _matlab_members(path, f"{name}{{{number}}}", item.file[reference])
        return cell_entries(name, entries)
    if _holds_numbers(item, attributes):
        load = partial(_load_transposed, path, item.ref)
        entries[name] = ArrayEntry(item.shape[::-1], load, is_boolean=kind == "logical")
    return entries


def _plain_entries(path: PathLike, file: h5py.File) -> dict[str, ArrayEntry]:
    datasets = _datasets(file)
    of_file = _attributes(file)
    attributes = {name: _attributes(dataset) for name, dataset in datasets.items()}
    by_leaf = {name.rpartition("/")[2]: found for name, found in attributes.items()}
    entries = {}
    for name, dataset in datasets.items():
        if _holds_numbers(dataset, attributes[name]):
            entry = ArrayEntry(
                dataset.shape,
                partial(_load_hdf5, path, name),
                is_boolean=dataset.dtype.kind == "b",
                dims=_dims(name, dataset),
                attributes=attributes[name],
                grid_mapping={**of_file, **grid_mapping(attributes[name], by_leaf)},
            )
            entries[name] = _by_convention(name, entry)
    return entries


def hdf5_entries(path: PathLike) -> dict[str, ArrayEntry]:
    """List the arrays in an HDF5 file, which may be netCDF's or MATLAB's."""
    import h5py

    with open(path, "rb") as stream:
        is_matlab = stream.read(6) == b"MATLAB"
    with h5py.File(path, "r") as file:
        if is_matlab:
            return _matlab_members(path, "", file)
        return _plain_entries(path, file)
