"""POD-DEIM of the same fire, built by pyMOR (an optional dependency).

pyMOR's state is one vector, the temperature above the fuel, and its arrays hold vectors as columns.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp
from pymor.algorithms.ei import deim
from pymor.algorithms.pod import pod
from pymor.algorithms.projection import project
from pymor.core.logger import set_log_levels
from pymor.operators.ei import EmpiricalInterpolatedOperator
from pymor.operators.interface import Operator
from pymor.operators.numpy import NumpyMatrixOperator
from pymor.vectorarrays.interface import VectorArray
from pymor.vectorarrays.numpy import NumpyVectorSpace
from scipy.integrate import solve_ivp
from scipy.linalg import block_diag

from wfmor.checks import FloatArray, IndexArray
from wfmor.models.trajectory import Trajectory
from wfmor.studies.baseline import burning, heat_matrix, unstack

#: The reaction has this many modes for each mode of a field, as in wfmor's own recipes.
REACTION_FACTOR = 2


class Reaction(Operator):
    """The reaction f on ``cells`` points, times each of the ``yields``, one above the other."""

    linear = False

    def __init__(self, cells: int, beta: float, yields: tuple[float, ...]) -> None:
        self.cells = cells
        self.beta = beta
        self.yields = yields
        self.source = NumpyVectorSpace(2 * cells)
        self.range = NumpyVectorSpace(len(yields) * cells)

    def apply(self, states: VectorArray, mu: object = None) -> VectorArray:
        """Evaluate the operator. It has none of pyMOR's parameters ``mu``."""
        z = states.to_numpy()
        f = burning(z[: self.cells], z[self.cells :], self.beta)
        return self.range.make_array(np.vstack([factor * f for factor in self.yields]))

    def restricted(self, dofs: IndexArray) -> tuple["Reaction", IndexArray]:
        """Return the operator at the temperature's points ``dofs``, and the entries it reads."""
        at_points = Reaction(len(dofs), self.beta, self.yields[:1])
        return at_points, np.concatenate([dofs, dofs + self.cells])


def _vectors(columns: FloatArray) -> VectorArray:
    return NumpyVectorSpace(len(columns)).from_numpy(columns)


def _pod_basis(full: Trajectory, modes: int) -> VectorArray:
    """The POD modes of each field, as one block-diagonal basis of the state."""
    blocks = []
    for rows in full.states:
        field_modes, _ = pod(_vectors(rows.T), modes=modes)
        blocks.append(field_modes.to_numpy())
    return _vectors(block_diag(*blocks))


def _interpolated_reaction(full: Trajectory, modes: int) -> Operator:
    """The reaction by DEIM. Both equations use the same points and modes."""
    p = full.parameters
    yields = (p["heating"], -p["fuel_rate"])
    snapshots = burning(full.temperature, full.fuel, p["beta"])
    points, reaction_modes, _ = deim(_vectors(snapshots), modes=modes)
    stacked = np.vstack([factor * reaction_modes.to_numpy() for factor in yields])
    reaction = Reaction(full.case.cells, p["beta"], yields)
    return EmpiricalInterpolatedOperator(reaction, points, _vectors(stacked), triangular=False)


def _linear_terms(full: Trajectory) -> Operator:
    """The linear terms of both equations. The fuel has none."""
    n = full.case.cells
    blocks = [heat_matrix(full.case, full.parameters), sp.csr_array((n, n))]
    return NumpyMatrixOperator(sp.block_diag(blocks, format="csr"))


def pymor_model(
    full: Trajectory, modes: int, times: FloatArray | None = None
) -> tuple[Callable[[], FloatArray], Callable[[FloatArray], Trajectory]]:
    """Reduce the run ``full`` with pyMOR's POD, DEIM and projection; return ``solve`` and ``lift``.

    ``solve()`` gives the amplitudes at the ``times``, and ``lift`` turns them into a trajectory.
    pyMOR's own time steppers have fixed steps, so SciPy's RK45 integrates its reduced operator.
    """
    set_log_levels({"pymor": "ERROR"})
    case = full.case
    t = full.t if times is None else times
    basis = _pod_basis(full, modes)
    right_side = _linear_terms(full) + _interpolated_reaction(full, REACTION_FACTOR * modes)
    reduced = project(right_side, basis, basis)
    start = basis.inner(_vectors(case.initial.reshape(-1, 1)))[:, 0]

    def rate(_: float, amplitudes: FloatArray) -> FloatArray:
        state = reduced.source.make_array(amplitudes[:, None])
        return reduced.apply(state).to_numpy()[:, 0]

    def solve() -> FloatArray:
        return solve_ivp(rate, (0, case.duration), start, t_eval=t).y

    def lift(amplitudes: FloatArray) -> Trajectory:
        columns = basis.lincomb(amplitudes).to_numpy()
        return Trajectory(case, full.parameters, t, unstack(columns, case.cells))

    return solve, lift
