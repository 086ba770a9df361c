"""Laying fuel on the grid of a plane: one number, an array of the cells, or a map."""

import os
from typing import NamedTuple

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.plane.grid import check_grid, check_sides, pair
from wfmor.plane.resampling import average_fuel
from wfmor.readers import data_arrays, projections
from wfmor.readers.layers import Band
from wfmor.readers.maps import FuelMap, fuel_fractions, read_map
from wfmor.readers.placement import Placement, Window

#: The side of a cell in metres, which resolves a front, and that of the default square.
SPACING = 0.5
SIDE = 500.0
#: A given length agrees with a map's up to this fraction, so that three digits are enough.
SAME_LENGTH = 2e-3
#: The side along y is rounded to whole cells if that moves it by half a cell, with some slack.
ROUNDED_CELLS = 0.51
#: Pixels whose sides differ by more than this fraction suggest that x and y were mixed up.
STRETCHED = 0.05

#: The number of cells and the sides in metres, each along x and y.
CellsAndSides = tuple[tuple[int, int], tuple[float, float]]


class LaidFuel(NamedTuple):
    """The fuel on the cells of a plane, and where they lie. See ``PlaneCase`` for the fields."""

    fuel: FloatArray
    length: tuple[float, float]
    origin: tuple[float, float] = (0.0, 0.0)
    crs: str = ""
    unit: float = 1.0
    #: Whether the fuel came with coordinates.
    is_placed: bool = False

    @property
    def dx(self) -> float:
        return self.length[0] / len(self.fuel)

    def to_map(self, points: FloatArray) -> FloatArray:
        """Convert from metres on the plane to the coordinates of its map."""
        return self.origin + points / self.unit

    def from_map(self, points: FloatArray) -> FloatArray:
        return (points - self.origin) * self.unit


def _rounded_grid(cells: object, length: object) -> CellsAndSides:
    """Lay ``cells``, or else the default ones, on a rectangle. Round its side along y to them."""
    side_x, side_y = check_sides(length)
    if cells is None:
        along_x = max(round(side_x / SPACING), 1)
        cells = along_x, round(side_y * along_x / side_x)
    n_x, n_y = pair("cells", cells)
    if n_x > 0 and abs(n_y - side_y * n_x / side_x) <= ROUNDED_CELLS:
        side_y = n_y * side_x / n_x
    return check_grid(cells, (side_x, side_y))


def _free_grid(cells: object, length: object) -> CellsAndSides:
    """Complete the grid of a plane whose fuel does not say how large it is."""
    if cells is None:
        return _rounded_grid(None, (SIDE, SIDE) if length is None else length)
    if length is None:
        length = SPACING * np.array(pair("cells", cells))
    return check_grid(cells, length)


def _metres_per_unit(name: str, placement: Placement) -> float:
    if placement.unit is None:
        raise ValueError(
            f"{name} is in degrees (its pixels measure {placement.pixel[0]:.3g}); use "
            "wfmor.landscape, or project it to metres, for example to its UTM zone with gdalwarp"
        )
    return placement.unit


def _map_grid(name: str, placement: Placement, cells: object, length: object) -> CellsAndSides:
    """Complete the grid of a plane that covers a map with coordinates."""
    extent = np.multiply(placement.pixel, placement.shape) * _metres_per_unit(name, placement)
    if length is not None and not np.allclose(pair("length", length), extent, rtol=SAME_LENGTH):
        raise ValueError(f"the fuel map measures {extent[0]:g} × {extent[1]:g} m; leave length out")
    return _rounded_grid(cells, extent)


def _check_scale(name: str, placement: Placement, unit: float) -> None:
    """Warn of a projection that stretches the ground, since a plane takes it at its word."""
    try:
        metres = projections.survey(placement, placement.middle).metres
    except ValueError as error:
        checks.warn(f"the scale of {name} cannot be checked: {error}")
        return
    scales = np.divide(metres, unit)
    if np.abs(scales - 1).max() > projections.TRUE_TO_SCALE:
        checks.warn(
            f"the projection of {name} stretches distances: a metre on the map is {scales[0]:.3g} "
            f"m on the ground along x, and {scales[1]:.3g} m along y; use wfmor.landscape, which "
            "corrects for that, or project the map to its UTM zone"
        )


def _lay_placed_map(
    fuel: FloatArray, name: str, placement: Placement, grid: CellsAndSides
) -> LaidFuel:
    shape, sides = grid
    unit = _metres_per_unit(name, placement)
    _check_scale(name, placement, unit)
    cell = sides[0] / shape[0] / unit  # in the map's unit
    ratios = cell / placement.pixel[0], cell / placement.pixel[1]
    origin = placement.corner[0] + cell / 2, placement.corner[1] + cell / 2
    on_cells = average_fuel(fuel, shape, ratios)
    return LaidFuel(on_cells, sides, origin, placement.crs, unit, is_placed=True)


def _lay_picture(fuel: FloatArray, name: str, cells: object, length: object) -> LaidFuel:
    """Stretch the matrix of a file without coordinates over the plane."""
    if length is None:
        raise ValueError("the fuel map does not say how large it is; give its length along x and y")
    shape, sides = _free_grid(cells, length)
    columns, rows = fuel.shape
    aspect = (sides[0] / columns) / (sides[1] / rows)
    if abs(aspect - 1) > STRETCHED:
        checks.warn(
            f"{name} has {columns} columns and {rows} rows, so on {sides[0]:g} × {sides[1]:g} m "
            "it is stretched; its first row is taken as north, and its columns as x"
        )
    return LaidFuel(average_fuel(fuel, shape, (columns / shape[0], rows / shape[1])), sides)


def _lay_array(fuel: FloatArray, cells: object, length: object) -> LaidFuel:
    """Take an array without coordinates as the fuel of each cell."""
    shape, sides = _free_grid(fuel.shape if cells is None else cells, length)
    if fuel.shape != shape:
        raise ValueError(f"fuel has the shape {fuel.shape}, but the grid (n_x, n_y) is {shape}")
    return LaidFuel(fuel, sides)


def _lay_number(fuel: object, classes: object, cells: object, length: object) -> LaidFuel:
    fraction = checks.array("fuel", fuel, 0)
    if classes is not None:
        fraction = fuel_fractions(FuelMap(fraction.reshape(1, 1), None, "fuel"), classes)
    shape, sides = _free_grid(cells, length)
    return LaidFuel(np.broadcast_to(fraction, shape), sides)


def lay_fuel(fuel: object, classes: object, band: Band, cells: object, length: object) -> LaidFuel:
    """Complete the grid of a plane, and lay the fuel on it. No data does not burn."""
    is_file = isinstance(fuel, str | os.PathLike)
    is_number = not is_file and (np.isscalar(fuel) or getattr(fuel, "ndim", None) == 0)
    if is_number:
        if band is not None:
            raise ValueError(f"band {band!r} needs a fuel map, but fuel is one number")
        return _lay_number(fuel, classes, cells, length)
    name = str(fuel) if is_file else "fuel"

    def grid_on(placement: Placement) -> CellsAndSides:
        # Like any array that comes with a length, a DataArray then holds the cells themselves.
        holds_cells = not is_file and cells is None and length is not None
        return _map_grid(name, placement, placement.shape if holds_cells else cells, length)

    def whole_map(placement: Placement) -> Window:
        grid_on(placement)  # which refuses a map that is too large before it is read
        return slice(0, placement.shape[0]), slice(0, placement.shape[1])

    fuel_map = read_map(fuel, band, whole_map, classes)
    fractions = np.nan_to_num(fuel_fractions(fuel_map, classes), copy=False)
    if fuel_map.placement is not None:
        return _lay_placed_map(fractions, name, fuel_map.placement, grid_on(fuel_map.placement))
    if is_file:
        return _lay_picture(fractions, name, cells, length)
    return _lay_array(fractions, cells, length)


def _oriented_heat(temperature: object, fuel: object) -> tuple[FloatArray, Placement | None]:
    """Return a temperature as an array (n_x, n_y), and where it lies if it has coordinates."""
    if not data_arrays.is_data_array(temperature):
        return checks.array("temperature", temperature, 2), None
    layer = data_arrays.open_data_array("temperature", temperature, None)
    heat = checks.array("temperature", layer.read(layer.whole), 2)
    is_turned = not np.array_equal(heat, temperature.squeeze())
    if is_turned and isinstance(fuel, np.ndarray) and fuel.ndim == 2:
        checks.warn(
            "temperature is oriented by its coordinates, but fuel has none, and is taken as "
            "(n_x, n_y) towards east and north; give it as a DataArray too"
        )
    return heat, layer.placement


def _check_same_place(placement: Placement, ground: LaidFuel) -> None:
    """Refuse a temperature that lies neither on the fuel map, nor on the plane's own metres."""
    corners = np.array([placement.corner, placement.far_corner])
    expected = np.array([(0, 0), ground.length]) - ground.dx / 2
    misses = [np.abs(found - expected).max() for found in (corners, ground.from_map(corners))]
    if min(misses) > ground.dx:
        raise ValueError(
            f"temperature has {placement.describe()}, which is not where the fuel map lies; "
            "give both for the same area, in the same coordinates"
        )


def lay_state(
    temperature: object, fuel: object, classes: object, band: Band, length: object
) -> tuple[FloatArray, LaidFuel]:
    """Return a temperature as an array (n_x, n_y), and lay the fuel on its cells."""
    heat, placement = _oriented_heat(temperature, fuel)
    ground = lay_fuel(fuel, classes, band, heat.shape, length)
    if length is None and not ground.is_placed:
        raise ValueError("a plane needs its length: a pair of metres, along x and along y")
    if placement is not None and ground.is_placed:
        _check_same_place(placement, ground)
    return heat, ground
