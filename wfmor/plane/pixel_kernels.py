"""Interpolating the arrival from cells to smaller pixels. It must agree with SciPy's bilinear
interpolation where all four cells round a pixel have burnt."""

import math

import numpy as np

from wfmor._numba import kernel
from wfmor.checks import FloatArray

#: In a map of arrivals on cells, this marks one that has no fuel. Others that never burn have inf.
BARE = -1.0


@kernel
def interpolate_arrival(cells: FloatArray, x: FloatArray, y: FloatArray) -> FloatArray:
    """Interpolate at the points ``x`` × ``y``, which count cells from the middle of the first.

    Bare cells have no say. A point has burnt if the others that have burnt weigh at least as much
    as those that have not, and its time is their weighted mean. Otherwise it gets NaN.
    """
    arrival = np.empty((len(x), len(y)))
    for i in range(len(x)):
        west = math.floor(x[i])
        for j in range(len(y)):
            south = math.floor(y[j])
            burnt = 0.0
            unburnt = 0.0
            total = 0.0
            for a in range(west, west + 2):
                for b in range(south, south + 2):
                    weight = (1 - abs(x[i] - a)) * (1 - abs(y[j] - b))
                    if cells[a, b] == np.inf:
                        unburnt += weight
                    elif cells[a, b] != BARE:
                        burnt += weight
                        total += weight * cells[a, b]
            arrival[i, j] = total / burnt if burnt > 0 and burnt >= unburnt else np.nan
    return arrival
