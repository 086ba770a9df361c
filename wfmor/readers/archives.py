"""The arrays in NumPy's files, and in MATLAB's up to version 7. Nothing in them is executed."""

import re
import warnings
import zipfile
from dataclasses import replace
from functools import partial

import numpy as np
import scipy.io
import scipy.sparse

from wfmor.files import PathLike
from wfmor.readers.entries import (
    NUMERIC_KINDS,
    ArrayEntry,
    Numbers,
    Part,
    Struct,
    cell_entries,
    held_entry,
)
from wfmor.readers.matrix import ONLY

#: MATLAB's classes of numeric arrays.
_NUMERIC_CLASS = re.compile(r"sparse|double|single|logical|u?int\d+")


def _load_from_npz(path: PathLike, member: str, part: Part) -> Numbers:
    with np.load(path, allow_pickle=False) as archive:
        return archive[member][part]


def _npz_entries(path: PathLike) -> dict[str, ArrayEntry]:
    entries = {}
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            if not member.endswith(".npy"):
                continue
            with archive.open(member) as file:
                if np.lib.format.read_magic(file) == (1, 0):
                    shape, _, dtype = np.lib.format.read_array_header_1_0(file)
                else:
                    shape, _, dtype = np.lib.format.read_array_header_2_0(file)
            if dtype.kind in NUMERIC_KINDS:
                load = partial(_load_from_npz, path, member)
                entries[member.removesuffix(".npy")] = ArrayEntry(shape, load, dtype.kind == "b")
    return entries


def _load_from_npy(path: PathLike, part: Part) -> Numbers:
    return np.load(path, allow_pickle=False)[part]


def numpy_entries(path: PathLike) -> dict[str, ArrayEntry]:
    """List the arrays in an .npz file, or the one in an .npy file."""
    if zipfile.is_zipfile(path):
        return _npz_entries(path)
    mapped = np.load(path, mmap_mode="r", allow_pickle=False)  # which reads only the header
    if mapped.dtype.kind not in NUMERIC_KINDS:
        return {}
    load = partial(_load_from_npy, path)
    return {ONLY: ArrayEntry(mapped.shape, load, mapped.dtype.kind == "b")}


def _load_variable(path: PathLike, name: str, mat_dtype: bool = False) -> Numbers:
    return scipy.io.loadmat(path, appendmat=False, variable_names=[name], mat_dtype=mat_dtype)[name]


def _dense(values: Numbers | scipy.sparse.coo_array, part: Part) -> Numbers:
    if isinstance(values, np.ndarray):
        return values[part]
    return values.toarray()[part]


def _load_from_mat(path: PathLike, name: str, part: Part) -> Numbers:
    return _dense(_load_variable(path, name), part)


def _members(name: str, values: np.ndarray) -> dict[str, ArrayEntry]:
    """Return the numeric arrays in a MATLAB struct or cell array, and in those within it."""
    if scipy.sparse.issparse(values):
        return {name: ArrayEntry(values.shape, partial(_dense, values), values.dtype.kind == "b")}
    if not isinstance(values, np.ndarray):  # a struct without fields holds None
        return {}
    if values.dtype.kind in NUMERIC_KINDS:
        return {name: held_entry(values)}
    entries: dict[str, ArrayEntry] = {}
    if values.dtype.kind == "O":
        for number, item in enumerate(values.ravel(order="F"), start=1):  # as MATLAB counts
            entries |= _members(f"{name}{{{number}}}", item)
        return cell_entries(name, entries)
    if values.size == 1 and values.dtype.names:
        for field in values.dtype.names:
            entries |= _members(f"{name}.{field}", values[field].item())
    return entries


def _logical_members(path: PathLike, name: str) -> list[str]:
    """Name the logical arrays. SciPy tells them only in a mode that drops imaginary parts."""
    with warnings.catch_warnings(action="ignore", category=np.exceptions.ComplexWarning):
        typed = _members(name, _load_variable(path, name, mat_dtype=True))
    return [key for key, entry in typed.items() if entry.is_boolean]


def _open_container(path: PathLike, name: str) -> dict[str, ArrayEntry]:
    logical = _logical_members(path, name)  # first, so that only one copy is held at a time
    entries = _members(name, _load_variable(path, name))
    for key in logical:
        entries[key] = replace(entries[key], is_boolean=True)
    return entries


def matlab_entries(path: PathLike) -> dict[str, ArrayEntry | Struct]:
    """List the arrays, the structs and the cell arrays in a .mat file."""
    entries: dict[str, ArrayEntry | Struct] = {}
    for name, shape, kind in scipy.io.whosmat(path, appendmat=False):
        if kind in ("struct", "cell"):
            entries[name] = partial(_open_container, path, name)
        elif _NUMERIC_CLASS.fullmatch(kind):
            entries[name] = ArrayEntry(
                shape, partial(_load_from_mat, path, name), kind == "logical"
            )
    return entries
