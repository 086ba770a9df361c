"""Signs that a run on a landscape cannot be trusted, or is not the one that was meant."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from wfmor.checks import BoolArray
from wfmor.models.protocol import Inputs
from wfmor.plane.band_kernels import Arrivals
from wfmor.plane.diagnosis import EDGES, bare_spark
from wfmor.plane.pixels import PixelArrivals
from wfmor.plane.scales import coarse_spacing, speed_limit

if TYPE_CHECKING:
    from wfmor.plane.landscape import Landscape

#: Cells may be this many times as wide as the solver's own choice before there is a warning. That
#: admits 2.5 m at the paper's coefficients, which errs by about 2 % in area.
TOO_COARSE = 1.5
#: A wind of more than this multiple of the calm front's speed limit was surely not scaled. That is
#: 1.2 m/s at the paper's coefficients, which makes a needle of any fire.
UNSCALED = 3


def _unscaled(inputs: Inputs) -> list[str]:
    strongest = UNSCALED * speed_limit(inputs.parameters)
    if inputs.wind.fastest <= strongest:
        return []
    return [
        f"a wind of {inputs.wind.fastest:.3g} m/s is past the {strongest:.2g} m/s that this "
        "front's cells carry. The model's wind is the drift of heat, far below a measured speed; "
        "scale it down, as wfmor.read_wind does"
    ]


def check_resolvable(inputs: Inputs) -> None:
    """Refuse a run for which the solver cannot choose sensible cells."""
    if inputs.parameters["diffusivity"] == 0:
        raise ValueError(
            "with diffusivity 0 the fire has no front, whose width would set the cells; use a "
            "diffusivity above 0, or give spacing"
        )
    problems = _unscaled(inputs)
    if problems:
        raise ValueError(f"{problems[0]}, or give spacing if you mean it")


def _first(land: Landscape, pixels: Arrivals, is_chosen: BoolArray) -> tuple[float, str]:
    """The time and the place of the earliest of the chosen pixels."""
    n = np.flatnonzero(is_chosen)[pixels.time[is_chosen].argmin()]
    place = f"({land.x[pixels.i[n]]:.10g}, {land.y[pixels.j[n]]:.10g})"
    return pixels.time[n], f"{place} by t = {pixels.time[n]:.5g}"


def _at_unknown_ground(land: Landscape, touched: Arrivals) -> list[str]:
    """Describe the first pixel that burns at the map's edge, and the first beside no data."""
    at_edges = []
    is_beside_gap = np.zeros(len(touched.time), bool)
    for edge in EDGES:
        beyond = [touched.i, touched.j]
        beyond[edge.axis] = beyond[edge.axis] - edge.inwards
        is_off_map = (beyond[edge.axis] < 0) | (beyond[edge.axis] == land.cells[edge.axis])
        if is_off_map.any():
            at_edges.append((*_first(land, touched, is_off_map), edge.name))
        beyond[edge.axis] = beyond[edge.axis].clip(0, land.cells[edge.axis] - 1)
        is_beside_gap |= np.isnan(land.fuel[*beyond])

    problems = []
    if at_edges:
        _, where, name = min(at_edges)
        problems.append(
            f"the fire reaches the map's {name} edge at {where}, and stops there; use a larger "
            "map or radius, or a shorter duration"
        )
    if is_beside_gap.any():
        _, where = _first(land, touched, is_beside_gap)
        problems.append(
            f"the fire reaches pixels with no data at {where}, which do not burn; fill them in, or "
            "give them the fuel 0 if they are bare"
        )
    return problems


def _on_bare_ground(land: Landscape) -> list[str]:
    """Describe the points, and the pieces of lines, that have no fuel anywhere under them."""
    bare = []
    for start, end in land.sparks:
        pixels = math.dist(land.in_metres(start), land.in_metres(end)) / min(land.sides)
        points = np.linspace(start, end, math.ceil(pixels) + 1)
        has_fuel = any(land.fuel_at(point) > 0 for point in points)
        if not has_fuel and land.placement.contains(start):
            bare.append(start)
    if not bare:
        return []
    problem = bare_spark(tuple(bare[0]), land.fuel)
    if len(bare) > 1:
        problem += f" ({len(bare)} points or pieces of lines are so)"
    return [problem]


def _without_arrival(land: Landscape, found: PixelArrivals, end: float) -> list[str]:
    """Say why no pixel has an arrival, unless the sparks have simply failed."""
    if np.isfinite(found.arrival).any():
        return []
    if not len(found.touched.time):
        if not land.polygons:
            return []
        return ["the polygons hold no pixel with fuel, and have lit none; check them and the map"]
    return [
        f"some fuel has burnt by t = {end:g}, but not half of any pixel of {land.dx:.3g} m, so "
        "there is no arrival; use a longer duration, a wider spark or a finer map"
    ]


def _too_coarse(inputs: Inputs, spacing: float) -> list[str]:
    own_choice = coarse_spacing(inputs.parameters)
    if spacing <= TOO_COARSE * own_choice:
        return []
    return [
        f"cells of {spacing:.3g} m are too coarse for this front, which needs about "
        f"{own_choice:.2g} m; use a smaller spacing, or leave it out"
    ]


def after_run(land: Landscape, found: PixelArrivals, inputs: Inputs, spacing: float) -> list[str]:
    """Describe all that is wrong with a run on cells of this ``spacing``."""
    return [
        *_too_coarse(inputs, spacing),
        *_unscaled(inputs),
        *_on_bare_ground(land),
        *_without_arrival(land, found, inputs.t[-1]),
        *_at_unknown_ground(land, found.touched),
    ]
