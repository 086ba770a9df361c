"""Running the sweep notebook once, here or on a worker that shares no disk with the caller."""

import logging
import sys
import tempfile
from pathlib import Path
from typing import Any

import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from traitlets import default

from wfmor.models.terms import Parameters
from wfmor.studies.records import DATA, source_digest

logging.getLogger("papermill.translators").setLevel(logging.ERROR)  # "Black is not installed"

QUIET_KERNEL = ["--IPKernelApp.log_level=ERROR", "--InteractiveShellApp.ignore_cwd=True"]
_LAUNCH = """
import runpy, sys
sys.path.insert(0, sys.argv.pop(1))
import wfmor
del sys.path[0]
runpy.run_module("ipykernel_launcher", run_name="__main__")
"""


class ThisPython(AsyncKernelManager):
    """Starts the running interpreter with this very wfmor, whatever the current folder holds."""

    def format_kernel_cmd(self, extra_arguments: Any = None) -> list[str]:
        home = str(Path(__file__).parents[2])
        return [
            sys.executable,
            "-P",
            "-c",
            _LAUNCH,
            home,
            *super().format_kernel_cmd(extra_arguments)[3:],
        ]

    @default("kernel_spec_manager")
    def _only_the_native_kernel(self) -> KernelSpecManager:
        return KernelSpecManager(kernel_dirs=[])


def run_notebook(
    model: bytes, points: list[Parameters], baseline: bool, digest: str
) -> tuple[bytes, bytes, str]:
    """Return the executed notebook, its CSV file (empty if there is none), and why it stopped."""
    if digest != source_digest():
        return b"", b"", "the worker has other wfmor code; install the same version everywhere"
    with tempfile.TemporaryDirectory(prefix="wfmor-") as name:
        folder, problem = Path(name), ""
        (folder / "model.npz").write_bytes(model)
        given = {"model": str(folder / "model.npz"), "output": name, "points": points}
        for _ in range(2):  # kernels that start together can pick the same port
            try:
                papermill.execute_notebook(
                    DATA / "sweep_run.ipynb",
                    folder / "run.ipynb",
                    {**given, "baseline": baseline},
                    kernel_name="python3",
                    progress_bar=False,
                    kernel_manager_class=ThisPython,
                    extra_arguments=list(QUIET_KERNEL),
                )
                break
            except papermill.PapermillExecutionError as error:
                problem = f"the notebook stopped: {error.ename}: {error.evalue}"
                break
            except RuntimeError as error:
                problem = f"the kernel died: {error}"
        notebook, rows = (
            b"".join(p.read_bytes() for p in folder.glob(f"*.{e}")) for e in ("ipynb", "csv")
        )
        return notebook, rows, problem
