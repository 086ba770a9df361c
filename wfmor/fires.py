"""Fires on a strip or a plane: one's own, and the two cases of Black et al. (2021).

The plane and the readers are imported where they are needed, so that a strip loads neither.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.files import PathLike
from wfmor.models.case import Case
from wfmor.models.initial_state import MAX_CELLS, MIN_CELLS
from wfmor.models.wildfire import PEAK, WIDTH, WILDFIRE

if TYPE_CHECKING:
    from wfmor.plane.case import PlaneCase
    from wfmor.plane.setting import LaidFuel

#: The paper's strip in metres, and its cells.
LENGTH = 1000.0
CELLS = 3000
#: The default durations in seconds. The first two are the paper's.
IGNITION_DURATION = 2100
SEPARATED_DURATION = 1400
PLANE_DURATION = 1000
#: A plane's fields are large, so it has few outputs.
PLANE_OUTPUTS = 21
#: The separated waves are the paper's ignition after this many seconds. Every error is measured
#: from that state, so it is solved closely, with a few outputs on the way.
HEAD_START = 700.0
HEAD_START_TOLERANCE = 1e-8
HEAD_START_OUTPUTS = 8
#: A spark keeps this many widths from each end, where it has 1 % of its peak.
CLEAR_WIDTHS = 3
#: The ambient temperature lies in this range, in K. Its upper end is generous …
AMBIENT = (200, 340)
#: … and no real one is farther above absolute zero than this.
HOTTEST_AMBIENT = 330
#: The fuel may be outside of 0 to 1 by this much, as a solver's output is.
FUEL_SLACK = 1e-3

#: One number, an array on the grid, or a fuel map: a file's name, or a DataArray.
Fuel = ArrayLike | PathLike
#: The fraction of fuel for each class code: a dictionary, or the name of a CSV file.
Classes = Mapping[int, float] | PathLike | None


def _given_duration(duration: float | None, times: ArrayLike | None, default: float) -> float:
    if duration is None:
        return default
    if times is not None:
        raise ValueError("give duration or times, not both: the last time is the duration")
    return checks.number("duration", duration, positive=True)


def _strip_times(duration: float | None, times: ArrayLike | None, default: float) -> ArrayLike:
    """The given times, or else one output every second."""
    end = _given_duration(duration, times, default)
    if times is not None:
        return times
    smallest_size = len(WILDFIRE.fields) * MIN_CELLS * end
    checks.check_size("a trajectory", smallest_size, "shorten the duration, or pass times")
    return np.append(np.arange(np.ceil(end)), end)


def _plane_times(duration: float | None, times: ArrayLike | None) -> FloatArray:
    end = _given_duration(duration, times, PLANE_DURATION)
    return np.linspace(0, end, PLANE_OUTPUTS) if times is None else checks.check_times(times)


def _check_heat(heat: FloatArray) -> None:
    """Refuse a temperature below absolute zero, and warn of one that seems to be absolute."""
    coldest = heat.min()
    if coldest < -HOTTEST_AMBIENT:
        raise ValueError(
            f"the temperature falls to {coldest:g} K above ambient, which is below absolute "
            "zero; if that marks a missing value, fill it in"
        )
    if AMBIENT[0] < coldest < AMBIENT[1]:
        checks.warn(
            f"the temperature is nowhere below {coldest:.5g} K, so all the fuel will catch at "
            "once. It counts from the ambient temperature; if it is absolute, subtract that"
        )


def _state(heat: FloatArray, fuel: FloatArray) -> FloatArray:
    if fuel.min() < -FUEL_SLACK or fuel.max() > 1 + FUEL_SLACK:
        raise ValueError(
            f"fuel must be a fraction from 0 to 1, not from {fuel.min():g} to {fuel.max():g}"
        )
    return np.array([heat, np.broadcast_to(fuel, heat.shape)])


def _is_map(fuel: Fuel) -> bool:
    """Whether the fuel is a file, one of xarray's datasets, or an array of two axes or more."""
    if isinstance(fuel, str | os.PathLike) or hasattr(fuel, "data_vars"):
        return True
    return np.ndim(fuel) >= 2


def _is_field_on_plane(temperature: ArrayLike) -> bool:
    """Whether the temperature has two axes. A single row or column is that of a strip."""
    if hasattr(temperature, "dims"):  # a DataArray, which may have further axes of length one
        shape = np.shape(temperature)
    else:
        shape = checks.array("temperature", temperature, 1, 2).shape
    return sum(count > 1 for count in shape) > 1


def _plane(heat: FloatArray, ground: LaidFuel, times: FloatArray, name: str) -> PlaneCase:
    from wfmor.plane.case import PlaneCase

    state = _state(heat, ground.fuel)
    return PlaneCase(ground.length, state, times, name, ground.origin, ground.crs, ground.unit)


def _strip_fuel(fuel: Fuel, classes: Classes, band: int | str | None, cells: int) -> FloatArray:
    if classes is not None or band is not None or isinstance(fuel, str | os.PathLike):
        raise ValueError(
            "fuel maps and classes are for planes; give the fuel of a strip as numbers"
        )
    if np.ndim(fuel) == 0:
        return checks.array("fuel", fuel, 0)
    values = checks.vector("fuel", fuel)
    if len(values) != cells:
        raise ValueError(f"fuel has {len(values)} values, but temperature has {cells}")
    return values


class FireOptions(TypedDict, total=False):
    """The arguments of :func:`fire` that do not decide between a strip and a plane."""

    duration: float | None
    times: ArrayLike | None
    fronts: Sequence[str]
    name: str
    classes: Classes
    band: int | str | None


@overload
def fire(
    temperature: ArrayLike,
    fuel: float | Sequence[float] | FloatArray = ...,
    *,
    length: float | None = ...,
    **options: Unpack[FireOptions],
) -> Case: ...


@overload
def fire(
    temperature: ArrayLike,
    fuel: Fuel = ...,
    *,
    length: ArrayLike | None = ...,
    **options: Unpack[FireOptions],
) -> PlaneCase: ...


def fire(
    temperature: ArrayLike,
    fuel: Fuel = 1.0,
    *,
    length: ArrayLike | None = None,
    duration: float | None = None,
    times: ArrayLike | None = None,
    fronts: Sequence[str] = ("rising", "falling"),
    name: str = "fire",
    classes: Classes = None,
    band: int | str | None = None,
) -> Case | PlaneCase:
    """A fire from one's own initial state, on the grid ``x = i * length / len(temperature)``.

    Parameters
    ----------
    temperature : kelvin above ambient: (n_x,) on a strip, or (n_x, n_y) on a plane. A DataArray
        is oriented by its coordinates.
    fuel : the fraction of the fuel that is left: an array of that shape, or one number. On a plane,
        it may be a fuel map, which is resampled: the name of a file, or a DataArray.
    length : in metres. A strip has 1000 by default. A plane needs a pair, unless its map has one.
    duration, times : a strip has an output every second up to ``duration`` (2100 s), and a plane 21
        even ones (up to 1000 s). Or give the ``times``.
    fronts : on a strip; see :class:`Case`. One patch of fire has a rising and a falling front.
    classes : for a map of class codes, the fraction of fuel in each: a dictionary, or a CSV file
        with the columns ``code`` and ``fraction`` (or ``share``).
    band : for a map of several layers, the fuel's: its number from 1, or its name.

    Examples
    --------
    >>> import numpy as np
    >>> import wfmor
    >>> x = np.arange(600) / 3
    >>> wfmor.fire(900 * np.exp(-(((x - 100) / 8) ** 2)), fuel=0.9, length=200, duration=60)
    <Case 'fire': 600 cells on a length of 200, 61 outputs up to t = 60>
    """
    case: Case | PlaneCase
    if _is_field_on_plane(temperature):
        from wfmor.plane.setting import lay_state

        heat, ground = lay_state(temperature, fuel, classes, band, length)
        case = _plane(heat, ground, _plane_times(duration, times), str(name))
    else:
        heat = checks.array("temperature", temperature, 1, 2)
        state = _state(heat.ravel(), _strip_fuel(fuel, classes, band, heat.size))
        side = LENGTH if length is None else checks.number("length", length)
        outputs = _strip_times(duration, times, IGNITION_DURATION)
        case = Case(WILDFIRE, side, state, outputs, fronts, name=name)
    _check_heat(heat)
    return case


def fire_from_file(
    initial: PathLike,
    length: float | None = None,
    duration: float | None = None,
    times: ArrayLike | None = None,
) -> Case:
    """A fire on a strip, from a file of its ``temperature``, and perhaps ``fuel`` and ``x``."""
    from wfmor.readers.initial import read_initial_state

    temperature, fuel, length = read_initial_state(initial, length, default_length=LENGTH)
    return fire(temperature, fuel, length=length, duration=duration, times=times)


def _spark(cells: object, length: object, center: object, peak: float, width: float) -> FloatArray:
    """The temperature of a Gaussian hot spot on a strip: equation (5.1)."""
    n = checks.count("cells", cells, MIN_CELLS, MAX_CELLS)
    side = checks.number("length", length, positive=True)
    peak = checks.number("peak", peak, positive=True)
    width = checks.number("width", width, positive=True)
    middle = side / 2 if center is None else checks.number("center", center)
    if not CLEAR_WIDTHS * width <= middle <= side - CLEAR_WIDTHS * width:
        raise ValueError(
            f"an ignition of width {width:g} at center {middle:g} does not fit on a strip of "
            f"length {side:g}; keep it three widths from each end"
        )
    if width < side / n / 2:
        raise ValueError(f"width {width:g} is under half a cell of {side / n:g}; use more cells")
    x = np.arange(n) * side / n
    return peak * np.exp(-0.5 * ((x - middle) / width) ** 2)


class IgnitionOptions(TypedDict, total=False):
    """The arguments of :func:`ignition` that do not decide between a strip and a plane."""

    peak: float
    width: float
    duration: float | None
    times: ArrayLike | None
    classes: Classes
    band: int | str | None


@overload
def ignition(
    *,
    cells: int | None = ...,
    length: float | None = ...,
    center: float | None = ...,
    line: None = ...,
    fuel: float = ...,
    **options: Unpack[IgnitionOptions],
) -> Case: ...


@overload
def ignition(  # type: ignore[overload-overlap]
    *,
    cells: int | None = ...,
    length: float | None = ...,
    center: float | None = ...,
    line: None = ...,
    fuel: Sequence[float] | FloatArray,
    **options: Unpack[IgnitionOptions],
) -> Case | PlaneCase: ...  # that depends on the array's dimensions


@overload
def ignition(
    *,
    cells: ArrayLike | None = ...,
    length: ArrayLike | None = ...,
    center: ArrayLike | None = ...,
    line: ArrayLike | None = ...,
    fuel: Fuel = ...,
    **options: Unpack[IgnitionOptions],
) -> PlaneCase: ...


def ignition(
    *,
    cells: ArrayLike | None = None,
    length: ArrayLike | None = None,
    center: ArrayLike | None = None,
    peak: float = PEAK,
    width: float = WIDTH,
    duration: float | None = None,
    times: ArrayLike | None = None,
    line: ArrayLike | None = None,
    fuel: Fuel = 1.0,
    classes: Classes = None,
    band: int | str | None = None,
) -> Case | PlaneCase:
    """A Gaussian hot spot. The defaults are the paper's second experiment, its equation (5.1).

    For a fire on a plane, give a pair in place of a number, a ``line`` or a fuel map.

    Parameters
    ----------
    cells, length : the grid; the length is in metres. A strip has 3000 cells on 1000 m. A plane has
        cells of 0.5 m, on the fuel map or else on a square of 500 m.
    center, peak, width : the spot's place (the middle by default), its temperature above ambient,
        and its standard deviation. On a plane, ``center`` may list several points.
    line : on a plane, two or more points to light along. Like ``center``, they count metres from
        the south-western corner, or else are in the fuel map's coordinates. If both fit, there is
        a warning.
    duration, times, fuel, classes, band : as for :func:`fire`.

    Examples
    --------
    >>> import wfmor
    >>> wfmor.ignition()
    <Case 'ignition': 3000 cells on a length of 1000, 2101 outputs up to t = 2100>
    >>> wfmor.ignition(length=(120, 100), duration=60)
    <Case 'ignition': 240 × 200 cells on 120 × 100 m, 21 outputs up to t = 60>
    """
    has_pair = any(np.ndim(value) > 0 for value in (cells, length, center) if value is not None)
    if _is_map(fuel) or has_pair or line is not None:
        from wfmor.plane.lighting import light
        from wfmor.plane.setting import lay_fuel

        peak = checks.number("peak", peak, positive=True)
        width = checks.number("width", width, positive=True)
        t = _plane_times(duration, times)
        ground = lay_fuel(fuel, classes, band, cells, length)
        return _plane(light(ground, center, line, peak, width), ground, t, "ignition")

    length = LENGTH if length is None else length
    heat = _spark(CELLS if cells is None else cells, length, center, peak, width)
    return fire(
        heat,
        fuel,
        length=length,
        duration=duration,
        times=times,
        name="ignition",
        classes=classes,
        band=band,
    )


def separated_waves(
    *,
    cells: int = CELLS,
    length: float = LENGTH,
    center: float | None = None,
    peak: float = PEAK,
    width: float = WIDTH,
    duration: float | None = None,
    times: ArrayLike | None = None,
) -> Case:
    """Two fronts that are already far apart. The defaults are the paper's first experiment.

    The initial state is that of :func:`ignition` after 700 s at the paper's coefficients, whatever
    is then solved for. The arguments are the same, but the duration is 1400 s by default.

    Examples
    --------
    >>> import wfmor
    >>> wfmor.separated_waves()
    <Case 'separated-waves': 3000 cells on a length of 1000, 1401 outputs up to t = 1400>
    """
    if np.ndim(cells) or np.ndim(length):
        raise ValueError("the separated waves are on a strip; for a plane, use the case ignition")
    heat = _spark(cells, length, center, peak, width)
    t = _strip_times(duration, times, SEPARATED_DURATION)
    start = fire(heat, length=length, times=t)  # checks the size before the work begins
    on_the_way = np.linspace(0, HEAD_START, HEAD_START_OUTPUTS)
    state = start.solve(times=on_the_way, tolerance=HEAD_START_TOLERANCE).states[:, -1]
    return Case(WILDFIRE, length, state, t, start.fronts, name="separated-waves")


#: The paper's cases, by the names that the command line and the sweep notebook take.
CASES: dict[str, Callable[..., Case]] = {
    "separated-waves": separated_waves,
    "ignition": ignition,
}
