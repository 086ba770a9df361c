"""The scorecard's rules: whether our number or curve agrees with a published one.

A tolerance is given as a ``factor``. From 2 on, ours may be that many times larger or smaller.
Below 2, it stands for a percentage: 1.05 means ±5 %.
"""

from typing import NamedTuple

from wfmor.checks import FloatArray

AGREES = "agrees"
HOLDS = "holds"
LOWER = "differs: ours is lower"
DIFFERS = "DIFFERS"

#: A bound above this is shown as a whole number.
LARGE_BOUND = 10


class Score(NamedTuple):
    """One line of the scorecard, as it is shown."""

    quantity: str
    published: str
    ours: str
    tolerance: str
    verdict: str


def _in_words(factor: float) -> str:
    if factor >= 2:
        return f"×{factor:g}"
    return f"{100 * (factor - 1):.0f} %"


def _is_within(ratio: float, factor: float) -> bool:
    least = 1 / factor if factor >= 2 else 2 - factor
    return least <= ratio <= factor


def compare_values(quantity: str, theirs: float, ours: float, factor: float) -> Score:
    """Compare two numbers, of which neither is the better for being lower."""
    verdict = AGREES if _is_within(ours / theirs, factor) else DIFFERS
    return Score(quantity, f"{theirs:g}", f"{ours:g}", _in_words(factor), verdict)


def compare_errors(quantity: str, theirs: float, ours: float, factor: float) -> Score:
    """Compare two errors. If ours differs by being lower, the verdict says so."""
    ratio = ours / theirs
    if _is_within(ratio, factor):
        verdict = AGREES
    elif ratio < 1:
        verdict = LOWER
    else:
        verdict = DIFFERS
    return Score(quantity, f"{theirs:.2e}", f"{ours:.2e}", _in_words(factor), verdict)


def _span(errors: FloatArray) -> str:
    return f"{errors.min():.1e} to {errors.max():.1e}"


def compare_curves(quantity: str, theirs: FloatArray, ours: FloatArray, factor: float) -> Score:
    """Compare two curves of errors, and count the points at which they differ."""
    ratios = ours / theirs
    n_outside = sum(not _is_within(ratio, factor) for ratio in ratios)
    verdict = f"{DIFFERS} at {n_outside} of {len(ratios)}" if n_outside else AGREES
    return Score(quantity, _span(theirs), _span(ours), f"{_in_words(factor)}, each point", verdict)


def _bound(quantity: str, theirs: float, ours: float, side: str, holds: bool) -> Score:
    form = ".0f" if theirs > LARGE_BOUND else ".2g"
    return Score(quantity, f"{theirs:{form}}", f"{ours:{form}}", side, HOLDS if holds else DIFFERS)


def at_most(quantity: str, theirs: float, ours: float) -> Score:
    """Check that our value does not exceed a published bound."""
    return _bound(quantity, theirs, ours, "at most", holds=ours <= theirs)


def at_least(quantity: str, theirs: float, ours: float) -> Score:
    """Check that our value reaches a published bound."""
    return _bound(quantity, theirs, ours, "at least", holds=ours >= theirs)
