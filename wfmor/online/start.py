"""From a state on the grid to a block's unknowns, for an initial state that has parameters."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from wfmor.checks import TINY, FloatArray
from wfmor.models.case import Case
from wfmor.models.shifts import Shift
from wfmor.models.signals import values_at
from wfmor.online.block import Block
from wfmor.online.frames import Frame, ShiftedBasis
from wfmor.online.splitting import splitter

if TYPE_CHECKING:
    from wfmor.online.model import ReducedModel

#: Newton's method starts within half a cell of a maximum, and so many steps take it to round-off.
NEWTON_STEPS = 3


def seen_from(frame: Frame, shift: Shift, states: FloatArray, path: float) -> FloatArray:
    """Move ``states`` (k, n_fields, n_x) onto a frame's own grid, as rows of one matrix."""
    in_frame = np.zeros((len(states), *frame.modes.shape[1:]))
    shift.add(states, -frame.origin - path, in_frame)
    return in_frame.reshape(len(states), -1)


def offsets_from(template: FloatArray, states: FloatArray, dx: float) -> FloatArray:
    """How far to the right of a ``template`` (n,) each of the ``states`` (k, n) lies on a ring.

    That is where the two correlate best. A state that is moved back by it is orthogonal to the
    template's slope, which is the phase condition of Rowley and Marsden (2000).
    """
    n = len(template)
    spectra = np.fft.rfft(states) * np.fft.rfft(template).conj()
    wave_numbers = 2 * np.pi * np.fft.rfftfreq(n)
    cells = np.fft.irfft(spectra, n).argmax(axis=1).astype(float)
    for _ in range(NEWTON_STEPS):
        terms = spectra * np.exp(1j * np.outer(cells, wave_numbers))
        slopes = -terms.imag @ wave_numbers
        curvatures = -terms.real @ wave_numbers**2
        cells -= np.clip(slopes / np.minimum(curvatures, -TINY), -1, 1)
    return dx * ((cells + n / 2) % n - n / 2)


def _of_piece(frame: Frame, shift: Shift, piece: FloatArray, path: float) -> FloatArray:
    """The amplitudes that fit a front's ``piece`` of the state best, and then its ``path``."""
    if frame.mean_wave and shift.boundary == "periodic":
        first_field = seen_from(frame, shift, piece[None], path)[:, : piece.shape[1]]
        path += offsets_from(frame.modes[-1, 0], first_field, shift.dx)[0]
    (target,) = seen_from(frame, shift, piece[None], path)
    modes = frame.modes.reshape(len(frame.modes), -1)
    if frame.mean_wave:
        free, *_ = np.linalg.lstsq(modes[:-1].T, target - modes[-1])
        return np.concatenate([free, [1.0, path]])
    amplitudes, *_ = np.linalg.lstsq(modes.T, target)
    return np.append(amplitudes, path)


def _of_whole_state(block: Block, shift: Shift, state: FloatArray, paths: FloatArray) -> FloatArray:
    V = ShiftedBasis(block.frames, shift).V(paths)
    amplitudes, *_ = np.linalg.lstsq(V, state.ravel())
    return np.concatenate([amplitudes, paths])


def _fronts(case: Case, tracking: str) -> FloatArray:
    return case.dx * case.cells_at_start(tracking)


def first_unknowns(model: ReducedModel, case: Case) -> list[FloatArray]:
    """Project the initial state of a ``case`` onto each block that runs from t = 0."""
    if model.early is not None:
        return [_of_whole_state(model.early, model.shift, case.initial, np.zeros(0))]

    if model.recipe.separation == "split":
        frames = [block.frames[0] for block in model.late]
        fronts = _fronts(case, model.recipe.tracking)[: len(frames)]
        split = splitter(case.x, fronts, plateaus=frames[-1].on_plateau)
        return [
            _of_piece(frame, model.shift, split.piece(case.initial, k), fronts[k])
            for k, frame in enumerate(frames)
        ]

    (block,) = model.late
    paths = np.zeros(block.n_paths)  # given paths count from their own start
    if model.follows_fronts:
        paths = _fronts(case, model.recipe.tracking) - block.front_origins
    elif block.tracks_fronts:
        first_trained = model.case.starting_at(values_at(model.training[0], 0.0))
        paths = _fronts(case, "subcell") - _fronts(first_trained, "subcell")
    return [_of_whole_state(block, model.shift, case.initial, paths)]
