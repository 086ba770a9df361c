"""The arrays in NumPy's files, and in MATLAB's up to version 7. Nothing in them is executed."""

import re
import zipfile
from functools import partial

import numpy as np
import scipy.io
import scipy.sparse

from wfmor.files import PathLike
from wfmor.readers.entries import NUMERIC_KINDS, ArrayEntry, Numbers, Part, Struct, held_entry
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


def _load_variable(path: PathLike, name: str) -> Numbers:
    return scipy.io.loadmat(path, appendmat=False, variable_names=[name])[name]


def _dense(values: Numbers | scipy.sparse.coo_array, part: Part) -> Numbers:
    if isinstance(values, np.ndarray):
        return values[part]
    return values.toarray()[part]


def _load_from_mat(path: PathLike, name: str, part: Part) -> Numbers:
    return _dense(_load_variable(path, name), part)


def _fields(name: str, values: np.ndarray) -> dict[str, ArrayEntry]:
    """Return the numeric fields of a MATLAB struct and of the structs in it."""
    if scipy.sparse.issparse(values):
        return {name: ArrayEntry(values.shape, partial(_dense, values))}
    if values.dtype.kind in NUMERIC_KINDS:
        return {name: held_entry(values)}
    entries: dict[str, ArrayEntry] = {}
    if values.size == 1 and values.dtype.names:
        for field in values.dtype.names:
            entries |= _fields(f"{name}.{field}", values[field].item())
    return entries


def _open_struct(path: PathLike, name: str) -> dict[str, ArrayEntry]:
    return _fields(name, _load_variable(path, name))


def matlab_entries(path: PathLike) -> dict[str, ArrayEntry | Struct]:
    """List the arrays and the structs in a .mat file."""
    entries: dict[str, ArrayEntry | Struct] = {}
    for name, shape, kind in scipy.io.whosmat(path, appendmat=False):
        if kind == "struct":
            entries[name] = partial(_open_struct, path, name)
        elif _NUMERIC_CLASS.fullmatch(kind):
            entries[name] = ArrayEntry(shape, partial(_load_from_mat, path, name))
    return entries
