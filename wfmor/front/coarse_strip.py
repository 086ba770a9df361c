"""The full model of a strip on cells that are coarser than its own, with results on its own."""

import numpy as np

from wfmor.checks import FloatArray
from wfmor.front.coarse_plane import coarse_count
from wfmor.models.case import Case
from wfmor.models.initial_state import MIN_CELLS
from wfmor.models.protocol import Inputs
from wfmor.models.trajectory import Trajectory
from wfmor.plane import band_kernels
from wfmor.plane.pixel_kernels import interpolate_rows
from wfmor.plane.pixels import arrival_from_cells, overrun
from wfmor.plane.resampling import periodic_stencils
from wfmor.plane.solver import Patch

#: The strip's solver bounds the error of each step by this, which is small beside the cells'.
TOLERANCE = 1e-4


class CoarseStrip:
    """A strip on cells of up to the ``spacing``. Its patches have one row, as if on a plane."""

    def __init__(self, case: Case, inputs: Inputs, spacing: float) -> None:
        self.case = case
        self.inputs = inputs
        n_cells = coarse_count(case.length, case.cells, min(spacing, case.length / MIN_CELLS))
        self.ratio = case.cells / n_cells
        #: The sides of a cell, and the middle of the first in the strip's coordinates.
        self.sides = np.full(2, case.dx * self.ratio)
        self.origin = np.array([(self.sides[0] - case.dx) / 2, 0])
        cells = np.arange(n_cells)
        heat, self.fuel = (
            band_kernels.cell_means(field[:, None], cells, cells[:1], self.ratio, 1.0)
            for field in case.initial
        )
        self.start = Patch(0, 0, heat, np.zeros_like(heat))
        initial = np.array([heat[:, 0], self.fuel[:, 0]])
        self.coarse = Case(case.system, case.length, initial, case.times)

    def _solve(self, t: FloatArray) -> Trajectory:
        return self.coarse.integrate(self.inputs._replace(t=t), tolerance=TOLERANCE)

    def _burnt(self, fuel: FloatArray) -> FloatArray:
        """The burnt fractions (n_cells, n_t). Bare cells take those of the fuel beside them."""
        cells = np.arange(len(fuel))
        with_fuel = cells[self.fuel[:, 0] > 0]
        if not len(with_fuel):
            return np.zeros_like(fuel)
        nearest = np.rint(np.interp(cells, with_fuel, np.arange(len(with_fuel)))).astype(np.intp)
        return 1 - fuel[with_fuel[nearest]] / self.fuel[with_fuel[nearest]]

    def fuel_under(self, patch: Patch) -> FloatArray:
        return self.fuel[patch.cells]

    def state(self, time: float) -> Patch:
        """Solve up to a time, and return the fields on the coarse cells."""
        run = self._solve(np.array([time]))
        return Patch(0, 0, run.temperature, self._burnt(run.fuel))

    def arrival(self, end: float) -> FloatArray:
        """Solve, and return the arrival (n_x, 1) on the strip's own cells."""
        last = end + overrun(self.inputs.parameters, self.sides[0], end)
        run = self._solve(np.array([last]))
        times = np.nan_to_num(run.arrival, nan=np.inf)[:, None]
        patch = Patch(0, 0, run.temperature, self._burnt(run.fuel))
        return arrival_from_cells(
            self.case.initial[1][:, None], (self.ratio, 1.0), times, patch, end
        )

    def states(self, t: FloatArray) -> FloatArray:
        """Solve, and return the fields (2, n_t, n_x) on the strip's own cells."""
        run = self._solve(t)
        stencils = periodic_stencils(self.coarse.cells, self.case.cells, np.float64)
        heat = interpolate_rows(run.temperature.copy(), 0, stencils)
        burnt = interpolate_rows(self._burnt(run.fuel).copy(), 0, stencils).clip(0, 1)
        return np.array([heat.T, self.case.initial[1] * (1 - burnt.T)])
