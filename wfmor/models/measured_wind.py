"""A wind from a weather table: scaled to a drift of heat, and turned onto the axes of a grid."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, time, timedelta, tzinfo
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.files import PathLike
from wfmor.models.wind import ROUNDING, Wind, resolve_wind

if TYPE_CHECKING:  # the readers are loaded when first used
    from wfmor.readers.wind import Flaw

#: The model's fronts move at about 0.2 m/s. A drift beyond this, in m/s, is an unscaled wind.
FASTEST_DRIFT = 1.0
#: A warning quotes so many rows, and counts the others.
MOST_MESSAGES = 3
_WHY_SCALE = (
    "the model's wind is the drift of heat, far below a measured wind speed: its fronts move at "
    "about 0.2 m/s"
)

#: A number of seconds, or a duration.
Seconds = float | timedelta | np.timedelta64


@dataclass(frozen=True, eq=False, repr=False)
class MeasuredWind(Wind):
    """What :func:`wfmor.read_wind` returns. Call it with the seconds since the ignition.

    It gives the drift (towards true east, towards true north) in m/s. It raises a ``ValueError``
    outside the table, and in a long gap.

    Attributes
    ----------
    t : the times of the table, in seconds since the ignition.
    velocity : (n, 2): the drift at those times.

    Examples
    --------
    >>> import pathlib, wfmor
    >>> _ = pathlib.Path("wind.csv").write_text("ws,wd\\n5,W\\n10,S\\n")
    >>> wind = wfmor.read_wind("wind.csv", scale=0.02, unit="m/s", interval=3600)
    >>> wind.t.tolist(), wind(3600).tolist()
    ([0.0, 3600.0], [0.0, 0.2])
    """

    source: str = "the table"
    flaws: tuple["Flaw", ...] = ()

    def __repr__(self) -> str:
        span = "steady" if self.is_steady else f"from t = {self.t[0]:g} to {self.t[-1]:g} s"
        return f"<Wind of {self.source}, {span}, up to {self.fastest:.3g} m/s>"

    def at(self, t: ArrayLike) -> FloatArray:
        """The velocity (..., 2) at the times ``t``, which must lie within the table."""
        times = checks.array("the time", t, 0, 1, 2)
        first = times.min()
        last = times.max()
        is_outside = first < self.t[0] or last * (1 - ROUNDING) > self.t[-1]
        if is_outside and not self.is_steady:
            raise ValueError(
                f"the wind in {self.source} is known from t = {self.t[0]:g} to {self.t[-1]:g} s, "
                f"but not at {first if first < self.t[0] else last:g} s"
            )
        _report([flaw for flaw in self.flaws if np.any((flaw.begin < times) & (times < flaw.end))])
        return super().at(times)

    def during(self, duration: float) -> Wind:
        """Return the part that a run needs, and report what is amiss within it."""
        _report([flaw for flaw in self.flaws if flaw.begin < duration and flaw.end > 0])
        return resolve_wind(Wind(self.t, self.velocity), duration, self.velocity.shape[1])


def _report(flaws: list["Flaw"]) -> None:
    """Raise the first error among the ``flaws``, or else give one warning for them all."""
    for flaw in flaws:
        if flaw.is_error:
            raise ValueError(flaw.message)
    if not flaws:
        return
    messages = [flaw.message for flaw in flaws[:MOST_MESSAGES]]
    if len(flaws) > MOST_MESSAGES:
        messages.append(f"{len(flaws) - MOST_MESSAGES} more rows are in doubt")
    checks.warn(". ".join(messages))


def read_wind(
    path: PathLike,
    *,
    scale: float | None = None,
    unit: str | None = None,
    start: str | date | time | np.datetime64 | Seconds | None = None,
    interval: Seconds | None = None,
    timezone: str | tzinfo | None = None,
    dayfirst: bool | None = None,
    station: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    max_gap: Seconds | None = None,
) -> MeasuredWind:
    """Read a measured wind from a weather table, to pass as ``wind=`` to a solve.

    Its directions are from true north, and a solve turns them onto the map.

    Parameters
    ----------
    path : a text table with a speed and a direction, or with ``u`` and ``v``.
    scale : the model's drift of heat for a measured wind of 1 m/s. It has no default, and must
        be given.
    unit : that of the speed, such as ``"km/h"``, if the table does not state it.
    start : the time of the ignition, by default that of the first row. For a table without dates
        or times of day, it is a number of seconds.
    interval : the seconds between the rows of a table that has no times.
    timezone : the zone of the times that name none, in the table and in ``start``: a region such
        as ``"America/Denver"``, or an offset such as ``"-07:00"``.
    dayfirst : whether 01/02/2024 is in February, if the table leaves that open.
    station : the one to read, from a table of several.
    columns : headings that are unusual or have rivals, such as ``{"speed": "wind_speed_80m"}``.
    max_gap : the most seconds without a wind that are bridged. By default, that is three of the
        table's usual steps, and at least an hour.

    Examples
    --------
    >>> import pathlib, wfmor
    >>> table = "datetime,WS,WD\\n2024-07-02 14:00,18,W\\n2024-07-02 15:00,36,W\\n"
    >>> _ = pathlib.Path("station.csv").write_text(table)
    >>> wind = wfmor.read_wind("station.csv", scale=0.02, unit="km/h", start="2024-07-02 14:00")
    >>> wind(1800).round(3).tolist()
    [0.15, 0.0]
    """
    from wfmor.readers import wind_options
    from wfmor.readers.wind import read_series

    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"read_wind takes the name of a file, not a {type(path).__name__}")
    if scale is None:
        raise ValueError(
            f"a measured wind needs a scale (--wind-scale), since {_WHY_SCALE}. The scale is the "
            "drift for a measured 1 m/s. No value suits every fire, so choose one that reproduces "
            "a spread that you know"
        )
    scale = checks.number("scale (--wind-scale)", scale, positive=True)
    reading = wind_options.Reading(
        unit=wind_options.check_unit(unit),
        start=wind_options.check_start(start),
        interval=wind_options.check_seconds("interval", interval),
        timezone=wind_options.check_timezone(timezone),
        dayfirst=wind_options.check_dayfirst(dayfirst),
        station=None if station is None else str(station),
        columns=wind_options.check_columns(columns),
        max_gap=wind_options.check_seconds("max_gap", max_gap),
    )
    series = read_series(path, reading)
    wind = MeasuredWind(series.t, scale * series.velocity, os.fspath(path), series.flaws)
    before_ignition = np.searchsorted(wind.t, 0, "right") - 1
    fastest = np.linalg.norm(wind.velocity[before_ignition:], axis=1).max()
    if fastest > FASTEST_DRIFT:
        checks.warn(
            f"with the scale (--wind-scale) {scale:g}, the wind in {path} reaches {fastest:.3g} "
            f"m/s, which looks unscaled; {_WHY_SCALE}"
        )
    return wind


def _drift_table(path: PathLike, duration: float) -> Wind:
    """Read a table that is given to a solve as it is, without a scale."""
    from wfmor.readers.wind import read_series
    from wfmor.readers.wind_options import Reading

    series = read_series(path, Reading(is_drift=True))
    wind = MeasuredWind(series.t, series.velocity, os.fspath(path), series.flaws).during(duration)
    if wind.fastest > FASTEST_DRIFT:
        checks.warn(
            f"the wind in {path} reaches {wind.fastest:.3g} m/s, which looks unscaled; "
            f"{_WHY_SCALE}. Read it with wfmor.read_wind(..., scale=...), or give --wind-scale"
        )
    return wind


def resolve_table(
    table: PathLike | MeasuredWind, duration: float, dimensions: int, north: float
) -> Wind:
    """Turn a table's wind onto the axes of a grid, for a run of this ``duration``.

    ``north`` is the angle in radians from the grid's y axis to true north, anticlockwise.
    """
    if isinstance(table, MeasuredWind):
        source = table.source
        wind = table.during(duration)
    else:
        source = os.fspath(table)
        wind = _drift_table(table, duration)
    if dimensions == 1:
        if wind.velocity[:, 1:].any():
            checks.warn(
                f"a strip runs from west to east, so the northward wind in {source} is left out"
            )
        return Wind(wind.t, wind.velocity[:, :1].copy())
    if wind.velocity.shape[1] == 1:
        raise ValueError(
            f"on a plane, {source} needs the columns u and v, or speed and direction, but has "
            "only u; add v"
        )
    true_east = [math.cos(north), math.sin(north)]
    true_north = [-math.sin(north), math.cos(north)]
    return Wind(wind.t, wind.velocity @ np.array([true_east, true_north]))
