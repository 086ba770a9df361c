"""The compiled loop over the full model's steps. It must agree with ``solve_ivp``.

It chooses each step's size and cells, follows the fronts, and writes the outputs. Steps end on the
output times, so nothing is interpolated. The step itself is in ``step_kernels.py``.
"""

from typing import NamedTuple

import numpy as np

from wfmor._numba import copy, inner, kernel, max_distance
from wfmor.checks import FloatArray
from wfmor.models.course_kernels import count_before
from wfmor.models.diffusion_kernels import factorize, ghost_cells
from wfmor.models.step_kernels import FullEquations, Step, StepArrays, try_step
from wfmor.models.tableau import GAMMA, STAGES
from wfmor.models.tracking_kernels import FrontLog, TrackerState, follow, write_log

#: The next step aims at this fraction of the largest size that the error seems to allow …
SAFETY = 0.9
#: … and differs from the last by a factor within these limits, as is usual.
MIN_FACTOR = 0.2
MAX_FACTOR = 5.0
#: The estimated error is of fifth order in the step's size.
ERROR_EXPONENT = -1 / 5
#: Smaller errors count as this one, so that the power above is finite.
LEAST_ERROR = 1e-10
#: A step with so small an error was cut short by an output, and says nothing about the next.
CUT_SHORT = 1e-5
#: Below this fraction of the duration, steps no longer move the time.
SMALLEST_STEP = 1e-14
#: Two times are the same if they differ by less than this fraction of a step.
SAME_TIME = 1e-9
#: Two sizes share a factorisation if they differ by less than this fraction.
SAME_SIZE = 1e-13
#: Stands in for a diffusion of zero in a denominator.
NO_DIFFUSION = 1e-290

#: A cell is at rest while it differs from the strip's end by less than this fraction of the scale.
AT_REST = 1e-12
#: In one step the explicit stencils spread a change by 3 cells in each of the 8 stages.
EXPLICIT_REACH = 24
#: Arrivals are sought in stretches of this many cells, most of which have none.
STRETCH = 64
#: Each round of the fixed-point iteration for an arrival gains over a digit.
ARRIVAL_ROUNDS = 3


class Clock(NamedTuple):
    """Where the solver stands between two calls."""

    t: float
    step: float  # the size that the next step aims at
    n_written: int  # of the outputs
    low: int  # the last step's first cell
    error: float = 0.0  # of the last step, over the tolerance
    factored_size: float = 0.0  # the size of step for which the diffusion is factorised


class Outputs(NamedTuple):
    """What the solver writes at the output ``times``."""

    times: FloatArray
    states: FloatArray  # (n_fields, n_t, n)
    cells: FloatArray  # (n_fronts, n_t): where the fronts are
    halves: FloatArray  # (n,): half of the last field at the start; empty if no arrival is wanted
    arrival: FloatArray  # when it falls to that


@inner
def _steps_to_output(left: float, t: float, aim: float, h: float, corners: FloatArray) -> float:
    """Divide the time that is ``left`` into equal steps of at most ``aim``, and count them.

    If the first would pass a corner of an input, it ends there, and the count is no whole number.
    """
    count = max(np.ceil(left / aim - SAME_TIME), 1.0)
    after = count_before(corners, t + SAME_TIME * h)
    if after < len(corners) and corners[after] < t + left * (1 - SAME_TIME) / count:
        return left / (corners[after] - t)
    return count


@inner
def _active_cells(z: FloatArray, scale: FloatArray, margin: int) -> tuple[int, int]:
    """Find the cells that can change in this step, given that both ends are at rest."""
    n = z.shape[1]
    low = n
    high = 0
    for k in range(len(z)):
        field = z[k]
        limit = AT_REST * scale[k]
        first = 0
        while first < low and abs(field[first] - field[0]) <= limit:
            first += 1
        last = n - 1
        while last >= high and abs(field[last] - field[n - 1]) <= limit:
            last -= 1
        low = first
        high = last + 1
    if low >= high or low < margin or high + margin > n:
        return 0, n
    return low - margin, high + margin


@inner
def _next_size(aim: float, size: float, error: float) -> float:
    """Choose the next step's size from the ``error`` of one of this ``size``."""
    factor = SAFETY * max(error, LEAST_ERROR) ** ERROR_EXPONENT
    proposal = size * min(MAX_FACTOR, max(MIN_FACTOR, factor))
    return max(aim, proposal) if error <= CUT_SHORT else proposal


@inner
def _count_crossings(old: FloatArray, new: FloatArray, levels: FloatArray) -> int:
    count = 0
    for i in range(len(levels)):
        count += (old[i] > levels[i]) & (new[i] <= levels[i])
    return count


@inner
def _crossing(to_level: float, change: float, first_slope: float, last_slope: float) -> float:
    """Find the fraction s of a step at which a value has changed by ``to_level``.

    The value follows the cubic with the step's whole ``change``, and with these slopes in s.
    """
    s = to_level / change
    for _ in range(ARRIVAL_ROUNDS):
        bend = (1 - s) * (first_slope - change) - s * (last_slope - change)
        s = (to_level - s * (1 - s) * bend) / change
    return min(max(s, 0.0), 1.0)


@inner
def _note_arrivals(work: StepArrays, step: Step, z: FloatArray, outputs: Outputs) -> None:
    """Find the cells in which the last field falls to its half during the step, and when."""
    k = len(z) - 1
    old = z[k, step.low : step.high]
    new = work.stage[k]
    halves = outputs.halves[step.low : step.high]
    if _count_crossings(old, new, halves) == 0:
        return
    for first in range(0, len(halves), STRETCH):
        last = min(first + STRETCH, len(halves))
        if _count_crossings(old[first:], new[first:], halves[first:last]) == 0:
            continue
        for i in range(first, last):
            if old[i] > halves[i] >= new[i]:
                first_slope = step.size * work.rates[k, 0, i]
                last_slope = step.size * work.rates[k, STAGES - 1, i]
                s = _crossing(halves[i] - old[i], new[i] - old[i], first_slope, last_slope)
                outputs.arrival[step.low + i] = step.start + step.size * s


@inner
def _accept(base: FloatArray, work: StepArrays, step: Step, z: FloatArray) -> None:
    """Make the step's result the state."""
    for k in range(len(z)):
        new = work.stage[k, : step.high - step.low]
        copy(new, z[k, step.low : step.high])
        work.scale[k] = max(work.scale[k], max_distance(new, base[k]))


@inner
def _write_output(z: FloatArray, cells: FloatArray, outputs: Outputs, index: int) -> None:
    for k in range(len(z)):
        copy(z[k], outputs.states[k, index])
    for j, cell in enumerate(cells):
        outputs.cells[j, index] = cell


@kernel
def _advance(
    equations: FullEquations,
    work: StepArrays,
    z: FloatArray,
    clock: Clock,
    tolerance: float,
    tracker: TrackerState,
    log: FrontLog,
    outputs: Outputs,
) -> tuple[tuple[float, float, int, int, float, float], int]:
    t, h, n_written, low, error, factored_size = clock
    n = z.shape[1]
    diffusion = equations.strongest_diffusion
    longest = n * n / (GAMMA * diffusion + NO_DIFFUSION)  # keeps the ghost cells below 37 n
    n_accepted = 0
    for _ in range(len(log.t)):
        if n_written == len(outputs.times) or h < SMALLEST_STEP * outputs.times[-1]:
            break
        left = outputs.times[n_written] - t
        n_steps = _steps_to_output(left, t, min(h, longest), h, equations.course.corners)
        size = left / n_steps
        if size > 0:  # or else the first output is the initial state
            if abs(size - factored_size) > SAME_SIZE * size:
                factored_size = size
                for k in range(len(z)):
                    factorize(GAMMA * size * equations.diffusion[k], work.cholesky[k])
            n_ghosts = ghost_cells(GAMMA * size * diffusion)
            low = 0
            high = n
            if equations.skip_resting:
                low, high = _active_cells(z, work.scale, n_ghosts + EXPLICIT_REACH)
            wraps = equations.periodic and high - low == n
            step = Step(t, size, low, high, n_ghosts, wraps, error > 1)
            error = try_step(equations, work, step, z, tolerance)
            h = _next_size(h, size, error)
            if error > 1:
                continue
            _note_arrivals(work, step, z, outputs)
            _accept(equations.base, work, step, z)
        t = t + size if n_steps > 1 else outputs.times[n_written]
        follow(z[0], tracker)
        write_log(z, t, tracker, log, n_accepted)
        n_accepted += 1
        if n_steps == 1:
            _write_output(z, tracker.cells, outputs, n_written)
            n_written += 1
    return (t, h, n_written, low, error, factored_size), n_accepted


def advance(
    equations: FullEquations,
    work: StepArrays,
    z: FloatArray,
    clock: Clock,
    tolerance: float,
    tracker: TrackerState,
    log: FrontLog,
    outputs: Outputs,
) -> tuple[Clock, int]:
    """Try as many steps as the ``log`` has rows; return the clock, and how many were accepted."""
    numbers, n_accepted = _advance(equations, work, z, clock, tolerance, tracker, log, outputs)
    return Clock(*numbers), n_accepted
