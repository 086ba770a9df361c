"""Finding from when on a state may be split into one piece for each front."""

from functools import partial

import numpy as np

from wfmor.checks import TINY, FloatArray
from wfmor.models import diagnosis
from wfmor.models.case import Case
from wfmor.models.terms import Parameters
from wfmor.offline.data import HALFWAY, LATE, TrainingData
from wfmor.online.splitting import Splitter, splitter

#: Fronts are apart when splitting changes the pointwise functions by less than this fraction.
OVERLAP = 1e-3
#: Fronts are parting if their gap grows by this factor in the second half of the run.
PARTING = 1.1


def overlap(
    case: Case, parameters: Parameters, t: float, state: FloatArray, split: Splitter
) -> float:
    """Measure ‖f(z) - Σ f(piece) + Σ f(plateau)‖₁, the error of letting each piece run on its own.

    It is relative to how much f differs from its value at the left end, for the worst function f.
    """
    f = partial(case.system.sources, parameters=parameters, x=case.x, t=t)
    of_whole = f(state)
    pieces = [split.piece(state, k) for k in range(len(split.weights))]
    of_pieces = sum(f(piece) for piece in pieces)
    of_plateaus = sum(f(np.broadcast_to(state[:, [i]], state.shape)) for i in split.plateaus)
    errors = np.abs(of_whole - of_pieces + of_plateaus).sum(axis=1)
    sizes = np.abs(of_whole - of_whole[:, :1]).sum(axis=1)
    return float(np.max(errors / np.maximum(sizes, TINY)))


def _last_jump(data: TrainingData) -> float:
    """The last time at which a front of any run lands on another wave, or 0."""
    logs = [run.front_log for run in data.validation_runs if run.front_log]
    times = [log.t[row] for log in logs for row, _ in diagnosis.jumps(data.case, log)]
    return max(times, default=0.0)


def _are_apart(data: TrainingData, i: int, plateaus: bool, shared: bool = True) -> bool:
    """Whether all runs can be split at the validation time ``i``, ``shared`` or each its way."""
    runs = data.validation_runs
    fronts = [run.fronts[:, i] for run in runs]
    if shared:
        fronts = [np.mean(fronts, axis=0)] * len(runs)
    splits = [splitter(data.case.x, own, plateaus) for own in fronts]
    return all(
        overlap(data.case, run.parameters, run.t[i], run.states[:, i], split) < OVERLAP
        for run, split in zip(runs, splits, strict=True)
    )


def _apart_from(data: TrainingData, plateaus: bool) -> float:
    """The validation time from which the fronts stay apart and jump no more; or infinity."""

    def search_backwards() -> float:
        last_jump = _last_jump(data)
        has_own_starts = data.case.family is not None and last_jump == 0
        if has_own_starts and all(_are_apart(data, i, plateaus, False) for i in range(LATE + 1)):
            return 0.0  # each solve splits its own initial state, wherever its fronts are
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
    if jump := data._warnings(data.validation_runs).get("jump"):
        raise ValueError(f"fronts merge late in the run, so train with recipe='pod-deim' ({jump})")
    run = data.validation_runs[0]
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
