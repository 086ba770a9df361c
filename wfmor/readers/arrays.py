"""Arrays from NumPy, MATLAB, HDF5 and text files. Nothing in a file is executed."""

import math
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.io
import scipy.sparse

from wfmor import checks
from wfmor.checks import FloatArray, check_size
from wfmor.files import PathLike
from wfmor.readers.matrix import ONLY, read_matrix

_HDF5 = b"\x89HDF\r\n\x1a\n"


class ArrayEntry(NamedTuple):
    """A numeric array that has not been read yet. A ``shape`` of ``None`` marks a struct."""

    shape: tuple[int, ...] | None
    load: Callable[[], Any]


def _held(values: Any) -> ArrayEntry:
    return ArrayEntry(values.shape, lambda: values)


def _numpy(path: PathLike) -> dict[str, ArrayEntry]:
    def load(name: str) -> Any:
        with np.load(path, allow_pickle=False) as archive:
            return archive[name]

    if not zipfile.is_zipfile(path):
        values = np.load(path, allow_pickle=False)
        return {ONLY: _held(values)} if values.dtype.kind in "fiuc" else {}
    found, npy = {}, np.lib.format
    with zipfile.ZipFile(path) as archive:
        for name in (name for name in archive.namelist() if name.endswith(".npy")):
            with archive.open(name) as file:
                old = npy.read_magic(file) == (1, 0)
                shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
                    file
                )
            if dtype.kind in "fiuc":
                found[name[:-4]] = ArrayEntry(shape, partial(load, name))
    return found


def _struct(name: str, values: Any) -> dict[str, ArrayEntry]:
    """The numeric fields of a MATLAB struct and of the structs in it."""
    if scipy.sparse.issparse(values) or values.dtype.kind in "fiuc":
        return {name: _held(values)}
    fields = values.dtype.names if values.size == 1 else None
    parts = (_struct(f"{name}.{field}", values[field].item()) for field in fields or ())
    return {key: entry for part in parts for key, entry in part.items()}


def _matlab(path: PathLike) -> dict[str, ArrayEntry]:
    def load(name: str) -> Any:
        return scipy.io.loadmat(path, appendmat=False, variable_names=[name])[name]

    return {
        name: ArrayEntry(None if kind == "struct" else shape, partial(load, name))
        for name, shape, kind in scipy.io.whosmat(path, appendmat=False)
        if re.fullmatch(r"struct|sparse|double|single|logical|u?int\d+", kind)
    }


def _hdf5(path: PathLike) -> dict[str, ArrayEntry]:
    """Plain HDF5, or MATLAB 7.3, which stores columns first, so that each matrix is transposed."""
    import h5py

    def load(name: str) -> Any:
        with h5py.File(path, "r") as file:
            values, said = file[name][()], dict(file[name].attrs)
        if values.dtype.names:
            values = values["real"] + 1j * values["imag"]
        for key in said.keys() & {"_FillValue", "missing_value"}:  # the conventions of netCDF
            values = np.where(np.isin(values, said[key]), np.nan, values)
        if said.keys() & {"scale_factor", "add_offset"}:
            values = values * said.get("scale_factor", 1.0) + said.get("add_offset", 0.0)
        return values.T if matlab else values

    def visit(name: str, item: Any) -> None:  # it follows no link to another file
        if not isinstance(item, h5py.Dataset) or item.external or item.is_virtual or not item.shape:
            return
        numeric = item.dtype.kind in "fiuc" or item.dtype.names == ("real", "imag")
        hidden = name.startswith("#") or "MATLAB_sparse" in item.parent.attrs
        if numeric and not hidden and item.attrs.get("MATLAB_class") != b"char":
            shape = item.shape[::-1] if matlab else item.shape
            found[name.replace("/", ".") if matlab else name] = ArrayEntry(
                shape, partial(load, name)
            )

    found: dict[str, ArrayEntry] = {}
    with open(path, "rb") as start, h5py.File(path, "r") as file:
        matlab = start.read(6) == b"MATLAB"
        file.visititems(visit)
    return found


def _reader(path: PathLike) -> Callable[[PathLike], dict[str, ArrayEntry]] | None:
    """The reader of a binary file; ``None`` for text."""
    with open(path, "rb") as file:
        start = file.read(520)
    if start.startswith(_HDF5) or start[512:] == _HDF5:
        return _hdf5
    if start.startswith(b"MATLAB") and start[126:128] in (b"IM", b"MI"):
        return _matlab
    if start.startswith(b"\x93NUMPY"):
        return _numpy
    if start[:4] in (b"CDF\x01", b"CDF\x02", b"CDF\x05"):
        raise ValueError(f"{path} is classic netCDF; save it as netCDF-4, or its arrays as .npz")
    return {".npy": _numpy, ".npz": _numpy, ".mat": _matlab}.get(Path(path).suffix.lower())


def is_text(path: PathLike) -> bool:
    """Whether :func:`read_variables` would read the file as a text table."""
    return _reader(path) is None


@contextmanager
def _explained(path: PathLike) -> Iterator[None]:
    try:
        yield
    except ImportError:
        raise ValueError(
            f"{path} is an HDF5 or MATLAB 7.3 file, which needs h5py; install wfmor with the "
            "extra 'matlab', or save the arrays as .npz or with -v7"
        ) from None
    except MemoryError:
        raise
    except Exception as error:  # each library has its own kinds for broken bytes
        raise ValueError(
            f"{path} is damaged, or holds objects and not numbers; save plain arrays again"
        ) from error


class Variables(Mapping[str, Any]):
    """A file's numeric arrays by name, without their axes of length one. Each is read when used."""

    def __init__(self, path: PathLike, entries: dict[str, ArrayEntry], notes: list[str]) -> None:
        self.path, self._entries, self.notes = path, entries, notes

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        known = {name: e.shape for name, e in self._entries.items() if e.shape is not None}
        return {name: tuple(n for n in shape if n != 1) for name, shape in known.items()}

    def __iter__(self) -> Iterator[str]:
        return iter(self.shapes)

    def __len__(self) -> int:
        return len(self.shapes)

    def __contains__(self, name: object) -> bool:
        return name in self.shapes

    def __getitem__(self, name: str) -> Any:
        check_size(f"{name} in {self.path}", math.prod(self.shapes[name]), "save a part of it")
        with _explained(self.path):
            values = self._entries[name].load()
            return np.squeeze(values.toarray() if scipy.sparse.issparse(values) else values)

    def __str__(self) -> str:
        return ", ".join(f"{name} {shape}" for name, shape in self.shapes.items()) or "no numbers"

    def find(self, wanted: Callable[[str, tuple[int, ...]], bool]) -> list[str]:
        """The names that are ``wanted``. Structs are opened only if there is none outside them."""
        if not any(wanted(*item) for item in self.shapes.items()):
            for name in [name for name, entry in self._entries.items() if entry.shape is None]:
                with _explained(self.path):
                    self._entries |= _struct(name, self._entries.pop(name).load())
        return [name for name, shape in self.shapes.items() if wanted(name, shape)]

    def named(self, name: str) -> list[str]:
        """The variable with this name, or else those whose last part has it in any case."""
        return (
            [name] if name in self else self.find(lambda n, _: name == n or name.lower() == leaf(n))
        )

    def numbers(self, name: str, *ndims: int) -> FloatArray:
        """Read a variable that must be real, finite and complete."""
        label = str(self.path) if name == ONLY else f"{name} in {self.path}"
        values = checks.array(label, self[name], *ndims)
        for index in np.argwhere(checks.missing_marks(values))[:1].tolist():
            raise ValueError(
                f"{label} holds {values[*index]:g} at index {tuple(index)}, which marks a missing "
                "value; fill it in, for example by interpolation"
            )
        return values

    def choose(self, name: str | None, ndims: tuple[int, ...], option: str, *spared: Any) -> str:
        """The variable ``name``, or the only one with so many dimensions that is not ``spared``.

        ``option`` tells the user how to choose among several.
        """
        names = (
            self.named(name)
            if name
            else self.find(lambda n, shape: len(shape) in ndims and not {n, leaf(n)} & set(spared))
        )
        if len(names) == 1:
            return names[0]
        if name or names:
            problem = "several candidates" if names else f"no variable {name!r}"
            raise ValueError(
                f"{self.path} has {problem}: it holds {self}; choose one with {option}"
            )
        wanted = " or ".join(f"{n}-D" for n in ndims)
        raise ValueError(f"{self.path} holds {self}, but a {wanted} array is needed; save one")


def leaf(name: str) -> str:
    """A variable's own name in lower case, without the struct or group that it is in."""
    return re.split(r"[./]", name)[-1].lower()


def read_variables(path: PathLike) -> Variables:
    """Open a file of arrays."""
    reader = _reader(path)
    if reader is None:
        found, notes = read_matrix(path)
        return Variables(path, {name: _held(values) for name, values in found.items()}, notes)
    with _explained(path):
        return Variables(path, reader(path), [])
