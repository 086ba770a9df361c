"""Frames for waves that overlap: one shifted POD of all fields and all training runs."""

from typing import NamedTuple

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray, IndexArray
from wfmor.models.shifts import Shift
from wfmor.models.trajectory import Trajectory
from wfmor.offline.data import TrainingData, snapshots_of
from wfmor.offline.fit import Fit, fit_frames
from wfmor.offline.pod import merged
from wfmor.online.frames import Frame
from wfmor.online.recipe import Recipe

#: For each training run.
SNAPSHOTS = 101
#: A fit's time grows with its snapshots. Those of many runs are thinned out to this many values …
MOST_VALUES = 2_000_000
#: … but to no fewer snapshots than this.
LEAST_SNAPSHOTS = 500
#: Modes that carry less than this fraction of the snapshots describe only the solver's error.
NOISE = 1e-6
#: A fit ends when a round lowers its error by less than this fraction. To creep on takes up to ten
#: times as long, and gains less than one more mode does.
STATE_GAIN = 0.1
#: The pointwise functions have more modes than the state, so their fit may be rougher.
REACTION_GAIN = 0.3
#: In place of a pointwise function's index, this stands for the state.
STATE = None


class TrainingSnapshots(NamedTuple):
    """The training runs at even times, and their ``paths`` (n_runs, n_frames, n_t).

    The runs follow each other, as if in time. Of that sequence, the ``chosen`` ones are fitted.
    """

    runs: list[Trajectory]
    paths: FloatArray
    chosen: IndexArray


def _paths(data: TrainingData, runs: list[Trajectory]) -> FloatArray:
    """The paths (n_runs, n_frames, n_t), from zero: the case's own, or else those of its fronts."""
    t = runs[0].t
    given = data.case.paths
    if given is None:
        logs = [run.front_log for run in runs if run.front_log]  # they count on round a ring
        positions = [data.case.dx * log.cells[np.searchsorted(log.t, t)].T for log in logs]
    else:
        returned = [checks.array("paths", given(t, sample), 1, 2) for sample in data.samples]
        positions = [np.atleast_2d(rows) for rows in returned]
    for rows in positions:
        if rows.shape != (len(positions[0]), len(t)):
            raise ValueError(
                f"the case's paths returned the shape {rows.shape} for {len(t)} times; "
                "return one row for each wave and one column for each time"
            )
    if given is None:  # where a run's fronts start, `online/start.py` can find out again
        return np.array(positions) - positions[0][:, :1]
    return np.array([rows - rows[:, :1] for rows in positions])


def _chosen(n_runs: int, state_size: int) -> IndexArray:
    """Choose each run's first and last snapshot, and as many others as are affordable.

    Those are drawn at random, since a stride could meet every run at the same few times.
    """
    indices = np.arange(n_runs * SNAPSHOTS).reshape(n_runs, SNAPSHOTS)
    ends = indices[:, [0, -1]].ravel()
    others = np.random.default_rng(0).permutation(indices[:, 1:-1].ravel())
    affordable = max(MOST_VALUES // state_size, LEAST_SNAPSHOTS)
    return np.union1d(ends, others[:affordable])


def _snapshots(data: TrainingData) -> TrainingSnapshots:
    def compute() -> TrainingSnapshots:
        runs = data.solve(np.linspace(0, data.case.duration, SNAPSHOTS), "snapshots")
        chosen = _chosen(len(runs), data.case.initial.size)
        return TrainingSnapshots(runs, _paths(data, runs), chosen)

    return data.keep("even", compute)


def _values(data: TrainingData, runs: list[Trajectory], function: int | None) -> FloatArray:
    """One pointwise ``function``, or the fields over their sizes, as (n_t, n_fields, n_x)."""
    if function is STATE:
        states = np.hstack([run.states for run in runs]).swapaxes(0, 1)
        return states / data.sizes[:, None]
    k = len(data.case.initial) + function
    return np.vstack([snapshots_of(run, k) for run in runs])[:, None]


def _fit(data: TrainingData, function: int | None, count: int, shift: Shift) -> Fit:
    """Fit ``count`` modes a frame to a pointwise ``function``, or to the state.

    With plateaus, ``fit_frames`` begins with one mode a frame. All counts share that beginning.
    To go on from a larger fit instead would be quicker, but gives far worse models.
    """

    def compute() -> Fit:
        runs, paths, chosen = _snapshots(data)
        n_frames = paths.shape[1]
        start = None
        if count > 1 and n_frames > 1 and shift.boundary == "constant":
            start = _fit(data, function, 1, shift)
        return fit_frames(
            _values(data, runs, function)[chosen],
            np.hstack(list(paths))[:, chosen],
            [count] * n_frames,
            shift,
            tolerance=NOISE,
            start=start,
            least_gain=STATE_GAIN if function is STATE else REACTION_GAIN,
        )

    return data.keep(("fit", function, count, shift), compute)


def _without_noise(fit: Fit) -> list[FloatArray]:
    """Return each frame's modes, less those that hold only noise."""
    size = np.linalg.norm(fit.values()) or 1
    kept = []
    for modes, amplitudes in zip(fit.modes, fit.amplitudes, strict=True):
        fractions = np.linalg.norm(amplitudes, axis=0) / size
        kept.append(modes[: max(1, int(np.sum(fractions > NOISE)))])
    return kept


def _reaction_modes(data: TrainingData, count: int, shift: Shift) -> list[FloatArray]:
    """Return each frame's basis (m, n_x) for all pointwise functions."""
    paths = _snapshots(data).paths
    case = data.case
    system = case.system
    is_linear = system.reaction is None and not any(callable(term.source) for term in system.terms)
    if is_linear:
        return [np.zeros((0, case.cells)) for _ in paths[0]]
    n_functions = len(system.functions)
    by_function = [_without_noise(_fit(data, k, count, shift)) for k in range(n_functions)]
    by_frame = zip(*by_function, strict=True)
    return [merged([modes[:, 0] for modes in of_frame]) for of_frame in by_frame]


def fitted_shift(data: TrainingData, recipe: Recipe) -> Shift:
    """The shift that moves fitted frames: round the strip, if that is periodic."""
    boundary = "periodic" if data.case.system.ends.periodic else "constant"
    return Shift(data.case.dx, boundary, recipe.degree)


def fitting_error(data: TrainingData, recipe: Recipe) -> float:
    """The fraction of the snapshots that the frames miss. A model of them hardly errs by less."""
    return _fit(data, STATE, recipe.modes or 1, fitted_shift(data, recipe)).error


def fitted_frames(
    data: TrainingData, recipe: Recipe, shift: Shift
) -> tuple[tuple[Frame, ...], FloatArray]:
    """Return the frames, and their training paths (n_runs, n_frames, n_t).

    A mode spans all fields, because what tells two waves apart may be how the fields move together.
    """
    count = recipe.modes or 1
    scaled_modes = _without_noise(_fit(data, STATE, count, shift))
    reaction_count = max(1, round(recipe.reaction_factor * count))
    reaction_modes = _reaction_modes(data, reaction_count, shift)
    sizes = data.sizes[:, None]
    frames = [
        Frame(phi * sizes, psi) for phi, psi in zip(scaled_modes, reaction_modes, strict=True)
    ]
    return tuple(frames), _snapshots(data).paths
