"""A synthetic map of fuel classes, for the book and the benchmark. It is no real place."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter

from wfmor.checks import FloatArray
from wfmor.files import PathLike
from wfmor.plane.geotiff import write_geotiff
from wfmor.readers.placement import Placement
from wfmor.readers.projections import parse_system

WATER, GRASS, SHRUB, FOREST, LITTER = 0, 1, 2, 3, 4
#: The fraction of fuel in each class. These are invented, and calibrated to nothing.
CLASSES = {WATER: 0.0, GRASS: 1.0, SHRUB: 0.9, FOREST: 0.75, LITTER: 0.55}
#: Up to which quantile of the vegetation's noise the land is grass, shrub and forest.
QUANTILES = (0.3, 0.65, 0.92)
#: The fraction of the map that lakes cover.
LAKES = 0.04
#: Patches of vegetation, and lakes, are noise that is smoothed over so many pixels.
PATCH_PIXELS = 3
LAKE_PIXELS = 5
#: So many pixels to each side of the map's middle are grass, so that a spark there takes hold.
MEADOW = 3

#: The map has the pixels and the projection of the United States' national fuel maps, and lies
#: where that is turned from true north by 15°.
PIXEL = 30.0
SYSTEM = "EPSG:5070"
MIDDLE = (-2_100_000.0, 2_100_000.0)


def _noise(random: np.random.Generator, pixels: int, smoothing: float) -> FloatArray:
    return gaussian_filter(random.standard_normal((pixels, pixels)), smoothing, mode="wrap")


def class_codes(pixels: int, seed: int = 0) -> NDArray[np.intp]:
    """Make a square map (n_x, n_y) of the codes in ``CLASSES``."""
    random = np.random.default_rng(seed)
    vegetation = _noise(random, pixels, PATCH_PIXELS)
    codes = GRASS + np.digitize(vegetation, np.quantile(vegetation, QUANTILES))
    height = _noise(random, pixels, LAKE_PIXELS)
    codes[height < np.quantile(height, LAKES)] = WATER
    middle = slice(pixels // 2 - MEADOW, pixels // 2 + MEADOW)
    codes[middle, middle] = GRASS
    return codes


def write_map(path: PathLike, codes: NDArray[np.intp]) -> None:
    """Write a map (n_x, n_y) as a GeoTIFF, with its middle at ``MIDDLE``."""
    n_x, n_y = codes.shape
    corner = MIDDLE[0] - PIXEL * n_x / 2, MIDDLE[1] - PIXEL * n_y / 2
    placement = Placement(corner, (PIXEL, PIXEL), (n_x, n_y), parse_system("the map", SYSTEM))
    write_geotiff(path, placement, codes.astype(float), "synthetic fuel class")
