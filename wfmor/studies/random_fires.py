"""Seeded random fires of ten kinds, most of which aim at a weak spot of the trained front.

Lengths are in metres, winds in m/s and times in seconds. A seed gives the same fire only while the
draws keep their order.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter, zoom
from scipy.special import cosdg, sindg

from wfmor.checks import FloatArray
from wfmor.fires import ignition
from wfmor.models.case import Case
from wfmor.models.terms import Parameters
from wfmor.models.wind import Wind
from wfmor.plane.case import PlaneCase
from wfmor.studies.plane_fires import CELL, blowing

#: A fire burns on a square of this side, or on a strip of this length.
SIDE = 400
STRIP = 1000
#: The places of the square's cells, from its middle.
EAST = np.arange(0.0, SIDE, CELL)[:, None] - SIDE / 2
NORTH = EAST.T
#: Uneven fuel is smoothed noise on a coarser grid, with cells of this side.
NOISE_CELL = 4
#: Fuel is rich from this fraction on.
RICH = 0.8
#: The fractions of fuel from which a map of classes is drawn.
CLASSES = (0.0, 0.3, 0.55, 0.7, 0.8, 0.9, 1.0, 1.0, 1.0)
#: The ranges of a light wind, and of one that blows out the back of a fire.
LIGHT = (0.0, 0.035)
STRONG = (0.06, 0.25)
#: A fire lasts until its head has run a distance in this range, which keeps it inside the square.
#: For that, the head's speed is taken to be that in a calm, plus a multiple of the wind.
RUNS = (70, 125)
CALM_SPEED = 0.19
SPEED_PER_WIND = 1.15
#: A wind that changes is given at so many times, over this long.
WIND_SAMPLES = 401
LONGEST = 2000
#: Its lulls, as fractions of its speed, and its turning in degrees a second are ten to a power in
#: these ranges. So they run from hardly any change to a drastic one.
LULL_EXPONENTS = (-1.5, 0.2)
TURN_EXPONENTS = (-2.5, -0.3)
#: The other coefficients, for each of which a front is trained.
OTHER_COEFFICIENTS: tuple[Parameters, ...] = (
    {"heat_loss": 2e-5},
    {"heat_loss": 6.5e-5},
    {"diffusivity": 0.3, "fuel_rate": 0.14},
)


class Ingredients(NamedTuple):
    """What tells the kinds apart. The sparks count metres from the middle of the square."""

    fuel: FloatArray
    sparks: FloatArray
    wind: Wind


class RandomFire(NamedTuple):
    """A case, and what to solve it at. A front must be trained for the ``coefficients``."""

    kind: str
    case: Case | PlaneCase
    beta: float
    wind: Wind
    coefficients: Parameters


# Fuel.


def _uneven(random: Generator, thinnest: float) -> FloatArray:
    """Fuel that falls smoothly from 1, by a random amount, but not below the ``thinnest``."""
    n = SIDE // NOISE_CELL
    smooth = gaussian_filter(random.standard_normal((n, n)), random.uniform(1, 6), mode="wrap")
    noise = zoom((smooth - smooth.min()) / np.ptp(smooth), NOISE_CELL / CELL, order=1)
    return 1 - random.uniform(0, 1 - thinnest) * noise


def _rich(random: Generator) -> FloatArray:
    """Rich fuel: even, smooth, or in classes."""
    form = random.choice(["even", "smooth", "classes"])
    if form == "even":
        fraction = min(random.uniform(RICH, 1.1), 1)  # so a third of them are whole
        return np.full((EAST.size, NORTH.size), fraction)
    if form == "smooth":
        return _uneven(random, thinnest=RICH)
    return _classes(random, [fraction for fraction in CLASSES if fraction >= RICH])


def _classes(random: Generator, fractions: list[float]) -> FloatArray:
    pixel = random.choice([10, 20, 40])
    pixels = random.choice(fractions, (SIDE // pixel,) * 2)
    return np.kron(pixels, np.ones((round(pixel / CELL),) * 2))


def _turned(random: Generator) -> tuple[FloatArray, FloatArray]:
    """The cells' coordinates along a random direction, and across it."""
    cosine, sine = blowing(1, random.uniform(0, 360))
    return EAST * cosine + NORTH * sine, NORTH * cosine - EAST * sine


def _disc(centre: FloatArray, radius: float) -> FloatArray:
    return np.hypot(EAST - centre[0], NORTH - centre[1]) < radius


# Winds.


def _steady(random: Generator, speeds: tuple[float, float]) -> Wind:
    velocity = blowing(random.uniform(*speeds), random.uniform(0, 360))
    return Wind(np.zeros(1), np.array([velocity]))


def _changing(random: Generator, speeds: tuple[float, float]) -> Wind:
    """A wind that gusts, turns or reverses, at up to one of the ``speeds``."""
    t = np.linspace(0, LONGEST, WIND_SAMPLES, dtype=np.float64)
    strength = np.ones_like(t)
    degrees = np.full_like(t, random.uniform(0, 360))
    change = random.choice(["gusts", "turns", "reverses"])
    if change == "gusts":
        gusts = gaussian_filter(random.standard_normal(len(t)), random.uniform(0.5, 8))
        deepest_lull = 10 ** random.uniform(*LULL_EXPONENTS)
        strength -= deepest_lull * (gusts.max() - gusts) / np.ptp(gusts)
    elif change == "turns":
        side = random.choice([-1, 1])
        degrees_a_second = 10 ** random.uniform(*TURN_EXPONENTS)
        degrees += side * degrees_a_second * t
    else:
        strength = np.clip((random.uniform(80, 300) - t) / random.uniform(5, 100), -1, 1)
    directions = np.column_stack([cosdg(degrees), sindg(degrees)])
    return Wind(t, random.uniform(*speeds) * strength[:, None] * directions)


def _any_wind(random: Generator) -> Wind:
    speeds = LIGHT if random.random() < 0.5 else (LIGHT[1], STRONG[1])
    return _steady(random, speeds) if random.random() < 0.5 else _changing(random, speeds)


def _light_wind(random: Generator) -> Wind:
    return _steady(random, (0, 0)) if random.random() < 0.5 else _changing(random, LIGHT)


# The kinds.

ONE_SPARK = np.zeros((1, 2))


def _closed(random: Generator) -> Ingredients:
    return Ingredients(_rich(random), ONE_SPARK, _light_wind(random))


def _windy(random: Generator) -> Ingredients:
    return Ingredients(_rich(random), ONE_SPARK, _steady(random, STRONG))


def _merging(random: Generator) -> Ingredients:
    sparks = random.uniform(-35, 35, (random.integers(2, 5), 2))
    wind = _light_wind(random) if random.random() < 0.5 else _steady(random, STRONG)
    return Ingredients(_rich(random), sparks, wind)


def _roads(random: Generator) -> Ingredients:
    """A road that ends near the fire, and perhaps a lake."""
    fuel = _rich(random)
    along, across = _turned(random)
    is_beside = np.abs(across - random.uniform(35, 60)) < random.uniform(1, 14)
    fuel[is_beside & (along < random.uniform(-30, 60))] = 0
    if random.random() < 0.5:
        fuel[_disc(np.array(blowing(55, random.uniform(0, 360))), random.uniform(3, 25))] = 0
    wind = _light_wind(random) if random.random() < 0.75 else _any_wind(random)
    return Ingredients(fuel, ONE_SPARK, wind)


def _gaps(random: Generator) -> Ingredients:
    """A break with a gap in it. Through a wide break, that is a corridor."""
    fuel = _rich(random)
    along, across = _turned(random)
    near_side = random.uniform(20, 40)
    is_break = (across > near_side) & (across < near_side + random.uniform(8, 50))
    fuel[is_break & (np.abs(along - random.uniform(-20, 20)) > random.uniform(2, 22))] = 0
    wind = _light_wind(random) if random.random() < 0.75 else _any_wind(random)
    return Ingredients(fuel, ONE_SPARK, wind)


def _class_map(random: Generator) -> Ingredients:
    fuel = _classes(random, list(CLASSES))
    fuel[_disc(ONE_SPARK[0], 20)] = 1
    return Ingredients(fuel, ONE_SPARK, _any_wind(random))


def _thin_fuel(random: Generator) -> Ingredients:
    """The spark is in a thin clearing, or all the fuel is thin."""
    fuel = _uneven(random, thinnest=0.6)
    radius = random.uniform(10, 40) if random.random() < 0.5 else np.inf
    fuel[_disc(random.uniform(-10, 10, 2), radius)] = random.uniform(0.25, 0.8)
    return Ingredients(fuel, ONE_SPARK, _any_wind(random))


def _changing_wind(random: Generator) -> Ingredients:
    return Ingredients(_rich(random), ONE_SPARK, _changing(random, (LIGHT[1] / 2, STRONG[1])))


ON_PLANE: dict[str, Callable[[Generator], Ingredients]] = {
    "closed": _closed,
    "windy": _windy,
    "sparks that merge": _merging,
    "roads and lakes": _roads,
    "gaps and corridors": _gaps,
    "class maps": _class_map,
    "sparks on thin fuel": _thin_fuel,
    "changing winds": _changing_wind,
}
KINDS = (*ON_PLANE, "strips", "other coefficients")


def _duration(random: Generator, wind: Wind) -> float:
    return random.uniform(*RUNS) / (CALM_SPEED + SPEED_PER_WIND * wind.fastest)


def _on_strip(random: Generator, ingredients: Ingredients, width: float) -> tuple[Case, Wind]:
    """Lay the line through the middle of a plane along a strip, and let it burn for longer."""
    fuel, _, wind = ingredients
    line = np.pad(fuel[:, NORTH.size // 2], round((STRIP - SIDE) / 2 / CELL), "reflect")
    duration = 3 * _duration(random, wind)
    case = ignition(cells=len(line), length=STRIP, fuel=line, width=width, times=[duration])
    assert isinstance(case, Case)
    return case, Wind(wind.t, wind.velocity[:, :1])


def random_fire(seed: int) -> RandomFire:
    """Draw a fire. The seeds go through the ``KINDS`` in turn."""
    random = np.random.default_rng(seed)
    kind = KINDS[seed % len(KINDS)]
    ingredients = ON_PLANE[kind if kind in ON_PLANE else random.choice(list(ON_PLANE))](random)
    beta = random.uniform(540, 580)
    width = random.uniform(3, 12)
    if kind == "strips":
        strip, along_strip = _on_strip(random, ingredients, width)
        return RandomFire(kind, strip, beta, along_strip, {})
    coefficients = {}
    if kind == "other coefficients":
        coefficients = OTHER_COEFFICIENTS[random.integers(len(OTHER_COEFFICIENTS))]
    fuel, sparks, wind = ingredients
    duration = _duration(random, wind)
    plane = ignition(fuel=fuel, center=sparks + SIDE / 2, width=width, duration=duration)
    return RandomFire(kind, plane, beta, wind, coefficients)
