"""Maps in files of arrays: netCDF, HDF5, NumPy and MATLAB."""

from wfmor import checks
from wfmor.files import PathLike
from wfmor.readers.arrays import Variables, leaf, read_variables
from wfmor.readers.coordinates import Coordinate, is_plain_name, read_system
from wfmor.readers.entries import ArrayEntry
from wfmor.readers.labelled import MapAxes, find_axes, long_axes, oriented_layer, unclear_axes
from wfmor.readers.layers import Band, Layer


def _is_coordinate(name: str, entry: ArrayEntry) -> bool:
    """Whether an array that is attached to no dimension holds coordinates."""
    is_declared = bool(entry.text("axis") or entry.text("standard_name"))
    return is_plain_name(name) or (is_declared and bool(Coordinate(name, entry).direction))


def _choose_variable(variables: Variables, band: Band) -> str:
    """Return the variable that ``band`` names, or else ``fuel``, or else the only map."""
    if isinstance(band, str):
        return variables.choose(band, (2,), "band")
    if variables.named("fuel"):
        return variables.choose("fuel", (2,), "band")
    entries = variables.entries
    helpers = [name for name, entry in entries.items() if _is_coordinate(name, entry)]
    helpers += [entry.text("bounds") for entry in entries.values()]
    matrices = variables.find(lambda name, shape: len(shape) == 2 and name not in helpers)
    return variables.choose(None, (2,) if matrices else (2, 3), "band", *helpers)


def _loose_coordinate(variables: Variables, direction: str) -> Coordinate | None:
    """Find the vector x or y, by that name or by another, in a file that names no dimensions."""
    names = variables.named(direction)
    if not names:
        names = [
            name
            for name, entry in variables.entries.items()
            if _is_coordinate(name, entry)
            and Coordinate(name, entry).direction == direction
            and long_axes(entry)
        ]
    if not names:
        return None
    if len(names) > 1:
        raise ValueError(f"{variables.path} has several candidates for {direction}: {names}")
    if len(variables.shapes[names[0]]) != 1:
        raise ValueError(
            f"{variables.label(names[0])} has the shape {variables.shapes[names[0]]}; save the "
            "coordinates of a map as two vectors, x and y"
        )
    return Coordinate(names[0], variables.entries[names[0]])


def _loose_axes(variables: Variables, name: str) -> MapAxes:
    """Match a matrix with the file's vectors. Its rows run along y, unless only x fits them."""
    shape = variables.shapes[name]
    if len(shape) != 2:
        raise ValueError(f"{variables.label(name)} must be a real matrix, not of shape {shape}")
    rows, columns = long_axes(variables.entries[name])
    x = _loose_coordinate(variables, "x")
    y = _loose_coordinate(variables, "y")
    if x is None and y is not None:
        checks.warn(
            f"{variables.path} has {y.name} but no x, so the first row of its map is taken as "
            "north, whatever that vector says; save both"
        )
    if x is None or y is None:
        return MapAxes(x_axis=columns, y_axis=rows)
    (n_x,) = variables.shapes[x.name]
    (n_y,) = variables.shapes[y.name]
    if shape not in ((n_y, n_x), (n_x, n_y)):
        raise ValueError(
            f"the map in {variables.path} has the shape {shape}, but {leaf(x.name)} and "
            f"{leaf(y.name)} {n_x, n_y}"
        )
    if n_x == n_y:
        checks.warn(
            f"the map in {variables.path} is square, so its rows are taken to run along y; "
            "check that"
        )
    if shape == (n_y, n_x):
        return MapAxes(columns, rows, x, y)
    return MapAxes(rows, columns, x, y)


def _named_axes(variables: Variables, name: str, crs: str) -> MapAxes:
    """Find the axes of an array whose dimensions have names, as in netCDF."""
    entry = variables.entries[name]
    axes = find_axes(entry, variables.entries, crs)
    if axes and (axes.x or axes.y):
        return axes
    has_own_vectors = any(entry.dims[axis] in variables for axis in long_axes(entry))
    if has_own_vectors:
        raise unclear_axes(variables.label(name), entry)
    listed = entry.text("coordinates").split()
    if any(len(variables.shapes.get(other, ())) > 1 for other in listed):
        raise ValueError(
            f"{variables.label(name)} has matrices as its coordinates ({', '.join(listed)}); warp "
            "it onto an even grid, for example with gdalwarp"
        )
    loose = _loose_axes(variables, name)
    if axes and axes.x_axis != loose.x_axis:
        raise ValueError(
            f"{variables.label(name)} has the dimensions {entry.dims}, but no coordinates to "
            "tell where north is; add those"
        )
    return loose


def open_array_file(path: PathLike, band: Band) -> Layer:
    """Open the map in a file of arrays. ``band`` names a variable, or numbers a layer of one."""
    variables = read_variables(path)
    name = _choose_variable(variables, band)
    entry = variables.entries[name]
    label = variables.label(name)
    crs = read_system(label, entry.grid_mapping)
    axes = _named_axes(variables, name, crs) if entry.dims else _loose_axes(variables, name)
    return oriented_layer(label, entry, axes, crs, None if isinstance(band, str) else band)
