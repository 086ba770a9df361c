"""Why a model is poor or cannot be built, and what helps."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from wfmor import checks
from wfmor.checks import SolveError
from wfmor.models import diagnosis
from wfmor.offline.build import build
from wfmor.offline.data import EARLY, TrainingData
from wfmor.offline.validation import POOR, RISE, Validation
from wfmor.online.model import ReducedModel
from wfmor.online.recipe import Recipe

#: A front is pulled if a disturbance ahead of it grows by this many e-foldings in a run.
PULLED_FOLDINGS = 10
#: A state is printed with these decimals, so that round-off shows as zero.
DECIMALS = 12
#: A field is uneven if it varies by this fraction of its size.
UNEVEN = 1e-2
#: A wall's layer is judged by the value one part in this many of the strip away from it.
BESIDE_WALL = 50
#: A model with this truncation shows what the training values allow at best.
FINE_TRUNCATION = 3e-5
#: Other mode counts to try, as factors. Shifted modes can mimic a shift, so fewer may do better.
POD_FACTORS = (2, 4, 8)
SHIFTED_FACTORS = (0.25, 0.5, 2)
#: Another count is advised if it lowers the error to this fraction.
CLEARLY_BETTER = 0.7


def _pulled_front(data: TrainingData) -> str | None:
    """Describe a front that runs into an unstable state."""
    case = data.case
    for sample in data.samples:
        state, foldings = diagnosis.unstable_end(case, sample)
        if foldings > PULLED_FOLDINGS:
            values = dict(zip(case.system.fields, state.round(DECIMALS).tolist(), strict=True))
            return (
                f"the front runs into the unstable state {checks.describe(values)}, so its speed "
                "is set far ahead of it, by values too small for any mode to see. Use the full "
                "model, case.solve, or give the reaction a threshold below which it is zero"
            )
    return None


def _uneven_field(data: TrainingData) -> str | None:
    """Describe a field that varies along the later part of a front's way, before it comes."""
    case = data.case
    ways = np.vstack([run.fronts[:, [EARLY, -1]] for run in data.validation_runs]) / case.dx
    for way in ways:
        first = int(way.min())
        last = int(way.max())
        for k, name in enumerate(case.system.fields):
            ahead = case.initial[k, first : last + 1]
            if k not in case.system.differentiated and np.ptp(ahead) > UNEVEN * data.sizes[k]:
                x = case.dx * (first + np.abs(np.diff(ahead)).argmax())
                return (
                    f"the {name} varies along a front's way (at x = {x:.4g}), "
                    "and shifted modes cannot hold what stays in place. Use the full model, "
                    "case.solve, for a fire wfmor.train_front, or end the run before the "
                    "front gets there"
                )
    return None


def _boundary_layer(data: TrainingData) -> str | None:
    """Describe a wall that holds a field at another value than the strip has beside it."""
    case = data.case
    depth = case.cells // BESIDE_WALL
    for run in data.validation_runs:
        beside_walls = run.states[:, -1][:, [depth, -1 - depth]]
        has_layer = np.abs(beside_walls - case.system.ends.walls) > UNEVEN * data.sizes[:, None]
        if has_layer.any():
            k, end = np.argwhere(has_layer)[0].tolist()
            return (
                f"the {('left', 'right')[end]} wall keeps a layer in the {case.system.fields[k]}, "
                "and shifted modes cannot hold what stays in place. Hold it at the value that the "
                "field has beside it, or use the full model, case.solve"
            )
    return None


def diagnose(data: TrainingData) -> str | None:
    """Describe what keeps any number of shifted modes from fitting these runs, if anything does."""
    of_fronts = (_pulled_front(data) or _uneven_field(data)) if data.case.fronts else None
    return of_fronts or _boundary_layer(data)


def _more_values(
    validation: Validation, model: ReducedModel, error: float, searched: bool
) -> str | None:
    """Advise more training values, if the ``error`` is far larger between them than at them."""
    if not validation.between:
        return None
    possible = validation.worst_in_training(model)
    if searched and model.recipe.modes is None:
        with suppress(SolveError):
            large = build(validation.data, replace(model.recipe, truncation=FINE_TRUNCATION))
            possible = min(possible, validation.worst_in_training(large))
    if possible * RISE**2 < error:
        return f"at the training values {possible:.2g} is possible, so add values between them"
    return None


def _other_count(validation: Validation, recipe: Recipe, error: float) -> str | None:
    """Try other numbers of modes than the recipe's, and advise the best if it is clearly better."""
    if recipe.modes is None:
        return None
    best = None
    lowest = CLEARLY_BETTER * error
    for factor in POD_FACTORS if recipe.separation == "none" else SHIFTED_FACTORS:
        modes = max(round(factor * recipe.modes), 1)
        with suppress(SolveError, ValueError):
            model = build(validation.data, replace(recipe, modes=modes))
            other_error = validation.worst(model, give_up=lowest)
            if other_error < lowest:
                best = modes
                lowest = other_error
        if best and lowest < POOR:
            break
    return f"with modes={best} it errs by {lowest:.2g}" if best else None


def remedy(validation: Validation, model: ReducedModel, error: float, searched: bool) -> str:
    """Find what lowers a model's ``error``. Its mode counts were given, or else ``searched``."""
    data = validation.data
    advice = diagnose(data) or _more_values(validation, model, error, searched)
    if not advice and not searched:
        advice = _other_count(validation, model.recipe, error)
    if advice:
        return advice
    if model.recipe.separation != "split" and data.case.fronts:
        return "other numbers of modes do no better, so try the default recipe"
    if not searched:
        return "leave out the mode counts, so that training chooses them"
    return (
        "more modes do no better. Train on a narrower range, whose waves are more alike, "
        "or on a finer grid"
    )
