"""The benchmark's studies of one trained front, on fires that it has never seen."""

import warnings
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import map_coordinates

from wfmor.checks import FloatArray, ModelWarning
from wfmor.fires import ignition
from wfmor.front.model import FrontModel, train_front
from wfmor.models.accuracy import relative_error
from wfmor.plane.case import PlaneCase
from wfmor.plane.solver import Patch
from wfmor.plane.trajectory import PlaneTrajectory
from wfmor.studies.baseline import Contender, Timed, timed, timed_in_turns
from wfmor.studies.plane_fires import (
    STANDARD,
    Velocity,
    blowing,
    random_fire,
    standard,
    trial_fires,
)
from wfmor.studies.records import Row

__all__ = ["accuracy", "blowing", "default_front", "random_fires", "speed"]

#: A value that the front is not trained on.
BETA = 551.0
#: The coarse-grid baseline tries so many cells along each side, in turn, at this tolerance.
COARSE_CELLS = (900, 750, 625, 550, 500, 450, 400, 350, 300)
COARSE_TOLERANCE = 1e-3
#: Its error is measured at one output in so many, after interpolation by splines of this degree.
COMPARED_EVERY = 5
SPLINE_DEGREE = 5
#: About the speed of a front in a calm, in m/s.
FRONT_SPEED = 0.2


@cache
def default_front() -> Timed[FrontModel]:
    """The default front, and the seconds that its training took."""
    return timed(train_front)


def accuracy(front: FrontModel | None = None) -> list[Row]:
    """The errors of the trial fires, at 21 times."""
    model = front or default_front().result
    rows = []
    for name, case, wind in trial_fires():
        fast = model.solve(case, beta=BETA, wind=wind)
        full = case.solve(beta=BETA, wind=wind)
        errors = relative_error(fast, full)
        row: Row = {
            "fire": name,
            "error": errors.temperature,
            "area": errors.area,
            "full_until": fast.full_until,
        }
        rows.append(row)
    return rows


# The speed.


class CoarseGrid(NamedTuple):
    """The full model on cells of the side ``dx``."""

    dx: float
    solve: Callable[..., PlaneTrajectory]


def _arrival_at(run: PlaneTrajectory, indices: FloatArray) -> FloatArray:
    """Interpolate the arrival times at fractional ``indices``. NaN marks what has not burnt."""
    # A cell that has not burnt gets the time at which a front would have crossed one more cell.
    soon_after = run.duration + run.case.dx / FRONT_SPEED
    everywhere = np.nan_to_num(run.arrival, nan=soon_after)
    arrival = map_coordinates(everywhere, indices, order=1, mode="nearest")
    burnt_fraction = map_coordinates(np.isfinite(run.arrival).astype(float), indices, order=1)
    is_unburnt = (arrival > run.duration) | (burnt_fraction < 0.5)
    arrival[is_unburnt] = np.nan
    return arrival


def _on_grid(run: PlaneTrajectory, case: PlaneCase) -> PlaneTrajectory:
    """Interpolate a coarse run's temperature and arrival onto the grid of a ``case``."""
    indices = np.array(np.meshgrid(case.x, case.y, indexing="ij")) / run.case.dx
    patches = []
    for coarse_heat in run.states[0]:
        heat = map_coordinates(coarse_heat, indices, order=SPLINE_DEGREE, mode="grid-wrap")
        patches.append(Patch(0, 0, heat, burnt=np.zeros_like(heat)))  # the fuel is not compared
    arrival = _arrival_at(run, indices)
    return PlaneTrajectory(case, run.parameters, run.t, arrival, run.duration, patches)


def _coarse_grid_baselines(
    model: FrontModel, case: PlaneCase, wind: Velocity
) -> tuple[CoarseGrid, CoarseGrid]:
    """The coarsest grids that err no more than the front: in area, and in temperature."""
    same_grid = CoarseGrid(case.dx, partial(case.solve, beta=BETA, wind=wind))
    exact = same_grid.solve()
    ours = relative_error(model.solve(case, beta=BETA, wind=wind), exact)
    reference = exact.at(exact.t[::COMPARED_EVERY])

    for_area = same_grid
    for_temperature = same_grid
    for cells in COARSE_CELLS:
        coarse = ignition(cells=(cells, cells), length=case.length, duration=case.duration)
        solve = partial(coarse.solve, tolerance=COARSE_TOLERANCE, beta=BETA, wind=wind)
        with warnings.catch_warnings(action="ignore", category=ModelWarning):
            theirs = relative_error(_on_grid(solve(times=reference.t), case), reference)
        matches_area = theirs.area <= ours.area
        matches_temperature = theirs.temperature <= ours.temperature
        if matches_area:
            for_area = CoarseGrid(coarse.dx, solve)
        if matches_temperature:
            for_temperature = CoarseGrid(coarse.dx, solve)
        if not (matches_area or matches_temperature):
            break
    return for_area, for_temperature


def _deliver(solve: Callable[..., PlaneTrajectory], fields: bool) -> Sequence[Patch]:
    """Solve, and read the snapshots, which makes a front reconstruct them."""
    return solve(fields=fields).patches


def _speed_cells(
    model: FrontModel, case: PlaneCase, wind: Velocity, baseline: CoarseGrid, fields: bool
) -> Row:
    """Time the front, the full model and the coarse-grid baseline in turns."""
    by_front = partial(model.solve, case, beta=BETA, wind=wind)
    by_full_model = partial(case.solve, beta=BETA, wind=wind)
    contenders = [
        Contender(partial(_deliver, by_front, fields), repeats=1 if fields else 5),
        Contender(partial(_deliver, by_full_model, fields)),
        Contender(partial(_deliver, baseline.solve, fields)),
    ]
    with warnings.catch_warnings(action="ignore", category=ModelWarning):
        front_seconds, full_seconds, coarse_seconds = timed_in_turns(contenders, turns=5)
    return {
        "seconds": front_seconds,
        "speedup": full_seconds / front_seconds,
        "rival": baseline.dx,
        "lead": coarse_seconds / front_seconds,
    }


def speed(front: FrontModel | None = None) -> list[Row]:
    """Time the standard cases, in turns, against the full model on the same and on coarser grids.

    The coarse-grid baseline is the coarsest grid that errs no more: in area for the arrival, in
    temperature for the snapshots. It is spared the interpolation back to the fine grid. ``rival``
    is the side of its cells, and ``lead`` the speedup over it.
    """
    model = front or default_front().result
    rows: list[Row] = []
    for name in STANDARD:
        case, wind = standard(name)
        for_area, for_temperature = _coarse_grid_baselines(model, case, wind)
        arrival = _speed_cells(model, case, wind, for_area, fields=False)
        rows.append({"case": name, "outputs": "arrival", **arrival})
        snapshots = _speed_cells(model, case, wind, for_temperature, fields=True)
        rows.append({"case": name, "outputs": "21 snapshots", **snapshots})
    return rows


# The random fires.


def random_fires(front: FrontModel | None = None, first: int = 1000, count: int = 30) -> list[Row]:
    """The errors of ``count`` random fires, with the seeds from ``first`` on.

    Those that the front handed over to the full model are counted apart.
    """
    model = front or default_front().result
    all_errors = []
    n_warned = 0
    for seed in range(first, first + count):
        case, beta, wind = random_fire(seed)
        with warnings.catch_warnings(record=True, action="always", category=ModelWarning) as caught:
            fast = model.solve(case, beta=beta, wind=wind)
            if caught:
                n_warned += 1
            if not fast.handed_over:
                all_errors.append(relative_error(fast, case.solve(beta=beta, wind=wind)))

    statistics: dict[str, Callable[[list[float]], float]] = {"median": np.median, "worst": np.max}
    rows = []
    for name, statistic in statistics.items():
        row: Row = {
            "statistic": name,
            "fires": count,
            "handed_over": count - len(all_errors),
            "warned": n_warned,
            "error": statistic([errors.temperature for errors in all_errors]),
            "area": statistic([errors.area for errors in all_errors]),
        }
        rows.append(row)
    return rows
