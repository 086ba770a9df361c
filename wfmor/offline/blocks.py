"""What every kind of block needs: its bases, its scales, and its amplitudes at the start."""

from collections.abc import Callable, Sequence

import numpy as np

from wfmor.checks import FloatArray
from wfmor.offline.data import TrainingData, snapshots_of
from wfmor.offline.lattice import covering
from wfmor.offline.pod import Spectrum, merged, modes_needed, require_rank
from wfmor.offline.tabulate import dual_basis
from wfmor.online.frames import Frame
from wfmor.online.recipe import Recipe
from wfmor.online.switch_kernels import NODES
from wfmor.online.tables import Handover

#: A reduced front has died when its reaction is below this fraction of the weakest in training.
FADED = 0.2
#: Tables reach this many front widths beyond the training paths.
SPARE_WIDTHS = 2


def choose_bases(
    data: TrainingData,
    recipe: Recipe,
    spectra: Sequence[Spectrum],
    modes: int | None,
    allowed: float,
) -> tuple[list[FloatArray], FloatArray]:
    """Truncate the ``spectra``: the POD of each field, and then of each pointwise function.

    Without a count of ``modes``, each field misses at most ``allowed`` times its scale. Returns
    each field's basis, and one basis for all functions.
    """
    fields = data.case.system.fields
    if modes is not None:  # a field with a lower rank, such as a constant one, has all it needs
        richest = max(range(len(fields)), key=lambda k: len(spectra[k].modes))
        require_rank(spectra[richest].modes, modes, f"the snapshots of {fields[richest]}")
    bases = []
    for scale, spectrum in zip(data.scales, spectra, strict=False):
        if modes is None:
            bases.append(spectrum.modes[: modes_needed(spectrum.values, allowed * scale)])
        else:
            bases.append(spectrum.modes[:modes])
    count = round(recipe.reaction_factor * max(len(bases[0]), 1))
    return bases, merged([spectrum.modes[:count] for spectrum in spectra[len(fields) :]])


def unknown_scales(data: TrainingData, frames: Sequence[Frame]) -> FloatArray:
    """For each amplitude and path, the change that would alter the state by a whole front."""
    norms = np.vstack([np.linalg.norm(frame.modes, axis=2) for frame in frames])  # (r, n_fields)
    amplitudes = 1 / np.linalg.norm(norms / data.scales, axis=1)
    paths = [data.front_width for frame in frames if frame.moving]
    return np.concatenate([amplitudes, paths])


def least_reaction(data: TrainingData, times: slice = slice(None)) -> float:
    """The reaction below which a front is dead, by the validation runs at these ``times``."""
    if 0 not in data.case.system.reactions:
        return 0.0
    weakest = np.inf
    for run in data.validation_runs:
        reaction = snapshots_of(run, len(run.states), times)
        weakest = min(weakest, np.abs(reaction).max(axis=1).min())
    return FADED * float(weakest)


def best_amplitudes(V: FloatArray, states: FloatArray) -> FloatArray:
    """The least-squares amplitudes (..., r) of ``states`` (..., n_fields, n) in ``V`` (N, r)."""
    return states.reshape(*states.shape[:-2], -1) @ dual_basis(V)


def handover(
    data: TrainingData,
    paths: FloatArray,
    projection: Callable[[FloatArray], FloatArray],
    offset: FloatArray,
) -> Handover:
    """Tabulate ``projection(paths)`` at whole cells around the training ``paths`` at the switch."""
    dx = data.case.dx
    margin = NODES * dx + SPARE_WIDTHS * data.front_width
    lattice = covering(paths, dx, margin, whole_box=True)
    return Handover(lattice, np.array([projection(entry) for entry in lattice.paths]), offset)
