"""The result of a solve."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from wfmor import checks
from wfmor._numba import writable
from wfmor.checks import FloatArray, IndexArray
from wfmor.models.probes import probes_of
from wfmor.models.signals import Signal
from wfmor.models.terms import Parameters
from wfmor.models.tracking_kernels import FrontLog, track
from wfmor.models.wildfire import UNITS
from wfmor.models.wind import Wind
from wfmor.storage import Stored

if TYPE_CHECKING:
    import xarray

    from wfmor.models.case import Case
    from wfmor.models.signature import Globals

#: The units of a fire's dataset. Winds are in m/s, and all else is in metres.
DATASET_UNITS = {"temperature": "K", "fuel": "1", "arrival": "s", "t": "s"}
#: A cell with less fuel has no arrival that outputs could tell: modes blur the ash by as much.
LEAST_FUEL = 0.02
#: Outputs that are more seconds apart than this are too few to interpolate an arrival.
LONGEST_GAP = 2
#: A time is an output time if it differs from one by less than this fraction of the duration …
SAME_TIME = 1e-11
#: … and the search for that output starts this fraction earlier, for the sake of round-off.
ROUND_OFF = 1e-12

#: How a run was computed. Only a reduced model or a trained front notes these.
NOTES = ("steps", "handed_over", "full_until", "full_seconds")

FEWER_TIMES = "solve for fewer output times, or choose some with run.at(times)"
NO_FIELDS = "this run has kept no fields; for those, solve a strip or a plane without fields=False"

#: A variable of a dataset: the names of its dimensions, and its values.
Variable = tuple[list[str], FloatArray]


def half_burnt(t: FloatArray, fuel: FloatArray, initial: FloatArray) -> FloatArray:
    """Interpolate when the ``fuel`` (n_t, n_x) falls to half its ``initial`` value; else NaN."""
    half = initial / 2
    is_below = fuel <= half
    burns = is_below.any(axis=0) & ~is_below[0] & (initial > LEAST_FUEL)
    last_above = np.maximum(is_below.argmax(axis=0), 1) - 1
    cells = np.arange(len(initial))
    before = fuel[last_above, cells]
    after = fuel[last_above + 1, cells]
    fraction = (before - half) / np.where(burns, before - after, 1)
    return np.where(burns, t[last_above] + fraction * np.diff(t)[last_above], np.nan)


class Trajectory(Stored, kind="trajectory"):
    """The solution of a case for one set of parameters.

    Each field is an attribute, such as ``temperature``: an (n_x, n_t) array whose columns are
    snapshots. ``x`` is the grid, ``t`` the output times, ``parameters`` every parameter's value,
    and ``recipe`` that of the reduced model which gave the solution, or ``None``.

    Examples
    --------
    >>> import wfmor
    >>> run = wfmor.ignition(duration=100).solve()
    >>> run.x.shape, run.t.shape, run.temperature.shape
    ((3000,), (101,), (3000, 101))
    """

    _saved: ClassVar[tuple[str, ...]] = (
        "case",
        "parameters",
        "t",
        "states",
        "fronts",
        "recipe",
        "known_arrival",
    )
    #: The fronts at every time step, if the solver has kept them.
    front_log: FrontLog | None = None
    #: What one's own equations took from outside, when they were solved.
    _globals: Globals | None = None

    # The fields of a fire, which ``__getattr__`` finds like those of any other system.
    temperature: FloatArray
    fuel: FloatArray
    # Only the result of a trained front has these; see ``FrontModel.solve``.
    handed_over: str | None
    full_until: float
    full_seconds: float

    def __init__(
        self,
        case: Case,
        parameters: Parameters,
        t: FloatArray,
        states: FloatArray | None = None,
        fronts: FloatArray | None = None,
        recipe: object = None,
        known_arrival: FloatArray | None = None,
    ) -> None:
        self.case = case
        self.parameters = parameters
        self.t = t
        self.recipe = recipe
        self._arrival = known_arrival
        if states is not None:
            self.states = states
        if fronts is not None:
            self.fronts = fronts

    def __repr__(self) -> str:
        return (
            f"<Trajectory of {self.case.name!r} at {checks.describe(self.parameters)}: "
            f"{self.case.cells} cells, {len(self.t)} times>"
        )

    def __getattr__(self, name: str) -> FloatArray:
        is_complete = "case" in vars(self)  # it is not while a pickle is being opened
        if is_complete and name in self.case.system.fields:
            return self.field(name)
        raise AttributeError(f"a trajectory has no attribute or field {name!r}")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.case.system.fields]

    def _notes(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name in NOTES}

    def _content(self) -> dict[str, object]:
        if self._globals and (name := self._globals.changed()):
            checks.warn(
                f"{name} has changed since this run, and its file will open only with the "
                "equations as they are now; save a run before you change them"
            )
        probes = probes_of([self]) if self.case.dimensions == 1 else None
        return super()._content() | {"notes": self._notes(), "probes": probes}

    @classmethod
    def _from_content(cls, content: dict) -> Self:
        notes = content.pop("notes", {})
        content.pop("probes", None)  # they have served, and a new file gets its own
        run = cls(**content)
        vars(run).update({name: notes[name] for name in NOTES if name in notes})
        return run

    @property
    def x(self) -> FloatArray:
        return self.case.x

    def field_rows(self, field: int) -> FloatArray:
        """Return the field with this index as the solvers hold it: one snapshot in each row."""
        return self.states[field]

    def field(self, name: str) -> FloatArray:
        """Return the snapshots of the field with this name, with time along the last axis.

        Examples
        --------
        >>> import wfmor
        >>> wfmor.ignition(duration=100).solve().field("fuel").shape
        (3000, 101)
        """
        fields = self.case.system.fields
        rows = self.field_rows(fields.index(checks.choice("field", name, fields)))
        return rows.transpose(*range(1, rows.ndim), 0)

    @cached_property
    def states(self) -> FloatArray:
        """All fields, as the solver holds them: (n_fields, n_t, n_x).

        Examples
        --------
        >>> import wfmor
        >>> wfmor.ignition(duration=100).solve().states.shape
        (2, 101, 3000)
        """
        checks.check_size("the fields", len(self.t) * self.case.initial.size, FEWER_TIMES)
        return np.array([self.field_rows(k) for k in range(len(self.case.system.fields))])

    @cached_property
    def fronts(self) -> FloatArray:
        """(n_fronts, n_t): where the first field is steepest on each of the case's waves.

        Examples
        --------
        >>> import wfmor
        >>> left, right = wfmor.ignition(times=[700]).solve().fronts
        >>> print(left.round(1), right.round(1))
        [360.6] [639.4]
        """
        cells = track(writable(self.field_rows(0)), self.case.tracker())
        return self.case.positions(cells)

    @property
    def known_arrival(self) -> FloatArray | None:
        """The ``arrival`` as a file keeps it: ``None`` if it is not known yet."""
        return self._arrival

    @property
    def arrival(self) -> FloatArray:
        """For a fire, when half of each cell's fuel has burnt, or NaN: (n_x,) or (n_x, n_y).

        Examples
        --------
        >>> import wfmor
        >>> run = wfmor.ignition(times=[700]).solve()
        >>> run.arrival[[1800, 2700]].round()  # at 600 m and 900 m
        array([480.,  nan])
        """
        if not self.case.system.burns:
            return self.__getattr__("arrival")  # one's own equations may have such a field
        if self._arrival is None:
            self._arrival = self._find_arrival()
        return self._arrival

    def _find_arrival(self) -> FloatArray:
        if self.t[0] > 0 or np.diff(self.t).max(initial=0) > LONGEST_GAP:
            raise ValueError(
                "this run has kept no arrival times, and too few outputs; solve it again"
            )
        return half_burnt(self.t, self.field_rows(1), self.case.initial[1])

    def at(self, times: ArrayLike) -> Self:
        """Keep only some of the output times. A reduced solution then lifts only those.

        Examples
        --------
        >>> import wfmor
        >>> wfmor.ignition(duration=100).solve().at([50, 100]).temperature.shape
        (3000, 2)
        """
        wanted = np.atleast_1d(checks.array("times", times, 0, 1))
        if not len(self.t):
            raise ValueError(NO_FIELDS)
        index = np.searchsorted(self.t, wanted - ROUND_OFF * self.t[-1])
        index = np.minimum(index, len(self.t) - 1)
        missing = wanted[np.abs(self.t[index] - wanted) > SAME_TIME * self.t[-1]]
        if missing.size:
            raise ValueError(
                f"t = {missing[0]:g} is not an output time; pass it to solve as times=[...]"
            )
        if np.any(np.diff(index) <= 0):
            raise ValueError(f"times must increase; sort {wanted} and drop repeats")
        chosen = self._select(index)
        vars(chosen).update(self._notes())
        chosen._globals = self._globals
        return cast(Self, chosen)

    def _select(self, index: IndexArray) -> Trajectory:
        return Trajectory(
            self.case,
            self.parameters,
            self.t[index],
            self.states[:, index].copy(),
            self.fronts[:, index],
            self.recipe,
            self._arrival,
        )

    def domain_errors(self, approximation: Trajectory) -> dict[str, float]:
        """Measure the errors that only this kind of domain has. A strip has none."""
        return {}

    def _domain_variables(self) -> dict[str, Variable]:
        """The variables of a dataset that only this kind of domain has."""
        if not self.case.fronts:
            return {}
        return {"fronts": (["front_number", "t"], self.fronts)}

    def to_xarray(self) -> xarray.Dataset:
        """Return the fields as an ``xarray.Dataset``, with a fire's units.

        A fire on a map has the map's coordinates and coordinate system, and the dimensions
        (t, y, x), so a GIS can open the dataset's netCDF file. A changing parameter is given at
        the output times, or a wind at its own if no fields were kept. It needs the extra
        ``xarray``.

        Examples
        --------
        >>> import wfmor
        >>> dataset = wfmor.ignition(duration=100).solve().to_xarray()
        >>> dataset.temperature.dims, dataset.temperature.units
        (('x', 't'), 'K')
        """
        library = checks.extra("xarray", "xarray", "to_xarray")
        system = self.case.system
        space = list(self.case.axes)
        variables: dict[str, Variable] = {}
        if len(self.t):
            for name in system.fields:
                variables[name] = [*space, "t"], self.field(name)
        variables |= self._domain_variables()
        if system.burns:
            variables["arrival"] = space, self.arrival

        t = self.t
        attributes: dict[str, object] = dict(self.parameters)
        for name, value in self.parameters.items():
            if isinstance(value, Signal):
                del attributes[name]
                variables[name] = ["t"], value(t)
        wind = attributes.get("wind")
        if isinstance(wind, Wind):
            del attributes["wind"]
            if not len(t):
                t = wind.t
            for axis, speeds in zip(space, wind.at(t).T, strict=True):
                variables[f"wind_{axis}"] = ["t"], speeds

        dataset = library.Dataset(variables, {**self.case.axes, "t": t}, attributes)
        if system.burns:
            for name in dataset.variables:
                other = "m/s" if name.startswith("wind") else "m"
                dataset[name].attrs["units"] = (UNITS | DATASET_UNITS).get(name, other)
        return self._placed(dataset)

    def _placed(self, dataset: xarray.Dataset) -> xarray.Dataset:
        """Lay the dataset on the case's map. A strip has none."""
        return dataset
