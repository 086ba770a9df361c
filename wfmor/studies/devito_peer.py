"""The fire on a plane in Devito. It is a script, since Devito wants an environment of its own.

Usage: ``python devito_peer.py IN.npz OUT.npz``. That environment need not have wfmor, so this
imports nothing of it, and has its own timing loop in place of ``baseline.timed``.

``IN.npz`` holds:

- ``heat`` and ``fuel``, the initial state on cells of the side ``dx``;
- ``physics`` (β, diffusivity, heating, heat loss, fuel rate) and the ``wind`` along x and y;
- the size of a ``step``, the number of ``steps``, and the ``kind`` of float, such as ``"float32"``;
- how many ``repeats`` to time.

``OUT.npz`` gets the final ``heat``, and the median ``seconds`` of the repeats.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from devito import Eq, Grid, TimeFunction
    from sympy import Expr

#: The order of the temperature's differences, which is that of wfmor's.
SPACE_ORDER = 6
#: The first three slopes of RK4 each lead to the next stage, over this fraction of the step.
STAGE_FRACTIONS = (0.5, 0.5, 1.0)
#: β/T is capped at this, which keeps T = 0 out of the divisor. exp(-50) is about 2e-22.
LARGEST_EXPONENT = 50

Given = Mapping[str, np.ndarray]


def _grid(given: Given, kind: str) -> Grid:
    from devito import Grid

    n_x, n_y = given["heat"].shape
    extent = (given["dx"] * (n_x - 1), given["dx"] * (n_y - 1))
    return Grid((n_x, n_y), extent, dtype=np.dtype(kind).type)


def _stages(name: str, grid: Grid, space_order: int) -> list[TimeFunction]:
    """One field at the four stages of RK4. The first is the state itself."""
    from devito import TimeFunction

    return [
        TimeFunction(name=f"{name}{stage}", grid=grid, space_order=space_order, time_order=0)
        for stage in range(4)
    ]


def _slopes(given: Given, heat: TimeFunction, fuel: TimeFunction) -> tuple[Expr, Expr]:
    """The right-hand sides of the temperature and of the fuel."""
    from devito import Max, exp

    beta, diffusivity, heating, heat_loss, fuel_rate = given["physics"]
    wind_x, wind_y = given["wind"]
    burning = fuel * exp(-beta / Max(heat, beta / LARGEST_EXPONENT))
    advection = 0
    if wind_x:
        advection += wind_x * heat.dxc
    if wind_y:
        advection += wind_y * heat.dyc
    heat_slope = diffusivity * heat.laplace + heating * (burning - heat_loss * heat) - advection
    return heat_slope, -fuel_rate * burning


def _update(z: list[TimeFunction], stage: int, slope: Expr, step: float) -> Eq:
    """From the ``slope`` at one stage of a field ``z``, set its next stage or finish the step."""
    from devito import Eq

    if stage < len(STAGE_FRACTIONS):
        return Eq(z[stage + 1], z[0] + STAGE_FRACTIONS[stage] * step * slope)
    # The first three slopes are not stored, but each stage's distance from z[0] tells one.
    earlier = ((z[1] - z[0]) + 2 * (z[2] - z[0]) + (z[3] - z[0])) / 3
    change = 1 / 6 * step * slope + earlier
    return Eq(z[0], z[0] + change)


def solve(given: Given, step: float, kind: str, steps: int) -> tuple[np.ndarray, float]:
    """Take ``steps`` steps of RK4; return the temperature and the median seconds of the repeats."""
    from devito import Operator

    grid = _grid(given, kind)
    heats = _stages("T", grid, SPACE_ORDER)
    fuels = _stages("S", grid, space_order=0)
    updates = []
    for stage in range(4):
        heat_slope, fuel_slope = _slopes(given, heats[stage], fuels[stage])
        updates.append(_update(heats, stage, heat_slope, step))
        updates.append(_update(fuels, stage, fuel_slope, step))
    operator = Operator(updates)
    operator.apply(time_M=0)  # compiles it

    seconds = []
    for _ in range(int(given["repeats"])):
        heats[0].data[0] = given["heat"]
        fuels[0].data[0] = given["fuel"]
        start = time.perf_counter()
        operator.apply(time_M=steps - 1)
        seconds.append(time.perf_counter() - start)
    return np.array(heats[0].data[0], float), float(np.median(seconds))


def main(source: str, target: str) -> None:
    """Solve the problem in the file ``source``, and write the result to ``target``."""
    with np.load(source) as given:
        heat, seconds = solve(given, float(given["step"]), str(given["kind"]), int(given["steps"]))
    np.savez(target, heat=heat, seconds=seconds)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2])
