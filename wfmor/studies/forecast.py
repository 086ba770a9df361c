"""An ensemble of fronts, and when it reaches a place."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.models.case import Case
from wfmor.models.terms import Parameters
from wfmor.models.trajectory import Trajectory
from wfmor.online.model import ReducedModel
from wfmor.studies.arrivals import field_arrival, front_arrivals, fronts_tell_arrival

DISCLAIMER = "This is a research model. Do not use it for operational decisions."
#: Arrivals are interpolated between these fractions of the duration, which are denser at the start.
SAMPLING = np.linspace(0, 1, 401) ** 1.5


def checked_level(level: float) -> float:
    """Return the probability that an interval is to cover."""
    if not 0 < checks.number("level", level) < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.9, not {level:g}")
    return float(level)


def checked_place(case: Case, place: float) -> float:
    """Return a position on the case's strip."""
    if not 0 <= checks.number("place", place) <= case.length:
        raise ValueError(f"the place {place:g} is off the strip; choose from 0 to {case.length:g}")
    return float(place)


def _quantiles(level: float) -> list[float]:
    """The probabilities of the low end, the median and the high end of a central interval."""
    level = checked_level(level)
    return [(1 - level) / 2, 0.5, (1 + level) / 2]


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """An ensemble. Its spread comes from the fitted parameters alone, not from a wrong model.

    Attributes
    ----------
    t : (n_t,) times.
    fronts : (n_members, n_fronts, n_t) positions.
    parameters : the members' values of each fitted parameter.

    Examples
    --------
    >>> import wfmor
    >>> case = wfmor.ignition(cells=900, length=300, duration=400)
    >>> rom = wfmor.train(case, beta=[540, 560])
    >>> seen = {"time": [200, 300], "left": [96.2, 78.5], "right": [203.9, 221.4]}
    >>> forecast = wfmor.calibrate(rom, seen).forecast(50, times=[350, 400])
    >>> forecast.fronts.shape, forecast.parameters["beta"].shape
    ((50, 2, 2), (50,))
    """

    case: Case
    t: FloatArray
    fronts: FloatArray
    parameters: dict[str, FloatArray]
    _model: ReducedModel | None = None  # solves the members again, for their arrivals
    _fixed: Parameters = field(default_factory=dict)  # the parameters that were not fitted
    _workers: int | None = None
    _arrivals: dict[float, FloatArray] = field(default_factory=dict)  # those found, by place

    def __repr__(self) -> str:
        return f"<Forecast of {len(self.fronts)} members up to t = {self.t[-1]:g}. {DISCLAIMER}>"

    def band(self, level: float = 0.9) -> FloatArray:
        """Return the low end, median and high end of the members' central ``level``.

        The shape is (3, n_fronts, n_t).

        Examples
        --------
        >>> import wfmor
        >>> case = wfmor.ignition(cells=900, length=300, duration=400)
        >>> rom = wfmor.train(case, beta=[540, 560])
        >>> seen = {"time": [200, 300], "left": [96.2, 78.5], "right": [203.9, 221.4]}
        >>> low, median, high = wfmor.calibrate(rom, seen).forecast(50, times=[400]).band()
        >>> median.round()
        array([[ 61.],
               [239.]])
        """
        return np.quantile(self.fronts, _quantiles(level), axis=0)

    @property
    def _dense_times(self) -> FloatArray:
        return SAMPLING * self.case.duration

    @cached_property
    def _dense_fronts(self) -> FloatArray:
        """All members' fronts at the dense times, whatever times the forecast was asked for."""
        assert self._model is not None
        values: dict[str, ArrayLike] = {**self._fixed, **self.parameters}
        return self._model.solve_batch(
            times=self._dense_times, fronts_only=True, workers=self._workers, **values
        )

    def _member(self, i: int) -> Trajectory:
        """One member's whole solution at the dense times."""
        assert self._model is not None
        drawn = {name: values[i] for name, values in self.parameters.items()}
        return self._model.solve(times=self._dense_times, **(self._fixed | drawn))

    def _find_arrivals(self, place: float) -> FloatArray:
        if self._model is None:
            return front_arrivals(self.t, self.fronts, place)
        # Fronts are cheap, and fields are not. So one member decides whether the fronts will do.
        first = self._member(0)
        by_fronts = front_arrivals(first.t, self._dense_fronts, place)
        if fronts_tell_arrival(first, place, by_fronts[0], self._model.front_width):
            return by_fronts
        return np.array([field_arrival(self._member(i), place) for i in range(len(by_fronts))])

    def arrival_times(self, place: float) -> FloatArray:
        """Return when the fire reaches ``place`` in each member; infinity if after the duration.

        This does not depend on the forecast's times. A place that has been passed at the start has
        the time 0. Where a wave comes that the case does not list, as between two ignitions, it
        arrives when the first field there takes the value that it has at a front.

        Examples
        --------
        >>> import wfmor
        >>> case = wfmor.ignition(cells=900, length=300, duration=400)
        >>> rom = wfmor.train(case, beta=[540, 560])
        >>> seen = {"time": [200, 300], "left": [96.2, 78.5], "right": [203.9, 221.4]}
        >>> forecast = wfmor.calibrate(rom, seen).forecast(3)
        >>> forecast.arrival_times(150), forecast.arrival_times(290)
        (array([0., 0., 0.]), array([inf, inf, inf]))
        """
        place = checked_place(self.case, place)
        if place not in self._arrivals:
            self._arrivals[place] = self._find_arrivals(place)
        return self._arrivals[place].copy()

    def arrival(self, place: float, level: float = 0.9) -> tuple[float, float, float]:
        """Return the early end, median and late end of the central ``level`` of arrival times.

        Examples
        --------
        >>> import wfmor
        >>> case = wfmor.ignition(cells=900, length=300, duration=400)
        >>> rom = wfmor.train(case, beta=[540, 560])
        >>> seen = {"time": [200, 300], "left": [96.2, 78.5], "right": [203.9, 221.4]}
        >>> early, median, late = wfmor.calibrate(rom, seen).forecast(50).arrival(230)
        >>> 345 < early < median < late < 360
        True
        """
        times = self.arrival_times(place)
        # This method picks members, where the default would interpolate towards an infinity.
        early, median, late = np.quantile(times, _quantiles(level), method="inverted_cdf")
        return float(early), float(median), float(late)
