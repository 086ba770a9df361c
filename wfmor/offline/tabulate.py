"""Step 8 of the method: projecting the equations, and tabulating them over the paths.

The ansatz z = V(p) a turns the full model ż = F(z) into V ȧ + W D(a) ṗ = F(V a). These are N
equations for r + q unknowns. Black et al. (2021) minimise their residual, which means multiplying
them by Vᵀ and by D(a)ᵀWᵀ, and gives their reduced model (3.12).

Every product with V(p) or W(p) takes the whole grid. So all of them are computed here, beforehand,
for the paths p on a lattice (their section 4.1). ``online/reduced_equations.py`` looks them up.

The sizes are: n cells, N = n_fields * n entries of the state, q paths, m points of DEIM, and r
modes, of which the first r_moving move. There are n_free test functions for the amplitudes, and w
for the paths. The paper has n_free = r and w = r_moving.
"""

from collections.abc import Callable
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from wfmor import checks
from wfmor.checks import FloatArray, IndexArray, SolveError
from wfmor.models.full_model import Operators, Rim, nonzero_rows
from wfmor.offline.deim import PointChoice, interpolation, qdeim_points
from wfmor.online.frames import ShiftedBasis
from wfmor.online.tables import Lattice, Tables
from wfmor.progress import progress_over
from wfmor.threads import blas_threads

#: Modes of length one are dependent if their Gram matrix has an eigenvalue below this.
DEPENDENT = 1e-13


class Tests(NamedTuple):
    """The test functions, whose transposes multiply the equations.

    Parameters
    ----------
    for_amplitudes : (N, n_free), one for each of the first n_free modes. Its product with those
        modes must be symmetric. Any later amplitude stays fixed, as that of a mean wave does.
    for_paths : (N, w).
    weighted_by : (w,) numbers of modes. Path ρ is tested with the sum over j of
        ``D(a)[weighted_by[j], ρ] * for_paths[:, j]``. The tables call this ``test_modes``.
    ridge : is added to the diagonal of the mass matrix. Only ``window.py`` needs one.
    """

    for_amplitudes: FloatArray
    for_paths: FloatArray
    weighted_by: IndexArray
    ridge: float = 0.0


class Entry(NamedTuple):
    """The projected equations at one position of the paths.

    Yᵀ stands for R testsᵀ, with the R of :func:`elimination`. So ``linear``, ``reaction`` and
    ``drift`` are R times the matrices of the paper's (3.12) and (4.6).
    """

    linear: list[FloatArray]  # Yᵀ A_ν V, (r + w, r) for each linear term
    constant: list[FloatArray]  # Yᵀ b, (r + w,) for each of the walls' vectors
    reaction: list[FloatArray]  # Yᵀ C_k U (𝕊ᵀU)⁻¹, (r + w, m) for each pointwise term
    drift: FloatArray  # Yᵀ W, (r + w, r_moving), which multiplies the frames' motion D(a) ṗ
    samples: FloatArray  # (n_fields * m, r), the rows of V at the points: Ṽ in (4.6)
    points: IndexArray  # (m,)
    weighted_by: IndexArray  # as in Tests
    has_rim: bool = False  # whether the last points are those of the walls


def minimal_residual_tests(V: FloatArray, W: FloatArray) -> Tests:
    """Return the paper's test functions: V for the amplitudes, and W for the paths."""
    return Tests(for_amplitudes=V, for_paths=W, weighted_by=np.arange(W.shape[1]))


#: Takes V and W, and returns the test functions. ``mean_wave.py`` and ``adjoint.py`` have others.
TestChoice = Callable[[FloatArray, FloatArray], Tests]


def inverse_mass(mass: FloatArray) -> FloatArray:
    """Invert the mass matrix M₁ = VᵀV (r, r) of (3.12), unless the modes are dependent."""
    lengths = np.sqrt(np.abs(np.diag(mass)))
    if lengths.min() == 0 or la.eigvalsh(mass / np.outer(lengths, lengths))[0] < DEPENDENT:
        raise SolveError(
            "the mass matrix is singular: the shifted modes are linearly dependent, or have left "
            "the strip; use fewer modes"
        )
    return la.cho_solve(la.cho_factor(mass), np.eye(len(mass)))


def elimination(tested_V: FloatArray, n_free: int) -> FloatArray:
    """Return the row operations R that leave ȧ alone in its equations, and out of the paths'.

    In the tested equations, ȧ is multiplied by ``tested_V`` = testsᵀV. In (3.12), that is VᵀV on
    top of WᵀV. One step of block Gaussian elimination solves for ȧ in advance::

        R = [    (VᵀV)⁻¹      0 ]        R [ VᵀV ] = [ I ]
            [ -WᵀV (VᵀV)⁻¹    I ]          [ WᵀV ]   [ 0 ]

    ``tested_V`` is (n_free + w, r), and R is (r + w, n_free + w). A fixed amplitude has no rate to
    solve for. So its column of ``tested_V`` is left out, and its row of R is zero.
    """
    r = tested_V.shape[1]
    w = len(tested_V) - n_free
    inverse = inverse_mass(tested_V[:n_free, :n_free])
    coupling = tested_V[n_free:, :n_free]  # WᵀV
    R = np.zeros((r + w, n_free + w))
    R[:n_free, :n_free] = inverse
    R[r:, :n_free] = -coupling @ inverse
    R[r:, n_free:] = np.eye(w)
    return R


def tested(tests: FloatArray, operator: sp.csr_array, modes: FloatArray) -> FloatArray:
    """Return ``tests.T @ operator @ modes``. Only one field's rows of an operator are not zero."""
    rows = nonzero_rows(operator)
    return tests[rows].T @ (operator @ modes)[rows]


def project_at(
    paths: FloatArray,
    basis: ShiftedBasis,
    operators: Operators,
    choose_points: PointChoice,
    choose_tests: TestChoice,
) -> Entry:
    """Project the equations onto the modes at one position (q,) of the paths: (3.12) and (4.6)."""
    V = basis.V(paths)
    W = basis.W(paths)
    U = basis.U(paths)
    for_amplitudes, for_paths, weighted_by, ridge = choose_tests(V, W)
    tests = np.hstack([for_amplitudes, for_paths])
    n_free = for_amplitudes.shape[1]
    tested_V = tests.T @ V
    tested_V[:n_free, :n_free] += ridge * np.eye(n_free)
    R = elimination(tested_V, n_free)
    points, inverse = interpolation(U, choose_points)  # the inverse of 𝕊ᵀU
    V_by_field = V.reshape(-1, len(U), V.shape[1])  # (n_fields, n, r)
    entry = Entry(
        linear=[R @ tested(tests, A, V) for A in operators.A],
        constant=[R @ (tests.T @ b) for b in operators.b],
        reaction=[R @ tested(tests, C, U) @ inverse for C in operators.C],
        drift=R @ (tests.T @ W),
        samples=V_by_field[:, points].reshape(-1, V.shape[1]),
        points=points,
        weighted_by=weighted_by,
    )
    return _with_rim(entry, operators.rim, R, tests, V_by_field) if operators.rim else entry


def _with_rim(entry: Entry, rim: Rim, R: FloatArray, tests: FloatArray, V: FloatArray) -> Entry:
    """Add the points at which a flux feels the walls. ``V`` is (n_fields, n, r)."""
    n_fields, _, r = V.shape
    inside = entry.samples.reshape(n_fields, -1, r)
    at_rim = [R @ (C.T @ tests).T for C in rim.C]
    return entry._replace(
        reaction=[np.hstack(parts) for parts in zip(entry.reaction, at_rim, strict=True)],
        samples=np.concatenate([inside, rim.states(V)], axis=1).reshape(-1, r),
        points=np.concatenate([entry.points, rim.cells]),
        has_rim=True,
    )


def dual_basis(V: FloatArray) -> FloatArray:
    """Return Y_a = V (VᵀV)⁻¹ itself (N, r). Its transpose gives a first state's amplitudes."""
    return V @ inverse_mass(V.T @ V)


def _empty_tables(lattice: Lattice, like: Entry) -> Tables:
    """Allocate the tables for entries of these shapes, unless they would be too large."""
    n_entries = int(lattice.index.max()) + 1
    n_samples, r = like.samples.shape
    width = len(like.drift)
    m = len(like.points)
    rows = r * (len(like.linear) + 1) + m * len(like.reaction)
    size = n_entries * (rows * width + r * n_samples)
    checks.check_size(
        f"{n_entries} table entries", size, "use a larger table_spacing or fewer modes"
    )
    return Tables(
        lattice=lattice,
        linear=np.zeros((n_entries, len(like.linear), r, width)),
        constant=np.zeros((n_entries, len(like.constant), width)),
        reaction=np.zeros((n_entries, len(like.reaction), m, width)),
        drift=np.zeros((n_entries, r, width)),
        samples=np.zeros((n_entries, r, n_samples)),
        points=np.zeros((n_entries, m), np.intp),
        test_modes=like.weighted_by,
        has_rim=like.has_rim,
    )


def _store(entry: Entry, tables: Tables, i: int) -> None:
    """Write an entry into place ``i`` of the tables, which keep each matrix transposed."""
    assert tables.constant is not None
    for nu, matrix in enumerate(entry.linear):
        tables.linear[i, nu] = matrix.T
    for nu, vector in enumerate(entry.constant):
        tables.constant[i, nu] = vector
    for k, matrix in enumerate(entry.reaction):
        tables.reaction[i, k] = matrix.T
    n_moving = entry.drift.shape[1]
    tables.drift[i, :n_moving] = entry.drift.T  # the modes that rest keep zeros
    tables.samples[i] = entry.samples.T
    tables.points[i] = entry.points


def fill_tables(
    lattice: Lattice, entry_at: Callable[[FloatArray], Entry], progress: bool | None
) -> Tables:
    """Store ``entry_at(paths)`` for the paths of every entry of the ``lattice``."""
    all_paths = lattice.paths
    has_many = len(all_paths) > 1
    bar = progress_over(all_paths, "tables", "entry", progress if has_many else False)
    with blas_threads(1) if has_many else nullcontext():  # small products gain no speed
        for i, paths in enumerate(bar):
            entry = entry_at(paths)
            if i == 0:
                tables = _empty_tables(lattice, like=entry)
            _store(entry, tables, i)
    return tables


def tabulate(
    basis: ShiftedBasis,
    operators: Operators,
    lattice: Lattice,
    choose_points: PointChoice = qdeim_points,
    choose_tests: TestChoice = minimal_residual_tests,
    progress: bool | None = False,
) -> Tables:
    """Call :func:`project_at` for the paths of every entry of the ``lattice``."""

    def entry_at(paths: FloatArray) -> Entry:
        return project_at(paths, basis, operators, choose_points, choose_tests)

    return fill_tables(lattice, entry_at, progress)
