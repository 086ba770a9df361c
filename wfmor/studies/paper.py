"""The experiments of Black, Schulze and Unger (2021), each as rows beside the published values."""

import warnings
from functools import partial
from typing import NamedTuple

import numpy as np

from wfmor.checks import FloatArray, ModelWarning
from wfmor.fires import CASES, ignition
from wfmor.models.accuracy import Errors, relative_error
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
from wfmor.studies.records import Row, column, number, published, where
from wfmor.studies.synthetic import pulse

#: The tolerance of the full runs that the studies measure errors from.
REFERENCE_TOLERANCE = 1e-7
#: The paper counts modes in total: over the two fields, and shifted ones also over the two frames.
N_FIELDS = 2
N_FRAMES = 2
#: Its figure of the ignition's offline error has this many shifted modes.
OFFLINE_SHIFTED_MODES = 12
#: The shifts, in cells, that are tried in matching a published mode. The middle one is zero.
TRIAL_SHIFTS = np.linspace(-2, 2, 401)


class Measurement(NamedTuple):
    """How a reduced model does at one set of parameters."""

    unknowns: str
    seconds: float
    errors: Errors


def measure(model: ReducedModel, full: Trajectory, repeats: int = 7) -> Measurement:
    """Time ``model.solve`` at the parameters of ``full``, before lifting, and find its errors."""
    solve = partial(model.solve, **full.parameters)
    with warnings.catch_warnings(action="ignore", category=ModelWarning):  # the error will tell
        solve()  # the first call may have to load kernels
        fast, seconds = timed(solve, repeats)
    return Measurement(unknowns(model), seconds, relative_error(fast.at(full.t), full))


def _per_field(row: Row, name: str) -> int:
    """Turn a published total of modes into the number for each field."""
    return int(number(row, name)) // N_FIELDS


def _switched_recipe(case: Case, shifted_modes: int, row: Row) -> Recipe:
    """The ignition's recipe, with a total of ``shifted_modes`` and the POD modes of a ``row``."""
    return preset(
        "paper",
        case,
        modes=shifted_modes // (N_FIELDS * N_FRAMES),
        early_modes=_per_field(row, "pod_modes"),
        resting_modes=_per_field(row, "pod_modes_after_switch"),
    )


def _published_recipe(case: Case, row: Row) -> Recipe:
    """The recipe of a published model. Only those of the separated waves have ``modes``."""
    if row["method"] == "pod-deim":
        total = "modes" if "modes" in row else "pod_modes"
        return preset("pod-deim", case, modes=_per_field(row, total))
    if "modes" in row:
        return preset("paper", case, modes=_per_field(row, "modes") // N_FRAMES)
    return _switched_recipe(case, int(number(row, "shifted_modes")), row)


def _table_cells(data: TrainingData, recipe: Recipe, entry: Row) -> Row:
    """Our offline errors, beside an ``entry`` of the paper's table for the separated waves."""
    offline = offline_error(data, recipe)
    cells: Row = {"offline_temperature": offline.temperature, "offline_fuel": offline.fuel}
    for name, value in entry.items():
        cells[f"published_{name}"] = value
    return cells


def _model_row(data: TrainingData, theirs: Row, baseline_seconds: float) -> Row:
    """Build and measure the model of one published row."""
    recipe = _published_recipe(data.case, theirs)
    ours = measure(build(data, recipe), data.runs[0])
    row: Row = {
        "method": theirs["method"],
        "unknowns": ours.unknowns,
        "seconds": ours.seconds,
        "temperature": ours.errors.temperature,
        "fuel": ours.errors.fuel,
        "state": ours.errors.state,
        "speedup": baseline_seconds / ours.seconds,
        "baseline_seconds": baseline_seconds,
        "published_error": theirs["error"],
        "published_seconds": theirs["seconds"],
    }
    entries = where(published("separated_table"), shifted_modes=theirs.get("modes", 0))
    if entries:
        row |= _table_cells(data, recipe, entries[0])
    return row


def time_and_error(case: str) -> list[Row]:
    """Every model of the paper's time-against-error figure, trained and tested at β = 558.49 K.

    Speedups are over the SciPy baseline, timed in the same run.
    """
    problem = CASES[case]()
    data = TrainingData(problem)
    baseline_seconds = timed(partial(solve_with_scipy, problem, {}), repeats=3).seconds
    models = published(f"{case.removesuffix('-waves')}_time_error")
    return [_model_row(data, theirs, baseline_seconds) for theirs in models]


def ignition_offline() -> list[Row]:
    """The offline error of the switched model, over the numbers of unshifted modes."""
    data = TrainingData(ignition())
    theirs = published("ignition_offline")
    rows = []
    for model in where(theirs, field="temperature"):  # each model has a row for each field
        errors = offline_error(data, _switched_recipe(data.case, OFFLINE_SHIFTED_MODES, model))
        both_fields = where(
            theirs,
            pod_modes=model["pod_modes"],
            pod_modes_after_switch=model["pod_modes_after_switch"],
        )
        for row in both_fields:
            ours = getattr(errors, str(row["field"]))
            rows.append(row | {"published_error": row["error"], "error": ours})
    return rows


def published_mode(field: str, mode: int) -> tuple[FloatArray, FloatArray]:
    """The cells and values of a published mode of the left wave; ``mode`` starts at 1."""
    rows = where(published("separated_modes"), field=field, mode=mode)
    return column(rows, "grid_index") - 1, column(rows, "value")


def mode_mismatch(ours: FloatArray, field: str, mode: int) -> dict[str, float]:
    """Find the ``sign`` and the ``shift``, of up to two cells, that match a published mode best.

    The ``mismatch`` is the largest difference that remains, as a fraction of that mode's peak.
    """
    cells, theirs = published_mode(field, mode)
    copies = np.tile(ours, (len(TRIAL_SHIFTS), 1))
    shifted = Shift(1.0)(copies, TRIAL_SHIFTS)[:, cells.astype(int)]
    unshifted = shifted[len(TRIAL_SHIFTS) // 2]
    sign = np.sign(unshifted @ theirs)
    mismatches = np.abs(sign * shifted - theirs).max(axis=1) / np.abs(theirs).max()
    best = mismatches.argmin()
    return {"sign": sign, "shift": TRIAL_SHIFTS[best], "mismatch": mismatches[best]}


def first_modes() -> list[Row]:
    """Compare the left wave's first two modes, and how much the first amplitude varies."""
    data = TrainingData(CASES["separated-waves"]())
    cut = Cut(data, preset("paper", data.case), switch=0.0)
    rows: list[Row] = []
    for k, field in enumerate(data.case.system.fields):
        decomposed = cut.field(k, count=2, resting=0)
        left_modes = decomposed.modes[0]
        first_amplitude = decomposed.amplitudes[0, 0, :, 0]
        variation = np.ptp(first_amplitude) / np.abs(first_amplitude).mean()
        for mode in (1, 2):
            match = mode_mismatch(left_modes[mode - 1], field, mode)
            rows.append({"field": field, "mode": mode, **match, "variation": variation})
    return rows


class WaveSnapshots(NamedTuple):
    """A solution of the wave equation."""

    x: FloatArray  # (n_x,)
    t: FloatArray  # (n_t,)
    paths: FloatArray  # (2, n_t)
    snapshots: FloatArray  # (n_x, n_t)


def wave_snapshots(width: float = 0.015, cells: int = 400, steps: int = 200) -> WaveSnapshots:
    """The periodic wave equation's exact solution: a Gaussian that parts into two pulses."""
    x = np.arange(cells) / cells
    t = np.arange(steps) / steps
    leftward = pulse(x, 0.5 - t, width)
    rightward = pulse(x, 0.5 + t, width)
    return WaveSnapshots(x, t, np.array([-t, t]), (leftward + rightward) / 2)
