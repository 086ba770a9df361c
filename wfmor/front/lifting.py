"""The fields of a reduced fire. Given the burning, heat obeys a linear equation:

    ∂T/∂t = k ΔT - v·∇T - αγ T + (α/γ_S) S₀ ∂b/∂t,

where b is the burnt share of a cell: the trained modes, shifted to its arrival. In Fourier space
that is solved exactly, but for interpolating the decay between a few times.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import fft
from scipy.integrate import cumulative_trapezoid

from wfmor.checks import FloatArray
from wfmor.front.family import Family, scales
from wfmor.front.ignition import Start, decay, hot_box
from wfmor.front.motion_kernels import burning_at, look_up
from wfmor.models.terms import Parameters
from wfmor.models.wind import Wind
from wfmor.plane.solver import Patch

#: The decay is exact for heat that was released so many burning times ago.
AGES = np.array([0, 0.1, 0.25, 0.5, 0.85, 1.35, 2, 2.8, 3.8, 4.9, 6.1, 7.4, 8.7, 10])


def _speeds(arrival: FloatArray, dx: float) -> FloatArray:
    """One over the slope of the arrival times, from whichever neighbours have one."""
    squares = np.zeros(arrival.shape)
    for axis in (0, 1):
        before, after = (np.abs(np.roll(arrival, step, axis) - arrival) for step in (1, -1))
        squares += (
            np.nan_to_num(
                np.where(np.isnan(before + after), np.fmax(before, after), (before + after) / 2)
            )
            ** 2
        )
    return dx / np.sqrt(squares + 1e-30)


class Lifter:
    """The burning cells, in the order of their arrival, with the amplitudes of their modes."""

    def __init__(
        self,
        family: Family,
        p: Parameters,
        fuel: FloatArray,
        arrival: FloatArray,
        dx: float,
        wind: Wind,
    ) -> None:
        self.p, self.dx, self.wind, self.shape, self.ages = p, dx, wind, fuel.shape, family.ages
        box = hot_box(np.isfinite(arrival), 0)
        cells = np.nonzero(np.isfinite(arrival[box]))
        order = np.argsort(arrival[box][cells])
        cells = cells[0][order], cells[1][order]
        self.cells = np.array([cells[0] + box[0].start, cells[1] + box[1].start])
        self.arrival, self.fuel = arrival[box][cells], fuel[box][cells]
        table = family.fine(family.amplitudes, p["beta"])
        self.amplitudes = look_up(
            table, *family.bounds, self.fuel, _speeds(arrival[box], dx)[cells]
        )
        self.modes = np.vstack([family.modes.T[:-1], family.modes.T[-2]])  # the end is level
        self.sums = np.ascontiguousarray(
            cumulative_trapezoid(self.modes, self.ages, axis=0, initial=0)
        )

    def _box(self, state: Patch, band: slice, start: float, end: float) -> tuple[slice, slice]:
        """The cells that hold the scar and the heat at the ``end``; near an edge, a whole side."""
        hot, corner, box = (
            hot_box(np.abs(state.heat), 2e-4 * self.p["beta"]),
            (state.i, state.j),
            [],
        )
        drifts = (
            self.wind.drift(np.linspace(start, end, 5)) - self.wind.drift(np.array([start]))
        ) / self.dx
        spread = 4 * np.sqrt(2 * self.p["diffusivity"] * (end - start)) / self.dx + 4
        for k, n in enumerate(self.shape):
            burning, margin = self.cells[k, : band.stop], spread + np.ptp(drifts[:, k])
            low = int(burning.min(initial=corner[k] + hot[k].start) - margin)
            size = fft.next_fast_len(
                int(burning.max(initial=corner[k] + hot[k].stop) + margin) - low, True
            )
            box.append(slice(low, low + size) if low >= 0 and low + size <= n else slice(0, n))
        return box[0], box[1]

    def advance(self, state: Patch, start: float, end: float) -> Patch:
        """The fields at the ``end``, from those at the ``start``."""
        p, band = (
            self.p,
            slice(*np.searchsorted(self.arrival, [start - self.ages[-1], end - self.ages[0]])),
        )
        box = self._box(state, band, start, end)
        heat, burnt = (_moved(values, state, box) for values in (state.heat, state.burnt))
        cells = np.ravel_multi_index(
            self.cells[:, band] - [[box[0].start], [box[1].start]], heat.shape
        )
        ages = scales(p)[1] * AGES
        nodes = np.r_[start, end - ages[ages < 0.9 * (end - start)][::-1]]

        def at(modes: FloatArray, t: float) -> FloatArray:
            return burning_at(self.arrival[band], self.amplitudes[band], self.ages, modes, t)

        first, last, total = at(self.modes, start), at(self.modes, end), at(self.sums, start)
        release, before, spectrum = p["heating"] / p["fuel_rate"] * self.fuel[band], first, 0
        drifts = self.wind.drift(np.array([end])) - self.wind.drift(nodes)
        for k, time in enumerate(nodes):
            # A node takes the change in b between its means over the two intervals beside it.
            after, earlier = last, total
            if time < end:
                total = at(self.sums, nodes[k + 1])
                after = (total - earlier) / (nodes[k + 1] - time)
            source: Any = heat if k == 0 else np.zeros_like(heat)
            source.ravel()[cells] += release * (after - before)
            if time < end:
                spectrum += fft.rfft2(source, workers=-1) * decay(
                    p, heat.shape, self.dx, end - time, drifts[k]
                )
            before = after
        burnt.ravel()[cells] = np.clip(burnt.ravel()[cells] + last - first, 0, 1)
        return Patch(box[0].start, box[1].start, fft.irfft2(spectrum, heat.shape) + source, burnt)

    def patches(self, start: Start, t: FloatArray) -> Iterator[Patch]:
        """The fields at the times ``t``, which are after the hand-over."""
        state, now, longest = start.state, start.time, scales(self.p)[1] * AGES[-1]
        # A cell that is burning at the hand-over goes on with the fuel that it really has left.
        near = slice(0, np.searchsorted(self.arrival, now - self.ages[0]))
        whole = _moved(state.burnt, state, tuple(slice(0, n) for n in self.shape))
        left = 1 - burning_at(self.arrival[near], self.amplitudes[near], self.ages, self.modes, now)
        self.amplitudes[near] *= (
            (1.01 - whole[*self.cells[:, near]]) / (0.01 + np.maximum(left, 0))
        ).clip(0, 3)[:, None]
        for time in t.tolist():
            stops = np.linspace(now, time, int((time - now) / longest) + 2)
            for before, after in zip(stops[:-1].tolist(), stops[1:].tolist(), strict=True):
                state = self.advance(state, before, after)
            now = time
            yield state


def _moved(values: Any, state: Patch, box: tuple[slice, ...]) -> Any:
    """Cut or pad one of a patch's arrays to another box."""
    out = np.zeros([part.stop - part.start for part in box], np.float32)
    both = [
        slice(max(a.start, b.start), max(min(a.stop, b.stop), a.start, b.start))
        for a, b in zip(state.cells, box, strict=True)
    ]
    source, target = (
        tuple(slice(s.start - o.start, s.stop - o.start) for s, o in zip(both, own, strict=True))
        for own in (state.cells, box)
    )
    out[target] = values[source]
    return out
