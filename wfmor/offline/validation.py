"""Measuring a model's error where it was trained, and searching for its worst in between."""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray, SolveError
from wfmor.members import combinations
from wfmor.models.accuracy import least_norms, worst_error
from wfmor.models.signals import Changing
from wfmor.models.terms import Parameters
from wfmor.models.trajectory import Trajectory
from wfmor.offline.data import ACCURACY, TrainingData
from wfmor.online.model import ReducedModel

#: A model with a larger error than this is of no use.
POOR = 0.05
#: Training values that differ by more than this factor are also checked on a logarithmic scale …
WIDE = 2.0
#: … at one point for each doubling, up to this many.
MOST_DOUBLINGS = 4
#: One more check lies at this fraction of the first intervals: the golden section.
OFF_CENTRE = 0.382
#: The search begins if the error between the training values is this many times that at them …
RISE = 1.3
#: … and goes on while each round finds one that is this many times larger again.
STILL_RISING = 1.05
#: The most full runs that wide ranges add to the checks. Edges and one search add as many each.
BUDGET = 16


def _geometric_points(low: float, high: float) -> list[float]:
    """Points at even factors inside a wide interval. A narrow one, or one round zero, has none."""
    if low * high <= 0:
        return []
    factor = max(low / high, high / low)
    if factor <= WIDE:
        return []
    count = min(int(np.log2(factor)), MOST_DOUBLINGS)
    return np.geomspace(low, high, count + 2)[1:-1].tolist()


def _ends(values: Iterable[float]) -> list[float]:
    """The lowest and the highest of a parameter's training ``values``, and each of its inputs."""
    distinct = list(dict.fromkeys(values))
    inputs: list[float] = [value for value in distinct if isinstance(value, Changing)]
    numbers = [value for value in distinct if value not in inputs]
    return [*sorted({min(numbers), max(numbers)}), *inputs] if numbers else inputs


class Validation:
    """The points at which models of some training data are compared with the full model.

    The error is the paper's, but a constant offset in a field does not count towards its size.

    Attributes
    ----------
    between : the points that are no training runs. A search for the worst error may add more.
    warnings : what is doubtful in the full runs, by its kind.
    """

    def __init__(self, data: TrainingData) -> None:
        self.data = data
        self.varied = {name: values for name, values in data.values.items() if len(values) > 1}
        self.between: list[Parameters] = []
        on_edges = [*self._on_edges(self._at_even_factors()), *self._on_edges(data.midpoints)]
        for point in (*data.midpoints, *on_edges, *self._off_centre()):
            if point not in data.samples and point not in self.between:
                self.between.append(point)
        self._runs = dict.fromkeys(data.validation_runs)  # all that have served as the truth
        self.warnings = data._warnings(data.validation_runs)

    def _off_centre(self) -> list[Parameters]:
        """A point that no symmetry repeats. An angle from 0 to 2π looks alike at its middle too."""
        case = self.data.case
        if case.system.is_built_in and case.family is None:  # no coefficient of a fire is like that
            return []
        values = {name: v[0] + OFF_CENTRE * (v[1] - v[0]) for name, v in self.varied.items()}
        return [self.data.resolved(self.data.midpoints[0] | values)]

    def _at_even_factors(self) -> list[Parameters]:
        """Values of one parameter each, inside its wide intervals."""
        points = []
        for name, values in self.varied.items():
            for low, high in itertools.pairwise(values):
                points += [{name: value} for value in _geometric_points(low, high)]
        return points

    def _on_edges(self, inner: Sequence[Parameters]) -> list[Parameters]:
        """Give one parameter at a time its ``inner`` values, with all others at their ends."""
        data = self.data
        ends = {name: _ends(sample[name] for sample in data.samples) for name in data.values}
        points = []
        for name in ends:
            values = dict.fromkeys(point[name] for point in inner if name in point)
            unseen = [value for value in values if value not in ends[name]]
            if unseen:
                points += combinations(ends | {name: unseen})
        chosen = np.sort(np.random.default_rng(0).permutation(len(points))[:BUDGET])
        return [data.resolved(data.samples[0] | points[i]) for i in chosen]

    def _truth(self, point: Parameters) -> tuple[Trajectory, FloatArray]:
        """The full model's run at a point, and its fields' squared norms."""
        data = self.data

        def solve() -> tuple[Trajectory, FloatArray]:
            if point in data.samples:
                run = data.validation_runs[data.samples.index(point)]
            else:
                run = data.case.simulate(point, data.validation_times, ACCURACY)
            return run, least_norms(run)

        run, norms = data.keep(("truth", *point.values()), solve)
        self._runs[run] = None
        return run, norms

    @property
    def abrupt_change(self) -> str | None:
        """Describe a front that jumps or is lost in some of the full runs, but not in all."""
        kinds = [{finding.kind for finding in self.data._findings(run)} for run in self._runs]
        for kind in ("jump", "lost"):
            if kind in self.warnings and not all(kind in of_run for of_run in kinds):
                return self.warnings[kind]
        return None

    def examine(self) -> None:
        """Warn of whatever is doubtful in the full runs, unless its kind has been warned of."""
        for point in self.between:
            self._truth(point)
        for kind, warning in self.data._warnings(self._runs).items():
            if kind not in self.warnings:
                self.warnings[kind] = warning
                checks.warn(warning)

    def error(self, model: ReducedModel, point: Parameters) -> float:
        """The largest relative error of any field at one point."""
        full, norms = self._truth(point)
        return worst_error(model.solve_unchecked(point, full.t), full, norms)

    def _worst_of(self, model: ReducedModel, points: Iterable[Parameters], give_up: float) -> float:
        worst = 0.0
        for point in points:
            worst = max(worst, self.error(model, point))
            if worst > give_up:
                break
        return worst

    def worst(self, model: ReducedModel, give_up: float = np.inf) -> float:
        """The largest error at all points, or the first one past ``give_up``."""
        return self._worst_of(model, [*self.between, *self.data.samples], give_up)

    def worst_in_training(self, model: ReducedModel) -> float:
        """The largest error at the training values."""
        return self._worst_of(model, self.data.samples, np.inf)

    def _neighbours(self, point: Parameters) -> list[Parameters]:
        """Move one parameter to the next known value, or halfway there, in either direction."""
        moved = []
        for name, values in self.varied.items():
            here = point[name]
            if isinstance(here, Changing):
                continue
            checked = [other[name] for other in self.between]
            known = np.unique([*values, *(value for value in checked if isinstance(value, float))])
            next_below = known[known < here][-1:].tolist()
            next_above = known[known > here][:1].tolist()
            for value in (*next_below, *next_above):
                moved.append(point | {name: value})
                moved.append(point | {name: (value + here) / 2})
        return [neighbour for neighbour in moved if neighbour not in self.data.samples]

    def _climb(self, model: ReducedModel, top: Parameters, worst: float) -> float:
        """From the point ``top``, whose error is ``worst``, step towards ever larger errors.

        The best point of each round joins ``between``, so the next model has to pass there too.
        """
        runs_left = BUDGET
        while runs_left > 0:
            before = worst
            for point in self._neighbours(top)[:runs_left]:
                runs_left -= 1
                try:
                    error = self.error(model, point)
                except SolveError:
                    self.between.append(point)
                    raise
                if error > worst:
                    top = point
                    worst = error
            if top not in self.between:
                self.between.append(top)
            if worst <= STILL_RISING * before:
                break
        return worst

    def measure(self, model: ReducedModel) -> float:
        """The worst error. If it rises between the training values, search for its maximum."""
        in_training = self.worst_in_training(model)
        errors = [self.error(model, point) for point in self.between]
        worst_between = max(errors, default=0.0)
        if worst_between <= RISE * in_training:
            return max(in_training, worst_between)
        return self._climb(model, self.between[errors.index(worst_between)], worst_between)
