"""A map as a bare matrix in a text file. North is up: the first row is the northernmost."""

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.files import PathLike
from wfmor.readers import no_data, text
from wfmor.readers.layers import Band, Layer, band_index, held_layer
from wfmor.readers.matrix_lines import names_grid, read_lines

#: Fractions and the codes of fuel models are below this, so 1.000 is one, and not a thousand.
LARGEST = 999.0
#: Fewer numbers than these may well count up by chance.
FEWEST_LABELS = 4


def _counts(values: FloatArray) -> bool:
    """Whether the values are whole numbers that count up or down by one."""
    if len(values) < FEWEST_LABELS or values[0] % 1 != 0:
        return False
    steps = np.diff(values)
    return bool(np.all(steps == 1) or np.all(steps == -1))


def _could_be_axis(values: FloatArray) -> bool:
    """Whether the values only rise or only fall, and are not just a gradient of fuel."""
    if len(values) < FEWEST_LABELS or no_data.is_fraction(values).all():
        return False
    steps = np.diff(values)
    return bool(np.all(steps > 0) or np.all(steps < 0))


def _begins_with_numbering(values: FloatArray) -> bool:
    """Whether the first row numbers the columns. Its first cell may be a corner."""
    first, second = values[:2]
    if not _counts(first):
        first = first[1:]
        second = second[1:]
    return _counts(first) and not _counts(second)


def _without_labels(path: PathLike, values: FloatArray) -> FloatArray:
    """Drop the numbers that pandas, R or a spreadsheet writes above and beside a matrix."""
    has_header = _begins_with_numbering(values)
    has_index = _begins_with_numbering(values.T)
    if has_header and has_index:
        # They might be coordinates in steps of one, unless they begin as those programs' do.
        are_coordinates = values[0, 1] not in (0, 1) or values[1, 0] not in (0, 1)
    else:
        is_framed = _could_be_axis(values[0, 1:]) and _could_be_axis(values[1:, 0])
        are_coordinates = is_framed and bool(np.isnan(values[0, 0]))
    if are_coordinates:
        raise ValueError(
            f"{path} has a header row and an index column that may be coordinates; remove them "
            "and put north at the top, or save the map as netCDF"
        )
    if has_header:
        checks.warn(
            f"the first row of {path} counts the columns, so it is left out as a header; save the "
            "map without one (in pandas, header=False)"
        )
        values = values[1:]
    if has_index:
        checks.warn(
            f"the first column of {path} counts the rows, so it is left out as an index; save the "
            "map without one (in pandas, index=False)"
        )
        values = values[:, 1:]
    return values


def open_text_map(path: PathLike, band: Band) -> Layer:
    """Read a matrix in which the place of every cell counts. Missing cells are no data."""
    band_index(str(path), band, [""])
    table = read_lines(path, gaps=True)
    has_grid = any(names_grid(cells) for _, cells in table.above[-1:])
    if has_grid or min(table.width, len(table.body)) < 2:
        raise ValueError(f"{path} must be a bare matrix with a row for each y; remove any x and y")
    number, (corner, *_) = table.body[0]
    if not text.is_number(corner) and not text.is_missing(corner):
        raise ValueError(
            f"{path}, line {number}: {corner[:40]!r} is not a number; if it names an index column "
            "or a header row, save the map without them (in pandas, index=False, header=False)"
        )
    values = text.numbers(path, table.body, table.delimiter, [LARGEST] * table.width)
    north_up = _without_labels(path, values)
    return held_layer(north_up[::-1].T)
