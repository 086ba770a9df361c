"""Observed fronts, from a CSV file or from columns in memory."""

import os
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, Protocol

import numpy as np

from wfmor.checks import FloatArray
from wfmor.readers.columns import METRES, SECONDS, Column, read_columns


class ObservedStrip(Protocol):
    """What observations are checked against. A ``Case`` has it."""

    @property
    def fronts(self) -> tuple[str, ...]: ...

    @property
    def length(self) -> float: ...

    @property
    def duration(self) -> float: ...


@dataclass(frozen=True, eq=False)
class Observations:
    """Sorted times ``t`` (n,), and the ``fronts`` (n_fronts, n): NaN where none was seen."""

    t: FloatArray
    fronts: FloatArray


def front_columns(count: int) -> list[str]:
    """The names of the columns of a case with this many fronts."""
    return {1: ["front"], 2: ["left", "right"]}.get(count, [f"front{i + 1}" for i in range(count)])


def _numbers(column: Any) -> FloatArray:
    """A column as floats, with NaN where it is masked, and with durations in seconds."""
    values = np.asarray(column)
    if values.dtype.kind == "m" or any(isinstance(v, timedelta) for v in values.flat[:1]):
        return values.astype("m8[ns]") / np.timedelta64(1, "s")
    if values.dtype.kind == "M":
        raise TypeError
    return np.ma.filled(np.ma.array(column, dtype=float), np.nan)


def _from_memory(source: Any, names: list[str]) -> FloatArray:
    try:
        values = np.array([_numbers(source[name]) for name in names])
    except (KeyError, IndexError, TypeError, ValueError):
        values = np.zeros(0)
    if values.ndim != 2:
        raise ValueError(
            "observations must be a CSV file, or a dictionary or data frame with equally long "
            f"columns of numbers named {', '.join(names)}. Time is no date, but counts the seconds "
            "from the initial state"
        )
    return values


def read_observations(source: Any, case: ObservedStrip) -> Observations:
    """Read observations, and check that they can belong to the ``case``."""
    names = front_columns(len(case.fronts))
    if isinstance(source, str | os.PathLike):
        wanted = {name: Column(METRES, case.length) for name in names}
        found, lines, _ = read_columns(source, {"time": Column(SECONDS, case.duration), **wanted})
        values = np.array([found[name] for name in ("time", *names)])
        places = [f"{source}, line {line}" for line in lines]
    else:
        values = _from_memory(source, ["time", *names])
        places = [f"observation {i + 1}" for i in range(values.shape[1])]
    used = ~np.isnan(values[1:]).all(axis=0)
    if not used.any():
        raise ValueError(f"the observations hold no position; fill in {' or '.join(names)}")
    for i in np.flatnonzero(used):
        time, seen = values[0, i], values[1:, i][~np.isnan(values[1:, i])]
        if np.isnan(time):
            raise ValueError(f"{places[i]}: a position has no time; fill it in, or delete the row")
        if not 0 <= time <= case.duration:
            raise ValueError(
                f"{places[i]}: the time {time:g} is outside the model's 0 to {case.duration:g}; "
                "count seconds from its initial state, or train for a longer duration"
            )
        for position in seen[(seen < 0) | (seen > case.length)]:
            raise ValueError(
                f"{places[i]}: the position {position:g} is off the strip, which runs from 0 to "
                f"{case.length:g}; measure in metres from its left end"
            )
        if np.any(np.diff(seen) < 0):
            raise ValueError(
                f"{places[i]}: the fronts {', '.join(f'{p:g}' for p in seen)} are not in order "
                "from left to right; check the columns' names and the decimal marks"
            )
    values = values[:, used][:, np.lexsort(values[::-1, used])]
    return Observations(values[0], values[1:])
