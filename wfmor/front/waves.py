"""The family of steady, straight fronts, and the equation of motion that is projected onto it.

In the frame of a front of speed c, with ξ ahead of the point where half the fuel f has burnt,

    k T″ + (c - w) T′ + α (f s r(T) - γ T) = 0,    s = exp(-γ_S/c ∫_ξ^∞ r(T)).

For each c there is one wind w = W(c, f) in which that has a solution, also past extinction. A front
that is not steady is taken to stay in this family. Testing its residual with the adjoint ψ gives
M ċ = w - W(c, f) - N ḟ, and the places ahead of the front at which f and the curvature count.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg as la

from wfmor.checks import FloatArray
from wfmor.models.stencils import derivative_matrix
from wfmor.models.terms import Parameters

#: The frame's grid, in front widths.
BEHIND, AHEAD, SPACING = 30.0, 14.0, 0.25


class Wave(NamedTuple):
    """A steady front, and the coefficients of its equation of motion."""

    heat: FloatArray
    burnt: FloatArray  # 1 - s
    wind: float  # W
    inertia: float  # M
    bend_ahead: float  # the curvature acts as it is at this distance ahead
    fuel_ahead: float  # and so does the fuel
    fuel_kick: float  # a change in the fuel changes the speed at once by so much
    warmth: float  # each kelvin of heat from elsewhere acts as so much wind
    warmth_ahead: float
    warmth_kick: float


class WaveFrame:
    """The equations on a grid that moves with the front."""

    def __init__(self, p: Parameters, width: float) -> None:
        self.p, self.xi = p, width * np.arange(-BEHIND, AHEAD + SPACING / 2, SPACING)
        n, dx, self.middle = len(self.xi), width * SPACING, round(BEHIND / SPACING)
        self.d1, self.d2 = (
            derivative_matrix(n, dx, order, "one-sided").toarray() for order in (1, 2)
        )
        # ∫_ξ^∞ by the trapezoidal rule, with Euler and Maclaurin's correction.
        self.ahead = dx * (np.triu(np.ones((n, n)), 1) + np.eye(n) / 2) + dx**2 / 12 * self.d1

    def _linearised(
        self, heat: FloatArray, wind: float, c: float, fuel: float
    ) -> tuple[FloatArray, ...]:
        """The residual, its Jacobian in (T, w), s, the heat release and its slope in T."""
        p, n, warm = self.p, len(heat), np.maximum(heat, self.p["beta"] / 50)
        k, cooling, r = p["diffusivity"], p["heating"] * p["heat_loss"], np.exp(-p["beta"] / warm)
        depth, slope = p["fuel_rate"] / c * self.ahead, r * p["beta"] / warm**2
        s = np.exp(-depth @ r)
        release, linear = (
            p["heating"] * fuel * s * r,
            k * self.d2 + (c - wind) * self.d1 - cooling * np.eye(n),
        )
        root = np.sqrt((c - wind) ** 2 + 4 * k * cooling)
        for end, sign in ((0, 1), (-1, -1)):  # beyond both ends, the heat decays freely
            linear[end], release[end] = self.d1[end], 0
            linear[end, end] -= (wind - c + sign * root) / (2 * k)
        quicker, jacobian = release * slope / r, np.zeros((n + 1, n + 1))
        jacobian[:n, :n] = linear + np.diag(quicker) - release[:, None] * depth * slope
        jacobian[1 : n - 1, n], jacobian[n, :n] = (
            -(self.d1 @ heat)[1:-1],
            depth[self.middle] * slope,
        )
        jacobian[[0, n - 1], n] = (
            -heat[[0, -1]] * (1 + np.array([1, -1]) * (wind - c) / root) / (2 * k)
        )
        residual = np.append(linear @ heat + release, depth[self.middle] @ r - np.log(2))
        return residual, jacobian, s, release, quicker

    def solve(self, heat: FloatArray, wind: float, c: float, fuel: float) -> Wave | None:
        """Find the front of speed ``c`` by Newton's method from a guess; ``None`` if that fails."""
        for _ in range(25):
            residual, jacobian, s, release, quicker = self._linearised(heat, wind, c, fuel)
            factors = la.lu_factor(jacobian, check_finite=False)
            step = la.lu_solve(factors, -residual, check_finite=False)
            size = np.abs(step[:-1]).max() / np.abs(heat).max()
            if not np.isfinite(size):
                return None
            if size < 1e-6:
                break
            heat, wind = heat + step[:-1] / max(1, 4 * size), wind + step[-1] / max(1, 4 * size)
        else:
            return None
        p, warm = self.p, np.maximum(heat, self.p["beta"] / 50)
        r, depth, drift = np.exp(-p["beta"] / warm), -np.log(s), -jacobian[:-1, -1]
        # With this scaling, ψ·e is the change of the wind that a residual e in the heat stands for.
        *psi, phase = la.lu_solve(factors, np.eye(len(step))[-1], trans=1)

        def lag(source: FloatArray, deeper: FloatArray) -> tuple[float, float]:
            """For a parameter that adds ``source`` and deepens the burning: ∂W, and the inertia."""
            change = la.lu_solve(
                factors, -np.append(source - release * deeper, deeper[self.middle])
            )
            heat_rate = change[:-1] * (release > 0)
            depth_rate = deeper + p["fuel_rate"] / c * self.ahead @ (
                r * p["beta"] / warm**2 * change[:-1]
            )
            late = -self.ahead @ depth_rate / c
            return change[-1], np.dot(psi, heat_rate + release * late) - phase * late[self.middle]

        (_, inertia), (by_fuel, fuel_inertia) = (
            lag(drift, -depth / c),
            lag(release / fuel, 0 * depth),
        )
        faster = p["fuel_rate"] / c * self.ahead * (r * p["beta"] / warm**2)
        by_warmth, warm_inertia = lag(quicker, faster.sum(axis=1))
        further = faster @ self.xi
        moment = np.dot(psi, self.xi * quicker - release * further) + phase * further[self.middle]
        of_fuel = -np.dot(psi, self.xi * release) / fuel / by_fuel, -fuel_inertia / inertia
        of_warmth = -by_warmth, -moment / by_warmth, -warm_inertia / inertia
        return Wave(heat, 1 - s, wind, inertia, -np.dot(psi, self.xi * drift), *of_fuel, *of_warmth)
