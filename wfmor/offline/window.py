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
from wfmor.offline.adjoint import choice_of_tests
from wfmor.offline.blocks import SPARE_WIDTHS
from wfmor.offline.coupled import SPARE_FRACTION
from wfmor.offline.data import TrainingData
from wfmor.offline.deim import POINT_CHOICES
from wfmor.offline.lattice import covering
from wfmor.offline.split import Piece
from wfmor.offline.tabulate import Entry, TestChoice, Tests, fill_tables, project_at
from wfmor.online.frames import Frame, ShiftedBasis
from wfmor.online.recipe import Recipe
from wfmor.online.tables import Tables

#: The tables have about so many entries. Twice as many gain little accuracy.
ENTRIES = 200
#: A mode of length one counts as unseen if its squared length in the window is below this. A tenth
#: of it takes a third more steps, and five times as much raises small errors by half.
RIDGE = 1e-4


def _weight_at_walls(data: TrainingData, paths: FloatArray) -> float:
    """The weight with which a wall pulls as it would from a front's width away.

    It pulls at the speed of the flow, taken as the front's, and by diffusion over half a cell.
    """
    case = data.case
    flow = np.ptp(paths, axis=1).max() / case.duration
    linear = np.array([case.system.coefficients(sample).linear for sample in data.samples])
    terms = zip(case.system.linear_terms, linear.min(axis=0), strict=True)
    diffusion = min((abs(q) for term, q in terms if term.derivative == 2), default=0.0)
    if diffusion == 0:
        return 1.0
    return (flow + diffusion / data.front_width) / (flow + diffusion / (case.dx / 2))


def _weights(data: TrainingData, paths: FloatArray) -> FloatArray:
    """(N, 1): the weight of each entry of the state in the projection."""
    weights = np.ones(data.case.initial.shape)
    for side, cells in enumerate((slice(REACH), slice(-REACH, None))):
        if np.isfinite(data.case.system.ends.walls[:, side]).any():
            weights[:, cells] = _weight_at_walls(data, paths)
    return weights.reshape(-1, 1)


def _weighted(choose: TestChoice, roots: FloatArray, V: FloatArray, W: FloatArray) -> Tests:
    """Choose the tests in the norm whose weights have these ``roots``, and add the ridge."""
    tests = choose(roots * V, roots * W)
    return Tests(roots * tests.for_amplitudes, roots * tests.for_paths, tests.weighted_by, RIDGE)


def window_tables(
    data: TrainingData, recipe: Recipe, piece: Piece, frame: Frame, shift: Shift
) -> Tables:
    """Tabulate the ``frame`` of a ``piece`` at all places round its training paths."""
    case = data.case
    basis = ShiftedBasis([frame], shift, window=case.cells)
    roots = np.sqrt(_weights(data, piece.paths))

    def entry_at(paths: FloatArray) -> Entry:
        adjoint = np.zeros(case.initial.shape)
        shift.add(piece.adjoint, frame.origin + paths[0], adjoint)
        choose = choice_of_tests(recipe, roots * adjoint.reshape(-1, 1))
        weighted = partial(_weighted, choose, roots)
        return project_at(paths, basis, case.operators, POINT_CHOICES[recipe.points], weighted)

    way = float(np.ptp(piece.paths))
    spacing = recipe.table_spacing or case.dx * max(round(way / ENTRIES / case.dx), 1)
    margin = SPARE_FRACTION * way + SPARE_WIDTHS * data.front_width
    lattice = covering(piece.paths.reshape(1, -1), spacing, margin)
    return fill_tables(lattice, entry_at, data.progress)
