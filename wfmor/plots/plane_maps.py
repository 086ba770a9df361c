"""Pictures of a fire on a plane."""

from typing import TypedDict, Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, Normalize
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from wfmor.checks import FloatArray
from wfmor.plane.case import PlaneCase
from wfmor.plane.trajectory import PlaneTrajectory
from wfmor.plots.style import FIRE_RED, LABELS, AxesArray, X, panel_row

#: A large map is thinned to no fewer cells than this along its longer side. A figure has fewer
#: pixels than that.
ENOUGH_CELLS = 1200
#: The perimeters divide the duration into about this many intervals.
INTERVALS = 6
#: The end gets a perimeter unless one lies within ``1 - ALMOST`` of an interval before it.
ALMOST = 0.999
#: A colour bar's length, and its gap from the map, as fractions of the panel.
BAR_LENGTH = 0.9
BAR_GAP = 0.02

#: In an overview, a map is about this many inches wide. Its height follows from its shape, …
MAP_WIDTH = 3.4
#: … within these limits, …
MAP_HEIGHTS = (1.5, 5)
#: … and its title, labels and colour bar need this many inches more.
MARGINS = 1.4


class ImageStyle(TypedDict, total=False):
    """The usual options of ``imshow``."""

    cmap: str | Colormap
    norm: Normalize
    vmin: float
    vmax: float
    alpha: float


def thinned_map(values: FloatArray) -> FloatArray:
    """Leave out rows and columns of a map that is larger than a figure can show."""
    stride = max(1, max(values.shape) // ENOUGH_CELLS)
    return values[::stride, ::stride]


def _edges(case: PlaneCase) -> tuple[float, float, float, float]:
    """The western, eastern, southern and northern edge. The point (0, 0) is a cell's middle."""
    length_x, length_y = case.length
    half = case.dx / 2
    return -half, length_x - half, -half, length_y - half


def plane_map(
    ax: Axes, run: PlaneTrajectory, values: FloatArray, label: str, **style: Unpack[ImageStyle]
) -> AxesImage:
    """Show a map (n_x, n_y) with north up, and return its image.

    With an empty ``label`` there is no colour bar. ``imshow`` gets the ``style``.
    """
    image = ax.imshow(thinned_map(values).T, origin="lower", extent=_edges(run.case), **style)
    if label:
        ax.figure.colorbar(
            image, ax=ax, label=label, location="bottom", shrink=BAR_LENGTH, pad=BAR_GAP
        )
    ax.set(xlabel=X, ylabel="y (m)")
    return image


def _round_interval(duration: float) -> float:
    """The time between perimeters: 1, 2 or 5 times a power of ten."""
    ticks = MaxNLocator(INTERVALS, steps=[1, 2, 5, 10]).tick_values(0, duration)
    return ticks[1] - ticks[0]


def arrival_map(ax: Axes, run: PlaneTrajectory, title: str = "", bar: bool = True) -> None:
    """Draw the perimeter at even times, over the fuel at the start. The burnt area is darker.

    ``bar`` says whether the fuel gets a colour bar.
    """
    fuel = run.case.initial[1]
    label = "fuel at the start" if bar else ""
    plane_map(ax, run, fuel, label, cmap="viridis", vmin=0, vmax=1, alpha=0.55)
    burnt = np.where(np.isfinite(run.arrival), 1.0, np.nan)  # NaN is transparent
    plane_map(ax, run, burnt, "", cmap="gray_r", vmin=0, vmax=1, alpha=0.18)

    interval = _round_interval(run.duration)
    times = np.arange(interval, run.duration + ALMOST * interval, interval)
    for time in np.minimum(times, run.duration):
        for outline in run.perimeter(time):
            ax.plot(outline[:, 0], outline[:, 1], color=FIRE_RED, linewidth=0.9)

    caption = f"arrival every {interval:g} s"
    ax.set_title(f"{title}, {caption}" if title else caption)


def _last_temperature(ax: Axes, run: PlaneTrajectory) -> None:
    end = run.t[-1]
    temperature = run.at(end).temperature[..., 0]
    plane_map(ax, run, temperature, LABELS["temperature"], cmap="inferno", vmin=0)
    ax.set_title(f"t = {end:g} s")


def plane_overview(run: PlaneTrajectory) -> AxesArray:
    """Draw the arrival contours over the fuel, and the last temperature if the run has kept it."""
    length_x, length_y = run.case.length
    map_height = float(np.clip(MAP_WIDTH * length_y / length_x, *MAP_HEIGHTS))
    has_fields = len(run.t) > 0
    axes = panel_row(2 if has_fields else 1, map_height + MARGINS)
    arrival_map(axes[0], run)
    if has_fields:
        _last_temperature(axes[1], run)
    return axes
