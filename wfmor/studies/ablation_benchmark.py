"""The benchmark's study of what each improvement on the paper's recipe gains."""

from dataclasses import replace

import numpy as np

from wfmor.checks import SolveError
from wfmor.fires import CASES
from wfmor.models.trajectory import Trajectory
from wfmor.offline.build import build
from wfmor.offline.data import TrainingData
from wfmor.offline.presets import preset
from wfmor.offline.train import train
from wfmor.online.model import ReducedModel
from wfmor.online.recipe import Recipe
from wfmor.online.summary import unknowns
from wfmor.studies.paper import REFERENCE_TOLERANCE, measure
from wfmor.studies.records import Row
from wfmor.studies.settings import PAPER_TRAINING

#: The errors are measured at one output in so many.
COMPARED_EVERY = 20
#: Twice the paper's shifted modes, and twice its POD modes before the ignition's switch.
DOUBLED_MODES = 6
DOUBLED_EARLY_MODES = 28


def _steps(paper: Recipe, default: Recipe) -> dict[str, Recipe]:
    """The recipes on the way from the paper's to the default, by the change that each adds."""
    subcell = replace(paper, tracking="subcell", straighten=0.0, degree=default.degree)
    doubled = replace(
        subcell,
        modes=DOUBLED_MODES,
        resting_modes=2 * paper.resting_modes,
        early_modes=DOUBLED_EARLY_MODES,
    )
    # The later steps are the default, with its improvements taken away one by one.
    adjoint = replace(default, integrator="explicit")
    mean_wave = replace(adjoint, path_test="residual")
    split = replace(mean_wave, mean_wave=False)
    return {
        "the paper's recipe": paper,
        "sub-cell fronts, degree-7 shifts": subcell,
        "twice the modes": doubled,
        "split frames, modes by truncation": split,
        "mean wave": mean_wave,
        "adjoint path equation": adjoint,
        "stiff integrator (the default)": default,
    }


def _step_row(change: str, model: ReducedModel, references: list[Trajectory]) -> Row:
    """A model's worst error and median time. One that fails at any β has neither."""
    try:
        results = [measure(model, full, repeats=3) for full in references]
    except SolveError:
        return {"change": change, "unknowns": f"{unknowns(model)} (unstable)"}
    return {
        "change": change,
        "unknowns": unknowns(model),
        "error": max(result.errors.temperature for result in results),
        "seconds": float(np.median([result.seconds for result in results])),
    }


def ablation(case: str, betas: tuple[float, ...] = (540, 547, 554, 566, 573, 580)) -> list[Row]:
    """Go from the paper's recipe to the default, one change at a time."""
    problem = CASES[case]()
    data = TrainingData(problem, beta=PAPER_TRAINING)
    default = train(data).recipe
    times = problem.times[::COMPARED_EVERY]
    references = [
        problem.solve(beta=beta, times=times, tolerance=REFERENCE_TOLERANCE) for beta in betas
    ]
    steps = _steps(preset("paper", problem), default)
    return [_step_row(change, build(data, recipe), references) for change, recipe in steps.items()]
