"""The motion of curved fronts. Each point obeys the straight front's law in the wind v·n - kκ.

``tests/plane/test_front.py`` compares the result with the arrival of the full model.
"""

import math

from wfmor._numba import inlined, inner, kernel
from wfmor.checks import FloatArray
from wfmor.front.arrival_kernels import sweep
from wfmor.front.chain_kernels import (
    BREAK,
    END,
    OPEN,
    SCAR,
    UNUSED,
    Chains,
    State,
    find_shape,
    is_inner,
    remove,
    respace,
)
from wfmor.front.motion_kernels import (
    Ground,
    Law,
    acceleration,
    is_dead,
    nearest,
    sample_fuel,
    terms,
)

#: The curvature ahead of a hollow is at most twice that of the front, or a cusp's would be endless.
LEAST_WIDENING = 0.5
#: For the sake of stability, neighbours count as at least this many spacings apart, …
LEAST_GAP = 0.5
#: … and a point as at least this many long.
LEAST_LENGTH = 0.4
#: The arrays must have this many places for each point before a step, in which the points may
#: double twice.
ROOM = 4
#: What ``run_curves`` returns if the front has come to the map's edge.
AT_EDGE = -1


@inner
def _sample(law: Law, ground: Ground, chains: Chains, lead: float) -> None:
    """Let each point sample the fuel where it will be after the time ``lead``."""
    now = chains.now
    for i in range(chains.used[0]):
        if chains.before[i] == UNUSED:
            continue
        nx = chains.nx[i]
        ny = chains.ny[i]
        x = now.x[i] + lead * now.speed[i] * nx
        y = now.y[i] + lead * now.speed[i] * ny
        now.speed[i], chains.fuel[i] = sample_fuel(
            law, ground, x, y, nx, ny, now.speed[i], chains.fuel[i]
        )


@inlined
def _exchange(chains: Chains, at: State, i: int) -> tuple[float, float]:
    """Return the second derivative of the speed along the front, and the point's own length."""
    slopes = 0.0
    length = 0.0
    for neighbour in (chains.before[i], chains.after[i]):
        if neighbour >= 0:
            gap = math.sqrt((at.x[neighbour] - at.x[i]) ** 2 + (at.y[neighbour] - at.y[i]) ** 2)
            gap = max(gap, LEAST_GAP * chains.spacing)
            slopes += (at.speed[neighbour] - at.speed[i]) / gap
            length += gap / 2
    length = max(length, LEAST_LENGTH * chains.spacing)
    return slopes / length, length


@inlined
def _at_end(law: Law, under: int, speed: float, outwards: float) -> tuple[float, float]:
    """Return the wind that an end loses, and how fast it grows, in a wind ``outwards`` of it."""
    tips = law.tips
    if under == OPEN:
        loss = tips.loss + tips.loss_by_drift * outwards
        return loss, tips.growth + tips.by_speed * speed + tips.by_drift * outwards
    loss = tips.edge_loss if under == BREAK else 0.0
    return loss, outwards + speed  # so that it keeps its hold on the obstacle


@inner
def _find_rates(law: Law, chains: Chains, at: State, wind_x: float, wind_y: float) -> None:
    """Points move along their normals, and drift along the front with the heat."""
    for i in range(chains.used[0]):
        if chains.before[i] == UNUSED:
            continue
        nx = chains.nx[i]
        ny = chains.ny[i]
        speed = at.speed[i]
        own = terms(law, speed, chains.fuel[i])
        bend = chains.bend[i] / max(1 + chains.bend[i] * own.bend_ahead, LEAST_WIDENING)
        wind = wind_x * nx + wind_y * ny - law.diffusivity * bend
        drift = wind_y * nx - wind_x * ny
        unevenness, length = _exchange(chains, at, i)
        if not is_inner(chains, i):
            side = 1.0 if chains.after[i] == END else -1.0
            loss, growth = _at_end(law, chains.under[i], speed, side * drift)
            wind -= loss * law.width / length
            drift = side * growth
        chains.rate.x[i] = speed * nx - drift * ny
        chains.rate.y[i] = speed * ny + drift * nx
        # The speed diffuses along the front, as the heat does.
        chains.rate.speed[i] = acceleration(own, wind) + law.diffusivity * unevenness


@inner
def _advance(law: Law, chains: Chains, time: float, out: State) -> None:
    now = chains.now
    rate = chains.rate
    for i in range(chains.used[0]):
        out.x[i] = now.x[i] + time * rate.x[i]
        out.y[i] = now.y[i] + time * rate.y[i]
        out.speed[i] = min(max(now.speed[i] + time * rate.speed[i], 0.0), law.high)


@inner
def _look_under(law: Law, ground: Ground, chains: Chains, before_step: float) -> None:
    """A point is in a scar if the next cell ahead of it had burnt before this step."""
    now = chains.now
    for i in range(chains.used[0]):
        if chains.before[i] == UNUSED:
            continue
        ahead_x = now.x[i] + ground.dx * chains.nx[i]
        ahead_y = now.y[i] + ground.dx * chains.ny[i]
        if nearest(ground.fuel, ground.dx, now.x[i], now.y[i]) < law.thinnest:
            chains.under[i] = BREAK
        elif nearest(ground.arrival, ground.dx, ahead_x, ahead_y) < before_step:
            chains.under[i] = SCAR
        else:
            chains.under[i] = OPEN


@inlined
def _is_open(chains: Chains, i: int) -> bool:
    return i >= 0 and chains.under[i] == OPEN


@inner
def _prune(law: Law, chains: Chains) -> None:
    """Remove the points that are dead or alone, and those deep in a scar or a break."""
    for i in range(chains.used[0]):
        before = chains.before[i]
        after = chains.after[i]
        if before == UNUSED:
            continue
        is_alone = before == END and after == END
        is_deep = not (_is_open(chains, before) or _is_open(chains, i) or _is_open(chains, after))
        judge = i if is_alone or is_inner(chains, i) else max(before, after)  # an end's neighbour
        if is_alone or is_deep or is_dead(law, chains.now.speed[judge], chains.fuel[judge]):
            remove(chains, i, False)


@kernel
def run_curves(
    law: Law, ground: Ground, chains: Chains, start: float, step: float, winds: FloatArray
) -> int:
    """Take a midpoint step for each wind while the arrays have room, and return how many."""
    for k in range(len(winds)):
        if ROOM * chains.used[0] > len(chains.fuel):
            return k
        t = start + k * step
        wind_x, wind_y = winds[k]
        find_shape(chains, chains.now)
        _sample(law, ground, chains, step / 2)
        _find_rates(law, chains, chains.now, wind_x, wind_y)
        _advance(law, chains, step / 2, chains.trial)
        find_shape(chains, chains.trial)
        _find_rates(law, chains, chains.trial, wind_x, wind_y)
        _advance(law, chains, step, chains.trial)
        if not sweep(ground, chains, law.thinnest, t, step):
            return AT_EDGE
        _advance(law, chains, step, chains.now)
        _look_under(law, ground, chains, t)
        _prune(law, chains)
        respace(chains)
    return len(winds)


@kernel
def sample_first_fuel(law: Law, ground: Ground, chains: Chains) -> None:
    """Give the points their fuel at the start. That is no step in it, so the speeds stay."""
    speeds = chains.trial.speed
    for i in range(chains.used[0]):
        speeds[i] = chains.now.speed[i]
    find_shape(chains, chains.now)
    _sample(law, ground, chains, 0.0)
    for i in range(chains.used[0]):
        chains.now.speed[i] = speeds[i]
