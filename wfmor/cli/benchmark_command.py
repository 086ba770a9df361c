"""The command ``benchmark``."""

from argparse import Namespace
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from wfmor.cli.output_checks import check_outputs, prepare_plots
from wfmor.cli.parsing import Commands, add_command
from wfmor.fires import CASES
from wfmor.studies.benchmark import STUDIES, WITHOUT_CASE
from wfmor.studies.records import Row, table, where, write_csv

#: The height of each case's panel, in inches.
PANEL_HEIGHT = 3.4


class StudyOnCase(NamedTuple):
    """One study to run, by name."""

    study: str
    case: str | None  # None for a study that brings its own problems


def _jobs(cases: list[str], studies: list[str]) -> list[StudyOnCase]:
    """Every study on every case, but only once if it takes no case."""
    jobs = []
    for case in cases:
        for study in studies:
            job = StudyOnCase(study, None if study in WITHOUT_CASE else case)
            if job not in jobs:
                jobs.append(job)
    return jobs


def _run(job: StudyOnCase) -> list[Row]:
    """Run a study and print its table. Return its rows, marked with the study and the case."""
    measure, columns = STUDIES[job.study]
    if job.case is None:
        heading = job.study
        rows = measure()
    else:
        heading = f"{job.study}: {job.case}"
        rows = measure(job.case)
    tqdm.write(f"\n{heading}\n\n{table(rows, columns)}")
    return [{"study": job.study, "case": job.case, **row} for row in rows]


def _plot(rows: list[Row], cases: list[str], path: str) -> None:
    from wfmor import plots

    axes = plots.panels(rows=len(cases), height=PANEL_HEIGHT * len(cases))
    for ax, case in zip(np.asarray(axes).flat, cases, strict=True):
        plots.benchmark(ax, where(rows, study="methods", case=case), title=case)
    plots.save(axes, path)


def benchmark(options: Namespace) -> None:
    """Measure error against time for every method, on this machine.

    The speedup at equal error is over the cheapest full model that errs no more, with 21 snapshots
    from both. The paper's measure stands beside it: a solve before lifting, against solve_ivp's
    RK45 with sparse matrices, with an output every second. Times are medians. One case takes about
    three minutes.
    """
    check_outputs(options)
    if options.plot:
        prepare_plots(options.plot)
        if "methods" not in options.study:
            raise ValueError("--plot draws the study 'methods'; add it to --study")
    jobs = _jobs(options.case, options.study)
    rows: list[Row] = []
    for job in tqdm(jobs, "benchmark", disable=options.quiet, unit="study"):
        rows += _run(job)
        if options.output:  # after every study, so that an interruption loses only one
            write_csv(options.output, rows)
    if options.plot:
        _plot(rows, options.case, options.plot)


def add_benchmark(commands: Commands) -> None:
    """Add the command ``benchmark`` and its options."""
    parser = add_command(commands, benchmark, "--case ignition --study methods --plot speed.png")
    add = parser.add_argument
    add("--case", nargs="+", choices=CASES, default=list(CASES), help="default: both")
    add("--study", nargs="+", choices=STUDIES, default=list(STUDIES), help="default: all")
    add("-o", "--output", metavar="FILE", help="write all rows as CSV")
    add("--plot", metavar="FILE", help="draw error against time")
