"""What a case on a strip and a case on a plane have in common, and the inputs of their solves."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Protocol, cast

import numpy as np
from numpy.typing import ArrayLike

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.models.measured_wind import MeasuredWind, resolve_table
from wfmor.models.system import System
from wfmor.models.terms import Parameters
from wfmor.models.wind import Wind, changes, resolve_wind

if TYPE_CHECKING:
    from wfmor.models.trajectory import Trajectory

#: What a system without a wind is solved in.
CALM = Wind(np.zeros(1), np.zeros((1, 1)))


class Inputs(NamedTuple):
    """The checked arguments of one solve."""

    #: Every parameter as a number. A fire's ``wind`` is its velocity along x at the start.
    parameters: Parameters
    #: The same as a run reports them: there, ``wind`` may be a pair or a :class:`Wind`.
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


def resolve_inputs(case: CaseLike, given: Mapping[str, object], times: ArrayLike | None) -> Inputs:
    """Check the parameters and output times of a solve, and fill in the case's defaults."""
    t = np.array(case.times if times is None else checks.check_times(times))
    if not case.system.burns:
        parameters = case.system.resolve(given)
        return Inputs(parameters, parameters, CALM, t)

    given_wind = given.get("wind", 0.0)
    # Either way it is a plain Wind along the grid's axes, which a second solve does not turn again.
    if isinstance(given_wind, str | os.PathLike | MeasuredWind):
        wind = resolve_table(given_wind, t[-1], case.dimensions, case.north)
    else:
        wind = resolve_wind(given_wind, t[-1], case.dimensions)
    at_start = wind.velocity[0].tolist()
    parameters = case.system.resolve({**given, "wind": at_start[0]})
    reported: dict[str, object] = dict(parameters)
    if case.dimensions == 2:
        reported["wind"] = wind if changes(given_wind) else tuple(at_start)
    elif not wind.is_steady:
        reported["wind"] = wind
    return Inputs(parameters, cast(Parameters, reported), wind, t)
