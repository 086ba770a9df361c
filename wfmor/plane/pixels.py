"""From the arrivals of the solver's cells to those of the map's pixels.

A pixel's arrival is when half of its area has burnt. A large pixel is cut into whole cells, and has
their median. A small one has the time at its middle, interpolated between the cells.
"""

import math
from typing import NamedTuple

import numpy as np

from wfmor.checks import TINY, FloatArray
from wfmor.models.terms import Parameters
from wfmor.plane.band_kernels import Arrivals, joined
from wfmor.plane.pixel_kernels import Between, interpolate_arrival
from wfmor.plane.resampling import pixels_under
from wfmor.plane.scales import speed_limit
from wfmor.plane.scar import Scar
from wfmor.plane.solver import Patch, Solver
from wfmor.plane.terrain import Terrain

#: A pixel is large from so many cells a side on. Whole cells then cost at most 1.5⁴ times as much
#: as those that were asked for.
LARGE = 2
#: A pixel that is wider than a whole number of cells by less than this fraction gets no more.
ROUND_OFF = 1e-6
#: A time in single precision takes so many bits, which sort as the number does.
TIME_BITS = 32
#: For small pixels, the solver runs on while the fastest front would cross so many cells. Then even
#: a slow one has reached the cells just ahead of the last pixels.
OVERRUN = 6
#: The arrivals of cells are handed to large pixels after so many steps, and then forgotten.
STEPS_PER_TALLY = 256


class PixelArrivals(NamedTuple):
    """What a run leaves on a map."""

    arrival: FloatArray  # (n_x, n_y), with NaN where less than half has burnt
    touched: Arrivals  # the pixels in which fuel has burnt during the run, and when; maybe repeated


def are_large(pixel: tuple[float, float], spacing: float) -> bool:
    return min(pixel) >= LARGE * spacing * (1 - ROUND_OFF)


def fitting_cells(pixel: tuple[float, float], spacing: float) -> tuple[float, float]:
    """The sides of the cells for these pixels. None is longer than the ``spacing``."""
    if not are_large(pixel, spacing):
        return spacing, spacing
    dx, dy = (side / math.ceil(side / spacing * (1 - ROUND_OFF)) for side in pixel)
    return dx, dy


class MedianOfCells:
    """Counts the cells of large pixels as they arrive, and keeps none of them.

    The ``scar`` has the cells that had burnt at the start. They are counted first, and their time,
    which is 0, adds nothing to a median.
    """

    def __init__(self, terrain: Terrain, scar: Scar) -> None:
        shape = terrain.fuel.shape
        self.per_pixel = round(1 / terrain.ratios[0]), round(1 / terrain.ratios[1])
        n_cells = math.prod(self.per_pixel)
        #: The median is the mean of the times with these ranks, counted from one.
        self.middle_ranks = (n_cells + 1) // 2, n_cells // 2 + 1
        self.counts = np.zeros(shape, np.int32)
        self.medians = np.zeros(shape)
        self.touched: list[Arrivals] = []
        self.fuel = terrain.fuel
        scar.count_into(self.counts, self.per_pixel)

    def add(self, cells: Arrivals) -> None:
        """Count ``cells``, which must all be later than those before."""
        n_y = self.fuel.shape[1]
        pixel_of_cell = cells.i // self.per_pixel[0] * n_y + cells.j // self.per_pixel[1]
        # One sort of these integers orders the cells by their pixel, and by their time within it.
        merged = np.sort(
            (pixel_of_cell << TIME_BITS) | cells.time.astype(np.float32).view(np.uint32)
        )
        times = merged.astype(np.uint32).view(np.float32)
        starts = np.flatnonzero(np.diff(merged >> TIME_BITS, prepend=-1))
        sizes = np.diff(starts, append=len(merged))
        i, j = np.divmod(merged[starts] >> TIME_BITS, n_y)

        before = self.counts[i, j]
        for rank in self.middle_ranks:
            place = rank - 1 - before
            is_here = (place >= 0) & (place < sizes)
            self.medians[i[is_here], j[is_here]] += times[(starts + place)[is_here]] / 2
        self.counts[i, j] += sizes
        self.touched.append(Arrivals(i, j, times[starts].astype(float)))

    def finish(self, end: float) -> PixelArrivals:
        arrival = np.full(self.counts.shape, np.nan)
        burnt = np.nonzero(self.counts >= self.middle_ranks[1])
        is_valid = (self.medians[burnt] <= end) & (self.fuel[burnt] > 0)
        arrival[burnt] = np.where(is_valid, self.medians[burnt], np.nan)
        i, j, time = joined(self.touched)
        is_in_time = time <= end
        return PixelArrivals(arrival, Arrivals(i[is_in_time], j[is_in_time], time[is_in_time]))


def arrival_by_median(solver: Solver, scar: Scar, end: float) -> PixelArrivals:
    """Run on to the ``end``, and return the arrival of large pixels."""
    medians = MedianOfCells(solver.band.terrain, scar)
    interval = STEPS_PER_TALLY * solver.step
    for time in [*np.arange(interval, end, interval).tolist(), end]:
        medians.add(solver.arrivals(time))
    return medians.finish(end)


def overrun(p: Parameters, dx: float, end: float) -> float:
    """For how long to solve past the ``end``, for the cells just ahead of the last pixels."""
    return min(OVERRUN * dx / max(speed_limit(p), TINY), end)


def _between(cells: slice, ratio: float, n_pixels: int) -> Between:
    """Along one axis, place pixels between the ``cells``, which have one more at each end."""
    first, positions = pixels_under(cells, ratio, n_pixels)
    before = np.floor(positions).astype(np.intp)
    return Between(first, before + 1, positions - before)


def arrival_from_cells(
    fuel: FloatArray, ratios: tuple[float, float], times: FloatArray, state: Patch, end: float
) -> FloatArray:
    """Return the arrival on a map of ``fuel``, from the cells' ``times`` and last ``state``."""
    arrival = np.full(fuel.shape, np.nan)
    if times.size:
        x, y = map(_between, state.cells, ratios, fuel.shape)
        padded_times = np.pad(times, 1, "edge")
        padded_burnt = np.pad(state.burnt.astype(np.float32), 1, "edge")
        interpolate_arrival(padded_times, padded_burnt, x, y, fuel, end, arrival)
    return arrival


def arrival_between_cells(solver: Solver, p: Parameters, end: float) -> FloatArray:
    """Run on a little past the ``end``, and return the arrival of small pixels."""
    terrain = solver.band.terrain
    i, j, time = solver.arrivals(end + overrun(p, max(terrain.spacing), end))
    state = solver.snapshot(solver.time)
    times = np.full(state.burnt.shape, np.inf)
    times[i - state.i, j - state.j] = time
    return arrival_from_cells(terrain.fuel, terrain.ratios, times, state, end)
