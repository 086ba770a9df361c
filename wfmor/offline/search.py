"""An improvement: choosing the numbers of modes, by trying ever larger models."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wfmor.checks import SolveError
from wfmor.offline.advice import diagnose
from wfmor.offline.build import build
from wfmor.offline.validation import POOR, Validation
from wfmor.online.model import ReducedModel
from wfmor.online.recipe import Recipe

#: The first model may miss this fraction of the snapshots, and each of the next ones half as much.
FIRST_TRUNCATION = 1e-2
CANDIDATES = 16
#: Cut and fitted frames have no singular values to truncate, so they try one mode up to this many.
MOST_COUNTED_MODES = 8
#: The checks are a few points of a range, so a model must beat its aim there by this factor.
SAFETY = 1.5
#: A larger model earns its size if it lowers the error to this fraction.
WORTHWHILE = 0.8
#: The search ends after this many larger models in a row that are no better …
PATIENCE = 6
#: … or this many, if the aim is met and only the margin of safety is missing.
PATIENCE_ONCE_MET = 2


def _candidates(recipe: Recipe) -> Iterator[Recipe]:
    """Yield ever larger versions of a recipe that leaves mode counts open."""
    if recipe.separation in ("cut", "fit") and recipe.modes is None:
        for step in range(MOST_COUNTED_MODES):  # the truncation is for POD before the switch
            yield replace(recipe, modes=step + 1, truncation=FIRST_TRUNCATION / 4**step)
    else:
        for step in range(CANDIDATES):
            yield replace(recipe, truncation=FIRST_TRUNCATION / 2**step)


def search(validation: Validation, recipe: Recipe, aim: float) -> tuple[ReducedModel, float]:
    """Return the first candidate that meets the ``aim``, or else the best, and its error."""
    best = None
    lowest = np.inf
    failure = None
    n_stalled = 0
    for candidate in _candidates(recipe):
        try:
            model = build(validation.data, candidate)
            n_points = len(validation.between)
            error = validation.worst(model, give_up=lowest)
            if error <= aim / SAFETY:
                error = validation.measure(model)
            if error <= aim / SAFETY:
                return model, error
            if best is not None and len(validation.between) > n_points:
                lowest = validation.worst(best)  # it has to pass at the new points too
        except SolveError as problem:
            failure = problem
            error = np.inf

        if error < WORTHWHILE * lowest or error <= aim < lowest:
            best = model
            lowest = error
            n_stalled = 0
        elif lowest < POOR:
            n_stalled += 1
            if n_stalled >= (PATIENCE_ONCE_MET if lowest <= aim else PATIENCE):
                break

    if best is None:
        otherwise = f"check that the case lists all its fronts. The last one failed: {failure}"
        cause = diagnose(validation.data) or otherwise
        raise SolveError(f"no number of modes gave a model that runs: {cause}")
    return best, validation.measure(best)
