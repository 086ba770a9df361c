"""The trained family of steady fronts, on a lattice of β, fuel and speed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline, CubicSpline, make_interp_spline

from wfmor.checks import FloatArray, SolveError
from wfmor.front.motion_kernels import Law, Terms, Tips
from wfmor.front.waves import Wave, WaveFrame
from wfmor.models.terms import Parameters
from wfmor.offline.pod import leading_modes
from wfmor.plane.scales import burning_time, front_width, speed_scale
from wfmor.storage import record

#: On thinner fuel, a front is so sluggish that it is never near a steady one.
FUELS = np.linspace(0.4, 1, 13)
#: The lattice has so many speeds. In units of ``speed_scale``, they run from the first of these to
#: the second, plus a multiple of the strongest wind. That covers concave bends.
N_SPEEDS = 26
SLOWEST = 0.15
FASTEST = 2.0
SPEED_PER_WIND = 1.1
#: A solve resamples it to so many fuels and speeds, between which linear interpolation is enough.
FINE_FUELS = np.linspace(FUELS[0], 1, 31)
N_FINE_SPEEDS = 200

#: The search for the fronts starts at this speed, at which every fuel has one.
FIRST_SPEED = 1.3
#: Its first guess reaches this fraction of the temperature that the fuel would give without losses,
#: so many widths behind the front. It decays over these numbers of widths, ahead and behind.
GUESS_PEAK = 0.9
GUESS_PEAK_BEHIND = 2
GUESS_DECAYS = (2, 20)
#: A front that takes more burning times than this to adapt is no front any more.
MOST_INERTIA = 10
#: A fuel with fewer fronts than this gives no curve.
FEWEST_FRONTS = 3

#: A cell's burning is recorded at these ages, in burning times after its arrival, in so many modes.
AGES = np.linspace(-7, 14, 281)
MODES = 8


@record
@dataclass(frozen=True, eq=False)
class Family:
    """Steady fronts at each of the ``betas``, ``FUELS`` and ``speeds``.

    Attributes
    ----------
    motion : (n_betas, n_fuels, n_speeds, 5 or more), the ``Terms`` of the equation of motion.
    slowest : (n_betas, n_fuels), the speed below which there is no steady front.
    ages, modes : the burnt fraction of a cell, at these times after its arrival, is ``a @ modes``.
        They show how few shapes a front has. A solve does not need them.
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
    def _weights_of_betas(self) -> BSpline:
        degree = min(3, len(self.betas) - 1)
        return make_interp_spline(self.betas, np.eye(len(self.betas)), degree)

    def at(self, values: FloatArray, beta: float) -> FloatArray:
        """Interpolate one of the arrays to a β."""
        return np.tensordot(self._weights_of_betas(beta), values, 1)

    @cached_property
    def _fine_motion(self) -> FloatArray:
        """The terms on the fine lattice, whose speeds are evenly spaced."""
        speeds = np.linspace(self.speeds[0], self.speeds[-1], N_FINE_SPEEDS)
        terms = self.motion[..., : len(Terms._fields)]  # files of format 2 have three more
        on_fine_fuels = CubicSpline(FUELS, terms, axis=1)(FINE_FUELS)
        fine = CubicSpline(np.log(self.speeds), on_fine_fuels, axis=2)(np.log(speeds))
        return np.ascontiguousarray(fine)

    def law(self, p: Parameters, tips: Tips) -> Law:
        """The equation of motion at the coefficients ``p``."""
        return Law(
            motion=self.at(self._fine_motion, p["beta"]),
            slowest=np.interp(FINE_FUELS, FUELS, self.at(self.slowest, p["beta"])),
            thinnest=float(FUELS[0]),
            low=float(self.speeds[0]),
            high=float(self.speeds[-1]),
            diffusivity=p["diffusivity"],
            width=front_width(p),
            tips=tips,
        )


def extinction_wind(law: Law, fuel: float) -> float:
    """The strongest head wind that a straight front withstands: how far W falls below zero."""
    return float(np.interp(fuel, FINE_FUELS, -law.motion[..., 0].min(axis=1)))


def steady_speed(law: Law, wind: float) -> float:
    """The speed of a straight front on whole fuel, in a wind from behind."""
    winds = law.motion[-1, :, 0]
    speeds = np.linspace(law.low, law.high, len(winds))
    stable = slice(winds.argmin(), None)
    return float(np.interp(wind, winds[stable], speeds[stable]))


def _first_guess(frame: WaveFrame) -> FloatArray:
    p = frame.p
    widths_ahead = frame.xi / front_width(p) + GUESS_PEAK_BEHIND
    decay = np.where(widths_ahead > 0, *GUESS_DECAYS)
    return GUESS_PEAK * p["heating"] / p["fuel_rate"] * np.exp(-np.abs(widths_ahead) / decay)


def _continued(frame: WaveFrame, start: Wave, speeds: FloatArray, fuel: float) -> list[Wave]:
    """Find the front at each of the ``speeds`` from the one before, for as long as there is one."""
    waves = [start]
    for speed in speeds:
        wave = frame.solve(waves[-1].heat, waves[-1].terms.wind, speed, fuel)
        if wave is None or not 0 < wave.terms.inertia < MOST_INERTIA * burning_time(frame.p):
            break
        waves.append(wave)
    return waves[1:]


def _waves_by_fuel(frame: WaveFrame, speeds: FloatArray) -> list[list[Wave]]:
    """For each of the ``FUELS``, the fronts at the last ``speeds``: as many as there are."""
    first = int(np.searchsorted(speeds, FIRST_SPEED * speed_scale(frame.p)))
    heat = _first_guess(frame)
    start = Wave(heat, np.zeros_like(heat), Terms(*np.zeros(len(Terms._fields))))
    by_fuel = []
    for fuel in FUELS[::-1]:
        start = frame.solve(start.heat, start.terms.wind, speeds[first], fuel) or start
        faster = _continued(frame, start, speeds[first:], fuel)
        slower = _continued(frame, start, speeds[:first][::-1], fuel)
        if len(faster) < len(speeds) - first or len(faster + slower) < FEWEST_FRONTS:
            raise SolveError(
                f"no steady front was found at beta={frame.p['beta']:g} on the fuel {fuel:g}; such "
                "fires are beyond one trained front, so use the full model, case.solve"
            )
        by_fuel.append(slower[::-1] + faster)
    return by_fuel[::-1]


def _burning(frame: WaveFrame, wave: Wave, speed: float, ages: FloatArray) -> FloatArray:
    """The burnt fraction at these ages. Behind the frame's grid, the ash cools and burns on."""
    p = frame.p
    known_ages = -frame.xi[::-1] / speed
    on_grid = np.clip(ages, known_ages[0], known_ages[-1])
    left = CubicSpline(known_ages, np.exp(-wave.depth[::-1]))(on_grid)
    past_grid = np.maximum(ages - known_ages[-1], 0)
    heat = wave.heat[0] * np.exp(-p["heating"] * p["heat_loss"] * past_grid)
    deeper = p["fuel_rate"] * np.cumsum(np.exp(-p["beta"] / heat) * np.diff(past_grid, prepend=0))
    return 1 - left * np.exp(-deeper)


def train_family(p: Parameters, betas: FloatArray, wind: float) -> Family:
    """Solve for the steady fronts, up to the speeds that such a ``wind`` can give."""
    fastest = FASTEST * speed_scale(p) + SPEED_PER_WIND * wind
    speeds = np.geomspace(SLOWEST * speed_scale(p), fastest, N_SPEEDS)
    ages = burning_time(p) * AGES
    lattice = len(betas), len(FUELS), len(speeds)
    motion = np.zeros((*lattice, len(Terms._fields)))
    burning = np.zeros((*lattice, len(ages)))
    slowest = np.zeros(lattice[:2])
    for b, beta in enumerate(betas):
        frame = WaveFrame(p | {"beta": beta})
        for f, waves in enumerate(_waves_by_fuel(frame, speeds)):
            n_lacking = len(speeds) - len(waves)
            slowest[b, f] = speeds[n_lacking]
            for k in range(len(speeds)):
                nearest = max(k, n_lacking)  # the slowest front stands in for slower ones
                wave = waves[nearest - n_lacking]
                motion[b, f, k] = wave.terms
                burning[b, f, k] = _burning(frame, wave, speeds[nearest], ages)
    modes, _ = leading_modes(burning.reshape(-1, len(ages)), MODES)
    return Family(betas, speeds, motion, slowest, ages, modes, burning @ modes.T)
