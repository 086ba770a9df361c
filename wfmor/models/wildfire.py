"""Step 1 of the method: the wildfire model of Mandel et al. (2008).

The unknowns are the temperature T above ambient and the fraction S of the fuel that is left. They
obey equations (2.1) and (2.2) of Black et al. (2021)::

    ∂T/∂t = k ∂²T/∂x² - v ∂T/∂x + α (S r(T) - γ T)
    ∂S/∂t = -γ_S S r(T)
    r(T)  = exp(-β/T) for T > 0, and 0 otherwise

Heat diffuses, drifts with the wind, is released by burning and is lost to the air. Three of these
terms are linear in T. The only nonlinearity is f = S r(T), of which the temperature receives α
times and the fuel -γ_S times, as in (5.3). No other module knows the fire's constants.
"""

import math

from wfmor.models.reactions import TunedReaction
from wfmor.models.system import BUILT_IN, System
from wfmor.models.terms import Parameters, Term
from wfmor.models.wildfire_kernels import burning_rates

#: The peak in K and the width in metres of the paper's ignition, its equation (5.1).
PEAK = 1200.0
WIDTH = 10.0


def burning_rate(temperature: float, fuel: float, beta: float) -> float:
    """The nonlinearity f = S r(T) at one point, with the Arrhenius rate r of (2.2)."""
    if temperature <= 0:
        return 0.0
    return fuel * math.exp(-beta / temperature)


def _advection(parameters: Parameters) -> float:
    """-v, the coefficient of ∂T/∂x."""
    return -parameters["wind"]


def _cooling(parameters: Parameters) -> float:
    """-α γ, the coefficient of T."""
    return -parameters["heating"] * parameters["heat_loss"]


def _consumption(parameters: Parameters) -> float:
    """-γ_S, the fuel's yield of f."""
    return -parameters["fuel_rate"]


def _check(parameters: Parameters) -> None:
    if parameters["beta"] <= 0:
        raise ValueError(f"beta must be greater than 0, not {parameters['beta']:g}")
    for name in ("diffusivity", "heating", "heat_loss", "fuel_rate"):
        if parameters[name] < 0:
            raise ValueError(f"{name} must be 0 or more, not {parameters[name]:g}")


BURNING = TunedReaction("BURNING", burning_rate, burning_rates)
WILDFIRE = System(
    name="wildfire",
    fields=("temperature", "fuel"),
    parameters={
        "beta": 558.49,  # β
        "wind": 0.0,  # v
        "diffusivity": 0.2136,  # k
        "heating": 187.93,  # α
        "heat_loss": 4.8372e-5,  # γ
        "fuel_rate": 0.1625,  # γ_S
    },
    terms=(
        Term("temperature", 2, "diffusivity"),
        Term("temperature", 1, _advection),
        Term("temperature", 0, _cooling),
    ),
    reaction=BURNING,
    yields={"temperature": "heating", "fuel": _consumption},
    check=_check,
)
UNITS = {
    "beta": "K",
    "wind": "m/s",
    "diffusivity": "m²/s",
    "heating": "K/s",
    "heat_loss": "1/K",
    "fuel_rate": "1/s",
}
BUILT_IN[WILDFIRE.name] = WILDFIRE
