"""The wind in each row of a weather table, in m/s towards east and north."""

import re
from typing import NamedTuple

import numpy as np
from scipy.special import cosdg, sindg

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.readers import text, units
from wfmor.readers.weather_headings import Rank
from wfmor.readers.weather_table import WeatherTable
from wfmor.readers.wind_options import Reading, option

#: No mean wind is faster, in m/s. A larger number is a code for a missing one, such as 99.0.
FASTEST_WIND = 90.0
#: Other codes for a missing speed or direction, and the code for a variable direction.
MISSING_CODES = (
    999,
    999.9,
    -99,
    -99.9,
    -9999,
    *checks.MISSING_CODES,
    *checks.NEGATIVE_MISSING_CODES,
)
VARIABLE_CODE = 990
#: Two forms of one wind may differ by this fraction of its largest value, as both are rounded.
ROUNDING = 0.05

_POINTS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw"
_COMPASS = {point: 360 / 16 * k for k, point in enumerate(_POINTS.split())}
_VARIABLE = ("vrb", "var", "vr", "variable", "calm")
#: How stations write a missing value. An ``s`` after a number marks it as suspect.
_MISSING = re.compile(r"m|mm|missing|\*+|/+|-+|[\d.]+s")
#: A unit of speed in a comment, unless it belongs to a number there.
_MENTION = re.compile(
    r"(?<![\w/])(?<!\d )(?:(?:[kcm]?m|mi|mp|ft|[a-z]*(?:met[er]+s|miles))(?:/| per )[a-z]+"
    r"|k?m ?[sh]\^?-1|kmh|kph|mph|knots|kts?)\b"
)
#: With these words, a clause of a comment speaks of another speed than the table's.
_OTHER_SPEED = re.compile(r"gust|\bfrom\b|convert|scal|original")
#: A comment that counts the wind in tenths: ``tenths of m/s``, ``m/s*10``, ``knots / 10``.
_TENTHS = re.compile(r"tenths|[*x×/] ?(?:10+|0\.0*1)\b")


class Note(NamedTuple):
    """What is amiss with a row. An error stops a run that needs the row; other notes warn."""

    message: str
    is_error: bool = False


class RowWinds(NamedTuple):
    """The ``velocity`` (n, 1 or 2), which is NaN in a row without one, and ``notes`` by row."""

    velocity: FloatArray
    notes: dict[int, Note]


def _units_in_remarks(table: WeatherTable) -> set[str]:
    """The units of speed that a title or a comment states."""
    if table.farsite_unit:
        return {table.farsite_unit}
    found = set()
    for clause in re.split(r"[,;\n]", "\n".join(table.remarks).lower()):
        if _MENTION.search(clause) and _TENTHS.search(clause):
            raise ValueError(
                f"a comment in {table.path} gives a speed in a multiple of its unit "
                f"({clause.strip('# ')[:60]!r}); convert the column, and remove the comment"
            )
        if not _OTHER_SPEED.search(clause):
            found |= {units.spelling(mention) for mention in _MENTION.findall(clause)}
    return found & units.METRES_PER_SECOND.keys()


def _factor_in_remarks(table: WeatherTable, given: float | None) -> float:
    """The factor of the unit in a title or comment, or NaN. Of several, ``given`` may be one."""
    stated = _units_in_remarks(table)
    factors = {units.METRES_PER_SECOND[unit] for unit in stated}
    if given in factors:
        return given
    if len(factors) > 1:
        raise ValueError(
            f"the comments of {table.path} name the units {sorted(stated)}; say which the speed "
            f"has with {option('unit')}"
        )
    return factors.pop() if factors else np.nan


def _speed_factors(table: WeatherTable, role: str, reading: Reading) -> FloatArray:
    """Each row's factor to m/s, on which the table and the user must agree."""
    given = None
    if reading.unit is not None:
        given = units.METRES_PER_SECOND[units.spelling(reading.unit)]
    default = 1.0 if reading.is_drift else given
    factors = table.factors(role)
    if np.isnan(factors).all():
        factors[:] = _factor_in_remarks(table, default)
    is_stated = ~np.isnan(factors)
    if given is not None and not np.allclose(factors[is_stated], given):
        raise ValueError(
            f"{table.path} states another unit for {table.title(role)!r} than {reading.unit!r}; "
            f"leave out {option('unit')}, or correct the file"
        )
    if is_stated.any():
        return factors
    if default is None:
        raise ValueError(
            f"{table.path} does not give the unit of {table.title(role)!r}; look it up where the "
            f"table came from, and give it as {option('unit')}: m/s, km/h, mph or knots"
        )
    return np.full(len(factors), default)


def _note_on_cell(cell: str, role: str) -> Note:
    """Say why a cell gives no value."""
    if text.is_missing(cell) or _MISSING.fullmatch(cell.lower()):
        return Note(f"a value is missing (the {role})")
    if text.is_number(cell):
        return Note(f"the {role} {cell} has no unit", is_error=True)
    return Note(f"the {role} {cell[:40]!r} is not a number", is_error=True)


def _speeds(table: WeatherTable, role: str, reading: Reading) -> RowWinds:
    """Read the column ``speed``, ``u`` or ``v``."""
    written = table.numbers(role)
    speeds = written * _speed_factors(table, role, reading)
    is_code = np.isin(written, MISSING_CODES) | (np.abs(speeds) > FASTEST_WIND)
    notes = {}
    for row, cell in enumerate(table.cells(role)):
        if cell.lower() == "calm":
            speeds[row] = 0
        elif is_code[row]:
            notes[row] = Note(f"a value is missing (the {role} {cell} is a code for that)")
        elif np.isnan(speeds[row]):
            notes[row] = _note_on_cell(cell, role)
        elif role == "speed" and speeds[row] < 0:
            notes[row] = Note(f"the speed {cell} must be 0 or more", is_error=True)
    speeds[list(notes)] = np.nan
    return RowWinds(speeds[:, None], notes)


def _compass_point(cell: str) -> float:
    """The degrees of ``NW`` or ``north-west``, or NaN."""
    initials = re.sub(r"orth|outh|ast|est|[- ]", "", cell.lower())
    return _COMPASS.get(initials, np.nan)


def _from_speed_and_direction(table: WeatherTable, reading: Reading) -> RowWinds:
    """As in weather reports, the direction is where the wind comes from, clockwise from north."""
    speeds, notes = _speeds(table, "speed", reading)
    written = table.numbers("direction")
    degrees = written * np.nan_to_num(table.factors("direction"), nan=1.0)
    for row, cell in enumerate(table.cells("direction")):
        if np.isnan(written[row]):
            degrees[row] = _compass_point(cell)
        if row in notes or 0 <= degrees[row] <= 360:
            continue
        if speeds[row] == 0:  # a calm needs no direction
            degrees[row] = 0
        elif cell.lower() in _VARIABLE or degrees[row] == VARIABLE_CODE:
            notes[row] = Note("the direction is variable, so the row counts as a calm")
            speeds[row] = 0
            degrees[row] = 0
        elif np.isnan(degrees[row]):
            notes[row] = _note_on_cell(cell, "direction")
        else:
            is_code = written[row] in MISSING_CODES
            message = f"the direction {cell} is not from 0 to 360 degrees, clockwise from north"
            notes[row] = Note(message, is_error=not is_code)
            degrees[row] = np.nan
    upwind = np.column_stack([sindg(degrees), cosdg(degrees)])
    return RowWinds(0.0 - speeds * upwind, notes)  # from 0.0, so that no -0.0 is left


def _from_components(table: WeatherTable, reading: Reading) -> RowWinds:
    east = _speeds(table, "u", reading)
    if "v" not in table:
        return east
    north = _speeds(table, "v", reading)
    return RowWinds(np.hstack([east.velocity, north.velocity]), north.notes | east.notes)


def _agree(components: FloatArray, polar: FloatArray) -> bool:
    differences = np.abs(components - polar[:, : components.shape[1]])
    largest = np.abs(np.nan_to_num(components)).max()
    return not np.any(differences > ROUNDING * largest)


def read_winds(table: WeatherTable, reading: Reading) -> RowWinds:
    """Read ``u`` and ``v``, or the speed and direction. If a table has both, they must agree."""
    if "speed" not in table or "direction" not in table:
        return _from_components(table, reading)
    if "u" not in table or "speed" in reading.columns:
        return _from_speed_and_direction(table, reading)
    components = _from_components(table, reading)
    if "u" in reading.columns:
        return components
    polar = _from_speed_and_direction(table, reading)
    if not _agree(components.velocity, polar.velocity):
        problem = (
            f"the components in {table.path} contradict its speed and direction, which is where "
            f"the wind comes from; keep one pair, or choose it with {option('columns')}"
        )
        if "v" in table and table.headings["speed"].rank == Rank.OWN_NAME:
            raise ValueError(problem)
        # A lone U may be the humidity, and a WS beside u and v the speed before it was scaled.
        used = "u and v" if "v" in table else "speed and direction"
        checks.warn(f"{problem}. The {used} are used")
    return components if "v" in table else polar
