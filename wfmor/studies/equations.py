"""The field's standard problems with fronts. ``equations_benchmark.py`` reduces them."""

from functools import partial
from typing import NamedTuple

import numpy as np

from wfmor.checks import FloatArray
from wfmor.fires import ignition
from wfmor.models.case import Case
from wfmor.models.protocol import Values
from wfmor.models.system import System
from wfmor.models.terms import Term, Wall
from wfmor.models.wind import WindLike

#: The values of each problem's parameter to train on.
BURGERS_TRAINING = (0.003, 0.004, 0.006)
INFLOW_TRAINING = (4.25, 4.875, 5.5)
MU_TRAINING = (0.015, 0.0225, 0.03)
RING_SPEED_TRAINING = (0.8, 1.2)
RING_WIDTH_TRAINING = (0.02, 0.03, 0.04)
NAGUMO_TRAINING = (0.15, 0.25, 0.35)
FITZHUGH_NAGUMO_TRAINING = (0.04, 0.045, 0.05, 0.055, 0.06)
FLAME_TRAINING = (16, 20, 24)
#: Each problem has so many output times.
SNAPSHOTS = 21
#: The inputs to train on, as the amplitudes and periods of sine waves.
INFLOW_WAVES = ((0.1, 2.0), (-0.1, 2.0), (-0.1, 0.8), (0.1, 0.45), (-0.1, 0.3))
GUSTS = ((0.025, 60.0), (-0.025, 250.0))


class Problem(NamedTuple):
    """A case, and the values of its parameters to train on."""

    case: Case
    values: dict[str, Values]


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


def sine(mean: float, amplitude: float, period: float, t: float) -> float:
    return mean + amplitude * np.sin(2 * np.pi * t / period)


def changing_inflow() -> Problem:
    """The viscous shock of :func:`burgers`, behind an inflow that varies by a tenth in time."""
    terms = [Term("u", 2, 0.004), Term("u", 1, -0.5, source=lambda u: u * u)]
    walls = {"u": ("inflow", "insulated")}
    system = System("burgers with an inflow", ["u"], {"inflow": 1.0}, terms, boundary=walls)

    def shock(x: FloatArray) -> FloatArray:
        middle = 0.2
        width = 0.016  # four times the viscosity, which makes it the steady shock
        return 0.5 - 0.5 * np.tanh((x - middle) / width)

    case = Case(system, 1.0, {"u": shock}, np.linspace(0, 1.2, SNAPSHOTS), ["falling"], cells=1000)
    return Problem(case, {"inflow": [partial(sine, 1.0, *wave) for wave in INFLOW_WAVES]})


def rewienski() -> Problem:
    """The shock of Rewieński (2003), with a viscosity, and with a smooth step for its start.

    ∂u/∂t = ¼ ∂²u/∂x² - ½ ∂(u²)/∂x + 0.02 exp(μ x), with u = ``inflow`` at x = 0
    """
    viscosity = Term("u", 2, 0.25)
    flux = Term("u", 1, -0.5, source=lambda u: u * u)
    source = Term("u", 0, 0.02, source=lambda x, mu: np.exp(mu * x))
    walls = {"u": ("inflow", "insulated")}
    defaults = {"inflow": 5.0, "mu": 0.02}
    system = System("rewienski", ["u"], defaults, [viscosity, flux, source], boundary=walls)

    def step(x: FloatArray, inflow: float) -> FloatArray:
        return 1 + (inflow - 1) * (1 - np.tanh(2 * (x - 5))) / 2

    case = Case(system, 100, {"u": step}, np.linspace(0, 20, SNAPSHOTS), ["falling"], cells=1000)
    return Problem(case, {"inflow": list(INFLOW_TRAINING), "mu": list(MU_TRAINING)})


def ring() -> Problem:
    """A pulse that diffuses, while it goes round a ring about five times.

    ∂u/∂t = 0.001 ∂²u/∂x² - c ∂u/∂x
    """
    terms = [Term("u", 2, 1e-3), Term("u", 1, lambda p: -p["c"])]
    system = System("ring", ["u"], {"c": 1.0, "width": 0.03}, terms)

    def pulse(x: FloatArray, width: float) -> FloatArray:
        return np.exp(-0.5 * ((x - 0.5) / width) ** 2)

    case = Case(system, 1.0, {"u": pulse}, np.linspace(0, 5, SNAPSHOTS), ["falling"], cells=500)
    return Problem(case, {"c": list(RING_SPEED_TRAINING), "width": list(RING_WIDTH_TRAINING)})


def gusty_ignition() -> Problem:
    """The paper's ignition, in steady winds and in gusts of up to 0.025 m/s."""
    case = ignition(times=np.linspace(0, 2100, SNAPSHOTS))
    winds: list[WindLike] = [-0.025, 0.025]
    winds += [partial(sine, 0.0, *gust) for gust in GUSTS]
    return Problem(case, {"wind": winds})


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
