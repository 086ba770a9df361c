"""Why a model is poor or cannot be built, and what helps."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from wfmor import checks
from wfmor.checks import BoolArray, SolveError
from wfmor.models import diagnosis
from wfmor.models.signals import signals_in
from wfmor.models.trajectory import Trajectory
from wfmor.offline.build import build
from wfmor.offline.data import EARLY, TrainingData
from wfmor.offline.overlapping import fitting_error
from wfmor.offline.validation import POOR, RISE, Validation
from wfmor.offline.whole import goes_round, has_window
from wfmor.online.model import ReducedModel
from wfmor.online.recipe import Recipe

#: Cut and fitted frames have no singular values to truncate, so the search tries up to this many.
MOST_COUNTED_MODES = 8
#: A front is pulled if a disturbance ahead of it grows by this many e-foldings in a run.
PULLED_FOLDINGS = 10
#: A state is printed with these decimals, so that round-off shows as zero.
DECIMALS = 12
#: A field is uneven if it varies by this fraction of its size.
UNEVEN = 1e-2
#: A wall's layer is judged by the value one part in this many of the strip away from it.
BESIDE_WALL = 50
#: Up to there, a layer changes by this many times as much as over the next such stretch. A slope
#: that a source causes does not level off in that way.
LEVELS_OFF = 1.5
#: A model with this truncation shows what the training values allow at best.
FINE_TRUNCATION = 3e-5
#: Paths are rounded to the nearest entry. That shows if entries are so many front widths apart.
COARSE_TABLES = 0.2
#: Other mode counts to try, as factors. Shifted modes can mimic a shift, so fewer may do better.
POD_FACTORS = (2, 4, 8)
SHIFTED_FACTORS = (0.25, 0.5, 2)
#: A step of a model with r unknowns costs a few times r², and one of the full model some tens for
#: each value of its state. So they cost about the same where r² is this multiple of the values.
BREAK_EVEN = 15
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


def _wall_layers(data: TrainingData, run: Trajectory) -> BoolArray:
    """Whether each field (n_fields, 2) ends the ``run`` with a layer at its left and right wall."""
    case = data.case
    depth = case.cells // BESIDE_WALL
    last = run.states[:, -1]
    beside = last[:, [depth, -1 - depth]]
    farther = last[:, [2 * depth, -1 - 2 * depth]]
    held = case.system.coefficients(run.parameters, case.duration).walls.reshape(-1, 2)
    walls = np.where(np.isnan(case.system.ends.walls), np.nan, held)
    step = np.abs(beside - walls)
    has_layer: BoolArray = step > UNEVEN * data.sizes[:, None]
    if has_window(data):  # where the state may slope all the way to the wall
        has_layer &= step > LEVELS_OFF * np.abs(farther - beside)
    return has_layer


def boundary_layer(data: TrainingData) -> str | None:
    """Describe a steady wall that holds a field at another value than the strip has beside it."""
    case = data.case
    for run in data.validation_runs:
        if not signals_in(run.parameters).keys().isdisjoint(case.system.wall_parameters):
            continue  # what such a wall sends in travels on
        has_layer = _wall_layers(data, run)
        if has_layer.any():
            k, end = np.argwhere(has_layer)[0].tolist()
            return (
                f"the {('left', 'right')[end]} wall keeps a layer in the {case.system.fields[k]}, "
                "and shifted modes cannot hold what stays in place. Hold it at the value that the "
                "field has beside it, or use the full model, case.solve"
            )
    return None


def _moving_start(data: TrainingData) -> str | None:
    """Describe waves whose place at the start is a parameter, where no frame can follow that."""
    case = data.case
    follows_start = case.paths is None and (len(case.fronts) == 1 or goes_round(data))
    if case.family is None or follows_start:
        return None
    steepest = [np.abs(np.diff(run.case.initial[0])).argmax() for run in data.validation_runs]
    if case.dx * np.ptp(steepest) < data.front_width:
        return None
    return (
        "the waves start in different places, which neither given paths nor the POD before a "
        "switch can follow. Fix their start, or list fronts that are apart from the start"
    )


def diagnose(data: TrainingData) -> str | None:
    """Describe what keeps any number of shifted modes from fitting these runs, if anything does."""
    if not data.case.fronts:
        return boundary_layer(data) or _moving_start(data)
    if has_window(data):  # its tables know where the fronts are
        return _pulled_front(data) or boundary_layer(data)
    return _pulled_front(data) or _uneven_field(data) or boundary_layer(data) or _moving_start(data)


def unfit_paths(data: TrainingData, recipe: Recipe, useful: float = POOR) -> str | None:
    """Describe paths along which no count that the search tries fits to a ``useful`` error."""
    if recipe.separation != "fit":
        return None
    if fitting_error(data, recipe) <= useful:  # which spares the largest fit
        return None
    count = max(MOST_COUNTED_MODES, recipe.modes or 1)
    missed = fitting_error(data, replace(recipe, modes=count))
    if missed <= useful:
        return None
    return (
        f"even {count} modes a frame miss {missed:.0%} of the snapshots, so the waves do not keep "
        "their shapes along the paths. Check the paths' signs and speeds, give one for each wave, "
        "or use recipe='pod-deim'"
    )


def _coarse_tables(model: ReducedModel) -> str | None:
    """Describe tables that were thinned out to stay small, so far that they miss the waves."""
    lattice = model.late[0].tables.lattice
    is_thinned = model.recipe.table_spacing is None and len(lattice.shape) > 1
    if not is_thinned or lattice.spacing < COARSE_TABLES * model.front_width:
        return None
    return (
        "the paths vary independently, so the tables have an entry only every "
        f"{lattice.spacing:.3g}, for waves of width {model.front_width:.3g}. Train on narrower "
        "ranges, or give the recipe a smaller table_spacing"
    )


def _limit_of_fit(model: ReducedModel, error: float) -> str | None:
    """Describe what has kept the search among fitted frames from a lower ``error``."""
    if error > POOR:
        return (
            "no count does well along these paths. Check their signs and speeds, give one for "
            "each wave, or use recipe='pod-deim'"
        )
    if model.recipe.modes == MOST_COUNTED_MODES:
        return (
            "the waves change their shapes along the paths, and the search ends at "
            f"{MOST_COUNTED_MODES} modes a frame, where the error still falls. End the run "
            "earlier, or ask for more with modes=..."
        )
    return _coarse_tables(model)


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


def too_large(model: ReducedModel) -> str | None:
    """Describe a model with so many unknowns that it is unlikely to save time."""
    blocks = [model.early, *model.late]
    n_unknowns = max(block.n_unknowns for block in blocks if block is not None)
    n_values = model.case.initial.size
    if n_unknowns**2 <= BREAK_EVEN * n_values:
        return None
    return (
        f"this model has {n_unknowns} unknowns for a state of {n_values} values, so it may be "
        "slower than the full model; compare their times, or train with a larger tolerance"
    )


def remedy(validation: Validation, model: ReducedModel, error: float, searched: bool) -> str:
    """Find what lowers a model's ``error``. Its mode counts were given, or else ``searched``."""
    data = validation.data
    advice = diagnose(data) or unfit_paths(data, model.recipe)
    if not advice:
        advice = _more_values(validation, model, error, searched)
    if not advice and searched and model.recipe.separation == "fit":
        advice = _limit_of_fit(model, error)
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
