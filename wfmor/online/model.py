"""A trained reduced model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from wfmor import checks, threads
from wfmor.checks import FloatArray
from wfmor.members import member_count, side_by_side
from wfmor.models.case import Case
from wfmor.models.probes import Probes, changed_code
from wfmor.models.protocol import Values, numbers_or_inputs, resolve_inputs
from wfmor.models.shifts import Shift
from wfmor.models.signals import extremes, signals_in
from wfmor.models.signature import Globals
from wfmor.models.terms import Parameters
from wfmor.models.trajectory import FEWER_TIMES
from wfmor.models.wind import WindLike, changes
from wfmor.online import limits, summary
from wfmor.online.block import Block
from wfmor.online.familiarity import Envelope, around, envelope
from wfmor.online.phases import Integration
from wfmor.online.recipe import Recipe
from wfmor.online.reconstruction import add_field
from wfmor.online.solution import ReducedTrajectory
from wfmor.online.tables import Tracker
from wfmor.online.unknowns import Unknowns
from wfmor.storage import Stored, record

#: A model without a path for each front follows them through these fractions of the duration.
GUIDE = np.linspace(0, 1, 41)
#: Lifting adds up the frames in pieces of so many values, which stay in the processor's cache …
VALUES_AT_ONCE = 70_000
#: … but of at least this many snapshots.
LEAST_ROWS = 8
#: A batch is solved in chunks of at most this many members, which share one call of each kernel.
LARGEST_CHUNK = 16
#: Each thread gets this many chunks or more, so that all finish at about the same time.
CHUNKS_PER_THREAD = 4


@record
@dataclass(frozen=True, eq=False, repr=False)
class ReducedModel(Stored, kind="model"):
    """What :func:`wfmor.train` returns. Print it for a summary.

    Attributes
    ----------
    case, recipe : what it was trained for, and how.
    training : the parameters of each training run.
    error : the largest relative error of any field, at the training and ``checked`` parameters.
    checked : the parameters between the training values, which it did not train on.
        With one training run, there is only that run.
    tolerance : the error that was asked for, or ``None``.
    doubt : why ``error`` may be far too small, or ``None``. Every solve warns of it.

    Examples
    --------
    >>> import wfmor
    >>> rom = wfmor.train(wfmor.ignition(cells=900, length=300, duration=400))
    >>> rom.error < 3e-4
    True
    """

    case: Case
    recipe: Recipe
    training: tuple[Parameters, ...]
    shift: Shift
    switch_time: float
    early: Block | None  # POD-DEIM, up to the switch
    tracker: Tracker | None  # finds the fronts in its modes
    late: tuple[Block, ...]  # the shifted modes, after the switch
    front_width: float
    error: float | None = None
    checked: tuple[Parameters, ...] = ()
    tolerance: float | None = None
    probes: Probes | None = None  # by which a file knows the system again
    doubt: str | None = None

    def __post_init__(self) -> None:
        self._globals  # noqa: B018 (note them now, before they can change)

    def __repr__(self) -> str:
        return summary.as_text(self)

    def _repr_html_(self) -> str:
        return summary.as_html(self)

    @cached_property
    def _globals(self) -> Globals:
        return Globals(self.case, self.training)

    @cached_property
    def _changed_before(self) -> str | None:
        """A change from before this object, which may be a copy, could note the globals."""
        return changed_code(self.case, self.probes) if self.probes else None

    def require_same_equations(self) -> None:
        """Refuse to go on if a global that the equations read has changed since the training."""
        self._globals.require_unchanged()
        if self._changed_before:
            raise ValueError(
                f"the equations have changed since the training: {self._changed_before}; "
                "train again, or make what changes a parameter"
            )

    @cached_property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The lowest and highest training value of every parameter.

        Examples
        --------
        >>> import wfmor
        >>> case = wfmor.ignition(cells=900, length=300, duration=400)
        >>> wfmor.train(case, beta=[550, 560]).ranges["beta"]
        (550.0, 560.0)
        """
        ranges = {}
        for name in self.case.system.parameters:
            lows, highs = zip(*(extremes(run[name]) for run in self.training), strict=True)
            ranges[name] = min(lows), max(highs)
        return ranges

    @cached_property
    def inputs(self) -> set[str]:
        """The parameters that changed in time in some training run."""
        return {name for run in self.training for name in signals_in(run)}

    @cached_property
    def envelopes(self) -> dict[str, Envelope]:
        """How high, how low and how quick each parameter was in training."""
        found = {}
        for name in self.case.system.parameters:
            values = {run[name] for run in self.training}
            found[name] = around([envelope(value, self.case.duration) for value in values])
        return found

    @cached_property
    def fixed(self) -> Parameters:
        """The parameters that had only one value in training."""
        return {name: low for name, (low, high) in self.ranges.items() if low == high}

    @property
    def follows_fronts(self) -> bool:
        """Whether there is a path for each of the case's fronts."""
        n_paths = sum(block.n_paths for block in self.late)
        return self.recipe.separation in ("split", "cut") and n_paths == len(self.case.fronts)

    @cached_property
    def _most_unknowns(self) -> int:
        """How many numbers a solution holds for each time, in the larger of its two phases."""
        early = self.early.n_unknowns if self.early else 0
        return max(early, sum(block.n_unknowns for block in self.late))

    def lifted(self, unknowns: Unknowns, field: int) -> FloatArray:
        """Reconstruct one field on the grid: (n_t, n_x)."""
        checks.check_size("a field", len(unknowns.t) * self.case.cells, FEWER_TIMES)
        out = np.empty((len(unknowns.t), self.case.cells))
        n_early = len(unknowns.early)
        if self.early is not None and n_early > 0:
            modes = self.early.frames[0].in_fields[field]
            np.matmul(unknowns.early[:, modes.numbers], modes.values, out=out[:n_early])
        after_switch = out[n_early:]
        n_rows = max(LEAST_ROWS, VALUES_AT_ONCE // self.case.cells)
        for first in range(0, len(after_switch), n_rows):
            now = slice(first, first + n_rows)
            after_switch[now] = 0.0
            for frames, y in unknowns.late:
                add_field(y[now], frames, self.shift, field, after_switch[now])
        return out

    def _output_times(self, times: ArrayLike | None) -> FloatArray:
        if times is None:
            return np.array(self.case.times)
        return np.array(checks.check_times(times, self.case.duration))

    def _solve_members(self, members: list[Parameters], t: FloatArray) -> list[ReducedTrajectory]:
        """Solve for all ``members``, and warn of the first whose fronts are lost."""
        integration = Integration(self, members)
        guides: list[Unknowns | None]
        if self.follows_fronts or not self.case.fronts:
            solutions = integration.run(t)
            guides = [None] * len(members)
        else:
            guide_times = np.unique(np.minimum(GUIDE * self.case.duration, t[-1]))
            all_times = np.union1d(t, guide_times)
            found = integration.run(all_times)
            solutions = [own.select(all_times.searchsorted(t)) for own in found]
            guides = [own.select(all_times.searchsorted(guide_times)) for own in found]

        runs = []
        problems: list[str] = []
        for i, member in enumerate(members):
            steps = int(integration.steps[i])
            runs.append(ReducedTrajectory(self, member, solutions[i], steps, guides[i]))
            if not problems:
                problems = limits.lost_fronts(self, member, solutions[i], guides[i])
        for problem in problems:
            checks.warn(problem)
        if self.inputs or signals_in(members[0]):
            for member in members:
                limits.check_inputs(self, member, t[-1])
        return runs

    def solve_unchecked(self, member: Parameters, t: FloatArray) -> ReducedTrajectory:
        """Solve for a ``member`` that has all parameters, and warn of nothing."""
        integration = Integration(self, [member])
        (unknowns,) = integration.run(t)
        return ReducedTrajectory(self, member, unknowns, int(integration.steps[0]))

    def _member(self, given: Mapping[str, object], t: FloatArray) -> Parameters:
        """Check one solve's parameters, and fill in the others. Numbers take the quick way."""
        if any(map(changes, given.values())):
            return resolve_inputs(self.case, {**self.fixed, **given}, t).reported
        return self.case.system.resolve({**self.fixed, **given})

    def solve(
        self, *, times: ArrayLike | None = None, **parameters: float | WindLike
    ) -> ReducedTrajectory:
        """Integrate the reduced equations, with outputs at the case's times or at ``times``.

        A parameter that is left out keeps its training value if it had only one, and otherwise its
        default. Outside the trained range, or if a front is lost, there is a
        :class:`ModelWarning`. A run that cannot go on raises :class:`SolveError`.

        Any parameter may be a function of time. If that is larger or quicker than the training's,
        the solve also runs the full model, and warns if the two differ.

        Examples
        --------
        >>> import wfmor
        >>> case = wfmor.ignition(cells=900, length=300, duration=400)
        >>> rom = wfmor.train(case, beta=[550, 560])
        >>> rom.solve(beta=551.0, times=[400]).fronts.round(1)
        array([[ 61.2],
               [238.8]])
        """
        t = self._output_times(times)
        members = [self._member(parameters, t)]
        limits.check_range(self, members)
        return self._solve_members(members, t)[0]

    def _check_batch(self, n_members: int, n_times: int, fronts_only: bool) -> None:
        if fronts_only:
            if not self.case.fronts:
                raise ValueError("this model's case lists no fronts; leave fronts_only out")
            per_time = len(self.case.fronts)
        else:
            per_time = self._most_unknowns
        size = n_members * n_times * per_time
        checks.check_size("the batch", size, "use fewer members or times, or fronts_only=True")

    @overload
    def solve_batch(
        self,
        *,
        times: ArrayLike | None = None,
        fronts_only: Literal[False] = False,
        workers: int | None = None,
        **parameters: Values,
    ) -> list[ReducedTrajectory]: ...

    @overload
    def solve_batch(
        self,
        *,
        times: ArrayLike | None = None,
        fronts_only: Literal[True],
        workers: int | None = None,
        **parameters: Values,
    ) -> FloatArray: ...

    def solve_batch(
        self,
        *,
        times: ArrayLike | None = None,
        fronts_only: bool = False,
        workers: int | None = None,
        **parameters: Values,
    ) -> list[ReducedTrajectory] | FloatArray:
        """Solve for many parameter values, on ``workers`` threads (by default, one a core).

        Each parameter is one number, or a list with one value for each member, which may be a
        function of time. Returns a list of trajectories or, with ``fronts_only``, an
        (n_members, n_fronts, n_t) array. The results do not depend on the number of workers.

        Examples
        --------
        >>> import wfmor
        >>> case = wfmor.ignition(cells=900, length=300, duration=400)
        >>> rom = wfmor.train(case, beta=[550, 560])
        >>> rom.solve_batch(beta=[551, 555, 559], fronts_only=True).shape
        (3, 2, 401)
        """
        given = {name: numbers_or_inputs(name, values) for name, values in parameters.items()}
        lists = {name: values for name, values in given.items() if isinstance(values, list)}
        shared = {name: given[name] for name in given if name not in lists}
        t = self._output_times(times)
        fronts_only = checks.flag("fronts_only", fronts_only)
        self._check_batch(member_count(lists), len(t), fronts_only)
        n_threads = threads.worker_count(workers)
        members = [self._member(member, t) for member in side_by_side(lists, shared)]
        limits.check_range(self, members)

        size = min(LARGEST_CHUNK, math.ceil(len(members) / (CHUNKS_PER_THREAD * n_threads)))
        if any(map(signals_in, members)):
            size = 1
        chunks = [slice(first, first + size) for first in range(0, len(members), size)]

        def solve(chunk: slice) -> list[ReducedTrajectory]:
            return self._solve_members(members[chunk], t)

        if not fronts_only:
            return [run for runs in threads.in_order(solve, chunks, n_threads) for run in runs]

        fronts = np.empty((len(members), len(self.case.fronts), len(t)))

        def keep_fronts(chunk: slice) -> None:
            fronts[chunk] = [run.find_fronts() for run in solve(chunk)]

        list(threads.in_order(keep_fronts, chunks, n_threads))
        return fronts
