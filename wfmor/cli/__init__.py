"""The ``wfmor`` command."""

import io
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from wfmor import __version__
from wfmor.checks import ModelWarning, SolveError
from wfmor.cli import decompose_command, forecast_command, model_commands, study_commands
from wfmor.cli.options import Parser


def parser() -> Parser:
    """Build the parser of every command."""
    top = Parser(prog="wfmor", description="Simulate travelling fronts, and reduce their models.")
    top.add_argument("--version", action="version", version=f"wfmor {__version__}")
    commands = top.add_subparsers(required=True, metavar="COMMAND", title="commands")
    for module in (model_commands, forecast_command, decompose_command, study_commands):
        module.add_commands(commands)
    return top


def _report(kind: str, message: Any) -> None:
    print(f"wfmor: {kind}: {' '.join(str(message).split())}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The exit code is 2 for bad input, and 1 for a run that fails."""
    for stream in (sys.stdout, sys.stderr):  # a code page may lack a letter such as β
        if isinstance(stream, io.TextIOWrapper) and stream.errors in ("strict", "surrogateescape"):
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings(action="default", category=ModelWarning):
        warnings.showwarning = lambda message, *_, **__: _report("warning", message)
        try:
            options = parser().parse_args(arguments)
            options.run(options)
        except (ValueError, OSError) as error:
            named = isinstance(error, OSError) and error.filename
            _report("error", f"{error.filename}: {error.strerror}" if named else error)  # type: ignore[union-attr]
            return 2
        except (SolveError, MemoryError) as error:
            _report("error", str(error) or "out of memory; use fewer cells or output times")
            return 1
        except KeyboardInterrupt:
            _report("error", "interrupted")
            return 130
    return 0
