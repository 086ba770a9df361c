"""Fitting shifted modes to snapshots along given paths, by iteration. The waves may overlap.

This minimises the function of ``fit_problem.py`` by L-BFGS. Snapshots are (n_t, n_fields, n_x).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.models.shifts import Shift
from wfmor.offline.fit_problem import (
    FitProblem,
    Preconditioner,
    flattened,
    median_in_frame,
    shifted_onto,
)
from wfmor.offline.pod import Spectrum, leading_modes
from wfmor.progress import progress_bar
from wfmor.threads import blas_threads

#: L-BFGS steps between two updates of the preconditioner.
ROUND = 20
#: A round ends early if a line search takes this many tries, or a step gains this little.
LINE_SEARCH_TRIES = 10
LEAST_STEP_GAIN = 1e-7
#: The iteration has settled when a round lowers the error by less than this fraction.
SETTLED = 5e-3
#: With plateaus, a fit of one mode a frame comes first, for at most this many rounds.
PLATEAU_ROUNDS = 3

#: The first guess uses at most this many snapshots.
GUESS_SNAPSHOTS = 400
#: It begins with so many turns of medians, and so many of single modes.
MEDIAN_TURNS = 3
SINGLE_MODE_TURNS = 3
#: Modes that the data cannot give are noise of this size, which keeps them independent.
NOISE = 1e-3

#: The ridge is this fraction of the squared error, so that it leaves the error alone …
RIDGE_FRACTION = 1e-2
#: … within these limits. The first is round-off.
LEAST_RIDGE = 1e-14
MOST_RIDGE = 1e-5


def sum_of_frames(
    modes: Sequence[FloatArray],
    amplitudes: Sequence[FloatArray],
    paths: FloatArray,
    shift: Shift,
    n_x: int,
) -> FloatArray:
    """Return Σ_k T(p_k) Φ_k a_k as (n_t, n_fields, n_x), for frames laid out as in :class:`Fit`."""
    n_fields = modes[0].shape[1]
    total = np.zeros((paths.shape[1], n_fields, n_x))
    for phi, a, path in zip(modes, amplitudes, paths, strict=True):
        shift.add(np.tensordot(a, phi, axes=1), path[:, None], total)
    return total


@dataclass(frozen=True, eq=False)
class Fit:
    """Each frame's orthonormal modes (r, n_fields, cells) and amplitudes (n_t, r), largest first.

    The snapshots have ``n_x`` cells, and the modes at least as many.
    """

    modes: list[FloatArray]
    amplitudes: list[FloatArray]
    error: float
    iterations: int
    converged: bool
    paths: FloatArray
    shift: Shift
    n_x: int

    @property
    def cells(self) -> int:
        """The length of the modes."""
        return self.modes[0].shape[-1]

    def values(self) -> FloatArray:
        """The approximation (n_t, n_fields, n_x) of the snapshots."""
        return sum_of_frames(self.modes, self.amplitudes, self.paths, self.shift, self.n_x)


class Iterate(NamedTuple):
    """Where the iteration stands, for snapshots of norm one."""

    modes: FloatArray
    amplitudes: FloatArray
    error: float


def aligned_pod(
    cells: int, shift: Shift, rows: FloatArray, path: FloatArray, count: int
) -> Spectrum:
    """The POD of ``rows``, in the ``cells`` of the frame of a ``path``, with flattened modes."""
    aligned = shifted_onto(cells, shift.of_slopes, rows, -path[:, None])
    return leading_modes(flattened(aligned), count)


def _noise_modes(problem: FitProblem) -> FloatArray:
    n_fields = problem.data.shape[1]
    shape = (sum(problem.counts), n_fields, problem.cells)
    return NOISE * np.random.default_rng(0).standard_normal(shape)


def _aligned(
    problem: FitProblem, rows: FloatArray, path: FloatArray, guess: FloatArray
) -> FloatArray:
    """Shift ``rows`` back into a frame. Where a long frame is out of view, keep the ``guess``."""
    if problem.cells == rows.shape[-1]:
        return problem.shift(rows, -path)
    missed = rows - problem.to_grid(guess, path)
    return guess + problem.transposed(missed, path)


def _first_guess(problem: FitProblem) -> FloatArray:
    """Let the frames take turns at the POD of what the others leave, one more mode a turn.

    The first turns take the median in time, which ignores a wave that only passes through.
    """
    shift = problem.shift
    every = math.ceil(len(problem.data) / GUESS_SNAPSHOTS)
    rest = np.array(problem.data[::every])  # what no frame holds yet
    paths = problem.paths[:, ::every, None]
    held = [np.zeros_like(rest) for _ in paths]
    frame_shape = (*rest.shape[:-1], problem.cells)
    for _ in range(MEDIAN_TURNS):
        for k, path in enumerate(paths):
            rest += held[k]
            median = median_in_frame(problem.cells, shift, rest, path[:, 0])
            held[k] = problem.to_grid(np.broadcast_to(median, frame_shape), path)
            rest -= held[k]

    modes = _noise_modes(problem)
    contents = [np.zeros(frame_shape) for _ in paths]  # what each frame holds, as it sees it
    ranks = [1] * SINGLE_MODE_TURNS + list(range(2, max(problem.counts) + 1))
    for rank in ranks:
        for k, (own, path) in enumerate(zip(problem.frames, paths, strict=True)):
            rest += held[k]
            aligned = flattened(_aligned(problem, rest, path, contents[k]))
            basis = leading_modes(aligned, min(rank, len(own))).modes
            modes[own[: len(basis)]] = basis.reshape(-1, *modes.shape[1:])
            contents[k] = (aligned @ basis.T @ basis).reshape(frame_shape)
            held[k] = problem.to_grid(contents[k], path)
            rest -= held[k]
    return modes


def _extended(problem: FitProblem, start: Fit, norm: float) -> FloatArray:
    """An earlier fit's modes, for data of this ``norm``, and more from a POD of what it left."""
    modes = _noise_modes(problem)
    for own, path, known in zip(problem.frames, problem.paths, start.modes, strict=True):
        if len(own) > len(known):
            rest = problem.data - start.values() / norm
            lacking = len(own) - len(known)
            more = aligned_pod(problem.cells, problem.shift, rest, path, lacking).modes
            known = np.vstack([known, more.reshape(-1, *modes.shape[1:])])
        modes[own[: len(known)]] = known[: len(own)]
    return modes


def _ridge(error: float) -> float:
    """The ridge keeps frames from cancelling each other."""
    return float(np.clip(RIDGE_FRACTION * error**2, LEAST_RIDGE, MOST_RIDGE))


def _normalized(problem: FitProblem, modes: FloatArray, ridge: float) -> Iterate:
    """Make each frame's modes orthonormal, and sort them by size as POD would."""
    flat = flattened(modes).copy()
    for own in problem.frames:
        flat[own] = np.linalg.qr(flat[own].T).Q.T
    amplitudes, squared_error, _ = problem.evaluate(flat.reshape(modes.shape), ridge)
    for own in problem.frames:
        rotation = np.linalg.svd(amplitudes[:, own], full_matrices=False).Vh
        rotated = rotation @ flat[own]
        largest_entries = rotated[np.arange(len(own)), np.abs(rotated).argmax(axis=1)]
        rotation *= np.sign(largest_entries)[:, None]
        flat[own] = rotation @ flat[own]
        amplitudes[:, own] = amplitudes[:, own] @ rotation.T
    return Iterate(flat.reshape(modes.shape), amplitudes, math.sqrt(squared_error))


def _improve(problem: FitProblem, now: Iterate, most_steps: int) -> tuple[Iterate, int]:
    """Take one round of L-BFGS, on a problem scaled to be of size one; count its steps."""
    preconditioner = Preconditioner(problem, now.amplitudes, now.error)
    ridge = _ridge(now.error)

    def moved(change: FloatArray) -> FloatArray:
        return now.modes + now.error * preconditioner.apply(change.reshape(now.modes.shape))

    def objective(change: FloatArray) -> tuple[float, FloatArray]:
        modes = moved(change)
        amplitudes, squared_error, gradient = problem.evaluate(modes, ridge)
        value = squared_error + ridge * problem.squared_size(modes, amplitudes)
        return value / now.error**2, preconditioner.apply_transposed(gradient).ravel() / now.error

    options = {
        "maxiter": most_steps,
        "maxcor": ROUND,
        "maxls": LINE_SEARCH_TRIES,
        "ftol": LEAST_STEP_GAIN,
        "gtol": 0,
    }
    no_change = np.zeros(now.modes.size)
    result = minimize(objective, no_change, jac=True, method="L-BFGS-B", options=options)
    return _normalized(problem, moved(result.x), ridge), max(int(result.nit), 1)


def fit_frames(
    data: FloatArray,
    paths: FloatArray,
    counts: Sequence[int],
    shift: Shift,
    *,
    tolerance: float = 1e-10,
    max_iterations: int = 1000,
    progress: bool = False,
    start: Fit | None = None,
    least_gain: float = SETTLED,
    cells: int | None = None,
) -> Fit:
    """Minimise Σ_t ‖z(t) - Σ_k T(p_k(t)) Φ_k a_k(t)‖², with ``counts[k]`` modes in frame k.

    It begins at the modes of ``start``, if given, whose counts may be different. It has settled
    when a round lowers the error by less than the fraction ``least_gain``. The modes have so many
    ``cells``, by default as many as the snapshots.
    """
    n_x = data.shape[-1]
    cells = cells or n_x
    has_plateaus = shift.boundary == "constant" or cells > n_x
    if start is None and has_plateaus and len(counts) > 1 and max(counts) > 1:
        # Spare modes would pass the plateaus back and forth, so settle who carries them first.
        ones = [1] * len(counts)
        limit = PLATEAU_ROUNDS * ROUND
        start = fit_frames(
            data, paths, ones, shift, max_iterations=limit, least_gain=least_gain, cells=cells
        )
    peak = float(np.abs(data).max()) or 1.0  # divided out first, so that no square overflows
    norm_over_peak = float(np.linalg.norm(data / peak)) or 1.0
    norm = peak * norm_over_peak
    scaled = np.ascontiguousarray(data) / peak / norm_over_peak
    problem = FitProblem(scaled, paths, counts, shift, cells)

    iterations = 0
    settled = False
    bar = progress_bar("shifted POD", None, "step", checks.flag("progress", progress))
    with blas_threads(1), bar:  # the products are too small to share
        guess = _extended(problem, start, norm) if start else _first_guess(problem)
        now = _normalized(problem, guess, LEAST_RIDGE)
        while now.error > tolerance and not settled and iterations < max_iterations:
            before = now.error
            most_steps = min(ROUND, max_iterations - iterations)
            now, steps = _improve(problem, now, most_steps)
            iterations += steps
            settled = before - now.error < least_gain * before * most_steps / ROUND
            bar.set_postfix_str(f"error {now.error:.2e}", refresh=False)
            bar.update(steps)
    return Fit(
        modes=[now.modes[own] for own in problem.frames],
        amplitudes=[norm * now.amplitudes[:, own] for own in problem.frames],
        error=now.error,
        iterations=iterations,
        converged=settled or now.error <= tolerance,
        paths=paths,
        shift=shift,
        n_x=n_x,
    )
