"""Carrying a map from one grid to another."""

import math

import numpy as np

from wfmor.checks import FloatArray
from wfmor.plane.pixel_kernels import Stencils

#: Cells that are this close to a pixel's width are the pixels themselves.
SAME_WIDTH = 1e-9
#: Differences of long sums are rounded to these decimals, so that bare ground stays exactly 0.
DECIMALS = 9
#: Fields are interpolated between so many cells, to the order of the solver's differences.
POINTS = 6


def _average_rows(values: FloatArray, count: int, ratio: float) -> FloatArray:
    """Average the rows over ``count`` cells, each of which is ``ratio`` rows wide."""
    if count == len(values) and abs(ratio - 1) < SAME_WIDTH:
        return values
    edges = np.minimum(np.arange(count + 1) * ratio, len(values))
    rows = np.minimum(edges.astype(int), len(values) - 1)  # the row that each edge cuts
    before_row = np.cumsum(values, axis=0, dtype=float) - values
    before_edge = before_row[rows] + (edges - rows)[:, None] * values[rows]
    means = np.diff(before_edge, axis=0) / np.diff(edges)[:, None]
    return np.clip(means, 0, 1).round(DECIMALS)


def average_fuel(
    fuel: FloatArray, cells: tuple[int, int], ratios: tuple[float, float]
) -> FloatArray:
    """Average a map of ``fuel`` over cells that are ``ratios`` pixels wide along x and y.

    Both grids begin at the same corner. A cell that juts out takes the mean of what it covers.
    """
    along_x = _average_rows(fuel, cells[0], ratios[0])
    return _average_rows(along_x.T, cells[1], ratios[1]).T


def pixels_under(cells: slice, ratio: float, n_pixels: int) -> tuple[int, FloatArray]:
    """Along one axis, find the pixels under some ``cells``, which are ``ratio`` pixels wide.

    Return the first pixel, and where the middle of each is, in cells from that of the first cell.
    """
    first = math.ceil(cells.start * ratio - 0.5)
    last = min(math.floor(cells.stop * ratio - 0.5), n_pixels - 1)
    middles = np.arange(first + 0.5, last + 1, dtype=np.float64)
    return first, middles / ratio - 0.5 - cells.start


def periodic_stencils(n_cells: int, n_pixels: int, precision: type[np.floating]) -> Stencils:
    """Give each pixel of a periodic axis the polynomial through the ``POINTS`` cells round it."""
    _, positions = pixels_under(slice(0, n_cells), n_pixels / n_cells, n_pixels)
    before = np.floor(positions).astype(np.intp)
    offsets = np.arange(POINTS) - (POINTS // 2 - 1)
    weights = np.vander(positions - before, POINTS) @ np.linalg.inv(np.vander(offsets))
    return Stencils((before[:, None] + offsets) % n_cells, weights.astype(precision))
