"""An ensemble of fronts, and when it reaches a place."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.models.case import Case
from wfmor.models.terms import Parameters
from wfmor.models.trajectory import Trajectory
from wfmor.online.model import ReducedModel

DISCLAIMER = "This is a research model. Do not use it for operational decisions."
#: Arrivals are interpolated between these shares of the duration, which are denser at the start.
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
    return [(1 - checked_level(level)) / 2, 0.5, (1 + level) / 2]


def _first_zero(t: FloatArray, gaps: FloatArray) -> FloatArray:
    """When each row of ``gaps`` (..., n_t) first falls from above zero to it; else infinity."""
    crossing = (gaps[..., :-1] > 0) & (gaps[..., 1:] <= 0)
    step, found = crossing.argmax(axis=-1, keepdims=True), crossing.any(axis=-1, keepdims=True)
    before, after = (np.take_along_axis(gaps, step + i, axis=-1) for i in (0, 1))
    share = before / np.where(found, before - after, 1)
    return np.where(found, t[step] + share * np.diff(t)[step], np.inf)[..., 0]


def _front_arrivals(t: FloatArray, fronts: FloatArray, place: float) -> FloatArray:
    """When the first of each member's ``fronts`` (n_members, n_fronts, n_t) passes ``place``."""
    ahead = (place - fronts) * np.where(fronts[:, :, -1:] < fronts[:, :, :1], -1, 1)
    # Behind its nearest front, the fire has been already. Other fronts pass that place no more.
    nearest = np.abs(ahead[:, :, :1]).argmin(axis=1, keepdims=True)
    passed = np.take_along_axis(ahead[:, :, :1], nearest, axis=1)[:, 0, 0] <= 0
    return np.where(passed, t[0], _first_zero(t, ahead).min(axis=1))


def _at(run: Trajectory, place: float) -> FloatArray:
    """The first field at one place, at all times."""
    cell = min(place / run.case.dx, run.case.cells - 1.000001)
    return [1 - cell % 1, cell % 1] @ run.field(run.case.system.fields[0])[
        int(cell) : int(cell) + 2
    ]


def _field_arrival(run: Trajectory, place: float) -> float:
    """When the first field at ``place`` takes the value that it has at the nearest front."""
    j = int(np.abs(run.fronts[:, -1] - place).argmin())
    side = run.case.tracker().signs[j] * np.sign(run.fronts[j, -1] - run.fronts[j, len(run.t) // 2])
    gap = side * (_at(run, place) - _at(run, run.fronts[j, -1] % run.case.length)[-1])
    return float(_first_zero(run.t, gap)) if gap[0] > 0 else 0.0


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """An ensemble. Its spread comes from the fitted parameters alone, not from a wrong model.

    Attributes
    ----------
    t : (n_t,) times.
    fronts : (n_members, n_fronts, n_t) positions.
    parameters : the members' values of each fitted parameter.
    """

    case: Case
    t: FloatArray
    fronts: FloatArray
    parameters: dict[str, FloatArray]
    _model: ReducedModel | None = None
    _fixed: Parameters = field(default_factory=dict)
    _workers: int | None = None
    _arrivals: dict[float, FloatArray] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Forecast of {len(self.fronts)} members up to t = {self.t[-1]:g}. {DISCLAIMER}>"

    def band(self, level: float = 0.9) -> FloatArray:
        """The low end, median and high end (3, n_fronts, n_t) of the members' central ``level``."""
        return np.quantile(self.fronts, _quantiles(level), axis=0)

    @cached_property
    def _dense_fronts(self) -> FloatArray:
        assert self._model is not None
        values: dict[str, Any] = {**self._fixed, **self.parameters, "workers": self._workers}
        return self._model.solve_batch(
            times=SAMPLING * self.case.duration, fronts_only=True, **values
        )

    def _member(self, i: int) -> Trajectory:
        assert self._model is not None
        values: dict[str, Any] = self._fixed | {n: v[i] for n, v in self.parameters.items()}
        return self._model.solve(times=SAMPLING * self.case.duration, **values)

    def arrival_times(self, place: float) -> FloatArray:
        """When the fire reaches ``place`` in each member; infinity if not within the duration.

        This does not depend on the forecast's times. A place that has been passed at the start has
        the time 0. Where a wave comes that the case does not list, as between two ignitions, it
        arrives when the first field there takes the value that it has at a front.
        """
        place = checked_place(self.case, place)
        if place not in self._arrivals:
            self._arrivals[place] = self._find_arrivals(place)
        return self._arrivals[place].copy()

    def _find_arrivals(self, place: float) -> FloatArray:
        case = self.case
        if self._model is None:
            return _front_arrivals(self.t, self.fronts, place)
        run = self._member(0)
        by_fronts = _front_arrivals(run.t, self._dense_fronts, place)
        by_field, near = _field_arrival(run, place), 2 * case.width(case.initial[0])
        if np.isfinite(by_field):
            gap = min(abs(np.interp(by_field, run.t, path) - place) for path in run.fronts)
            listed = gap < max(near * (by_field == 0), 2 * self._model.front_width)
            listed = listed or by_field == by_fronts[0] == 0
        else:  # it lies in the ash, or else the fire spares it
            state, ahead = (
                run.states[:, -1, min(round(place / case.dx), case.cells - 1)],
                case.initial,
            )
            burnt = np.abs(state - ahead[:, 0]) > 0.5 * np.ptp(run.states[:, -1], axis=1)
            listed = by_fronts[0] > 0 or len(case.fronts) == 1 or bool(burnt.any())
        if listed:
            return by_fronts
        return np.array([_field_arrival(self._member(i), place) for i in range(len(by_fronts))])

    def arrival(self, place: float, level: float = 0.9) -> tuple[float, float, float]:
        """The early end, median and late end of the central ``level`` of the arrival times."""
        times = np.quantile(self.arrival_times(place), _quantiles(level), method="inverted_cdf")
        return float(times[0]), float(times[1]), float(times[2])
