"""The benchmark's study of the full model on a plane: ours, Devito's, and plain NumPy's."""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.fires import ignition
from wfmor.models.accuracy import relative_error
from wfmor.models.stencils import CENTRAL
from wfmor.plane.case import PlaneCase
from wfmor.plane.solver import TOLERANCE, step_size
from wfmor.studies.baseline import burning, timed
from wfmor.studies.records import Row

#: The wind and the duration of the two standard cases, on 1000 × 1000 cells of a square of 500 m.
STANDARD = {"calm": ((0.0, 0.0), 1000.0), "windy": ((0.2, 0.0), 500.0)}


def standard(name: str, side: float = 500.0) -> tuple[PlaneCase, tuple[float, float]]:
    """A standard case and its wind."""
    wind, duration = STANDARD[name]
    return ignition(length=(side, side), duration=duration), wind


def numpy_step(z: FloatArray, p: dict[str, Any], dx: float, step: float) -> FloatArray:
    """One step of RK4 for the state (2, n_x, n_y), as one would write it in NumPy."""

    def rate(z: FloatArray) -> FloatArray:
        padded, (n, m), f = np.pad(z[0], 3, "wrap"), z[0].shape, burning(z[0], z[1], p["beta"])
        change = p["heating"] * (f - p["heat_loss"] * z[0])
        for k in range(7):
            east, north = (
                p["diffusivity"] * CENTRAL[2, k] / dx**2 - v * CENTRAL[1, k] / dx for v in p["wind"]
            )
            change += east * padded[k : k + n, 3:-3] + north * padded[3:-3, k : k + m]
        return np.array([change, -p["fuel_rate"] * f])

    k1 = rate(z)
    k2 = rate(z + step / 2 * k1)
    k3 = rate(z + step / 2 * k2)
    return z + step / 6 * (k1 + 2 * (k2 + k3) + rate(z + step * k3))


def _devito(python: str, case: PlaneCase, p: dict[str, Any], **settings: Any) -> tuple[Any, float]:
    physics = [p[name] for name in ("beta", "diffusivity", "heating", "heat_loss", "fuel_rate")]
    given = {"heat": case.initial[0], "fuel": case.initial[1], "dx": case.dx, "wind": p["wind"]}
    openmp = {"DEVITO_LANGUAGE": "openmp", "OMP_NUM_THREADS": "2", "DEVITO_LOGGING": "ERROR"}
    with tempfile.TemporaryDirectory() as folder:
        np.savez(f"{folder}/in.npz", physics=physics, **given, **settings)
        command = [
            python,
            "-P",
            str(Path(__file__).with_name("devito_peer.py")),
            "in.npz",
            "out.npz",
        ]
        done = subprocess.run(
            command, cwd=folder, env=os.environ | openmp, capture_output=True, text=True
        )
        if done.returncode:
            raise checks.SolveError(f"Devito failed: {done.stderr.strip().splitlines()[-1:]}")
        with np.load(f"{folder}/out.npz") as found:
            return found["heat"], float(found["seconds"])


def _devito_rows(case: PlaneCase, exact: Any) -> list[Row]:
    """Devito at the largest step, and in the lowest precision, that errs by at most 1e-4."""
    python = os.environ.get("WFMOR_DEVITO_PYTHON") or (find_spec("devito") and sys.executable)
    if not python:
        checks.warn(
            "Devito is not installed, so its row is missing; install the extra 'devito', or name "
            "a Python that has it in WFMOR_DEVITO_PYTHON"
        )
        return []
    tenth = exact.at(case.duration / 10).temperature[..., 0]
    for kind in ("float32", "float64"):
        for step in (0.3, 0.28, 0.27, 0.26, 0.25, 0.2, 0.1):
            steps = int(np.ceil(case.duration / 10 / step))
            settings = {"step": case.duration / 10 / steps, "steps": steps, "kind": kind}
            heat = _devito(python, case, exact.parameters, repeats=1, **settings)[0]
            with np.errstate(all="ignore"):
                error = np.linalg.norm(heat - tenth) / np.linalg.norm(tenth)
            if error <= TOLERANCE:
                seconds = 10 * _devito(python, case, exact.parameters, repeats=3, **settings)[1]
                method = f"Devito, {kind}, 2 cores, timed on a tenth"
                return [
                    {"method": method, "step": settings["step"], "error": error, "seconds": seconds}
                ]
    raise checks.SolveError("Devito's result is wrong at every step")


def bandwidth() -> float:
    """The GB/s that two cores read and write, in copying arrays far larger than the cache."""
    arrays = np.ones((2, 2, 20_000_000))
    with ThreadPoolExecutor(2) as pool:
        return arrays.nbytes / timed(lambda: list(pool.map(np.copyto, *arrays)), 7)[1] / 1e9


def plane(peers: bool = True) -> list[Row]:
    """Time both standard cases with 21 outputs. Errors are against the same grid, solved tightly.

    A peer's steps all cost the same, so it is timed on a part of the run, and writes no outputs.
    """
    rows, speed = [], bandwidth()
    for name in STANDARD:
        (case, wind), (large, _) = standard(name), standard(name, 1582.0)
        exact = case.solve(wind=wind, tolerance=1e-7)
        step = step_size(exact.parameters, float(np.hypot(*wind)), case.dx, TOLERANCE)
        solves = {
            "ours, 2 cores": partial(case.solve, wind=wind, workers=2),
            "ours, 1 core": partial(case.solve, wind=wind, workers=1),
            "ours, only arrival": partial(case.solve, wind=wind, workers=2, fields=False),
            "the same on ten times the area": partial(
                large.solve, wind=wind, workers=2, fields=False
            ),
        }
        turns = [[timed(solve) for solve in solves.values()] for _ in range(3)]
        medians = np.median([[seconds for _, seconds in turn] for turn in turns], axis=0)
        found: list[Row] = [
            {"method": m, "step": step, "seconds": s} for m, s in zip(solves, medians, strict=True)
        ]
        for row, (run, _) in zip(found[:2], turns[0], strict=False):
            row["error"] = relative_error(run, exact).temperature
        if peers:
            seconds = timed(
                partial(numpy_step, np.array(case.initial), exact.parameters, case.dx, step), 7
            )[1]
            found += _devito_rows(case, exact)
            found.append(
                {
                    "method": "NumPy, timed on single steps",
                    "step": step,
                    "seconds": seconds * case.duration / step,
                }
            )
        for row in found:
            stages = 4 * case.duration / row["step"] * case.initial[0].size
            row |= {"case": name, "ratio": row["seconds"] / medians[0], "bandwidth": speed}
            row["nanoseconds"] = None if "area" in row["method"] else 1e9 * row["seconds"] / stages
        rows += found
    return rows
