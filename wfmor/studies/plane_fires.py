"""The fires on a plane that the benchmark solves: two standard ones, and trials."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wfmor.checks import FloatArray
from wfmor.fires import ignition
from wfmor.models.wind import WindLike
from wfmor.plane.case import PlaneCase

#: A wind's components towards the east and the north, in m/s.
Velocity = tuple[float, float]

#: The wind and the duration of the two standard cases, on 1000 × 1000 cells of a square of 500 m.
STANDARD = {"calm": ((0.0, 0.0), 1000.0), "windy": ((0.2, 0.0), 500.0)}
#: The speeds and angles of the trial winds that blow along no axis of the grid.
OBLIQUE_WINDS = ((0.1, 45), (0.15, 200), (0.2, 297))
#: The fuel maps have cells of this side, in metres.
CELL = 0.5
#: The trial of three sparks has fuel that varies by this much about this mean.
MEAN_FUEL = 0.92
FUEL_RIPPLE = 0.08
#: The large fire has that fuel too, on a square of this side, and burns for so many seconds.
LARGE_SIDE = 1700
LARGE_DURATION = 5050


def blowing(speed: float, degrees: float) -> Velocity:
    """A wind towards an angle from the east, anticlockwise."""
    angle = np.radians(degrees)
    return speed * np.cos(angle), speed * np.sin(angle)


def standard(name: str, side: float = 500.0) -> tuple[PlaneCase, Velocity]:
    """A standard case and its wind."""
    wind, duration = STANDARD[name]
    return ignition(length=(side, side), duration=duration), wind


def _coordinates(width: float, height: float) -> tuple[FloatArray, FloatArray]:
    """The x of a fuel map's cells as a column, and their y as a row."""
    x = np.arange(0.0, width, CELL)
    y = np.arange(0.0, height, CELL)
    return x[:, None], y


class TrialFire(NamedTuple):
    """A fire of one kind, by its name in the table."""

    name: str
    case: PlaneCase
    wind: WindLike


def _three_sparks() -> TrialFire:
    """Three fires that merge, on uneven fuel and in a turning wind."""
    x, y = _coordinates(360, 320)
    fuel = MEAN_FUEL + FUEL_RIPPLE * np.sin(x / 27) * np.cos(y / 17)
    sparks = [(130, 130), (215, 150), (165, 205)]
    case = ignition(fuel=fuel, center=sparks, width=7, duration=550)
    return TrialFire("three sparks", case, lambda t: blowing(0.02, degrees=t / 3))


def _round_a_road() -> TrialFire:
    """A fire that burns round the end of a road."""
    x, y = _coordinates(360, 320)
    is_road = (np.abs(x - 200) < 7.5) & (y < 175)
    fuel = np.where(is_road, 0.0, 1.0)
    case = ignition(fuel=fuel, center=(150, 150), width=7, duration=750)
    return TrialFire("a road", case, (0.0, 0.0))


def large_fire() -> PlaneCase:
    """A calm fire that burns 2 km² of rich, uneven fuel."""
    x, y = _coordinates(LARGE_SIDE, LARGE_SIDE)
    fuel = MEAN_FUEL + FUEL_RIPPLE * np.sin(x / 27) * np.cos(y / 17)
    return ignition(length=(LARGE_SIDE, LARGE_SIDE), fuel=fuel, times=[LARGE_DURATION])


def trial_fires() -> Iterator[TrialFire]:
    """Yield a fire of each kind."""
    yield TrialFire("calm", *standard("calm"))
    yield TrialFire("0.03 m/s", ignition(length=(400, 400), duration=700), blowing(0.03, 70))
    windy, along_x = standard("windy")
    yield TrialFire("windy", windy, along_x)
    for speed, degrees in OBLIQUE_WINDS:
        yield TrialFire(f"{speed} m/s at {degrees}°", windy, blowing(speed, degrees))
    yield _three_sparks()
    yield _round_a_road()
