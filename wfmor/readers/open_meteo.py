"""Open-Meteo's CSV: a table of locations, and then a table for each step in time.

Those are the current weather, and that of every quarter of an hour, hour and day.
"""

import re
from datetime import timedelta, timezone, tzinfo
from itertools import pairwise, takewhile

from wfmor.files import PathLike
from wfmor.readers import headers
from wfmor.readers.headers import Sheet

_OFFSET = "utc_offset_seconds"
_LOCATION = "location_id"
#: The header of each block has one of these first, or after the location.
_TIME_HEADINGS = {"time", "current_weather_time"}
#: A whole number of seconds, of well under a day.
_SECONDS = re.compile(r"-?\d{1,4}|-?[1-5]\d{4}")


def blocks(path: PathLike, content: str) -> list[Sheet]:
    """Part a file into its tables of weather. A file from another source has none."""
    whole = headers.find_sheet(path, content, lambda cells: _OFFSET in cells)
    if whole is None:
        return []
    lines = whole.below
    starts = [k for k, (_, cells) in enumerate(lines) if _TIME_HEADINGS.intersection(cells[:2])]
    if not starts:
        return []
    for line, cells in lines:
        if _OFFSET in cells:
            raise ValueError(f"{path}, line {line}: a second download begins; keep only one")
    first_line, _ = lines[starts[0]]
    title = content.split("\n")[: first_line - 1]
    sheets = []
    for start, stop in pairwise([*starts, len(lines)]):
        line, header = lines[start]
        above = title + [""] * (line - first_line)  # keeps the header's number
        sheets.append(Sheet(path, whole.delimiter, above, header, lines[start + 1 : stop]))
    return sheets


def _offsets(title: list[str]) -> dict[str, int]:
    """The seconds by which each location in the ``title`` is ahead of UTC."""
    rows = [re.split(r" *[,;|\t] *", line.replace('"', "").strip()) for line in title]
    rows = [cells for cells in rows if any(cells)]
    for k, names in enumerate(rows):
        if _OFFSET in names:
            places = (dict(zip(names, cells, strict=False)) for cells in rows[k + 1 :])
            listed = takewhile(lambda place: _SECONDS.fullmatch(place.get(_OFFSET, "")), places)
            return {place.get(_LOCATION, ""): int(place[_OFFSET]) for place in listed}
    return {}


def zone(sheet: Sheet, location: str | None) -> tzinfo | None:
    """The zone of a location's times, if the title states one. It never changes for summer."""
    offsets = _offsets(sheet.above)
    if location in offsets:
        return timezone(timedelta(seconds=offsets[location]))
    distinct = set(offsets.values())
    if len(distinct) > 1:
        raise ValueError(
            f"the locations in {sheet.path} differ in their {_OFFSET}, and no {_LOCATION} says "
            "which of them the winds belong to; delete the other locations' lines"
        )
    return timezone(timedelta(seconds=distinct.pop())) if distinct else None
