"""Running work on several cores. Kernels release the GIL, so threads are enough."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

from wfmor import checks

Item = TypeVar("Item")
Result = TypeVar("Result")

#: A small machine still gets this many resident threads, for runs that are solved side by side.
LEAST_RESIDENT = 4


def available_cores() -> int:
    """Return the number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def worker_count(workers: int | None) -> int:
    """Check a number of threads or processes. ``None`` means one for each core."""
    return available_cores() if workers is None else checks.count("workers", workers)


@contextmanager
def _started(
    function: Callable[[Item], Result], items: Iterable[Item], workers: int, wait: bool
) -> Iterator[list[Future[Result]]]:
    """Queue a call for each item. An error or Ctrl-C drops the calls that have not begun."""
    pool = ThreadPoolExecutor(workers)
    try:
        yield [pool.submit(function, item) for item in items]
    finally:
        pool.shutdown(wait=wait, cancel_futures=True)


def in_order(
    function: Callable[[Item], Result], items: Iterable[Item], workers: int
) -> Iterator[Result]:
    """Yield ``function(item)`` for each item in turn, computed on ``workers`` threads."""
    with _started(function, items, workers, wait=True) as futures:
        for future in futures:
            yield future.result()


def as_finished(
    function: Callable[[Item], Result], items: Iterable[Item], workers: int
) -> Iterator[tuple[int, Result]]:
    """Yield each item's index and result as soon as it is ready.

    This is for long calls, so an interruption does not wait for those that are running.
    """
    with _started(function, items, workers, wait=False) as futures:
        index = {future: i for i, future in enumerate(futures)}
        for future in as_completed(futures):
            yield index[future], future.result()


@cache
def _resident_pool(process: int) -> ThreadPoolExecutor:
    """One pool for each ``process``, because threads do not survive a fork."""
    return ThreadPoolExecutor(max(os.cpu_count() or 1, LEAST_RESIDENT))


def in_background(task: Callable[[], object]) -> None:
    """Start a task of a few milliseconds, and do not wait for it.

    It runs on a thread that stays, since a new one takes longer than that to get its own core.
    """
    _resident_pool(os.getpid()).submit(task)
