"""Training one front: its steady waves, and then the law of its ends."""

import math

import numpy as np
from numpy.typing import ArrayLike

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.front.family import train_family
from wfmor.front.model import FrontModel
from wfmor.front.tips import train_tips
from wfmor.models.wildfire import WILDFIRE
from wfmor.plane.scales import speed_scale
from wfmor.progress import progress_bar
from wfmor.threads import blas_threads

#: One front covers at most this factor in β, and winds up to this multiple of ``speed_scale``.
WIDEST_BETAS = 1.5
STRONGEST_WIND = 3
#: Its values of β are at most this fraction apart. A cubic spline needs at least four.
BETA_STEP = 0.04
FEWEST_BETAS = 4


def _lattice_of_betas(low: float, high: float) -> FloatArray:
    if low == high:
        return np.array([low])
    count = int(math.log(high / low) / BETA_STEP) + 2
    return np.linspace(low, high, max(count, FEWEST_BETAS), dtype=np.float64)


def train_front(
    *,
    beta: ArrayLike = (540.0, 580.0),
    wind: ArrayLike = 0.25,
    progress: bool = False,
    **coefficients: float,
) -> FrontModel:
    """Train one front, which then solves any fire: any sparks, fuel map, wind, size and duration.

    Parameters
    ----------
    beta : values in K, whose whole range it will cover.
    wind : the strongest wind in m/s, in any direction.
    progress : show a progress bar.
    coefficients : one value for any other, such as ``heat_loss=5e-5``.

    Examples
    --------
    >>> import wfmor
    >>> front = wfmor.train_front()
    >>> front.solve(wfmor.ignition(times=[700]), beta=551.0).temperature.shape
    (3000, 1)
    """
    betas = checks.array("beta", beta, 0, 1)
    fastest = float(np.abs(checks.array("wind", wind, 0, 1)).max())
    low = WILDFIRE.resolve({"beta": betas.min()})["beta"]
    high = float(betas.max())
    default_beta = min(max(WILDFIRE.parameters["beta"], low), high)
    p = WILDFIRE.resolve({**coefficients, "beta": default_beta})
    for name in ("diffusivity", "heating", "heat_loss", "fuel_rate"):
        checks.number(name, p[name], positive=True)
    strongest = STRONGEST_WIND * speed_scale(p)
    if high > WIDEST_BETAS * low or fastest > strongest:
        raise ValueError(
            f"one front covers a factor of {WIDEST_BETAS} in beta and winds up to {strongest:.2g} "
            f"m/s, not {low:g} to {high:g} and {fastest:g}; narrow them, or use the full model"
        )

    bar = progress_bar("front", 2, "part", checks.flag("progress", progress))
    with bar, blas_threads(1):  # its matrices are too small for more threads
        family = train_family(p, _lattice_of_betas(low, high), fastest)
        bar.update()
        tips, error = train_tips(family, p, fastest)
        bar.update()
    return FrontModel(p, fastest, family, np.array(tips), np.zeros((0, 2)), error)
