"""Smoothing noisy snapshots, just enough that their fronts can be placed.

A front is a zero of the second derivative u″. Noise in u″ moves that zero by its size over |u‴|,
which is many cells for a wide front. Smoothing lowers the noise, but mixes neighbouring waves.
Snapshots are rows (n_t, n_x) here, and lengths are in cells.
"""

import math
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtri

from wfmor import checks
from wfmor.checks import TINY, FloatArray
from wfmor.models.snapshots import VANISHED, front_name, slope_peaks

#: Differences of this order leave nothing of a smooth profile, and so they show its noise.
ORDER = 8
#: Their median is taken over so many cells on each side of a front, of which a shock spoils few.
NEARBY = 2 * ORDER
#: Several shocks or kinks may spoil most. But unlike noise, they leave this fraction of them …
QUIET = 0.15
#: … below this fraction of the median. For noise, it would be 0.28.
QUIETER = 0.03
#: Noise is left alone as a solver's error if it is below this fraction of a snapshot's range …
ROUNDING = 1e-6
#: … or this fraction of the front's rise in one cell.
HARMLESS = 2e-3
#: Noise alone hardly ever makes a slope of so many standard deviations.
SIGNIFICANT = 5
#: The smoothing reaches so many of its widths, and as many cells more, before it is negligible.
TAILS = 6

#: The smoothing is chosen from so many snapshots, and must suit this fraction of them.
SAMPLES = 16
SUITED = 0.75
#: It is tried from this width on, in steps of this factor, up to this fraction of the grid.
LEAST_WIDTH = 0.7
WIDER = 2**0.25
MOST_WIDTH = 0.1
#: It is enough if a front's scatter is this fraction of its length, or this fraction of a cell.
PRECISE = 0.01
PRECISE_CELLS = 0.05
#: It stops earlier at this fraction of the smoothed front's length, having doubled its variance …
BLURRED = 0.7
#: … provided that this is a front. A peak of noise scatters by about a third of its length.
DISTINCT = 0.1
#: The largest of many errors is about this many times their scatter.
LARGEST = 3
#: There is a warning if that may be so many cells, and this fraction of the front's length.
DOUBTFUL_CELLS = 2
DOUBTFUL = 0.1


class Scatter(NamedTuple):
    """How far noise moves some fronts, as a standard deviation, and their lengths √|u′/u‴|."""

    cells: FloatArray
    lengths: FloatArray


def checked_smoothing(smoothing: float, x: FloatArray) -> float:
    """Return a width of smoothing that a user gives, in the units of the grid ``x``."""
    width = checks.number("smoothing", smoothing)
    widest = MOST_WIDTH * np.ptp(x)
    if not 0 <= width <= widest:
        raise ValueError(
            f"smoothing must be from 0 to {widest:g}, not {width:g}; give it in the units of x"
        )
    return width


def _gaussian_average(
    rows: FloatArray, width: float, beyond: Literal["wrap", "symmetric", "edge"]
) -> FloatArray:
    """Smooth the rows, which go on ``beyond`` their ends as in ``numpy.pad``.

    This solves the heat equation on the grid, by the FFT, so a wide Gaussian costs no more.
    """
    margin = math.ceil(TAILS * (width + 1))
    level = rows[..., :1]  # taken out, so that a constant gets no round-off
    margins = [(0, 0)] * (rows.ndim - 1) + [(margin, margin)]
    padded = np.pad(rows - level, margins, mode=beyond)
    n = padded.shape[-1]
    wave_numbers = 2 * np.pi * np.fft.rfftfreq(n)
    damping = np.exp(width**2 * (np.cos(wave_numbers) - 1))
    smooth = np.fft.irfft(damping * np.fft.rfft(padded), n)
    return level + smooth[..., margin:-margin]


def smoothed(rows: FloatArray, width: float, periodic: bool) -> FloatArray:
    """Average along x, with a Gaussian whose standard deviation is ``width``."""
    if width == 0:
        return rows
    return _gaussian_average(rows, width, "wrap" if periodic else "symmetric")


def _gain(width: float, order: int) -> float:
    """The factor by which smoothing, and then differences of this ``order``, scale white noise."""
    spike = np.zeros(2 * (math.ceil(TAILS * width) + order) + 1)
    spike[len(spike) // 2] = 1
    return float(np.linalg.norm(np.diff(smoothed(spike, width, False), order)))


def noise_level(values: FloatArray) -> FloatArray:
    """Estimate the standard deviation of the noise in each row of ``values``."""
    if values.shape[-1] <= 2 * NEARBY:  # too few to tell noise from a front
        return np.zeros(values.shape[:-1])
    quiet, median = np.quantile(np.abs(np.diff(values, ORDER)), [QUIET, 0.5], axis=-1)
    deviation = median / (ndtri(0.75) * _gain(0, ORDER))  # as for a normal distribution
    return np.where(quiet > QUIETER * median, deviation, 0)


def _around(rows: FloatArray, cells: FloatArray, count: int, periodic: bool) -> FloatArray:
    """The ``count`` values round each row's cell. At a wall, they are the nearest so many."""
    n_x = rows.shape[1]
    first = np.rint(cells - (count - 1) / 2).astype(int)
    if not periodic:
        first = first.clip(0, n_x - count)
    columns = (first[:, None] + np.arange(count)) % n_x
    return np.take_along_axis(rows, columns, axis=1)


def _scatter(
    rows: FloatArray, smooth: FloatArray, path: FloatArray, width: float, periodic: bool
) -> Scatter:
    """The scatter of a front that is at the cells ``path`` (n_t,) of the ``smooth`` rows."""
    count = min(2 * NEARBY + 1, rows.shape[1])
    ranges = np.maximum(np.ptp(rows, axis=1), TINY)
    noise = noise_level(_around(rows, path, count, periodic)) / ranges
    four = _around(smooth, path, 4, periodic) / ranges[:, None]
    first = np.abs(four[:, 2] - four[:, 1])
    third = np.abs(np.diff(four, 3)[:, 0]) + np.finfo(float).eps
    if np.median(noise) < max(ROUNDING, HARMLESS * np.median(first)):
        noise[:] = 0
    return Scatter(noise * _gain(width, 2) / third, np.sqrt(first / third))


def _steepest(smooth: FloatArray, sign: float, rank: int, periodic: bool) -> FloatArray:
    """The cell of the steepest slope with this sign in each row, or for ``rank`` 1 the second."""
    cells = np.zeros(len(smooth))
    for i, profile in enumerate(smooth):
        peaks, slopes = slope_peaks(sign * profile, periodic)
        if rank < len(peaks):
            cells[i] = peaks[np.argsort(-slopes)[rank]]
    return cells


def _is_enough(scatter: Scatter, width: float) -> bool:
    is_precise = scatter.cells <= np.maximum(PRECISE * scatter.lengths, PRECISE_CELLS)
    is_blurred = width >= BLURRED * scatter.lengths
    is_distinct = scatter.cells <= DISTINCT * scatter.lengths
    return bool(np.mean(is_precise | (is_blurred & is_distinct)) >= SUITED)


def smoothing_width(rows: FloatArray, signs: FloatArray, periodic: bool) -> float:
    """The least smoothing with which fronts of these ``signs`` can be placed. Clean ones need 0."""
    sample = rows[:: math.ceil(len(rows) / SAMPLES)]
    widest = MOST_WIDTH * rows.shape[1]
    width = 0.0
    for j, sign in enumerate(signs):
        rank = int(np.sum(signs[:j] == sign))
        while width < widest:
            smooth = smoothed(sample, width, periodic)
            cells = _steepest(smooth, sign, rank, periodic)
            if _is_enough(_scatter(sample, smooth, cells, width, periodic), width):
                break
            width = max(WIDER * width, LEAST_WIDTH)
    return width


def shows_fronts(profile: FloatArray, signs: FloatArray, width: float, periodic: bool) -> bool:
    """Whether a ``profile`` has fronts of these ``signs`` that stand out from its noise."""
    smooth = smoothed(profile, width, periodic)
    of_noise = SIGNIFICANT * noise_level(profile) * _gain(width, 1)
    least = max(float(of_noise), VANISHED * np.abs(np.diff(smooth)).max())
    for sign in set(signs):
        _, slopes = slope_peaks(sign * smooth, periodic)
        if np.sum(slopes > least) < np.sum(signs == sign):
            return False
    return True


def _shift_by_walls(
    rows: FloatArray, smooth: FloatArray, path: FloatArray, width: float
) -> FloatArray:
    """How far a front on the ``path`` is moved by what the smoothing assumes beyond the walls.

    It assumes a mirror image. A wave that goes on differs from that twice as much as a level one.
    """
    mirrored = _around(smooth, path, 4, periodic=False)
    level = _around(_gaussian_average(rows, width, "edge"), path, 4, periodic=False)
    second = np.abs(np.diff(level - mirrored, 2).mean(axis=1))
    third = np.abs(np.diff(mirrored, 3)[:, 0])
    return 2 * second / np.maximum(third, np.maximum(second / rows.shape[1], TINY))


def warn_of_noise(
    rows: FloatArray, smooth: FloatArray, cells: FloatArray, width: float, periodic: bool
) -> None:
    """Name each front whose ``cells`` (n_fronts, n_t) the noise leaves in doubt."""
    for j, path in enumerate(cells):
        scatter = _scatter(rows, smooth, path, width, periodic)
        usual_length = np.median(scatter.lengths)
        errors = LARGEST * scatter.cells
        if not periodic:
            errors = np.hypot(errors, _shift_by_walls(rows, smooth, path, width))
        doubtful = np.flatnonzero(errors > max(DOUBTFUL_CELLS, DOUBTFUL * usual_length))
        if len(doubtful):
            checks.warn(
                f"noise leaves {front_name(j, len(cells))} uncertain by over {DOUBTFUL_CELLS} "
                f"cells in {len(doubtful)} of {len(rows)} snapshots, first in snapshot "
                f"{doubtful[0] + 1}; fit a smooth curve to its path, or leave those snapshots out"
            )
