"""The command ``sweep``."""

import math
from argparse import Namespace
from pathlib import Path

from wfmor import checks
from wfmor.checks import SolveError
from wfmor.cli.case_options import add_case, case_arguments
from wfmor.cli.model_options import add_coefficient_lists, add_recipe, coefficient_lists
from wfmor.cli.parsing import Commands, add_command
from wfmor.models.wildfire import WILDFIRE
from wfmor.studies.comparison import HANDED_OVER
from wfmor.studies.records import Row, column, number, where

#: The paper's sweep: the first and last β in K, and the number of values.
PAPER_BETAS = "540:580:81"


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


def _run(options: Namespace) -> list[Row]:
    from wfmor.studies.sweep import sweep as run_sweep  # papermill takes a second to import

    return run_sweep(
        options.output,
        coefficient_lists(options) or {"beta": PAPER_BETAS},
        case=options.case,
        case_options=case_arguments(options),
        recipe=options.recipe,
        modes=options.modes,
        tolerance=options.tolerance,
        training=coefficient_lists(options, prefix="train_"),
        model=options.model,
        baseline=not options.no_baseline,
        batch_size=options.batch_size,
        workers=options.workers,
        scheduler=options.scheduler,
        progress=not options.quiet,
    )


def _warn_of(row: Row) -> None:
    """Repeat the message of a point that warned, failed or was handed over."""
    point = {name: row[name] for name in WILDFIRE.parameters if name in row}
    checks.warn(f"{checks.describe(point)} ({row['status']}): {row['message']}")


def _summarise_errors(solved: list[Row]) -> dict[str, float]:
    """Print the errors of the ``solved`` points, and return those that may have a limit."""
    errors = column(solved, "temperature_error")
    print(
        f"temperature error: least {errors.min():.2e}, mean {errors.mean():.2e}, "
        f"worst {errors.max():.2e}"
    )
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
    any coefficient, it sweeps the paper's 81 values of beta.
    """
    limits = _limits(options)
    rows = _run(options)
    failed = where(rows, status="failed")
    handed_over = where(rows, status=HANDED_OVER)
    solved = [row for row in rows if row["status"] in ("ok", "warning")]
    for row in where(rows, status="warning") + handed_over + failed:
        _warn_of(row)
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
        errors = _summarise_errors(solved)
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
        "--max-error", type=float, metavar="E", help="fail if the worst temperature error is larger"
    )
    add(
        "--mean-error", type=float, metavar="E", help="fail if the mean temperature error is larger"
    )
    add("--max-area-error", type=float, metavar="E", help="the same for a front's burnt area")
    add_coefficient_lists(parser, "coefficients to sweep")
    add_coefficient_lists(
        parser, "to train on (default: each swept range's ends and middle)", prefix="train_"
    )
    add_recipe(parser)
    add_case(parser)
