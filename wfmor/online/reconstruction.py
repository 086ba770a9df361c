"""Step 10 of the method: reconstruction, which lifts the amplitudes and paths back to the grid.

This evaluates the ansatz (3.11) of Black et al. (2021). It is the only online step whose cost grows
with the grid, so a solution does it only for the fields and times that are read.
"""

from collections.abc import Sequence

import numpy as np

from wfmor.checks import FloatArray
from wfmor.models.shift_kernels import BOUNDARIES
from wfmor.models.shifts import Shift
from wfmor.online.frames import Frame, mode_bounds
from wfmor.online.reconstruction_kernels import add_moved_modes


def reconstruct(y: FloatArray, frames: Sequence[Frame], shift: Shift, cells: int) -> FloatArray:
    """Return the state z = Σ_ρ T(p_ρ) Σ_i a_ρi φ_ρi, as (n_fields, cells).

    ``y`` (r + q,) holds the amplitudes and then the paths, at one time. The shift is linear, so
    each frame's modes are added up first, and their sum is shifted once.
    """
    bounds = mode_bounds(frames)
    paths = y[bounds[-1] :]
    z = np.zeros((frames[0].modes.shape[1], cells))
    for rho, frame in enumerate(frames):
        a = y[bounds[rho] : bounds[rho + 1]]
        wave = np.tensordot(a, frame.added_modes, axes=1)
        shift.add(wave, frame.origin + paths[rho] if frame.moving else 0.0, z)
    return z


def add_field(
    history: FloatArray,
    frames: Sequence[Frame],
    shift: Shift,
    field: int,
    out: FloatArray,
    left: FloatArray | None = None,
) -> None:
    """Add one ``field`` of :func:`reconstruct` to ``out`` (n_t, n), for each row of ``history``.

    The rows of ``out`` are the whole grid, or else windows that begin at the positions ``left``.
    Windows serve to find fronts by their slopes, so each may be off by a constant.
    """
    r = sum(len(frame.modes) for frame in frames)
    boundary = BOUNDARIES.index(shift.boundary)
    in_windows = left is not None
    first = 0  # the frame's first amplitude
    for rho, frame in enumerate(frames):
        modes = frame.in_fields[field]
        columns = first + modes.numbers
        first += len(frame.modes)
        if not frame.moving and not in_windows:
            out += history[:, columns] @ modes.values
            continue
        path = frame.origin + history[:, r + rho] if frame.moving else np.zeros(len(out))
        if left is not None:
            path = path - left
        cells = path / shift.dx
        add_moved_modes(
            history, columns, modes.values, cells, boundary, shift.degree, in_windows, out
        )
