"""What the animation of a fire shows, on a strip and on a plane."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from wfmor.checks import FloatArray
from wfmor.models.trajectory import Trajectory
from wfmor.plane.trajectory import PlaneTrajectory
from wfmor.plots.plane_maps import plane_map, show_fuel, show_map, thinned_map, view_of
from wfmor.plots.style import FIRE_RED, LABELS, WIDTH, X, new_figure

#: The fuel's scale of colours ends here, so that unburnt fuel (1) is green and not yellow.
FUEL_SCALE = 1.35

#: On a strip, the fuel is a ribbon under the curve, between these fractions of the highest
#: temperature.
RIBBON_BOTTOM = -0.16
RIBBON_TOP = -0.02
#: Where the ribbon's caption and the clock stand, as fractions of the panel.
CAPTION_PLACE = (0.01, 0.16)
CLOCK_PLACE = (0.99, 0.88)

#: On a plane, a cell that is fewer kelvins above ambient shows its fuel and not its temperature.
GLOWING = 20
#: The map is about this many inches high. The figure's width follows from the map's shape, …
MAP_HEIGHT = 2.6
#: … with this many inches more for the labels, …
LABEL_WIDTH = 1
#: … and within these limits.
FIGURE_WIDTHS = (4, WIDTH)

#: The figure of a run without fields is so many inches wide.
ARRIVAL_WIDTH = 5.5
#: There, what has just burnt is bright, and fades to black in the duration divided by this.
FADING = 5


class Scene(NamedTuple):
    """A figure that can show each output time of a run."""

    figure: Figure
    draw: Callable[[int], None]  # makes the figure show the output with this index
    milliseconds: int  # for which each frame is shown


def strip_scene(run: Trajectory) -> Scene:
    """The temperature as a curve, above a ribbon of the fuel."""
    figure = new_figure(height=1.9)
    ax = figure.subplots()
    hottest = run.temperature.max()
    bottom = RIBBON_BOTTOM * hottest
    (curve,) = ax.plot(run.x, run.temperature[:, 0], color=FIRE_RED, label="temperature")
    ribbon = ax.imshow(
        run.fuel[None, :, 0],
        extent=(0, run.case.length, bottom, RIBBON_TOP * hottest),
        aspect="auto",
        cmap="viridis",
        vmin=0,
        vmax=FUEL_SCALE,
    )
    ax.set(xlabel=X, ylabel="temperature (K)", ylim=(bottom, hottest))
    ax.text(*CAPTION_PLACE, "unburnt fuel in green", transform=ax.transAxes, fontsize="small")
    clock = ax.text(*CLOCK_PLACE, "", transform=ax.transAxes, horizontalalignment="right")

    def draw(i: int) -> None:
        curve.set_ydata(run.temperature[:, i])
        ribbon.set_data(run.fuel[None, :, i])
        clock.set_text(f"t = {run.t[i]:.0f} s")

    return Scene(figure, draw, milliseconds=90)


def plane_scene(run: PlaneTrajectory) -> Scene:
    """A map of the fuel, with the temperature on top of it where the fire is."""
    length_x, length_y = run.case.length
    width = float(np.clip(MAP_HEIGHT * length_x / length_y + LABEL_WIDTH, *FIGURE_WIDTHS))
    figure = new_figure(height=4, width=width)
    ax = figure.subplots()

    initial_fuel = run.case.fuel
    cold = np.zeros_like(initial_fuel)
    hottest = max(float(patch.heat.max(initial=1)) for patch in run.patches)
    ground = plane_map(ax, run, initial_fuel, "", cmap="viridis", vmin=0, vmax=FUEL_SCALE)
    flames = plane_map(ax, run, cold, LABELS["temperature"], cmap="inferno", vmin=0, vmax=hottest)
    stride = len(initial_fuel) // len(thinned_map(initial_fuel))

    def draw(i: int) -> None:
        now = run.at(run.t[i])  # so that only one output is put together at a time
        temperature, fuel = now.states[:, 0, ::stride, ::stride]
        ground.set_data(fuel.T)
        flames.set_data(np.ma.masked_less(temperature.T, GLOWING))
        ax.set_title(f"t = {run.t[i]:.0f} s; unburnt fuel in green")

    return Scene(figure, draw, milliseconds=200)


def arrival_scene(run: PlaneTrajectory, times: FloatArray) -> Scene:
    """For a run without fields: the fuel, and on it what has burnt by each of the ``times``."""
    figure = new_figure(height=4, width=ARRIVAL_WIDTH)
    ax = figure.subplots()
    view = view_of(run.case, np.isfinite(run.arrival))
    arrival = run.arrival[view]
    show_fuel(ax, run.case, view, "")
    label = "time since the fire came (s)"
    oldest = run.duration / FADING
    burnt = show_map(ax, run.case, view, arrival, label, cmap="inferno_r", vmin=0, vmax=oldest)

    def draw(i: int) -> None:
        age = times[i] - thinned_map(arrival)
        burnt.set_data(np.where(age >= 0, age, np.nan).T)
        ax.set_title(f"t = {times[i]:.0f} s")

    return Scene(figure, draw, milliseconds=200)
