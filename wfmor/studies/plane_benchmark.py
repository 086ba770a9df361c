"""The benchmark's study of the full model on a plane: ours, Devito's, and plain NumPy's."""

import math
import os
import subprocess
import sys
import tempfile
import threading
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wfmor import checks, threads
from wfmor.checks import FloatArray
from wfmor.models.accuracy import relative_error
from wfmor.models.stencils import CENTRAL, POINTS, REACH
from wfmor.models.terms import Parameters
from wfmor.plane.case import PlaneCase
from wfmor.plane.scales import step_size
from wfmor.plane.solver import TOLERANCE
from wfmor.plane.trajectory import PlaneTrajectory
from wfmor.studies.baseline import Timed, burning, timed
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

#: Devito gets the first of these precisions, and then of these steps, that is accurate enough.
DEVITO_PRECISIONS = ("float32", "float64")
DEVITO_STEPS = (0.3, 0.28, 0.27, 0.26, 0.25, 0.2, 0.1)
#: It solves the first of so many equal parts of the run.
DEVITO_PARTS = 10
#: The parameters in the order that its script takes them, and the settings for two cores.
DEVITO_PHYSICS = ("beta", "diffusivity", "heating", "heat_loss", "fuel_rate")
DEVITO_SETTINGS = {"DEVITO_LANGUAGE": "openmp", "OMP_NUM_THREADS": "2", "DEVITO_LOGGING": "ERROR"}
DEVITO_SCRIPT = Path(__file__).with_name("devito_peer.py")


class SolverResult(NamedTuple):
    """One solver's time step, its wall time for a whole run, and its temperature error if known."""

    method: str
    step: float
    seconds: float
    error: float | None = None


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


# Devito.


def _devito_python() -> str | None:
    """The Python that has Devito, if there is one."""
    named = os.environ.get("WFMOR_DEVITO_PYTHON")
    if named:
        return named
    return sys.executable if find_spec("devito") else None


def _run_devito(
    python: str, exact: PlaneTrajectory, precision: str, step: float, n_steps: int, repeats: int
) -> Timed[FloatArray]:
    """Solve the start of the run ``exact`` with Devito's script, for the final temperature."""
    heat, fuel = exact.case.initial
    with tempfile.TemporaryDirectory() as folder:
        np.savez(
            Path(folder, "in.npz"),
            physics=[exact.parameters[name] for name in DEVITO_PHYSICS],
            heat=heat,
            fuel=fuel,
            dx=exact.case.dx,
            wind=exact.parameters["wind"],
            step=step,
            steps=n_steps,
            kind=precision,
            repeats=repeats,
        )
        # With -P, the script's neighbours in this folder cannot shadow the modules that it imports.
        command = [python, "-P", str(DEVITO_SCRIPT), "in.npz", "out.npz"]
        environment = os.environ | DEVITO_SETTINGS
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        if done.returncode:
            raise checks.SolveError(f"Devito failed: {done.stderr.strip().splitlines()[-1:]}")
        with np.load(Path(folder, "out.npz")) as found:
            return Timed(found["heat"], float(found["seconds"]))


def _devito_result(python: str, exact: PlaneTrajectory) -> SolverResult:
    """Devito at the largest step, and in the lowest precision, that errs by at most 1e-4."""
    end = exact.case.duration / DEVITO_PARTS
    expected = exact.at(end).temperature[..., 0]
    for precision in DEVITO_PRECISIONS:
        for longest_step in DEVITO_STEPS:
            n_steps = math.ceil(end / longest_step)
            step = end / n_steps
            run = partial(_run_devito, python, exact, precision, step, n_steps)
            heat = run(repeats=1).result
            with np.errstate(all="ignore"):  # too long a step blows up
                error = float(np.linalg.norm(heat - expected) / np.linalg.norm(expected))
            if error <= TOLERANCE:
                method = f"Devito, {precision}, 2 cores, timed on a tenth"
                return SolverResult(method, step, DEVITO_PARTS * run(repeats=3).seconds, error)
    raise checks.SolveError("Devito's result is wrong at every step")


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
    python = _devito_python()
    if not python:
        checks.warn(
            "Devito is not installed, so its row is missing; install the extra 'devito', or name "
            "a Python that has it in WFMOR_DEVITO_PYTHON"
        )
        return [in_numpy]
    return [_devito_result(python, exact), in_numpy]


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
