"""The compiled equation of motion of one point of a front, M ċ = w - W(c, f), and of a strip."""

import math
from typing import NamedTuple

import numpy as np

from wfmor._numba import inlined, kernel
from wfmor.checks import FloatArray

#: The warmth of a point that has felt nothing yet.
FRESH = -1e30
#: A dying front goes on burning until it has this share of the slowest steady speed.
COASTING = 0.5


class Law(NamedTuple):
    """The family of fronts at one β, on an even lattice of fuels up to 1, and of speeds."""

    motion: FloatArray  # (n_fuels, n_speeds, 8): see `Terms`
    slowest: FloatArray
    thinnest: float
    low: float
    high: float
    diffusivity: float
    width: float
    # A free tip feels a wind that is less by `loss + loss_by_drift * d`, where d is the wind along
    # the front and out of the tip. It grows outwards at `growth + by_speed * c + by_drift * d`.
    loss: float
    loss_by_drift: float
    growth: float
    by_speed: float
    by_drift: float
    edge_loss: float  # the same loss for an end that runs along a break
    kindling: float  # the share of the sparks' heat that a front does not hold as its own already
    mixing: float  # a step of height h in the fuel counts as `mixing * h²` more of it


class Terms(NamedTuple):
    """The coefficients at one speed and fuel, as in ``waves.Wave``."""

    wind: float
    inertia: float
    bend_ahead: float
    fuel_ahead: float
    fuel_kick: float
    warmth: float
    warmth_ahead: float
    warmth_kick: float


class Felt(NamedTuple):
    """A point's speed, and the fuel and the sparks' heat that it has last felt."""

    speed: float
    fuel: float
    warmth: float


class Leftover(NamedTuple):
    """The sparks' own heat as it would be without burning, on a coarse box that drifts with it."""

    heat: FloatArray  # (n_times, n, m)
    corners: FloatArray  # (n_times, 2)
    spacing: float
    start: float  # of its times
    interval: float


class Ground(NamedTuple):
    """The periodic map that a front runs over. A strip has one column."""

    fuel: FloatArray
    arrival: FloatArray  # NaN until the front comes
    dx: float
    leftover: Leftover


@inlined
def place_in(value: float, low: float, high: float, count: int) -> tuple[int, float]:
    """The interval of an even lattice that holds a value, and the share of the way through it."""
    position = min(max((value - low) / (high - low), 0.0), 1.0) * (count - 1)
    return min(int(position), count - 2), position - min(int(position), count - 2)


@inlined
def _blend(table: FloatArray, i: int, a: float, j: int, b: float, k: int) -> float:
    thin = table[i, j, k] + b * (table[i, j + 1, k] - table[i, j, k])
    return thin + a * (
        table[i + 1, j, k] + b * (table[i + 1, j + 1, k] - table[i + 1, j, k]) - thin
    )


@inlined
def terms(law: Law, speed: float, fuel: float) -> Terms:
    i, a = place_in(fuel, law.thinnest, 1.0, len(law.motion))
    j, b = place_in(speed, law.low, law.high, law.motion.shape[1])

    def term(k: int) -> float:
        return _blend(law.motion, i, a, j, b, k)

    return Terms(term(0), term(1), term(2), term(3), term(4), term(5), term(6), term(7))


@inlined
def is_dead(law: Law, speed: float, fuel: float) -> bool:
    i, a = place_in(fuel, law.thinnest, 1.0, len(law.slowest))
    return not speed > COASTING * (law.slowest[i] + a * (law.slowest[i + 1] - law.slowest[i]))


@inlined
def wrap(i: int, n: int) -> int:
    return i if 0 <= i < n else i % n


@inlined
def value_at(values: FloatArray, dx: float, x: float, y: float) -> float:
    """A map's value in the nearest cell."""
    n, m = values.shape
    return values[wrap(math.floor(x / dx + 0.5), n), wrap(math.floor(y / dx + 0.5), m)]


@inlined
def fuel_ahead(
    law: Law, ground: Ground, x: float, y: float, nx: float, ny: float, reach: float, last: float
) -> float:
    """The mean fuel round a point ``reach`` ahead. A break counts only when the front is in it."""
    total, least, most = 0.0, 1.0, 0.0
    for share in (-1.0, 0.0, 1.0):
        fuel = value_at(
            ground.fuel,
            ground.dx,
            x + (reach + share * law.width) * nx,
            y + (reach + share * law.width) * ny,
        )
        last = fuel if fuel >= law.thinnest else last
        total, least, most = total + last, min(least, last), max(most, last)
    return total / 3 + law.mixing * (most - least) ** 2


@inlined
def leftover(left: Leftover, x: float, y: float, t: float) -> float:
    """What is left of the sparks' own heat at a place and time."""
    (count, n, m), age, total = left.heat.shape, (t - left.start) / left.interval, 0.0
    first, later = place_in(age, 0.0, count - 1.0, count)
    for k in range(first, first + 2 if age < count - 1 else first):
        u, v = (x - left.corners[k, 0]) / left.spacing, (y - left.corners[k, 1]) / left.spacing
        if 0 <= u < n - 1 and 0 <= v < m - 1:
            i, j, heat = int(u), int(v), left.heat[k]
            west = heat[i, j] + (v - j) * (heat[i, j + 1] - heat[i, j])
            east = heat[i + 1, j] + (v - j) * (heat[i + 1, j + 1] - heat[i + 1, j])
            total += (later if k > first else 1 - later) * (west + (u - i) * (east - west))
    return total


@kernel
def warmest(left: Leftover, places: FloatArray, t: float) -> float:
    """The most of the sparks' own heat at any of the ``places`` (n, 2)."""
    most = 0.0
    for x, y in places:
        most = max(most, leftover(left, x, y, t))
    return most


@inlined
def feel(
    law: Law, ground: Ground, x: float, y: float, nx: float, ny: float, t: float, felt: Felt
) -> Felt:
    """What a point feels at a new place and time. A change in that changes its speed at once."""
    own = terms(law, felt.speed, felt.fuel)
    fuel = fuel_ahead(law, ground, x, y, nx, ny, own.fuel_ahead, felt.fuel)
    warmth = law.kindling * leftover(
        ground.leftover, x + own.warmth_ahead * nx, y + own.warmth_ahead * ny, t
    )
    if abs(fuel - felt.fuel) > 0.01:
        own = terms(
            law, felt.speed + own.fuel_kick * (fuel - felt.fuel) / 2, (fuel + felt.fuel) / 2
        )
    kick = own.fuel_kick * (fuel - felt.fuel) + own.warmth_kick * (warmth - felt.warmth)
    return Felt(felt.speed + (kick if felt.warmth > FRESH else 0.0), fuel, warmth)


@inlined
def acceleration(own: Terms, wind: float, warmth: float) -> float:
    return (wind + own.warmth * warmth - own.wind) / own.inertia


@kernel
def run_straight(
    law: Law,
    ground: Ground,
    x: float,
    side: float,
    c: float,
    start: float,
    step: float,
    winds: FloatArray,
) -> tuple[float, float]:
    """Move a strip's front by midpoint steps until it ends; return where and when."""
    _, fuel, warmth = feel(law, ground, x, 0.0, side, 0.0, start, Felt(c, 1.0, FRESH))
    arrival = ground.arrival[:, 0]
    for k, wind in enumerate(winds):
        t, halfway = start + k * step, x + side * c * step / 2
        c, fuel, warmth = feel(
            law, ground, halfway, 0.0, side, 0.0, t + step / 2, Felt(c, fuel, warmth)
        )
        middle = c + step / 2 * acceleration(terms(law, c, fuel), side * wind, warmth)
        new, c = (
            x + side * middle * step,
            c + step * acceleration(terms(law, middle, fuel), side * wind, warmth),
        )
        for i in range(math.ceil(min(x, new) / ground.dx), math.floor(max(x, new) / ground.dx) + 1):
            cell, time = wrap(i, len(arrival)), t + step * (i * ground.dx - x) / (new - x)
            if ground.fuel[cell, 0] < law.thinnest or arrival[cell] < time - 3 * step:
                return i * ground.dx, time
            arrival[cell] = arrival[cell] if arrival[cell] < time else time
        x = new
        if is_dead(law, c, fuel):
            return x, t + step
    return x, np.inf


@kernel
def burning_at(
    arrival: FloatArray, amplitudes: FloatArray, ages: FloatArray, modes: FloatArray, t: float
) -> FloatArray:
    """Each cell's combination of the ``modes`` (n_ages, r) at its age; they go on straight."""
    out, count = np.zeros(len(arrival)), len(ages)
    for i in range(len(arrival)):
        position = max((t - arrival[i] - ages[0]) / (ages[1] - ages[0]), 0.0)
        k, total = min(int(position), count - 2), 0.0
        for r in range(modes.shape[1]):
            total += amplitudes[i, r] * (
                modes[k, r] + (position - k) * (modes[k + 1, r] - modes[k, r])
            )
        out[i] = total
    return out


@kernel
def look_up(
    table: FloatArray, thinnest: float, low: float, high: float, fuel: FloatArray, speed: FloatArray
) -> FloatArray:
    """Interpolate a ``table`` (n_fuels, n_speeds, r) for each cell."""
    out = np.empty((len(fuel), table.shape[2]))
    for cell in range(len(fuel)):
        i, a = place_in(fuel[cell], thinnest, 1.0, len(table))
        j, b = place_in(speed[cell], low, high, table.shape[1])
        for k in range(table.shape[2]):
            out[cell, k] = _blend(table, i, a, j, b, k)
    return out
