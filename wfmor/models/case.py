"""A case: a system on a strip, with its grid, its initial state and its output times."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.models import diagnosis, solver
from wfmor.models.full_model import Operators, discretize
from wfmor.models.protocol import Inputs, resolve_inputs
from wfmor.models.signature import signature
from wfmor.models.system import System
from wfmor.models.terms import Parameters
from wfmor.models.tracking import copy_tracker, front_width, locate, signs_of, start_tracker
from wfmor.models.tracking_kernels import TrackerState
from wfmor.models.trajectory import Trajectory
from wfmor.models.wind import WindLike
from wfmor.storage import record

MIN_CELLS = 32
MAX_CELLS = 1_000_000
#: Below the first of these tolerances, round-off stalls the steps. Above the second, fronts die.
TOLERANCES = (1e-13, 1e-2)

#: ``paths(t, parameters)`` returns each wave's shift, as an (n_waves, n_t) array.
PathFunction = Callable[[FloatArray, Parameters], ArrayLike]


def _checked_state(system: System, initial: Mapping[str, ArrayLike] | ArrayLike) -> FloatArray:
    """Return the initial state as an (n_fields, n_x) array."""
    fields = list(system.fields)
    rows: object = initial
    if isinstance(initial, Mapping):
        if set(initial) != set(fields):
            raise ValueError(f"initial must give {fields}, not {list(initial)}")
        rows = [checks.vector(f"initial {field}", initial[field]) for field in fields]
    state = np.atleast_2d(checks.array("initial", rows, 1, 2))
    if len(state) != len(fields):
        raise ValueError(
            f"initial must have one row for each of {fields}, not the shape {state.shape}"
        )
    checks.count("cells", state.shape[1], MIN_CELLS, MAX_CELLS)
    return state


@record
@dataclass(frozen=True, eq=False, init=False)
class Case:
    """One problem to solve for many parameter values.

    Parameters
    ----------
    system : the equations.
    length : of the strip. The grid is ``x = i * length / cells``.
    initial : each field's values on the grid at t = 0, by name or as an (n_fields, n_x) array.
    times : the output times. The last is the duration.
    fronts : from left to right, whether the first field is ``"rising"`` or ``"falling"`` with x at
        each front.
    paths : for waves that overlap and so cannot be tracked, ``paths(t, parameters)`` gives each
        wave's shift, as an (n_waves, n_t) array. Only training calls it, and it is not saved.
    name : appears in summaries.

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

    dimensions: ClassVar[int] = 1
    #: A strip runs due east, so a measured wind needs no turning.
    north: ClassVar[float] = 0.0

    def __init__(
        self,
        system: System,
        length: float,
        initial: Mapping[str, ArrayLike] | ArrayLike,
        times: ArrayLike,
        fronts: Sequence[str] = (),
        paths: PathFunction | None = None,
        name: str = "",
    ) -> None:
        state = _checked_state(system, initial)
        t = checks.check_times(times)
        checks.number("the last output time", t[-1], positive=True)
        size = state.size * len(t)
        checks.check_size("a trajectory", size, "use fewer cells or fewer output times")
        locate(state[0], signs_of(fronts))  # refuses fronts that the state does not have
        object.__setattr__(self, "system", system)
        object.__setattr__(self, "length", checks.number("length", length, positive=True))
        object.__setattr__(self, "initial", checks.frozen(state))
        object.__setattr__(self, "times", checks.frozen(t))
        object.__setattr__(self, "fronts", tuple(fronts))
        object.__setattr__(self, "paths", paths)
        object.__setattr__(self, "name", str(name) or system.name)

    def __repr__(self) -> str:
        return (
            f"<Case {self.name!r}: {self.cells} cells on a length of {self.length:g}, "
            f"{len(self.times)} outputs up to t = {self.duration:g}>"
        )

    def file_entries(self) -> dict[str, object]:
        """What a file holds of the case. The system is code, so its signature stands in for it."""
        names = ("name", "length", "initial", "times", "fronts")
        return {
            "case": {name: getattr(self, name) for name in names},
            "system": signature(self.system, self.initial),
        }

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

    # The fronts.

    @cached_property
    def _tracker_at_start(self) -> TrackerState:
        return start_tracker(self.initial[0], signs_of(self.fronts), self.system.ends.periodic)

    def tracker(self, tracking: str = "subcell") -> TrackerState:
        """Return a new tracker, set on the fronts at t = 0."""
        return copy_tracker(self._tracker_at_start, tracking)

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
        outputs, log = solver.integrate(
            self.system,
            inputs.parameters,
            self.initial,
            self.dx,
            self.system.ends,
            t,
            self.tracker(),
            tolerance=tolerance,
            wind=inputs.wind,
            progress=progress,
        )
        fronts = self.positions(outputs.cells)
        arrival = outputs.arrival if self.system.burns else None
        run = Trajectory(self, inputs.reported, t, outputs.states, fronts, known_arrival=arrival)
        run.front_log = log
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
        the field. A fire's ``wind`` may also be a function of time, or the name of a table.

        Examples
        --------
        >>> import wfmor
        >>> run = wfmor.ignition().solve(beta=551.0, times=[100, 700])
        >>> run.temperature.shape
        (3000, 2)
        """
        run = self.simulate(parameters, times, tolerance, progress)
        for problem in diagnosis.examine(run):
            checks.warn(problem)
        return run
