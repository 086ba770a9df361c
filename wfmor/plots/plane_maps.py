"""Pictures of a fire on a plane or a landscape."""

import math
from typing import TypedDict, Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, Normalize
from matplotlib.image import AxesImage
from matplotlib.ticker import FuncFormatter, MaxNLocator

from wfmor.checks import BoolArray, FloatArray
from wfmor.models.case import Case
from wfmor.plane.ensemble import Ensemble
from wfmor.plane.landscape import Landscape
from wfmor.plane.places import grid_of
from wfmor.plane.protocol import MapCase
from wfmor.plane.trajectory import PlaneTrajectory
from wfmor.plots.style import FIRE_RED, LABELS, AxesArray, X, panel_row
from wfmor.readers.placement import Window

#: A large map is thinned to no fewer cells than this along its longer side. A figure has fewer
#: pixels than that.
ENOUGH_CELLS = 1200
#: The perimeters divide the duration into about this many intervals.
INTERVALS = 6
#: From an hour on, the interval is one of these numbers of seconds, which a clock shows as round.
HOUR = 3600
CLOCK_STEPS = (600, 1200, 1800, HOUR, 2 * HOUR, 4 * HOUR)
#: Round numbers are these times a power of ten.
ROUND_STEPS = [1, 2, 5, 10]
#: The end gets a perimeter unless one lies within ``1 - ALMOST`` of an interval before it.
ALMOST = 0.999
#: A colour bar's gap from the map, as a fraction of the map's width. The bar is twice as wide.
BAR_GAP = 0.02
#: A landscape is shown round its fire, with a margin of this fraction of the fire's size, …
SURROUNDINGS = 0.25
#: … and of at least so many pixels.
LEAST_MARGIN = 10
#: A map's coordinates are long numbers, so its axes have at most so many intervals.
MAP_TICKS = 5

#: In an overview, a map is about this many inches wide. Its height follows from its shape, …
MAP_WIDTH = 3.4
#: … within these limits, …
MAP_HEIGHTS = (1.5, 5)
#: … and its title, labels and colour bar need this many inches more.
MARGINS = 1.4
#: The size of a figure that has only a landscape, in inches.
LANDSCAPE_HEIGHT = 5.5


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


def view_of(case: MapCase, is_burnt: BoolArray) -> Window:
    """The cells to show: all of a plane, or a square of a landscape round what has burnt."""
    n_x, n_y = case.cells
    if not isinstance(case, Landscape) or not is_burnt.any():
        return slice(0, n_x), slice(0, n_y)
    burnt = np.flatnonzero(is_burnt.any(axis=1)), np.flatnonzero(is_burnt.any(axis=0))
    size = max(np.ptp(cells) * side for cells, side in zip(burnt, case.sides, strict=True))
    parts = []
    for cells, side, count in zip(burnt, case.sides, case.cells, strict=True):
        middle = (cells[0] + cells[-1]) // 2
        half = math.ceil(size / side / 2 + max(SURROUNDINGS * size / side, LEAST_MARGIN))
        parts.append(slice(max(middle - half, 0), min(middle + half + 1, count)))
    return parts[0], parts[1]


def _label_axes(ax: Axes, case: MapCase) -> None:
    """A plane's axes are in metres, and a landscape's in kilometres or in the map's own unit."""
    if not isinstance(case, Landscape):
        ax.set(xlabel=X, ylabel="y (m)")
        return
    unit = case.placement.unit
    for axis, name, angle in ((ax.xaxis, "x", "longitude"), (ax.yaxis, "y", "latitude")):
        axis.set_major_locator(MaxNLocator(MAP_TICKS, steps=ROUND_STEPS))
        if unit == 1:
            axis.set_label_text(f"{name} (km)")
            axis.set_major_formatter(FuncFormatter(lambda metres, _: f"{metres / 1000:.10g}"))
        else:
            axis.set_label_text(f"{name} (units of {unit:.4g} m)" if unit else f"{angle} (°)")
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.10g}"))


def show_map(
    ax: Axes,
    case: MapCase,
    view: Window,
    values: FloatArray,
    label: str,
    **style: Unpack[ImageStyle],
) -> AxesImage:
    """Show the ``values`` of the cells in a ``view``, true to scale on the ground."""
    grid = grid_of(case, on_map=False).part(view)
    west, south = grid.corner
    east, north = grid.far_corner
    metres_x, metres_y = np.divide(case.sides, grid.pixel)
    image = ax.imshow(
        thinned_map(values).T,
        origin="lower",
        extent=(west, east, south, north),
        aspect=metres_y / metres_x,
        **style,
    )
    if label:
        ax.figure.colorbar(image, cax=ax.inset_axes((1 + BAR_GAP, 0, 2 * BAR_GAP, 1)), label=label)
    _label_axes(ax, case)
    return image


def plane_map(
    ax: Axes, run: PlaneTrajectory, values: FloatArray, label: str, **style: Unpack[ImageStyle]
) -> AxesImage:
    """Show a map (n_x, n_y) with north up, and return its image. Of a landscape, show the fire.

    With an empty ``label`` there is no colour bar. ``imshow`` gets the ``style``.
    """
    view = view_of(run.case, np.isfinite(run.arrival))
    return show_map(ax, run.case, view, values[view], label, **style)


def show_fuel(ax: Axes, case: MapCase, view: Window, label: str) -> None:
    """Show the fuel at the start in pale colours, as the ground for a fire. No data is white."""
    show_map(ax, case, view, case.fuel[view], label, cmap="viridis", vmin=0, vmax=1, alpha=0.55)


def _round_interval(duration: float) -> float:
    """The time between perimeters: 1, 2 or 5 times a power of ten, of seconds or else of hours."""
    if duration >= HOUR:
        steps = [step for step in CLOCK_STEPS if INTERVALS * step >= duration]
        return steps[0] if steps else HOUR * _round_interval(duration / HOUR)
    ticks = MaxNLocator(INTERVALS, steps=ROUND_STEPS).tick_values(0, duration)
    return ticks[1] - ticks[0]


def arrival_map(ax: Axes, run: PlaneTrajectory, title: str = "", bar: bool = True) -> None:
    """Draw the perimeter at even times, over the fuel at the start. The burnt area is darker.

    ``bar`` says whether the fuel gets a colour bar.
    """
    is_burnt = np.isfinite(run.arrival)
    view = view_of(run.case, is_burnt)
    show_fuel(ax, run.case, view, "fuel at the start" if bar else "")
    burnt = np.where(is_burnt[view], 1.0, np.nan)  # NaN is transparent
    show_map(ax, run.case, view, burnt, "", cmap="gray_r", vmin=0, vmax=1, alpha=0.18)

    interval = _round_interval(run.duration)
    times = np.arange(interval, run.duration + ALMOST * interval, interval)
    for time in np.minimum(times, run.duration):
        for outline in run.perimeter(time):
            ax.plot(outline[:, 0], outline[:, 1], color=FIRE_RED, linewidth=0.9)

    caption = f"arrival every {interval:g} s"
    ax.set_title(f"{title}, {caption}" if title else caption)


def probability_map(ax: Axes, ensemble: Ensemble, time: float | None = None) -> None:
    """Draw the fraction of an ensemble's members that have burnt by a time, over the fuel in grey.

    Examples
    --------
    >>> import wfmor
    >>> from wfmor import plots
    >>> ensemble = wfmor.ignition(length=(120, 100), duration=60).ensemble(beta=[545, 575])
    >>> plots.probability_map(plots.panels(), ensemble)
    """
    case = ensemble.case
    if isinstance(case, Case):
        raise ValueError("a map needs a plane; on a strip, plot probability() against x")
    chance = ensemble.probability(time)
    view = view_of(case, chance > 0)
    show_map(ax, case, view, case.fuel[view], "", cmap="gray", vmin=-1, vmax=1.1)
    burnt = np.where(chance[view] > 0, chance[view], np.nan)
    show_map(ax, case, view, burnt, "burn probability", cmap="plasma_r", vmin=0, vmax=1)
    shown = ensemble.duration if time is None else time
    ax.set_title(f"{len(ensemble.members)} members, t = {shown:g} s")


def _last_temperature(ax: Axes, run: PlaneTrajectory) -> None:
    end = run.t[-1]
    temperature = run.at(end).temperature[..., 0]
    plane_map(ax, run, temperature, LABELS["temperature"], cmap="inferno", vmin=0)
    ax.set_title(f"t = {end:g} s")


def plane_overview(run: PlaneTrajectory) -> AxesArray:
    """Draw the arrival contours over the fuel, and the last temperature if the run has kept it."""
    length_x, length_y = run.case.length
    height = float(np.clip(MAP_WIDTH * length_y / length_x, *MAP_HEIGHTS)) + MARGINS
    if isinstance(run.case, Landscape):
        height = LANDSCAPE_HEIGHT
    has_fields = len(run.t) > 0
    axes = panel_row(2 if has_fields else 1, height)
    arrival_map(axes[0], run)
    if has_fields:
        _last_temperature(axes[1], run)
    return axes
