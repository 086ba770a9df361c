"""The benchmark's studies of wind, of calibration, and of shifted POD by iteration."""

import warnings
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from wfmor.checks import ModelWarning
from wfmor.fires import CASES
from wfmor.models.terms import Parameters
from wfmor.offline.decomposition import shifted_pod
from wfmor.offline.pod import pod_errors
from wfmor.offline.train import train
from wfmor.online.model import ReducedModel
from wfmor.studies import synthetic
from wfmor.studies.baseline import Timed, solve_with_scipy, timed
from wfmor.studies.calibration import Calibration, calibrate
from wfmor.studies.paper import REFERENCE_TOLERANCE, measure
from wfmor.studies.records import Row
from wfmor.studies.settings import PAPER_TRAINING

#: The paper's training values of β lie this far to each side of their middle, in K.
MIDDLE_BETA = 560
BETA_REACH = 20
#: The model is trained in a calm, and in this wind from each side, in m/s.
STRONGEST_WIND = 0.03
#: The study of wind compares every fifth output, and times the baseline at three of its points.
COMPARED_EVERY = 5
BASELINE_POINTS = 3

#: A calibration's true parameters lie in this middle fraction of the trained ranges.
TRUTH_FRACTION = 0.9
#: So many trials share one full run, and differ only in their noise.
TRIALS_PER_TRUTH = 10
#: Each trial sees the fronts at so many times.
OBSERVATIONS = 10
#: The level of the intervals whose coverage is counted, and the size of the timed forecast.
LEVEL = 0.9
FORECAST_MEMBERS = 1000

#: Two pulses with these velocities move by no whole number of cells between snapshots.
ODD_VELOCITIES = (-0.413, 0.537)


@cache
def _windy_model(case: str) -> Timed[ReducedModel]:
    """The model of both studies, and the seconds that its training took."""
    winds = [-STRONGEST_WIND, 0.0, STRONGEST_WIND]
    return timed(partial(train, CASES[case](), beta=PAPER_TRAINING, wind=winds))


def _random_points(count: int, fraction: float = 1.0) -> list[Parameters]:
    """Seeded points in the middle ``fraction`` of the trained ranges."""
    draws = np.random.default_rng(0).uniform(-fraction, fraction, (count, 2))
    return [
        {"beta": MIDDLE_BETA + BETA_REACH * for_beta, "wind": STRONGEST_WIND * for_wind}
        for for_beta, for_wind in draws.tolist()
    ]


def wind(case: str, points: int = 20) -> list[Row]:
    """Train on three β and three winds, and test at random points between them.

    The baseline is timed at the first three points, and the speedup is that of the slowest solve.
    """
    model, training = _windy_model(case)
    tests = _random_points(points)
    times = model.case.times[::COMPARED_EVERY]
    results = []
    for point in tests:
        full = model.case.simulate(point, times, tolerance=REFERENCE_TOLERANCE)
        results.append(measure(model, full))
    baseline_seconds = [
        timed(partial(solve_with_scipy, model.case, point)).seconds
        for point in tests[:BASELINE_POINTS]
    ]
    slowest = max(result.seconds for result in results)
    row: Row = {
        "unknowns": results[0].unknowns,
        "points": points,
        "training": training,
        "error": np.max([result.errors.temperature for result in results]),
        "seconds": slowest,
        "speedup": float(np.median(baseline_seconds)) / slowest,
    }
    return [row]


class CalibrationTrial(NamedTuple):
    """One fit to noisy fronts, and the parameters that those came from."""

    truth: Parameters
    fit: Calibration
    seconds: float

    def miss(self, name: str) -> float:
        """How far a fitted parameter is from the true one."""
        return abs(self.fit.parameters[name] - self.truth[name])

    def covers(self, name: str) -> bool:
        """Whether a parameter's interval holds its true value."""
        low, high = self.fit.intervals(LEVEL)[name]
        return low <= self.truth[name] <= high


def _run_trials(model: ReducedModel, count: int, noise: float) -> list[CalibrationTrial]:
    """Make ``count`` fits. A trial's number is the seed of its noise."""
    times = model.case.duration * np.arange(1, OBSERVATIONS + 1) / OBSERVATIONS
    first_seeds = range(0, count, TRIALS_PER_TRUTH)
    truths = _random_points(len(first_seeds), TRUTH_FRACTION)
    trials = []
    for first, truth in zip(first_seeds, truths, strict=True):
        run = model.case.simulate(truth, times)
        for seed in range(first, min(first + TRIALS_PER_TRUTH, count)):
            observed = synthetic.observed_fronts(run, noise, seed)
            with warnings.catch_warnings(action="ignore", category=ModelWarning):
                fit, seconds = timed(partial(calibrate, model, observed))
            trials.append(CalibrationTrial(truth, fit, seconds))
    return trials


def calibration(case: str, trials: int = 200, noise: float = 0.2) -> list[Row]:
    """Fit β and the wind to the noisy fronts of a full run, at ten evenly spaced times.

    Each trial has its own noise, and every ten a new truth. The noise level is estimated.
    """
    return calibration_trials(_windy_model(case).result, trials, noise)


def calibration_trials(model: ReducedModel, trials: int = 200, noise: float = 0.2) -> list[Row]:
    """The study ``calibration`` for a model that is trained over the same ranges."""
    results = _run_trials(model, trials, noise)
    first = results[0]
    forecast_seconds = timed(partial(first.fit.forecast, FORECAST_MEMBERS), repeats=3).seconds
    rows = []
    for name in first.truth:
        row: Row = {
            "parameter": name,
            "trials": trials,
            "error": np.max([trial.miss(name) for trial in results]),
            "coverage": float(np.mean([trial.covers(name) for trial in results])),
            "forecast": forecast_seconds,
            "seconds": float(np.median([trial.seconds for trial in results])),
        }
        rows.append(row)
    return rows


def _decomposition_row(name: str, waves: synthetic.Waves) -> Row:
    x, snapshots, paths, ranks = waves
    decompose = partial(shifted_pod, snapshots, x, paths, ranks, "periodic")
    result, seconds = timed(decompose, repeats=3)
    error = np.linalg.norm(result.reconstruct() - snapshots) / np.linalg.norm(snapshots)
    return {
        "data": name,
        "error": float(error),
        "steps": result.iterations,
        "seconds": seconds,
        "pod_error": pod_errors(snapshots)[sum(ranks)],  # with as many modes in all
    }


def decomposition() -> list[Row]:
    """Shifted POD of periodic 400 × 200 matrices whose frames and ranks are known."""
    examples = {
        "two pulses, whole-cell shifts": synthetic.crossing_pulses(),
        "two pulses, other shifts": synthetic.crossing_pulses(*ODD_VELOCITIES),
        "ranks 4 and 1, a curved path": synthetic.curved_wave(),
    }
    return [_decomposition_row(name, waves) for name, waves in examples.items()]
