"""Training the ends of a front on small fires, which have free tips and go round corners."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from wfmor.checks import FloatArray
from wfmor.fires import ignition
from wfmor.front.family import Family, scales
from wfmor.front.ignition import Start, ignite, ignite_strip
from wfmor.front.spread import SPACING, spread, spread_strip
from wfmor.models.terms import Parameters
from wfmor.models.wind import Wind
from wfmor.threads import available_cores, in_order


class Lesson(NamedTuple):
    """A small fire, its start, and the full model's arrival times."""

    case: Any
    parameters: Parameters
    wind: Wind
    start: Start
    arrival: FloatArray


def _fires(
    width: float, time: float, fastest: float
) -> Iterator[tuple[dict[str, Any], FloatArray]]:
    """Horseshoes on two fuels, and fires that meet the corner of a break; each with its wind."""
    x, y = (np.arange(n) * width / 2 for n in (400, 320))
    common = {"length": (200 * width, 160 * width), "cells": (400, 320), "width": 5 * width}
    calm = width / time
    for share, fuel in (
        (0.2, 0.85),
        (0.28, 1),
        (0.33, 0.93),
        (0.38, 1),
        (0.45, 1),
        (0.5, 0.87),
        (0.6, 1),
        (0.7, 0.8),
        (0.8, 1),
        (0.95, 0.95),
    ):
        speed = max(share * fastest, 0.3 * calm)
        duration = min(130 * width / (calm + 1.1 * speed), 85 * time)
        wind = speed * np.array([np.cos(0.2), np.sin(0.2)])
        yield (
            common | {"center": (30 * width, 65 * width), "fuel": fuel, "duration": duration},
            wind,
        )
    for breeze, fuel, corner in (
        ((0, 0), 1, 80),
        ((0, 0), 0.9, 90),
        ((0.1, -0.1), 1, 75),
        ((-0.05, 0.1), 0.95, 85),
        ((0.15, 0.05), 0.9, 70),
    ):
        wall = (np.abs(x[:, None] - 112 * width) < 12 * width) & (y < corner * width)
        own = {"center": (72 * width, 75 * width), "fuel": fuel * ~wall, "duration": 70 * time}
        yield common | own, np.minimum(calm, fastest * 6) * np.array(breeze)


def lessons(p: Parameters, betas: FloatArray, fastest: float) -> Iterator[Lesson]:
    """Solve the small fires, at the ``betas`` in turn."""
    (width, time), cores = scales(p), available_cores()
    for k, (options, velocity) in enumerate(_fires(width, time, fastest)):
        case, wind = ignition(peak=2.15 * p["beta"], **options), Wind(np.zeros(1), velocity[None])
        own = p | {"beta": float(betas[k % len(betas)])}
        if start := ignite(case, own, wind, np.zeros(0), case.duration, SPACING * width, cores):
            full = case.simulate(own, wind, np.zeros(0), case.duration, workers=cores)
            yield Lesson(case, own, wind, start, full.arrival)


def _shares(family: Family, p: Parameters) -> list[float]:
    """``kindling`` and ``mixing``: they put a calm ring and a front over steps in place."""
    (width, time), calm = scales(p), Wind(np.zeros(1), np.zeros((1, 2)))
    spark: dict[str, Any] = {"width": 7 * width, "peak": 2.15 * p["beta"]}
    ring = ignition(cells=(320, 320), length=(160 * width,) * 2, times=[40 * time], **spark)
    steps = np.where(np.arange(1200) // 50 % 2, 0.85, 1)
    strip = ignition(cells=1200, length=600 * width, fuel=steps, times=[250 * time], **spark)
    starts = (
        ignite(ring, p, calm, np.zeros(0), ring.duration, SPACING * width, 1),
        ignite_strip(strip, p, calm, np.zeros(0), strip.duration),
    )
    exact = (
        ring.simulate(p, calm, np.zeros(0), ring.duration).arrival,
        strip.simulate(p).arrival[:, None],
    )
    shares = [1.0, 0.0]
    for k, (case, start, move) in enumerate(
        zip((ring, strip), starts, (spread, spread_strip), strict=True)
    ):
        if start is None or not np.any(late := exact[k] > 0.8 * case.duration):
            continue
        offsets = []
        for change in (0, 0.5):  # the offset is linear in each
            trial, law = (
                start._replace(arrival=start.arrival.copy()),
                family.law(p, np.r_[np.zeros(6), shares + change * np.eye(2)[k]]),
            )
            move(
                law, case.initial[1].reshape(late.shape), case.dx, trial, calm, 1.1 * case.duration
            )
            offsets.append(np.nanmean((trial.arrival - exact[k])[late]))
        shares[k] += float(
            np.clip(np.nan_to_num(0.5 * offsets[0] / (offsets[0] - offsets[1])), -1, 1)
        )
    return shares


def train_tips(family: Family, p: Parameters, fastest: float) -> tuple[FloatArray, float]:
    """Fit the ends' law (see ``Law``); return it, and the worst area error of the small fires."""
    (width, time), taught = scales(p), list(lessons(p, family.betas, fastest))
    shares = _shares(family, p | {"beta": float(family.betas.mean())})
    laws, unit = [family.law(lesson.parameters, np.zeros(8)) for lesson in taught], width / time
    units = np.array([unit, 1, unit, 1, 1, unit])

    def gaps(k: int, tip: FloatArray) -> tuple[FloatArray, float]:
        (case, _, wind, start, exact), end = taught[k], taught[k].case.duration
        law, start = (
            laws[k]._replace(
                **dict(zip(laws[k]._fields[-8:], np.r_[tip * units, shares], strict=True))
            ),
            start._replace(arrival=start.arrival.copy()),
        )
        spread(law, case.initial[1], case.dx, start, wind, end)
        lead = (
            np.clip(np.fmin(start.arrival, end) - np.fmin(exact, end), -4 * time, 4 * time) / time
        )
        wrong = np.sum((start.arrival <= end) != (exact <= end)) / max(np.sum(exact <= end), 1)
        # Means over blocks change smoothly with the law, while single cells flip.
        return lead.reshape(20, 20, 16, 20).mean(axis=(1, 3)).ravel(), float(wrong)

    def misses(tip: FloatArray) -> FloatArray:
        found = in_order(lambda k: gaps(k, tip), range(len(taught)), available_cores())
        return np.concatenate([gap for gap, _ in found])

    def slopes(tip: FloatArray) -> FloatArray:
        nudges = np.diag([0.03, 0.03, 0.06, 0.1, 0.06, 0.05])
        return np.transpose([(misses(tip + d) - misses(tip - d)) / (2 * d.sum()) for d in nudges])

    first = np.array([0.2, 0, 0.2, 0.7, 1.3, 0.5])
    tip = least_squares(
        misses, first, slopes, loss="soft_l1", f_scale=0.2, x_scale=0.3, max_nfev=20
    ).x
    return np.r_[tip * units, shares], max(
        (gaps(k, tip)[1] for k in range(len(taught))), default=0.0
    )
