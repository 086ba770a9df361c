"""Fuel maps. In a file, north is up: the first row is the northernmost, and columns run east."""

import os
import re
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray, check_size, even_spacing
from wfmor.files import PathLike
from wfmor.readers import arrays
from wfmor.readers.columns import Column, read_columns
from wfmor.readers.matrix import read_numbers


class Map(NamedTuple):
    """``values`` (n_x, n_y) towards east and north, with NaN for no data, and what the file says.

    ``extent`` is in metres. ``corner``, the south-western one, is in units of ``unit`` metres.
    """

    values: FloatArray
    extent: tuple[float, float] | None = None
    corner: tuple[float, float] | None = None
    crs: str = ""
    unit: float = 1.0


def _raster(path: PathLike, driver: str) -> Map:
    rasterio = checks.extra("rasterio", "maps", f"{path}, a GeoTIFF or ESRI ASCII map,")
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.open(os.path.abspath(path), driver=driver) as file,
        ):
            if file.count != 1:
                raise ValueError(
                    f"{path} has {file.count} bands; save the fuel as a map of one band"
                )
            check_size(str(path), file.width * file.height, "cut out the part that you need")
            values = (
                file.read(1, masked=True).astype(float).filled(np.nan) * file.scales[0]
                + file.offsets[0]
            )
            crs, (a, b, west, d, e, top, *_) = file.crs, file.transform
    except rasterio.errors.RasterioError as error:
        raise ValueError(f"{path} is damaged ({error.__cause__ or error}); save it again") from None
    if (a, b, west, d, e, top) == (1, 0, 0, 0, 1, 0):  # a picture without coordinates
        return Map(values[::-1].T)
    small = max(abs(a), abs(e)) < 0.02 and abs(west) <= 360 and abs(top) <= 90
    if crs.is_geographic if crs else small:
        raise ValueError(
            f"{path} is in degrees (its pixels measure {abs(a):.3g}); project it to metres, for "
            "example to its UTM zone with gdalwarp"
        )
    if b or d:
        raise ValueError(f"{path} is rotated; warp it so that north is up")
    if crs and crs.to_epsg() == 3857:
        checks.warn(f"{path} is in Web Mercator, which stretches distances; project it to UTM")
    unit, (rows, columns) = (
        crs.linear_units_factor[1] if crs and crs.is_projected else 1.0,
        values.shape,
    )
    extent = abs(a) * columns * unit, abs(e) * rows * unit
    corner = min(west, west + a * columns), min(top, top + e * rows)
    values = values[:: int(np.sign(e)), :: int(np.sign(a))].T
    return Map(values, extent, corner, crs.to_wkt() if crs else "", unit)


def _with_axes(path: PathLike, values: FloatArray, x: FloatArray, y: FloatArray) -> Map:
    """A matrix with the pixels' coordinates. Its rows run along y, unless only x fits them."""
    if values.shape not in ((len(y), len(x)), (len(x), len(y))):
        raise ValueError(
            f"the map in {path} has the shape {values.shape}, but x and y {len(x), len(y)}"
        )
    if len(x) == len(y):
        checks.warn(
            f"the map in {path} is square, so its rows are taken to run along y; check that"
        )
    values = values.T if values.shape == (len(y), len(x)) else values
    steps = [even_spacing(np.sort(axis)) for axis in (x, y)]
    if max(steps) < 0.02 and np.abs(x).max() <= 360 and np.abs(y).max() <= 90:
        raise ValueError(f"x and y in {path} seem to be degrees; project the map to metres")
    corner = float(x.min() - steps[0] / 2), float(y.min() - steps[1] / 2)
    return Map(
        values[np.argsort(x)][:, np.argsort(y)], (steps[0] * len(x), steps[1] * len(y)), corner
    )


def read_map(path: PathLike) -> Map:
    """Read a GeoTIFF, an ESRI ASCII grid, a CSV matrix, or the matrix of a file of arrays."""
    with open(path, "rb") as file:
        start = file.read(200)
    if start[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
        return _raster(path, "GTiff")
    if re.match(rb"\W*(ncols|nrows|[xy]llc|cellsize)", start, re.IGNORECASE):
        return _raster(path, "AAIGrid")
    if arrays.is_text(path):
        values, found = read_numbers(path), None
    else:
        found = arrays.read_variables(path)
        name = found.choose("fuel" if found.named("fuel") else None, (2,), "the name fuel")
        values = found[name]
        if values.ndim != 2 or values.dtype.kind == "c":
            raise ValueError(f"{name} in {path} must be a real matrix, not of shape {values.shape}")
    values = np.where(checks.missing_marks(values := values.astype(float)), np.nan, values)
    if found is not None and found.named("x") and found.named("y"):
        x, y = (found.numbers(found.choose(axis, (1,), "a name of its own"), 1) for axis in "xy")
        return _with_axes(path, values, x, y)
    return Map(values[::-1].T)


def _classes(table: Any) -> dict[float, float]:
    if isinstance(table, str | os.PathLike):
        wanted = {"code": Column({"-": 1.0}), "share": Column({"-": 1.0, "%": 0.01}, 1.0)}
        found, lines, _ = read_columns(table, wanted, marks=False)
        pairs = list(zip(found["code"].tolist(), found["share"].tolist(), strict=True))
        for line, (code, share) in zip(lines, pairs, strict=True):
            if np.isnan(code + share) or dict(pairs)[code] != share:
                raise ValueError(f"{table}, line {line}: give each code exactly one share")
        table = dict(pairs)
    if not isinstance(table, Mapping):
        raise ValueError(
            f"classes must be a dictionary such as {{1: 0.9}} or a file, not {table!r}"
        )
    for code, share in table.items():
        if not 0 <= checks.number(f"the share of the code {code!r}", share) <= 1:
            raise ValueError(f"the code {code!r} has the share {share:g}; it must be from 0 to 1")
    return {checks.number("a code", code): float(share) for code, share in table.items()}


def shares(name: str, values: FloatArray, classes: Any) -> FloatArray:
    """Turn a map into shares of fuel, by a table of ``classes`` if given. No data does not burn."""
    known = ~np.isnan(values)
    if not known.any():
        raise ValueError(f"{name} holds no data; check its no-data value")
    if classes is None and values[known].min() >= -1e-3 and values[known].max() <= 1 + 1e-3:
        return np.clip(np.nan_to_num(values), 0, 1)
    table, (codes, index) = (
        {} if classes is None else _classes(classes),
        np.unique(values[known], return_inverse=True),
    )
    if lacking := [code for code in codes.tolist() if code not in table]:
        listed = ", ".join(f"{code:g}" for code in lacking[:40]) + ", …" * (len(lacking) > 40)
        if classes is None and (codes != codes.round()).any():
            raise ValueError(
                f"{name} must be a share from 0 to 1, not from {codes[0]:g} to {codes[-1]:g}"
            )
        raise ValueError(
            f"{name} has the codes {listed}, and no share of fuel for them; give classes, a table "
            "from each code to a share from 0 to 1"
        )
    out = np.zeros(values.shape)
    out[known] = np.array([table[code] for code in codes.tolist()])[index]
    return out
