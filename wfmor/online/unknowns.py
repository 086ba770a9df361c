"""What a reduced solve computes: the amplitudes and paths over time."""

from typing import NamedTuple

from wfmor.checks import FloatArray, IndexArray
from wfmor.online.frames import Frame


class History(NamedTuple):
    """One block's ``frames``, and their amplitudes and paths ``y`` (n_t, r + q)."""

    frames: tuple[Frame, ...]
    y: FloatArray


class Unknowns(NamedTuple):
    """A reduced solution at the times ``t``.

    ``early`` (n_early, r) holds the POD amplitudes at the times before the switch, and ``late``
    each block's history at the other times.
    """

    t: FloatArray
    early: FloatArray
    late: list[History]

    def select(self, index: IndexArray) -> "Unknowns":
        """Keep the times with these increasing indices."""
        n_early = len(self.early)
        before = index[index < n_early]
        after = index[index >= n_early] - n_early
        late = [History(frames, y[after]) for frames, y in self.late]
        return Unknowns(self.t[index], self.early[before], late)
