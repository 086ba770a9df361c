"""The command ``sweep``."""

import math
from argparse import Namespace
from pathlib import Path

from wfmor import checks
from wfmor.checks import SolveError
from wfmor.cli.case_options import add_case, case_arguments
from wfmor.cli.model_options import (
    add_coefficient_lists,
    add_named_values,
    add_recipe,
    coefficient_lists,
    training_lists,
)
from wfmor.cli.parsing import Commands, add_command
from wfmor.models.system import System
from wfmor.studies.case_file import NamedCase, open_case
from wfmor.studies.comparison import HANDED_OVER
from wfmor.studies.records import Row, column, number, where
from wfmor.studies.settings import system_of


def _limits(options: Namespace) -> dict[str, float]:
    """The limits that were given, by the name of the error that each is for."""
    given = {
        "worst": options.max_error,
        "mean": options.mean_error,
        "worst area": options.max_area_error,
    }
    limits = {}
    for name, limit in given.items():
        if limit is not None:
            limits[name] = checks.number(f"the limit of the {name} error", limit, positive=True)
    return limits


def _run(options: Namespace, case: NamedCase) -> list[Row]:
    from wfmor.studies.sweep import sweep as run_sweep  # papermill takes a second to import

    return run_sweep(
        options.output,
        coefficient_lists(options),
        case=case,
        case_options=case_arguments(options),
        recipe=options.recipe,
        modes=options.modes,
        tolerance=options.tolerance,
        training=training_lists(options),
        model=options.model,
        baseline=not options.no_baseline,
        batch_size=options.batch_size,
        workers=options.workers,
        scheduler=options.scheduler,
        progress=not options.quiet,
    )


def _warn_of(row: Row, system: System) -> None:
    """Repeat the message of a point that warned, failed or was handed over."""
    columns = list(row)
    swept = columns[: columns.index(f"{system.fields[0]}_error")]  # they come before the results
    point = {name: row[name] for name in swept}
    checks.warn(f"{checks.describe(point)} ({row['status']}): {row['message']}")


def _summarise_errors(solved: list[Row], system: System) -> dict[str, float]:
    """Print the first field's errors at the ``solved`` points; return those with a limit."""
    field = system.fields[0]
    errors = column(solved, f"{field}_error")
    print(
        f"{field} error: least {errors.min():.2e}, mean {errors.mean():.2e}, "
        f"worst {errors.max():.2e}"
    )
    areas = []
    if system.burns:  # other equations may have a field of that name
        areas = [number(row, "area_error") for row in solved if row.get("area_error") is not None]
    worst_area = max(areas, default=math.nan)  # only a front has one
    if areas:
        print(f"area error: worst {worst_area:.2e}")
    return {"worst": errors.max(), "mean": errors.mean(), "worst area": worst_area}


def _missed_limits(errors: dict[str, float], limits: dict[str, float]) -> list[str]:
    problems = []
    for name, limit in limits.items():
        if not errors[name] <= limit:  # so that NaN misses every limit
            problems.append(f"the {name} error {errors[name]:.2e} is above the limit {limit:g}")
    return problems


def sweep(options: Namespace) -> None:
    """Train once, then compare with the full model at many values, through papermill.

    It writes OUTPUT/results.csv and keeps the executed notebooks. Run it again to resume. Without
    any values, a fire is swept over the paper's 81 values of beta.
    """
    limits = _limits(options)
    case = open_case(options.case)
    system = system_of(case)
    if options.max_area_error is not None and not system.burns:
        raise ValueError(f"--max-area-error is only for fires; give {system.name!r} a --max-error")
    rows = _run(options, case)
    failed = where(rows, status="failed")
    handed_over = where(rows, status=HANDED_OVER)
    solved = [row for row in rows if row["status"] in ("ok", "warning")]
    for row in where(rows, status="warning") + handed_over + failed:
        _warn_of(row, system)
    results = Path(options.output, "results.csv")
    print(f"{len(rows) - len(failed)} of {len(rows)} points are in {results}")

    problems = []
    if failed:
        problems.append(f"{len(failed)} of {len(rows)} points failed")
    if handed_over and limits:
        problems.append(
            f"{len(handed_over)} of {len(rows)} points were handed over, so the front has no error "
            "to check at them"
        )
    if solved:
        errors = _summarise_errors(solved, system)
        problems += _missed_limits(errors, limits)
    if problems:
        raise SolveError("; ".join(problems))


def add_sweep(commands: Commands) -> None:
    """Add the command ``sweep`` and its options."""
    parser = add_command(commands, sweep, "--case ignition --beta 540:580:81 --output sweep")
    add = parser.add_argument
    add("-o", "--output", default="sweep", metavar="FOLDER", help="default: sweep")
    add("--model", metavar="FILE", help="use a saved model, and do not train")
    add("--workers", type=int, metavar="N", help="notebooks at a time (default: one a core)")
    add("--batch-size", type=int, metavar="N", help="points a notebook (default: up to 21)")
    add("--scheduler", metavar="ADDRESS", help="run the batches on this Dask cluster")
    add("--no-baseline", action="store_true", help="do not time the SciPy baseline")
    add(
        "--max-error",
        type=float,
        metavar="E",
        help="fail if the first field's worst error is larger",
    )
    add("--mean-error", type=float, metavar="E", help="the same for its mean error")
    add("--max-area-error", type=float, metavar="E", help="the same for a front's burnt area")
    add_named_values(parser, "--vary", "sweep any parameters of the case, such as c=0.8:1.2:9")
    add_named_values(parser, "--train", "train on these (default: each range's ends and middle)")
    add_coefficient_lists(parser, "coefficients to sweep")
    add_coefficient_lists(
        parser, "to train on (default: each swept range's ends and middle)", prefix="train_"
    )
    add_recipe(parser)
    add_case(parser)
