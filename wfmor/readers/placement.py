"""Where a grid of pixels lies on a map."""

from dataclasses import dataclass, replace

import numpy as np

from wfmor.checks import BoolArray, FloatArray
from wfmor.storage import record

#: A part of a map: its columns from west to east, and its rows from south to north.
Window = tuple[slice, slice]


@record
@dataclass(frozen=True)
class Placement:
    """A grid of equal pixels along the axes of a map. Indices grow with x and with y.

    Attributes
    ----------
    corner : the south-western corner of the first pixel, in the map's coordinates.
    pixel : the sides of a pixel along x and y, in the map's unit.
    shape : the number of pixels along x and y.
    crs : the coordinate system as WKT. It is empty if the map names none.
    unit : the metres in the map's unit, or ``None`` if that is the degree.
    """

    corner: tuple[float, float]
    pixel: tuple[float, float]
    shape: tuple[int, int]
    crs: str = ""
    unit: float | None = 1.0

    @property
    def x(self) -> FloatArray:
        """The middles of the pixels, from west to east."""
        return self.corner[0] + self.pixel[0] * np.arange(0.5, self.shape[0], dtype=np.float64)

    @property
    def y(self) -> FloatArray:
        """The middles of the pixels, from south to north."""
        return self.corner[1] + self.pixel[1] * np.arange(0.5, self.shape[1], dtype=np.float64)

    @property
    def far_corner(self) -> tuple[float, float]:
        """The north-eastern corner of the last pixel."""
        east = self.corner[0] + self.pixel[0] * self.shape[0]
        north = self.corner[1] + self.pixel[1] * self.shape[1]
        return east, north

    @property
    def middle(self) -> FloatArray:
        return np.add(self.corner, self.far_corner) / 2

    def describe(self) -> str:
        """Say for a message which coordinates the grid covers."""
        west, south = self.corner
        east, north = self.far_corner
        return f"x from {west:.10g} to {east:.10g} and y from {south:.10g} to {north:.10g}"

    def contains(self, points: FloatArray) -> BoolArray:
        """Tell which of the ``points`` (..., 2) lie on the grid."""
        return np.all((points >= self.corner) & (points <= self.far_corner), axis=-1)

    def part(self, window: Window) -> "Placement":
        """Return the placement of a ``window``, whose slices have a start and a stop."""
        columns, rows = window
        west = self.corner[0] + self.pixel[0] * columns.start
        south = self.corner[1] + self.pixel[1] * rows.start
        shape = columns.stop - columns.start, rows.stop - rows.start
        return replace(self, corner=(west, south), shape=shape)
