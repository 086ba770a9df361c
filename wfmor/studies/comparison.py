"""What the sweep notebook does: compare a reduced model with the full one, point by point."""

import warnings
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from wfmor.checks import ModelWarning, SolveError
from wfmor.front.model import FrontModel
from wfmor.models.accuracy import relative_error
from wfmor.models.terms import Parameters
from wfmor.online.model import ReducedModel
from wfmor.studies.baseline import solve_with_scipy, timed
from wfmor.studies.records import Row

#: The baseline's time grows with the cube of the resolution, so finer grids go without it.
FINEST_BASELINE = 0.2
RESULTS = (
    *("temperature_error", "fuel_error", "left_speed", "right_speed"),
    *("left_speed_full", "right_speed_full", "reduced_seconds", "lifting_seconds"),
    *("full_seconds", "baseline_seconds", "speedup_full", "speedup_baseline"),
)


def failed(point: Parameters, message: str) -> Row:
    """The row of a point without results."""
    return {**point, **dict.fromkeys(RESULTS), "status": "failed", "message": message}


def _measure(model: ReducedModel, point: Parameters, baseline: float | None) -> Row:
    fast, reduced = timed(partial(model.solve, **point), 3)
    full, seconds = timed(partial(model.case.solve, **fast.parameters))
    lifting = timed(lambda: (fast.temperature, fast.fuel))[1]
    errors, half = relative_error(fast, full), (len(full.t) - 1) // 2
    speeds = [
        abs(float(run.fronts[side, -1] - run.fronts[side, half])) / (run.t[-1] - run.t[half])
        if len(run.t) > 1 and len(run.fronts)
        else None
        for run in (fast, full)
        for side in (0, -1)
    ]
    times = (
        reduced,
        lifting,
        seconds,
        baseline,
        seconds / reduced,
        baseline and baseline / reduced,
    )
    return dict(zip(RESULTS, (errors.temperature, errors.fuel, *speeds, *times), strict=True))


def _measure_front(model: FrontModel, point: Parameters, _: None) -> Row:
    """On a plane, the swept wind blows towards the east."""
    given: dict[str, Any] = dict(point)
    if on_plane := "y" in model.case.axes:
        given["wind"] = point.get("wind", 0.0), 0.0
    fast, reduced = timed(partial(model.solve, workers=1, **given), 3)
    full, seconds = timed(
        partial(model.case.solve, **fast.parameters, **{"workers": 1} if on_plane else {})
    )
    lifting, errors = timed(lambda: (fast.temperature, fast.fuel))[1], relative_error(fast, full)
    row = {f"{name}_error": getattr(errors, name, None) for name in ("temperature", "fuel", "area")}
    row |= {"reduced_seconds": reduced, "lifting_seconds": lifting, "full_seconds": seconds}
    return (
        dict.fromkeys(RESULTS)
        | row
        | {"speedup_full": seconds / reduced, "full_until": fast.full_until}
    )


def compare(model: Any, points: list[Parameters], baseline: bool = True) -> list[Row]:
    """One row for each point. A point that fails, or warns, says so in ``status`` and ``message``.

    The SciPy baseline is timed once, at the model's first training run: it takes ten times as long
    as the rest of a point, and its steps are set by the diffusion, which β does not change.
    """
    rows, seconds = [], None
    with threadpool_limits(1):  # other batches have the other cores
        if not (front := isinstance(model, FrontModel)):  # load the kernels before any timing
            model.solve(**model.training[0]).at(model.case.duration).states  # noqa: B018
            model.case.simulate(model.training[0], [model.case.duration / 100])
        measure: Any = _measure_front if front else _measure
        if baseline and not front and model.case.dx >= FINEST_BASELINE:
            seconds = timed(partial(solve_with_scipy, model.case, model.training[0]))[1]
        for point in points:
            try:
                with warnings.catch_warnings(
                    record=True, action="always", category=ModelWarning
                ) as caught:
                    results = measure(model, point, seconds)
            except (SolveError, ValueError) as problem:
                rows.append(failed(point, str(problem)))
                continue
            message = " | ".join(dict.fromkeys(str(warning.message) for warning in caught or ()))
            rows.append(
                {**point, **results, "status": "warning" if message else "ok", "message": message}
            )
    return rows
