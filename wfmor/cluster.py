"""Running work on a Dask cluster: the batches of a sweep, or the members of an ensemble."""

from __future__ import annotations

import hashlib
import pickle
import sys
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, TypeVar

from tqdm import tqdm

from wfmor import checks, threads

if TYPE_CHECKING:
    from distributed import Client, Future
    from distributed.deploy import Cluster

Item = TypeVar("Item")
Result = TypeVar("Result")

#: The address of a scheduler, a client of one, or a cluster such as Dask's ``LocalCluster``.
Scheduler: TypeAlias = "str | Client | Cluster"

#: The seconds to wait for a scheduler to answer …
CONNECT_SECONDS = 10
#: … and then for its first worker, which may still be starting.
FIRST_WORKER_SECONDS = 120
#: The seconds between two looks at which calls have finished, or have been cancelled.
POLL_SECONDS = 0.2
#: The package's files that can change a result.
SOURCE_SUFFIXES = (".py", ".ipynb", ".csv")


@cache
def source_digest() -> str:
    """Return a hash of the package's code and data, the same with either kind of line ending."""
    package = Path(__file__).parent
    sources = [path for path in package.rglob("*") if path.suffix in SOURCE_SUFFIXES]
    digest = hashlib.sha256()
    for path in sorted(sources):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def _new_client(scheduler: Scheduler) -> Client:
    import distributed

    if not isinstance(scheduler, str | distributed.deploy.Cluster):
        raise ValueError(
            "scheduler must be an address such as 'tcp://127.0.0.1:8786', a Dask client or a "
            f"cluster, not {scheduler!r}"
        )
    try:
        return distributed.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise ValueError(
            f"no Dask scheduler answers at {scheduler!r}; check the address"
        ) from error


def _wait_for_a_worker(client: Client) -> None:
    if client.status != "running":
        raise ValueError("the Dask client that was given as the scheduler is closed; open another")
    try:
        client.wait_for_workers(1, timeout=FIRST_WORKER_SECONDS)
    except TimeoutError:
        address = client.scheduler.address
        raise ValueError(f"the scheduler at {address} has no workers; start one") from None


@contextmanager
def connected(scheduler: Scheduler | None) -> Iterator[Client | None]:
    """Yield a client of the ``scheduler`` once that has a worker, or ``None`` if there is none.

    A client that the caller has brought stays open afterwards.
    """
    if scheduler is None or scheduler == "":
        yield None
        return
    distributed = checks.extra("distributed", "dask", "a Dask scheduler")
    is_borrowed = isinstance(scheduler, distributed.Client)
    client: Client = scheduler if is_borrowed else _new_client(scheduler)
    try:
        _wait_for_a_worker(client)
        yield client
    finally:
        if not is_borrowed:
            client.close()


def thread_count(client: Client) -> int:
    """Return how many calls the cluster can run at a time, or 1 while it has no worker."""
    return max(sum(client.nthreads().values()), 1)


# On a worker.


def _check_same_code(digest: str) -> None:
    if digest != source_digest():
        raise ValueError("the worker has other wfmor code; install the same version everywhere")


def _call(item: bytes, function: Callable[[object], object], digest: str) -> object:
    """Return what the ``function`` makes of a pickled ``item``, unless the task is cancelled.

    Dask cannot stop a task that has begun. So the call runs on a thread beside one that watches
    the task. Whichever of them ends first abandons the other.
    """
    import distributed

    _check_same_code(digest)
    worker = distributed.get_worker()
    task = worker.state.tasks[worker.get_current_task()]

    def watch() -> None:
        while task.state != "cancelled":
            threads.stop_if_abandoned()
            time.sleep(POLL_SECONDS)
        raise distributed.Reschedule  # Dask then forgets the task, unless it is wanted again

    calls: list[Callable[[], object]] = [partial(function, pickle.loads(item)), watch]
    _, result = next(threads.as_finished(lambda call: call(), calls, len(calls)))
    return result


# On the caller's machine.


def _submit(
    function: Callable[[Item], object], items: Sequence[Item], client: Client
) -> list[Future]:
    """Hand all calls to the scheduler, and return their futures.

    The ``function`` may hold a large map, so it is sent once, in a task of its own. The scheduler
    keeps that task, and can run it again for a worker that replaces a lost one.
    """
    cloudpickle = checks.extra("cloudpickle", "dask", "a Dask scheduler")
    pickled_items = [pickle.dumps(item) for item in items]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        shared = client.submit(pickle.loads, cloudpickle.dumps(function), pure=False)
        return client.map(_call, pickled_items, function=shared, digest=source_digest(), pure=False)


def as_finished(
    function: Callable[[Item], object], items: Sequence[Item], client: Client, what: str
) -> Generator[tuple[int, Future], None, None]:
    """Call the ``function`` for each item, and yield its index and future as it finishes.

    When the last worker is lost, say so, and call the items ``what``. An error or Ctrl-C cancels
    the calls that have not ended.
    """
    pending = dict(enumerate(_submit(function, items, client)))
    was_stalled = False
    try:
        while pending:
            time.sleep(POLL_SECONDS)
            finished = [index for index, future in pending.items() if future.done()]
            for index in finished:
                yield index, pending.pop(index)
            is_stalled = bool(pending) and not client.nthreads()
            if is_stalled and not was_stalled:
                tqdm.write(
                    f"wfmor: the cluster has no worker left, so {len(pending)} {what} are "
                    "waiting; start one, or stop with Ctrl-C",
                    file=sys.stderr,
                )
            was_stalled = is_stalled
    finally:
        for future in pending.values():
            future.release()  # the scheduler cancels a task that nobody wants
