"""Many fires in one case, by the full model or a trained front, and the chance of burning."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from functools import partial
from threading import Lock
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wfmor import checks, cluster, threads
from wfmor.checks import FloatArray, IndexArray
from wfmor.files import PathLike
from wfmor.models.case import Case
from wfmor.models.protocol import Inputs
from wfmor.plane import geotiff
from wfmor.plane.ensemble_inputs import checked_members, counting_times, naming_member
from wfmor.plane.protocol import MapCase
from wfmor.plane.trajectory import time_in_run
from wfmor.progress import progress_bar

#: Two times are the same if they differ by less than this fraction of the duration.
SAME_TIME = 1e-12
#: So many counts take the memory of one float.
COUNTS_PER_VALUE = 4

#: Solves the full model. It returns the arrival, and what to warn of.
QuietSolve = Callable[[Inputs], tuple[FloatArray, list[str]]]


class Resources(NamedTuple):
    """Where the members are solved, and whether a bar shows how far they are."""

    workers: int
    scheduler: cluster.Scheduler | None
    progress: bool | None


class MemberRun(NamedTuple):
    """What a model tells of one member."""

    arrival: FloatArray
    problems: list[str]
    is_handed_over: bool = False


class Footprint(NamedTuple):
    """The same without the cells that have not burnt, so that it is small enough to send."""

    #: The burnt cells, as flat indices.
    cells: IndexArray
    #: For each of them, the index of the first of the ensemble's times by which it has burnt.
    first_times: NDArray[np.unsignedinteger]
    problems: list[str]
    is_handed_over: bool


class BurntCounts(NamedTuple):
    """In how many members some ``cells`` (flat indices) have burnt. No other cell has in any."""

    cells: IndexArray
    counts: NDArray[np.uint16]


def _footprint(
    solve: Callable[[Inputs], MemberRun], members: Sequence[Inputs], times: FloatArray, number: int
) -> Footprint:
    """Solve the member with this ``number``."""
    run = solve(members[number])
    cells = np.flatnonzero(run.arrival <= times[-1])
    first_times = times.searchsorted(run.arrival.flat[cells])
    smallest_type = np.min_scalar_type(len(times))
    return Footprint(cells, first_times.astype(smallest_type), run.problems, run.is_handed_over)


class Tally:
    """The sum of the members' footprints, which may come in any order and from any thread.

    Zeros take no memory until they are written, so only the cells that burn cost any.
    """

    def __init__(self, n_members: int, n_times: int, n_cells: int) -> None:
        checks.check_size("the counts", n_times * n_cells / COUNTS_PER_VALUE, "use fewer times")
        self.burnt_cells = np.zeros(n_members)
        self.problems: dict[int, list[str]] = {}
        self.handed_over = 0
        self._newly_burnt = np.zeros((n_times, n_cells), np.uint16)
        self._has_burnt = np.zeros(n_cells, bool)
        self._lock = Lock()

    def add(self, number: int, footprint: Footprint) -> None:
        with self._lock:
            self._newly_burnt[footprint.first_times, footprint.cells] += 1
            self._has_burnt[footprint.cells] = True
            self.burnt_cells[number] = len(footprint.cells)
            if footprint.is_handed_over:
                self.handed_over += 1
            if footprint.problems:
                self.problems[number] = footprint.problems

    def totals(self) -> list[BurntCounts]:
        """Return the counts by each of the times."""
        cells = np.flatnonzero(self._has_burnt)
        counts = self._newly_burnt[:, cells]
        np.cumsum(counts, axis=0, out=counts)
        return [BurntCounts(cells, row) for row in counts]


def _add_members(
    footprint: Callable[[int], Footprint], n_members: int, tally: Tally, resources: Resources
) -> Generator[int, None, None]:
    """Add each member to the ``tally``, and then yield its number."""

    def add_here(number: int) -> None:
        with naming_member(number):
            tally.add(number, footprint(number))

    numbers = range(n_members)
    with cluster.connected(resources.scheduler) as client:
        if client is None:
            for number, _ in threads.as_finished(add_here, numbers, resources.workers):
                yield number
            return
        with closing(cluster.as_finished(footprint, numbers, client, "members")) as futures:
            for number, future in futures:
                with naming_member(number):
                    tally.add(number, future.result())
                yield number


def _warn_once(problems: Mapping[int, list[str]], n_members: int) -> None:
    """Warn of the first member that has problems, and say how many have."""
    if not problems:
        return
    first = min(problems)
    texts = "; also, ".join(problems[first])
    checks.warn(
        f"in member {first}, {texts} ({len(problems)} of {n_members} members had a problem)"
    )


class Ensemble:
    """Many fires, from ``ensemble`` of a plane, of a landscape or of a trained front.

    It keeps counts of members, and no member's map.

    Attributes
    ----------
    members : each member's parameters.
    areas : each member's burnt area in m² at the end; on a strip, its burnt length.
    handed_over : the number of members that a trained front left to the full model.
    x, y : the grid, as for a single run.

    Examples
    --------
    >>> import wfmor
    >>> case = wfmor.ignition(length=(120, 100), duration=60)
    >>> ensemble = case.ensemble(beta=[545, 575])
    >>> print(ensemble.areas[0] > ensemble.areas[1])
    True
    """

    def __init__(
        self,
        case: Case | MapCase,
        members: Sequence[Inputs],
        solve: Callable[[Inputs], MemberRun],
        times: FloatArray,
        resources: Resources,
        may_hand_over: bool = False,
    ) -> None:
        self.case = case
        self.members = [inputs.reported for inputs in members]
        self.duration = float(times[-1])
        self._footprint = partial(_footprint, solve, members)
        self._resources = resources
        self._may_hand_over = may_hand_over
        self._counts: dict[float, BurntCounts] = {}

        tally = self._count(times)
        cell_size = case.dx if isinstance(case, Case) else math.prod(case.sides)
        self.areas = cell_size * tally.burnt_cells
        self.handed_over = tally.handed_over
        _warn_once(tally.problems, len(members))

    def __repr__(self) -> str:
        text = f"Ensemble of {len(self.members)} members up to t = {self.duration:g}"
        if self._may_hand_over:
            text += f", of which the full model solved {self.handed_over}"
        return f"<{text}>"

    @property
    def x(self) -> FloatArray:
        return self.case.x

    @property
    def y(self) -> FloatArray:
        if isinstance(self.case, Case):
            raise AttributeError("an ensemble on a strip has no y")
        return self.case.y

    @property
    def _shape(self) -> tuple[int, ...]:
        return tuple(len(axis) for axis in self.case.axes.values())

    def _count(self, times: FloatArray) -> Tally:
        """Solve every member, and keep how many reach each cell by each of the ``times``."""
        n_members = len(self.members)
        tally = Tally(n_members, len(times), math.prod(self._shape))
        added = _add_members(partial(self._footprint, times), n_members, tally, self._resources)
        bar = progress_bar("ensemble", n_members, "member", self._resources.progress)
        with closing(added), bar:
            for _ in added:
                bar.update()
        self._counts.update(zip(times.tolist(), tally.totals(), strict=True))
        return tally

    def _counts_by(self, time: float) -> BurntCounts:
        nearest = min(self._counts, key=lambda known: abs(known - time))
        if abs(nearest - time) <= SAME_TIME * self.duration:
            return self._counts[nearest]
        try:
            self._count(np.array([time]))
        except ValueError as error:  # such as that its cluster has closed
            raise ValueError(
                f"t = {time:g} is not among the ensemble's times, so the members must be solved "
                f"again, but {error}"
            ) from error
        return self._counts[time]

    def probability(self, time: float | None = None) -> FloatArray:
        """The fraction of the members in which each cell has burnt by a time, or by the end.

        For a time that is not among the ensemble's ``times``, the members are solved again.

        Examples
        --------
        >>> import wfmor
        >>> case = wfmor.ignition(length=(120, 100), duration=60)
        >>> ensemble = case.ensemble(beta=[545, 575])
        >>> sorted(set(ensemble.probability().ravel().tolist()))
        [0.0, 0.5, 1.0]
        """
        cells, counts = self._counts_by(time_in_run(time, self.duration))
        fractions = np.zeros(self._shape)
        fractions.flat[cells] = counts / len(self.members)
        return fractions

    def save_probability(self, path: PathLike, time: float | None = None) -> None:
        """Write ``probability(time)`` as a GeoTIFF that lies on the case's fuel map.

        It needs the extra ``maps``.

        Examples
        --------
        >>> import wfmor
        >>> case = wfmor.ignition(length=(120, 100), duration=60)
        >>> case.ensemble(beta=[545, 575]).save_probability("chance.tif")
        """
        if isinstance(self.case, Case):
            raise ValueError("a GeoTIFF needs a plane; on a strip, save probability() with NumPy")
        time = time_in_run(time, self.duration)
        geotiff.check_geotiff(path)  # before the members may be solved again
        what = f"burn probability by t = {time:g} s"
        geotiff.write_geotiff(path, self.case.placement, self.probability(time), what)


def _full_member(solve: QuietSolve, inputs: Inputs) -> MemberRun:
    arrival, problems = solve(inputs)
    return MemberRun(arrival, problems)


def full_ensemble(
    case: MapCase,
    parameters: Mapping[str, object],
    *,
    times: ArrayLike | None,
    workers: int | None,
    scheduler: cluster.Scheduler | None,
    progress: bool | None,
    solve: QuietSolve,
    check: Callable[[Inputs], object],
) -> Ensemble:
    """Solve the full model for each member of the ``parameters``, and count where it burns.

    ``solve`` solves one member on one thread. ``check`` sees every member before any is
    solved, and raises a ``ValueError`` for one that the solver would refuse.
    """
    resources = Resources(threads.worker_count(workers), scheduler, progress)
    t = counting_times(case, times)
    members = checked_members(case, parameters, t[-1], check)
    solve_member = partial(_full_member, solve)
    return Ensemble(case, members, solve_member, t, resources)
