"""Frames for waves that overlap: one shifted POD of all fields and all training runs."""

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.models.shifts import Shift
from wfmor.models.trajectory import Trajectory
from wfmor.offline.data import TrainingData
from wfmor.offline.fit import fit_frames
from wfmor.offline.pod import merged
from wfmor.online.frames import Frame
from wfmor.online.recipe import Recipe

#: For each training run.
SNAPSHOTS = 101
#: Modes that carry less than this fraction of the snapshots describe only the solver's error.
NOISE = 1e-6


def _paths(data: TrainingData, runs: list[Trajectory]) -> FloatArray:
    """The paths (n_runs, n_frames, n_t), from zero: the case's own, or else its fronts."""
    t = runs[0].t
    given = data.case.paths
    if given is None:
        positions = [run.fronts for run in runs]
    else:
        returned = [checks.array("paths", given(t, sample), 1, 2) for sample in data.samples]
        positions = [np.atleast_2d(rows) for rows in returned]
    for rows in positions:
        if rows.shape != (len(positions[0]), len(t)):
            raise ValueError(
                f"the case's paths returned the shape {rows.shape} for {len(t)} times; "
                "return one row for each wave and one column for each time"
            )
    return np.array([rows - rows[:, :1] for rows in positions])


def _fitted_modes(
    snapshots: FloatArray, paths: FloatArray, count: int, shift: Shift
) -> list[FloatArray]:
    """Fit up to ``count`` modes a frame to ``snapshots`` (n_t, n_fields, n_x); drop the noise."""
    fit = fit_frames(snapshots, paths, [count] * len(paths), shift, tolerance=NOISE)
    size = np.linalg.norm(snapshots) or 1
    kept = []
    for modes, amplitudes in zip(fit.modes, fit.amplitudes, strict=True):
        fractions = np.linalg.norm(amplitudes, axis=0) / size
        kept.append(modes[: max(1, int(np.sum(fractions > NOISE)))])
    return kept


def _reaction_modes(
    runs: list[Trajectory], paths: FloatArray, count: int, shift: Shift
) -> list[FloatArray]:
    """Return each frame's basis (m, n_x) for all pointwise functions."""
    case = runs[0].case
    system = case.system
    is_linear = system.reaction is None and not any(callable(term.source) for term in system.terms)
    if is_linear:
        return [np.zeros((0, case.cells)) for _ in paths]
    values = np.hstack([system.sources(run.states, run.parameters, run.x, run.t) for run in runs])
    by_function = [_fitted_modes(rows[:, None], paths, count, shift) for rows in values]
    by_frame = zip(*by_function, strict=True)
    return [merged([modes[:, 0] for modes in of_frame]) for of_frame in by_frame]


def fitted_frames(
    data: TrainingData, recipe: Recipe, shift: Shift
) -> tuple[tuple[Frame, ...], FloatArray]:
    """Return the frames, and their training paths (n_runs, n_frames, n_t).

    A mode spans all fields, because what tells two waves apart may be how the fields move together.
    """
    t = np.linspace(0, data.case.duration, SNAPSHOTS)
    runs = data.keep("even", lambda: data.solve(t, "snapshots"))
    paths = _paths(data, runs)
    joined_paths = np.hstack(list(paths))  # the runs follow each other, as if in time

    count = recipe.modes or 1
    sizes = data.sizes[:, None]
    snapshots = np.hstack([run.states for run in runs]).swapaxes(0, 1)
    scaled_modes = _fitted_modes(snapshots / sizes, joined_paths, count, shift)
    reaction_count = max(1, round(recipe.reaction_factor * count))
    reaction_modes = _reaction_modes(runs, joined_paths, reaction_count, shift)
    frames = [
        Frame(phi * sizes, psi) for phi, psi in zip(scaled_modes, reaction_modes, strict=True)
    ]
    return tuple(frames), paths
