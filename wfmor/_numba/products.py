"""The product of a vector and a small matrix, written with vector registers.

With the fastest plain loops that we found, which take four rows at once, a reduced solve takes 1.4
to 1.6 times as long. Those are medians of 15 turns on an AMD EPYC with AVX-512, for the default
models of both fires and of Nagumo's equation.
"""

from wfmor._numba.decorators import inlined
from wfmor._numba.simd import load, store
from wfmor.checks import FloatArray

#: The doubles in one vector.
WIDTH = 8


@inlined
def add_product(
    scale: float, x: FloatArray, matrix: FloatArray, low: int, high: int, out: FloatArray
) -> None:
    """Compute ``out[low:high] += scale * x @ matrix[:len(x), low:high]``."""
    i = low
    while high - i > 2 * WIDTH:  # four sums at once, which stay in registers
        first = load(out, i, high)
        second = load(out, i + WIDTH, high)
        third = load(out, i + 2 * WIDTH, high)
        fourth = load(out, i + 3 * WIDTH, high)
        for j in range(len(x)):
            weight = scale * x[j]
            row = matrix[j]
            first = first + weight * load(row, i, high)
            second = second + weight * load(row, i + WIDTH, high)
            third = third + weight * load(row, i + 2 * WIDTH, high)
            fourth = fourth + weight * load(row, i + 3 * WIDTH, high)
        store(out, i, high, first)
        store(out, i + WIDTH, high, second)
        store(out, i + 2 * WIDTH, high, third)
        store(out, i + 3 * WIDTH, high, fourth)
        i += 4 * WIDTH
    while i < high:
        total = load(out, i, high)
        for j in range(len(x)):
            total = total + scale * x[j] * load(matrix[j], i, high)
        store(out, i, high, total)
        i += WIDTH
