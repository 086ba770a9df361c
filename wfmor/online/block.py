"""A block: frames whose amplitudes and paths form one system of differential equations."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wfmor.checks import FloatArray, IndexArray
from wfmor.online.equation_kernels import PAUSED, Member, PackedTables
from wfmor.online.frames import Frame, mode_bounds
from wfmor.online.stepping_kernels import Control, Outcome, integrate
from wfmor.online.tables import Handover, Tables
from wfmor.storage import record
from wfmor.threads import stop_if_abandoned

#: Python sees Ctrl-C only between calls of the kernel, in which each member has about so many
#: operations. A pause changes the rounding, so it must depend neither on the clock nor on a batch.
OPERATIONS_PER_CALL = 100_000_000
#: With n unknowns, a stiff step takes n³, and an explicit one n² times this …
EXPLICIT_OPERATIONS = 15
#: … and either may take these besides, if a user's function is slow.
STEP_OPERATIONS = 200_000


def _nonzero_blocks(matrices: FloatArray) -> IndexArray:
    """Cover what is not zero in any of the ``matrices`` (..., rows, columns) with blocks.

    Each block is its first row, the end of its rows, its first column and the end of its columns.
    The modes of one field make one block, since they are zero in the other fields.
    """
    is_used = np.any(matrices, axis=tuple(range(matrices.ndim - 2)))
    blocks: list[list[int]] = []
    for i, row in enumerate(is_used):
        used = np.flatnonzero(row).tolist()
        if not used:
            continue
        columns = [used[0], used[-1] + 1]
        continues_last = bool(blocks) and blocks[-1][1] == i and blocks[-1][2:] == columns
        if continues_last:
            blocks[-1][1] = i + 1
        else:
            blocks.append([i, i + 1, *columns])
    return np.array(blocks, np.intp).reshape(-1, 4)


def _matrices_as_rows(table: FloatArray) -> FloatArray:
    n_entries, n_terms, rows, columns = table.shape
    return table.reshape(n_entries, n_terms, rows * columns)


@record
@dataclass(frozen=True, eq=False)
class Block:
    """Frames with their tables. POD-DEIM is a block of one resting frame.

    Parameters
    ----------
    start : the amplitudes and paths at t = 0, or how to obtain them at the switch.
    scales : the size of each unknown, against which the steps' errors are measured.
    least_reaction : with a weaker reaction at all its points, the block's fronts have died.
    tracks_fronts : whether fitted frames were trained along the case's fronts, not given paths.
    """

    frames: tuple[Frame, ...]
    tables: Tables
    start: FloatArray | Handover
    scales: FloatArray
    least_reaction: float
    tracks_fronts: bool = False

    @property
    def n_unknowns(self) -> int:
        return len(self.scales)

    @cached_property
    def n_paths(self) -> int:
        return sum(frame.moving for frame in self.frames)

    @cached_property
    def front_origins(self) -> FloatArray:
        """Where each moving frame's front stands when its path is zero."""
        return np.array([frame.front for frame in self.frames if frame.moving], float)

    @property
    def carries_its_grid(self) -> bool:
        """Whether the tables are on the grid of one moving frame, so that their points move."""
        return self.n_paths == 1 and len(self.tables.lattice.pivots) == 0

    @cached_property
    def packed(self) -> PackedTables:
        """The tables as kernels take them."""
        tables = self.tables
        bounds = mode_bounds(self.frames)
        n_entries, n_terms, _, width = tables.linear.shape
        no_constant = np.zeros((n_entries, n_terms, width))
        return PackedTables(
            linear=_matrices_as_rows(tables.linear),
            reaction=_matrices_as_rows(tables.reaction),
            constant=no_constant if tables.constant is None else tables.constant,
            drift=tables.drift,
            samples=tables.samples,
            linear_blocks=_nonzero_blocks(tables.linear),
            sample_blocks=_nonzero_blocks(tables.samples),
            points=tables.points,
            has_rim=tables.has_rim,
            carries_its_grid=self.carries_its_grid,
            origin=float(self.frames[0].origin),
            test_modes=tables.test_modes,
            bounds=bounds,
            frame_of=np.repeat(np.arange(len(self.frames)), np.diff(bounds)),
            lattice=tables.lattice.packed,
        )

    def integrate(
        self,
        member: Member,
        numbers: FloatArray,
        starts: FloatArray,
        start_time: float,
        times: FloatArray,
        stiff: bool,
        tolerance: float,
        may_die: bool,
    ) -> tuple[FloatArray, Outcome]:
        """Solve for each row of ``numbers``, which take their turns in the ``member``.

        Returns the unknowns (n_members, n_t, n), and how each run ended.
        """
        n_members, n = starts.shape
        operations = STEP_OPERATIONS + n * n * (n if stiff else EXPLICIT_OPERATIONS)
        control = Control(
            start=float(start_time),
            stiff=stiff,
            weights=1 / tolerance / self.scales,
            least_reaction=float(self.least_reaction) if may_die else 0.0,
            steps_per_call=math.ceil(OPERATIONS_PER_CALL / operations),
        )
        outcome = Outcome(
            status=np.array([PAUSED] * n_members, np.intp),
            steps=np.zeros(n_members, np.intp),
            reached=np.array([control.start] * n_members),
            size=np.zeros(n_members),
            y=np.array(starts),
        )
        out = np.empty((n_members, len(times), n))
        while PAUSED in outcome.status.tolist():
            stop_if_abandoned()
            integrate(self.packed, member, numbers, control, times, out, outcome)
        return out, outcome
