"""The ground that the solver burns: a map of fuel, and the cells that are laid over it."""

from collections.abc import Callable
from typing import NamedTuple

from wfmor.checks import BoolArray, FloatArray, IndexArray


class Terrain(NamedTuple):
    """A map of fuel under a grid of cells. Both begin at the south-western corner.

    A cell has the mean fuel of what it covers. Beyond the map, and where it has no data, the ground
    is bare. So heat leaves by an edge as it would over a lake, unless the map ``is_periodic``.
    """

    fuel: FloatArray  # (n_x, n_y) pixels, with NaN for no data
    pixel: tuple[float, float]  # the sides of a pixel in metres
    spacing: tuple[float, float]  # those of a cell; on a periodic map, they are the pixel's
    is_periodic: bool = False
    #: Tells which of the cells (i, j) had burnt before the start.
    has_burnt: Callable[[IndexArray, IndexArray], BoolArray] | None = None

    @property
    def ratios(self) -> tuple[float, float]:
        """How many pixels a cell is wide, along x and y."""
        return self.spacing[0] / self.pixel[0], self.spacing[1] / self.pixel[1]

    @property
    def cells(self) -> tuple[int, int]:
        """How many cells cover the map, to the nearest whole one."""
        n_x, n_y = self.fuel.shape
        return round(n_x / self.ratios[0]), round(n_y / self.ratios[1])
