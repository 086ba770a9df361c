"""One compiled time step of the full model. It must agree with ``full_model.imex_step``.

It applies stencils in place of sparse matrices, one field at a time, and only to the cells that can
change. It also takes coefficients that change with time.
"""

from typing import NamedTuple

import numpy as np

from wfmor._numba import copy, inlined, inner, is_finite, max_distance, ordered
from wfmor._numba.callbacks import evaluate_functions
from wfmor.checks import FloatArray
from wfmor.models.course_kernels import Course, set_time
from wfmor.models.diffusion_kernels import NOTHING, SECOND, factorize, solve_in_place
from wfmor.models.stencils import CENTRAL, REACH
from wfmor.models.tableau import ERROR, EXPLICIT, GAMMA, IMPLICIT, NODES, STAGES, WEIGHTS

FIRST = CENTRAL[1].copy()
#: A field with diffusion keeps each stage's explicit and implicit rate in neighbouring rows, so
#: these are the tableaus and the weights with their columns interleaved.
PAIRED_TABLEAU = np.dstack([EXPLICIT, IMPLICIT]).reshape(STAGES, 2 * STAGES)
PAIRED_WEIGHTS = WEIGHTS.repeat(2)
PAIRED_ERROR = ERROR.repeat(2)
#: So many stages at the start have no weight in the solution or in its error.
UNWEIGHTED = 2

#: What :func:`try_step` returns if anything is not finite.
FAILED = 1e10
#: A field that starts at zero counts as this fraction of the largest one …
LEAST_SCALE = 1e-10
#: … or as this much, if all are zero.
TINY_SCALE = 1e-250
#: No error needs to be below this fraction of a field's base, which is its round-off.
ROUND_OFF = 1e-14


class FullEquations(NamedTuple):
    """A system on one grid. The arrays from ``mu`` to ``walls`` are views of ``course.now``."""

    address: int  # of the pointwise functions
    mu: FloatArray  # the parameters that they take
    diffusion: FloatArray  # (n_fields,): each field's own, over the squared spacing
    decay: FloatArray  # (target, source): the linear terms without a derivative
    stencils: FloatArray  # (target, source, 7): all other linear terms
    yields: FloatArray  # (target, function): the reactions
    fluxes: FloatArray  # the same for the functions' slopes, over the spacing
    walls: FloatArray  # (n_fields, 2): the value at which each end is held, or NaN
    base: FloatArray  # each field's value at rest; differences are taken from it, and so are exact
    periodic: bool
    skip_resting: bool  # whether cells in the state of the ends can be left out
    course: Course
    strongest_diffusion: float  # of any field, at any time
    diffusion_changes: bool


class StepArrays(NamedTuple):
    """The memory of a step. Its arrays over the cells begin at the step's first cell."""

    rates: FloatArray  # (n_fields, 2 * STAGES, n)
    stage: FloatArray  # (n_fields + 1, n), with x in the last row; after the step, the new state
    f: FloatArray  # (n_functions, n): the pointwise functions at the stage
    ghosts: FloatArray  # (n_fields + 1, 6): the same in the ghost cells, the left three first
    ghost_f: FloatArray  # (n_functions, 6)
    error: FloatArray  # (n,)
    cholesky: FloatArray  # (n_fields, 4): see ``diffusion_kernels.factorize``
    padded: FloatArray  # one row of values between ghost cells
    scale: FloatArray  # each field's largest distance from its base so far


class Step(NamedTuple):
    """One attempt at a step."""

    start: float
    size: float
    low: int  # the first cell that it updates
    high: int  # one past the last
    n_ghosts: int  # on each side, for the implicit solve
    wraps: bool  # whether those continue round the strip
    is_retry: bool  # whether the attempt before it has failed


@inlined
def _pad(
    equations: FullEquations, step: Step, k: int, values: FloatArray, width: int, out: FloatArray
) -> None:
    """Copy the ``values`` of field ``k``, less its base, into ``out`` between ghost cells.

    Those continue round the strip, or mirror it in the wall: about its value, if that is held.
    """
    n = len(values)
    base = equations.base[k]
    middle = out[width : width + n]
    for i in range(n):
        middle[i] = values[i] - base
    left_wall = equations.walls[k, 0] - base
    right_wall = equations.walls[k, 1] - base
    for depth in range(width):  # if there are more than n, the later ones read the earlier
        left = out[width + depth]
        right = out[width + n - 1 - depth]
        if step.wraps:
            out[width - 1 - depth] = right
            out[width + n + depth] = left
        else:
            out[width - 1 - depth] = 2 * left_wall - left if is_finite(left_wall) else left
            out[width + n + depth] = 2 * right_wall - right if is_finite(right_wall) else right


@inner
def _add_stencil(weights: FloatArray, factor: float, padded: FloatArray, out: FloatArray) -> None:
    """Compute ``out += factor * np.correlate(padded, weights)`` for seven weights."""
    w0, w1, w2, w3, w4, w5, w6 = weights
    for i in range(len(out)):
        far = w0 * padded[i] + w1 * padded[i + 1] + w5 * padded[i + 5] + w6 * padded[i + 6]
        out[i] += factor * (far + w2 * padded[i + 2] + w3 * padded[i + 3] + w4 * padded[i + 4])


@ordered
def _add_slope(factor: float, padded: FloatArray, out: FloatArray) -> None:
    """Add a first derivative. It comes from differences, so it is exactly zero on a plateau."""
    for i in range(len(out)):
        near = padded[i + 4] - padded[i + 2]
        middle = padded[i + 5] - padded[i + 1]
        far = padded[i + 6] - padded[i]
        out[i] += factor * (FIRST[4] * near + FIRST[5] * middle + FIRST[6] * far)


@inner
def _add_multiple(factor: float, values: FloatArray, out: FloatArray) -> None:
    """Compute ``out += factor * values``."""
    if factor != 0:
        for i in range(len(out)):
            out[i] += factor * values[i]


@inner
def _combine(
    keep: float, z: FloatArray, h: float, weights: FloatArray, rates: FloatArray, out: FloatArray
) -> None:
    """Compute ``out = keep * z + h * weights @ rates``, with four rows in each pass over it."""
    last = len(weights) - 1
    for j in range(0, len(weights), 4):
        # Past the last row, a pass reads that row again with the weight zero.
        w0 = h * weights[j]
        w1 = h * weights[j + 1] if j + 1 <= last else 0.0
        w2 = h * weights[j + 2] if j + 2 <= last else 0.0
        w3 = h * weights[j + 3] if j + 3 <= last else 0.0
        k0 = rates[j]
        k1 = rates[min(j + 1, last)]
        k2 = rates[min(j + 2, last)]
        k3 = rates[min(j + 3, last)]
        if j == 0:
            for i in range(len(out)):
                out[i] = keep * z[i] + w0 * k0[i] + w1 * k1[i] + w2 * k2[i] + w3 * k3[i]
        else:
            for i in range(len(out)):
                out[i] += w0 * k0[i] + w1 * k1[i] + w2 * k2[i] + w3 * k3[i]


@inner
def _solve_diffusion(
    equations: FullEquations, work: StepArrays, step: Step, k: int, rate: FloatArray
) -> None:
    """Replace the known part of the stage's field ``k`` by the stage itself.

    Their difference is γ h times the ``rate`` of diffusion, which is therefore written too.
    """
    stage = work.stage[k, : len(rate)]
    _pad(equations, step, k, stage, step.n_ghosts, work.padded)
    solve_in_place(work.cholesky[k], work.padded[: len(rate) + 2 * step.n_ghosts])
    solved = work.padded[step.n_ghosts :]
    base = equations.base[k]
    to_rate = 1 / (GAMMA * step.size)
    for i in range(len(stage)):
        new = base + (0.0 if abs(solved[i]) < NOTHING else solved[i])
        rate[i] = (new - stage[i]) * to_rate
        stage[i] = new


@inner
def _find_stage(
    equations: FullEquations, work: StepArrays, step: Step, z: FloatArray, s: int, k: int
) -> None:
    """Find field ``k`` of stage ``s`` from the earlier rates, and write its implicit rate."""
    n = step.high - step.low
    stage = work.stage[k, :n]
    start = z[k, step.low : step.high]
    rates = work.rates[k]
    diffusion = equations.diffusion[k]
    implicit_rate = rates[2 * s + 1, :n]
    if s == 0:
        copy(start, stage)
        if diffusion > 0:
            implicit_rate[:] = 0.0
            _pad(equations, step, k, stage, REACH, work.padded)
            _add_stencil(SECOND, diffusion, work.padded, implicit_rate)
    elif diffusion > 0:
        _combine(1.0, start, step.size, PAIRED_TABLEAU[s, : 2 * s], rates, stage)
        _solve_diffusion(equations, work, step, k, implicit_rate)
    else:
        _combine(1.0, start, step.size, EXPLICIT[s, :s], rates, stage)


@inner
def _evaluate_in_ghost_cells(equations: FullEquations, work: StepArrays, step: Step) -> None:
    """Evaluate the functions beyond the ends, where the slope of a flux needs them."""
    n = step.high - step.low
    for k, base in enumerate(equations.base):
        _pad(equations, step, k, work.stage[k, :n], REACH, work.padded)
        for i in range(REACH):
            work.ghosts[k, i] = base + work.padded[i]
            work.ghosts[k, REACH + i] = base + work.padded[REACH + n + i]
    evaluate_functions(equations.address, work.ghosts, 2 * REACH, equations.mu, work.ghost_f)


@inner
def _add_flux(work: StepArrays, function: int, factor: float, rate: FloatArray) -> None:
    """Add a multiple of the slope of one pointwise ``function`` to the ``rate``."""
    n = len(rate)
    copy(work.f[function], work.padded[REACH : REACH + n])
    for i in range(REACH):
        work.padded[i] = work.ghost_f[function, i]
        work.padded[REACH + n + i] = work.ghost_f[function, REACH + i]
    _add_slope(factor, work.padded, rate)


@inner
def _find_explicit_rate(
    equations: FullEquations, work: StepArrays, step: Step, s: int, k: int
) -> None:
    """Add up all terms of field ``k`` but its diffusion, at stage ``s``."""
    n = step.high - step.low
    row = 2 * s if equations.diffusion[k] > 0 else s
    rate = work.rates[k, row, :n]

    # Most fields have these two terms, so they share a pass.
    reaction = work.f[0]
    own = work.stage[k]
    reaction_yield = equations.yields[k, 0]
    own_decay = equations.decay[k, k]
    for i in range(n):
        rate[i] = reaction_yield * reaction[i] + own_decay * own[i]

    for function in range(len(work.f)):
        if function > 0:
            _add_multiple(equations.yields[k, function], work.f[function], rate)
        if equations.fluxes[k, function] != 0:
            _add_flux(work, function, equations.fluxes[k, function], rate)

    for source in range(len(equations.base)):
        values = work.stage[source, :n]
        if source != k:
            _add_multiple(equations.decay[k, source], values, rate)
        if max_distance(equations.stencils[k, source], 0.0) > 0:
            _pad(equations, step, source, values, REACH, work.padded)
            _add_stencil(equations.stencils[k, source], 1.0, work.padded, rate)


@inner
def _finish_field(
    equations: FullEquations, work: StepArrays, step: Step, z: FloatArray, k: int
) -> float:
    """Leave the new field ``k`` in the stage, and return its largest estimated error."""
    n = step.high - step.low
    start = z[k, step.low : step.high]
    paired = equations.diffusion[k] > 0
    first = 2 * UNWEIGHTED if paired else UNWEIGHTED
    weights = PAIRED_WEIGHTS if paired else WEIGHTS
    error_weights = PAIRED_ERROR if paired else ERROR
    rates = work.rates[k, first:]
    _combine(1.0, start, step.size, weights[first:], rates, work.stage[k, :n])
    _combine(0.0, start, step.size, error_weights[first:], rates, work.error[:n])
    return max_distance(work.error[:n], 0.0)


@inner
def _any_nonzero(matrix: FloatArray) -> bool:
    for row in matrix:  # noqa: SIM110 (numba has no generator expressions)
        if max_distance(row, 0.0) > 0:
            return True
    return False


@inner
def _all_finite(matrix: FloatArray, n: int) -> bool:
    for row in matrix:  # noqa: SIM110
        if not is_finite(max_distance(row[:n], 0.0)):
            return False
    return True


@inner
def try_step(
    equations: FullEquations, work: StepArrays, step: Step, z: FloatArray, tolerance: float
) -> float:
    """Step from ``z`` (n_fields, n) into ``work.stage``; return the error over the allowed one."""
    n = step.high - step.low
    for s in range(STAGES):
        if len(equations.course.t) > 0:
            set_time(equations.course, step.start + NODES[s] * step.size)
        for k in range(len(z)):
            if equations.diffusion_changes:
                factorize(GAMMA * step.size * equations.diffusion[k], work.cholesky[k])
            _find_stage(equations, work, step, z, s, k)
        evaluate_functions(equations.address, work.stage, n, equations.mu, work.f)
        if _any_nonzero(equations.fluxes):
            _evaluate_in_ghost_cells(equations, work, step)
        if step.is_retry and not _all_finite(work.f, n):
            return FAILED  # the stage stays as it is, so that the message can name it
        for k in range(len(z)):
            _find_explicit_rate(equations, work, step, s, k)

    least_scale = max(LEAST_SCALE * max_distance(work.scale, 0.0), TINY_SCALE)
    worst = 0.0
    for k, base in enumerate(equations.base):
        error = _finish_field(equations, work, step, z, k)
        size = max_distance(work.stage[k, :n], base)
        if not (is_finite(error) and is_finite(size)):
            return FAILED
        allowed = tolerance * max(work.scale[k], size, least_scale) + ROUND_OFF * abs(base)
        worst = max(worst, error / allowed)
    return worst
