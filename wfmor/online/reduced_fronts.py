"""The fronts of a reduced solution's own first field, found without lifting all of it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from wfmor._numba import writable
from wfmor.checks import FloatArray
from wfmor.models.case import Case
from wfmor.models.tracking_kernels import CELLS_READ, FrontLog, empty_log, fill_log, track
from wfmor.online.reconstruction import add_field
from wfmor.online.reduced_fronts_kernels import steepest_in_windows, track_in_modes
from wfmor.online.unknowns import History, Unknowns

if TYPE_CHECKING:
    from wfmor.online.model import ReducedModel

#: The search round a path begins with this many cells on each side. A front is seldom farther away.
FIRST_RADIUS = 4


def early_fronts(
    model: ReducedModel, amplitudes: FloatArray, t: FloatArray, tracking: str = "subcell"
) -> FloatArray:
    """The fronts (n, n_fronts) in rows of POD amplitudes, at times ``t`` (n,) up to the switch."""
    stored = model.tracker
    assert stored is not None
    tracker = model.case.tracker(tracking)._replace(periodic=False)
    if stored.t is None or stored.cells is None:
        near = np.tile(tracker.cells, (len(t), 1))
    else:
        near = stored.cells[np.searchsorted(stored.t[:-1], t)]
    cells = near - stored.first
    track_in_modes(writable(amplitudes), stored.modes, tracker, cells)
    return model.case.dx * (stored.first + cells)


def path_fronts(late: list[History]) -> FloatArray:
    """Where the paths carry each frame's front: (n_fronts, n_t)."""
    fronts = []
    for frames, y in late:
        origins = [[frame.front] for frame in frames if frame.moving]
        paths = y[:, -len(origins) :].T
        fronts.append(origins + paths)
    return np.concatenate(fronts)


def _steepest_near(
    model: ReducedModel, late: list[History], path: FloatArray, sign: float, radius: int
) -> FloatArray:
    """Find a front within ``radius`` cells of its ``path``, or farther if need be."""
    dx = model.case.dx
    if radius >= model.case.cells:
        return path
    half = radius + CELLS_READ
    left = dx * (np.rint(path / dx) - half)
    windows = np.zeros((len(path), 2 * half + 2))  # the first ones fill whole vector registers
    for frames, y in late:
        add_field(y, frames, model.shift, 0, windows, left)
    cells = np.empty(len(windows))
    steepest_in_windows(windows, sign, cells)
    fronts = left + dx * cells
    missed = np.isnan(fronts)
    if missed.any():
        rest = [History(frames, y[missed]) for frames, y in late]
        fronts[missed] = _steepest_near(model, rest, path[missed], sign, 2 * radius)
    return fronts


def _fronts_near_paths(model: ReducedModel, unknowns: Unknowns) -> FloatArray:
    n_early = len(unknowns.early)
    fronts = np.empty((len(model.case.fronts), len(unknowns.t)))
    if n_early > 0:
        fronts[:, :n_early] = early_fronts(model, unknowns.early, unknowns.t[:n_early]).T
    if n_early < len(unknowns.t):
        signs = model.case.tracker().signs
        for j, path in enumerate(path_fronts(unknowns.late)):
            fronts[j, n_early:] = _steepest_near(model, unknowns.late, path, signs[j], FIRST_RADIUS)
    return fronts


def _fronts_in_whole_field(model: ReducedModel, case: Case, parts: list[Unknowns]) -> FloatArray:
    """Track the fronts through the times of all ``parts``; return those of the last part."""
    order = np.argsort(np.concatenate([part.t for part in parts]), kind="stable")
    rows = np.vstack([model.lifted(part, 0) for part in parts])
    cells = np.empty((len(model.case.fronts), len(order)))
    cells[:, order] = track(rows[order], case.tracker())
    return model.case.positions(cells[:, -len(parts[-1].t) :])


def find_fronts(
    model: ReducedModel, case: Case, unknowns: Unknowns, guide: Unknowns | None
) -> FloatArray:
    """The fronts (n_fronts, n_t). Without paths for them, they are followed along a ``guide``.

    The ``case`` is the model's, with the solution's own initial state.
    """
    if model.follows_fronts:
        fronts = _fronts_near_paths(model, unknowns)
        return case.on_strip(fronts) if model.shift.boundary == "periodic" else fronts
    return _fronts_in_whole_field(model, case, [unknowns] if guide is None else [guide, unknowns])


def front_log(model: ReducedModel, case: Case, guide: Unknowns) -> FrontLog:
    """Make the log from which ``diagnosis`` tells whether the fronts are lost."""
    n_fields = len(model.case.initial)
    states = np.stack([model.lifted(guide, k) for k in range(n_fields)], axis=1)
    log = empty_log(len(guide.t), len(model.case.fronts), n_fields)
    log.t[:] = guide.t
    fill_log(states, case.tracker(), log)
    return log
