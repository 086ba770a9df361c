"""Counters that several threads change at once, and giving up a core while waiting for one."""

import ctypes
import sys
from collections.abc import Callable
from typing import Any

from llvmlite import binding
from numba import types
from numba.extending import intrinsic

from wfmor._numba.decorators import INTERPRETED
from wfmor.checks import IndexArray

#: The bytes of a counter.
SIZE = 8

#: A function of an array of counters, an index and a value. It returns the counter as it was.
Atomic = Callable[[IndexArray, int, int], int]


def _atomic(operation: str) -> Atomic:
    """Make a function that does one of LLVM's atomic operations, or that only reads."""

    def typed(_: Any, counters: Any, i: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            data = context.make_array(counters)(context, builder, args[0]).data
            place = builder.gep(data, [args[1]])
            if operation == "read":
                return builder.load_atomic(place, "acquire", SIZE, typ=args[2].type)
            return builder.atomic_rmw(operation, place, args[2], "acq_rel")

        return types.int64(counters, types.int64, types.int64), generate

    def plain(counters: IndexArray, i: int, value: int) -> int:
        old = int(counters[i])
        counters[i] = max(old, value) if operation == "max" else old + value
        return old

    return plain if INTERPRETED else intrinsic(typed)


def _system_yield() -> Callable[[], int]:
    """The system's call that lets another thread run. Cached kernels find it by our name for it."""
    if sys.platform == "win32":
        function = ctypes.windll.kernel32.SwitchToThread
    else:
        function = ctypes.CDLL(None).sched_yield
    if INTERPRETED:
        return function
    binding.add_symbol("wfmor_yield", ctypes.cast(function, ctypes.c_void_p).value)
    return types.ExternalFunction("wfmor_yield", types.int32())


#: ``read(counters, i, 0)``
read = _atomic("read")
#: ``raise_to(counters, i, value)`` makes a counter at least as large as the value.
raise_to = _atomic("max")
#: ``increase(counters, i, value)``
increase = _atomic("add")
#: ``yield_core()``
yield_core = _system_yield()
