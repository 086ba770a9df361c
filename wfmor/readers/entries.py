"""An array in a file, with all that is known of it before it is read."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from types import EllipsisType

import numpy as np
from numpy.typing import NDArray

from wfmor.readers import valid_range

#: An array of any type of number.
Numbers = NDArray[np.generic]
#: A part of an array, with a slice for each axis, or ``...`` for all of it.
Part = tuple[slice, ...] | EllipsisType
#: What a file says of an array, such as its ``units``.
Attributes = Mapping[str, object]

#: NumPy's letters for real, integer, complex and boolean arrays.
NUMERIC_KINDS = "fiucb"


@dataclass(frozen=True)
class ArrayEntry:
    """A numeric array that has not been read yet.

    Attributes
    ----------
    load : reads a part of the array as it is stored, without regard to its attributes.
    dims : the name of each axis, or nothing if the file names none.
    grid_mapping : the attributes among which its coordinate system may be.
    is_in_cell : whether it is in one of MATLAB's cell arrays.
    """

    shape: tuple[int, ...]
    load: Callable[[Part], Numbers]
    is_boolean: bool = False
    dims: tuple[str, ...] = ()
    attributes: Attributes = field(default_factory=dict)
    grid_mapping: Attributes = field(default_factory=dict)
    is_in_cell: bool = False

    @property
    def rank(self) -> int:
        """Of several arrays that would fit, the lowest is meant. Boolean ones are mostly masks."""
        if self.is_boolean:
            return 2
        return 1 if self.is_in_cell else 0

    def text(self, key: str) -> str:
        """Return an attribute as text, which is empty if there is none."""
        return as_text(self.attributes.get(key, ""))

    @property
    def packing(self) -> tuple[float, float]:
        """The scale and the offset that turn the stored numbers into values."""
        return packing(self.attributes)

    def read_packed(self, part: Part = ...) -> Numbers:
        """Read a part, with NaN where the attributes declare it missing, as netCDF's do."""
        stored = self.load(part)
        meant = stored.astype(valid_range.value_type(self.attributes, stored.dtype), copy=False)
        values = meant
        for key in "_FillValue", "missing_value", "nodata", "nodatavals":
            codes = np.asarray(self.attributes.get(key))
            if codes.dtype.kind in "fiu":
                if stored.dtype.kind == "f":  # the code may have more digits than the array
                    codes = codes.astype(stored.dtype)
                is_missing = np.isin(stored, codes) | np.isin(meant, codes)
                values = np.where(is_missing, np.nan, values)
        has_limits = not self.attributes.keys().isdisjoint(valid_range.KEYS)
        if has_limits and stored.dtype.kind in "fiu":
            low, high = valid_range.stored_limits(self.attributes, stored.dtype, *self.packing)
            values = np.where(np.less(meant, low) | np.greater(meant, high), np.nan, values)
        return values

    def read(self, part: Part = ...) -> Numbers:
        """Read the values of a part, with NaN for those that are missing."""
        values = self.read_packed(part)
        scale, offset = self.packing
        if scale == 1 and offset == 0:
            return values
        return np.add(np.multiply(values, scale), offset)


#: A MATLAB struct or cell array that has not been read yet. Calling it gives the arrays in it.
Struct = Callable[[], dict[str, ArrayEntry]]


def as_text(value: object) -> str:
    """Return an attribute as text. Files keep text as bytes, and one value as an array of one."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, bytes):
        value = value.decode("utf-8", "replace")
    return str(value).strip()


def packing(attributes: Attributes) -> tuple[float, float]:
    """Return the scale and the offset that the ``attributes`` declare."""
    scale = np.ravel(np.asarray(attributes.get("scale_factor", 1.0), float))
    offset = np.ravel(np.asarray(attributes.get("add_offset", 0.0), float))
    return float(scale[0]), float(offset[0])


def held_entry(values: Numbers) -> ArrayEntry:
    """Wrap an array that is in memory."""
    return ArrayEntry(values.shape, lambda part: values[part], values.dtype.kind == "b")


def cell_entries(name: str, inside: dict[str, ArrayEntry]) -> dict[str, ArrayEntry]:
    """Name the arrays ``inside`` a MATLAB cell array, such as ``u{2}``. A lone matrix is ``u``."""
    entries = {
        key: replace(entry, is_in_cell=True) for key, entry in inside.items() if all(entry.shape)
    }
    matrices = [key for key, entry in entries.items() if np.sum(np.greater(entry.shape, 1)) > 1]
    main = matrices or list(entries)
    if len(main) == 1 and main[0].endswith("}"):  # a struct's field keeps its own name
        entries[name] = entries.pop(main[0])
    return entries


def grid_mapping(own: Attributes, variables: Mapping[str, Attributes]) -> Attributes:
    """Gather the attributes that may hold the coordinate system of an array.

    By the CF conventions, its ``own`` attributes name the one of the ``variables`` that has them.
    """
    named, _, _ = as_text(own.get("grid_mapping", "")).partition(":")
    for name in named, "spatial_ref", "crs":
        if name in variables:
            return {**own, **variables[name]}
    return own
