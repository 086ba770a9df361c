"""Checking what a command is to write, before its work starts."""

import os
from collections.abc import Iterable

from wfmor.files import check_target


def check_outputs(*outputs: str | None, inputs: Iterable[str | None] = ()) -> None:
    """Refuse outputs that cannot be written, or that would replace an input or each other.

    ``None`` stands for an option that was not given.
    """
    taken = {os.path.realpath(path) for path in inputs if path}
    for path in outputs:
        if not path:
            continue
        target = os.path.realpath(check_target(path))
        if target in taken:
            raise ValueError(
                f"{path} is named twice, and would be overwritten; choose another name"
            )
        taken.add(target)


def prepare_plots(path: str | None) -> None:
    """Make matplotlib draw without a display, and check that a figure can be saved at ``path``.

    matplotlib is slow to import. So the commands call this, and import ``wfmor.plots``, only if
    they are to draw.
    """
    import matplotlib

    matplotlib.use("agg")
    from wfmor import plots

    if path:
        plots.check_picture(path)
