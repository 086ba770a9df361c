"""From the arrivals of the solver's cells to those of the map's pixels.

A pixel's arrival is when half of its area has burnt. A large pixel is cut into whole cells, and has
their median. A small one has the time at its middle, interpolated between the cells.
"""

import math
from typing import NamedTuple

import numpy as np

from wfmor.checks import TINY, FloatArray, IndexArray
from wfmor.models.terms import Parameters
from wfmor.plane.band_kernels import Arrivals, joined, mean_fuel
from wfmor.plane.pixel_kernels import BARE, interpolate_arrival
from wfmor.plane.scales import speed_limit
from wfmor.plane.scar import Scar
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
#: Interpolation needs so many cells round those that have burnt.
MARGIN = 2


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

    def last_time(self, end: float, p: Parameters) -> float:
        """Up to when the solver must run, for the pixels that arrive by the ``end``."""
        return end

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


class BetweenCells:
    """Keeps the cells as they arrive, and interpolates at the middles of small pixels.

    The ``scar`` has the pixels that had burnt at the start.
    """

    def __init__(self, terrain: Terrain, scar: Scar) -> None:
        self.terrain = terrain
        self.scar = scar
        self.parts: list[Arrivals] = []

    def last_time(self, end: float, p: Parameters) -> float:
        overrun = OVERRUN * max(self.terrain.spacing) / max(speed_limit(p), TINY)
        return end + min(overrun, end)

    def add(self, cells: Arrivals) -> None:
        self.parts.append(cells)

    def _pixels_near(self, cells: IndexArray, axis: int) -> tuple[slice, FloatArray]:
        """Along an axis, the pixels within a cell of the ``cells``, and their middles in cells."""
        ratio = self.terrain.ratios[axis]
        first = max(math.ceil((cells.min() - 0.5) * ratio - 0.5), 0)
        last = min(math.floor((cells.max() + 1.5) * ratio - 0.5), self.terrain.fuel.shape[axis] - 1)
        return slice(first, last + 1), (np.arange(first, last + 1) + 0.5) / ratio - 0.5

    def _interpolate_into(self, arrival: FloatArray, cells: Arrivals) -> None:
        terrain = self.terrain
        i = np.arange(cells.i.min() - MARGIN, cells.i.max() + MARGIN + 1)
        j = np.arange(cells.j.min() - MARGIN, cells.j.max() + MARGIN + 1)
        has_fuel = mean_fuel(terrain.fuel, i, j, *terrain.ratios) > 0
        if terrain.has_burnt is not None:
            has_fuel &= ~terrain.has_burnt(i[:, None], j)
        times = np.where(has_fuel, np.inf, BARE)
        times[cells.i - i[0], cells.j - j[0]] = cells.time
        columns, x = self._pixels_near(cells.i, axis=0)
        rows, y = self._pixels_near(cells.j, axis=1)
        arrival[columns, rows] = interpolate_arrival(times, x - i[0], y - j[0])

    def finish(self, end: float) -> PixelArrivals:
        arrival = np.full(self.terrain.fuel.shape, np.nan)
        cells = joined(self.parts)
        if len(cells.time):
            self._interpolate_into(arrival, cells)
        had_burnt = np.zeros(arrival.shape, np.int32)
        self.scar.count_into(had_burnt, (1, 1))
        arrival[had_burnt > 0] = 0
        arrival[(arrival > end) | ~(self.terrain.fuel > 0)] = np.nan
        i, j = np.nonzero(arrival > 0)
        return PixelArrivals(arrival, Arrivals(i, j, arrival[i, j]))
