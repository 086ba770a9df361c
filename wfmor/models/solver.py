"""Running the compiled full model: its inputs and memory, its progress, and why it may stop."""

import numpy as np
from tqdm import tqdm

from wfmor.checks import FloatArray, SolveError
from wfmor.models.end_states import decay_matrix, ends_at_rest, field_ranges, growth_at_ends
from wfmor.models.solver_kernels import SMALLEST_STEP, Clock, Outputs, advance
from wfmor.models.stencils import CENTRAL, POINTS, REACH
from wfmor.models.step_kernels import FullEquations, Gusts, StepArrays
from wfmor.models.system import Coefficients, System
from wfmor.models.tableau import STAGES
from wfmor.models.terms import Ends, Parameters
from wfmor.models.tracking_kernels import FrontLog, TrackerState, empty_log
from wfmor.models.wind import Wind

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


def _gusts(system: System, parameters: Parameters, dx: float, wind: Wind | None) -> Gusts:
    if wind is None or wind.is_steady:
        return Gusts(np.zeros((0, 0, POINTS)), np.zeros(0), np.zeros(0), np.zeros(0))
    stronger = parameters | {"wind": parameters["wind"] + 1}
    _, at_first = _derivative_terms(system, system.coefficients(parameters), dx)
    _, at_stronger = _derivative_terms(system, system.coefficients(stronger), dx)
    speeds = wind.velocity[:, 0] - parameters["wind"]
    return Gusts(at_stronger - at_first, np.array(wind.t), speeds, wind.corners)


def _base(z: FloatArray, growth: FloatArray) -> FloatArray:
    """Choose the end of each field from which differences are taken, and which so stays exact.

    Round-off must not disturb an unstable end, nor a tail that decays to zero.
    """
    if growth.any():
        return z[:, 0 if growth[0] > growth[1] else -1].copy()
    return np.where(np.abs(z[:, 0]) < np.abs(z[:, -1]), z[:, 0], z[:, -1])


def full_equations(
    system: System,
    parameters: Parameters,
    z: FloatArray,
    dx: float,
    ends: Ends,
    wind: Wind | None = None,
) -> FullEquations:
    """Write out the equations as the kernels take them, for a run that starts from ``z``."""
    coefficients = system.coefficients(parameters)
    diffusion, stencils = _derivative_terms(system, coefficients, dx)
    is_held = bool(np.isfinite(ends.walls).any())
    skip_resting = not is_held and ends_at_rest(system, parameters, z, ends.periodic)
    growth = np.zeros(2) if skip_resting else growth_at_ends(system, parameters, z)
    return FullEquations(
        address=system.compiled.address,
        mu=coefficients.mu,
        diffusion=diffusion,
        decay=decay_matrix(system, coefficients),
        stencils=stencils,
        yields=system.pointwise_matrix(coefficients, derivative=0),
        fluxes=system.pointwise_matrix(coefficients, derivative=1) / dx,
        walls=ends.walls,
        base=_base(z, growth),
        periodic=ends.periodic,
        skip_resting=skip_resting,
        gusts=_gusts(system, parameters, dx, wind),
    )


def step_arrays(z: FloatArray, n_functions: int, walls: FloatArray) -> StepArrays:
    """Allocate the memory of the steps from ``z``."""
    n_fields, n = z.shape
    at_walls = np.where(np.isnan(walls), z[:, [0, -1]], walls)
    return StepArrays(
        rates=np.empty((n_fields, 2 * STAGES, n)),
        stage=np.empty((n_fields, n)),
        f=np.zeros((n_functions, n)),
        ghosts=np.empty((n_fields, 2 * REACH)),
        ghost_f=np.empty((n_functions, 2 * REACH)),
        error=np.empty(n),
        cholesky=np.empty((n_fields, REACH + 1)),
        padded=np.empty(PADDED_PER_CELL * n + PADDED_SPARE),  # only what is used takes memory
        scale=field_ranges(np.hstack([z, at_walls])),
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
        state = work.stage[:, failed_cells[0]]
        if np.isfinite(state).all():
            x = (clock.low + failed_cells[0]) * dx
            cause = system.explain_reaction(state, parameters)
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
    wind: Wind | None = None,
    progress: bool = False,
) -> tuple[Outputs, FrontLog]:
    """Solve from ``initial`` (n_fields, n_x) at the time ``start``, and follow the fronts.

    A ``wind`` replaces the parameter of that name. Returns the outputs at the ``times``, and the
    log of the fronts at all steps.
    """
    z = np.array(initial, order="C")
    n_fronts = len(tracker.signs)
    equations = full_equations(system, parameters, z, dx, ends, wind)
    work = step_arrays(z, len(system.functions), ends.walls)
    outputs = empty_outputs(z, times, n_fronts, arrival=system.burns)
    duration = (times[-1] - start) or 1.0
    clock = Clock(t=float(start), step=float(FIRST_STEP * duration), n_written=0, low=0)

    logs = []
    with tqdm(total=len(times), disable=not progress, desc="full model", unit="output") as bar:
        while True:
            log = empty_log(STEPS_PER_CALL, n_fronts, len(z))
            clock, n_accepted = advance(equations, work, z, clock, tolerance, tracker, log, outputs)
            logs.append([column[:n_accepted] for column in log])
            bar.update(clock.n_written - bar.n)
            if clock.n_written == len(times):
                break
            fraction_done = (clock.t - start) / duration
            allowed = STEPS_FOR_START + clock.n_written + MAX_STEPS * fraction_done
            if len(logs) * STEPS_PER_CALL > allowed or clock.step < SMALLEST_STEP * times[-1]:
                raise _collapse(system, parameters, initial, dx, work, clock)
    columns = [np.concatenate(parts) for parts in zip(*logs, strict=True)]
    return outputs, FrontLog(*columns)
