"""Splitting a state into one piece for each front. ``offline/split.py`` says why."""

from typing import NamedTuple

import numpy as np

from wfmor.checks import FloatArray, IndexArray

#: The fraction of the gap between two fronts over which one piece fades into the next.
RAMP = 0.6


def partition(x: FloatArray, fronts: FloatArray) -> FloatArray:
    """Return weights (n_fronts, n_x) that sum to one, each of them one around its own front."""
    midpoints = (fronts[1:] + fronts[:-1])[:, None] / 2
    gaps = np.diff(fronts)[:, None]
    s = np.clip((x - midpoints) / (RAMP * gaps) + 0.5, 0, 1)
    ramps = s**3 * (10 - 15 * s + 6 * s**2)  # from 0 to 1, with two continuous derivatives
    rises = np.vstack([np.ones_like(x), ramps])
    falls = np.vstack([ramps, np.zeros_like(x)])
    return rises - falls


class Splitter(NamedTuple):
    """The ``weights`` of a partition, and the cells of the ``plateaus`` between the fronts.

    Each piece fades into the plateaus beside it, or into zero if none are listed. The state is the
    sum of the pieces, less those plateaus.
    """

    weights: FloatArray
    plateaus: IndexArray

    def piece(self, states: FloatArray, k: int) -> FloatArray:
        """The piece of front ``k`` in ``states`` (..., n_x). It is linear in them."""
        piece = self.weights[k] * states
        if 0 < k <= len(self.plateaus):
            to_the_left = self.weights[:k].sum(axis=0)
            piece += to_the_left * states[..., self.plateaus[k - 1], None]
        if k < len(self.plateaus):
            to_the_right = self.weights[k + 1 :].sum(axis=0)
            piece += to_the_right * states[..., self.plateaus[k], None]
        return piece


def splitter(x: FloatArray, fronts: FloatArray, plateaus: bool) -> Splitter:
    """Split midway between the ``fronts``, about the ``plateaus`` there or else about zero."""
    midpoints = (fronts[1:] + fronts[:-1]) / 2
    cells = np.searchsorted(x, midpoints).clip(0, len(x) - 1)
    return Splitter(partition(x, fronts), cells if plateaus else cells[:0])
