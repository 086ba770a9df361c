"""The burning band: the tiles that are awake, and what is kept of those that have gone to sleep.

A tile is awake while heat lies in it or near it. Only then does it take time, and a slot of memory.
"""

import math

import numpy as np

from wfmor.checks import IndexArray
from wfmor.plane import band_kernels, seams
from wfmor.plane.band_kernels import Arrivals, Thresholds
from wfmor.plane.solver_kernels import BURNT, FUEL, HEAT, LAYERS, TILE, Cells, Tiles
from wfmor.plane.terrain import Terrain
from wfmor.plane.tiling import NEIGHBOURS, Tiled, cells_of, distinct

#: A full pool grows by this factor.
GROWTH = 1.5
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
    return raw[first : first + size].reshape(slots, LAYERS, TILE, TILE)


class Band:
    """The state of a fire on a ``terrain``, which begins with some ``heat``."""

    def __init__(
        self, terrain: Terrain, heat: Tiled, thresholds: Thresholds, precision: type[np.floating]
    ) -> None:
        self.terrain = terrain
        self.thresholds = thresholds
        #: The tiles that are awake, in order, and the slot of each.
        self.keys = np.zeros(0, np.intp)
        self.slots = np.zeros(0, np.intp)
        self.pool = _new_pool(1, precision)
        self._is_burning = np.zeros(1, bool)
        self._free_slots: list[int] = []
        #: The burnt fraction in the tiles that sleep, by key. Most of them share ``_ash``.
        self._scars: dict[int, Cells] = {}
        self._ash = np.ones((TILE, TILE), precision)
        self._arrivals: list[Arrivals] = []

        # A sharp edge of heat spreads fast at first, so all neighbours wake.
        self._keep_awake(distinct(heat.keys[:, None, None] + NEIGHBOURS))
        is_negligible = np.abs(heat.values) < NEGLIGIBLE * thresholds.cold
        slots = band_kernels.slots_of(heat.keys, self.keys, self.slots)
        self.pool[slots, HEAT] = np.where(is_negligible, 0, heat.values)

    def plan(self, beta: float) -> None:
        """After a survey, wake the tiles that heat is coming to, and let the cold ones sleep.

        Until the next plan, heat must not spread by more than half a tile.
        """
        wanted = band_kernels.review(self.tiles, self.keys, beta, self.thresholds)
        self._keep_awake(distinct(wanted))

    def _keep_awake(self, keys: IndexArray) -> None:
        """Make these the tiles that are awake."""
        period = self.terrain.cells
        is_at_seam = self.terrain.is_periodic and band_kernels.touches_edge(keys, *period)
        if is_at_seam:
            keys = seams.wrapped(keys, period)
        slots = band_kernels.slots_of(keys, self.keys, self.slots)
        is_leaving = band_kernels.slots_of(self.keys, keys, slots) == 0
        self._put_to_sleep(self.keys[is_leaving], self.slots[is_leaving])
        is_new = slots == 0
        slots[is_new] = self._wake(keys[is_new])
        self.keys = keys
        self.slots = slots

        self.tiles = Tiles(
            self.pool,
            around=band_kernels.neighbour_slots(keys, slots),
            ghosts=seams.ghost_cells(keys, slots, period) if is_at_seam else NO_GHOSTS,
            is_burning=self._is_burning,
            hottest=np.zeros((len(self.pool), 2, 2)),
            richest=np.zeros(len(self.pool)),
        )
        if is_at_seam:  # a survey does not see what is about to cross it
            self._is_burning[slots[seams.is_near_edge(keys, period, TILE)]] = True

    def _put_to_sleep(self, keys: IndexArray, slots: IndexArray) -> None:
        self._arrivals.append(band_kernels.collect_arrivals(self.pool, keys, slots))
        are_ash = band_kernels.are_ash(self.pool, slots, self.thresholds.ash)
        for key, slot, is_ash in zip(keys.tolist(), slots.tolist(), are_ash, strict=True):
            self._scars[key] = self._ash if is_ash else self.pool[slot, BURNT].copy()
            self._free_slots.append(slot)

    def _wake(self, keys: IndexArray) -> IndexArray:
        """Give each of these tiles a slot. It burns until a survey finds that it need not."""
        if len(keys) > len(self._free_slots):
            self._grow(len(keys))
        slots = np.array([self._free_slots.pop() for _ in keys], np.intp)
        terrain = self.terrain
        band_kernels.lay_tiles(self.pool, keys, slots, terrain.fuel, *terrain.ratios)
        if terrain.has_burnt is not None:
            self.pool[slots, FUEL] *= ~terrain.has_burnt(*cells_of(keys))
        for key, slot in zip(keys.tolist(), slots.tolist(), strict=True):
            if key in self._scars:
                self.pool[slot, BURNT] = self._scars.pop(key)
        self._is_burning[slots] = True
        return slots

    def _grow(self, more: int) -> None:
        old = self.pool
        size = math.ceil(GROWTH * (len(old) + more))
        self.pool = _new_pool(size, old.dtype.type)
        self.pool[: len(old)] = old
        self._is_burning = np.pad(self._is_burning, (0, size - len(old)))
        self._free_slots[:0] = reversed(range(len(old), size))  # so the new ones are used last

    def take_arrivals(self) -> Arrivals:
        """Return the cells that have arrived since the last call. The band forgets them."""
        parts = [*self._arrivals, band_kernels.collect_arrivals(self.pool, self.keys, self.slots)]
        self._arrivals = []
        return band_kernels.joined(parts)

    def heat(self, stage: int) -> Tiled:
        return Tiled(self.keys, self.pool[self.slots, HEAT + stage])

    def burnt(self, stage: int) -> Tiled:
        """The burnt fraction in every tile that has been awake. Only burning ones have stages."""
        layers = np.where(self._is_burning[self.slots], BURNT + stage, BURNT)
        awake = self.pool[self.slots, layers]
        asleep = np.array(list(self._scars.values()), awake.dtype).reshape(-1, TILE, TILE)
        keys = np.concatenate([self.keys, np.fromiter(self._scars, np.intp)])
        return Tiled(keys, np.concatenate([awake, asleep]))
