"""How threads share the rows of a stage without a lock, and know when all of them are done.

A thread waits only for rows that another has begun. So one that starts late, or is short of a core,
holds nobody up, and a single thread can do everything.
"""

from typing import Any

from numba import types
from numba.extending import intrinsic

from wfmor._numba import INTERPRETED, inlined
from wfmor.checks import IndexArray

#: Counters lie this far apart, so that no two share a line of the cache.
APART = 8


def _atomic(operation: str) -> Any:
    """``f(counters, i, value)`` applies the operation in one step, and returns the old counter."""

    def typed(_: Any, counters: Any, i: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            data = context.make_array(counters)(context, builder, args[0]).data
            place = builder.gep(data, [args[1]])
            if operation == "read":
                return builder.load_atomic(place, "acquire", 8, typ=args[2].type)
            return builder.atomic_rmw(operation, place, args[2], "acq_rel")

        return types.int64(counters, types.int64, types.int64), generate

    def plain(counters: IndexArray, i: int, value: int) -> int:
        old = int(counters[i])
        counters[i] = max(old, value) if operation == "max" else old + value
        return old

    return plain if INTERPRETED else intrinsic(typed)


_read, _raise_to, _increase = _atomic("read"), _atomic("max"), _atomic("add")


@inlined
def claim(counters: IndexArray, task: int, phase: int) -> bool:
    """Take a task of this phase, which counts from one, unless another thread has."""
    place = APART * (task + 1)
    return _read(counters, place, 0) < phase and _raise_to(counters, place, phase) < phase


@inlined
def finish(counters: IndexArray, done: int, goal: int) -> None:
    """Report ``done`` tasks, and wait until all threads together have done ``goal``."""
    _increase(counters, 0, done)
    while _read(counters, 0, 0) < goal:
        pass
