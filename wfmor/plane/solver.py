"""The full model on a plane: its step size, its arrays and its threads."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from wfmor._numba import INTERPRETED
from wfmor.checks import FloatArray, SolveError
from wfmor.models.terms import Parameters
from wfmor.models.wind import Wind
from wfmor.plane.sharing_kernels import APART
from wfmor.plane.solver_kernels import BURNING, TILE, Fields, Physics, Steps, Tiles, advance, plan
from wfmor.storage import record
from wfmor.threads import in_background, stop_if_abandoned

#: The relative error of the fields that the time steps aim at.
TOLERANCE = 1e-4
#: From this tolerance on, single precision is enough, and twice as fast.
SINGLE = 3e-5
MAX_STEPS = 2_000_000
#: In so many steps, heat cannot cross a tile. Between them the tiles are sorted anew.
STEPS_PER_CALL = 16


@record
@dataclass(frozen=True, eq=False)
class Patch:
    """The temperature and the burnt share of the fuel, from the cell (i, j) on. All else is 0."""

    i: int
    j: int
    heat: Any
    burnt: Any

    @property
    def cells(self) -> tuple[slice, slice]:
        return slice(self.i, self.i + len(self.heat)), slice(self.j, self.j + self.heat.shape[1])


def reaction_rate(p: Parameters) -> float:
    """The fastest that burning can change the state: α max r'(T), or γ_S."""
    return max(p["heating"] * 4 / math.e**2 / p["beta"], p["fuel_rate"], 1e-12)


def step_size(p: Parameters, speed: float, dx: float, tolerance: float) -> float:
    """The longest step that is stable, and that errs by about the ``tolerance``.

    The error is of fourth order in the step times the rate at which a front passes a cell.
    """
    rate, cooling = reaction_rate(p), p["heating"] * p["heat_loss"]
    stable = 1 / ((12.09 * p["diffusivity"] / dx**2 + cooling) / 2.77 + speed / dx)
    passing = rate + cooling + speed / max(math.sqrt(p["diffusivity"] / rate), dx)
    return min(stable, 0.6 * dx / max(speed, 1e-30), 2.5 * tolerance**0.25 / passing)


def _aligned(shape: tuple[int, ...], kind: type) -> Any:
    """Zeros that begin a line of the cache. Their pages take memory only once they are written."""
    raw: Any = np.zeros(math.prod(shape) + 2 * TILE, kind)
    return raw[-raw.ctypes.data % 64 // raw.itemsize :][: math.prod(shape)].reshape(shape)


def _tile_maxima(values: Any) -> FloatArray:
    whole = len(values) // TILE * TILE
    rows = values[:whole].reshape(-1, TILE, values.shape[1]).max(axis=1)
    rows = np.vstack([rows, values[whole:].max(axis=0)]) if whole < len(values) else rows
    return np.maximum.reduceat(rows, np.arange(0, rows.shape[1], TILE), axis=1).astype(float)


class Solver:
    """A run in progress, on a periodic rectangle. Its steps do not depend on the output times."""

    def __init__(
        self,
        heat: FloatArray,
        fuel: FloatArray,
        dx: float,
        parameters: Parameters,
        wind: Wind,
        tolerance: float = TOLERANCE,
        workers: int = 1,
    ) -> None:
        p, (n, m), self.wind, self.dx, self.taken = parameters, heat.shape, wind, dx, 0
        self.step = step_size(p, wind.fastest, dx, tolerance)
        cooling = p["heating"] * p["heat_loss"]
        self.physics = Physics(
            p["diffusivity"] / dx**2, cooling, p["heating"], p["fuel_rate"], p["beta"]
        )
        hottest = _tile_maxima(heat) if heat.min() >= 0 else _tile_maxima(np.abs(heat))
        self.cold, self.inert = 6 * tolerance * min(p["beta"], hottest.max()), 0.3 * tolerance
        kind, width = np.float32 if tolerance >= SINGLE else np.float64, TILE * (-(-m // TILE) + 2)
        shapes = (4, n, width), (4, n, width), (n, width), (n, width)
        self.fields = Fields(*(_aligned(shape, kind) for shape in shapes), m)  # type: ignore[call-arg]
        self.fields.fuel[:, TILE : TILE + m] = fuel
        spans, kinds = (
            np.tile([0, hottest.shape[1]], (len(hottest), 1)),
            np.zeros(hottest.shape, np.int8),
        )
        richest = _tile_maxima(self.fields.fuel[:, TILE : TILE + m])
        self.tiles = Tiles(kinds, hottest, richest, np.arange(len(hottest)), spans)
        self.touched = np.zeros(hottest.shape, bool)
        self._plan()
        for row in self.busy.tolist():
            rows, start = slice(TILE * row, TILE * (row + 1)), self.fields.heat[0]
            warm = np.repeat(kinds[row] > 0, TILE)[:m] & (np.abs(heat[rows]) > 1e-9 * self.cold)
            start[rows, TILE - 3 : TILE + m + 3] = np.pad(
                heat[rows] * warm, ((0, 0), (3, 3)), "wrap"
            )
        self.threads = 1 if INTERPRETED else workers

    def _plan(self) -> None:
        count = plan(self.fields, self.tiles, self.physics.beta, self.cold, self.inert)
        self.busy = self.tiles.busy[:count].copy()
        np.logical_or(self.touched, self.tiles.kinds, out=self.touched)

    def _winds(self, start: float, size: float, count: int) -> FloatArray:
        """Each step's three winds.

        The middle one makes their Simpson mean exact, also at a jump.
        """
        if len(self.wind.t) == 1:
            return np.full((count, 3, 2), self.wind.velocity[0] / self.dx)
        t = start + size * np.arange(count + 1)
        ends, means = self.wind.at(t), np.diff(self.wind.drift(t), axis=0) / size
        return np.stack([ends[:-1], (6 * means - ends[:-1] - ends[1:]) / 4, ends[1:]], 1) / self.dx

    def _take(self, size: float, count: int, aside: bool) -> None:
        steps = Steps(self.time, size, self._winds(self.time, size, count), aside)
        tiles, counters = (
            self.tiles._replace(busy=self.busy),
            np.zeros(APART * (len(self.busy) + 1), np.int64),
        )
        threads = max(min(self.threads, len(self.busy) // 2), 1)
        for thread in range(1, threads):  # a helper that comes too late finds nothing left to do
            in_background(
                partial(advance, self.fields, tiles, self.physics, steps, counters, thread, threads)
            )
        advance(self.fields, tiles, self.physics, steps, counters, 0, threads)

    @property
    def time(self) -> float:
        return self.taken * self.step

    def run(self, until: float, bar: Any = None) -> None:
        """Take all whole steps up to a time. Ctrl-C stops it between two calls of the kernel."""
        while (left := int(until / self.step + 1e-9) - self.taken) > 0:
            stop_if_abandoned()
            count = min(left, STEPS_PER_CALL - self.taken % STEPS_PER_CALL)
            self._take(self.step, count, aside=False)
            self.taken += count
            if self.taken % STEPS_PER_CALL == 0:
                self._plan()
            if bar is not None:
                bar.update(min(round(self.time), bar.total) - bar.n)

    def _window(self) -> tuple[slice, slice]:
        """The cells of the smallest box round all tiles that have been warm."""
        rows, columns = (np.flatnonzero(self.touched.any(axis=k)) for k in (1, 0))
        if not len(rows):
            return slice(0, 0), slice(0, 0)
        ends = len(self.fields.fuel), self.fields.cells
        box = (
            slice(TILE * int(k[0]), min(TILE * int(k[-1] + 1), n))
            for k, n in zip((rows, columns), ends, strict=True)
        )
        return next(box), next(box)

    def snapshot(self, time: float) -> Patch:
        """The fields at a time from the present to a step later. It leaves the run as it is."""
        (rows, columns), part = self._window(), time - self.time > 1e-9 * self.step
        heat, burnt = (
            f[:2, rows, TILE:][:, :, columns] for f in (self.fields.heat, self.fields.burnt)
        )
        if part:
            self._take(time - self.time, 1, aside=True)
        share = burnt[0].copy()
        if part:
            burning = (self.tiles.kinds == BURNING)[rows.start // TILE :, columns.start // TILE :]
            burning = burning[: -(-len(share) // TILE), : -(-share.shape[1] // TILE)]
            np.copyto(
                share,
                burnt[1],
                where=burning.repeat(TILE, 0).repeat(TILE, 1)[: len(share), : share.shape[1]],
            )
        return Patch(rows.start, columns.start, heat[int(part)].copy(), share)

    def arrival(self, end: float) -> FloatArray:
        """When each cell had burnt half its fuel, up to ``end``; else NaN. It runs on to there."""
        self.run(end + self.step * (1 - 1e-6))
        (rows, columns), fields = self._window(), self.fields
        burnt, fuel, time = (
            f[rows, TILE:][:, columns] for f in (fields.burnt[0], fields.fuel, fields.arrival)
        )
        if not np.isfinite(fields.heat[0, rows].sum() + self.tiles.hottest.max()):
            raise SolveError(
                f"the temperature is not finite by t = {end:.6g}; check the coefficients"
            )
        out = np.full((len(fields.fuel), fields.cells), np.nan)
        np.copyto(out[rows, columns], time, where=(burnt >= 0.5) & (fuel > 0) & (time <= end))
        return out
