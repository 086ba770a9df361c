"""Laying a fuel map and sparks on the grid of a plane."""

import os
from typing import Any

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.plane.grid import check_grid, pair
from wfmor.readers.maps import Map, read_map, shares

#: The side of a cell in metres, and of the square, unless they are given.
SPACING, SIDE = 0.5, 500.0


def _average(values: FloatArray, count: int, ratio: float) -> FloatArray:
    """Average the rows over ``count`` cells that are each ``ratio`` rows wide."""
    if count == len(values) and abs(ratio - 1) < 1e-9:
        return values
    edges = np.minimum(np.arange(count + 1) * ratio, len(values))
    rows = np.minimum(edges.astype(int), len(values) - 1)
    sums = (np.cumsum(values, axis=0) - values)[rows] + (edges - rows)[:, None] * values[rows]
    return np.clip(np.diff(sums, axis=0) / np.diff(edges)[:, None], 0, 1).round(9)


def _grid(
    cells: Any, length: Any, source: Map | None
) -> tuple[tuple[int, int], tuple[float, float]]:
    """Complete the cells and the sides. A map's side along y is rounded to whole cells."""
    if source is not None and source.extent:
        if length is not None and not np.allclose(pair("length", length), source.extent, rtol=2e-3):
            raise ValueError(
                f"the fuel map measures {source.extent[0]:g} × {source.extent[1]:g} m; leave "
                "length out"
            )
        length = source.extent
    elif length is None:
        if source is not None:
            raise ValueError(
                "the fuel map does not say how large it is; give its length along x and y"
            )
        length = (SIDE, SIDE) if cells is None else SPACING * np.array(pair("cells", cells))
    a, b = (checks.number("length", side, positive=True) for side in pair("length", length))
    if cells is None:
        cells = max(round(a / SPACING), 1), round(b * max(round(a / SPACING), 1) / a)
    elif source is None or not source.extent:
        return check_grid(cells, (a, b))
    n, m = pair("cells", cells)
    return check_grid(cells, (a, m * a / n if abs(m * a / n - b) <= 0.51 * a / n else b))


def lay_fuel(fuel: Any, classes: Any, cells: Any, length: Any) -> tuple[FloatArray, dict[str, Any]]:
    """Return the fuel (n_x, n_y), and the case's ``length`` and place on the map."""
    source = read_map(fuel) if isinstance(fuel, str | os.PathLike) else None
    if source is None:
        values = checks.array("fuel", np.ma.filled(fuel, 0), 0, 2)
        if classes is not None or values.ndim and values.max() > 1 + 1e-3:
            values = shares("fuel", np.atleast_2d(values), classes)
        shape, sides = _grid(values.shape if cells is None and values.ndim else cells, length, None)
        if values.ndim and values.shape != shape:
            raise ValueError(
                f"fuel has the shape {values.shape}, but the grid (n_x, n_y) is {shape}"
            )
        return np.broadcast_to(values, shape), {"length": sides}
    shape, sides = _grid(cells, length, source)
    values, extent, dx = (
        shares(str(fuel), source.values, classes),
        source.extent or sides,
        sides[0] / shape[0],
    )
    pixels = [side / count for side, count in zip(extent, values.shape, strict=True)]
    if not source.extent and abs(pixels[0] / pixels[1] - 1) > 0.05:
        checks.warn(
            f"{fuel} has {values.shape[0]} columns and {values.shape[1]} rows, so on {sides[0]:g} "
            "× "
            f"{sides[1]:g} m it is stretched; its first row is taken as north, and its columns as x"
        )
    values = _average(_average(values, shape[0], dx / pixels[0]).T, shape[1], dx / pixels[1]).T
    origin = tuple(corner + dx / 2 / source.unit for corner in source.corner or (-dx / 2,) * 2)
    return values, {"length": sides, "origin": origin, "crs": source.crs, "unit": source.unit}


def _local(name: str, points: Any, place: dict[str, Any]) -> FloatArray:
    """Points (k, 2) in metres. Those that lie only on the map in its own coordinates are moved."""
    given = np.atleast_2d(checks.array(name, points, 0, 1, 2))
    if given.shape[1] != 2:
        raise ValueError(
            f"on a plane, {name} must be a pair (x, y) or a list of pairs, not {points!r}"
        )
    for option in (given, (given - place.get("origin", 0)) * place.get("unit", 1)):
        if np.all((option >= 0) & (option <= place["length"])):
            return option
    raise ValueError(
        f"{name} {given.tolist()} does not lie on the {place['length'][0]:g} × "
        f"{place['length'][1]:g} m; count metres east and north from the south-western corner, or "
        "use the fuel map's coordinates"
    )


def sparks(
    shape: tuple[int, ...], place: dict[str, Any], center: Any, line: Any, peak: float, width: float
) -> FloatArray:
    """``peak`` exp(-d² / 2 ``width``²), where d is the distance to the nearest point or line."""
    sides, dx = np.array(place["length"]), place["length"][0] / shape[0]
    if width < dx / 2:
        raise ValueError(f"width {width:g} is under half a cell of {dx:g}; use more cells")
    center = sides / 2 if center is None and line is None else center
    pieces = [(p, p) for p in _local("center", center, place)] if center is not None else []
    if line is not None:
        if len(points := _local("line", line, place)) < 2:
            raise ValueError(f"a line needs two points or more, not {line!r}")
        pieces += zip(points[:-1], points[1:], strict=True)
    heat = np.zeros(shape)
    for a, b in pieces:
        low, high = np.minimum(a, b), np.maximum(a, b)
        if np.any(low < 3 * width) or np.any(high > sides - 3 * width):
            raise ValueError(
                f"an ignition of width {width:g} at {low.tolist()} does not fit on {sides[0]:g} × "
                f"{sides[1]:g} m; keep it three widths from each edge"
            )
        box = [
            slice(max(int(p / dx), 0), int(q / dx) + 1)
            for p, q in zip(low - 9 * width, high + 9 * width, strict=True)
        ]
        x, y = (
            dx * np.arange(shape[0])[box[0], None] - a[0],
            dx * np.arange(shape[1])[box[1]] - a[1],
        )
        (u, v), part = b - a, heat[tuple(box)]
        along = np.clip((x * u + y * v) / max(u * u + v * v, 1e-300), 0, 1)
        squares = (x - along * u) ** 2 + (y - along * v) ** 2
        np.maximum(part, peak * np.exp(-0.5 * squares / width**2), out=part)
    return heat
