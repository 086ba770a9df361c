"""The paper's block: frames that share the case's grid, with tables over all their paths."""

from dataclasses import replace

import numpy as np

from wfmor.checks import FloatArray
from wfmor.offline import blocks
from wfmor.offline.data import TrainingData
from wfmor.offline.deim import POINT_CHOICES
from wfmor.offline.lattice import affordable_spacing, covering
from wfmor.offline.tabulate import tabulate
from wfmor.online.block import Block
from wfmor.online.frames import ShiftedBasis
from wfmor.online.recipe import Recipe
from wfmor.online.tables import Handover, Tables

#: The tables reach this fraction beyond the longest path, for parameters just outside the range.
SPARE_FRACTION = 0.05


def _tables(data: TrainingData, recipe: Recipe, basis: ShiftedBasis, visited: FloatArray) -> Tables:
    """Tabulate the equations round the paths (q, n) that the training runs have ``visited``."""
    case = data.case
    longest = float(np.abs(visited).max())
    margin = SPARE_FRACTION * longest + blocks.SPARE_WIDTHS * data.front_width
    spacing = recipe.table_spacing or affordable_spacing(visited, case.dx, margin)
    lattice = covering(visited, spacing, margin, aside=data.front_width)
    choose_points = POINT_CHOICES[recipe.points]
    return tabulate(basis, case.operators, lattice, choose_points, progress=data.progress)


def coupled_block(
    data: TrainingData, recipe: Recipe, basis: ShiftedBasis, paths: FloatArray, early: Block | None
) -> Block:
    """Build the block of a ``basis`` along the training ``paths`` (n_runs, q, n_t).

    It starts from the initial state, or else from the ``early`` block's state at the switch.
    """
    frames = tuple(basis.frames)
    after_switch = replace(recipe, early_modes=None, truncation=None)  # all that the tables need
    visited = np.hstack(list(paths))
    tables = data.keep(("tables", after_switch), lambda: _tables(data, recipe, basis, visited))

    first_paths = paths[:, :, 0]
    start: FloatArray | Handover
    if early is None:
        amplitudes = blocks.best_amplitudes(
            basis.V(first_paths[0]), data.validation_runs[0].case.initial
        )
        start = np.concatenate([amplitudes, first_paths[0]])
    else:
        pod_modes = early.frames[0].modes

        def projection(at: FloatArray) -> FloatArray:
            return blocks.best_amplitudes(basis.V(at), pod_modes)

        no_offset = np.zeros(sum(len(frame.modes) for frame in frames))
        start = blocks.handover(data, first_paths.T, projection, no_offset)

    least_reaction = blocks.least_reaction(data) if recipe.separation == "cut" else 0.0
    scales = blocks.unknown_scales(data, frames)
    return Block(frames, tables, start, scales, least_reaction, data.case.paths is None)
