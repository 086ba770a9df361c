"""Splitting a state into one piece for each front, and finding from when on that is allowed."""

from typing import NamedTuple

import numpy as np

from wfmor.checks import TINY, FloatArray, IndexArray
from wfmor.models import diagnosis
from wfmor.models.system import System
from wfmor.models.terms import Parameters
from wfmor.offline.data import HALFWAY, LATE, TrainingData

#: The fraction of the gap between two fronts over which one piece fades into the next.
RAMP = 0.6
#: Fronts are apart when splitting changes the pointwise functions by less than this fraction.
OVERLAP = 1e-3
#: Fronts are parting if their gap grows by this factor in the second half of the run.
PARTING = 1.1


def partition(x: FloatArray, fronts: FloatArray) -> FloatArray:
    """Return weights (n_fronts, n_x) that sum to one, each of them one around its own front."""
    midpoints = (fronts[1:] + fronts[:-1])[:, None] / 2
    gaps = np.diff(fronts)[:, None]
    s = np.clip((x - midpoints) / (RAMP * gaps) + 0.5, 0, 1)
    ramps = s**3 * (10 - 15 * s + 6 * s**2)  # from 0 to 1, with two continuous derivatives
    rises = np.vstack([np.ones_like(x), ramps])
    falls = np.vstack([ramps, np.zeros_like(x)])
    return rises - falls


class Splitter(NamedTuple):
    """The ``weights`` of a partition, and the cells of the ``plateaus`` between the fronts.

    Each piece fades into the plateaus beside it, or into zero if none are listed. The state is the
    sum of the pieces, less those plateaus.
    """

    weights: FloatArray
    plateaus: IndexArray

    def piece(self, states: FloatArray, k: int) -> FloatArray:
        """The piece of front ``k`` in ``states`` (..., n_x). It is linear in them."""
        piece = self.weights[k] * states
        if 0 < k <= len(self.plateaus):
            to_the_left = self.weights[:k].sum(axis=0)
            piece += to_the_left * states[..., self.plateaus[k - 1], None]
        if k < len(self.plateaus):
            to_the_right = self.weights[k + 1 :].sum(axis=0)
            piece += to_the_right * states[..., self.plateaus[k], None]
        return piece


def splitter(x: FloatArray, fronts: FloatArray, plateaus: bool) -> Splitter:
    """Split midway between the ``fronts``, about the ``plateaus`` there or else about zero."""
    midpoints = (fronts[1:] + fronts[:-1]) / 2
    cells = np.searchsorted(x, midpoints).clip(0, len(x) - 1)
    return Splitter(partition(x, fronts), cells if plateaus else cells[:0])


def overlap(system: System, parameters: Parameters, state: FloatArray, split: Splitter) -> float:
    """Measure ‖f(z) - Σ f(piece) + Σ f(plateau)‖₁, the error of letting each piece run on its own.

    It is relative to how much f differs from its value at the left end, for the worst function f.
    """
    of_whole = system.sources(state, parameters)
    pieces = [split.piece(state, k) for k in range(len(split.weights))]
    of_pieces = sum(system.sources(piece, parameters) for piece in pieces)
    of_plateaus = of_whole[:, split.plateaus].sum(axis=1, keepdims=True)
    errors = np.abs(of_whole - of_pieces + of_plateaus).sum(axis=1)
    sizes = np.abs(of_whole - of_whole[:, :1]).sum(axis=1)
    return float(np.max(errors / np.maximum(sizes, TINY)))


def _last_jump(data: TrainingData) -> float:
    """The last time at which a front of any run lands on another wave, or 0."""
    logs = [run.front_log for run in data.validation_runs if run.front_log]
    times = [log.t[row] for log in logs for row, _ in diagnosis.jumps(data.case, log)]
    return max(times, default=0.0)


def _are_apart(data: TrainingData, i: int, plateaus: bool) -> bool:
    """Whether one split serves all runs at the validation time with the index ``i``."""
    runs = data.validation_runs
    fronts = np.mean([run.fronts[:, i] for run in runs], axis=0)
    split = splitter(data.case.x, fronts, plateaus)
    system = data.case.system
    return all(overlap(system, run.parameters, run.states[:, i], split) < OVERLAP for run in runs)


def _apart_from(data: TrainingData, plateaus: bool) -> float:
    """The validation time from which the fronts stay apart and jump no more; or infinity."""

    def search_backwards() -> float:
        last_jump = _last_jump(data)
        since = np.inf
        for i in range(LATE, -1, -1):
            time = float(data.validation_times[i])
            if time < last_jump or not _are_apart(data, i, plateaus):
                break
            since = time
        return since

    return data.keep(("apart", plateaus), search_backwards)


def has_plateaus(data: TrainingData) -> bool:
    """Whether to split about the plateaus. Where zero serves, as in ash, it needs fewer modes."""
    return len(data.case.fronts) > 1 and _apart_from(data, plateaus=False) == np.inf


def separation_time(data: TrainingData) -> float:
    """Return the time from which the fronts can be reduced apart, or say why there is none."""
    time = _apart_from(data, has_plateaus(data))
    if time < np.inf:
        return time
    run = data.validation_runs[0]
    jumps = diagnosis.lost_fronts(data.case, run.parameters, run.front_log, with_jumps=True)
    if jumps:
        raise ValueError(
            f"fronts merge late in the run, so train with recipe='pod-deim' ({jumps[0]})"
        )
    gaps = np.diff(run.fronts, axis=0).min(axis=0)
    if gaps[-1] > PARTING * gaps[HALFWAY]:
        fix = "lengthen the duration"
    else:
        fix = "list only the leading edge of a pulse, end the run earlier"
    raise ValueError(
        "the reaction between the fronts has not stopped or levelled out by "
        f"t = {data.validation_times[LATE]:.4g}, so they cannot be reduced apart; {fix}, or train "
        "with recipe='pod-deim'"
    )
