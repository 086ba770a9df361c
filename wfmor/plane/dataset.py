"""Laying a run's dataset on its map, by the CF conventions that GDAL and rioxarray follow."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from wfmor import checks, files
from wfmor.files import PathLike
from wfmor.readers.placement import Placement

if TYPE_CHECKING:
    import xarray

#: The variable that holds the coordinate system has this name, as in rioxarray.
GRID_MAPPING = "spatial_ref"
#: The names of the usual units of maps, by their length in metres.
UNIT_NAMES = {1.0: "m", 1000.0: "km", 0.3048: "ft", 1200 / 3937: "US_survey_foot"}
#: The two kinds of foot differ by 2e-6, so a unit must match more closely than that.
SAME_UNIT = 1e-9
#: The ending of a netCDF file.
ENDINGS = (".nc", ".cdf", ".netcdf")


def _unit_name(metres: float) -> str:
    for length, name in UNIT_NAMES.items():
        if math.isclose(metres, length, rel_tol=SAME_UNIT):
            return name
    return f"{metres:.15g} m"


def _axis_attributes(placement: Placement) -> tuple[dict[str, str], dict[str, str]]:
    """What tells a reader that x and y are the axes of a map."""
    if placement.unit is None:
        along_x = {"axis": "X", "standard_name": "longitude", "units": "degrees_east"}
        along_y = {"axis": "Y", "standard_name": "latitude", "units": "degrees_north"}
    else:
        unit = _unit_name(placement.unit)
        along_x = {"axis": "X", "standard_name": "projection_x_coordinate", "units": unit}
        along_y = {"axis": "Y", "standard_name": "projection_y_coordinate", "units": unit}
    return along_x, along_y


def place_dataset(dataset: xarray.Dataset, placement: Placement) -> xarray.Dataset:
    """Return the ``dataset`` with the map's coordinates, and with the dimensions (t, y, x)."""
    along_x, along_y = _axis_attributes(placement)
    placed = dataset.transpose("t", "y", "x")
    placed = placed.assign_coords(x=("x", placement.x, along_x), y=("y", placement.y, along_y))
    if placed.sizes["t"] == 0:
        placed = placed.drop_dims("t")
    for axis in placed.sizes:
        placed[axis].encoding["_FillValue"] = None  # an axis has no missing values
    if not placement.crs:
        return placed

    system = {"crs_wkt": placement.crs, "spatial_ref": placement.crs}  # CF's name, and GDAL's
    placed = placed.assign_coords({GRID_MAPPING: ((), 0, system)})
    for variable in placed.data_vars.values():
        if "x" in variable.dims:
            variable.attrs["grid_mapping"] = GRID_MAPPING
    return placed


def check_dataset(path: PathLike) -> None:
    """Refuse a path to which no dataset can be written, before the work that would fill it."""
    if files.check_target(path).suffix.lower() not in ENDINGS:
        raise ValueError(f"{path} would hold netCDF; end it in .nc")
    checks.extra("xarray", "xarray", "a dataset")


def write_dataset(path: PathLike, dataset: xarray.Dataset) -> None:
    """Write a netCDF file atomically, and remove what a GIS has noted about the old one."""
    check_dataset(path)
    with files.atomic(path) as temporary:
        try:
            dataset.to_netcdf(temporary, engine="scipy")
        except UnicodeEncodeError as error:
            raise ValueError(
                f"netCDF's classic format cannot hold the name {error.object!r}; spell it in "
                "Latin letters, or save the run as .npz"
            ) from None
    for stale in files.side_files(path):
        stale.unlink(missing_ok=True)
