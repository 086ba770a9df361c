"""Step 9 of the method: the reduced equations, evaluated from the tables.

The unknowns y are the r amplitudes a and the q paths p. Put the ansatz z = V(p) a into the full
model ż = F(z). By the chain rule, ż = V ȧ + W D(a) ṗ. The tables hold these terms multiplied
by Yᵀ, where Y = [Y_a  Y_p] are the test functions after the elimination in ``offline/tabulate.py``.
That makes Y_aᵀV ȧ = ȧ and Y_pᵀV ȧ = 0, and leaves::

    ȧ + Y_aᵀ W D(a) ṗ       = Y_aᵀ F(V a)            r equations for the amplitudes
    D(a)ᵀ Y_pᵀ W D(a) ṗ     = D(a)ᵀ Y_pᵀ F(V a)      q equations for the paths

This is the reduced model (3.12) of Black et al. (2021), with ȧ eliminated from its second row. So
the second line gives ṗ, and then the first gives ȧ. Shifted DEIM, (4.4) to (4.6), takes the
nonlinearity in F from m points. Nothing here has the size of the grid.

Y_a has r columns and Y_p has w, so the D(a)ᵀ on the left takes only the w rows ``test_modes`` of
D(a). The tables hold each matrix transposed, so Yᵀ A V a is written ``a @ table``.

``ReducedModel.solve`` integrates the same rates, in the compiled ``equation_kernels.py``.
"""

import numpy as np

from wfmor.checks import FloatArray, SolveError
from wfmor.models.case import Case
from wfmor.models.full_model import GHOSTS, add_walls
from wfmor.models.system import System
from wfmor.models.terms import Parameters
from wfmor.online.block import Block
from wfmor.online.frames import amplitude_matrix
from wfmor.online.tables import Tables


def projected_right_hand_side(
    a: FloatArray,
    tables: Tables,
    entry: int,
    system: System,
    parameters: Parameters,
    x: FloatArray | None = None,
    t: float = 0.0,
) -> FloatArray:
    """Return Yᵀ F(V a), of shape (r + w,), from one table ``entry``, whose points are at x."""
    coefficients = system.coefficients(parameters, t)

    # The linear terms: Σ_ν q_ν Yᵀ (A_ν V a + b_ν).
    projected = coefficients.linear @ (a @ tables.linear[entry])
    if tables.constant is not None:  # models in the first file format have none
        projected += coefficients.constant @ tables.constant[entry]

    # The pointwise terms: Σ_k c_k Yᵀ C_k U (𝕊ᵀU)⁻¹ f_k(𝕊ᵀV a).
    state_at_points = (a @ tables.samples[entry]).reshape(len(system.fields), -1)
    if tables.has_rim:
        add_walls(state_at_points, coefficients.walls)
    f = system.sources(state_at_points, parameters, x, t)  # (n_functions, m)
    if tables.has_rim:  # a reaction need not be defined in a ghost cell
        f[:, -GHOSTS:] = np.nan_to_num(f[:, -GHOSTS:], posinf=0, neginf=0)
    for k, term in enumerate(system.pointwise_terms):  # terms may share a function
        projected_f = f[term.function] @ tables.reaction[entry, k]
        projected += coefficients.pointwise[k] * projected_f
    return projected


def reduced_rates(
    y: FloatArray, block: Block, case: Case, parameters: Parameters, t: float = 0.0
) -> FloatArray:
    """Return ẏ = (ȧ, ṗ) at the unknowns ``y`` = (a, p), both of shape (r + q,): equation (3.12)."""
    frames = block.frames
    tables = block.tables
    r = sum(len(frame.modes) for frame in frames)
    a = y[:r]
    paths = y[r:]
    entry = tables.lattice.nearest(paths)
    if entry < 0:
        raise SolveError(f"the paths {paths} are outside the tables")

    x = case.dx * tables.points[entry]
    if block.carries_its_grid:
        x = case.on_strip(x + frames[0].origin + paths[0])
    projected = projected_right_hand_side(a, tables, entry, case.system, parameters, x, t)
    D = amplitude_matrix(frames, a)  # (r, q)
    drift = tables.drift[entry].T @ D  # (r + w, q): Yᵀ W D(a)

    weights = D[tables.test_modes].T  # (q, w): the D(a)ᵀ that sums w rows into q equations
    path_mass = weights @ drift[r:]  # (q, q); singular if a frame's amplitudes vanish
    path_rates = np.linalg.solve(path_mass, weights @ projected[r:])
    amplitude_rates = projected[:r] - drift[:r] @ path_rates
    return np.concatenate([amplitude_rates, path_rates])
