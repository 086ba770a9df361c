"""Fitting the law of a front's ends to small fires, which have free tips or go round a corner."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from wfmor import threads
from wfmor.checks import FloatArray
from wfmor.fires import ignition
from wfmor.front.coarse import FOR_ARRIVAL, coarse_plane, widening
from wfmor.front.family import SPEED_PER_WIND, Family, extinction_wind
from wfmor.front.ignition import Start, ignite
from wfmor.front.motion_kernels import Ground, Law, Tips
from wfmor.front.spread import spread_on_plane
from wfmor.front.validity import LIGHT, STRONG, HandOver
from wfmor.models.accuracy import area_error
from wfmor.models.protocol import Inputs, resolve_inputs
from wfmor.models.terms import Parameters
from wfmor.models.wildfire import PEAK, WILDFIRE
from wfmor.plane.case import PlaneCase
from wfmor.plane.scales import burning_time, front_width, speed_scale

# Lengths here are in front widths, times in burning times, and speeds in their ratio.

#: The training fires burn on these cells, which are half a width wide.
CELLS = (480, 400)
CELL = 0.5
#: The horseshoes: how far each one's wind is from the weakest strong wind to the strongest, its
#: fuel, and the width of its spark.
HORSESHOES = (
    (0.0, 1, 5),
    (0.0, 0.82, 8),
    (0.1, 0.92, 4),
    (0.2, 1, 8),
    (0.3, 0.86, 5),
    (0.45, 1, 4),
    (0.6, 0.8, 7),
    (0.7, 1, 6),
    (0.85, 0.93, 9),
    (1.0, 0.97, 5),
)
#: Their sparks lie here, and their wind blows at this angle in radians, along no axis of the grid.
HORSESHOE_SPARK = (40, 85)
HORSESHOE_ANGLE = 0.2
#: They last until their heads have run about so far, or for this long.
HORSESHOE_RUN = 155
LONGEST = 85
#: The fires at a corner: each one's wind as a fraction of the strongest light wind, its fuel,
#: and how far north its break reaches.
CORNERS = (
    ((0, 0), 1, 100),
    ((0, 0), 0.85, 110),
    ((0.7, -0.7), 1, 95),
    ((-0.4, 0.8), 0.95, 105),
    ((0.9, 0.3), 0.9, 90),
)
#: The break lies between these x. The spark has this place and width, and burns for so long.
BREAK_SIDES = (125, 149)
CORNER_SPARK = (100, 97)
CORNER_WIDTH = 5
CORNER_DURATION = 80

#: A cell counts as early or late by at most this long, so that no few cells decide the fit.
LONGEST_MISS = 4
#: The misses are averaged over squares of so many cells. Those means change smoothly with the law,
#: while single cells flip.
BLOCK = 20
#: The fit starts here, and takes differences over these steps. They are wide for the same reason.
FIRST_GUESS = np.array([0.2, 0, 0.2, 0.7, 1.3, 0.5])
NUDGES = np.array([0.03, 0.03, 0.06, 0.1, 0.06, 0.05])
#: Its settings: a mean miss beyond ``f_scale`` counts in proportion, and not by its square.
FIT = {"loss": "soft_l1", "f_scale": 0.2, "x_scale": 0.3, "max_nfev": 20}


class TrainingFire(NamedTuple):
    """A small fire, its start, and the arrival of the full model on its own cells."""

    case: PlaneCase
    inputs: Inputs
    law: Law
    start: Start
    arrival: FloatArray


def _case(
    p: Parameters, fuel: FloatArray | float, spark: tuple[int, int], width: float, duration: float
) -> PlaneCase:
    unit = front_width(p)
    return ignition(
        cells=CELLS,
        length=unit * CELL * np.array(CELLS),
        fuel=fuel,
        center=unit * np.array(spark),
        width=unit * width,
        peak=PEAK * p["beta"] / WILDFIRE.parameters["beta"],
        duration=duration * burning_time(p),
    )


def _fires(p: Parameters, law: Law, fastest: float) -> Iterator[tuple[PlaneCase, FloatArray]]:
    """Yield each case with its wind."""
    weakest = STRONG * max(extinction_wind(law, 1.0), 0)
    for strength, fuel, width in HORSESHOES:
        speed = weakest + strength * max(fastest - weakest, 0)
        duration = min(HORSESHOE_RUN / (1 + SPEED_PER_WIND * speed / speed_scale(p)), LONGEST)
        wind = speed * np.array([np.cos(HORSESHOE_ANGLE), np.sin(HORSESHOE_ANGLE)])
        yield _case(p, fuel, HORSESHOE_SPARK, width, duration), wind
    x, y = (CELL * np.arange(count) for count in CELLS)
    for breeze, fuel, north in CORNERS:
        is_break = (x[:, None] > BREAK_SIDES[0]) & (x[:, None] < BREAK_SIDES[1]) & (y < north)
        case = _case(p, np.where(is_break, 0.0, fuel), CORNER_SPARK, CORNER_WIDTH, CORNER_DURATION)
        yield case, LIGHT * max(extinction_wind(law, fuel), 0) * np.array(breeze)


def training_fires(family: Family, p: Parameters, fastest: float) -> Iterator[TrainingFire]:
    """Solve the small fires, at the family's values of β in turn."""
    no_tips = Tips(*np.zeros(len(Tips._fields)))
    cores = threads.available_cores()
    for k, (case, wind) in enumerate(_fires(p, family.law(p, no_tips), fastest)):
        beta = family.betas[k % len(family.betas)]
        inputs = resolve_inputs(case, {**p, "beta": beta, "wind": wind}, [case.duration])
        law = family.law(inputs.parameters, no_tips)
        coarse = coarse_plane(case, inputs, FOR_ARRIVAL * widening(law, inputs.wind), cores)
        start = ignite(coarse, inputs.parameters, inputs.wind, case.duration)
        if start is not None and start.fronts:
            arrival = case.integrate(inputs, workers=cores, fields=False).arrival
            yield TrainingFire(case, inputs, law, start, arrival)


def _front_arrival(fire: TrainingFire, tips: Tips) -> FloatArray:
    ground = Ground(fire.case.fuel, fire.start.arrival.copy(), fire.case.dx)
    law = fire.law._replace(tips=tips)
    with suppress(HandOver):  # a law that is still far off may go astray, and then misses by much
        spread_on_plane(law, ground, fire.start, fire.inputs.wind, fire.case.duration)
    return ground.arrival


def _misses(fire: TrainingFire, tips: Tips) -> FloatArray:
    """How late the front comes on average in each block. What never burns counts as at the end."""
    end = fire.case.duration
    late = np.fmin(_front_arrival(fire, tips), end) - np.fmin(fire.arrival, end)
    late = np.clip(late / burning_time(fire.inputs.parameters), -LONGEST_MISS, LONGEST_MISS)
    return late.reshape(CELLS[0] // BLOCK, BLOCK, -1, BLOCK).mean(axis=(1, 3)).ravel()


def train_tips(family: Family, p: Parameters, fastest: float) -> tuple[Tips, float]:
    """Fit the law of the ends. Return it, and the worst area error of the small fires."""
    fires = list(training_fires(family, p, fastest))
    speed = speed_scale(p)
    units = np.array(Tips(speed, 1, speed, 1, 1, speed))

    def tips_of(numbers: FloatArray) -> Tips:
        return Tips(*(units * numbers).tolist())

    def misses(numbers: FloatArray) -> FloatArray:
        of_fire = partial(_misses, tips=tips_of(numbers))
        return np.concatenate(list(threads.in_order(of_fire, fires, threads.available_cores())))

    def jacobian(numbers: FloatArray) -> FloatArray:
        differences = [
            misses(numbers + nudge) - misses(numbers - nudge) for nudge in np.diag(NUDGES)
        ]
        return np.transpose(differences) / (2 * NUDGES)

    if not fires:
        return tips_of(FIRST_GUESS), 1.0
    tips = tips_of(least_squares(misses, FIRST_GUESS, jacobian, **FIT).x)
    return tips, max(area_error(_front_arrival(fire, tips), fire.arrival) for fire in fires)
