"""The versioned ``.npz`` container that objects are saved in. The manual describes the format.

A class joins the format by deriving from :class:`Stored`, or as a :func:`record` inside one. No
other class can be named by a file. This module knows none of them: ``wfmor.loading`` does.
"""

import dataclasses
import importlib
import json
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import ClassVar, NamedTuple, Protocol, Self, TypeVar, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from wfmor._numba import writable
from wfmor.files import PathLike, atomic

#: Each version only adds kinds, records and fields with defaults, so older ones open as they are.
VERSION = 4
#: The first bytes of a zip file, which an ``.npz`` file is.
ZIP_MAGIC = b"PK"

Class = TypeVar("Class", bound=type)
Arrays = dict[str, NDArray[np.generic]]

_RECORDS: dict[str, type] = {}


def _fields_of(instance: object) -> dict[str, object]:
    assert dataclasses.is_dataclass(instance)
    return {field.name: getattr(instance, field.name) for field in dataclasses.fields(instance)}


def _rebuild(cls: type, fields: dict[str, object]) -> object:
    for name, value in fields.items():
        if isinstance(value, np.ndarray):
            fields[name] = writable(value)
    return cls(**fields)


def _pickle_fields(instance: object) -> tuple[Callable[..., object], tuple[object, ...]]:
    """Pickle a record by its fields alone, without what it has cached."""
    return _rebuild, (type(instance), _fields_of(instance))


def record(cls: Class) -> Class:
    """Let files and pickles hold this dataclass. Its name and fields become part of the format.

    If older files need it, a static method ``_migrated`` turns their fields into today's.
    """
    _RECORDS[cls.__name__] = cls
    cls.__reduce__ = _pickle_fields  # type: ignore[method-assign, assignment]
    return cls


@runtime_checkable
class HasFileEntries(Protocol):
    """A value that says itself how it is written, because a part of it is code."""

    def file_entries(self) -> dict[str, object]:
        """Return the entries that stand for it in a file's content."""


class Stored:
    """Something that a file of its own can hold: ``class Model(Stored, kind="model")``."""

    #: What the file's header calls it.
    file_kind: ClassVar[str]
    #: The arguments that rebuild it, if it is no dataclass.
    _saved: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls, kind: str | None = None) -> None:
        if kind:
            cls.file_kind = kind

    def _content(self) -> dict[str, object]:
        """All that its file holds, by name."""
        return {name: getattr(self, name) for name in self._saved} or _fields_of(self)

    @classmethod
    def _from_content(cls, content: dict) -> Self:
        return cls(**content)

    def save(self, path: PathLike) -> None:
        """Write everything, with any case and recipe, to a ``.npz`` file for :func:`wfmor.load`.

        Examples
        --------
        >>> import wfmor
        >>> wfmor.ignition(duration=10).solve().save("run.npz")
        """
        content = self._content()
        for value in list(content.values()):
            if isinstance(value, HasFileEntries):
                content.update(value.file_entries())
        arrays: Arrays = {}
        tree = _encode(content, "", arrays)
        header = {
            "format": "wfmor",
            "version": VERSION,
            "kind": self.file_kind,
            "content": tree,
            "checksum": _checksum(tree, arrays),
        }
        arrays = {"header": np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays}
        with atomic(path) as temporary, open(temporary, "wb") as file:
            np.savez(file, **arrays)  # type: ignore[arg-type]


def _checksum(tree: object, arrays: Arrays) -> int:
    total = zlib.crc32(json.dumps(tree, sort_keys=True).encode())
    for name in sorted(arrays):
        values = np.ascontiguousarray(arrays[name])
        total = zlib.crc32(f"{name}{values.dtype.str}{values.shape}".encode(), total)
        total = zlib.crc32(values.ravel().view(np.uint8).data, total)
    return total


def _encode_each(values: Mapping[str, object], name: str, arrays: Arrays) -> dict[str, object]:
    prefix = f"{name}." if name else ""
    return {key: _encode(value, prefix + key, arrays) for key, value in values.items()}


def _encode(value: object, name: str, arrays: Arrays) -> object:
    """Turn nested records into JSON, and move each array into ``arrays`` under its dotted name."""
    if isinstance(value, np.ndarray):
        arrays[name] = np.ascontiguousarray(value)
        return {"$array": name}
    if dataclasses.is_dataclass(value):
        return {"$type": type(value).__name__, **_encode_each(_fields_of(value), name, arrays)}
    if isinstance(value, dict):
        return _encode_each(value, name, arrays)
    if isinstance(value, list | tuple):
        return [_encode(item, f"{name}.{i}", arrays) for i, item in enumerate(value)]
    if isinstance(value, np.generic):
        return value.item()
    return value


def _decode(value: object, arrays: Arrays) -> object:
    """Undo :func:`_encode`. Every list comes back as a tuple."""
    if isinstance(value, list):
        return tuple(_decode(item, arrays) for item in value)
    if not isinstance(value, dict):
        return value
    if "$array" in value:
        return arrays[value["$array"]]
    fields = {key: _decode(item, arrays) for key, item in value.items() if key != "$type"}
    if "$type" not in value:
        return fields
    if value["$type"] not in _RECORDS:
        raise ValueError(f"unknown record {value['$type']!r}")
    cls = _RECORDS[value["$type"]]
    if hasattr(cls, "_migrated"):
        fields = cls._migrated(fields)
    return cls(**fields)


def _damaged(path: PathLike) -> ValueError:
    return ValueError(
        f"{path} is damaged or was edited; restore it from a copy, or compute it again"
    )


class Archive(NamedTuple):
    """A file that has been read and checked, but whose records have not been built."""

    path: PathLike
    kind: str
    tree: object
    arrays: Arrays

    @contextmanager
    def understood(self) -> Iterator[None]:
        """Build objects from the file within this. Its checksum has shown that it is intact."""
        try:
            yield
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(
                f"{self.path} is intact, but holds something that this wfmor does not know "
                f"({error}); it is probably from a later release, so upgrade wfmor"
            ) from error

    def content(self) -> dict:
        """Build the records. The modules that define them must have been imported."""
        with self.understood():
            content = _decode(self.tree, self.arrays)
        if not isinstance(content, dict):
            raise _damaged(self.path)
        return content


def _unzip(path: PathLike) -> tuple[dict, Arrays] | None:
    """Return a file's header and arrays, or ``None`` if wfmor did not write it."""
    with open(path, "rb") as file:
        if file.read(len(ZIP_MAGIC)) != ZIP_MAGIC:
            return None
        file.seek(0)
        try:
            with np.load(file, allow_pickle=False) as entries:
                header = json.loads(entries["header"].tobytes()) if "header" in entries else None
                if not isinstance(header, dict) or header.get("format") != "wfmor":
                    return None
                return header, {name: entries[name] for name in entries.files if name != "header"}
        except MemoryError as error:
            raise MemoryError(
                f"there is not enough free memory to open {path} ({error}); free some, or open "
                "it on a larger machine"
            ) from None
        except Exception as error:  # zipfile and numpy raise a dozen kinds for broken bytes
            raise _damaged(path) from error


def read_archive(path: PathLike) -> Archive:
    """Read a file, and check its version and its checksum."""
    found = _unzip(path)
    if found is None:
        raise ValueError(f"{path} is not a wfmor file; give a .npz file that wfmor saved")
    header, arrays = found
    if header.get("version") not in range(1, VERSION + 1):
        raise ValueError(
            f"{path} has format version {header.get('version')!r}, but this wfmor reads up to "
            f"{VERSION}; upgrade wfmor"
        )
    tree = header.get("content")
    kind = header.get("kind")
    if not isinstance(kind, str) or header.get("checksum") != _checksum(tree, arrays):
        raise _damaged(path)
    return Archive(path, kind, tree, arrays)


def __getattr__(name: str) -> object:
    """Keep the released paths of two functions that are in ``wfmor.loading``."""
    if name in ("load", "load_model"):
        return getattr(importlib.import_module("wfmor.loading"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
