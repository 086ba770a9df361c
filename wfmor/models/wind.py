"""A wind that changes with time. It is the drift of heat, far below any measured wind speed."""

import os
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.files import PathLike
from wfmor.models.signals import ROUNDING, Changing, Signal, in_one_call, refined
from wfmor.storage import record

#: A function is sampled this often, in seconds, but at most so many times.
SAMPLING = 0.5
MOST_SAMPLES = 20_000
#: An interval in which a straight line is off by more than this, in m/s, is halved.
STRAIGHT = 1e-6


@record
@dataclass(frozen=True, eq=False, repr=False)
class Wind(Changing):
    """The ``velocity`` (n, 1 or 2) at the times ``t``. In between, it is linear."""

    t: FloatArray
    velocity: FloatArray

    def __format__(self, _: str) -> str:
        if self.is_steady:
            return f"({', '.join(f'{speed:g}' for speed in self.velocity[0])})"
        return f"changing, up to {self.fastest:.3g}"

    def __repr__(self) -> str:
        return f"<Wind, {self} m/s>"

    def __call__(self, t: ArrayLike) -> FloatArray:
        """The wind at the times ``t``: a number on a strip, and a pair on a plane."""
        velocity = self.at(t)
        return velocity[..., 0] if velocity.shape[-1] == 1 else velocity

    @property
    def is_steady(self) -> bool:
        return len(self.t) == 1

    @property
    def fastest(self) -> float:
        return float(np.linalg.norm(self.velocity, axis=1).max())

    @cached_property
    def signal(self) -> Signal:
        """The velocity along x, which is the parameter ``wind`` of a strip."""
        return Signal(self.t, np.array(self.velocity[:, 0]))

    def at(self, t: ArrayLike) -> FloatArray:
        """The velocity (..., 1 or 2) at the times ``t``."""
        t = np.asarray(t, float)
        return np.stack([np.interp(t, self.t, column) for column in self.velocity.T], axis=-1)

    @cached_property
    def _drift_by_sample(self) -> FloatArray:
        means = (self.velocity[1:] + self.velocity[:-1]) / 2
        drift = np.zeros(self.velocity.shape)
        drift[1:] = np.cumsum(np.diff(self.t)[:, None] * means, axis=0)
        return drift

    def drift(self, t: ArrayLike) -> FloatArray:
        """How far the wind has carried the heat by the times ``t``, by the trapezoidal rule."""
        t = np.asarray(t, float)
        last = np.maximum(np.searchsorted(self.t, t, "right") - 1, 0)  # the sample before each t
        since = (t - self.t[last])[..., None]
        return self._drift_by_sample[last] + since * (self.velocity[last] + self.at(t)) / 2


#: What users give as the wind: a number or a pair, a function of time, or a table.
WindLike = ArrayLike | Callable[[float], ArrayLike] | PathLike | Wind


def changes(wind: object) -> bool:
    """Whether ``wind`` is a function, a file or a :class:`Wind`, and not a steady velocity."""
    return callable(wind) or isinstance(wind, str | os.PathLike)


def _velocity(name: str, value: object, dimensions: int) -> FloatArray:
    """Check one velocity. On a plane, the number 0 stands for a calm."""
    if dimensions == 1:
        return np.array([checks.number(name, value)])
    values = checks.array(name, value, 0, 1)
    is_calm = values.ndim == 0 and values == 0
    if values.shape != (2,) and not is_calm:
        raise ValueError(f"on a plane, {name} must be a pair (towards +x, +y), not {value!r}")
    return np.broadcast_to(values, 2).copy()


def _sampled(function: Callable[[float], object], duration: float, dimensions: int) -> Wind:
    """Tabulate a function of time, more finely where it bends."""

    def evaluate(times: FloatArray) -> FloatArray:
        together = in_one_call(function, times)
        if together is not None and together.size == dimensions * len(times):
            return together.reshape(dimensions, -1).T
        values = [copy(function(time)) for time in times.tolist()]  # it may reuse one array
        with suppress(ValueError):  # checking them all at once is ten times as fast
            velocities = checks.array("wind", values, dimensions).reshape(len(times), -1)
            if velocities.shape[1] == dimensions:
                return velocities
        named = zip([f"wind({time:g})" for time in times], values, strict=True)
        return np.array([_velocity(name, value, dimensions) for name, value in named])

    t = np.linspace(0, duration, min(int(duration / SAMPLING), MOST_SAMPLES) + 2)
    t, velocity = refined(evaluate, t, evaluate(t), STRAIGHT)
    return Wind(t, np.ascontiguousarray(velocity))


def _covering(table: Wind, duration: float, dimensions: int) -> Wind:
    """Cut a ``table`` to the ``duration``, which it must cover."""
    components = table.velocity.shape[1]
    if components != dimensions:
        raise ValueError(f"the wind has {components} components, but needs {dimensions}")
    if table.is_steady:
        return Wind(np.zeros(1), table.velocity)
    if table.t[0] > 0 or table.t[-1] < duration * (1 - ROUNDING):
        raise ValueError(
            f"the wind is known from t = {table.t[0]:g} to {table.t[-1]:g} s, but the run lasts "
            f"from 0 to {duration:g} s; count from the ignition, and add rows or shorten the run"
        )
    within = table.t[(table.t > 0) & (table.t < duration)]
    t = np.concatenate([[0.0], within, [duration]])
    return Wind(t, table.at(t))


def resolve_wind(wind: object, duration: float, dimensions: int) -> Wind:
    """Turn a wind along the axes of the grid into a record that covers the ``duration``.

    A weather table is from true north, and is left to ``measured_wind.resolve_table``.
    """
    if isinstance(wind, Wind):
        return _covering(wind, duration, dimensions)
    if isinstance(wind, Signal):
        return _covering(Wind(wind.t, wind.values[:, None]), duration, dimensions)
    if callable(wind):
        return _sampled(wind, duration, dimensions)
    return Wind(np.zeros(1), _velocity("wind", wind, dimensions)[None])
