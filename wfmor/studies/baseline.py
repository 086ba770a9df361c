"""The baseline of every speedup, and how times are taken."""

import time
import tracemalloc
from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import scipy.sparse as sp
from scipy.integrate import solve_ivp

from wfmor.checks import FloatArray, SolveError
from wfmor.models.case import Case
from wfmor.models.stencils import derivative_matrix
from wfmor.models.terms import Parameters
from wfmor.models.trajectory import Trajectory

Result = TypeVar("Result")

#: Beyond this value of β/T, exp(-β/T) is below 1e-304 and about to underflow.
LARGEST_EXPONENT = 700


def heat_matrix(case: Case, p: Parameters) -> sp.csr_array:
    """Return the matrix of the temperature's linear terms: diffusion, advection and cooling."""
    identity = derivative_matrix(case.cells, case.dx, 0, "periodic")
    first = derivative_matrix(case.cells, case.dx, 1, "periodic")
    second = derivative_matrix(case.cells, case.dx, 2, "periodic")
    cooling = p["heating"] * p["heat_loss"]
    return p["diffusivity"] * second - p["wind"] * first - cooling * identity


def burning(temperature: FloatArray, fuel: FloatArray, beta: float) -> FloatArray:
    """Return the reaction S exp(-β/T). Cold cells are skipped, which is the fast way in NumPy."""
    rate = np.zeros(temperature.shape)
    is_hot = temperature > beta / LARGEST_EXPONENT
    rate[is_hot] = fuel[is_hot] * np.exp(-beta / temperature[is_hot])
    return rate


def unstack(columns: FloatArray, cells: int) -> FloatArray:
    """Turn columns of the temperature above the fuel, (2 n_x, n_t), into states (2, n_t, n_x)."""
    return columns.reshape(2, cells, -1).swapaxes(1, 2)


def solve_with_scipy(case: Case, parameters: Parameters, **options: object) -> Trajectory:
    """Solve a fire as the paper does, but in Python: sparse matrices and ``solve_ivp``.

    Without ``options``, that is RK45 at SciPy's default tolerances, with the case's output times.
    """
    p = case.system.resolve(parameters)
    n = case.cells
    matrix = heat_matrix(case, p)

    def rate(_: float, z: FloatArray) -> FloatArray:
        temperature = z[:n]
        fuel = z[n:]
        f = burning(temperature, fuel, p["beta"])
        return np.concatenate([matrix @ temperature + p["heating"] * f, -p["fuel_rate"] * f])

    result = solve_ivp(rate, (0, case.duration), case.initial.ravel(), t_eval=case.times, **options)
    if not result.success:
        raise SolveError(f"SciPy's solver stopped: {result.message}")
    return Trajectory(case, p, case.times, unstack(result.y, n))


class Timed(NamedTuple, Generic[Result]):
    """What some work returned, and how long it took."""

    result: Result
    seconds: float


def timed(work: Callable[[], Result], repeats: int = 1) -> Timed[Result]:
    """Return the last result of ``work`` and the median of its wall times, in seconds."""
    seconds = []
    for repeat in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
        if repeat < repeats - 1:
            del result  # so that each repeat finds the same memory free
    return Timed(result, float(np.median(seconds)))


def peak_bytes(work: Callable[[], object]) -> int:
    """Return the most memory that some ``work`` has allocated at one time."""
    tracemalloc.start()
    try:
        work()
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    return peak


class Contender(NamedTuple):
    """One side of a comparison of times: the arguments of :func:`timed`."""

    work: Callable[[], object]
    repeats: int = 1


def one_turn(contenders: Sequence[Contender]) -> list[float]:
    """Time the contenders one after the other, and return the seconds of each."""
    return [timed(work, repeats).seconds for work, repeats in contenders]


def timed_in_turns(contenders: Sequence[Contender], turns: int) -> list[float]:
    """Return each contender's median seconds over several turns.

    A machine's speed drifts. When the contenders take turns, the drift affects them all alike.
    """
    seconds = [one_turn(contenders) for _ in range(turns)]
    return np.median(seconds, axis=0).tolist()
