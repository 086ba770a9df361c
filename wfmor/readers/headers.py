"""Finding the header of a text table, and parting the table into title, units and rows."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple

from wfmor.files import PathLike
from wfmor.readers import text, units

#: The header is looked for in this many lines, so that a file without one is refused quickly.
LONGEST_TITLE = 200


class Sheet(NamedTuple):
    """A table as text: the lines ``above`` its header, the header, and the lines ``below``."""

    path: PathLike
    delimiter: str
    above: list[str]
    header: list[str]
    below: list[text.Line]

    @property
    def place(self) -> str:
        """Where the header is, for a message."""
        return f"{self.path}, line {len(self.above) + 1}"


class Candidate(NamedTuple):
    """One line of a file, parted by one delimiter in case it is the header."""

    line: int
    row: str
    delimiter: str
    cells: list[str]


def candidates(path: PathLike, content: str) -> Iterator[Candidate]:
    """Part each of the first lines by each delimiter."""
    rows = content.split("\n", LONGEST_TITLE)[:LONGEST_TITLE]
    for line, row in enumerate(rows, start=1):
        for delimiter in text.DELIMITERS:
            if delimiter == " ":
                row = row.lstrip("# ")
                row = re.sub(r"\s+(?=[(\[])", "", row)  # a unit stays with its name
            for _, cells in text.split(path, row, delimiter):
                yield Candidate(line, row, delimiter, cells)


def _has_other_delimiter(candidate: Candidate) -> bool:
    if candidate.delimiter == " ":
        return "," in candidate.row or ";" in candidate.row
    is_whole = len(candidate.cells) == 1
    return is_whole and any(delimiter in candidate.row for delimiter in text.DELIMITERS[:-1])


def _is_title(below: list[text.Line], is_header: Callable[[list[str]], bool]) -> bool:
    """Whether a line of words only mentions the columns: the header follows, or no numbers do."""
    if below and is_header(below[0][1]):
        return True
    return not any(text.is_number(cell) for _, cells in below[:2] for cell in cells)


def find_sheet(
    path: PathLike, content: str, is_header: Callable[[list[str]], bool]
) -> Sheet | None:
    """Part a file at the first line whose cells pass for the header, if there is one."""
    rows = content.split("\n")
    for candidate in candidates(path, content):
        if _has_other_delimiter(candidate) or not is_header(candidate.cells):
            continue
        blanked = "\n" * candidate.line  # keeps the lines' numbers
        rest = blanked + "\n".join(rows[candidate.line :])
        below = list(text.split(path, rest, candidate.delimiter))
        if candidate.delimiter == " " and _is_title(below, is_header):
            continue
        return Sheet(path, candidate.delimiter, rows[: candidate.line - 1], candidate.cells, below)
    return None


def beginning(content: str) -> str:
    """Quote the start of a file, for a message that it has no header."""
    first = content.strip().partition("\n")[0].strip()
    return f" (it begins with {first[:60]!r})" if first else ""


def take_unit_row(
    sheet: Sheet, known: Mapping[int, Collection[str]]
) -> tuple[Sheet, dict[int, str]]:
    """Take off the line below the header, if it holds units. It may be a comment.

    ``known`` has the possible units of each wanted column, by the column's index. Return the rest
    of the sheet, and the unit of each of those columns that has one.
    """
    if not sheet.below:
        return sheet, {}
    _, cells = sheet.below[0]
    spelt = [re.sub(r"^units?\b ?", "", units.spelling(cell)) for cell in cells]
    if len(spelt) > len(sheet.header) and not spelt[0]:  # the comment mark is a cell of its own
        spelt = spelt[1:]
    found = {index: spelt[index] for index in known if index < len(spelt) and spelt[index]}
    has_digits = any(re.search(r"\d", cell) for cell in spelt if cell != "1")
    has_dash = "-" in found.values() and not has_digits  # beside a date, it is a missing value
    has_unit = has_dash or any(unit in known[index] for index, unit in found.items())
    has_number = any(re.fullmatch(r"[-+.]?\d[-+.\d e]*", u) and u != "1" for u in found.values())
    if has_number or not has_unit:
        return sheet, {}
    stated = {index: unit for index, unit in found.items() if unit not in ("-", "1")}
    return sheet._replace(below=sheet.below[1:]), stated


def _fitted(sheet: Sheet, line: int, cells: list[str]) -> list[str]:
    """Give a line as many cells as the header has."""
    width = len(sheet.header)
    if any(cells[width:]):
        fix = "give each column a name"
        if sheet.delimiter == ",":
            fix = "if the commas are decimal marks, save it with semicolons between the cells"
        raise ValueError(
            f"{sheet.path}, line {line}: {len(cells)} cells, but the header has {width}; {fix}"
        )
    if len(cells) < width and sheet.delimiter == " ":
        raise ValueError(
            f"{sheet.path}, line {line}: only {len(cells)} of {width} cells, and blanks do "
            "not say which is missing; write NaN there"
        )
    padded = cells + [""] * width
    return padded[:width]


def body(sheet: Sheet) -> list[text.Line]:
    """The rows of data, without comments and repeats of the header."""
    rows = []
    for line, cells in sheet.below:
        if cells != sheet.header and not text.is_comment(cells):
            rows.append((line, _fitted(sheet, line, cells)))
    if not rows:
        raise ValueError(
            f"{sheet.path} has no rows below its header in line {len(sheet.above) + 1}; "
            "add the data"
        )
    return rows
