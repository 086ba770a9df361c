"""The compiled reduced equations. ``rates`` must agree with ``reduced_equations.reduced_rates``.

It differs in three ways. It adds up an entry's tables only when something changes, it skips the
blocks of zeros between the fields, and it allocates nothing.
"""

from typing import NamedTuple

import numpy as np

from wfmor._numba import allocating, copy, inlined, inner, is_finite, max_distance
from wfmor._numba.callbacks import evaluate_functions
from wfmor._numba.products import add_product
from wfmor.checks import FloatArray, IndexArray
from wfmor.models.course_kernels import Course, set_time
from wfmor.models.stencils import REACH
from wfmor.online.inverse_kernels import Pivoting, invert
from wfmor.online.lattice_kernels import PackedLattice, nearest_entry

#: How a solve, or one evaluation of the rates, has ended. A paused solve is yet to go on.
DONE, SINGULAR, COLLAPSED, LEFT_TABLES, DIED, BAD_REACTION, PAUSED = range(7)
#: With rows of size one, a smaller pivot is round-off, and the paths' equations are singular.
LEAST_PIVOT = 1e-13


class PackedTables(NamedTuple):
    """A block's ``Tables``, as kernels take them."""

    linear: FloatArray  # with each term's matrix as one row
    reaction: FloatArray  # likewise
    constant: FloatArray
    drift: FloatArray
    samples: FloatArray
    linear_blocks: IndexArray  # see :func:`_add_block_product`
    sample_blocks: IndexArray
    points: IndexArray
    has_rim: bool
    carries_its_grid: bool
    origin: float
    test_modes: IndexArray
    bounds: IndexArray  # frame ρ owns the amplitudes from bounds[ρ] up to bounds[ρ + 1]
    frame_of: IndexArray  # each amplitude's frame
    lattice: PackedLattice


class Member(NamedTuple):
    """The system on its strip. The arrays from ``mu`` to ``walls`` are views of ``course.now``."""

    address: int  # of the pointwise functions
    functions: IndexArray  # which of them each pointwise term takes
    mu: FloatArray
    linear: FloatArray  # q_ν
    pointwise: FloatArray  # c_k
    constant: FloatArray
    walls: FloatArray
    course: Course
    uses_x: bool
    dx: float
    length: float
    periodic: bool


class Sums(NamedTuple):
    """One entry's tables, added up with a member's coefficients."""

    entry: IndexArray  # (1,): which entry, or -1
    linear: FloatArray  # (r, r + w): Σ q_ν linear[ν]
    constant: FloatArray  # (r + w,): Σ q_ν constant[ν]
    reaction: FloatArray  # (n_functions * m, r + w): Σ c_k reaction[k], function after function
    flat_linear: FloatArray  # the same memory as one row
    flat_reaction: FloatArray  # the same memory, with one row for each function
    q: FloatArray  # the q_ν that are in the sums
    c: FloatArray  # and the c_k


class PathSystem(NamedTuple):
    """The q equations for the paths."""

    drift: FloatArray  # (q, r + w): Yᵀ W D(a), transposed
    inverse: FloatArray  # (q, q): their matrix, transposed, and then its inverse
    scales: FloatArray  # (q,): what that matrix's rows were multiplied by
    right_side: FloatArray  # (q,)
    rates: FloatArray  # (q,): ṗ


class RateArrays(NamedTuple):
    """What :func:`rates` writes to, and the Jacobian reads again."""

    sums: Sums
    states: FloatArray  # (n_fields + 1, m): the state at the points, and their x
    flat_states: FloatArray  # the same memory as one row
    f: FloatArray  # (n_functions * m,): each function at the points
    projected: FloatArray  # (r + w,): Yᵀ F, and then less Yᵀ W D(a) ṗ
    paths: PathSystem
    pivoting: Pivoting


@allocating
def rate_arrays(tables: PackedTables, n_functions: int, q: int) -> RateArrays:
    """Allocate everything that :func:`rates` writes to."""
    _, r, width = tables.drift.shape
    m = tables.reaction.shape[2] // width
    n_fields = tables.samples.shape[2] // max(m, 1)
    flat_linear = np.empty(r * width)
    flat_reaction = np.empty((n_functions, m * width))
    flat_states = np.empty((n_fields + 1) * m)
    sums = Sums(
        entry=np.empty(1, np.intp),
        linear=flat_linear.reshape(r, width),
        constant=np.empty(width),
        reaction=flat_reaction.reshape(n_functions * m, width),
        flat_linear=flat_linear,
        flat_reaction=flat_reaction,
        q=np.empty(tables.linear.shape[1]),
        c=np.empty(tables.reaction.shape[1]),
    )
    sums.entry[0] = -1
    paths = PathSystem(
        drift=np.empty((q, width)),
        inverse=np.empty((q, q)),
        scales=np.empty(q),
        right_side=np.empty(q),
        rates=np.empty(q),
    )
    return RateArrays(
        sums=sums,
        states=flat_states.reshape(n_fields + 1, m),
        flat_states=flat_states,
        f=np.empty(n_functions * m),
        projected=np.empty(width),
        paths=paths,
        pivoting=Pivoting(np.empty(r + q, np.intp), np.empty(r + q), np.empty(r + q)),
    )


@inlined
def add_row_product(scale: float, x: FloatArray, matrix: FloatArray, out: FloatArray) -> None:
    """Compute ``out += scale * x @ matrix[:len(x), :len(out)]``."""
    add_product(scale, x, matrix, 0, len(out), out)


@inlined
def _add_block_product(
    x: FloatArray, matrix: FloatArray, blocks: IndexArray, out: FloatArray
) -> None:
    """Compute ``out += x @ matrix``. Each block is some rows, and the columns where they count."""
    for first_row, last_row, low, high in blocks:
        add_product(1.0, x[first_row:last_row], matrix[first_row:last_row], low, high, out)


@inlined
def _update(
    wanted: FloatArray, added: FloatArray, k: int, table: FloatArray, out: FloatArray
) -> None:
    """Bring row ``k`` of a ``table`` into a sum with the weight ``wanted[k]``, not ``added[k]``."""
    if wanted[k] != added[k]:
        added[k] = wanted[k] - added[k]
        add_row_product(1.0, added[k : k + 1], table[k:], out)
        added[k] = wanted[k]


@inner
def _add_up(tables: PackedTables, member: Member, entry: int, sums: Sums) -> None:
    """Add up one entry's tables with the member's coefficients. Only what has changed is added."""
    if entry != sums.entry[0]:
        sums.entry[0] = entry
        sums.flat_linear[:] = 0.0
        add_row_product(1.0, member.linear, tables.linear[entry], sums.flat_linear)
        copy(member.linear, sums.q)
        sums.flat_reaction[:] = 0.0
        sums.c[:] = 0.0
    for nu in range(len(sums.q)):
        _update(member.linear, sums.q, nu, tables.linear[entry], sums.flat_linear)
    for k, function in enumerate(member.functions):
        _update(member.pointwise, sums.c, k, tables.reaction[entry], sums.flat_reaction[function])
    sums.constant[:] = 0.0
    add_row_product(1.0, member.constant, tables.constant[entry], sums.constant)


@inner
def _place_points(
    tables: PackedTables, member: Member, entry: int, path: float, x: FloatArray
) -> None:
    """Write where the points are. Those of a frame's own grid may have left the strip."""
    for i, cell in enumerate(tables.points[entry]):
        x[i] = cell * member.dx
        if tables.carries_its_grid:
            x[i] += tables.origin + path
            x[i] = x[i] % member.length if member.periodic else min(max(x[i], 0.0), member.length)


@inlined
def _add_walls(walls: FloatArray, states: FloatArray) -> None:
    """Do as ``full_model.add_walls``."""
    first_ghost = states.shape[1] - 2 * REACH
    for k in range(len(walls) // 2):
        for i in range(2 * REACH):
            states[k, first_ghost + i] += 2 * walls[2 * k + i // REACH]


@inlined
def evaluate_at_points(
    tables: PackedTables, member: Member, states: FloatArray, f: FloatArray
) -> None:
    """Evaluate the functions. In a ghost cell, a reaction is unused and may be undefined."""
    m = states.shape[1]
    evaluate_functions(member.address, states, m, member.mu, f)
    if tables.has_rim:
        for end in range(m, len(f) + 1, m):
            for i in range(end - 2 * REACH, end):
                f[i] = f[i] if is_finite(f[i]) else 0.0


@inlined
def solve_paths(paths: PathSystem, out: FloatArray) -> None:
    """Solve the paths' equations for their present right side, with their known inverse."""
    for rho in range(len(out)):
        total = 0.0
        for j, value in enumerate(paths.right_side):
            total += value * paths.inverse[j, rho]
        out[rho] = total * paths.scales[rho]


@inlined
def _set_up_paths(
    tables: PackedTables, entry: int, a: FloatArray, projected: FloatArray, paths: PathSystem
) -> None:
    """Form Yᵀ W D(a), and the matrix and the right side of the paths' equations."""
    r = len(a)
    q = len(paths.rates)
    paths.drift[:] = 0.0
    for rho in range(q):
        own = slice(tables.bounds[rho], tables.bounds[rho + 1])
        add_row_product(1.0, a[own], tables.drift[entry, own], paths.drift[rho])
    paths.inverse[:] = 0.0
    paths.right_side[:] = 0.0
    for w, mode in enumerate(tables.test_modes):
        equation = tables.frame_of[mode]
        paths.right_side[equation] += a[mode] * projected[r + w]
        for rho in range(q):
            paths.inverse[rho, equation] += a[mode] * paths.drift[rho, r + w]


@inlined
def _invert_paths(paths: PathSystem, pivoting: Pivoting) -> bool:
    """Invert the matrix of the paths' equations, or say that it is singular."""
    q = len(paths.rates)
    for rho in range(q):  # scale the rows, so that the pivots measure dependence and not size
        paths.scales[rho] = 1 / paths.inverse[rho, rho]
        if not is_finite(paths.scales[rho]):
            return False
        for j in range(q):
            paths.inverse[rho, j] *= paths.scales[rho]
    return q == 1 or invert(paths.inverse, pivoting) > LEAST_PIVOT


@inner
def rates(
    tables: PackedTables, member: Member, work: RateArrays, t: float, y: FloatArray, out: FloatArray
) -> int:
    """Write ẏ to ``out``, and return ``DONE`` or why that failed."""
    r = len(tables.frame_of)
    a = y[:r]
    sums = work.sums
    entry = nearest_entry(tables.lattice, y[r:])
    if entry < 0:  # a trial stage that overshoots the lattice keeps the last entry
        entry = sums.entry[0]
    if len(member.course.t) > 0:
        set_time(member.course, t)
    if entry != sums.entry[0] or len(member.course.t) > 0:
        _add_up(tables, member, entry, sums)

    work.flat_states[:] = 0.0
    _add_block_product(a, tables.samples[entry], tables.sample_blocks, work.flat_states)
    if tables.has_rim:
        _add_walls(member.walls, work.states)
    if member.uses_x:
        _place_points(tables, member, entry, y[-1], work.states[-1])
    evaluate_at_points(tables, member, work.states, work.f)
    if not is_finite(max_distance(work.f, 0.0)):
        return BAD_REACTION if is_finite(max_distance(work.flat_states, 0.0)) else COLLAPSED

    copy(sums.constant, work.projected)
    _add_block_product(a, sums.linear, tables.linear_blocks, work.projected)
    add_row_product(1.0, work.f, sums.reaction, work.projected)

    if len(y) > r:
        paths = work.paths
        _set_up_paths(tables, entry, a, work.projected, paths)
        if not _invert_paths(paths, work.pivoting):
            return SINGULAR
        solve_paths(paths, paths.rates)
        add_row_product(-1.0, paths.rates, paths.drift, work.projected)
        copy(paths.rates, out[r:])
    copy(work.projected, out[:r])
    return DONE
