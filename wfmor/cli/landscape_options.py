"""The options of ``simulate`` that describe a fire on a landscape."""

from argparse import Namespace

from wfmor.cli.case_options import case_arguments, parse_points
from wfmor.cli.parsing import Parser
from wfmor.plane.landscape import Landscape
from wfmor.plane.siting import landscape
from wfmor.studies.settings import parse_number

#: The options that only a landscape has.
OWN = ("radius", "pixel", "spacing", "lonlat", "ignition")
#: Those of other cases that it has no use for.
FOREIGN = ("case", "initial", "fuel", "cells", "length")


def add_landscape(parser: Parser) -> None:
    """Add the options of a landscape."""
    group = parser.add_argument_group(
        "a landscape",
        "It takes --classes, --band, --peak, --width and --duration (default 3600) from above, and "
        "--center and --line in the map's own coordinates.",
    )
    add = group.add_argument
    add("--landscape", metavar="FILE", help="in place of a case: a fuel map of any size")
    add("--radius", metavar="V", help="read only so many metres round the ignition")
    add("--pixel", metavar="V", help="in m, for a map without coordinates")
    add("--spacing", metavar="V", help="of the solver's cells in m (default: for an error of 1 %%)")
    add("--lonlat", action="append", nargs=2, metavar=("LON", "LAT"), help="a point to light")
    add("--ignition", metavar="FILE", help="GeoJSON: points and lines to light, or burnt polygons")


def wants_landscape(options: Namespace) -> bool:
    """Tell whether the options describe a landscape, and refuse those that do not go with that."""
    is_wanted = options.landscape is not None
    for name in FOREIGN if is_wanted else OWN:
        if getattr(options, name) is None:
            continue
        if is_wanted:
            raise ValueError(f"a landscape has its own map and pixels; leave out --{name}")
        raise ValueError(f"--{name} is for a landscape; name its fuel map with --landscape FILE")
    return is_wanted


def make_landscape(options: Namespace) -> Landscape:
    """Build the landscape that the options describe."""
    arguments = case_arguments(options)
    for name in ("radius", "pixel", "spacing"):
        word = getattr(options, name)
        if word is not None:
            arguments[name] = parse_number(name, word)
    if options.lonlat:
        arguments["lonlat"] = parse_points("lonlat", options.lonlat)
    return landscape(options.landscape, ignition=options.ignition, **arguments)  # type: ignore[arg-type]
