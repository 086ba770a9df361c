"""The scales of a fire that follow from its coefficients, and the time step that they allow."""

import math

import numpy as np

from wfmor.checks import TINY
from wfmor.models.stencils import CENTRAL
from wfmor.models.terms import Parameters

#: β times the steepest slope of exp(-β/T), which it has at T = β/2.
STEEPEST = 4 / math.e**2
#: A fire without any reaction still gets this rate, in 1/s, so that its scales are finite.
SLOWEST_RATE = 1e-12
#: The largest eigenvalue of the second difference at unit spacing.
STIFFEST = float(np.abs(CENTRAL[2]).sum())
#: RK4 is stable while the step times a rate of decay is below 2.785. This keeps a margin.
STABLE = 2.77
#: In one step, the wind carries the heat over at most this fraction of a cell.
COURANT = 0.6
#: With this factor on the step, the fields of the standard cases err by less than the tolerance.
ACCURATE = 2.5
#: Cells of so many front widths err by 0 to 0.8 % in area on a real map, in a calm and in winds up
#: to 1 m/s. At 1.85 widths, that is up to 1.4 %.
COARSE = 1.6


def reaction_rate(p: Parameters) -> float:
    """The fastest that burning can change the state: α max r'(T), or γ_S."""
    return max(p["heating"] * STEEPEST / p["beta"], p["fuel_rate"], SLOWEST_RATE)


def front_width(p: Parameters) -> float:
    """How far heat diffuses while the fuel burns. It is 1.08 m for the paper's coefficients."""
    return math.sqrt(p["diffusivity"] / reaction_rate(p))


def burning_time(p: Parameters) -> float:
    """The time in which the fuel burns. It is 5.5 s for the paper's coefficients."""
    return 1 / reaction_rate(p)


def speed_scale(p: Parameters) -> float:
    """A front's width over its burning time, which is about its speed in a calm."""
    return front_width(p) / burning_time(p)


def speed_limit(p: Parameters) -> float:
    """No front is faster than this in a calm: the speed 2 √(k · rate) of Fisher's equation."""
    return 2 * speed_scale(p)


def step_size(p: Parameters, speed: float, dx: float, tolerance: float) -> float:
    """The longest step that is stable in a wind of this ``speed``, and errs by the ``tolerance``.

    The error is of fourth order in the step times the rate at which a front passes a cell.
    """
    cooling = p["heating"] * p["heat_loss"]
    decay = 2 * STIFFEST * p["diffusivity"] / dx**2 + cooling
    stable = 1 / max(decay / STABLE + speed / dx, TINY)
    carried = COURANT * dx / max(speed, TINY)
    passing = reaction_rate(p) + cooling + speed / max(front_width(p), dx)
    accurate = ACCURATE * tolerance**0.25 / passing
    return min(stable, carried, accurate)


def cooling_length(p: Parameters, speed: float) -> float:
    """The distance downwind over which heat on bare ground falls by the factor e."""
    cooling = p["heating"] * p["heat_loss"]
    if cooling == 0:
        return math.inf
    return (speed + math.sqrt(speed**2 + 4 * p["diffusivity"] * cooling)) / (2 * cooling)


def coarse_spacing(p: Parameters) -> float:
    """The widest cells on which the burnt area errs by under about 1 %."""
    return COARSE * front_width(p)
