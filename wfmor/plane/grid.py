"""The grid of a plane: a rectangle of square cells."""

import numpy as np

from wfmor import checks
from wfmor.models.initial_state import MIN_CELLS

#: A plane keeps whole fields in memory, and each field of so many cells takes 0.4 GB.
MAX_CELLS = 50_000_000
#: The sides of a square cell may differ by this fraction, which is round-off in a typed length.
SQUARE = 1e-6


def pair(name: str, value: object) -> tuple[float, float]:
    """Return ``value`` as two numbers, along x and along y."""
    values = checks.array(name, value, 0, 1)
    if values.shape != (2,):
        raise ValueError(f"on a plane, {name} must be a pair (along x, along y), not {value!r}")
    return float(values[0]), float(values[1])


def check_cells(cells: object) -> tuple[int, int]:
    """Return the number of cells along x and y, which must not be too many."""
    pair("cells", cells)
    n_x, n_y = (checks.count("cells", count, MIN_CELLS) for count in np.array(cells, dtype=object))
    if n_x * n_y > MAX_CELLS:
        raise ValueError(
            f"{n_x} × {n_y} cells are past the limit of {MAX_CELLS:,}; use a smaller area, or "
            "wfmor.landscape, which takes a large fuel map, or the part of it within a radius"
        )
    return n_x, n_y


def check_sides(length: object) -> tuple[float, float]:
    """Return the sides of a rectangle along x and y."""
    side_x, side_y = (
        checks.number("length", side, positive=True) for side in pair("length", length)
    )
    return side_x, side_y


def check_grid(cells: object, length: object) -> tuple[tuple[int, int], tuple[float, float]]:
    """Return the cells and the sides of a rectangle of square cells that is not too large."""
    n_x, n_y = check_cells(cells)
    side_x, side_y = check_sides(length)
    dx = side_x / n_x
    dy = side_y / n_y
    if abs(dx - dy) > SQUARE * dx:
        fitting = round(side_y / dx)
        raise ValueError(
            f"cells must be square, but {n_x} × {n_y} of them on {side_x:g} × {side_y:g} m measure "
            f"{dx:.6g} × {dy:.6g} m; for example, use {fitting} cells on {fitting * dx:g} m along y"
        )
    return (n_x, n_y), (side_x, side_y)
