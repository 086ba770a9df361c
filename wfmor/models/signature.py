"""Telling whether a system is still the one that a file or a model was made with."""

from collections.abc import Mapping

import numpy as np

from wfmor._numba.fingerprint import fingerprint
from wfmor.checks import FloatArray
from wfmor.files import PathLike
from wfmor.models.system import BUILT_IN, System
from wfmor.models.terms import evaluate

#: The functions are probed at these fractions of each field's peak, and at such values of x and t.
#: Saved files depend on them.
PROBES = np.array([0.2, 0.45, 0.9])
#: The probes may differ by this much, since another machine rounds differently.
ROUND_OFF = 1e-9


def signature(system: System, initial: FloatArray) -> dict[str, object]:
    """Describe a system by its names and by some of its values, since code is never saved."""
    defaults = dict(system.parameters)
    states = np.abs(initial).max(axis=1, keepdims=True) * PROBES
    mu, linear, pointwise, _, _ = system.coefficients(defaults)
    functions = system.sources(states, defaults, x=PROBES, t=PROBES[1])
    values = [mu[:-1], linear, pointwise, *functions]
    beyond_the_yields = system.pointwise_terms[len(system.fields) :]
    return {
        "name": system.name,
        "fields": tuple(system.fields),
        "parameters": tuple(defaults),
        "couplings": (*system.linear_terms, *beyond_the_yields),
        "boundary": system.boundary,
        "values": np.concatenate(values),
    }


def _agree(ours: object, saved: object) -> bool:
    if isinstance(ours, np.ndarray) and isinstance(saved, np.ndarray):
        same_shape = ours.shape == saved.shape
        return same_shape and np.allclose(ours, saved, rtol=ROUND_OFF, atol=0, equal_nan=True)
    return ours == saved


def _matches(system: System, saved: Mapping[str, object], initial: FloatArray) -> bool:
    if tuple(system.fields) != saved["fields"]:  # then it cannot be probed with `initial`
        return False
    return all(_agree(value, saved[key]) for key, value in signature(system, initial).items())


def saved_system(
    path: PathLike, saved: Mapping[str, object], initial: FloatArray, given: System | None
) -> System:
    """Return the ``given`` or the built-in system, if it has the ``saved`` signature."""
    system = given or BUILT_IN.get(str(saved["name"]))
    if system is None:
        raise ValueError(
            f"{path} belongs to the system {saved['name']!r}, whose code is not saved; "
            "pass it: wfmor.load(path, system=...)"
        )
    if not _matches(system, saved, initial):
        raise ValueError(
            f"{path} was saved for other equations than the system {system.name!r} now has; "
            "pass the system that it was saved with, or compute it again"
        )
    return system


def outside_values(system: System) -> dict[str, str]:
    """Describe the globals that the equations read, which may change after a training."""
    if system.is_built_in:
        return {}
    defaults = dict(system.parameters)
    values = [evaluate(coefficient, defaults) for coefficient in system.term_coefficients]
    found = {"a coefficient": str(values)}
    for function in system.own_functions:
        for name, text in fingerprint(function).items():
            found[name] = found.get(name, "") + text
    return found


def require_unchanged(system: System, before: Mapping[str, str]) -> None:
    """Refuse to go on with results of equations whose outside values were ``before``."""
    for name, text in outside_values(system).items():
        if before.get(name, text) != text:
            raise ValueError(
                f"{name} has changed since the training runs of {system.name!r}; train again, "
                "or make it a parameter and train on a range of it"
            )
