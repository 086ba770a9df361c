"""Dates, times of day and time zones. dateutil reads the spellings, but may guess nothing."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from dateutil import parser

HOUR = 3600
DAY = 24 * HOUR
EPOCH = datetime(1970, 1, 1)

#: Each of these names several large zones.
AMBIGUOUS_ZONES = ("CST", "IST", "BST")
#: The others, in hours ahead of UTC.
_ABBREVIATIONS = {
    **dict.fromkeys(("Z", "UT", "UTC", "GMT", "WET"), 0),
    **{"HST": -10, "AKST": -9, "AKDT": -8, "PST": -8, "PDT": -7, "MST": -7, "MDT": -6},
    **{"CDT": -5, "EST": -5, "EDT": -4, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3},
    **{"AWST": 8, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
}
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+])(\d\d?)(?::?([0-5]\d))?", re.IGNORECASE)
_TIME_OF_DAY = r"(?:\d:\d\d|[T ]\d{4}|T\d\d|T\d{6})(?:[.,]\d+)?|\d ?[AP]M\b"
_ZONE = rf"{_OFFSET.pattern}|Z|UT|[A-Z]{{3,5}}|[A-Z]+/[-+\w/]+"
_ZONED = re.compile(
    rf"(?P<rest>.*(?:{_TIME_OF_DAY})) ?[(\[]?(?P<zone>{_ZONE})[)\]]?", re.IGNORECASE
)
_END_OF_DAY = re.compile(r"(?<![\d:])24(?=:00(:00)?$|00$)(?<![-/.]24)")
#: A date in digits alone, perhaps with the hour, minute and second: 2024070214.
PACKED = re.compile(r"((?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d)((?:[0-2]\d(?:[0-5]\d){0,2})?)")
#: Day and month in digits, in either order: 01/02/2024.
_DAY_AND_MONTH = re.compile(r"(?<![\d:/.-])(\d\d?)[-/.](\d\d?)(?![\d:])")
_YEAR_FIRST = re.compile(r"(?<!\d)\d{4}[-/. ]\d\d?[-/. ]|\d{8}")
#: dateutil takes what a text leaves out from a default. Two defaults show which parts those are.
_DEFAULTS = datetime(2000, 1, 1, 0), datetime(2004, 3, 3, 1)


class Stamp(NamedTuple):
    """As much of a moment as a text states. The ``clock`` is in seconds from midnight."""

    year: int | None = None
    month: int | None = None
    day: int | None = None
    clock: float | None = None
    zone: str = ""


def _clock(moment: datetime) -> float:
    midnight = moment.replace(hour=0, minute=0, second=0, microsecond=0)
    return (moment - midnight).total_seconds()


def _refuse_zone(name: str | None, offset: int | None) -> None:
    """Stand in for dateutil's zones, in which UTC+2 is two hours behind UTC."""
    if name is not None or offset is not None:
        raise ValueError("the zone must come last")


def _without_zone(written: str, dayfirst: bool) -> Stamp:
    if re.fullmatch(r"\d{4}-\d\d-\d\d[T ]\d\d(:\d\d){0,2}", written):  # common, and far faster
        moment = datetime.fromisoformat(written)
        return Stamp(moment.year, moment.month, moment.day, _clock(moment))
    dayfirst = dayfirst and not _YEAR_FIRST.search(written)
    one, other = (
        parser.parse(written, default=default, dayfirst=dayfirst, tzinfos=_refuse_zone)
        for default in _DEFAULTS
    )
    return Stamp(
        year=one.year if one.year == other.year else None,
        month=one.month if one.month == other.month else None,
        day=one.day if one.day == other.day else None,
        clock=_clock(one) if one.hour == other.hour else None,
    )


@lru_cache(maxsize=2048)  # a column of dates or of clock times repeats itself
def parse(written: str, dayfirst: bool = False) -> Stamp | None:
    """Read a date, a time of day, or both, with any zone. Anything else gives ``None``."""
    zone = ""
    zoned = _ZONED.fullmatch(written)
    if zoned:
        written = zoned["rest"]
        zone = zoned["zone"]
    packed = PACKED.fullmatch(written)
    if packed and packed[2]:
        written = f"{packed[1]}T{packed[2]:0<4}"
    elif written.isdigit() and not packed:
        return None
    written, is_end_of_day = _END_OF_DAY.subn("00", written)
    try:
        stamp = _without_zone(written, dayfirst)
    except (ValueError, ArithmeticError):
        return None
    has_date = stamp.month is not None and stamp.day is not None
    is_clock_alone = stamp.clock is not None and stamp[:3] == (None, None, None)
    if not has_date and not is_clock_alone:
        return None
    if stamp.year in (date.min.year, date.max.year):  # how databases write a missing date
        return None
    return stamp._replace(clock=DAY if is_end_of_day else stamp.clock, zone=zone)


def wall_time(day: date, stamp: Stamp) -> datetime:
    """The stamp's time of day on that ``day``. A stamp without one is at midnight."""
    return datetime(day.year, day.month, day.day) + timedelta(seconds=stamp.clock or 0)


def _is_unbroken(days_and_months: Sequence[tuple[int, int]]) -> bool:
    """Whether these dates follow each other without a day between them."""
    leap_year = _DEFAULTS[0].year
    ordinals = {date(leap_year, month, day).toordinal() for day, month in days_and_months}
    return max(ordinals) - min(ordinals) == len(ordinals) - 1


def possible_orders(cells: Sequence[str]) -> set[bool]:
    """The values of ``dayfirst`` that a column allows. It is empty if the column mixes them.

    A number over 12 is a day. Failing that, rows run from one day to the next, not by months.
    """
    matches = [_DAY_AND_MONTH.search(cell) for cell in cells if not _YEAR_FIRST.search(cell)]
    pairs = [(int(match[1]), int(match[2])) for match in matches if match]
    pairs = [pair for pair in pairs if 1 <= min(pair) <= 12]  # the others are no dates at all
    readings = {True: pairs, False: [(day, month) for month, day in pairs]}
    orders = {order for order, dates in readings.items() if all(m <= 12 for _, m in dates)}
    if len(orders) == 2 and pairs:
        return {order for order in orders if _is_unbroken(readings[order])} or orders
    return orders


def depends_on_order(written: str) -> bool:
    """Whether a text is another date if its day comes first."""
    return parse(written, True) != parse(written, False)


def zone_named(name: str) -> tzinfo | None:
    """Look up ``-07:00``, ``UTC+2``, ``PDT`` or ``America/Denver``, or return ``None``."""
    if name.upper() in _ABBREVIATIONS:
        return timezone(timedelta(hours=_ABBREVIATIONS[name.upper()]))
    offset = _OFFSET.fullmatch(name)
    try:
        if offset:
            sign, hours, minutes = offset.groups("0")
            ahead = timedelta(hours=int(hours), minutes=int(minutes))
            return timezone(ahead if sign == "+" else -ahead)
        return ZoneInfo(name) if "/" in name else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


def zone_abbreviated(name: str, region: tzinfo, year: int) -> tzinfo | None:
    """The offset that a ``region`` calls ``name``, in the winter or the summer of a ``year``."""
    for month in (1, 7):
        moment = datetime(year, month, 1, tzinfo=region)
        if moment.tzname() == name.upper():
            return timezone(moment.utcoffset() or timedelta())
    return None


def standard_zone(zone: tzinfo, wall: datetime) -> tzinfo:
    """The offset that a ``zone`` would have at the time ``wall`` without daylight saving."""
    moment = wall.replace(tzinfo=zone)
    offset = moment.utcoffset() or timedelta()
    saving = moment.dst() or timedelta()
    return timezone(offset - max(saving, timedelta()))  # Ireland's is negative, in winter


def instants(wall: datetime, zone: tzinfo | None) -> list[float]:
    """The seconds since 1970 at which the clocks of a ``zone`` show the time ``wall``.

    There are two in the hour that is repeated when clocks go back, and none in the hour that is
    skipped when they go forward. A clock without a zone is taken never to jump.
    """
    first = wall.replace(tzinfo=zone or UTC, fold=0).timestamp()
    second = wall.replace(tzinfo=zone or UTC, fold=1).timestamp()
    if first > second:
        return []
    return sorted({first, second})
