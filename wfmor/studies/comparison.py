"""What the sweep notebook does: compare a reduced model with the full one, point by point."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

from wfmor.checks import ModelWarning, SolveError
from wfmor.front.model import FrontModel
from wfmor.models.accuracy import Errors, area_error, relative_error
from wfmor.models.case import Case
from wfmor.models.protocol import CaseLike
from wfmor.models.signals import values_at
from wfmor.models.system import System
from wfmor.models.terms import Parameters
from wfmor.models.trajectory import Trajectory
from wfmor.models.wildfire import WILDFIRE
from wfmor.models.wind import WindLike
from wfmor.online.model import ReducedModel
from wfmor.plane.case import PlaneCase
from wfmor.studies.baseline import solve_with_scipy, timed
from wfmor.studies.case_file import users_fault
from wfmor.studies.records import Row
from wfmor.threads import blas_threads

#: Compares the two models at one point, and returns the results.
Measure = Callable[[Parameters], Row]

#: The baseline's time grows with the cube of the resolution, so finer grids go without it.
FINEST_BASELINE = 0.2
#: A reduced solve is so short that its time is the median of this many.
REDUCED_REPEATS = 3
#: The full model runs for the duration divided by this, just to load its kernels.
WARM_UP_DIVISOR = 100

#: The status of a point that a trained front has left to the coarse grid.
HANDED_OVER = "handed over"

#: The columns that follow the errors. "Lifting" reconstructs the fields from the reduced solution.
RESULTS = ("reduced_seconds", "lifting_seconds", "full_seconds", "speedup_full")
#: A fire has these instead. Its "baseline" is the full model solved with SciPy.
FIRE_RESULTS = (
    "left_speed",
    "right_speed",
    "left_speed_full",
    "right_speed_full",
    "reduced_seconds",
    "lifting_seconds",
    "full_seconds",
    "baseline_seconds",
    "speedup_full",
    "speedup_baseline",
)
#: The columns with which every table ends.
LAST_COLUMNS = ("status", "message", "format")


def result_columns(system: System) -> list[str]:
    """Name the results that every row has: each field's error, and then the others."""
    errors = [f"{field}_error" for field in system.fields]
    return [*errors, *(FIRE_RESULTS if system.burns else RESULTS)]


def check_columns(names: Iterable[str], system: System) -> None:
    """Refuse to sweep a parameter whose column would be overwritten by a result."""
    taken = [*result_columns(system), *LAST_COLUMNS]
    for name in names:
        if name in taken:
            raise ValueError(
                f"a sweep's table has a column {name!r} of its own; give the parameter {name!r} "
                "another name in the system"
            )


def shown_columns(names: Iterable[str], system: System) -> dict[str, str]:
    """Return the headings and templates with which the notebook shows its rows."""
    columns = {name: f"{{{name}:g}}" for name in names}
    for field in system.fields:
        columns[f"{field} error"] = f"{{{field}_error:.1e}}"
    columns["speedup over full model"] = "{speedup_full:.0f}"
    if system.burns:
        columns["speedup over SciPy"] = "{speedup_baseline:.0f}"
    columns["status"] = "{status} {message}"
    return columns


def failed(point: Parameters, message: str, system: System) -> Row:
    """Return the row of a point without results."""
    empty = dict.fromkeys(result_columns(system))
    return {**point, **empty, "status": "failed", "message": message}


def _compare_runs(
    reduced: Trajectory, full: Trajectory, reduced_seconds: float, full_seconds: float
) -> tuple[Row, Errors]:
    """The results that every kind of model has, with the other columns empty; and all errors."""
    system = full.case.system
    # A reduced run lifts its fields when they are first read, so this comes before the errors.
    _, lifting_seconds = timed(lambda: [reduced.field(name) for name in system.fields])
    errors = relative_error(reduced, full)
    row: Row = dict.fromkeys(result_columns(system))
    for field in system.fields:
        row[f"{field}_error"] = getattr(errors, field)
    row["reduced_seconds"] = reduced_seconds
    row["lifting_seconds"] = lifting_seconds
    row["full_seconds"] = full_seconds
    row["speedup_full"] = full_seconds / reduced_seconds
    return row, errors


# A reduced model of one case on a strip.


def _front_speed(run: Trajectory, front: int) -> float | None:
    """A front's mean speed over the second half of the outputs, if the run can tell it."""
    if len(run.t) < 2 or len(run.fronts) == 0:
        return None
    half = (len(run.t) - 1) // 2
    distance = abs(float(run.fronts[front, -1] - run.fronts[front, half]))
    return distance / (run.t[-1] - run.t[half])


def _measure_reduced(model: ReducedModel, baseline_seconds: float | None, point: Parameters) -> Row:
    reduced, reduced_seconds = timed(lambda: model.solve(**point), REDUCED_REPEATS)
    full, full_seconds = timed(lambda: model.case.solve(progress=False, **reduced.parameters))
    row, _ = _compare_runs(reduced, full, reduced_seconds, full_seconds)
    if model.case.system.burns:
        row["left_speed"] = _front_speed(reduced, 0)
        row["right_speed"] = _front_speed(reduced, -1)
        row["left_speed_full"] = _front_speed(full, 0)
        row["right_speed_full"] = _front_speed(full, -1)
    if baseline_seconds is not None:
        row["baseline_seconds"] = baseline_seconds
        row["speedup_baseline"] = baseline_seconds / reduced_seconds
    return row


def _load_kernels(model: ReducedModel) -> None:
    """Solve and lift once with each model, so that no timing includes loading a kernel."""
    case = model.case
    point = model.training[0]
    model.solve(**point).at(case.duration).states  # noqa: B018 (reading them lifts them)
    case.simulate(point, [case.duration / WARM_UP_DIVISOR])


def _prepare_reduced(model: ReducedModel, baseline: bool) -> Measure:
    """Do what all points of a reduced model share, and return how to measure one."""
    _load_kernels(model)
    baseline_seconds = None
    if baseline and model.case.system.burns and model.case.dx >= FINEST_BASELINE:
        steady = values_at(model.training[0], 0.0)
        _, baseline_seconds = timed(lambda: solve_with_scipy(model.case, steady))
    return partial(_measure_reduced, model, baseline_seconds)


# A trained front. Its rows also have ``area_error``, and ``full_until``: the time up to which the
# front left the fire to the coarse grid. A point that it handed over has that as its status.


def _timed_front(
    model: FrontModel, case: CaseLike, given: Mapping[str, WindLike]
) -> tuple[Trajectory, float]:
    """A front's run on one thread, and the seconds that it takes."""

    def solve() -> Trajectory:
        return model.solve(case, times=None, fields=True, workers=1, progress=False, **given)

    return timed(solve, REDUCED_REPEATS)


def _with_front_columns(row: Row, reduced: Trajectory, area: float) -> Row:
    row["area_error"] = area
    row["full_until"] = reduced.full_until
    if reduced.handed_over:
        row["status"] = HANDED_OVER
        row["message"] = reduced.handed_over
    return row


def _measure_front_on_strip(model: FrontModel, case: Case, point: Parameters) -> Row:
    reduced, reduced_seconds = _timed_front(model, case, point)
    full, full_seconds = timed(lambda: case.solve(progress=False, **reduced.parameters))
    row, _ = _compare_runs(reduced, full, reduced_seconds, full_seconds)
    return _with_front_columns(row, reduced, area_error(reduced.arrival, full.arrival))


def _measure_front_on_plane(model: FrontModel, case: PlaneCase, point: Parameters) -> Row:
    """On a plane, the swept wind blows towards the east."""
    given: dict[str, WindLike] = dict(point)
    given["wind"] = (point.get("wind", 0.0), 0.0)
    reduced, reduced_seconds = _timed_front(model, case, given)

    def solve_full() -> Trajectory:
        return case.solve(fields=True, workers=1, progress=None, **reduced.parameters)

    full, full_seconds = timed(solve_full)
    row, errors = _compare_runs(reduced, full, reduced_seconds, full_seconds)
    return _with_front_columns(row, reduced, errors.area)


def _prepare_front(model: FrontModel) -> Measure:
    """Return how to measure one point of a trained front, on the case that it keeps."""
    if model.case is None:
        raise ValueError("the front needs a fire to compare on; give it a case")
    if isinstance(model.case, PlaneCase):
        return partial(_measure_front_on_plane, model, model.case)
    return partial(_measure_front_on_strip, model, model.case)


# Either kind.


def _row_at(point: Parameters, measure: Measure, system: System) -> Row:
    """Measure one point, and turn its error or its warnings into a status and a message."""
    try:
        with warnings.catch_warnings(record=True, action="always", category=ModelWarning) as caught:
            results = measure(point)
    except (ImportError, OSError, MemoryError):
        raise  # this machine's fault and not the point's, so no row may keep it for a later sweep
    except Exception as problem:
        message = users_fault(problem)
        if message is None and not isinstance(problem, SolveError | ValueError):
            raise
        return failed(point, message or str(problem), system)
    # The repeats of a solve give the same warnings, and the keys of a dictionary keep each once.
    texts = dict.fromkeys(str(warning.message) for warning in caught)
    status = results.pop("status", "warning" if texts else "ok")
    if status == HANDED_OVER:
        texts = {str(results.pop("message")): None, **texts}
    message = " | ".join(texts)
    return {**point, **results, "status": status, "message": message}


def compare(
    model: ReducedModel | FrontModel, points: Sequence[Parameters], baseline: bool = True
) -> list[Row]:
    """Return a row for each point. One that fails, or warns, says so in ``status`` and ``message``.

    A fire's SciPy baseline is timed once, at the model's first training run: it takes ten times as
    long as the rest of a point, and its steps are set by the diffusion, which β does not change.
    """
    system = WILDFIRE if isinstance(model, FrontModel) else model.case.system
    for point in points:
        check_columns(point, system)
    with blas_threads(1):  # other batches have the other cores
        if isinstance(model, FrontModel):
            measure = _prepare_front(model)
        else:
            measure = _prepare_reduced(model, baseline)
        return [_row_at(point, measure, system) for point in points]
