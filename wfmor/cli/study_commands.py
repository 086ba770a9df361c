"""The commands ``sweep`` and ``benchmark``."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from tqdm import tqdm

from wfmor import checks
from wfmor.checks import SolveError
from wfmor.cli import options as shared
from wfmor.fires import CASES
from wfmor.models.wildfire import WILDFIRE
from wfmor.studies.benchmark import STUDIES, WITHOUT_CASE
from wfmor.studies.records import column, table, where, write_csv


def sweep(options: Namespace) -> None:
    """Train once, then compare with the full model at many values, through papermill.

    It writes OUTPUT/results.csv and keeps the executed notebooks. Run it again to resume. Without
    any coefficient, it sweeps the paper's 81 values of beta.
    """
    from wfmor.studies.sweep import sweep as run  # papermill takes a second to import

    limits = {
        "worst": options.max_error,
        "mean": options.mean_error,
        "worst area": options.max_area_error,
    }
    for name, limit in limits.items():
        if limit is not None:
            checks.number(f"the limit of the {name} error", limit, positive=True)
    passed = ("case", "recipe", "modes", "tolerance", "model", "batch_size", "workers", "scheduler")
    rows = run(
        options.output,
        shared.coefficients(options) or {"beta": "540:580:81"},
        case_options=shared.case_options(options),
        training=shared.coefficients(options, "train_"),
        baseline=not options.no_baseline,
        progress=not options.quiet,
        **{name: getattr(options, name) for name in passed},
    )
    failures, problems = where(rows, status="failed"), []
    for row in [*where(rows, status="warning"), *failures]:
        point = {name: row[name] for name in WILDFIRE.parameters if name in row}
        checks.warn(f"{checks.describe(point)} ({row['status']}): {row['message']}")
    print(
        f"{len(rows) - len(failures)} of {len(rows)} points are in "
        f"{Path(options.output, 'results.csv')}"
    )
    if failures:
        problems.append(f"{len(failures)} of {len(rows)} points failed")
    if len(failures) < len(rows):
        errors = column([row for row in rows if row["status"] != "failed"], "temperature_error")
        print(
            f"temperature error: least {errors.min():.2e}, mean {errors.mean():.2e}, worst "
            f"{errors.max():.2e}"
        )
        areas = [row["area_error"] for row in rows if row.get("area_error") is not None]
        if areas:
            print(f"area error: worst {max(areas):.2e}")
        found = errors.max(), errors.mean(), max(areas, default=float("nan"))
        for (name, limit), error in zip(limits.items(), found, strict=True):
            if limit is not None and not error <= limit:
                problems.append(f"the {name} error {error:.2e} is above the limit {limit:g}")
    if problems:
        raise SolveError("; ".join(problems))


def benchmark(options: Namespace) -> None:
    """Measure error against time for every method, on this machine.

    A model's lead is over the cheapest full model of equal error, with 21 snapshots from both. The
    paper's measure stands beside it: a solve before lifting, against solve_ivp's RK45 with sparse
    matrices, with an output every second. Times are medians. One case takes about three minutes.
    """
    shared.check_outputs(options.output, options.plot)
    plots, rows = options.plot and shared.plotting(options.plot), []
    if plots and "methods" not in options.study:
        raise ValueError("--plot draws the study 'methods'; add it to --study")
    jobs = [(case, name) for case in options.case for name in options.study]
    jobs = list(dict.fromkeys((None if n in WITHOUT_CASE else c, n) for c, n in jobs))
    for case, name in tqdm(jobs, "benchmark", disable=options.quiet, unit="study"):
        study, columns = STUDIES[name]
        found = study(case) if case else study()
        tqdm.write(f"\n{name}{f': {case}' * bool(case)}\n\n{table(found, columns)}")
        rows += [{"study": name, "case": case, **row} for row in found]
        if options.output:
            write_csv(options.output, rows)
    if plots:
        axes = plots.panels(rows=len(options.case), height=3.4 * len(options.case), squeeze=False)
        for ax, case in zip(axes.ravel(), options.case, strict=True):
            plots.benchmark(ax, where(rows, study="methods", case=case), case)
        plots.save(axes, options.plot)


def add_commands(commands: Any) -> None:
    parser = shared.command(commands, sweep, "--case ignition --beta 540:580:81 --output sweep")
    parser.add_argument("-o", "--output", default="sweep", metavar="FOLDER", help="default: sweep")
    parser.add_argument("--model", metavar="FILE", help="use a saved model, and do not train")
    parser.add_argument(
        "--workers", type=int, metavar="N", help="notebooks at a time (default: one a core)"
    )
    parser.add_argument(
        "--batch-size", type=int, metavar="N", help="points a notebook (default: up to 21)"
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="run the batches on this Dask cluster"
    )
    parser.add_argument("--no-baseline", action="store_true", help="do not time the SciPy baseline")
    for flag, name in (("max", "worst"), ("mean", "mean")):
        parser.add_argument(
            f"--{flag}-error",
            type=float,
            metavar="E",
            help=f"fail if the {name} temperature error is larger",
        )
    parser.add_argument(
        "--max-area-error", type=float, metavar="E", help="the same for the burnt area on a plane"
    )
    shared.add_coefficients(parser, "coefficients to sweep", several=True)
    shared.add_coefficients(
        parser, "to train on (default: each swept range's ends and middle)", True, "train_"
    )
    shared.add_recipe(parser)
    shared.add_case(parser)

    parser = shared.command(commands, benchmark, "--case ignition --study methods --plot speed.png")
    parser.add_argument(
        "--case", nargs="+", choices=CASES, default=list(CASES), help="default: both"
    )
    parser.add_argument(
        "--study", nargs="+", choices=STUDIES, default=list(STUDIES), help="default: all"
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="write all rows as CSV")
    parser.add_argument("--plot", metavar="FILE", help="draw error against time")
