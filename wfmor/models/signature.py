"""Telling whether a system is still the one that a file or a model was made with."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from wfmor._numba.fingerprint import fingerprint
from wfmor.checks import FloatArray
from wfmor.files import PathLike
from wfmor.models.probes import Probes, changed_system, coefficients_at, rows_of, starts_at, thinned
from wfmor.models.system import BUILT_IN, System
from wfmor.models.terms import Parameters

if TYPE_CHECKING:
    from wfmor.models.case import Case

#: Without ``Probes``, the functions are known by their values at these fractions of each field's
#: peak, and at such values of x and t. Saved files depend on them.
PEAK_FRACTIONS = np.array([0.2, 0.45, 0.9])
#: Those values may differ by this much, since another machine rounds differently.
ROUND_OFF = 1e-9
#: Each solve looks for changed globals in the coefficients and in the initial state, at the
#: parameters of at most so many runs.
WATCHED = 32
WATCHED_STARTS = 8
#: The parts of a signature that are no values, as a message names them.
PARTS = {
    "name": "name",
    "fields": "list of fields, or their order,",
    "parameters": "list of parameters, or their order,",
    "couplings": "list of terms, or their order,",
    "boundary": "boundary",
}


def _structure(system: System) -> dict[str, object]:
    beyond_the_yields = system.pointwise_terms[len(system.fields) :]
    return {
        "name": system.name,
        "fields": tuple(system.fields),
        "parameters": tuple(system.parameters),
        "couplings": (*system.linear_terms, *beyond_the_yields),
        "boundary": system.boundary,
    }


def _few_values(system: System, initial: FloatArray) -> FloatArray:
    defaults = dict(system.parameters)
    states = np.abs(initial).max(axis=1, keepdims=True) * PEAK_FRACTIONS
    mu, linear, pointwise, _, _ = system.coefficients(defaults)
    functions = system.sources(states, defaults, x=PEAK_FRACTIONS, t=PEAK_FRACTIONS[1])
    return np.concatenate([mu[:-1], linear, pointwise, *functions])


def signature(system: System, initial: FloatArray) -> dict[str, object]:
    """Describe a system by its names and by a few of its values, since code is never saved."""
    return _structure(system) | {"values": _few_values(system, initial)}


def _difference(
    system: System, saved: Mapping, initial: FloatArray, x: FloatArray, probes: Probes | None
) -> str | None:
    """Say how a ``system`` differs from a ``saved`` signature, if it does."""
    for part, value in _structure(system).items():
        if value != saved[part]:
            return f"its {PARTS[part]} differs"
    if probes is not None and not system.is_built_in:
        return changed_system(system, x, probes)
    values = _few_values(system, initial)
    is_same = values.shape == saved["values"].shape and np.allclose(
        values, saved["values"], rtol=ROUND_OFF, atol=0, equal_nan=True
    )
    return None if is_same else "a default, a coefficient or a function differs"


def saved_system(
    path: PathLike, saved: Mapping, case: Mapping, probes: Probes | None, given: System | None
) -> System:
    """Return the ``given`` or the built-in system, if it is the one that a file was saved with."""
    system = given or BUILT_IN.get(str(saved["name"]))
    if system is None:
        raise ValueError(
            f"{path} belongs to the system {saved['name']!r}, whose code is not saved; "
            "pass it: wfmor.load(path, system=...)"
        )
    cells = case["initial"].shape[1]
    x = np.arange(cells) * case["length"] / cells
    if difference := _difference(system, saved, case["initial"], x, probes):
        raise ValueError(
            f"{path} was saved for other equations than the system {system.name!r} now has: "
            f"{difference}. Pass the system that it was saved with, or compute it again"
        )
    return system


class Globals:
    """What a case's code takes from outside, as it was when some ``runs`` were made."""

    def __init__(self, case: Case, runs: Sequence[Parameters]) -> None:
        self.case = case
        rows = rows_of(runs)
        self.parameters = thinned(rows, WATCHED)
        of_the_start = case.family.values if case.family else {}
        matters = [name in of_the_start for name in case.system.parameters]
        self.of_starts = thinned(np.unique(rows * matters, axis=0), WATCHED_STARTS)
        self.before = self._now()

    def _now(self) -> dict[str, object]:
        system = self.case.system
        family = self.case.family
        found: dict[str, object] = {}
        if family is not None and family.profiles is not None:
            starts = starts_at(system, family.profiles, self.case.x, self.of_starts)
            found["the initial state's function"] = starts.tobytes()
        if system.is_built_in:
            return found
        if any(map(callable, system.term_coefficients)):
            found["a coefficient"] = coefficients_at(system, self.parameters).tobytes()
        for function in system.own_functions:
            for name, text in fingerprint(function).items():
                found[name] = (found.get(name), text)
        return found

    def changed(self) -> str | None:
        """Name something that has changed since."""
        now = self._now()
        return next((name for name in now if self.before.get(name, now[name]) != now[name]), None)

    def require_unchanged(self) -> None:
        """Refuse to go on with the results of those runs, if a global has changed since."""
        if name := self.changed():
            raise ValueError(
                f"{name} has changed since the training runs of {self.case.system.name!r}; "
                "train again, or make it a parameter and train on a range of it"
            )
