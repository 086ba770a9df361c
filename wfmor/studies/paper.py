"""The experiments of Black, Schulze and Unger (2021), each as rows beside the published values."""

import warnings
from functools import partial

import numpy as np

from wfmor.checks import FloatArray, ModelWarning
from wfmor.fires import CASES, ignition
from wfmor.models.accuracy import relative_error
from wfmor.models.case import Case
from wfmor.models.shifts import Shift
from wfmor.models.trajectory import Trajectory
from wfmor.offline.build import build
from wfmor.offline.cut import Cut, offline_error
from wfmor.offline.data import TrainingData
from wfmor.offline.presets import preset
from wfmor.online.model import ReducedModel
from wfmor.online.recipe import Recipe
from wfmor.online.summary import unknowns
from wfmor.studies.baseline import solve_with_scipy, timed
from wfmor.studies.records import Row, column, published, where
from wfmor.studies.synthetic import pulse


def measure(model: ReducedModel, full: Trajectory, repeats: int = 7) -> Row:
    """Time ``model.solve`` at the parameters of ``full``, before lifting, and find its errors."""
    with warnings.catch_warnings(action="ignore", category=ModelWarning):  # the error will tell
        model.solve(**full.parameters)
        fast, seconds = timed(partial(model.solve, **full.parameters), repeats)
    errors = relative_error(fast.at(full.t), full)
    return {"unknowns": unknowns(model), "seconds": seconds, **vars(errors)}


def _recipe(case: Case, row: Row) -> Recipe:
    """The recipe of a published model, whose mode counts are totals over fields and frames."""
    if row["method"] == "pod-deim":
        return preset("pod-deim", case, modes=int(row.get("modes") or row["pod_modes"]) // 2)
    if "modes" in row:
        return preset("paper", case, modes=int(row["modes"]) // 4)
    return preset(
        "paper",
        case,
        modes=int(row["shifted_modes"]) // 4,
        early_modes=int(row["pod_modes"]) // 2,
        resting_modes=int(row["pod_modes_after_switch"]) // 2,
    )


def time_and_error(case: str) -> list[Row]:
    """Every model of the paper's time-against-error figure, trained and tested at β = 558.49 K.

    Speedups are over the SciPy baseline, timed in the same run.
    """
    problem, prefix = CASES[case](), case.split("-")[0]
    data, rows = TrainingData(problem), []
    baseline = timed(partial(solve_with_scipy, problem, {}), 3)[1]
    for theirs in published(f"{prefix}_time_error"):
        recipe = _recipe(problem, theirs)
        row = {"method": theirs["method"], **measure(build(data, recipe), data.runs[0])}
        row |= {"speedup": baseline / row["seconds"], "baseline_seconds": baseline}
        row |= {"published_error": theirs["error"], "published_seconds": theirs["seconds"]}
        for entry in where(published("separated_table"), shifted_modes=theirs.get("modes", 0)):
            offline = offline_error(data, recipe)
            row |= {"offline_temperature": offline.temperature, "offline_fuel": offline.fuel}
            row |= {f"published_{name}": value for name, value in entry.items()}
        rows.append(row)
    return rows


def ignition_offline() -> list[Row]:
    """The offline error of the switched model, over the numbers of unshifted modes."""
    data, theirs, rows = TrainingData(ignition()), published("ignition_offline"), []
    for entry in where(theirs, field="temperature"):
        counts = {name: entry[name] for name in ("pod_modes", "pod_modes_after_switch")}
        recipe = _recipe(data.case, {"method": "spod-sdeim", "shifted_modes": 12, **counts})
        errors = vars(offline_error(data, recipe))
        for row in where(theirs, **counts):
            rows.append({**row, "published_error": row["error"], "error": errors[row["field"]]})
    return rows


def published_mode(field: str, mode: int) -> tuple[FloatArray, FloatArray]:
    """The cells and values of a published mode of the left wave; ``mode`` starts at 1."""
    rows = where(published("separated_modes"), field=field, mode=mode)
    return column(rows, "grid_index") - 1, column(rows, "value")


def mode_mismatch(ours: FloatArray, field: str, mode: int) -> Row:
    """Find the sign and the shift, of up to two cells, that match a published mode best."""
    cells, values = published_mode(field, mode)
    offsets = np.linspace(-2, 2, 401)
    moved = Shift(1.0)(np.tile(ours, (len(offsets), 1)), offsets)[:, cells.astype(int)]
    sign = np.sign(moved[200] @ values)
    gaps = np.abs(sign * moved - values).max(axis=1) / np.abs(values).max()
    return {"sign": sign, "shift": offsets[gaps.argmin()], "mismatch": gaps.min()}


def first_modes() -> list[Row]:
    """Compare the left wave's first two modes, and how much the first amplitude varies."""
    data, rows = TrainingData(CASES["separated-waves"]()), []
    cut = Cut(data, preset("paper", data.case), 0.0)
    for k, field in enumerate(data.case.system.fields):
        parts = cut.field(k, 2, 0)
        amplitude = parts.amplitudes[0, 0, :, 0]
        for mode in (1, 2):
            row = {
                "field": field,
                "mode": mode,
                **mode_mismatch(parts.modes[0, mode - 1], field, mode),
            }
            rows.append({**row, "variation": np.ptp(amplitude) / np.abs(amplitude).mean()})
    return rows


def wave_snapshots(width: float = 0.015, cells: int = 400, steps: int = 200) -> tuple:
    """The periodic wave equation's exact solution: a Gaussian that parts into two pulses.

    Returns the grid, the times, the two paths (2, n_t) and the snapshots (n_x, n_t).
    """
    x, t = np.arange(cells) / cells, np.arange(steps) / steps
    paths = np.array([-t, t])
    return x, t, paths, (pulse(x, 0.5 + paths[0], width) + pulse(x, 0.5 + paths[1], width)) / 2
