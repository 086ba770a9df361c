"""Fitting a reduced model's parameters to observed fronts."""

from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.optimize import least_squares

from wfmor import checks
from wfmor.checks import FloatArray, SolveError
from wfmor.models.terms import Parameters
from wfmor.models.wildfire import UNITS, WILDFIRE
from wfmor.online.model import ReducedModel
from wfmor.readers.observations import Observations, read_observations
from wfmor.studies.forecast import Forecast, checked_level

#: The step of the differences, as a share of a trained range: well above the time stepping's noise.
STEP = 0.02


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """What :func:`wfmor.calibrate` returns. Print it for a summary.

    Attributes
    ----------
    parameters : the best value of each fitted parameter.
    covariance : their covariance matrix, in that order, from the model linearised at the fit.
    noise : the standard deviation of an observed position: as given, or from the residuals.
    residuals : (n_fronts, n) observed less modelled positions, with NaN where none was observed.
    observations : the sorted times ``t`` and the ``fronts``.
    undetermined, on_edge : the parameters that the data cannot determine, and those that lie at an
        end of their trained range.
    """

    parameters: Parameters
    covariance: FloatArray
    noise: float
    residuals: FloatArray
    observations: Observations
    undetermined: tuple[str, ...]
    on_edge: tuple[str, ...]
    model: ReducedModel
    _freedom: float
    _fixed: Parameters

    @property
    def uncertainty(self) -> Parameters:
        """The standard error of each fitted parameter."""
        return dict(zip(self.parameters, np.sqrt(np.diag(self.covariance)).tolist(), strict=True))

    def intervals(self, level: float = 0.9) -> dict[str, tuple[float, float]]:
        """Each parameter's confidence interval. It is Student's if the noise was estimated."""
        factor = float(special.stdtrit(self._freedom, (1 + checked_level(level)) / 2))
        half = {name: factor * error for name, error in self.uncertainty.items()}
        return {n: (value - half[n], value + half[n]) for n, value in self.parameters.items()}

    def forecast(
        self,
        members: int = 1000,
        *,
        times: ArrayLike | None = None,
        seed: int = 0,
        workers: int | None = None,
    ) -> Forecast:
        """Solve for ``members`` parameter sets, drawn by their uncertainty in the trained range."""
        checks.count("members", members, 1, 1_000_000)
        draws = dict(zip(self.parameters, self._draw(members, seed).T, strict=True))
        values: dict[str, Any] = {**self._fixed, **draws}
        fronts = self.model.solve_batch(times=times, fronts_only=True, workers=workers, **values)
        t = np.atleast_1d(np.array(self.model.case.times if times is None else times, float))
        return Forecast(self.model.case, t, fronts, draws, self.model, self._fixed, workers)

    def _draw(self, members: int, seed: int) -> FloatArray:
        random = np.random.default_rng(checks.count("seed", seed, 0))
        low, high = np.array([self.model.ranges[name] for name in self.parameters]).T
        # No direction needs to be wider than the range, or most draws would fall outside it.
        variances, axes = np.linalg.eigh(self.covariance / np.outer(high - low, high - low))
        root = axes * np.sqrt(np.clip(variances, 0, len(low))) * (high - low)[:, None]
        kept = np.zeros((0, len(low)))
        for _ in range(200):
            normal = random.standard_normal((max(members, 20_000), len(low)))
            if np.isfinite(self._freedom):
                normal /= np.sqrt(random.chisquare(self._freedom, (len(normal), 1)) / self._freedom)
            draws = list(self.parameters.values()) + normal @ root.T
            kept = np.vstack([kept, draws[((low <= draws) & (draws <= high)).all(axis=1)]])
            if len(kept) >= members:
                return kept[:members]
        raise SolveError(
            "almost all likely parameters lie outside the trained range; train on a wider one"
        )

    def __repr__(self) -> str:
        seen, units = int(np.isfinite(self.residuals).sum()), self.model.case.system is WILDFIRE
        lines = [f"Fit to {seen} positions, with noise of {self.noise:.2g}{' m' * units}"]
        for name, (low, high) in self.intervals().items():
            error = self.uncertainty[name]
            digits = int(np.clip(1 - np.floor(np.log10(error)), 0, 12)) if error else 6
            notes = " NOT DETERMINED" * (name in self.undetermined)
            notes += " AT THE EDGE of the trained range" * (name in self.on_edge)
            lines.append(
                f"{name} = {self.parameters[name]:.{digits}f} ± {error:.{digits}f}"
                f"{f' {UNITS[name]}' if units else ''} "
                f"(90 %: {low:.{digits}f} to {high:.{digits}f}){notes}"
            )
        return "\n".join(lines)


def _model_error(model: ReducedModel, parameters: Parameters) -> float:
    """The offset of the fronts that would account for the whole of the model's stored error."""
    profile = model.solve(times=[model.case.duration], **parameters).states[0, 0]
    slope = np.gradient(profile, model.case.dx)
    return float((model.error or 0.0) * np.linalg.norm(profile) / np.linalg.norm(slope))


def _warn(fit: Calibration, noise_given: bool) -> None:
    model, residuals = fit.model, fit.residuals[np.isfinite(fit.residuals)]
    if fit.undetermined:
        names = " and ".join(fit.undetermined)
        checks.warn(
            f"the observations cannot determine {names}: the 90 % interval is "
            "wider than half the trained range; observe every front for longer, or fix a parameter"
        )
    if fit.on_edge:
        edges = checks.describe({name: fit.parameters[name] for name in fit.on_edge})
        checks.warn(
            f"the fit lands on the edge of the trained range, at {edges}, so the true value may "
            "lie outside it and the uncertainty is too small; train on a wider range"
        )
    scatter, spare = float(np.sqrt(np.mean(residuals**2))), len(residuals) - len(fit.parameters)
    if noise_given:
        limit = fit.noise * np.sqrt(special.chdtri(max(spare, 1), 1e-6) / len(residuals))
    else:
        limit = 2 * model.front_width
    if scatter > limit:
        checks.warn(
            f"the model misses the observations by {scatter:.2g} on average, more than "
            f"{'the noise explains' if noise_given else 'a front is wide'}; check their units, "
            "their zero of time, and the initial state"
        )


def calibrate(
    model: ReducedModel, observations: Any, *, noise: float | None = None, **fixed: float
) -> Calibration:
    """Fit the parameters that vary in a model's training to observed fronts, by least squares.

    A :class:`ModelWarning` tells of a parameter that the data cannot determine, of a fit on the
    edge of the trained range, and of a model that misses the data. This is a research model, not
    one for operational decisions.

    Parameters
    ----------
    model : from :func:`train`.
    observations : a CSV file with the columns ``time``, ``left`` and ``right``, in seconds and
        metres, whose cells may be empty. Or a dictionary or data frame with these columns.
    noise : the standard deviation of a position. By default, the residuals estimate it.
    fixed : parameters that are known, such as ``wind=0.01``.
    """
    if not isinstance(model, ReducedModel):
        raise ValueError(f"model must be one that train or load returned, not {model!r}")
    if not model.case.fronts:
        raise ValueError("this model has no fronts to compare; train on a case with fronts=[...]")
    known = {name: model.case.system.resolve(fixed)[name] for name in fixed}
    names = [n for n, (low, high) in model.ranges.items() if high > low and n not in known]
    if not names:
        raise ValueError(
            "no parameter is left to fit; train on several values, such as beta=[540, 560, 580]"
        )
    noise = None if noise is None else checks.number("noise", noise, positive=True)
    data = read_observations(observations, model.case)
    seen, (times, index) = np.isfinite(data.fronts), np.unique(data.t, return_inverse=True)
    freedom = int(seen.sum()) - len(names)
    if noise is None and freedom < 1:
        raise ValueError(
            f"{seen.sum()} positions are too few to fit {' and '.join(names)} and to estimate the "
            "noise; add observations, or give the noise"
        )
    low, high = np.array([model.ranges[name] for name in names]).T

    def misses(shares: FloatArray) -> FloatArray:
        """Modelled less observed positions, for rows of parameters as shares of their ranges."""
        columns = np.clip(low + np.atleast_2d(shares) * (high - low), low, high).T
        values: dict[str, Any] = {**known, **dict(zip(names, columns, strict=True))}
        fronts = model.solve_batch(times=times, fronts_only=True, workers=1, **values)
        return (fronts[:, :, index] - data.fronts)[:, seen]

    def jacobian(shares: FloatArray) -> FloatArray:
        up, down = (np.clip(shares + s * np.eye(len(names)), 0, 1) for s in (STEP, -STEP))
        return (misses(up) - misses(down)).T / np.diag(up - down)

    middle = np.full(len(names), 0.5)
    result = least_squares(
        lambda s: misses(s)[0], middle, jacobian, (0, 1), "dogbox", xtol=1e-7, gtol=None
    )
    if not result.success:
        raise SolveError(f"the fit did not converge ({result.message}); check the observations")
    best = dict(zip(names, np.clip(low + result.x * (high - low), low, high).tolist(), strict=True))
    scatter = noise or float(np.sqrt(2 * result.cost / freedom))
    # The model's own error is the same in every observation, so it does not average out.
    variance = scatter**2 + seen.sum() * _model_error(model, known | best) ** 2
    values, axes = np.linalg.eigh(result.jac.T @ result.jac)
    shares = axes * (variance / np.maximum(values, 1e-12 * variance + 1e-300)) @ axes.T
    residuals = np.full(seen.shape, np.nan)
    residuals[seen] = -result.fun
    degrees = np.inf if noise else freedom
    wide = 2 * special.stdtrit(degrees, 0.95) * np.sqrt(np.diag(shares)) > 0.5
    undetermined = tuple(compress(names, wide))
    on_edge = tuple(compress(names, np.abs(result.x - 0.5) > 0.5 - 1e-4))
    covariance = shares * np.outer(high - low, high - low)
    fit = Calibration(
        best,
        covariance,
        scatter,
        residuals,
        data,
        undetermined,
        on_edge,
        model,
        degrees,
        known,
    )
    _warn(fit, noise is not None)
    return fit
