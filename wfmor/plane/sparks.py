"""The heat of an ignition: a Gaussian of the distance to a point or a line."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from wfmor.checks import TINY, FloatArray
from wfmor.plane.solver_kernels import TILE
from wfmor.plane.terrain import Terrain
from wfmor.plane.tiling import Tiled, cells_of, key_of

#: On a landscape, a spark's heat is laid out to so many widths, where it is 4e-6 of its peak.
REACH_IN_WIDTHS = 5


def segment_heat(
    x: FloatArray, y: FloatArray, segment: FloatArray, peak: float, width: float
) -> FloatArray:
    """Compute ``peak`` exp(-d² / 2 ``width``²), where d is the distance to a ``segment``.

    The segment is its two ends (2, 2), which are the same for a point. ``x`` and ``y`` broadcast.
    """
    start, end = segment
    run_x, run_y = end - start
    from_x = x - start[0]
    from_y = y - start[1]
    along = (from_x * run_x + from_y * run_y) / max(run_x**2 + run_y**2, TINY)
    nearest = np.clip(along, 0, 1)
    squared_distance = (from_x - nearest * run_x) ** 2 + (from_y - nearest * run_y) ** 2
    return peak * np.exp(-0.5 * squared_distance / width**2)


def segments_of(lines: Sequence[FloatArray]) -> FloatArray:
    """Return the two ends (n, 2, 2) of each piece of some ``lines``, which are (k, 2)."""
    pieces = [np.stack([line[:-1], line[1:]], axis=1) for line in lines]
    return np.concatenate([np.zeros((0, 2, 2)), *pieces])


def _pieces(segments: FloatArray, longest: float) -> Iterator[FloatArray]:
    """Cut each of the ``segments`` (n, 2, 2) into pieces that are no longer than ``longest``."""
    for start, end in segments:
        count = max(math.ceil(math.dist(start, end) / longest), 1)
        points = np.linspace(start, end, count + 1)
        yield from np.stack([points[:-1], points[1:]], axis=1)


def spark_tiles(segments: FloatArray, peak: float, width: float, terrain: Terrain) -> Tiled:
    """Lay the heat of ``segments`` (n, 2, 2), in metres from the corner, on the tiles near them."""
    dx, dy = terrain.spacing
    tile_sides = TILE * np.array(terrain.spacing)
    reach = REACH_IN_WIDTHS * width
    extent = np.multiply(terrain.fuel.shape, terrain.pixel)
    heat: dict[int, FloatArray] = {}
    for piece in _pieces(segments, 2 * reach):
        low = np.maximum(piece.min(axis=0) - reach, -reach)
        high = np.minimum(piece.max(axis=0) + reach, extent + reach)
        first_a, first_b = (low // tile_sides).astype(int)
        last_a, last_b = (high // tile_sides).astype(int)
        keys = key_of(np.arange(first_a, last_a + 1)[:, None], np.arange(first_b, last_b + 1))
        i, j = cells_of(keys.ravel())
        x = dx * (i.astype(float) + 0.5)
        y = dy * (j.astype(float) + 0.5)
        values = segment_heat(x, y, piece, peak, width)
        for key, tile in zip(keys.ravel().tolist(), values, strict=True):
            heat[key] = np.maximum(heat.get(key, 0), tile)
    in_order = sorted(heat)
    tiles = np.array([heat[key] for key in in_order]).reshape(-1, TILE, TILE)
    return Tiled(np.array(in_order, np.intp), tiles)
