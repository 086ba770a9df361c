"""Turning the values of a map into fractions of fuel, by a table of classes if there is one."""

import os
import re
from collections.abc import Iterator, Mapping

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.files import PathLike
from wfmor.readers import no_data, text
from wfmor.readers.columns import Column, read_columns

#: The names that the two columns of a table may have. If it has several, the first counts.
CODE_NAMES = ("code", "value", "class", "id")
FRACTION_NAMES = ("share", "fraction", "fuel")
#: A large map is converted in blocks of about so many pixels, so that temporaries stay small.
BLOCK = 2**16
#: A message lists at most so many codes, which is all of Scott and Burgan's fuel models.
LISTED_CODES = 45


def _column_names(path: PathLike) -> tuple[str, str]:
    """Find what a table calls its codes and its fractions. A title may use those words, too."""
    names = CODE_NAMES[0], FRACTION_NAMES[0]
    for row in text.read_text(path).lower().split("\n"):
        cells = re.split(r"[,;|\t]", row)
        if len(cells) == 1:
            cells = row.split()
        if any(text.is_number(cell.strip('" ')) for cell in cells):
            continue
        # A cell is a name only if no other word follows: "fuel (%)" is one, "fuel model" is not.
        words = {re.sub(r"[(\[].*|\W", "", cell) for cell in cells}
        codes = [name for name in CODE_NAMES if name in words]
        fractions = [name for name in FRACTION_NAMES if name in words]
        if codes and fractions:
            names = codes[0], fractions[0]
            if names == (CODE_NAMES[0], FRACTION_NAMES[0]):
                break
    return names


def _read_table(path: PathLike) -> dict[float, float]:
    code_name, fraction_name = _column_names(path)
    wanted = {code_name: Column({"-": 1.0}), fraction_name: Column({"-": 1.0, "%": 0.01}, 1.0)}
    found = read_columns(path, wanted, marks=False)
    codes = found.columns[code_name].tolist()
    fractions = found.columns[fraction_name].tolist()
    table: dict[float, float] = {}
    for line, code, fraction in zip(found.lines, codes, fractions, strict=True):
        if np.isnan([code, fraction]).any() or table.get(code, fraction) != fraction:
            raise ValueError(f"{path}, line {line}: give each code exactly one {fraction_name}")
        table[code] = fraction
    return table


def read_classes(classes: object) -> dict[float, float]:
    """Return the fraction of fuel for each code, from a dictionary or from a CSV file."""
    if isinstance(classes, str | os.PathLike):
        classes = _read_table(classes)
    if not isinstance(classes, Mapping):
        raise ValueError(
            f"classes must be a dictionary such as {{1: 0.9}} or a file, not {classes!r}"
        )
    table = {}
    for code, given in classes.items():
        fraction = checks.number(f"the fraction of the code {code!r}", given)
        if not 0 <= fraction <= 1:
            raise ValueError(
                f"the code {code!r} has the fraction {fraction:g}; it must be from 0 to 1"
            )
        table[checks.number("a code", code)] = fraction
    return table


def _blocks(values: FloatArray) -> Iterator[slice]:
    rows = max(BLOCK // values.shape[1], 1)
    for start in range(0, len(values), rows):
        yield slice(start, start + rows)


def _lookup_arrays(table: dict[float, float]) -> tuple[FloatArray, FloatArray]:
    """Return the sorted codes and their fractions. Both end in NaN, where a search may end."""
    # A map in single precision holds a code such as 1.1 only approximately.
    rounded = {float(np.float32(code)): table[code] for code in table if not code.is_integer()}
    both = rounded | table
    codes = sorted(both)
    fractions = [both[code] for code in codes]
    return np.array([*codes, np.nan]), np.array([*fractions, np.nan])


def _unknown_values(name: str, values: FloatArray, has_table: bool) -> ValueError:
    """Explain the ``values`` of a map that are neither fractions nor in its table."""
    data = values[~np.isnan(values)]
    data = data[~no_data.is_usual_code(data)]
    are_codes = np.isfinite(data).all() and np.array_equal(data, data.round())
    if not has_table and not are_codes:
        return ValueError(
            f"{name} must be a fraction from 0 to 1, not from {data.min():g} to {data.max():g}"
        )
    codes = np.unique(data)
    listed = ", ".join(f"{code:.10g}" for code in codes[:LISTED_CODES])
    if len(codes) > LISTED_CODES:
        listed += ", …"
    return ValueError(
        f"{name} has the codes {listed}, and no fraction of fuel for them; give classes, a table "
        "from each code to a fraction from 0 to 1"
    )


def checked_fractions(name: str, values: FloatArray) -> FloatArray:
    """Return a map that holds fractions itself, with NaN in place of the codes for no data."""
    fractions = np.empty(values.shape)
    for rows in _blocks(values):
        block = values[rows]
        is_other = ~no_data.is_fraction(block) & ~np.isnan(block)
        if not no_data.is_usual_code(block[is_other]).all():
            raise _unknown_values(name, values, has_table=False)
        fractions[rows] = np.where(is_other, np.nan, np.clip(block, 0, 1))
    return fractions


def classified_fractions(name: str, values: FloatArray, table: dict[float, float]) -> FloatArray:
    """Look up each code of a map. A code for no data gives NaN, unless the ``table`` has it."""
    codes, of_code = _lookup_arrays(table)
    fractions = np.empty(values.shape)
    lacking = np.empty(0)
    for rows in _blocks(values):
        block = values[rows]
        index = np.searchsorted(codes, block)
        is_listed = codes[index] == block
        fractions[rows] = np.where(is_listed, of_code[index], np.nan)
        others = np.unique(block[~is_listed & ~np.isnan(block)])
        lacking = np.union1d(lacking, others[~no_data.is_usual_code(others)])
        if len(lacking) > LISTED_CODES:
            break
    if len(lacking):
        raise _unknown_values(name, lacking, has_table=True)
    return fractions
