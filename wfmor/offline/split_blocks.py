"""The default recipe's blocks: one frame for each piece of ``split.py``, with one table entry."""

from functools import partial

import numpy as np

from wfmor.checks import FloatArray
from wfmor.models.shifts import Shift
from wfmor.offline import blocks
from wfmor.offline.adjoint import choice_of_tests
from wfmor.offline.data import TrainingData
from wfmor.offline.deim import POINT_CHOICES
from wfmor.offline.lattice import single_entry
from wfmor.offline.split import SAMPLING, Piece, most_modes, pieces
from wfmor.offline.tabulate import dual_basis, tabulate
from wfmor.offline.whole import layout
from wfmor.offline.window import window_tables
from wfmor.online.block import Block
from wfmor.online.frames import Frame, ShiftedBasis, by_field
from wfmor.online.recipe import Recipe
from wfmor.online.start import seen_from
from wfmor.online.tables import Handover


def _extent(data: TrainingData) -> float:
    """The norm of what a frame holds, in those of one front. In a window, that is all the strip."""
    return np.sqrt(data.case.length / data.front_width) if layout(data) == "window" else 1.0


def _frame(data: TrainingData, recipe: Recipe, piece: Piece) -> Frame:
    n_snapshots = len(data.samples) * len(SAMPLING)
    allowed = (recipe.truncation or 0.0) * _extent(data) * np.sqrt(n_snapshots)
    bases, reaction_modes = blocks.choose_bases(data, recipe, piece.spectra, recipe.modes, allowed)
    modes = by_field(bases)
    if recipe.mean_wave:
        modes = np.vstack([modes, piece.mean[None]])
    return Frame(
        modes,
        reaction_modes,
        origin=-piece.front * data.case.dx,  # so that the path is the front's position
        mean_wave=recipe.mean_wave,
        on_plateau=piece.number > 0 and len(piece.splitter.plateaus) > 0,
    )


def _start(
    data: TrainingData, piece: Piece, frame: Frame, shift: Shift, early: Block | None
) -> FloatArray | Handover:
    """The block's unknowns at t = 0, or else the table that gives them at the switch."""
    r = len(frame.modes)
    n_free = r - 1 if frame.mean_wave else r
    V_free = frame.modes[:n_free].reshape(n_free, -1).T
    to_amplitudes = np.zeros((len(V_free), r))  # the mean wave's does not depend on the state
    to_amplitudes[:, :n_free] = dual_basis(V_free)
    offset = -piece.mean.ravel() @ to_amplitudes
    offset[n_free:] = 1.0

    def projection(states: FloatArray, paths: FloatArray) -> FloatArray:
        """The amplitudes of the piece of each of the ``states``, less the offset."""
        own = piece.splitter.piece(states, piece.number)
        return seen_from(frame, shift, own, paths[0]) @ to_amplitudes

    if early is None:
        paths = piece.paths[:1, 0]
        amplitudes = offset + projection(data.validation_runs[0].case.initial[None], paths)[0]
        return np.concatenate([amplitudes, paths])
    of_pod_modes = partial(projection, early.frames[0].modes)
    return blocks.handover(data, piece.paths[None, :, 0], of_pod_modes, offset)


def _block(
    data: TrainingData, recipe: Recipe, piece: Piece, shift: Shift, early: Block | None
) -> Block:
    frame = _frame(data, recipe, piece)
    if layout(data) == "window":
        tables = window_tables(data, recipe, piece, frame, shift)
    else:
        tables = tabulate(
            ShiftedBasis([frame], shift),
            piece.operators,
            single_entry(1),
            POINT_CHOICES[recipe.points],
            choice_of_tests(recipe, piece.adjoint),
        )
    start = _start(data, piece, frame, shift, early)
    scales = _extent(data) * blocks.unknown_scales(data, [frame])
    return Block((frame,), tables, start, scales, piece.least_reaction)


def split_blocks(
    data: TrainingData, recipe: Recipe, shift: Shift, switch: float, early: Block | None
) -> tuple[Block, ...]:
    """Build one block for each front."""
    key = ("pieces", switch, recipe.tracking, recipe.degree, recipe.mean_wave, most_modes(recipe))
    found = data.keep(key, lambda: pieces(data, recipe, switch))
    return tuple(_block(data, recipe, piece, shift, early) for piece in found)
