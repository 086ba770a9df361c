"""A sweep: train once, then run the sweep notebook on batches of points, in parallel."""

from __future__ import annotations

import math
import os
from collections.abc import Generator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from tqdm import tqdm

from wfmor import checks, cluster, threads
from wfmor.files import PathLike, check_apart, write_bytes
from wfmor.models.system import System
from wfmor.models.terms import Parameters
from wfmor.studies import settings
from wfmor.studies.case_file import CaseFile, NamedCase, open_case
from wfmor.studies.case_parcel import Parcel, pack
from wfmor.studies.comparison import check_columns, failed
from wfmor.studies.model_source import files_identity, from_file, from_training
from wfmor.studies.notebook_runner import BatchJob, BatchResult, run_notebook
from wfmor.studies.records import Cell, Row, fingerprint, read_csv, write_csv

if TYPE_CHECKING:
    from distributed import Client, Future

#: Starting a notebook and timing the baseline cost as much as some 20 points.
LARGEST_BATCH = 21
#: The paper's sweep: the first and last β in K, and the number of values.
PAPER_BETAS = "540:580:81"
#: In a sweep's output folder, these hold all rows, and the model if the sweep has trained it.
RESULTS_FILE = "results.csv"
MODEL_FILE = "sweep-model.npz"


def _spare_inputs(
    output: Path, model: PathLike | None, case: NamedCase, case_options: Mapping[str, object] | None
) -> None:
    """Refuse a sweep that would write over a file that it reads.

    Its other files are named after a hash of the inputs, so none of them can be one.
    """
    written = [output / RESULTS_FILE]
    if model is None:
        written.append(output / MODEL_FILE)
    given = [model, *(case_options or {}).values()]
    if isinstance(case, CaseFile):
        given += case.inputs
    check_apart(written, [value for value in given if isinstance(value, str | os.PathLike)])


class SweepFolder:
    """The folder of one sweep's batches, and the row that is known for each point.

    A batch that gives no rows leaves no CSV file, so a later sweep tries its points again.
    """

    def __init__(self, path: Path, names: Sequence[str], system: System) -> None:
        path.mkdir(parents=True, exist_ok=True)
        self.path = path
        self.names = names
        self.system = system
        self._rows: dict[tuple[Cell, ...], Row] = {}
        self.read_batches()

    def _key(self, point: Mapping[str, Cell]) -> tuple[Cell, ...]:
        """The swept parameters' values, in a point or in its row."""
        return tuple(point[name] for name in self.names)

    def read_batches(self) -> None:
        """Take in the rows of every batch that has finished."""
        for file in sorted(self.path.glob("batch-*.csv")):
            for row in read_csv(file):
                self._rows[self._key(row)] = row

    def missing(self, points: Sequence[Parameters]) -> list[Parameters]:
        """Return the points that have no row yet."""
        return [point for point in points if self._key(point) not in self._rows]

    def rows(self, points: Sequence[Parameters]) -> list[Row]:
        """Return the row of each point."""
        return [self._rows[self._key(point)] for point in points]

    def keep(self, batch: Sequence[Parameters], result: BatchResult) -> None:
        """Write a batch's files. If it has no rows, note that each of its points failed."""
        notebook, rows, problem = result
        stem = self.path / f"batch-{fingerprint(batch)}"
        if notebook:
            write_bytes(stem.with_suffix(".ipynb"), notebook)
        if rows:  # written last, since this is what marks the batch as finished
            write_bytes(stem.with_suffix(".csv"), rows)
        else:
            for point in batch:
                self._rows[self._key(point)] = failed(point, problem, self.system)


def _case_for_batches(case: NamedCase, on_cluster: bool) -> str | Parcel | None:
    """How a batch gets the user's code. A built-in fire needs none, since the model holds it."""
    if not isinstance(case, CaseFile):
        return None
    return pack(case) if on_cluster else str(case)


def _jobs(
    points: list[Parameters],
    model_file: Path,
    case: str | Parcel | None,
    baseline: bool,
    batch_size: int | None,
    cores: int,
) -> list[BatchJob]:
    """Divide the ``points`` into batches: by default one a core, if that is not too large."""
    if not points:
        return []
    if batch_size is None:
        batch_size = min(LARGEST_BATCH, math.ceil(len(points) / cores))
    model = model_file.read_bytes()
    jobs = []
    for first in range(0, len(points), batch_size):
        batch = points[first : first + batch_size]
        jobs.append(BatchJob(model, batch, baseline, cluster.source_digest(), case))
    return jobs


def _run_job(job: BatchJob) -> BatchResult:
    return run_notebook(*job)


def _result_of(future: Future) -> BatchResult:
    try:
        return future.result()
    except Exception as error:  # whatever a worker raised, the other batches go on
        return b"", b"", f"the cluster could not run the batch: {error!r}"


def _run(
    jobs: Sequence[BatchJob], client: Client | None, cores: int
) -> Generator[tuple[int, BatchResult], None, None]:
    """Yield each job's index and result as it finishes, on the cluster or else here."""
    if client is None:  # each thread only waits for its notebook's kernel, a process of its own
        yield from threads.as_finished(_run_job, jobs, cores)
        return
    with closing(cluster.as_finished(_run_job, jobs, client, "batches")) as futures:
        for index, future in futures:
            yield index, _result_of(future)


def _run_and_keep(
    jobs: Sequence[BatchJob], client: Client | None, cores: int, folder: SweepFolder, bar: tqdm
) -> None:
    """Keep each batch as soon as it is ready, so that an interrupted sweep can resume."""
    with closing(_run(jobs, client, cores)) as results:
        for index, result in results:
            batch = jobs[index].points
            folder.keep(batch, result)
            bar.update(len(batch))


def _points(parameters: Mapping[str, object], system: System) -> list[Parameters]:
    """Every combination of the ``parameters``. Without any, a fire has the paper's sweep."""
    if not parameters:
        if not system.burns:
            raise ValueError(
                "say what to sweep, as in --vary NAME=0.8:1.2:9; the parameters of "
                f"{system.name!r} are: {', '.join(system.parameters) or 'none'}"
            )
        parameters = {"beta": PAPER_BETAS}
    points = settings.grid_of(parameters, system)
    check_columns(points[0], system)
    return points


def sweep(
    output: PathLike,
    parameters: Mapping[str, object],
    *,
    case: NamedCase = None,
    case_options: Mapping[str, object] | None = None,
    recipe: str | None = None,
    modes: int | None = None,
    tolerance: float | None = None,
    training: Mapping[str, object] | None = None,
    model: PathLike | None = None,
    baseline: bool = True,
    batch_size: int | None = None,
    workers: int | None = None,
    scheduler: cluster.Scheduler | None = None,
    progress: bool = False,
) -> list[Row]:
    """Compare a reduced with the full model at every combination of the ``parameters``.

    It returns a row for each point, and also writes them to ``output/results.csv``. The model, the
    executed notebooks and each batch's rows stay in a folder under ``output/runs`` that is named
    after the settings, the code and the case's files, and a later call computes only the points
    that are missing there. The manual's page on sweeps explains the arguments.
    """
    cores = threads.worker_count(workers)
    if batch_size is not None:
        checks.count("batch_size", batch_size)
    case = open_case(case)
    system = settings.system_of(case)
    files = files_identity(case)  # now, since training gives time for an edit

    if model is None:
        checks.choice("recipe", recipe or "default", settings.RECIPES)
        points = _points(parameters, system)
        values = settings.training_for(points, training, system)
        problem = settings.make_case(case, case_options)
        source = from_training(problem, recipe, modes, tolerance, values, progress)
    elif training or recipe or modes or tolerance:
        raise ValueError(settings.ALREADY_TRAINED)
    else:
        source = from_file(model, case, case_options)  # first, since it may ask for the case
        points = _points(parameters, system)
    names = list(points[0])
    _spare_inputs(Path(output), model, case, case_options)

    with cluster.connected(scheduler) as client:
        sent_case = _case_for_batches(case, on_cluster=client is not None)
        name = fingerprint([source.identity, files, names, baseline])
        folder = SweepFolder(Path(output) / "runs" / name, names, system)
        missing = folder.missing(points)
        model_file = source.file or folder.path / "model.npz"
        if missing and not model_file.exists():
            source.make().save(model_file)  # the case travels in this file, with any fuel map
        if client is not None:
            cores = cluster.thread_count(client)
        jobs = _jobs(missing, model_file, sent_case, baseline, batch_size, cores)
        n_done = len(points) - len(missing)
        with tqdm(
            desc="sweep", total=len(points), initial=n_done, unit="point", disable=not progress
        ) as bar:
            _run_and_keep(jobs, client, cores, folder, bar)

    folder.read_batches()
    rows = folder.rows(points)
    write_csv(Path(output) / RESULTS_FILE, rows)
    if model is None and model_file.exists():
        write_bytes(Path(output) / MODEL_FILE, model_file.read_bytes())
    return rows


def paper_sweep(
    folder: PathLike,
    case: str,
    recipe: str,
    workers: int | None = None,
    betas: object = PAPER_BETAS,
    training: object = tuple(settings.PAPER_TRAINING),
) -> list[Row]:
    """Return the rows of a sweep over β. The paper's has 81 values, and is trained on three."""
    values = settings.parse_values("beta", betas)
    return sweep(
        Path(folder) / f"sweep-{case}-{recipe}",
        {"beta": values},
        case=case,
        recipe=recipe,
        training={"beta": training},
        # One batch a core, since each times the slow baseline.
        batch_size=math.ceil(len(values) / threads.worker_count(workers)),
        workers=workers,
    )
