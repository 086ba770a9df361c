"""What the names of an array's dimensions say of its axes, as in xarray or a netCDF file."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

#: What a dimension holds, by the first word of its name.
MEANINGS = {
    "x": ("x", "position", "pos", "distance", "dist", "coordinate", "location", "space"),
    "time": ("t", "time", "times", "elapsed", "step", "steps", "snapshot", "snapshots"),
    "fields": ("field", "fields", "variable", "variables", "component", "components", "species"),
    "runs": ("run", "runs", "member", "members", "sample", "samples", "case", "realization"),
    "plane": ("y", "z", "lat", "latitude", "lon", "longitude"),
}


def meaning_of(dim: str) -> str:
    """Return the key of ``MEANINGS`` for a name such as ``Time (s)``, or else nothing."""
    word = re.split(r"[\W_]", dim.lower())[0]
    return next((meaning for meaning, words in MEANINGS.items() if word in words), "")


def dims_of(array: object) -> tuple[str, ...]:
    """The names of a DataArray's dimensions. A plain array has none."""
    dims = getattr(array, "dims", ())
    return tuple(map(str, dims)) if isinstance(dims, tuple) else ()


def _only_axis(dims: Sequence[str], meaning: str) -> int | None:
    axes = [axis for axis, dim in enumerate(dims) if meaning_of(dim) == meaning]
    return axes[0] if len(axes) == 1 else None


def axis_order(dims: Sequence[str], grid_dim: str = "") -> list[int] | None:
    """Order the axes as (fields, x, time), or return ``None`` if their names tell nothing.

    ``grid_dim`` is the dimension of the grid, if that is known. Unknown axes keep their order.
    """
    n_axes = len(dims)
    time = _only_axis(dims, "time")
    x = _only_axis(dims, "x")
    if grid_dim in dims and meaning_of(grid_dim) != "time":
        x = dims.index(grid_dim)
    stacks = [axis for axis, dim in enumerate(dims) if meaning_of(dim) in ("fields", "runs")]
    places = {time: n_axes - 1, x: n_axes - 2}
    if n_axes == 3 and len(stacks) == 1 and stacks[0] != x:
        places[stacks[0]] = 0
    known = {place: axis for axis, place in places.items() if axis is not None}
    if not known or n_axes < 2:
        return None
    others = (axis for axis in range(n_axes) if axis not in known.values())
    return [known[place] if place in known else next(others) for place in range(n_axes)]


def _grid_dim(snapshots: object, x: ArrayLike) -> str:
    """The dimension that the grid ``x`` is labelled with, or whose coordinates it equals."""
    labels = dims_of(x)
    if len(labels) == 1 and not labels[0].startswith("dim_"):  # xarray's name for no name
        return labels[0]
    coordinates = getattr(snapshots, "coords", {})
    dims = [dim for dim in dims_of(snapshots) if dim in coordinates]
    equal = [dim for dim in dims if np.array_equal(coordinates[dim], x)]
    return equal[0] if len(equal) == 1 else ""


def in_labelled_order(snapshots: ArrayLike, x: ArrayLike) -> ArrayLike:
    """Transpose a DataArray to (fields, x, time). Any other array stays as it is."""
    dims = dims_of(snapshots)
    if not dims:
        return snapshots
    order = axis_order(dims, _grid_dim(snapshots, x))
    if order is None:
        return snapshots
    own_names = snapshots.dims  # type: ignore[union-attr]
    return snapshots.transpose(*(own_names[axis] for axis in order))  # type: ignore[union-attr]


def stacked_fields(fields: Mapping[str, ArrayLike], x: ArrayLike) -> ArrayLike:
    """Turn a dict or a Dataset of matrices into one array (fields, x, time)."""
    matrices = [np.asanyarray(in_labelled_order(field, x)) for field in fields.values()]
    shapes = [matrix.shape for matrix in matrices]
    if len(set(shapes)) != 1 or len(shapes[0]) != 2:
        raise ValueError(
            f"snapshots holds the shapes {dict(zip(fields, shapes, strict=True))}; give only "
            "fields, each as a matrix of the same shape (x, times)"
        )
    is_masked = any(np.ma.is_masked(matrix) for matrix in matrices)
    return np.ma.stack(matrices) if is_masked else np.stack(matrices)
