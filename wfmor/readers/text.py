"""Text tables: the one place that knows encodings, delimiters and ways of writing a number."""

import codecs
import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence

import numpy as np

from wfmor.checks import FloatArray
from wfmor.files import PathLike
from wfmor.readers import binary_files

#: In the order in which they are tried. A blank stands for any run of white space.
DELIMITERS = ("\t", ";", "|", ",", " ")
#: A line's number, counted from one, and its cells.
Line = tuple[int, list[str]]

#: UTF-32 comes first, since one of its marks begins with one of UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
#: In UTF-16, every second byte of a table is zero. More than this fraction gives it away.
_ZEROS_IN_UTF16 = 0.25

_MISSING = {"", "-", "--", "—", "?", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"}
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|##+")
_ELAPSED = re.compile(r"(?:(\d+) days?,? +)?(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)", re.ASCII)
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d+([-/.])\w+\1\d\d|\d ?[ap]m$", re.IGNORECASE)


def _number_pattern(mark: str, other_mark: str) -> re.Pattern[str]:
    """Match a number. The other mark, a blank or an apostrophe may group its thousands."""
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{other_mark} '’]\d{{3}})+)"
    digits = rf"(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)"
    return re.compile(rf"[-+]?{digits}(?:[eE][-+]?\d+)?", re.ASCII)


#: A number, for each decimal mark.
_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def _encoding(raw: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return encoding
    if raw.count(0) <= _ZEROS_IN_UTF16 * len(raw):
        return "utf-8"
    zeros_come_first = raw[::2].count(0) > raw[1::2].count(0)
    return "utf-16-be" if zeros_come_first else "utf-16-le"


def _without_typography(content: str) -> str:
    """Replace typeset minus signs, blanks and digits. Superscripts stay, as 10³ is not 103."""
    content = re.sub("[−–]", "-", content)
    content = re.sub("[\ufeff\u200b]", "", content)
    unusual = r"[^\x00-\x7f⁰¹²³⁴-⁹]+"
    return re.sub(unusual, lambda match: unicodedata.normalize("NFKC", match[0]), content)


def read_bytes(path: PathLike, fix: str) -> bytes:
    """Read a file that should be text. A binary one is refused by its start, with the ``fix``."""
    with open(path, "rb") as file:
        start = file.read(binary_files.START)
        kind = binary_files.binary_kind(start, _encoding(start))
        if kind is not None:
            raise ValueError(f"{path} is {kind}, not text; {fix}")
        return start + file.read()


def read_text(path: PathLike) -> str:
    """Decode a file. Only titles and units can be outside ASCII, so any code page will do."""
    raw = read_bytes(path, "give a table, and save it as CSV")
    encoding = _encoding(raw)
    try:
        content = raw.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise ValueError(f"{path} is cut off or is not text; save it again as CSV") from None
        content = raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    if not content.isascii():
        content = _without_typography(content)
    content = re.sub(r"\r\n?", "\n", content)
    return content.rstrip("\x00\x1a")  # padding, and the mark with which DOS ends a file


def split(path: PathLike, text: str, delimiter: str) -> Iterator[Line]:
    """Yield the lines that hold anything. A comment mark is left for the caller to judge."""
    if delimiter == " ":
        text = re.sub(r"[ \t]+", " ", text)
        text = re.sub(r"(?m)^ | $", "", text)
    rows = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in rows:
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield rows.line_num, cells
    except csv.Error as error:
        raise ValueError(f"{path}, line {rows.line_num}: {error}; save it again as CSV") from None


def is_number(cell: str) -> bool:
    """Whether ``cell`` is a number with either decimal mark."""
    return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())


def is_missing(cell: str) -> bool:
    """Whether ``cell`` is empty, or a usual way of saying so."""
    return cell.lower() in _MISSING


def is_comment(cells: list[str]) -> bool:
    """Whether a line starts with ``#``, and not with a spreadsheet's error such as ``#DIV/0!``."""
    return cells[0].startswith("#") and not _SPREADSHEET_ERROR.fullmatch(cells[0])


def seconds(cell: str) -> float | None:
    """Read an elapsed time such as ``00:30:00``. Anything else gives ``None``."""
    match = _ELAPSED.fullmatch(cell)
    if match is None:
        return None
    days, hours, minutes, rest = match.groups("0")
    whole_minutes = (int(days) * 24 + int(hours)) * 60 + int(minutes)
    return whole_minutes * 60 + float(rest.replace(",", "."))


def _refuse_date(path: PathLike, line: int, cell: str) -> None:
    """Refuse a date, and also ``10:00``, which could be hours or minutes."""
    if is_number(cell):
        return
    if _DATE.search(cell):
        kind = "a date or a time of day"
    elif ":" in cell:
        kind = "ambiguous"
    else:
        return
    raise ValueError(
        f"{path}, line {line}: {cell[:40]!r} is {kind}. Time counts from the initial "
        "state; write the seconds since then, or the elapsed time as hh:mm:ss"
    )


def without_elapsed(
    path: PathLike, lines: list[Line], column: int
) -> tuple[list[Line], FloatArray]:
    """Blank the elapsed times in a column of times; return them in seconds, and NaN elsewhere."""
    kept = []
    found = np.full(len(lines), np.nan)
    for row, (line, cells) in enumerate(lines):
        elapsed = seconds(cells[column])
        if elapsed is None:
            _refuse_date(path, line, cells[column])
        else:
            found[row] = elapsed
            cells = cells.copy()
            cells[column] = ""
        kept.append((line, cells))
    return kept, found


def _possible_marks(path: PathLike, line: int, cell: str) -> list[str]:
    """The decimal marks with which a cell is a number. ``1.200`` and ``12`` allow both."""
    marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]
    if not marks and not is_missing(cell):
        raise ValueError(
            f"{path}, line {line}: {cell[:40]!r} is not a number; write a plain number "
            "there, or start the line with # if it is a comment"
        )
    return marks


def decimal_mark(
    path: PathLike, lines: Sequence[Line], delimiter: str, largest: Sequence[float]
) -> str:
    """Find the mark that all cells allow. ``1.200`` allows both, unless 1200 is too large."""
    proofs: dict[str, tuple[int, str]] = {}  # for each mark, the first cell that allows no other
    doubts: list[tuple[int, str]] = []  # the cells whose value depends on the mark
    likely: set[str] = set()  # marks that would give too large a value if they grouped thousands
    for line, cells in lines:
        for cell, limit in zip(cells, largest, strict=True):
            marks = _possible_marks(path, line, cell)
            if len(marks) == 1:
                proofs.setdefault(marks[0], (line, cell))
            elif marks and ("." in cell or "," in cell):
                doubts.append((line, cell))
                if abs(float(re.sub("[.,]", "", cell))) > limit:
                    likely.add("." if "." in cell else ",")

    if len(proofs) == 2:
        (first_line, first), (second_line, second) = sorted(proofs.values())
        raise ValueError(
            f"{path}, line {second_line}: {second!r} has another decimal mark than {first!r} in "
            f"line {first_line}; use one mark throughout"
        )
    if proofs:
        return next(iter(proofs))
    if len(likely) == 1:
        return likely.pop()
    if not doubts:
        return "."
    line, cell = doubts[0]
    if delimiter == "," and "." in cell:  # a file parted by commas has decimal points
        return "."
    raise ValueError(
        f"{path}, line {line}: {cell!r} is ambiguous, since its mark could group "
        "thousands or start the decimals; drop the grouping, or write a fourth decimal"
    )


def value(cell: str, mark: str) -> float:
    """Read a number with the decimal ``mark``, or NaN for a missing one."""
    if is_missing(cell):
        return math.nan
    ungrouped = re.sub(f"[^-+0-9eE{mark}]", "", cell)
    return float(ungrouped.replace(",", "."))


def numbers(
    path: PathLike, lines: Sequence[Line], delimiter: str, largest: Sequence[float]
) -> FloatArray:
    """Read lines of equal length, with NaN for missing cells.

    No true value in a column exceeds its ``largest``, which can settle what a mark means.
    """
    mark = decimal_mark(path, lines, delimiter, largest)
    return np.array([[value(cell, mark) for cell in cells] for _, cells in lines])
