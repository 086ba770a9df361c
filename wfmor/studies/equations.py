"""The field's standard problems with fronts, and the benchmark's study of them."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from wfmor.checks import FloatArray
from wfmor.models.accuracy import relative_error
from wfmor.models.case import Case
from wfmor.models.system import System
from wfmor.models.terms import Parameters, Term, Wall
from wfmor.models.trajectory import Trajectory
from wfmor.offline.data import TrainingData
from wfmor.offline.train import train
from wfmor.online.model import ReducedModel
from wfmor.online.summary import unknowns
from wfmor.studies.baseline import Contender, one_turn, timed
from wfmor.studies.paper import REFERENCE_TOLERANCE
from wfmor.studies.records import Row

#: The values of each problem's parameter to train on.
BURGERS_TRAINING = (0.003, 0.004, 0.006)
NAGUMO_TRAINING = (0.15, 0.25, 0.35)
FITZHUGH_NAGUMO_TRAINING = (0.04, 0.045, 0.05, 0.055, 0.06)
FLAME_TRAINING = (16, 20, 24)
#: Each problem has so many output times.
SNAPSHOTS = 21
#: A model is tested in the middles of so many equal parts of its trained range …
TEST_POINTS = 8
#: … and timed at every third of those points.
TIMED_EVERY = 3


class Problem(NamedTuple):
    """A case, and the values of its one parameter to train on."""

    case: Case
    values: dict[str, list[float]]


def burgers() -> Problem:
    """A ramp that steepens into a viscous shock, behind a fixed inflow.

    ∂u/∂t = ν ∂²u/∂x² - ½ ∂(u²)/∂x
    """
    viscosity = Term("u", 2, "nu")
    flux = Term("u", 1, -0.5, source=lambda u: u * u)
    walls: dict[str, tuple[Wall, Wall]] = {"u": (1.0, "insulated")}
    system = System("burgers", ["u"], {"nu": 0.004}, [viscosity, flux], boundary=walls)

    x = np.arange(1000) / 1000
    middle = 0.2
    width = 0.03
    ramp = 0.5 - 0.5 * np.tanh((x - middle) / width)
    times = np.linspace(0, 1.2, SNAPSHOTS)
    case = Case(system, length=1.0, initial={"u": ramp}, times=times, fronts=["falling"])
    return Problem(case, {"nu": list(BURGERS_TRAINING)})


def _bistable(u: float, a: float) -> float:
    """A reaction that drives u to 0 from below the threshold a, and to 1 from above it."""
    return u * (1 - u) * (u - a)


def nagumo() -> Problem:
    """A plateau at u = 1 that spreads both ways.

    ∂u/∂t = ∂²u/∂x² + u (1 - u) (u - a)
    """
    diffusion = Term("u", 2, 1.0)
    reaction = Term("u", 0, 1.0, source=_bistable)
    system = System("nagumo", ["u"], {"a": 0.25}, [diffusion, reaction], boundary="insulated")

    x = np.arange(2000) / 5
    plateau = 0.5 * (np.tanh(x - 180) - np.tanh(x - 220))
    times = np.linspace(0, 300, SNAPSHOTS)
    fronts = ["rising", "falling"]
    case = Case(system, length=400, initial={"u": plateau}, times=times, fronts=fronts)
    return Problem(case, {"a": list(NAGUMO_TRAINING)})


def fitzhugh_nagumo() -> Problem:
    """A stimulus that parts into two pulses.

    ∂u/∂t = ∂²u/∂x² + u (1 - u) (u - a) - v
    ∂v/∂t = 0.01 u - 0.02 v
    """
    diffusion = Term("u", 2, 1.0)
    reaction = Term("u", 0, 1.0, source=_bistable)
    inhibition = Term("u", 0, -1.0, source="v")
    growth = Term("v", 0, 0.01, source="u")
    decay = Term("v", 0, -0.02)
    terms = [diffusion, reaction, inhibition, growth, decay]
    system = System("fitzhugh-nagumo", ["u", "v"], {"a": 0.05}, terms)

    x = np.arange(4500) / 3
    stimulus = np.exp(-(((x - 750) / 8) ** 2))
    initial = {"u": stimulus, "v": np.zeros_like(x)}
    times = np.linspace(0, 1200, SNAPSHOTS)
    case = Case(system, length=1500, initial=initial, times=times, fronts=["rising", "falling"])
    return Problem(case, {"a": list(FITZHUGH_NAGUMO_TRAINING)})


def _first_reaction(fuel: float, heat: float, rate: float) -> float:
    """Arrhenius' law for the fuel. The floor under the heat avoids a division by zero."""
    return rate * fuel * np.exp(4 - 4 / max(heat, 0.05))


def _second_reaction(half: float, heat: float) -> float:
    """Arrhenius' law for the intermediate."""
    return 2 * half * np.exp(3 - 3 / max(heat, 0.05))


def flame() -> Problem:
    """Fuel flows in from the left. It burns to an intermediate, ``half``, and that burns on.

    All three fields diffuse and drift alike. Each reaction releases half of the heat.
    """
    fields = ["heat", "fuel", "half"]
    terms = []
    for field in fields:
        terms.append(Term(field, 2, 1.0))
        terms.append(Term(field, 1, -0.3))
    terms += [
        Term("heat", 0, 0.5, source=_first_reaction),
        Term("fuel", 0, -1, source=_first_reaction),
        Term("half", 0, 1, source=_first_reaction),
        Term("heat", 0, 0.5, source=_second_reaction),
        Term("half", 0, -1, source=_second_reaction),
    ]
    walls: dict[str, tuple[Wall, Wall]] = {
        "heat": (0, "insulated"),
        "fuel": (1, "insulated"),
        "half": (0, "insulated"),
    }
    system = System("flame", fields, {"rate": 20.0}, terms, boundary=walls)

    x = np.arange(2000) / 10
    burnt = 0.5 + 0.5 * np.tanh(x - 160)
    initial = {"heat": burnt, "fuel": 1 - burnt, "half": np.zeros_like(x)}
    times = np.linspace(0, 150, SNAPSHOTS)
    case = Case(system, length=200, initial=initial, times=times, fronts=["rising"])
    return Problem(case, {"rate": list(FLAME_TRAINING)})


PROBLEMS: dict[str, Callable[[], Problem]] = {
    "Burgers": burgers,
    "Nagumo, two fronts": nagumo,
    "FitzHugh-Nagumo, two pulses": fitzhugh_nagumo,
    "a flame with two reactions": flame,
}


def _trained(problem: Problem) -> ReducedModel:
    return train(TrainingData(problem.case, progress=False, **problem.values))


def _test_points(problem: Problem) -> list[Parameters]:
    (name,) = problem.values
    values = problem.values[name]
    edges_and_middles = np.linspace(values[0], values[-1], 2 * TEST_POINTS + 1)
    return [{name: middle} for middle in edges_and_middles[1::2]]


def _worst_error(model: ReducedModel, point: Parameters) -> float:
    """The largest relative error of any field."""
    fast = model.solve(**point)
    full = model.case.solve(tolerance=REFERENCE_TOLERANCE, progress=False, **point)
    return max(vars(relative_error(fast, full)).values())


def _all_fields(solve: Callable[..., Trajectory], point: Parameters) -> list[FloatArray]:
    """Solve, and read every field, which makes a reduced model reconstruct it."""
    run = solve(**point)
    return [run.field(name) for name in run.case.system.fields]


def _median_seconds(model: ReducedModel, points: list[Parameters]) -> list[float]:
    """Time the reduced and the full model, with one turn at each of the ``points``."""
    turns = []
    for point in points:
        reduced = Contender(partial(_all_fields, model.solve, point), repeats=5)
        full = Contender(partial(_all_fields, model.case.solve, point))
        turns.append(one_turn([reduced, full]))
    return np.median(turns, axis=0).tolist()


def _problem_row(name: str, problem: Problem) -> Row:
    model, training = timed(partial(_trained, problem))
    points = _test_points(problem)
    error = max(_worst_error(model, point) for point in points)
    reduced_seconds, full_seconds = _median_seconds(model, points[::TIMED_EVERY])
    return {
        "problem": name,
        "unknowns": unknowns(model),
        "training": training,
        "seconds": reduced_seconds,
        "error": error,
        "speedup": full_seconds / reduced_seconds,
    }


def equations() -> list[Row]:
    """Reduce each problem by the default recipe, and test it between its training values.

    The error is the worst of any field at eight values. Both models deliver 21 snapshots.
    """
    return [_problem_row(name, make()) for name, make in PROBLEMS.items()]
