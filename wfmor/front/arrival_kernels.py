"""Giving their arrival to the cells that a front has swept over in one time step.

With SIMD vectors, that takes 0.4 of the time of plain loops that skip what they can. That is
the least of 40 runs of the calm standard case, on an AMD EPYC with AVX-512.

``tests/plane/test_front.py`` compares the result with the arrival of the full model.
"""

import math
from typing import NamedTuple

import numpy as np

from wfmor._numba import inlined, inner
from wfmor._numba.products import WIDTH
from wfmor._numba.simd import if_above, load, store
from wfmor.front.chain_kernels import TINY, Chains, State
from wfmor.front.motion_kernels import Ground
from wfmor.plane.solver_kernels import Row

#: Each piece of a front also takes the cells within this fraction of the spacing round it, so that
#: no cell falls between two pieces.
SLACK = 0.06
#: An arc leaves its chord at a slope of at most this.
STEEPEST = 0.3
#: The cells of a column are taken eight at a time, as one SIMD vector.
LANES = np.arange(WIDTH, dtype=np.float64)


class Arc(NamedTuple):
    """A piece of a front at one time: a chord from (x, y), and a parabola over it."""

    x: float
    y: float
    along_x: float  # the chord's direction
    along_y: float
    length: float
    bulge: float  # at the distance s along the chord, the arc is bulge s (length - s) ahead


@inlined
def _arc(at: State, i: int, j: int, bend: float) -> Arc:
    chord_x = at.x[j] - at.x[i]
    chord_y = at.y[j] - at.y[i]
    length = math.sqrt(chord_x**2 + chord_y**2 + TINY)
    bulge = min(max(bend / 2, -STEEPEST / length), STEEPEST / length)
    return Arc(at.x[i], at.y[i], chord_x / length, chord_y / length, length, bulge)


@inlined
def _seen_from(arc: Arc, x: float, y: Row) -> tuple[Row, Row]:
    """How far points are along an arc's chord, and how far ahead of the arc."""
    along = (x - arc.x) * arc.along_x + (y - arc.y) * arc.along_y
    ahead_of_chord = (x - arc.x) * arc.along_y - (y - arc.y) * arc.along_x
    return along, ahead_of_chord - arc.bulge * along * (arc.length - along)


@inlined
def _passing(old: Arc, new: Arc, x: float, y: Row, slack: float) -> Row:
    """At which fraction of the step a piece of the front passes each point; infinite if never."""
    old_along, ahead = _seen_from(old, x, y)
    new_along, still_ahead = _seen_from(new, x, y)
    to_go = if_above(ahead, 0.0, ahead, 0.0)
    fraction = to_go / (to_go - still_ahead + TINY)
    along = old_along + fraction * (new_along - old_along)
    length = old.length + fraction * (new.length - old.length)
    fraction = if_above(-slack, ahead, math.inf, fraction)  # it was past the point already
    fraction = if_above(still_ahead, 0.0, math.inf, fraction)  # it has not come so far
    fraction = if_above(-slack, along, math.inf, fraction)  # it passes to one side
    return if_above(along, length + slack, math.inf, fraction)  # or to the other


@inner
def sweep(ground: Ground, chains: Chains, thinnest: float, t: float, step: float) -> bool:
    """Mark the cells between ``chains.now`` and ``chains.trial``, whose fuel is no break.

    Return whether the front has stayed clear of the map's edge.
    """
    now = chains.now
    then = chains.trial
    dx = ground.dx
    slack = SLACK * chains.spacing
    for i in range(chains.used[0]):
        j = chains.after[i]
        if j < 0:
            continue
        west = min(now.x[i], now.x[j], then.x[i], then.x[j]) - slack
        east = max(now.x[i], now.x[j], then.x[i], then.x[j]) + slack
        south = min(now.y[i], now.y[j], then.y[i], then.y[j]) - slack
        north = max(now.y[i], now.y[j], then.y[i], then.y[j]) + slack
        is_within_x = west > 0 and east < dx * (ground.fuel.shape[0] - 1)
        is_within_y = south > 0 and north < dx * (ground.fuel.shape[1] - 1)
        if not (is_within_x and is_within_y):
            return False

        bend = (chains.bend[i] + chains.bend[j]) / 2
        old = _arc(now, i, j, bend)
        new = _arc(then, i, j, bend)
        end = int(north / dx) + 1
        for column in range(math.ceil(west / dx), int(east / dx) + 1):
            fuel = ground.fuel[column]
            arrival = ground.arrival[column]
            for row in range(math.ceil(south / dx), end, WIDTH):
                y = dx * (row + load(LANES, 0, None))
                time = t + step * _passing(old, new, dx * column, y, slack)
                time = if_above(thinnest, load(fuel, row, end), math.inf, time)
                known = load(arrival, row, end)
                earlier = if_above(time, known, known, time)  # NaN is above nothing, nor below
                store(arrival, row, end, if_above(math.inf, time, earlier, known))
    return True
