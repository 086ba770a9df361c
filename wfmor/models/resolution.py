"""Signs that a strip's grid is too coarse for a run: rough fields, and waves that it distorts."""

import numpy as np

from wfmor.checks import TINY, FloatArray
from wfmor.models.stencils import CENTRAL, POINTS, REACH
from wfmor.models.trajectory import Trajectory

#: Roughness is judged by this many snapshots from the second half of the run.
JUDGED_SNAPSHOTS = 5
#: Sixth differences above this fraction of a field's range mean errors of more than about 1 %.
ROUGH = 0.25
#: The same for a field of which no derivative is taken, whose steps are only summed over.
ROUGH_AT_POINTS = 0.5
#: Where such a field starts rougher than this, as a fuel map does, its steps are no error.
GIVEN_ROUGH = 0.05
#: A field that has decayed counts as this fraction of its first range, or of its values.
DECAYED_RANGE = 1e-4
LEVEL_RANGE = 1e-9
#: Waves may leave the strip, so their distortion is judged at so many times of the whole run.
JUDGED_WAVES = 8
#: So many cells at each end count less, since a wall has ripples of its own.
FADING_CELLS = 16
#: An estimated distortion of this fraction of a field's range means errors of 2 to 5 %.
DISTORTED = 0.02


def _size(profiles: FloatArray, start: FloatArray) -> float:
    """The range of some ``profiles`` of a field, which began as ``start``."""
    first_range = max(np.ptp(start), np.abs(profiles - start).max())  # also if it began level
    least = max(DECAYED_RANGE * first_range, LEVEL_RANGE * np.abs(profiles).max())
    return float(max(np.ptp(profiles), least))


def _is_too_rough(run: Trajectory, k: int) -> bool:
    """Judge field ``k`` by its sixth differences, once a rough start has had time to smooth out."""
    late = np.linspace(len(run.t) // 2, len(run.t) - 1, JUDGED_SNAPSHOTS).astype(int)
    profiles = run.states[k, late]
    start = run.case.initial[k]
    size = _size(profiles, start)
    roughness = np.abs(np.diff(profiles, 6))
    if k in run.case.system.differentiated:
        return bool(roughness.max() > ROUGH * size)
    given_roughness = np.convolve(np.abs(np.diff(start, 6)), np.ones(POINTS), "same")
    was_smooth = given_roughness <= GIVEN_ROUGH * size
    return bool((roughness * was_smooth).max() > ROUGH_AT_POINTS * size)


def _transport(run: Trajectory, k: int, i: int) -> tuple[float, float]:
    """The speed of advection and the diffusion of field ``k``, in snapshot ``i``."""
    system = run.case.system
    state = run.states[:, i]
    coefficients = system.coefficients(run.parameters, run.t[i])
    flux = np.zeros(run.case.cells)
    diffusion = 0.0
    for term, q in zip(system.linear_terms, coefficients.linear, strict=True):
        if term.target == k and term.derivative == 1:
            flux += q * state[term.source]
        if term == (k, k, 2):
            diffusion += q
    weights = system.pointwise_matrix(coefficients, derivative=1)[k]
    if weights.any():
        flux += weights @ system.sources(state, run.parameters, run.x, run.t[i])
    speed = np.abs(np.diff(flux)).max() / (np.abs(np.diff(state[k])).max() + TINY)
    return float(speed), diffusion


def _faded(values: FloatArray) -> FloatArray:
    """Fade ``values`` out towards both ends, so that their spectrum sees no step there."""
    index = np.arange(len(values))
    depth = np.minimum(index, index[::-1]) / FADING_CELLS
    return values * np.sin(np.pi / 2 * np.minimum(depth, 1)) ** 2


def distortion(run: Trajectory, k: int, i: int) -> float:
    """Estimate by how much the grid has distorted the waves of field ``k`` in snapshot ``i``.

    Central differences carry short waves too slowly. So a sharp edge, unless diffusion rounds it
    off, falls apart into ripples that look smooth. Each wavelength counts by the phase that it has
    lost on its way, and in full once that is a radian.

    A profile's own spectrum would be swamped by the step between the strip's ends. Its sixth
    differences have next to none, so we take theirs, and divide out what differencing has done.
    """
    case = run.case
    speed, diffusion = _transport(run, k, i)
    if speed == 0:
        return 0.0
    differences = _faded(np.diff(run.states[k, i], 6))
    n = len(differences)
    angles = 2 * np.pi * np.fft.rfftfreq(n)[1:]  # radians for each cell
    on_grid = np.sin(np.outer(angles, np.arange(-REACH, REACH + 1))) @ CENTRAL[1]

    lifetime = case.dx**2 / (diffusion * angles**2 + TINY * case.dx**2)
    way = speed * np.minimum(run.t[i], lifetime) / case.dx  # in cells
    if not case.system.ends.periodic:
        way = np.minimum(way, case.cells)
    lost_phase = np.minimum(way * (angles - on_grid), 1)

    amplitudes = np.fft.rfft(differences)[1:] / (2 * np.sin(angles / 2)) ** 6
    return float(np.abs(np.fft.irfft(np.append(0, lost_phase * amplitudes), n)).max())


def _is_distorted(run: Trajectory, k: int) -> bool:
    judged = np.unique(np.linspace(0, len(run.t) - 1, JUDGED_WAVES).astype(int))
    size = _size(run.states[k, judged], run.case.initial[k])
    return any(distortion(run, k, i) > DISTORTED * size for i in judged)


def coarse_grid(run: Trajectory) -> str | None:
    """Describe a field that the grid does not resolve."""
    case = run.case
    for k, name in enumerate(case.system.fields):
        too_few = f"{case.cells} cells (spacing {case.dx:.3g}) are too few to resolve the {name}"
        if _is_too_rough(run, k):
            return f"{too_few}; use more cells"
        if _is_distorted(run, k):
            return (
                f"{too_few}, whose waves break up into ripples; use more cells, or smooth a jump "
                "in the initial state or at a wall"
            )
    return None
