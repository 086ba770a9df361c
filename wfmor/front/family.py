"""The trained family of fronts: its lattice over β, fuel and speed, and its modes."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline, make_interp_spline

from wfmor.checks import FloatArray, SolveError
from wfmor.front.motion_kernels import Law, Terms
from wfmor.front.waves import Wave, WaveFrame
from wfmor.models.terms import Parameters
from wfmor.offline.pod import leading_modes
from wfmor.plane.scales import reaction_rate
from wfmor.storage import record

#: On thinner fuel, a front is so sluggish that it is never near a steady one.
FUELS, FINE_FUELS = np.linspace(0.4, 1, 13), np.linspace(0.4, 1, 31)
#: The modes of a cell's burning over time.
MODES = 8
#: The columns of ``Family.motion``, as in ``Wave``.
MOTION = Terms._fields


def scales(p: Parameters) -> tuple[float, float]:
    """The width of a front, and the time in which it burns."""
    return math.sqrt(p["diffusivity"] / reaction_rate(p)), 1 / reaction_rate(p)


@record
@dataclass(frozen=True, eq=False)
class Family:
    """Steady fronts at each of the ``betas``, ``FUELS`` and ``speeds``.

    Parameters
    ----------
    motion : (n_betas, n_fuels, n_speeds, 8), the coefficients of the equation of motion.
    slowest : (n_betas, n_fuels), below which a front does not burn half its fuel, and is dead.
    ages, modes : the burnt share of a cell, at these times after its arrival, is ``a @ modes``.
    amplitudes : (n_betas, n_fuels, n_speeds, MODES), that a.
    """

    betas: FloatArray
    speeds: FloatArray
    motion: FloatArray
    slowest: FloatArray
    ages: FloatArray
    modes: FloatArray
    amplitudes: FloatArray

    @cached_property
    def _splines(self) -> tuple[Any, FloatArray, FloatArray]:
        by_beta = make_interp_spline(
            self.betas, np.eye(len(self.betas)), min(3, len(self.betas) - 1)
        )
        speeds = np.log(np.linspace(self.speeds[0], self.speeds[-1], 200))
        along = CubicSpline(np.log(self.speeds), np.eye(len(self.speeds)))(speeds)
        return by_beta, CubicSpline(FUELS, np.eye(len(FUELS)))(FINE_FUELS), along

    def at(self, values: FloatArray, beta: float) -> FloatArray:
        """Interpolate one of the arrays to a β."""
        return np.tensordot(self._splines[0](beta), values, 1)

    def fine(self, values: FloatArray, beta: float) -> FloatArray:
        """Resample an array at one β, so finely that kernels may interpolate linearly."""
        _, across, along = self._splines
        return np.ascontiguousarray(along @ np.tensordot(across, self.at(values, beta), 1))

    @property
    def bounds(self) -> tuple[float, float, float]:
        """The thinnest fuel, and the lowest and highest speed."""
        return float(FUELS[0]), float(self.speeds[0]), float(self.speeds[-1])

    def law(self, p: Parameters, ends: FloatArray) -> Law:
        """The equation of motion at the coefficients ``p``, with the law of the ``ends``."""
        slowest = np.interp(FINE_FUELS, FUELS, self.at(self.slowest, p["beta"]))
        motion = self.fine(self.motion, p["beta"])
        return Law(motion, slowest, *self.bounds, p["diffusivity"], scales(p)[0], *ends.tolist())


def _branch(
    frame: WaveFrame, start: Wave, speeds: FloatArray, first: int, fuel: float, time: float
) -> list[Any]:
    """Continue from ``speeds[first]`` in both directions, while there are fronts."""
    waves: list[Wave | None] = [None] * len(speeds)
    for indices in (range(first, len(speeds)), range(first - 1, -1, -1)):
        wave: Wave | None = start
        for k in indices:
            wave = wave and frame.solve(wave.heat, wave.wind, speeds[k], fuel)
            waves[k] = wave = wave if wave and 0 < wave.inertia < 10 * time else None
    return waves


def train_family(p: Parameters, betas: FloatArray, wind: float) -> Family:
    """Solve for the fronts, up to speeds that such a wind and a concave bend can give."""
    width, time = scales(p)
    speeds = np.geomspace(0.15 * width / time, 2 * width / time + 1.1 * wind, 26)
    first, ages = int(np.searchsorted(speeds, 1.3 * width / time)), time * np.linspace(-7, 14, 281)
    lattice = len(betas), len(FUELS), len(speeds)
    motion, burning = np.zeros((*lattice, len(MOTION))), np.zeros((*lattice, len(ages)))
    slowest = np.full(motion.shape[:2], speeds[-1])
    for b, beta in enumerate(betas):
        frame = WaveFrame(p | {"beta": beta}, width)
        shape = np.exp(
            np.where(frame.xi > -2 * width, -frame.xi / width / 2 - 1, frame.xi / width / 20)
        )
        start: Any = Wave(
            0.9 * p["heating"] / p["fuel_rate"] * shape, shape, *np.zeros(len(MOTION))
        )
        for f in range(len(FUELS) - 1, -1, -1):
            start = frame.solve(start.heat, start.wind, speeds[first], FUELS[f]) or start
            waves = _branch(frame, start, speeds, first, FUELS[f], time)
            known = [k for k, wave in enumerate(waves) if wave]
            if len(known) < 3 or known[-1] < len(speeds) - 1:
                raise SolveError(
                    f"no steady front was found at beta={beta:g} on the fuel {FUELS[f]:g}; such "
                    "fires are beyond one trained front, so use the full model, case.solve"
                )
            nearest = np.maximum(np.arange(len(speeds)), known[0])
            motion[b, f] = [[getattr(waves[k], name) for name in MOTION] for k in nearest]
            slowest[b, f] = speeds[known[0]]
            burning[b, f] = [_burning(frame, waves[k], speeds[k], ages) for k in nearest]
    rows = np.reshape(burning, (-1, len(ages)))
    modes = leading_modes(rows, MODES)[0]
    amplitudes = (rows @ modes.T).reshape(*motion.shape[:3], -1)
    return Family(betas, speeds, motion, slowest, ages, modes, amplitudes)


def _burning(frame: WaveFrame, wave: Wave, speed: float, ages: FloatArray) -> FloatArray:
    """The burnt share at these ages. Behind the frame's grid, the ash cools and burns on."""
    p, known = frame.p, -frame.xi[::-1] / speed
    past = np.maximum(ages - known[-1], 0)
    heat = wave.heat[0] * np.exp(-p["heating"] * p["heat_loss"] * past)
    deeper = p["fuel_rate"] * np.cumsum(np.exp(-p["beta"] / heat) * np.diff(past, prepend=0))
    return 1 - CubicSpline(known, 1 - wave.burnt[::-1])(
        np.clip(ages, known[0], known[-1])
    ) * np.exp(-deeper)
