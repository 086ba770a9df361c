"""The choices that define a reduced model."""

from dataclasses import dataclass

import numpy as np

from wfmor import checks
from wfmor.models.shifts import check_degree
from wfmor.models.tracking_kernels import TRACKING
from wfmor.storage import record

OPTIONS = {
    "separation": ("split", "cut", "fit", "none"),
    "tracking": TRACKING,
    "path_test": ("adjoint", "residual"),
    "points": ("qdeim", "greedy"),
    "integrator": ("stiff", "explicit"),
}
#: Polynomials of a higher degree swing wildly where they are extrapolated.
MAX_EXTRAPOLATION = 5


@record
@dataclass(frozen=True, kw_only=True)
class Recipe:
    """Every choice that training makes. :func:`wfmor.preset` gives the named recipes.

    Parameters
    ----------
    separation : how the state is shared among the frames. ``"split"`` gives each front a smooth
        piece that is reduced on its own. ``"cut"`` is the paper's: snapshots are cut between the
        fronts, and tables couple the frames. ``"fit"`` uses the iteration of
        :func:`wfmor.shifted_pod`, for waves that overlap. ``"none"`` is POD-DEIM.
    modes : the modes for each field and frame (for ``"fit"``, each frame).
    early_modes : the POD modes for each field before the switch.
    truncation : for mode counts that are ``None``, the fraction of the snapshots that the modes
        may miss. If this is ``None`` too, training searches for a value that meets its tolerance.
    resting_modes : unshifted modes for each field beside the shifted ones (``"cut"`` only).
    reaction_factor : the reaction has this many modes for each mode of the first field.
    switch_time : POD-DEIM runs up to this time. ``None`` waits until the fronts are apart.
    tracking : see :func:`wfmor.track_fronts`.
    straighten : the last fraction of each tracked path that its chord replaces (``"cut"`` only).
    late_shares : for each field and then the reaction, the last fraction of the time after the
        switch that the shifted modes come from (``"cut"`` only). Empty means all of it.
    extrapolation : the degree of the polynomials that continue their amplitudes backwards.
    degree : of the polynomial that interpolates shifted modes.
    mean_wave : carry the mean wave at a fixed amplitude, so that the modes describe only the
        departure from it (``"split"`` only).
    path_test : what determines a path: ``"residual"`` minimisation, or a residual that is
        orthogonal to the ``"adjoint"`` of the mean wave.
    points : ``"qdeim"`` or ``"greedy"``, the choice of interpolation points.
    table_spacing : the distance between tabulated paths, in the units of x. ``None`` is one cell,
        or as many as a table of several dimensions needs to stay small.
    integrator : for the shifted modes, ``"explicit"`` (Dormand-Prince) or ``"stiff"`` (RODAS).
    step_tolerance : the error allowed in a time step, relative to the size of a front.

    Examples
    --------
    >>> import wfmor
    >>> recipe = wfmor.Recipe(modes=6, points="greedy")
    >>> case = wfmor.ignition(cells=900, length=300, duration=400)
    >>> wfmor.train(case, recipe=recipe).recipe.points
    'greedy'
    """

    separation: str = "split"
    modes: int | None = None
    early_modes: int | None = None
    truncation: float | None = None
    resting_modes: int = 0
    reaction_factor: float = 2.0
    switch_time: float | None = None
    tracking: str = "subcell"
    straighten: float = 0.0
    late_shares: tuple[float, ...] = ()
    extrapolation: int = 2
    degree: int = 7
    mean_wave: bool = True
    path_test: str = "adjoint"
    points: str = "qdeim"
    table_spacing: float | None = None
    integrator: str = "stiff"
    step_tolerance: float = 1e-4

    def __post_init__(self) -> None:
        for name, options in OPTIONS.items():
            checks.choice(name, getattr(self, name), options)
        object.__setattr__(self, "late_shares", tuple(np.ravel(self.late_shares).tolist()))
        object.__setattr__(self, "mean_wave", checks.flag("mean_wave", self.mean_wave))
        self._check_numbers()
        self._check_combination()

    @staticmethod
    def _migrated(fields: dict[str, object]) -> dict[str, object]:
        """Up to format 3, ``mean_wave`` could be anything, and counted by its truth."""
        return fields | {"mean_wave": bool(fields["mean_wave"])}

    def _check_numbers(self) -> None:
        for name in ("modes", "early_modes"):
            if getattr(self, name) is not None:
                checks.count(name, getattr(self, name))
        checks.count("resting_modes", self.resting_modes, 0)
        checks.count("extrapolation", self.extrapolation, 0, MAX_EXTRAPOLATION)
        check_degree(self.degree)
        for name in ("truncation", "table_spacing"):
            if getattr(self, name) is not None:
                checks.number(name, getattr(self, name), positive=True)
        checks.number("reaction_factor", self.reaction_factor, positive=True)
        checks.number("step_tolerance", self.step_tolerance, positive=True)
        if self.switch_time is not None and checks.number("switch_time", self.switch_time) < 0:
            raise ValueError(f"switch_time must be 0 or more, not {self.switch_time:g}")
        if not 0 <= checks.number("straighten", self.straighten) <= 1:
            raise ValueError(f"straighten must be a fraction from 0 to 1, not {self.straighten:g}")
        if not all(0 < checks.number("late_shares", value) <= 1 for value in self.late_shares):
            raise ValueError(f"late_shares must be above 0 and at most 1, not {self.late_shares}")

    def _check_combination(self) -> None:
        for name in ("resting_modes", "straighten", "late_shares"):
            if getattr(self, name) and self.separation != "cut":
                raise ValueError(f"{name} needs separation='cut', not {self.separation!r}")
        if self.mean_wave and self.separation != "split":
            raise ValueError(
                f"mean_wave needs separation='split', not {self.separation!r}; "
                "start from wfmor.preset('paper', case) or set mean_wave=False"
            )
        if self.path_test == "adjoint" and not self.mean_wave:
            raise ValueError("path_test='adjoint' needs mean_wave=True; or use 'residual'")
