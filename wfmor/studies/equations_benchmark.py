"""The benchmark's study of the standard problems, which the default recipe reduces unaided."""

from collections.abc import Callable
from functools import partial

import numpy as np

from wfmor.checks import FloatArray
from wfmor.models.accuracy import relative_error
from wfmor.models.trajectory import Trajectory
from wfmor.offline.data import TrainingData
from wfmor.offline.train import train
from wfmor.online.model import ReducedModel
from wfmor.online.summary import unknowns
from wfmor.studies import equations as problems
from wfmor.studies.baseline import Contender, one_turn, timed
from wfmor.studies.equations import Problem, sine
from wfmor.studies.paper import REFERENCE_TOLERANCE
from wfmor.studies.records import Row

PROBLEMS: dict[str, Callable[[], Problem]] = {
    "Rewieński's Burgers": problems.rewienski,
    "Burgers, a changing inflow": problems.changing_inflow,
    "a pulse, five laps of a ring": problems.ring,
    "the ignition in gusts": problems.gusty_ignition,
    "Nagumo, two fronts": problems.nagumo,
    "FitzHugh-Nagumo, two pulses": problems.fitzhugh_nagumo,
    "a flame with two reactions": problems.flame,
}
#: A model is tested at so many unseen points, and timed at every third of them.
TEST_POINTS = 8
TIMED_EVERY = 3
#: An unseen input is the sum of two sine waves, with at most this many periods in a run each.
MOST_PERIODS = {"inflow": 4, "wind": 35}

Point = dict[str, float | Callable[[float], float]]


def _two_sines(mean: float, amplitudes: FloatArray, periods: FloatArray, t: float) -> float:
    return sine(mean, amplitudes[0], periods[0], t) + sine(0.0, amplitudes[1], periods[1], t)


def _unseen_input(
    model: ReducedModel, name: str, random: np.random.Generator
) -> Callable[[float], float]:
    """Draw two sine waves, which together can span the trained range."""
    low, high = model.ranges[name]
    amplitudes = (high - low) / 2 * random.dirichlet([1, 1]) * random.choice([-1, 1], 2)
    periods = model.case.duration / random.uniform(1, MOST_PERIODS[name], 2)
    return partial(_two_sines, (low + high) / 2, amplitudes, periods)


def _test_points(model: ReducedModel) -> list[Point]:
    """Give each parameter the middles of equal parts of its range, in a seeded, random order."""
    random = np.random.default_rng(1)
    points: list[Point] = [{} for _ in range(TEST_POINTS)]
    for name, (low, high) in model.ranges.items():
        edges_and_middles = np.linspace(low, high, 2 * TEST_POINTS + 1)
        middles = random.permutation(edges_and_middles[1::2]).tolist()
        for point, middle in zip(points, middles, strict=True):
            point[name] = _unseen_input(model, name, random) if name in model.inputs else middle
    return points


def _trained(problem: Problem) -> ReducedModel:
    return train(TrainingData(problem.case, progress=False, **problem.values))


def _worst_error(model: ReducedModel, point: Point) -> float:
    """The largest relative error of any field."""
    fast = model.solve(times=None, **point)
    full = model.case.simulate(point, tolerance=REFERENCE_TOLERANCE)
    return max(vars(relative_error(fast, full)).values())


def _all_fields(solve: Callable[..., Trajectory], point: Point) -> list[FloatArray]:
    """Solve, and read every field, which makes a reduced model reconstruct it."""
    run = solve(**point)
    return [run.field(name) for name in run.case.system.fields]


def _median_seconds(model: ReducedModel, points: list[Point]) -> list[float]:
    """Time the reduced and the full model, with one turn at each of the ``points``."""
    turns = []
    for point in points:
        reduced = Contender(partial(_all_fields, model.solve, point), repeats=5)
        full = Contender(partial(_all_fields, model.case.solve, point))
        turns.append(one_turn([reduced, full]))
    return np.median(turns, axis=0).tolist()


def _problem_row(name: str, problem: Problem) -> Row:
    model, training = timed(partial(_trained, problem))
    points = _test_points(model)
    error = max(_worst_error(model, point) for point in points)
    reduced_seconds, full_seconds = _median_seconds(model, points[::TIMED_EVERY])
    return {
        "problem": name,
        "unknowns": unknowns(model),
        "training": training,
        "seconds": reduced_seconds,
        "error": error,
        "speedup": full_seconds / reduced_seconds,
    }


def equations() -> list[Row]:
    """Reduce each problem by the default recipe, and test it at values and inputs it has not seen.

    The error is the worst of any field at eight points. Both models deliver 21 snapshots.
    """
    return [_problem_row(name, make()) for name, make in PROBLEMS.items()]
