"""The values that stand for no data in a map, also where its file does not declare them."""

import numpy as np

from wfmor import checks
from wfmor.checks import BoolArray, FloatArray

#: A fraction may be outside of 0 to 1 by this much, as a solver's output is.
SLACK = 1e-3

#: GIS programs also use the largest integers of 16 and 32 bits, and the smallest.
_INTEGER_ENDS = (2**15 - 1, 2**16 - 1, 2**31 - 1, 2**32 - 1, -(2**31), 1 - 2**31)
_CODES = np.concatenate(
    [
        checks.MISSING_CODES,
        np.negative(checks.MISSING_CODES),
        checks.NEGATIVE_MISSING_CODES,
        _INTEGER_ENDS,
    ]
)
#: A code such as -999.9 is another number once it has been stored in single precision.
_STORED_CODES = np.union1d(_CODES, _CODES.astype(np.float32))


def is_usual_code(values: FloatArray) -> BoolArray:
    """Find the usual codes for no data, such as -9999, 32767 and -3.4e38.

    Unlike ``checks.missing_marks``, this judges each value alone, so that a window of a map is
    read just as the whole map is.
    """
    is_fill = (np.abs(values) >= checks.FILL_VALUE) & np.isfinite(values)
    return is_fill | np.isin(values, _STORED_CODES)


def is_fraction(values: FloatArray) -> BoolArray:
    return (values >= -SLACK) & (values <= 1 + SLACK)


def unpack(stored: FloatArray, scale: float, offset: float) -> FloatArray:
    """Apply a map's scale and offset. A code for no data stays, unless it becomes a fraction."""
    if scale == 1 and offset == 0:
        return stored
    values = stored * scale + offset
    is_code = is_usual_code(stored) & ~is_fraction(values)
    values[is_code] = stored[is_code]
    return values
