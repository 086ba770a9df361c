"""An improvement: frames that need not know of each other.

Once the fronts are apart, the state between them is level, or obeys linear equations. A partition
then splits the state into pieces, one a front, that each solve the full equations and whose sum is
the solution. A piece has no cut edge to drag through its frame, and its projected equations are
the same wherever its front stands, so that its tables have a single entry.

This file solves for the pieces and decomposes them. ``split_blocks.py`` makes a block of each.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wfmor.checks import FloatArray
from wfmor.models import solver
from wfmor.models.case import Case
from wfmor.models.full_model import Operators, discretize
from wfmor.models.shifts import Shift
from wfmor.models.terms import Ends, Parameters, insulated_ends
from wfmor.models.tracking_kernels import TrackerState, track
from wfmor.offline.adjoint import adjoint_wave
from wfmor.offline.blocks import FADED
from wfmor.offline.data import ACCURACY, TrainingData
from wfmor.offline.mean_wave import without_shifts
from wfmor.offline.pod import Spectrum, leading_modes
from wfmor.offline.pod_deim import early_runs
from wfmor.offline.separation import Splitter, has_plateaus, splitter
from wfmor.offline.separation import partition as partition  # its released path
from wfmor.online.recipe import Recipe

#: A piece's snapshots, as fractions of the time left: most come early, while its shape changes.
SAMPLING = np.linspace(0, 1, 161) ** 2.5
#: A wave's final speed is its mean over this many of the last intervals.
LAST_INTERVALS = 3
#: A piece's grid covers all that differs from its ends by this fraction of the field's size …
LEVEL = 1e-9
#: … and this many more cells on each side, for the stencils and the shift.
SPARE_CELLS = 16
#: No search needs more modes than this. Leaving out the rest spares the full SVD of many runs.
MOST_MODES = 150


@dataclass(frozen=True, eq=False)
class Piece:
    """One front's piece of all training runs, decomposed on a grid that moves with the front.

    Parameters
    ----------
    splitter, number : it is ``splitter.piece(state, number)`` at the switch.
    operators : the full model's on its own grid, which has no wall of the strip.
    front : the index of the front on that grid.
    starts : (n_runs,) where the front stands at the switch.
    mean : (n_fields, n) the mean wave, or zero.
    spectra : the POD of each field, less the mean, and of each pointwise function.
    adjoint : (n_fields, n) the mean of the waves' adjoints.
    least_reaction : see :class:`Block`.
    """

    splitter: Splitter
    number: int
    operators: Operators
    front: int
    starts: FloatArray
    mean: FloatArray
    spectra: list[Spectrum]
    adjoint: FloatArray
    least_reaction: float


class PieceRun(NamedTuple):
    """One piece of one training run, on the case's grid."""

    parameters: Parameters
    t: FloatArray
    states: FloatArray  # (n_fields, n_t, n_x)
    cells: FloatArray  # (n_t,): where its front is


def most_modes(recipe: Recipe) -> int:
    """How many modes of a piece are worth computing."""
    return max(MOST_MODES, round((recipe.modes or 0) * max(recipe.reaction_factor, 1)))


def _own_tracker(case: Case, state: FloatArray, k: int, tracking: str) -> TrackerState:
    """A tracker for front ``k`` alone, which starts where it stands in the whole ``state``."""
    tracker = case.tracker(tracking)
    track(np.array(state[:1]), tracker)
    own = slice(k, k + 1)
    return tracker._replace(
        signs=tracker.signs[own],
        cells=tracker.cells[own],
        slopes=tracker.slopes[own],
        steepest=tracker.steepest[own],
        periodic=False,
    )


def _own_ends(case: Case, k: int) -> Ends:
    """The ends of piece ``k``. Only the outermost pieces feel the strip's walls.

    A piece has two different ends, which must not meet round the back of the strip.
    """
    is_outermost = [k == 0, k == len(case.fronts) - 1]
    return Ends(periodic=False, walls=np.where(is_outermost, case.system.ends.walls, np.nan))


def _solve_piece(
    data: TrainingData,
    recipe: Recipe,
    switch: float,
    states: list[FloatArray],
    split: Splitter,
    k: int,
) -> list[PieceRun]:
    """Run the full model from the piece ``k`` of each training run's state at the ``switch``."""
    case = data.case
    times = switch + (case.duration - switch) * SAMPLING
    runs = []
    for sample, state in zip(data.each_sample(f"front {k + 1}"), states, strict=True):
        outputs, _ = solver.integrate(
            case.system,
            sample,
            split.piece(state, k),
            case.dx,
            _own_ends(case, k),
            times,
            _own_tracker(case, state, k, recipe.tracking),
            start=switch,
            tolerance=ACCURACY,
        )
        runs.append(PieceRun(sample, times, outputs.states, outputs.cells[0]))
    return runs


def _extent(run: PieceRun, sizes: FloatArray) -> tuple[float, float]:
    """How many cells any snapshot of a run reaches to the left and to the right of its front."""
    allowed = LEVEL * sizes[:, None]
    left = -np.inf
    right = -np.inf
    for state, front in zip(run.states.swapaxes(0, 1), run.cells, strict=True):
        unlike_left_end = (np.abs(state - state[:, :1]) > allowed).any(axis=0)
        unlike_right_end = (np.abs(state - state[:, -1:]) > allowed).any(axis=0)
        left = max(left, front - np.flatnonzero(unlike_left_end)[0])
        right = max(right, np.flatnonzero(unlike_right_end)[-1] - front)
    return left, right


def _align(runs: list[PieceRun], sizes: FloatArray, shift: Shift) -> tuple[FloatArray, int]:
    """Shift all snapshots onto one grid, so that their fronts are in the same cell.

    Returns them as (n_runs, n_fields, n_t, n), and that cell.
    """
    left, right = np.max([_extent(run, sizes) for run in runs], axis=0)
    front = SPARE_CELLS + int(left)
    n = front + int(right) + SPARE_CELLS
    n_fields, n_t, _ = runs[0].states.shape
    aligned = np.zeros((len(runs), n_fields, n_t, n))
    for run, target in zip(runs, aligned, strict=True):
        shift.add(run.states, (front - run.cells) * shift.dx, target)
    return aligned, front


def _final_speed(run: PieceRun, dx: float) -> float:
    earlier = -1 - LAST_INTERVALS
    return (run.cells[-1] - run.cells[earlier]) * dx / (run.t[-1] - run.t[earlier])


def _decompose(
    data: TrainingData, recipe: Recipe, runs: list[PieceRun], split: Splitter, k: int
) -> Piece:
    """Find the mean wave, the modes and the adjoint of piece ``k``."""
    system = data.case.system
    dx = data.case.dx
    shift = Shift(dx, "constant", recipe.degree)
    aligned, front = _align(runs, data.sizes, shift)
    _, n_fields, _, n = aligned.shape
    final_waves = aligned[:, :, -1]

    mean = final_waves.mean(axis=0) if recipe.mean_wave else np.zeros((n_fields, n))
    departures = np.hstack(list(aligned)) - mean[:, None]  # (n_fields, all snapshots, n)
    if recipe.mean_wave and recipe.tracking == "subcell":
        departures[0] = without_shifts(departures[0], mean[0], front, shift)
    f = np.hstack([system.sources(z, run.parameters) for z, run in zip(aligned, runs, strict=True)])

    operators = discretize(system, n, dx, insulated_ends(n_fields))
    adjoints = [
        adjoint_wave(system, operators, run.parameters, wave, _final_speed(run, dx), shift)
        for run, wave in zip(runs, final_waves, strict=True)
    ]
    return Piece(
        splitter=split,
        number=k,
        operators=operators,
        front=front,
        starts=dx * np.array([run.cells[0] for run in runs]),
        mean=mean,
        spectra=[leading_modes(rows, most_modes(recipe)) for rows in (*departures, *f)],
        adjoint=np.mean(adjoints, axis=0),
        least_reaction=FADED * float(np.abs(f[0]).max(axis=1).min()),
    )


def pieces(data: TrainingData, recipe: Recipe, switch: float) -> list[Piece]:
    """Split each training run at the ``switch``, solve for the pieces, and decompose them."""
    case = data.case
    if switch > 0:
        up_to_switch = early_runs(data, recipe, switch)
        states = [run.states[:, -1] for run in up_to_switch]
        fronts = np.mean([run.fronts[:, -1] for run in up_to_switch], axis=0)
    else:
        states = [case.initial] * len(data.samples)
        fronts = data.validation_runs[0].fronts[:, 0]
    split = splitter(case.x, fronts, has_plateaus(data))
    return [
        _decompose(data, recipe, _solve_piece(data, recipe, switch, states, split, k), split, k)
        for k in range(len(fronts))
    ]
