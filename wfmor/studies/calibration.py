"""Fitting a reduced model's parameters to observed fronts, and how certain they then are."""

from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from wfmor import checks
from wfmor.checks import FloatArray, SolveError
from wfmor.models.protocol import resolve_inputs
from wfmor.models.terms import Parameters
from wfmor.models.wildfire import UNITS, WILDFIRE
from wfmor.online.model import ReducedModel
from wfmor.readers.observations import Observations, read_observations
from wfmor.studies.estimation import FrontMisfit, front_offset, linearised_covariance, trained_range
from wfmor.studies.forecast import Forecast, checked_level

#: The summary and the warnings speak of the interval with this probability, as "90 %".
REPORTED_LEVEL = 0.9
#: A parameter is undetermined if that interval is wider than this fraction of its trained range.
WIDEST_INTERVAL = 0.5
#: A parameter is on the edge if it is within this fraction of its trained range from an end.
EDGE = 1e-4
#: The model misses the data if the given noise leaves such residuals with less than this chance …
IMPLAUSIBLE = 1e-6
#: … or, if no noise is given, if they are larger than this many widths of a front.
MISSED_WIDTHS = 2

#: The most members of a forecast.
MOST_MEMBERS = 1_000_000
#: Members are drawn in rounds of at least this many, of which those in the trained range count …
LEAST_DRAWS = 20_000
#: … and a forecast gives up after this many rounds.
MOST_ROUNDS = 200

#: The summary prints at most this many decimals …
MOST_DECIMALS = 12
#: … and this many for a value without any uncertainty.
EXACT_DECIMALS = 6


def _half_width(freedom: float, level: float) -> float:
    """Half of a central interval, in standard errors: a quantile of Student's t distribution.

    With infinitely many degrees of ``freedom``, that is the normal distribution.
    """
    return float(special.stdtrit(freedom, (1 + checked_level(level)) / 2))


def _decimals(error: float) -> int:
    """How many decimals show two significant digits of an ``error``."""
    if error == 0:
        return EXACT_DECIMALS
    return int(np.clip(1 - np.floor(np.log10(error)), 0, MOST_DECIMALS))


def _covariance_root(covariance: FloatArray, span: FloatArray) -> FloatArray:
    """A matrix R with R Rᵀ = ``covariance``, but narrowed to about the ``span`` of the ranges.

    No direction needs to be wider than that, or most draws would fall outside the ranges.
    """
    variances, directions = np.linalg.eigh(covariance / np.outer(span, span))
    squared_diagonal = len(span)  # of the unit cube, which the ranges have been scaled to
    deviations = np.sqrt(np.clip(variances, 0, squared_diagonal))
    return directions * deviations * span[:, np.newaxis]


def _student_draws(
    random: np.random.Generator, freedom: float, n_draws: int, n_parameters: int
) -> FloatArray:
    """Draw rows from the standard multivariate t distribution, or from its limit, the normal."""
    draws = random.standard_normal((n_draws, n_parameters))
    if np.isfinite(freedom):
        draws /= np.sqrt(random.chisquare(freedom, (n_draws, 1)) / freedom)
    return draws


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

    Examples
    --------
    >>> import wfmor
    >>> case = wfmor.ignition(cells=900, length=300, duration=400)
    >>> rom = wfmor.train(case, beta=[540, 560])
    >>> seen = {"time": [200, 300], "left": [96.2, 78.5], "right": [203.9, 221.4]}
    >>> fit = wfmor.calibrate(rom, seen)
    >>> fit.residuals.shape, fit.undetermined, fit.on_edge
    ((2, 2), (), ())
    """

    parameters: Parameters
    covariance: FloatArray
    noise: float
    residuals: FloatArray
    observations: Observations
    undetermined: tuple[str, ...]
    on_edge: tuple[str, ...]
    model: ReducedModel
    _freedom: float  # the degrees of freedom of the noise's estimate; infinite if it was given
    _fixed: Parameters  # the parameters that were given, and not fitted

    @property
    def uncertainty(self) -> Parameters:
        """The standard error of each fitted parameter.

        Examples
        --------
        >>> import wfmor
        >>> case = wfmor.ignition(cells=900, length=300, duration=400)
        >>> rom = wfmor.train(case, beta=[540, 560])
        >>> seen = {"time": [200, 300], "left": [96.2, 78.5], "right": [203.9, 221.4]}
        >>> round(wfmor.calibrate(rom, seen, noise=0.2).uncertainty["beta"], 1)
        1.2
        """
        errors = np.sqrt(np.diag(self.covariance))
        return dict(zip(self.parameters, errors.tolist(), strict=True))

    def intervals(self, level: float = 0.9) -> dict[str, tuple[float, float]]:
        """Return each parameter's confidence interval. It is Student's if the noise was estimated.

        Examples
        --------
        >>> import wfmor
        >>> case = wfmor.ignition(cells=900, length=300, duration=400)
        >>> rom = wfmor.train(case, beta=[540, 560])
        >>> seen = {"time": [200, 300], "left": [96.2, 78.5], "right": [203.9, 221.4]}
        >>> low, high = wfmor.calibrate(rom, seen).intervals(0.95)["beta"]
        >>> 548 < low < 551 < high < 554
        True
        """
        factor = _half_width(self._freedom, level)
        intervals = {}
        for name, error in self.uncertainty.items():
            best = self.parameters[name]
            intervals[name] = (best - factor * error, best + factor * error)
        return intervals

    def forecast(
        self,
        members: int = 1000,
        *,
        times: ArrayLike | None = None,
        seed: int = 0,
        workers: int | None = None,
    ) -> Forecast:
        """Return the fronts for ``members`` sets of parameters, drawn by their uncertainty.

        All of them lie in the trained range.

        Examples
        --------
        >>> import wfmor
        >>> case = wfmor.ignition(cells=900, length=300, duration=400)
        >>> rom = wfmor.train(case, beta=[540, 560])
        >>> seen = {"time": [200, 300], "left": [96.2, 78.5], "right": [203.9, 221.4]}
        >>> wfmor.calibrate(rom, seen).forecast(50, times=[400]).fronts.shape
        (50, 2, 1)
        """
        checks.count("members", members, 1, MOST_MEMBERS)
        columns = self._draw(members, seed).T
        drawn = dict(zip(self.parameters, columns, strict=True))
        values: dict[str, ArrayLike] = {**self._fixed, **drawn}
        fronts = self.model.solve_batch(times=times, fronts_only=True, workers=workers, **values)
        case = self.model.case
        t = np.array(case.times if times is None else times, dtype=float, ndmin=1)
        return Forecast(case, t, fronts, drawn, self.model, self._fixed, workers)

    def _draw(self, members: int, seed: int) -> FloatArray:
        """Draw (members, n_parameters) values round the fit, and reject those out of range."""
        random = np.random.default_rng(checks.count("seed", seed, 0))
        best = np.array(list(self.parameters.values()))
        low, high = trained_range(self.model, list(self.parameters))
        root = _covariance_root(self.covariance, high - low)
        kept = np.zeros((0, len(best)))
        for _ in range(MOST_ROUNDS):
            standard = _student_draws(random, self._freedom, max(members, LEAST_DRAWS), len(best))
            draws = best + standard @ root.T
            in_range = ((low <= draws) & (draws <= high)).all(axis=1)
            kept = np.vstack([kept, draws[in_range]])
            if len(kept) >= members:
                return kept[:members]
        raise SolveError(
            "almost all likely parameters lie outside the trained range; train on a wider one"
        )

    @property
    def _has_units(self) -> bool:
        """Only the wildfire's units are known."""
        return self.model.case.system is WILDFIRE

    def _describe(self, name: str) -> str:
        """One parameter's line in the summary."""
        error = self.uncertainty[name]
        low, high = self.intervals(REPORTED_LEVEL)[name]
        digits = _decimals(error)
        line = f"{name} = {self.parameters[name]:.{digits}f} ± {error:.{digits}f}"
        if self._has_units:
            line += f" {UNITS[name]}"
        line += f" (90 %: {low:.{digits}f} to {high:.{digits}f})"
        if name in self.undetermined:
            line += " NOT DETERMINED"
        if name in self.on_edge:
            line += " AT THE EDGE of the trained range"
        return line

    def __repr__(self) -> str:
        n_seen = int(np.isfinite(self.residuals).sum())
        heading = f"Fit to {n_seen} positions, with noise of {self.noise:.2g}"
        if self._has_units:
            heading += " m"
        lines = [self._describe(name) for name in self.parameters]
        return "\n".join([heading, *lines])


def _free_parameters(model: ReducedModel, known: Parameters) -> list[str]:
    """The parameters to fit: those that vary in the training, and are not known."""
    varied = [name for name, (low, high) in model.ranges.items() if high > low]
    names = [name for name in varied if name not in known]
    if not names:
        raise ValueError(
            "no parameter is left to fit; train on several values, such as beta=[540, 560, 580]"
        )
    return names


def _degrees_of_freedom(misfit: FrontMisfit, noise: float | None) -> float:
    """How many positions are left over to estimate the noise. A given noise is certain."""
    if noise is not None:
        return np.inf
    spare = misfit.n_seen - len(misfit.names)
    if spare < 1:
        names = " and ".join(misfit.names)
        raise ValueError(
            f"{misfit.n_seen} positions are too few to fit {names} and to estimate the "
            "noise; add observations, or give the noise"
        )
    return spare


def _fit(misfit: FrontMisfit, noise: float | None) -> Calibration:
    """Find the best parameters, and their uncertainty from the model linearised there."""
    freedom = _degrees_of_freedom(misfit, noise)
    result = misfit.minimize()
    best = dict(zip(misfit.names, misfit.values(result.x).tolist(), strict=True))
    residuals = np.full(misfit.seen.shape, np.nan)
    residuals[misfit.seen] = -result.fun
    if noise is None:
        sum_of_squares = 2 * result.cost
        noise = float(np.sqrt(sum_of_squares / freedom))

    # The model's own error is the same in every observation, so it does not average out.
    offset = front_offset(misfit.model, misfit.known | best)
    variance = noise**2 + misfit.n_seen * offset**2

    # These are all in fractions of the trained ranges, as the unknowns are.
    covariance = linearised_covariance(result.jac, variance)
    interval_widths = 2 * _half_width(freedom, REPORTED_LEVEL) * np.sqrt(np.diag(covariance))
    to_nearer_end = np.minimum(result.x, 1 - result.x)

    span = misfit.high - misfit.low
    return Calibration(
        parameters=best,
        covariance=covariance * np.outer(span, span),
        noise=noise,
        residuals=residuals,
        observations=misfit.observations,
        undetermined=tuple(compress(misfit.names, interval_widths > WIDEST_INTERVAL)),
        on_edge=tuple(compress(misfit.names, to_nearer_end < EDGE)),
        model=misfit.model,
        _freedom=freedom,
        _fixed=misfit.known,
    )


def _warn_of_parameters(fit: Calibration) -> None:
    """Warn of parameters that are undetermined, or on the edge of the trained range."""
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


def _warn_of_residuals(fit: Calibration, noise_given: bool) -> None:
    """Warn if even the best fit misses the observations."""
    residuals = fit.residuals[np.isfinite(fit.residuals)]
    scatter = float(np.sqrt(np.mean(residuals**2)))
    if noise_given:  # the sum of squares, over the noise's variance, has a χ² distribution
        freedom = max(len(residuals) - len(fit.parameters), 1)
        limit = fit.noise * np.sqrt(special.chdtri(freedom, IMPLAUSIBLE) / len(residuals))
        yardstick = "the noise explains"
    else:
        limit = MISSED_WIDTHS * fit.model.front_width
        yardstick = "a front is wide"
    if scatter > limit:
        checks.warn(
            f"the model misses the observations by {scatter:.2g} on average, more than "
            f"{yardstick}; check their units, their zero of time, and the initial state"
        )


def calibrate(
    model: ReducedModel, observations: object, *, noise: float | None = None, **fixed: float
) -> Calibration:
    """Fit the parameters that vary in a model's training to observed fronts, by least squares.

    It returns a :class:`~wfmor.studies.calibration.Calibration`. A :class:`ModelWarning` tells of a
    parameter that the data cannot determine, of a fit on the edge of the trained range, and of a
    model that misses the data. This is a research model, not one for operational decisions.

    Parameters
    ----------
    model : from :func:`train`.
    observations : a CSV file with the columns ``time``, ``left`` and ``right``, in seconds and
        metres, whose cells may be empty. Or a dictionary or data frame with these columns.
    noise : the standard deviation of a position. By default, the residuals estimate it.
    fixed : parameters that are known, such as ``wind=0.01``. One may be a function of time.

    Examples
    --------
    >>> import wfmor
    >>> case = wfmor.ignition(cells=900, length=300, duration=400)
    >>> rom = wfmor.train(case, beta=[540, 560])
    >>> seen = {"time": [200, 300], "left": [96.2, 78.5], "right": [203.9, 221.4]}
    >>> round(wfmor.calibrate(rom, seen).parameters["beta"])
    551
    """
    if not isinstance(model, ReducedModel):
        raise ValueError(f"model must be one that train or load returned, not {model!r}")
    if not model.case.fronts:
        raise ValueError("this model has no fronts to compare; train on a case with fronts=[...]")
    resolved = resolve_inputs(model.case, fixed, None).reported
    known = {name: resolved[name] for name in fixed}
    names = _free_parameters(model, known)
    if noise is not None:
        noise = checks.number("noise", noise, positive=True)
    observed = read_observations(observations, model.case)

    fit = _fit(FrontMisfit(model, observed, names, known), noise)
    _warn_of_parameters(fit)
    _warn_of_residuals(fit, noise_given=noise is not None)
    return fit
