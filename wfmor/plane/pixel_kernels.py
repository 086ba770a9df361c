"""Interpolating from cells to smaller pixels.

Where all four cells round a pixel have burnt, the arrival must agree with SciPy's bilinear
interpolation.
"""

import math
from typing import NamedTuple

import numpy as np

from wfmor._numba import inlined, kernel
from wfmor.checks import FloatArray, IndexArray
from wfmor.plane.solver_kernels import Cells


class Between(NamedTuple):
    """Along one axis, where the pixels from ``first`` on lie between the cells."""

    first: int
    cells: IndexArray  # the cell before each pixel's middle …
    fractions: FloatArray  # … and how far that is towards the next cell


@inlined
def _bilinear(values: FloatArray | Cells, a: int, b: int, east: float, north: float) -> float:
    western = values[a, b] + north * (values[a, b + 1] - values[a, b])
    eastern = values[a + 1, b] + north * (values[a + 1, b + 1] - values[a + 1, b])
    return western + east * (eastern - western)


@inlined
def _mean_of_finite(times: FloatArray, a: int, b: int, east: float, north: float) -> float:
    """Interpolate between those of the four cells that have a time. Without any, it is NaN."""
    total = 0.0
    weights = 0.0
    for k in range(2):
        for m in range(2):
            if times[a + k, b + m] < math.inf:
                weight = (east if k else 1 - east) * (north if m else 1 - north)
                total += weight * times[a + k, b + m]
                weights += weight
    return total / weights


@kernel
def interpolate_arrival(
    times: FloatArray,
    burnt: Cells,
    x: Between,
    y: Between,
    fuel: FloatArray,
    end: float,
    arrival: FloatArray,
) -> None:
    """Write the ``arrival`` of the pixels that have ``fuel`` and have burnt by the ``end``.

    ``times`` is infinite in cells that have not arrived. Beside such a cell, the fire has stopped,
    and the cells' ``burnt`` fractions tell on which side of the pixel it has.
    """
    for i in range(len(x.cells)):
        a = x.cells[i]
        east = x.fractions[i]
        for j in range(len(y.cells)):
            b = y.cells[j]
            north = y.fractions[j]
            if times[a, b] + times[a, b + 1] + times[a + 1, b] + times[a + 1, b + 1] < math.inf:
                time = _bilinear(times, a, b, east, north)
            elif _bilinear(burnt, a, b, east, north) >= 0.5:
                time = _mean_of_finite(times, a, b, east, north)
            else:
                continue
            if time <= end and fuel[x.first + i, y.first + j] > 0:
                arrival[x.first + i, y.first + j] = time


class Stencils(NamedTuple):
    """Along one axis, the cells (n_pixels, n_points) that make each pixel, and their weights."""

    cells: IndexArray
    weights: Cells


@kernel
def _add_rows(values: Cells, first: int, stencils: Stencils, out: Cells) -> None:
    n_pixels, n_points = stencils.weights.shape
    for i in range(n_pixels):
        for k in range(n_points):
            row = stencils.cells[i, k] - first
            if 0 <= row < len(values):
                weight = stencils.weights[i, k]
                for j in range(values.shape[1]):
                    out[i, j] += weight * values[row, j]


def interpolate_rows(values: Cells, first: int, stencils: Stencils) -> Cells:
    """Interpolate along the first axis. The ``values`` begin at the cell ``first``, amid zeros."""
    out = np.zeros((len(stencils.weights), values.shape[1]), values.dtype)
    _add_rows(values, first, stencils, out)
    return out
