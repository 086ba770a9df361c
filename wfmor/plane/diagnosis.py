"""Signs that a run on a plane cannot be trusted. Fires that merge or die are none."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from wfmor.checks import FloatArray
from wfmor.models.protocol import CaseLike
from wfmor.models.terms import Parameters
from wfmor.plane.solver import reaction_rate

if TYPE_CHECKING:
    from wfmor.plane.case import PlaneCase


def poor_grid(case: CaseLike, p: Parameters, speed: float) -> list[str]:
    """Describe cells that are wider than a front, or than diffusion can smooth against the wind."""
    problems, width = [], math.sqrt(p["diffusivity"] / reaction_rate(p))
    if case.dx > width and p["heating"] > 0 and case.initial[1].any():  # fronts err by about 1 %
        problems.append(
            f"cells of {case.dx:.3g} m are too coarse for a front that is {width:.2g} m wide; "
            "use more cells"
        )
    if speed * case.dx > 2 * p["diffusivity"]:
        problems.append(
            f"a wind of {speed:.3g} m/s is too strong for cells of {case.dx:.3g} m, which carry "
            f"{2 * p['diffusivity'] / case.dx:.2g} m/s. The model's wind is the drift of heat, far "
            "below a measured wind speed; scale it down, or use more cells"
        )
    return problems


def first_at_edge(case: PlaneCase, arrival: FloatArray, straight: bool) -> str | None:
    """Say where the fire first comes to a side. A ``straight`` front may cross the rectangle."""
    found = []
    for name, axis, end in (("west", 0, 0), ("east", 0, -1), ("south", 1, 0), ("north", 1, -1)):
        side = arrival[end] if axis == 0 else arrival[:, end]
        if np.isfinite(side).any() and (not straight or np.ptp(case.initial, axis + 1).any()):
            i, j = np.roll([end, np.nanargmin(side)], axis)
            found.append(
                (np.nanmin(side), f"the {name} edge at ({case.x[i]:.4g}, {case.y[j]:.4g})")
            )
    return "the fire reaches {1} by t = {0:.4g}".format(*min(found)) if found else None


def at_edge(case: PlaneCase, arrival: FloatArray) -> list[str]:
    """Describe a fire that reaches the edge."""
    first = first_at_edge(case, arrival, straight=True)
    fix = "and comes in again at the opposite one; use a larger area or a shorter duration"
    return [f"{first}, {fix}"] if first else []
