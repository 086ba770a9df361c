"""Parameters that change in time. A function of time is tabulated once, and then interpolated."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.storage import record

#: A function is first sampled in so many intervals. A briefer event may fall between two samples.
INTERVALS = 2048
#: Those samples, as fractions of the run. They are uneven, so that no periodic function hides.
JITTER = np.random.default_rng(0).uniform(-0.2, 0.2, INTERVALS - 1)
FIRST_SAMPLES = np.concatenate([[0], (np.arange(1, INTERVALS) + JITTER) / INTERVALS, [1]])
#: An interval is halved while a straight line is off by this fraction of the function's range …
STRAIGHT = 1e-5
#: … up to this many times, which pins a jump down, and up to so many samples.
HALVINGS = 10
MOST_SAMPLES = 100_000
#: If most intervals are then still off by this fraction, the function is too quick to follow.
CRUDE = 1e-3
#: Values that differ by less than this fraction are equal but for round-off.
ROUND_OFF = 1e-12
#: A function that takes an array of times is trusted if it agrees with itself at some of them.
PROBES = 5
#: A signal has a corner where its slope changes by this fraction of itself, as it does at a peak …
TURN = 0.9
#: … unless that change would move it by under this fraction of its range in the whole run.
NEGLIGIBLE_TURN = 1e-4
#: A sample is also a corner if it lies off its neighbours' chord by this fraction of the range.
KINK = 1e-3
#: A signal may end this fraction of the duration early, since its times may be rounded.
ROUNDING = 1e-9


class Changing:
    """The value of a parameter that is no constant: a :class:`Signal`, or a fire's wind."""

    @property
    def signal(self) -> "Signal":
        raise NotImplementedError


@record
@dataclass(frozen=True, eq=False, repr=False)
class Signal(Changing):
    """A parameter's ``values`` at the times ``t``. In between, it is linear."""

    t: FloatArray
    values: FloatArray

    def __format__(self, _: str) -> str:
        return f"changing from {self.values.min():.3g} to {self.values.max():.3g}"

    def __repr__(self) -> str:
        return f"<Signal, {self}>"

    def __call__(self, t: float | FloatArray) -> FloatArray:
        return np.asarray(np.interp(t, self.t, self.values))

    @property
    def signal(self) -> "Signal":
        return self

    @cached_property
    def _bends(self) -> tuple[FloatArray, FloatArray]:
        """At each inner sample: how much the slope changes, and the steeper of the two slopes."""
        slopes = np.diff(self.values) / np.diff(self.t)
        return np.abs(np.diff(slopes)), np.maximum(np.abs(slopes[:-1]), np.abs(slopes[1:]))

    @property
    def turns(self) -> FloatArray:
        """The times at which it peaks, jumps, or begins or ceases to change."""
        bends, steeper = self._bends
        matters = bends * self.t[-1] > NEGLIGIBLE_TURN * np.ptp(self.values)
        return self.t[1:-1][matters & (bends > TURN * steeper)]

    @cached_property
    def corners(self) -> FloatArray:
        """Its ``turns``, and the kinks of a table. Steps end there, so that none skips a pulse."""
        bends, _ = self._bends
        widths = np.diff(self.t)
        off_chord = bends / (1 / widths[:-1] + 1 / widths[1:])
        return np.union1d(self.turns, self.t[1:-1][off_chord > KINK * np.ptp(self.values)])


def signals_in(parameters: Mapping[str, object]) -> dict[str, Signal]:
    """The parameters that change in time."""
    return {name: value.signal for name, value in parameters.items() if isinstance(value, Changing)}


def values_at(parameters: Mapping[str, float], time: float) -> dict[str, float]:
    """Every parameter as the number that it is at one ``time``."""
    now = {name: float(signal(time)) for name, signal in signals_in(parameters).items()}
    return {**parameters, **now}


def extremes(value: float | Changing) -> tuple[float, float]:
    """The lowest and the highest value that a parameter takes."""
    if isinstance(value, Changing):
        values = value.signal.values
        return float(values.min()), float(values.max())
    return value, value


def in_one_call(
    function: Callable[..., object], arguments: NDArray[np.generic], probes: Sequence[int] = ()
) -> FloatArray | None:
    """Return ``function`` at all ``arguments`` (n,) as (..., n), if it can take them as one array.

    That is a hundred times as fast as a call for each. The result must agree with single calls, at
    some even places and at the indices ``probes``. With ``probes``, it may be one number for all.
    """
    if len(arguments) <= PROBES:
        return None
    places = [*range(0, len(arguments), len(arguments) // PROBES), len(arguments) - 1, *probes]
    with suppress(Exception), np.errstate(all="raise", under="ignore"):  # it may take only numbers
        together = np.array(function(arguments.copy()))
        if together.ndim == 0 and probes:
            together = np.full(len(arguments), together)
        singly = np.transpose([copy(function(argument)) for argument in arguments[places].tolist()])
        is_real = together.dtype.kind in "fiub" and np.isfinite(together).all()
        if is_real and together.shape == (*singly.shape[:-1], len(arguments)):
            gap = np.abs(together[..., places].astype(float) - singly).max()
            return together.astype(float) if gap <= ROUND_OFF * np.abs(singly).max() else None
    return None


def refined(
    evaluate: Callable[[FloatArray], FloatArray], t: FloatArray, values: FloatArray, allowed: float
) -> tuple[FloatArray, FloatArray]:
    """Add samples to the ``values`` (n, k) where a line between them is off by over ``allowed``."""
    untested = np.arange(len(t) - 1)  # intervals, by the index of their first sample
    for _ in range(HALVINGS):
        middles = (t[untested] + t[untested + 1]) / 2
        at_middles = evaluate(middles)
        on_chords = (values[untested] + values[untested + 1]) / 2
        is_bent = np.abs(at_middles - on_chords).max(axis=1) > allowed
        if not is_bent.any() or len(t) > MOST_SAMPLES:
            break
        bent = untested[is_bent]
        t = np.insert(t, bent + 1, middles[is_bent])
        values = np.insert(values, bent + 1, at_middles[is_bent], axis=0)
        first_halves = bent + np.arange(len(bent))  # each new sample moves the later ones on
        untested = np.column_stack([first_halves, first_halves + 1]).ravel()
    return t, values


def sampled(
    evaluate: Callable[[FloatArray], FloatArray], end: float, straight: float = STRAIGHT
) -> Signal:
    """Tabulate ``evaluate(t)`` (n, 1) up to the ``end``, to this fraction of its range."""
    t = end * FIRST_SAMPLES
    values = evaluate(t)
    allowed = max(straight * np.ptp(values), ROUND_OFF * np.abs(values).max())
    t, values = refined(evaluate, t, values, allowed)
    return Signal(t, values[:, 0])


def _column(name: str, function: Callable[[float], object], t: FloatArray) -> FloatArray:
    """Evaluate a parameter's ``function`` at the times ``t``, as (n, 1)."""
    values = in_one_call(function, t)
    if values is not None and values.ndim == 1:
        return values[:, None]
    results = [function(time) for time in t.tolist()]
    results = [float(each) if isinstance(each, bool | np.bool_) else each for each in results]
    with suppress(ValueError):  # checking them all at once is ten times as fast
        return checks.array(name, results, 1)[:, None]
    named = zip([f"{name}({time:g})" for time in t], results, strict=True)
    return np.array([[checks.number(label, result)] for label, result in named])


def resolve_signal(name: str, function: Callable[[float], object], end: float) -> Signal | float:
    """Tabulate a ``function`` of time up to the ``end``. One that is constant gives a number."""
    if isinstance(function, Signal):
        if function.t[-1] < end * (1 - ROUNDING):
            raise ValueError(
                f"{name} is known up to t = {function.t[-1]:g}, but the run lasts until {end:g}; "
                "give the function itself, or shorten the run"
            )
        return function
    evaluate = partial(_column, name, function)
    signal = sampled(evaluate, end)
    size = np.ptp(signal.values)
    if len(signal.t) > MOST_SAMPLES:
        middles = (signal.t[1:] + signal.t[:-1]) / 2
        if np.median(np.abs(evaluate(middles)[:, 0] - signal(middles))) > CRUDE * size:
            checks.warn(
                f"{name} changes too quickly for {len(signal.t)} samples to follow, so the result "
                "may be wrong; smooth it, or solve in several shorter runs"
            )
    return signal if size > 0 else float(signal.values[0])
