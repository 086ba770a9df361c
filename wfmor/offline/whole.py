"""An improvement: one frame for the whole state, where a front's piece does not level out.

On a ring, the frame's grid is the ring itself. Its equations look the same from everywhere, so one
table entry serves any number of laps.

Between walls, an inflow that changes or a source that depends on x leaves no level state behind the
front. The frame's grid is then so long that it covers the strip wherever the front stands. The
strip is a window on it, and ``window.py`` makes a table entry for each of the window's positions.
"""

from typing import Literal

import numpy as np

from wfmor.checks import FloatArray
from wfmor.models import diagnosis
from wfmor.models.signals import signals_in
from wfmor.offline.data import TrainingData

#: Each front has its own piece on an endless line, or one frame holds a ring or a window.
Layout = Literal["pieces", "ring", "window"]

#: An end is level if the state there changes by under this fraction of its size in a front's width.
LEVEL = 1e-6
#: Fronts travel together if the gaps between them change by under so many of their widths.
TOGETHER = 4


def _has_level_ends(data: TrainingData) -> bool:
    cells_per_width = data.front_width / data.case.dx
    for run in data.validation_runs:
        steps = run.states[..., [1, -1]] - run.states[..., [0, -2]]
        if np.any(cells_per_width * np.abs(steps).max(axis=(1, 2)) > LEVEL * data.sizes):
            return False
    return True


def _unwrapped_fronts(data: TrainingData) -> list[tuple[FloatArray, FloatArray]]:
    """For each run, the times of all its steps, and the fronts (n_fronts, n) then."""
    logs = [run.front_log for run in data.validation_runs if run.front_log]
    return [(log.t, data.case.dx * log.cells.T) for log in logs]


def goes_round(data: TrainingData) -> bool:
    """Whether a front of any run comes to the place where a ring's ends are joined."""
    case = data.case
    return case.is_ring and any(
        diagnosis.at_boundary(case, fronts, t, data.front_width)
        for t, fronts in _unwrapped_fronts(data)
    )


def travel_together(data: TrainingData) -> bool:
    """Whether all fronts keep their distances, so that one frame can carry them."""
    changes = [np.ptp(fronts - fronts[0], axis=1).max() for _, fronts in _unwrapped_fronts(data)]
    return max(changes) < TOGETHER * data.front_width


def _choose_layout(data: TrainingData) -> Layout:
    case = data.case
    system = case.system
    if case.is_ring:
        has_long_tail = len(case.fronts) == 1 and not _has_level_ends(data)
        return "ring" if goes_round(data) or has_long_tail else "pieces"
    changing = {name for sample in data.samples for name in signals_in(sample)}
    has_changing_wall = not changing.isdisjoint(system.wall_parameters)
    has_forcing = system.uses_x or system.uses_t or bool(system.wall_parameters)
    is_driven = has_forcing or (bool(changing) and not system.burns)
    if has_changing_wall or (is_driven and not _has_level_ends(data)):
        return "window"
    return "pieces"


def layout(data: TrainingData) -> Layout:
    """Choose how the default recipe lays out its frames."""
    return data.keep("layout", lambda: _choose_layout(data))


def has_window(data: TrainingData) -> bool:
    return bool(data.case.fronts) and layout(data) == "window"
