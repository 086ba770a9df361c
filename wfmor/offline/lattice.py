"""The active subspace of the paths, and the points in it at which tables are sampled.

Without wind, the two fronts mirror each other. Their paths then stay on the line p₁ = -p₂, which is
the active subspace (5.2) of Black et al. (2021), and a table needs entries along that line only.
"""

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.offline.deim import qdeim_points
from wfmor.online.tables import Lattice

#: About how many entries a table of two or more dimensions has, unless its spacing is given.
ENTRIES = 2000
#: Directions are rounded to these decimals. That makes mirrored paths exact, so that their entries
#: are shifts by whole cells.
DECIMALS = 6
#: Building a lattice takes the memory of about this many numbers for each point of its box.
VALUES_PER_POINT = 20


def active_subspace(paths: FloatArray, slack: float) -> FloatArray:
    """The singular vectors (q, d) of ``paths`` (q, n) along which they move over ``slack``."""
    directions, _, _ = np.linalg.svd(paths, full_matrices=False)
    is_active = np.abs(directions.T @ paths).max(axis=1) > slack
    is_active[0] = True
    return directions[:, is_active]


def single_entry(q: int) -> Lattice:
    """The lattice of tables that do not depend on the ``q`` paths."""
    none = np.zeros(0, np.intp)
    return Lattice(
        directions=np.zeros((q, 0)),
        pivots=none,
        spacing=1.0,
        slack=np.inf,
        low=none,
        shape=none,
        index=np.zeros(1, np.intp),
    )


def affordable_spacing(paths: FloatArray, dx: float, margin: float) -> float:
    """One cell for a line of entries; for a plane or more, the whole cells that keep them few."""
    coordinates = active_subspace(paths, dx / 2).T @ paths
    sides = np.ptp(coordinates, axis=1) + 2 * margin
    if len(sides) == 1:
        return dx
    cells_per_entry = np.prod(sides / dx) / ENTRIES
    return dx * float(np.ceil(cells_per_entry ** (1 / len(sides))))


def covering(
    paths: FloatArray, spacing: float, margin: float, *, aside: float = 0.0, whole_box: bool = False
) -> Lattice:
    """Cover ``paths`` (q, n) and a ``margin`` around them; let paths stray ``aside`` the subspace.

    Unless ``whole_box``, entries are limited to the paths' extent along each singular vector, which
    leaves out the corners that no pair of fronts visits together.
    """
    subspace = active_subspace(paths, spacing / 2)
    pivots = np.sort(qdeim_points(subspace))  # the paths from which the others follow most stably
    directions = np.round(subspace @ np.linalg.inv(subspace[pivots]), DECIMALS)
    coordinates = paths[pivots]
    off_subspace = float(np.abs(paths - directions @ coordinates).max())

    low = np.floor((coordinates.min(axis=1) - margin) / spacing).astype(np.intp)
    high = np.ceil((coordinates.max(axis=1) + margin) / spacing).astype(np.intp)
    shape = high - low + 1
    size = VALUES_PER_POINT * np.prod(shape, dtype=float)
    checks.check_size("the lattice", size, "use a larger table_spacing")

    indices = np.indices(shape.tolist()).reshape(len(shape), -1).T
    box_paths = (low + indices) * spacing @ directions.T
    along = box_paths @ subspace
    visited = paths.T @ subspace
    reach = (margin + spacing) * np.sqrt(len(paths))
    is_near = (along >= visited.min(axis=0) - reach) & (along <= visited.max(axis=0) + reach)
    has_entry = is_near.all(axis=1) | whole_box
    return Lattice(
        directions=np.ascontiguousarray(directions),
        pivots=pivots,
        spacing=spacing,
        slack=spacing + aside + 2 * off_subspace,
        low=low,
        shape=shape,
        index=np.where(has_entry, np.cumsum(has_entry) - 1, -1),
    )
