"""The heat of an ignition: a Gaussian of the distance to a point or a line."""

import numpy as np

from wfmor.checks import TINY, FloatArray


def segment_heat(
    x: FloatArray, y: FloatArray, segment: FloatArray, peak: float, width: float
) -> FloatArray:
    """Compute ``peak`` exp(-d² / 2 ``width``²), where d is the distance to a ``segment``.

    The segment is its two ends (2, 2), which are the same for a point. ``x`` and ``y`` broadcast.
    """
    start, end = segment
    run_x, run_y = end - start
    from_x = x - start[0]
    from_y = y - start[1]
    along = (from_x * run_x + from_y * run_y) / max(run_x**2 + run_y**2, TINY)
    nearest = np.clip(along, 0, 1)
    squared_distance = (from_x - nearest * run_x) ** 2 + (from_y - nearest * run_y) ** 2
    return peak * np.exp(-0.5 * squared_distance / width**2)
