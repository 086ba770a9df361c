"""The compiled look-up of a table's entry. It must agree with ``Lattice.nearest``."""

from typing import NamedTuple

from wfmor._numba import inlined, is_finite
from wfmor.checks import FloatArray, IndexArray


class PackedLattice(NamedTuple):
    """A ``Lattice``, as kernels take it. ``entries`` is its ``index``."""

    directions: FloatArray
    pivots: IndexArray
    spacing: float
    slack: float
    low: IndexArray
    shape: IndexArray
    entries: IndexArray


@inlined
def nearest_entry(lattice: PackedLattice, paths: FloatArray) -> int:
    """Return the entry for these ``paths``, or -1 if they have left the lattice."""
    for rho in range(len(paths)):
        aside = paths[rho]  # its distance from the active subspace
        for d, pivot in enumerate(lattice.pivots):
            aside -= lattice.directions[rho, d] * paths[pivot]
        if not is_finite(aside) or abs(aside) > lattice.slack:
            return -1
    flat_index = 0
    for d, pivot in enumerate(lattice.pivots):
        k = paths[pivot] / lattice.spacing - lattice.low[d] + 0.5
        if not 0 <= k < lattice.shape[d]:
            return -1
        flat_index = flat_index * lattice.shape[d] + int(k)
    return lattice.entries[flat_index]
