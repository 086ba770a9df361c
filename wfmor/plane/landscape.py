"""A fire on a real map, and solving its full model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from wfmor import checks, threads
from wfmor.checks import FloatArray
from wfmor.cluster import Scheduler
from wfmor.models.protocol import Inputs, resolve_inputs
from wfmor.models.system import System
from wfmor.models.wildfire import WILDFIRE
from wfmor.models.wind import WindLike
from wfmor.plane import landscape_diagnosis, pixels
from wfmor.plane.band_kernels import Arrivals
from wfmor.plane.ensemble import Ensemble, full_ensemble
from wfmor.plane.scales import coarse_spacing
from wfmor.plane.scar import Scar
from wfmor.plane.solver import Solver, check_steps, check_tolerance
from wfmor.plane.sparks import segments_of, spark_tiles
from wfmor.plane.terrain import Terrain
from wfmor.plane.tiling import Tiled, cells_of, join_tiles, larger_of
from wfmor.plane.trajectory import PlaneTrajectory
from wfmor.progress import time_bar
from wfmor.readers.placement import Placement
from wfmor.storage import record

#: The error of the fields that the time steps aim at. On a real map, the burnt area errs no more
#: with this than with a tenth of it.
TOLERANCE = 1e-2
#: A tile that has cooled with less than this fraction of its fuel left cannot burn again.
ASH = 0.05


@record
@dataclass(frozen=True, eq=False, repr=False)
class Landscape:
    """A wildfire on a map of any size, with open edges, from :func:`wfmor.landscape`.

    Attributes
    ----------
    fuel : (n_x, n_y), the fraction of fuel in each pixel, with NaN for no data.
    x, y : the middles of the pixels in the map's coordinates, ascending.
    sides : the metres on the ground that a pixel measures along x and y.
    crs : the map's coordinate system as WKT, or empty.
    north : the angle in radians from the map's y axis to true north, anticlockwise.

    Examples
    --------
    >>> import numpy as np
    >>> import wfmor
    >>> wfmor.landscape(np.ones((40, 30)), pixel=30, duration=600)
    <Landscape of 40 × 30 pixels on 1.2 × 0.9 km, up to t = 600>
    """

    fuel: FloatArray
    placement: Placement
    sides: tuple[float, float]
    north: float
    #: (n, 2, 2): the ends of each segment that is lit. Those of a point are the same.
    sparks: FloatArray
    #: What has burnt before the start. Each is its closed outer ring, and then its holes.
    polygons: tuple[tuple[FloatArray, ...], ...]
    peak: float
    width: float
    times: FloatArray
    spacing: float | None = None
    name: str = "landscape"

    dimensions: ClassVar[int] = 2

    def __post_init__(self) -> None:
        fuel = np.ascontiguousarray(self.fuel, float).view()  # it may be too large to copy
        fuel.flags.writeable = False
        object.__setattr__(self, "fuel", fuel)
        object.__setattr__(self, "times", checks.frozen(self.times))

    def __repr__(self) -> str:
        east, north = np.divide(self.length, 1000)
        return (
            f"<Landscape of {self.cells[0]} × {self.cells[1]} pixels on {east:.3g} × {north:.3g} "
            f"km, up to t = {self.duration:g}>"
        )

    @property
    def system(self) -> System:
        return WILDFIRE

    @property
    def cells(self) -> tuple[int, int]:
        return self.placement.shape

    @property
    def length(self) -> tuple[float, float]:
        return self.cells[0] * self.sides[0], self.cells[1] * self.sides[1]

    @property
    def dx(self) -> float:
        return self.sides[0]

    @property
    def crs(self) -> str:
        return self.placement.crs

    @property
    def duration(self) -> float:
        return float(self.times[-1])

    @property
    def x(self) -> FloatArray:
        return self.placement.x

    @property
    def y(self) -> FloatArray:
        return self.placement.y

    @property
    def axes(self) -> dict[str, FloatArray]:
        return {"x": self.x, "y": self.y}

    @cached_property
    def initial(self) -> FloatArray:
        """(2, n_x, n_y): the temperature and the fuel at the middle of each pixel, at t = 0."""
        terrain = self._terrain(self.sides)
        whole = slice(0, self.cells[0]), slice(0, self.cells[1])
        fuel = np.nan_to_num(self.fuel)
        if terrain.has_burnt is not None:
            fuel[terrain.has_burnt(*np.ogrid[whole])] = 0
        return checks.frozen(np.array([join_tiles(self._heat(terrain), whole), fuel]))

    def in_metres(self, points: FloatArray) -> FloatArray:
        """Convert points (..., 2) from the map's coordinates to metres from its corner."""
        return (points - self.placement.corner) / self.placement.pixel * self.sides

    def fuel_at(self, point: FloatArray) -> float:
        """The fuel at a point in the map's coordinates, or NaN if that is off the map."""
        if not self.placement.contains(point):
            return math.nan
        pixel = (self.in_metres(point) // self.sides).astype(int)
        return float(self.fuel[*np.minimum(pixel, np.subtract(self.cells, 1))])

    def _scar(self, spacing: tuple[float, float]) -> Scar:
        """The cells of this size that lie inside an observed perimeter."""
        in_cells = [[self.in_metres(ring) / spacing for ring in rings] for rings in self.polygons]
        return Scar(in_cells, Terrain(self.fuel, self.sides, spacing).cells)

    def _terrain(self, spacing: tuple[float, float]) -> Terrain:
        has_burnt = self._scar(spacing).contains if self.polygons else None
        return Terrain(self.fuel, self.sides, spacing, has_burnt=has_burnt)

    def _heat(self, terrain: Terrain) -> Tiled:
        """The heat of the sparks, and that behind an observed perimeter, as behind any front."""
        sparks = spark_tiles(self.in_metres(self.sparks), self.peak, self.width, terrain)
        if terrain.has_burnt is None:
            return sparks
        outline = segments_of([ring for rings in self.polygons for ring in rings])
        keys, both_sides = spark_tiles(self.in_metres(outline), self.peak, self.width, terrain)
        return larger_of(sparks, Tiled(keys, both_sides * terrain.has_burnt(*cells_of(keys))))

    def cell_sides(
        self, inputs: Inputs, spacing: float | None = None, tolerance: float = TOLERANCE
    ) -> tuple[float, float]:
        """Choose the sides of the solver's cells for a run. Refuse one that would take too long."""
        if spacing is None:
            spacing = self.spacing
        if spacing is None:
            landscape_diagnosis.check_resolvable(inputs)
            spacing = min(coarse_spacing(inputs.parameters), self.width)
        sides = pixels.fitting_cells(self.sides, checks.number("spacing", spacing, positive=True))
        if self.width < max(sides) / 2:
            raise ValueError(
                f"width {self.width:g} is under half a cell of {max(sides):g}; reduce the spacing"
            )
        check_steps(inputs.parameters, inputs.wind, min(sides), inputs.t[-1], tolerance)
        return sides

    def solve(
        self,
        *,
        times: ArrayLike | None = None,
        fields: bool = False,
        spacing: float | None = None,
        tolerance: float = TOLERANCE,
        workers: int | None = None,
        progress: bool | None = None,
        **parameters: float | WindLike,
    ) -> PlaneTrajectory:
        """Solve the full model, for the time at which half of each pixel's area has burnt.

        A :class:`ModelWarning` tells of a fire that reaches an edge or pixels without data, and of
        a spark on bare ground.

        Parameters
        ----------
        times : the last of them is the duration, in place of the landscape's.
        fields : must be false. For the temperature, use a plane.
        spacing : the longest side of the solver's cells in metres. By default it follows from the
            front's width, for an area error of about 1 %.
        tolerance, workers, progress : as on a plane.
        parameters : the six coefficients. ``wind`` is a pair along the map's axes in m/s, a
            function of time that returns one, or what :func:`wfmor.read_wind` returns.

        Examples
        --------
        >>> import numpy as np
        >>> import wfmor
        >>> land = wfmor.landscape(np.ones((40, 30)), pixel=30, duration=600)
        >>> run = land.solve(wind=(0.1, 0.0))
        >>> run.arrival.shape, run.burnt_area(300) < run.burnt_area(600)
        ((40, 30), True)
        """
        if checks.flag("fields", fields):
            raise ValueError(
                "a landscape keeps only the arrival; for the fields, solve a plane from "
                "wfmor.ignition, or leave fields out"
            )
        inputs = resolve_inputs(self, parameters, times)
        tolerance = check_tolerance(tolerance)
        workers = threads.worker_count(workers)
        arrival, problems = self.solve_quietly(inputs, spacing, tolerance, workers, progress)
        for problem in problems:
            checks.warn(problem)
        return self.trajectory(inputs, arrival)

    def ensemble(
        self,
        *,
        times: ArrayLike | None = None,
        spacing: float | None = None,
        tolerance: float = TOLERANCE,
        workers: int | None = None,
        scheduler: "Scheduler | None" = None,
        progress: bool | None = None,
        **parameters: WindLike | Sequence[WindLike],
    ) -> Ensemble:
        """Solve the full model for many members, and count where they burn.

        Parameters
        ----------
        times, workers, scheduler, progress : as for the ensemble of a plane.
        spacing, tolerance : as for :meth:`solve`.
        parameters : as for :meth:`solve`. Each is one value, or a list with one for each member.

        Examples
        --------
        >>> import numpy as np
        >>> import wfmor
        >>> land = wfmor.landscape(np.ones((40, 30)), pixel=30, duration=600)
        >>> land.ensemble(beta=[545, 575], wind=[(0.1, 0.0), (0.1, 0.05)]).probability().shape
        (40, 30)
        """
        tolerance = check_tolerance(tolerance)
        return full_ensemble(
            self,
            parameters,
            times=times,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
            solve=partial(self.solve_quietly, spacing=spacing, tolerance=tolerance),
            check=partial(self.cell_sides, spacing=spacing, tolerance=tolerance),
        )

    def solve_quietly(
        self,
        inputs: Inputs,
        spacing: float | None = None,
        tolerance: float = TOLERANCE,
        workers: int = 1,
        progress: bool | None = False,
    ) -> tuple[FloatArray, list[str]]:
        """Return the arrival, and what ``solve`` would warn of."""
        p = inputs.parameters
        end = float(inputs.t[-1])
        terrain = self._terrain(self.cell_sides(inputs, spacing, tolerance))
        heat = self._heat(terrain)
        solver = Solver(terrain, heat, p, inputs.wind, tolerance, workers, is_rough=True, ash=ASH)
        with time_bar(end, progress) as solver.report:
            if pixels.are_large(self.sides, max(terrain.spacing)):
                found = pixels.arrival_by_median(solver, self._scar(terrain.spacing), end)
            else:
                found = self._with_scar(pixels.arrival_between_cells(solver, p, end))
        return found.arrival, landscape_diagnosis.after_run(
            self, found, inputs, max(terrain.spacing)
        )

    def _with_scar(self, arrival: FloatArray) -> pixels.PixelArrivals:
        """Complete the arrival of small pixels with those inside an observed perimeter."""
        if self.polygons:
            is_inside = np.zeros(self.cells, np.int32)
            self._scar(self.sides).count_into(is_inside, (1, 1))
            arrival[(is_inside > 0) & (self.fuel > 0)] = 0
        i, j = np.nonzero(arrival > 0)
        return pixels.PixelArrivals(arrival, Arrivals(i, j, arrival[i, j]))

    def integrate(
        self, inputs: Inputs, *, workers: int = 1, fields: bool = False
    ) -> PlaneTrajectory:
        """Solve for checked ``inputs``, without examining the result. It keeps no fields."""
        arrival, _ = self.solve_quietly(inputs, workers=workers)
        return self.trajectory(inputs, arrival)

    def trajectory(self, inputs: Inputs, arrival: FloatArray) -> PlaneTrajectory:
        return PlaneTrajectory(self, inputs.reported, np.zeros(0), arrival, float(inputs.t[-1]), [])
