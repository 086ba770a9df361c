"""The commands ``simulate``, ``train`` and ``predict``."""

import os
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

import wfmor
from wfmor import checks
from wfmor.cli import options as shared
from wfmor.files import atomic
from wfmor.front.model import FrontModel
from wfmor.models.snapshots import front_name
from wfmor.studies.settings import PAPER_TRAINING, make_case, saved_model, train_recipe

_MAPS = (".tif", ".tiff", ".npy")


def _case(options: Namespace) -> Any:
    return _said(make_case(options.case, shared.case_options(options)), options)


def _said(case: Any, options: Namespace) -> Any:
    """Print how a case from a file, or on a plane, was laid out."""
    if options.initial:
        heat, fuel = case.initial
        print(
            f"{options.initial}: {case.cells} cells on {case.length:.6g} m, up to "
            f"{heat.max():.6g} K above ambient, fuel from {fuel.min():.3g} to {fuel.max():.3g}"
        )
    if "y" in case.axes:
        fuel, (n, m), (a, b) = case.initial[1], case.cells, case.length
        print(
            f"{n} x {m} cells on {a:g} m east by {b:g} m north, fuel from {fuel.min():.3g} to "
            f"{fuel.max():.3g}" + "; the map has north up" * os.path.exists(options.fuel or "")
        )
    return case


def _prepare(options: Namespace, *inputs: str | None) -> Any:
    """Check every output before the work starts; return the plots if any is wanted."""
    files = options.initial, options.fuel, options.classes, *(options.wind or ()), *inputs
    shared.check_outputs(
        options.output, options.plot, options.arrival, options.animation, inputs=files
    )
    if options.arrival:
        kind = checks.choice("ending of --arrival", Path(options.arrival).suffix.lower(), _MAPS)
        if kind != ".npy":
            checks.extra("rasterio", "maps", "a GeoTIFF")
    if options.animation:
        checks.choice("ending of --animation", Path(options.animation).suffix.lower(), [".gif"])
    return (options.plot or options.animation) and shared.plotting(options.plot)


def _check_arrival(options: Namespace, case: Any) -> None:
    if options.arrival and "y" not in case.axes and not options.arrival.lower().endswith(".npy"):
        raise ValueError("a GeoTIFF needs a plane; for a strip, end --arrival in .npy")


def _report(run: Any, options: Namespace, plots: Any) -> None:
    on_plane = "y" in run.case.axes
    end = run.duration if on_plane else run.t[-1]
    print(f"{run.case.name} at {run.case.system.describe(run.parameters)}, t = {end:g} s")
    if on_plane:
        print(f"{run.burnt_area():.0f} square metres have burnt")
    for i, front in enumerate(() if on_plane else run.fronts):
        print(f"{front_name(i, len(run.fronts))} is at {front[-1]:.3f} m")
    if hasattr(run, "full_until"):
        whole = f"the full model solved it all, since {run.handed_over}"
        print(whole if run.handed_over else f"the full model ran up to t = {run.full_until:.0f} s")
    if options.output:
        run.save(options.output)
    if options.arrival and options.arrival.lower().endswith(".npy"):
        with atomic(options.arrival) as temporary, open(temporary, "wb") as file:
            np.save(file, run.arrival.T[::-1] if on_plane else run.arrival)
    elif options.arrival:
        run.save_arrival(options.arrival)
    if options.plot:
        plots.save(plots.overview(run), options.plot)
    if options.animation:
        plots.animation(run, path=options.animation)


def simulate(options: Namespace) -> None:
    """Solve the full model, and print where the fronts end or how much has burnt.

    Two numbers for --cells, --length or --center, a --line or a --fuel map make it a plane.
    """
    plots, values, case = _prepare(options), shared.one_point(options), _case(options)
    _check_arrival(options, case)
    if "y" in case.axes:
        values["fields"] = bool(options.output or options.plot or options.animation)
    _report(case.solve(progress=not options.quiet, **values), options, plots)


def train(options: Namespace) -> None:
    """Train a reduced model on every combination of the given values, and save it.

    Without any coefficient, it trains on the paper's beta = 540, 560 and 580. With --recipe front,
    or for a plane, it trains one front, which then solves any fire.
    """
    shared.check_outputs(options.output, options.plot, inputs=(options.initial,))
    plots = options.plot and shared.plotting(options.plot)
    values = shared.coefficients(options) or {"beta": PAPER_TRAINING}
    alone = options.recipe == "front" and not (options.case or shared.case_options(options))
    if alone and plots:
        raise ValueError("--plot needs a fire to draw; give a case, such as --length 300 300")
    case = None if alone else _case(options)
    model = train_recipe(
        case, options.recipe, options.modes, options.tolerance, values, not options.quiet
    )
    model.save(options.output)
    print(model)
    if plots and isinstance(model, FrontModel):
        plots.save(plots.overview(model.solve()), options.plot)
    elif plots:
        fast, ax = model.solve(**model.checked[0]), plots.panels()
        point: dict[str, Any] = fast.parameters
        runs = {"full model": model.case.solve(**point), "reduced model": fast}
        title = model.case.system.describe(fast.parameters)
        plots.profiles(ax, runs, fast.t[:: max(1, (len(fast.t) - 1) // 3)], title=title)
        plots.save(ax, options.plot)


def predict(options: Namespace) -> None:
    """Solve a saved reduced model, and print where the fronts end or how much has burnt.

    A trained front takes the options of any case. Other models hold for their own only.
    """
    plots, values = _prepare(options, options.model), shared.one_point(options)
    model = saved_model(options.model, options.case, shared.case_options(options))
    _check_arrival(options, _said(model.case, options))
    run = model.solve(**values)
    _report(run, options, plots)
    if options.compare:
        errors = wfmor.relative_error(
            run, model.case.solve(progress=not options.quiet, **run.parameters)
        )
        area = f", area {errors.area:.2e}" if hasattr(errors, "area") else ""
        print(f"relative error: temperature {errors.temperature:.2e}, fuel {errors.fuel:.2e}{area}")


def add_commands(commands: Any) -> None:
    simulating = shared.command(commands, simulate, "--case ignition --beta 551 --plot fire.png")
    training = shared.command(commands, train, "--beta 540 560 580 --output fire.npz")
    predicting = shared.command(commands, predict, "fire.npz --beta 551 --compare")
    predicting.add_argument("model", help="a file that 'wfmor train' wrote")
    predicting.add_argument(
        "--compare", action="store_true", help="print the error against the full model"
    )
    training.add_argument(
        "-o", "--output", required=True, metavar="FILE", help="for the model (.npz)"
    )
    training.add_argument("--plot", metavar="FILE", help="draw the model against the full one")
    for parser in (simulating, predicting):
        parser.add_argument("-o", "--output", metavar="FILE", help="save the trajectory (.npz)")
        parser.add_argument("--plot", metavar="FILE", help="draw the fields (.png, .pdf or .svg)")
        parser.add_argument(
            "--arrival", metavar="FILE", help="write the arrival times, north up (.tif or .npy)"
        )
        parser.add_argument("--animation", metavar="FILE", help="animate the fire (.gif)")
        shared.add_coefficients(parser, "coefficients", several=False, winds=True)
    shared.add_coefficients(training, "coefficients to train on", several=True)
    shared.add_recipe(training)
    for parser in (simulating, training, predicting):
        shared.add_case(parser)
