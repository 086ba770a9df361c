"""The start of a fire, by the full model in a window, and the fronts that it leaves."""

from typing import Any, NamedTuple

import numpy as np
from contourpy import contour_generator
from scipy import fft
from scipy.ndimage import map_coordinates

from wfmor.checks import FloatArray
from wfmor.front.family import FUELS, scales
from wfmor.front.motion_kernels import Leftover, warmest
from wfmor.models.terms import Parameters
from wfmor.models.wind import Wind
from wfmor.plane.solver import Patch

#: The full model runs for so many burning times, and on while the sparks warm the fronts.
SETTLING = 7.0
#: A front may be handed over when the sparks' heat at it is below this share of β.
WARMED = 0.11
#: The window's errors count for nothing beside the front's.
TOLERANCE = 5e-4


class Start(NamedTuple):
    """The fire at the hand-over. Each of the ``chains`` has rows of x, y and the speed."""

    time: float
    arrival: FloatArray
    state: Patch
    chains: list[FloatArray]
    leftover: Leftover
    outputs: list[Patch]


def decay(p: Parameters, shape: tuple[int, ...], dx: float, time: Any, drift: Any = (0, 0)) -> Any:
    """The factor by which the ``rfft2`` of heat changes in a time without burning."""
    k, m = (
        fft.fftfreq(shape[0], dx / (2 * np.pi))[:, None],
        fft.rfftfreq(shape[1], dx / (2 * np.pi)),
    )
    east = np.exp(
        -(p["diffusivity"] * k * k + p["heating"] * p["heat_loss"]) * time - 1j * k * drift[0]
    )
    north = np.exp(-p["diffusivity"] * m * m * time - 1j * m * drift[1])
    return east.astype(np.complex64) * north.astype(np.complex64)


def hot_box(heat: FloatArray, least: float) -> tuple[slice, slice]:
    """The smallest box that holds all heat above ``least``."""
    rows = np.flatnonzero(heat.max(axis=1, initial=least) > least)
    if not len(rows):
        return slice(0, 1), slice(0, 1)
    columns = np.flatnonzero(heat[rows[0] : rows[-1] + 1].max(axis=0) > least)
    return slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)


def leftover(
    heat: FloatArray, fuel: FloatArray, dx: float, p: Parameters, wind: Wind
) -> tuple[Leftover, float]:
    """Let the sparks' heat spread and cool; also return how much of it a settled front may feel.

    A strip has one column. Heat over ash belongs to a front that is already under way.
    """
    (width, time), box, flat = scales(p), hot_box(heat, 1e-3 * p["beta"]), heat.shape[1] == 1
    every, times = max(round(2 * width / dx), 1), 2.5 * time * np.arange(2, 18)
    margin = int(3 * np.sqrt(2 * p["diffusivity"] * times[-1]) / (every * dx))
    coarse = np.add.reduceat(heat[box], np.arange(0, len(heat[box]), every)) / every
    if not flat:
        coarse = np.add.reduceat(coarse, np.arange(0, coarse.shape[1], every), axis=1) / every
    coarse = (
        np.pad(coarse, (margin, margin))
        if not flat
        else np.pad(coarse, ((margin, margin), (0, 0))).repeat(2, 1)
    )
    shape = tuple(fft.next_fast_len(n, True) for n in coarse.shape)
    spectra = fft.rfft2(coarse.astype(np.float32), shape) * decay(
        p, shape, every * dx, times[:, None, None]
    )
    corner = dx * (np.array([box[0].start, box[1].start]) + (every - 1) / 2 - margin * every)
    corners = (corner + wind.drift(times)) * [1, not flat]
    left = Leftover(
        fft.irfft2(spectra, shape).astype(float), corners, every * dx, times[0], times[1] - times[0]
    )
    fresh = np.vdot(heat[box], fuel[box] < 0.2) < 0.2 * heat[box].sum() and not flat
    return left, WARMED * p["beta"] / (1 if fresh else 10)


def _chains(
    state: Patch, fuel: FloatArray, p: Parameters, dx: float, spacing: float
) -> list[FloatArray]:
    """Where half the fuel has burnt, as evenly spaced points with their speeds.

    The depth u = -ln(1 - b) grows at the rate γ_S r(T), and its root is almost linear in space.
    """
    root = np.sqrt(-np.log1p(-np.clip(state.burnt, 0, 0.9999), dtype=float))
    level, chains, slopes = np.sqrt(np.log(2)), [], [np.diff(root, axis=k) / dx for k in (0, 1)]
    lines: Any = (
        contour_generator(z=np.ma.array(root, mask=fuel[state.cells] < FUELS[0]).T).lines(level)
        if root.size
        else []
    )
    for line in lines:
        line = line[np.r_[True, np.hypot(*np.diff(line.T)) > 1e-6]]
        along = dx * np.r_[0, np.cumsum(np.hypot(*np.diff(line.T)))]
        count, closed = round(along[-1] / spacing), np.allclose(line[0], line[-1], 0, 1e-5)
        if count < (4 if closed else 2):
            continue
        line[-1] = line[0] if closed else line[-1]
        points = np.array(
            [np.interp(np.linspace(0, along[-1], count + 1), along, axis) for axis in line.T]
        )
        gx, gy = (
            map_coordinates(s, points - np.eye(2)[k, :, None] / 2, order=1, mode="nearest")
            for k, s in enumerate(slopes)
        )
        heat = np.maximum(map_coordinates(state.heat, points, float, order=1), p["beta"] / 50)
        speeds = p["fuel_rate"] * np.exp(-p["beta"] / heat) / (2 * level * np.hypot(gx, gy) + 1e-9)
        rows, (tx, ty) = (
            np.c_[dx * (points.T + [state.i, state.j]), speeds],
            np.gradient(points, axis=1),
        )
        chains.append(rows if np.sum(gy * tx - gx * ty) > 0 else rows[::-1])
    return chains


def ignite(
    case: Any,
    p: Parameters,
    wind: Wind,
    t: FloatArray,
    end: float,
    spacing: float,
    workers: int,
) -> Start | None:
    """Run the full model on a plane until its fronts have settled; ``None`` at the ``end``."""
    (heat, fuel), dx, time = case.initial, case.dx, scales(p)[1]
    (left, warm), now = leftover(heat, fuel, dx, p, wind), SETTLING * time
    solver = case.start(p, wind, TOLERANCE, workers)
    outputs: list[Patch] = []
    while now + 2 * time < end:
        outputs += map(solver.snapshot, t[len(outputs) : np.searchsorted(t, now, "right")].tolist())
        state = solver.snapshot(now)
        waiting = (
            (state.burnt[::2, ::2] < 0.5)
            & (fuel[state.cells][::2, ::2] > 0.15)
            & (state.heat[::2, ::2] > warm)
        )
        if warmest(left, dx * (2 * np.argwhere(waiting) + [state.i, state.j]), now) < warm:
            arrival = solver.arrival_map(now)
            return Start(now, arrival, state, _chains(state, fuel, p, dx, spacing), left, outputs)
        now += time / 2
    return None


def ignite_strip(case: Any, p: Parameters, wind: Wind, t: FloatArray, end: float) -> Start | None:
    """The same on a strip, as a plane of one column. A chain is one row: x, its side and speed."""
    (heat, fuel), dx, time = case.initial[..., None], case.dx, scales(p)[1]
    (left, warm), tries = leftover(heat, fuel, dx, p, wind), time * np.arange(SETTLING, 44, 2)
    if tries[0] + 6 * time >= end:
        return None
    tries = tries[tries + 6 * time < end]
    times = np.union1d(t[t < tries[-1]], [*tries, tries[-1] + 6 * time])
    run = case.simulate(p | {"wind": Wind(wind.t, wind.velocity[:, :1])}, times)
    burnt = 1 - run.states[1] / np.where(fuel[:, 0] > 0, fuel[:, 0], np.inf) - (fuel[:, 0] <= 0)
    states = [
        Patch(0, 0, a[:, None], b[:, None]) for a, b in zip(run.states[0], burnt, strict=True)
    ]
    for now in tries.tolist():
        state, arrival = states[times.searchsorted(now)], np.array(run.arrival)
        if (
            warmest(
                left,
                dx * np.argwhere((state.burnt < 0.5) & (fuel > 0.15) & (state.heat > warm)),
                now,
            )
            < warm
        ):
            gaps = np.roll(arrival, -1) - arrival
            crossing = np.flatnonzero(
                ((arrival <= now) != (np.roll(arrival, -1) <= now)) & np.isfinite(gaps)
            )
            rows = [
                np.array(
                    [[dx * (i + (now - arrival[i]) / gaps[i]), np.sign(gaps[i]), dx / abs(gaps[i])]]
                )
                for i in crossing
            ]
            outputs = [states[k] for k in times.searchsorted(t[t <= now])]
            return Start(
                now, np.where(arrival <= now, arrival, np.nan)[:, None], state, rows, left, outputs
            )
    return None
