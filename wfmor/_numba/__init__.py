"""How wfmor uses numba. No mathematics of the method is in this package.

``decorators`` turn Python functions into kernels, and ``fingerprint`` names their cache.
``linking`` shortens the compiling, and ``listeners`` say that it is going on. ``loops`` stands in
for a few NumPy calls, and ``callbacks`` lets a kernel call a user's function. ``simd`` and
``products`` compute with vector registers, and ``atomics`` has counters that threads share.
"""

from wfmor._numba.decorators import (
    INTERPRETED,
    allocating,
    inlined,
    inner,
    kernel,
    ordered,
    writable,
)
from wfmor._numba.loops import copy, is_finite, max_distance

__all__ = [
    "INTERPRETED",
    "allocating",
    "copy",
    "inlined",
    "inner",
    "is_finite",
    "kernel",
    "max_distance",
    "ordered",
    "writable",
]
