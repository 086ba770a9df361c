"""The parser of the command line, and adding a command to it."""

import argparse
import re
from collections.abc import Callable
from typing import NoReturn, TypeAlias


class Parser(argparse.ArgumentParser):
    """A parser whose errors are one line, and that reads ``-1e-2`` and ``-1:1:5`` as values."""

    def __init__(self, **settings: object) -> None:
        # argparse itself chooses the settings of each command's parser, so they are only passed on.
        super().__init__(allow_abbrev=False, **settings)  # type: ignore[arg-type]
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see '{self.prog} --help')")


#: What ``add_subparsers`` returns. argparse has no public name for it.
Commands: TypeAlias = "argparse._SubParsersAction[Parser]"


def add_command(
    commands: Commands, run: Callable[[argparse.Namespace], None], example: str
) -> Parser:
    """Add a command, and return its parser.

    The command has the name of the function ``run``, whose docstring is its help. ``example`` is
    what follows that name on a typical command line.
    """
    description = run.__doc__ or ""
    parser = commands.add_parser(
        run.__name__,
        help=description.splitlines()[0],
        description=description,
        epilog=f"example: wfmor {run.__name__} {example}",
    )
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress bars")
    parser.set_defaults(run=run)
    return parser
