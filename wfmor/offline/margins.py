"""Frames that are longer than the grid, for waves that enter or leave at a wall.

A frame's modes are the wave as it stands where the path is zero. If a part of the wave is beyond a
wall then, modes on the grid cannot hold it. So the frame is continued by a *margin* on each side,
over all that ever comes into view.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from wfmor.checks import FloatArray
from wfmor.models.shifts import Shift
from wfmor.offline.fit import Fit
from wfmor.offline.fit_problem import flattened, shifted_onto
from wfmor.offline.refit import Attempt, Fitter

#: Margins are tried if this fraction of the squared error lies where they would come into view …
SUSPECT = 0.2
#: … and kept if they leave at most this fraction of the error. Fitting noise gains less.
WORTHWHILE = 0.8
#: A cell of a frame that never has more weight than this round-off is never seen.
UNSEEN = 1e-12
#: A wave is off the grid if that shows less than this fraction of what it can show of it.
OFF_THE_GRID = 0.1
#: The part of a mode that is on the grid counts as at least this large, since it is divided by.
LEAST_SIZE = 1e-8


class FittedFrame(NamedTuple):
    """A frame of a fit, cut into the grid and its margins. Modes are (r, n_fields, cells)."""

    path: FloatArray  # (n_t,)
    amplitudes: FloatArray  # (n_t, r)
    modes: FloatArray
    left: FloatArray
    right: FloatArray


def _margin_cells(paths: FloatArray, shift: Shift) -> FloatArray:
    """How many cells each frame needs on its left: a move to the right brings them into view."""
    stencil = shift.degree // 2 + 1
    return np.ceil(paths.max(axis=1) / shift.dx) + stencil


def with_margins(fitter: Fitter, paths: FloatArray, shift: Shift, n_x: int) -> Fitter:
    """Let a ``fitter`` use long frames. Each begins with its left margin, so its path is less."""
    left = _margin_cells(paths, shift)
    right = _margin_cells(-paths, shift)
    return partial(
        fitter,
        paths=paths - shift.dx * left[:, None],
        shift=shift.of_slopes,
        cells=n_x + int(np.max(left + right)),
    )


def may_need_margins(attempt: Attempt) -> bool:
    """Whether a fit on the grid errs much in the cells that a shift has filled from an end."""
    fit = attempt.fit
    sources = np.arange(fit.n_x) - fit.paths[:, :, None] / fit.shift.dx
    is_filled = np.any((sources < 0) | (sources > fit.n_x - 1), axis=0)
    residual = (attempt.data - fit.values()) / np.abs(attempt.data).max()
    squares = np.sum(residual**2, axis=1)
    return bool(squares[is_filled].sum() > SUSPECT * squares.sum())


def _seen_cells(fit: Fit, path: FloatArray) -> slice:
    """The cells of a long frame that some snapshot depends on."""
    ones = np.ones((len(path), fit.n_x))
    weights = shifted_onto(fit.cells, fit.shift, ones, -path)
    seen = np.flatnonzero(np.abs(weights).max(axis=0) > UNSEEN)
    return slice(seen[0], seen[-1] + 1)


def _first_on_grid(mode: FloatArray, n_x: int, usual: int) -> int:
    """The cell of a long ``mode`` where the grid begins: the ``usual`` one, if that shows it."""
    squares = np.sum(mode**2, axis=0)
    shown = np.sqrt(np.correlate(squares, np.ones(n_x)))
    return usual if shown[usual] >= OFF_THE_GRID * shown.max() else int(shown.argmax())


def _cut(fit: Fit, frame: int, given_path: FloatArray) -> FittedFrame:
    """Cut a long frame at the ends of the grid, and make its modes orthonormal between those."""
    dx = fit.shift.dx
    seen = _seen_cells(fit, fit.paths[frame])
    modes = fit.modes[frame][..., seen]
    usual = round((given_path[0] - fit.paths[frame, 0]) / dx) - seen.start
    first = _first_on_grid(modes[0], fit.n_x, usual)
    left, on_grid, right = np.split(modes, [first, first + fit.n_x], axis=-1)

    Q, R = np.linalg.qr(flattened(on_grid).T)
    signs = np.where(np.diag(R) < 0, -1.0, 1.0)  # so that the modes keep theirs
    Q = Q * signs
    R = R * signs[:, None]
    np.fill_diagonal(R, np.maximum(np.diag(R), LEAST_SIZE))
    mixing = np.linalg.inv(R).T
    return FittedFrame(
        path=given_path + dx * (first - usual),
        amplitudes=fit.amplitudes[frame] @ R.T,
        modes=Q.T.reshape(on_grid.shape),
        left=np.tensordot(mixing, left, axes=1),
        right=np.tensordot(mixing, right, axes=1),
    )


def frames_of(fit: Fit, paths: FloatArray) -> Sequence[FittedFrame]:
    """The frames of a fit along the ``paths``. Those of a fit on the grid have empty margins."""
    if fit.cells > fit.n_x:
        return [_cut(fit, frame, path) for frame, path in enumerate(paths)]
    return [
        FittedFrame(path, amplitudes, modes, left=modes[..., :0], right=modes[..., :0])
        for path, amplitudes, modes in zip(paths, fit.amplitudes, fit.modes, strict=True)
    ]
