"""Warnings of a shifted POD that is doubtful, or that was given something else than it assumes."""

import math

import numpy as np

from wfmor import checks
from wfmor.checks import TINY, FloatArray
from wfmor.models.labels import meaning_of
from wfmor.offline.fit import Fit
from wfmor.offline.fit_problem import flattened
from wfmor.offline.pod import leading_modes
from wfmor.offline.refit import Attempt

#: The shifts have gained nothing if they leave this fraction of the error of POD …
NO_GAIN = 0.95
#: … unless the error is as small as this, which is near the round-off of that comparison.
NEGLIGIBLE = 1e-6
#: A frame belongs to one field if that has this fraction of its squared slopes.
OWNED = 0.95
#: At least so many fields may be the rows of a plane …
LEAST_ROWS = 8
#: … if their second differences are below this fraction of the first. For unrelated ones it is √3.
SMOOTH = 1.0
#: Such a fit is in doubt if it misses this fraction of what changes in time.
MISSED_CHANGE = 0.1
#: A field is left behind if the fit misses this fraction of it, and so many times more than of
#: another field.
MISSED_FIELD = 0.3
UNEQUAL = 2
#: Waves part if their distance changes by so many times the spread of their slopes.
PARTED = 2

RUNS_ADVICE = (
    "to give runs the same modes, join them in time, with numpy.hstack of their snapshots and of "
    "their paths"
)
PLANE_ADVICE = "shifted POD moves waves along x only, so give it one line through the plane"


def warn_of_no_convergence(fit: Fit, robust: bool) -> None:
    if fit.converged:
        return
    other_fix = ", or mark the spoilt values with NaN if the outliers do not settle"
    checks.warn(
        f"shifted POD has not converged: after {fit.iterations} steps its error is "
        f"{fit.error:.2g} and still falling; raise max_iterations{other_fix if robust else ''}"
    )


def warn_of_empty_modes(attempt: Attempt, noise: float) -> None:
    peak = np.abs(attempt.data).max()  # divided out, so that no square overflows
    sizes = [np.linalg.norm(a / peak, axis=0) for a in attempt.fit.amplitudes]
    largest = np.concatenate(sizes).max()
    ranks = [int(np.sum(of_frame > noise * largest)) for of_frame in sizes]
    if ranks != [len(of_frame) for of_frame in sizes]:
        checks.warn(
            f"the frames have rank {', '.join(map(str, ranks))}, so their other modes hold only "
            "round-off, and their shapes mean nothing; ask for no more modes than that"
        )


def error_of_pod(attempt: Attempt) -> float:
    """The relative error of plain POD, with as many modes as all frames have together."""
    rows = flattened(attempt.data) / np.abs(attempt.data).max()
    n_modes = sum(len(modes) for modes in attempt.fit.modes)
    held = np.sum(leading_modes(rows, n_modes).values ** 2) / np.sum(rows**2)
    return math.sqrt(max(1 - held, 0))


def warn_of_no_gain(attempt: Attempt, tolerance: float) -> None:
    """Warn if frames that move do no better than plain POD."""
    fit = attempt.fit
    if fit.error <= max(tolerance, NEGLIGIBLE) or not np.ptp(fit.paths, axis=1).any():
        return
    pod_error = error_of_pod(attempt)
    if fit.error > NO_GAIN * pod_error:
        verdict = "hardly better" if fit.error < pod_error else "no better"
        checks.warn(
            f"shifted POD errs by {fit.error:.2g}, which is {verdict} than the {pod_error:.2g} of "
            "plain POD with as many modes; check the paths' signs and units and the boundary, and "
            "give a path to each wave, and one of zeros to what stands still. If the snapshots "
            "have outliers, pass robust=True"
        )


def _has_frames_of_its_own(fit: Fit) -> bool:
    """Whether the moving frames are dealt out evenly among the fields, as those of runs are."""
    n_fields = fit.modes[0].shape[1]
    n_owned = np.zeros(n_fields, int)
    for modes, amplitudes, path in zip(fit.modes, fit.amplitudes, fit.paths, strict=True):
        if np.ptp(path) == 0:
            continue
        sizes = np.abs(amplitudes).max(axis=0)
        weights = (sizes / max(sizes.max(), TINY)) ** 2
        squares = weights @ np.sum(np.diff(modes) ** 2, axis=-1)  # any frame may hold a constant
        n_owned += squares > OWNED * squares.sum()
    return bool(n_owned.min() == n_owned.max() > 0)


def _waves_part(data: FloatArray, periodic: bool) -> bool:
    """Whether each field has one wave that moves, and some of those move away from the others.

    A wave is at the mean of its squared slopes. That is taken on a circle, for the sake of rings.
    """
    weights = np.diff(data) ** 2
    n_cells = weights.shape[-1]
    period = n_cells + 1 if periodic else 4 * n_cells  # so that walls are far from each other
    circle = np.exp(2j * np.pi * np.arange(n_cells) / period)
    totals = weights.sum(axis=-1)
    has_waves = np.all(totals > NEGLIGIBLE * totals.max(axis=0), axis=1)
    if not has_waves.any():
        return False
    means = (weights @ circle)[has_waves] / totals[has_waves]  # (n_t, n_fields)
    places = np.unwrap(np.angle(means), axis=0)
    spreads = np.sqrt(-2 * np.log(np.abs(means).clip(TINY, 1)))
    least = PARTED * max(np.median(spreads, axis=0).max(), 2 * np.pi / period)
    all_move = np.ptp(places, axis=0).min() > least
    return bool(all_move and np.ptp(places - places[:, :1], axis=0).max() > least)


def _is_like_a_plane(data: FloatArray, residual: FloatArray) -> bool:
    """Whether many fields pass smoothly into each other, and do not move along x alone."""
    if data.shape[1] < LEAST_ROWS:
        return False
    steps = np.diff(data, axis=1)
    is_smooth = np.linalg.norm(np.diff(steps, axis=1)) < SMOOTH * np.linalg.norm(steps)
    change = np.linalg.norm(data - data.mean(axis=0))
    return bool(is_smooth and np.linalg.norm(residual) > MISSED_CHANGE * change)


def _field_left_behind(data: FloatArray, residual: FloatArray) -> int | None:
    """The index of a field that the fit misses far more than another, if there is one."""
    spreads = data.std(axis=(0, 2))
    varying = np.flatnonzero(spreads > NEGLIGIBLE)
    missed = residual.std(axis=(0, 2))[varying] / spreads[varying]
    if len(varying) > 1 and missed.max() > max(MISSED_FIELD, UNEQUAL * missed.min()):
        return int(varying[missed.argmax()])
    return None


def _other_reading(attempt: Attempt, dim: str) -> str | None:
    """Say why the fields seem to be runs or the rows of a plane. ``dim`` names their axis."""
    if meaning_of(dim) == "runs":
        return f"its name {dim!r} suggests runs; {RUNS_ADVICE}"
    if meaning_of(dim) == "plane":
        return f"its name {dim!r} suggests a plane; {PLANE_ADVICE}"
    peak = np.abs(attempt.data).max()
    data = attempt.data / peak
    residual = data - attempt.fit.values() / peak
    if _has_frames_of_its_own(attempt.fit):
        return f"each has frames of its own, as runs would; {RUNS_ADVICE}"
    if _is_like_a_plane(data, residual):
        return (
            "they fit badly, and pass into each other as the rows of a plane or a series of runs "
            f"would; {PLANE_ADVICE}, or {RUNS_ADVICE}"
        )
    if _waves_part(data, attempt.fit.shift.boundary == "periodic"):
        return f"their waves move at different speeds, as those of runs would; {RUNS_ADVICE}"
    behind = _field_left_behind(data, residual)
    if behind is not None:
        return (
            f"field {behind + 1} fits far worse than another; scale the fields alike and give a "
            f"path to each wave, or, {RUNS_ADVICE}"
        )
    return None


def warn_of_false_fields(attempt: Attempt, dim: str) -> bool:
    """Whether the first of three axes, whose name may be ``dim``, seems not to count fields."""
    n_fields = attempt.data.shape[1]
    if n_fields == 1 or meaning_of(dim) == "fields":
        return False
    reading = _other_reading(attempt, dim)
    if reading:
        checks.warn(
            f"the first axis of the snapshots is taken as {n_fields} fields that travel together, "
            f"but {reading}. If they are fields, give them by name, as in a dict"
        )
    return reading is not None
