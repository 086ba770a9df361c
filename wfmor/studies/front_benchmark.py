"""The benchmark's studies of one trained front, on fires that it has never seen."""

import warnings
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

from wfmor.checks import ModelWarning
from wfmor.fires import ignition
from wfmor.front.model import FrontModel, train_front
from wfmor.models.accuracy import relative_error
from wfmor.plane.solver import Patch
from wfmor.plane.trajectory import PlaneTrajectory
from wfmor.studies.baseline import timed
from wfmor.studies.plane_benchmark import STANDARD, standard
from wfmor.studies.records import Row

#: A value that the front is not trained on.
BETA = 551.0


@cache
def default_front() -> tuple[FrontModel, float]:
    """The default front, and the seconds that its training took."""
    return timed(train_front)


def blowing(speed: float, degrees: float) -> tuple[float, float]:
    """A wind towards an angle from the east, anticlockwise."""
    return speed * np.cos(np.radians(degrees)), speed * np.sin(np.radians(degrees))


def trial_fires() -> Iterator[tuple[str, Any, Any]]:
    """Fires of each kind, with their winds."""
    yield "calm", *standard("calm")
    yield "0.03 m/s", ignition(length=(400, 400), duration=700), blowing(0.03, 70)
    yield "windy", *standard("windy")
    for speed, degrees in ((0.1, 45), (0.15, 200), (0.2, 297)):
        yield f"{speed} m/s at {degrees}°", standard("windy")[0], blowing(speed, degrees)
    x, y = np.arange(720)[:, None] / 2, np.arange(640) / 2
    fuel, sparks = (
        0.92 + 0.08 * np.sin(x / 27) * np.cos(y / 17),
        [(130, 130), (215, 150), (165, 205)],
    )
    yield (
        "three sparks",
        ignition(fuel=fuel, center=sparks, width=7, duration=550),
        lambda t: blowing(0.02, t / 3),
    )
    road = 1.0 * ~((np.abs(x - 200) < 7.5) & (y < 175))
    yield "a road", ignition(fuel=road, center=(150, 150), width=7, duration=750), (0.0, 0.0)


def accuracy(front: FrontModel | None = None) -> list[Row]:
    """The errors of the trial fires, at 21 times."""
    rows, model = [], front or default_front()[0]
    for name, case, wind in trial_fires():
        fast, full = model.solve(case, beta=BETA, wind=wind), case.solve(beta=BETA, wind=wind)
        errors = relative_error(fast, full)
        rows.append(
            {
                "fire": name,
                "error": errors.temperature,
                "area": errors.area,
                "full_until": fast.full_until,
            }
        )
    return rows


def _on_grid(run: Any, case: Any) -> PlaneTrajectory:
    """Interpolate a coarse run's temperature and arrival onto the grid of a ``case``."""
    where = np.array(np.meshgrid(case.x, case.y, indexing="ij")) / run.case.dx
    heats = (map_coordinates(rows, where, order=5, mode="grid-wrap") for rows in run.states[0])
    patches = [Patch(0, 0, heat, 0 * heat) for heat in heats]
    late = np.nan_to_num(run.arrival, nan=run.duration + run.case.dx / 0.2)
    arrival = map_coordinates(late, where, order=1, mode="nearest")
    arrival[
        (arrival > run.duration)
        | (map_coordinates(1.0 * np.isfinite(run.arrival), where, order=1) < 0.5)
    ] = np.nan
    return PlaneTrajectory(case, run.parameters, run.t, arrival, run.duration, patches)


def _delivered(solve: Any, fields: bool) -> Any:
    return solve(fields=fields).patches


def speed(front: FrontModel | None = None) -> list[Row]:
    """Time the standard cases, in turns, against the full model on the same and on coarser grids.

    The rival is the coarsest grid that errs no more: in area for the arrival, in temperature for
    the snapshots. It is spared the interpolation back to the fine grid.
    """
    rows, model = [], front or default_front()[0]
    for name in STANDARD:
        case, wind = standard(name)
        rivals: dict[str, Any] = {}
        given: dict[str, Any] = {"beta": BETA, "wind": wind}
        exact = case.solve(**given)
        ours, few = relative_error(model.solve(case, **given), exact), exact.at(exact.t[::5])
        for cells in (900, 750, 625, 550, 500, 450, 400, 350, 300):
            coarse = ignition(cells=(cells, cells), length=case.length, duration=case.duration)
            solve = partial(coarse.solve, tolerance=1e-3, **given)
            with warnings.catch_warnings(action="ignore", category=ModelWarning):
                errors = relative_error(_on_grid(solve(times=few.t), case), few)
            equal = [key for key in ("area", "temperature") if vars(errors)[key] <= vars(ours)[key]]
            rivals |= dict.fromkeys(equal, (coarse.dx, solve))
            if not equal:
                break
        for outputs, key, fields in (
            ("arrival", "area", False),
            ("21 snapshots", "temperature", True),
        ):
            dx, rival = rivals.get(key, (case.dx, partial(case.solve, **given)))
            solves = partial(model.solve, case, **given), partial(case.solve, **given), rival
            with warnings.catch_warnings(action="ignore", category=ModelWarning):
                calls = [partial(_delivered, solve, fields) for solve in solves]
                turns = [
                    [timed(call, 1 if i or fields else 5)[1] for i, call in enumerate(calls)]
                    for _ in range(5)
                ]
            fast, full, coarser = np.median(turns, axis=0)
            rows.append(
                {
                    "case": name,
                    "outputs": outputs,
                    "seconds": fast,
                    "speedup": full / fast,
                    "rival": dx,
                    "lead": coarser / fast,
                }
            )
    return rows


def random_fire(seed: int) -> tuple[Any, dict[str, Any]]:
    """One to three sparks on uneven fuel, perhaps with a road and a clearing, in a turning wind."""
    random, x, y = np.random.default_rng(seed), np.arange(800)[:, None] / 2, np.arange(800) / 2
    noise = gaussian_filter(random.standard_normal((100, 100)), random.uniform(2, 6), mode="wrap")
    noise = map_coordinates(
        (noise - noise.min()) / np.ptp(noise),
        np.broadcast_arrays(x / 4, y / 4),
        order=1,
        mode="grid-wrap",
    )
    fuel = 1 - random.uniform(0, 0.3) * noise
    if random.random() < 0.5:
        (u, v), (a, b) = blowing(1, random.uniform(0, 360)), random.uniform([30, -40], [70, 40])
        along, across = (y - 200) * u - (x - 200) * v, (x - 200) * u + (y - 200) * v
        fuel[(np.abs(across - a) < random.uniform(2, 12)) & (along < b)] = 0
    if random.random() < 0.4:
        fuel[
            np.hypot(x - random.uniform(130, 270), y - random.uniform(130, 270))
            < random.uniform(5, 25)
        ] = random.uniform(0, 0.6)
    strength, angle, turning, gusts = random.uniform([0, 0, -0.2, 0], [0.2, 360, 0.2, 0.25])
    sparks = random.uniform(165, 235, (random.integers(1, 4), 2))
    duration = 125 / (0.18 + 1.15 * strength)
    case = ignition(fuel=fuel, center=sparks, width=random.uniform(4, 10), duration=duration)
    return case, {
        "beta": random.uniform(540, 580),
        "wind": lambda t: blowing(strength * (1 + gusts * np.sin(t / 15)), angle + turning * t),
    }


def random_fires(front: FrontModel | None = None, first: int = 1000, count: int = 30) -> list[Row]:
    """The errors of seeded random fires; those that were handed over are counted apart."""
    found, model, warned = [], front or default_front()[0], 0
    for case, given in map(random_fire, range(first, first + count)):
        with warnings.catch_warnings(record=True, action="always", category=ModelWarning) as caught:
            fast = model.solve(case, **given)
            warned += bool(caught)
            if not fast.handed_over:
                errors = relative_error(fast, case.solve(**given))
                found.append((errors.temperature, errors.area))
    counts = {"fires": count, "handed_over": count - len(found), "warned": warned}
    return [
        {
            "statistic": name,
            **counts,
            **dict(zip(("error", "area"), how(found, axis=0), strict=True)),
        }
        for name, how in (("median", np.median), ("worst", np.max))
    ]
