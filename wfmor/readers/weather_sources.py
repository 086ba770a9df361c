"""The clocks that sources of weather keep without saying so. Their headers give them away."""

import re
from enum import Enum
from typing import NamedTuple


class SourceClock(Enum):
    """What a source's times are in. Each value completes "its times are"."""

    UTC = "in UTC"
    STANDARD = "in local standard time, also in summer"
    USUALLY_UTC = "in UTC, unless another zone was chosen for the download"


class Source(NamedTuple):
    """A source, a ``pattern`` in its headings when they are joined by blanks, and its clock."""

    name: str
    pattern: str
    clock: SourceClock


DWD = Source("DWD", r"(?i)\bMESS_DATUM\b", SourceClock.UTC)
#: DWD's 10-minute rows are in CET until 1999, and the hourly ones of some stations until 2003.
DWD_LAST_YEAR_OF_CET = 2003

#: The first that fits counts.
_SOURCES = (
    Source("NDBC", r"\bYY(YY)? MM DD hh (mm )?(WDIR WSPD|WD WSPD|DIR SPD)\b", SourceClock.UTC),
    DWD,
    Source("Meteostat", r"\bhour\b.* wdir .*\b(wspd_source|wpgt)\b", SourceClock.UTC),
    Source("Meteostat", r"\bwdir wspd wpgt\b", SourceClock.USUALLY_UTC),
    Source("Iowa Mesonet", r"\bvalid .*\bdrct\b", SourceClock.USUALLY_UTC),
    Source("NOAA LCD", r"(?i)\bHourlyWindSpeed\b", SourceClock.STANDARD),
    Source("Environment Canada", r"(?i)(date|time)[ _(\[]*LST\b", SourceClock.STANDARD),
)


def source_of(header: list[str]) -> Source | None:
    """Recognise the source of a table, if it is one with a clock of its own."""
    joined = " ".join(header)
    return next((source for source in _SOURCES if re.search(source.pattern, joined)), None)
