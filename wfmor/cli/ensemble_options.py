"""``simulate --probability``: the full model for many members, and where they burn."""

from argparse import Namespace
from collections.abc import Collection

from wfmor.cli import model_options
from wfmor.cli.output_checks import prepare_plots
from wfmor.cli.parsing import Parser
from wfmor.members import combinations
from wfmor.models.case import Case
from wfmor.plane.case import PlaneCase
from wfmor.plane.ensemble_inputs import MAX_MEMBERS
from wfmor.plane.geotiff import check_geotiff
from wfmor.plane.landscape import Landscape
from wfmor.studies.settings import check_names

#: The files that only a single run can fill.
OF_ONE_RUN = ("output", "arrival", "perimeters", "dataset", "animation")


def add_ensemble(parser: Parser) -> None:
    """Add the options of an ensemble."""
    group = parser.add_argument_group(
        "an ensemble, on a plane or a landscape",
        "Each coefficient then takes several values or a range first:last:count. So does "
        "--wind-scale, and --wind takes several tables or pairs. Every combination is a member.",
    )
    add = group.add_argument
    add("--probability", metavar="FILE", help="write the chance that each cell burns (.tif)")
    add(
        "--workers", type=int, metavar="N", help="the cores to use, also for one run (default: all)"
    )
    add("--scheduler", metavar="ADDRESS", help="solve the members on a Dask cluster")


def ensemble_parameters(options: Namespace) -> dict[str, list[object]]:
    """Check the options of an ensemble, and return each coefficient's value in each member."""
    for name in OF_ONE_RUN:
        if getattr(options, name):
            raise ValueError(f"--{name} is for one run, and --probability for many; give only one")
    check_geotiff(options.probability)
    if options.plot:
        prepare_plots(options.plot)
    lists: dict[str, Collection[object]] = dict(model_options.coefficients_of_members(options))
    members = combinations(lists, most=MAX_MEMBERS)
    if len(members) == 1:
        raise ValueError("--probability needs several members; give values as in --beta 540:580:9")
    return {name: [member[name] for member in members] for name in lists}


def run_ensemble(
    case: Case | PlaneCase | Landscape, parameters: dict[str, list[object]], options: Namespace
) -> None:
    """Solve the members, print how much they have burnt, and write the files."""
    if isinstance(case, Case):
        raise ValueError("--probability needs a plane or a landscape, such as --length 300 300")
    check_names(parameters, case.system)
    ensemble = case.ensemble(
        workers=options.workers,
        scheduler=options.scheduler,
        progress=not options.quiet,
        **parameters,  # type: ignore[arg-type]  # the ensemble checks them
    )
    areas = ensemble.areas
    print(
        f"{len(areas)} members have burnt from {areas.min():.0f} to {areas.max():.0f} square "
        f"metres by t = {ensemble.duration:g} s"
    )
    ensemble.save_probability(options.probability)
    if options.plot:
        from wfmor import plots

        ax = plots.panels(height=plots.plane_maps.LANDSCAPE_HEIGHT)
        plots.probability_map(ax, ensemble)
        plots.save(ax, options.plot)
