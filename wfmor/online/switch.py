"""The switch from POD modes to shifted modes, once the fronts have formed.

Black et al. (2021, section 5.3) lift the POD state to the grid there, find its fronts, and project
it onto the shifted modes. Here that projection is tabulated too, so the grid is never visited.
"""

import math

import numpy as np

from wfmor.checks import FloatArray
from wfmor.online.block import Block
from wfmor.online.switch_kernels import NODES, NODES_BEFORE, add_projections
from wfmor.online.tables import Handover


def project(table: Handover, early: FloatArray, paths: FloatArray) -> FloatArray:
    """Turn the POD amplitudes ``early`` into those of the shifted modes at the ``paths`` (q,).

    The tabulated projections are interpolated along one direction of the lattice after another.
    """
    lattice = table.lattice
    values = (early @ table.projection)[lattice.index].reshape(*lattice.shape, -1)
    for position in paths[lattice.pivots] / lattice.spacing - lattice.low:
        nodes = math.floor(position) - NODES_BEFORE + np.arange(NODES)
        powers = np.vander(nodes - position, increasing=True)
        weights = np.linalg.inv(powers)[0]  # they give the polynomial's value at the position
        values = np.tensordot(weights, values[nodes], axes=1)
    return table.offset + values


def start_block(block: Block, early: FloatArray, fronts: FloatArray) -> tuple[FloatArray, int]:
    """Apply :func:`project` to each member's ``early`` amplitudes and ``fronts`` (n_members, q).

    Returns the block's unknowns (n_members, r + q), and the first member that is off the table, or
    -1.
    """
    table = block.start
    assert isinstance(table, Handover)
    r = block.n_unknowns - block.n_paths
    starts = np.empty((len(early), block.n_unknowns))
    starts[:, :r] = table.offset
    starts[:, r:] = fronts - block.front_origins
    lost = add_projections(table.lattice.packed, table.projection, early, starts)
    return starts, lost
