"""Telling a person who waits that the kernels are being compiled."""

import os
import sys

from numba.core import event

MESSAGE = "wfmor is compiling its kernels. This happens once, and takes up to half a minute."


def _someone_is_watching() -> bool:
    """Whether this is a terminal or a notebook, and the notice is not switched off."""
    if os.environ.get("WFMOR_QUIET") or sys.stderr is None:
        return False
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or sys.stderr.isatty()


class CompileNotice(event.Listener):
    """Prints the message when a kernel is first missing from the cache."""

    def __init__(self) -> None:
        self.kernels: set[object] = set()
        self.shown = False

    def on_start(self, started: event.Event) -> None:
        if self.shown or started.data["dispatcher"] not in self.kernels:
            return
        self.shown = True
        if _someone_is_watching():
            print(MESSAGE, file=sys.stderr, flush=True)

    def on_end(self, ended: event.Event) -> None:
        """Say nothing more."""


NOTICE = CompileNotice()
event.register("numba:compile", NOTICE)
