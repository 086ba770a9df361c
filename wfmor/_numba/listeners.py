"""What happens while a kernel is compiled: a notice, a pause of the collector, an early end."""

import gc
import os
import sys

from numba.core import event

from wfmor.threads import exit_if_left_aside

MESSAGE = "wfmor is compiling its kernels. Each is compiled once, in up to half a minute."
#: All of wfmor's kernels. The listeners ignore other functions.
KERNELS: set[object] = set()


def _someone_is_watching() -> bool:
    """Whether this is a terminal or a notebook, and the notice is not switched off."""
    if os.environ.get("WFMOR_QUIET") or sys.stderr is None:
        return False
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or sys.stderr.isatty()


class CompileNotice(event.Listener):
    """Prints the message when a kernel is first missing from the cache."""

    def __init__(self) -> None:
        self.shown = False

    def on_start(self, started: event.Event) -> None:
        if self.shown or started.data["dispatcher"] not in KERNELS:
            return
        self.shown = True
        if _someone_is_watching():
            print(MESSAGE, file=sys.stderr, flush=True)

    def on_end(self, ended: event.Event) -> None:
        """Say nothing more."""


class CollectorPause(event.Listener):
    """Spares the searches for cycles among numba's many objects, which take a tenth of the time.

    numba compiles one kernel at a time, and reports the end after an error too.
    """

    def __init__(self) -> None:
        self.paused_for: object = None

    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"] in KERNELS and gc.isenabled():
            self.paused_for = started.data["dispatcher"]
            gc.disable()

    def on_end(self, ended: event.Event) -> None:
        if ended.data["dispatcher"] is self.paused_for:
            self.paused_for = None
            gc.enable()


class EarlyExit(event.Listener):
    """After Ctrl-C, the compiling goes on. But a program that ends need not wait for all of it."""

    def on_start(self, started: event.Event) -> None:
        exit_if_left_aside()

    def on_end(self, ended: event.Event) -> None:
        """The next pass will look again."""


event.register("numba:run_pass", EarlyExit())
event.register("numba:compile", CompileNotice())
event.register("numba:compile", CollectorPause())
