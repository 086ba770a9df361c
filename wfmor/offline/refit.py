"""Repeated fits of shifted POD: to set outliers aside, and to choose the modes for a target."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from wfmor import checks
from wfmor.checks import BoolArray, FloatArray
from wfmor.offline.fit import ROUND, Fit, aligned_pod
from wfmor.offline.fit_problem import flattened, median_in_frame, shifted_onto

#: A value is an outlier if its residual is this many times the median of those round it.
FAR = 5.0
#: Its neighbourhood in time, fields and space.
WINDOW = (5, 1, 5)
#: An outlier must also be off by a fraction of its field's range. Against the median filter, which
#: blurs fronts, that fraction is large …
GROSS = 0.2
#: … against the first fit it is this, and in each later turn it shrinks by a factor …
FIRST_FRACTION = 0.1
SHRINKING = 3
#: … down to this.
SMALL = 1e-4
#: A fit follows any value in a part of a long frame that has fewer than so many views to spare …
SPARE_VIEWS = 3
#: … so such a value is judged by this neighbourhood, in its own snapshot.
ALONG_X = (1, 1, 5)
#: The most turns of fitting and replacing.
TURNS = 40
#: The outliers have settled when a turn changes the data by less than this fraction of the error …
SETTLED = 0.05
#: … or by less than this, which is well below any outlier.
NEGLIGIBLE = 0.01 * SMALL

#: A new mode hardly helps if it leaves this fraction of the error, and so many in a row end it.
HARDLY = 0.97
PATIENCE = 3

#: ``fit_frames`` for fixed paths: it takes the data, and keywords.
Fitter = Callable[..., Fit]


class Attempt(NamedTuple):
    """A fit, and the data (n_t, n_fields, n_x) that it is a fit of, with any outliers replaced."""

    fit: Fit
    data: FloatArray


def _stands_out(residual: FloatArray, least: FloatArray) -> BoolArray:
    """Where a residual is far above those round it, its field's usual size, and ``least``.

    A missing mode leaves a smooth residual, so this does not take it for outliers.
    """
    size = np.abs(residual)
    nearby = median_filter(size, WINDOW, mode="mirror")
    usual = np.sqrt(np.mean(nearby**2, axis=(0, 2), keepdims=True))
    return size > np.maximum(FAR * nearby + usual, least)


def _travelling_part(residual: FloatArray, fit: Fit) -> FloatArray:
    """The part of a residual that stays with a frame. That is a wave's, since outliers scatter."""
    shift = replace(fit.shift.of_slopes, degree=1)
    whole_cells = shift.dx * np.rint(fit.paths / shift.dx)  # interpolation would smear outliers
    part = np.zeros(residual.shape)
    for path in whole_cells:
        median = median_in_frame(fit.cells, shift, residual - part, path)
        copies = np.broadcast_to(median, (len(path), *median.shape))
        part += shifted_onto(fit.n_x, shift, copies, path[:, None])
    return part


def _part_in_proportion(residual: FloatArray, fitted: FloatArray) -> FloatArray:
    """The part of a residual that a larger amplitude would remove from most of its snapshot.

    A wave that only begins to enter fills so few cells that they could all pass for outliers.
    """
    weights = np.maximum(np.abs(fitted / np.abs(fitted).max()), SMALL)
    ratios = np.divide(residual, fitted, out=np.zeros(residual.shape), where=weights > SMALL)
    medians = np.quantile(
        flattened(ratios), 0.5, axis=1, weights=flattened(weights), method="inverted_cdf"
    )
    return medians[:, None, None] * fitted


def _seldom_seen(fit: Fit) -> BoolArray:
    """Find the values (n_t, 1, n_x) in a part of a long frame that few other snapshots show."""
    is_seldom = np.zeros((fit.paths.shape[1], 1, fit.n_x), bool)
    if fit.cells == fit.n_x:
        return is_seldom
    for modes, path in zip(fit.modes, fit.paths, strict=True):
        cells = np.rint(np.arange(fit.n_x) - path[:, None] / fit.shift.dx).astype(int)
        views = np.bincount(cells.ravel())
        is_seldom[:, 0] |= views[cells] < len(modes) + SPARE_VIEWS
    return is_seldom


def without_outliers(fitter: Fitter, data: FloatArray, counts: Sequence[int]) -> Attempt:
    """Fit ``data`` (n_t, n_fields, n_x), in which NaN is a known gap, with its outliers set aside.

    Each turn replaces the outliers by the last fit's values, and fits again. The first turns take
    only gross ones, and before them a median filter stands in for the fit.
    """
    is_gap = np.isnan(data)
    known = np.where(is_gap, np.nanmedian(data, axis=(0, 2), keepdims=True), data)
    smooth = median_filter(known, WINDOW, mode="mirror")
    ranges = np.ptp(smooth, axis=(0, 2), keepdims=True)
    mended = np.where(is_gap | _stands_out(known - smooth, GROSS * ranges), smooth, known)
    along_x = median_filter(known, ALONG_X, mode="mirror")
    mended_alone = np.where(np.abs(known - along_x) > FIRST_FRACTION * ranges, along_x, known)

    fit = None
    iterations = 0
    for turn in range(TURNS):
        fit = fitter(mended, counts=counts, start=fit, max_iterations=ROUND // 2, progress=False)
        iterations += fit.iterations
        fitted = fit.values()
        residual = np.where(is_gap, 0, known - fitted)
        wave = _travelling_part(residual, fit)
        fraction = max(FIRST_FRACTION / SHRINKING**turn, SMALL)
        least = fraction * ranges
        is_outlier = _stands_out(residual, least) & _stands_out(residual - wave, least)
        if fit.cells > fit.n_x:
            is_outlier &= _stands_out(residual - _part_in_proportion(residual, fitted), least)

        before = mended
        mended = np.where(is_gap | is_outlier, fitted + wave, known)
        mended = np.where(_seldom_seen(fit) & ~is_gap, mended_alone, mended)
        change = np.linalg.norm(mended - before) / np.linalg.norm(mended)
        if fraction == SMALL and change <= max(SETTLED * fit.error, NEGLIGIBLE):
            break

    last = fitter(mended, counts=counts, start=fit)
    converged = last.converged and turn < TURNS - 1
    return Attempt(
        replace(last, iterations=iterations + last.iterations, converged=converged), mended
    )


def _changed(counts: list[int], frame: int, change: int) -> list[int]:
    changed = list(counts)
    changed[frame] += change
    return changed


def _neediest_frame(attempt: Attempt) -> int:
    """The frame in which the residual is most alike over time."""
    fit = attempt.fit
    residual = attempt.data - fit.values()
    spectra = [aligned_pod(fit.cells, fit.shift, residual, path, 1) for path in fit.paths]
    gains = [spectrum.values.sum() for spectrum in spectra]
    return int(np.argmax(gains))


def enough_modes(
    try_with: Callable[[list[int]], Attempt], least: list[int], target: float
) -> Attempt:
    """Add modes to the ``least`` counts until a fit errs by at most the ``target``.

    Afterwards, a frame gives back any mode that the others have made needless.
    """
    counts = least
    best = try_with(counts)
    rank = min(len(best.data), best.data[0].size)
    n_stalled = 0
    while best.fit.error > target and n_stalled < PATIENCE and sum(counts) < rank:
        before = best.fit.error
        counts = _changed(counts, _neediest_frame(best), +1)
        best = try_with(counts)
        n_stalled = n_stalled + 1 if best.fit.error > HARDLY * before else 0
    if best.fit.error > target:
        checks.warn(
            f"target_error = {target:g} was not reached: {sum(counts)} modes err by "
            f"{best.fit.error:.2g}, and more hardly help. That may be noise; or else check the "
            "paths, or raise the degree"
        )
        return best

    for frame in range(len(counts)):
        while counts[frame] > least[frame]:
            fewer = _changed(counts, frame, -1)
            smaller = try_with(fewer)
            if smaller.fit.error > target:
                break
            counts = fewer
            best = smaller
    return best
