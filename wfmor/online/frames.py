"""The ansatz: frames, which are groups of modes that move together.

Equation (3.11) of Black et al. (2021) approximates the state by q frames, each with a path p_ρ and
some modes φ_ρi with the amplitudes a_ρi::

    z ≈ Σ_ρ Σ_i a_ρi T(p_ρ) φ_ρi = V(p) a

A frame may also rest, which makes its modes those of plain POD. The r amplitudes are numbered frame
by frame, and the moving frames come first.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wfmor.checks import FloatArray, IndexArray
from wfmor.models.shifts import Shift
from wfmor.storage import record


class FieldModes(NamedTuple):
    """The modes of a frame that are not zero in one field."""

    numbers: IndexArray  # (r_k,): which of the frame's modes they are
    values: FloatArray  # (r_k, n)


@record
@dataclass(frozen=True, eq=False)
class Frame:
    """Modes that share one path, or that rest.

    Parameters
    ----------
    modes : (r, n_fields, n), the φ_ρi. A mode of a single field is zero in the others.
    reaction_modes : (m, n), the ψ_ρi of (4.3), which are the basis of (shifted) DEIM.
    moving : whether the frame has a path.
    front : where its front stands when the path is zero.
    origin : where its first point stands when the path is zero.
    mean_wave : whether the last mode keeps the amplitude one; see ``offline/mean_wave.py``.
    on_plateau : whether it stands on the plateau of the frame to its left, and so adds only what
        differs from its own left end; see ``offline/separation.py``.
    """

    modes: FloatArray
    reaction_modes: FloatArray
    moving: bool = True
    front: float = 0.0
    origin: float = 0.0
    mean_wave: bool = False
    on_plateau: bool = False

    @cached_property
    def added_modes(self) -> FloatArray:
        """(r, n_fields, n): what each mode adds to the state."""
        return self.modes - self.modes[..., :1] if self.on_plateau else self.modes

    @cached_property
    def in_fields(self) -> list[FieldModes]:
        """The ``added_modes`` of each field, without those that are zero there."""
        found = []
        for k in range(self.modes.shape[1]):
            numbers = np.flatnonzero(self.modes[:, k].any(axis=1))
            found.append(FieldModes(numbers, np.ascontiguousarray(self.added_modes[numbers, k])))
        return found


def by_field(bases: Sequence[FloatArray]) -> FloatArray:
    """Stack one basis (r_k, n) for each field k into modes (Σ r_k, n_fields, n)."""
    modes = np.zeros((sum(map(len, bases)), len(bases), bases[0].shape[1]))
    first = 0
    for k, basis in enumerate(bases):
        modes[first : first + len(basis), k] = basis
        first += len(basis)
    return modes


def mode_bounds(frames: Sequence[Frame]) -> IndexArray:
    """Frame ρ owns the amplitudes from ``bounds[ρ]`` up to ``bounds[ρ + 1]``."""
    return np.cumsum([0, *(len(frame.modes) for frame in frames)])


def amplitude_matrix(frames: Sequence[Frame], a: FloatArray) -> FloatArray:
    """Return D(a) of (3.12), as (r, q): column ρ holds the amplitudes of the moving frame ρ."""
    bounds = mode_bounds(frames)
    D = np.zeros((len(a), sum(frame.moving for frame in frames)))
    for rho in range(D.shape[1]):
        own = slice(bounds[rho], bounds[rho + 1])
        D[own, rho] = a[own]
    return D


class ShiftedBasis:
    """The matrices V(p), W(p) and U(p) of some frames, for any paths p (q,).

    Their columns are modes. V and W have one row for each entry of the state: N = n_fields * n.
    The rows are the frames' own grid. Or they are a ``window`` of so many cells on it: the strip,
    on which a frame's first point stands at its ``origin`` plus its path.
    """

    def __init__(self, frames: Sequence[Frame], shift: Shift, window: int | None = None) -> None:
        self.frames = frames
        self.shift = shift
        self.window = window

    @cached_property
    def _generators(self) -> list[FloatArray]:
        """-∂φ/∂x for the modes of each moving frame, which is the same for all paths."""
        return [self.shift.generator(frame.modes) for frame in self.frames if frame.moving]

    def V(self, paths: FloatArray) -> FloatArray:
        """(N, r): the shifted modes T(p_ρ) φ_ρi."""
        return self._as_columns([frame.modes for frame in self.frames], paths, self.shift)

    def W(self, paths: FloatArray) -> FloatArray:
        """(N, r_moving): the derivatives T′(p_ρ) φ_ρi of the moving frames' modes."""
        if not self._generators:
            return np.zeros((self.frames[0].modes[0].size, 0))
        return self._as_columns(self._generators, paths, self.shift.of_slopes)

    def U(self, paths: FloatArray) -> FloatArray:
        """(n, m): the shifted modes T(p_ρ) ψ_ρi of the nonlinearity, equation (4.3b)."""
        U = self._as_columns([frame.reaction_modes for frame in self.frames], paths, self.shift)
        return np.linalg.qr(U).Q if self.window else U  # a window may show some modes alike

    def _as_columns(self, groups: list[FloatArray], paths: FloatArray, shift: Shift) -> FloatArray:
        """Shift each group of modes along its path, if it has one, and make each mode a column."""
        *fields, cells = groups[0].shape[1:]
        stacked = np.zeros((sum(map(len, groups)), *fields, self.window or cells))
        first = 0
        for rho, modes in enumerate(groups):
            own = stacked[first : first + len(modes)]
            if rho < len(paths):
                origin = self.frames[rho].origin if self.window else 0.0
                shift.add(modes, origin + paths[rho], own)
            else:
                own[:] = modes
            first += len(modes)
        return stacked.reshape(len(stacked), np.prod(stacked.shape[1:])).T
