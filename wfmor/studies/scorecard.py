"""Every published number or curve beside ours, with a computed verdict."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.linalg import svdvals

from wfmor.checks import FloatArray
from wfmor.files import PathLike
from wfmor.fires import ignition
from wfmor.offline.pod import modes_needed
from wfmor.studies import paper
from wfmor.studies.records import Row, column, number, published, remembered, where
from wfmor.studies.sweep import paper_sweep
from wfmor.studies.verdicts import (
    AGREES,
    DIFFERS,
    Score,
    at_least,
    at_most,
    compare_curves,
    compare_errors,
    compare_values,
)

FIELDS = ("temperature", "fuel")

#: The factors by which ours may differ. A shifted model depends on choices that the paper leaves
#: open, and its online error much more than its offline error. POD-DEIM hardly does.
SHIFTED_FACTOR = 2
OFFLINE_FACTOR = 1.1
POD_DEIM_FACTOR = 1.05
#: A mode may differ by this fraction of its peak.
MODE_MISMATCH = 0.05

#: The ignition's peaks as read from the paper's colour bars, and the factors allowed for that.
PEAK_TEMPERATURE = 1.9e3
PEAK_TEMPERATURE_FACTOR = 1.03
PEAK_REACTION = 0.6279
PEAK_REACTION_FACTOR = 1.01
#: The paper's wave equation needs so many POD modes, which we take to be for this relative error.
WAVE_MODES = 49
WAVE_ERROR = 1e-5
#: By the paper, the first amplitude of each field varies by less than this many percent.
AMPLITUDE_VARIATION = {"temperature": 2e-3, "fuel": 9e-3}
#: What the paper says of its sweep of the separated waves.
SEPARATED_WORST_ERROR = 1e-2
SEPARATED_MEAN_ERROR = 5e-3
SEPARATED_MEAN_SPEEDUP = 75
#: The paper's table of its ignition sweep: the least, mean and largest error and speedup.
IGNITION_STUDY = {
    "min": (1.25411e-3, 16.15),
    "mean": (9.18012e-3, 26.66),
    "max": (1.95968e-2, 34.42),
}
STATISTICS: dict[str, Callable[[FloatArray], float]] = {
    "min": np.min,
    "mean": np.mean,
    "max": np.max,
}


def _full_model() -> Iterator[Score]:
    """The peaks of the ignition, and the POD of the wave equation."""
    run = ignition().solve()
    temperature = round(run.temperature.max())
    quantity = "peak temperature (K), from a colour bar"
    yield compare_values(quantity, PEAK_TEMPERATURE, temperature, PEAK_TEMPERATURE_FACTOR)

    reaction = round(run.case.system.react(run.states, run.parameters).max(), 4)
    quantity = "peak reaction, from a colour bar"
    yield compare_values(quantity, PEAK_REACTION, reaction, PEAK_REACTION_FACTOR)

    singular_values = svdvals(paper.wave_snapshots().snapshots)
    needed = modes_needed(singular_values, WAVE_ERROR * float(np.linalg.norm(singular_values)))
    quantity = "POD modes for the wave equation"
    yield Score(quantity, str(WAVE_MODES), str(needed), "none", "matched by a choice")


def _modes(rows: list[Row]) -> Iterator[Score]:
    """The shapes of the first modes, and how constant the first amplitudes are."""
    for row in rows:
        mismatch = number(row, "mismatch")
        yield Score(
            quantity=f"{row['field']} mode {row['mode']}",
            published="curve",
            ours=f"{100 * mismatch:.2f} % of the peak off",
            tolerance=f"{100 * MODE_MISMATCH:.0f} %",
            verdict=AGREES if mismatch < MODE_MISMATCH else DIFFERS,
        )
    for field, percent in AMPLITUDE_VARIATION.items():
        (row,) = where(rows, field=field, mode=1)
        quantity = f"variation of the first {field} amplitude (%)"
        yield at_most(quantity, percent, 100 * number(row, "variation"))


def _table(rows: list[Row]) -> Iterator[Score]:
    """The table of the separated waves, which holds only some of the models."""
    for row in rows:
        if row["published_speedup"] is None:
            continue
        model = row["unknowns"]
        for field in FIELDS:
            theirs = number(row, f"published_offline_{field}")
            ours = number(row, f"offline_{field}")
            yield compare_errors(f"{model}: offline {field}", theirs, ours, OFFLINE_FACTOR)

            theirs = number(row, f"published_online_{field}")
            ours = number(row, field)
            yield compare_errors(f"{model}: online {field}", theirs, ours, SHIFTED_FACTOR)
        theirs = number(row, "published_speedup")
        yield at_least(f"{model}: speedup", theirs, number(row, "speedup"))


def _errors_of(rows: list[Row], method: str, factor: float) -> Iterator[Score]:
    for row in where(rows, method=method.lower()):
        quantity = f"{method} {row['unknowns']}: error"
        yield compare_errors(quantity, number(row, "published_error"), number(row, "state"), factor)


def _models(rows: list[Row]) -> Iterator[Score]:
    """The errors in a figure of time against error."""
    yield from _errors_of(rows, "sPOD-sDEIM", SHIFTED_FACTOR)
    yield from _errors_of(rows, "POD-DEIM", POD_DEIM_FACTOR)


def _sweep_curves(rows: list[Row], name: str) -> Iterator[Score]:
    """Each field's error over β, at the values of β that the published curve ``name`` has."""
    for field in FIELDS:
        curve = where(published(name), field=field)
        theirs = column(curve, "error")
        our_errors = column(rows, f"{field}_error")
        ours = np.interp(column(curve, "beta"), column(rows, "beta"), our_errors)
        yield compare_curves(f"{field} error over β", theirs, ours, SHIFTED_FACTOR)


def _separated_sweep(rows: list[Row]) -> Iterator[Score]:
    yield from _sweep_curves(rows, "separated_sweep")
    errors = column(rows, "temperature_error")
    speedups = column(rows, "speedup_baseline")
    yield at_most("worst error", SEPARATED_WORST_ERROR, errors.max())
    yield at_most("mean error", SEPARATED_MEAN_ERROR, errors.mean())
    yield at_least("mean speedup", SEPARATED_MEAN_SPEEDUP, speedups.mean())


def _ignition_sweep(rows: list[Row]) -> Iterator[Score]:
    yield from _sweep_curves(rows, "ignition_sweep")
    errors = column(rows, "temperature_error")
    speedups = column(rows, "speedup_baseline")
    for name, (their_error, their_speedup) in IGNITION_STUDY.items():
        statistic = STATISTICS[name]
        yield compare_errors(f"{name} error", their_error, statistic(errors), SHIFTED_FACTOR)
        yield at_least(f"{name} speedup", their_speedup, statistic(speedups))


def _ignition_offline(rows: list[Row]) -> Iterator[Score]:
    """The offline error over the POD modes before the switch: a curve for each count after it."""
    counts = sorted({number(row, "pod_modes_after_switch") for row in rows})
    for field in FIELDS:
        for count in counts:
            curve = where(rows, field=field, pod_modes_after_switch=count)
            theirs = column(curve, "published_error")
            ours = column(curve, "error")
            quantity = f"{field}, {count} POD modes after the switch"
            yield compare_curves(quantity, theirs, ours, SHIFTED_FACTOR)


def scorecard(folder: PathLike) -> dict[str, list[Row]]:
    """The rows of each part of the paper. Results that are in ``folder`` are not computed again."""
    separated_models = remembered(folder, paper.time_and_error, case="separated-waves")
    ignition_models = remembered(folder, paper.time_and_error, case="ignition")
    parts = {
        "full model": _full_model(),
        "modes": _modes(remembered(folder, paper.first_modes)),
        "separated table": _table(separated_models),
        "separated models": _models(separated_models),
        "separated sweep": _separated_sweep(paper_sweep(folder, "separated-waves", "paper")),
        "ignition offline": _ignition_offline(remembered(folder, paper.ignition_offline)),
        "ignition models": _models(ignition_models),
        "ignition sweep": _ignition_sweep(paper_sweep(folder, "ignition", "paper")),
    }
    return {name: [score._asdict() for score in scores] for name, scores in parts.items()}
