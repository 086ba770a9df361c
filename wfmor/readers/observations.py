"""Observed fronts, from a CSV file or from columns in memory."""

import os
from dataclasses import dataclass
from datetime import timedelta
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from wfmor.checks import FloatArray
from wfmor.readers.columns import Column, read_columns
from wfmor.readers.units import METRES, SECONDS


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


@runtime_checkable
class NamedColumns(Protocol):
    """A dictionary, a data frame or a structured array."""

    def __getitem__(self, name: str, /) -> ArrayLike: ...


def front_columns(count: int) -> list[str]:
    """The names of the columns of a case with this many fronts."""
    if count == 1:
        return ["front"]
    if count == 2:
        return ["left", "right"]
    return [f"front{i + 1}" for i in range(count)]


def _numbers(column: ArrayLike) -> FloatArray:
    """A column as floats, with NaN where it is masked, and with durations in seconds."""
    values = np.asarray(column)
    holds_timedeltas = values.size > 0 and isinstance(values.flat[0], timedelta)
    if values.dtype.kind == "m" or holds_timedeltas:
        return values.astype("m8[ns]") / np.timedelta64(1, "s")
    if values.dtype.kind == "M":
        raise TypeError("dates are no numbers")
    return np.ma.filled(np.ma.array(column, dtype=float), np.nan)


def _from_memory(source: object, names: list[str]) -> FloatArray:
    """The columns of these ``names``, as the rows of an array."""
    refusal = ValueError(
        "observations must be a CSV file, or a dictionary or data frame with equally long "
        f"columns of numbers named {', '.join(names)}. Time is no date, but counts the seconds "
        "from the initial state"
    )
    if not isinstance(source, NamedColumns):
        raise refusal
    try:
        values = np.array([_numbers(source[name]) for name in names])
    except (KeyError, IndexError, TypeError, ValueError):
        raise refusal from None
    if values.ndim != 2:
        raise refusal
    return values


def _check(place: str, time: float, positions: FloatArray, case: ObservedStrip) -> None:
    """Check the ``positions`` that were seen at one ``time``."""
    if np.isnan(time):
        raise ValueError(f"{place}: a position has no time; fill it in, or delete the row")
    if not 0 <= time <= case.duration:
        raise ValueError(
            f"{place}: the time {time:g} is outside the model's 0 to {case.duration:g}; "
            "count seconds from its initial state, or train for a longer duration"
        )
    outside = positions[(positions < 0) | (positions > case.length)]
    if outside.size:
        raise ValueError(
            f"{place}: the position {outside[0]:g} is off the strip, which runs from 0 to "
            f"{case.length:g}; measure in metres from its left end"
        )
    if np.any(np.diff(positions) < 0):
        raise ValueError(
            f"{place}: the fronts {', '.join(f'{p:g}' for p in positions)} are not in order "
            "from left to right; check the columns' names and the decimal marks"
        )


def read_observations(source: object, case: ObservedStrip) -> Observations:
    """Read observations, and check that they can belong to the ``case``."""
    names = front_columns(len(case.fronts))
    if isinstance(source, str | os.PathLike):
        wanted = {"time": Column(SECONDS, case.duration)}
        for name in names:
            wanted[name] = Column(METRES, case.length)
        table = read_columns(source, wanted)
        values = np.array([table.columns[name] for name in wanted])
        places = [f"{source}, line {line}" for line in table.lines]
    else:
        values = _from_memory(source, ["time", *names])
        places = [f"observation {i + 1}" for i in range(values.shape[1])]

    t = values[0]
    fronts = values[1:]
    is_seen = ~np.isnan(fronts)
    used = np.flatnonzero(is_seen.any(axis=0))
    if not used.size:
        raise ValueError(f"the observations hold no position; fill in {' or '.join(names)}")
    for i in used:
        _check(places[i], t[i], fronts[is_seen[:, i], i], case)
    order = used[np.lexsort(values[::-1, used])]  # by time, and then by position
    return Observations(t[order], fronts[:, order])
