"""The result of a reduced solve."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from wfmor.checks import FloatArray, IndexArray
from wfmor.models.signals import values_at
from wfmor.models.terms import Parameters
from wfmor.models.trajectory import Trajectory, half_burnt
from wfmor.online.phases import Integration
from wfmor.online.recipe import Recipe
from wfmor.online.reduced_fronts import find_fronts
from wfmor.online.unknowns import Unknowns

if TYPE_CHECKING:
    from wfmor.online.model import ReducedModel

#: Arrivals are interpolated between outputs this many seconds apart, of which there are at most …
ARRIVAL_SPACING = 0.5
#: … this many.
MOST_ARRIVAL_OUTPUTS = 20_000
#: The fuel is lifted for so many of those intervals at once, to save memory.
INTERVALS_AT_ONCE = 256


class ReducedTrajectory(Trajectory):
    """A trajectory that holds amplitudes and paths, and lifts each field when it is first read.

    ``steps`` is the number of time steps that were tried, over all parts of the model.
    """

    recipe: Recipe

    def __init__(
        self,
        model: ReducedModel,
        parameters: Parameters,
        unknowns: Unknowns,
        steps: int,
        guide: Unknowns | None = None,
    ) -> None:
        case = model.case.starting_at(values_at(parameters, 0.0))
        super().__init__(case, parameters, unknowns.t, recipe=model.recipe)
        self.steps = steps
        self._model = model
        self._globals = model._globals
        self._unknowns = unknowns
        self._guide = guide
        self._end = float(unknowns.t[-1])  # of the solve, also after `at` has dropped that time
        self._lifted: dict[int, FloatArray] = {}

    @cached_property
    def fronts(self) -> FloatArray:
        """(n_fronts, n_t): the steepest points of this solution's own first field."""
        return self.find_fronts()

    def find_fronts(self) -> FloatArray:
        """Compute ``fronts``. In Python 3.11, threads would queue for the cached property."""
        return find_fronts(self._model, self.case, self._unknowns, self._guide)

    def field_rows(self, field: int) -> FloatArray:
        if field not in self._lifted:
            self._lifted[field] = self._model.lifted(self._unknowns, field)
        return self._lifted[field]

    @property
    def known_arrival(self) -> FloatArray | None:
        return self.arrival if self.case.system.burns else None

    def _find_arrival(self) -> FloatArray:
        """Solve again with many outputs, and lift only the fuel."""
        arrival = np.full(self.case.cells, np.nan)
        if self._end == 0:
            return arrival
        n_outputs = min(int(self._end / ARRIVAL_SPACING), MOST_ARRIVAL_OUTPUTS) + 2
        t = np.linspace(0, self._end, n_outputs)
        (unknowns,) = Integration(self._model, [self.parameters]).run(t)
        for first in range(0, len(t) - 1, INTERVALS_AT_ONCE):
            part = unknowns.select(np.arange(first, min(first + INTERVALS_AT_ONCE + 1, len(t))))
            fuel = self._model.lifted(part, 1)
            arrival = np.fmin(arrival, half_burnt(part.t, fuel, self.case.initial[1]))
        return arrival

    def _select(self, index: IndexArray) -> Trajectory:
        chosen = self._unknowns.select(index)
        run = ReducedTrajectory(self._model, self.parameters, chosen, self.steps, self._guide)
        run._end = self._end
        return run
