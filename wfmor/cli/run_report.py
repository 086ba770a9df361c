"""What ``simulate`` and ``predict`` print about a run, and the files that they write."""

import math
import os
from argparse import Namespace
from pathlib import Path

import numpy as np

from wfmor import checks
from wfmor.cli.output_checks import check_outputs, prepare_plots
from wfmor.cli.parsing import Parser
from wfmor.files import write_array
from wfmor.models.case import Case
from wfmor.models.protocol import CaseLike
from wfmor.models.snapshots import front_name
from wfmor.models.trajectory import Trajectory
from wfmor.plane.case import PlaneCase
from wfmor.plane.dataset import check_dataset, write_dataset
from wfmor.plane.landscape import Landscape
from wfmor.plane.perimeter_file import check_perimeters
from wfmor.plane.trajectory import PlaneTrajectory

#: The arrival times are written as a GeoTIFF or as an array.
ARRIVAL_ENDINGS = (".tif", ".tiff", ".npy")
#: The files that only a fire can fill.
ONLY_OF_FIRES = ("arrival", "perimeters", "animation")


def add_run_outputs(parser: Parser) -> None:
    """Add the options that name the files of a run."""
    parser.add_argument("-o", "--output", metavar="FILE", help="save the trajectory (.npz)")
    parser.add_argument("--plot", metavar="FILE", help="draw the fields (.png, .pdf or .svg)")
    parser.add_argument(
        "--arrival", metavar="FILE", help="write the arrival times, north up (.tif or .npy)"
    )
    parser.add_argument(
        "--perimeters",
        metavar="FILE",
        help="write the perimeter at each of --times, or else at the end (.geojson)",
    )
    parser.add_argument("--dataset", metavar="FILE", help="write the run for xarray or GIS (.nc)")
    parser.add_argument("--animation", metavar="FILE", help="animate the fire (.gif)")


def _ending(path: str) -> str:
    return Path(path).suffix.lower()


def _wants_geotiff(options: Namespace) -> bool:
    return bool(options.arrival) and _ending(options.arrival) != ".npy"


def check_run_outputs(options: Namespace) -> None:
    """Refuse, before anything is read, files that could not be written."""
    check_outputs(options)
    if options.arrival:
        checks.choice("ending of --arrival", _ending(options.arrival), ARRIVAL_ENDINGS)
    if _wants_geotiff(options):
        checks.extra("rasterio", "maps", "a GeoTIFF")
    if options.dataset:
        check_dataset(options.dataset)
    if options.animation:
        checks.choice("ending of --animation", _ending(options.animation), [".gif"])
    if options.plot or options.animation:
        prepare_plots(options.plot)


def check_outputs_suit(case: Case | PlaneCase | Landscape, options: Namespace) -> None:
    """Refuse a fire's files for other equations, a strip as a map, and perimeters of nowhere."""
    for name in ONLY_OF_FIRES:
        if getattr(options, name) and not case.system.burns:
            raise ValueError(
                f"--{name} is only for fires; for {case.system.name!r}, use --output, --dataset "
                "or --plot"
            )
    if not isinstance(case, Case):
        if options.perimeters:
            check_perimeters(options.perimeters, case.placement)
    elif options.perimeters:
        raise ValueError("--perimeters needs a fire on a map; a strip has only fronts")
    elif _wants_geotiff(options):
        raise ValueError("a GeoTIFF needs a plane; for a strip, end --arrival in .npy")


def _fuel_range(case: CaseLike) -> str:
    fuel = case.initial[1]
    return f"fuel from {fuel.min():.3g} to {fuel.max():.3g}"


def _print_strip_layout(case: Case, path: str) -> None:
    hottest = case.initial[0].max()
    print(
        f"{path}: {case.cells} cells on {case.length:.6g} m, up to {hottest:.6g} K above ambient, "
        f"{_fuel_range(case)}"
    )


def _print_plane_layout(case: PlaneCase, fuel_option: str | None) -> None:
    n_x, n_y = case.cells
    east, north = case.length
    line = f"{n_x} x {n_y} cells on {east:g} m east by {north:g} m north, {_fuel_range(case)}"
    if fuel_option and os.path.exists(fuel_option):
        line += "; the map has north up"
    print(line)


def _print_landscape_layout(land: Landscape) -> None:
    n_x, n_y = land.cells
    print(
        f"{n_x} x {n_y} pixels of {land.sides[0]:.4g} by {land.sides[1]:.4g} m, with "
        f"{land.placement.describe()}, fuel from {np.nanmin(land.fuel):.3g} to "
        f"{np.nanmax(land.fuel):.3g}"
    )


def _print_north(case: PlaneCase | Landscape) -> None:
    degrees = round(math.degrees(case.north), 1)
    if degrees:
        side = "left" if degrees > 0 else "right"
        print(f"true north is {abs(degrees):g} degrees to the {side} of the map's y axis")


def print_layout(case: Case | PlaneCase | Landscape, options: Namespace) -> None:
    """Print how a map, or a strip from a file, was laid out, so that a misreading shows."""
    if isinstance(case, Landscape):
        _print_landscape_layout(case)
        _print_north(case)
    elif isinstance(case, PlaneCase):
        _print_plane_layout(case, options.fuel)
        if any(map(os.path.exists, options.wind or [])):  # only a table is turned
            _print_north(case)
    elif options.initial:
        _print_strip_layout(case, options.initial)


def _print_heading(run: Trajectory, end: float) -> None:
    parameters = run.case.system.describe(run.parameters)
    unit = " s" if run.case.system.burns else ""
    print(f"{run.case.name} at {parameters}, t = {end:g}{unit}")


def _print_fronts(run: Trajectory) -> None:
    _print_heading(run, run.t[-1])
    for i, positions in enumerate(run.fronts):
        last = positions[-1]
        place = f"{last:.3f} m" if run.case.system.burns else f"x = {last:.6g}"
        print(f"{front_name(i, len(run.fronts))} is at {place}")


def _print_burnt_area(run: PlaneTrajectory) -> None:
    _print_heading(run, run.duration)
    print(f"{run.burnt_area():.0f} square metres have burnt")
    if isinstance(run.case, Landscape) and run.burnt_area():
        print(f"the last pixel burnt at t = {np.nanmax(run.arrival):.0f} s")


def print_outcome(run: Trajectory) -> None:
    """Print where the fronts end on a strip, or how much has burnt on a plane."""
    if isinstance(run, PlaneTrajectory):
        _print_burnt_area(run)
    else:
        _print_fronts(run)


def print_full_models_part(run: Trajectory) -> None:
    """Print how much of a trained front's run the full model had to solve."""
    if run.handed_over:
        print(f"the full model solved it all on a coarse grid, since {run.handed_over}")
    else:
        print(f"the full model ran up to t = {run.full_until:.0f} s")


def _save_arrival(run: Trajectory, path: str) -> None:
    if not isinstance(run, PlaneTrajectory):
        write_array(path, run.arrival)
    elif _ending(path) == ".npy":
        north_up = run.arrival.T[::-1]
        write_array(path, north_up)
    else:
        run.save_arrival(path)


def _save_figures(run: Trajectory, options: Namespace) -> None:
    from wfmor import plots

    if options.plot:
        plots.save(plots.overview(run), options.plot)
    if options.animation:
        plots.animation(run, path=options.animation)


def write_run_outputs(run: Trajectory, options: Namespace) -> None:
    """Write every file that the options ask for."""
    if options.output:
        run.save(options.output)
    if options.arrival:
        _save_arrival(run, options.arrival)
    if options.perimeters and isinstance(run, PlaneTrajectory):
        run.save_perimeters(options.perimeters, run.case.times if options.times else None)
    if options.dataset:
        write_dataset(options.dataset, run.to_xarray())
    if options.plot or options.animation:
        _save_figures(run, options)
