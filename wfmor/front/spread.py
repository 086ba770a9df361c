"""Running the fronts from the end of the ignition to the end of the fire."""

import math
from collections.abc import Callable

import numpy as np

from wfmor.checks import TINY, FloatArray
from wfmor.front.chain_kernels import END, UNUSED, Chains, State
from wfmor.front.curve_kernels import AT_EDGE, ROOM, run_curves, sample_first_fuel
from wfmor.front.ignition import Start
from wfmor.front.motion_kernels import Ground, Law, run_straight
from wfmor.front.tracing import SPACING
from wfmor.front.validity import HandOver
from wfmor.models.wind import Wind
from wfmor.threads import stop_if_abandoned

#: The time step, in burning times. The speed's diffusion along a chain is stable at that.
STEP = 0.9
#: In one step, the wind carries a point over at most this fraction of the spacing.
COURANT = 0.5
#: A strip has so few points that its steps are this many times shorter.
STRIP_REFINEMENT = 4
#: Ctrl-C is seen, and the progress shown, after so many steps.
STEPS_PER_CALL = 200
#: The arrays have at first this many times the places that a step needs.
SPARE = 4


def _even_steps(wind: Wind, start: float, end: float, longest: float) -> tuple[float, FloatArray]:
    """Return the size of the steps from ``start`` to ``end``, and the mean wind in each."""
    t = np.linspace(start, end, math.ceil((end - start) / longest) + 1)
    step = float(t[1] - t[0])
    return step, np.diff(wind.drift(t), axis=0) / step


def _empty_chains(size: int, spacing: float) -> Chains:
    return Chains(
        now=State(*np.zeros((3, size))),
        trial=State(*np.zeros((3, size))),
        rate=State(*np.zeros((3, size))),
        before=np.full(size, UNUSED),
        after=np.full(size, UNUSED),
        under=np.zeros(size, np.intp),
        fuel=np.ones(size),
        nx=np.zeros(size),
        ny=np.zeros(size),
        bend=np.zeros(size),
        used=np.zeros(1, np.intp),
        spacing=spacing,
    )


def _with_more_room(old: Chains) -> Chains:
    size = len(old.fuel)
    new = _empty_chains(2 * size, old.spacing)
    kept = zip(
        (*new.now, new.before, new.after, new.under, new.fuel),
        (*old.now, old.before, old.after, old.under, old.fuel),
        strict=True,
    )
    for target, source in kept:
        target[:size] = source
    new.used[0] = old.used[0]
    return new


def _linked(fronts: list[FloatArray], spacing: float) -> Chains:
    """Link rows of x, y and the speed. A front whose last row is its first is closed."""
    chains = _empty_chains(SPARE * ROOM * sum(map(len, fronts)), spacing)
    for rows in fronts:
        is_closed = np.array_equal(rows[0], rows[-1])
        points = rows[:-1] if is_closed else rows
        own = chains.used[0] + np.arange(len(points))
        for values, column in zip(chains.now, points.T, strict=True):
            values[own] = column
        chains.before[own] = np.roll(own, 1)
        chains.after[own] = np.roll(own, -1)
        if not is_closed:
            chains.before[own[0]] = END
            chains.after[own[-1]] = END
        chains.used[0] += len(own)
    return chains


def spread_on_plane(
    law: Law,
    ground: Ground,
    start: Start,
    wind: Wind,
    end: float,
    report: Callable[[float], object] = float,
) -> None:
    """Fill in ``ground.arrival`` up to the ``end``."""
    chains = _linked(start.fronts, SPACING * law.width)
    sample_first_fuel(law, ground, chains)
    stable = STEP * law.width**2 / law.diffusivity
    carried = COURANT * chains.spacing / max(wind.fastest, TINY)
    step, winds = _even_steps(wind, start.time, end, min(stable, carried))
    done = 0
    while done < len(winds):
        stop_if_abandoned()
        part = winds[done : done + STEPS_PER_CALL]
        taken = run_curves(law, ground, chains, start.time + done * step, step, part)
        if taken == AT_EDGE:
            raise HandOver("the fire reaches an edge")
        if taken < len(part):
            chains = _with_more_room(chains)
        done += taken
        report(start.time + done * step)


def spread_on_strip(law: Law, ground: Ground, start: Start, wind: Wind, end: float) -> None:
    """The same on a strip, where each front runs on its own until it meets a scar."""
    longest = STEP * law.width**2 / law.diffusivity / STRIP_REFINEMENT
    step, winds = _even_steps(wind, start.time, end, longest)
    if np.isfinite(ground.arrival[[0, -1]]).any():
        raise HandOver("the fire reaches an end of the strip")
    along_x = np.ascontiguousarray(winds[:, 0])
    for ((x, side, speed),) in start.fronts:
        if not run_straight(law, ground, x, side, speed, start.time, step, along_x):
            raise HandOver("the fire reaches an end of the strip")
