"""Where a sweep gets its model, and all that the model depends on."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wfmor._numba.fingerprint import fingerprint
from wfmor.files import PathLike
from wfmor.front.model import FrontModel
from wfmor.members import combinations
from wfmor.models.case import Case
from wfmor.models.probes import coefficients_at, rows_of, starts_at
from wfmor.offline.data import MAX_RUNS
from wfmor.online.model import ReducedModel
from wfmor.plane.case import PlaneCase
from wfmor.studies import settings
from wfmor.studies.case_file import CaseFile, NamedCase


class ModelSource(NamedTuple):
    """Where a sweep gets its model. Nothing is trained until a point needs it."""

    #: All that the model depends on, as JSON can hold it. It names the sweep's folder.
    identity: list[object]
    #: Returns the model, with the case that it is to solve.
    make: Callable[[], ReducedModel | FrontModel]
    #: The file that holds just that already, if there is one.
    file: Path | None = None


def _case_identity(case: Case | PlaneCase) -> list[object]:
    content = case.initial.tobytes() + case.times.tobytes()
    return [case.name, case.length, hashlib.sha256(content).hexdigest()]


def _file_digest(path: PathLike) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def files_identity(case: NamedCase) -> list[str]:
    """Return what identifies a user's case by its files, wherever their folder is."""
    if not isinstance(case, CaseFile):
        return []
    return [case.name, *map(_file_digest, case.inputs)]


def _code_identity(case: Case, values: Mapping[str, Sequence[float]]) -> list[object]:
    """What a case's code gives at the training ``values``.

    This notices a change that comes from none of its known files, but from an installed module, an
    environment variable, or data that a compiled library reads.
    """
    system = case.system
    members = combinations(values, "training runs (combinations of values)", MAX_RUNS)
    runs = [system.resolve(member) for member in members]
    rows = rows_of(runs)
    numbers = rows.tobytes() + coefficients_at(system, rows).tobytes()
    if case.family and case.family.profiles:
        numbers += starts_at(system, case.family.profiles, case.x, rows).tobytes()
    if case.paths is not None:
        numbers += b"".join(np.asarray(case.paths(case.times, run)).tobytes() for run in runs)
    functions = [fingerprint(function) for function in system.own_functions]
    structure = repr([system.fields, system.linear_terms, system.pointwise_terms, system.boundary])
    return [hashlib.sha256(numbers).hexdigest(), functions, structure, case.fronts]


def from_training(
    case: Case | PlaneCase,
    recipe: str | None,
    modes: int | None,
    tolerance: float | None,
    values: Mapping[str, Sequence[float]],
    progress: bool,
) -> ModelSource:
    """The source of a model that the sweep trains itself."""

    def train() -> ReducedModel | FrontModel:
        return settings.train_recipe(case, recipe, modes, tolerance, values, progress)

    identity = [recipe or "default", modes, tolerance, values, *_case_identity(case)]
    if isinstance(case, Case) and (case.family or not case.system.is_built_in):
        identity += _code_identity(case, values)
    return ModelSource(identity, train)


def from_file(
    path: PathLike, case: NamedCase, case_options: Mapping[str, object] | None
) -> ModelSource:
    """The source of a saved model. A front that is given another case needs a new file."""
    model = settings.saved_model(path, case, case_options)
    digest = _file_digest(path)
    if isinstance(model, FrontModel) and (case or case_options):
        assert model.case is not None
        return ModelSource([digest, *_case_identity(model.case)], lambda: model)
    return ModelSource([digest], lambda: model, Path(path))
