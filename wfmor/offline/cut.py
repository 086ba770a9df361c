"""Step 5 of the method: cutting the snapshots between the fronts, and shifting each part back.

Shifted POD seeks the modes φ_ρi that minimise the error of the ansatz, which is problem (3.10) of
Black et al. (2021). For fronts that are apart, they solve it without iteration (their sections
5.2.1 and 5.3.1). Frame ρ keeps its own side χ_ρ of the midpoints between the fronts. Shifted back
along the frame's path, that part stands still, and plain POD finds its modes::

    φ_ρ = POD of the snapshots T(-p_ρ(t)) χ_ρ z(t)

Each field is decomposed on its own. So is the nonlinearity f, which gives the modes ψ_ρ of (4.3).

After an ignition, the waves take a while to settle. The shifted modes then come from the late
snapshots only, and their amplitudes are extrapolated back to the early ones. What they leave gets
POD modes that rest.
"""

import math
from dataclasses import dataclass

import numpy as np

from wfmor.checks import FloatArray
from wfmor.models.accuracy import Errors, relative_error
from wfmor.models.shifts import Shift
from wfmor.models.tracking import straighten, track_fronts
from wfmor.models.trajectory import Trajectory
from wfmor.offline.data import TrainingData, snapshots_of
from wfmor.offline.pod import leading_modes, merged, require_rank
from wfmor.offline.pod_deim import early_spectra
from wfmor.online.frames import Frame, by_field
from wfmor.online.recipe import Recipe

#: A count of modes is rounded up to a multiple of this, so that many models share one POD.
SHARED_MODES = 16


def cut(rows: FloatArray, x: FloatArray, fronts: FloatArray, k: int) -> FloatArray:
    """Return χ_k z: zero the ``rows`` (n_t, n_x) where front ``k`` is not the nearest.

    The ``fronts`` are (n_fronts, n_t). A point that is exactly midway goes half to each side, so
    that a symmetric fire stays so.
    """
    dx = x[1] - x[0]
    midpoints = (fronts[1:] + fronts[:-1]) / 2
    kept = np.array(rows)
    if k > 0:
        kept *= np.clip(0.5 + (x - midpoints[k - 1, :, None]) / dx, 0, 1)
    if k < len(midpoints):
        kept *= np.clip(0.5 - (x - midpoints[k, :, None]) / dx, 0, 1)
    return kept


def extrapolate_back(late: FloatArray, t: FloatArray, degree: int) -> FloatArray:
    """Extend amplitudes (n_late, r), known at the last of the times ``t``, to all of them.

    The earlier ones come from the least-squares polynomials of this ``degree``.
    """
    n_early = len(t) - len(late)
    scaled_t = t / t[-1]
    polynomials = np.polyfit(scaled_t[n_early:], late, degree)
    early = np.vander(scaled_t[:n_early], degree + 1) @ polynomials
    return np.vstack([early, late])


def training_fronts(data: TrainingData, recipe: Recipe) -> FloatArray:
    """The fronts (n_runs, n_fronts, n_t) of the training runs, tracked and straightened."""
    case = data.case

    def track() -> list[FloatArray]:
        return [
            track_fronts(
                run.states[0].T, case.x, case.fronts, tracking=recipe.tracking, smoothing=0
            )
            for run in data.runs
        ]

    tracked = data.keep(("fronts", recipe.tracking), track)
    return np.array([straighten(own, data.snapshot_times, recipe.straighten) for own in tracked])


@dataclass(frozen=True, eq=False)
class CutField:
    """The decomposition of one field, or of a pointwise function, after the switch.

    Parameters
    ----------
    modes : (n_frames, r, n_x) shifted modes.
    amplitudes : (n_runs, n_frames, n_t, r). Projected where the modes come from, and extrapolated
        before that.
    resting : (r₀, n_x) POD modes of what the shifted modes leave.
    """

    modes: FloatArray
    amplitudes: FloatArray
    resting: FloatArray


class Cut:
    """The decomposition of training data, from the time ``switch`` on, by a ``"cut"`` recipe.

    An index ``k`` counts the fields and then the pointwise functions.

    Attributes
    ----------
    t : (n_t,) the snapshot times from the switch on.
    origins : (n_frames,) where the fronts stand at t = 0.
    fronts, paths : (n_runs, n_frames, n_t) where they stand later, and how far they have moved.
    """

    def __init__(self, data: TrainingData, recipe: Recipe, switch: float) -> None:
        self.data = data
        self.recipe = recipe
        self.switch = switch
        self.shift = Shift(data.case.dx, "constant", recipe.degree)
        self.after = slice(int(np.searchsorted(data.snapshot_times, switch)), None)
        self.t = data.snapshot_times[self.after]
        fronts = training_fronts(data, recipe)
        self.origins = fronts[0, :, 0]
        self.fronts = fronts[:, :, self.after]
        self.paths = self.fronts - self.origins[:, None]
        self._settings = (  # all that the decompositions depend on, for `data.keep`
            switch,
            recipe.tracking,
            recipe.straighten,
            recipe.degree,
            recipe.late_shares,
            recipe.extrapolation,
        )

    def first_late(self, k: int) -> int:
        """The index in ``t`` from which the shifted modes of field ``k`` are taken."""
        fractions = self.recipe.late_shares or (1.0,)
        fraction = fractions[min(k, len(fractions) - 1)]
        return min(round((1 - fraction) * len(self.t)), len(self.t) - 2)

    def _add_co_moving(self, k: int, run: int, frame: int, first: int, out: FloatArray) -> None:
        rows = snapshots_of(self.data.runs[run], k, slice(self.after.start + first, None))
        own_side = cut(rows, self.data.case.x, self.fronts[run, :, first:], frame)
        self.shift.add(own_side, -self.paths[run, frame, first:], out)

    def co_moving(self, k: int, run: int, frame: int, first: int = 0) -> FloatArray:
        """Return T(-p) χ z for field ``k`` of one run in one frame, from ``t[first]`` on."""
        snapshots = np.zeros((len(self.t[first:]), self.data.case.cells))
        self._add_co_moving(k, run, frame, first, snapshots)
        return snapshots

    def _frame_pod(self, k: int, frame: int, count: int) -> tuple[FloatArray, FloatArray]:
        """Return up to ``count`` modes of one frame, and their amplitudes (n_runs, n_t, count)."""
        n_runs = len(self.paths)
        first = self.first_late(k)
        snapshots = np.zeros((n_runs * len(self.t[first:]), self.data.case.cells))
        for run, own_rows in enumerate(np.split(snapshots, n_runs)):
            self._add_co_moving(k, run, frame, first, own_rows)
        modes = leading_modes(snapshots, count).modes
        amplitudes = np.zeros((n_runs, len(self.t), len(modes)))
        if len(modes):
            for run, late in enumerate(np.split(snapshots @ modes.T, n_runs)):
                amplitudes[run] = extrapolate_back(late, self.t, self.recipe.extrapolation)
        return modes, amplitudes

    def _shifted_modes(self, k: int, count: int) -> tuple[FloatArray, FloatArray]:
        """Return the ``modes`` and ``amplitudes`` of a :class:`CutField`."""
        fields = self.data.case.system.fields
        most = _rounded_up(count)
        pods = self.data.keep(
            ("shifted", *self._settings, k, most),
            lambda: [self._frame_pod(k, frame, most) for frame in range(len(self.origins))],
        )
        if k < len(fields):
            what = f"the co-moving snapshots of {fields[k]}"
            modes = [require_rank(basis, count, what) for basis, _ in pods]
        else:  # nobody chose a function's count, so its rank may limit it
            count = min(count, *(len(basis) for basis, _ in pods))
            modes = [basis[:count] for basis, _ in pods]
        amplitudes = [of_frame[:, :, :count] for _, of_frame in pods]
        return np.array(modes), np.stack(amplitudes, axis=1)

    def remainder(self, k: int, modes: FloatArray, amplitudes: FloatArray) -> FloatArray:
        """What the shifted ``modes`` leave of field ``k``: (n_runs * n_t, n_x).

        It covers as many runs as there are ``amplitudes`` for.
        """
        runs = self.data.runs[: len(amplitudes)]
        rest = np.vstack([snapshots_of(run, k, self.after) for run in runs])
        for run, own_rows in enumerate(np.split(rest, len(runs))):
            for phi, a, path in zip(modes, amplitudes[run], self.paths[run], strict=True):
                self.shift.add(-a @ phi, path, own_rows)
        return rest

    def field(self, k: int, count: int, resting: int) -> CutField:
        """Decompose field ``k`` into ``count`` modes a frame and ``resting`` unshifted ones."""
        modes, amplitudes = self._shifted_modes(k, count)
        if resting == 0:
            return CutField(modes, amplitudes, np.zeros((0, self.data.case.cells)))
        most = _rounded_up(resting)

        def decompose_remainder() -> FloatArray:
            return leading_modes(self.remainder(k, modes, amplitudes), most).modes

        key = ("resting", *self._settings, k, modes.shape[1], most)
        return CutField(modes, amplitudes, self.data.keep(key, decompose_remainder)[:resting])

    def frames(self, modes: int) -> tuple[Frame, ...]:
        """Return the moving frames, and the resting one if the recipe has it."""
        system = self.data.case.system
        n_fields = len(system.fields)
        resting = self.recipe.resting_modes
        factor = self.recipe.reaction_factor
        fields = [self.field(k, modes, resting) for k in range(n_fields)]
        functions = [
            self.field(n_fields + k, round(factor * modes), round(factor * resting))
            for k in range(len(system.functions))
        ]
        frames = []
        for rho, origin in enumerate(self.origins.tolist()):
            phi = by_field([field.modes[rho] for field in fields])
            psi = merged([function.modes[rho] for function in functions])
            frames.append(Frame(phi, psi, front=origin))
        if resting:
            phi = by_field([field.resting for field in fields])
            psi = merged([function.resting for function in functions])
            frames.append(Frame(phi, psi, moving=False))
        return tuple(frames)


def _rounded_up(count: int) -> int:
    return SHARED_MODES * math.ceil(count / SHARED_MODES)


def offline_error(data: TrainingData, recipe: Recipe) -> Errors:
    """How well a ``"cut"`` recipe's modes represent the first training run, without time steps."""
    switch = recipe.switch_time
    if recipe.separation != "cut" or recipe.modes is None or switch is None:
        raise ValueError("the offline error needs a recipe such as wfmor.preset('paper', case)")
    decomposition = Cut(data, recipe, switch)
    before = slice(decomposition.after.start)
    run = data.runs[0]
    approximation = np.array(run.states)
    for k, rows in enumerate(approximation):
        field = decomposition.field(k, recipe.modes, recipe.resting_modes)
        rest = decomposition.remainder(k, field.modes, field.amplitudes[:1])
        missed = rest - rest @ field.resting.T @ field.resting
        rows[decomposition.after] -= missed
        if switch > 0:
            pod_modes = early_spectra(data, recipe, switch)[k].modes[: recipe.early_modes]
            rows[before] = rows[before] @ pod_modes.T @ pod_modes
    return relative_error(Trajectory(run.case, run.parameters, run.t, approximation), run)
