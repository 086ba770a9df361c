"""What the headings of a weather table mean, in the words of stations and fire models."""

import re
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

from wfmor.readers import units

#: The names of each column, in lower case and with blanks between the words.
NAMES = {
    "speed": "speed, spd, ws, wspd, wspeed, sknt, sped, f, ff",
    "direction": "direction, dir, wd, wdir, drct, d",
    "u": "u, eastward, ugrd",
    "v": "v, northward, vgrd",
    "time": "time, t, elapsed, hhmm, hrmn, seconds, minutes, hours",
    "date": "date, datetime, timestamp, valid, yyyymmdd, mess datum, hourly",
    "year": "year, yr, yy, yyyy",
    "month": "month, mth, mon, mo, mm",
    "day": "day, dy, dd",
    "hour": "hour, hr, hh",
    "minute": "minute, min, mn",
    "second": "second, sec, ss",
    "station": "station, stations, stid, stn, site, location id, scenario, instance",
    "unit": "unit, units",
}
VELOCITY = ("speed", "u", "v")
WIND = (*VELOCITY, "direction")
TIME = ("time", "date", "year", "month", "day", "hour", "minute", "second")
#: The units that a column may have.
UNITS = {
    **dict.fromkeys(VELOCITY, units.METRES_PER_SECOND),
    "direction": units.DEGREES,
    "time": units.SECONDS,
}

_ROLES = {name: role for role, names in NAMES.items() for name in names.split(", ")}
#: Names that also mean other things, or that come beside a better one.
_LAST_RESORTS = ("sped", "f", "ff", "d", "date", "hourly", "scenario", "instance")
_IMPLIED_UNITS = {
    **{"sknt": "knots", "sped": "mph", "hhmm": "hhmm", "hrmn": "hhmm"},
    **{"seconds": "s", "minutes": "min", "hours": "h"},
}
#: Words before a name that say nothing. They may be joined to it, as in HourlyWindSpeed.
_PREFIXES = re.compile(r"^(?:(?:wind|wnd|hourly|mean|average|avg|true|from|local|utc|obs) ?)+(?=.)")
#: The same after a name. ``gust``, ``max`` and ``flag`` are not among them.
_FILLERS = re.compile(r"\b(?:wind|mean|average|avg|true|from|in|at|of wind|component|time|id)\b")
#: A height, or the number of a sensor: ``10m``, ``20 ft``, ``set 1``, the 10 of ``u10``.
_SENSOR = re.compile(r"(?<![-^.\d])(?:set )?\d+(?: ?m| ?ft)?\b(?![ .]?s\b|\.)")
#: Further headings of a station, such as ``Station_Name``, ``Site No.`` and ``WMO``.
_STATION = re.compile(
    r"(?:(?:weather|wx|met|name of)[-. ]?)?"
    r"(?:stations?|stn|site|location|loc|buoy|wmo|icao|wban|usaf|raws|climate(?= ?id))"
    r"(?:[-. ]?(?:station|name|id|identifier|code|key|label|number|num|no|nr))*\.?"
)
#: What the heading of a time may say beside a unit: a zone, or a format.
_ABOUT_TIME = re.compile(r"utc|gmt|z|local|lst|lt|hhmm|iso ?8601|unixtime|[a-z]{1,2}[sd]t")


class Rank(IntEnum):
    """Of several columns for one role, that of the lowest rank is read."""

    CHOSEN = 0
    OWN_NAME = 1
    ALIAS = 2
    FURTHER_NAME = 3
    LAST_RESORT = 4


class Heading(NamedTuple):
    """A column's role, such as ``speed`` or ``speed unit``, and the unit or zone that it states."""

    role: str
    unit: str
    rank: Rank


def _bare(words: str, role: str) -> str:
    """What is left of some ``words`` without fillers, and for the wind, without its height."""
    if role in WIND:
        words = _SENSOR.sub(" ", words)
    return " ".join(_FILLERS.sub(" ", words).split())


def _is_unit(words: str, role: str) -> bool:
    if role in TIME and _ABOUT_TIME.fullmatch(words):
        return True
    return words in UNITS.get(role, ())


def _parts(cell: str) -> tuple[str, str]:
    """Part a heading into its words, and those in brackets."""
    words, *in_brackets = re.split(r"[(\[]", cell, maxsplit=1)
    return units.spelling(words).replace("wind-", "wind "), units.spelling("".join(in_brackets))


def _rank(cell: str, name: str, rest: str) -> Rank:
    is_temperature = cell.startswith("T") and name == "t"  # if another column has the time
    if name in _LAST_RESORTS or is_temperature:
        return Rank.LAST_RESORT
    if name == _ROLES[name] and not _SENSOR.search(rest):
        return Rank.OWN_NAME
    return Rank.ALIAS


def _recognised(cell: str) -> Heading | None:
    words, in_brackets = _parts(cell)
    words = words.replace("date time", "datetime")
    zone = "utc" if words.startswith("utc") else ""
    words = _PREFIXES.sub("", words)
    matching = [name for name in _ROLES if words.startswith(name)]
    for name in sorted(matching, key=len, reverse=True):
        role = _ROLES[name]
        rest = words.removeprefix(name)
        if name == "dd" and _SENSOR.search(rest):  # DD is a day, but DD_10 a direction
            role = "direction"
        if len(name) <= 2 and rest[:1].isalpha():  # Tmin is no time in minutes
            continue
        unit = _bare(rest, role)
        if unit in ("unit", "units"):
            return Heading(f"{role} unit", "", Rank.ALIAS)
        if unit and not _is_unit(unit, role):
            continue
        unit = f"{unit} {_bare(in_brackets, role)}".strip()
        return Heading(role, unit or _IMPLIED_UNITS.get(name, zone), _rank(cell, name, rest))
    if _STATION.fullmatch(words):
        return Heading("station", "", Rank.FURTHER_NAME)
    return None


def _chosen(cell: str, role: str) -> Heading:
    """A column that the user has named. Its unit stands in brackets, or ends its name."""
    known = _recognised(cell)
    if known is not None and known.role == role:
        return known._replace(rank=Rank.CHOSEN)
    words, in_brackets = _parts(cell)
    endings = [words[blank.end() :] for blank in re.finditer(" ", words)]
    ending = next((ending for ending in endings if _is_unit(ending, role)), "")
    return Heading(role, _bare(in_brackets, role) or ending, Rank.CHOSEN)


def read_headings(cells: list[str], chosen: Mapping[str, str]) -> dict[int, Heading]:
    """The headings that mean something, by their index. ``chosen`` names some roles' columns."""
    roles = {units.spelling(title): role for role, title in chosen.items()}
    found: dict[int, Heading] = {}
    for index, cell in enumerate(cells):
        role = roles.get(units.spelling(cell)) or roles.get(_parts(cell)[0])
        heading = _chosen(cell, role) if role else _recognised(cell)
        if heading is None:
            continue
        is_fahrenheit = cell.strip("° ") == "F" and heading.rank != Rank.CHOSEN and "D" not in cells
        if is_fahrenheit:  # F is a speed only in the German tables that have the direction D
            continue
        follows_hour = index - 1 in found and found[index - 1].role == "hour"
        if cell.lower() == "mm" and follows_hour:  # as in YY MM DD hh mm
            heading = heading._replace(role="minute")
        if cell == "DD" and "MESS_DATUM" in cells:  # a German table has its day in that column
            heading = heading._replace(role="direction")
        if heading.role == "unit" and cells.count(cell) > 1:  # as in speed, unit, direction, unit
            owner = found[index - 1].role if index - 1 in found else cells[index - 1]
            heading = heading._replace(role=f"{owner} unit")
        found[index] = heading
    return found
