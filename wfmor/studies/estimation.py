"""The least-squares problem behind a calibration, and the covariance of its solution.

Each unknown is a parameter as a fraction of its trained range: 0 at the low end, and 1 at the high
end. So all unknowns are of one size, whatever their units.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult, least_squares

from wfmor.checks import TINY, FloatArray, SolveError
from wfmor.models.terms import Parameters
from wfmor.online.model import ReducedModel
from wfmor.readers.observations import Observations

#: The step of the differences, as a fraction of a range: well above the time stepping's noise.
STEP = 0.02
#: The fit ends when a step changes the unknowns by less than this, relative to their size.
STEP_TOLERANCE = 1e-7
#: No direction counts as less precise than this (one over its variance), so none is infinite.
LEAST_PRECISION = 1e-12


def trained_range(model: ReducedModel, names: Sequence[str]) -> tuple[FloatArray, FloatArray]:
    """Return the lowest and the highest training values of these parameters."""
    low, high = np.array([model.ranges[name] for name in names]).T
    return low, high


class FrontMisfit:
    """How far a model's fronts are from the observed ones, as a function of the unknowns.

    Attributes
    ----------
    names : the parameters to fit.
    known : the values of parameters that are not fitted.
    seen : (n_fronts, n) whether each front was observed at each of the n observations.
    """

    def __init__(
        self, model: ReducedModel, observations: Observations, names: list[str], known: Parameters
    ) -> None:
        self.model = model
        self.observations = observations
        self.names = names
        self.known = known
        self.seen = np.isfinite(observations.fronts)
        self.n_seen = int(self.seen.sum())
        self.low, self.high = trained_range(model, names)
        # Observations may share a time, but the model's output times must increase.
        self._times, self._time_index = np.unique(observations.t, return_inverse=True)

    def values(self, fractions: FloatArray) -> FloatArray:
        """Turn unknowns (..., n_names) into parameter values, which round-off keeps in range."""
        return np.clip(self.low + fractions * (self.high - self.low), self.low, self.high)

    def misses(self, fractions: FloatArray) -> FloatArray:
        """Return modelled less observed positions (m, n_seen), for m rows of unknowns."""
        parameters: dict[str, ArrayLike] = dict(self.known)
        for name, column in zip(self.names, self.values(fractions).T, strict=True):
            parameters[name] = column
        fronts = self.model.solve_batch(
            times=self._times, fronts_only=True, workers=1, **parameters
        )
        gaps = fronts[:, :, self._time_index] - self.observations.fronts
        return gaps[:, self.seen]

    def jacobian(self, fractions: FloatArray) -> FloatArray:
        """Return the misses' derivatives (n_seen, n_names), by differences within the range."""
        steps = STEP * np.eye(len(self.names))  # row i moves unknown i
        up = np.clip(fractions + steps, 0, 1)
        down = np.clip(fractions - steps, 0, 1)
        return (self.misses(up) - self.misses(down)).T / np.diag(up - down)

    def minimize(self) -> OptimizeResult:
        """Return SciPy's result for the least sum of squared misses within the trained range."""

        def misses_at(fractions: FloatArray) -> FloatArray:
            return self.misses(fractions[np.newaxis])[0]

        middle = np.full(len(self.names), 0.5)
        result = least_squares(
            misses_at,
            middle,
            jac=self.jacobian,
            bounds=(0, 1),
            method="dogbox",
            xtol=STEP_TOLERANCE,
            gtol=None,
        )
        if not result.success:
            raise SolveError(f"the fit did not converge ({result.message}); check the observations")
        return result


def front_offset(model: ReducedModel, parameters: Parameters) -> float:
    """Return the offset of the fronts that would account for all of the model's stored error.

    A profile u that is shifted by d changes by about d u′. So a relative error e is an offset of
    e ‖u‖ / ‖u′‖.
    """
    profile = model.solve(times=[model.case.duration], **parameters).states[0, 0]
    slope = np.gradient(profile, model.case.dx)
    error = model.error or 0.0
    return float(error * np.linalg.norm(profile) / np.linalg.norm(slope))


def linearised_covariance(jacobian: FloatArray, variance: float) -> FloatArray:
    """Return σ² (JᵀJ)⁻¹: the covariance of the unknowns, if each miss has the variance σ².

    Where the data say nothing, JᵀJ is singular. The variance in that direction is then huge.
    """
    eigenvalues, directions = np.linalg.eigh(jacobian.T @ jacobian)
    eigenvalues = np.maximum(eigenvalues, LEAST_PRECISION * variance + TINY)
    return (directions * (variance / eigenvalues)) @ directions.T
