"""A trained front: training it, and solving any fire with it."""

import time as clock
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from wfmor import checks, threads
from wfmor.checks import FloatArray
from wfmor.cluster import Scheduler
from wfmor.front.doubts import first_doubt, train_gaps
from wfmor.front.family import Family, scales, train_family
from wfmor.front.ignition import ignite, ignite_strip
from wfmor.front.solution import Burning, FrontOnPlane, FrontOnStrip
from wfmor.front.spread import SPACING, spread, spread_strip
from wfmor.front.tips import train_tips
from wfmor.models.case import Case
from wfmor.models.protocol import CaseLike, Inputs, resolve_inputs
from wfmor.models.terms import Parameters
from wfmor.models.trajectory import Trajectory
from wfmor.models.wildfire import WILDFIRE
from wfmor.models.wind import Wind, WindLike
from wfmor.plane import diagnosis
from wfmor.plane.case import PlaneCase
from wfmor.plane.ensemble import Ensemble, MemberRun, Resources
from wfmor.plane.ensemble_inputs import checked_members, counting_times
from wfmor.plane.trajectory import PlaneTrajectory
from wfmor.storage import Stored, record

#: Training warns if a small fire of its own errs by more than this in area.
POOR = 0.05


def _inputs(case: CaseLike | None, given: Mapping[str, object], times: ArrayLike | None) -> Inputs:
    """Check the arguments of a solve, on a plane or a strip."""
    if not isinstance(case, Case | PlaneCase) or not case.system.burns:
        raise ValueError(
            f"a front solves a fire, such as wfmor.ignition(length=(300, 300)), not {case!r}"
        )
    return resolve_inputs(case, given, times)


def _towards_east_and_north(wind: Wind) -> Wind:
    missing = 2 - wind.velocity.shape[1]
    return Wind(wind.t, np.pad(wind.velocity, ((0, 0), (0, missing))))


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
    ends: FloatArray
    gaps: FloatArray
    error: float
    case: Case | PlaneCase | None = None

    def __repr__(self) -> str:
        betas, own = self.family.betas, self.coefficients | {"beta": WILDFIRE.parameters["beta"]}
        rows = [
            (
                "Model",
                f"one front, from {self.family.motion[..., 0].size} steady waves, "
                f"{len(self.family.modes)} modes",
            ),
            (
                "Trained on",
                f"beta {betas[0]:g} to {betas[-1]:g}, winds up to {self.wind:g} m/s, otherwise "
                f"{WILDFIRE.describe(own)}",
            ),
            ("Error", f"{self.error:.1%} of the area, the worst of its small training fires"),
        ]
        return "\n".join(f"{label:<14}{text}" for label, text in rows)

    def _untrained(self, values: Parameters, wind: Wind) -> str | None:
        betas = self.family.betas
        if not betas[0] <= values["beta"] <= betas[-1]:
            trained = f"{betas[0]:g} to {betas[-1]:g}"
            return f"beta={values['beta']:g} is outside the trained range {trained}"
        if wind.fastest > self.wind * (1 + 1e-9):
            when = wind.t[np.hypot(*wind.velocity.T).argmax()]
            strongest = f"{wind.fastest:.3g} m/s at t = {when:g}"
            return f"the wind reaches {strongest}, past the trained {self.wind:g}"
        for name, value in self.coefficients.items():
            if name not in ("beta", "wind") and not np.isclose(values[name], value, 1e-9, 0):
                return f"{name}={values[name]:g} is not the trained {value:g}"
        return None

    def _reduced(
        self, case: Any, values: dict[str, Any], wind: Wind, t: FloatArray, end: float, workers: int
    ) -> Any:
        """Return the run, or why the full model has to solve this fire."""
        on_plane, law, began = (
            case.dimensions == 2,
            self.family.law(values, self.ends),
            clock.perf_counter(),
        )
        if on_plane:
            start = ignite(case, values, wind, t, end, SPACING * law.width, workers)
        else:
            start = ignite_strip(case, values, wind, t, end)
        if start is None:
            return f"the sparks are still taking hold at the end, t = {end:g}"
        if on_plane and (edge := diagnosis.first_at_edge(case, start.arrival)):
            return f"{edge}, while the sparks take hold"
        fuel, spent = case.initial[1].reshape(start.arrival.shape), clock.perf_counter() - began
        beyond = end - self.family.ages[0]  # cells begin to burn before they arrive
        notes = (spread if on_plane else spread_strip)(law, fuel, case.dx, start, wind, beyond)
        if doubt := first_doubt(law, self.gaps, notes, fuel, start.arrival, case.dx, wind, end):
            return doubt
        cells = np.flatnonzero(start.arrival > end)
        early, later = (
            dict(zip(t.tolist(), start.outputs, strict=False)),
            (cells, start.arrival.flat[cells]),
        )
        start.arrival.flat[cells] = np.nan
        burning = Burning(self.family, wind, start, early, later)
        run = (FrontOnPlane if on_plane else FrontOnStrip)(case, values, t, end, burning)
        run.handed_over = None
        run.full_until = start.time
        run.full_seconds = spent
        return run

    def _solve(
        self,
        case: Any,
        given: Mapping[str, Any],
        times: ArrayLike | None,
        fields: bool,
        workers: int,
    ) -> tuple[Any, list[str]]:
        """Return the run, and what to warn of."""
        inputs = _inputs(case, {**self.coefficients, **given}, times)
        values, wind, t = inputs.reported, _towards_east_and_north(inputs.wind), inputs.t
        on_plane, end = case.dimensions == 2, float(t[-1])
        problems = case.check_run(values, wind, end) if on_plane else []
        kept = t if fields else t[:0] if on_plane else t[-1:]
        run = self._untrained(values, wind) or self._reduced(case, values, wind, kept, end, workers)
        if isinstance(run, str):
            reason, began = run, clock.perf_counter()
            run = case.integrate(inputs, workers=workers, fields=fields)
            run.handed_over = reason
            run.full_until = end
            run.full_seconds = clock.perf_counter() - began
        if on_plane:
            return run, problems + diagnosis.after_run(case, run.arrival, values, wind)
        if np.isfinite(run.arrival[[0, -1]]).any():
            problems.append(
                "the fire reaches an end of the strip by t = "
                f"{np.nanmin(run.arrival[[0, -1]]):.4g}; use a longer one"
            )
        return run, problems + diagnosis.poor_grid(case, values, wind.fastest)

    @overload
    def solve(
        self,
        case: PlaneCase,
        *,
        times: ArrayLike | None = None,
        fields: bool = True,
        workers: int | None = None,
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
        **parameters: float | WindLike,
    ) -> Trajectory: ...

    def solve(
        self,
        case: CaseLike | None = None,
        *,
        times: ArrayLike | None = None,
        fields: bool = True,
        workers: int | None = None,
        **parameters: float | WindLike,
    ) -> Trajectory:
        """Solve a fire on a plane or a strip.

        The arguments and the result are as for ``case.solve``.

        The full model runs while the sparks take hold: up to the result's ``full_until``, in
        ``full_seconds`` of wall time. Where the front cannot know, or outside its training, the
        full model solves the whole fire. The result's ``handed_over`` then says why, where and
        when.

        Examples
        --------
        >>> import wfmor
        >>> front = wfmor.train_front()
        >>> case = wfmor.ignition(length=(160, 160), duration=150)
        >>> run = front.solve(case, beta=551.0, wind=(0.05, 0.0))
        >>> run.arrival.shape, run.handed_over
        ((320, 320), None)
        """
        run, problems = self._solve(
            self.case if case is None else case,
            parameters,
            times,
            fields,
            threads.worker_count(workers),
        )
        for problem in problems:
            checks.warn(problem)
        return run

    def _solve_member(self, case: CaseLike, inputs: Inputs) -> MemberRun:
        run, problems = self._solve(case, inputs.reported, inputs.t, fields=False, workers=1)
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
        >>> case = wfmor.ignition(length=(160, 160), duration=150)
        >>> front.ensemble(case, beta=[545, 560, 575])
        <Ensemble of 3 members up to t = 150, of which the full model solved 0>
        """
        _inputs(case, {}, times)  # refuses what is no fire on a strip or a plane
        assert isinstance(case, Case | PlaneCase)
        t = counting_times(case, times)
        check = partial(_check_steps, case)
        members = checked_members(case, {**self.coefficients, **parameters}, t[-1], check)
        solve = partial(self._solve_member, case)
        resources = Resources(threads.worker_count(workers), scheduler, progress)
        return Ensemble(case, members, solve, t, resources, may_hand_over=True)


def _check_steps(case: Case | PlaneCase, inputs: Inputs) -> None:
    """Refuse a member on a plane that would take too many steps."""
    if isinstance(case, PlaneCase):
        case.check_run(inputs.parameters, inputs.wind, inputs.t[-1])


def train_front(
    *,
    beta: ArrayLike = (540.0, 580.0),
    wind: ArrayLike = 0.25,
    progress: bool = False,
    **coefficients: float,
) -> FrontModel:
    """Train one front, which then solves any fire: any sparks, fuel map, wind, size and duration.

    Parameters
    ----------
    beta : values in K, whose whole range it will cover.
    wind : the strongest wind in m/s, in any direction.
    progress : show a progress bar.
    coefficients : one value for any other, such as ``heat_loss=5e-5``.

    Examples
    --------
    >>> import wfmor
    >>> front = wfmor.train_front()
    >>> front.solve(wfmor.ignition(times=[700]), beta=551.0).temperature.shape
    (3000, 1)
    """
    betas, fastest = (
        checks.array("beta", beta, 0, 1),
        float(np.abs(checks.array("wind", wind, 0, 1)).max()),
    )
    low, high = (WILDFIRE.resolve({"beta": b})["beta"] for b in (betas.min(), betas.max()))
    p = WILDFIRE.resolve({**coefficients, "beta": np.clip(WILDFIRE.parameters["beta"], low, high)})
    for name in ("diffusivity", "heating", "heat_loss", "fuel_rate"):
        checks.number(name, p[name], positive=True)
    width, time = scales(p)
    if high > 1.5 * low or fastest > 3 * width / time:
        raise ValueError(
            f"one front covers a factor of 1.5 in beta and winds up to {3 * width / time:.2g} "
            f"m/s, not {low:g} to {high:g} and {fastest:g}; narrow them, or use the full model"
        )
    betas = np.linspace(low, high, 1 if low == high else max(4, int(np.log(high / low) / 0.04) + 2))
    with (
        tqdm(total=3, desc="front", disable=not progress, unit="part") as bar,
        threadpool_limits(1),
    ):
        family = train_family(p, betas, fastest)
        bar.update()
        ends, error = train_tips(family, p, fastest)
        bar.update()
        gaps = train_gaps(p | {"beta": low}, fastest)
        bar.update()
    if error > POOR:
        checks.warn(
            f"this front errs by {error:.0%} in area on its own training fires; train on a "
            "narrower range of beta and wind"
        )
    return FrontModel(p, fastest, family, ends, gaps, error)
