"""The result of a trained front. The coarse grid gives its fields when they are first read."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TypeVar

from wfmor.checks import FloatArray, IndexArray
from wfmor.front.coarse_plane import CoarsePlane
from wfmor.front.coarse_strip import CoarseStrip
from wfmor.models.case import Case
from wfmor.models.terms import Parameters
from wfmor.models.trajectory import Trajectory
from wfmor.plane.case import PlaneCase
from wfmor.plane.solver import Patch
from wfmor.plane.trajectory import PlaneTrajectory

Run = TypeVar("Run", bound=Trajectory)


def marked(run: Run, handed_over: str | None, full_until: float, full_seconds: float) -> Run:
    """Note on a run what part the full model had in it."""
    run.handed_over = handed_over
    run.full_until = full_until
    run.full_seconds = full_seconds
    return run


class FrontOnPlane(PlaneTrajectory):
    """A run with its ``arrival``. ``new_grid`` sets up the run that gives the fields at ``t``."""

    case: PlaneCase

    def __init__(
        self,
        case: PlaneCase,
        parameters: Parameters,
        t: FloatArray,
        arrival: FloatArray,
        duration: float,
        new_grid: Callable[[], CoarsePlane],
    ) -> None:
        super().__init__(case, parameters, t, arrival, duration)
        self._new_grid = new_grid

    @cached_property
    def patches(self) -> Sequence[Patch]:
        if not len(self.t):
            return []
        grid = self._new_grid()
        return [grid.snapshot(time) for time in self.t.tolist()]

    def _select(self, index: IndexArray) -> PlaneTrajectory:
        t = self.t[index]
        chosen = FrontOnPlane(
            self.case, self.parameters, t, self.arrival, self.duration, self._new_grid
        )
        if "patches" in vars(self):  # they have been read already
            chosen.patches = [self.patches[k] for k in index]
        return chosen


class FrontOnStrip(Trajectory):
    """The same on a strip."""

    def __init__(
        self,
        case: Case,
        parameters: Parameters,
        t: FloatArray,
        arrival: FloatArray,
        new_grid: Callable[[], CoarseStrip],
    ) -> None:
        super().__init__(case, parameters, t, known_arrival=arrival)
        self._new_grid = new_grid

    @cached_property
    def states(self) -> FloatArray:
        return self._new_grid().states(self.t)

    def _select(self, index: IndexArray) -> Trajectory:
        chosen = FrontOnStrip(
            self.case, self.parameters, self.t[index], self.arrival, self._new_grid
        )
        if "states" in vars(self):
            chosen.states = self.states[:, index]
        return chosen
