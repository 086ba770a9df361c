"""Loops that stand in for NumPy calls in kernels.

The tests for NaN look at a number's bits, so that fast-math cannot remove them.
"""

import numpy as np

from wfmor._numba.decorators import inlined
from wfmor.checks import FloatArray

#: All these bits are set in NaN and in infinity.
EXPONENT_BITS = 0x7FF0000000000000
#: All bits but the sign.
MAGNITUDE_BITS = 0x7FFFFFFFFFFFFFFF


@inlined
def is_finite(value: float) -> bool:
    """Stand in for ``math.isfinite``, which fast-math makes true for a sum that is NaN."""
    bits = np.float64(value).view(np.int64)
    return bool(bits & EXPONENT_BITS != EXPONENT_BITS)


@inlined
def max_distance(values: FloatArray, base: float) -> float:
    """Compute ``np.abs(values - base).max()``. It is NaN if any value is, which ``max`` hides."""
    largest = np.int64(0)
    for i in range(len(values)):  # integer comparisons vectorise, and order magnitudes correctly
        bits = np.float64(values[i] - base).view(np.int64)
        largest = max(largest, bits & MAGNITUDE_BITS)
    return np.int64(largest).view(np.float64)


@inlined
def copy(values: FloatArray, out: FloatArray) -> None:
    """Do ``out[:] = values[:len(out)]``, which numba is slow to compile and to run."""
    for i in range(len(out)):
        out[i] = values[i]
