"""Whether an input that changes in time is like those that a model was trained on.

An input is described over spans of time, from half of the run down to a thousandth of it. Its means
over a span say how high or low it stays. Its differences say how quickly it rises, falls and turns.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wfmor.checks import FloatArray
from wfmor.models.signals import Changing, extremes

#: An input is read at so many even steps of the run, and the spans are these numbers of steps.
STEPS = 2048
SPANS = 2 ** np.arange(11)
#: It, or its mean over a span, is beyond what was seen if by this fraction of the range's width.
LARGER = 0.02
#: It may also matter when it is high or low. That is judged by its means over so many equal parts.
PARTS = 4
#: Few inputs cannot be high and low in every order, so those means may be off by this fraction.
OTHER_TIME = 0.15
#: It is all but steady if it varies by less than this fraction of that width.
STEADY = 0.25
#: It is quicker if a difference is this many times what was seen, plus a small fraction of
#: the width, which lets a faint ripple pass.
QUICKER = 1.5
RIPPLE = 1e-3


class Envelope(NamedTuple):
    """Bounds on one input or on many. Each array has an entry for each of the ``SPANS``."""

    low: float
    high: float
    lowest_means: FloatArray
    highest_means: FloatArray
    changes: FloatArray  # (3, n): the largest rise, fall and second difference, up to this span
    lowest_in_parts: FloatArray  # (PARTS,): the mean in each part of the run
    highest_in_parts: FloatArray
    steady: tuple[float, ...]  # the values of those that do not change


def envelope(value: float | Changing, duration: float) -> Envelope:
    """Describe a number or a signal, as a part of a run of this ``duration``."""
    low, high = extremes(value)
    lowest = np.full(len(SPANS), high)
    highest = np.full(len(SPANS), low)
    changes = np.zeros((3, len(SPANS)))
    in_parts = np.full(PARTS, low)
    if isinstance(value, Changing):
        t = np.linspace(0, duration, STEPS + 1)
        values = value.signal(t[t <= value.signal.t[-1]])
        in_parts = value.signal(t[1:]).reshape(PARTS, -1).mean(axis=1)
        sums = np.append(0, np.cumsum(values))
        for k, span in enumerate(SPANS[len(values) > 2 * SPANS]):
            means = (sums[span:] - sums[:-span]) / span
            lowest[k] = means.min()
            highest[k] = means.max()
            rises = values[span:] - values[:-span]
            bends = rises[span:] - rises[:-span]
            changes[:, k] = rises.max(initial=0), -rises.min(initial=0), np.abs(bends).max()
    steady = (low,) if low == high else ()
    changes = np.maximum.accumulate(changes, axis=1)
    return Envelope(low, high, lowest, highest, changes, in_parts, in_parts, steady)


def around(envelopes: Sequence[Envelope]) -> Envelope:
    """The envelope that holds all of several."""
    return Envelope(
        low=min(each.low for each in envelopes),
        high=max(each.high for each in envelopes),
        lowest_means=np.min([each.lowest_means for each in envelopes], axis=0),
        highest_means=np.max([each.highest_means for each in envelopes], axis=0),
        changes=np.max([each.changes for each in envelopes], axis=0),
        lowest_in_parts=np.min([each.lowest_in_parts for each in envelopes], axis=0),
        highest_in_parts=np.max([each.highest_in_parts for each in envelopes], axis=0),
        steady=tuple(value for each in envelopes for value in each.steady),
    )


def novelty(given: Envelope, seen: Envelope) -> str | None:
    """Say in what way an input goes beyond what a model has ``seen``, if it does."""
    width = seen.high - seen.low
    if given.low < seen.low - LARGER * width or given.high > seen.high + LARGER * width:
        return (
            f"runs from {given.low:.3g} to {given.high:.3g}, beyond the trained range "
            f"{seen.low:.3g} to {seen.high:.3g}"
        )
    if np.any(given.changes > QUICKER * seen.changes + RIPPLE * width):
        return "changes more quickly than in training"
    if given.high - given.low < STEADY * width:  # passing through a value is not staying there
        middle = (given.low + given.high) / 2
        if not seen.steady:
            return f"stays near {middle:.3g}, but was never steady in training"
        low = min(seen.steady)
        high = max(seen.steady)
        if not low - LARGER * width <= middle <= high + LARGER * width:
            return f"stays near {middle:.3g}, beyond the steady values {low:.3g} to {high:.3g}"
    stays_low = np.any(given.lowest_means < seen.lowest_means - LARGER * width)
    stays_high = np.any(given.highest_means > seen.highest_means + LARGER * width)
    if stays_low or stays_high:
        return f"stays {'low' if stays_low else 'high'} for longer than in training"
    is_lower = np.any(given.lowest_in_parts < seen.lowest_in_parts - OTHER_TIME * width)
    is_higher = np.any(given.highest_in_parts > seen.highest_in_parts + OTHER_TIME * width)
    if is_lower or is_higher:
        return f"is {'low' if is_lower else 'high'} at another time than in training"
    return None
