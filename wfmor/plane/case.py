"""A fire on a plane, and solving its full model."""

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
from wfmor.models.terms import Parameters
from wfmor.models.wildfire import PEAK, WILDFIRE
from wfmor.models.wind import Wind, WindLike
from wfmor.plane import diagnosis
from wfmor.plane.ensemble import Ensemble, full_ensemble
from wfmor.plane.grid import check_grid
from wfmor.plane.solver import TOLERANCE, Solver, check_steps, check_tolerance, warm_tiles
from wfmor.plane.terrain import Terrain
from wfmor.plane.tiling import box_round
from wfmor.plane.trajectory import PlaneTrajectory
from wfmor.progress import time_bar
from wfmor.readers.placement import Placement
from wfmor.readers.projections import survey
from wfmor.storage import record

#: Heat below this fraction of the initial peak, or of a usual spark's, lights nothing.
FAINT_TAIL = 1e-5


@record
@dataclass(frozen=True, eq=False, repr=False)
class PlaneCase:
    """A wildfire on a periodic rectangle of square cells, from :func:`wfmor.fire` or ``ignition``.

    Attributes
    ----------
    x, y : the grid in metres, towards east and north, from the middle of the south-western cell.
    initial : (2, n_x, n_y), the temperature and the fuel at t = 0.
    origin, crs, unit : for a fuel map with coordinates, those of the point (0, 0), their system,
        and their unit in metres.

    Examples
    --------
    >>> import wfmor
    >>> wfmor.ignition(length=(120, 100)).initial.shape
    (2, 240, 200)
    """

    length: tuple[float, float]
    initial: FloatArray
    times: FloatArray
    name: str = "fire"
    origin: tuple[float, float] = (0.0, 0.0)
    crs: str = ""
    unit: float = 1.0

    dimensions: ClassVar[int] = 2

    @property
    def system(self) -> System:
        return WILDFIRE

    def __post_init__(self) -> None:
        _, length = check_grid(np.shape(self.initial)[1:], self.length)
        times = checks.frozen(checks.check_times(self.times))
        checks.number("the last output time", times[-1], positive=True)
        object.__setattr__(self, "length", length)
        object.__setattr__(self, "initial", checks.frozen(self.initial))
        object.__setattr__(self, "times", times)

    def __repr__(self) -> str:
        return (
            f"<Case {self.name!r}: {self.cells[0]} × {self.cells[1]} cells on {self.length[0]:g} × "
            f"{self.length[1]:g} m, {len(self.times)} outputs up to t = {self.duration:g}>"
        )

    @property
    def cells(self) -> tuple[int, int]:
        return self.initial.shape[1], self.initial.shape[2]

    @property
    def dx(self) -> float:
        return self.length[0] / self.cells[0]

    @property
    def duration(self) -> float:
        return float(self.times[-1])

    @cached_property
    def x(self) -> FloatArray:
        return checks.frozen(np.arange(self.cells[0]) * self.length[0] / self.cells[0])

    @cached_property
    def y(self) -> FloatArray:
        return checks.frozen(np.arange(self.cells[1]) * self.length[1] / self.cells[1])

    @property
    def axes(self) -> dict[str, FloatArray]:
        return {"x": self.x, "y": self.y}

    @property
    def fuel(self) -> FloatArray:
        return self.initial[1]

    @property
    def sides(self) -> tuple[float, float]:
        return self.dx, self.dx

    @property
    def placement(self) -> Placement:
        pixel = self.dx / self.unit
        corner = self.origin[0] - pixel / 2, self.origin[1] - pixel / 2
        return Placement(corner, (pixel, pixel), self.cells, self.crs, self.unit)

    @cached_property
    def poorest_fuel(self) -> float:
        return float(self.fuel.min())

    @cached_property
    def warm_box(self) -> tuple[slice, slice]:
        """The cells that hold all the initial heat, but for a faint tail."""
        heat = np.abs(self.initial[0])
        return box_round(heat > FAINT_TAIL * min(heat.max(), PEAK))

    @cached_property
    def north(self) -> float:
        return survey(self.placement, self.placement.middle).north

    def solve(
        self,
        *,
        times: ArrayLike | None = None,
        fields: bool = True,
        tolerance: float = TOLERANCE,
        workers: int | None = None,
        progress: bool | None = None,
        **parameters: float | WindLike,
    ) -> PlaneTrajectory:
        """Solve the full model.

        A :class:`ModelWarning` tells of a poor grid, or a fire at the edge.

        Parameters
        ----------
        times : of the outputs, in place of the case's. They do not change ``arrival``.
        fields : whether to keep the temperature and the fuel, or only ``arrival``.
        tolerance : the relative error of the fields that the time steps aim at.
        workers : the number of threads; by default, one a core. It does not change the result.
        progress : whether to show a bar; by default, on a terminal once a run has taken 5 s.
        parameters : the six coefficients. ``wind`` is the velocity (towards +x, +y) in m/s, a
            function of time that returns it, or the name of a table. It is the drift of heat,
            which is far below a measured wind speed.

        Examples
        --------
        >>> import wfmor
        >>> case = wfmor.ignition(length=(120, 100), duration=60)
        >>> case.solve(wind=(0.1, 0.0)).temperature.shape
        (240, 200, 21)
        """
        inputs = resolve_inputs(self, parameters, times)
        tolerance = check_tolerance(tolerance)
        workers = threads.worker_count(workers)
        fields = checks.flag("fields", fields)
        if fields:
            self.check_fields(inputs.t)
        for problem in self.check_run(inputs.parameters, inputs.wind, inputs.t[-1], tolerance):
            checks.warn(problem)
        run = self.integrate(
            inputs, workers=workers, fields=fields, tolerance=tolerance, progress=progress
        )
        for problem in diagnosis.after_run(self, run.arrival, inputs.parameters, inputs.wind):
            checks.warn(problem)
        return run

    def solve_quietly(
        self, inputs: Inputs, tolerance: float = TOLERANCE
    ) -> tuple[FloatArray, list[str]]:
        """Solve on one thread. Return the arrival, and what ``solve`` would warn of."""
        problems = self.check_run(inputs.parameters, inputs.wind, inputs.t[-1], tolerance)
        arrival = self.integrate(inputs, fields=False, tolerance=tolerance).arrival
        problems += diagnosis.after_run(self, arrival, inputs.parameters, inputs.wind)
        return arrival, problems

    def ensemble(
        self,
        *,
        times: ArrayLike | None = None,
        tolerance: float = TOLERANCE,
        workers: int | None = None,
        scheduler: "Scheduler | None" = None,
        progress: bool | None = None,
        **parameters: WindLike | Sequence[WindLike],
    ) -> Ensemble:
        """Solve the full model for many members, and count where they burn.

        Parameters
        ----------
        times : at which to count; by default the case's, or 21 even ones if it has more.
        tolerance : as for :meth:`solve`.
        workers : the number of members at a time; by default, one a core.
        scheduler : solve them on a Dask cluster: its address, a client, or the cluster itself.
        progress : whether to show a bar; by default, on a terminal once they have taken 5 s.
        parameters : as for :meth:`solve`. Each is one value, or a list with one for each member.

        Examples
        --------
        >>> import wfmor
        >>> case = wfmor.ignition(length=(120, 100), duration=60)
        >>> case.ensemble(beta=[545, 560, 575], wind=(0.05, 0.0))
        <Ensemble of 3 members up to t = 60>
        """
        tolerance = check_tolerance(tolerance)

        def check(inputs: Inputs) -> None:
            self.check_run(inputs.parameters, inputs.wind, inputs.t[-1], tolerance)

        return full_ensemble(
            self,
            parameters,
            times=times,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
            solve=partial(self.solve_quietly, tolerance=tolerance),
            check=check,
        )

    def check_fields(self, t: FloatArray) -> None:
        """Refuse to keep the fields at too many times."""
        size = self.initial.size * len(t)
        checks.check_size("the fields", size, "use fewer times, or fields=False")

    def check_run(
        self, values: Parameters, wind: Wind, end: float, tolerance: float = TOLERANCE
    ) -> list[str]:
        """Refuse a run that is too long, and describe what is wrong with its grid."""
        check_steps(values, wind, self.dx, end, tolerance)
        return diagnosis.poor_grid(self, values, wind.fastest)

    def integrate(
        self,
        inputs: Inputs,
        *,
        workers: int = 1,
        fields: bool = True,
        tolerance: float = TOLERANCE,
        progress: bool | None = False,
    ) -> PlaneTrajectory:
        """Solve for checked ``inputs``, without examining the result."""
        kept = inputs.t if fields else inputs.t[:0]
        end = float(inputs.t[-1])
        return self.simulate(inputs.reported, inputs.wind, kept, end, tolerance, workers, progress)

    def simulate(
        self,
        values: Parameters,
        wind: Wind,
        t: FloatArray,
        end: float,
        tolerance: float = TOLERANCE,
        workers: int = 1,
        progress: bool | None = False,
    ) -> PlaneTrajectory:
        """Solve up to ``end`` with checked values, and keep the fields at ``t``."""
        terrain = Terrain(self.fuel, self.sides, self.sides, is_periodic=True)
        heat = warm_tiles(self.initial[0], values, tolerance)
        solver = Solver(terrain, heat, values, wind, tolerance, workers)
        with time_bar(end, progress) as solver.report:
            patches = [solver.snapshot(time) for time in t.tolist()]
            arrival = solver.arrival_map(end)
        return PlaneTrajectory(self, values, t, arrival, end, patches)
