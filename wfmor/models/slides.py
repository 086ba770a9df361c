"""Noticing a tracked front that slides along the profile, onto a wave next to its own.

A front's speed cannot tell, since fronts speed up and output times may be uneven. But a true front
takes its surroundings along. So two snapshots are laid over each other where they match best. If
they match well, and the front is at different places in them, then it has slid.
"""

import math
from typing import NamedTuple

import numpy as np

from wfmor.checks import TINY, BoolArray, FloatArray, IndexArray

#: A slide changes the profile's value at the front by at least this fraction of its range …
CLIMB = 0.1
#: … and by this many times the usual jitter of that value, which noise alone does not reach.
JITTERS = 5
#: It moves the front along the profile by this many widths, and by more cells than rounding does.
SLIP_WIDTHS = 0.15
SLIP_CELLS = 2
#: Snapshots are compared up to this many widths from the front, which takes in the next wave.
REACH = 2
#: Slopes are taken over this fraction of a width on each side, which averages out noise.
SMOOTHING = 0.1
#: Two snapshots match if the cosine between their slopes is at least this …
MATCH = 0.95
#: … but rounding to whole cells lowers that of narrow waves to this.
ROUGH_MATCH = 0.8
#: The other wave was already there if it had this fraction of the slope that the front finds.
WAS_THERE = 0.75
#: Of the pairs of snapshots that are n apart, one in n divided by this is compared.
OVERLAPS = 4


class Jump(NamedTuple):
    """The last snapshot with a front on its own wave, and the first with it on another."""

    before: int
    after: int


class Track(NamedTuple):
    """A rising front at the cells ``path`` (n_t,) of the snapshots ``rows`` (n_t, n_x)."""

    rows: FloatArray
    path: FloatArray
    periodic: bool

    def values(self, i: int | slice, offsets: FloatArray) -> FloatArray:
        """The values (..., n_offsets) of the snapshots ``i``, so many cells from the front."""
        n_t, n_x = self.rows.shape
        cells = np.rint(self.path[i, None] + offsets).astype(np.intp)
        inside = cells % n_x if self.periodic else cells.clip(0, n_x - 1)
        return self.rows[np.arange(n_t)[i, None], inside]

    def rises(self, i: int, jump: Jump, reach: int, span: int) -> FloatArray:
        """How much snapshot ``i`` rises over ±``span`` cells, within ``reach`` of the front.

        What a wall hides in either snapshot of the ``jump`` counts as level. If it did so in only
        one, a front that nears the wall would seem to have changed its surroundings.
        """
        offsets = np.arange(-reach, reach + 1.0)
        rises = np.maximum(self.values(i, offsets + span) - self.values(i, offsets - span), 0)
        if not self.periodic:
            cells = self.path[list(jump), None] + offsets
            is_hidden = (cells < span) | (cells > self.rows.shape[1] - 1 - span)
            rises[is_hidden.any(axis=0)] = 0
        return rises


def positive_peaks(values: FloatArray) -> IndexArray:
    """The positive local maxima, as from ``scipy.signal.find_peaks``, which is slow to import."""
    steps = np.diff(values)
    changes = np.flatnonzero(steps)  # so a flat top lies between two changes
    tops = np.flatnonzero((steps[changes[:-1]] > 0) & (steps[changes[1:]] < 0))
    peaks = (changes[tops] + 1 + changes[tops + 1]) // 2
    return peaks[values[peaks] > 0]


def _best_match(cosines: FloatArray, in_place: int) -> int:
    """The index of the best match. A train of like waves has several, and one ``in_place`` wins."""
    for peak in positive_peaks(cosines).tolist():
        if abs(peak - in_place) < SLIP_CELLS and cosines[peak] >= ROUGH_MATCH:
            return peak
    return int(cosines.argmax())


def _has_slid(track: Track, jump: Jump, widths: FloatArray) -> bool:
    """Whether two snapshots match with the front, which has these two ``widths``, out of place."""
    reach = math.ceil(min(REACH * widths.max(), track.rows.shape[1] / 2))
    span = math.ceil(SMOOTHING * min(widths.min(), reach))
    before = track.rises(jump.before, jump, reach, span)
    after = track.rises(jump.after, jump, 2 * reach, span)
    peak = max(before.max(), after.max(), TINY)  # divided out, so that no square overflows
    before = before / peak
    after = after / peak

    squared_norms = np.correlate(after**2, np.ones(len(before))) * (before @ before)
    cosines = np.correlate(after, before) / np.sqrt(np.maximum(squared_norms, TINY))
    best = _best_match(cosines, reach)
    slip = reach - best
    is_out_of_place = abs(slip) > max(SLIP_WIDTHS * widths.min(), SLIP_CELLS)
    was_there = before[reach + slip] > WAS_THERE * after[2 * reach]
    return bool(cosines[best] >= MATCH and is_out_of_place and was_there)


def _climbs(levels: FloatArray, ranges: FloatArray, lag: int) -> BoolArray:
    """Whether the value at the front changes as in a slide, from each snapshot to ``lag`` later.

    This quick test spares most pairs of snapshots the comparison.
    """
    jitter = np.median(np.abs(np.diff(levels, 2))) if len(levels) > 2 else 0.0
    least = np.maximum(CLIMB * ranges[lag:], JITTERS * jitter)
    return np.abs(levels[lag:] - levels[:-lag]) > least


def find_slide(rows: FloatArray, path: FloatArray, periodic: bool) -> Jump | None:
    """Find the quickest slide of a rising front at the cells ``path`` of ``rows`` (n_t, n_x)."""
    track = Track(rows, path, periodic)
    behind, levels, ahead = track.values(slice(None), np.array([-1.0, 0.0, 1.0])).T
    ranges = np.ptp(rows, axis=1)
    slopes = (ahead - behind) / 2
    widths = np.full(len(rows), float(rows.shape[1]))  # which is the most that counts
    np.divide(ranges, slopes, out=widths, where=slopes * widths > ranges)

    lag = 1
    while lag < len(rows):
        every = math.ceil(lag / OVERLAPS)
        for i in np.flatnonzero(_climbs(levels, ranges, lag))[::every].tolist():
            jump = Jump(i, i + lag)
            if _has_slid(track, jump, widths[[jump.before, jump.after]]):
                return jump
        lag *= 2
    return None
