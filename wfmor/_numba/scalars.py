"""NumPy's functions of single numbers that numba lacks, and the name of what it cannot compile."""

import re
from collections.abc import Callable

import numba
import numpy as np
from numba.extending import overload

#: Where numba's messages name a function or a global that it does not know, or not for numbers.
CULPRITS = (
    r"unsupported NumPy function 'numpy\.([\w.]+)'",
    r"Untyped global name '(\w+)'",
    r"Unknown attribute '(\w+)'",
    r"No implementation of function Function\(<(?:built-in )?(?:function |ufunc ')(\w+)",
)


def _are_numbers(*types: object) -> bool:
    return all(isinstance(each, numba.types.Number | numba.types.NoneType) for each in types)


@overload(np.clip, strict=False)
def _clip(a: object, a_min: object, a_max: object) -> Callable[..., float] | None:
    def clip(a: float, a_min: float | None, a_max: float | None) -> float:
        if a_min is not None and a < a_min:
            a = a_min
        if a_max is not None and a > a_max:
            a = a_max
        return a

    return clip if _are_numbers(a, a_min, a_max) else None


@overload(np.heaviside, strict=False)
def _heaviside(x1: object, x2: object) -> Callable[..., float] | None:
    def heaviside(x1: float, x2: float) -> float:
        return x2 if x1 == 0 else (np.sign(x1) + 1) / 2

    return heaviside if _are_numbers(x1, x2) else None


def culprit(error: Exception) -> str | None:
    """Name what numba could not compile, if its ``error`` tells."""
    for pattern in CULPRITS:
        if names := re.findall(pattern, str(error)):
            return names[-1]  # within a helper, the innermost
    return None
