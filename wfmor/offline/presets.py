"""The named recipes."""

from dataclasses import fields, replace

from wfmor import checks
from wfmor.models.case import Case
from wfmor.models.signals import signals_in
from wfmor.offline.data import TrainingData
from wfmor.offline.separation import OVERLAP, overlap
from wfmor.offline.whole import goes_round, has_window, travel_together
from wfmor.online.recipe import Recipe
from wfmor.online.splitting import splitter

PRESETS = ("default", "paper", "pod-deim")

#: The method of Black et al. (2021), without any of the improvements.
PLAIN = Recipe(mean_wave=False, path_test="residual", integrator="explicit")
#: Their settings for the separated waves (section 5.2) and for the ignition (section 5.3). The
#: paper does not say which differences track the fronts, and with three modes the results depend on
#: it. Each experiment has the choice that reproduces its published sweep.
PAPER = replace(PLAIN, separation="cut", modes=3, degree=3)
PAPER_SEPARATED = replace(PAPER, tracking="edge", switch_time=0.0, straighten=1.0)
PAPER_IGNITION = replace(
    PAPER, tracking="cell", switch_time=100.0, early_modes=14, resting_modes=2, straighten=0.985
)
#: The separated waves' tables have an entry every so many cells.
SEPARATED_TABLE_CELLS = 20
#: The ignition's shifted modes come from this last fraction of the time: for the temperature and
#: the reaction, and for the fuel.
LATE_FOR_TEMPERATURE = 0.65
LATE_FOR_FUEL = 0.8
#: Many of a window's modes hold smooth parts, so fewer points for each do as well.
WINDOW_REACTION_FACTOR = 1.25


def _paper(case: Case) -> Recipe:
    """The settings of the paper's first experiment, or of its second if the fronts start close."""
    split = splitter(case.x, case.dx * case.tracker().cells, plateaus=False)
    if overlap(case, dict(case.system.parameters), 0.0, case.initial, split) < OVERLAP:
        return replace(PAPER_SEPARATED, table_spacing=SEPARATED_TABLE_CELLS * case.dx)
    other_fields = [LATE_FOR_FUEL] * (len(case.initial) - 1)
    fractions = (LATE_FOR_TEMPERATURE, *other_fields, LATE_FOR_TEMPERATURE)
    return replace(PAPER_IGNITION, late_shares=fractions)


def has_inputs(data: TrainingData) -> bool:
    return data.case.system.uses_t or any(map(signals_in, data.samples))


def _default(case: Case, data: TrainingData | None) -> Recipe:
    """The default recipe, suited to what the training runs do if there are any."""
    if case.paths is not None:
        return replace(PLAIN, separation="fit")
    recipe = Recipe()
    if data is None or not case.fronts:
        return recipe
    if goes_round(data) and not travel_together(data):  # then they pass through each other
        return replace(PLAIN, separation="fit")
    if has_window(data):
        recipe = replace(recipe, reaction_factor=WINDOW_REACTION_FACTOR)
    if has_window(data) or has_inputs(data):  # which rule out the stiff method's long steps
        recipe = replace(recipe, integrator="explicit")
    return recipe


def preset(name: str, case: Case | TrainingData, **changes: object) -> Recipe:
    """Return the recipe ``"default"``, ``"paper"`` or ``"pod-deim"`` for a case, with ``changes``.

    :func:`train` suits the default recipe to its runs: to inputs, to a frame that sees the walls,
    and to waves that cross on a ring. A case alone cannot tell those. To get the very recipe that
    ``train`` uses, pass its :class:`TrainingData` as the ``case``.

    Examples
    --------
    >>> import wfmor
    >>> recipe = wfmor.preset("paper", wfmor.ignition(), modes=5)
    >>> recipe.modes, recipe.early_modes, recipe.switch_time
    (5, 14, 100.0)
    """
    checks.choice("recipe", name, PRESETS)
    for change in changes:
        checks.choice("setting of a recipe", change, (field.name for field in fields(Recipe)))
    data = None
    if isinstance(case, TrainingData):
        data = case
        case = data.case
    if name == "pod-deim":
        recipe = replace(PLAIN, separation="none")
    elif name == "paper":
        recipe = _paper(case)
    else:
        recipe = _default(case, data)
    return replace(recipe, **changes)  # type: ignore[arg-type]  # a Recipe checks its values
