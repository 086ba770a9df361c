"""The equation of motion of one point of a front, M ċ = w - W(c, f) - N ḟ, and a strip's fronts.

``tests/plane/test_front.py`` compares the speeds that it gives with those of the full model.
"""

import math
from typing import NamedTuple

from wfmor._numba import inlined, kernel
from wfmor.checks import FloatArray

#: A dying front goes on burning until it has this fraction of the slowest steady speed.
COASTING = 0.5
#: Over a larger step in the fuel than this, N/M is taken half-way through the step.
SMALL_STEP = 0.01
#: A strip's front has met a scar at a cell that burnt more than so many time steps before.
SCAR_STEPS = 3


class Terms(NamedTuple):
    """The coefficients of the equation of motion, at one speed and fuel."""

    wind: float  # W
    inertia: float  # M
    bend_ahead: float  # the curvature acts as it is at this distance ahead, …
    fuel_ahead: float  # … and the fuel as it is at this one
    fuel_kick: float  # -N/M: a step in the fuel changes the speed at once by this multiple of it


class Tips(NamedTuple):
    """The law of a front's ends. Let d be the wind along the front and out of the end.

    A free tip feels a wind that is less by ``loss + loss_by_drift * d``. It grows outwards at
    ``growth + by_speed * c + by_drift * d``. An end that runs along a break loses ``edge_loss``.
    """

    loss: float
    loss_by_drift: float
    growth: float
    by_speed: float
    by_drift: float
    edge_loss: float


class Law(NamedTuple):
    """The family of fronts at one β, on an even lattice of fuels and speeds."""

    motion: FloatArray  # (n_fuels, n_speeds, 5): the ``Terms``
    slowest: FloatArray  # (n_fuels,): the slowest steady front
    thinnest: float  # the fuels run from this to 1; a thinner one is a break
    low: float  # the speeds run from this …
    high: float  # … to this
    diffusivity: float
    width: float
    tips: Tips


class Ground(NamedTuple):
    """The map that a front runs over, with the cell (i, j) at (i dx, j dx). A strip has j = 0."""

    fuel: FloatArray
    arrival: FloatArray  # NaN until the front comes
    dx: float


@inlined
def _interval(value: float, low: float, high: float, count: int) -> tuple[int, float]:
    """The interval of an even lattice that holds a value, and how far through it the value is."""
    position = min(max((value - low) / (high - low), 0.0), 1.0) * (count - 1)
    index = min(int(position), count - 2)
    return index, position - index


@inlined
def _between(first: float, second: float, fraction: float) -> float:
    return first + fraction * (second - first)


@inlined
def terms(law: Law, speed: float, fuel: float) -> Terms:
    """Interpolate the terms bilinearly."""
    i, richer = _interval(fuel, law.thinnest, 1.0, law.motion.shape[0])
    j, faster = _interval(speed, law.low, law.high, law.motion.shape[1])

    def term(k: int) -> float:
        thin = _between(law.motion[i, j, k], law.motion[i, j + 1, k], faster)
        rich = _between(law.motion[i + 1, j, k], law.motion[i + 1, j + 1, k], faster)
        return _between(thin, rich, richer)

    return Terms(term(0), term(1), term(2), term(3), term(4))


@inlined
def acceleration(own: Terms, wind: float) -> float:
    return (wind - own.wind) / own.inertia


@inlined
def is_dead(law: Law, speed: float, fuel: float) -> bool:
    i, richer = _interval(fuel, law.thinnest, 1.0, len(law.slowest))
    return not speed > COASTING * _between(law.slowest[i], law.slowest[i + 1], richer)


@inlined
def nearest(values: FloatArray, dx: float, x: float, y: float) -> float:
    """A map's value in the nearest cell."""
    i = min(max(int(x / dx + 0.5), 0), values.shape[0] - 1)
    j = min(max(int(y / dx + 0.5), 0), values.shape[1] - 1)
    return values[i, j]


@inlined
def sample_fuel(
    law: Law, ground: Ground, x: float, y: float, nx: float, ny: float, speed: float, fuel: float
) -> tuple[float, float]:
    """Return a point's new speed and fuel, now that it is at (x, y) with the normal (nx, ny).

    Its fuel is the mean of three samples, a front's width apart. A break among them does not count,
    since a front keeps its speed up to the edge.
    """
    own = terms(law, speed, fuel)
    latest = fuel
    total = 0.0
    for widths in (-1.0, 0.0, 1.0):
        distance = own.fuel_ahead + widths * law.width
        sample = nearest(ground.fuel, ground.dx, x + distance * nx, y + distance * ny)
        if sample >= law.thinnest:
            latest = sample
        total += latest
    step = total / 3 - fuel
    if abs(step) > SMALL_STEP:
        own = terms(law, speed + own.fuel_kick * step / 2, fuel + step / 2)
    return speed + own.fuel_kick * step, fuel + step


@kernel
def run_straight(
    law: Law,
    ground: Ground,
    x: float,
    side: float,
    speed: float,
    start: float,
    step: float,
    winds: FloatArray,
) -> bool:
    """Move a strip's front towards one ``side``, by a midpoint step for each of the ``winds``.

    It ends where it dies, or meets a break or a scar. Return whether it has stayed on the strip.
    """
    arrival = ground.arrival[:, 0]
    _, fuel = sample_fuel(law, ground, x, 0.0, side, 0.0, speed, 1.0)
    for k in range(len(winds)):
        t = start + k * step
        wind = side * winds[k]
        halfway = x + side * speed * step / 2
        speed, fuel = sample_fuel(law, ground, halfway, 0.0, side, 0.0, speed, fuel)
        middle_speed = speed + step / 2 * acceleration(terms(law, speed, fuel), wind)
        speed += step * acceleration(terms(law, middle_speed, fuel), wind)
        new_x = x + side * middle_speed * step

        first = math.ceil(min(x, new_x) / ground.dx)
        last = math.floor(max(x, new_x) / ground.dx)
        if first < 1 or last > len(arrival) - 2:
            return False
        has_ended = is_dead(law, speed, fuel)
        for i in range(first, last + 1):
            time = t + step * (i * ground.dx - x) / (new_x - x)
            if ground.fuel[i, 0] < law.thinnest or arrival[i] < time - SCAR_STEPS * step:
                has_ended = True
            elif not arrival[i] < time:
                arrival[i] = time
        if has_ended:
            break
        x = new_x
    return True
