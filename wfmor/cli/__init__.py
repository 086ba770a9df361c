"""The ``wfmor`` command.

Each command is a function of the parsed options, and its docstring is its ``--help``. It raises an
exception if something is wrong, which :func:`main` turns into one line and an exit code.
"""

import io
import sys
import warnings
from collections.abc import Sequence
from typing import TextIO

from wfmor import __version__
from wfmor.checks import ModelWarning, SolveError
from wfmor.cli.benchmark_command import add_benchmark
from wfmor.cli.decompose_command import add_decompose
from wfmor.cli.forecast_command import add_forecast
from wfmor.cli.model_commands import add_predict, add_simulate, add_train
from wfmor.cli.parsing import Parser
from wfmor.cli.sweep_command import add_sweep
from wfmor.studies.case_file import users_fault

#: The exit codes. The last is the one that shells give after Ctrl-C.
SUCCESS = 0
RUN_FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130


def parser() -> Parser:
    """Build the parser of every command."""
    top = Parser(prog="wfmor", description="Simulate travelling fronts, and reduce their models.")
    top.add_argument("--version", action="version", version=f"wfmor {__version__}")
    commands = top.add_subparsers(required=True, metavar="COMMAND", title="commands")
    add_simulate(commands)
    add_train(commands)
    add_predict(commands)
    add_forecast(commands)
    add_decompose(commands)
    add_sweep(commands)
    add_benchmark(commands)
    return top


def _report(kind: str, message: object) -> None:
    one_line = " ".join(str(message).split())
    print(f"wfmor: {kind}: {one_line}", file=sys.stderr)


def _show_warning(
    message: Warning | str,
    category: type[Warning],
    filename: str,
    lineno: int,
    file: TextIO | None = None,
    line: str | None = None,
) -> None:
    """Stand in for ``warnings.showwarning``, and leave out where in the code the warning arose."""
    _report("warning", message)


def _explain(error: ValueError | OSError) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return users_fault(error) or str(error)


def _escape_unprintable_letters() -> None:
    """Print an escape, and do not fail, where a code page lacks a letter such as β."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.errors in ("strict", "surrogateescape"):
            stream.reconfigure(errors="backslashreplace")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return the exit code: 2 for bad input, and 1 for a run that fails."""
    _escape_unprintable_letters()
    with warnings.catch_warnings(action="default", category=ModelWarning):
        warnings.showwarning = _show_warning
        try:
            options = parser().parse_args(arguments)
            options.run(options)
        except (ValueError, OSError) as error:
            _report("error", _explain(error))
            return BAD_INPUT
        except (SolveError, MemoryError) as error:
            _report("error", str(error) or "out of memory; use fewer cells or output times")
            return RUN_FAILED
        except KeyboardInterrupt:
            _report("error", "interrupted")
            return INTERRUPTED
        except Exception as error:
            fault = users_fault(error)
            if fault is None:
                raise
            _report("error", fault)
            return BAD_INPUT
    return SUCCESS
