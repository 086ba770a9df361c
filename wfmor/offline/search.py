"""An improvement: choosing the numbers of modes, by trying ever larger models."""

from dataclasses import dataclass, replace

import numpy as np

from wfmor.checks import SolveError
from wfmor.offline.advice import MOST_COUNTED_MODES, diagnose, unfit_paths
from wfmor.offline.build import build
from wfmor.offline.validation import POOR, Validation
from wfmor.online.model import ReducedModel
from wfmor.online.recipe import Recipe

#: The first model may miss this fraction of the snapshots, and each of the next ones half as much.
FIRST_TRUNCATION = 1e-2
CANDIDATES = 16
#: One more mode does not make up for this factor between an error and the aim. Fitting is slow, so
#: after a fitted model that is so far off, the next count is passed over.
FAR_OFF = 20
#: The checks are a few points of a range, so a model must beat its aim there by this factor.
SAFETY = 1.5
#: A larger model earns its size if it lowers the error to this fraction.
WORTHWHILE = 0.8
#: The search ends after this many larger models in a row that are no better …
PATIENCE = 6
#: … or this many, if the aim is met and only the margin of safety is missing.
PATIENCE_ONCE_MET = 2


def _candidates(recipe: Recipe) -> list[Recipe]:
    """List ever larger versions of a recipe that leaves mode counts open."""
    if recipe.separation in ("cut", "fit") and recipe.modes is None:
        return [  # the truncation is for POD before the switch
            replace(recipe, modes=step + 1, truncation=FIRST_TRUNCATION / 4**step)
            for step in range(MOST_COUNTED_MODES)
        ]
    return [replace(recipe, truncation=FIRST_TRUNCATION / 2**step) for step in range(CANDIDATES)]


@dataclass
class _Search:
    """Where a search stands: the ``best`` model so far, whose error is the ``lowest``."""

    validation: Validation
    aim: float
    best: ReducedModel | None = None
    lowest: float = np.inf
    #: The candidates that were tried since the best one. Poor ones count only for a known cause.
    n_stalled: int = 0
    failure: SolveError | None = None

    @property
    def is_done(self) -> bool:
        return self.lowest <= self.aim / SAFETY

    def _error(self, model: ReducedModel) -> float:
        """Measure a model, thoroughly only if it may end the search."""
        validation = self.validation
        n_points = len(validation.between)
        error = validation.worst(model, give_up=self.lowest)
        if error <= self.aim / SAFETY:
            error = validation.measure(model)
        has_new_points = len(validation.between) > n_points
        if self.best is not None and has_new_points and error > self.aim / SAFETY:
            self.lowest = validation.worst(self.best)  # it has to pass there too
        return error

    def _is_better(self, error: float) -> bool:
        is_safe = error <= self.aim / SAFETY
        is_first_to_meet_aim = error <= self.aim < self.lowest
        return is_safe or is_first_to_meet_aim or error < WORTHWHILE * self.lowest

    def try_out(self, candidate: Recipe) -> None:
        """Build a candidate, and keep it if it earns its size."""
        data = self.validation.data
        try:
            model = build(data, candidate)
            error = self._error(model)
        except SolveError as problem:
            self.failure = problem
            error = np.inf
        if self._is_better(error):
            self.best = model
            self.lowest = error
            self.n_stalled = 0
        elif self.lowest < POOR or diagnose(data):
            self.n_stalled += 1

    def passes_over(self, candidate: Recipe) -> bool:
        """Whether a candidate has one of the odd counts after 1, while the aim is far off."""
        is_optional = candidate.modes in range(3, MOST_COUNTED_MODES, 2)
        return candidate.separation == "fit" and is_optional and self.lowest > FAR_OFF * self.aim

    def is_hopeless(self, tried: Recipe) -> bool:
        """Whether larger candidates than the one just ``tried`` are a waste of time."""
        patience = PATIENCE_ONCE_MET if self.lowest <= self.aim else PATIENCE
        if self.n_stalled >= patience:
            return True
        useful = max(POOR, self.aim)
        if self.lowest <= useful or tried.modes == 1:  # one mode often fails where two do well
            return False
        return unfit_paths(self.validation.data, tried, useful) is not None


def search(validation: Validation, recipe: Recipe, aim: float) -> tuple[ReducedModel, float]:
    """Return the first candidate that meets the ``aim``, or else the best, and its error."""
    data = validation.data
    state = _Search(validation, aim)
    for candidate in data.progress_bar(_candidates(recipe), "models of growing size", "model"):
        if state.passes_over(candidate):
            continue
        state.try_out(candidate)
        if state.is_done or state.is_hopeless(candidate):
            break

    if state.best is None:
        check = "check that the case lists all its fronts"
        if data.case.paths is not None:
            check = "check the paths' signs and speeds, and that each wave has one"
        otherwise = f"{check}. The last one failed: {state.failure}"
        cause = diagnose(data) or unfit_paths(data, recipe) or otherwise
        raise SolveError(f"no number of modes gave a model that runs: {cause}")
    error = state.lowest if state.is_done else validation.measure(state.best)
    return state.best, error
