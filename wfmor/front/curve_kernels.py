"""The compiled motion of curved fronts, as chains of points with the scar on their left.

Each point obeys the straight front's equation in the wind v·n - kκ. Points drift along the front
with the heat. A chain may close on itself, or end: in a scar or a break, or in a free tip.
"""

import math
from typing import NamedTuple

from wfmor._numba import inlined, inner, kernel
from wfmor.checks import FloatArray, IndexArray
from wfmor.front.motion_kernels import (
    FRESH,
    Felt,
    Ground,
    Law,
    acceleration,
    feel,
    is_dead,
    terms,
    value_at,
    wrap,
)

#: A link to no point, and that of a place in the arrays that is not in use.
END, UNUSED = -1, -2
#: What lies under a point.
OPEN, SCAR, BREAK = range(3)
#: What is noted for the checks: a point has died, or has entered a break.
DIED, STOPPED = range(2)


class State(NamedTuple):
    """Each point's place and speed along its normal; or the rates of these."""

    x: FloatArray
    y: FloatArray
    c: FloatArray


class Chains(NamedTuple):
    """The points, in any order. ``used[0]`` is past the last in use."""

    now: State
    middle: State
    rate: State
    before: IndexArray
    after: IndexArray
    under: IndexArray
    fuel: FloatArray  # as last felt
    warmth: FloatArray
    nx: FloatArray
    ny: FloatArray
    bend: FloatArray
    used: IndexArray
    spacing: float


class Notes(NamedTuple):
    """Events for the checks: rows of the kind, time, x, y, normal and speed."""

    rows: FloatArray
    used: IndexArray


@inner
def _geometry(chains: Chains, at: State) -> None:
    """Each point's outward normal and curvature, from the circle through its neighbours."""
    for i in range(chains.used[0]):
        a, b = chains.before[i], chains.after[i]
        if a >= 0 and b >= 0:
            ax, ay, bx, by = (
                at.x[i] - at.x[a],
                at.y[i] - at.y[a],
                at.x[b] - at.x[i],
                at.y[b] - at.y[i],
            )
            aa, bb = ax * ax + ay * ay, bx * bx + by * by
            tx, ty = ax * bb + bx * aa, ay * bb + by * aa
            size = 1 / math.sqrt(tx * tx + ty * ty + 1e-30)
            chains.nx[i], chains.ny[i] = ty * size, -tx * size
            chains.bend[i] = 2 * (ax * by - ay * bx) * size
    for i in range(chains.used[0]):
        a, b = chains.before[i], chains.after[i]
        if (a >= 0) != (b >= 0):
            other, side = max(a, b), 1.0 if a >= 0 else -1.0
            tx, ty = side * (at.x[i] - at.x[other]), side * (at.y[i] - at.y[other])
            inside = chains.before[other] >= 0 and chains.after[other] >= 0
            chains.bend[i], size = (
                chains.bend[other] if inside else 0.0,
                math.sqrt(tx * tx + ty * ty) + 1e-15,
            )
            turn = min(max(side * chains.bend[i] * size / 2, -0.7), 0.7)
            keep = math.sqrt(1 - turn * turn) / size
            chains.nx[i], chains.ny[i] = keep * ty + turn * tx / size, turn * ty / size - keep * tx


@inner
def _feel(law: Law, ground: Ground, chains: Chains, t: float, lead: float) -> None:
    """Let each point feel the ground where it will be after the time ``lead``."""
    now = chains.now
    for i in range(chains.used[0]):
        if chains.before[i] != UNUSED:
            nx, ny, felt = (
                chains.nx[i],
                chains.ny[i],
                Felt(now.c[i], chains.fuel[i], chains.warmth[i]),
            )
            x, y = now.x[i] + lead * now.c[i] * nx, now.y[i] + lead * now.c[i] * ny
            now.c[i], chains.fuel[i], chains.warmth[i] = feel(
                law, ground, x, y, nx, ny, t + lead, felt
            )


@inner
def _rates(law: Law, chains: Chains, at: State, u: float, v: float) -> None:
    for i in range(chains.used[0]):
        a, b, c = chains.before[i], chains.after[i], at.c[i]
        if a == UNUSED:
            continue
        nx, ny, bend = chains.nx[i], chains.ny[i], chains.bend[i]
        own, along = terms(law, c, chains.fuel[i]), v * nx - u * ny
        wind = u * nx + v * ny - law.diffusivity * bend / max(1 + bend * own.bend_ahead, 0.5)
        shared = length = 0.0  # the speed diffuses along the front, as the heat does
        for other in (a, b):
            if other >= 0:
                gap = max(
                    math.sqrt((at.x[other] - at.x[i]) ** 2 + (at.y[other] - at.y[i]) ** 2),
                    0.5 * chains.spacing,
                )
                shared, length = shared + (at.c[other] - c) / gap, length + gap / 2
        length = max(length, 0.4 * chains.spacing)
        if a < 0 or b < 0:
            side = 1.0 if b < 0 else -1.0
            if chains.under[i] == OPEN:
                wind -= (law.loss + law.loss_by_drift * side * along) * law.width / length
                along = side * (law.growth + law.by_speed * c) + law.by_drift * along
            else:  # it keeps its hold on the obstacle
                along += side * c
                wind -= law.edge_loss * (chains.under[i] == BREAK) * law.width / length
        chains.rate.x[i], chains.rate.y[i] = c * nx - along * ny, c * ny + along * nx
        chains.rate.c[i] = (
            acceleration(own, wind, chains.warmth[i]) + law.diffusivity * shared / length
        )


@inner
def _move(law: Law, chains: Chains, time: float, out: State) -> None:
    now, rate = chains.now, chains.rate
    for i in range(chains.used[0]):
        out.x[i], out.y[i] = now.x[i] + time * rate.x[i], now.y[i] + time * rate.y[i]
        out.c[i] = min(max(now.c[i] + time * rate.c[i], 0.0), law.high)


@inlined
def _burn_between(law: Law, ground: Ground, chains: Chains, i: int, t: float, step: float) -> None:
    """Give their arrival to the cells that the arc from point ``i`` to the next has swept over."""
    old, new, j, dx, arrival = chains.now, chains.middle, chains.after[i], ground.dx, ground.arrival
    ax, ay, bx, by = (
        old.x[j] - old.x[i],
        old.y[j] - old.y[i],
        new.x[j] - new.x[i],
        new.y[j] - new.y[i],
    )
    aa, bb = 1 / math.sqrt(ax * ax + ay * ay + 1e-30), 1 / math.sqrt(bx * bx + by * by + 1e-30)
    bulge = min(max((chains.bend[i] + chains.bend[j]) / 4, -0.3 * aa), 0.3 * aa)
    slack = 0.06 * chains.spacing  # so that no cell falls between two arcs
    x_low, x_high = (
        min(old.x[i], old.x[j], new.x[i], new.x[j]),
        max(old.x[i], old.x[j], new.x[i], new.x[j]),
    )
    y_low, y_high = (
        min(old.y[i], old.y[j], new.y[i], new.y[j]),
        max(old.y[i], old.y[j], new.y[i], new.y[j]),
    )
    for p in range(math.ceil((x_low - slack) / dx), math.floor((x_high + slack) / dx) + 1):
        row = wrap(p, len(arrival))
        low, high = y_low - slack, y_high + slack
        if abs(ax * aa) > 0.3 and abs(bx * bb) > 0.3 and ax * bx > 0:  # keep between the two chords
            one, two = (
                old.y[i] + (p * dx - old.x[i]) * ay / ax,
                new.y[i] + (p * dx - new.x[i]) * by / bx,
            )
            room = (slack + abs(bulge) / (4 * aa * aa)) / abs(ax * aa)
            low, high = max(low, min(one, two) - room), min(high, max(one, two) + room)
        for q in range(math.ceil(low / dx), math.floor(high / dx) + 1):
            x, y = p * dx - old.x[i], q * dx - old.y[i]
            s = (x * ax + y * ay) * aa
            ahead = (x * ay - y * ax) * aa - bulge * s * (1 / aa - s)
            x, y = p * dx - new.x[i], q * dx - new.y[i]
            r = (x * bx + y * by) * bb
            behind = (y * bx - x * by) * bb + bulge * r * (1 / bb - r)
            if ahead < -slack or behind < 0:
                continue
            share, column = (
                max(ahead, 0.0) / (max(ahead, 0.0) + behind + 1e-30),
                wrap(q, arrival.shape[1]),
            )
            first, last = s + share * (r - s), (1 / aa - s) + share * ((1 / bb - r) - (1 / aa - s))
            within = min(first, last) >= -slack and ground.fuel[row, column] >= law.thinnest
            if within and not arrival[row, column] <= t + share * step:
                arrival[row, column] = t + share * step


@inlined
def _note(notes: Notes, kind: int, t: float, chains: Chains, i: int) -> None:
    if notes.used[0] < len(notes.rows):
        row, now = notes.rows[notes.used[0]], chains.now
        for k, value in enumerate(
            (float(kind), t, now.x[i], now.y[i], chains.nx[i], chains.ny[i], now.c[i])
        ):
            row[k] = value
        notes.used[0] += 1


@inlined
def _remove(chains: Chains, i: int, joined: bool) -> None:
    a, b = chains.before[i], chains.after[i]
    if a >= 0:
        chains.after[a] = b if joined else END
    if b >= 0:
        chains.before[b] = a if joined else END
    chains.before[i] = chains.after[i] = UNUSED


@inner
def _prune(law: Law, ground: Ground, chains: Chains, notes: Notes, t: float, step: float) -> None:
    """Remove the dead points, and those deep in a scar or a break."""
    now, under = chains.now, chains.under
    for i in range(chains.used[0]):
        if chains.before[i] != UNUSED:
            x, y, was = (
                now.x[i] + ground.dx * chains.nx[i],
                now.y[i] + ground.dx * chains.ny[i],
                under[i],
            )
            under[i] = SCAR if value_at(ground.arrival, ground.dx, x, y) < t - step else OPEN
            if value_at(ground.fuel, ground.dx, now.x[i], now.y[i]) < law.thinnest:
                under[i] = BREAK
            if under[i] == BREAK and was == OPEN:
                _note(notes, STOPPED, t, chains, i)
    for i in range(chains.used[0]):
        a, b = chains.before[i], chains.after[i]
        if a == UNUSED:
            continue
        judge = i if min(a, b) >= 0 or max(a, b) < 0 else max(a, b)  # a tip lives off its neighbour
        dead = is_dead(law, now.c[judge], chains.fuel[judge])
        if dead and under[i] == OPEN:
            _note(notes, DIED, t, chains, i)
        if dead or max(a, b) < 0 or (under[i] and (a < 0 or under[a]) and (b < 0 or under[b])):
            _remove(chains, i, False)


@inner
def _respace(chains: Chains) -> None:
    """Keep the points from 0.6 to 1.5 spacings apart. There must be room to double them."""
    now, free = chains.now, 0
    for i in range(chains.used[0]):
        j = chains.after[i]
        if j < 0:
            continue
        ax, ay = now.x[j] - now.x[i], now.y[j] - now.y[i]
        length = math.sqrt(ax * ax + ay * ay)
        turned = ay * (chains.nx[i] + chains.nx[j]) - ax * (chains.ny[i] + chains.ny[j]) < 0
        if length < 0.6 * chains.spacing or turned:
            short = (chains.before[i] < 0 and chains.after[j] < 0) or chains.after[
                j
            ] == chains.before[i]
            _remove(chains, j if chains.after[j] >= 0 else i, not short)
        elif length > 1.5 * chains.spacing:
            while free < chains.used[0] and chains.before[free] != UNUSED:
                free += 1
            chains.used[0] = max(chains.used[0], free + 1)
            for values in (
                now.x,
                now.y,
                now.c,
                chains.fuel,
                chains.warmth,
                chains.nx,
                chains.ny,
                chains.bend,
            ):
                values[free] = (values[i] + values[j]) / 2
            bulge = min(max(chains.bend[free] * length / 8, -0.15), 0.15)
            now.x[free], now.y[free] = now.x[free] + bulge * ay, now.y[free] - bulge * ax
            chains.under[free] = min(chains.under[i], chains.under[j])
            chains.before[free], chains.after[free], chains.after[i], chains.before[j] = (
                i,
                j,
                free,
                free,
            )


@kernel
def run_curves(
    law: Law,
    ground: Ground,
    chains: Chains,
    notes: Notes,
    start: float,
    step: float,
    winds: FloatArray,
) -> int:
    """Take a midpoint step for each wind, while the arrays have room; return how many."""
    for k in range(len(winds)):
        if 4 * chains.used[0] > len(chains.fuel):
            return k
        t, (u, v) = start + k * step, winds[k]
        _geometry(chains, chains.now)
        if chains.warmth[0] == FRESH:
            _feel(law, ground, chains, t, 0.0)
        _feel(law, ground, chains, t, step / 2)
        _rates(law, chains, chains.now, u, v)
        _move(law, chains, step / 2, chains.middle)
        _geometry(chains, chains.middle)
        _rates(law, chains, chains.middle, u, v)
        _move(law, chains, step, chains.middle)
        for i in range(chains.used[0]):
            if chains.after[i] >= 0:
                _burn_between(law, ground, chains, i, t, step)
        _move(law, chains, step, chains.now)
        _prune(law, ground, chains, notes, t + step, step)
        _respace(chains)
    return len(winds)
