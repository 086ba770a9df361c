"""The named recipes."""

from dataclasses import fields, replace

from wfmor import checks
from wfmor.models.case import Case
from wfmor.offline.separation import OVERLAP, overlap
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


def _paper(case: Case) -> Recipe:
    """The settings of the paper's first experiment, or of its second if the fronts start close."""
    split = splitter(case.x, case.dx * case.tracker().cells, plateaus=False)
    if overlap(case, dict(case.system.parameters), 0.0, case.initial, split) < OVERLAP:
        return replace(PAPER_SEPARATED, table_spacing=SEPARATED_TABLE_CELLS * case.dx)
    other_fields = [LATE_FOR_FUEL] * (len(case.initial) - 1)
    fractions = (LATE_FOR_TEMPERATURE, *other_fields, LATE_FOR_TEMPERATURE)
    return replace(PAPER_IGNITION, late_shares=fractions)


def preset(name: str, case: Case, **changes: object) -> Recipe:
    """Return the recipe ``"default"``, ``"paper"`` or ``"pod-deim"`` for a case, with ``changes``.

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
    if name == "pod-deim":
        recipe = replace(PLAIN, separation="none")
    elif name == "paper":
        recipe = _paper(case)
    elif case.paths is None:
        recipe = Recipe()
    else:
        recipe = replace(PLAIN, separation="fit")
    return replace(recipe, **changes)  # type: ignore[arg-type]  # a Recipe checks its values
