"""The compiled time stepping of a reduced model, with error control and dense output.

It must agree with ``scipy.integrate.solve_ivp`` on ``reduced_equations.reduced_rates``.
"""

from typing import NamedTuple

import numpy as np

from wfmor._numba import allocating, copy, inlined, inner, is_finite, kernel, max_distance
from wfmor.checks import FloatArray, IndexArray
from wfmor.models.course_kernels import count_before
from wfmor.online.equation_kernels import (
    COLLAPSED,
    DIED,
    DONE,
    LEFT_TABLES,
    PAUSED,
    Member,
    PackedTables,
    RateArrays,
    add_row_product,
    rate_arrays,
    rates,
)
from wfmor.online.inverse_kernels import invert
from wfmor.online.jacobian_kernels import JacobianArrays, jacobian, jacobian_arrays
from wfmor.online.lattice_kernels import nearest_entry
from wfmor.online.schemes import (
    EXPLICIT_A,
    EXPLICIT_ERROR,
    EXPLICIT_INTERPOLANT,
    EXPLICIT_NODES,
    POWERS,
    STAGES,
    STIFF_A,
    STIFF_C,
    STIFF_GAMMA,
    STIFF_INTERPOLANT,
    STIFF_NODES,
    STIFF_TREND,
)

#: The most steps of each method, some hundred times the usual numbers.
MAX_EXPLICIT = 100_000
MAX_STIFF = 5_000
#: Each corner of an input may take so many more.
STEPS_PER_CORNER = 20
#: The rates' trend in time is a difference over this fraction of a step.
NUDGE = 1e-5
#: The first and the smallest step, as fractions of the time to cover.
FIRST_STEP = 1e-3
SMALLEST_STEP = 1e-12
#: A step is stretched by up to this factor to reach the end, so that no sliver is left.
STRETCH = 1.001
#: The next step aims at this fraction of the largest size that the error seems to allow …
SAFETY = 0.9
#: … and differs from the last by a factor within these limits, which are those of RODAS.
MIN_FACTOR = 0.2
MAX_FACTOR = 6.0
#: The squared error grows with the step to the power of 10 (explicit) or 8 (stiff).
EXPLICIT_EXPONENT = -1 / 10
STIFF_EXPONENT = -1 / 8
#: The squared error of a step that is not finite, and the least that counts.
FAILED = 1e20
LEAST_ERROR = 1e-20


class Control(NamedTuple):
    """How to integrate a block."""

    start: float
    stiff: bool
    weights: FloatArray  # one over the error that a step may make in each unknown
    least_reaction: float  # with a weaker one at all points, the fronts have died
    steps_per_call: int  # after so many, each member pauses


class Stepper(NamedTuple):
    """A step from ``y`` to ``new``."""

    y: FloatArray
    rate: FloatArray
    new: FloatArray
    new_rate: FloatArray
    error: FloatArray
    k: FloatArray  # (STAGES, n)
    jacobian: FloatArray  # transposed
    trend: FloatArray  # ∂F/∂t
    inverse: FloatArray  # of I / γh - J, transposed
    interpolant: FloatArray  # (POWERS, n): the coefficients of θ, θ², …


class Outcome(NamedTuple):
    """Where each member stands. All begin as ``PAUSED`` at the start, without a step."""

    status: IndexArray
    steps: IndexArray  # that it has tried
    reached: FloatArray  # the time
    size: FloatArray  # of the next step
    y: FloatArray  # (n_members, n)


@allocating
def _new_stepper(n: int, stiff: bool) -> Stepper:
    side = n if stiff else 0
    stepper = Stepper(
        y=np.empty(n),
        rate=np.empty(n),
        new=np.empty(n),
        new_rate=np.empty(n),
        error=np.empty(n),
        k=np.empty((STAGES, n)),
        jacobian=np.empty((side, side)),
        trend=np.empty(n),
        inverse=np.empty((side, side)),
        interpolant=np.empty((POWERS, n)),
    )
    stepper.k[:] = 0.0  # the stiff method leaves the last row unused
    stepper.trend[:] = 0.0
    return stepper


@inner
def _explicit_step(
    tables: PackedTables, member: Member, work: RateArrays, step: Stepper, t: float, h: float
) -> int:
    """Find the stages k_s = F(y + h Σ a_sj k_j). The last is the rate at the new y."""
    copy(step.rate, step.k[0])
    for s in range(1, STAGES):
        copy(step.y, step.new)
        add_row_product(h, EXPLICIT_A[s, :s], step.k, step.new)
        status = rates(tables, member, work, t + EXPLICIT_NODES[s] * h, step.new, step.k[s])
        if status != DONE:
            return status
    copy(step.k[-1], step.new_rate)
    step.error[:] = 0.0
    add_row_product(h, EXPLICIT_ERROR, step.k, step.error)
    return DONE


@inner
def _stiff_step(
    tables: PackedTables, member: Member, work: RateArrays, step: Stepper, t: float, h: float
) -> int:
    """Solve (I / γh - J) k_s = F(y + Σ a_sj k_j) + Σ c_sj k_j / h + d_s h ∂F/∂t.

    The last k is the error.
    """
    for j in range(len(step.y)):
        for i in range(len(step.y)):
            step.inverse[j, i] = -step.jacobian[j, i]
        step.inverse[j, j] += 1 / (STIFF_GAMMA * h)
    invert(step.inverse, work.pivoting)
    right_side = step.new_rate
    copy(step.rate, right_side)
    for s in range(len(STIFF_C)):
        add_row_product(1 / h, STIFF_C[s, :s], step.k, right_side)
        for i in range(len(right_side)):
            right_side[i] += STIFF_TREND[s] * h * step.trend[i]
        step.k[s] = 0.0
        add_row_product(1.0, right_side, step.inverse, step.k[s])
        copy(step.y, step.new)
        add_row_product(1.0, STIFF_A[s + 1, : s + 1], step.k, step.new)
        status = rates(tables, member, work, t + STIFF_NODES[s + 1] * h, step.new, step.new_rate)
        if status != DONE:
            return status
    copy(step.k[len(STIFF_C) - 1], step.error)
    return DONE


@inner
def _find_trend(
    tables: PackedTables, member: Member, work: RateArrays, step: Stepper, t: float, h: float
) -> None:
    """Find how the rates change with the time, in which a frame also carries its points along x."""
    points_move = member.uses_x and tables.carries_its_grid
    if len(member.course.t) == 0 and not points_move:
        return
    nudge = NUDGE * h
    copy(step.y, step.new)
    if points_move:
        step.new[-1] += nudge * step.rate[-1]
    rates(tables, member, work, t + nudge, step.new, step.trend)
    for i in range(len(step.trend)):
        step.trend[i] = (step.trend[i] - step.rate[i]) / nudge


@inlined
def _next_stop(corners: FloatArray, after: float, end: float) -> float:
    """The next time at which a step must end."""
    index = count_before(corners, after)
    return min(corners[index], end) if index < len(corners) else end


@inner
def _squared_error(step: Stepper, weights: FloatArray) -> float:
    """The squared error of a step over the allowed one, or ``FAILED``."""
    total = 0.0
    for i, weight in enumerate(weights):
        total += (weight * step.error[i]) ** 2
    return total if is_finite(total) and is_finite(max_distance(step.new, 0.0)) else FAILED


@inlined
def _step_factor(squared_error: float, stiff: bool, may_grow: bool) -> float:
    """By how much to change the step's size after this error."""
    exponent = STIFF_EXPONENT if stiff else EXPLICIT_EXPONENT
    factor = max(MIN_FACTOR, SAFETY * max(squared_error, LEAST_ERROR) ** exponent)
    return min(factor, MAX_FACTOR if may_grow else 1.0)


@inner
def _interpolate(
    step: Stepper, stiff: bool, t: float, h: float, times: FloatArray, out: FloatArray
) -> None:
    """Write the solution at ``times`` within the step from ``t``."""
    weights = STIFF_INTERPOLANT if stiff else EXPLICIT_INTERPOLANT
    scale = 1.0 if stiff else h  # the stiff method's stages are changes, and the other's are rates
    step.interpolant[:] = 0.0
    for power in range(POWERS):
        add_row_product(scale, weights[power], step.k, step.interpolant[power])
    for i, time in enumerate(times):
        theta = (time - t) / h
        for j in range(len(step.y)):
            change = 0.0
            for power in range(POWERS - 1, -1, -1):  # Horner's rule
                change = theta * (change + step.interpolant[power, j])
            out[i, j] = step.y[j] + change


@inner
def _run(
    tables: PackedTables,
    member: Member,
    work: RateArrays,
    room: JacobianArrays,
    step: Stepper,
    control: Control,
    n_steps: int,
    t: float,
    h: float,
    times: FloatArray,
    out: FloatArray,
) -> tuple[int, int, float, float]:
    """Go on from ``step.y``, which ``n_steps`` have brought to the time ``t``, with the size ``h``.

    Return the status, and those three numbers at the end of the ``times``, or at a pause.
    """
    end = times[-1]
    paths = step.y[len(tables.frame_of) :]
    reaction = work.f[: work.states.shape[1]]
    if nearest_entry(tables.lattice, paths) < 0:
        return LEFT_TABLES, n_steps, t, h
    status = rates(tables, member, work, t, step.y, step.rate)
    if status != DONE or end == t:
        copy(step.y, out[0])
        return status, n_steps, t, h

    n_written = 0
    while n_steps > 0 and times[n_written] <= t:  # these were written before the pause
        n_written += 1
    accepted = True
    most_steps = MAX_STIFF if control.stiff else MAX_EXPLICIT
    most_steps += STEPS_PER_CORNER * len(member.course.corners)
    smallest = SMALLEST_STEP * (end - control.start)
    for attempt in range(n_steps, most_steps):
        if accepted and attempt >= n_steps + control.steps_per_call:
            return PAUSED, attempt, t, h
        aim = h
        stop = _next_stop(member.course.corners, t + smallest, end)
        reaches_stop = t + STRETCH * h >= stop
        if reaches_stop:
            h = stop - t
        if control.stiff:
            if accepted:  # or else y is the same, and so is its Jacobian
                jacobian(tables, member, work, room, step.y, step.jacobian)
                _find_trend(tables, member, work, step, t, h)
            status = _stiff_step(tables, member, work, step, t, h)
        else:
            status = _explicit_step(tables, member, work, step, t, h)
        squared_error = _squared_error(step, control.weights) if status == DONE else FAILED
        factor = _step_factor(squared_error, control.stiff, accepted)
        accepted = squared_error <= 1
        if not accepted:
            h *= factor
            if h <= smallest:
                return (COLLAPSED if status == DONE else status), attempt, t, h
            continue

        reached = stop if reaches_stop else t + h
        first = n_written
        while n_written < len(times) and times[n_written] <= reached:
            n_written += 1
        if n_written > first:
            _interpolate(step, control.stiff, t, h, times[first:n_written], out[first:n_written])
        t = reached
        h *= factor
        if reaches_stop and factor > 1:  # a step that was cut short says little about the next
            h = max(h, aim)
        copy(step.new, step.y)
        copy(step.new_rate, step.rate)
        if max_distance(reaction, 0.0) < control.least_reaction:
            return DIED, attempt, t, h
        if nearest_entry(tables.lattice, paths) < 0:
            return LEFT_TABLES, attempt, t, h
        if t == end:
            return DONE, attempt + 1, t, h
    return COLLAPSED, most_steps, t, h


@kernel
def integrate(
    tables: PackedTables,
    member: Member,
    numbers: FloatArray,
    control: Control,
    times: FloatArray,
    out: FloatArray,
    outcome: Outcome,
) -> None:
    """Go on with each paused member, a row of ``numbers``, into ``out`` (n_members, n_t, n)."""
    n_members, n = outcome.y.shape
    n_functions = 0
    for function in member.functions:
        n_functions = max(n_functions, function + 1)
    work = rate_arrays(tables, n_functions, n - len(tables.frame_of))
    room = jacobian_arrays(work)
    step = _new_stepper(n, control.stiff)
    status, steps, reached, size, y = outcome
    for i in range(n_members):
        if status[i] != PAUSED:
            continue
        copy(numbers[i], member.course.now)
        work.sums.entry[0] = -1  # the sums are the last member's
        copy(y[i], step.y)
        h = size[i] if steps[i] else FIRST_STEP * (times[-1] - control.start)
        status[i], steps[i], reached[i], size[i] = _run(
            tables, member, work, room, step, control, steps[i], reached[i], h, times, out[i]
        )
        copy(step.y, y[i])
