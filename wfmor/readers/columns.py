"""Tables of numbers whose columns are found by name."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.files import PathLike
from wfmor.readers import headers, text, units
from wfmor.readers.headers import Sheet
from wfmor.readers.units import METRES as METRES
from wfmor.readers.units import SECONDS as SECONDS

#: Words after a column's name that say nothing, as in ``left front in m``.
_FILLERS = ("front", "position", "in", "time")
#: Other names by which a column is known.
ALIASES = {
    "t": "time",
    "elapsed": "time",
    "position": "x",
    "pos": "x",
    "distance": "x",
    "dist": "x",
    "coordinate": "x",
    "location": "x",
}


@dataclass(frozen=True)
class Column:
    """A wanted column: the factor of each unit that it may have, and a bound on its values."""

    units: Mapping[str, float]
    largest: float = math.inf
    required: bool = True


class Table(NamedTuple):
    """The wanted columns, each row's line in the file, and the other columns that hold numbers."""

    columns: dict[str, FloatArray]
    lines: list[int]
    unused: list[str]


def heading(cell: str, columns: Mapping[str, Column]) -> tuple[str, str]:
    """Read ``Left front [m]`` as ``("left", "m")``. Others, say ``left error``, get no name.

    What stands in brackets or after a slash is the unit, even if it is an unknown one.
    """
    first, _, rest = units.spelling(cell).partition(" ")
    name = first if first in columns else ALIASES.get(first, first)
    if name not in columns:
        return "", ""
    unit = " ".join(word for word in rest.split() if word not in _FILLERS)
    is_bracketed = re.match(rf"\W*{re.escape(first)}(.front|.time)?[ _]*[(\[/]", cell.lower())
    if not unit or unit in columns[name].units or is_bracketed:
        return name, unit
    return "", ""


def _names(cells: list[str], columns: Mapping[str, Column]) -> set[str]:
    return {heading(cell, columns)[0] for cell in cells} - {""}


def _nearest_miss(
    path: PathLike, content: str, columns: Mapping[str, Column], required: list[str]
) -> str:
    """Say what is amiss with the line that names the most columns."""
    lines = headers.candidates(path, content)
    best = max(lines, key=lambda line: len(_names(line.cells, columns)), default=None)
    if best is None:
        return ""
    found = _names(best.cells, columns)
    lacking = [repr(name) for name in required if name not in found]
    if not found or not lacking:
        return headers.beginning(content)
    remark = f"line {best.line} lacks {', '.join(lacking)}"
    others = [repr(cell[:30]) for cell in best.cells if cell and not heading(cell, columns)[0]]
    if others:
        remark += f", and has {', '.join(others)}"
    return f" ({remark})"


def _read_sheet(path: PathLike, columns: Mapping[str, Column]) -> Sheet:
    content = text.read_text(path)
    required = [name for name, column in columns.items() if column.required]
    sheet = headers.find_sheet(path, content, lambda cells: _names(cells, columns) >= set(required))
    if sheet is None:
        raise ValueError(
            f"{path} has no header with the columns {', '.join(required)}"
            f"{_nearest_miss(path, content, columns, required)}; "
            "name the columns in a line above the numbers"
        )
    return sheet


def _indices(sheet: Sheet, columns: Mapping[str, Column]) -> dict[str, int]:
    """The index of each wanted column. One with its own name goes before one with an alias."""
    indices = {}
    for name in columns:
        found = [i for i, cell in enumerate(sheet.header) if heading(cell, columns)[0] == name]
        by_own_name = [i for i in found if re.match(rf"\W*{name}", sheet.header[i].lower())]
        found = by_own_name or found
        if len(found) > 1:
            raise ValueError(f"{sheet.place}: two columns are named {name!r}; rename one")
        if found:
            indices[name] = found[0]
    return indices


def _factor(sheet: Sheet, name: str, column: Column, stated: set[str]) -> float:
    """The factor to a column's base unit, from the units that the file has ``stated`` for it."""
    stated = stated - {""}
    unknown = sorted(stated - column.units.keys())
    if unknown:
        raise ValueError(
            f"{sheet.place}: unknown unit {unknown[0]!r} for {name}; "
            f"convert the column to {next(iter(column.units))}"
        )
    factors = {column.units[unit] for unit in stated}
    if len(factors) > 1:
        raise ValueError(f"{sheet.place}: {name} has the units {sorted(stated)}; keep one")
    return factors.pop() if factors else 1.0


def _without_per_cent(
    path: PathLike, rows: list[text.Line], index: int, stated: set[str]
) -> list[text.Line]:
    """Take the sign off cells such as ``90%``. All but 0 need it, unless % is ``stated`` above."""
    bare_rows = []
    for line, cells in rows:
        cell = cells[index]
        is_in_doubt = text.is_number(cell) and re.search("[1-9]", cell) and "%" not in stated
        if is_in_doubt:
            raise ValueError(
                f"{path}, line {line}: {cell!r} has no %, but others in its column have; write "
                "all as percentages, or all as fractions"
            )
        bare = cells.copy()
        bare[index] = cell.removesuffix("%").strip()
        bare_rows.append((line, bare))
    return bare_rows


def _without_codes(
    path: PathLike, name: str, values: FloatArray, largest: float, lines: list[int]
) -> FloatArray:
    """Put NaN for a code such as -9999, where that cannot be a true value."""
    is_code = checks.missing_marks(values) & ((values < 0) | (values > largest))
    if is_code.any():
        row = is_code.argmax()
        checks.warn(f"{path}, line {lines[row]}: {values[row]:g} counts as a missing {name}")
    return np.where(is_code, np.nan, values)


def _unused(sheet: Sheet, rows: list[text.Line], used: list[int]) -> list[str]:
    """The headings of the other columns that hold numbers."""
    return [
        title
        for index, title in enumerate(sheet.header)
        if index not in used and any(text.is_number(cells[index]) for _, cells in rows)
    ]


def read_columns(path: PathLike, columns: Mapping[str, Column], marks: bool = True) -> Table:
    """Read each wanted column in its base unit, with NaN where it is empty.

    With ``marks``, a usual code for a missing value counts as empty too, with a warning.
    """
    sheet = _read_sheet(path, columns)
    indices = _indices(sheet, columns)
    known_units = {index: columns[name].units for name, index in indices.items()}
    sheet, unit_row = headers.take_unit_row(sheet, known_units)
    rows = headers.body(sheet)
    factors = {}
    for name, index in indices.items():
        _, in_heading = heading(sheet.header[index], columns)
        stated = {in_heading, unit_row.get(index, "")}
        if "%" in columns[name].units and any(cells[index].endswith("%") for _, cells in rows):
            rows = _without_per_cent(path, rows, index, stated)
            stated.add("%")
        factors[name] = _factor(sheet, name, columns[name], stated)

    lines = [line for line, _ in rows]
    wanted = [(line, [cells[index] for index in indices.values()]) for line, cells in rows]
    if "time" in indices:
        wanted, elapsed = text.without_elapsed(path, wanted, list(indices).index("time"))
    largest = {name: columns[name].largest / factors[name] for name in indices}
    matrix = text.numbers(path, wanted, sheet.delimiter, list(largest.values()))

    found = {}
    for name, values in zip(indices, matrix.T, strict=True):
        if marks:
            values = _without_codes(path, name, values, largest[name], lines)
        found[name] = values * factors[name]
    if "time" in indices:
        found["time"] = np.where(np.isnan(elapsed), found["time"], elapsed)
    return Table(found, lines, _unused(sheet, rows, list(indices.values())))
