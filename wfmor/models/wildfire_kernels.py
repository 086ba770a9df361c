"""The fire's nonlinearity at many points. It must agree with ``wildfire.burning_rate``."""

import math

import numpy as np

from wfmor.checks import FloatArray

#: Where β/T is above this, the rate is below 2e-22 and counts as zero.
COLD = 50
#: Points are taken in stretches of this many, and a stretch that is all cold is skipped.
STRETCH = 64
#: The series of exp, highest power first. It reaches round-off for arguments up to ln(2) / 2.
TAYLOR = tuple(1 / math.factorial(k) for k in range(13, -1, -1))
LN2 = math.log(2)
#: A double holds its power of two, plus the bias, above the bits of its mantissa.
EXPONENT_BIAS = 1023
MANTISSA_BITS = 52


def burning_rates(z: FloatArray, stride: int, n: int, mu: FloatArray, out: FloatArray) -> None:
    """Write S exp(-β/T) for ``n`` points. ``z`` holds T, and from ``stride`` on S.

    The exponential is written out as 2ᵏ exp(rest), because a call would not vectorise.
    """
    beta = mu[0]
    for first in range(0, n, STRETCH):
        last = min(first + STRETCH, n)
        n_hot = 0
        for i in range(first, last):
            out[i] = 0.0
            n_hot += z[i] * COLD > beta
        if n_hot == 0:
            continue
        for i in range(first, last):
            is_cold = z[i] * COLD <= beta
            exponent = -beta / (beta if is_cold else z[i])
            k = np.int32(exponent * (1 / LN2) - 0.5)  # the nearest whole number
            rest = exponent - k * LN2
            series = 0.0
            for coefficient in TAYLOR:
                series = series * rest + coefficient
            bits = np.int64((np.int64(k) + EXPONENT_BIAS) << MANTISSA_BITS)
            rate = 0.0 if is_cold else series * bits.view(np.float64)
            out[i] = z[stride + i] * rate
