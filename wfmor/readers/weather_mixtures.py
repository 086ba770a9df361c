"""Noticing that a weather table mixes several stations, although no heading says so.

Stations that report at different minutes never clash. They merge into one wind, which jumps from
one station's to the other's and back. So the rows are grouped in each way that could part the
stations, to see whether each group keeps a beat of its own, and has a far smoother wind.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray, IndexArray
from wfmor.readers.dates import DAY
from wfmor.readers.weather_headings import TIME, WIND
from wfmor.readers.weather_table import WeatherTable
from wfmor.readers.weather_times import RowTimes
from wfmor.readers.wind_options import option

#: Fewer rows than these show no beat.
FEWEST_ROWS = 3
#: A station keeps its beat in this fraction of its steps, since it may miss some reports.
ON_BEAT = 0.75
#: A step is on the beat if it differs from it by at most this fraction, since clocks jitter.
JITTER = 0.1
#: One wind changes no more between neighbouring rows than between rows further apart. So a jump
#: between groups that is so many times that within them, on average, shows several winds.
CONTRAST = 1.5
#: Where nothing but the wind suggests the groups, chance must be ruled out by a wider margin.
BLIND_CONTRAST = 4.0
#: So many stations at most are looked for in that way.
MOST_BLIND_STATIONS = 4


class _Grouping(NamedTuple):
    """A label for each row in the order of time, and the ``fix`` if those part the stations."""

    labels: IndexArray
    contrast: float
    fix: str


def _groupings(table: WeatherTable, times: RowTimes, rows: IndexArray) -> Iterator[_Grouping]:
    """Group the ``rows`` by each other column, by where the time starts again, and by turns."""
    used = {table.indices[role] for role in (*WIND, *TIME) if role in table}
    for index, title in enumerate(table.sheet.header):
        if index in used:
            continue
        numbers: dict[str, int] = {}
        labels = [numbers.setdefault(cells[index], len(numbers)) for _, cells in table.rows]
        fix = f"give station={title} in {option('columns')}, and choose with {option('station')}"
        yield _Grouping(np.array(labels)[rows], CONTRAST, fix)

    fix = f"keep the rows of one, or add a column 'station' and choose with {option('station')}"
    directions = np.sign(np.diff(times.t))
    starts_again = directions == -np.sign(directions.sum())
    yield _Grouping(np.cumsum([0, *starts_again])[rows], CONTRAST, fix)
    if times.by_clock:  # a made-up wind may well swing to and fro
        for count in range(2, MOST_BLIND_STATIONS + 1):
            yield _Grouping(np.arange(len(rows)) % count, BLIND_CONTRAST, fix)


def _keeps_beat(t: FloatArray) -> bool:
    """Whether the times are evenly spaced. A beat of a day is the weather's own."""
    steps = np.diff(t)
    beat = np.median(steps)
    is_on_beat = np.abs(steps - beat) <= JITTER * beat
    return bool(0 < beat < DAY and is_on_beat.mean() >= ON_BEAT)


def _jumps(velocity: FloatArray) -> FloatArray:
    return np.linalg.norm(np.diff(velocity, axis=0), axis=1)


def _parts_stations(grouping: _Grouping, t: FloatArray, velocity: FloatArray) -> bool:
    """Whether the groups take turns, each with a beat and a wind of its own."""
    labels, counts = np.unique(grouping.labels, return_counts=True)
    if len(labels) < 2 or counts.min() < FEWEST_ROWS:
        return False
    is_switch = np.diff(grouping.labels) != 0
    takes_turns = is_switch.sum() >= len(t) - counts.max()
    if not takes_turns:
        return False
    within = []
    for label in labels:
        is_member = grouping.labels == label
        if not _keeps_beat(t[is_member]):
            return False
        within.append(_jumps(velocity[is_member]))
    between = _jumps(velocity)[is_switch]
    return bool(between.mean() > grouping.contrast * np.concatenate(within).mean())


def warn_of_mixture(
    table: WeatherTable, times: RowTimes, velocity: FloatArray, rows: IndexArray
) -> None:
    """Warn if the ``rows``, which have a wind and are in the order of time, mix stations."""
    for grouping in _groupings(table, times, rows):
        if _parts_stations(grouping, times.t[rows], velocity[rows]):
            switch = np.flatnonzero(np.diff(grouping.labels))[0]
            checks.warn(
                f"{table.path} seems to mix several stations: its wind jumps to and fro between "
                f"rows such as those in lines {table.lines[rows[switch]]} and "
                f"{table.lines[rows[switch + 1]]}. If so, {grouping.fix}"
            )
            return
