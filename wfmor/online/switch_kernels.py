"""The compiled switch from POD modes to shifted modes. It must agree with ``switch.project``."""

import math

import numpy as np

from wfmor._numba import kernel
from wfmor.checks import FloatArray
from wfmor.models.shift_kernels import lagrange_weights
from wfmor.online.equation_kernels import add_row_product
from wfmor.online.lattice_kernels import PackedLattice, nearest_entry

#: Projections are interpolated between this many entries along each direction of the lattice …
NODES = 6
#: … of which this many lie before the one below the point.
NODES_BEFORE = NODES // 2 - 1


@kernel
def add_projections(
    lattice: PackedLattice, projection: FloatArray, early: FloatArray, starts: FloatArray
) -> int:
    """Add the projected ``early`` amplitudes to ``starts``, whose rows already end in the paths.

    Returns the first member whose paths are off the lattice, or -1.
    """
    r = projection.shape[2]
    dimensions = len(lattice.pivots)
    weights = np.empty((dimensions, NODES))
    first_nodes = np.empty(dimensions, np.intp)
    for i in range(len(starts)):
        paths = starts[i, r:]
        if nearest_entry(lattice, paths) < 0:
            return i
        n_corners = 1
        for d, pivot in enumerate(lattice.pivots):
            position = paths[pivot] / lattice.spacing - lattice.low[d]
            first_nodes[d] = math.floor(position) - NODES_BEFORE
            if first_nodes[d] < 0 or first_nodes[d] + NODES > lattice.shape[d]:
                return i
            lagrange_weights(position - math.floor(position), NODES - 1, weights[d])
            n_corners *= NODES
        for corner in range(n_corners):  # its digits are the nodes along each direction
            digits = corner
            flat_index = 0
            weight = 1.0
            for d in range(dimensions):
                node = digits % NODES
                digits //= NODES
                flat_index = flat_index * lattice.shape[d] + first_nodes[d] + node
                weight *= weights[d, node]
            entry = lattice.entries[flat_index]
            add_row_product(weight, early[i], projection[entry], starts[i, :r])
    return -1
