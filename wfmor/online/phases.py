"""Integrating a reduced model: POD-DEIM up to the switch, and the shifted modes after it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray, IndexArray
from wfmor.models.case import Case
from wfmor.models.course_kernels import Course
from wfmor.models.courses import course_of
from wfmor.models.signals import values_at
from wfmor.models.terms import Parameters
from wfmor.online import limits
from wfmor.online.block import Block
from wfmor.online.equation_kernels import DIED, DONE, LEFT_TABLES, Member
from wfmor.online.reduced_fronts import early_fronts
from wfmor.online.start import first_unknowns
from wfmor.online.stepping_kernels import Outcome
from wfmor.online.switch import start_block
from wfmor.online.unknowns import History, Unknowns

if TYPE_CHECKING:
    from wfmor.online.model import ReducedModel


def kernel_member(case: Case, course: Course) -> Member:
    """Write out a case's system as the kernels take it."""
    system = case.system
    return Member(
        system.compiled.address,
        np.array([term.function for term in system.pointwise_terms]),
        *system.unpack(course.now),
        course=course,
        uses_x=system.uses_x,
        dx=case.dx,
        length=case.length,
        periodic=system.ends.periodic,
    )


class Integration:
    """One solve of a ``model`` for some ``members``, which are sets of parameters.

    A member whose parameters change in time must be the only one.
    """

    def __init__(self, model: ReducedModel, members: list[Parameters]) -> None:
        model.require_same_equations()
        system = model.case.system
        at_start = [values_at(member, 0.0) for member in members]
        self.model = model
        self.members = members
        self.cases = [model.case.starting_at(values) for values in at_start]
        first = self.cases[0]
        course = course_of(system, members[0], first.initial, first.dx, first.duration)
        others = [system.numbers(values) for values in at_start[1:]]
        self.numbers = np.array([course.now, *others])
        self.equations = kernel_member(model.case, course)
        #: The time steps that each member has tried, over all blocks.
        self.steps: IndexArray = np.zeros(len(members), np.intp)

    def _run_block(
        self,
        block: Block,
        starts: FloatArray,
        start_time: float,
        times: FloatArray,
        stiff: bool,
        front: int | None = None,
    ) -> FloatArray:
        """Return (n_members, n_t, n). If the block has one ``front``, an error names it."""
        case = self.model.case
        tolerance = self.model.recipe.step_tolerance

        def integrate(members: slice, may_die: bool) -> tuple[FloatArray, Outcome]:
            numbers = self.numbers[members]
            return block.integrate(
                self.equations,
                numbers,
                starts[members],
                start_time,
                times,
                stiff,
                tolerance,
                may_die,
            )

        y, outcome = integrate(slice(None), may_die=True)
        for i in outcome.status.nonzero()[0]:
            member = self.members[i]
            status = outcome.status[i]
            reached = outcome.reached[i]
            if status == DIED and limits.lives_on(case, member, block.least_reaction):
                y[i : i + 1], again = integrate(slice(i, i + 1), may_die=False)
                status = again.status[0]
                reached = again.reached[0]
                outcome.steps[i] += again.steps[0]
            if status != DONE:
                raise limits.failure(case, member, front, status, reached)
        self.steps += outcome.steps
        return y

    def _first_starts(self, blocks: Sequence[Block]) -> list[FloatArray]:
        """The unknowns (n_members, n) of each of the ``blocks`` that run from t = 0."""
        if self.model.case.family is None:
            return [np.array([block.start] * len(self.members)) for block in blocks]
        by_member = [first_unknowns(self.model, case) for case in self.cases]
        return [np.array(starts) for starts in zip(*by_member, strict=True)]

    def _starts_at_switch(self, early: FloatArray) -> list[FloatArray]:
        """Each late block's unknowns, from the POD amplitudes (n_members, r) at the switch."""
        model = self.model
        times = np.full(len(early), model.switch_time)
        fronts = early_fronts(model, early, times, model.recipe.tracking)
        all_starts = []
        first = 0  # the block's first front
        for block in model.late:
            starts, lost = start_block(block, early, fronts[:, first : first + block.n_paths])
            if lost >= 0:
                member = self.members[lost]
                raise limits.failure(model.case, member, None, LEFT_TABLES, model.switch_time)
            all_starts.append(starts)
            first += block.n_paths
        return all_starts

    def _run_late(self, all_starts: list[FloatArray], times: FloatArray) -> list[FloatArray]:
        model = self.model
        stiff = model.recipe.integrator == "stiff"
        found = []
        for j, (block, starts) in enumerate(zip(model.late, all_starts, strict=True)):
            front = j if block.n_paths == 1 else None
            found.append(self._run_block(block, starts, model.switch_time, times, stiff, front))
        return found

    def _run_phases(self, t: FloatArray) -> tuple[FloatArray, list[FloatArray]]:
        """Return the early block's unknowns, and those of each late block that is reached."""
        model = self.model
        if model.early is None:
            all_starts = self._first_starts(model.late)
            return np.empty((len(self.members), 0, 0)), self._run_late(all_starts, t)

        (starts,) = self._first_starts([model.early])
        n_early = int(t.searchsorted(model.switch_time)) if model.late else len(t)
        if n_early == len(t):
            return self._run_block(model.early, starts, 0.0, t, stiff=False), []
        times = np.concatenate([t[:n_early], [model.switch_time]])
        early = self._run_block(model.early, starts, 0.0, times, stiff=False)
        all_starts = self._starts_at_switch(np.ascontiguousarray(early[:, -1]))
        return early[:, :-1], self._run_late(all_starts, t[n_early:])

    def run(self, t: FloatArray) -> list[Unknowns]:
        """Return each member's unknowns at the times ``t``."""
        size = len(self.members) * len(t) * self.model._most_unknowns
        checks.check_size("the amplitudes", size, "use fewer output times")
        early, late = self._run_phases(t)
        blocks = list(zip(self.model.late, late, strict=False))
        found = []
        for i in range(len(self.members)):
            histories = [History(block.frames, y[i]) for block, y in blocks]
            found.append(Unknowns(t, early[i], histories))
        return found
