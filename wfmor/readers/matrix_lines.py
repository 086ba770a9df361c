"""Finding the rectangle of numbers in a text table, and the lines above it."""

import re
from typing import NamedTuple

from wfmor.files import PathLike
from wfmor.readers import matrix_comsol, text
from wfmor.readers.columns import METRES, SECONDS, Column, heading

_AXES = {"x": Column(METRES), "time": Column(SECONDS)}
#: A table's shape is judged from so many lines at its start or its end.
SAMPLE_LINES = 50
#: The delimiter must show in one of so many last lines with digits, some of which may be notes.
LAST_ROWS = 3
#: An elapsed time counts as a number in so many leading columns, where long tables have it.
TIME_COLUMNS = 3


class MatrixLines(NamedTuple):
    """A text table, cut into cells."""

    delimiter: str
    #: Any title and header.
    above: list[text.Line]
    #: The rows of numbers, which are equally long.
    body: list[text.Line]
    #: The numbers of the lines that were left out as empty, although they could be rows of gaps.
    empty_rows: list[int]

    @property
    def width(self) -> int:
        _, cells = self.body[0]
        return len(cells)


def axis_of(cell: str) -> str:
    """Return ``"x"`` or ``"time"`` for the heading of such a column, or else nothing."""
    own, _, _ = cell.partition("\\")  # a corner such as x\t names the rows first
    name, _ = heading(own, _AXES)
    return name


def names_grid(cells: list[str]) -> bool:
    return any(axis_of(cell) == "x" for cell in cells)


def filled_width(cells: list[str]) -> int:
    """Count the cells up to the last one that is not empty."""
    return max(i + 1 for i, cell in enumerate(cells) if cell)


def _is_value(cell: str) -> bool:
    return text.is_number(cell) or text.is_missing(cell)


def _is_time(cell: str) -> bool:
    return text.seconds(cell) is not None


def _is_clean_row(cells: list[str]) -> bool:
    has_number = any(text.is_number(cell) for cell in cells)
    return has_number and all(_is_value(cell) or _is_time(cell) for cell in cells)


def _find_delimiter(path: PathLike, content: str) -> str:
    """Return the first delimiter that parts one of the last lines into numbers."""
    tail = content.rsplit("\n", SAMPLE_LINES)[-SAMPLE_LINES:]
    rows = [row for row in tail if any(map(str.isdigit, row))][-LAST_ROWS:]
    for delimiter in text.DELIMITERS:
        lines = text.split(path, "\n".join(rows), delimiter)
        if any(len(cells) > 1 and _is_clean_row(cells) for _, cells in lines):
            return delimiter
    # Either the last lines are damaged, or there is one column, which may have decimal commas.
    for delimiter in text.DELIMITERS:
        if delimiter != " " and rows and delimiter in rows[-1]:
            return delimiter
    return ";"


def _is_numbers_and_gaps(cells: list[str]) -> bool:
    return any(map(text.is_number, cells)) and all(map(_is_value, cells))


def _is_data(cells: list[str]) -> bool:
    """Whether a line is mostly numbers. So a damaged first row cannot pass for a title."""
    if text.is_comment(cells) or names_grid(cells):
        return False
    numeric = sum(text.is_number(cell) or cell.lower() == "nan" for cell in cells)
    if numeric:
        numeric += sum(_is_time(cell) for cell in cells[:TIME_COLUMNS])
    filled = sum(bool(cell) for cell in cells)
    return 2 * numeric > filled or text.is_number(cells[0]) or _is_numbers_and_gaps(cells)


def _first_row(path: PathLike, lines: list[text.Line], gaps: bool) -> int:
    for index, (_, cells) in enumerate(lines):
        if _is_data(cells) or (gaps and all(_is_value(cell) for cell in cells)):
            return index
    raise ValueError(f"{path} holds no rows of numbers; give a .npy, .npz, .mat or CSV file")


def _empty_rows(content: str, delimiter: str, body: list[text.Line]) -> list[int]:
    """Number the lines in and next to the ``body`` that hold only delimiters, counting from 1."""
    first_number, _ = body[0]
    last_number, _ = body[-1]
    return [
        number
        for number, row in enumerate(content.split("\n"), start=1)
        if first_number - 1 <= number <= last_number + 1
        and delimiter in row
        and not row.replace(delimiter, "").strip()
    ]


def _check_no_margin(
    path: PathLike, empty_rows: list[int], body: list[text.Line], width: int
) -> None:
    """Refuse a whole row or column of empty cells: it could be a margin, or a part of a map."""
    is_first_empty = not any(cells[0] for _, cells in body)
    is_last_empty = all(len(cells) > width for _, cells in body)
    if empty_rows or is_first_empty or is_last_empty:
        raise ValueError(f"{path} has a row or column of empty cells; remove it, or fill in 0")


def _named_width(above: list[text.Line], rows: list[text.Line]) -> int:
    """How many columns a header names, if the ``rows`` have as many cells, though empty ones."""
    n_cells = min(len(cells) for _, cells in rows)
    headers = [cells for _, cells in _without_comment_marks(above) if names_grid(cells)]
    return max((n for n in map(filled_width, headers) if n <= n_cells), default=0)


def read_lines(path: PathLike, gaps: bool, allow_margins: bool = False) -> MatrixLines:
    """Cut a file into cells. With ``gaps``, any cells may be missing, even those of a whole row.

    A row or column of empty cells is then ambiguous, and is refused unless ``allow_margins``.
    """
    content = matrix_comsol.in_usual_form(text.read_text(path))
    delimiter = _find_delimiter(path, content)
    lines = list(text.split(path, content, delimiter))
    first = _first_row(path, lines, gaps and not allow_margins)  # or else "-" may be a unit
    body = [(number, cells) for number, cells in lines[first:] if not text.is_comment(cells)]
    if not body:
        raise ValueError(f"{path} holds no rows of numbers; give a .npy, .npz, .mat or CSV file")
    sample = body if gaps else body[:SAMPLE_LINES]
    width = max(filled_width(cells) for _, cells in sample)
    if allow_margins:
        width = max(width, _named_width(lines[:first], sample))
    empty_rows = []
    if gaps and delimiter != " ":
        empty_rows = _empty_rows(content, delimiter, body)
        if not allow_margins:
            _check_no_margin(path, empty_rows, body, width)
    for number, cells in body:
        if len(cells) < width or any(cells[width:]):
            raise ValueError(
                f"{path}, line {number}: {len(cells)} cells where other lines have {width}; "
                "make all rows equally long"
            )
    trimmed = [(number, cells[:width]) for number, cells in body]
    return MatrixLines(delimiter, lines[:first], trimmed, empty_rows)


def _without_comment_marks(above: list[text.Line]) -> list[text.Line]:
    lines = []
    for number, cells in above:
        if cells[0] == "#":
            cells = cells[1:]
        if any(cells):
            cells = [cells[0].lstrip("# "), *cells[1:]]
        if any(cells):
            lines.append((number, cells))
    return lines


def find_header(path: PathLike, table: MatrixLines) -> list[str]:
    """Return the names of the columns, or nothing if no line above the numbers is as wide."""
    width = table.width
    lines = _without_comment_marks(table.above)
    wide = [cells for _, cells in lines if filled_width(cells) == width]
    for cells in reversed(wide):
        if names_grid(cells):
            return cells[:width]
    # The header is one of the last two lines, since a line of units may follow it.
    for number, cells in lines[-2:]:
        if names_grid(cells) and 2 * filled_width(cells) > width > 1:
            raise ValueError(
                f"{path}, line {number} names {filled_width(cells)} columns, but the rows below "
                f"fill {width}; give each column a name and values"
            )
    most_varied = max(wide[-2:], key=lambda cells: len(set(cells)), default=[])
    return most_varied[:width]


def holds_remarks(table: MatrixLines, column: int) -> bool:
    """Whether a column holds some words, and no cell that begins like a number."""
    cells = [cells[column] for _, cells in table.body]
    has_words = not all(text.is_missing(cell) for cell in cells)
    return has_words and not any(re.match(r"\W*\d", cell) for cell in cells)
