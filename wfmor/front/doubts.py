"""Where a reduced front cannot know what the fire does, because heat may light fuel beyond it."""

import numpy as np
from scipy.ndimage import maximum_filter

from wfmor.checks import FloatArray
from wfmor.fires import fire
from wfmor.front.family import FINE_FUELS, scales
from wfmor.front.motion_kernels import Law
from wfmor.models.terms import Parameters
from wfmor.models.wind import Wind

#: A break is doubtful up to this many times the width that a straight front jumps.
SAFETY = 1.3
#: For so many burning times, the ash can light fuel if the wind turns towards it.
EMBERS = 18.0
#: Beside a fire, fuel under this share burns without a front, and may add this share of the area.
THIN, SMOULDERING = 0.6, 0.025


def train_gaps(p: Parameters, fastest: float) -> FloatArray:
    """Rows of a wind, and the widest break that a front on whole fuel jumps in it, by bisection."""
    (width, time), rows = scales(p), []
    for wind in np.r_[
        -0.15 * width / time, np.linspace(0, 1, 5) ** 2 * max(fastest, 1e-3)
    ].tolist():
        low, high = (
            0.0,
            25 * width + 3 * max(wind, 0) / max(p["heating"] * p["heat_loss"], 0.02 / time),
        )
        x = np.arange(0, 2 * high + 220 * width, width / 2)
        heat, edge = (
            2.15 * p["beta"] * np.exp(-0.5 * ((x - 40 * width) / (6 * width)) ** 2),
            110 * width,
        )
        for _ in range(6):
            gap = (low + high) / 2
            case = fire(
                heat,
                1.0 * ((x > 20 * width) & ((x < edge) | (x > edge + gap))),
                length=len(x) * width / 2,
                times=[170 * time],
                fronts=(),
            )
            arrival = case.simulate(p | {"wind": wind}, tolerance=1e-3).arrival
            low, high = (
                (gap, high)
                if np.isfinite(arrival[(x > edge + gap + 10 * width)]).any()
                else (low, gap)
            )
        rows.append((wind, high))
    return np.array(rows)


def _rays(
    notes: FloatArray, wind: Wind, lasting: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """From each note, a ray along its normal and one down the wind: rows, directions and winds."""
    winds = wind.at(notes[:, 1:2] + lasting * np.linspace(0, 1, 6))  # (notes, times, 2)
    facing = np.einsum("ntk,nk->nt", winds, notes[:, 4:6])
    strongest = winds[np.arange(len(notes)), facing.argmax(axis=1)]
    speed = np.hypot(*strongest.T)
    blown = (facing.max(axis=1) > 0.3 * speed) & (speed > 0)
    directions = np.vstack([notes[:, 4:6], strongest[blown] / speed[blown, None]])
    return np.vstack([notes, notes[blown]]), directions, np.r_[facing.max(axis=1), speed[blown]]


def _smouldering(fuel: FloatArray, arrival: FloatArray, dx: float, width: float) -> float:
    """The area of unburnt, thin fuel within ten widths of the scar, over the scar's."""
    every = max(round(2 * width / dx), 1)
    scar, share = np.isfinite(arrival[::every, ::every]), fuel[::every, ::every]
    near = maximum_filter(scar, 2 * round(10 * width / (every * dx)) + 1, mode="wrap")
    return float(np.sum(near & ~scar & (share > 0) & (share < THIN)) / max(scar.sum(), 1))


def first_doubt(
    law: Law,
    gaps: FloatArray,
    notes: FloatArray,
    fuel: FloatArray,
    arrival: FloatArray,
    dx: float,
    wind: Wind,
    end: float,
) -> str | None:
    """Describe the first front to end near fuel that could burn, and that no other front burns."""
    time = law.width**2 / law.diffusivity
    notes, directions, winds = _rays(notes[notes[:, 1] < end - 4 * time], wind, EMBERS * time)
    if not len(notes):
        return None
    reach, least = SAFETY * np.interp(winds, *gaps.T), law.motion[..., 0].min(axis=1)
    ahead = np.linspace(0, 1, 48)[1:] * 2 * reach[:, None]
    places = notes[:, None, 2:4] + ahead[..., None] * directions[:, None]
    cells = tuple(np.rint(places[..., k] / dx).astype(int) % fuel.shape[k] for k in (0, 1))
    beyond = places + 3 * law.width * directions[:, None]  # a sliver beside the break is no matter
    further = tuple(np.rint(beyond[..., k] / dx).astype(int) % fuel.shape[k] for k in (0, 1))
    share = np.minimum(fuel[cells], fuel[further])
    when = np.fmin(arrival[cells], arrival[further]) - notes[:, 1:2]
    # Thin fuel carries heat further than none, and in a strong wind it may even burn.
    crossed = (
        np.cumsum(np.clip(1 - fuel[cells] / 0.8, 0.5, 1), axis=1) * ahead[:, :1] < reach[:, None]
    )
    needed = np.interp(
        share, [0.1, *FINE_FUELS], [least[0] + 0.15 * law.width / time, *least], left=np.inf
    )
    spared = ~(when < (EMBERS + 2 * ahead / law.width) * time)
    burnable = winds[:, None] > needed + 0.2 * law.width / time
    risky = (crossed & spared & burnable & (ahead > 2 * law.width)).sum(axis=1) > 1
    cause = "its heat may light the fuel beyond"
    if risky.sum() < (3 if fuel.shape[1] > 1 else 1):
        risky = (crossed & (share > 0) & (share < THIN) & np.isnan(when)).any(axis=1)
        if not risky.any() or _smouldering(fuel, arrival, dx, law.width) < SMOULDERING:
            return None
        cause = "the thin fuel there may smoulder"
    _, t, x, y, *_ = notes[risky][notes[risky, 1].argmin()]
    where = f"({x:.4g}, {y:.4g})" if fuel.shape[1] > 1 else f"x = {x:.4g}"
    return f"a front ends at {where} by t = {t:.4g}, and {cause}"
