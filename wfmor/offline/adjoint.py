"""An improvement: taking a front's speed from the adjoint of its travelling wave.

The adjoint ψ says how much a push at each point displaces the wave for good. It is the left null
vector of the Jacobian J of the equations, about the wave and in its frame. An error e in the wave's
shape leaves a residual J e, and ψᵀJ = 0. A speed that is found by testing the residual with ψ
therefore errs only to second order in e.
"""

from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from wfmor.checks import FloatArray
from wfmor.models.full_model import Operators
from wfmor.models.shifts import Shift
from wfmor.models.stencils import derivative_matrix
from wfmor.models.system import System
from wfmor.models.terms import Parameters
from wfmor.offline.mean_wave import mean_wave_tests
from wfmor.offline.tabulate import TestChoice, Tests, minimal_residual_tests
from wfmor.online.recipe import Recipe

#: The step of a central difference, as a fraction of the field's size.
NUDGE = 1e-6
#: The next three are rates, in units of the rate at which the wave passes a cell. Central
#: differences admit a sawtooth in a field without diffusion, and a fourth difference damps it.
SAWTOOTH_DAMPING = 0.05
#: Sponges at the ends stand in for an endless strip. They fall by a factor e in this many cells.
SPONGE_CELLS = 2
#: A trace of damping everywhere lets the singular Jacobian be factorised.
REGULARIZATION = 1e-9
#: The null vector's eigenvalue is so much the smallest that inverse iteration needs few rounds.
ROUNDS = 3


def _jacobian(
    system: System, operators: Operators, parameters: Parameters, z: FloatArray, t: float
) -> sp.csr_array:
    """(N, N): the derivative of the full model's right-hand side at ``z`` (n_fields, n)."""
    slopes = []  # for each field, ∂f/∂z of every function: (n_functions, n)
    for k, unit in enumerate(np.eye(len(z))[:, :, None]):
        h = NUDGE * (np.abs(z[k]).max() or 1.0)
        above = system.sources(z + h * unit, parameters, operators.x, t)
        below = system.sources(z - h * unit, parameters, operators.x, t)
        slopes.append((above - below) / (2 * h))

    coefficients = system.coefficients(parameters, t)
    J = sp.csr_array((z.size, z.size))
    for q, A in zip(coefficients.linear, operators.A, strict=True):
        J += q * A
    for c, C, term in zip(coefficients.pointwise, operators.C, system.pointwise_terms, strict=True):
        df_dz = sp.hstack([sp.diags_array(of_field[term.function]) for of_field in slopes])
        J += c * (C @ df_dz)
    return J


def _frame_terms(n: int, dx: float, speed: float) -> sp.csr_array:
    """(n, n): what a frame at this ``speed`` adds to each field's equation, with the damping."""
    first = derivative_matrix(n, dx, 1, "insulated")
    second = derivative_matrix(n, 1.0, 2, "insulated")
    from_left = np.exp(-np.arange(n) / SPONGE_CELLS)
    sponge = sp.diags_array(REGULARIZATION + from_left + from_left[::-1])
    damping = SAWTOOTH_DAMPING * second @ second + sponge
    return speed * first - abs(speed) / dx * damping


def adjoint_wave(
    system: System,
    operators: Operators,
    parameters: Parameters,
    t: float,
    wave: FloatArray,
    speed: float,
    shift: Shift,
) -> FloatArray:
    """Return ψ (n_fields, n) for a ``wave`` (n_fields, n) that has this ``speed`` at the time t.

    It is scaled so that its product with the wave's derivative with respect to the path is one.
    """
    n_fields, n = wave.shape
    in_frame = sp.kron(sp.eye_array(n_fields), _frame_terms(n, shift.dx, speed))
    J = _jacobian(system, operators, parameters, wave, t) + in_frame
    factors = splu(sp.csc_array(J.T))
    slope = shift.generator(wave).ravel()
    adjoint = slope
    for _ in range(ROUNDS):
        adjoint = factors.solve(adjoint)
        adjoint /= adjoint @ slope
    return adjoint.reshape(wave.shape)


def adjoint_tests(adjoint: FloatArray, V: FloatArray, W: FloatArray) -> Tests:
    """Test the path of a single frame with the ``adjoint``. Its last mode is the mean wave.

    The amplitudes' tests are made blind to a shift of the mean wave. The shape then evolves as
    under residual minimisation, and is as stable; the adjoint sets only the speed.
    """
    free = V[:, :-1]
    mean_slope = W[:, -1]
    along_slope = np.outer(mean_slope, mean_slope @ free) / (mean_slope @ mean_slope)
    mean_wave = free.shape[1]  # its amplitude is one, so this weight changes nothing
    return Tests(free - along_slope, adjoint.reshape(-1, 1), weighted_by=np.array([mean_wave]))


def choice_of_tests(recipe: Recipe, adjoint: FloatArray) -> TestChoice:
    """The test functions that a ``recipe`` asks for, for a single frame with this ``adjoint``."""
    if recipe.path_test == "adjoint":
        return partial(adjoint_tests, adjoint)
    return mean_wave_tests if recipe.mean_wave else minimal_residual_tests
