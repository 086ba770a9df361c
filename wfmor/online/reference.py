"""The reduced model without hyper-reduction: slow, short, and the yardstick for the tables."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.integrate import solve_ivp

from wfmor import checks
from wfmor.checks import TINY, FloatArray, SolveError
from wfmor.models.case import Case
from wfmor.models.full_model import discretize, right_hand_side
from wfmor.models.shifts import Shift
from wfmor.models.terms import Parameters, insulated_ends
from wfmor.models.tracking_kernels import track
from wfmor.online import limits
from wfmor.online.block import Block
from wfmor.online.frames import Frame, ShiftedBasis, amplitude_matrix, mode_bounds
from wfmor.online.model import ReducedModel
from wfmor.online.phases import Integration
from wfmor.online.solution import ReducedTrajectory
from wfmor.online.tables import Lattice
from wfmor.online.unknowns import History, Unknowns

#: Beyond this condition number, a mass matrix is singular to round-off.
SINGULAR = 1e14
#: Only the absolute tolerance should count, as in the compiled stepping.
RELATIVE_TOLERANCE = 1e-12
#: SciPy's RK45 evaluates the rates this many times in a step.
RATES_PER_STEP = 6


def _least_squares(J: FloatArray, target: FloatArray, t: float) -> FloatArray:
    """Minimise ‖J x - target‖ by the normal equations, with J's columns scaled to length one."""
    sizes = np.maximum(np.linalg.norm(J, axis=0), TINY)
    scaled = J / sizes
    mass = scaled.T @ scaled
    if not np.isfinite(mass).all() or np.linalg.cond(mass) > SINGULAR:
        raise SolveError(f"the mass matrix is singular at t = {t:.6g}; use fewer modes")
    return np.linalg.solve(mass, scaled.T @ target) / sizes


def minimal_residual(
    case: Case,
    frames: Sequence[Frame],
    shift: Shift,
    parameters: Parameters,
    lattice: Lattice | None = None,
) -> Callable[[float, FloatArray], FloatArray]:
    """Return ``rate(t, y)``: the ẏ that minimises ‖V(p) ȧ + W(p) D(a) ṗ - F(V(p) a)‖.

    The normal equations of this problem are (3.12) of Black et al. (2021). ``y`` is the amplitudes
    and then the paths. With a ``lattice``, V and W are evaluated at its nearest paths.
    """
    system = case.system
    cells = frames[0].modes.shape[-1]
    on_own_grid = cells != case.cells or frames[0].origin != 0
    has_open_ends = on_own_grid and shift.boundary != "periodic"
    ends = insulated_ends(len(system.fields)) if has_open_ends else system.ends
    operators = discretize(system, cells, case.dx, ends)
    basis = ShiftedBasis(frames, shift)
    tabulated_paths = lattice.paths if lattice else np.zeros(0)

    bounds = mode_bounds(frames)
    r = bounds[-1]
    is_free = np.ones(r + sum(frame.moving for frame in frames), bool)
    for frame, end in zip(frames, bounds[1:], strict=True):
        is_free[end - 1] = not frame.mean_wave

    def rate(t: float, y: FloatArray) -> FloatArray:
        a = y[:r]
        paths = y[r:]
        if lattice:
            entry = lattice.nearest(paths)
            if entry < 0:
                raise SolveError(f"a path leaves the tables at t = {t:.6g}")
            paths = tabulated_paths[entry]
        V = basis.V(paths)
        W = basis.W(paths)
        D = amplitude_matrix(frames, a)[: W.shape[1]]
        J = np.hstack([V, W @ D])
        F = right_hand_side(V @ a, system, operators, parameters, t)
        rates = np.zeros(len(y))
        rates[is_free] = _least_squares(J[:, is_free], F, t)
        return rates

    return rate


def _one_frame_per_mode(frames: Sequence[Frame]) -> tuple[Frame, ...]:
    """Give each mode a frame of its own, which is the paper's first ansatz (3.9)."""
    if any(frame.mean_wave for frame in frames):
        raise ValueError("a mean wave cannot be parted from its modes; use mean_wave=False")
    return tuple(
        Frame(mode[None], frame.reaction_modes[:0], frame.moving, frame.front, frame.origin)
        for frame in frames
        for mode in frame.modes
    )


def _one_path_per_mode(block: Block, values: FloatArray) -> FloatArray:
    """Repeat each path's entry in ``values`` (r + q,) for every mode of its frame."""
    r = block.n_unknowns - block.n_paths
    counts = [len(frame.modes) for frame in block.frames if frame.moving]
    return np.concatenate([values[:r], np.repeat(values[r:], counts)])


def solve_reference(
    model: ReducedModel, *, path_per_mode: bool = False, tables: bool = False, **parameters: float
) -> ReducedTrajectory:
    """Solve with a model's shifted modes by residual minimisation, evaluated on the whole grid.

    A phase before the switch is the model's own.

    Parameters
    ----------
    path_per_mode : use the paper's first ansatz, with one path for each mode, not each frame.
    tables : round the paths to the model's lattice, which isolates the error of the tables.
    """
    is_split = model.recipe.separation == "split"
    if path_per_mode and (tables or is_split):
        raise ValueError("path_per_mode needs frames on the case's grid, and tables=False")
    if not model.late:
        raise ValueError("a POD-DEIM model has no shifted modes; train with recipe='paper'")
    case = model.case
    if is_split and (case.system.uses_x or not model.late[0].carries_its_grid):
        raise ValueError("this frame feels the strip's x or its walls, and has no reference here")
    switch = model.switch_time
    values = case.system.resolve({**model.fixed, **parameters})
    limits.check_range(model, [values])
    times_to_switch = np.append(case.times[case.times < switch], switch)
    (up_to_switch,) = Integration(model, [values]).run(times_to_switch)

    late = []
    steps = 0
    for block, history in zip(model.late, up_to_switch.late, strict=True):
        frames = block.frames
        start = history.y[0]
        scales = block.scales
        if path_per_mode:
            frames = _one_frame_per_mode(frames)
            start = _one_path_per_mode(block, start)
            scales = _one_path_per_mode(block, scales)
        # A frame that is reduced on its own grid never moves relative to that grid.
        lattice = block.tables.lattice if tables or is_split else None
        result = solve_ivp(
            minimal_residual(case, frames, model.shift, values, lattice),
            (switch, case.duration),
            start,
            t_eval=case.times[case.times >= switch],
            rtol=RELATIVE_TOLERANCE,
            atol=model.recipe.step_tolerance * scales / np.sqrt(len(scales)),
        )
        if not result.success:
            raise SolveError(f"at {checks.describe(values)}: {result.message}")
        late.append(History(frames, np.ascontiguousarray(result.y.T)))
        steps += result.nfev // RATES_PER_STEP

    run = ReducedTrajectory(model, values, Unknowns(case.times, up_to_switch.early, late), steps)
    if path_per_mode:  # there are more paths than fronts, so those are tracked in the whole field
        run.fronts = case.positions(track(run.field_rows(0), case.tracker()))
    return run
