"""Joining the opposite edges of a periodic plane.

The solver's grid has no end. To make a rectangle of it periodic, the three cells beyond each edge
are *ghosts*: before each stage, they copy the cells at the opposite edge.
"""

import numpy as np

from wfmor.checks import BoolArray, IndexArray
from wfmor.models.stencils import REACH
from wfmor.plane.solver_kernels import TILE
from wfmor.plane.tiling import NEIGHBOURS, cells_of, distinct, key_of, tile_of

#: The cells of the rectangle along x and y.
Period = tuple[int, int]


def is_near_edge(keys: IndexArray, period: Period, margin: int) -> BoolArray:
    """Tell which tiles have a cell outside the rectangle, or within a ``margin`` of its edge."""
    a, b = tile_of(keys)
    is_low = TILE * np.minimum(a, b) < margin
    is_high = (TILE * (a + 1) > period[0] - margin) | (TILE * (b + 1) > period[1] - margin)
    return is_low | is_high


def _is_outside(keys: IndexArray, period: Period) -> BoolArray:
    a, b = tile_of(keys)
    return (np.minimum(a, b) < 0) | (TILE * a >= period[0]) | (TILE * b >= period[1])


def _images(tiles: IndexArray, cells: int) -> IndexArray:
    """Along one axis, the tiles (3, n) of the rectangle that a tile's cells stand for.

    Of 40 cells, tile -1 has -16 … -1. Those stand for 24 … 39, which are in the tiles 1 and 2.
    """
    first = TILE * tiles
    last = first + TILE - 1
    # A narrow last tile may lie between those of the first cell and the last.
    before_seam = np.minimum(first % cells + TILE - 1, cells - 1)
    return np.array([first % cells, before_seam, last % cells]) // TILE


def wrapped(keys: IndexArray, period: Period) -> IndexArray:
    """Return the tiles to keep awake in place of these.

    A tile that juts out of the rectangle is replaced by those at the opposite edge that it stands
    for. Then each tile at an edge gets its neighbours beyond it, which hold its ghosts.
    """
    is_at_seam = is_near_edge(keys, period, REACH)
    a, b = tile_of(keys[is_at_seam])
    images = distinct(key_of(_images(a, period[0])[:, None], _images(b, period[1])))
    beside = (images[is_near_edge(images, period, REACH), None, None] + NEIGHBOURS).ravel()
    ghosts = beside[_is_outside(beside, period)]
    return distinct(np.concatenate([keys[~is_at_seam], images, ghosts]))


def _place_in_layer(keys: IndexArray, i: IndexArray, j: IndexArray) -> IndexArray:
    """The flat index of the cells (i, j) in a layer of the pool."""
    wanted = key_of(i // TILE, j // TILE)
    places = np.minimum(keys.searchsorted(wanted), len(keys) - 1)
    slots = np.where(keys[places] == wanted, places + 1, 0)
    return (slots * TILE + i % TILE) * TILE + j % TILE


def ghost_cells(keys: IndexArray, period: Period) -> IndexArray:
    """Find the ghosts in the tiles that are awake, and the cells that they copy: (2, k)."""
    jutting = keys[is_near_edge(keys, period, margin=0)]
    i, j = np.broadcast_arrays(*cells_of(jutting))
    beyond = np.maximum.reduce([-i, -j, i + 1 - period[0], j + 1 - period[1]])
    is_ghost = (beyond > 0) & (beyond <= REACH)
    i = i[is_ghost]
    j = j[is_ghost]
    ghosts = _place_in_layer(keys, i, j)
    sources = _place_in_layer(keys, i % period[0], j % period[1])
    return np.array([ghosts, sources])
