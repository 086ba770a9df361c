"""What a case on a strip and a case on a plane have in common, and the inputs of their solves."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Protocol, cast

import numpy as np
from numpy.typing import ArrayLike

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.models.measured_wind import MeasuredWind, resolve_table
from wfmor.models.signals import resolve_signal
from wfmor.models.system import System
from wfmor.models.terms import Parameters
from wfmor.models.wind import Wind, WindLike, changes, resolve_wind

if TYPE_CHECKING:
    from wfmor.models.trajectory import Trajectory

#: One value of a parameter, or several. Each is a number or a function of time.
Values = WindLike | Sequence[WindLike]

#: What a system without a wind is solved in.
CALM = Wind(np.zeros(1), np.zeros((1, 1)))


class Inputs(NamedTuple):
    """The checked arguments of one solve."""

    #: Every parameter as the number that it is at the start. A fire's ``wind`` is that along x.
    parameters: Parameters
    #: The same as a run reports them: any may be a ``Signal``, and ``wind`` a pair or a ``Wind``.
    reported: Parameters
    wind: Wind
    t: FloatArray


class CaseLike(Protocol):
    """A case on any domain. ``Case`` (a strip) and ``PlaneCase`` fulfil this."""

    #: 1 on a strip, and 2 on a plane.
    dimensions: ClassVar[int]

    @property
    def name(self) -> str: ...

    @property
    def system(self) -> System: ...

    @property
    def initial(self) -> FloatArray:
        """(n_fields, n_x) or (n_fields, n_x, n_y): the state at t = 0."""

    @property
    def times(self) -> FloatArray:
        """The output times. The last is the ``duration``."""

    @property
    def duration(self) -> float: ...

    @property
    def dx(self) -> float:
        """The side of a cell."""

    @property
    def x(self) -> FloatArray: ...

    @property
    def axes(self) -> dict[str, FloatArray]:
        """The grid along each dimension, by name."""

    @property
    def north(self) -> float:
        """The angle in radians from the grid's y axis to true north, anticlockwise."""

    def integrate(self, inputs: Inputs, *, workers: int = 1, fields: bool = True) -> "Trajectory":
        """Solve the full model on up to ``workers`` threads, without examining the result.

        Without ``fields``, only the arrival times are wanted, and the run may keep no more.
        """


def numbers_or_inputs(name: str, given: object) -> object:
    """Check one value of a parameter, or make a list of several. Each is a number, or changes."""
    if changes(given):
        return given
    if isinstance(given, list | tuple) and any(map(changes, given)):
        return [each if changes(each) else checks.number(name, each) for each in given]
    return checks.array(name, given, 0, 1).tolist()


def _wind(case: CaseLike, given: object, end: float) -> tuple[Wind, object]:
    """Return a fire's wind along the grid's axes, and what a run reports of it."""
    # Either way it is a plain Wind, which a second solve does not turn again.
    if isinstance(given, str | os.PathLike | MeasuredWind):
        wind = resolve_table(given, end, case.dimensions, case.north)
    else:
        wind = resolve_wind(given, end, case.dimensions)
    at_start = wind.velocity[0].tolist()
    if case.dimensions == 2:
        return wind, wind if changes(given) else tuple(at_start)
    return wind, at_start[0] if wind.is_steady else wind


def resolve_inputs(case: CaseLike, given: Mapping[str, object], times: ArrayLike | None) -> Inputs:
    """Check the parameters and output times of a solve, and fill in the case's defaults."""
    t = np.array(case.times if times is None else checks.check_times(times))
    at_start = dict(given)
    changing: dict[str, object] = {}
    wind = CALM
    if case.system.burns:
        wind, changing["wind"] = _wind(case, given.get("wind", 0.0), t[-1])
        at_start["wind"] = float(wind.velocity[0, 0])
    for name, value in at_start.items():
        if callable(value):
            checks.choice("parameter", name, case.system.parameters)
            if case.dimensions == 2:
                raise ValueError(f"on a plane, only the wind may change; give {name} as a number")
            changing[name] = signal = resolve_signal(name, value, t[-1])
            at_start[name] = signal if isinstance(signal, float) else float(signal(0.0))
    parameters = case.system.resolve(at_start)
    return Inputs(parameters, cast(Parameters, parameters | changing), wind, t)
