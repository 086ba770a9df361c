"""The options that describe a case: a user's file, or a fire's domain, fuel, ignition and times."""

from argparse import Namespace

from wfmor.cli.output_checks import check_outputs
from wfmor.cli.parsing import Parser
from wfmor.fires import CASES
from wfmor.studies.case_file import CaseFile, NamedCase, open_case
from wfmor.studies.settings import parse_number, parse_values

#: The options that take one number, with their help.
NUMBERS = {
    "peak": "of the ignition in K (default 1200)",
    "width": "of the ignition in m, a standard deviation (default 10)",
    "duration": "in s (default 1400 for separated waves, 2100 on another strip, 1000 on a plane)",
}
#: The options that the case gets as they were typed.
FILES = ("initial", "fuel", "classes")


def add_case(parser: Parser) -> None:
    """Add the options that describe a case."""
    group = parser.add_argument_group("the case")
    fires = " (the default) or ".join(CASES)
    group.add_argument(
        "--case", help=f"{fires}; or problem.py:case, which runs that file and takes its case"
    )
    group.add_argument(
        "--initial", metavar="FILE", help="in place of a case: the temperature and fuel at t = 0"
    )
    group.add_argument("--fuel", metavar="FILE", help="a fuel map with north up, or one fraction")
    group.add_argument(
        "--classes", metavar="FILE", help="a table of each code and its fraction of fuel"
    )
    group.add_argument("--band", metavar="N", help="of a map with several: its number or name")
    group.add_argument(
        "--cells",
        nargs="+",
        metavar="N",
        help="of the strip (default 3000), or along x and y of a plane (default: of 0.5 m)",
    )
    group.add_argument(
        "--length",
        nargs="+",
        metavar="L",
        help="in m: of the strip (default 1000), or along x and y of a plane",
    )
    group.add_argument(
        "--center",
        action="append",
        nargs="+",
        metavar="X",
        help="of the ignition in m (default: the middle); on a plane x and y, once a spark",
    )
    group.add_argument(
        "--line", nargs="+", metavar="X", help="x and y of two or more points to light along"
    )
    for name, text in NUMBERS.items():
        group.add_argument(f"--{name}", metavar="V", help=text)
    group.add_argument(
        "--times",
        nargs="+",
        metavar="T",
        help="of the outputs (default: every second; 21 on a plane or a landscape)",
    )


def named_case(options: Namespace) -> NamedCase:
    """Return what ``--case`` names. Run a user's file, and spare all that it reads."""
    case = open_case(options.case)
    if isinstance(case, CaseFile):
        check_outputs(options, case.inputs)
    return case


def _numbers(name: str, words: list[str]) -> list[float]:
    return [parse_number(name, word) for word in words]


def _one_or_several(numbers: list[float]) -> float | list[float]:
    """A strip takes one number, and a plane takes a list."""
    return numbers if len(numbers) > 1 else numbers[0]


def _cells(words: list[str]) -> float | list[float]:
    """Whole numbers become integers. Any other stays as it is, for the case to refuse."""
    numbers = _numbers("cells", words)
    return _one_or_several([int(n) if n.is_integer() else n for n in numbers])


def parse_points(name: str, uses: list[list[str]]) -> float | list[float] | list[list[float]]:
    """Read a position on a strip, or points (x, y) on a plane, from each use of an option."""
    numbers = [number for words in uses for number in _numbers(name, words)]
    if all(len(words) > 1 for words in uses):
        if any(len(words) % 2 for words in uses):
            raise ValueError(f"--{name} takes x and y of each point, not {len(numbers)} numbers")
        return [numbers[i : i + 2] for i in range(0, len(numbers), 2)]
    if len(uses[-1]) == 1:
        return numbers[-1]  # as with any option that is repeated, the last one counts
    return numbers


def case_arguments(options: Namespace) -> dict[str, object]:
    """Return the keyword arguments of the case that were given."""
    given: dict[str, object] = {}
    for name in NUMBERS:
        word = getattr(options, name)
        if word is not None:
            given[name] = parse_number(name, word)
    times = parse_values("times", options.times) if options.times else None
    if options.cells:
        given["cells"] = _cells(options.cells)
    if options.length:
        given["length"] = _one_or_several(_numbers("length", options.length))
    if options.center:
        given["center"] = parse_points("center", options.center)
    if options.line:
        given["line"] = parse_points("line", [options.line])
    for name in FILES:
        word = getattr(options, name)
        if word is not None:
            given[name] = word
    if options.band is not None:
        given["band"] = int(options.band) if options.band.isdecimal() else options.band
    if times is not None:
        given["times"] = times
    return given
