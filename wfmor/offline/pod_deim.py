"""Plain POD-DEIM: for the time before the fronts have formed, or for a whole run to compare with.

It is the reduced model (3.4) of Black et al. (2021), with the DEIM of (3.8). Here that is a block
of one resting frame, so the same functions tabulate it and integrate it.
"""

import math

import numpy as np

from wfmor.models.shifts import Shift
from wfmor.models.trajectory import Trajectory
from wfmor.offline import blocks
from wfmor.offline.data import TrainingData, snapshots_of
from wfmor.offline.deim import POINT_CHOICES
from wfmor.offline.lattice import single_entry
from wfmor.offline.pod import Spectrum, leading_modes
from wfmor.offline.tabulate import tabulate
from wfmor.online.block import Block
from wfmor.online.frames import Frame, ShiftedBasis, by_field
from wfmor.online.recipe import Recipe
from wfmor.online.tables import Tracker

#: The training runs' own snapshots serve if there are more than this many; or else there are 101.
ENOUGH_SNAPSHOTS = 50
SNAPSHOTS = 101
#: A count of modes is rounded up to a multiple of this, so that many models share one POD.
SHARED_MODES = 200
#: The tracker keeps this many front widths, and so many cells, beside the fronts' way.
MARGIN_WIDTHS = 4
MARGIN_CELLS = 10


def early_runs(data: TrainingData, recipe: Recipe, end: float) -> list[Trajectory]:
    """The training runs up to the time ``end``."""
    if recipe.separation in ("cut", "none"):  # these need the training runs anyway
        times = data.snapshot_times[data.snapshot_times <= end]
        n = len(times)
        if times[-1] == end and n > ENOUGH_SNAPSHOTS:
            return [
                Trajectory(run.case, run.parameters, times, run.states[:, :n], run.fronts[:, :n])
                for run in data.runs
            ]
    return data.keep(("early", end), lambda: data.solve(np.linspace(0, end, SNAPSHOTS), "start"))


def early_spectra(data: TrainingData, recipe: Recipe, end: float) -> list[Spectrum]:
    """The POD of each field and then of each pointwise function, up to the time ``end``."""
    system = data.case.system
    runs = early_runs(data, recipe, end)
    field_count = None
    function_count = None
    if recipe.separation == "none" and recipe.modes:
        field_count = SHARED_MODES * math.ceil(recipe.modes / SHARED_MODES)
        function_count = round(field_count * max(recipe.reaction_factor, 1))
    counts = [field_count] * len(system.fields) + [function_count] * len(system.functions)

    def decompose() -> list[Spectrum]:
        return [
            leading_modes(np.vstack([snapshots_of(run, k) for run in runs]), count)
            for k, count in enumerate(counts)
        ]

    return data.keep(("pod", end, len(runs[0].t), *counts), decompose)


def pod_block(data: TrainingData, recipe: Recipe, end: float) -> Block:
    """Build POD-DEIM from t = 0 to ``end``, with a basis for each field."""
    case = data.case
    if recipe.separation == "none":
        count = recipe.modes
        least_reaction = 0.0  # this is the comparison: its fire may fade, and that is its error
    else:
        count = recipe.early_modes
        up_to_end = slice(np.searchsorted(data.validation_times, end) + 1)
        least_reaction = blocks.least_reaction(data, up_to_end)

    n_snapshots = sum(len(run.t) for run in early_runs(data, recipe, end))
    allowed = (recipe.truncation or 0.0) * np.sqrt(n_snapshots)
    spectra = early_spectra(data, recipe, end)
    bases, reaction_modes = blocks.choose_bases(data, recipe, spectra, count, allowed)
    frames = (Frame(by_field(bases), reaction_modes, moving=False),)

    basis = ShiftedBasis(frames, Shift(case.dx))
    tables = tabulate(basis, case.operators, single_entry(0), POINT_CHOICES[recipe.points])
    start = blocks.best_amplitudes(basis.V(paths=np.zeros(0)), case.initial)
    return Block(frames, tables, start, blocks.unknown_scales(data, frames), least_reaction)


def early_tracker(data: TrainingData, recipe: Recipe, block: Block, end: float) -> Tracker:
    """Keep the first field's POD modes where the fronts pass before the time ``end``."""
    dx = data.case.dx
    runs = early_runs(data, recipe, end)
    fronts = np.array([run.fronts for run in runs])
    margin = MARGIN_WIDTHS * data.front_width + MARGIN_CELLS * dx
    first = max(int((fronts.min() - margin) / dx), 0)
    last = int((fronts.max() + margin) / dx)
    modes = block.frames[0].in_fields[0].values[:, first:last]
    usual_cells = fronts.mean(axis=0).T / dx
    return Tracker(modes.copy(), first, runs[0].t, np.ascontiguousarray(usual_cells))
