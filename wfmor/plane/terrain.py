"""The ground that the solver burns: a map of fuel, and the cells that are laid over it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wfmor.checks import BoolArray, FloatArray, IndexArray

#: A map that is longer than a whole number of cells by less than this fraction of one is not.
ROUND_OFF = 1e-6


class Terrain(NamedTuple):
    """A map of fuel under a grid of cells. Both begin at the south-western corner.

    A cell has the mean fuel of what it covers. Beyond the map, and where it has no data, the ground
    is bare. So heat leaves by an edge as it would over a lake, unless the map ``is_periodic``.
    """

    fuel: FloatArray  # (n_x, n_y) pixels, with NaN for no data
    pixel: tuple[float, float]  # the sides of a pixel in metres
    spacing: tuple[float, float]  # those of a cell; on a periodic map, they divide its sides
    is_periodic: bool = False
    #: Tells which of the cells (i, j) had burnt before the start.
    has_burnt: Callable[[IndexArray, IndexArray], BoolArray] | None = None

    @property
    def ratios(self) -> tuple[float, float]:
        """How many pixels a cell is wide, along x and y."""
        return self.spacing[0] / self.pixel[0], self.spacing[1] / self.pixel[1]

    @property
    def cells(self) -> tuple[int, int]:
        """How many cells cover the map, of which the last may jut out."""
        n_x, n_y = np.ceil(np.divide(self.fuel.shape, self.ratios) - ROUND_OFF).astype(int).tolist()
        return n_x, n_y
