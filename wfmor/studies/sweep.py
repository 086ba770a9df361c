"""A sweep: train once, then run the sweep notebook on batches of points, in parallel."""

import hashlib
import sys
import time
import warnings
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from pathlib import Path
from typing import Any

from tqdm import tqdm

from wfmor import checks
from wfmor.files import PathLike, atomic
from wfmor.studies.comparison import failed
from wfmor.studies.notebook_runner import run_notebook
from wfmor.studies.records import Row, fingerprint, read_csv, source_digest, write_csv
from wfmor.studies.settings import (
    RECIPES,
    grid_of,
    make_case,
    saved_model,
    train_recipe,
    training_for,
)
from wfmor.threads import worker_count

Finished = Iterator[tuple[int, tuple[bytes, bytes, str]]]
#: Starting a notebook and timing the baseline cost as much as some 20 points.
LARGEST_BATCH = 21


def _locally(jobs: list[tuple], workers: int) -> Finished:
    """Each thread only waits for its notebook's kernel, which is a process of its own."""
    pool = ThreadPoolExecutor(workers)
    try:
        futures = {pool.submit(run_notebook, *job): i for i, job in enumerate(jobs)}
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _connect(scheduler: str) -> Any:
    distributed = checks.extra("distributed", "dask", "a Dask scheduler")
    try:
        client = distributed.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"no Dask scheduler answers at {scheduler!r}; check the address"
        ) from error
    try:
        client.wait_for_workers(1, timeout=120)
    except TimeoutError:
        client.close()
        raise ValueError(f"the scheduler at {scheduler} has no workers; start one") from None
    return client


def _on_cluster(jobs: list[tuple], client: Any) -> Finished:
    """The model travels inside each task, so Dask can give a lost worker's task to another."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        futures = {client.submit(run_notebook, *job, pure=False): i for i, job in enumerate(jobs)}
    pending, waiting = set(futures), False
    while pending:
        time.sleep(0.2)
        for future in [future for future in pending if future.done()]:
            pending.remove(future)
            try:
                result = future.result()
            except Exception as error:  # whatever a worker raised, the other batches go on
                result = b"", b"", f"the cluster could not run the batch: {error!r}"
            yield futures[future], result
        before, waiting = waiting, bool(pending) and not client.nthreads()
        if waiting and not before:
            tqdm.write(
                f"wfmor: the cluster has no worker left, so {len(pending)} batches are waiting; "
                "start one, or stop with Ctrl-C and resume later",
                file=sys.stderr,
            )


def _store(path: Path, content: bytes) -> None:
    with atomic(path) as temporary:
        temporary.write_bytes(content)


def _finished(folder: Path, names: list[str]) -> dict[tuple, Row]:
    rows = (row for path in sorted(folder.glob("batch-*.csv")) for row in read_csv(path))
    return {tuple(row[name] for name in names): row for row in rows}


def sweep(
    output: PathLike,
    parameters: Mapping[str, Any],
    *,
    case: str | None = None,
    case_options: Mapping[str, Any] | None = None,
    recipe: str | None = None,
    modes: int | None = None,
    tolerance: float | None = None,
    training: Mapping[str, Any] | None = None,
    model: PathLike | None = None,
    baseline: bool = True,
    batch_size: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> list[Row]:
    """Compare a reduced with the full model at every combination of the ``parameters``.

    The rows are also written to ``output/results.csv``. The model, the executed notebooks and each
    batch's rows stay in a folder under ``output/runs`` that is named after the settings and the
    code, and a later call computes only the points that are missing there. The manual's page on
    sweeps explains the arguments.
    """
    points = grid_of(parameters)
    names, cores = (
        list(points[0]),
        worker_count(workers),
    )
    if batch_size is not None:
        checks.count("batch_size", batch_size)
    problem: Any = None
    if model is None:
        checks.choice("recipe", recipe or "default", RECIPES)
        values, problem = training_for(points, training), make_case(case, case_options)
        identity = [recipe or "default", modes, tolerance, values]
    elif training or recipe or modes or tolerance:
        raise ValueError("a saved model has its own case, recipe and training; leave those out")
    else:
        trained = saved_model(model, case, case_options)
        problem = trained.case if case or case_options else None
        identity = [hashlib.sha256(Path(model).read_bytes()).hexdigest()]
    if problem is not None:
        initial = hashlib.sha256(problem.initial.tobytes() + problem.times.tobytes()).hexdigest()
        identity += [problem.name, problem.length, initial]
    client = _connect(scheduler) if scheduler else None
    try:
        folder = Path(output) / "runs" / fingerprint([identity, names, baseline])
        folder.mkdir(parents=True, exist_ok=True)
        done = _finished(folder, names)
        missing = [point for point in points if tuple(point.values()) not in done]
        saved = Path(model) if model and problem is None else folder / "model.npz"
        if missing and not saved.exists():  # the case travels in this file, with any fuel map
            (
                trained
                if model
                else train_recipe(problem, recipe, modes, tolerance, values, progress)
            ).save(saved)
        cores = max(sum(client.nthreads().values()), 1) if client else cores
        size = batch_size or max(1, min(LARGEST_BATCH, -(-len(missing) // cores)))
        batches = [missing[i : i + size] for i in range(0, len(missing), size)]
        content = saved.read_bytes() if missing else b""
        jobs = [(content, batch, baseline, source_digest()) for batch in batches]
        results = _on_cluster(jobs, client) if client else _locally(jobs, cores)
        bar = tqdm(
            desc="sweep",
            total=len(points),
            initial=len(points) - len(missing),
            unit="point",
            disable=not progress,
        )
        with closing(results), bar:  # type: ignore[type-var]
            for index, (notebook, rows, cause) in results:
                stem = folder / f"batch-{fingerprint(batches[index])}"
                if notebook:
                    _store(stem.with_suffix(".ipynb"), notebook)
                if rows:  # written last, since this is what marks the batch as finished
                    _store(stem.with_suffix(".csv"), rows)
                else:
                    done |= {tuple(p.values()): failed(p, cause) for p in batches[index]}
                bar.update(len(batches[index]))
    finally:
        if client:
            client.close()
    done |= _finished(folder, names)
    table = [done[tuple(point.values())] for point in points]
    write_csv(Path(output) / "results.csv", table)
    if model is None and saved.exists():
        _store(Path(output) / "sweep-model.npz", saved.read_bytes())
    return table


def paper_sweep(folder: PathLike, case: str, recipe: str, workers: int | None = None) -> list[Row]:
    """The paper's sweep: 81 values of β from 540 to 580 K, after training on three."""
    output = Path(folder) / f"sweep-{case}-{recipe}"
    # One batch a core, since each times the slow baseline.
    size = -(-81 // worker_count(workers))
    return sweep(
        output, {"beta": "540:580:81"}, case=case, recipe=recipe, batch_size=size, workers=workers
    )
