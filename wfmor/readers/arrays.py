"""Finding arrays by name in NumPy, MATLAB, netCDF, HDF5 and text files."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray, check_size
from wfmor.files import PathLike
from wfmor.readers.archives import matlab_entries, numpy_entries
from wfmor.readers.entries import ArrayEntry, Numbers, Part, Struct, held_entry
from wfmor.readers.matrix import ONLY, read_matrix
from wfmor.readers.netcdf import classic_entries, hdf5_entries

#: What a file holds, by name.
Contents = Mapping[str, ArrayEntry | Struct]
#: Tells from the name and the shape of an array whether it is the one sought.
Test = Callable[[str, tuple[int, ...]], bool]

_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
#: MATLAB 7.3 puts a header of so many bytes before that mark.
_MATLAB_HEADER = 512
#: In older MATLAB files, these two bytes give the byte order.
_MATLAB_BYTE_ORDER = slice(126, 128)


def _lister(path: PathLike) -> Callable[[PathLike], Contents] | None:
    """Return the function that lists the arrays in a binary file, or ``None`` for text."""
    with open(path, "rb") as file:
        start = file.read(_MATLAB_HEADER + len(_HDF5_MARK))
    if start.startswith(_HDF5_MARK) or start[_MATLAB_HEADER:] == _HDF5_MARK:
        return hdf5_entries
    if start.startswith(b"MATLAB") and start[_MATLAB_BYTE_ORDER] in (b"IM", b"MI"):
        return matlab_entries
    if start.startswith((b"CDF\x01", b"CDF\x02")):
        return classic_entries
    if start.startswith(b"CDF\x05"):
        raise ValueError(f"{path} is netCDF of the kind CDF-5; convert it with nccopy -k nc4")
    suffix = Path(path).suffix.lower()
    if start.startswith(b"\x93NUMPY") or suffix in (".npy", ".npz"):
        return numpy_entries
    if suffix == ".mat":
        return matlab_entries
    return None


def is_text(path: PathLike) -> bool:
    """Whether :func:`read_variables` would read the file as a text table."""
    return _lister(path) is None


@contextmanager
def _explained(path: PathLike) -> Iterator[None]:
    """Turn a library's failure to read a file into a message that says what to do."""
    try:
        yield
    except ImportError:
        raise ValueError(
            f"{path} is an HDF5, netCDF-4 or MATLAB 7.3 file, which needs h5py; install wfmor "
            "with the extra 'matlab', or save the arrays as .npz or with -v7"
        ) from None
    except MemoryError:
        raise
    except Exception as error:  # each library has its own kinds for broken bytes
        raise ValueError(
            f"{path} is damaged, or holds objects and not numbers; save plain arrays again"
        ) from error


def _load_explained(path: PathLike, entry: ArrayEntry, part: Part) -> Numbers:
    with _explained(path):
        return entry.load(part)


def leaf(name: str) -> str:
    """Return a variable's own name in lower case, without the struct or group that it is in."""
    return re.split(r"[./]", name)[-1].lower()


class Variables(Mapping[str, Numbers]):
    """A file's numeric arrays by name, without their axes of length one. Each is read when used.

    ``notes`` say how a text table was understood.
    """

    def __init__(self, path: PathLike, contents: Contents, notes: list[str]) -> None:
        self.path = path
        self.notes = notes
        self.entries: dict[str, ArrayEntry] = {}
        self._structs: list[Struct] = []
        self._add(contents)

    def _add(self, contents: Contents) -> None:
        for name, item in contents.items():
            if isinstance(item, ArrayEntry):
                self.entries[name] = replace(item, load=partial(_load_explained, self.path, item))
            else:
                self._structs.append(item)

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        return {
            name: tuple(count for count in entry.shape if count != 1)
            for name, entry in self.entries.items()
        }

    def __iter__(self) -> Iterator[str]:
        return iter(self.entries)

    def __len__(self) -> int:
        return len(self.entries)

    def __contains__(self, name: object) -> bool:
        return name in self.entries

    def __getitem__(self, name: str) -> Numbers:
        entry = self.entries[name]
        check_size(f"{name} in {self.path}", math.prod(entry.shape), "save a part of it")
        return np.squeeze(entry.read())

    def __str__(self) -> str:
        return ", ".join(f"{name} {shape}" for name, shape in self.shapes.items()) or "no numbers"

    def dims(self, name: str) -> tuple[str, ...]:
        """The names of a variable's axes that are longer than one, if the file names them."""
        entry = self.entries[name]
        return tuple(dim for dim, n in zip(entry.dims, entry.shape, strict=False) if n != 1)

    def label(self, name: str) -> str:
        """Name a variable for a message."""
        return str(self.path) if name == ONLY else f"{name} in {self.path}"

    def _matching(self, wanted: Test) -> list[str]:
        return [name for name, shape in self.shapes.items() if wanted(name, shape)]

    def find(self, wanted: Test) -> list[str]:
        """Return the ``wanted`` names of the best rank. Structs are opened only if need be."""
        if all(self.entries[name].rank for name in self._matching(wanted)):
            while self._structs:
                open_struct = self._structs.pop(0)
                with _explained(self.path):
                    self._add(open_struct())
        ranks = {name: self.entries[name].rank for name in self._matching(wanted)}
        best = min(ranks.values(), default=0)
        return [name for name, rank in ranks.items() if rank == best]

    def named(self, name: str) -> list[str]:
        """Return the variable with this name, or else those whose last part has it in any case."""
        if name in self:
            return [name]
        return self.find(lambda other, _: other == name or leaf(other) == name.lower())

    def numbers(self, name: str, *ndims: int) -> FloatArray:
        """Read a variable that must be real, finite and complete."""
        values = checks.array(self.label(name), self[name], *ndims)
        self.refuse_codes(name, values, "fill it in, for example by interpolation")
        return values

    def refuse_codes(self, name: str, values: FloatArray, fix: str) -> None:
        """Refuse a code for a missing value, such as -9999, among a variable's ``values``."""
        marks = checks.missing_marks(values)
        if marks.any():
            index = tuple(np.argwhere(marks)[0].tolist())
            raise ValueError(
                f"{self.label(name)} holds {values[index]:g} at index {index}, which marks a "
                f"missing value; {fix}"
            )

    def choose(
        self, name: str | None, ndims: tuple[int, ...], option: str, *spared: str | None
    ) -> str:
        """Return the variable ``name``, or the only one with so many dimensions.

        The ``spared`` names are passed over. ``option`` tells the user how to choose among several.
        """

        def is_candidate(other: str, shape: tuple[int, ...]) -> bool:
            return len(shape) in ndims and other not in spared and leaf(other) not in spared

        names = self.named(name) if name else self.find(is_candidate)
        if len(names) == 1:
            return names[0]
        if name or names:
            problem = "several candidates" if names else f"no variable {name!r}"
            raise ValueError(
                f"{self.path} has {problem}: it holds {self}; choose one with {option}"
            )
        wanted = " or ".join(f"{n}-D" for n in ndims)
        raise ValueError(f"{self.path} holds {self}, but a {wanted} array is needed; save one")


def read_variables(path: PathLike, gaps: bool = False, wanted: Sequence[str] = ()) -> Variables:
    """Open a file of arrays.

    A text table is read at once, so it is refused for missing values unless it may have ``gaps``.
    If some of its fields are ``wanted``, the others are left out.
    """
    lister = _lister(path)
    if lister is None:
        found, notes = read_matrix(path, gaps, wanted)
        return Variables(path, {name: held_entry(values) for name, values in found.items()}, notes)
    with _explained(path):
        contents = lister(path)
    return Variables(path, contents, [])
