"""Fronts in a reduced solution. They must agree with ``tracking.steepest_point`` on its field."""

import numpy as np

from wfmor._numba import copy, kernel
from wfmor.checks import FloatArray
from wfmor.models.tracking_kernels import CELLS_READ, TrackerState, catch_up, refine, steepest_cell
from wfmor.online.equation_kernels import add_row_product


@kernel
def track_in_modes(
    amplitudes: FloatArray, modes: FloatArray, tracker: TrackerState, near: FloatArray
) -> FloatArray:
    """Find the fronts' cells (n, n_fronts) in each row of ``amplitudes @ modes``.

    Each search starts afresh, from that row of ``near`` and with the ``tracker``'s first slopes.
    """
    n_fronts = len(tracker.signs)
    cells = np.empty((len(amplitudes), n_fronts))
    profile = np.empty(modes.shape[1])
    was_steepest = np.empty(n_fronts)
    first_slopes = np.empty(n_fronts)
    copy(tracker.slopes, first_slopes)
    for i in range(len(amplitudes)):
        profile[:] = 0.0
        add_row_product(1.0, amplitudes[i, : len(modes)], modes, profile)
        copy(near[i], tracker.cells)
        copy(first_slopes, tracker.slopes)
        copy(first_slopes, tracker.steepest)
        was_steepest[:] = 1.0
        catch_up(profile, tracker, was_steepest)
        copy(tracker.cells, cells[i])
    return cells


@kernel
def steepest_in_windows(windows: FloatArray, sign: float, tracker: TrackerState) -> FloatArray:
    """Find the steepest point of each row, in cells; NaN if it has no peak inside its margins."""
    cells = np.empty(len(windows))
    last = windows.shape[1] - 1 - CELLS_READ
    for i in range(len(windows)):
        cell, _ = steepest_cell(windows[i], sign, CELLS_READ, last, tracker)
        is_peak = CELLS_READ < cell < last
        cells[i] = refine(windows[i], cell, sign, tracker) if is_peak else np.nan
    return cells
