"""Step 2 of the method: the full model, and one of its time steps.

Finite differences on n cells turn a system into ordinary differential equations for the state z,
which holds one field after another and so has N = n_fields * n entries. They are (3.2) of Black et
al. (2021), with the affine sum (3.3) and the nonlinearity (5.3)::

    ż = Σ_ν q_ν(μ) (A_ν z + b_ν) + Σ_k c_k(μ) C_k f_k(z, μ)

Only the numbers q_ν and c_k and the pointwise functions f_k depend on the parameters μ. So the
matrices can be projected once, for all μ. For the fire, the three A_ν are ∂²/∂x², ∂/∂x and the
identity on T. Its one function f goes into T with c = α, and into S with c = -γ_S. The paper has
no b_ν: they are zero unless a wall holds a field at a value.

``Case.solve`` repeats the step below, with error control, in the compiled ``step_kernels.py``.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from wfmor.checks import FloatArray
from wfmor.models.stencils import derivative_between_walls, derivative_matrix
from wfmor.models.system import System
from wfmor.models.tableau import ERROR, EXPLICIT, GAMMA, IMPLICIT, STAGES, WEIGHTS
from wfmor.models.terms import Ends, Parameters


class Operators(NamedTuple):
    """The parts of the full model that do not depend on the parameters."""

    A: list[sp.csr_array]  # (N, N) for each linear term
    b: list[FloatArray]  # (N,) for each linear term
    C: list[sp.csr_array]  # (N, n) for each pointwise term: it puts f, or ∂f/∂x, into one field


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


def discretize(system: System, cells: int, dx: float, ends: Ends) -> Operators:
    """Build the matrices of (3.3) and (5.3), with sixth-order central differences.

    A linear term adds a derivative of the field ``source`` to the equation of the field ``target``.
    """
    unit = np.eye(len(system.fields))  # row k picks out field k
    operators = Operators(A=[], b=[], C=[])
    for target, source, derivative in system.linear_terms:
        stencil, from_walls = _stencil(cells, dx, derivative, ends.periodic, ends.walls[source])
        operators.A.append(sp.kron(np.outer(unit[target], unit[source]), stencil, format="csr"))
        operators.b.append(np.kron(unit[target], from_walls))
    f_ends = "periodic" if ends.periodic else "insulated"  # walls hold fields, and not f
    for term in system.pointwise_terms:
        stencil = derivative_matrix(cells, dx, term.derivative, f_ends)
        operators.C.append(sp.kron(unit[:, [term.target]], stencil, format="csr"))
    return operators


def nonzero_rows(A: sp.csr_array) -> slice:
    """The rows from the first to the last in which a matrix has an entry."""
    first = np.searchsorted(A.indptr, 0, side="right") - 1
    end = np.searchsorted(A.indptr, A.nnz)
    return slice(first, end)


def right_hand_side(
    z: FloatArray, system: System, operators: Operators, parameters: Parameters
) -> FloatArray:
    """Return ż (N,) at the state ``z`` (N,): equation (3.2)."""
    coefficients = system.coefficients(parameters)
    f = system.sources(z.reshape(len(system.fields), -1), parameters)  # (n_functions, n)
    rate = np.zeros(len(z))
    for q, A, b in zip(coefficients.linear, operators.A, operators.b, strict=True):
        rate += q * (A @ z + b)
    for c, C, term in zip(coefficients.pointwise, operators.C, system.pointwise_terms, strict=True):
        rate += c * (C @ f[term.function])
    return rate


def diffusion(
    system: System, operators: Operators, parameters: Parameters
) -> tuple[sp.csr_array, FloatArray]:
    """Return L (N, N) and g (N,), such that L z + g is each field's own diffusion."""
    size = operators.C[0].shape[0]  # each field has a C_k, even if its c_k is zero
    L = sp.csr_array((size, size))
    g = np.zeros(size)
    q = system.coefficients(parameters).linear
    for nu, term in enumerate(system.linear_terms):
        if term.derivative == 2 and term.target == term.source:
            L += q[nu] * operators.A[nu]
            g += q[nu] * operators.b[nu]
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
