"""Error against time for every method, what each improvement gains, and how the costs grow.

Each function is one run on one machine, and compares only the medians that it took itself.
"""

import tracemalloc
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy.signal import resample

from wfmor import checks
from wfmor.checks import ModelWarning, SolveError
from wfmor.fires import CASES
from wfmor.models.accuracy import relative_error
from wfmor.models.case import Case
from wfmor.models.trajectory import Trajectory
from wfmor.offline.build import build
from wfmor.offline.data import TrainingData
from wfmor.offline.presets import preset
from wfmor.offline.train import train
from wfmor.online.model import ReducedModel
from wfmor.online.summary import unknowns
from wfmor.studies import applications, equations, front_benchmark, plane_benchmark
from wfmor.studies.baseline import solve_with_scipy, timed
from wfmor.studies.paper import measure
from wfmor.studies.records import Row
from wfmor.studies.settings import PAPER_TRAINING as TRAINING

#: The outputs that both sides of the like-for-like comparison deliver.
SNAPSHOTS = 21


def _on_grid(run: Trajectory, case: Case) -> Trajectory:
    """Interpolate a run onto the grid of ``case``, by Fourier series."""
    return Trajectory(case, run.parameters, run.t, resample(run.states, case.cells, axis=-1))


def _delivered(model: ReducedModel, exact: Trajectory) -> Trajectory:
    run = model.solve(times=exact.t, **exact.parameters)
    run.temperature, run.fuel  # noqa: B018 (lifts them)
    return run


def _reduced_row(method: str, model: ReducedModel, seconds: float, exact: Trajectory) -> Row:
    repeats = 21 if model.late else 3
    row, shape = measure(model, exact, repeats), (len(model.case.times), model.case.cells)
    with warnings.catch_warnings(action="ignore", category=ModelWarning):
        delivered = timed(partial(_delivered, model, exact), repeats)[1]
        turns = []
        for run in (model.solve(**exact.parameters) for _ in range(7 if model.late else 3)):
            lifting = timed(lambda r=run: (r.temperature, r.fuel))[1]  # type: ignore[misc]
            turns.append((lifting, timed(lambda: (np.ones(shape), np.ones(shape)))[1]))
    lifting, filling = np.median(turns, axis=0)
    return {
        **{"method": method, "size": row["unknowns"], "error": row["temperature"]},
        **{"delivered": delivered, "seconds": row["seconds"], "training": seconds},
        **{"lifting": lifting, "over_ones": lifting / filling},
    }


def _linear_rows(case: Case, exact: Trajectory, modes: tuple[int, ...]) -> list[Row]:
    """POD-DEIM, ours and pyMOR's. It is trained at the test's own β, which is in its favour."""
    data = TrainingData(case, beta=exact.parameters["beta"])
    # The first model pays for the snapshots and their SVD, which the others reuse.
    built = [timed(partial(build, data, preset("pod-deim", case, modes=m))) for m in modes]
    rows = [_reduced_row("POD-DEIM", model, built[0][1], exact) for model, _ in built]
    if find_spec("pymor") is None:
        checks.warn("pyMOR is not installed, so its row is missing; install the extra 'benchmark'")
        return rows
    from wfmor.studies.peer import pymor_model

    (solve, lift), training = timed(partial(pymor_model, data.runs[0], modes[1], exact.t))
    amplitudes, seconds = timed(solve, 3)
    run, lifting = timed(partial(lift, amplitudes), 3)
    row = {"method": "pyMOR POD-DEIM", "size": str(2 * modes[1]), "training": training}
    error = relative_error(run, exact).temperature
    return [*rows, {**row, "error": error, "delivered": seconds + lifting, "seconds": seconds}]


def _coarse_solves(case: Case, exact: Trajectory) -> Iterator[tuple[str, Callable[[], Trajectory]]]:
    """The full model on several grids and at several tolerances."""
    for cells in (3000, 2500, 2250, 2000, 1800, 1500, 1000, 750):
        initial = resample(case.initial, cells, axis=-1)
        # Resampling leaves ripples, which would stop the solver from skipping the quiet cells.
        heat = np.interp(np.arange(cells) / cells, case.x / case.length, case.initial[0])
        initial[:, heat < 1e-4] = case.initial[:, :1]
        coarse = Case(case.system, case.length, initial, exact.t)
        for tolerance in (1e-5, 3e-5, 1e-4, 2e-4, 4e-4, 1e-3, 3e-3):
            size = f"{cells} cells, {tolerance:.0e}"
            yield size, partial(coarse.simulate, exact.parameters, None, tolerance)


def _rivals(case: Case, exact: Trajectory) -> list[tuple[Row, Callable[[], Trajectory]]]:
    """Those of the coarse solves that no other beats in both error and time."""
    found = []
    for size, solve in _coarse_solves(case, exact):
        run, seconds = timed(solve, 3)
        error = relative_error(_on_grid(run, case), exact).temperature
        row = {"method": "coarser grid", "size": size, "error": error, "delivered": seconds}
        found.append((row | {"seconds": seconds}, solve))
    found.sort(key=lambda pair: pair[0]["delivered"])
    errors = [row["error"] for row, _ in found]
    return [pair for i, pair in enumerate(found) if errors[i] < min(errors[:i], default=np.inf)]


def methods(case: str, beta: float = 551.0) -> list[Row]:
    """Time every method at one unseen ``beta``, and measure its temperature error.

    ``delivered`` is the time for both fields at 21 times, and ``lead`` compares it with the
    cheapest full model that errs no more, in turns. ``seconds`` is the paper's measure: an output
    every second, before lifting. The reference is the full model at a tolerance of 1e-9.
    """
    problem, given = CASES[case](), {"beta": beta}
    times = np.linspace(0, problem.duration, SNAPSHOTS)
    exact, rows = problem.solve(beta=beta, times=times, tolerance=1e-9), []
    for method, solve, repeats in (
        ("SciPy baseline", partial(solve_with_scipy, problem, given), 3),
        ("full model", partial(problem.solve, beta=beta), 7),
    ):
        run, seconds = timed(solve, repeats)
        error = relative_error(run.at(times), exact).temperature
        rows.append({"method": method, "size": f"{problem.cells} cells", "error": error})
        rows[-1]["seconds"] = seconds
    rows[1]["delivered"] = timed(partial(problem.solve, beta=beta, times=times), 7)[1]
    rivals = _rivals(problem, exact)
    rows += [row for row, _ in rivals] + _linear_rows(problem, exact, (50, 100, 200))
    train(CASES[case](duration=200), beta=beta, modes=8)  # load the kernels before any timing
    for method, options in (
        ("paper's recipe", {"recipe": "paper"}),
        ("default recipe", {}),
        ("tolerance 1e-3", {"tolerance": 1e-3}),
    ):
        model, seconds = timed(partial(train, problem, beta=TRAINING, **options))  # type: ignore[arg-type]
        row = _reduced_row(method, model, seconds, exact)
        for rival, coarse in [pair for pair in rivals if pair[0]["error"] <= row["error"]][:1]:
            ours = partial(_delivered, model, exact)
            turns = np.median([(timed(coarse)[1], timed(ours, 9)[1]) for _ in range(15)], axis=0)
            row |= {"rival": rival["size"], "lead": turns[0] / turns[1], "delivered": turns[1]}
            if turns[0] > turns[1]:
                row["break_even"] = np.ceil(seconds / (turns[0] - turns[1]))
        rows.append(row)
    for row in (row for row in rows if row["method"] != "coarser grid"):
        for name, rival in (("baseline", rows[0]), ("full", rows[1])):
            row[f"speedup_{name}"] = rival["seconds"] / row["seconds"]
        if "lifting" in row:
            row["speedup_lifted"] = rows[1]["seconds"] / (row["seconds"] + row["lifting"])
    return rows


def ablation(case: str, betas: tuple[float, ...] = (540, 547, 554, 566, 573, 580)) -> list[Row]:
    """Go from the paper's recipe to the default, one change at a time."""
    data = TrainingData(CASES[case](), beta=TRAINING)
    problem, best = data.case, train(data).recipe
    runs = [problem.solve(beta=beta, times=problem.times[::20], tolerance=1e-7) for beta in betas]
    paper = preset("paper", problem)
    subcell = replace(paper, tracking="subcell", straighten=0.0, degree=best.degree)
    split = replace(best, mean_wave=False, path_test="residual", integrator="explicit")
    rows = []
    for change, recipe in {
        "the paper's recipe": paper,
        "sub-cell fronts, degree-7 shifts": subcell,
        "twice the modes": replace(
            subcell, modes=6, resting_modes=2 * paper.resting_modes, early_modes=28
        ),
        "split frames, modes by truncation": split,
        "mean wave": replace(split, mean_wave=True),
        "adjoint path equation": replace(best, integrator="explicit"),
        "stiff integrator (the default)": best,
    }.items():
        model = build(data, recipe)
        try:
            results = [measure(model, run, 3) for run in runs]
        except SolveError:
            rows.append({"change": change, "unknowns": f"{unknowns(model)} (unstable)"})
            continue
        worst, seconds = (
            max(r["temperature"] for r in results),
            np.median([r["seconds"] for r in results]),
        )
        rows.append(
            {"change": change, "unknowns": unknowns(model), "error": worst, "seconds": seconds}
        )
    return rows


def _traced_training(case: Case, betas: Sequence[float]) -> tuple[ReducedModel, float, float]:
    """Train; return the model, the seconds, and the peak of the memory that arrays took, in GB."""
    tracemalloc.start()
    try:
        model, seconds = timed(partial(train, case, beta=betas))
        return model, seconds, tracemalloc.get_traced_memory()[1] / 1e9
    finally:
        tracemalloc.stop()


def scaling(case: str, beta: float = 551.0, training: Sequence[float] = TRAINING) -> list[Row]:
    """The costs with ten times the cells, by a finer grid and by a longer strip."""
    train(CASES[case](duration=200), beta=beta, modes=8)
    rows: list[Row] = []
    models = []
    for grid, cells, length in (
        ("paper's", 3000, 1e3),
        ("finer", 30000, 1e3),
        ("longer", 30000, 1e4),
    ):
        problem = CASES[case](cells=cells, length=length)
        model, seconds, memory = _traced_training(problem, training)
        full = timed(partial(problem.solve, beta=beta), 3)[1]
        rows.append({"grid": grid, "unknowns": unknowns(model), "error": model.error})
        rows[-1] |= {"full": full, "training": seconds, "memory": memory}
        models.append(model)
    turns = [[timed(partial(m.solve, beta=beta), 5)[1] for m in models] for _ in range(21)]
    for row, seconds in zip(rows, np.median(turns, axis=0), strict=True):
        row["reduced"] = seconds
        row |= {
            f"{name}_ratio": row[name] / rows[0][name] for name in ("full", "memory", "reduced")
        }
    return rows


def batch(case: str, members: int = 200) -> list[Row]:
    """The time for the fronts of many β, on one core and on two, taken in turns."""
    model, betas = train(CASES[case](), beta=TRAINING), np.linspace(540, 580, members)
    solves = [partial(model.solve_batch, beta=betas, fronts_only=True, workers=n) for n in (1, 2)]
    same = np.array_equal(solves[0](), solves[1]())
    seconds = np.median([[timed(solve)[1] for solve in solves] for _ in range(11)], axis=0)
    return [
        {
            "workers": n,
            "members": members,
            "seconds": s,
            "speedup": seconds[0] / s,
            "identical": "yes" if same else "NO",
        }
        for n, s in zip((1, 2), seconds, strict=True)
    ]


PAPERS_MEASURE = {
    "solve (s)": "{seconds:.2g}", "× SciPy": "{speedup_baseline:.0f}",
    "× full": "{speedup_full:.3g}", "lift (s)": "{lifting:.2g}", "lift / ones": "{over_ones:.1f}",
    "× full, lifted": "{speedup_lifted:.1f}",
}  # fmt: skip
#: The studies that have their own problems.
WITHOUT_CASE = ("decomposition", "equations", "plane", "front", "front-speed", "front-random")
#: Each study, with the headings and templates of its table.
STUDIES: dict[str, tuple[Any, dict[str, str]]] = {
    "methods": (methods, {
        "method": "{method}", "size": "{size}", "error": "{error:.1e}",
        "21 snapshots (s)": "{delivered:.2g}", "rival": "{rival}", "lead": "{lead:.0f}",
        **PAPERS_MEASURE,
    }),
    "ablation": (ablation, {
        "change": "{change}", "unknowns": "{unknowns}", "worst error": "{error:.1e}",
        "solve (s)": "{seconds:.2g}",
    }),
    "scaling": (scaling, {
        "grid": "{grid}", "unknowns": "{unknowns}", "error": "{error:.1e}",
        "full model": "{full:.2f} s (×{full_ratio:.1f})", "training": "{training:.1f} s",
        "its memory": "{memory:.2f} GB (×{memory_ratio:.1f})",
        "reduced solve": "{reduced:.2g} s (×{reduced_ratio:.2f})",
    }),
    "batch": (batch, {
        "cores": "{workers:.0f}", "members": "{members:.0f}", "time (s)": "{seconds:.2f}",
        "speedup": "{speedup:.2f}", "identical results": "{identical}",
    }),
    "wind": (applications.wind, {
        "unknowns": "{unknowns}", "points": "{points:.0f}", "worst error": "{error:.1e}",
        "slowest solve (s)": "{seconds:.2g}", "× SciPy": "{speedup:.0f}",
        "train (s)": "{training:.1f}",
    }),
    "calibration": (applications.calibration, {
        "parameter": "{parameter}", "trials": "{trials:.0f}", "worst miss": "{error:.2g}",
        "90 % intervals cover": "{coverage:.1%}", "one fit (s)": "{seconds:.2g}",
        "1000 members (s)": "{forecast:.2g}",
    }),
    "plane": (plane_benchmark.plane, {
        "case": "{case}", "method": "{method}", "step (s)": "{step:.3f}", "error": "{error:.1e}",
        "time (s)": "{seconds:.3g}", "× ours": "{ratio:.3g}",
        "ns a cell and stage": "{nanoseconds:.2g}", "memory (GB/s)": "{bandwidth:.0f}",
    }),
    "front": (front_benchmark.accuracy, {
        "fire": "{fire}", "temperature error": "{error:.2%}", "area error": "{area:.2%}",
        "full model until (s)": "{full_until:.0f}",
    }),
    "front-speed": (front_benchmark.speed, {
        "case": "{case}", "outputs": "{outputs}", "time (s)": "{seconds:.2g}",
        "× full model": "{speedup:.3g}", "rival's cells (m)": "{rival:.2f}", "lead": "{lead:.2g}",
    }),
    "front-random": (front_benchmark.random_fires, {
        "of the reduced runs": "{statistic}", "temperature error": "{error:.1%}",
        "area error": "{area:.1%}", "fires": "{fires:.0f}", "handed over": "{handed_over:.0f}",
        "warned": "{warned:.0f}",
    }),
    "equations": (equations.equations, {
        "problem": "{problem}", "unknowns": "{unknowns}", "worst error": "{error:.1e}",
        "train (s)": "{training:.1f}", "21 snapshots (s)": "{seconds:.2g}",
        "× full model": "{speedup:.0f}",
    }),
    "decomposition": (applications.decomposition, {
        "data": "{data}", "error": "{error:.1e}", "POD's error": "{pod_error:.2f}",
        "steps": "{steps:.0f}", "time (s)": "{seconds:.2g}",
    }),
}  # fmt: skip
