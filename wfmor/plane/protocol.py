"""What a plane and a landscape have in common, beyond what every case has."""

from typing import Protocol

from wfmor.checks import FloatArray
from wfmor.models.protocol import CaseLike
from wfmor.readers.placement import Placement


class MapCase(CaseLike, Protocol):
    """A fire in two dimensions. ``PlaneCase`` and ``Landscape`` fulfil this.

    Its results lie on the grid ``x``, ``y``: a plane's cells, or a landscape's pixels.
    """

    @property
    def y(self) -> FloatArray: ...

    @property
    def cells(self) -> tuple[int, int]:
        """The shape of that grid."""

    @property
    def length(self) -> tuple[float, float]:
        """The metres on the ground that it measures along x and y."""

    @property
    def fuel(self) -> FloatArray:
        """(n_x, n_y): the fraction of fuel at the start. A landscape has NaN for no data."""

    @property
    def sides(self) -> tuple[float, float]:
        """The metres on the ground that a cell of that grid measures along x and y."""

    @property
    def placement(self) -> Placement:
        """Where the grid lies in the coordinates of the fuel map."""
