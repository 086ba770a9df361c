"""The benchmark's study of error against time, for every method on a strip.

The fair comparison is with the coarse-grid baseline: the full model on a coarser grid or at a
looser tolerance, which also trades accuracy for time.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from functools import partial
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np
from scipy.signal import resample

from wfmor import checks
from wfmor.checks import FloatArray, ModelWarning
from wfmor.fires import CASES
from wfmor.models.accuracy import relative_error
from wfmor.models.case import Case
from wfmor.models.trajectory import Trajectory
from wfmor.offline.build import build
from wfmor.offline.data import TrainingData
from wfmor.offline.presets import preset
from wfmor.offline.train import train
from wfmor.online.model import ReducedModel
from wfmor.studies.baseline import Contender, one_turn, solve_with_scipy, timed, timed_in_turns
from wfmor.studies.paper import measure
from wfmor.studies.records import Row
from wfmor.studies.settings import PAPER_TRAINING

#: The outputs that both sides of the like-for-like comparison deliver.
SNAPSHOTS = 21
#: The tolerance of the reference, from which the full model's own error is measured too.
EXACT_TOLERANCE = 1e-9
#: The coarse-grid baseline is tried on each of these grids at each of these tolerances.
COARSE_CELLS = (3000, 2500, 2250, 2000, 1800, 1500, 1000, 750)
COARSE_TOLERANCES = (1e-5, 3e-5, 1e-4, 2e-4, 4e-4, 1e-3, 3e-3)
#: A cell whose initial temperature is below this, in K, counts as untouched by the fire.
COLD = 1e-4
#: The modes for each field of our POD-DEIM models, and of pyMOR's.
POD_MODES = (50, 100, 200)
PYMOR_MODES = 100
#: The shifted models by their names in the table: the recipe, and the tolerance of the training.
SHIFTED_MODELS = {
    "paper's recipe": ("paper", None),
    "default recipe": ("default", None),
    "tolerance 1e-3": ("default", 1e-3),
}


@dataclass(frozen=True)
class MethodResult:
    """One method's error and times, in seconds. The names are the keys of its row."""

    method: str
    size: str
    #: The relative error of the temperature.
    error: float
    #: The paper's measure: an output every second, before lifting.
    seconds: float
    #: The time for both fields at 21 times.
    delivered: float | None = None
    training: float | None = None
    #: The time to reconstruct all outputs, and its ratio to filling as much memory with ones.
    lifting: float | None = None
    over_ones: float | None = None
    #: The size of the coarse-grid baseline, and the speedup at equal error over it.
    rival: str | None = None
    lead: float | None = None
    #: The number of solves after which the training has paid for itself.
    break_even: float | None = None

    def as_row(self) -> Row:
        """Return the cells that this method has."""
        return {name: value for name, value in asdict(self).items() if value is not None}


def _full_models(case: Case, exact: Trajectory) -> tuple[MethodResult, MethodResult]:
    """The SciPy baseline, and our full model."""
    beta = exact.parameters["beta"]
    size = f"{case.cells} cells"

    run, seconds = timed(partial(solve_with_scipy, case, {"beta": beta}), repeats=3)
    error = relative_error(run.at(exact.t), exact).temperature
    scipy = MethodResult("SciPy baseline", size, error, seconds)

    run, seconds = timed(partial(case.solve, beta=beta), repeats=7)
    error = relative_error(run.at(exact.t), exact).temperature
    delivered = timed(partial(case.solve, beta=beta, times=exact.t), repeats=7).seconds
    return scipy, MethodResult("full model", size, error, seconds, delivered)


# The coarse-grid baseline.


class CoarseSolve(NamedTuple):
    """The full model on one grid and at one tolerance."""

    result: MethodResult
    solve: Callable[[], Trajectory]


def _coarsened(case: Case, cells: int, times: FloatArray) -> Case:
    """The same problem on another grid."""
    initial = resample(case.initial, cells, axis=-1)
    # Resampling leaves ripples, which would stop the solver from skipping the quiet cells.
    heat = np.interp(np.arange(cells) / cells, case.x / case.length, case.initial[0])
    initial[:, heat < COLD] = case.initial[:, :1]
    return Case(case.system, case.length, initial, times)


def _on_grid(run: Trajectory, case: Case) -> Trajectory:
    """Interpolate a run onto the grid of ``case``, by Fourier series."""
    return Trajectory(case, run.parameters, run.t, resample(run.states, case.cells, axis=-1))


def _coarse_solves(case: Case, exact: Trajectory) -> Iterator[CoarseSolve]:
    """Measure the full model on several grids and at several tolerances."""
    for cells in COARSE_CELLS:
        coarse = _coarsened(case, cells, exact.t)
        for tolerance in COARSE_TOLERANCES:
            solve = partial(coarse.simulate, exact.parameters, tolerance=tolerance)
            run, seconds = timed(solve, repeats=3)
            error = relative_error(_on_grid(run, case), exact).temperature
            size = f"{cells} cells, {tolerance:.0e}"
            result = MethodResult("coarser grid", size, error, seconds, delivered=seconds)
            yield CoarseSolve(result, solve)


def _pareto_front(candidates: Iterator[CoarseSolve]) -> list[CoarseSolve]:
    """Keep the solves that no other beats in both error and time. The fastest comes first."""
    front = []
    least_error = math.inf
    for candidate in sorted(candidates, key=lambda candidate: candidate.result.seconds):
        if candidate.result.error < least_error:
            front.append(candidate)
            least_error = candidate.result.error
    return front


# The reduced models.


def _lift(run: Trajectory) -> tuple[FloatArray, FloatArray]:
    """Read both fields, which makes a reduced run reconstruct them."""
    return run.temperature, run.fuel


def _deliver(model: ReducedModel, exact: Trajectory) -> Trajectory:
    """Compute both fields at the times of the reference."""
    run = model.solve(times=exact.t, **exact.parameters)
    _lift(run)
    return run


def _lifting_and_filling(model: ReducedModel, exact: Trajectory, turns: int) -> list[float]:
    """The seconds to reconstruct every output, and to fill arrays of that size with ones."""
    shape = (len(model.case.times), model.case.cells)
    filling = Contender(lambda: (np.ones(shape), np.ones(shape)))
    seconds = []
    for _ in range(turns):
        run = model.solve(**exact.parameters)  # a new one, since a run keeps what it has lifted
        seconds.append(one_turn([Contender(partial(_lift, run)), filling]))
    return np.median(seconds, axis=0).tolist()


def _reduced_result(
    method: str, model: ReducedModel, training: float, exact: Trajectory
) -> MethodResult:
    is_shifted = bool(model.late)  # POD-DEIM is much slower, so it is timed less often
    repeats = 21 if is_shifted else 3
    turns = 7 if is_shifted else 3
    measured = measure(model, exact, repeats)
    with warnings.catch_warnings(action="ignore", category=ModelWarning):
        delivered = timed(partial(_deliver, model, exact), repeats).seconds
        lifting, filling = _lifting_and_filling(model, exact, turns)
    return MethodResult(
        method=method,
        size=measured.unknowns,
        error=measured.errors.temperature,
        seconds=measured.seconds,
        delivered=delivered,
        training=training,
        lifting=lifting,
        over_ones=lifting / filling,
    )


def _pymor_result(snapshots: Trajectory, exact: Trajectory) -> MethodResult:
    from wfmor.studies.peer import pymor_model  # pyMOR is optional

    (solve, lift), training = timed(partial(pymor_model, snapshots, PYMOR_MODES, exact.t))
    amplitudes, seconds = timed(solve, repeats=3)
    run, lifting = timed(partial(lift, amplitudes), repeats=3)
    return MethodResult(
        method="pyMOR POD-DEIM",
        size=str(2 * PYMOR_MODES),
        error=relative_error(run, exact).temperature,
        seconds=seconds,
        delivered=seconds + lifting,
        training=training,
    )


def _linear_models(case: Case, exact: Trajectory) -> list[MethodResult]:
    """POD-DEIM, ours and pyMOR's. It is trained at the test's own β, which is in its favour."""
    data = TrainingData(case, beta=exact.parameters["beta"])
    recipes = [preset("pod-deim", case, modes=modes) for modes in POD_MODES]
    built = [timed(partial(build, data, recipe)) for recipe in recipes]
    # The first model pays for the snapshots and their SVD, which the others reuse.
    training = built[0].seconds
    results = [_reduced_result("POD-DEIM", model, training, exact) for model, _ in built]
    if find_spec("pymor") is None:
        checks.warn("pyMOR is not installed, so its row is missing; install the extra 'benchmark'")
    else:
        results.append(_pymor_result(data.runs[0], exact))
    return results


def _shifted_model(
    method: str, case: Case, exact: Trajectory, baselines: list[CoarseSolve]
) -> MethodResult:
    """Train a shifted model, and time it against the fastest baseline that errs no more."""
    recipe, tolerance = SHIFTED_MODELS[method]
    model, training = timed(
        partial(train, case, beta=PAPER_TRAINING, recipe=recipe, tolerance=tolerance)
    )
    result = _reduced_result(method, model, training, exact)
    as_accurate = [baseline for baseline in baselines if baseline.result.error <= result.error]
    if not as_accurate:
        return result

    baseline = as_accurate[0]
    ours = Contender(partial(_deliver, model, exact), repeats=9)
    their_seconds, our_seconds = timed_in_turns([Contender(baseline.solve), ours], turns=15)
    saving = their_seconds - our_seconds
    return replace(
        result,
        delivered=our_seconds,
        rival=baseline.result.size,
        lead=their_seconds / our_seconds,
        break_even=float(np.ceil(training / saving)) if saving > 0 else None,
    )


# The study.


def load_kernels(case: str, beta: float) -> None:
    """Train a small model, so that no later timing includes the loading of compiled code."""
    train(CASES[case](duration=200), beta=beta, modes=8)


def _with_speedups(result: MethodResult, scipy: MethodResult, full: MethodResult) -> Row:
    """A method's row, with its speedups by the paper's measure."""
    row = result.as_row()
    row["speedup_baseline"] = scipy.seconds / result.seconds
    row["speedup_full"] = full.seconds / result.seconds
    if result.lifting is not None:
        row["speedup_lifted"] = full.seconds / (result.seconds + result.lifting)
    return row


def methods(case: str, beta: float = 551.0) -> list[Row]:
    """Time every method at one unseen ``beta``, and measure its temperature error.

    In the rows, ``delivered`` is the time for both fields at 21 times. ``rival`` names the
    coarse-grid baseline, which is the cheapest full model that errs no more. ``lead`` is the
    speedup at equal error: the baseline's time over ``delivered``, with the two timed in turns.
    ``seconds`` is the paper's measure: an output every second, before lifting. Errors are against
    the full model at a tolerance of 1e-9.
    """
    problem = CASES[case]()
    times = np.linspace(0, problem.duration, SNAPSHOTS)
    exact = problem.solve(beta=beta, times=times, tolerance=EXACT_TOLERANCE)

    scipy, full = _full_models(problem, exact)
    baselines = _pareto_front(_coarse_solves(problem, exact))
    reduced = _linear_models(problem, exact)
    load_kernels(case, beta)
    reduced += [_shifted_model(method, problem, exact, baselines) for method in SHIFTED_MODELS]

    rows = [_with_speedups(result, scipy, full) for result in (scipy, full)]
    rows += [baseline.result.as_row() for baseline in baselines]
    rows += [_with_speedups(result, scipy, full) for result in reduced]
    return rows
