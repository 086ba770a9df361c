"""The full model in two dimensions, for planes and landscapes alike: its steps and its threads."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from wfmor import checks
from wfmor._numba import INTERPRETED
from wfmor.checks import TINY, FloatArray, IndexArray, SolveError
from wfmor.models.terms import Parameters
from wfmor.models.wind import Wind
from wfmor.plane.band import Band
from wfmor.plane.band_kernels import Arrivals, Thresholds
from wfmor.plane.scales import cooling_length, speed_limit, step_size
from wfmor.plane.sharing_kernels import APART
from wfmor.plane.solver_kernels import HALF, TILE, Cells, Physics, Steps, Team, advance
from wfmor.plane.terrain import Terrain
from wfmor.plane.tiling import Tiled, cut_into_tiles, join_tiles, tile_of
from wfmor.storage import record
from wfmor.threads import in_background, stop_if_abandoned

#: The relative error of the fields that the time steps aim at.
TOLERANCE = 1e-4
TOLERANCES = (1e-10, 1e-2)
#: From this tolerance on, single precision is enough, and twice as fast.
SINGLE = 3e-5
MAX_STEPS = 2_000_000
#: In so many stable steps, diffusion carries no heat that matters over half a tile.
MOST_STEPS_PER_PLAN = 16
#: A time this close to that of a step, as a fraction of the step, is that time.
SAME_TIME = 1e-9

#: Heat below this multiple of the tolerance times β is dropped. With this and the next, the fields
#: of the standard cases err by about a tenth of the tolerance.
COLD = 1
#: The reaction is left out where S r(T) is below this multiple of the tolerance, …
INERT = 0.1
#: … and below this multiple of the tolerance times γ β. With little cooling, slow heating adds up.
INERT_BESIDE_COOLING = 4
#: A rough run drops from the first of these to the second times as much heat. On a
#: real map, the second changed the burnt area of none of 24 fires. See ``_cold_for_arrival``.
COLD_FOR_ARRIVAL = (0.05, 5)
#: Tiles of the initial heat are kept down to this fraction of what counts as cold later.
FAINT = 1e-2

#: A thread is worth its start for this many tiles.
TILES_PER_THREAD = 32
#: Each thread has at least so many tasks in a phase, so that a quick one can relieve a slow one.
TASKS_PER_THREAD = 8
#: A task has at most about so many tiles, whose 0.6 MB fit into a core's own cache.
TILES_PER_TASK = 64


@record
@dataclass(frozen=True, eq=False)
class Patch:
    """The temperature and the fuel's burnt fraction, from the cell (i, j) on. All else is 0."""

    i: int
    j: int
    heat: Cells
    burnt: Cells

    @property
    def cells(self) -> tuple[slice, slice]:
        n_x, n_y = self.heat.shape
        return slice(self.i, self.i + n_x), slice(self.j, self.j + n_y)


def check_tolerance(tolerance: object) -> float:
    value = checks.number("tolerance", tolerance)
    if not TOLERANCES[0] <= value <= TOLERANCES[1]:
        raise ValueError(f"tolerance must be from 1e-10 to 1e-2, not {value:g}")
    return value


def check_steps(p: Parameters, wind: Wind, dx: float, end: float, tolerance: float) -> None:
    """Refuse a run that would take too long."""
    steps = end / step_size(p, wind.fastest, dx, tolerance)
    if steps > MAX_STEPS:
        raise ValueError(
            f"the run would take {steps:.3g} steps, past the limit of {MAX_STEPS:,}; use larger "
            "cells or a shorter duration, and check the coefficients"
        )


def _cold(p: Parameters, heat: FloatArray | Cells, tolerance: float) -> float:
    """The temperature that is too small to keep, beside β or a faint initial ``heat``."""
    hottest = max(heat.max(initial=0), -heat.min(initial=0))
    return COLD * tolerance * min(p["beta"], float(hottest))


def _cold_for_arrival(p: Parameters, dx: float) -> float:
    """How many times the usual heat a run may drop if only its arrival counts.

    Heat is dropped at least half a tile beyond where it counts as cold. The front feels that loss
    over the way there and back, on which cooling damps it. So small cells, or little cooling, allow
    less than the usual: a slow front lives on the faint heat far ahead of it.
    """
    least, most = COLD_FOR_ARRIVAL
    damping = 2 * HALF * dx / max(cooling_length(p, speed=0), TINY)
    return least * math.exp(min(damping, math.log(most / least)))


def _thresholds(
    p: Parameters, heat: Tiled, dx: float, tolerance: float, is_rough: bool, ash: float
) -> Thresholds:
    cold = _cold(p, heat.values, tolerance)
    inert = tolerance * min(INERT, INERT_BESIDE_COOLING * p["heat_loss"] * p["beta"])
    if is_rough:
        cold *= _cold_for_arrival(p, dx)
    return Thresholds(cold, inert, ash)


def _steps_per_plan(p: Parameters, wind: Wind, dx: float, step: float) -> int:
    """In so many steps, neither a front nor diffusion carries heat over half a tile."""
    metres_per_step = (speed_limit(p) + wind.fastest) * step
    steps = min(HALF * dx / max(metres_per_step, TINY), MOST_STEPS_PER_PLAN)
    return max(int(steps), 1)


def warm_tiles(heat: Cells, p: Parameters, tolerance: float) -> Tiled:
    """Cut a field of initial ``heat`` into the tiles that matter."""
    return cut_into_tiles(heat, FAINT * _cold(p, heat, tolerance))


class Solver:
    """A run in progress. Its steps do not depend on the output times.

    One that ``is_rough`` drops as much faint heat as the arrival allows. A tile that has cooled
    with under the fraction ``ash`` of its fuel left is kept as burnt out, which takes no memory.
    """

    def __init__(
        self,
        terrain: Terrain,
        heat: Tiled,
        p: Parameters,
        wind: Wind,
        tolerance: float = TOLERANCE,
        workers: int = 1,
        is_rough: bool = False,
        ash: float = 0.0,
    ) -> None:
        self.wind = wind
        #: It is called with the time that the run has reached.
        self.report: Callable[[float], object] = lambda time: None
        self.threads = 1 if INTERPRETED else workers
        cooling = p["heating"] * p["heat_loss"]
        self.physics = Physics(
            p["diffusivity"], cooling, p["heating"], p["fuel_rate"], p["beta"], *terrain.spacing
        )
        dx = min(terrain.spacing)
        thresholds = _thresholds(p, heat, dx, tolerance, is_rough, ash)
        precision = np.float32 if tolerance >= SINGLE else np.float64
        self.band = Band(terrain, heat, thresholds, precision)

        self.step = step_size(p, wind.fastest, dx, tolerance)
        self.taken = 0
        self.steps_per_plan = _steps_per_plan(p, wind, dx, self.step)

    @property
    def time(self) -> float:
        return self.taken * self.step

    def _winds(self, size: float, count: int) -> FloatArray:
        """The wind at the start, middle and end of each of the next steps: (count, 3, 2)."""
        if self.wind.is_steady:
            return np.full((count, 3, 2), self.wind.velocity[0])
        t = self.time + size * np.arange(count + 1)
        at_ends = self.wind.at(t)
        means = np.diff(self.wind.drift(t), axis=0) / size
        # With this in the middle, Simpson's rule gives the true mean, also at a jump.
        middles = (6 * means - at_ends[:-1] - at_ends[1:]) / 4
        return np.stack([at_ends[:-1], middles, at_ends[1:]], axis=1)

    def _take(self, size: float, count: int, aside: bool) -> None:
        """Take steps with the tiles that are awake."""
        tiles = self.band.tiles
        steps = Steps(self.time, size, self._winds(size, count), aside)
        threads = max(min(self.threads, len(tiles.around) // TILES_PER_THREAD), 1)
        tasks = max(TASKS_PER_THREAD * threads, len(tiles.around) // TILES_PER_TASK)
        team = Team(threads, tasks, np.zeros(APART * (tasks + 2), np.int64))
        for thread in range(1, threads):  # one that comes too late finds nothing left to do
            in_background(partial(advance, tiles, self.physics, steps, team, thread))
        advance(tiles, self.physics, steps, team, 0)
        if not np.isfinite(tiles.hottest).all():
            time = self.time + count * size
            raise SolveError(
                f"the temperature is not finite by t = {time:.6g}; check the coefficients"
            )

    def run(self, until: float) -> None:
        """Take all whole steps up to a time. Ctrl-C stops it between two calls of the kernel."""
        last = int(until / self.step + SAME_TIME)
        while self.taken < last and len(self.band.keys):
            stop_if_abandoned()
            until_plan = self.steps_per_plan - self.taken % self.steps_per_plan
            count = min(last - self.taken, until_plan)
            self._take(self.step, count, aside=False)
            self.taken += count
            if count == until_plan:
                self.band.plan(self.physics.beta)
            self.report(self.time)
        self.taken = max(self.taken, last)  # a fire that has gone out needs no steps

    def _box(self, keys: IndexArray) -> tuple[slice, slice]:
        """The cells of the map in the smallest box round some tiles."""
        if not len(keys):
            return slice(0, 0), slice(0, 0)
        n_x, n_y = self.band.cells
        a, b = tile_of(keys)
        columns = slice(max(TILE * int(a.min()), 0), min(TILE * int(a.max() + 1), n_x))
        rows = slice(max(TILE * int(b.min()), 0), min(TILE * int(b.max() + 1), n_y))
        return columns, rows

    def snapshot(self, time: float) -> Patch:
        """Run on to a time, and return the fields. The last part of a step is taken aside."""
        self.run(time)
        stage = 0
        if time - self.time > SAME_TIME * self.step:
            self._take(time - self.time, 1, aside=True)
            stage = 1
        burnt = self.band.burnt(stage)
        box = self._box(burnt.keys)
        heat = join_tiles(self.band.heat(stage), box)
        return Patch(box[0].start, box[1].start, heat, join_tiles(burnt, box))

    def arrivals(self, time: float) -> Arrivals:
        """Run on to the first step at or after a time. Return the cells that have newly arrived."""
        self.run(math.ceil(time / self.step - SAME_TIME) * self.step)
        return self.band.take_arrivals()

    def arrival_map(self, end: float) -> FloatArray:
        """Run on, and return when each cell arrived up to ``end``, or NaN. The run is then over."""
        i, j, time = self.arrivals(end)
        arrival = np.full(self.band.cells, np.nan)
        arrival[i, j] = np.where(time <= end, time, np.nan)
        return arrival
