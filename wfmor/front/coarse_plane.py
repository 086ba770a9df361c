"""The full model of a plane on cells that are coarser than its own, with results on its own."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from wfmor.checks import FloatArray
from wfmor.models.protocol import Inputs
from wfmor.plane import band_kernels
from wfmor.plane.case import PlaneCase
from wfmor.plane.pixel_kernels import Stencils, interpolate_rows
from wfmor.plane.pixels import arrival_between_cells
from wfmor.plane.resampling import periodic_stencils, pixels_under
from wfmor.plane.solver import Patch, Solver, check_steps, warm_tiles
from wfmor.plane.solver_kernels import TILE, Cells
from wfmor.plane.terrain import Terrain
from wfmor.plane.tiling import STRIDE, Tiled
from wfmor.plane.trajectory import PlaneTrajectory

#: A side that is longer than a whole number of cells by less than this fraction gets no more.
ROUND_OFF = 1e-9


def coarse_count(length: float, own_count: int, spacing: float) -> int:
    """The fewest cells of at most this ``spacing`` on a side, unless its own are fewer."""
    return min(math.ceil(length / spacing * (1 - ROUND_OFF)), own_count)


class CoarsePlane:
    """A run in progress on cells of up to the ``spacing``. The plane's own cells are its pixels."""

    def __init__(
        self, case: PlaneCase, inputs: Inputs, spacing: float, tolerance: float, workers: int
    ) -> None:
        self.case = case
        self.inputs = inputs
        self.p = inputs.parameters
        self.cells = [
            coarse_count(side, count, spacing)
            for side, count in zip(case.length, case.cells, strict=True)
        ]
        dx, dy = np.divide(case.length, self.cells).tolist()
        self.terrain = Terrain(case.fuel, case.sides, (dx, dy), is_periodic=True)
        #: The sides of a cell, and the middle of the first in the plane's coordinates.
        self.sides = np.array([dx, dy])
        self.origin = (self.sides - case.dx) / 2
        check_steps(self.p, inputs.wind, min(dx, dy), inputs.t[-1], tolerance)

        self.start = self._averaged_heat()
        keys, heat = warm_tiles(self.start.heat, self.p, tolerance)
        moved = Tiled(keys + (STRIDE * self.start.i + self.start.j) // TILE, heat)
        self.solver = Solver(
            self.terrain, moved, self.p, inputs.wind, tolerance, workers, is_rough=True
        )

    def _averaged_heat(self) -> Patch:
        """The initial heat on the cells. The patch begins at the corner of a tile."""
        indices = []
        for pixels, ratio, count in zip(
            self.case.warm_box, self.terrain.ratios, self.cells, strict=True
        ):
            first = TILE * int(pixels.start / ratio / TILE)
            indices.append(np.arange(first, min(math.ceil(pixels.stop / ratio) + 1, count)))
        i, j = indices
        heat = band_kernels.cell_means(self.case.initial[0], i, j, *self.terrain.ratios)
        return Patch(int(i[0]), int(j[0]), heat, np.zeros_like(heat))

    def fuel_under(self, patch: Patch) -> FloatArray:
        """The fuel at the middle of each of a patch's cells."""
        i, j = (
            (ratio * np.arange(part.start + 0.5, part.stop)).astype(np.intp)
            for part, ratio in zip(patch.cells, self.terrain.ratios, strict=True)
        )
        return self.case.fuel[np.ix_(i, j)]

    def state(self, time: float) -> Patch:
        """Run on to a time, and return the fields on the coarse cells."""
        return self.solver.snapshot(time)

    def arrival(self, end: float) -> FloatArray:
        """Run on, and return the arrival on the plane's own cells. The run is then over."""
        return arrival_between_cells(self.solver, self.p, end)

    @cached_property
    def _stencils(self) -> list[Stencils]:
        precision = self.solver.band.pool.dtype.type
        counts = zip(self.cells, self.case.cells, strict=True)
        return [periodic_stencils(n_cells, n_pixels, precision) for n_cells, n_pixels in counts]

    def _stencils_under(self, cells: slice, axis: int) -> tuple[int, Stencils]:
        """Along an axis, return the first pixel under some ``cells``, and the stencils of all."""
        first, positions = pixels_under(cells, self.terrain.ratios[axis], self.case.cells[axis])
        pixels = slice(first, first + len(positions))
        whole = self._stencils[axis]
        return first, Stencils(whole.cells[pixels], whole.weights[pixels])

    def snapshot(self, time: float) -> Patch:
        """Run on to a time, and return the fields on the plane's own cells."""
        coarse = self.state(time)
        i, along_x = self._stencils_under(coarse.cells[0], axis=0)
        j, along_y = self._stencils_under(coarse.cells[1], axis=1)

        def interpolated(values: Cells) -> Cells:
            turned = interpolate_rows(values.T.copy(), coarse.j, along_y)
            return interpolate_rows(turned.T.copy(), coarse.i, along_x)

        burnt = interpolated(coarse.burnt)
        return Patch(i, j, interpolated(coarse.heat), np.clip(burnt, 0, 1, out=burnt))

    def solve(self, t: FloatArray, report: Callable[[float], object] = float) -> PlaneTrajectory:
        """Solve the whole fire, and keep the fields at the times ``t``."""
        self.solver.report = report
        patches = [self.snapshot(time) for time in t.tolist()]
        end = float(self.inputs.t[-1])
        return PlaneTrajectory(self.case, self.inputs.reported, t, self.arrival(end), end, patches)
