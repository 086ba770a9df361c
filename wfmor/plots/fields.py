"""Pictures of fields over space and time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm

from wfmor.checks import FloatArray
from wfmor.models.trajectory import Trajectory
from wfmor.models.wildfire import WILDFIRE
from wfmor.plane.trajectory import PlaneTrajectory
from wfmor.plots.plane_maps import plane_overview
from wfmor.plots.style import COLOURS, LABELS, T, X, finish, panels


def space_time(
    ax: Any,
    x: FloatArray,
    t: FloatArray,
    values: FloatArray,
    label: str,
    *,
    log_from: float | None = None,
    axes: tuple[str, str] = (X, T),
    title: str = "",
) -> None:
    """Show snapshots (n_x, n_t) with x across and t upwards; on a log scale above ``log_from``.

    With an empty ``label`` there is no colour bar, for panels that share a neighbour's.
    """
    every = [slice(None, None, max(1, len(axis) // 700)) for axis in (x, t)]
    shown = np.maximum(values[every[0], every[1]], log_from or -np.inf).T
    norm, colours = LogNorm() if log_from else None, "viridis" if "fuel" in label else "inferno"
    mesh = ax.pcolormesh(x[every[0]], t[every[1]], shown, cmap=colours, norm=norm, rasterized=True)
    if label:
        ax.figure.colorbar(mesh, ax=ax, label=label)
    ax.set(xlabel=axes[0], ylabel=axes[1], title=title)


def _names(run: Trajectory) -> tuple[str, str]:
    return (X, T) if run.case.system is WILDFIRE else ("x", "t")


def overview(run: Trajectory) -> Any:
    """A space-time picture of each field; on a plane, arrival contours over the fuel."""
    if isinstance(run, PlaneTrajectory):
        return plane_overview(run)
    fields = run.case.system.fields
    axes = np.atleast_1d(panels(len(fields)))
    for ax, name in zip(axes, fields, strict=True):
        space_time(ax, run.x, run.t, run.field(name), LABELS.get(name, name), axes=_names(run))
    return axes


def profiles(
    ax: Any, runs: Mapping[str, Trajectory], times: Sequence[float], **settings: Any
) -> None:
    """The first field of several ``runs`` at some ``times``; the first run is a solid line."""
    for i, (name, run) in enumerate(runs.items()):
        field = run.case.system.fields[0]
        style = {"color": COLOURS.get(name), "ls": "--" if i else "-", "lw": 1.4 if i else 2.6}
        ax.plot(run.x, run.at(times).field(field), **style)[0].set_label(name)
    finish(ax, _names(run)[0], LABELS.get(field, field), **settings)
