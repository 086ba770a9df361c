"""Timing Devito on a fire, through the script ``devito_peer.py``."""

import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.plane.trajectory import PlaneTrajectory
from wfmor.studies.baseline import Timed

#: Devito gets the first of these precisions that is accurate enough.
PRECISIONS = ("float32", "float64")
#: Its steps all cost the same, so it solves only the first of so many equal parts of a run.
PARTS = 10
#: The parameters in the order that its script takes them, and the settings for two cores.
PHYSICS = ("beta", "diffusivity", "heating", "heat_loss", "fuel_rate")
SETTINGS = {"DEVITO_LANGUAGE": "openmp", "OMP_NUM_THREADS": "2", "DEVITO_LOGGING": "ERROR"}
SCRIPT = Path(__file__).with_name("devito_peer.py")


class SolverResult(NamedTuple):
    """One solver's time step, its wall time for a whole run, and its temperature error if known."""

    method: str
    step: float
    seconds: float
    error: float | None = None


def find_python() -> str | None:
    """Return the Python that has Devito. If there is none, warn that its row will be missing."""
    named = os.environ.get("WFMOR_DEVITO_PYTHON")
    if named:
        return named
    if find_spec("devito"):
        return sys.executable
    checks.warn(
        "Devito is not installed, so its row is missing; install the extra 'devito', or name a "
        "Python that has it in WFMOR_DEVITO_PYTHON"
    )
    return None


def _run_devito(
    python: str, exact: PlaneTrajectory, precision: str, step: float, n_steps: int, repeats: int
) -> Timed[FloatArray]:
    """Solve the start of the run ``exact`` with Devito's script, for the final temperature."""
    heat, fuel = exact.case.initial
    with tempfile.TemporaryDirectory() as folder:
        np.savez(
            Path(folder, "in.npz"),
            physics=[exact.parameters[name] for name in PHYSICS],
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
        command = [python, "-P", str(SCRIPT), "in.npz", "out.npz"]
        environment = os.environ | SETTINGS
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        if done.returncode:
            raise checks.SolveError(f"Devito failed: {done.stderr.strip().splitlines()[-1:]}")
        with np.load(Path(folder, "out.npz")) as found:
            return Timed(found["heat"], float(found["seconds"]))


def fastest_run(
    python: str, start: PlaneTrajectory, steps: Sequence[float], tolerance: float
) -> SolverResult:
    """Time Devito in the lowest precision, and at the first of the ``steps``, that is accurate.

    ``start`` has one output, at the end of the run's first part. Devito's temperature must be
    within the ``tolerance`` of it.
    """
    (end,) = start.t
    expected = start.temperature[..., 0]
    for precision in PRECISIONS:
        for longest_step in steps:
            n_steps = math.ceil(end / longest_step)
            step = end / n_steps
            run = partial(_run_devito, python, start, precision, step, n_steps)
            heat = run(repeats=1).result
            with np.errstate(all="ignore"):  # too long a step blows up
                error = float(np.linalg.norm(heat - expected) / np.linalg.norm(expected))
            if error <= tolerance:
                method = f"Devito, {precision}, 2 cores, timed on a tenth"
                return SolverResult(method, step, PARTS * run(repeats=3).seconds, error)
    raise checks.SolveError("Devito's result is wrong at every step")
