"""Curved fronts as chains of points, with the scar on their left: their shape and their links.

A chain may close on itself, or end: in a scar, at a break, or in a free tip.
"""

import math
from typing import NamedTuple

from wfmor._numba import inlined, inner
from wfmor.checks import FloatArray, IndexArray

#: The link of an end to no point, and the links of a place in the arrays that is not in use.
END = -1
UNUSED = -2
#: What lies under a point.
OPEN = 0
SCAR = 1
BREAK = 2
#: Neighbours are kept from the first to the second of these multiples of the spacing apart.
CLOSEST = 0.6
FARTHEST = 1.5
#: The sine of the angle by which an end's normal may turn away from that of its chord.
MOST_TURN = 0.7
#: A new point lies off the middle of its chord by at most this fraction of the chord.
MOST_BULGE = 0.15
#: Keeps the lengths of points that coincide out of a divisor.
TINY = 1e-30


class State(NamedTuple):
    """Each point's place, and its speed along its normal. It also holds the rates of these."""

    x: FloatArray
    y: FloatArray
    speed: FloatArray


class Chains(NamedTuple):
    """The points of all chains, in any order."""

    now: State
    trial: State  # within a time step
    rate: State
    before: IndexArray  # the links to the neighbours
    after: IndexArray
    under: IndexArray  # OPEN, SCAR or BREAK
    fuel: FloatArray  # as last sampled
    nx: FloatArray  # the outward normal
    ny: FloatArray
    bend: FloatArray  # the curvature, which is positive where the front bulges
    used: IndexArray  # one number: no point lies at or beyond this index
    spacing: float


@inlined
def is_inner(chains: Chains, i: int) -> bool:
    return chains.before[i] >= 0 and chains.after[i] >= 0


@inlined
def _shape_of_inner_point(chains: Chains, at: State, i: int) -> None:
    """Take the normal and the curvature from the circle through a point and its neighbours."""
    back_x = at.x[i] - at.x[chains.before[i]]
    back_y = at.y[i] - at.y[chains.before[i]]
    on_x = at.x[chains.after[i]] - at.x[i]
    on_y = at.y[chains.after[i]] - at.y[i]
    back_squared = back_x**2 + back_y**2
    on_squared = on_x**2 + on_y**2
    tangent_x = back_x * on_squared + on_x * back_squared
    tangent_y = back_y * on_squared + on_y * back_squared
    scale = 1 / math.sqrt(tangent_x**2 + tangent_y**2 + TINY)
    chains.nx[i] = scale * tangent_y
    chains.ny[i] = -scale * tangent_x
    chains.bend[i] = 2 * scale * (back_x * on_y - back_y * on_x)


@inlined
def _shape_of_end(chains: Chains, at: State, i: int) -> None:
    """An end continues the circle of its one neighbour."""
    neighbour = max(chains.before[i], chains.after[i])
    side = 1.0 if chains.after[i] == END else -1.0
    chord_x = side * (at.x[i] - at.x[neighbour])
    chord_y = side * (at.y[i] - at.y[neighbour])
    length = math.sqrt(chord_x**2 + chord_y**2 + TINY)
    chains.bend[i] = chains.bend[neighbour] if is_inner(chains, neighbour) else 0.0
    sine = min(max(side * chains.bend[i] * length / 2, -MOST_TURN), MOST_TURN)
    cosine = math.sqrt(1 - sine**2)
    chains.nx[i] = (cosine * chord_y + sine * chord_x) / length
    chains.ny[i] = (sine * chord_y - cosine * chord_x) / length


@inner
def find_shape(chains: Chains, at: State) -> None:
    """Compute each point's normal and curvature, for the places in ``at``."""
    for i in range(chains.used[0]):
        if is_inner(chains, i):
            _shape_of_inner_point(chains, at, i)
    for i in range(chains.used[0]):
        if (chains.before[i] >= 0) != (chains.after[i] >= 0):
            _shape_of_end(chains, at, i)


@inlined
def remove(chains: Chains, i: int, join: bool) -> None:
    """Take a point out. Its neighbours are joined, or else become ends."""
    before = chains.before[i]
    after = chains.after[i]
    if before >= 0:
        chains.after[before] = after if join else END
    if after >= 0:
        chains.before[after] = before if join else END
    chains.before[i] = UNUSED
    chains.after[i] = UNUSED


@inner
def _insert(chains: Chains, i: int, new: int) -> None:
    """Put the point ``new`` on the arc from point ``i`` to the next."""
    now = chains.now
    j = chains.after[i]
    for values in (now.x, now.y, now.speed, chains.fuel, chains.nx, chains.ny, chains.bend):
        values[new] = (values[i] + values[j]) / 2
    chord_x = now.x[j] - now.x[i]
    chord_y = now.y[j] - now.y[i]
    bulge = chains.bend[new] * math.sqrt(chord_x**2 + chord_y**2) / 8  # the arc's sagitta
    bulge = min(max(bulge, -MOST_BULGE), MOST_BULGE)
    now.x[new] += bulge * chord_y
    now.y[new] -= bulge * chord_x
    chains.under[new] = min(chains.under[i], chains.under[j])
    chains.before[new] = i
    chains.after[new] = j
    chains.after[i] = new
    chains.before[j] = new


@inlined
def _merge(chains: Chains, i: int) -> None:
    """Remove point ``i`` or the next, but no end. A chain that is then too short falls apart."""
    j = chains.after[i]
    is_pair = chains.before[i] == END and chains.after[j] == END
    is_triangle = chains.after[j] == chains.before[i]
    remove(chains, i if chains.after[j] == END else j, not (is_pair or is_triangle))


@inner
def respace(chains: Chains) -> None:
    """Keep the points evenly spaced. The arrays must have room for the new ones."""
    now = chains.now
    free = 0
    for i in range(chains.used[0]):
        j = chains.after[i]
        if j < 0:
            continue
        chord_x = now.x[j] - now.x[i]
        chord_y = now.y[j] - now.y[i]
        spacings_squared = (chord_x**2 + chord_y**2) / chains.spacing**2
        normal_x = chains.nx[i] + chains.nx[j]
        normal_y = chains.ny[i] + chains.ny[j]
        have_crossed = chord_y * normal_x < chord_x * normal_y
        if spacings_squared < CLOSEST**2 or have_crossed:
            _merge(chains, i)
        elif spacings_squared > FARTHEST**2:
            while free < chains.used[0] and chains.before[free] != UNUSED:
                free += 1
            chains.used[0] = max(chains.used[0], free + 1)
            _insert(chains, i, free)
