"""The burning band: the tiles that are awake, and what is kept of those that have gone to sleep.

A tile is awake while heat lies in it or near it. Only then does it take time, and a slot of memory.
"""

import math

import numpy as np

from wfmor.checks import IndexArray
from wfmor.plane import band_kernels, seams
from wfmor.plane.band_kernels import Arrivals, Thresholds
from wfmor.plane.solver_kernels import BURNT, FUEL, HEAT, LASTING, LAYERS, TILE, Cells, Tiles
from wfmor.plane.terrain import Terrain
from wfmor.plane.tiling import NEIGHBOURS, Tiled, cells_of, distinct

#: A full pool grows by this factor.
GROWTH = 1.25
#: The bytes of a line of the cache. Rows that begin one are loaded faster.
CACHE_LINE = 64
#: Heat below this fraction of ``cold`` starts as zero. Subnormal numbers are slow on some chips.
NEGLIGIBLE = 1e-9

NO_GHOSTS = np.zeros((2, 0), np.intp)


def _new_pool(slots: int, precision: type[np.floating]) -> Cells:
    """Zeros that begin a line of the cache. Their pages take memory only once they are written."""
    size = slots * LAYERS * TILE * TILE
    raw = np.zeros(size + CACHE_LINE, precision)
    first = -raw.ctypes.data % CACHE_LINE // raw.itemsize
    return raw[first : first + size].reshape(LAYERS, slots, TILE, TILE)


class Band:
    """The state of a fire on a ``terrain``, which begins with some ``heat``, sorted by key."""

    def __init__(
        self, terrain: Terrain, heat: Tiled, thresholds: Thresholds, precision: type[np.floating]
    ) -> None:
        self.terrain = terrain
        self.cells = terrain.cells
        self.thresholds = thresholds
        #: The tiles that are awake, in order. They have the slots 1, 2, … of the pool.
        self.keys = np.zeros(0, np.intp)
        self.pool = _new_pool(1, precision)
        #: By slot. ``tiles`` has the same array, into which each plan writes.
        self._is_burning = np.zeros(1, bool)
        #: The burnt fraction in the tiles that sleep, by key. Most of them share ``_ash``.
        self._scars: dict[int, Cells] = {}
        self._ash = np.ones((TILE, TILE), precision)
        self._arrivals: list[Arrivals] = []

        # A sharp edge of heat spreads fast at first, so all neighbours wake.
        self._keep_awake(distinct(heat.keys[:, None, None] + NEIGHBOURS))
        is_negligible = np.abs(heat.values) < NEGLIGIBLE * thresholds.cold
        slots = band_kernels.slots_of(heat.keys, self.keys)
        self.pool[HEAT, slots] = np.where(is_negligible, 0, heat.values)

    def plan(self, beta: float) -> None:
        """After a survey, wake the tiles that heat is coming to, and let the cold ones sleep.

        Until the next plan, heat must not spread by more than half a tile.
        """
        wanted = band_kernels.review(self.tiles, self.keys, beta, self.thresholds)
        self._keep_awake(distinct(wanted))

    @property
    def slots(self) -> IndexArray:
        return np.arange(1, len(self.keys) + 1)

    def _keep_awake(self, keys: IndexArray) -> None:
        """Make these the tiles that are awake."""
        period = self.cells
        is_at_seam = self.terrain.is_periodic and band_kernels.touches_edge(keys, *period)
        if is_at_seam:
            keys = seams.wrapped(keys, period)
        leaving = np.flatnonzero(band_kernels.slots_of(self.keys, keys) == 0)
        self._put_to_sleep(self.keys[leaving], leaving + 1)

        old_slots = band_kernels.slots_of(keys, self.keys)
        self._make_room(len(keys) + 1)
        band_kernels.rearrange(self.pool, old_slots)
        coming = np.flatnonzero(old_slots == 0)
        self._wake(keys[coming], coming + 1)
        self.keys = keys

        self._is_burning = np.append(False, self._is_burning[old_slots])
        self._is_burning[coming + 1] = True  # until a survey finds that they need not
        if is_at_seam:  # a survey does not see what is about to cross it
            self._is_burning[1:] |= seams.is_near_edge(keys, period, TILE)
        self.tiles = Tiles(
            self.pool,
            around=band_kernels.neighbour_slots(keys),
            ghosts=seams.ghost_cells(keys, period) if is_at_seam else NO_GHOSTS,
            is_burning=self._is_burning,
            hottest=np.zeros((len(keys) + 1, 2, 2)),
            richest=np.zeros(len(keys) + 1),
        )

    def _put_to_sleep(self, keys: IndexArray, slots: IndexArray) -> None:
        self._arrivals.append(band_kernels.collect_arrivals(self.pool, keys, slots))
        are_ash = band_kernels.are_ash(self.pool, slots, self.thresholds.ash)
        for key, slot, is_ash in zip(keys.tolist(), slots.tolist(), are_ash, strict=True):
            self._scars[key] = self._ash if is_ash else self.pool[BURNT, slot].copy()

    def _make_room(self, slots: int) -> None:
        old = self.pool
        if slots <= len(old[HEAT]):
            return
        self.pool = _new_pool(math.ceil(GROWTH * slots), old.dtype.type)
        for layer in LASTING:
            self.pool[layer, : len(old[layer])] = old[layer]

    def _wake(self, keys: IndexArray, slots: IndexArray) -> None:
        terrain = self.terrain
        band_kernels.lay_tiles(self.pool, keys, slots, terrain.fuel, *terrain.ratios)
        if terrain.has_burnt is not None:
            self.pool[FUEL, slots] *= ~terrain.has_burnt(*cells_of(keys))
        for key, slot in zip(keys.tolist(), slots.tolist(), strict=True):
            if key in self._scars:
                self.pool[BURNT, slot] = self._scars.pop(key)

    def take_arrivals(self) -> Arrivals:
        """Return the cells that have arrived since the last call. The band forgets them."""
        parts = [*self._arrivals, band_kernels.collect_arrivals(self.pool, self.keys, self.slots)]
        self._arrivals = []
        return band_kernels.joined(parts)

    def heat(self, stage: int) -> Tiled:
        return Tiled(self.keys, self.pool[HEAT + stage, self.slots])

    def burnt(self, stage: int) -> Tiled:
        """The burnt fraction in every tile that has been awake. Only burning ones have stages."""
        layers = np.where(self._is_burning[self.slots], BURNT + stage, BURNT)
        awake = self.pool[layers, self.slots]
        asleep = np.array(list(self._scars.values()), awake.dtype).reshape(-1, TILE, TILE)
        keys = np.concatenate([self.keys, np.fromiter(self._scars, np.intp)])
        return Tiled(keys, np.concatenate([awake, asleep]))
