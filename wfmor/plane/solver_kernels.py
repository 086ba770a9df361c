"""The compiled time stepper of the plane: sixth-order differences and classical Runge-Kutta.

The grid is cut into tiles, each of which is cold and skipped, warm, or burning. Every cell is
computed by the same instructions whichever thread does it, so their number cannot change a result.
"""

from typing import Any, NamedTuple

import numpy as np

from wfmor._numba import inlined, inner, kernel
from wfmor._numba.simd import if_above, load, power_of_two, prefetch, store
from wfmor.checks import FloatArray, IndexArray
from wfmor.models.stencils import CENTRAL
from wfmor.plane.sharing_kernels import claim, finish

#: The side of a tile, in cells. Each row of the arrays also begins with so many ghost cells.
TILE = 16
COLD, WARM, BURNING = range(3)
FIRST, SECOND, CENTRE = CENTRAL[1, 4:].copy(), CENTRAL[2, 4:].copy(), 2 * CENTRAL[2, 3]
#: Where each stage stands in the step, and which of the step's three winds it takes.
REACH, WINDS = (0.5, 0.5, 1.0, 1 / 6), (0, 1, 1, 2)


class Fields(NamedTuple):
    """The state and the three later stages of a step, (4, n_x, width), and maps (n_x, width)."""

    heat: Any
    burnt: Any  # the share of each cell's fuel
    fuel: Any  # at the start
    arrival: Any  # the last time at which under half was burnt
    cells: int  # along y


class Tiles(NamedTuple):
    """Each tile's kind, its largest temperature and fuel, and the rows of tiles with work."""

    kinds: Any
    hottest: FloatArray
    richest: FloatArray
    busy: IndexArray
    spans: IndexArray  # (rows, 2): from the first tile that is not cold to past the last


class Physics(NamedTuple):
    """The coefficients, in cells and seconds."""

    diffusion: float
    cooling: float
    heating: float
    fuel_rate: float
    beta: float


class Steps(NamedTuple):
    """Equal steps from ``start``. With ``aside``, one step leaves its result as stage 1."""

    start: float
    size: float
    winds: FloatArray  # (steps, 3, 2): at the start, middle and end, in cells a second
    aside: bool


class Stage(NamedTuple):
    """One of a step's four stages."""

    number: int
    target: int
    start: float
    size: float
    reach: float  # the time by which its rate is multiplied
    u: float
    v: float


@inlined
def _transport(heat: Any, at: int, rows: Any, physics: Physics, stage: Stage) -> Any:
    """k ΔT - v·∇T - αγ T for the lanes at ``at``. ``rows`` are the offsets of x ± 1, 2, 3."""
    prefetch(heat, at + 4 * heat.shape[2])
    rate = (physics.diffusion * CENTRE - physics.cooling) * load(heat, at, None)
    for k in range(3):
        east, west = load(heat, at + rows[3 + k], None), load(heat, at + rows[k], None)
        north, south = load(heat, at + k + 1, None), load(heat, at - k - 1, None)
        rate = rate + physics.diffusion * SECOND[k] * ((east + west) + (north + south))
        if stage.u != 0 or stage.v != 0:
            rate = rate - stage.u * FIRST[k] * (east - west) - stage.v * FIRST[k] * (north - south)
    return rate


@inlined
def _update(field: Any, at: int, change: Any, stage: Stage) -> Any:
    """Store the next stage, or after the last, the weighted sum of all four rates."""
    layer, old = field.shape[1] * field.shape[2], load(field, at, None)
    below = at + field.shape[2]
    prefetch(field, below)  # a row of the fire is too short for the processor to see this coming
    prefetch(field, below + stage.target * layer)
    if stage.number == 3:
        prefetch(field, below + layer)
        prefetch(field, below + 2 * layer)
        first, second = load(field, at + layer, None) - old, load(field, at + 2 * layer, None) - old
        change = change + (first + 2 * second + (load(field, at + 3 * layer, None) - old)) * (1 / 3)
    store(field, at + stage.target * layer, None, old + change)
    return old + change


@inlined
def _burn(fields: Fields, at: int, physics: Physics, stage: Stage) -> Any:
    """Advance the burnt share, note when it passes a half, and return the heat that is released."""
    source, least = at + stage.number * fields.fuel.size, physics.beta / 50
    heat, before = load(fields.heat, source, None), load(fields.burnt, at, None)
    rate = (1 - load(fields.burnt, source, None)) * power_of_two(
        -physics.beta / np.log(2) / if_above(heat, least, heat, least)
    )
    prefetch(fields.burnt, source + fields.fuel.shape[1])
    prefetch(fields.fuel, at + fields.fuel.shape[1])
    after = _update(fields.burnt, at, physics.fuel_rate * stage.reach * rate, stage)
    if stage.target == 0:
        time = stage.start + stage.size * (0.5 - before) / (after - before + 1e-30)
        store(fields.arrival, at, None, if_above(0.5, before, time, load(fields.arrival, at, None)))
    return physics.heating * load(fields.fuel, at, None) * rate


@inner
def _sweep(fields: Fields, tiles: Tiles, row: int, physics: Physics, stage: Stage) -> None:
    """Take one stage in one row of tiles."""
    heat, kinds = fields.heat, tiles.kinds[row]
    (n, width), lanes, (low, high) = fields.fuel.shape, 64 // heat.itemsize, tiles.spans[row]
    for i in range(TILE * row, min(TILE * (row + 1), n)):
        rows = (
            width * ((n - 1) if i < 1 else -1),
            width * ((n - 2) if i < 2 else -2),
            width * ((n - 3) if i < 3 else -3),
            width * ((1 - n) if i >= n - 1 else 1),
            width * ((2 - n) if i >= n - 2 else 2),
            width * ((3 - n) if i >= n - 3 else 3),
        )
        for j in range(TILE * low, TILE * high, lanes):
            kind, at = kinds[np.uintp(j) // np.uintp(TILE)], i * width + TILE + j
            if kind != COLD:
                rate = _transport(heat, at + stage.number * n * width, rows, physics, stage)
                if kind == BURNING:
                    rate = rate + _burn(fields, at, physics, stage)
                _update(heat, at, stage.reach * rate, stage)
        if low == 0 or TILE * high > fields.cells - 3:  # the ghost cells join the two ends
            line, end = heat[stage.target, i], TILE + fields.cells
            for k in range(3):
                line[TILE - 1 - k], line[end + k] = line[end - 1 - k], line[TILE + k]


@inner
def _survey(fields: Fields, tiles: Tiles, row: int, room: Any) -> None:
    """Find the largest temperature and fuel in each tile of a row that is not cold."""
    (n, width), lanes, (low, high) = fields.fuel.shape, len(room) // 2, tiles.spans[row]
    for column in range(low, high):
        if tiles.kinds[row, column] == COLD:
            continue
        hot = rich = load(room, 0, 0)
        for i in range(TILE * row, min(TILE * (row + 1), n)):
            first, end = i * width + TILE * (column + 1), i * width + TILE + fields.cells
            for at in range(first, first + TILE, lanes):
                heat = load(fields.heat, at, end)
                heat = if_above(heat, 0, heat, if_above(1, heat, 0 - heat, np.inf))  # NaN is hot
                fuel = load(fields.fuel, at, end) * (1 - load(fields.burnt, at, end))
                hot, rich = if_above(hot, heat, hot, heat), if_above(rich, fuel, rich, fuel)
        store(room, 0, None, hot)
        store(room, lanes, None, rich)
        hottest = richest = 0.0
        for k in range(lanes):
            hottest, richest = max(hottest, room[k]), max(richest, room[lanes + k])
        tiles.hottest[row, column], tiles.richest[row, column] = hottest, richest


@kernel
def advance(
    fields: Fields,
    tiles: Tiles,
    physics: Physics,
    steps: Steps,
    counters: IndexArray,
    thread: int,
    threads: int,
) -> None:
    """Help with the ``steps`` and the survey after them. Threads start in different rows."""
    room, count = np.empty(128 // fields.heat.itemsize, fields.heat.dtype), len(tiles.busy)
    first, direction = ((thread + thread % 2) * count // threads - thread % 2), 1 - 2 * (thread % 2)
    for phase in range(4 * len(steps.winds) + (not steps.aside)):
        step, number, done = phase // 4, phase % 4, 0
        for k in range(count):
            task = (first + direction * k) % count
            if not claim(counters, task, phase + 1):
                continue
            if step == len(steps.winds):
                _survey(fields, tiles, tiles.busy[task], room)
            else:
                u, v = steps.winds[step, WINDS[number]]
                target = number + 1 if number < 3 else int(steps.aside)
                start, reach = steps.start + step * steps.size, REACH[number] * steps.size
                stage = Stage(number, target, start, steps.size, reach, u, v)
                _sweep(fields, tiles, tiles.busy[task], physics, stage)
            done += 1
        finish(counters, done, (phase + 1) * count)


@inner
def _clear(fields: Fields, row: int, column: int) -> None:
    """Set a tile that has grown cold to zero, with its ghost cells."""
    rows, first = slice(TILE * row, TILE * (row + 1)), TILE * (column + 1)
    fields.heat[:, rows, first : min(first + TILE, TILE + fields.cells)] = 0
    for k in range(3):
        if column == 0:
            fields.heat[:, rows, TILE + fields.cells + k] = 0
        if first <= TILE + fields.cells - 1 - k < first + TILE:
            fields.heat[:, rows, TILE - 1 - k] = 0


@inner
def _near(i: int, count: int, cells: int) -> tuple[int, int]:
    """The tiles within a tile's width of tile ``i``. The last may be narrow, and counts as none."""
    narrow = int(cells % TILE != 0)
    return i - 1 - narrow * (i == 0), i + 2 + narrow * (i == count - 2)


@kernel
def plan(fields: Fields, tiles: Tiles, beta: float, cold: float, inert: float) -> int:
    """Sort the tiles by the heat round them; return how many rows are busy.

    A tile is cold below the temperature ``cold``, and burns if S r(T) can exceed ``inert``.
    """
    (rows, columns), busy = tiles.kinds.shape, 0
    nearby, wanted = np.zeros((rows, columns), np.float32), np.zeros(rows, np.bool_)
    for row in range(rows):
        low, high = tiles.spans[row]
        for column in range(low, high):
            heat = tiles.hottest[row, column]
            for i in range(*_near(row, rows, len(fields.fuel))) if heat > cold else range(0):
                wanted[i % rows] = True
                for j in range(*_near(column, columns, fields.cells)):
                    nearby[i % rows, j % columns] = max(nearby[i % rows, j % columns], heat)
    for row in range(rows):
        low, high = columns, 0
        for column in range(columns if wanted[row] or tiles.spans[row, 1] else 0):
            heat, kind = nearby[row, column], COLD
            if heat > 0:
                # Until the next plan, a front's tail grows less than this, and ash only cools.
                heat = min(heat, 10 * tiles.hottest[row, column] + heat / 25)
                burns = heat * np.log(tiles.richest[row, column] / inert + 1e-30) > beta
                kind, low, high = BURNING if burns else WARM, min(low, column), column + 1
            elif tiles.kinds[row, column] != COLD:
                _clear(fields, row, column)
                tiles.hottest[row, column] = 0
            tiles.kinds[row, column] = kind
        tiles.spans[row, 0], tiles.spans[row, 1] = low, high
        if high:
            tiles.busy[busy] = row
            busy += 1
    return busy
