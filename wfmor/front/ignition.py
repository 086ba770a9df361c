"""The start of a fire: the full model runs until the sparks have become fronts."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from wfmor.checks import FloatArray
from wfmor.front.coarse import Coarse
from wfmor.front.tracing import fronts_on_plane, fronts_on_strip
from wfmor.models.terms import Parameters
from wfmor.models.wind import Wind
from wfmor.plane.scales import burning_time
from wfmor.plane.solver import Patch

#: The full model runs for at least so many burning times, which is enough for the paper's spark.
SETTLING = 14.0
#: While it is not enough, the model runs on to this many times as long.
LONGER = 1.25
#: It gives up at this fraction of the duration, since too little would be left to gain.
LATEST = 0.75
#: The initial heat has faded when it is below this fraction of β on all unburnt fuel. On a strip it
#: spreads less, and so pushes a front for longer.
FADED_ON_PLANE = 0.05
FADED_ON_STRIP = 0.005
#: So does warm or cold ground far ahead, which must therefore be below this fraction.
FADED_AHEAD = 0.015
#: That heat is followed for so many standard deviations of its spreading.
TAILS = 3.0
#: The full model's arrivals are kept for this many burning times more, to leave no gap to a front.
OVERLAP = 0.5


class Start(NamedTuple):
    """The fire when the trained front takes it on. ``tracing.py`` says what ``fronts`` hold."""

    time: float
    arrival: FloatArray
    fronts: list[FloatArray]


def _leftover(coarse: Coarse, state: Patch, p: Parameters, wind: Wind, time: float) -> FloatArray:
    """What the initial heat would be in the cells of a ``state``, if nothing had burnt.

    It would only have spread, drifted and cooled.
    """
    start = coarse.start
    deviations = np.zeros(2)  # in cells; along y, a strip has none
    drifts = np.zeros(2)
    for axis, drift in enumerate(wind.drift(time)):
        deviations[axis] = np.sqrt(2 * p["diffusivity"] * time) / coarse.sides[axis]
        drifts[axis] = drift / coarse.sides[axis]
    margins = np.ceil(TAILS * deviations).astype(int)
    padded = np.pad(start.heat, np.column_stack([margins, margins]))
    spread = gaussian_filter(padded, deviations, truncate=TAILS)

    # The cell (i, j) of the state has the heat that has spread to (i, j) - corner.
    corner = np.array([start.i, start.j]) - margins + np.rint(drifts).astype(int)
    i = np.arange(state.cells[0].start, state.cells[0].stop) - corner[0]
    j = np.arange(state.cells[1].start, state.cells[1].stop) - corner[1]
    heat = spread.take(i, axis=0, mode="clip").take(j, axis=1, mode="clip")
    return heat * np.exp(-p["heating"] * p["heat_loss"] * time)


def _has_faded(coarse: Coarse, state: Patch, leftover: FloatArray, beta: float) -> bool:
    """Whether too little of the initial heat is left on unburnt fuel to push or hold a front."""
    size = np.abs(leftover) / beta
    is_unburnt = (state.burnt < 0.5) & (coarse.fuel_under(state) > 0)
    is_ahead = np.abs(state.heat - leftover) < np.abs(leftover)  # the fire has added less heat
    faded = FADED_ON_PLANE if coarse.case.dimensions == 2 else FADED_ON_STRIP
    is_too_large = (size > faded) | (is_ahead & (size > FADED_AHEAD))
    return not (is_unburnt & is_too_large).any()


def ignite(coarse: Coarse, p: Parameters, wind: Wind, end: float) -> Start | None:
    """Run the full model until the sparks' own heat has left the fuel; ``None`` if that is late."""
    trace = fronts_on_plane if coarse.case.dimensions == 2 else fronts_on_strip
    time = SETTLING * burning_time(p)
    while time < LATEST * end:
        state = coarse.state(time)
        if not state.heat.size:
            return Start(time, coarse.arrival(time), fronts=[])
        if _has_faded(coarse, state, _leftover(coarse, state, p, wind, time), p["beta"]):
            fronts = trace(coarse, state, p)
            return Start(time, coarse.arrival(time + OVERLAP * burning_time(p)), fronts)
        time *= LONGER
    return None
