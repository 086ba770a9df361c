"""Open-Meteo's CSV: a table of locations, and then a table for each step in time.

Those are the current weather, and that of every quarter of an hour, hour and day.
"""

from contextlib import suppress
from datetime import timedelta, timezone, tzinfo
from itertools import pairwise

from wfmor.files import PathLike
from wfmor.readers import headers, text
from wfmor.readers.dates import DAY
from wfmor.readers.headers import Sheet

_OFFSET = "utc_offset_seconds"
_LOCATION = "location_id"
#: The header of each block has one of these first, or after the location.
_TIME_HEADINGS = {"time", "current_weather_time"}
#: A zone is whole minutes from UTC. That tells 18000 from 18.000, where a point groups thousands.
MINUTE = 60


def _names(cells: list[str]) -> list[str]:
    """Spell headings as Open-Meteo does."""
    return [cell.lower().replace(" ", "_") for cell in cells]


def _heads_locations(cells: list[str]) -> bool:
    return _OFFSET in _names(cells)


def _heads_block(cells: list[str]) -> bool:
    return not _TIME_HEADINGS.isdisjoint(_names(cells[:2]))


def blocks(path: PathLike, content: str) -> list[Sheet]:
    """Part a file into its tables of weather. A file from another source has none."""
    whole = headers.find_sheet(path, content, _heads_locations)
    if whole is None:
        return []
    lines = whole.below
    starts = [k for k, (_, cells) in enumerate(lines) if _heads_block(cells)]
    if not starts:
        return []
    for line, cells in lines:
        if cells == whole.header:
            raise ValueError(f"{path}, line {line}: a second download begins; keep only one")
    first_line, _ = lines[starts[0]]
    title = content.split("\n")[: first_line - 1]
    sheets = []
    for start, stop in pairwise([*starts, len(lines)]):
        line, header = lines[start]
        above = title + [""] * (line - first_line)  # keeps the header's number
        sheets.append(Sheet(path, whole.delimiter, above, header, lines[start + 1 : stop]))
    return sheets


def _offsets(sheet: Sheet) -> dict[str, tuple[int, str]]:
    """The line and the offset of each location in the title, as it is written."""
    locations = headers.find_sheet(sheet.path, "\n".join(sheet.above), _heads_locations)
    if locations is None:
        return {}
    offsets: dict[str, tuple[int, str]] = {}
    for line, cells in locations.below:
        if any(map(text.is_number, cells)):  # and so is no remark
            row = dict(zip(_names(locations.header), cells, strict=False))
            offsets.setdefault(row.get(_LOCATION, ""), (line, row.get(_OFFSET, "")))
    return offsets


def _seconds(path: PathLike, line: int, cell: str) -> float:
    """Read by how much a location is ahead of UTC."""
    with suppress(ValueError):
        seconds = float(cell)
        if abs(seconds) < DAY and seconds % MINUTE == 0:
            return seconds
    raise ValueError(
        f"{path}, line {line}: {cell!r} is no {_OFFSET}; write the seconds by which the times "
        "are ahead of UTC, such as -25200"
    )


def zone(sheet: Sheet, location: str | None) -> tzinfo | None:
    """The zone of a location's times, if the title states one. It never changes for summer."""
    offsets = _offsets(sheet)
    possible = [offsets[location]] if location in offsets else offsets.values()
    distinct = {_seconds(sheet.path, line, cell) for line, cell in possible}
    if len(distinct) > 1:
        raise ValueError(
            f"the locations in {sheet.path} differ in their {_OFFSET}, and no {_LOCATION} says "
            "which of them the winds belong to; delete the other locations' lines"
        )
    return timezone(timedelta(seconds=distinct.pop())) if distinct else None
