"""Many fires from one trained front, and the chance that each cell burns."""

from collections.abc import Callable, Mapping
from threading import Lock
from typing import Any

import numpy as np
from tqdm import tqdm

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.members import member_count, side_by_side
from wfmor.models.protocol import CaseLike
from wfmor.models.wind import changes
from wfmor.threads import in_order

MAX_MEMBERS = 65_535


def members_of(case: CaseLike, given: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Turn parameters that are single, or have a row for each member, into the members."""
    lists = {}
    for name, value in given.items():
        depth = case.dimensions - 1 if name == "wind" else 0  # one wind on a plane is a pair
        several = isinstance(value, list | tuple) and any(changes(v) or np.ndim(v) for v in value)
        if not changes(value) and (several or np.ndim(value) > depth):
            lists[name] = list(value)
    checks.count("the number of members", member_count(lists), 1, MAX_MEMBERS)
    return side_by_side(lists, given)


class Ensemble:
    """What :meth:`FrontModel.ensemble` returns. It keeps counts of members, and no member's map.

    Attributes
    ----------
    members : each member's parameters.
    areas : each member's burnt area in m² at the end; on a strip, its burnt length.
    handed_over : the number of members that the full model had to solve.

    Examples
    --------
    >>> import wfmor
    >>> front = wfmor.train_front()
    >>> case = wfmor.ignition(length=(160, 160), duration=150)
    >>> ensemble = front.ensemble(case, beta=[545, 575])
    >>> print(ensemble.areas[0] > ensemble.areas[1])
    True
    """

    def __init__(
        self,
        case: CaseLike,
        members: list[dict[str, Any]],
        solve: Callable[..., Any],
        times: FloatArray,
        workers: int,
        progress: bool,
    ) -> None:
        self.case, self.members, self.duration = case, members, float(times[-1])
        self._solve, self._workers, self._progress = solve, workers, progress
        self.areas = np.zeros(len(members))
        self._counts: dict[float, Any] = {}
        for problem in self._count(times)[:1]:
            checks.warn(problem)

    def __repr__(self) -> str:
        return (
            f"<Ensemble of {len(self.members)} members up to t = {self.duration:g}, of which the "
            f"full model solved {self.handed_over}>"
        )

    def _count(self, times: FloatArray) -> list[str]:
        """Solve every member, and count those that reach each cell by each of the ``times``."""
        size, lock = self.case.initial[0].size, Lock()
        checks.check_size("the counts", len(times) * size / 4, "use fewer times")
        counts = np.zeros((len(times), size), np.uint16)

        def add(i: int) -> tuple[bool, list[str]]:
            run, problems = self._solve(self.members[i])
            cells = np.flatnonzero(run.arrival <= times[-1])
            places = times.searchsorted(run.arrival.ravel()[cells]) * size + cells
            self.areas[i] = np.isfinite(run.arrival).sum() * self.case.dx**self.case.dimensions
            with lock:
                counts.ravel()[places] += 1
            return run.handed_over is not None, [f"in member {i}, {text}" for text in problems]

        count = len(self.members)
        results = in_order(add, range(count), self._workers)
        found = list(tqdm(results, "ensemble", count, disable=not self._progress))
        self.handed_over = sum(handed for handed, _ in found)
        self._counts |= dict(
            zip(times.tolist(), np.cumsum(counts, axis=0, out=counts), strict=True)
        )
        return [text for _, problems in found for text in problems]

    def probability(self, time: float | None = None) -> FloatArray:
        """The share of the members in which each cell has burnt by a time, or by the end.

        For a time that is not among the ensemble's ``times``, the members are solved again.

        Examples
        --------
        >>> import wfmor
        >>> front = wfmor.train_front()
        >>> case = wfmor.ignition(length=(160, 160), duration=150)
        >>> ensemble = front.ensemble(case, beta=[545, 575])
        >>> sorted(set(ensemble.probability().ravel().tolist()))
        [0.0, 0.5, 1.0]
        """
        time = self.duration if time is None else checks.number("time", time)
        if not 0 <= time <= self.duration:
            raise ValueError(
                f"the time {time:g} is outside the run; choose from 0 to {self.duration:g}"
            )
        known = min(self._counts, key=lambda t: abs(t - time))
        if abs(known - time) > 1e-12 * self.duration:
            self._count(np.array([known := time]))
        return self._counts[known].reshape(self.case.initial.shape[1:]) / len(self.members)
