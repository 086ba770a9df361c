"""Lifting one frame at many times. It must agree with ``reconstruction.reconstruct``."""

import numpy as np

from wfmor._numba import kernel
from wfmor._numba.products import add_product
from wfmor.checks import FloatArray, IndexArray
from wfmor.models.shift_kernels import CONSTANT, PERIODIC, add_shifted_row, first_source, n_weights


@kernel
def add_moved_modes(
    history: FloatArray,
    columns: IndexArray,
    modes: FloatArray,
    cells: FloatArray,
    boundary: int,
    degree: int,
    only_slopes: bool,
    out: FloatArray,
) -> None:
    """Add ``history[i, columns] @ modes``, moved right by ``cells[i]``, to each row ``out[i]``.

    The sum is formed only in the cells that the shift reads, which are few for a narrow window.
    If ``only_slopes`` matter, a row that would gain only a constant is skipped.
    """
    n = modes.shape[1]
    a = np.empty(len(columns))
    wave = np.zeros(n)
    weights = np.zeros(n_weights(degree))
    for i in range(len(out)):
        low = 0
        high = n
        if boundary != PERIODIC:  # beyond an end, only the end cell is read
            first = first_source(cells[i], degree)
            low = min(max(first, 0), n - 1)
            high = min(max(first + out.shape[1] + len(weights), 1), n)
        if only_slopes and boundary == CONSTANT and high - low == 1:
            continue
        for j in range(len(a)):
            a[j] = history[i, np.uintp(columns[j])]  # an unsigned index needs no check
        wave[low:high] = 0.0
        add_product(1.0, a, modes, low, high, wave)
        add_shifted_row(wave, cells[i], boundary, degree, weights, out[i])
