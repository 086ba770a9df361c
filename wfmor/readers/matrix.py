"""A matrix from a text table: with a column for each snapshot, or with a row for each value."""

import math
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from wfmor import checks
from wfmor.checks import BoolArray, FloatArray
from wfmor.files import PathLike
from wfmor.readers import text
from wfmor.readers.matrix_comsol import field_of, settings_of
from wfmor.readers.matrix_lines import MatrixLines, axis_of, find_header, holds_remarks, read_lines

#: The name under which a file without names holds its array.
ONLY = "array"
#: A long table with so many times more pairs of time and place than rows is on no one grid.
SCATTERED = 4
#: It takes so many entries to make a pattern: of row numbers, or of the names of snapshots.
PATTERN = 3

#: The headings of a column of row numbers, among them the empty one.
_COUNTERS = re.compile(r"|#|i|id|idx|index|n|no\.?|nr\.?|row|unnamed: 0", re.IGNORECASE)
#: An elapsed time or a number in a heading. A hyphen after a word is no minus.
_NUMBER = re.compile(r"\d+:\d\d:\d\d|(?:(?<![\w-])-)?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?", re.IGNORECASE)
_ISO_DATE = re.compile(r"\d{4}-\d\d-")


def _long_table(
    path: PathLike, header: list[str], values: FloatArray, x: int, time: int
) -> dict[str, FloatArray]:
    """Turn a row for each time and place into a matrix for each column but ``x`` and ``time``."""
    grid, rows = np.unique(values[:, x], return_inverse=True)
    times, columns = np.unique(values[:, time], return_inverse=True)
    if len(grid) * len(times) >= SCATTERED * len(values):
        raise ValueError(f"the times in {path} have different places; interpolate onto one grid")
    counts = np.zeros((len(grid), len(times)), int)
    np.add.at(counts, (rows, columns), 1)
    if (counts != 1).any():
        i, k = np.argwhere(counts != 1)[0]
        raise ValueError(
            f"{path} has {counts[i, k]} rows for {header[time]} = {times[k]:g} and "
            f"{header[x]} = {grid[i]:g}; give one row for each time and place"
        )
    fields = [i for i in range(len(header)) if i not in (x, time)]
    order = np.lexsort((columns, rows))
    matrices = {header[i]: values[order, i].reshape(counts.shape) for i in fields}
    if len(matrices) < len(fields):
        raise ValueError(f"two columns of {path} have the same name; rename one")
    return {"x": grid, **matrices}


def _numbers_in(name: str) -> list[float]:
    """Return the numbers in a heading. An elapsed time is one number, its seconds."""
    return [
        text.seconds(found) or float(found.replace(":", "").replace(",", "."))
        for found in _NUMBER.findall(name)
    ]


def _are_numbered(path: PathLike, names: list[str]) -> bool:
    """Whether columns are named alike but for a number. If only most are, refuse the others."""
    forms = [_NUMBER.sub("0", name.lower()) for name in names]
    usual, count = Counter(forms).most_common(1)[0]
    if "0" not in usual or count < max(PATTERN, len(names) / 2):
        return False
    odd = [name for name, form in zip(names, forms, strict=True) if form != usual]
    if odd:
        raise ValueError(
            f"the column {odd[0]!r} of {path} is not named like the snapshots, such as "
            f"{names[forms.index(usual)]!r}; name it x if it is the grid, or rename or remove it"
        )
    return True


def _time_order(path: PathLike, names: list[str]) -> list[int]:
    """Sort columns that are named alike but for a number, such as ``t=0.5``, by that number."""
    as_given = list(range(len(names)))
    if not names or not _are_numbered(path, names):
        return as_given
    numbers = np.array([_numbers_in(name) for name in names])
    keys = numbers[:, np.ptp(numbers, axis=0) > 0]  # those that differ between the columns
    if not keys.size:
        return as_given
    if len(np.unique(keys, axis=0)) < len(keys):
        raise ValueError(f"two columns of {path} are named after the same time; remove one")
    order = np.lexsort(keys.T[::-1]).tolist()
    if keys.shape[1] > 1 and order != as_given and not _ISO_DATE.search(names[0]):
        raise ValueError(
            f"the names of the columns of {path}, such as {names[0]!r}, leave their order in "
            "doubt; name each by its time as one number"
        )
    return order


def _holds_row_numbers(name: str, column: FloatArray) -> bool:
    if not _COUNTERS.fullmatch(name) or len(column) < PATTERN:
        return False
    return column[0] in (0, 1) and bool(np.all(np.diff(column) == 1))


def _wide_table(
    path: PathLike, header: list[str], values: FloatArray
) -> tuple[dict[str, FloatArray], list[str]]:
    """Take out the grid and any row numbers, and put the other columns in time order."""
    grids = [i for i, name in enumerate(header) if axis_of(name) == "x"]
    if len(grids) > 1:
        raise ValueError(f"{path} has the grids {[header[i] for i in grids]}; remove all but one")
    counters = [i for i, name in enumerate(header) if _holds_row_numbers(name, values[:, i])]
    snapshots = [i for i in range(len(header)) if i not in grids + counters]
    order = [snapshots[i] for i in _time_order(path, [header[i] for i in snapshots])]

    found = {ONLY: values[:, order]}
    notes = [f"the column {header[i]!r} holds row numbers, and is left out" for i in counters]
    if grids:
        found["x"] = values[:, grids[0]]
        notes.append(f"the grid is the column {header[grids[0]]!r}")
    if order != snapshots:
        notes.append(f"the columns are sorted, from {header[order[0]]!r} to {header[order[-1]]!r}")
    return found, notes


def _check_one_run(path: PathLike, headings: list[str]) -> None:
    """Refuse the columns of a sweep, whose ``headings`` differ in more than the time."""
    settings = [settings_of(heading) for heading in headings]
    varied = [name for name in settings[0] if len({own.get(name) for own in settings}) > 1]
    if len(varied) > 1:
        raise ValueError(
            f"the columns of {path} differ in {' and '.join(varied)}, so they hold several runs; "
            "export one run"
        )


def _comsol_table(
    path: PathLike, header: list[str], values: FloatArray
) -> tuple[dict[str, FloatArray], list[str]]:
    """Make a matrix of each field. The grid is the one coordinate that varies."""
    fields = [field_of(heading) for heading in header]
    grids = [i for i, field in enumerate(fields) if not field and np.ptp(values[:, i]) != 0]
    if len(grids) > 1:
        coordinates = " and ".join(repr(header[i]) for i in grids)
        raise ValueError(
            f"{path} has the coordinates {coordinates}, but waves are moved along one only; "
            "export a line along an axis, or remove the columns that are neither grid nor snapshots"
        )
    found = {}
    notes = []
    if grids:  # a mesh lists its nodes in any order, and may list one for each of its domains
        _, distinct = np.unique(values, axis=0, return_index=True)
        values = values[distinct]
        values = values[np.argsort(values[:, grids[0]])]
        found["x"] = values[:, grids[0]]
        notes.append(f"the grid is the column {header[grids[0]]!r}")
    names = [name for name in dict.fromkeys(fields) if name and name not in found]
    for name in names:
        columns = [i for i, field in enumerate(fields) if field == name]
        headings = [header[i] for i in columns]
        _check_one_run(path, headings)
        order = _time_order(path, headings)
        found[name] = values[:, columns][:, order]
    return found, notes


def _is_long(header: list[str]) -> bool:
    axes = [axis_of(name) for name in header if not field_of(name)]
    return "x" in axes and axes.count("time") == 1 and len(axes) > 2


def _field_names(header: list[str]) -> list[str]:
    """The field that each column holds, or nothing for an axis. A plain wide table names none."""
    if not _is_long(header):
        return [field_of(heading) for heading in header]
    named = [heading or "#" for heading in header]  # an empty heading is that of row numbers
    return ["" if axis_of(heading) else heading for heading in named]


def _is_empty(table: MatrixLines, column: int) -> bool:
    return all(text.is_missing(cells[column]) for _, cells in table.body)


def _unneeded(table: MatrixLines, fields: list[str], wanted: Sequence[str]) -> list[int]:
    """The columns of fields that are not ``wanted``, or else of empty ones and of row numbers."""
    names = set(fields) - {""}
    by_lower_case = {name.lower(): name for name in names}
    needed = {name if name in names else by_lower_case.get(name.lower(), "") for name in wanted}
    if not wanted or "" in needed:
        filled = {name for i, name in enumerate(fields) if name and not _is_empty(table, i)}
        needed = {name for name in filled if not _COUNTERS.fullmatch(name)} or names
    return [i for i, name in enumerate(fields) if name and name not in needed]


def _with_columns(table: MatrixLines, kept: list[int]) -> MatrixLines:
    body = [(number, [cells[i] for i in kept]) for number, cells in table.body]
    return table._replace(body=body)


def _values(path: PathLike, table: MatrixLines, time: int | None) -> FloatArray:
    """Read the numbers. The column ``time``, if there is one, may hold elapsed times."""
    unbounded = [math.inf] * table.width
    if time is None:
        return text.numbers(path, table.body, table.delimiter, unbounded)
    body, elapsed = text.without_elapsed(path, table.body, time)
    values = text.numbers(path, body, table.delimiter, unbounded)
    values[:, time] = np.where(np.isnan(elapsed), values[:, time], elapsed)
    return values


def _may_be_gap(table: MatrixLines, values: FloatArray, axes: list[str]) -> BoolArray:
    """Find the cells that may be gaps: those of fields, but not the empty corner of a header."""
    may_be_gap = np.zeros(values.shape, bool)
    may_be_gap[:, [not axis for axis in axes]] = True
    _, (corner, *_) = table.body[0]
    if not corner and np.all(np.diff(values[0, 1:]) > 0):
        may_be_gap[0, 0] = False
    return may_be_gap


def _check_complete(
    path: PathLike,
    table: MatrixLines,
    values: FloatArray,
    axes: list[str],
    columns: list[int],
    gaps: bool,
) -> None:
    """Refuse missing values, or with ``gaps`` only those that cannot be gaps.

    On one of the ``axes``, a number such as 9999 is no code for a missing value. The file
    has the values in these ``columns``.
    """
    fields = [i for i, axis in enumerate(axes) if not axis]
    is_code = np.zeros(values.shape, bool)
    is_code[:, fields] = checks.missing_marks(values[:, fields])
    is_empty = ~np.isfinite(values)
    if gaps:
        is_empty &= ~_may_be_gap(table, values, axes)
    is_missing = is_code | is_empty
    if not is_missing.any():
        return
    row, column = np.argwhere(is_missing)[0]
    number, _ = table.body[row]
    problem = "empty or NaN"
    if is_code[row, column]:
        problem = f"{values[row, column]:g}, which marks a missing value"
    may_be_corner = row == column == 0 and not any(axes)
    fix = "with x if this is a header" if may_be_corner else "for example by interpolation"
    raise ValueError(
        f"{path}, line {number}: column {columns[column] + 1} is {problem}; fill it in, {fix}"
    )


def _kept_columns(
    table: MatrixLines, header: list[str], wanted: Sequence[str]
) -> tuple[list[int], list[str]]:
    """Leave out columns of text, and fields that are not needed. Return the rest, and notes."""
    remarks = [i for i, name in enumerate(header) if not axis_of(name) and holds_remarks(table, i)]
    notes = [f"the column {header[i]!r} holds text, and is left out" for i in remarks]
    fields = ["" if i in remarks else name for i, name in enumerate(_field_names(header))]
    dropped = remarks + _unneeded(table, fields, wanted)
    return [i for i in range(table.width) if i not in dropped], notes


def read_matrix(
    path: PathLike, gaps: bool = False, wanted: Sequence[str] = ()
) -> tuple[dict[str, FloatArray], list[str]]:
    """Read the numbers below any title and header. Return them by name, and notes on how.

    With ``gaps``, a field's missing values are NaN. Without, they are refused. If the table has
    the fields that are ``wanted``, its other fields are not read.
    """
    table = read_lines(path, gaps, allow_margins=True)
    header = find_header(path, table)
    kept, notes = _kept_columns(table, header, wanted)
    if len(kept) < table.width:
        table = _with_columns(table, kept)
        header = [header[i] for i in kept]

    axes = ["" if field_of(name) else axis_of(name) for name in header] or [""] * table.width
    time = axes.index("time") if _is_long(header) else None
    values = _values(path, table, time)
    names = set(_field_names(header)) - {""}
    is_undecided = len(names) > max(len(wanted), 1)  # so a gap may be in a field that is not meant
    is_checked = [bool(axis) or not is_undecided for axis in axes]
    _check_complete(path, table, np.where(is_checked, values, 0), axes, kept, gaps)
    if table.empty_rows and "x" not in axes:
        checks.warn(
            f"{path}, line {table.empty_rows[0]} has only empty cells, and is left out; if it is "
            "a row of gaps, write NaN in them"
        )
    if time is not None:
        x = axes.index("x")
        notes.append(f"a row for each {header[time]!r} and {header[x]!r}")
        return _long_table(path, header, values, x, time), notes
    if not header or table.width == 1:
        return {ONLY: values}, notes
    read_wide = _comsol_table if names else _wide_table
    found, more_notes = read_wide(path, header, values)
    return found, notes + more_notes
