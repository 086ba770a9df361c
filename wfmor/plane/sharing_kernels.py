"""How threads share the tasks of a phase without a lock, and know when all of them are done.

A thread waits only for tasks that another has begun. So one that starts late holds nobody up, and a
single thread can do everything. Counter 0 has the tasks that are done, in all phases together. Each
task has a counter too, with the last phase in which a thread took it.

numba's ``prange`` is as fast only on OpenMP, whose GNU version kills a process that is forked after
a solve. On the threads that numba has everywhere, a solve takes four to five times as long.
"""

from wfmor._numba import inlined
from wfmor._numba.atomics import increase, raise_to, read, yield_core
from wfmor.checks import IndexArray

#: Counters lie this far apart, so that no two share a line of the cache.
APART = 8
#: A waiting thread looks so often, which takes about as long as a call of the system. Then it
#: offers its core, since the thread that it waits for may need that very core.
LOOKS = 1000


@inlined
def task_of_turn(turn: int, phase: int, tasks: int, thread: int, threads: int) -> int:
    """Say which task a thread tries in this turn.

    It begins with its own part of the tasks, and goes through them forwards and backwards in turn.
    So it first needs the data that it has used last, which are still in its cache. Neighbours go in
    opposite directions, so that a quick one runs on into what a slow one would do last.
    """
    if (thread + phase) % 2 == 0:
        return (thread * tasks // threads + turn) % tasks
    return ((thread + 1) * tasks // threads - 1 - turn) % tasks


@inlined
def claim(counters: IndexArray, task: int, phase: int) -> bool:
    """Take a task of this phase, which counts from one, unless another thread has."""
    place = APART * (task + 1)
    return read(counters, place, 0) < phase and raise_to(counters, place, phase) < phase


@inlined
def finish(counters: IndexArray, done: int, goal: int) -> None:
    """Report ``done`` tasks, and wait until all threads together have done ``goal``."""
    increase(counters, 0, done)
    looks = 0
    while read(counters, 0, 0) < goal:
        looks += 1
        if looks > LOOKS:
            yield_core()
