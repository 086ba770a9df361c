"""The cells inside observed perimeters, which have burnt before a run starts.

Read column after column, the cells are one long row. A set of cells is then kept as its *changes*:
the sorted places in that row at which it begins and ends in turn. So its memory follows its
perimeter, and not its area.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from wfmor.checks import BoolArray, FloatArray, IndexArray


def _place(i: IndexArray, j: IndexArray, cells: tuple[int, int]) -> IndexArray:
    """Each column has one place more than cells, at which a set that reaches its top can end."""
    return i * (cells[1] + 1) + j


def _inside_ring(ring: FloatArray, cells: tuple[int, int]) -> IndexArray:
    """Return the changes of the cells in a closed ``ring``: where it crosses a column's middle."""
    columns = np.ceil(ring[:, 0] - 0.5).clip(0, cells[0]).astype(np.intp)
    counts = np.abs(np.diff(columns))  # how many columns each edge crosses
    edge = np.repeat(np.arange(len(counts)), counts)
    along_edge = np.arange(len(edge)) - np.repeat(np.cumsum(counts) - counts, counts)
    i = np.minimum(columns[:-1], columns[1:])[edge] + along_edge

    start_x, start_y = ring[edge].T
    end_x, end_y = ring[edge + 1].T
    y = start_y + (i + 0.5 - start_x) * (end_y - start_y) / (end_x - start_x)
    j = np.ceil(y - 0.5).clip(0, cells[1]).astype(np.intp)
    return np.sort(_place(i, j, cells))


def _combined(sets: Sequence[IndexArray], weights: Sequence[int]) -> IndexArray:
    """Return the changes of the cells for which the weights of their ``sets`` sum to over 0."""
    places = np.concatenate([np.zeros(0, np.intp), *sets])
    steps = [np.resize([w, -w], len(changes)) for changes, w in zip(sets, weights, strict=True)]
    order = np.argsort(places, kind="stable")
    is_inside = np.cumsum(np.concatenate([[], *steps])[order]) > 0
    return places[order][np.diff(is_inside, prepend=False)]


class Scar:
    """Those of a grid's ``cells`` whose middles lie in any of the ``polygons``.

    A polygon is its outer ring and then its holes, in cells. Rings may cross and overlap.
    """

    def __init__(self, polygons: Sequence[Sequence[FloatArray]], cells: tuple[int, int]) -> None:
        self.cells = cells
        insides = []
        for outer, *holes in polygons:
            rings = [_inside_ring(ring, cells) for ring in (outer, *holes)]
            insides.append(_combined(rings, [1] + [-1] * len(holes)))
        self._changes = _combined(insides, [1] * len(insides))

    @property
    def size(self) -> int:
        return int(np.sum(self._changes[1::2] - self._changes[::2]))

    def contains(self, i: IndexArray, j: IndexArray) -> BoolArray:
        is_in_column = (j >= 0) & (j < self.cells[1])
        changes_so_far = self._changes.searchsorted(_place(i, j, self.cells), "right")
        return is_in_column & (changes_so_far % 2 == 1)

    def count_into(self, counts: NDArray[np.int32], per_pixel: tuple[int, int]) -> None:
        """Add to the ``counts`` of each pixel how many of its cells are inside.

        Where the scar begins, it adds all cells from there to the north, and where it ends, it
        takes them away. That is a part of one pixel, and the whole of each one beyond. So ``steps``
        notes by how much each pixel's count exceeds that to its south, and is then summed up.
        """
        i, j = np.divmod(self._changes, self.cells[1] + 1)
        if not len(i):
            return
        sign = np.resize([1, -1], len(i))
        columns = i // per_pixel[0]
        rows, within = np.divmod(j, per_pixel[1])
        west = columns.min()
        south = rows.min()
        steps = np.zeros((columns.max() + 1 - west, rows.max() + 2 - south), np.int32)
        np.add.at(steps, (columns - west, rows - south), sign * (per_pixel[1] - within))
        np.add.at(steps, (columns - west, rows + 1 - south), sign * within)
        box = counts[west : west + steps.shape[0], south : south + steps.shape[1]]
        box += np.cumsum(steps, axis=1, dtype=np.int32)[:, : box.shape[1]]
