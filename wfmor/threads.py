"""Running work on several cores. Kernels release the GIL, so threads are enough."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, as_completed, wait
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from wfmor import checks

Item = TypeVar("Item")
Result = TypeVar("Result")

#: A small machine still gets this many resident threads, for runs that are solved side by side.
LEAST_RESIDENT = 4
#: Linux keeps the limits of containers and of batch jobs in control groups, under this folder …
CONTROL_GROUPS = Path("/sys/fs/cgroup")
#: … and this file lists the groups that the process belongs to.
OWN_GROUPS = Path("/proc/self/cgroup")
#: Python sees Ctrl-C only between calls of a kernel, so one call takes about so many seconds.
CALL_SECONDS = 0.1
#: The next call may be this many times longer than the last.
FASTEST_GROWTH = 10
#: On Windows, Ctrl-C is seen only between two waits, so none is longer than so many seconds.
LONGEST_WAIT = 0.1

#: On a thread of a pool, ``abandoned`` is the event that tells it to give up.
_this_thread = threading.local()


def _group_quota(group: Path) -> float:
    """The cores' worth of time that one control group allows, in either version of its files."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):  # no such file, or the word "max" for no limit
            quota, period = " ".join((group / name).read_text() for name in names).split()
            if int(quota) > 0:
                return int(quota) / int(period)
    return math.inf


def cpu_quota(root: Path = CONTROL_GROUPS, own_groups: Path = OWN_GROUPS) -> float:
    """Return how many cores' time this process may use: the least that any group above allows."""
    try:
        lines = own_groups.read_text().splitlines()
    except OSError:
        return math.inf
    quota = math.inf
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        own = Path(name.lstrip("/"))
        for group in (own, *own.parents):
            quota = min(quota, _group_quota(root / controllers / group))
    return quota


_own_quota = cache(cpu_quota)


def available_cores() -> int:
    """Return the number of cores that this process may use, and has the time to keep busy."""
    cores = os.cpu_count() or 1
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    return math.ceil(min(cores, _own_quota()))


def worker_count(workers: int | None) -> int:
    """Check a number of threads or processes. ``None`` means one for each core."""
    return available_cores() if workers is None else checks.count("workers", workers)


def stop_if_abandoned() -> None:
    """End a call on a pool's thread if nobody waits for it any more.

    Only the main thread sees Ctrl-C, so long loops call this between two kernels.
    """
    abandoned = getattr(_this_thread, "abandoned", None)
    if abandoned is not None and abandoned.is_set():
        raise CancelledError


def _submit(
    pool: ThreadPoolExecutor, function: Callable[[Item], Result], item: Item
) -> Future[Result]:
    """Queue a call, or make it here: once the main thread has ended, pools take no more work."""
    try:
        return pool.submit(function, item)
    except RuntimeError:
        future: Future[Result] = Future()
    future.set_result(function(item))
    return future


@contextmanager
def _started(
    function: Callable[[Item], Result], items: Iterable[Item], workers: int, join: bool
) -> Iterator[list[Future[Result]]]:
    """Queue a call for each item. An error or Ctrl-C abandons those that have not ended."""
    abandoned = threading.Event()

    def enlist() -> None:
        _this_thread.abandoned = abandoned

    pool = ThreadPoolExecutor(workers, initializer=enlist)
    try:
        yield [_submit(pool, function, item) for item in items]
    finally:
        abandoned.set()
        pool.shutdown(wait=join, cancel_futures=True)


def in_order(
    function: Callable[[Item], Result], items: Iterable[Item], workers: int
) -> Iterator[Result]:
    """Yield ``function(item)`` for each item in turn, computed on ``workers`` threads."""
    with _started(function, items, workers, join=True) as futures:
        for future in futures:
            yield future.result()


def as_finished(
    function: Callable[[Item], Result], items: Iterable[Item], workers: int
) -> Iterator[tuple[int, Result]]:
    """Yield each item's index and result as soon as it is ready.

    This is for long calls, so an interruption does not wait for those that are running.
    """
    with _started(function, items, workers, join=False) as futures:
        index = {future: i for i, future in enumerate(futures)}
        for future in as_completed(futures):
            yield index[future], future.result()


def paced(most: int) -> Iterator[int]:
    """Yield how many steps each call of a kernel may take, by how long the last call took."""
    steps = 1
    while True:
        stop_if_abandoned()
        began = time.perf_counter()
        yield steps
        seconds = max(time.perf_counter() - began, CALL_SECONDS / FASTEST_GROWTH)
        steps = min(math.ceil(steps * CALL_SECONDS / seconds), most)


def aside(function: Callable[[], Result]) -> Result:
    """Make a call that Ctrl-C cannot stop safely, or not soon, and wait for it where Ctrl-C can.

    The call runs on a thread of its own. If the waiting is interrupted, it goes on to its end.
    """
    main = threading.main_thread()
    if threading.current_thread() is not main or not main.is_alive():
        return function()
    future: Future[Result] = Future()

    def call() -> None:
        _this_thread.is_aside = True
        try:
            future.set_result(function())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=call).start()
    while not wait([future], LONGEST_WAIT).done:
        pass
    return future.result()


def exit_if_left_aside() -> None:
    """End a call that was put :func:`aside`, if only that call keeps Python from ending."""
    if getattr(_this_thread, "is_aside", False) and not threading.main_thread().is_alive():
        raise SystemExit


def blas_threads(count: int | None) -> AbstractContextManager[object]:
    """Limit the threads of NumPy's and SciPy's linear algebra. ``None`` leaves them as they are."""
    libraries = aside(ThreadpoolController)  # its search would drop a Ctrl-C
    return libraries.limit(limits=count)


@cache
def _resident_pool(process: int) -> ThreadPoolExecutor:
    """One pool for each ``process``, because threads do not survive a fork."""
    return ThreadPoolExecutor(max(os.cpu_count() or 1, LEAST_RESIDENT))


def in_background(task: Callable[[], object]) -> None:
    """Offer a task of a few milliseconds to another thread, and do not wait for it.

    That thread stays, since a new one takes longer than that to get its own core. Once the main
    thread has ended there is none, and the task is dropped.
    """
    with suppress(RuntimeError):
        _resident_pool(os.getpid()).submit(task)
