"""A map whose header has been read, and whose pixels have not: what each format's reader gives."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.readers.placement import Placement, Window
from wfmor.readers.projections import could_be_degrees

#: Which layer of a file holds the fuel: its number from 1, or its name.
Band = int | str | None

#: No fuel map has pixels under 2 cm, but many have pixels under 0.02°, which is 2 km.
DEGREE_PIXEL = 0.02


class Layer(NamedTuple):
    """One layer of a map, which can be read in parts."""

    #: The number of pixels along x and y.
    shape: tuple[int, int]
    #: Where they lie, or ``None`` if the map has no coordinates.
    placement: Placement | None
    #: Reads a window as an array (n_x, n_y) towards east and north, with NaN for no data.
    read: Callable[[Window], FloatArray]

    @property
    def whole(self) -> Window:
        return slice(0, self.shape[0]), slice(0, self.shape[1])


def held_layer(values: FloatArray) -> Layer:
    """Wrap an array (n_x, n_y) that is in memory, and has no coordinates."""
    n_x, n_y = values.shape
    return Layer((n_x, n_y), None, lambda window: values[window])


def check_not_degrees(name: str, placement: Placement) -> None:
    """Refuse a map that says nothing of its unit, if its coordinates look like degrees."""
    if max(placement.pixel) < DEGREE_PIXEL and could_be_degrees(np.array([placement.middle])):
        raise ValueError(
            f"{name} seems to be in degrees (its pixels measure {placement.pixel[0]:.3g}), but "
            "names no coordinate system; give it one, such as EPSG:4326, or project it to metres"
        )


def band_index(name: str, band: Band, descriptions: Sequence[str]) -> int:
    """Find a ``band`` among those of a map, which may have empty descriptions. Count from 0."""
    numbers = [str(number) for number in range(1, len(descriptions) + 1)]
    labels = [f"{n} ({text})" if text else n for n, text in zip(numbers, descriptions, strict=True)]
    listed = ", ".join(labels)
    if band is None:
        if len(descriptions) == 1:
            return 0
        raise ValueError(
            f"{name} has {len(descriptions)} bands: {listed}; choose the fuel's with band"
        )
    if isinstance(band, str):
        wanted = band.strip().casefold()
        matches = [i for i, text in enumerate(descriptions) if text and text.casefold() == wanted]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise ValueError(f"{name} has several bands {band!r}: {listed}; give a number as band")
    else:
        wanted = str(checks.count("band", band))
    if wanted not in numbers:
        raise ValueError(f"{name} has no band {band!r}; choose from {listed}")
    return numbers.index(wanted)
