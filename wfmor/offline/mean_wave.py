"""An improvement: carrying the mean wave at a fixed amplitude.

The frame's last mode is then the mean of the training waves, and its amplitude stays one. The other
modes describe only the departure from it, which is small, so their errors matter less.
"""

import numpy as np

from wfmor.checks import FloatArray
from wfmor.models.shifts import Shift
from wfmor.models.stencils import CENTRAL, REACH
from wfmor.offline.tabulate import Tests, minimal_residual_tests


def mean_wave_tests(V: FloatArray, W: FloatArray) -> Tests:
    """Minimise the residual over all rates but that of the last amplitude."""
    return minimal_residual_tests(V[:, :-1], W)


def without_shifts(
    departures: FloatArray, mean: FloatArray, front: int, shift: Shift
) -> FloatArray:
    """Remove from the first field's ``departures`` (n_t, n) whatever shifts its ``mean`` wave.

    Tracking puts the ``front`` at the cell where the curvature vanishes. What curvature is left
    there is its small error. A mode that held it could shift the wave, and compete with the path.
    """
    slope = shift.generator(mean)
    near = slice(front - REACH, front + REACH + 1)
    curvatures = departures[:, near] @ CENTRAL[2]
    curvature_per_shift = slope[near] @ CENTRAL[2]
    return departures - np.outer(curvatures / curvature_per_shift, slope)
