"""Signs that a run on a plane cannot be trusted. Fires that merge or die are none."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import ndimage

from wfmor.checks import FloatArray
from wfmor.models.protocol import CaseLike
from wfmor.models.terms import Parameters
from wfmor.models.wind import Wind
from wfmor.plane.scales import cooling_length, front_width

if TYPE_CHECKING:
    from wfmor.plane.case import PlaneCase

#: Central differences oscillate where the cell Péclet number, v dx / k, is above this.
PECLET = 2
#: Over so many cooling lengths, the hottest ash (2.5 β) cools to what lights no fuel (β / 6).
CROSSING = 2.7
#: Each patch of the initial state that is hotter than this fraction of β is a spark.
SPARK = 0.25


class Edge(NamedTuple):
    """A side of a rectangle."""

    name: str
    axis: int  # that which crosses it
    inwards: int  # whether the index grows (1) or falls (-1) from it into the rectangle

    def seen_from(self, values: FloatArray) -> FloatArray:
        """View a map so that its first index counts the cells from this edge."""
        return np.moveaxis(values, self.axis, 0)[:: self.inwards]


EDGES = (Edge("west", 0, 1), Edge("east", 0, -1), Edge("south", 1, 1), Edge("north", 1, -1))


def poor_grid(case: CaseLike, p: Parameters, speed: float) -> list[str]:
    """Describe cells that are wider than a front, or than diffusion can smooth against the wind.

    On such cells, the fields err by about 1 %. A landscape goes further, since it keeps no fields.
    """
    problems = []
    width = front_width(p)
    if case.dx > width and p["heating"] > 0 and case.initial[1].any():
        problems.append(
            f"cells of {case.dx:.3g} m are too coarse for a front that is {width:.2g} m wide; "
            "use more cells, or for a large map wfmor.landscape"
        )
    carried = PECLET * p["diffusivity"] / case.dx
    if speed > carried:
        problems.append(
            f"a wind of {speed:.3g} m/s is too strong for cells of {case.dx:.3g} m, which carry "
            f"{carried:.2g} m/s. The model's wind is the drift of heat, far below a measured wind "
            "speed; scale it down, or use more cells"
        )
    return problems


def _first_at(
    edge: Edge, case: PlaneCase, arrival: FloatArray, depth: int
) -> tuple[float, str] | None:
    """When and where the fire first burns at an ``edge``, or under ``depth`` from fuel beyond."""
    fuel = edge.seen_from(case.fuel)
    if fuel[0].all() and fuel[-1].all():  # there is no rim
        depth = 1
    times = edge.seen_from(arrival)[:depth]
    if np.isnan(times).all():
        return None
    outermost = (fuel[:depth] > 0).argmax(axis=0)
    has_fuel_opposite = fuel[::-1][:depth] > 0
    opposite = np.where(has_fuel_opposite.any(axis=0), has_fuel_opposite.argmax(axis=0), depth)
    is_crossed = (outermost == 0) | (outermost + opposite < depth)
    times = np.where(is_crossed, times[outermost, np.arange(len(outermost))], np.nan)
    if np.isnan(times).all():
        return None
    along = int(np.nanargmin(times))
    across = outermost[along] if edge.inwards > 0 else -1 - outermost[along]
    i, j = (across, along) if edge.axis == 0 else (along, across)
    return times[along], f"the {edge.name} edge at ({case.x[i]:.4g}, {case.y[j]:.4g})"


def first_at_edge(
    case: PlaneCase, arrival: FloatArray, rim: float = 0.0, edges: tuple[Edge, ...] = EDGES
) -> str | None:
    """Say where the fire first comes to an edge, or to a bare ``rim`` of up to so many metres."""
    depth = 1 + int(min(rim / case.dx, max(case.cells)))
    found = [_first_at(edge, case, arrival, depth) for edge in edges]
    first = min(filter(None, found), default=None)
    if first is None:
        return None
    time, place = first
    return f"the fire reaches {place} by t = {time:.4g}"


def _at_edge(case: PlaneCase, arrival: FloatArray, p: Parameters, wind: Wind) -> list[str]:
    """Describe a fire whose heat crosses an edge. A straight front may span the rectangle."""
    rim = CROSSING * cooling_length(p, wind.fastest)
    if first_at_edge(case, arrival, rim) is None:
        return []
    varies = [np.ptp(case.initial, axis).any() for axis in (1, 2)]
    first = first_at_edge(case, arrival, rim, tuple(edge for edge in EDGES if varies[edge.axis]))
    if first is None:
        return []
    return [
        f"{first}, and comes in again at the opposite one; use a larger area, a shorter duration, "
        "or wfmor.landscape, whose edges are open"
    ]


def _on_bare_ground(case: PlaneCase, arrival: FloatArray, p: Parameters) -> list[str]:
    """Describe the first spark that has no fuel under its peak, and has lit none round it."""
    warm = case.warm_box
    heat = case.initial[0][warm]
    fuel = case.fuel[warm]
    if fuel.all():
        return []
    sparks, _ = ndimage.label(heat > SPARK * p["beta"])
    for number, box in enumerate(ndimage.find_objects(sparks), start=1):
        is_own = sparks[box] == number
        i, j = np.unravel_index(np.where(is_own, heat[box], -math.inf).argmax(), is_own.shape)
        if fuel[box][i, j] == 0 and np.isnan(arrival[warm][box][is_own]).all():
            peak = case.x[warm[0]][box[0]][i], case.y[warm[1]][box[1]][j]
            return [bare_spark(peak, case.fuel)]
    return []


def bare_spark(point: tuple[float, float], fuel: FloatArray) -> str:
    """Say why a spark at a ``point`` has lit nothing."""
    if not (fuel > 0).any():
        return "the map has no fuel anywhere, so nothing burns; check the map and its classes"
    return (
        f"the spark at ({point[0]:.10g}, {point[1]:.10g}) is on ground without fuel; move it, or "
        "check the map and its classes"
    )


def after_run(case: PlaneCase, arrival: FloatArray, p: Parameters, wind: Wind) -> list[str]:
    """Describe all that the ``arrival`` shows to be wrong."""
    return _at_edge(case, arrival, p, wind) + _on_bare_ground(case, arrival, p)
