"""A trained front, and solving any fire with it."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from wfmor import checks, threads
from wfmor.checks import FloatArray
from wfmor.cluster import Scheduler
from wfmor.front import validity
from wfmor.front.coarse import FOR_ARRIVAL, FOR_FIELDS, Coarse, coarse_plane, coarse_strip, widening
from wfmor.front.family import Family
from wfmor.front.ignition import Start, ignite
from wfmor.front.motion_kernels import Ground, Law, Tips
from wfmor.front.solution import FrontOnPlane, FrontOnStrip, marked
from wfmor.front.spread import spread_on_plane, spread_on_strip
from wfmor.front.validity import HandOver
from wfmor.models.case import Case
from wfmor.models.protocol import CaseLike, Inputs, resolve_inputs
from wfmor.models.signals import signals_in
from wfmor.models.terms import Parameters
from wfmor.models.trajectory import Trajectory
from wfmor.models.wildfire import WILDFIRE
from wfmor.models.wind import WindLike
from wfmor.plane import diagnosis
from wfmor.plane.case import PlaneCase
from wfmor.plane.ensemble import Ensemble, MemberRun, Resources
from wfmor.plane.ensemble_inputs import checked_members, counting_times
from wfmor.plane.landscape import Landscape
from wfmor.plane.trajectory import PlaneTrajectory
from wfmor.progress import time_bar
from wfmor.storage import Stored, record

#: The law of a front's ends is poor if one of its training fires errs by more than this in area.
POOR = 0.02
#: A value counts as a trained one if it differs by less than this fraction.
ROUND_OFF = 1e-9

Fire = Case | PlaneCase | Landscape
Report = Callable[[float], object]
#: A run, and what to warn of.
Solved = tuple[Trajectory, list[str]]


class Settings(NamedTuple):
    """The arguments of a solve that do not change the fire."""

    fields: bool
    workers: int
    progress: bool | None


def _start(coarse: Coarse, law: Law, inputs: Inputs) -> tuple[Start, float]:
    """Light a fire on the coarse grid. Return its start, and the seconds that this has taken."""
    began = time.perf_counter()
    end = float(inputs.t[-1])
    start = ignite(coarse, inputs.parameters, inputs.wind, end)
    if start is None:
        raise HandOver(f"the sparks are still taking hold late in a run of {end:g} s")
    validity.check_start(start, law, inputs.wind)
    return start, time.perf_counter() - began


def _at_ends(arrival: FloatArray) -> list[str]:
    """Describe a fire that has come to an end of its strip."""
    if np.isnan(arrival[[0, -1]]).all():
        return []
    first = np.nanmin(arrival[[0, -1]])
    return [f"the fire reaches an end of the strip by t = {first:.4g}; use a longer one"]


def _as_fire(case: object) -> Fire:
    if not isinstance(case, Fire) or not case.system.burns:
        raise ValueError(
            f"a front solves a fire, such as wfmor.ignition(length=(300, 300)), not {case!r}"
        )
    return case


def _check_steps(case: Fire, inputs: Inputs) -> None:
    """Refuse a run that the full model would refuse as too long."""
    if isinstance(case, PlaneCase):
        case.check_run(inputs.parameters, inputs.wind, inputs.t[-1])
    elif isinstance(case, Landscape):
        case.cell_sides(inputs)


@record
@dataclass(frozen=True, eq=False, repr=False)
class FrontModel(Stored, kind="front"):
    """What :func:`wfmor.train_front` returns. Print it for a summary.

    Attributes
    ----------
    coefficients : those that it was trained at, which are the defaults of a solve.
    wind : the strongest wind that it was trained for, in m/s.
    error : the worst area error of the small fires that taught it the ends of a front.
    case : a fire that is stored with it, for sweeps and the command line; or ``None``.

    Examples
    --------
    >>> import wfmor
    >>> front = wfmor.train_front()
    >>> front.wind, front.error < 0.05
    (0.25, True)
    """

    coefficients: Parameters
    wind: float
    family: Family
    #: The numbers of ``Tips``. Files of format 2 have two more, …
    ends: FloatArray
    #: … and a table of the breaks that a front jumps. No solve reads those.
    gaps: FloatArray
    error: float
    case: Case | PlaneCase | None = None

    def __repr__(self) -> str:
        betas = self.family.betas
        others = WILDFIRE.describe(self.coefficients | {"beta": WILDFIRE.parameters["beta"]})
        ranges = f"beta {betas[0]:g} to {betas[-1]:g}, winds up to {self.wind:g} m/s"
        rows = {
            "Model": f"one front, from {self.family.motion[..., 0].size} steady waves",
            "Trained on": f"{ranges}, otherwise {others}",
            "Error": f"{self.error:.1%} of the area, the worst of its small training fires",
        }
        if self.error > POOR:
            rows["Limit"] = "that is poor, so it hands over every fire in which a front ends"
        return "\n".join(f"{label:<14}{text}" for label, text in rows.items())

    def _check_trained(self, inputs: Inputs) -> None:
        beta = inputs.parameters["beta"]
        low, high = self.family.betas[[0, -1]]
        if not low <= beta <= high:
            raise HandOver(f"beta={beta:g} is outside the trained range {low:g} to {high:g}")
        wind = inputs.wind
        if wind.fastest > self.wind * (1 + ROUND_OFF):
            when = wind.t[np.linalg.norm(wind.velocity, axis=1).argmax()]
            raise HandOver(
                f"the wind reaches {wind.fastest:.3g} m/s at t = {when:g}, past the trained "
                f"{self.wind:g}"
            )
        changing = signals_in(inputs.reported).keys() - {"wind"}
        if changing:
            raise HandOver(f"{min(changing)} changes in time")
        for name in self.coefficients.keys() - {"beta", "wind"}:
            given = inputs.parameters[name]
            trained = self.coefficients[name]
            if abs(given - trained) > ROUND_OFF * trained:
                raise HandOver(f"{name}={given:g} is not the trained {trained:g}")

    def _law(self, case: Case | PlaneCase, inputs: Inputs) -> Law:
        """Return the equation of motion, or raise a :class:`HandOver` that says why it is none."""
        self._check_trained(inputs)
        tips = Tips(*self.ends[: len(Tips._fields)].tolist())
        law = self.family.law(inputs.parameters, tips)
        validity.check_fuel_and_wind(case, inputs, law, trusts_tips=self.error <= POOR)
        return law

    def _own_on_plane(
        self, case: PlaneCase, inputs: Inputs, t: FloatArray, workers: int, report: Report
    ) -> PlaneTrajectory:
        law = self._law(case, inputs)
        wider = widening(law, inputs.wind)
        start, seconds = _start(
            coarse_plane(case, inputs, FOR_ARRIVAL * wider, workers), law, inputs
        )
        end = float(inputs.t[-1])
        spread_on_plane(
            law, Ground(case.fuel, start.arrival, case.dx), start, inputs.wind, end, report
        )
        new_grid = partial(coarse_plane, case, inputs, FOR_FIELDS * wider, workers)
        run = FrontOnPlane(case, inputs.reported, t, start.arrival, end, new_grid)
        return marked(run, None, start.time, seconds)

    def _on_plane(self, case: PlaneCase, inputs: Inputs, settings: Settings) -> Solved:
        end = float(inputs.t[-1])
        t = inputs.t if settings.fields else inputs.t[:0]
        case.check_fields(t)
        problems = case.check_run(inputs.parameters, inputs.wind, end)
        with time_bar(end, settings.progress, "fire") as report:
            try:
                run = self._own_on_plane(case, inputs, t, settings.workers, report)
            except HandOver as reason:
                began = time.perf_counter()
                run = coarse_plane(case, inputs, FOR_ARRIVAL, settings.workers).solve(t, report)
                marked(run, str(reason), end, time.perf_counter() - began)
        problems += diagnosis.after_run(case, run.arrival, inputs.parameters, inputs.wind)
        return run, problems

    def _on_strip(self, case: Case, inputs: Inputs, settings: Settings) -> Solved:
        end = float(inputs.t[-1])
        case = case.starting_at(inputs.parameters)
        t = inputs.t if settings.fields else inputs.t[-1:]
        checks.check_size("a trajectory", case.initial.size * len(t), "use fewer output times")
        new_grid = partial(coarse_strip, case, inputs)
        try:
            law = self._law(case, inputs)
            start, seconds = _start(new_grid(), law, inputs)
            ground = Ground(case.initial[1][:, None], start.arrival, case.dx)
            spread_on_strip(law, ground, start, inputs.wind, end)
            run = FrontOnStrip(case, inputs.reported, t, start.arrival[:, 0], new_grid)
            marked(run, None, start.time, seconds)
        except HandOver as reason:
            began = time.perf_counter()
            run = FrontOnStrip(case, inputs.reported, t, new_grid().arrival(end)[:, 0], new_grid)
            marked(run, str(reason), end, time.perf_counter() - began)
        problems = diagnosis.poor_grid(case, inputs.parameters, inputs.wind.fastest)
        return run, problems + _at_ends(run.arrival)

    def _on_landscape(self, land: Landscape, inputs: Inputs, settings: Settings) -> Solved:
        began = time.perf_counter()
        arrival, problems = land.solve_quietly(
            inputs, workers=settings.workers, progress=settings.progress
        )
        run = land.trajectory(inputs, arrival)
        reason = "a landscape is solved on coarse cells of its own"
        return marked(run, reason, run.duration, time.perf_counter() - began), problems

    def _solve(self, case: Fire, inputs: Inputs, settings: Settings) -> Solved:
        if isinstance(case, Landscape):
            return self._on_landscape(case, inputs, settings)
        if isinstance(case, PlaneCase):
            return self._on_plane(case, inputs, settings)
        return self._on_strip(case, inputs, settings)

    @overload
    def solve(
        self,
        case: PlaneCase | Landscape,
        *,
        times: ArrayLike | None = None,
        fields: bool = True,
        workers: int | None = None,
        progress: bool | None = None,
        **parameters: float | WindLike,
    ) -> PlaneTrajectory: ...

    @overload
    def solve(
        self,
        case: CaseLike | None = None,
        *,
        times: ArrayLike | None = None,
        fields: bool = True,
        workers: int | None = None,
        progress: bool | None = None,
        **parameters: float | WindLike,
    ) -> Trajectory: ...

    def solve(
        self,
        case: CaseLike | None = None,
        *,
        times: ArrayLike | None = None,
        fields: bool = True,
        workers: int | None = None,
        progress: bool | None = None,
        **parameters: float | WindLike,
    ) -> Trajectory:
        """Solve a fire on a plane, a strip or a landscape.

        The arguments and the result are as for ``case.solve``. The front gives the ``arrival``.
        The full model on a coarse grid gives the fields, when they are first read.

        That grid also runs while the sparks take hold: up to the result's ``full_until``, in
        ``full_seconds`` of wall time. Where the front is not known to be right, the grid solves the
        whole fire. The result's ``handed_over`` then says why.

        Examples
        --------
        >>> import wfmor
        >>> front = wfmor.train_front()
        >>> case = wfmor.ignition(length=(160, 160), duration=200)
        >>> run = front.solve(case, beta=551.0, wind=(0.02, 0.0))
        >>> run.arrival.shape, run.handed_over
        ((320, 320), None)
        """
        fire = _as_fire(self.case if case is None else case)
        inputs = resolve_inputs(fire, {**self.coefficients, **parameters}, times)
        settings = Settings(checks.flag("fields", fields), threads.worker_count(workers), progress)
        run, problems = self._solve(fire, inputs, settings)
        for problem in problems:
            checks.warn(problem)
        return run

    def _solve_member(self, case: Fire, inputs: Inputs) -> MemberRun:
        run, problems = self._solve(case, inputs, Settings(fields=False, workers=1, progress=False))
        return MemberRun(run.arrival, problems, run.handed_over is not None)

    def ensemble(
        self,
        case: CaseLike,
        *,
        times: ArrayLike | None = None,
        workers: int | None = None,
        scheduler: "Scheduler | None" = None,
        progress: bool | None = False,
        **parameters: WindLike | Sequence[WindLike],
    ) -> Ensemble:
        """Solve many fires on all cores, and count where they burn by each of the ``times``.

        Each parameter is one value, or a list with one for each member: for the wind, rows of
        pairs, functions or tables. The times are the case's by default, or 21 even ones if it has
        more. With a ``scheduler`` (its address, a Dask client or a cluster), the members are solved
        there.

        Examples
        --------
        >>> import wfmor
        >>> front = wfmor.train_front()
        >>> case = wfmor.ignition(length=(160, 160), duration=200)
        >>> front.ensemble(case, beta=[545, 560, 575])
        <Ensemble of 3 members up to t = 200, of which the full model solved 0>
        """
        fire = _as_fire(case)
        t = counting_times(fire, times)
        given = {**self.coefficients, **parameters}
        members = checked_members(fire, given, t[-1], partial(_check_steps, fire))
        resources = Resources(threads.worker_count(workers), scheduler, progress)
        solve = partial(self._solve_member, fire)
        return Ensemble(fire, members, solve, t, resources, may_hand_over=True)
