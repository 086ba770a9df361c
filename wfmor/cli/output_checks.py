"""Checking what a command is to write, before its work starts."""

from argparse import Namespace
from collections.abc import Iterable

from wfmor.files import PathLike, check_apart, check_target
from wfmor.models.wildfire import WILDFIRE

#: The options, of any command, that name a file to write. A test holds every command to this.
OUTPUT_OPTIONS = ("output", "plot", "arrival", "animation", "perimeters", "dataset", "probability")
#: A word in any other option counts as an input if a file has that name, so that no input can be
#: forgotten. Only these are left out, since people name their outputs after them.
NEVER_FILES = {"case", "recipe", "study", "variable", "band", *WILDFIRE.parameters} - {"wind"}


def _words(value: object) -> list[str]:
    """The words of one option, which may take several and may be repeated."""
    if isinstance(value, str):
        return [value]
    if isinstance(value, list):
        return [word for item in value for word in _words(item)]
    return []


def check_outputs(options: Namespace, other_inputs: Iterable[PathLike] = ()) -> None:
    """Refuse outputs that cannot be written, or that would harm an input or each other."""
    outputs = []
    inputs = list(other_inputs)
    for name, value in vars(options).items():
        if name in OUTPUT_OPTIONS:
            outputs += [word for word in _words(value) if word]
        elif name not in NEVER_FILES:
            inputs += _words(value)
    for path in outputs:
        check_target(path)
    check_apart(outputs, inputs)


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
