"""The time of each row of a weather table, in seconds from the ignition."""

from typing import NamedTuple

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.readers import text, units, weather_clocks, weather_zones
from wfmor.readers.dates import DAY, HOUR
from wfmor.readers.weather_clocks import UNIX_TIMES, as_hhmm
from wfmor.readers.weather_headings import Rank
from wfmor.readers.weather_table import WeatherTable
from wfmor.readers.wind_options import Reading, option


class RowTimes(NamedTuple):
    """The times ``t`` (n,), whether a clock gave them, and the rows before which it may jump."""

    t: FloatArray
    by_clock: bool
    jumps: list[int]


def _has_days(table: WeatherTable) -> bool:
    return "date" in table or "day" in table


def _passes_midnight(seconds: list[float]) -> bool:
    """Whether times written as hh:mm:ss fall back as a clock does, and not as unsorted rows do."""
    steps = np.diff(seconds)
    falls = steps[steps < 0]
    return falls.size > 0 and max(seconds) <= DAY and bool(np.all(falls <= -DAY / 2))


def _is_elapsed(table: WeatherTable) -> bool:
    """Whether the column ``time`` counts on from some origin, and is no clock or calendar."""
    if "time" not in table or weather_clocks.holds_dates(table, "time"):
        return False
    if "date" in table and table.headings["date"].rank == Rank.CHOSEN:
        return False
    cells = table.cells("time")
    numbers = table.numbers("time")
    if np.isnan(numbers).all():
        seconds = [value for value in map(text.seconds, cells) if value is not None]
        return bool(seconds) and not _has_days(table) and not _passes_midnight(seconds)
    stated = table.stated_units("time")
    if not stated.isdisjoint(units.SECONDS) or "time unit" in table:
        return True
    if "hhmm" in stated or weather_clocks.is_padded(cells):
        return False
    is_hhmm = np.isfinite(as_hhmm(numbers)).all() and numbers.max() >= 100
    return not (is_hhmm and _has_days(table))


def _resembles_clock(numbers: FloatArray) -> bool:
    """Whether numbers such as 1300, 1330, 1400 make more sense as times of day than as seconds."""
    steps = np.diff(as_hhmm(numbers)) % DAY
    is_even_as_clock = np.all(steps == steps[0]) and steps[0] <= HOUR
    if not is_even_as_clock or numbers.max() < 100:
        return False
    is_even_as_seconds = np.ptp(np.diff(numbers)) == 0
    return bool(not is_even_as_seconds or numbers[0] != 0 or numbers[-1] >= 2300)


def _warn_of_bare_numbers(table: WeatherTable, numbers: FloatArray) -> None:
    """Numbers without a unit are seconds, but say so where they may be meant otherwise."""
    if _has_days(table):
        doubt = "the dates beside them are left out"
    elif _resembles_clock(numbers):
        doubt = "they look like times of day"
    else:
        return
    checks.warn(
        f"the numbers under {table.title('time')!r} in {table.path} are read as seconds, but "
        f"{doubt}; name the column 'time (s)', 'hour' or 'hhmm' to say what they are"
    )


def _elapsed(table: WeatherTable) -> FloatArray:
    """Read a column of numbers, or of durations as hh:mm:ss."""
    numbers = table.numbers("time")
    seconds = numbers.copy()
    if not np.isnan(numbers).all():
        factors = table.factors("time")
        if np.isnan(factors).all():
            _warn_of_bare_numbers(table, numbers)
        else:
            seconds *= factors
    for row, cell in enumerate(table.cells("time")):
        duration = text.seconds(cell)
        if duration is not None:
            seconds[row] = duration
    is_time = np.abs(seconds) < UNIX_TIMES[1]
    if not is_time.all():
        raise weather_clocks.unreadable(table, "time", int(is_time.argmin()))
    return seconds


def _evenly_spaced(table: WeatherTable, interval: float | None) -> FloatArray:
    if interval is None:
        raise ValueError(
            f"{table.path} has no column of times among {', '.join(map(repr, table.sheet.header))}"
            f"; give the seconds between its rows as {option('interval')}, or name the column "
            f"with {option('columns')}"
        )
    spacings = np.diff(table.lines)
    if np.ptp(spacings) > 0:
        checks.warn(
            f"{table.place(spacings.argmax() + 1)}: the empty lines or comments above it take no "
            "time; write NaN in a row whose wind is missing"
        )
    return interval * np.arange(len(table.rows), dtype=float)


def _start_in_seconds(table: WeatherTable, start: str | float) -> float:
    """Read the start for a table without dates."""
    if not isinstance(start, str):
        return start
    if text.is_number(start) and "," not in start:
        return checks.number(option("start"), text.value(start, "."))
    seconds = text.seconds(start)
    if seconds is None and "time" in table and ":" in table.cells("time")[0]:
        seconds = text.seconds(f"{start}:00")  # 14:30 in a table of hh:mm:ss
    if seconds is None:
        raise ValueError(
            f"{table.path} counts its time without dates, so {option('start')} must be a number "
            f"of seconds, not {start!r}"
        )
    return seconds


def _by_clock(table: WeatherTable, reading: Reading) -> RowTimes:
    times = weather_clocks.read_wall_times(table, reading)
    zones = weather_zones.row_zones(table, times, reading)
    instants = weather_zones.row_instants(table, times, zones)
    ignition = weather_zones.ignition_instant(table, times, zones, instants, reading)
    jumps = weather_zones.clock_changes(times, instants) if zones[0] is None else []
    return RowTimes(instants - ignition, True, jumps)


def read_times(table: WeatherTable, reading: Reading) -> RowTimes:
    """Read the times of a table with several rows."""
    has_time = "time" in table or "hour" in table or _has_days(table)
    if has_time and reading.interval is not None:
        raise ValueError(f"{table.path} has times of its own; leave out {option('interval')}")
    if not has_time:
        seconds = _evenly_spaced(table, reading.interval)
    elif _is_elapsed(table):
        seconds = _elapsed(table)
    else:
        return _by_clock(table, reading)

    if reading.start is not None:
        seconds -= _start_in_seconds(table, reading.start)
    elif not reading.is_drift:
        seconds -= seconds.min()
    return RowTimes(seconds, False, [])
