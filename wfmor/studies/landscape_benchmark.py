"""The benchmark's study of the full model on a landscape: its time for a km², and how it scales."""

import math
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from wfmor.checks import FloatArray
from wfmor.models.accuracy import relative_error
from wfmor.models.protocol import resolve_inputs
from wfmor.plane.case import PlaneCase
from wfmor.plane.landscape import TOLERANCE, Landscape
from wfmor.plane.scales import step_size
from wfmor.plane.siting import landscape
from wfmor.plane.sparks import segment_heat
from wfmor.plane.trajectory import PlaneTrajectory
from wfmor.studies import devito_runs
from wfmor.studies.baseline import Contender, peak_bytes, timed_in_turns
from wfmor.studies.plane_fires import Velocity
from wfmor.studies.records import Row
from wfmor.studies.synthetic_landscape import CLASSES, PIXEL, class_codes, write_map

#: The synthetic map has so many pixels a side, which is 12 km.
PIXELS = 400
#: Each fire's wind in m/s, and its duration in seconds. Each burns about a km².
FIRES: dict[str, tuple[Velocity, float]] = {
    "calm": ((0.0, 0.0), 4000.0),
    "windy": ((0.12, 0.05), 4000.0),
}
#: The cells in metres, and the tolerance, of the run against which errors are measured.
REFERENCE_SPACING = 0.75
REFERENCE_TOLERANCE = 1e-3
TURNS = 5
#: The large fire burns this many times the area, and the large map has the square of this times
#: the pixels.
LARGER = 10
#: The part of each map that is read, in metres from the spark.
RADIUS = 3000.0
#: Devito's rectangle reaches so many pixels beyond the fire, for the heat round it.
DEVITO_MARGIN = 3
#: Devito gets the first of these multiples of our step at which its temperature is within twice
#: the tolerance of ours. Our own step is near the limit of stability.
DEVITO_STEPS = (1.5, 1.4, 1.3, 1.2, 1.1, 1.0, 0.8)

SQUARE_KILOMETRE = 1e6
MEGABYTE = 1e6

Solve = Callable[[], PlaneTrajectory]


def _rows(fire: str, solves: dict[str, Solve]) -> list[Row]:
    """Time some solves in turns, and measure the memory of each. Ratios are to the first."""
    areas = [solve().burnt_area() / SQUARE_KILOMETRE for solve in solves.values()]
    seconds = timed_in_turns([Contender(solve) for solve in solves.values()], TURNS)
    memory = [peak_bytes(solve) / MEGABYTE for solve in solves.values()]
    rows = []
    for k, method in enumerate(solves):
        row: Row = {"fire": fire, "method": method, "area": areas[k], "seconds": seconds[k]}
        row["per_area"] = seconds[k] / areas[k]
        row["ratio"] = seconds[k] / seconds[0]
        row["memory"] = memory[k]
        rows.append(row)
    return rows


def _tight_plane(land: Landscape, run: PlaneTrajectory, spacing: float) -> PlaneCase:
    """The same fire on the same cells, on the smallest rectangle that holds it."""
    burnt = np.argwhere(np.isfinite(run.arrival))
    first = burnt.min(axis=0) - DEVITO_MARGIN
    last = burnt.max(axis=0) + DEVITO_MARGIN + 1
    per_pixel = round(PIXEL / spacing)
    pixels = land.fuel[first[0] : last[0], first[1] : last[1]]
    fuel = pixels.repeat(per_pixel, axis=0).repeat(per_pixel, axis=1)
    x, y = (spacing * np.arange(0.5, count, dtype=np.float64) for count in fuel.shape)
    spark = land.in_metres(land.sparks[0]) - PIXEL * first
    heat = segment_heat(x[:, None], y, spark, land.peak, land.width)
    n_x, n_y = fuel.shape
    return PlaneCase((spacing * n_x, spacing * n_y), np.array([heat, fuel]), land.times)


def _devito_row(python: str, land: Landscape, run: PlaneTrajectory, ours: Row) -> Row:
    inputs = resolve_inputs(land, run.parameters, None)
    spacing, _ = land.cell_sides(inputs)
    plane = _tight_plane(land, run, spacing)
    # The plane would warn of these cells, which are too coarse for its fields.
    start = plane.integrate(inputs._replace(t=np.array([land.duration / devito_runs.PARTS])))
    step = step_size(inputs.parameters, inputs.wind.fastest, spacing, TOLERANCE)
    steps = [factor * step for factor in DEVITO_STEPS]
    found = devito_runs.fastest_run(python, start, steps, 2 * TOLERANCE)
    row: Row = {"fire": ours["fire"], "method": found.method, "seconds": found.seconds}
    row["per_area"] = found.seconds / run.burnt_area() * SQUARE_KILOMETRE
    row["ratio"] = found.seconds / float(ours["seconds"] or math.nan)
    return row


def _time_of_area(land: Landscape, wind: Velocity, area: float) -> float:
    """When a fire has burnt this ``area``. It is solved for longer and longer until it has."""
    duration = land.duration
    count = round(area / PIXEL**2)
    times: FloatArray = np.zeros(0)
    while len(times) < count:
        duration *= 2
        arrival = land.solve(wind=wind, times=[duration]).arrival
        times = np.sort(arrival[np.isfinite(arrival)])
    return float(times[count - 1])


def _fire_rows(fire: str, python: str | None) -> list[Row]:
    wind, duration = FIRES[fire]
    land = landscape(class_codes(PIXELS), classes=CLASSES, pixel=PIXEL, duration=duration)
    solve = partial(land.solve, wind=wind, workers=2)
    run = solve()
    longer = _time_of_area(land, wind, LARGER * run.burnt_area())
    solves: dict[str, Solve] = {
        "ours, 2 cores": solve,
        "ours, 1 core": partial(solve, workers=1),
        "ten times the burnt area": partial(solve, times=[longer]),
    }
    rows = _rows(fire, solves)
    reference = solve(spacing=REFERENCE_SPACING, tolerance=REFERENCE_TOLERANCE)
    rows[0]["error"] = relative_error(run, reference).area
    if python:
        rows.append(_devito_row(python, land, run, rows[0]))
    return rows


def _read_and_solve(path: Path) -> PlaneTrajectory:
    _, duration = FIRES["calm"]
    return landscape(path, classes=CLASSES, radius=RADIUS, duration=duration).solve(workers=2)


def _window_rows() -> list[Row]:
    """The calm fire again, from GeoTIFFs of two sizes. Here the reading is timed too."""
    codes = class_codes(PIXELS)
    large = np.pad(codes, (LARGER - 1) * PIXELS // 2, "wrap")
    solves: dict[str, Solve] = {}
    with tempfile.TemporaryDirectory() as folder:
        for method, values in {"read with radius": codes, "100 times the pixels": large}.items():
            path = Path(folder, f"{len(values)}.tif")
            write_map(path, values)
            solves[method] = partial(_read_and_solve, path)
        return _rows("calm, from a file", solves)


def landscapes(peers: bool = True) -> list[Row]:
    """Time two fires on a synthetic map of 30 m pixels, each up to the arrival on those pixels.

    The memory is the most that one solve allocates. Devito solves on the same cells, in the
    smallest rectangle that holds the fire, and finds no arrival times.
    """
    python = devito_runs.find_python() if peers else None
    rows = []
    for fire in FIRES:
        rows += _fire_rows(fire, python)
    return rows + _window_rows()
