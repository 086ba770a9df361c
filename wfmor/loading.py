"""Opening saved files: the one place that knows every kind of them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from wfmor.files import PathLike
from wfmor.models.case import Case
from wfmor.models.initial_state import Initial, InitialFamily, reopened
from wfmor.models.probes import Probes, changed_start
from wfmor.models.signature import saved_system
from wfmor.models.system import BUILT_IN, System
from wfmor.models.trajectory import Trajectory
from wfmor.offline.decomposition import Decomposition
from wfmor.online.model import ReducedModel
from wfmor.storage import Archive, read_archive

if TYPE_CHECKING:
    from wfmor.front.model import FrontModel


def _class_of(archive: Archive) -> type[ReducedModel | FrontModel | Trajectory | Decomposition]:
    """Find the class of a file's object. Importing it registers the records that it holds."""
    if archive.kind == "front":
        from wfmor.front.model import FrontModel

        return FrontModel
    if archive.kind == "plane-trajectory":
        from wfmor.plane import case, landscape  # noqa: F401  # the run may hold either
        from wfmor.plane.trajectory import PlaneTrajectory

        return PlaneTrajectory
    for cls in (ReducedModel, Trajectory, Decomposition):
        if archive.kind == cls.file_kind:
            return cls
    raise ValueError(
        f"{archive.path} holds a {archive.kind!r}, which this wfmor cannot open; upgrade it"
    )


def _with_family(case: Case, saved: dict, initial: Initial | None, probes: Probes | None) -> Case:
    """Tell a case that its initial state depends on parameters, and how if ``initial`` is given."""
    family = InitialFamily(None, saved["values"], saved["probe"])
    if initial is not None:
        family = reopened(case.system, family, initial, case.x)
        if probes and (difference := changed_start(case.system, family, case.x, probes)):
            raise ValueError(
                f"the file was saved with another initial state than the one given: {difference}. "
                "Pass the functions that its case was made with"
            )
    return case.with_family(family)


def load(
    path: PathLike, system: System | None = None, initial: Initial | None = None
) -> ReducedModel | FrontModel | Trajectory | Decomposition:
    """Open a saved model, trajectory or decomposition. Nothing in the file is executed.

    For equations of one's own, pass the ``system`` that the file was saved with. A model whose
    initial state depends on its parameters also needs the ``initial`` that its case was made with.

    Examples
    --------
    >>> import wfmor
    >>> wfmor.ignition(duration=10).solve().save("run.npz")
    >>> wfmor.load("run.npz").temperature.shape
    (3000, 11)
    """
    archive = read_archive(path)
    cls = _class_of(archive)
    content = archive.content()
    probes = content.get("probes")
    if "system" in content:  # a case on a strip: see Case.file_entries
        system = saved_system(path, content.pop("system"), content["case"], probes, system)
        with archive.understood():
            content["case"] = Case(system, **content["case"])
    if "initial_family" in content:
        if initial is None and cls is ReducedModel:
            raise ValueError(
                f"the initial state of {path} is a function of its parameters, and code is not "
                "saved; pass it: wfmor.load(path, system=..., initial=...)"
            )
        family = content.pop("initial_family")
        content["case"] = _with_family(content["case"], family, initial, probes)
    with archive.understood():
        return cls._from_content(content)


def needs_code(path: PathLike) -> bool:
    """Whether a file belongs to equations or initial functions that only its author has."""
    archive = read_archive(path)
    _class_of(archive)  # registers the records in it
    content = archive.content()
    is_own_system = "system" in content and content["system"]["name"] not in BUILT_IN
    return is_own_system or "initial_family" in content


def load_model(
    path: PathLike, system: System | None = None, initial: Initial | None = None
) -> ReducedModel | FrontModel:
    """Open a file that must hold a model. The arguments are those of :func:`load`."""
    model = load(path, system, initial)
    if isinstance(model, Trajectory | Decomposition):
        raise ValueError(f"{path} holds no model; give a file that 'wfmor train' wrote")
    return model
