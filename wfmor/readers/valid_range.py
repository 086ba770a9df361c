"""The limits beyond which netCDF's conventions count a stored number as missing."""

from collections.abc import Mapping

import numpy as np

KEYS = ("valid_range", "valid_min", "valid_max")
#: A limit is widened by this fraction, as it may have been rounded to single precision.
ROUND_OFF = 1e-6
#: For whole numbers, it is widened by this part of a step, which lets no further number in.
PART_OF_STEP = 0.25


def _declared(attributes: Mapping[str, object]) -> dict[int, np.number]:
    """The lower limit under 0 and the upper under 1, each with the type that it has in the file."""
    both, low, high = (np.ravel(np.asarray(attributes.get(key))) for key in KEYS)
    if both.size == 2:
        low, high = both[:1], both[1:]
    sides = enumerate((low, high))
    return {side: limit[0] for side, limit in sides if limit.size and limit.dtype.kind in "fiu"}


def value_type(attributes: Mapping[str, object], stored: np.dtype) -> np.dtype:
    """The type that ``stored`` numbers are meant to have. Classic netCDF has no unsigned ones."""
    if stored.kind != "i":
        return stored
    unsigned = np.dtype(f"u{stored.itemsize}")
    is_declared = "true" in str(attributes.get("_Unsigned")).lower()
    # Before there was that attribute, a range of 0 to 255 said the same of bytes.
    limits = _declared(attributes)
    exceeds_signed = limits.get(0, -1) >= 0 and limits.get(1, 0) > np.iinfo(np.int8).max
    is_implied = stored.itemsize == 1 and exceeds_signed
    return unsigned if is_declared or is_implied else stored


def _are_packed(limits: dict[int, np.number], stored: np.dtype) -> bool:
    """Whether limits are surely those of the stored numbers, as CF demands, and not of the values.

    They are if they have the stored type. So are whole numbers that reach beyond a fraction.
    """
    are_whole = all(limit.dtype.kind in "iu" for limit in limits.values())
    have_its_size = all(limit.dtype.itemsize == stored.itemsize for limit in limits.values())
    if stored.kind == "f":
        return have_its_size and not are_whole
    exceeds_fraction = bool(limits.get(1, 0) > 1)
    return are_whole and (have_its_size or exceeds_fraction)


def stored_limits(
    attributes: Mapping[str, object], stored: np.dtype, scale: float, offset: float
) -> tuple[float, float]:
    """The lowest and the highest valid number, before the ``scale`` and ``offset`` are applied."""
    declared = _declared(attributes)
    meant = value_type(attributes, stored)
    limits = np.array([-np.inf, np.inf])
    for side, limit in declared.items():
        has_lost_sign = meant != stored and limit.dtype.str[1:] == stored.str[1:]
        limits[side] = limit.astype(meant) if has_lost_sign else limit
    low, high = limits
    if not low <= high:  # such limits say nothing
        return -np.inf, np.inf
    if scale != 0 and not _are_packed(declared, stored):  # then keep what either reading allows
        if_unpacked = (limits - offset) / scale
        low = min(low, if_unpacked.min())
        high = max(high, if_unpacked.max())
    if stored.kind == "f":
        return low - ROUND_OFF * abs(low), high + ROUND_OFF * abs(high)
    return low - PART_OF_STEP, high + PART_OF_STEP
