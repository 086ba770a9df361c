"""The baseline of every speedup, and how times are taken."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.integrate import solve_ivp

from wfmor.checks import FloatArray, SolveError
from wfmor.models.case import Case
from wfmor.models.stencils import derivative_matrix
from wfmor.models.terms import Parameters
from wfmor.models.trajectory import Trajectory


def heat_matrix(case: Case, p: Parameters) -> sp.csr_array:
    """The linear terms of the temperature equation."""
    d0, d1, d2 = (derivative_matrix(case.cells, case.dx, order, "periodic") for order in range(3))
    return p["diffusivity"] * d2 - p["wind"] * d1 - p["heating"] * p["heat_loss"] * d0


def burning(temperature: FloatArray, fuel: FloatArray, beta: float) -> FloatArray:
    """S r(T) in NumPy. It is skipped where it is zero to rounding, which is the fast way."""
    rate, hot = np.zeros(temperature.shape), temperature > beta / 700
    rate[hot] = fuel[hot] * np.exp(-beta / temperature[hot])
    return rate


def solve_with_scipy(case: Case, parameters: Parameters, **options: Any) -> Trajectory:
    """Solve a fire as the paper does, but in Python: sparse matrices and ``solve_ivp``.

    Without ``options``, that is RK45 at SciPy's default tolerances, with the case's output times.
    """
    p, n = case.system.resolve(parameters), case.cells
    matrix = heat_matrix(case, p)

    def rate(_: float, z: FloatArray) -> FloatArray:
        f = burning(z[:n], z[n:], p["beta"])
        return np.concatenate([matrix @ z[:n] + p["heating"] * f, -p["fuel_rate"] * f])

    result = solve_ivp(rate, (0, case.duration), case.initial.ravel(), t_eval=case.times, **options)
    if not result.success:
        raise SolveError(f"SciPy's solver stopped: {result.message}")
    return Trajectory(case, p, case.times, result.y.reshape(2, n, -1).swapaxes(1, 2))


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[Any, float]:
    """Return the last result of ``work`` and the median of its wall times, in seconds."""
    seconds = []
    for _ in range(repeats):
        result = None  # so that each repeat finds the same memory free
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return result, float(np.median(seconds))
