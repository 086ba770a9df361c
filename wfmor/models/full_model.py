"""Step 2 of the method: the full model, and one of its time steps.

Finite differences on n cells turn a system into ordinary differential equations for the state z,
which holds one field after another and so has N = n_fields * n entries. They are (3.2) of Black et
al. (2021), with the affine sum (3.3) and the nonlinearity (5.3)::

    ż = Σ_ν q_ν(μ) (A_ν z + b_ν) + Σ_k c_k(μ) C_k f_k(z, μ)

Only the numbers q_ν and c_k and the pointwise functions f_k depend on the parameters μ. So the
matrices can be projected once, for all μ. For the fire, the three A_ν are ∂²/∂x², ∂/∂x and the
identity on T. Its one function f goes into T with c = α, and into S with c = -γ_S. The paper has
no b_ν: they are zero unless a wall holds a field at a value. Beyond the paper, f may also depend on
x and t, and μ may change in time.

``Case.solve`` repeats the step below, with error control, in the compiled ``step_kernels.py``.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from wfmor.checks import FloatArray, IndexArray
from wfmor.models.stencils import CENTRAL, REACH, derivative_between_walls, derivative_matrix
from wfmor.models.system import System
from wfmor.models.tableau import ERROR, EXPLICIT, GAMMA, IMPLICIT, STAGES, WEIGHTS
from wfmor.models.terms import Ends, Parameters

#: The ghost cells of both ends together.
GHOSTS = 2 * REACH


class Rim(NamedTuple):
    """The points that correct a flux at the walls: three cells at each end, and their ghosts.

    C_k mirrors a flux in a wall. The true flux is that of the ghost cells' own states and x.
    """

    cells: IndexArray  # (12,): the six mirrored cells, and then their ghosts beyond the ends
    mirrored: IndexArray  # (12,): the cell of the grid that each takes its state from
    signs: FloatArray  # (n_fields, 12): a ghost is twice a held wall's value less that state
    C: list[sp.csr_array]  # (N, 12) for each pointwise term

    def states(self, z: FloatArray) -> FloatArray:
        """Sample ``z`` (n_fields, n, ...) at the points, without the walls' values."""
        return np.einsum("ki,ki...->ki...", self.signs, z[:, self.mirrored])


class Operators(NamedTuple):
    """The parts of the full model that do not depend on the parameters."""

    A: list[sp.csr_array]  # (N, N) for each linear term
    b: list[FloatArray]  # (N,) for each linear term, and the same again for each wall's parameter
    C: list[sp.csr_array]  # (N, n) for each pointwise term: it puts f, or ∂f/∂x, into one field
    x: FloatArray  # (n,)
    rim: Rim | None


def add_walls(states: FloatArray, walls: FloatArray) -> None:
    """Add twice the ``walls`` (2 n_fields,) to the last six ``states``, which are ghost cells."""
    states[:, -GHOSTS:] += 2 * walls.reshape(-1, 2).repeat(REACH, axis=1)


def _stencil(
    cells: int, dx: float, derivative: int, periodic: bool, walls: FloatArray
) -> tuple[sp.csr_array, FloatArray]:
    """Return the matrix (n, n) of one field's ``derivative``, and the vector that its walls add.

    The derivative 0 is the identity. The ``walls`` (2,) are the values at which the field is held
    at the two ends, or NaN where it is insulated.
    """
    if periodic:
        return derivative_matrix(cells, dx, derivative, "periodic"), np.zeros(cells)
    return derivative_between_walls(cells, dx, derivative, walls)


def _rim(system: System, cells: int, dx: float, walls: FloatArray) -> Rim:
    """Build the correction of the fluxes: the ghosts' weights, times f there less its mirror's."""
    depths = np.arange(REACH)
    mirrored = np.concatenate([depths, cells - 1 - depths])
    ghosts = np.concatenate([-1 - depths, cells + depths])
    offsets = ghosts - np.arange(cells)[:, None]
    weights = np.where(np.abs(offsets) <= REACH, CENTRAL[1].take(REACH + offsets, mode="clip"), 0)
    slope = sp.csr_array(np.hstack([-weights, weights]) / dx)

    unit = np.eye(len(system.fields))
    terms = system.pointwise_terms
    C = [sp.kron(term.derivative * unit[:, [term.target]], slope, format="csr") for term in terms]
    ghost_signs = np.where(np.isnan(walls), 1.0, -1.0).repeat(REACH, axis=1)
    signs = np.hstack([np.ones_like(ghost_signs), ghost_signs])
    return Rim(np.concatenate([mirrored, ghosts]), np.tile(mirrored, 2), signs, C)


def discretize(system: System, cells: int, dx: float, ends: Ends) -> Operators:
    """Build the matrices of (3.3) and (5.3), with sixth-order central differences.

    A linear term adds a derivative of the field ``source`` to the equation of the field ``target``.
    """
    unit = np.eye(len(system.fields))  # row k picks out field k
    A = []
    b = []
    for target, source, derivative in system.linear_terms:
        stencil, from_walls = _stencil(cells, dx, derivative, ends.periodic, ends.walls[source])
        A.append(sp.kron(np.outer(unit[target], unit[source]), stencil, format="csr"))
        b.append(np.kron(unit[target], from_walls))

    is_held = np.isfinite(ends.walls)
    for name in system.wall_parameters:  # what each adds if its value is one
        is_own = np.reshape([wall == name for wall in system.walls], (-1, 2))
        walls = np.where(is_held, is_own, np.nan)
        for target, source, derivative in system.linear_terms:
            _, from_walls = _stencil(cells, dx, derivative, ends.periodic, walls[source])
            b.append(np.kron(unit[target], from_walls))

    C = []
    f_ends = "periodic" if ends.periodic else "insulated"  # walls hold fields, and not f
    for term in system.pointwise_terms:
        stencil = derivative_matrix(cells, dx, term.derivative, f_ends)
        C.append(sp.kron(unit[:, [term.target]], stencil, format="csr"))

    has_flux = any(term.derivative for term in system.pointwise_terms)
    needs_rim = has_flux and not ends.periodic and (is_held.any() or system.uses_x)
    rim = _rim(system, cells, dx, ends.walls) if needs_rim else None
    return Operators(A, b, C, dx * np.arange(cells, dtype=np.float64), rim)


def nonzero_rows(A: sp.csr_array) -> slice:
    """The rows from the first to the last in which a matrix has an entry."""
    first = np.searchsorted(A.indptr, 0, side="right") - 1
    end = np.searchsorted(A.indptr, A.nnz)
    return slice(first, end)


def right_hand_side(
    z: FloatArray, system: System, operators: Operators, parameters: Parameters, t: float = 0.0
) -> FloatArray:
    """Return ż (N,) at the state ``z`` (N,) and the time ``t``: equation (3.2)."""
    coefficients = system.coefficients(parameters, t)
    fields = z.reshape(len(system.fields), -1)
    f = system.sources(fields, parameters, operators.x, t)  # (n_functions, n)
    rate = np.zeros(len(z))
    for q, A in zip(coefficients.linear, operators.A, strict=True):
        rate += q * (A @ z)
    for q, b in zip(coefficients.constant, operators.b, strict=True):
        rate += q * b
    for c, C, term in zip(coefficients.pointwise, operators.C, system.pointwise_terms, strict=True):
        rate += c * (C @ f[term.function])

    rim = operators.rim
    if rim is not None:
        states = rim.states(fields)
        add_walls(states, coefficients.walls)
        f = system.sources(states, parameters, operators.x[1] * rim.cells, t)
        for c, C, term in zip(coefficients.pointwise, rim.C, system.pointwise_terms, strict=True):
            if term.derivative:  # a reaction need not be defined in a ghost cell
                rate += c * (C @ f[term.function])
    return rate


def diffusion(
    system: System, operators: Operators, parameters: Parameters
) -> tuple[sp.csr_array, FloatArray]:
    """Return L (N, N) and g (N,), such that L z + g is each field's own diffusion."""
    size = operators.C[0].shape[0]  # each field has a C_k, even if its c_k is zero
    L = sp.csr_array((size, size))
    g = np.zeros(size)
    coefficients = system.coefficients(parameters)
    for nu, term in enumerate(system.linear_terms):
        if term.derivative == 2 and term.target == term.source:
            L += coefficients.linear[nu] * operators.A[nu]
            own = slice(nu, None, len(system.linear_terms))
            g += coefficients.constant[own] @ operators.b[own]
    return L, g


def imex_step(
    z: FloatArray, h: float, system: System, operators: Operators, parameters: Parameters
) -> tuple[FloatArray, FloatArray]:
    """Take one implicit-explicit Runge-Kutta step of size ``h`` from the state ``z`` (N,).

    Diffusion is stiff: an explicit step would have to shrink with the square of the spacing. So the
    right-hand side is split into the diffusion L z + g, which is treated implicitly, and the rest
    E(z). With the tableaus aᴱ and aᴵ of Kennedy and Carpenter (2019), stage s is::

        Z_s = z + h Σ_{j<s} (aᴱ_sj E(Z_j) + aᴵ_sj (L Z_j + g)) + γ h (L Z_s + g)

    That is a linear system for Z_s, with the same matrix I - γ h L in every stage. The first stage
    is z itself. This γ belongs to the scheme, and is not the fire's heat loss.

    Both tableaus share their weights, so the new state is z + h Σ_s WEIGHTS[s] ż(Z_s).
    It has order five. ``ERROR`` is ``WEIGHTS`` less those of an embedded solution of order four.

    Returns
    -------
    The new state (N,), and an estimate (N,) of the step's error.
    """
    L, g = diffusion(system, operators, parameters)
    factors = splu(sp.csc_array(sp.eye_array(len(z)) - GAMMA * h * L))
    explicit = np.zeros((STAGES, len(z)))  # row s is E(Z_s)
    implicit = np.zeros((STAGES, len(z)))  # row s is L Z_s + g
    stage = z
    for s in range(STAGES):
        if s > 0:  # the rows from s on are still zero, so these are the sums over j < s
            known = z + h * (EXPLICIT[s] @ explicit + IMPLICIT[s] @ implicit)
            stage = factors.solve(known + GAMMA * h * g)
        implicit[s] = L @ stage + g
        explicit[s] = right_hand_side(stage, system, operators, parameters) - implicit[s]
    rates = explicit + implicit
    return z + h * WEIGHTS @ rates, h * ERROR @ rates
