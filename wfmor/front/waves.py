"""Steady, straight fronts, and the equation of motion that is projected onto them.

Chapter 15 derives what is computed here, and calls the fuel S₀. In the frame of a front of speed c,
let ξ be the distance ahead of the point where half of the fuel f has burnt. A steady front obeys

    k T″ + (c - w) T′ + α (f e⁻ᵘ r(T) - γ T) = 0,    u = γ_S/c ∫_ξ^∞ r(T),    u(0) = ln 2.

The *depth* u says how far a place has burnt: e⁻ᵘ of its fuel is left. For each c and f, there is
one wind w = W(c, f) in which these equations have a solution. A front that is not steady is taken
to stay in this family, and then obeys M ċ = w - W(c, f) - N ḟ.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg as la

from wfmor.checks import FloatArray
from wfmor.front.motion_kernels import Terms
from wfmor.models.stencils import derivative_matrix
from wfmor.models.terms import Parameters
from wfmor.plane.scales import front_width
from wfmor.plane.solver_kernels import LARGEST_EXPONENT

#: The frame's grid, in front widths. Beyond it, too little burns to act on the front.
BEHIND = 30.0
AHEAD = 14.0
SPACING = 0.25
#: Newton's method takes at most so many steps, and ends with one of this relative size.
MOST_STEPS = 25
CONVERGED = 1e-6
#: It changes the temperature by at most this fraction at a time, or it would leave the family.
LONGEST_STEP = 0.25


class Wave(NamedTuple):
    """A steady front on the frame's grid, and the terms of its equation of motion."""

    heat: FloatArray
    depth: FloatArray
    terms: Terms


class Linearisation(NamedTuple):
    """The discrete equations at one guess. The last unknown is w, and the last equation u(0)."""

    residual: FloatArray
    jacobian: FloatArray
    depth: FloatArray  # u
    depth_by_heat: FloatArray  # the matrix ∂u/∂T
    release: FloatArray  # q = α f e⁻ᵘ r(T)


class WaveFrame:
    """The equations of a steady front, on a grid that moves with it."""

    def __init__(self, p: Parameters) -> None:
        self.p = p
        dx = SPACING * front_width(p)
        self.middle = round(BEHIND / SPACING)
        self.xi = dx * np.arange(-self.middle, round(AHEAD / SPACING) + 1, dtype=np.float64)
        n = len(self.xi)
        self.first = derivative_matrix(n, dx, 1, "one-sided").toarray()
        self.second = derivative_matrix(n, dx, 2, "one-sided").toarray()
        trapezoid = dx * (np.triu(np.ones((n, n)), 1) + np.eye(n) / 2)
        #: The matrix of ∫_ξ^∞: the trapezoidal rule, with Euler and Maclaurin's correction.
        self.integral = trapezoid + dx**2 / 12 * self.first

    def _transport(self, heat: FloatArray, wind: float, c: float) -> tuple[FloatArray, FloatArray]:
        """Return the matrix of the linear terms, and their derivative by the wind.

        Beyond each end nothing burns, so the heat decays as exp(λξ), with a root λ of
        k λ² + (c - w) λ - αγ. The first and the last row say T′ = λ T.
        """
        k = self.p["diffusivity"]
        cooling = self.p["heating"] * self.p["heat_loss"]
        matrix = k * self.second + (c - wind) * self.first - cooling * np.eye(len(heat))
        by_wind = -self.first @ heat
        root = np.sqrt((c - wind) ** 2 + 4 * k * cooling)
        for end, sign in ((0, 1), (-1, -1)):
            matrix[end] = self.first[end]
            matrix[end, end] -= (wind - c + sign * root) / (2 * k)
            by_wind[end] = -heat[end] * (1 + sign * (wind - c) / root) / (2 * k)
        return matrix, by_wind

    def _linearise(self, heat: FloatArray, wind: float, c: float, fuel: float) -> Linearisation:
        beta = self.p["beta"]
        warm = np.maximum(heat, beta / LARGEST_EXPONENT)
        rate = np.exp(-beta / warm)
        sensitivity = beta / warm**2  # r′/r
        to_depth = self.p["fuel_rate"] / c * self.integral
        depth = to_depth @ rate
        depth_by_heat = to_depth * (rate * sensitivity)
        release = self.p["heating"] * fuel * np.exp(-depth) * rate
        release[[0, -1]] = 0  # those rows hold the boundary conditions
        release_by_heat = np.diag(release * sensitivity) - release[:, None] * depth_by_heat

        transport, by_wind = self._transport(heat, wind, c)
        residual = np.append(transport @ heat + release, depth[self.middle] - np.log(2))
        jacobian = np.zeros((len(residual), len(residual)))
        jacobian[:-1, :-1] = transport + release_by_heat
        jacobian[:-1, -1] = by_wind
        jacobian[-1, :-1] = depth_by_heat[self.middle]
        return Linearisation(residual, jacobian, depth, depth_by_heat, release)

    def solve(self, heat: FloatArray, wind: float, c: float, fuel: float) -> Wave | None:
        """Find the front of speed ``c`` by Newton's method from a guess; ``None`` if that fails."""
        for _ in range(MOST_STEPS):
            equations = self._linearise(heat, wind, c, fuel)
            factors = la.lu_factor(equations.jacobian, check_finite=False)
            step = la.lu_solve(factors, -equations.residual, check_finite=False)
            size = np.abs(step[:-1]).max() / np.abs(heat).max()
            if not np.isfinite(size):
                return None
            if size < CONVERGED:
                terms = Projection(self, equations, factors, c).terms(wind, fuel)
                return Wave(heat, equations.depth, terms)
            step /= max(1, size / LONGEST_STEP)
            heat = heat + step[:-1]
            wind = wind + step[-1]
        return None


class Projection:
    """Measures what disturbs a steady front by the change of the wind that would do as much."""

    def __init__(
        self, frame: WaveFrame, equations: Linearisation, factors: tuple[FloatArray, ...], c: float
    ) -> None:
        self.frame = frame
        self.equations = equations
        self.factors = factors
        self.c = c
        last_unknown = np.eye(len(equations.residual))[-1]
        #: ψ, the last row of the inverse Jacobian. A residual e changes the wind by -ψ·e.
        self.adjoint = la.lu_solve(factors, last_unknown, trans=1)

    def _residual(self, more_heat: FloatArray, more_depth: FloatArray) -> FloatArray:
        """What the equations miss if they get more heat, and a greater depth, than they should."""
        in_heat = more_heat - self.equations.release * more_depth
        return np.append(in_heat, more_depth[self.frame.middle])

    def _inertia(self, more_heat: FloatArray, more_depth: FloatArray) -> float:
        """Return the inertia of a parameter μ that changes the equations so.

        While μ changes at unit rate, the front must gain the heat ∂T/∂μ and the depth ∂u/∂μ each
        second. The inertia is the wind that pays for both.
        """
        change = la.lu_solve(self.factors, -self._residual(more_heat, more_depth))
        heat_change = change[:-1]
        depth_change = more_depth + self.equations.depth_by_heat @ heat_change
        # These two are the chapter's T_μ and d, and their residual is its e_μ.
        stored_heat = np.pad(heat_change[1:-1], 1)  # the boundary conditions store none
        lagging_depth = -self.frame.integral @ depth_change / self.c
        return float(-self.adjoint @ self._residual(-stored_heat, lagging_depth))

    def _centre(self, more_heat: FloatArray) -> float:
        """The mean ξ at which a source of heat acts on the front."""
        effect = self.adjoint[:-1] * more_heat
        return float(effect @ self.frame.xi / effect.sum())

    def terms(self, wind: float, fuel: float) -> Terms:
        by_speed = -self.equations.jacobian[:-1, -1]  # T′, since c enters as -w does
        by_fuel = self.equations.release / fuel
        depth = self.equations.depth
        inertia = self._inertia(by_speed, -depth / self.c)
        fuel_inertia = self._inertia(by_fuel, np.zeros_like(depth))
        return Terms(
            wind=wind,
            inertia=inertia,
            bend_ahead=self._centre(by_speed),
            fuel_ahead=self._centre(by_fuel),
            fuel_kick=-fuel_inertia / inertia,
        )
