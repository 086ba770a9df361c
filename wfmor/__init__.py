"""Shifted POD and shifted DEIM for travelling fronts, after Black, Schulze and Unger (2021).

The method itself is in ten files, which the manual's page "Reading the code" lists in order.
"""

from typing import TYPE_CHECKING

from wfmor.checks import ModelWarning, SolveError
from wfmor.fires import fire, ignition, separated_waves
from wfmor.lazy import on_first_use
from wfmor.loading import load
from wfmor.models.accuracy import relative_error
from wfmor.models.case import Case
from wfmor.models.measured_wind import read_wind
from wfmor.models.system import System
from wfmor.models.terms import Term
from wfmor.models.tracking import track_fronts
from wfmor.models.trajectory import Trajectory
from wfmor.offline.data import TrainingData
from wfmor.offline.decomposition import shifted_pod
from wfmor.offline.presets import preset
from wfmor.offline.train import train
from wfmor.online.model import ReducedModel
from wfmor.online.recipe import Recipe

if TYPE_CHECKING:
    from wfmor.front.training import train_front
    from wfmor.plane.siting import landscape
    from wfmor.studies.calibration import calibrate
else:
    __getattr__ = on_first_use(
        __name__,
        {
            "landscape": "wfmor.plane.siting",
            "train_front": "wfmor.front.training",
            "calibrate": "wfmor.studies.calibration",
        },
    )

__version__ = "0.1.0"
__all__ = [
    "Case",
    "ModelWarning",
    "Recipe",
    "ReducedModel",
    "SolveError",
    "System",
    "Term",
    "TrainingData",
    "Trajectory",
    "calibrate",
    "fire",
    "ignition",
    "landscape",
    "load",
    "preset",
    "read_wind",
    "relative_error",
    "separated_waves",
    "shifted_pod",
    "track_fronts",
    "train",
    "train_front",
]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
