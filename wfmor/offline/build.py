"""Putting the steps together: the model that one recipe describes."""

from wfmor.models.shifts import Shift
from wfmor.offline.coupled import coupled_block
from wfmor.offline.cut import Cut
from wfmor.offline.data import TrainingData
from wfmor.offline.overlapping import fitted_frames, fitted_shift
from wfmor.offline.pod_deim import early_tracker, pod_block
from wfmor.offline.split import piece_shift
from wfmor.offline.split_blocks import split_blocks
from wfmor.online.block import Block
from wfmor.online.frames import ShiftedBasis
from wfmor.online.model import ReducedModel
from wfmor.online.recipe import Recipe


def _shift(data: TrainingData, recipe: Recipe) -> Shift:
    if recipe.separation == "fit":
        return fitted_shift(data, recipe)
    if recipe.separation == "split":
        return piece_shift(data, recipe)
    return Shift(data.case.dx, "constant", recipe.degree)


def _late_blocks(
    data: TrainingData, recipe: Recipe, shift: Shift, switch: float, early: Block | None
) -> tuple[Block, ...]:
    """The blocks of shifted modes, which run from the ``switch`` on."""
    if recipe.separation == "cut":
        cut = Cut(data, recipe, switch)
        basis = ShiftedBasis(cut.frames(recipe.modes or 1), shift)
        return (coupled_block(data, recipe, basis, cut.paths, early),)
    if recipe.separation == "fit":
        frames, paths = fitted_frames(data, recipe, shift)
        return (coupled_block(data, recipe, ShiftedBasis(frames, shift), paths, None),)
    if recipe.separation == "split":
        return split_blocks(data, recipe, shift, switch, early)
    return ()


def build(data: TrainingData, recipe: Recipe) -> ReducedModel:
    """Build the model that a recipe with known mode counts or truncation describes."""
    case = data.case
    shift = _shift(data, recipe)
    is_plain = recipe.separation == "none"
    switch = case.duration if is_plain else float(recipe.switch_time or 0.0)
    early = pod_block(data, recipe, switch) if switch > 0 else None
    tracker = early_tracker(data, recipe, early, switch) if early and not is_plain else None
    return ReducedModel(
        case=case,
        recipe=recipe,
        training=data.samples,
        shift=shift,
        switch_time=switch,
        early=early,
        tracker=tracker,
        late=_late_blocks(data, recipe, shift, switch, early),
        front_width=data.front_width,
    )
