"""The options that give the parameters' values, and those that choose a reduced model."""

import os
import re
from argparse import Namespace
from collections.abc import Sequence

from wfmor.cli.parsing import Parser
from wfmor.models.measured_wind import MeasuredWind, read_wind
from wfmor.models.terms import Parameters
from wfmor.models.wildfire import WILDFIRE
from wfmor.studies.settings import RECIPES, joined, parse_named, parse_number, parse_values

#: The help of each coefficient.
MEANINGS = {
    "beta": "Arrhenius coefficient in K",
    "wind": "drift of heat in m/s, far below a measured wind: to the right, or east and north; "
    "or a table",
    "diffusivity": "thermal diffusivity in m^2/s",
    "heating": "temperature rise in K/s",
    "heat_loss": "scaled heat transfer in 1/K",
    "fuel_rate": "rate of fuel consumption in 1/s",
}
#: A word with a point and two letters, as in ``wind.csv``, names a file. ``1.e-2`` does not.
FILE_ENDING = re.compile(r"\.[a-z]{2}")
#: The options of ``read_wind``. Each has a flag that begins with ``--wind-``.
TABLE_OPTIONS = (
    "scale",
    "unit",
    "start",
    "interval",
    "timezone",
    "dayfirst",
    "station",
    "columns",
    "max_gap",
)

#: A wind on the command line: a number, its components, the name of a table, or a measured wind.
GivenWind = float | tuple[float, ...] | str | MeasuredWind


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _help(name: str) -> str:
    return f"{MEANINGS[name]} (the paper has {WILDFIRE.parameters[name]:g})"


def add_coefficients(
    parser: Parser, title: str, any_wind: bool = False, several: bool = False
) -> None:
    """Add an option with one value for each coefficient.

    With ``any_wind``, the wind may also be a pair or a table. :func:`coefficients_of_solve` reads
    the options then, and :func:`coefficient_numbers` otherwise. With ``several``, each may have
    several values, for :func:`coefficients_of_members`.
    """
    group = parser.add_argument_group(title)
    for name in WILDFIRE.parameters:
        nargs = "+" if several or (name == "wind" and any_wind) else None
        group.add_argument(_flag(name), nargs=nargs, metavar="V", help=_help(name))
    if any_wind:
        _add_table_options(parser, several)


def _add_table_options(parser: Parser, several: bool) -> None:
    group = parser.add_argument_group(
        "a measured wind", "These read a weather table that --wind names. They need --wind-scale."
    )
    add = group.add_argument
    scales = "+" if several else None
    add(
        "--wind-scale",
        nargs=scales,
        metavar="S",
        help="the drift of heat for a measured wind of 1 m/s",
    )
    add("--wind-unit", metavar="UNIT", help="m/s, km/h, mph or knots, if the table does not say")
    add("--wind-start", nargs="+", metavar="TIME", help="of the ignition (the first row)")
    add("--wind-interval", metavar="SECONDS", help="between the rows of a table without times")
    add("--wind-timezone", metavar="ZONE", help="of times that name none, such as America/Denver")
    add("--wind-dayfirst", choices=["yes", "no"], help="whether 01/02/2024 is in February")
    add("--wind-station", metavar="NAME", help="the one to read, from a table of several")
    add("--wind-columns", nargs="+", metavar="ROLE=HEADING", help="such as speed=wind_speed_80m")
    add("--wind-max-gap", metavar="SECONDS", help="the longest time without a wind to bridge")


def add_coefficient_lists(parser: Parser, title: str, prefix: str = "") -> None:
    """Add an option with several values for each coefficient, for :func:`coefficient_lists`.

    A ``prefix`` makes a second set of options, which does not repeat the help of the first.
    """
    group = parser.add_argument_group(
        title, "Each takes one or more values, or a range first:last:count."
    )
    for name in WILDFIRE.parameters:
        text = None if prefix else _help(name)
        group.add_argument(_flag(prefix + name), nargs="+", metavar="V", help=text)


def add_named_values(parser: Parser, flag: str, text: str) -> None:
    """Add an option that gives the values of any parameters, each by its name."""
    parser.add_argument(flag, action="extend", nargs="+", metavar="NAME=VALUES", help=text)


def _given(options: Namespace, prefix: str = "") -> dict[str, str | list[str]]:
    """The words of each coefficient that was given."""
    words = {name: getattr(options, prefix + name) for name in WILDFIRE.parameters}
    return {name: own for name, own in words.items() if own is not None}


def coefficient_numbers(options: Namespace) -> Parameters:
    """Return the value of each coefficient that was given."""
    return {name: parse_number(name, word) for name, word in _given(options).items()}


def _flagged_lists(options: Namespace, prefix: str = "") -> dict[str, list[float]]:
    return {name: parse_values(name, words) for name, words in _given(options, prefix).items()}


def coefficient_lists(options: Namespace) -> dict[str, list[float]]:
    """Return the values of each parameter that was given, by its own option or by ``--vary``."""
    return joined(_flagged_lists(options), parse_named("--vary", options.vary))


def training_lists(options: Namespace) -> dict[str, list[float]]:
    """The same for the values that a sweep trains on."""
    return joined(_flagged_lists(options, "train_"), parse_named("--train", options.train))


def _is_table(word: str) -> bool:
    return os.path.exists(word) or bool(FILE_ENDING.search(word))


def _optional_number(flag: str, word: str | None) -> float | None:
    return None if word is None else parse_number(flag, word)


def _columns(words: list[str]) -> dict[str, str]:
    columns = {}
    for word in words:
        role, _, heading = word.partition("=")
        if not heading:
            raise ValueError(f"--wind-columns takes pairs such as speed=FF, not {word!r}")
        columns[role] = heading
    return columns


def _measured_wind(path: str, scale: float | None, options: Namespace) -> MeasuredWind:
    return read_wind(
        path,
        scale=scale,
        unit=options.wind_unit,
        start=" ".join(options.wind_start) if options.wind_start else None,
        interval=_optional_number("--wind-interval", options.wind_interval),
        timezone=options.wind_timezone,
        dayfirst={"yes": True, "no": False}.get(options.wind_dayfirst),
        station=options.wind_station,
        columns=_columns(options.wind_columns or []),
        max_gap=_optional_number("--wind-max-gap", options.wind_max_gap),
    )


def _winds(options: Namespace) -> list[GivenWind]:
    """Read ``--wind``: a number, one or more pairs, or tables, each at every ``--wind-scale``."""
    words = options.wind or []
    are_tables = bool(words) and all(map(_is_table, words))
    for_table = [name for name in TABLE_OPTIONS if getattr(options, f"wind_{name}") is not None]
    if for_table and not are_tables:
        raise ValueError(
            f"{_flag('wind_' + for_table[0])} is for a table; name one with --wind FILE"
        )
    if for_table:
        scales = parse_values("--wind-scale", options.wind_scale) if options.wind_scale else [None]
        return [_measured_wind(path, scale, options) for path in words for scale in scales]
    if are_tables:
        return list(words)
    numbers = [parse_number("wind", word) for word in words]
    if len(numbers) < 2:
        return list(numbers)
    return [tuple(numbers[i : i + 2]) for i in range(0, len(numbers), 2)]


def coefficients_of_members(options: Namespace) -> dict[str, Sequence[GivenWind]]:
    """Return the values of each coefficient that was given. A wind may be a pair or a table."""
    values: dict[str, Sequence[GivenWind]] = {}
    for name, words in _given(options).items():
        if name != "wind":
            values[name] = parse_values(name, words)
    winds = _winds(options)
    if winds:
        values["wind"] = winds
    return joined(values, parse_named("--vary", options.vary))


def coefficients_of_solve(options: Namespace) -> dict[str, GivenWind]:
    """The same for a single run, which takes one value of each."""
    lists = coefficients_of_members(options)
    for name, values in lists.items():
        if len(values) > 1:
            raise ValueError(
                f"one run takes one {name}, not {len(values)}; for many, use 'wfmor sweep', or "
                "for a fire on a map 'wfmor simulate --probability FILE'"
            )
    return {name: values[0] for name, values in lists.items()}


def add_recipe(parser: Parser) -> None:
    """Add the options that choose the reduced model."""
    group = parser.add_argument_group("the reduced model")
    group.add_argument("--recipe", help=f"one of {', '.join(RECIPES)} (one front, for any fire)")
    group.add_argument("--modes", type=int, metavar="N", help="for each field and frame")
    group.add_argument(
        "--tolerance", type=float, metavar="E", help="choose the modes for this error"
    )
