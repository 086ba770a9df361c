"""The result of a solve on a plane or a landscape."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from wfmor import checks
from wfmor.checks import FloatArray, IndexArray
from wfmor.files import PathLike
from wfmor.models.accuracy import area_error
from wfmor.models.terms import Parameters
from wfmor.models.trajectory import NO_FIELDS, Trajectory, Variable
from wfmor.plane import places
from wfmor.plane.dataset import place_dataset
from wfmor.plane.geotiff import write_geotiff
from wfmor.plane.outlines import Polygon, burnt_polygons
from wfmor.plane.perimeter_file import Perimeter, write_perimeters
from wfmor.plane.protocol import MapCase
from wfmor.plane.solver import Patch

if TYPE_CHECKING:
    import xarray

#: The index of the temperature among a fire's fields. The other is the fuel.
TEMPERATURE = 0


def time_in_run(time: float | None, duration: float) -> float:
    """Check a time at which a result is wanted. ``None`` means the end."""
    if time is None:
        return float(duration)
    time = checks.number("time", time)
    if not 0 <= time <= duration:
        raise ValueError(f"the time {time:g} is outside the run; choose from 0 to {duration:g}")
    return time


class PlaneTrajectory(Trajectory, kind="plane-trajectory"):
    """A fire on a plane or a landscape.

    ``temperature`` and ``fuel`` are (n_x, n_y, n_t) arrays, put together when first read. ``x``,
    ``y`` and ``t`` are their axes. ``arrival`` (n_x, n_y) is when half of a cell's fuel has burnt,
    or else NaN. ``duration`` is the time up to which that is known.

    On a plane, ``x`` and ``y`` are metres from the first cell. On a landscape, the cells are the
    map's pixels, ``x`` and ``y`` are the map's own coordinates, and only ``arrival`` is kept.

    Examples
    --------
    >>> import wfmor
    >>> run = wfmor.ignition(length=(120, 100), duration=60).solve()
    >>> run.temperature.shape, run.arrival.shape
    ((240, 200, 21), (240, 200))
    """

    _saved = ("case", "parameters", "t", "arrival", "duration", "patches")
    case: MapCase  # type: ignore[assignment]

    def __init__(
        self,
        case: MapCase,
        parameters: Parameters,
        t: FloatArray,
        arrival: FloatArray,
        duration: float,
        patches: Sequence[Patch] | None = None,
    ) -> None:
        self.case = case
        self.parameters = parameters
        self.t = t
        self.recipe = None
        self.duration = duration
        self._arrival = arrival
        self._whole: dict[int, FloatArray] = {}  # the fields that have been put together
        if patches is not None:
            self.patches = patches

    def __repr__(self) -> str:
        return (
            f"<Trajectory of {self.case.name!r} at {checks.describe(self.parameters)}: "
            f"{self.burnt_area():.6g} m² burnt by t = {self.duration:g}, {len(self.t)} outputs>"
        )

    @cached_property
    def patches(self) -> Sequence[Patch]:
        """The fields at each output time, where the fire has changed them.

        The full model gives them at once. A trained front computes them when they are first read.
        """
        raise NotImplementedError

    @property
    def y(self) -> FloatArray:
        return self.case.y

    @property
    def fronts(self) -> FloatArray:  # type: ignore[override]
        raise AttributeError  # Python then asks ``__getattr__``, which says why

    def __getattr__(self, name: str) -> FloatArray:
        if name == "fronts":
            raise AttributeError("a plane has no list of fronts; use perimeter(time) or arrival")
        return super().__getattr__(name)

    def burnt_area(self, time: float | None = None) -> float:
        """The area in m² that the fire has reached by a time, or by the end.

        Examples
        --------
        >>> import wfmor
        >>> run = wfmor.ignition(length=(120, 100), duration=60).solve()
        >>> run.burnt_area(30) < run.burnt_area()
        True
        """
        n_burnt = np.count_nonzero(self.arrival <= time_in_run(time, self.duration))
        return float(n_burnt * math.prod(self.case.sides))

    def _polygons(self, time: float, on_map: bool) -> list[Polygon]:
        grid = places.grid_of(self.case, on_map)
        polygons = []
        for polygon in burnt_polygons(self.arrival, self.case.fuel, time, self.duration):
            polygons.append([places.from_cells(grid, ring) for ring in polygon])
        return polygons

    def perimeter(self, time: float | None = None, *, on_map: bool = False) -> list[FloatArray]:
        """The outlines of what has burnt by any time: closed (k, 2) polygons, the longest first.

        They are in the coordinates of ``x`` and ``y``, or ``on_map`` in those of the fuel map.
        They run anticlockwise. Unburnt islands have outlines too, which run clockwise.

        Examples
        --------
        >>> import wfmor
        >>> run = wfmor.ignition(length=(120, 100), duration=60).solve()
        >>> (ring,) = run.perimeter(45)
        >>> ring.mean(axis=0).round()
        array([60., 50.])
        """
        polygons = self._polygons(time_in_run(time, self.duration), on_map)
        rings = [ring for polygon in polygons for ring in polygon]
        return sorted(rings, key=len, reverse=True)

    def arrival_at(
        self,
        points: ArrayLike | None = None,
        *,
        on_map: bool = False,
        lonlat: ArrayLike | None = None,
    ) -> FloatArray:
        """The ``arrival`` in the cell under each point: NaN where the fire has not come.

        Parameters
        ----------
        points : a pair, or a list of pairs, in the coordinates of ``x`` and ``y``.
        on_map : whether they are in the coordinates of the fuel map instead.
        lonlat : in place of ``points``, their longitudes and latitudes.

        Examples
        --------
        >>> import wfmor
        >>> run = wfmor.ignition(length=(120, 100), duration=60).solve()
        >>> run.arrival_at([(75, 50), (110, 50)]) < 60
        array([ True, False])
        """
        if (points is None) == (lonlat is None):
            raise ValueError("give either points or lonlat, such as arrival_at([(x, y)])")
        is_lonlat = lonlat is not None
        if is_lonlat:
            pairs = places.as_pairs("lonlat", lonlat)
        else:
            pairs = places.as_pairs("points", points)
        grid = places.grid_of(self.case, is_lonlat or on_map)
        cells = places.cells_under(grid, np.atleast_2d(pairs), is_lonlat)
        arrivals = self.arrival[cells[:, 0], cells[:, 1]]
        return arrivals[0] if pairs.ndim == 1 else arrivals

    def save_arrival(self, path: PathLike) -> None:
        """Write ``arrival`` as a GeoTIFF that lies on the case's fuel map.

        It needs the extra ``maps``.

        Examples
        --------
        >>> import wfmor
        >>> wfmor.ignition(length=(120, 100), duration=60).solve().save_arrival("arrival.tif")
        """
        write_geotiff(path, self.case.placement, self.arrival, "arrival time (s)")

    def save_perimeters(self, path: PathLike, times: ArrayLike | None = None) -> None:
        """Write what has burnt by each of the ``times``, or by the end, as GeoJSON.

        Each time is one feature, with the properties ``time`` in s and ``area`` in m². GeoJSON is
        in longitude and latitude, so the fuel map must name its coordinate system. It needs the
        extra ``maps``.

        Examples
        --------
        >>> import numpy as np
        >>> import rasterio
        >>> import wfmor
        >>> pixels = rasterio.Affine(10, 0, 410_000, 0, -10, 4_100_000)
        >>> with rasterio.open("fuel.tif", "w", "GTiff", 12, 10, 1, 32611, pixels, "uint8") as file:
        ...     file.write(np.ones((10, 12), "uint8"), 1)
        >>> run = wfmor.ignition(fuel="fuel.tif", duration=60).solve()
        >>> run.save_perimeters("fire.geojson", times=[30, 60])
        """
        wanted = checks.array("times", self.duration if times is None else times, 0, 1)
        checked = [time_in_run(time, self.duration) for time in wanted.flat]
        perimeters = (
            Perimeter(time, self.burnt_area(time), self._polygons(time, on_map=True))
            for time in checked
        )
        write_perimeters(path, self.case, perimeters)

    def _put_together(self, field: int) -> FloatArray:
        """Lay the patches of one field over the state that the fire has not changed."""
        if not len(self.t):
            raise ValueError(NO_FIELDS)
        shape = (len(self.t), *self.case.cells)
        checks.check_size("a field", math.prod(shape), "keep fewer times, with .at([...])")
        snapshots = np.zeros(shape)
        for snapshot, patch in zip(snapshots, self.patches, strict=True):
            if field == TEMPERATURE:
                snapshot[patch.cells] = patch.heat
            else:
                snapshot[:] = self.case.fuel
                snapshot[patch.cells] *= 1.0 - patch.burnt
        return snapshots

    def field_rows(self, field: int) -> FloatArray:
        if field not in self._whole:
            self._whole[field] = self._put_together(field)
        return self._whole[field]

    def domain_errors(self, approximation: Trajectory) -> dict[str, float]:
        """The ``area`` that is burnt in only one of the two runs at the end, over this one's."""
        return {"area": area_error(approximation.arrival, self.arrival)}

    def _domain_variables(self) -> dict[str, Variable]:
        return {}

    def _placed(self, dataset: xarray.Dataset) -> xarray.Dataset:
        if not places.is_placed(self.case):
            return dataset
        return place_dataset(dataset, self.case.placement)

    def _select(self, index: IndexArray) -> PlaneTrajectory:
        patches = [self.patches[k] for k in index]
        return PlaneTrajectory(
            self.case, self.parameters, self.t[index], self.arrival, self.duration, patches
        )
