"""The field's standard problems with fronts, and the benchmark's study of them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from wfmor.models.accuracy import relative_error
from wfmor.models.case import Case
from wfmor.models.system import System
from wfmor.models.terms import Term
from wfmor.offline.train import train
from wfmor.online.summary import unknowns
from wfmor.studies.baseline import timed
from wfmor.studies.records import Row

#: A case, and the values to train on.
Problem = tuple[Case, dict[str, Any]]


def burgers() -> Problem:
    """A ramp that steepens into a viscous shock, behind a fixed inflow."""
    terms = [Term("u", 2, "nu"), Term("u", 1, -0.5, source=lambda u: u * u)]
    system = System("burgers", ["u"], {"nu": 0.004}, terms, boundary={"u": (1.0, "insulated")})
    x = np.arange(1000) / 1000
    ramp = 0.5 - 0.5 * np.tanh((x - 0.2) / 0.03)
    case = Case(system, 1.0, {"u": ramp}, np.linspace(0, 1.2, 21), ["falling"])
    return case, {"nu": [0.003, 0.004, 0.006]}


def nagumo() -> Problem:
    """A plateau at u = 1 that spreads both ways."""
    terms = [Term("u", 2, 1.0), Term("u", 0, 1.0, source=lambda u, a: u * (1 - u) * (u - a))]
    system = System("nagumo", ["u"], {"a": 0.25}, terms, boundary="insulated")
    x = np.arange(2000) / 5
    plateau = 0.5 * (np.tanh(x - 180) - np.tanh(x - 220))
    case = Case(system, 400, {"u": plateau}, np.linspace(0, 300, 21), ["rising", "falling"])
    return case, {"a": [0.15, 0.25, 0.35]}


def fitzhugh_nagumo() -> Problem:
    """A stimulus that parts into two pulses."""
    terms = [Term("u", 2, 1.0), Term("u", 0, 1.0, source=lambda u, a: u * (1 - u) * (u - a))]
    terms += [Term("u", 0, -1.0, "v"), Term("v", 0, 0.01, "u"), Term("v", 0, -0.02)]
    system = System("fitzhugh-nagumo", ["u", "v"], {"a": 0.05}, terms)
    x = np.arange(4500) / 3
    state = {"u": np.exp(-(((x - 750) / 8) ** 2)), "v": 0 * x}
    case = Case(system, 1500, state, np.linspace(0, 1200, 21), ["rising", "falling"])
    return case, {"a": [0.04, 0.045, 0.05, 0.055, 0.06]}


def flame() -> Problem:
    """Fuel flows in from the left. It burns to an intermediate, and that burns on."""
    first = lambda fuel, heat, rate: rate * fuel * np.exp(4 - 4 / max(heat, 0.05))  # noqa: E731
    second = lambda half, heat: 2 * half * np.exp(3 - 3 / max(heat, 0.05))  # noqa: E731
    walls = {"heat": (0, "insulated"), "fuel": (1, "insulated"), "half": (0, "insulated")}
    terms = [Term(f, k, c) for f in walls for k, c in ((2, 1.0), (1, -0.3))]
    terms += [Term(f, 0, c, first) for f, c in (("heat", 0.5), ("fuel", -1), ("half", 1))]
    terms += [Term(f, 0, c, second) for f, c in (("heat", 0.5), ("half", -1))]
    system = System("flame", list(walls), {"rate": 20.0}, terms, boundary=walls)
    burnt = 0.5 + 0.5 * np.tanh(np.arange(2000) / 10 - 160)
    case = Case(system, 200, [burnt, 1 - burnt, 0 * burnt], np.linspace(0, 150, 21), ["rising"])
    return case, {"rate": [16, 20, 24]}


PROBLEMS: dict[str, Callable[[], Problem]] = {
    "Burgers": burgers,
    "Nagumo, two fronts": nagumo,
    "FitzHugh-Nagumo, two pulses": fitzhugh_nagumo,
    "a flame with two reactions": flame,
}


def _delivered(model: Any, point: dict[str, float]) -> Any:
    run = model.solve(**point)
    return [run.field(name) for name in run.case.system.fields]


def _turn(model: Any, case: Case, point: dict[str, float]) -> list[float]:
    return [timed(partial(_delivered, m, point), n)[1] for m, n in ((model, 5), (case, 1))]


def equations() -> list[Row]:
    """Reduce each problem by the default recipe, and test it between its training values.

    The error is the worst of any field at eight values. Both models deliver 21 snapshots.
    """
    rows = []
    for name, make in PROBLEMS.items():
        case, values = make()
        ((parameter, (low, *_, high)),) = values.items()
        model, training = timed(partial(train, case, **values))
        points: list[Any] = [{parameter: value} for value in np.linspace(low, high, 17)[1::2]]
        errors = (relative_error(model.solve(**p), case.solve(tolerance=1e-7, **p)) for p in points)
        error = max(max(vars(e).values()) for e in errors)
        fast, full = np.median([_turn(model, case, point) for point in points[::3]], axis=0)
        row = {"problem": name, "unknowns": unknowns(model), "training": training, "seconds": fast}
        rows.append(row | {"error": error, "speedup": full / fast})
    return rows
