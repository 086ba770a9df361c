"""Rows of results: selecting them, writing them as CSV, and showing them in a notebook."""

import csv
import hashlib
import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import numpy as np

from wfmor.checks import FloatArray
from wfmor.cluster import source_digest
from wfmor.files import PathLike, atomic

#: One value of a table. ``None`` is an empty cell.
Cell = float | int | str | None
#: One result, by the names of the columns.
Row = dict[str, Cell]

DATA = Path(__file__).with_name("data")
#: The version of every CSV file that the package writes, in its last column.
CSV_FORMAT = 1
#: A spreadsheet runs text that begins with one of these as a formula.
FORMULA_STARTS = ("-", "=", "+", "@", "\t", "\r")
#: The libraries whose versions a result can depend on.
LIBRARIES = ("numpy", "scipy", "numba")
#: The hexadecimal digits of a fingerprint, which becomes part of a file's name.
FINGERPRINT_DIGITS = 16
#: Markdown's rule under a heading has at least this many dashes.
NARROWEST_COLUMN = 3


def where(rows: Iterable[Row], **values: Cell) -> list[Row]:
    """Return the rows that have all these values."""
    kept = []
    for row in rows:
        if all(row.get(name) == value for name, value in values.items()):
            kept.append(row)
    return kept


def column(rows: Iterable[Mapping[str, Cell]], name: str) -> FloatArray:
    """Return one column, as an array in which empty cells are NaN."""
    return np.array([row[name] for row in rows], dtype=float)


def number(row: Mapping[str, Cell], name: str) -> float:
    """Return the number in one cell, as it is: an integer stays one.

    A cell that is empty or holds text raises a ``TypeError``.
    """
    cell = row[name]
    if cell is None or isinstance(cell, str):
        raise TypeError(f"the column {name!r} holds {cell!r}, not a number")
    return cell


def _quote_formula(cell: Cell) -> Cell:
    """Keep text from being run as a formula when a spreadsheet opens the file."""
    if isinstance(cell, str) and cell.startswith(FORMULA_STARTS):
        return f"'{cell}"
    return cell


def write_csv(path: PathLike, rows: Sequence[Mapping[str, Cell]]) -> None:
    """Write ``rows`` atomically. ``None`` and missing values become empty cells."""
    # The keys of a dictionary keep each name once, in the order of its first appearance.
    names = dict.fromkeys(name for row in rows for name in row if name != "format")
    with atomic(path) as temporary, open(temporary, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, [*names, "format"])
        writer.writeheader()
        for row in rows:
            written = {name: _quote_formula(cell) for name, cell in row.items()}
            written["format"] = CSV_FORMAT
            writer.writerow(written)


def _parse(text: str | None) -> Cell:
    """Read a cell as an integer if it is one, else as a float, else as text."""
    if not text:
        return None
    with suppress(ValueError):
        return int(text)
    with suppress(ValueError):
        return float(text)
    return text


def read_csv(path: PathLike) -> list[Row]:
    """Return the rows of a CSV file that the package wrote or ships, without their format."""
    rows = []
    with open(path, newline="", encoding="utf-8") as file:
        for texts in csv.DictReader(file):
            rows.append({name: _parse(text) for name, text in texts.items()})
    for row in rows:
        written_in = row.pop("format", CSV_FORMAT)
        if written_in != CSV_FORMAT:
            raise ValueError(
                f"{path} is not in format {CSV_FORMAT}; upgrade wfmor, or compute it again"
            )
    return rows


def published(name: str) -> list[Row]:
    """Return the values behind a table or figure of Black, Schulze and Unger (2021)."""
    return read_csv(DATA / f"{name}.csv")


def fingerprint(settings: object) -> str:
    """Return a name for a result, from its ``settings`` and all the code that computes it.

    The settings are anything that JSON can hold.
    """
    versions = [version(name) for name in LIBRARIES]
    text = json.dumps([settings, source_digest(), versions], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:FINGERPRINT_DIGITS]


def remembered(
    folder: PathLike, study: Callable[..., Sequence[Mapping[str, Cell]]], **settings: object
) -> list[Row]:
    """Return the rows of ``study(**settings)``.

    The study runs only if the same code has not left its rows for these settings in ``folder``.
    """
    path = Path(folder) / f"{study.__name__}-{fingerprint(settings)}.csv"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        write_csv(path, study(**settings))
    return read_csv(path)


class Markdown(str):
    """Text that a notebook shows as Markdown."""

    def _repr_markdown_(self) -> str:
        # A browser would break a line at the minus sign of an exponent.
        return re.sub(r"\b\d[\d.]*e-\d+\b", r'<span style="white-space:nowrap">\g<0></span>', self)


def _fill(template: str, row: Mapping[str, object]) -> str:
    """Write one cell of a table in Markdown, or a dash if the row lacks one of its values."""
    names = re.findall(r"{(\w+)", template)
    if any(row.get(name) is None for name in names):
        return "–"
    text = template.format(**row)
    return re.sub(r"([|<*_`\[\\$])", r"\\\1", text)  # a backslash before each sign of markup


def _line(cells: Sequence[str], widths: Sequence[int]) -> str:
    """Write one line of a table, padded so that it also lines up as plain text."""
    padded = [cell.ljust(width) for cell, width in zip(cells, widths, strict=True)]
    return "| " + " | ".join(padded) + " |"


def table(rows: Iterable[Mapping[str, object]], columns: Mapping[str, str]) -> Markdown:
    """Return ``rows`` as a table in Markdown.

    ``columns`` maps each heading to a template, such as ``"{error:.1e}"``.
    """
    headings = list(columns)
    body = []
    for row in rows:
        body.append([_fill(template, row) for template in columns.values()])
    widths = []
    for cells in zip(headings, *body, strict=True):
        longest = max(len(cell) for cell in cells)
        widths.append(max(longest, NARROWEST_COLUMN))
    rule = ["-" * width for width in widths]
    lines = [_line(cells, widths) for cells in [headings, rule, *body]]
    return Markdown("\n".join(lines))
