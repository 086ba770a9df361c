"""The wind over time, from a weather table, with the spans in which it is in doubt.

A station's file may hold a year, of which a run needs hours. So a bad row does not stop the
reading. It becomes a :class:`Flaw`, which counts only for a run that reaches it.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wfmor.checks import FloatArray, IndexArray
from wfmor.files import PathLike
from wfmor.readers.dates import HOUR
from wfmor.readers.weather_mixtures import warn_of_mixture
from wfmor.readers.weather_table import WeatherTable, read_table
from wfmor.readers.weather_times import RowTimes, read_times
from wfmor.readers.weather_winds import RowWinds, read_winds
from wfmor.readers.wind_options import Reading, option

#: A gap is long if it exceeds both so many of the table's usual steps, and so many seconds.
#: An hourly table may then lack two rows in a row, and any table an hour, its usual resolution.
LONG_GAP_IN_STEPS = 3
LONG_GAP = HOUR


class Flaw(NamedTuple):
    """Between ``begin`` and ``end``, the wind is unknown (an error) or in doubt (a warning)."""

    begin: float
    end: float
    message: str
    is_error: bool


class WindSeries(NamedTuple):
    """The ``velocity`` (n, 1 or 2) towards east and north, at ascending times ``t``."""

    t: FloatArray
    velocity: FloatArray
    flaws: tuple[Flaw, ...]


def _span(t: FloatArray, time: float) -> tuple[float, float]:
    """The times in which a row at ``time`` has a say: from the sample before to the one after."""
    before = np.searchsorted(t, time, "left") - 1
    after = np.searchsorted(t, time, "right")
    begin = t[before] if before >= 0 else -np.inf
    end = t[after] if after < len(t) else np.inf
    return float(begin), float(end)


def _flaws_of_rows(
    table: WeatherTable, times: RowTimes, winds: RowWinds, t: FloatArray
) -> list[Flaw]:
    flaws = []
    for row, note in sorted(winds.notes.items()):
        message = f"{table.place(row)}: {note.message}"
        if note.is_error:
            message += "; correct it, or delete the row"
        elif np.isnan(winds.velocity[row]).any():
            if times.t[row] in t:  # another row has the wind at that time
                continue
            message += ", so the wind is interpolated there"
        flaws.append(Flaw(*_span(t, times.t[row]), message, note.is_error))
    for row in times.jumps:
        message = (
            f"{table.place(row)}: the clock seems to change for daylight saving, which would put "
            f"the later rows off by an hour; give {option('timezone')}"
        )
        begin, end = sorted(times.t[[row - 1, row]].tolist())
        flaws.append(Flaw(begin - HOUR, end + HOUR, message, is_error=False))
    return flaws


def _flaws_of_repeats(
    table: WeatherTable, times: RowTimes, winds: RowWinds, groups: list[IndexArray], t: FloatArray
) -> list[Flaw]:
    """Find the times that have different winds. A station may report twice in a minute."""
    flaws = []
    for time, rows in zip(t, groups, strict=True):
        differs = np.any(winds.velocity[rows] != winds.velocity[rows[0]], axis=1)
        if not differs.any():
            continue
        lines = f"lines {table.lines[rows[0]]} and {table.lines[rows[differs.argmax()]]}"
        if times.by_clock:
            problem = f"two winds for {table.time_of(rows[0])}, of which the mean is taken"
        else:
            problem = (
                f"two winds for t = {time:g}; for a sudden change, put the second a moment later"
            )
        flaws.append(Flaw(*_span(t, time), f"{table.path}, {lines}: {problem}", not times.by_clock))
    if times.by_clock and 2 * len(flaws) > len(t):
        raise ValueError(
            f"most times in {table.path} have two winds or more. If it holds several stations or "
            f"heights, choose one with {option('station')}. If another column has the hour or the "
            f"station, name that with {option('columns')}"
        )
    return flaws


def _longest_gap(times: RowTimes, reading: Reading) -> float:
    """The longest time between two winds that is bridged."""
    if reading.max_gap is not None:
        return reading.max_gap
    if reading.is_drift and not times.by_clock:  # its rows are the corners of a made-up wind
        return np.inf
    steps = np.diff(np.unique(times.t))
    usual_step = float(np.quantile(steps, 0.5, method="lower"))
    return max(LONG_GAP, LONG_GAP_IN_STEPS * usual_step)


def _flaws_of_gaps(
    table: WeatherTable, groups: list[IndexArray], t: FloatArray, longest: float
) -> list[Flaw]:
    flaws = []
    for k, (begin, end) in enumerate(pairwise(t.tolist())):
        if end - begin > longest:
            message = (
                f"{table.path} has a gap of {(end - begin) / HOUR:.3g} h without a wind, between "
                f"lines {table.lines[groups[k][0]]} and {table.lines[groups[k + 1][0]]}; fill it, "
                f"or to bridge it by a straight line, give {option('max_gap')} as "
                f"{np.ceil(end - begin):.0f} seconds or more"
            )
            flaws.append(Flaw(begin, end, message, is_error=True))
    return flaws


def _refusal_of_row(table: WeatherTable, winds: RowWinds, row: int, fix: str) -> ValueError:
    return ValueError(f"{table.place(row)}: {winds.notes[row].message}; {fix}")


def _check_ignition(table: WeatherTable, times: RowTimes, winds: RowWinds, t: FloatArray) -> None:
    """Refuse a table whose wind is not known at t = 0."""
    if t[0] <= 0 <= t[-1]:
        return
    if times.t.min() <= 0 <= times.t.max():  # there is a row, but it has no wind
        row = times.t.argmin() if t[0] > 0 else times.t.argmax()
        fix = f"the ignition needs it, so correct it, or give another time as {option('start')}"
        raise _refusal_of_row(table, winds, int(row), fix)
    raise ValueError(
        f"the wind in {table.path} is known from t = {t[0]:g} to {t[-1]:g} s, but the run begins "
        f"at 0; count from the ignition, or give a time within the table as {option('start')}"
    )


def read_series(path: PathLike, reading: Reading) -> WindSeries:
    """Read a weather table. One with a single time gives a steady wind, at t = 0."""
    table = read_table(path, reading)
    winds = read_winds(table, reading)
    has_wind = ~np.isnan(winds.velocity).any(axis=1)
    if not has_wind.any():
        raise _refusal_of_row(table, winds, 0, "no row has a wind, so fill it in")
    times = RowTimes(np.zeros(1), False, [])
    if len(table.rows) > 1:
        times = read_times(table, reading)
    is_steady = np.ptp(times.t) == 0
    if is_steady:
        times = times._replace(t=np.zeros(len(times.t)))

    rows = np.flatnonzero(has_wind)
    rows = rows[np.argsort(times.t[rows], kind="stable")]
    t, firsts = np.unique(times.t[rows], return_index=True)
    groups = np.split(rows, firsts[1:])  # the rows of each time
    velocity = np.array([winds.velocity[group].mean(axis=0) for group in groups])
    if len(t) == 1 and not is_steady:
        fix = "that leaves the wind at one time only, so fill it in or delete the row"
        raise _refusal_of_row(table, winds, int(has_wind.argmin()), fix)
    _check_ignition(table, times, winds, t)

    flaws = _flaws_of_rows(table, times, winds, t)
    flaws += _flaws_of_repeats(table, times, winds, groups, t)
    if not is_steady:
        flaws += _flaws_of_gaps(table, groups, t, _longest_gap(times, reading))
        warn_of_mixture(table, times, winds.velocity, rows)
    return WindSeries(t, velocity, tuple(flaws))
