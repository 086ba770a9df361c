"""Pictures of a fire on a plane."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from wfmor.checks import FloatArray
from wfmor.plane.trajectory import PlaneTrajectory
from wfmor.plots.style import LABELS, X, panels


def plane_map(ax: Any, run: PlaneTrajectory, values: FloatArray, label: str, **style: Any) -> Any:
    """Show a map (n_x, n_y) with north up. With an empty ``label`` there is no colour bar."""
    (a, b), half, every = run.case.length, run.case.dx / 2, max(1, max(values.shape) // 1200)
    extent = -half, a - half, -half, b - half
    image = ax.imshow(values[::every, ::every].T, origin="lower", extent=extent, **style)
    if label:
        ax.figure.colorbar(image, ax=ax, label=label, location="bottom", shrink=0.9, pad=0.02)
    ax.set(xlabel=X, ylabel="y (m)")
    return image


def arrival_map(ax: Any, run: PlaneTrajectory, title: str = "", bar: bool = True) -> None:
    """The perimeter at even times, over the fuel at the start. The scar is darker."""
    plane_map(
        ax,
        run,
        run.case.initial[1],
        "fuel at the start" * bar,
        cmap="viridis",
        vmin=0,
        vmax=1,
        alpha=0.55,
    )
    scar = np.where(np.isfinite(run.arrival), 1.0, np.nan)
    plane_map(ax, run, scar, "", cmap="gray_r", vmin=0, vmax=1, alpha=0.18)
    step = np.diff(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(0, run.duration))[0]
    for time in np.minimum(np.arange(step, run.duration + step * 0.999, step), run.duration):
        for line in run.perimeter(time):
            ax.plot(*line.T, color="#B2182B", lw=0.9)
    ax.set_title(f"{title}{', ' * bool(title)}arrival every {step:g} s")


def plane_overview(run: PlaneTrajectory) -> Any:
    """Arrival contours over the fuel, and the last temperature if the run has kept it."""
    (a, b), columns = run.case.length, 1 + bool(len(run.t))
    axes = np.atleast_1d(panels(columns, float(np.clip(3.4 * b / a, 1.5, 5)) + 1.4))
    arrival_map(axes[0], run)
    if len(run.t):
        last = run.at(run.t[-1]).temperature[..., 0]
        plane_map(axes[1], run, last, LABELS["temperature"], cmap="inferno", vmin=0)
        axes[1].set_title(f"t = {run.t[-1]:g} s")
    return axes
