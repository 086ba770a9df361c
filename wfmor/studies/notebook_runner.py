"""Running the sweep notebook once, here or on a worker that shares no disk with the caller."""

import logging
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from traitlets import default

from wfmor.models.terms import Parameters
from wfmor.studies.case_parcel import WHAT_TRAVELS, Parcel
from wfmor.studies.records import DATA, source_digest

logging.getLogger("papermill.translators").setLevel(logging.ERROR)  # "Black is not installed"

#: The executed notebook, its CSV file, and why it stopped. Each is empty if there is none.
#: It is a plain tuple, so that a worker with another version of wfmor can still say so.
BatchResult = tuple[bytes, bytes, str]

#: A kernel with these arguments logs only errors, and imports nothing from the current folder.
QUIET_KERNEL = ["--IPKernelApp.log_level=ERROR", "--InteractiveShellApp.ignore_cwd=True"]
#: A notebook whose kernel dies is tried again: kernels that start together can pick the same port.
ATTEMPTS = 2

#: This program imports wfmor from the folder in its first argument, and then becomes a kernel.
#: Jupyter interrupts a kernel before each shutdown, which the kernel must not log as an error.
_LAUNCH = """
import logging, runpy, sys
log = logging.getLogger("IPKernelApp")
log.addFilter(lambda record: "KeyboardInterrupt caught" not in record.getMessage())
sys.path.insert(0, sys.argv.pop(1))
import wfmor
del sys.path[0]
runpy.run_module("ipykernel_launcher", run_name="__main__")
"""


class BatchJob(NamedTuple):
    """The arguments of :func:`run_notebook`: all that a worker needs for one batch."""

    #: The content of the model's file.
    model: bytes
    #: Where the notebook compares it with the full model.
    points: list[Parameters]
    #: Whether it also times the SciPy baseline.
    baseline: bool
    #: The caller's ``source_digest``, which the worker's code must have too.
    digest: str
    #: A case of the user's own: ``"path:name"`` on this machine, or its files for another.
    case: str | Parcel | None = None


class ThisPython(AsyncKernelManager):
    """Starts the running interpreter with this very wfmor, whatever the current folder holds."""

    def format_kernel_cmd(self, extra_arguments: list[str] | None = None) -> list[str]:
        """Return Jupyter's command, with our program for its ``python -m ipykernel_launcher``."""
        kernel_arguments = super().format_kernel_cmd(extra_arguments)[3:]
        home = str(Path(__file__).parents[2])
        # With -P, Python leaves the current folder out of its search path.
        return [sys.executable, "-P", "-c", _LAUNCH, home, *kernel_arguments]

    @default("kernel_spec_manager")
    def _only_the_native_kernel(self) -> KernelSpecManager:
        return KernelSpecManager(kernel_dirs=[])


def _execute(output: Path, parameters: Mapping[str, object], current_folder: Path | None) -> str:
    """Execute the sweep notebook into ``output``, and return the last problem, or ``""``."""
    problem = ""
    for _ in range(ATTEMPTS):
        try:
            papermill.execute_notebook(
                DATA / "sweep_run.ipynb",
                output,
                dict(parameters),
                kernel_name="python3",
                progress_bar=False,
                kernel_manager_class=ThisPython,
                extra_arguments=list(QUIET_KERNEL),
                # papermill's own `cwd` would change the folder of all threads.
                resources={"metadata": {"path": current_folder}},
            )
        except papermill.PapermillExecutionError as error:
            return f"the notebook stopped: {error.ename}: {error.evalue}"
        except RuntimeError as error:
            problem = f"the kernel died: {error}"
        else:
            break
    return problem


def _read_matching(folder: Path, pattern: str) -> bytes:
    """The content of the file that matches, or nothing if none was written."""
    return b"".join(path.read_bytes() for path in folder.glob(pattern))


def run_notebook(
    model: bytes,
    points: list[Parameters],
    baseline: bool,
    digest: str,
    case: str | Parcel | None = None,
) -> BatchResult:
    """Return the executed notebook, its CSV file (empty if there is none), and why it stopped.

    :class:`BatchJob` explains the arguments.
    """
    if digest != source_digest():
        return b"", b"", "the worker has other wfmor code; install the same version everywhere"
    with tempfile.TemporaryDirectory(prefix="wfmor-") as name:
        folder = Path(name)
        model_file = folder / "model.npz"
        model_file.write_bytes(model)
        has_travelled = isinstance(case, Parcel)
        current_folder = None
        if isinstance(case, Parcel):
            case, current_folder = case.unpack(folder / "case")
        parameters = {
            "case": case,
            "model": str(model_file),
            "output": name,
            "points": points,
            "baseline": baseline,
        }
        problem = _execute(folder / "run.ipynb", parameters, current_folder)
        notebook = _read_matching(folder, "*.ipynb")
        rows = _read_matching(folder, "*.csv")
        if has_travelled and not rows:
            problem += f" ({WHAT_TRAVELS})"
        return notebook, rows, problem
