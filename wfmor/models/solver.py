"""Running the compiled full model: its inputs and memory, its progress, and why it may stop."""

import numpy as np

from wfmor.checks import FloatArray, SolveError
from wfmor.models.course_kernels import Course
from wfmor.models.courses import course_of, steady_course
from wfmor.models.end_states import decay_matrix, ends_at_rest, field_ranges, growth_at_ends
from wfmor.models.solver_kernels import SMALLEST_STEP, Clock, Outputs, advance
from wfmor.models.stencils import CENTRAL, POINTS, REACH
from wfmor.models.step_kernels import FullEquations, StepArrays
from wfmor.models.system import Coefficients, System
from wfmor.models.tableau import STAGES
from wfmor.models.terms import Ends, Parameters
from wfmor.models.tracking_kernels import FrontLog, TrackerState, empty_log
from wfmor.progress import progress_bar
from wfmor.threads import paced

#: The local error allowed in each step, as a fraction of the field's range.
TOLERANCE = 3e-6
#: A run that would need more steps than this, besides one for each output, is stopped.
MAX_STEPS = 1_000_000
#: A rough start may take this many steps, before the run is judged by its pace.
STEPS_FOR_START = 20_000
#: Between calls of the kernel, Python sees Ctrl-C and draws the progress bar.
STEPS_PER_CALL = 1000
#: The first step, as a fraction of the duration. Steps grow fivefold, so a small one costs little.
FIRST_STEP = 1e-5
#: A solution blows up if it grows by this factor.
BLOW_UP = 1e6
#: The longest step needs up to 37 ghost cells on each side for every cell, and a few more.
PADDED_PER_CELL = 75
PADDED_SPARE = 64
#: Stands in for a changing diffusion while it is zero. Its product with a step is a normal number.
LEAST_DIFFUSION = 1e-100


def _derivative_terms(
    system: System, coefficients: Coefficients, dx: float
) -> tuple[FloatArray, FloatArray]:
    """Return each field's own diffusion, and the stencils of all other linear derivatives."""
    n_fields = len(system.fields)
    diffusion = np.zeros(n_fields)
    stencils = np.zeros((n_fields, n_fields, POINTS))
    for term, value in zip(system.linear_terms, coefficients.linear, strict=True):
        target, source, order = term
        if order == 2 and target == source:
            diffusion[target] += value / dx**2
        elif order > 0:
            stencils[target, source] += value * CENTRAL[order] / dx**order
    return diffusion, stencils


def _kernel_arrays(system: System, numbers: FloatArray, dx: float) -> list[FloatArray]:
    """Turn a system's ``numbers`` into the arrays of ``FullEquations``, by a linear map."""
    coefficients = system.unpack(numbers)
    diffusion, stencils = _derivative_terms(system, coefficients, dx)
    return [
        coefficients.mu,
        diffusion,
        decay_matrix(system, coefficients),
        stencils,
        system.pointwise_matrix(coefficients, derivative=0),
        system.pointwise_matrix(coefficients, derivative=1) / dx,
        coefficients.walls.reshape(-1, 2),
    ]


def _joined(arrays: list[FloatArray]) -> FloatArray:
    return np.concatenate([array.ravel() for array in arrays])


def _kernel_course(system: System, course: Course, dx: float) -> tuple[Course, list[FloatArray]]:
    """Return the course of all ``_kernel_arrays``, and those arrays as views of its numbers."""
    arrays = _kernel_arrays(system, course.now, dx)
    now = _joined(arrays)
    parts = np.split(now, np.cumsum([array.size for array in arrays[:-1]]))
    views = [part.reshape(array.shape) for part, array in zip(parts, arrays, strict=True)]
    if not len(course.t):
        return steady_course(now), views

    units = np.eye(len(course.now))[course.columns]
    effects = np.array([_joined(_kernel_arrays(system, unit, dx)) for unit in units])
    columns = np.flatnonzero(effects.any(axis=0))
    steady_part = np.array(course.now)
    steady_part[course.columns] = 0.0
    values = course.values @ effects[:, columns]
    values += _joined(_kernel_arrays(system, steady_part, dx))[columns]
    return Course(now, columns, course.t, values, course.corners), views


def _bound_diffusion(course: Course, first: int, count: int) -> tuple[float, bool]:
    """Return the strongest diffusion, and whether any changes. They are at ``first`` and on.

    One that changes is kept above zero, since a step treats a field without diffusion otherwise.
    """
    strongest = float(course.now[first : first + count].max())
    changing = np.flatnonzero((course.columns >= first) & (course.columns < first + count))
    for j in changing:
        np.maximum(course.values[:, j], LEAST_DIFFUSION, out=course.values[:, j])
        course.now[course.columns[j]] = course.values[0, j]
        strongest = max(strongest, float(course.values[:, j].max()))
    return strongest, len(changing) > 0


def _base(z: FloatArray, growth: FloatArray) -> FloatArray:
    """Choose the end of each field from which differences are taken, and which so stays exact.

    Round-off must not disturb an unstable end, nor a tail that decays to zero.
    """
    if growth.any():
        return z[:, 0 if growth[0] > growth[1] else -1].copy()
    return np.where(np.abs(z[:, 0]) < np.abs(z[:, -1]), z[:, 0], z[:, -1])


def full_equations(
    system: System, parameters: Parameters, z: FloatArray, dx: float, ends: Ends, end: float
) -> FullEquations:
    """Write out the equations as the kernels take them, for a run from ``z`` up to the ``end``.

    The ``ends`` say which of the system's walls hold their fields.
    """
    course, arrays = _kernel_course(system, course_of(system, parameters, z, dx, end), dx)
    mu, diffusion, decay, stencils, yields, fluxes, walls = arrays
    is_insulated = np.isnan(ends.walls)
    walls[is_insulated] = np.nan
    first_wall = len(course.now) - walls.size
    is_kept = ~np.isin(course.columns, first_wall + np.flatnonzero(is_insulated))
    if not is_kept.all():
        values = np.ascontiguousarray(course.values[:, is_kept])
        course = course._replace(columns=course.columns[is_kept], values=values)
    strongest, diffusion_changes = _bound_diffusion(course, len(mu), len(diffusion))

    skip_resting = bool(is_insulated.all()) and ends_at_rest(system, parameters, z, ends.periodic)
    growth = np.zeros(2) if skip_resting else growth_at_ends(system, parameters, z, dx)
    return FullEquations(
        address=system.compiled.address,
        mu=mu,
        diffusion=diffusion,
        decay=decay,
        stencils=stencils,
        yields=yields,
        fluxes=fluxes,
        walls=walls,
        base=_base(z, growth),
        periodic=ends.periodic,
        skip_resting=skip_resting,
        course=course,
        strongest_diffusion=strongest,
        diffusion_changes=diffusion_changes,
    )


def _wall_extremes(equations: FullEquations, z: FloatArray) -> FloatArray:
    """(n_fields, 4): the lowest and the highest value of each wall, or else the state beside it."""
    course = equations.course
    found = []
    for extreme in (np.min, np.max):
        numbers = np.array(course.now)
        if len(course.t):
            numbers[course.columns] = extreme(course.values, axis=0)
        walls = numbers[-equations.walls.size :].reshape(-1, 2)
        found.append(np.where(np.isnan(walls), z[:, [0, -1]], walls))
    return np.hstack(found)


def step_arrays(equations: FullEquations, z: FloatArray, dx: float) -> StepArrays:
    """Allocate the memory of the steps from ``z``."""
    n_fields, n = z.shape
    n_functions = equations.yields.shape[1]
    stage = np.empty((n_fields + 1, n))
    stage[-1] = dx * np.arange(n)  # a step that reads this skips no cells
    ghost_cells = np.concatenate([np.arange(-REACH, 0), n + np.arange(REACH)])
    ghosts = np.empty((n_fields + 1, 2 * REACH))
    ghosts[-1] = dx * (ghost_cells % n if equations.periodic else ghost_cells)
    return StepArrays(
        rates=np.empty((n_fields, 2 * STAGES, n)),
        stage=stage,
        f=np.zeros((n_functions, n)),
        ghosts=ghosts,
        ghost_f=np.empty((n_functions, 2 * REACH)),
        error=np.empty(n),
        cholesky=np.empty((n_fields, REACH + 1)),
        padded=np.empty(PADDED_PER_CELL * n + PADDED_SPARE),  # only what is used takes memory
        scale=field_ranges(np.hstack([z, _wall_extremes(equations, z)])),
    )


def empty_outputs(z: FloatArray, times: FloatArray, n_fronts: int, arrival: bool) -> Outputs:
    """Allocate the outputs of a run from ``z``, with or without the last field's ``arrival``."""
    n_fields, n = z.shape
    halves = z[-1] / 2 if arrival else np.zeros(0)
    return Outputs(
        times=np.array(times),
        states=np.empty((n_fields, len(times), n)),
        cells=np.empty((n_fronts, len(times))),
        halves=halves,
        arrival=np.full(len(halves), np.nan),
    )


def _collapse(
    system: System,
    parameters: Parameters,
    initial: FloatArray,
    dx: float,
    work: StepArrays,
    clock: Clock,
) -> SolveError:
    """Explain why the steps came to nothing."""
    blows_up = work.scale.max() > BLOW_UP * np.abs(initial).max()
    failed_cells = np.flatnonzero(~np.isfinite(work.f).all(axis=0))
    if len(failed_cells) and not blows_up:
        state = work.stage[:-1, failed_cells[0]]
        if np.isfinite(state).all():
            x = (clock.low + failed_cells[0]) * dx
            cause = system.explain_reaction(state, parameters, x, clock.t + clock.step)
            return SolveError(f"at t = {clock.t:.6g} and x = {x:.6g}, {cause}")
    cause = "the solution blows up" if blows_up else "a term other than diffusion is too stiff"
    return SolveError(
        f"the step size collapsed to {clock.step:.1e} at t = {clock.t:.6g}: {cause}; check the "
        "parameters and the signs of the terms"
    )


def integrate(
    system: System,
    parameters: Parameters,
    initial: FloatArray,
    dx: float,
    ends: Ends,
    times: FloatArray,
    tracker: TrackerState,
    *,
    start: float = 0.0,
    tolerance: float = TOLERANCE,
    progress: bool = False,
) -> tuple[Outputs, FrontLog]:
    """Solve from ``initial`` (n_fields, n_x) at the time ``start``, and follow the fronts.

    Any of the ``parameters`` may change in time. Returns the outputs at the ``times``, and the log
    of the fronts at all steps.
    """
    z = np.array(initial, order="C")
    n_fronts = len(tracker.signs)
    equations = full_equations(system, parameters, z, dx, ends, times[-1])
    work = step_arrays(equations, z, dx)
    outputs = empty_outputs(z, times, n_fronts, arrival=system.burns)
    duration = (times[-1] - start) or 1.0
    clock = Clock(t=float(start), step=float(FIRST_STEP * duration), n_written=0, low=0)

    n_corners = len(equations.course.corners)
    n_tried = 0
    logs = []
    with progress_bar("full model", len(times), "output", progress) as bar:
        for n_steps in paced(STEPS_PER_CALL):
            n_tried += n_steps
            log = empty_log(n_steps, n_fronts, len(z))
            clock, n_accepted = advance(equations, work, z, clock, tolerance, tracker, log, outputs)
            logs.append([column[:n_accepted] for column in log])
            bar.update(clock.n_written - bar.n)
            if clock.n_written == len(times):
                break
            fraction_done = (clock.t - start) / duration
            allowed = STEPS_FOR_START + clock.n_written + n_corners + MAX_STEPS * fraction_done
            if n_tried > allowed or clock.step < SMALLEST_STEP * times[-1]:
                raise _collapse(system, parameters, initial, dx, work, clock)
    columns = [np.concatenate(parts) for parts in zip(*logs, strict=True)]
    return outputs, FrontLog(*columns)
