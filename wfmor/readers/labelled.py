"""Orienting an array by its labels: the names of its dimensions, and its coordinates."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray, IndexArray
from wfmor.readers import no_data
from wfmor.readers.coordinates import Coordinate, direction_of_name, place
from wfmor.readers.entries import ArrayEntry
from wfmor.readers.layers import Band, Layer, band_index
from wfmor.readers.placement import Placement, Window
from wfmor.readers.projections import unit_of


class MapAxes(NamedTuple):
    """Which axes of an array run along x and y, and their coordinates if they have any."""

    x_axis: int
    y_axis: int
    x: Coordinate | None = None
    y: Coordinate | None = None


def long_axes(entry: ArrayEntry) -> list[int]:
    """Return the axes that have more than one entry."""
    return [axis for axis, count in enumerate(entry.shape) if count > 1]


def _is_index(coordinate: Coordinate) -> bool:
    """Whether a coordinate only numbers the pixels."""
    values = coordinate.entry.read().ravel()
    return not coordinate.units and np.array_equal(values, np.arange(len(values)))


def _best_coordinate(
    dim: str, others: Mapping[str, ArrayEntry], in_degrees: bool
) -> Coordinate | None:
    """Choose among the vectors along a dimension. ``in_degrees`` is the kind that is expected."""
    along = [Coordinate(name, entry) for name, entry in others.items() if entry.dims == (dim,)]
    telling = [coordinate for coordinate in along if coordinate.direction]
    if not telling:
        # The dimension's name may tell the direction of its only coordinate.
        return along[0] if len(along) == 1 and direction_of_name(dim) else None

    def faults(coordinate: Coordinate) -> tuple[bool, bool, bool]:
        is_other_kind = coordinate.is_in_degrees != in_degrees
        return _is_index(coordinate), is_other_kind, coordinate.name != dim

    return min(telling, key=faults)


def find_axes(entry: ArrayEntry, others: Mapping[str, ArrayEntry], crs: str) -> MapAxes | None:
    """Tell x from y among an array's named dimensions, whose coordinates are among ``others``."""
    in_degrees = bool(crs) and unit_of(crs) is None
    found: dict[str, list[tuple[int, Coordinate | None]]] = {"x": [], "y": [], "": []}
    for axis in long_axes(entry):
        dim = entry.dims[axis]
        coordinate = _best_coordinate(dim, others, in_degrees)
        direction = coordinate.direction if coordinate else ""
        found[direction or direction_of_name(dim)].append((axis, coordinate))
    if len(found["x"]) != 1 or len(found["y"]) != 1:
        return None
    x_axis, x = found["x"][0]
    y_axis, y = found["y"][0]
    return MapAxes(x_axis, y_axis, x, y)


def unclear_axes(name: str, entry: ArrayEntry) -> ValueError:
    return ValueError(
        f"{name} has the dimensions {entry.dims} of shape {entry.shape}, and nothing tells which "
        "is x and which is y; name two of them so, and give each its coordinates"
    )


def _band_part(
    name: str, entry: ArrayEntry, axes: MapAxes, band: Band, descriptions: Sequence[str]
) -> list[slice]:
    """Return a slice for each axis, which picks the band if there is a third long axis."""
    part = [slice(None)] * len(entry.shape)
    further = [axis for axis in long_axes(entry) if axis not in (axes.x_axis, axes.y_axis)]
    if len(further) > 1:
        raise ValueError(f"{name} has the shape {entry.shape}; select one map of it")
    count = entry.shape[further[0]] if further else 1
    if len(descriptions) != count:
        descriptions = [""] * count
    index = band_index(name, band, descriptions)
    if further:
        part[further[0]] = slice(index, index + 1)
    return part


def _read_window(
    name: str,
    entry: ArrayEntry,
    part: list[slice],
    orders: dict[int, IndexArray],
    window: Window,
) -> FloatArray:
    """Read a window. ``orders`` has the stored index of each pixel, for x's axis and then y's."""
    part = part.copy()
    picks = []
    for (axis, order), wanted in zip(orders.items(), window, strict=True):
        indices = order[wanted]
        part[axis] = slice(int(indices.min()), int(indices.max()) + 1)
        picks.append(indices - indices.min())
    block = entry.read_packed(tuple(part))
    if block.dtype.kind not in "fiub":
        raise ValueError(f"{name} must be a real matrix, not of {block.dtype} values")
    block = np.moveaxis(block, list(orders), [0, 1])
    matrix = block.reshape(block.shape[:2])[np.ix_(*picks)]
    return no_data.unpack(matrix.astype(float, copy=False), *entry.packing)


def oriented_layer(
    name: str,
    entry: ArrayEntry,
    axes: MapAxes,
    crs: str,
    band: Band,
    descriptions: Sequence[str] = (),
) -> Layer:
    """Open an array as a map. ``descriptions`` are those of its bands.

    Without coordinates, an array (x, y) runs north, and one (y, x) south, as a picture does.
    """
    part = _band_part(name, entry, axes, band, descriptions)
    shape = entry.shape[axes.x_axis], entry.shape[axes.y_axis]
    placement: Placement | None = None
    if axes.x and axes.y:
        placement, x_order, y_order = place(name, axes.x, axes.y, crs)
    elif axes.x or axes.y:
        raise ValueError(f"{name} has coordinates along only one of x and y; give it both")
    else:
        checks.check_size(name, shape[0] * shape[1], "cut out the part that you need")
        x_order = np.arange(shape[0])
        y_order = np.arange(shape[1])
        if axes.y_axis < axes.x_axis:
            y_order = y_order[::-1]
    orders = {axes.x_axis: x_order, axes.y_axis: y_order}
    return Layer(shape, placement, partial(_read_window, name, entry, part, orders))
