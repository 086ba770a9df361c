"""Turning the dates of a weather table, and that of the ignition, into seconds on one clock."""

import re
from datetime import date, datetime, timedelta, timezone, tzinfo
from itertools import pairwise

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.readers import dates
from wfmor.readers.dates import HOUR, Stamp
from wfmor.readers.weather_clocks import WallTimes
from wfmor.readers.weather_table import WeatherTable
from wfmor.readers.wind_options import Reading, option

#: Most regions change their clocks on a Sunday in these months, before this hour.
SUNDAY = 6
MONTHS_OF_CHANGE = (3, 4, 9, 10, 11)
LATEST_CHANGE = 4


def _zone_in_title(table: WeatherTable) -> tzinfo | None:
    """The zone in a line such as ``# timezone: UTC``, or below ``utc_offset_seconds``."""
    rows = [re.split(r"[,;\t]", line.replace('"', "")) for line in table.sheet.above if line]
    for names, values in pairwise(rows):
        offset = dict(zip(names, values, strict=False)).get("utc_offset_seconds", "")
        if re.fullmatch(r"-?\d{1,4}|-?[1-5]\d{4}", offset):
            return timezone(timedelta(seconds=int(offset)))
    named = re.search(r"(?i)\btime ?zone *[:=] *([^\s,;]+)", "\n".join(table.remarks))
    return dates.zone_named(named[1]) if named else None


def _zone_of_table(table: WeatherTable) -> tzinfo | None:
    """The zone that a heading such as ``Time (UTC)`` or the title gives to all rows."""
    for role in ("time", "date", "hour"):
        if role in table:
            in_brackets = re.findall(r"[(\[](.*?)[)\]]", table.title(role))
            for name in [*in_brackets, *table.stated_units(role)]:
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


def row_zones(table: WeatherTable, times: WallTimes, reading: Reading) -> list[tzinfo | None]:
    """Each row's zone: its own, else the table's, else the user's. All have one, or none has."""
    default = _zone_of_table(table) or reading.timezone
    has_summer_time = default is not None and default.utcoffset(None) is None
    if has_summer_time and times.stamps[0].year is None:
        raise ValueError(
            f"{table.path} has no years, so nothing says when the clocks of {default} change; "
            f"give an offset such as -07:00 as {option('timezone')}, or leave that out"
        )
    zones = [
        _zone_of_stamp(stamp, table.place(row), reading.timezone) if stamp.zone else default
        for row, stamp in enumerate(times.stamps)
    ]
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
    return within[0]
