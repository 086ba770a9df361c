"""Fronts in a reduced solution. They must agree with ``tracking.steepest_point`` on its field."""

import numpy as np

from wfmor._numba import copy, kernel
from wfmor.checks import FloatArray
from wfmor.models.tracking_kernels import (
    CELLS_READ,
    DEGREE,
    WINDOW,
    TrackerState,
    catch_up,
    steepest_cell,
    subcell_offsets,
)
from wfmor.online.equation_kernels import add_row_product

#: So many fronts are placed between their cells together. Their windows fit the fastest cache.
ROWS_AT_ONCE = 64


@kernel
def track_in_modes(
    amplitudes: FloatArray, modes: FloatArray, tracker: TrackerState, cells: FloatArray
) -> None:
    """Move the ``cells`` (n, n_fronts) to the fronts in each row of ``amplitudes @ modes``.

    Each search starts afresh, from that row of ``cells`` and with the ``tracker``'s first slopes.
    """
    n_fronts = len(tracker.signs)
    profile = np.empty(modes.shape[1])
    was_steepest = np.empty(n_fronts)
    first_slopes = np.empty(n_fronts)
    copy(tracker.slopes, first_slopes)
    for i in range(len(amplitudes)):
        profile[:] = 0.0
        add_row_product(1.0, amplitudes[i, : len(modes)], modes, profile)
        copy(cells[i], tracker.cells)
        copy(first_slopes, tracker.slopes)
        copy(first_slopes, tracker.steepest)
        was_steepest[:] = 1.0
        catch_up(profile, tracker, was_steepest)
        copy(tracker.cells, cells[i])


@kernel
def steepest_in_windows(windows: FloatArray, sign: float, fronts: FloatArray) -> None:
    """Write the steepest point of each row, in cells; NaN if it has no peak inside its margins."""
    values = np.empty((WINDOW, ROWS_AT_ONCE))
    curvatures = np.empty((DEGREE, ROWS_AT_ONCE))
    offsets = np.empty(ROWS_AT_ONCE)
    last = windows.shape[1] - 1 - CELLS_READ
    for first_row in range(0, len(windows), ROWS_AT_ONCE):
        own = fronts[first_row : first_row + ROWS_AT_ONCE]
        for i in range(len(own)):
            row = windows[first_row + i]
            cell, _ = steepest_cell(row, sign, CELLS_READ, last, 1, False)
            own[i] = cell if CELLS_READ < cell < last else np.nan
            nearby = row[cell - CELLS_READ :]
            for k in range(WINDOW):
                values[k, i] = sign * (nearby[k] - nearby[CELLS_READ])
        subcell_offsets(values, curvatures, offsets[: len(own)])
        for i in range(len(own)):
            own[i] += offsets[i]
