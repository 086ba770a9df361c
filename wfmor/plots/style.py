"""The look that all figures share, and saving them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal, TypedDict, Unpack, overload

import matplotlib.pyplot as plt
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from wfmor.files import PathLike, atomic, check_target

#: A method keeps its colour everywhere. The palette is Okabe and Ito's, for colour-blind readers.
COLOURS = {
    "full model": "#000000",
    "coarser grid": "#777777",
    "SciPy baseline": "#CC79A7",
    "POD-DEIM": "#D55E00",
    "pyMOR POD-DEIM": "#E69F00",
    "paper's recipe": "#0072B2",
    "default recipe": "#009E73",
    "tolerance 1e-3": "#56B4E9",
    "one front": "#B2182B",
}
#: The colour of the fire itself: its temperature, its perimeters and its arrival.
FIRE_RED = "#B2182B"
#: Lines that belong to no method take these colours in turn, which no method has.
OTHER_COLOURS = ["#332288", "#AA4499", "#999933", "#44AA99", "#882255"]

#: The labels of a fire's fields.
LABELS = {"temperature": "temperature above ambient (K)", "fuel": "fuel (fraction left)"}
#: The labels of a fire's position, time and Arrhenius coefficient.
X = "x (m)"
T = "t (s)"
BETA = "β (K)"

#: The width of the book's figures, and the usual height, in inches.
WIDTH = 8
HEIGHT = 3.2
#: The formats in which a figure can be saved.
FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")

#: Several axes of one figure, as ``plt.subplots`` returns them.
AxesArray = NDArray[np.object_]
Sharing = bool | Literal["none", "all", "row", "col"]


class PanelOptions(TypedDict, total=False):
    """The usual options of ``plt.subplots``."""

    sharex: Sharing
    sharey: Sharing
    width_ratios: Sequence[float]
    height_ratios: Sequence[float]
    squeeze: bool


def _use_style() -> None:
    """Make the book's style matplotlib's default from now on."""
    plt.rcParams["figure.dpi"] = 110
    plt.rcParams["figure.constrained_layout.use"] = True
    plt.rcParams["axes.prop_cycle"] = cycler(color=OTHER_COLOURS)
    plt.rcParams["axes.spines.top"] = False
    plt.rcParams["axes.spines.right"] = False
    plt.rcParams["axes.titlesize"] = "medium"
    plt.rcParams["legend.frameon"] = False
    plt.rcParams["legend.fontsize"] = "small"


def new_figure(height: float, width: float = WIDTH) -> Figure:
    """Open an empty figure in the book's style. Its size is in inches."""
    _use_style()
    return plt.figure(figsize=(width, height))


@overload
def panels(*, height: float = ...) -> Axes: ...


@overload
def panels(
    columns: int = ..., height: float = ..., rows: int = ..., **options: Unpack[PanelOptions]
) -> Axes | AxesArray: ...


def panels(
    columns: int = 1, height: float = HEIGHT, rows: int = 1, **options: Unpack[PanelOptions]
) -> Axes | AxesArray:
    """Open a figure of the book's width and style, and return its axes.

    As with ``plt.subplots``, which gets the ``options``, several axes come as an array.
    """
    _use_style()
    _, axes = plt.subplots(rows, columns, figsize=(WIDTH, height), **options)
    return axes


def panel_row(columns: int, height: float = HEIGHT) -> AxesArray:
    """Open a figure with one row of axes. They come as an array, even if there is only one."""
    return new_figure(height).subplots(1, columns, squeeze=False)[0]


def finish(ax: Axes, xlabel: str, ylabel: str, title: str = "", **settings: object) -> None:
    """Label the axes, and add a legend if anything has a name. ``ax.set`` gets the ``settings``."""
    ax.set(xlabel=xlabel, ylabel=ylabel, title=title, **settings)
    named_artists, _ = ax.get_legend_handles_labels()
    if named_artists:
        ax.legend()


def check_picture(path: PathLike) -> str:
    """Refuse a path to which no figure can be saved. Return its format, such as ``"png"``."""
    kind = check_target(path).suffix.lower().lstrip(".")
    if kind not in FORMATS:
        raise ValueError(
            f"cannot save a figure as {Path(path).name!r}; end it in .png, .pdf or .svg"
        )
    return kind


def save(axes: Axes | Sequence[Axes] | AxesArray, path: PathLike) -> None:
    """Write the figure that holds ``axes`` atomically, and close it."""
    figure = np.asarray(axes).flat[0].figure
    kind = check_picture(path)
    with atomic(path) as temporary:
        figure.savefig(temporary, format=kind)
    plt.close(figure)
