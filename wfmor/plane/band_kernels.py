"""The bookkeeping of the burning band. In NumPy it took a quarter of a solve, on one core only.

``tests/plane/test_band.py`` compares each kernel with a plain version that uses sets.
"""

from typing import NamedTuple

import numpy as np

from wfmor._numba import inlined, inner, is_finite, kernel
from wfmor._numba.simd import load_row, store_row
from wfmor.checks import BoolArray, FloatArray, IndexArray
from wfmor.plane.solver_kernels import ARRIVAL, BURNT, FUEL, HEAT, LASTING, TILE, Cells, Tiles

#: The key of tile (a, b) is a * STRIDE + b. Both may be negative, and are far below STRIDE / 2.
STRIDE = 2**31
#: A cell that overlaps a pixel by less than this fraction of it does so only by round-off.
SLIVER = 1e-7


class Thresholds(NamedTuple):
    """What is too small to compute or to keep."""

    cold: float  # a temperature below this keeps no tile awake
    inert: float  # a tile burns only if S r(T) can reach this
    ash: float  # a sleeping tile with less than this fraction of its fuel left has none


class Arrivals(NamedTuple):
    """Cells (i, j) that have burnt half of their fuel, and when. It also serves for pixels."""

    i: IndexArray
    j: IndexArray
    time: FloatArray


def joined(parts: list[Arrivals]) -> Arrivals:
    return Arrivals(*map(np.concatenate, zip(*parts, strict=True)))


@inlined
def _first_cell(key: int) -> tuple[int, int]:
    a = (key + STRIDE // 2) // STRIDE
    return TILE * a, TILE * (key - a * STRIDE)


@inner
def _match(keys: IndexArray, wanted: IndexArray, offset: int, out: IndexArray) -> None:
    """Write the slot of each tile ``wanted + offset``, or 0. Both lists of keys are sorted."""
    place = 0
    for n in range(len(wanted)):
        key = wanted[n] + offset
        while place < len(keys) and keys[place] < key:
            place += 1
        is_there = place < len(keys) and keys[place] == key
        out[n] = place + 1 if is_there else 0


@kernel
def _find_slots(wanted: IndexArray, keys: IndexArray, slots: IndexArray) -> None:
    _match(keys, wanted, 0, slots)


def slots_of(wanted: IndexArray, keys: IndexArray) -> IndexArray:
    """Find the ``wanted`` tiles among the ``keys``, counted from 1, or else 0. Both are sorted."""
    slots = np.empty(len(wanted), np.intp)
    _find_slots(wanted, keys, slots)
    return slots


@kernel
def _find_neighbours(keys: IndexArray, around: IndexArray) -> None:
    for a in range(3):
        for b in range(3):
            _match(keys, keys, (a - 1) * STRIDE + (b - 1), around[:, a, b])


def neighbour_slots(keys: IndexArray) -> IndexArray:
    """Return ``Tiles.around``. A neighbour that sleeps has the slot 0."""
    around = np.empty((len(keys), 3, 3), np.intp)
    _find_neighbours(keys, around)
    return around


@inner
def _move(pool: Cells, source: int, target: int) -> None:
    for layer in LASTING:
        for i in range(TILE):
            store_row(pool[layer, target], i, load_row(pool[layer, source], i))


@kernel
def rearrange(pool: Cells, sources: IndexArray) -> None:
    """Fill the slots 1, 2, … from the slots ``sources``, which ascend but for zeros among them.

    A tile that moves down is moved before those above it, and one that moves up after them. So none
    is overwritten before it has moved.
    """
    for n in range(len(sources)):
        if sources[n] > n + 1:
            _move(pool, sources[n], n + 1)
    for n in range(len(sources) - 1, -1, -1):
        if 0 < sources[n] < n + 1:
            _move(pool, sources[n], n + 1)


@inlined
def _heat_towards(quarters: FloatArray, a: int, b: int) -> float:
    """The heat in those quarters of a tile that face its neighbour (a, b) of the 3 × 3.

    Along each axis, the neighbour 0 faces the half 0, the neighbour 2 the half 1, and 1 faces both.
    Seen from that neighbour, the tile is (2 - a, 2 - b).
    """
    heat = 0.0
    for along_x in range(a // 2, (a + 3) // 2):
        for along_y in range(b // 2, (b + 3) // 2):
            heat = max(heat, quarters[along_x, along_y])
    return heat


@kernel
def _list_wanted(
    tiles: Tiles, keys: IndexArray, beta: float, thresholds: Thresholds, wanted: IndexArray
) -> int:
    count = 0
    for n in range(len(keys)):
        slot = n + 1
        nearby = 0.0
        for a in range(3):
            for b in range(3):
                neighbour = tiles.around[n, a, b]
                if neighbour:
                    nearby = max(nearby, _heat_towards(tiles.hottest[neighbour], 2 - a, 2 - b))
                elif _heat_towards(tiles.hottest[slot], a, b) > thresholds.cold:
                    wanted[count] = keys[n] + (a - 1) * STRIDE + (b - 1)
                    count += 1
        if nearby > thresholds.cold:
            wanted[count] = keys[n]
            count += 1
        tiles.is_burning[slot] = tiles.richest[slot] * np.exp(-beta / nearby) >= thresholds.inert
    return count


def review(tiles: Tiles, keys: IndexArray, beta: float, thresholds: Thresholds) -> IndexArray:
    """After a survey, set ``tiles.is_burning``. Return the tiles that heat is in or near."""
    wanted = np.empty(9 * len(keys), np.intp)
    count = _list_wanted(tiles, keys, beta, thresholds, wanted)
    return wanted[:count]


@inlined
def _mean(values: FloatArray, west: float, east: float, south: float, north: float) -> float:
    """Average a map over a rectangle, whose edges count pixels. Beyond it and at NaN, it is 0."""
    n_x, n_y = values.shape
    total = 0.0
    for column in range(max(int(west + SLIVER), 0), min(int(east + 1 - SLIVER), n_x)):
        width = min(east, column + 1) - max(west, column)
        for row in range(max(int(south + SLIVER), 0), min(int(north + 1 - SLIVER), n_y)):
            if is_finite(values[column, row]):
                total += values[column, row] * width * (min(north, row + 1) - max(south, row))
    return total / ((east - west) * (north - south))


@kernel
def _average(
    values: FloatArray, i: IndexArray, j: IndexArray, r_x: float, r_y: float, means: FloatArray
) -> None:
    for a in range(len(i)):
        west = r_x * i[a]
        for b in range(len(j)):
            south = r_y * j[b]
            means[a, b] = _mean(values, west, west + r_x, south, south + r_y)


def cell_means(
    values: FloatArray, i: IndexArray, j: IndexArray, r_x: float, r_y: float
) -> FloatArray:
    """Average a map over the cells ``i`` × ``j``, each of which is ``r_x`` × ``r_y`` pixels."""
    means = np.empty((len(i), len(j)))
    _average(values, i, j, r_x, r_y, means)
    return means


@kernel
def lay_tiles(
    pool: Cells, keys: IndexArray, slots: IndexArray, fuel: FloatArray, r_x: float, r_y: float
) -> None:
    """Make tiles cold and unburnt, on a map of ``fuel``. A cell is ``r_x`` × ``r_y`` pixels."""
    for n in range(len(keys)):
        slot = slots[n]
        first_i, first_j = _first_cell(keys[n])
        for i in range(TILE):
            west = r_x * (first_i + i)
            for j in range(TILE):
                south = r_y * (first_j + j)
                pool[FUEL, slot, i, j] = _mean(fuel, west, west + r_x, south, south + r_y)
                pool[HEAT, slot, i, j] = 0.0
                pool[BURNT, slot, i, j] = 0.0
                pool[ARRIVAL, slot, i, j] = np.inf


@kernel
def _mark_ash(pool: Cells, slots: IndexArray, ash: float, found: BoolArray) -> None:
    for n in range(len(slots)):
        slot = slots[n]
        unspent = 0
        for i in range(TILE):
            for j in range(TILE):
                unspent += (pool[FUEL, slot, i, j] > 0) & (pool[BURNT, slot, i, j] <= 1 - ash)
        found[n] = unspent == 0


def are_ash(pool: Cells, slots: IndexArray, ash: float) -> BoolArray:
    """Tell in which tiles every cell is bare, or has less than the fraction ``ash`` left."""
    found = np.empty(len(slots), np.bool_)
    _mark_ash(pool, slots, ash, found)
    return found


@kernel
def _list_arrivals(pool: Cells, keys: IndexArray, slots: IndexArray, found: Arrivals) -> int:
    count = 0
    for n in range(len(keys)):
        slot = slots[n]
        first_i, first_j = _first_cell(keys[n])
        for i in range(TILE):
            for j in range(TILE):
                if pool[ARRIVAL, slot, i, j] < np.inf and pool[FUEL, slot, i, j] > 0:
                    found.i[count] = first_i + i
                    found.j[count] = first_j + j
                    found.time[count] = pool[ARRIVAL, slot, i, j]
                    pool[ARRIVAL, slot, i, j] = np.inf
                    count += 1
    return count


def collect_arrivals(pool: Cells, keys: IndexArray, slots: IndexArray) -> Arrivals:
    """Take the times of arrival out of these tiles."""
    size = len(keys) * TILE * TILE
    found = Arrivals(np.empty(size, np.intp), np.empty(size, np.intp), np.empty(size))
    count = _list_arrivals(pool, keys, slots, found)
    return Arrivals(found.i[:count], found.j[:count], found.time[:count])


@kernel
def touches_edge(keys: IndexArray, n_x: int, n_y: int) -> bool:
    """Whether any of the tiles is within a tile of the edge of a rectangle of cells, or beyond."""
    for key in keys:
        i, j = _first_cell(key)
        if min(i, j) < TILE or i + 2 * TILE > n_x or j + 2 * TILE > n_y:
            return True
    return False
