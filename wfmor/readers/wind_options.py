"""The options with which a weather table is read, and their checks."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, time, timedelta, tzinfo

import numpy as np

from wfmor import checks
from wfmor.readers import dates, units
from wfmor.readers.weather_headings import NAMES


def option(name: str) -> str:
    """Name an option of ``read_wind`` in a message, for Python and for the command line."""
    return f"read_wind's {name} (--wind-{name.replace('_', '-')})"


@dataclass(frozen=True)
class Reading:
    """How to read a weather table. ``wfmor.read_wind`` describes these options."""

    unit: str | None = None
    start: str | float | None = None
    interval: float | None = None
    timezone: tzinfo | None = None
    dayfirst: bool | None = None
    station: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    max_gap: float | None = None
    #: The table is given to a solve as it is: in m/s unless it says otherwise, and from t = 0.
    is_drift: bool = False


def check_unit(unit: object) -> str | None:
    if unit is None:
        return None
    if not isinstance(unit, str) or units.spelling(unit) not in units.METRES_PER_SECOND:
        raise ValueError(
            f"unknown unit {unit!r} for {option('unit')}; choose from m/s, km/h, mph, knots, ft/s"
        )
    return unit


def _seconds(duration: object) -> object:
    """Turn a duration into seconds, and leave anything else as it is."""
    if isinstance(duration, timedelta):
        return duration.total_seconds()
    if isinstance(duration, np.timedelta64):
        return duration / np.timedelta64(1, "s")
    return duration


def check_seconds(name: str, duration: object) -> float | None:
    if duration is None:
        return None
    return checks.number(f"{option(name)}, in seconds,", _seconds(duration), positive=True)


def check_start(start: object) -> str | float | None:
    """Return a date or a time of day as text, and anything else as seconds."""
    if start is None:
        return None
    if isinstance(start, date | time):
        return start.isoformat()
    if isinstance(start, str | np.datetime64):
        return str(start).strip()
    return checks.number(f"{option('start')}, unless it is a date,", _seconds(start))


def check_timezone(timezone: object) -> tzinfo | None:
    if timezone is None:
        return None
    if isinstance(timezone, tzinfo):
        # Look it up by name if it has one, since pytz's regions need calls of their own.
        return dates.zone_named(str(timezone)) or timezone
    zone = dates.zone_named(timezone.strip()) if isinstance(timezone, str) else None
    if zone is None:
        raise ValueError(
            f"unknown zone {timezone!r} for {option('timezone')}; give UTC, a region such as "
            "America/Denver, or an offset such as -07:00"
        )
    return zone


def check_dayfirst(dayfirst: object) -> bool | None:
    if dayfirst is None or isinstance(dayfirst, bool):
        return dayfirst
    raise ValueError(f"{option('dayfirst')} must be True or False, not {dayfirst!r}")


def check_columns(columns: object) -> dict[str, str]:
    if columns is None:
        return {}
    if not isinstance(columns, Mapping) or not all(isinstance(c, str) for c in columns.values()):
        raise ValueError(
            f"{option('columns')} must be a dictionary such as {{'speed': 'FF'}}, not {columns!r}"
        )
    for role in columns:
        checks.choice(f"key in {option('columns')}:", role, NAMES)
    return dict(columns)
