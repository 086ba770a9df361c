"""A case: a system on a strip, with its grid, its initial state and its output times."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.models import diagnosis, initial_state, solver
from wfmor.models.full_model import Operators, discretize
from wfmor.models.initial_state import Initial, InitialFamily
from wfmor.models.protocol import Inputs, resolve_inputs
from wfmor.models.signature import Globals, signature
from wfmor.models.system import System
from wfmor.models.terms import Parameters
from wfmor.models.tracking import copy_tracker, front_width, signs_of, start_tracker
from wfmor.models.tracking_kernels import TrackerState, track
from wfmor.models.trajectory import Trajectory
from wfmor.models.wind import WindLike

#: Below the first of these tolerances, round-off stalls the steps. Above the second, fronts die.
TOLERANCES = (1e-13, 1e-2)

#: ``paths(t, parameters)`` returns each wave's shift, as an (n_waves, n_t) array.
PathFunction = Callable[[FloatArray, Parameters], ArrayLike]


def _from_fields(fields: Mapping[str, object]) -> "Case":
    """Put a case together from fields that have been checked."""
    case = object.__new__(Case)
    for name, value in fields.items():
        own = checks.frozen(value) if isinstance(value, np.ndarray) else value
        object.__setattr__(case, name, own)
    return case


@dataclass(frozen=True, eq=False, init=False)
class Case:
    """One problem to solve for many parameter values.

    Parameters
    ----------
    system : the equations.
    length : of the strip. The grid is ``x = i * length / cells``.
    initial : each field at t = 0, by name or in the system's order. A field is its values on the
        grid, or a function of ``x`` and of any parameters, such as ``lambda x, width: ...``. The
        attribute of this name is the (n_fields, n_x) array at the parameters' defaults.
    times : the output times. The last is the duration.
    fronts : from left to right, whether the first field is ``"rising"`` or ``"falling"`` with x at
        each front.
    paths : for waves that overlap and so cannot be tracked, ``paths(t, parameters)`` gives each
        wave's shift, as an (n_waves, n_t) array. Only training calls it, and it is not saved. A
        parameter that changes in time comes as a function of t.
    name : appears in summaries.
    cells : their number, if no initial field is an array.

    Examples
    --------
    >>> import numpy as np
    >>> import wfmor
    >>> heat = wfmor.System("heat", ["u"], {"k": 0.1}, [wfmor.Term("u", 2, "k")])
    >>> x = np.arange(100) / 100
    >>> wfmor.Case(heat, length=1.0, initial={"u": np.sin(2 * np.pi * x)}, times=[0, 0.5, 1])
    <Case 'heat': 100 cells on a length of 1, 3 outputs up to t = 1>
    """

    system: System
    length: float
    initial: FloatArray
    times: FloatArray
    fronts: tuple[str, ...]
    paths: PathFunction | None
    name: str
    family: InitialFamily | None

    dimensions: ClassVar[int] = 1
    #: A strip runs due east, so a measured wind needs no turning.
    north: ClassVar[float] = 0.0

    def __init__(
        self,
        system: System,
        length: float,
        initial: Initial,
        times: ArrayLike,
        fronts: Sequence[str] = (),
        paths: PathFunction | None = None,
        name: str = "",
        cells: int | None = None,
    ) -> None:
        profiles = initial_state.by_field(system, initial)
        n = initial_state.cell_count(profiles, cells)
        x = checks.frozen(np.arange(n) * checks.number("length", length, positive=True) / n)
        state = initial_state.state_at(system, profiles, x, dict(system.parameters))
        t = checks.check_times(times)
        checks.number("the last output time", t[-1], positive=True)
        size = state.size * len(t)
        checks.check_size("a trajectory", size, "use fewer cells or fewer output times")
        object.__setattr__(self, "system", system)
        object.__setattr__(self, "length", float(length))
        object.__setattr__(self, "initial", checks.frozen(state))
        object.__setattr__(self, "times", checks.frozen(t))
        signs_of(fronts)  # refuses a string
        object.__setattr__(self, "fronts", tuple(fronts))
        object.__setattr__(self, "paths", paths)
        object.__setattr__(self, "name", str(name) or system.name)
        object.__setattr__(self, "family", initial_state.family_of(system, profiles, x))
        self.tracker()  # refuses fronts that the state does not have

    def __reduce__(self) -> tuple[Callable[..., "Case"], tuple[object, ...]]:
        """Pickle a case by its fields alone, without what it has cached."""
        return _from_fields, (self._fields(),)

    def _fields(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def with_family(self, family: InitialFamily) -> "Case":
        return _from_fields(self._fields() | {"family": family})

    def starting_at(self, parameters: Parameters) -> "Case":
        """Return this case with the initial state for some ``parameters``, which are numbers."""
        if self.family is None:
            return self
        initial_state.require_same_profiles(self.system, self.family, self.x)
        values = {name: parameters[name] for name in self.family.values}
        if values == self.family.values:
            return self
        if self.family.profiles is None:
            raise ValueError(
                f"the initial state depends on {', '.join(values)}, and a file holds no code; "
                "pass its functions: wfmor.load(path, system=..., initial=...)"
            )
        state = initial_state.state_at(self.system, self.family.profiles, self.x, values)
        family = self.family._replace(values=values)
        return _from_fields(self._fields() | {"initial": state, "family": family})

    def __repr__(self) -> str:
        return (
            f"<Case {self.name!r}: {self.cells} cells on a length of {self.length:g}, "
            f"{len(self.times)} outputs up to t = {self.duration:g}>"
        )

    def file_entries(self) -> dict[str, object]:
        """What a file holds of the case. The system is code, so its signature stands in for it."""
        names = ("name", "length", "initial", "times", "fronts")
        entries: dict[str, object] = {
            "case": {name: getattr(self, name) for name in names},
            "system": signature(self.system, self.initial),
        }
        if self.family is not None:
            entries["initial_family"] = {"values": self.family.values, "probe": self.family.probe}
        return entries

    # The grid.

    @property
    def cells(self) -> int:
        return self.initial.shape[1]

    @property
    def dx(self) -> float:
        return self.length / self.cells

    @property
    def duration(self) -> float:
        return float(self.times[-1])

    @cached_property
    def x(self) -> FloatArray:
        return checks.frozen(np.arange(self.cells) * self.length / self.cells)

    @property
    def axes(self) -> dict[str, FloatArray]:
        return {"x": self.x}

    @cached_property
    def operators(self) -> Operators:
        """The full model's matrices on this grid."""
        return discretize(self.system, self.cells, self.dx, self.system.ends)

    def on_strip(self, x: FloatArray) -> FloatArray:
        """Bring positions onto the strip: round it, or else to the nearer end."""
        return x % self.length if self.system.ends.periodic else np.clip(x, 0, self.length)

    @property
    def is_ring(self) -> bool:
        """Whether fronts may go round. A fire's periodic strip only stands for a long one."""
        return self.system.ends.periodic and not self.system.burns

    # The fronts.

    @cached_property
    def _tracker_at_start(self) -> TrackerState:
        periodic = self.system.ends.periodic
        return start_tracker(self.initial[0], signs_of(self.fronts), periodic, self.is_ring)

    def tracker(self, tracking: str = "subcell") -> TrackerState:
        """Return a new tracker, set on the fronts at t = 0."""
        return copy_tracker(self._tracker_at_start, tracking)

    def cells_at_start(self, tracking: str) -> FloatArray:
        """Place the fronts in the initial state, in cells."""
        return track(np.array(self.initial[:1]), self.tracker(tracking))[:, 0]

    def positions(self, cells: FloatArray) -> FloatArray:
        """Turn a tracker's cells, which go on counting round a periodic strip, into x."""
        return self.dx * (cells % self.cells if self.system.ends.periodic else cells)

    def width(self, profile: FloatArray) -> float:
        """The width of the steepest front in a ``profile`` of the first field."""
        return front_width(profile, self.dx)

    # The full model.

    def integrate(
        self,
        inputs: Inputs,
        *,
        workers: int = 1,
        fields: bool = True,
        tolerance: float = solver.TOLERANCE,
        progress: bool = False,
    ) -> Trajectory:
        """Solve for checked ``inputs``, as ``CaseLike`` describes. A strip takes one thread."""
        t = inputs.t if fields else inputs.t[-1:]
        size = self.initial.size * len(t)
        checks.check_size("a trajectory", size, "use fewer output times")
        least, most = TOLERANCES
        if not least <= checks.number("tolerance", tolerance) <= most:
            raise ValueError(f"tolerance must be from 1e-13 to 1e-2, not {tolerance:g}")
        own = self.starting_at(inputs.parameters)
        outputs, log = solver.integrate(
            self.system,
            inputs.reported,
            own.initial,
            self.dx,
            self.system.ends,
            t,
            own.tracker(),
            tolerance=tolerance,
            progress=progress,
        )
        fronts = self.positions(outputs.cells)
        arrival = outputs.arrival if self.system.burns else None
        run = Trajectory(own, inputs.reported, t, outputs.states, fronts, known_arrival=arrival)
        run.front_log = log
        if not self.system.is_built_in:
            run._globals = Globals(own, [inputs.parameters])
        return run

    def simulate(
        self,
        parameters: Mapping[str, object],
        times: ArrayLike | None = None,
        tolerance: float = solver.TOLERANCE,
        progress: bool = False,
    ) -> Trajectory:
        """Like :meth:`solve`, without examining the result."""
        inputs = resolve_inputs(self, parameters, times)
        return self.integrate(inputs, tolerance=tolerance, progress=progress)

    def solve(
        self,
        *,
        times: ArrayLike | None = None,
        tolerance: float = solver.TOLERANCE,
        progress: bool = False,
        **parameters: float | WindLike,
    ) -> Trajectory:
        """Solve the full model for the given ``parameters``; the others keep their defaults.

        A :class:`ModelWarning` tells of a front that dies, jumps or reaches the boundary, and of a
        grid that is too coarse. ``tolerance`` bounds each step's error, relative to the range of
        the field. Any parameter may be a function of time, and a fire's ``wind`` also a table.

        Examples
        --------
        >>> import wfmor
        >>> run = wfmor.ignition().solve(beta=551.0, times=[100, 700])
        >>> run.temperature.shape
        (3000, 2)
        """
        run = self.simulate(parameters, times, tolerance, progress)
        for finding in diagnosis.examine(run):
            checks.warn(finding.text)
        return run
