"""What a hyper-reduced model keeps in place of the grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wfmor.checks import FloatArray, IndexArray
from wfmor.online.lattice_kernels import PackedLattice
from wfmor.storage import record


@record
@dataclass(frozen=True, eq=False)
class Lattice:
    """The paths at which tables have an entry: evenly spaced points in their active subspace.

    Parameters
    ----------
    pivots : (d,), the paths that serve as coordinates. With d = 0, one entry serves all paths.
    directions : (q, d). The coordinates determine all q paths, as ``directions @ p[pivots]`` …
    slack : … give or take this distance.
    spacing, low, shape : the coordinates are ``(low + k) * spacing``, for each index k (d,) of a
        box of this shape.
    index : for each point of the flattened box, the number of its entry, or -1 if it has none.
    """

    directions: FloatArray
    pivots: IndexArray
    spacing: float
    slack: float
    low: IndexArray
    shape: IndexArray
    index: IndexArray

    @property
    def paths(self) -> FloatArray:
        """(n_entries, q): the paths at each entry."""
        box = np.array(list(np.ndindex(*self.shape)), float).reshape(len(self.index), -1)
        coordinates = (self.low + box[self.index >= 0]) * self.spacing
        return coordinates @ self.directions.T

    def nearest(self, paths: FloatArray) -> int:
        """Return the entry nearest to the ``paths`` (q,), or -1 if they are off the lattice."""
        coordinates = paths[self.pivots]
        aside = paths - self.directions @ coordinates
        k = np.floor(coordinates / self.spacing - self.low + 0.5)
        if not (np.all(np.abs(aside) <= self.slack) and np.all((k >= 0) & (k < self.shape))):
            return -1
        return int(self.index.reshape(self.shape.tolist())[tuple(k.astype(int))])

    @cached_property
    def packed(self) -> PackedLattice:
        """The lattice as kernels take it."""
        return PackedLattice(
            directions=self.directions,
            pivots=self.pivots,
            spacing=float(self.spacing),
            slack=float(self.slack),
            low=self.low,
            shape=self.shape,
            entries=self.index,
        )


@record
@dataclass(frozen=True, eq=False)
class Tables:
    """The projected equations at each entry of a lattice.

    ``offline/tabulate.py`` computes them, and ``reduced_equations.py`` uses them. There are r
    amplitudes, m interpolation points, and r + w test functions Y: one for each amplitude, and w
    for the paths. Each matrix is stored transposed, so that a vector multiplies it from the left.

    Parameters
    ----------
    linear : (n_entries, n_linear_terms, r, r + w), the matrices Yᵀ A_ν V.
    constant : (n_entries, n_vectors, r + w), Yᵀ b for each ``Operators.b``. None in file format 1.
    reaction : (n_entries, n_pointwise_terms, m, r + w), the matrices Yᵀ C_k U (𝕊ᵀU)⁻¹.
    drift : (n_entries, r, r + w), the matrix Yᵀ W. It is zero for the modes that rest.
    samples : (n_entries, r, n_fields * m), the rows of V at the points, for field after field.
    points : (n_entries, m), the cells of those points.
    test_modes : (w,), for each of the paths' test functions, the mode whose amplitude weights it.
    has_rim : whether the last twelve points are those of the full model's ``Rim``.
    """

    lattice: Lattice
    linear: FloatArray
    reaction: FloatArray
    drift: FloatArray
    samples: FloatArray
    points: IndexArray
    test_modes: IndexArray
    constant: FloatArray | None = None
    has_rim: bool = False


@record
@dataclass(frozen=True, eq=False)
class Handover:
    """The projection of the early POD state onto a block's modes, for the paths on a lattice.

    The block starts with the amplitudes ``offset + early @ projection[entry]``.
    """

    lattice: Lattice
    projection: FloatArray
    offset: FloatArray


@record
@dataclass(frozen=True, eq=False)
class Tracker:
    """The first field of the POD modes on the cells, from ``first`` on, that the fronts visit.

    The search for the fronts starts from ``cells`` (n_t, n_fronts), where they stood in training at
    the times ``t``. Without them, it starts where they stood at first.
    """

    modes: FloatArray
    first: int
    t: FloatArray | None = None
    cells: FloatArray | None = None
