"""The grid of a plane: a rectangle of square cells."""

from typing import Any

from wfmor import checks
from wfmor.models.case import MIN_CELLS

MAX_CELLS = 50_000_000


def pair(name: str, value: Any) -> tuple[float, float]:
    """Two numbers, along x and along y."""
    values = checks.array(name, value, 0, 1)
    if values.shape != (2,):
        raise ValueError(f"on a plane, {name} must be a pair (along x, along y), not {value!r}")
    return float(values[0]), float(values[1])


def check_grid(cells: Any, length: Any) -> tuple[tuple[int, int], tuple[float, float]]:
    """Return the cells and the sides of a rectangle of square cells that is not too large."""
    pair("cells", cells)
    n, m = (checks.count("cells", count, MIN_CELLS) for count in cells)
    a, b = (checks.number("length", side, positive=True) for side in pair("length", length))
    if n * m > MAX_CELLS:
        raise ValueError(
            f"{n} × {m} cells are past the limit of {MAX_CELLS:,}; use a smaller area or larger "
            "cells"
        )
    if abs(a / n - b / m) > 1e-6 * a / n:
        raise ValueError(
            f"cells must be square, but {n} × {m} of them on {a:g} × {b:g} m measure {a / n:.6g} × "
            f"{b / m:.6g} m; for example, use {round(b * n / a)} cells on "
            f"{round(b * n / a) * a / n:g} m along y"
        )
    return (n, m), (a, b)
