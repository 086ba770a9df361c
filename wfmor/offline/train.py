"""Training a reduced model: completing its recipe, building it, and measuring its error."""

from dataclasses import replace

import numpy as np

from wfmor import checks
from wfmor.models.case import Case
from wfmor.models.probes import probes_of
from wfmor.models.protocol import Values
from wfmor.offline.advice import boundary_layer, remedy, too_large
from wfmor.offline.build import build
from wfmor.offline.data import TrainingData
from wfmor.offline.presets import has_inputs, preset
from wfmor.offline.search import search
from wfmor.offline.separation import separation_time
from wfmor.offline.validation import POOR, Validation
from wfmor.offline.whole import goes_round, has_window, layout
from wfmor.online.model import ReducedModel
from wfmor.online.recipe import Recipe
from wfmor.threads import blas_threads

#: The error that training aims for when it is given neither a tolerance nor mode counts.
DEFAULT_AIM = 3e-4
#: A front that an input keeps stirring has many more shapes, and a whole strip has more again. At
#: the default aim, their models would be hardly faster than the full one.
INPUT_AIM = 1e-3
WINDOW_AIM = 2e-3
#: A layer at a wall crosses the frame, and only a great many modes would get it below this error.
LAYER_AIM = 1e-2
#: The default recipe warns when it misses that aim by this factor.
MISSED = 3
#: The switch must come before this fraction of the duration, or the frames have too few snapshots.
LATEST_SWITCH = 0.9


def _check_recipe(data: TrainingData, recipe: Recipe) -> None:
    """Refuse a recipe that does not suit the case."""
    case = data.case
    separation = recipe.separation
    rank = min(case.cells, len(data.samples) * len(data.snapshot_times))
    for name in ("modes", "early_modes", "resting_modes"):
        count = getattr(recipe, name)
        if count is not None and count > rank:
            raise ValueError(
                f"{name}={count} is more than the snapshots' rank, "
                f"which is at most {rank}; use fewer modes"
            )
    if separation in ("split", "cut") and not case.fronts:
        raise ValueError(
            "the case has no fronts to follow; give it fronts=[...], or give it paths=... and use"
            " the default recipe. If nothing travels, use the recipe 'pod-deim'"
        )
    if separation == "fit" and not case.fronts and case.paths is None:
        raise ValueError("the case has no paths to follow; give it paths=... or fronts=[...]")
    if separation in ("fit", "none") and recipe.switch_time:
        raise ValueError(f"separation={separation!r} has no switch; leave switch_time out")
    if (recipe.switch_time or 0) >= LATEST_SWITCH * case.duration:
        raise ValueError(
            f"switch_time={recipe.switch_time:g} leaves too little of the duration "
            f"{case.duration:g}; pass recipe=wfmor.preset(..., switch_time=...) with an earlier one"
        )
    if len(recipe.late_shares) not in (0, len(case.initial) + 1):
        raise ValueError(
            f"late_shares needs one fraction for each field and one more, not {recipe.late_shares}"
        )


def _with_switch(data: TrainingData, recipe: Recipe) -> Recipe:
    """Settle the switch time, and how many POD modes run before it."""
    switch = recipe.switch_time
    if switch is None:
        is_one_frame = recipe.separation == "split" and layout(data) != "pieces"
        switch = 0.0 if is_one_frame else separation_time(data)
    if recipe.separation == "cut" and switch > 0:  # the frames begin with a snapshot
        switch = float(data.snapshot_times[np.searchsorted(data.snapshot_times, switch)])
    recipe = replace(recipe, switch_time=switch)
    if switch > 0 and recipe.modes is not None and recipe.early_modes is None:
        recipe = replace(recipe, truncation=recipe.truncation or DEFAULT_AIM)
    return recipe


def _aim_and_limit(
    data: TrainingData, recipe: Recipe, tolerance: float | None, is_default: bool
) -> tuple[float, float]:
    """Return the error that a search aims for, and the one above which training warns."""
    if tolerance is not None:
        return tolerance, tolerance
    if recipe.separation == "split" and has_window(data):
        aim = WINDOW_AIM
    else:
        aim = INPUT_AIM if has_inputs(data) else DEFAULT_AIM
    if not is_default:
        return aim, POOR
    if has_window(data) and boundary_layer(data):
        return LAYER_AIM, aim
    return aim, MISSED * aim


def _complete(
    data: TrainingData, recipe: str | Recipe, modes: int | None, tolerance: float | None
) -> Recipe:
    """Turn the arguments of :func:`train` into one recipe, checked against the data."""
    if not isinstance(recipe, Recipe):
        recipe = preset(recipe, data)
    if tolerance is not None:
        if modes is not None:
            raise ValueError("give modes or tolerance, not both: the tolerance chooses the modes")
        recipe = replace(recipe, modes=None, early_modes=None, truncation=None)
    elif modes is not None:
        recipe = replace(recipe, modes=modes)
    _check_recipe(data, recipe)
    follows_fronts = recipe.separation in ("split", "cut")
    if recipe.separation == "cut" and goes_round(data):
        raise ValueError("a front goes round the strip, which only the default recipe can follow")
    data.examine(need_free_fronts=follows_fronts)
    return _with_switch(data, recipe) if follows_fronts else recipe


def _fixes_its_size(recipe: Recipe) -> bool:
    """Whether the recipe has mode counts, or a truncation that gives all of them."""
    truncates = recipe.truncation is not None and recipe.separation in ("split", "none")
    return recipe.modes is not None or truncates


def _doubt(validation: Validation, model: ReducedModel) -> str | None:
    """Describe a front that only some runs lose, or see jump, if the modes travel with it.

    Between such a run and the others, the solution changes abruptly. The model can be wholly
    wrong there, while it is right at every point that was checked.
    """
    cause = validation.abrupt_change
    if not cause or not model.late or model.case.paths is not None:
        return None
    return f"this model may err by far more than it claims: {cause}"


def train(
    case: Case | TrainingData,
    *,
    recipe: str | Recipe = "default",
    modes: int | None = None,
    tolerance: float | None = None,
    progress: bool | None = None,
    **parameters: Values,
) -> ReducedModel:
    """Train a reduced model on every combination of the given parameter values.

    Parameters
    ----------
    case : the problem, or :class:`TrainingData` that already holds it and the parameters.
    recipe : ``"default"``, ``"paper"``, ``"pod-deim"`` or a :class:`Recipe`.
    modes : the number for each field and frame. Without it, the paper's recipe has three, and the
        others choose their own.
    tolerance : choose the mode counts so that no field's relative error exceeds this, at the
        training values and between them. Failing that, there is a warning.
    progress : show progress bars. By default, a long training shows them on a terminal.
    parameters : such as ``beta=[540, 560, 580], wind=[-0.03, 0, 0.03]``. A value may also be a
        function of time.

    Examples
    --------
    >>> import wfmor
    >>> case = wfmor.ignition(cells=900, length=300, duration=400)
    >>> rom = wfmor.train(case, beta=[540, 560, 580])
    >>> errors = wfmor.relative_error(rom.solve(beta=551.0), case.solve(beta=551.0))
    >>> errors.temperature < 3e-4
    True
    """
    if isinstance(case, TrainingData):
        if parameters:
            raise ValueError(f"the training data has its parameters; leave out {list(parameters)}")
        data = case
    else:
        data = TrainingData(case, progress=progress, **parameters)
    data._globals.require_unchanged()
    if tolerance is not None:
        tolerance = checks.number("tolerance", tolerance, positive=True)
    recipe = _complete(data, recipe, modes, tolerance)

    searched = not _fixes_its_size(recipe)
    is_default = searched and recipe.separation in ("split", "fit")
    aim, warn_above = _aim_and_limit(data, recipe, tolerance, is_default)
    validation = Validation(data)
    validation.examine()
    # Only POD-DEIM's matrices are large enough to gain from threads, which stall on a busy machine.
    with blas_threads(None if recipe.separation == "none" else 1):
        if searched:
            model, error = search(validation, recipe, aim)
        else:
            model = build(data, recipe)
            error = validation.measure(model)
        validation.examine()  # the search for the worst error may have made more runs
        if error > warn_above:
            missed = f"the tolerance {tolerance:g} was not reached: " if tolerance else ""
            advice = remedy(validation, model, error, searched)
            checks.warn(f"{missed}this model errs by {error:.2g}; {advice}")
        elif is_default and tolerance is None and (slowness := too_large(model)):
            checks.warn(slowness)
    return replace(
        model,
        error=error,
        checked=tuple(validation.between) or data.samples,
        tolerance=tolerance,
        probes=probes_of(data.validation_runs),
        doubt=_doubt(validation, model),
    )
