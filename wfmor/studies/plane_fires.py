"""The fires on a plane that the benchmark solves: two standard ones, trials, and random ones."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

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

#: A random fire burns on a square of this side, in metres.
SIDE = 400
#: Its uneven fuel is smoothed noise on a coarser grid, with cells of this side.
NOISE_CELL = 4
#: The probabilities that it has a road, and a clearing.
ROAD_CHANCE = 0.5
CLEARING_CHANCE = 0.4
#: It lasts until its head has run about so many metres, which keeps it inside the square. For that,
#: the head's speed is taken to be that in a calm, plus a multiple of the wind.
RUN_LENGTH = 125
CALM_SPEED = 0.18
SPEED_PER_WIND = 1.15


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


# The trials.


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


# The random fires. A seed gives the same fire only while the draws keep their order.


class RandomFire(NamedTuple):
    """A case, and the parameters to solve it at."""

    case: PlaneCase
    beta: float
    wind: Callable[[float], Velocity]


def _uneven_fuel(random: np.random.Generator) -> FloatArray:
    """Fuel that falls smoothly from 1, in places by up to 0.3."""
    n = SIDE // NOISE_CELL
    white = random.standard_normal((n, n))
    smooth = gaussian_filter(white, sigma=random.uniform(2, 6), mode="wrap")
    from_0_to_1 = (smooth - smooth.min()) / np.ptp(smooth)
    x, y = _coordinates(SIDE, SIDE)
    indices = np.broadcast_arrays(x / NOISE_CELL, y / NOISE_CELL)
    noise = map_coordinates(from_0_to_1, indices, order=1, mode="grid-wrap")
    depth = random.uniform(0, 0.3)
    return 1 - depth * noise


def _add_road(fuel: FloatArray, random: np.random.Generator) -> None:
    """Clear a straight road that passes the middle at some distance, and ends near there."""
    normal_x, normal_y = blowing(1, random.uniform(0, 360))
    distance = random.uniform(30, 70)
    end = random.uniform(-40, 40)
    half_width = random.uniform(2, 12)
    x, y = _coordinates(SIDE, SIDE)
    east = x - SIDE / 2
    north = y - SIDE / 2
    along = north * normal_x - east * normal_y
    across = east * normal_x + north * normal_y
    is_road = (np.abs(across - distance) < half_width) & (along < end)
    fuel[is_road] = 0


def _add_clearing(fuel: FloatArray, random: np.random.Generator) -> None:
    """Thin the fuel in a disc."""
    fuel_left = random.uniform(0, 0.6)
    centre_x = random.uniform(130, 270)
    centre_y = random.uniform(130, 270)
    radius = random.uniform(5, 25)
    x, y = _coordinates(SIDE, SIDE)
    fuel[np.hypot(x - centre_x, y - centre_y) < radius] = fuel_left


def random_fire(seed: int) -> RandomFire:
    """One to three sparks on uneven fuel, perhaps with a road and a clearing, in a turning wind."""
    random = np.random.default_rng(seed)
    fuel = _uneven_fuel(random)
    if random.random() < ROAD_CHANCE:
        _add_road(fuel, random)
    if random.random() < CLEARING_CHANCE:
        _add_clearing(fuel, random)

    mean_speed = random.uniform(0, 0.2)
    first_angle = random.uniform(0, 360)
    degrees_a_second = random.uniform(-0.2, 0.2)
    gustiness = random.uniform(0, 0.25)

    def wind(t: float) -> Velocity:
        speed = mean_speed * (1 + gustiness * np.sin(t / 15))
        return blowing(speed, first_angle + degrees_a_second * t)

    n_sparks = random.integers(1, 4)
    sparks = random.uniform(165, 235, (n_sparks, 2))
    width = random.uniform(4, 10)
    beta = random.uniform(540, 580)
    duration = RUN_LENGTH / (CALM_SPEED + SPEED_PER_WIND * mean_speed)
    case = ignition(fuel=fuel, center=sparks, width=width, duration=duration)
    return RandomFire(case, beta, wind)
