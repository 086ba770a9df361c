"""A fire's initial state, from a file."""

from typing import NamedTuple

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.files import PathLike
from wfmor.readers import arrays
from wfmor.readers.columns import ALIASES, Column, read_columns
from wfmor.readers.units import METRES

#: No fire is hotter, in K, and no fraction of fuel is larger. That settles what 1.200 means.
HOTTEST = 1e4
MOST_FUEL = 2.0
#: A grid's start and length may be off by this fraction of a cell, since they may be rounded.
GRID_ROUNDING = 0.01

_COLUMNS = {
    "temperature": Column({"k": 1.0, "kelvin": 1.0}, HOTTEST),
    "fuel": Column({"-": 1.0, "share": 1.0, "fraction": 1.0, "%": 0.01}, MOST_FUEL, required=False),
    "x": Column(METRES, required=False),
}


class _Contents(NamedTuple):
    """The temperature, and any fuel and grid; and the names of the file's other numbers."""

    found: dict[str, FloatArray]
    unused: list[str]

    @property
    def others(self) -> str:
        """Name the other numbers, for a message."""
        if not self.unused:
            return ""
        return f" (its other numbers are {', '.join(map(repr, self.unused))})"


def _from_table(path: PathLike) -> _Contents:
    table = read_columns(path, _COLUMNS)
    for name, values in table.columns.items():
        is_missing = np.isnan(values)
        if is_missing.any():
            line = table.lines[is_missing.argmax()]
            raise ValueError(f"{path}, line {line}: {name} is missing; fill it in")
    return _Contents(table.columns, table.unused)


def _from_bare_array(path: PathLike, file: arrays.Variables) -> _Contents:
    rows = np.atleast_2d(file.numbers(arrays.ONLY, 1, 2))
    if len(rows) > 2:
        raise ValueError(
            f"{path} has the shape {rows.shape}; save the temperature as its first row, and "
            "any fuel as its second"
        )
    return _Contents(dict(zip(("temperature", "fuel"), rows, strict=False)), [])


def _name_in_file(file: arrays.Variables, wanted: str) -> str | None:
    aliases = [alias for alias, name in ALIASES.items() if name == wanted]
    for name in [wanted, *aliases]:
        if file.named(name):
            return file.choose(name, (1,), "a name of its own")
    return None


def _from_named_arrays(path: PathLike, file: arrays.Variables) -> _Contents:
    found = {}
    used = []
    for wanted in _COLUMNS:
        name = _name_in_file(file, wanted)
        if name is not None:
            dimensions = (0, 1) if wanted == "fuel" else (1,)  # the fuel may be one number
            found[wanted] = file.numbers(name, *dimensions)
            used.append(name)
    if "temperature" not in found:
        raise ValueError(f"{path} holds {file}; name the arrays temperature, fuel and x")
    alike = file.find(lambda name, shape: shape == found["temperature"].shape)
    return _Contents(found, [name for name in alike if name not in used])


def _read(path: PathLike) -> _Contents:
    if arrays.is_text(path):
        return _from_table(path)
    file = arrays.read_variables(path)
    if arrays.ONLY in file:
        return _from_bare_array(path, file)
    return _from_named_arrays(path, file)


def _length_of_grid(path: PathLike, contents: _Contents, given: float | None) -> float:
    x = contents.found["x"]
    dx = checks.even_spacing(x)
    if abs(x[0]) > GRID_ROUNDING * dx or x.shape != contents.found["temperature"].shape:
        raise ValueError(
            f"x in {path} has {len(x)} points from {x[0]:g}; it must start at 0, and have "
            "one point for each temperature"
        )
    length = dx * len(x)
    if given is None:
        return length
    if abs(given - length) > GRID_ROUNDING * dx:
        raise ValueError(f"x in {path} makes the length {length:g}; leave length out")
    return given


def read_initial_state(
    initial: PathLike, length: float | None, default_length: float
) -> tuple[FloatArray, FloatArray | float, float]:
    """Return the temperature, the fuel and the length, which a grid ``x`` in the file sets."""
    contents = _read(initial)
    if "x" in contents.found:
        length = _length_of_grid(initial, contents, length)
    elif length is None:
        if contents.unused:
            raise ValueError(
                f"{initial} has no grid x{contents.others}; name it x, or give the length"
            )
        length = default_length
        checks.warn(
            f"{initial} has no grid x, so the length is taken to be {length:g} m; or give it"
        )
    if "fuel" not in contents.found:
        checks.warn(f"{initial} gives no fuel{contents.others}, so the fuel is whole everywhere")
    return contents.found["temperature"], contents.found.get("fuel", 1.0), length
