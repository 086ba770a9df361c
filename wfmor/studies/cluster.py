"""Running the batches of a sweep on a Dask cluster."""

from __future__ import annotations

import sys
import time
import warnings
from collections.abc import Generator, Sequence
from typing import TYPE_CHECKING

from tqdm import tqdm

from wfmor import checks
from wfmor.studies.notebook_runner import BatchJob, BatchResult, run_notebook

if TYPE_CHECKING:
    from distributed import Client, Future

#: The seconds to wait for a scheduler to answer …
CONNECT_SECONDS = 10
#: … and then for its first worker, which may still be starting.
FIRST_WORKER_SECONDS = 120
#: The seconds between two looks at which batches have finished, and whether any worker is left.
POLL_SECONDS = 0.2


def connect(scheduler: str) -> Client:
    """Return a client of the ``scheduler``, once that has a worker. The caller closes it."""
    distributed = checks.extra("distributed", "dask", "a Dask scheduler")
    try:
        client = distributed.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"no Dask scheduler answers at {scheduler!r}; check the address"
        ) from error
    try:
        client.wait_for_workers(1, timeout=FIRST_WORKER_SECONDS)
    except TimeoutError:
        client.close()
        raise ValueError(f"the scheduler at {scheduler} has no workers; start one") from None
    return client


def thread_count(client: Client) -> int:
    """Return how many batches the cluster can run at a time, or 1 while it has no worker."""
    return max(sum(client.nthreads().values()), 1)


def _submit(jobs: Sequence[BatchJob], client: Client) -> dict[Future, int]:
    """Hand all jobs to the scheduler, and return the index of each one's future.

    The model travels inside each task, so Dask can give a lost worker's task to another.
    """
    index = {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        for i, job in enumerate(jobs):
            future = client.submit(run_notebook, *job, pure=False)
            index[future] = i
    return index


def _result_of(future: Future) -> BatchResult:
    try:
        return future.result()
    except Exception as error:  # whatever a worker raised, the other batches go on
        return b"", b"", f"the cluster could not run the batch: {error!r}"


def run_on_cluster(
    jobs: Sequence[BatchJob], client: Client
) -> Generator[tuple[int, BatchResult], None, None]:
    """Yield each job's index and result as it finishes. Say so when the last worker is lost."""
    index = _submit(jobs, client)
    pending = set(index)
    was_stalled = False
    while pending:
        time.sleep(POLL_SECONDS)
        finished = [future for future in pending if future.done()]
        for future in finished:
            pending.remove(future)
            yield index[future], _result_of(future)
        is_stalled = bool(pending) and not client.nthreads()
        if is_stalled and not was_stalled:
            tqdm.write(
                f"wfmor: the cluster has no worker left, so {len(pending)} batches are waiting; "
                "start one, or stop with Ctrl-C and resume later",
                file=sys.stderr,
            )
        was_stalled = is_stalled
