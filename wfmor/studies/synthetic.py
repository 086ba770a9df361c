"""Made-up data with a known truth, for the book, the benchmark and the tests."""

from typing import NamedTuple

import numpy as np

from wfmor.checks import FloatArray
from wfmor.models.trajectory import Trajectory

#: The waves have so many cells and snapshots. Both x and t run from 0 up to 1.
CELLS = 400
SNAPSHOTS = 200
#: The wave of rank 4 is four pulses whose heights vary independently: the start and width of each.
WAVE_PARTS = ((0.3, 0.02), (0.36, 0.024), (0.42, 0.028), (0.48, 0.032))


class Waves(NamedTuple):
    """Snapshots on a periodic domain, and the decomposition that they were made from."""

    x: FloatArray  # (n_x,)
    snapshots: FloatArray  # (n_x, n_t)
    paths: FloatArray  # (n_frames, n_t)
    ranks: list[int]  # of each frame


def pulse(x: FloatArray, centres: FloatArray, width: float) -> FloatArray:
    """A Gaussian at each of the ``centres``, on a periodic domain of length one: (n_x, n_t)."""
    distance = (x[:, None] - centres + 0.5) % 1 - 0.5  # the shorter way round
    return np.exp(-0.5 * (distance / width) ** 2)


def crossing_pulses(left: float = -0.5, right: float = 0.5) -> Waves:
    """Two pulses of changing height that cross, with the velocities ``left`` and ``right``.

    Speeds of 0.5 make shifts of whole cells.
    """
    x = np.arange(CELLS) / CELLS
    t = np.arange(SNAPSHOTS) / SNAPSHOTS
    paths = np.array([right * t, left * t])

    centres = 0.25 + paths[0]
    height = 1 + 0.4 * np.sin(7 * t)
    rightward = height * pulse(x, centres, width=0.03)

    centres = 0.75 + paths[1]
    height = 1 - 0.5 * t
    leftward = height * pulse(x, centres, width=0.05)
    return Waves(x, rightward + leftward, paths, ranks=[1, 1])


def curved_wave() -> Waves:
    """A wave of rank 4 on a curved path, which a pulse on a straight one crosses."""
    x = np.arange(CELLS) / CELLS
    t = np.arange(SNAPSHOTS) / SNAPSHOTS
    curved = 0.25 * np.sin(2 * np.pi * t)
    straight = -0.63 * t

    centres = 0.85 + straight
    snapshots = pulse(x, centres, width=0.03)

    for j, (start, width) in enumerate(WAVE_PARTS):
        height = np.cos((j + 1) * np.pi * t + j)
        snapshots += height * pulse(x, start + curved, width)
    return Waves(x, snapshots, np.array([curved, straight]), ranks=[4, 1])


def observed_fronts(run: Trajectory, noise: float, seed: int) -> dict[str, FloatArray]:
    """The two fronts of a ``run`` with Gaussian ``noise``, as columns for ``calibrate``."""
    draws = np.random.default_rng(seed).standard_normal((2, len(run.t)))
    left, right = run.fronts + noise * draws
    return {"time": run.t, "left": left, "right": right}


def spoilt(snapshots: FloatArray, share: float, seed: int = 0) -> FloatArray:
    """A copy with outliers, which are uniform up to twice the peak of the ``snapshots``.

    ``share`` is the expected fraction of the values that they replace.
    """
    random = np.random.default_rng(seed)
    peak = np.abs(snapshots).max()
    outliers = random.uniform(-2 * peak, 2 * peak, snapshots.shape)
    is_replaced = random.random(snapshots.shape) < share
    return np.where(is_replaced, outliers, snapshots)
