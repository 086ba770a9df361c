"""The states at the two ends of a strip: whether they rest, and whether they are unstable."""

import numpy as np

from wfmor.checks import FloatArray
from wfmor.models.signals import signals_in
from wfmor.models.system import Coefficients, System
from wfmor.models.terms import Parameters

#: A small disturbance, as a fraction of a field's range.
NUDGE = 1e-6
#: Differences below this fraction of a field's range are round-off.
ROUND_OFF = 1e-14
#: Stands in for the range of a state that is zero everywhere. A nudge of it is a normal number.
LEAST_RANGE = 1e-290


def field_ranges(z: FloatArray) -> FloatArray:
    """Each field's range. One that is constant has none yet, and borrows from the others."""
    ranges = np.ptp(z, axis=1)
    borrowed = np.minimum(np.abs(z[:, 0]), ranges.max())
    return np.where(ranges > 0, ranges, borrowed)


def decay_matrix(system: System, coefficients: Coefficients) -> FloatArray:
    """(target, source): the linear terms without a derivative."""
    decay = np.zeros((len(system.fields), len(system.fields)))
    for term, value in zip(system.linear_terms, coefficients.linear, strict=True):
        if term.derivative == 0:
            decay[term.target, term.source] += value
    return decay


def growth_at_ends(system: System, parameters: Parameters, z: FloatArray, dx: float) -> FloatArray:
    """(2,): how fast a small disturbance of the state at each end grows; 0 if it is not steady."""
    coefficients = system.coefficients(parameters)
    decay = decay_matrix(system, coefficients)
    yields = system.pointwise_matrix(coefficients, derivative=0)
    sizes = NUDGE * np.maximum(field_ranges(z), LEAST_RANGE)

    def reaction(states: FloatArray, end: int) -> FloatArray:
        x = end * dx * (z.shape[1] - 1)
        return yields @ np.nan_to_num(system.sources(states, parameters, x, t=0.0))

    growth = np.zeros(2)
    for end, state in enumerate((z[:, :1], z[:, -1:])):
        # Nudge towards the other values, since a function need not be defined beyond them.
        nudges = np.where(state[:, 0] > z.mean(axis=1), -sizes, sizes)
        with np.errstate(over="ignore", invalid="ignore"):  # the solver reports such a function
            at_state = reaction(state, end)
            jacobian = decay + (reaction(state + np.diag(nudges), end) - at_state) / nudges
            rate = np.linalg.eigvals(np.nan_to_num(jacobian)).real.max()
            is_steady = np.all(np.abs(decay @ state + at_state)[:, 0] <= rate * sizes)
        if is_steady:
            growth[end] = max(rate, 0.0)
    return growth


def ends_at_rest(system: System, parameters: Parameters, z: FloatArray, periodic: bool) -> bool:
    """Say whether the state at both ends is steady, and inert under small disturbances.

    Only then may the solver skip cells that are still in that state: ahead of a front that runs
    into an unstable state, the tiniest values set the speed. Nothing is known to rest if it depends
    on x or on the time, but a changing wind carries nothing out of a level state.
    """
    changing = signals_in(parameters).keys() - ({"wind"} if system.burns else set())
    if system.uses_x or system.uses_t or changing:
        return False
    ends = z[:, [0, -1]]
    ranges = field_ranges(z)[:, None]
    decay = decay_matrix(system, system.coefficients(parameters))
    nearby = np.hstack([ends - NUDGE * ranges, ends, ends + NUDGE * ranges])

    is_stable = np.linalg.eigvals(decay).real.max() <= 0
    is_joined = not periodic or np.all(np.abs(np.diff(ends)) <= ROUND_OFF * ranges)
    is_steady = np.all(np.abs(decay @ ends) <= ROUND_OFF * np.abs(decay) @ ranges)
    is_inert = not system.sources(nearby, parameters).any()
    return bool(is_stable and is_joined and is_steady and is_inert)
