"""What a calendar and a clock showed at each row of a weather table, from one column or several."""

import re
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wfmor.checks import FloatArray
from wfmor.readers import dates, text
from wfmor.readers.dates import DAY, HOUR, Stamp
from wfmor.readers.weather_table import WeatherTable
from wfmor.readers.wind_options import Reading, option

#: A table without years is laid into one of these, by whether it has a 29 February.
COMMON_YEAR = 2001
LEAP_YEAR = 2004
#: A year of two digits is in the 20th century from this one on, as in POSIX.
CENTURY_PIVOT = 69
#: Numbers in this range are seconds since 1970, from 1973 to 2286. No run lasts that long.
UNIX_TIMES = (1e8, 1e10)
#: No month is shorter, in days.
SHORTEST_MONTH = 28
#: A column of hours without dates may count on for a year.
MOST_HOURS = 366 * 24


class WallTimes(NamedTuple):
    """What each row states, and its date, of which the parts that it leaves out are made up."""

    stamps: list[Stamp]
    days: list[date]
    dayfirst: bool | None

    @property
    def walls(self) -> list[datetime]:
        """Each row's date and time of day."""
        pairs = zip(self.days, self.stamps, strict=True)
        return [dates.wall_time(day, stamp) for day, stamp in pairs]


def as_hhmm(numbers: FloatArray) -> FloatArray:
    """Read 130 as half past one, in seconds from midnight. What no clock shows gives NaN."""
    hours, minutes = np.divmod(np.where(np.isinf(numbers), np.nan, numbers), 100)
    is_time = (numbers >= 0) & (numbers <= 2400) & (minutes < 60) & (minutes % 1 == 0)
    return np.where(is_time, hours * HOUR + minutes * 60, np.nan)


def is_padded(cells: list[str]) -> bool:
    """Whether a column has the four digits of a clock throughout, some with a leading zero."""
    has_four_digits = all(re.fullmatch(r"\d{4}", cell) for cell in cells)
    return has_four_digits and any(cell.startswith("0") for cell in cells)


def is_unix_time(numbers: FloatArray) -> bool:
    return bool(np.all((UNIX_TIMES[0] <= numbers) & (numbers < UNIX_TIMES[1])))


def holds_dates(table: WeatherTable, role: str) -> bool:
    """Whether a column holds dates, to judge by its first row."""
    if role not in table:
        return False
    stamp = dates.parse(table.cells(role)[0])
    return (stamp is not None and stamp.day is not None) or is_unix_time(table.numbers(role))


def unreadable(table: WeatherTable, role: str, row: int) -> ValueError:
    """The error for a row without a time. Nobody can say which runs such a row matters to."""
    cell = table.cells(role)[row]
    if text.is_missing(cell):
        problem = f"a value is missing (the {role})"
    else:
        problem = f"{cell[:40]!r} is no {role}, or is not written like those in the other rows"
    return ValueError(f"{table.place(row)}: {problem}; correct it, or delete the row")


def _dayfirst(table: WeatherTable, role: str, given: bool | None) -> bool | None:
    """Whether the day comes before the month, or ``None`` if no date depends on that."""
    cells = list(dict.fromkeys(table.cells(role)))
    orders = dates.possible_orders(cells)
    if not orders:
        raise ValueError(
            f"in {table.path}, some dates have the day first and others the month; write them as "
            "year-month-day"
        )
    if given is not None:
        impossible = next((c for c in cells if given not in dates.possible_orders([c])), None)
        if impossible:
            raise ValueError(f"{impossible!r} in {table.path} contradicts {option('dayfirst')}")
        return given
    if len(orders) == 1:
        return orders.pop()
    doubtful = next(filter(dates.depends_on_order, cells), None)
    if doubtful:
        raise ValueError(
            f"the date {doubtful!r} in {table.path} is ambiguous; say whether its day or its month "
            f"comes first, with {option('dayfirst')}"
        )
    return None


def _is_year_on(before: Stamp, now: Stamp) -> bool:
    """Whether only the year has changed, as when 24-07-03 is taken to end in its year."""
    return before.year != now.year and (before.month, before.day) == (now.month, now.day)


def _stamps(table: WeatherTable, role: str, dayfirst: bool | None) -> list[Stamp]:
    """Read a column of dates, which may have times of day."""
    numbers = table.numbers(role)
    cells = table.cells(role)
    if is_unix_time(numbers) and not all(map(dates.PACKED.fullmatch, cells)):
        cells = [f"{dates.EPOCH + timedelta(seconds=number)}Z" for number in numbers]
    stamps: list[Stamp] = []
    for row, cell in enumerate(cells):
        stamp = dates.parse(cell, bool(dayfirst))
        if stamp is None or stamp.day is None:
            raise unreadable(table, role, row)
        if stamps and (stamp.year is None) != (stamps[0].year is None):
            raise unreadable(table, role, row)
        if stamps and _is_year_on(stamps[-1], stamp):
            raise ValueError(
                f"{table.place(row)}: {cell!r} reads as a year after the row before; write the "
                "year with four digits"
            )
        stamps.append(stamp)
    return stamps


def _whole_numbers(table: WeatherTable, role: str, largest: int) -> list[int]:
    numbers = table.numbers(role)
    is_valid = (numbers >= 0) & (numbers <= largest) & (numbers == np.floor(numbers))
    if not is_valid.all():
        raise unreadable(table, role, int(is_valid.argmin()))
    return [int(number) for number in numbers]


def _with_century(year: int) -> int:
    if year >= 100:
        return year
    return year + (1900 if year >= CENTURY_PIVOT else 2000)


def _stamps_from_parts(table: WeatherTable) -> list[Stamp]:
    """Read the columns of the year, month and day, as far as there are any."""
    if "day" not in table:
        return [Stamp()] * len(table.rows)
    if "month" not in table:  # the days may be those of the year
        return [Stamp(day=day) for day in _whole_numbers(table, "day", 366)]
    days = _whole_numbers(table, "day", 31)
    months = _whole_numbers(table, "month", 12)
    if "year" not in table:
        return [Stamp(None, month, day) for month, day in zip(months, days, strict=True)]
    years = map(_with_century, _whole_numbers(table, "year", date.max.year - 1))
    return [Stamp(*parts) for parts in zip(years, months, days, strict=True)]


def _numeric_clocks(table: WeatherTable, role: str) -> FloatArray:
    """Read a column of hours, or of hours and minutes as in 1430. Other cells give NaN."""
    numbers = table.numbers(role)
    as_clock = as_hhmm(numbers)
    # Without a date, the hours may count on. They then pass through 60 to 99, which no clock shows.
    has_date = "day" in table or "date" in table
    has_hundreds = np.any(as_clock >= HOUR) and (has_date or np.isfinite(as_clock).all())
    if role == "time" or has_hundreds or is_padded(table.cells(role)):
        return as_clock
    latest = 24 if has_date else MOST_HOURS
    clocks = np.where((numbers >= 0) & (numbers <= latest), numbers * HOUR, np.nan)
    if "minute" in table:
        clocks += 60 * np.array(_whole_numbers(table, "minute", 59))
    if "second" in table:
        clocks += np.array(_whole_numbers(table, "second", 59))
    return clocks


def _am_or_pm(table: WeatherTable, role: str, row: int) -> float | None:
    """When the half of the day begins that ``AM`` or ``PM`` in the cell after the time names."""
    _, cells = table.rows[row]
    later_cells = cells[table.indices["minute" if "minute" in table else role] + 1 :]
    if not later_cells:
        return None
    return {"AM": 0, "PM": DAY / 2}.get(later_cells[0].upper())


def _with_clocks(table: WeatherTable, role: str, stamps: list[Stamp]) -> list[Stamp]:
    """Give each date the time of day in another column."""
    if not table.stated_units(role).isdisjoint(("mm ss", "m s", "min s", "min sec")):
        raise ValueError(
            f"{table.title(role)!r} in {table.path} holds minutes and seconds; write them as "
            "hh:mm:ss, or as a number of seconds"
        )
    numeric = _numeric_clocks(table, role)
    joined = []
    for row, cell in enumerate(table.cells(role)):
        half_of_day = _am_or_pm(table, role, row)
        if np.isfinite(numeric[row]):
            written: Stamp | None = Stamp(clock=numeric[row])
        else:
            written = dates.parse(cell)
        if written is None or written.clock is None or written.day is not None:
            raise unreadable(table, role, row)
        zone = written.zone or stamps[row].zone
        clock = written.clock
        if half_of_day is not None:
            clock = clock % (DAY / 2) + half_of_day
        joined.append(stamps[row]._replace(clock=clock, zone=zone))
    return joined


def _calendar_dates(table: WeatherTable, stamps: list[Stamp]) -> list[date]:
    """The dates of rows that have a month. Without a year, January follows December."""
    has_leap_day = any((stamp.month, stamp.day) == (2, 29) for stamp in stamps)
    turns = [(before.month, after.month) == (12, 1) for before, after in pairwise(stamps)]
    first_year = (LEAP_YEAR if has_leap_day else COMMON_YEAR) - any(turns)
    made_up_years = first_year + np.cumsum([0, *turns])
    found = []
    for row, stamp in enumerate(stamps):
        try:
            found.append(date(stamp.year or made_up_years[row], stamp.month or 0, stamp.day or 0))
        except (ValueError, OverflowError):
            raise ValueError(
                f"{table.place(row)}: the month {stamp.month} and the day {stamp.day} make no "
                "date; correct them, or delete the row"
            ) from None
    return found


def _days_passed(table: WeatherTable, row: int, before: Stamp, now: Stamp) -> int:
    """How many midnights lie between two rows that have no month."""
    if before.day is not None and now.day is not None:
        if now.day >= before.day:
            return now.day - before.day
        if now.day == 1 and before.day >= SHORTEST_MONTH:
            return 1
    else:
        step = (now.clock or 0) - (before.clock or 0)
        if step >= 0:
            return 0
        if step <= -DAY / 2:
            return 1
    raise ValueError(
        f"{table.place(row)}: the time goes back, and without whole dates that could be another "
        "day; sort the rows, or add the dates"
    )


def _counted_dates(table: WeatherTable, stamps: list[Stamp]) -> list[date]:
    """Make up dates for rows that have a day at most, by counting on from the first."""
    found = [date(COMMON_YEAR, 1, 1)]
    for row, (before, now) in enumerate(pairwise(stamps), start=1):
        found.append(found[-1] + timedelta(days=_days_passed(table, row, before, now)))
    return found


def read_wall_times(table: WeatherTable, reading: Reading) -> WallTimes:
    """Put the columns of the date and of the time of day together."""
    dayfirst = reading.dayfirst
    date_role = next((role for role in ("time", "date", "day") if holds_dates(table, role)), None)
    if date_role is None and "date" in table and "day" not in table:
        date_role = "date"
    if date_role is None:
        stamps = _stamps_from_parts(table)
    else:
        dayfirst = _dayfirst(table, date_role, dayfirst)
        stamps = _stamps(table, date_role, dayfirst)
    clock_roles = [role for role in ("time", "hour") if role in table and role != date_role]
    if clock_roles and not any(stamp.clock for stamp in stamps):
        stamps = _with_clocks(table, clock_roles[0], stamps)

    if stamps[0].month is None:
        return WallTimes(stamps, _counted_dates(table, stamps), dayfirst)
    return WallTimes(stamps, _calendar_dates(table, stamps), dayfirst)
