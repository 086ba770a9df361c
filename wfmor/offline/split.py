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
from wfmor.models.signals import values_at
from wfmor.models.terms import Ends, Parameters, insulated_ends
from wfmor.models.tracking_kernels import TrackerState, track
from wfmor.offline.adjoint import adjoint_wave
from wfmor.offline.blocks import FADED
from wfmor.offline.data import ACCURACY, TrainingData
from wfmor.offline.mean_wave import without_shifts
from wfmor.offline.pod import Spectrum, leading_modes
from wfmor.offline.pod_deim import early_runs
from wfmor.offline.separation import has_plateaus
from wfmor.offline.whole import Layout, layout
from wfmor.online.recipe import Recipe
from wfmor.online.splitting import Splitter, splitter
from wfmor.online.splitting import partition as partition  # its released path
from wfmor.online.start import offsets_from

#: A piece's snapshots, as fractions of the time left: most come early, while its shape changes.
SAMPLING = np.linspace(0, 1, 161) ** 2.5
#: In a window, the state changes up to the end.
WINDOW_SAMPLING = np.linspace(0, 1, len(SAMPLING)) ** 1.5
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
    paths : (n_runs, n_t) where the front stands, from the switch on.
    mean : (n_fields, n) the mean wave, or zero.
    spectra : the POD of each field, less the mean, and of each pointwise function.
    adjoint : (n_fields, n) the mean of the waves' adjoints.
    least_reaction : see :class:`Block`.
    """

    splitter: Splitter
    number: int
    operators: Operators
    front: int
    paths: FloatArray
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


def piece_shift(data: TrainingData, recipe: Recipe) -> Shift:
    """The shift that moves a piece: round a ring, or else along an endless line."""
    return Shift(data.case.dx, "periodic" if layout(data) == "ring" else "constant", recipe.degree)


def _own_tracker(case: Case, state: FloatArray, k: int, tracking: str, ends: Ends) -> TrackerState:
    """A tracker for front ``k`` alone, which starts where it stands in the whole ``state``."""
    tracker = case.tracker(tracking)
    track(np.array(state[:1]), tracker)
    own = slice(k, k + 1)
    return tracker._replace(
        signs=tracker.signs[own],
        cells=tracker.cells[own],
        slopes=tracker.slopes[own],
        steepest=tracker.steepest[own],
        periodic=ends.periodic,
    )


def _own_ends(data: TrainingData, k: int) -> Ends:
    """The ends of piece ``k``. Only the outermost pieces feel the strip's walls.

    A piece has two different ends, which must not meet round the back of the strip.
    """
    case = data.case
    if layout(data) != "pieces":
        return case.system.ends
    is_outermost = [k == 0, k == len(case.fronts) - 1]
    return Ends(periodic=False, walls=np.where(is_outermost, case.system.ends.walls, np.nan))


def _solve_piece(
    data: TrainingData,
    recipe: Recipe,
    switch: float,
    states: list[FloatArray],
    splits: list[Splitter],
    k: int,
) -> list[PieceRun]:
    """Run the full model from the piece ``k`` of each training run's state at the ``switch``."""
    case = data.case
    sampling = WINDOW_SAMPLING if layout(data) == "window" else SAMPLING
    times = switch + (case.duration - switch) * sampling
    ends = _own_ends(data, k)
    runs = []
    samples = data.each_sample(f"front {k + 1}")
    for sample, state, split in zip(samples, states, splits, strict=True):
        outputs, _ = solver.integrate(
            case.system,
            sample,
            split.piece(state, k),
            case.dx,
            ends,
            times,
            _own_tracker(case.starting_at(values_at(sample, 0.0)), state, k, recipe.tracking, ends),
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


def _own_grid(runs: list[PieceRun], sizes: FloatArray, kind: Layout) -> tuple[int, int]:
    """Return the front's cell on the piece's own grid, and the number of cells."""
    cells = runs[0].states.shape[-1]
    if kind == "ring":
        return cells // 2, cells
    if kind == "window":
        left = max(run.cells.max() for run in runs)
        right = cells - min(run.cells.min() for run in runs)
    else:
        left, right = np.max([_extent(run, sizes) for run in runs], axis=0)
    front = SPARE_CELLS + int(left)
    return front, front + int(right) + SPARE_CELLS


def _align(runs: list[PieceRun], front: int, n: int, shift: Shift) -> FloatArray:
    """Shift all snapshots so that their fronts are in one cell: (n_runs, n_fields, n_t, n)."""
    n_fields, n_t, _ = runs[0].states.shape
    aligned = np.zeros((len(runs), n_fields, n_t, n))
    for run, target in zip(runs, aligned, strict=True):
        shift.add(run.states, (front - run.cells) * shift.dx, target)
    return aligned


def _along_mean(run: PieceRun, aligned: FloatArray, mean: FloatArray, dx: float) -> PieceRun:
    """Change a run's path on a ring, so that its snapshots lie where they fit the ``mean`` best."""
    return run._replace(cells=run.cells + offsets_from(mean[0], aligned[0], dx) / dx)


def _final_speed(run: PieceRun, dx: float) -> float:
    earlier = -1 - LAST_INTERVALS
    return (run.cells[-1] - run.cells[earlier]) * dx / (run.t[-1] - run.t[earlier])


def _decompose(
    data: TrainingData, recipe: Recipe, runs: list[PieceRun], split: Splitter, k: int
) -> Piece:
    """Find the mean wave, the modes and the adjoint of piece ``k``."""
    system = data.case.system
    dx = data.case.dx
    shift = piece_shift(data, recipe)
    front, n = _own_grid(runs, data.sizes, layout(data))
    aligned = _align(runs, front, n, shift)
    n_fields = aligned.shape[1]
    mean = aligned[:, :, -1].mean(axis=0) if recipe.mean_wave else np.zeros((n_fields, n))
    follows_mean = recipe.mean_wave and layout(data) == "ring"
    if follows_mean:  # a pulse's steepest point wanders as it spreads, but its middle does not
        runs = [_along_mean(run, z, mean, dx) for run, z in zip(runs, aligned, strict=True)]
        aligned = _align(runs, front, n, shift)

    departures = np.hstack(list(aligned)) - mean[:, None]  # (n_fields, all snapshots, n)
    if recipe.mean_wave and recipe.tracking == "subcell" and not follows_mean:
        departures[0] = without_shifts(departures[0], mean[0], front, shift)

    own_ends = insulated_ends(n_fields)._replace(periodic=shift.boundary == "periodic")
    operators = discretize(system, n, dx, own_ends)._replace(rim=None)
    functions = []
    adjoints = []
    for run, z in zip(runs, aligned, strict=True):
        x = data.case.on_strip(dx * (np.arange(n) - front + run.cells[:, None]))  # (n_t, n)
        functions.append(system.sources(z, run.parameters, x, run.t))
        at_end = operators._replace(x=x[-1])
        speed = _final_speed(run, dx)
        adjoints.append(
            adjoint_wave(system, at_end, run.parameters, run.t[-1], z[:, -1], speed, shift)
        )
    f = np.hstack(functions)
    can_die = 0 in system.reactions
    return Piece(
        splitter=split,
        number=k,
        operators=operators,
        front=front,
        paths=dx * np.array([run.cells for run in runs]),
        mean=mean,
        spectra=[leading_modes(rows, most_modes(recipe)) for rows in (*departures, *f)],
        adjoint=np.mean(adjoints, axis=0),
        least_reaction=FADED * float(np.abs(f[0]).max(axis=1).min()) if can_die else 0.0,
    )


def pieces(data: TrainingData, recipe: Recipe, switch: float) -> list[Piece]:
    """Split each training run at the ``switch``, solve for the pieces, and decompose them."""
    if switch > 0:  # the table of the switch has one split for all parameters
        up_to_switch = early_runs(data, recipe, switch)
        states = [run.states[:, -1] for run in up_to_switch]
        fronts = [np.mean([run.fronts[:, -1] for run in up_to_switch], axis=0)] * len(states)
    else:
        states = [run.case.initial for run in data.validation_runs]
        fronts = [run.fronts[:, 0] for run in data.validation_runs]
    count = len(data.case.fronts) if layout(data) == "pieces" else 1
    plateaus = count > 1 and has_plateaus(data)
    splits = [splitter(data.case.x, own[:count], plateaus) for own in fronts]
    found = []
    for k in range(count):
        runs = _solve_piece(data, recipe, switch, states, splits, k)
        found.append(_decompose(data, recipe, runs, splits[0], k))
    return found
