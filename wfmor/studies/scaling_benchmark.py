"""The benchmark's studies of how the costs change with more cells, and with more cores."""

import tracemalloc
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from wfmor.checks import FloatArray
from wfmor.fires import CASES, CELLS, LENGTH
from wfmor.models.case import Case
from wfmor.offline.train import train
from wfmor.online.model import ReducedModel
from wfmor.online.summary import unknowns
from wfmor.studies.baseline import Contender, timed, timed_in_turns
from wfmor.studies.methods_benchmark import load_kernels
from wfmor.studies.records import Row
from wfmor.studies.settings import PAPER_TRAINING

#: The cells and the length of each grid. The others are compared with the first.
GRIDS = {
    "paper's": (CELLS, LENGTH),
    "finer": (10 * CELLS, LENGTH),
    "longer": (10 * CELLS, 10 * LENGTH),
}
#: The numbers of threads that a batch is timed on.
WORKERS = (1, 2)


class GridCosts(NamedTuple):
    """A model on one grid, and the costs that do not need timing in turns."""

    model: ReducedModel
    training_seconds: float
    #: The peak of the memory that arrays took in the training.
    gigabytes: float
    full_seconds: float


def _grid_costs(case: Case, beta: float, training: Sequence[float]) -> GridCosts:
    tracemalloc.start()
    try:
        model, training_seconds = timed(partial(train, case, beta=training))
        _, peak_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    full_seconds = timed(partial(case.solve, beta=beta), repeats=3).seconds
    return GridCosts(model, training_seconds, peak_bytes / 1e9, full_seconds)


def scaling(
    case: str, beta: float = 551.0, training: Sequence[float] = PAPER_TRAINING
) -> list[Row]:
    """The costs with ten times the cells, by a finer grid and by a longer strip."""
    load_kernels(case, beta)
    all_costs = [
        _grid_costs(CASES[case](cells=cells, length=length), beta, training)
        for cells, length in GRIDS.values()
    ]
    solves = [Contender(partial(costs.model.solve, beta=beta), repeats=5) for costs in all_costs]
    reduced_seconds = timed_in_turns(solves, turns=21)

    rows = []
    for grid, costs, seconds in zip(GRIDS, all_costs, reduced_seconds, strict=True):
        row: Row = {
            "grid": grid,
            "unknowns": unknowns(costs.model),
            "error": costs.model.error,
            "full": costs.full_seconds,
            "training": costs.training_seconds,
            "memory": costs.gigabytes,
            "reduced": seconds,
            "full_ratio": costs.full_seconds / all_costs[0].full_seconds,
            "memory_ratio": costs.gigabytes / all_costs[0].gigabytes,
            "reduced_ratio": seconds / reduced_seconds[0],
        }
        rows.append(row)
    return rows


def batch(case: str, members: int = 200) -> list[Row]:
    """The time for the fronts of many β, on one core and on two, taken in turns."""
    model = train(CASES[case](), beta=PAPER_TRAINING)
    betas = np.linspace(PAPER_TRAINING[0], PAPER_TRAINING[-1], members)

    def fronts(workers: int) -> FloatArray:
        return model.solve_batch(beta=betas, fronts_only=True, workers=workers)

    is_identical = np.array_equal(fronts(WORKERS[0]), fronts(WORKERS[1]))
    contenders = [Contender(partial(fronts, workers)) for workers in WORKERS]
    all_seconds = timed_in_turns(contenders, turns=11)

    rows = []
    for workers, seconds in zip(WORKERS, all_seconds, strict=True):
        row: Row = {
            "workers": workers,
            "members": members,
            "seconds": seconds,
            "speedup": all_seconds[0] / seconds,
            "identical": "yes" if is_identical else "NO",
        }
        rows.append(row)
    return rows
