"""Turning the dates of a weather table, and that of the ignition, into seconds on one clock."""

import re
from datetime import UTC, date, datetime, timedelta, tzinfo

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.readers import dates, open_meteo
from wfmor.readers.dates import HOUR, Stamp
from wfmor.readers.weather_clocks import WallTimes
from wfmor.readers.weather_sources import DWD, DWD_LAST_YEAR_OF_CET, Source, SourceClock, source_of
from wfmor.readers.weather_table import WeatherTable
from wfmor.readers.wind_options import Reading, option

#: Most regions change their clocks on a Sunday in these months, before this hour.
SUNDAY = 6
MONTHS_OF_CHANGE = (3, 4, 9, 10, 11)
LATEST_CHANGE = 4
#: How a title names the zone: ``timezone: UTC``, ``All times are in UTC``.
_ZONE_IN_TITLE = re.compile(
    r"(?i)\b(?:time ?zone *(?:[:=]|->)|times (?:are in|are|in)\b) *([^\s,;)]+)"
)


def _zone_in_title(table: WeatherTable) -> tzinfo | None:
    """The zone in Open-Meteo's table of locations, or in a line such as ``# timezone: UTC``."""
    location = table.cells("station")[0] if "station" in table else None
    zones = [open_meteo.zone(table.sheet, location)]
    for name in _ZONE_IN_TITLE.findall("\n".join(table.remarks)):
        zones.append(dates.zone_named(name.rstrip(".")))
    return next(filter(None, zones), None)


def _zone_of_table(table: WeatherTable, first: Stamp, region: tzinfo | None) -> tzinfo | None:
    """The zone that a heading such as ``Time (UTC)`` or the title gives to all rows."""
    is_region = region is not None and region.utcoffset(None) is None
    for role in ("time", "date", "hour"):
        if role in table:
            in_brackets = re.findall(r"[(\[](.*?)[)\]]", table.title(role))
            for name in [*in_brackets, *table.stated_units(role)]:
                if is_region and name.upper() in dates.AMBIGUOUS_ZONES:
                    return _zone_of_stamp(first._replace(zone=name), table.sheet.place, region)
                zone = dates.zone_named(name)
                if zone is not None:
                    return zone
    return _zone_in_title(table)


def _zone_of_stamp(stamp: Stamp, place: str, region: tzinfo | None) -> tzinfo:
    """The zone that a stamp names. The user's ``region`` says what an abbreviation means."""
    zone = None
    if region is not None and stamp.year is not None:
        zone = dates.zone_abbreviated(stamp.zone, region, stamp.year)
    zone = zone or dates.zone_named(stamp.zone)
    if zone is None:
        raise ValueError(
            f"{place}: the zone {stamp.zone!r} is unknown, or has several meanings; name its "
            f"region, such as America/Chicago, with {option('timezone')}"
        )
    return zone


def _silent_source(table: WeatherTable, times: WallTimes, reading: Reading) -> Source | None:
    """The source whose custom gives the table its clock, because the table names no zone."""
    stated = _zone_of_table(table, times.stamps[0], reading.timezone)
    if stated or all(stamp.zone for stamp in times.stamps):
        return None
    return source_of(table.sheet.header)


def _default_zones(table: WeatherTable, times: WallTimes, reading: Reading) -> list[tzinfo | None]:
    """Each row's zone if it names none: the table's, else its source's, else the user's."""
    source = _silent_source(table, times, reading)
    clock = source.clock if source else None
    default = _zone_of_table(table, times.stamps[0], reading.timezone) or reading.timezone
    if clock is SourceClock.UTC:
        default = UTC
    has_summer_time = default is not None and default.utcoffset(None) is None
    if has_summer_time and times.stamps[0].year is None:
        raise ValueError(
            f"{table.path} has no years, so nothing says when the clocks of {default} change; "
            f"give an offset such as -07:00 as {option('timezone')}, or leave that out"
        )
    if default is not None and clock is SourceClock.STANDARD:
        return [dates.standard_zone(default, wall) for wall in times.walls]
    return [default] * len(times.stamps)


def row_zones(table: WeatherTable, times: WallTimes, reading: Reading) -> list[tzinfo | None]:
    """Each row's zone, which is its own if it names one. All have one, or none has."""
    zones = _default_zones(table, times, reading)
    for row, stamp in enumerate(times.stamps):
        if stamp.zone:
            zones[row] = _zone_of_stamp(stamp, table.place(row), reading.timezone)
    if None in zones and any(zones):
        raise ValueError(
            f"{table.place(zones.index(None))}: the time has no zone, but others have; add it, or "
            f"give {option('timezone')}"
        )
    return zones


def row_instants(table: WeatherTable, times: WallTimes, zones: list[tzinfo | None]) -> FloatArray:
    """Each row's seconds since 1970. In a repeated hour, the rows' order tells which it is."""
    walls = times.walls
    rows = list(range(len(walls)))
    if walls[0] > walls[-1]:  # the newest row comes first
        rows.reverse()
    instants = np.empty(len(walls))
    previous = -np.inf
    for row in rows:
        possible = dates.instants(walls[row], zones[row])
        if not possible:
            raise ValueError(
                f"{table.place(row)}: the clocks of {zones[row]} skip {walls[row]}. If the station "
                f"keeps standard time, give an offset such as -07:00 as {option('timezone')}"
            )
        instants[row] = possible[0] if possible[0] > previous else possible[-1]
        previous = instants[row]
    return instants


def clock_changes(times: WallTimes, instants: FloatArray) -> list[int]:
    """The rows before which a clock without a zone seems to have jumped by an hour."""
    if times.stamps[0].year is None:
        return []
    steps = np.diff(instants)
    after_jumps = np.flatnonzero(np.abs(steps - np.median(steps)) == HOUR) + 1
    walls = times.walls
    return [int(row) for row in after_jumps if _is_time_of_change(walls[row])]


def _is_time_of_change(wall: datetime) -> bool:
    is_day = wall.weekday() == SUNDAY and wall.month in MONTHS_OF_CHANGE
    return is_day and wall.hour < LATEST_CHANGE


def _read_start(start: str | float, dayfirst: bool | None) -> Stamp:
    written = start if isinstance(start, str) else f"{start:.0f}"
    stamp = dates.parse(written, bool(dayfirst))
    if stamp is None:
        raise ValueError(
            f"the table has dates or times of day, so {option('start')} must be one too, such as "
            f"'2024-07-02 14:00' or '14:00', not {start!r}"
        )
    if dayfirst is None and dates.depends_on_order(written):
        raise ValueError(f"{option('start')} is ambiguous as {start!r}; write year-month-day")
    return stamp


def _days_of_start(start: Stamp, times: WallTimes) -> set[date]:
    """The days that the ``start`` could mean: those that agree in the parts that both state."""
    if start.year and start.month and start.day and times.stamps[0].year:
        return {date(start.year, start.month, start.day)}
    days = set()
    for day, stamp in zip(times.days, times.stamps, strict=True):
        parts = zip(start[:3], stamp[:3], strict=True)
        if all(ours == theirs for ours, theirs in parts if None not in (ours, theirs)):
            days.add(day)
    return days


def _on_tables_clock(
    walls: list[datetime], zones: list[tzinfo | None], instants: FloatArray
) -> list[float]:
    """When the table's own clock shows one of the ``walls``. Its zone may change between rows."""
    order = np.argsort(instants)
    found = []
    for zone in set(zones):
        for wall in walls:
            for instant in dates.instants(wall, zone):
                last_row = int(np.searchsorted(instants[order], instant, "right")) - 1
                if zones[order[max(last_row, 0)]] == zone:
                    found.append(instant)
    return found


def _warn_of_source(
    table: WeatherTable, times: WallTimes, reading: Reading, zone: tzinfo | None, year: int
) -> None:
    """Warn if the source's clock leaves a doubt about a start in this ``zone`` and ``year``."""
    source = _silent_source(table, times, reading)
    if source is None:
        return
    given = reading.timezone
    is_given_utc = given is not None and given.utcoffset(None) == timedelta()
    if zone is None:
        doubt = (
            f"{option('start')} has no zone, so it is read on that clock; say in which zone you "
            f"mean it with {option('timezone')}"
        )
    elif source.clock is SourceClock.USUALLY_UTC and not is_given_utc:
        doubt = f"They are read in {given}; write (UTC) or ({given}) after the heading of the time"
    elif source is DWD and year <= DWD_LAST_YEAR_OF_CET:
        doubt = (
            f"But those of {year} may be in CET; look that up in the station's metadata, and "
            "write (CET) or (UTC) after MESS_DATUM"
        )
    else:
        return
    checks.warn(
        f"{table.path} is laid out like a table of {source.name}, whose times are "
        f"{source.clock.value}. {doubt}"
    )


def ignition_instant(
    table: WeatherTable,
    times: WallTimes,
    zones: list[tzinfo | None],
    instants: FloatArray,
    reading: Reading,
) -> float:
    """The seconds since 1970 of the ``start``, or of the earliest row."""
    if reading.start is None:
        return float(instants.min())
    start = _read_start(reading.start, times.dayfirst)
    walls = [dates.wall_time(day, start) for day in _days_of_start(start, times)]
    zone = reading.timezone
    if start.zone:
        zone = _zone_of_stamp(start, option("start"), reading.timezone)
    if zone is None:
        possible = _on_tables_clock(walls, zones, instants)
    elif zones[0] is None:
        raise ValueError(
            f"{option('start')} has a zone, but the times in {table.path} have none; give theirs "
            f"as {option('timezone')}, or give the start on the table's clock, without a zone"
        )
    else:
        possible = [instant for wall in walls for instant in dates.instants(wall, zone)]

    within = [instant for instant in possible if instants.min() <= instant <= instants.max()]
    if len(within) > 1:
        raise ValueError(
            f"{reading.start!r} comes more than once in {table.path}; give {option('start')} with "
            "its date, and in an hour that the clocks repeat, with an offset such as -07:00"
        )
    if not within:
        raise ValueError(
            f"{option('start')} is {reading.start!r}, which is no time within {table.path}: that "
            f"runs from {table.time_of(instants.argmin())} to {table.time_of(instants.argmax())}"
        )
    if zone is None and times.stamps[0].zone:
        checks.warn(
            f"{option('start')} has no zone, so it is read on the clock of {table.path}, which "
            f"begins in {times.stamps[0].zone}; add a zone, or give {option('timezone')}"
        )
    _warn_of_source(table, times, reading, zone, walls[0].year)
    return within[0]
