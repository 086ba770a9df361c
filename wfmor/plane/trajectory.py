"""The result of a solve on a plane."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from contourpy import contour_generator

from wfmor import checks
from wfmor.checks import FloatArray, IndexArray
from wfmor.files import PathLike, atomic
from wfmor.models.accuracy import relative
from wfmor.models.terms import Parameters
from wfmor.models.trajectory import Trajectory, Variable
from wfmor.plane.solver import Patch

if TYPE_CHECKING:
    from wfmor.plane.case import PlaneCase


class PlaneTrajectory(Trajectory, kind="plane-trajectory"):
    """A fire on a plane.

    ``temperature`` and ``fuel`` are (n_x, n_y, n_t) arrays, put together when first read. ``x``,
    ``y`` and ``t`` are their axes. ``arrival`` (n_x, n_y) is when half of a cell's fuel has burnt,
    or else NaN. ``duration`` is the time up to which that is known.

    Examples
    --------
    >>> import wfmor
    >>> run = wfmor.ignition(length=(120, 100), duration=60).solve()
    >>> run.temperature.shape, run.arrival.shape
    ((240, 200, 21), (240, 200))
    """

    _saved = ("case", "parameters", "t", "arrival", "duration", "patches")
    case: PlaneCase  # type: ignore[assignment]

    def __init__(
        self,
        case: PlaneCase,
        parameters: Parameters,
        t: FloatArray,
        arrival: FloatArray,
        duration: float,
        patches: Sequence[Patch] | None = None,
    ) -> None:
        self.case, self.parameters, self.t, self.recipe = case, parameters, t, None
        self._arrival, self.duration, self._whole = arrival, duration, {}  # type: ignore[var-annotated]
        if patches is not None:
            self.patches = patches

    def __repr__(self) -> str:
        return (
            f"<Trajectory of {self.case.name!r} at {checks.describe(self.parameters)}: "
            f"{self.burnt_area():.6g} m² burnt by t = {self.duration:g}, {len(self.t)} outputs>"
        )

    @cached_property
    def patches(self) -> Sequence[Patch]:
        """The fields at each output time, where the fire has changed them."""
        raise NotImplementedError

    @property
    def y(self) -> FloatArray:
        return self.case.y

    @property
    def fronts(self) -> FloatArray:  # type: ignore[override]
        raise AttributeError

    def __getattr__(self, name: str) -> FloatArray:
        if name == "fronts":
            raise AttributeError("a plane has no list of fronts; use perimeter(time) or arrival")
        return super().__getattr__(name)

    def _time(self, time: float | None) -> float:
        time = self.duration if time is None else checks.number("time", time)
        if not 0 <= time <= self.duration:
            raise ValueError(
                f"the time {time:g} is outside the run; choose from 0 to {self.duration:g}"
            )
        return time

    def burnt_area(self, time: float | None = None) -> float:
        """The area in m² that the fire has reached by a time, or by the end.

        Examples
        --------
        >>> import wfmor
        >>> run = wfmor.ignition(length=(120, 100), duration=60).solve()
        >>> run.burnt_area(30) < run.burnt_area()
        True
        """
        return float(np.count_nonzero(self.arrival <= self._time(time)) * self.case.dx**2)

    def perimeter(self, time: float | None = None) -> list[FloatArray]:
        """The outlines of what has burnt by any time: closed (k, 2) polygons in metres.

        The longest comes first. Unburnt islands have outlines too.

        Examples
        --------
        >>> import wfmor
        >>> run = wfmor.ignition(length=(120, 100), duration=60).solve()
        >>> (ring,) = run.perimeter(45)
        >>> ring.mean(axis=0).round()
        array([60., 50.])
        """
        time, dx = self._time(time), self.case.dx
        rows, columns = (np.flatnonzero((self.arrival <= time).any(axis=k)) for k in (1, 0))
        if not len(rows):
            return []
        i, j = max(rows[0] - 1, 0), max(columns[0] - 1, 0)
        lead = np.pad(
            time - self.arrival[i : rows[-1] + 2, j : columns[-1] + 2], 1, constant_values=np.nan
        )
        # Beside a cell that never burns, the outline runs where a front of the usual speed would.
        steps = np.abs(np.r_[np.diff(lead, axis=0).ravel(), np.diff(lead, axis=1).ravel()])
        usual = 1.5 * np.median(steps[steps > 0]) if np.any(steps > 0) else 1.0
        lead = np.clip(np.nan_to_num(lead + 1e-9, nan=-usual), -3 * usual, 3 * usual)
        lines: Any = contour_generator(z=lead.T).lines(0.0)
        return sorted((dx * (line + [i - 1, j - 1]) for line in lines), key=len, reverse=True)

    def save_arrival(self, path: PathLike) -> None:
        """Write ``arrival`` as a GeoTIFF that lies on the case's fuel map.

        It needs the extra ``maps``.

        Examples
        --------
        >>> import wfmor
        >>> wfmor.ignition(length=(120, 100), duration=60).solve().save_arrival("arrival.tif")
        """
        write_geotiff(path, self.case, self.arrival, "arrival time (s)")

    def field_rows(self, field: int) -> FloatArray:
        if field not in self._whole:
            if not len(self.t):
                raise ValueError("this run has kept no fields; solve it again without fields=False")
            shape = len(self.t), *self.case.cells
            checks.check_size(
                "a field", np.prod(shape, dtype=float), "keep fewer times, with .at([...])"
            )
            out = (
                np.repeat(self.case.initial[1:], len(self.t), axis=0) if field else np.zeros(shape)
            )
            for layer, patch in zip(out, self.patches, strict=True):
                layer[patch.cells] = (
                    layer[patch.cells] * (1.0 - patch.burnt) if field else patch.heat
                )
            self._whole[field] = out
        return self._whole[field]

    def domain_errors(self, approximation: Trajectory) -> dict[str, float]:
        """The ``area`` that is burnt in only one of the two runs at the end, over this one's."""
        is_burnt = np.isfinite(self.arrival)
        is_wrong = np.isfinite(approximation.arrival) != is_burnt
        return {"area": relative(int(is_wrong.sum()), int(is_burnt.sum()))}

    def _domain_variables(self) -> dict[str, Variable]:
        return {}

    def _select(self, index: IndexArray) -> PlaneTrajectory:
        patches = [self.patches[k] for k in index]
        return PlaneTrajectory(
            self.case, self.parameters, self.t[index], self.arrival, self.duration, patches
        )


def write_geotiff(path: PathLike, case: PlaneCase, values: FloatArray, what: str) -> None:
    """Write a map (n_x, n_y) with north up, in the coordinates of the case's fuel map."""
    rasterio, pixel = checks.extra("rasterio", "maps", "a GeoTIFF"), case.dx / case.unit
    west, north = case.origin[0] - pixel / 2, case.origin[1] + (case.cells[1] - 0.5) * pixel
    layout = {"width": case.cells[0], "height": case.cells[1], "count": 1, "dtype": "float32"}
    place = {
        "crs": case.crs or None,
        "transform": rasterio.Affine(pixel, 0, west, 0, -pixel, north),
    }
    with (
        atomic(path) as temporary,
        rasterio.open(
            temporary, "w", "GTiff", nodata=np.nan, compress="deflate", **layout, **place
        ) as file,
    ):
        file.write(values.T[::-1].astype(np.float32), 1)
        file.set_band_description(1, what)
