"""The full-order runs that a model is trained on and checked against."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.members import combinations
from wfmor.models import diagnosis, solver
from wfmor.models.case import Case
from wfmor.models.protocol import Values, numbers_or_inputs, resolve_inputs
from wfmor.models.signals import Changing, Signal, signals_in
from wfmor.models.signature import Globals
from wfmor.models.terms import Parameters
from wfmor.models.trajectory import Trajectory
from wfmor.progress import progress_over

T = TypeVar("T")

MAX_RUNS = 250
#: With few outputs the solver's steps are long, so training asks for more than the default.
ACCURACY = 1e-6
#: Even outputs serve as snapshots if there are more than this many; or else there are 1001.
ENOUGH_OUTPUTS = 200
SNAPSHOTS = 1001
#: The validation runs' outputs, as fractions of the duration. They are few enough to lift quickly,
#: and denser at the start, where more happens.
VALIDATION_TIMES = np.linspace(0, 1, 101) ** 2
#: The indices of those at a sixteenth, at about half, and at about two thirds of the duration.
EARLY = 25
HALFWAY = 70
LATE = 80
#: A field whose range is below this fraction of its values is constant.
CONSTANT = 1e-9
#: Each input is also checked at this fraction of its pace.
SLOWER = 0.8


def snapshots_of(run: Trajectory, k: int, times: slice = slice(None)) -> FloatArray:
    """The snapshots (n_t, n_x) of field ``k``. Past the last field come the pointwise functions."""
    states = run.states[:, times]
    n_fields = len(states)
    if k < n_fields:
        return states[k]
    return run.case.system.sources(states, run.parameters, run.x, run.t[times])[k - n_fields]


def _require_strip(case: object) -> None:
    if isinstance(case, Case):
        return
    if getattr(case, "dimensions", None) == 2:
        raise ValueError(
            "train takes a case on a strip; for a plane, use train_front, or the recipe "
            "'front' of the command"
        )
    raise ValueError(f"case must be a case, such as wfmor.ignition(), not {case!r}")


def _midpoints(values: FloatArray) -> FloatArray:
    return (values[1:] + values[:-1]) / 2 if len(values) > 1 else values


def _slowed(signal: Signal) -> Signal:
    """An input that training has not seen, but that is no larger and no quicker."""
    return Signal(signal.t / SLOWER, signal.values)


class TrainingData:
    """A case with the parameter values to train on: every combination of the given lists.

    A value is a number, or a function of time.

    Pass it to :func:`wfmor.train` in place of the case to build several models from the same runs
    and decompositions, which are computed when first needed and then kept.

    Examples
    --------
    >>> import wfmor
    >>> case = wfmor.ignition(cells=900, length=300, duration=400)
    >>> data = wfmor.TrainingData(case, beta=[550, 560])
    >>> small = wfmor.train(data, tolerance=1e-2)
    >>> large = wfmor.train(data, tolerance=1e-3)
    >>> large.error < small.error
    True
    """

    def __init__(self, case: Case, *, progress: bool | None = None, **parameters: Values) -> None:
        _require_strip(case)
        self.case = case
        self.progress = progress
        #: Each given parameter's distinct numbers, in increasing order.
        self.values: dict[str, FloatArray] = {}
        trained: dict[str, list[object]] = {}
        unseen: dict[str, list[object]] = {}
        for name, given in parameters.items():
            checks.choice("parameter", name, case.system.parameters)
            numbers, signals = self._numbers_and_signals(name, given)
            self.values[name] = numbers
            trained[name] = [*numbers.tolist(), *signals]
            unseen[name] = [*_midpoints(numbers).tolist(), *map(_slowed, signals)]
        #: All parameters of each training run, and of each point midway between them.
        self.samples = self._combinations(trained)
        self.midpoints = self._combinations(unseen)
        self._globals = Globals(case, self.samples)
        self._kept: dict[Hashable, object] = {}

    def _numbers_and_signals(self, name: str, given: Values) -> tuple[FloatArray, list[Signal]]:
        checked = numbers_or_inputs(name, given)
        numbers = []
        signals = []
        for value in checked if isinstance(checked, list) else [checked]:
            if not isinstance(value, float):
                value = resolve_inputs(self.case, {name: value}, None).reported[name]
            if isinstance(value, Changing):
                signals.append(value.signal)
            else:
                numbers.append(value)
        return np.unique(numbers), signals

    def resolved(self, member: Mapping[str, object]) -> Parameters:
        """Check a ``member``, and fill in the defaults. Its signals stay the same objects."""
        at_start = resolve_inputs(self.case, member, None).parameters
        return cast(Parameters, at_start | signals_in(member))

    def _combinations(self, values: Mapping[str, list[object]]) -> tuple[Parameters, ...]:
        members = combinations(values, "training runs (combinations of values)", MAX_RUNS)
        return tuple(self.resolved(member) for member in members)

    def keep(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Return ``compute()``, which runs only the first time for each ``key``."""
        if key not in self._kept:
            self._kept[key] = compute()
        return cast(T, self._kept[key])

    def progress_bar(self, iterable: Iterable[T], description: str, unit: str) -> Iterable[T]:
        """Iterate with a progress bar, if one is wanted."""
        return progress_over(iterable, description, unit, self.progress)

    def each_sample(self, what: str) -> Iterable[Parameters]:
        """Iterate over the ``samples``, with a progress bar if one is wanted."""
        return self.progress_bar(self.samples, what, "run")

    def _solve(
        self,
        times: FloatArray,
        what: str,
        tolerance: float = ACCURACY,
        samples: Sequence[Parameters] | None = None,
    ) -> list[Trajectory]:
        chosen = self.samples if samples is None else samples
        size = len(chosen) * len(times) * self.case.initial.size
        checks.check_size("the snapshots", size, "train on fewer values, cells or output times")
        members = self.progress_bar(chosen, what, "run")
        return [self.case.simulate(member, times, tolerance) for member in members]

    def solve(self, *arguments: Any, **options: Any) -> list[Trajectory]:
        """Solve the full model for each sample: ``solve(times, what, tolerance=1e-6)``.

        ``solve(samples, times, what)`` takes other sets of parameters, and has the default
        tolerance of ``case.solve``. ``what`` labels the progress bar.
        """
        first = arguments[0] if arguments else None
        if isinstance(first, Sequence) and all(isinstance(each, Mapping) for each in first):
            options["samples"] = first
            arguments = arguments[1:]
        if "samples" in options:
            options.setdefault("tolerance", solver.TOLERANCE)
        return self._solve(*arguments, **options)

    @cached_property
    def snapshot_times(self) -> FloatArray:
        """The case's outputs if they are many and even, as in the paper; else even times."""
        t = self.case.times
        if len(t) > ENOUGH_OUTPUTS and np.allclose(t, np.linspace(0, t[-1], len(t))):
            return t
        return np.linspace(0, t[-1], SNAPSHOTS)

    @cached_property
    def runs(self) -> list[Trajectory]:
        """Each training run at the snapshot times."""
        return self.solve(self.snapshot_times, "training runs", solver.TOLERANCE)

    @cached_property
    def validation_times(self) -> FloatArray:
        return self.case.duration * VALIDATION_TIMES

    @cached_property
    def validation_runs(self) -> list[Trajectory]:
        """Each training run at the validation times."""
        return self.solve(self.validation_times, "validation runs")

    @cached_property
    def sizes(self) -> FloatArray:
        """Each field's largest range late in the runs; for a constant one, its magnitude or 1."""
        second_halves = [run.states[:, HALFWAY + 1 :] for run in self.validation_runs]
        ranges = np.max([np.ptp(states, axis=(1, 2)) for states in second_halves], axis=0)
        magnitudes = np.abs(self.case.initial).max(axis=1)
        if_constant = np.where(magnitudes > 0, magnitudes, 1.0)
        return np.where(ranges > CONSTANT * magnitudes, ranges, if_constant)

    @cached_property
    def front_width(self) -> float:
        """The width of the steepest front halfway through the runs."""
        return min(self.case.width(run.states[0, HALFWAY]) for run in self.validation_runs)

    @property
    def scales(self) -> FloatArray:
        """The norm of each field over one front width, whatever the strip's length."""
        return self.sizes * np.sqrt(self.front_width / self.case.dx)

    def _findings(self, run: Trajectory) -> list[diagnosis.Finding]:
        """What ``case.solve`` would warn of in a ``run`` at the validation times."""
        return self.keep(("findings", run), lambda: diagnosis.examine(run))

    def examine(self, need_free_fronts: bool) -> None:
        """Warn of doubtful runs. Refuse lost fronts, if the modes are to travel with them."""
        for run in self.validation_runs:
            lost = [text for kind, text in self._findings(run) if kind == "lost"]
            if lost and need_free_fronts:
                where = self.case.system.describe(run.parameters)
                raise ValueError(
                    f"cannot train at {where}: {', and '.join(lost)}. Shifted modes need fronts "
                    "that travel freely to the end; leave these values out"
                )
        for warning in self._warnings(self.validation_runs).values():
            checks.warn(warning)

    def _warnings(self, runs: Iterable[Trajectory]) -> dict[str, str]:
        """Describe each kind of finding. The first of the ``runs`` that has it stands for all."""
        found: dict[str, str] = {}
        for run in runs:
            findings = self._findings(run)
            where = self.case.system.describe(run.parameters)
            for kind in dict.fromkeys(finding.kind for finding in findings):
                texts = [finding.text for finding in findings if finding.kind == kind]
                found.setdefault(kind, f"in training at {where}, {', and '.join(texts)}")
        return found
