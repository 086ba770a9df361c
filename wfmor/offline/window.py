"""The tables of a frame on which the strip is a window; see ``whole.py``.

The equations are projected over the window alone, so the walls and the x of every point are the
true ones. Two things differ from the paper's projection. Some combinations of the modes are hardly
seen in the window, and a ridge keeps their amplitudes still. And a held wall pulls at the cells
beside it so hard that steps would be tiny, so those cells get less weight.
"""

from functools import partial

import numpy as np

from wfmor.checks import FloatArray
from wfmor.models.shifts import Shift
from wfmor.models.stencils import REACH
from wfmor.offline.blocks import SPARE_WIDTHS
from wfmor.offline.coupled import SPARE_FRACTION
from wfmor.offline.data import TrainingData
from wfmor.offline.deim import POINT_CHOICES
from wfmor.offline.lattice import covering
from wfmor.offline.tabulate import Tests, tabulate
from wfmor.online.frames import Frame, ShiftedBasis
from wfmor.online.recipe import Recipe
from wfmor.online.tables import Tables

#: The tables have about so many entries. Rounding a path to them then costs an error of 3e-4.
ENTRIES = 200
#: A mode of length one counts as unseen if its squared length in the window is below this. A tenth
#: of it takes a third more steps, and ten times as much doubles the error.
RIDGE = 1e-4


def _weight_at_walls(data: TrainingData, paths: FloatArray) -> float:
    """The weight with which a wall pulls as it would on a grid of one cell for each front width.

    It pulls at the speed of the flow, taken as twice the front's, plus 2ν/dx by diffusion.
    """
    case = data.case
    flow = 2 * np.ptp(paths, axis=1).max() / case.duration
    linear = np.array([case.system.coefficients(sample).linear for sample in data.samples])
    terms = zip(case.system.linear_terms, linear.min(axis=0), strict=True)
    diffusion = min((abs(q) for term, q in terms if term.derivative == 2), default=0.0)
    if diffusion == 0:
        return 1.0
    return (flow + 2 * diffusion / data.front_width) / (flow + 2 * diffusion / case.dx)


def _weights(data: TrainingData, paths: FloatArray) -> FloatArray:
    """(N, 1): the weight of each entry of the state in the projection."""
    weights = np.ones(data.case.initial.shape)
    is_held = np.isfinite(data.case.system.ends.walls).any(axis=0)
    for cells, has_wall in zip((slice(REACH), slice(-REACH, None)), is_held, strict=True):
        if has_wall:
            weights[:, cells] = _weight_at_walls(data, paths)
    return weights.reshape(-1, 1)


def _tests(weights: FloatArray, mean_wave: bool, V: FloatArray, W: FloatArray) -> Tests:
    """Minimise the weighted residual. With a mean wave, its slope alone tests the path."""
    if mean_wave:
        last = np.array([V.shape[1] - 1])
        return Tests(weights * V[:, :-1], weights * W[:, last], last, RIDGE)
    return Tests(weights * V, weights * W, np.arange(W.shape[1]), RIDGE)


def window_tables(
    data: TrainingData, recipe: Recipe, frame: Frame, shift: Shift, paths: FloatArray
) -> Tables:
    """Tabulate a ``frame`` at all places round the training ``paths`` (n_runs, n_t)."""
    case = data.case
    way = float(np.ptp(paths))
    spacing = recipe.table_spacing or case.dx * max(round(way / ENTRIES / case.dx), 1)
    margin = SPARE_FRACTION * way + SPARE_WIDTHS * data.front_width
    return tabulate(
        ShiftedBasis([frame], shift, window=case.cells),
        case.operators,
        covering(paths.reshape(1, -1), spacing, margin),
        POINT_CHOICES[recipe.points],
        partial(_tests, _weights(data, paths), frame.mean_wave),
        progress=data.progress,
    )
