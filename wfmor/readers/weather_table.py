"""A weather table as text: its header, the rows of one station, and what it says of its units."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from typing import SupportsIndex

import numpy as np

from wfmor.checks import FloatArray
from wfmor.files import PathLike
from wfmor.readers import headers, open_meteo, text, units
from wfmor.readers.headers import Sheet
from wfmor.readers.weather_headings import TIME, UNITS, WIND, Heading, Rank, read_headings
from wfmor.readers.wind_options import Reading, option

#: No true value is larger, in the usual units. That settles what 1.200 means.
_LARGEST = {"speed": 360.0, "u": 360.0, "v": 360.0, "direction": 360.0, "hour": 2400.0}
#: FARSITE's wind file has no header. It has these columns, below the word ENGLISH or METRIC.
_FARSITE_HEADER = "month day hour speed direction cloud"
#: Its weather stream may have none either. It has these columns, below a line that counts them.
_STREAM_HEADER = "year month day time temperature humidity rain speed direction cloud"
_STREAM_LINE = re.compile(r"(?im)^RAWS: *\d+\s*\n(?= *\d)")
_FARSITE_UNITS = {"english": "mph", "metric": "km h"}
_FARSITE_LINE = re.compile(r"(?i)\W*(?:raws_units\W*)?(english|metric)\W*")
_NUMBER_AND_UNIT = re.compile(r"([-+]?[\d.,]+) ?([^\d.,].*)")


@dataclass(frozen=True, eq=False)
class WeatherTable:
    """The cells of a weather table, by the role of their column."""

    sheet: Sheet
    indices: dict[str, int]
    headings: dict[str, Heading]
    unit_row: dict[int, str]
    rows: list[text.Line]

    def __contains__(self, role: str) -> bool:
        return role in self.indices

    @property
    def path(self) -> PathLike:
        return self.sheet.path

    @cached_property
    def lines(self) -> list[int]:
        return [line for line, _ in self.rows]

    @property
    def remarks(self) -> list[str]:
        """The lines above the header, and the comments below it."""
        comments = [",".join(cells) for _, cells in self.sheet.below if text.is_comment(cells)]
        return self.sheet.above + comments

    @property
    def farsite_unit(self) -> str | None:
        """The unit of speed, if the table names FARSITE's system of units."""
        for line in self.sheet.above:
            match = _FARSITE_LINE.fullmatch(line)
            if match:
                return _FARSITE_UNITS[match[1].lower()]
        return None

    def place(self, row: SupportsIndex) -> str:
        """Where a row is, for a message."""
        return f"{self.path}, line {self.lines[row]}"

    def time_of(self, row: SupportsIndex) -> str:
        """Quote a row's time, for a message."""
        _, cells = self.rows[row]
        indices = sorted(self.indices[role] for role in TIME if role in self)
        return repr(" ".join(cells[index] for index in indices))

    def title(self, role: str) -> str:
        return self.sheet.header[self.indices[role]]

    def cells(self, role: str) -> list[str]:
        return [cells[self.indices[role]] for _, cells in self.rows]

    def stated_units(self, role: str) -> set[str]:
        """What a column's heading and the row of units say."""
        return {self.headings[role].unit, self.unit_row.get(self.indices[role], "")} - {""}

    def _split(self, role: str) -> list[tuple[str, str]]:
        """Each cell's number and its own unit, as in ``12 mph``. Other cells have neither."""
        parts = []
        for cell in self.cells(role):
            match = _NUMBER_AND_UNIT.fullmatch(cell)
            if (
                match
                and text.is_number(match[1])
                and units.spelling(match[2]) in UNITS.get(role, ())
            ):
                parts.append((match[1], units.spelling(match[2])))
            else:
                parts.append((cell if text.is_number(cell) else "", ""))
        return parts

    @cached_property
    def _numbers_and_units(self) -> dict[str, list[tuple[str, str]]]:
        return {role: self._split(role) for role in (*WIND, "time", "hour") if role in self}

    @cached_property
    def _decimal_mark(self) -> str:
        columns = self._numbers_and_units
        lines = [
            (line, [parts[row][0] for parts in columns.values()])
            for row, line in enumerate(self.lines)
        ]
        largest = [_LARGEST.get(role, math.inf) for role in columns]
        return text.decimal_mark(self.path, lines, self.sheet.delimiter, largest)

    def numbers(self, role: str) -> FloatArray:
        """A column's numbers as they are written, with NaN for any other cell."""
        parts = self._numbers_and_units.get(role) or self._split(role)
        return np.array([text.value(number, self._decimal_mark) for number, _ in parts])

    def _unit_column(self, role: str) -> list[str]:
        """The units in a column such as ``speed_units``, or in a plain ``unit`` that suits."""
        if f"{role} unit" in self:
            return [units.spelling(cell) for cell in self.cells(f"{role} unit")]
        if "unit" in self and role != "time":
            spelt = [units.spelling(cell) for cell in self.cells("unit")]
            if any(unit in UNITS[role] for unit in spelt):
                return spelt
        return [""] * len(self.rows)

    def factors(self, role: str) -> FloatArray:
        """Each row's factor to the base unit of a column, or NaN if the table states no unit."""
        for_all = self.stated_units(role)
        in_cells = [unit for _, unit in self._numbers_and_units[role]]
        factors = np.full(len(self.rows), np.nan)
        for row, own in enumerate(zip(in_cells, self._unit_column(role), strict=True)):
            own_units = {unit for unit in own if not text.is_missing(unit)}
            place = self.place(row) if own_units else self.sheet.place
            factors[row] = _factor(place, role, for_all | own_units)
        stated = np.unique(factors[~np.isnan(factors)])
        if len(stated) == 1:  # a column of units may name it only once
            factors[:] = stated[0]
        return factors


def _factor(place: str, role: str, stated: set[str]) -> float:
    known = UNITS[role]
    unknown = sorted(stated - known.keys())
    if unknown:
        base = {"time": "seconds", "direction": "degrees"}.get(role, "m/s")
        raise ValueError(
            f"{place}: unknown unit {unknown[0]!r} for {role}; convert the column to {base}"
        )
    factors = {known[unit] for unit in stated}
    if len(factors) > 1:
        raise ValueError(f"{place}: {role} has the units {sorted(stated)}; keep one")
    return factors.pop() if factors else math.nan


def _farsite_sheet(path: PathLike, content: str) -> Sheet | None:
    """Read FARSITE's wind file, if this is one."""
    first, _, rest = content.strip().partition("\n")
    if not _FARSITE_LINE.fullmatch(first) or not re.match(r"\s*(\d+[ \t]+){3}", rest):
        return None
    lines = list(text.split(path, content, " "))
    return Sheet(path, " ", [first], _FARSITE_HEADER.split(), lines[1:])


def _stream_sheet(path: PathLike, content: str) -> Sheet | None:
    """Read FARSITE's weather stream, if this has one without a header. Settings may follow."""
    match = _STREAM_LINE.search(content)
    if match is None:
        return None
    above = content[: match.end()].split("\n")[:-1]
    below = [line for line in text.split(path, content, " ") if line[0] > len(above)]
    rows = list(takewhile(lambda line: line[1][0].isdigit(), below))
    return Sheet(path, " ", above, _STREAM_HEADER.split(), rows)


def _best_block(blocks: list[Sheet], chosen: Mapping[str, str]) -> Sheet | None:
    """Of several tables with a wind, take the one with the ``chosen`` columns and the most rows."""

    def merit(block: Sheet) -> tuple[int, int]:
        ranks = [heading.rank for heading in read_headings(block.header, chosen).values()]
        return ranks.count(Rank.CHOSEN), len(block.below)

    return max(blocks, key=merit, default=None)


def _find_sheet(path: PathLike, chosen: Mapping[str, str]) -> Sheet:
    def roles(cells: list[str]) -> set[str]:
        return {heading.role for heading in read_headings(cells, chosen).values()}

    def has_wind(cells: list[str]) -> bool:
        return "u" in roles(cells) or {"speed", "direction"} <= roles(cells)

    def has_wind_and_time(cells: list[str]) -> bool:
        return has_wind(cells) and not roles(cells).isdisjoint(TIME)

    content = text.read_text(path)
    blocks = [block for block in open_meteo.blocks(path, content) if has_wind(block.header)]
    sheet = (
        _best_block(blocks, chosen)
        or _farsite_sheet(path, content)
        or _stream_sheet(path, content)
        or headers.find_sheet(path, content, has_wind_and_time)
        or headers.find_sheet(path, content, has_wind)
    )
    if sheet is not None:
        return sheet
    lines = [line.cells for line in headers.candidates(path, content)]
    best = max(lines, key=lambda cells: len(roles(cells)), default=[])
    found = headers.beginning(content)
    if roles(best):
        found = f", but has {', '.join(repr(cell) for cell in best if cell)}"
    raise ValueError(
        f"{path} needs a header with the columns u and v, or speed and direction{found}; rename "
        f"them, or say which they are with {option('columns')}"
    )


def _without_false_time(found: dict[int, Heading]) -> dict[int, Heading]:
    """Drop the heading ``T`` if another column has the time, since it is then a temperature."""
    if not any(heading.role in ("date", "hour") for heading in found.values()):
        return found
    return {
        index: heading
        for index, heading in found.items()
        if heading.role != "time" or heading.rank != Rank.LAST_RESORT
    }


def _indices(sheet: Sheet, found: dict[int, Heading], chosen: Mapping[str, str]) -> dict[str, int]:
    """Choose one column for each role."""
    indices = {}
    for role in dict.fromkeys(heading.role for heading in found.values()):
        ranks = {index: heading.rank for index, heading in found.items() if heading.role == role}
        best = [index for index, rank in ranks.items() if rank == min(ranks.values())]
        if len(best) > 1 and role != "station":  # a station may have a name and a number
            titles = " and ".join(repr(sheet.header[index]) for index in best)
            raise ValueError(
                f"{sheet.place}: two columns or more could be the {role}: {titles}; rename all "
                f"but one, or choose one with {option('columns')}"
            )
        indices[role] = best[0]
    for role, title in chosen.items():
        if role not in indices or found[indices[role]].rank != Rank.CHOSEN:
            raise ValueError(
                f"{sheet.place}: there is no column {title!r}; for {option('columns')}, choose "
                f"from {', '.join(map(repr, sheet.header))}"
            )
    return indices


def _station_key(name: str) -> str:
    """What identifies a station, without letter case and the zeros before its number."""
    return name.casefold().lstrip("0")


def _rows_of_station(table: WeatherTable, wanted: str | None) -> list[text.Line]:
    if "station" not in table:
        if wanted is not None:
            raise ValueError(
                f"{table.path} has no column of stations; leave out {option('station')}, or "
                f"name the column with {option('columns')}"
            )
        return table.rows
    cells = table.cells("station")
    names = [name for name in dict.fromkeys(cells) if name]
    listed = ", ".join(map(repr, names[:10]))
    if wanted is None:
        is_label = table.headings["station"].rank == Rank.LAST_RESORT  # it may change with time
        if len(set(map(_station_key, names))) > 1 and not is_label:
            raise ValueError(
                f"{table.path} holds the stations {listed}; choose one with {option('station')}"
            )
        return table.rows
    key = _station_key(wanted)
    rows = [row for row, name in zip(table.rows, cells, strict=True) if _station_key(name) == key]
    if not rows:
        raise ValueError(
            f"{table.path} has no station {wanted!r}; for {option('station')}, choose from {listed}"
        )
    return rows


def _is_remark(cells: list[str], indices: dict[str, int]) -> bool:
    """Whether a row is a footer or a second row of labels. It then has neither time nor wind."""
    times = [cells[indices[role]] for role in TIME if role in indices]
    winds = [cells[indices[role]] for role in WIND if role in indices]
    if not times or re.search(r"\d", "".join(winds)):
        return False
    is_sentence = not any(cells[1:]) and cells[0][:1].isalpha()
    return is_sentence or not re.search(r"\d", "".join(times))


def read_table(path: PathLike, reading: Reading) -> WeatherTable:
    """Find the columns of a weather table, and keep the rows of one station."""
    sheet = _find_sheet(path, reading.columns)
    found = _without_false_time(read_headings(sheet.header, reading.columns))
    indices = _indices(sheet, found, reading.columns)
    headings = {role: found[index] for role, index in indices.items()}
    known_units = {index: UNITS[role] for role, index in indices.items() if role in UNITS}
    sheet, unit_row = headers.take_unit_row(sheet, known_units)
    rows = [(line, cells) for line, cells in headers.body(sheet) if not _is_remark(cells, indices)]
    if not rows:
        raise ValueError(f"{path} has no rows with a time or a wind; add the data")
    whole = WeatherTable(sheet, indices, headings, unit_row, rows)
    return WeatherTable(
        sheet, indices, headings, unit_row, _rows_of_station(whole, reading.station)
    )
