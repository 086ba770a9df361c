"""The clocks that sources of weather keep without saying so. Their headers give them away."""

import re
from enum import Enum
from typing import NamedTuple

from wfmor.readers import units


class SourceClock(Enum):
    """What a source's times are in. Each value completes "its times are"."""

    UTC = "in UTC"
    STANDARD = "in local standard time, also in summer"
    USUALLY_UTC = "in UTC, unless another zone was chosen for the download"


class Source(NamedTuple):
    """A source and its clock. Each of its ``marks`` is the pattern of one whole heading."""

    name: str
    marks: tuple[str, ...]
    clock: SourceClock


DWD = Source("DWD", ("mess datum.*",), SourceClock.UTC)
#: DWD's 10-minute rows are in CET until 1999, and the hourly ones of some stations until 2003.
DWD_LAST_YEAR_OF_CET = 2003

#: The first that fits counts. The marks must not fit a table that users would write themselves.
_SOURCES = (
    Source("NDBC", ("yy", "dd", "hh", "wdir", "wspd"), SourceClock.UTC),
    Source("NDBC", ("yy|yyyy", "dd", "hh", "wspd|spd", "gst|gsp"), SourceClock.UTC),
    DWD,
    Source("Meteostat", ("hour", "wdir", "wspd source|wpgt"), SourceClock.UTC),
    Source("Meteostat", ("wdir", "wspd", "wpgt"), SourceClock.USUALLY_UTC),
    Source("Iowa Mesonet", ("valid", "drct"), SourceClock.USUALLY_UTC),
    Source("NOAA LCD", ("station", "hourly ?wind ?speed"), SourceClock.STANDARD),
    Source("Environment Canada", ("(date|time|date ?time) ?lst",), SourceClock.STANDARD),
)


def source_of(header: list[str]) -> Source | None:
    """Recognise a source with a clock of its own, in any order and letter case of the columns."""
    headings = [units.spelling(cell) for cell in header]

    def has(mark: str) -> bool:
        return any(re.fullmatch(mark, heading) for heading in headings)

    for source in _SOURCES:
        if all(map(has, source.marks)):
            return source
    return None
