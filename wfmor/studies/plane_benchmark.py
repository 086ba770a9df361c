"""The benchmark's study of the full model on a plane: ours, Devito's, and plain NumPy's."""

import math
import threading
from functools import partial

import numpy as np

from wfmor import threads
from wfmor.checks import FloatArray
from wfmor.models.accuracy import relative_error
from wfmor.models.stencils import CENTRAL, POINTS, REACH
from wfmor.models.terms import Parameters
from wfmor.plane.case import PlaneCase
from wfmor.plane.scales import step_size
from wfmor.plane.solver import TOLERANCE
from wfmor.plane.trajectory import PlaneTrajectory
from wfmor.studies import devito_runs
from wfmor.studies.baseline import burning, timed
from wfmor.studies.devito_runs import SolverResult
from wfmor.studies.paper import REFERENCE_TOLERANCE
from wfmor.studies.plane_fires import STANDARD, Velocity, standard
from wfmor.studies.records import Row

#: A square of this side, in metres, has ten times the area of a standard case.
LARGE_SIDE = 1582.0
LARGE_METHOD = "the same on ten times the area"
#: RK4 evaluates the right-hand side so many times in a step.
STAGES = 4
#: Each core copies so many doubles (160 MB), which is far more than the cache holds.
COPIED_VALUES = 20_000_000

#: Devito gets the first of these steps, in seconds, that is accurate enough.
DEVITO_STEPS = (0.3, 0.28, 0.27, 0.26, 0.25, 0.2, 0.1)


# Plain NumPy.


def _numpy_rate(z: FloatArray, p: Parameters, dx: float) -> FloatArray:
    """The right-hand side for the state (2, n_x, n_y). The parameter ``wind`` is a pair."""
    temperature, fuel = z
    n_x, n_y = temperature.shape
    wind_x, wind_y = np.asarray(p["wind"])
    diffusion = p["diffusivity"] * CENTRAL[2] / dx**2
    weights_x = diffusion - wind_x * CENTRAL[1] / dx
    weights_y = diffusion - wind_y * CENTRAL[1] / dx

    padded = np.pad(temperature, REACH, "wrap")
    inside = slice(REACH, -REACH)
    f = burning(temperature, fuel, p["beta"])
    change = p["heating"] * (f - p["heat_loss"] * temperature)
    for k in range(POINTS):
        neighbours_x = padded[k : k + n_x, inside]
        neighbours_y = padded[inside, k : k + n_y]
        change += weights_x[k] * neighbours_x + weights_y[k] * neighbours_y
    return np.array([change, -p["fuel_rate"] * f])


def numpy_step(z: FloatArray, p: Parameters, dx: float, step: float) -> FloatArray:
    """One step of RK4 for the state (2, n_x, n_y), as one would write it in NumPy."""
    k1 = _numpy_rate(z, p, dx)
    k2 = _numpy_rate(z + step / 2 * k1, p, dx)
    k3 = _numpy_rate(z + step / 2 * k2, p, dx)
    k4 = _numpy_rate(z + step * k3, p, dx)
    return z + step / 6 * (k1 + 2 * (k2 + k3) + k4)


def _numpy_result(case: PlaneCase, p: Parameters, step: float) -> SolverResult:
    one_step = partial(numpy_step, np.array(case.initial), p, case.dx, step)
    seconds = timed(one_step, repeats=7).seconds
    return SolverResult("NumPy, timed on single steps", step, seconds * case.duration / step)


# The study.


def _copy_on_two_cores(targets: FloatArray, sources: FloatArray) -> None:
    """Copy one row here and the other on a resident thread, whose start is thus not timed."""
    is_done = threading.Event()

    def copy_second_row() -> None:
        try:
            np.copyto(targets[1], sources[1])
        finally:
            is_done.set()

    threads.in_background(copy_second_row)
    np.copyto(targets[0], sources[0])
    is_done.wait()


def bandwidth() -> float:
    """The GB/s that two cores read and write, in copying arrays far larger than the cache."""
    targets, sources = np.ones((2, 2, COPIED_VALUES))
    seconds = timed(partial(_copy_on_two_cores, targets, sources), repeats=7).seconds
    return (targets.nbytes + sources.nbytes) / seconds / 1e9


def _our_results(
    case: PlaneCase, exact: PlaneTrajectory, large: PlaneCase, wind: Velocity, step: float
) -> list[SolverResult]:
    """Time our solver in turns. The first result is that of two cores, with all outputs."""
    solve = partial(case.solve, wind=wind)
    solves = {
        "ours, 2 cores": partial(solve, workers=2),
        "ours, 1 core": partial(solve, workers=1),
        "ours, only arrival": partial(solve, workers=2, fields=False),
        LARGE_METHOD: partial(large.solve, wind=wind, workers=2, fields=False),
    }
    # The runs are kept for their errors, which `timed_in_turns` would not do.
    turns = [{method: timed(work) for method, work in solves.items()} for _ in range(3)]
    results = []
    for method in solves:
        seconds = float(np.median([turn[method].seconds for turn in turns]))
        run = turns[0][method].result
        has_fields = len(run.t) > 0
        error = relative_error(run, exact).temperature if has_fields else None
        results.append(SolverResult(method, step, seconds, error))
    return results


def _peer_results(case: PlaneCase, exact: PlaneTrajectory, step: float) -> list[SolverResult]:
    """Devito if it is there, and NumPy at our own ``step``."""
    in_numpy = _numpy_result(case, exact.parameters, step)
    python = devito_runs.find_python()
    if not python:
        return [in_numpy]
    start = exact.at(case.duration / devito_runs.PARTS)
    return [devito_runs.fastest_run(python, start, DEVITO_STEPS, TOLERANCE), in_numpy]


def _nanoseconds(result: SolverResult, case: PlaneCase) -> float | None:
    """The time for one cell in one stage of RK4, except on the large square."""
    if result.method == LARGE_METHOD:
        return None
    n_steps = case.duration / result.step
    return 1e9 * result.seconds / (STAGES * n_steps * math.prod(case.cells))


def _case_rows(name: str, peers: bool, gigabytes_a_second: float) -> list[Row]:
    case, wind = standard(name)
    large, _ = standard(name, LARGE_SIDE)
    exact = case.solve(wind=wind, tolerance=REFERENCE_TOLERANCE)
    step = step_size(exact.parameters, float(np.hypot(*wind)), case.dx, TOLERANCE)
    results = _our_results(case, exact, large, wind, step)
    if peers:
        results += _peer_results(case, exact, step)

    rows = []
    for result in results:
        row: Row = {"method": result.method, "step": result.step, "seconds": result.seconds}
        if result.error is not None:
            row["error"] = result.error
        row["case"] = name
        row["ratio"] = result.seconds / results[0].seconds
        row["bandwidth"] = gigabytes_a_second
        row["nanoseconds"] = _nanoseconds(result, case)
        rows.append(row)
    return rows


def plane(peers: bool = True) -> list[Row]:
    """Time both standard cases with 21 outputs. Errors are against the same grid, solved tightly.

    A peer's steps all cost the same, so it is timed on a part of the run, and writes no outputs.
    """
    gigabytes_a_second = bandwidth()
    rows = []
    for name in STANDARD:
        rows += _case_rows(name, peers, gigabytes_a_second)
    return rows
