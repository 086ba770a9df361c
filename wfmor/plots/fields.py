"""Pictures of fields over space and time."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from wfmor.checks import FloatArray
from wfmor.models.system import System
from wfmor.models.trajectory import Trajectory
from wfmor.models.wildfire import WILDFIRE
from wfmor.plane.trajectory import PlaneTrajectory
from wfmor.plots.plane_maps import plane_overview
from wfmor.plots.style import COLOURS, LABELS, AxesArray, T, X, finish, panel_row

#: A long axis is thinned to no fewer points than this, which is about a panel's width in pixels.
ENOUGH_POINTS = 700
#: The widths of profiles in points. The first is thicker, so that it shows under the others.
THICK = 2.6
THIN = 1.4


def axis_labels(system: System) -> tuple[str, str]:
    """Return the labels of position and time. Only the fire's units are known."""
    return (X, T) if system is WILDFIRE else ("x", "t")


def _field_label(system: System, name: str) -> str:
    """Another equation's temperature need not be in kelvins above ambient."""
    return LABELS[name] if system is WILDFIRE else name


def _thinned(axis: FloatArray) -> slice:
    stride = max(1, len(axis) // ENOUGH_POINTS)
    return slice(None, None, stride)


def space_time(
    ax: Axes,
    x: FloatArray,
    t: FloatArray,
    values: FloatArray,
    label: str,
    *,
    log_from: float | None = None,
    axes: tuple[str, str] = (X, T),
    title: str = "",
) -> None:
    """Show snapshots with x across and t upwards.

    Parameters
    ----------
    values : (n_x, n_t) snapshots on the grid ``x`` at the times ``t``.
    label : of the colour bar. If it is empty there is none, for panels that share a neighbour's.
    log_from : use a logarithmic scale of colours, and raise smaller values to this one.
    axes : the labels of x and t.
    """
    some_x = _thinned(x)
    some_t = _thinned(t)
    shown = values[some_x, some_t].T
    norm = None
    if log_from:
        shown = np.maximum(shown, log_from)
        norm = LogNorm()
    colours = "viridis" if "fuel" in label else "inferno"
    mesh = ax.pcolormesh(x[some_x], t[some_t], shown, cmap=colours, norm=norm, rasterized=True)
    if label:
        ax.figure.colorbar(mesh, ax=ax, label=label)
    ax.set(xlabel=axes[0], ylabel=axes[1], title=title)


def _strip_overview(run: Trajectory) -> AxesArray:
    system = run.case.system
    axes = panel_row(len(system.fields))
    for ax, name in zip(axes, system.fields, strict=True):
        label = _field_label(run.case.system, name)
        space_time(ax, run.x, run.t, run.field(name), label, axes=axis_labels(system))
    return axes


def overview(run: Trajectory) -> AxesArray:
    """Draw a run in a new figure, and return the array of its axes.

    On a strip, there is a space-time picture of each field. On a plane, there are the arrival
    contours over the fuel, and the last temperature if the run has kept it.

    Examples
    --------
    >>> import wfmor
    >>> from wfmor import plots
    >>> run = wfmor.ignition(cells=900, length=300, duration=400).solve()
    >>> axes = plots.overview(run)
    >>> len(axes), axes[0].get_xlabel(), axes[0].get_ylabel()
    (2, 'x (m)', 't (s)')
    >>> plots.save(axes, "fire.png")
    """
    if isinstance(run, PlaneTrajectory):
        return plane_overview(run)
    return _strip_overview(run)


def profiles(
    ax: Axes,
    runs: Mapping[str, Trajectory],
    times: Sequence[float] | FloatArray,
    *,
    title: str = "",
    **settings: object,
) -> None:
    """Draw the first field of several named ``runs`` at some ``times``.

    The first run is a thick solid line, and the others are dashed. ``ax.set`` gets the
    ``settings``, such as ``ylim``.
    """
    for i, (name, run) in enumerate(runs.items()):
        field = run.case.system.fields[0]
        lines = ax.plot(
            run.x,
            run.at(times).field(field),
            color=COLOURS.get(name),
            linestyle="-" if i == 0 else "--",
            linewidth=THICK if i == 0 else THIN,
        )
        lines[0].set_label(name)  # there is a line for each time, but the legend needs only one
    x_label, _ = axis_labels(run.case.system)
    finish(ax, x_label, _field_label(run.case.system, field), title, **settings)
