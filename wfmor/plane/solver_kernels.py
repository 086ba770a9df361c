"""The compiled time stepper of the plane: sixth-order differences and classical Runge-Kutta.

It must agree with ``numpy_step`` in ``studies/plane_benchmark.py``. Every cell is computed by the
same instructions whichever thread does it, so their number cannot change a result.

A row of a tile is one SIMD vector. Plain loops over a padded copy of each tile take four times as
long. That is the median of 21 turns in the windy standard case, on an AMD EPYC with AVX-512.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wfmor._numba import inlined, inner, kernel
from wfmor._numba.simd import ROW, if_above, load_row, power_of_two, shifted_rows, store_row
from wfmor.checks import BoolArray, FloatArray, IndexArray
from wfmor.models.stencils import CENTRAL, REACH
from wfmor.plane.sharing_kernels import claim, finish, task_of_turn

#: The side of a tile, in cells, and of each of its four quarters.
TILE = ROW
HALF = TILE // 2
#: The stages of a Runge-Kutta step.
STAGES = 4
#: The layers of a tile. Each of the two fields has the state, and then the three later stages.
HEAT = 0
BURNT = STAGES  # the fraction of the cell's fuel that has burnt
FUEL = 2 * STAGES  # at the start
ARRIVAL = FUEL + 1  # when half of that had burnt, or infinity
LAYERS = ARRIVAL + 1
#: The layers that last from one step to the next.
LASTING = (HEAT, BURNT, FUEL, ARRIVAL)

#: The fraction of the step by which each stage multiplies its slope.
SLOPE_WEIGHTS = (1 / 2, 1 / 2, 1.0, 1 / 6)
#: Which of the step's three winds each stage takes: that at its start, middle or end.
MOMENTS = (0, 1, 1, 2)
#: β/T is capped at this, which keeps T = 0 out of the divisor. exp(-50) is about 2e-22.
LARGEST_EXPONENT = 50
LOG2_E = math.log2(math.e)

#: Numbers in the run's precision, single or double.
Cells: TypeAlias = NDArray[np.floating]
#: One row of a tile as a SIMD vector, or a tuple of them. Only numba has a type for it.
Row: TypeAlias = Any
#: The seven weights of a stencil. As a tuple, they stay in registers.
Weights: TypeAlias = tuple[float, ...]


class Tiles(NamedTuple):
    """The n tiles that are awake, in the slots 1 … n of a pool. Slot 0 is always cold.

    They lie in the order in which they are computed, so that the processor reads each layer as one
    stream. For a band that is larger than the cache, that is twice as fast as a random order.
    """

    pool: Cells  # (LAYERS, slots, TILE, TILE)
    around: IndexArray  # (n, 3, 3): the slots of each tile's neighbours, and its own in the middle
    ghosts: IndexArray  # (2, k): cells beyond a periodic edge, and those that they copy
    is_burning: BoolArray  # (slots,): whether the reaction is computed
    hottest: FloatArray  # (slots, 2, 2): what the survey finds in each quarter …
    richest: FloatArray  # (slots,): … and the most fuel that it finds left in a cell


class Physics(NamedTuple):
    """The model's coefficients, and the sides of a cell."""

    diffusivity: float
    cooling: float
    heating: float
    fuel_rate: float
    beta: float
    dx: float
    dy: float


class Steps(NamedTuple):
    """Equal steps from ``start``. A step ``aside`` leaves the state, and its result in stage 1."""

    start: float
    size: float
    winds: FloatArray  # (steps, 3, 2): at the start, middle and end of each
    aside: bool


class Stage(NamedTuple):
    """One of a step's four stages."""

    number: int
    target: int  # the stage that it writes; 0 is the state
    start: float  # of the step
    size: float
    reach: float  # the time by which it multiplies its slope
    wind_x: float
    wind_y: float


@inlined
def _larger(a: Row, b: Row) -> Row:
    return if_above(a, b, a, b)


@inlined
def _stencil(diffusivity: float, wind: float, dx: float) -> Weights:
    """The seven weights of k ∂²/∂x² - v ∂/∂x."""
    second = diffusivity / dx**2
    first = wind / dx
    return (
        second * CENTRAL[2, 0] - first * CENTRAL[1, 0],
        second * CENTRAL[2, 1] - first * CENTRAL[1, 1],
        second * CENTRAL[2, 2] - first * CENTRAL[1, 2],
        second * CENTRAL[2, 3],
        second * CENTRAL[2, 4] - first * CENTRAL[1, 4],
        second * CENTRAL[2, 5] - first * CENTRAL[1, 5],
        second * CENTRAL[2, 6] - first * CENTRAL[1, 6],
    )


@inlined
def _update(pool: Cells, slot: int, field: int, i: int, slope: Row, stage: Stage) -> Row:
    """From the ``slope`` of row ``i`` of a field, store its next stage or finish the step."""
    state = load_row(pool[field, slot], i)
    change = stage.reach * slope
    if stage.number == STAGES - 1:
        # The first three slopes are not stored, but each stage's distance from the state tells one.
        first = load_row(pool[field + 1, slot], i) - state
        second = load_row(pool[field + 2, slot], i) - state
        third = load_row(pool[field + 3, slot], i) - state
        change = change + (first + 2 * second + third) * (1 / 3)
    store_row(pool[field + stage.target, slot], i, state + change)
    return state + change


@inlined
def _note_arrival(pool: Cells, slot: int, i: int, before: Row, after: Row, stage: Stage) -> None:
    """Interpolate the time in the cells of row ``i`` whose burnt fraction has passed a half."""
    known = load_row(pool[ARRIVAL, slot], i)
    time = stage.start + stage.size * (0.5 - before) / (after - before)
    time = if_above(0.5, before, time, known)
    store_row(pool[ARRIVAL, slot], i, if_above(0.5, after, known, time))


@inlined
def _burn(pool: Cells, slot: int, physics: Physics, stage: Stage) -> None:
    """Advance a tile's burnt fraction, and add the heating α S r(T) to its next stage."""
    coldest = physics.beta / LARGEST_EXPONENT
    new_heat = pool[HEAT + stage.target, slot]
    for i in range(TILE):
        heat = load_row(pool[HEAT + stage.number, slot], i)
        arrhenius = power_of_two(-LOG2_E * physics.beta / _larger(heat, coldest))
        rate = (1 - load_row(pool[BURNT + stage.number, slot], i)) * arrhenius
        before = load_row(pool[BURNT, slot], i)
        after = _update(pool, slot, BURNT, i, physics.fuel_rate * rate, stage)
        if stage.target == 0:
            _note_arrival(pool, slot, i, before, after, stage)
        heating = stage.reach * physics.heating * load_row(pool[FUEL, slot], i) * rate
        store_row(new_heat, i, load_row(new_heat, i) + heating)


@inlined
def _off_centre(weights: Weights, rows: Row) -> Row:
    """Apply a stencil to seven rows, without the middle one."""
    before = weights[0] * rows[0] + weights[1] * rows[1] + weights[2] * rows[2]
    after = weights[4] * rows[4] + weights[5] * rows[5] + weights[6] * rows[6]
    return before + after


@inlined
def _transport(pool: Cells, slots: IndexArray, physics: Physics, stage: Stage) -> None:
    """Advance a tile's heat by k ΔT - v·∇T - αγ T. ``slots`` (3, 3) has it and its neighbours."""
    weights_x = _stencil(physics.diffusivity, stage.wind_x, physics.dx)
    weights_y = _stencil(physics.diffusivity, stage.wind_y, physics.dy)
    centre = weights_x[REACH] + weights_y[REACH] - physics.cooling
    layer = HEAT + stage.number
    slot = slots[1, 1]
    own = pool[layer, slot]
    west = pool[layer, slots[0, 1]]
    east = pool[layer, slots[2, 1]]
    south = pool[layer, slots[1, 0]]
    north = pool[layer, slots[1, 2]]

    # Seven rows slide eastwards through the tile. These are the six that row 0 begins with.
    behind = load_row(west, TILE - 3), load_row(west, TILE - 2), load_row(west, TILE - 1)
    rows = behind + (load_row(own, 0), load_row(own, 1), load_row(own, 2))
    for i in range(TILE):
        ahead = i + REACH
        newest = load_row(own, ahead) if ahead < TILE else load_row(east, ahead - TILE)
        along_x = rows + (newest,)
        heat = along_x[REACH]
        along_y = shifted_rows(load_row(south, i), heat, load_row(north, i))
        slope = centre * heat + _off_centre(weights_x, along_x) + _off_centre(weights_y, along_y)
        _update(pool, slot, HEAT, i, slope, stage)
        rows = along_x[1:]


@inner
def _take_stage(tiles: Tiles, first: int, last: int, physics: Physics, stage: Stage) -> None:
    """Take one stage in the tiles from ``first`` to before ``last``."""
    for n in range(first, last):
        _transport(tiles.pool, tiles.around[n], physics, stage)
        slot = n + 1
        if tiles.is_burning[slot]:
            _burn(tiles.pool, slot, physics, stage)


@inlined
def _magnitude(heat: Row) -> Row:
    """|T|. NaN fails both tests, and so counts as infinitely hot."""
    return if_above(heat, 0, heat, if_above(1, heat, 0 - heat, np.inf))


@inlined
def _largest(scratch: Cells, row: Row, first: int, last: int) -> float:
    """The largest number of a row from ``first`` to before ``last``."""
    store_row(scratch, 0, row)
    largest = 0.0
    for j in range(first, last):
        largest = max(largest, scratch[0, j])
    return largest


@inner
def _survey(tiles: Tiles, first: int, last: int) -> None:
    """Find ``hottest`` and ``richest`` for the tiles from ``first`` to before ``last``."""
    pool = tiles.pool
    for slot in range(first + 1, last + 1):
        scratch = pool[HEAT + 1, slot]  # between two steps, the stages are free
        zeros = load_row(pool[HEAT, 0], 0)
        fuel = zeros
        for side in range(2):
            heat = zeros
            for i in range(side * HALF, (side + 1) * HALF):
                heat = _larger(heat, _magnitude(load_row(pool[HEAT, slot], i)))
                fuel = _larger(
                    fuel, load_row(pool[FUEL, slot], i) * (1 - load_row(pool[BURNT, slot], i))
                )
            tiles.hottest[slot, side, 0] = _largest(scratch, heat, 0, HALF)
            tiles.hottest[slot, side, 1] = _largest(scratch, heat, HALF, TILE)
        tiles.richest[slot] = _largest(scratch, fuel, 0, TILE)


@inner
def _copy_ghosts(tiles: Tiles, cells: Cells, stage_number: int) -> None:
    """Join the opposite edges of a periodic plane. ``cells`` is the pool as a flat array."""
    layer = (HEAT + stage_number) * tiles.pool[HEAT].size
    for k in range(tiles.ghosts.shape[1]):
        cells[layer + tiles.ghosts[0, k]] = cells[layer + tiles.ghosts[1, k]]


@inlined
def _stage(steps: Steps, step: int, number: int) -> Stage:
    target = number + 1 if number < STAGES - 1 else int(steps.aside)
    wind_x, wind_y = steps.winds[step, MOMENTS[number]]
    start = steps.start + step * steps.size
    reach = SLOPE_WEIGHTS[number] * steps.size
    return Stage(number, target, start, steps.size, reach, wind_x, wind_y)


class Team(NamedTuple):
    """The threads that share some steps. ``sharing_kernels`` explains the ``counters``."""

    threads: int
    tasks: int  # in each phase
    counters: IndexArray


@kernel
def advance(tiles: Tiles, physics: Physics, steps: Steps, team: Team, thread: int) -> None:
    """Help to take the ``steps``, and then to survey the tiles unless the step is aside.

    Each stage is a phase, whose tasks are runs of tiles. So is the survey.
    """
    cells = tiles.pool.reshape(-1)
    n_tiles = len(tiles.around)
    n_stages = STAGES * len(steps.winds)
    goal = 0
    for phase in range(n_stages + (not steps.aside)):
        step, number = divmod(phase, STAGES)
        if tiles.ghosts.size:  # one thread copies them, as an extra task
            is_mine = claim(team.counters, team.tasks, phase + 1)
            if is_mine:
                _copy_ghosts(tiles, cells, number)
            goal += 1
            finish(team.counters, int(is_mine), goal)

        done = 0
        for turn in range(team.tasks):
            task = task_of_turn(turn, phase, team.tasks, thread, team.threads)
            if not claim(team.counters, task, phase + 1):
                continue
            first = task * n_tiles // team.tasks
            last = (task + 1) * n_tiles // team.tasks
            if phase < n_stages:
                _take_stage(tiles, first, last, physics, _stage(steps, step, number))
            else:
                _survey(tiles, first, last)
            done += 1
        goal += team.tasks
        finish(team.counters, done, goal)
