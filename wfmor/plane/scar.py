"""The cells inside an observed perimeter, which have burnt before a run starts."""

import numpy as np
from numpy.typing import NDArray

from wfmor.checks import BoolArray, FloatArray, IndexArray
from wfmor.plane.outlines import Polygon, signed_area


def oriented_edges(polygons: list[Polygon]) -> FloatArray:
    """List the edges (n, 2, 2) of closed rings, so that the inside is to the left of each.

    A polygon is its outer ring, and then its holes.
    """
    edges = [np.zeros((0, 2, 2))]
    for rings in polygons:
        for number, ring in enumerate(rings):
            is_anticlockwise = signed_area(ring) > 0
            is_hole = number > 0
            points = ring[::-1] if is_anticlockwise == is_hole else ring
            edges.append(np.stack([points[:-1], points[1:]], axis=1))
    return np.concatenate(edges)


def _crossings(edges: FloatArray, cells: tuple[int, int]) -> tuple[IndexArray, ...]:
    """Find where edges cross the middle of a column of cells.

    For each crossing, return its column, the first cell to its north, and 1 if a walk northwards
    enters a ring there or -1 if it leaves one.
    """
    ends = np.ceil(edges[:, :, 0] - 0.5).clip(0, cells[0]).astype(np.intp)
    counts = np.abs(ends[:, 1] - ends[:, 0])
    edge = np.repeat(np.arange(len(edges)), counts)
    along_edge = np.arange(len(edge)) - np.repeat(np.cumsum(counts) - counts, counts)
    i = ends.min(axis=1)[edge] + along_edge

    (start_x, start_y), (end_x, end_y) = edges[edge].transpose(1, 2, 0)
    y = start_y + (i + 0.5 - start_x) * (end_y - start_y) / (end_x - start_x)
    j = np.ceil(y - 0.5).clip(0, cells[1]).astype(np.intp)
    return i, j, np.where(end_x > start_x, 1, -1)


class Scar:
    """Those of a grid's ``cells`` whose middles lie inside ``edges``, which are given in cells.

    Read column after column, the cells are one long row. The scar keeps only the places in that row
    where it begins and ends, so its memory follows its perimeter. Polygons may overlap.
    """

    def __init__(self, edges: FloatArray, cells: tuple[int, int]) -> None:
        self.cells = cells
        i, j, entering = _crossings(edges, cells)
        places = self._place(i, j)
        order = np.argsort(places)
        is_inside = np.cumsum(entering[order]) != 0  # the winding number, after each crossing
        changes = np.diff(is_inside, prepend=False)
        self._changes = places[order][changes]

    def _place(self, i: IndexArray, j: IndexArray) -> IndexArray:
        return i * (self.cells[1] + 1) + j

    def contains(self, i: IndexArray, j: IndexArray) -> BoolArray:
        is_in_column = (j >= 0) & (j < self.cells[1])
        return is_in_column & (self._changes.searchsorted(self._place(i, j), "right") % 2 == 1)

    def count_into(self, counts: NDArray[np.int32], per_pixel: tuple[int, int]) -> None:
        """Add to the ``counts`` of each pixel how many of its cells are inside."""
        i, j = np.divmod(self._changes, self.cells[1] + 1)
        if not len(i):
            return
        sign = np.resize([1, -1], len(i))
        columns = i // per_pixel[0]
        rows, within = np.divmod(j, per_pixel[1])
        west = columns.min()
        south = rows.min()
        # A change concerns a part of its own pixel, and the whole of each one to the north.
        steps = np.zeros((columns.max() + 1 - west, rows.max() + 2 - south), np.int32)
        np.add.at(steps, (columns - west, rows - south), sign * (per_pixel[1] - within))
        np.add.at(steps, (columns - west, rows + 1 - south), sign * within)
        box = counts[west : west + steps.shape[0], south : south + steps.shape[1]]
        box += np.cumsum(steps, axis=1, dtype=np.int32)[:, : box.shape[1]]
