"""Tiles: squares of cells on a grid without end.

Tile (a, b) has the cells (16 a … 16 a + 15, 16 b … 16 b + 15). Its *key* is one integer that sorts
as the pair does, so a sorted array of keys stands for any set of tiles, however far apart.
"""

from typing import NamedTuple

import numpy as np

from wfmor.checks import BoolArray, IndexArray
from wfmor.plane.band_kernels import STRIDE
from wfmor.plane.solver_kernels import TILE, Cells

#: What the keys of a tile's neighbours differ by from its own, which is in the middle.
NEIGHBOURS = STRIDE * np.arange(-1, 2)[:, None] + np.arange(-1, 2)


class Tiled(NamedTuple):
    """A field where it is not zero: the keys of n tiles, and their values (n, TILE, TILE)."""

    keys: IndexArray
    values: Cells


def key_of(a: IndexArray, b: IndexArray) -> IndexArray:
    return a * STRIDE + b


def tile_of(keys: IndexArray) -> tuple[IndexArray, IndexArray]:
    """Undo :func:`key_of`."""
    a = (keys + STRIDE // 2) // STRIDE
    return a, keys - a * STRIDE


def cells_of(keys: IndexArray) -> tuple[IndexArray, IndexArray]:
    """The indices of the tiles' cells along x, (n, TILE, 1), and along y, (n, 1, TILE)."""
    a, b = tile_of(keys)
    within = np.arange(TILE)
    return TILE * a[:, None, None] + within[:, None], TILE * b[:, None, None] + within


def distinct(keys: IndexArray) -> IndexArray:
    """Sort keys and drop repeats. ``np.unique`` takes several times as long."""
    keys = np.sort(keys, axis=None)
    is_first = np.ones(len(keys), bool)
    is_first[1:] = keys[1:] != keys[:-1]
    return keys[is_first]


def box_round(is_inside: BoolArray) -> tuple[slice, slice]:
    """The smallest box of cells that holds all that are inside, or else the first cell."""
    columns = np.flatnonzero(is_inside.any(axis=1))
    if not len(columns):
        return slice(0, 1), slice(0, 1)
    west, east = columns[[0, -1]].tolist()
    south, north = np.flatnonzero(is_inside[west : east + 1].any(axis=0))[[0, -1]].tolist()
    return slice(west, east + 1), slice(south, north + 1)


def widened(box: tuple[slice, slice], margin: int) -> tuple[slice, slice]:
    """Add a ``margin`` of cells all round a ``box``, but none before the first."""
    columns, rows = (slice(max(part.start - margin, 0), part.stop + margin) for part in box)
    return columns, rows


def larger_of(first: Tiled, second: Tiled) -> Tiled:
    """The larger of two fields that are nowhere negative, in each cell."""
    keys = distinct(np.concatenate([first.keys, second.keys]))
    values = np.zeros((len(keys), TILE, TILE))
    for field in (first, second):
        places = keys.searchsorted(field.keys)
        values[places] = np.maximum(values[places], field.values)
    return Tiled(keys, values)


def cut_into_tiles(field: Cells, least: float) -> Tiled:
    """Keep the tiles of a ``field`` (n_x, n_y) in which its magnitude exceeds ``least``."""
    keys = [np.zeros(0, np.intp)]
    values = [np.zeros((0, TILE, TILE))]
    row_sizes = np.maximum(field.max(axis=1), -field.min(axis=1))
    n_across = -(-field.shape[1] // TILE)
    for a in distinct(np.flatnonzero(row_sizes > least) // TILE):
        rows = field[TILE * a : TILE * (a + 1)]
        padded = np.zeros((TILE, TILE * n_across))
        padded[: len(rows), : field.shape[1]] = rows
        tiles = padded.reshape(TILE, n_across, TILE).swapaxes(0, 1)
        b = np.flatnonzero(np.abs(tiles).max(axis=(1, 2)) > least)
        keys.append(key_of(a, b))
        values.append(tiles[b])
    return Tiled(np.concatenate(keys), np.concatenate(values))


def join_tiles(field: Tiled, box: tuple[slice, slice]) -> Cells:
    """Put a field together on a ``box`` of cells that begins at the corner of a tile."""
    n_x, n_y = (part.stop - part.start for part in box)
    shape = -(-n_x // TILE), TILE, -(-n_y // TILE), TILE
    a, b = tile_of(field.keys)
    a = a - box[0].start // TILE
    b = b - box[1].start // TILE
    is_inside = (a >= 0) & (a < shape[0]) & (b >= 0) & (b < shape[2])
    joined = np.zeros(shape, field.values.dtype)
    joined[a[is_inside], :, b[is_inside]] = field.values[is_inside]
    return joined.reshape(TILE * shape[0], TILE * shape[2])[:n_x, :n_y]
