"""A case's state at t = 0, which may be a function of x and of some parameters."""

import inspect
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wfmor import checks
from wfmor.checks import FloatArray
from wfmor.models.system import System
from wfmor.models.terms import Parameters

MIN_CELLS = 32
MAX_CELLS = 1_000_000
#: A saved file knows its functions again by the state with each parameter raised by this fraction.
NUDGE = 0.01
#: The two may differ by this fraction of the state's size, since another machine rounds otherwise.
ROUND_OFF = 1e-9

#: A field at the start: its values on the grid, or a function of ``x`` and of parameters.
Profile = ArrayLike | Callable[..., ArrayLike]
#: The fields by name, or in the system's order.
Initial = Mapping[str, Profile] | ArrayLike


def by_field(system: System, initial: Initial) -> dict[str, Profile]:
    """Name the profile of each field."""
    fields = list(system.fields)
    if isinstance(initial, Mapping):
        if set(initial) != set(fields):
            raise ValueError(f"initial must give {fields}, not {list(initial)}")
        return {field: initial[field] for field in fields}
    rows = [initial] if callable(initial) else initial
    if not (isinstance(rows, list | tuple) and any(map(callable, rows))):
        rows = list(np.atleast_2d(checks.array("initial", initial, 1, 2)))
    if len(rows) != len(fields):
        raise ValueError(f"initial must have one row for each of {fields}, not {len(rows)}")
    return dict(zip(fields, rows, strict=True))  # type: ignore[arg-type]


def _arguments(system: System, function: Callable[..., ArrayLike]) -> list[str]:
    """The names among ``x`` and the parameters that a function takes. Others need a default."""
    if isinstance(function, np.ufunc):
        return ["x"]
    known = ["x", *system.parameters]
    names = []
    for name, argument in inspect.signature(function).parameters.items():
        if name in known or argument.default is argument.empty:
            names.append(checks.choice("argument of the initial state", name, known))
    return names


def cell_count(profiles: Mapping[str, Profile], cells: int | None) -> int:
    """The number of cells: as given, or else that of the fields which are arrays."""
    counts = {} if cells is None else {"cells": checks.count("cells", cells)}
    for field, profile in profiles.items():
        if not callable(profile) and np.ndim(profile) > 0:
            counts[f"initial {field}"] = len(checks.vector(f"initial {field}", profile))
    if not counts:
        raise ValueError("no initial field is an array, so give their number of cells as cells=...")
    if len(set(counts.values())) > 1:
        raise ValueError(f"the numbers of cells differ, {counts}; give rows of equal length")
    return checks.count("cells", max(counts.values()), MIN_CELLS, MAX_CELLS)


def _called(
    system: System, function: Callable[..., ArrayLike], x: FloatArray, parameters: Parameters
) -> ArrayLike:
    """Evaluate a function on the grid. One that takes no arrays is called at each point."""
    names = _arguments(system, function)
    given = {name: parameters[name] for name in names if name != "x"}
    if isinstance(function, np.ufunc):
        return function(x)
    if "x" not in names:
        return function(**given)
    try:
        return function(x=x, **given)
    except (TypeError, ValueError):
        return np.array([function(x=point, **given) for point in x.tolist()])


def _row(field: str, values: ArrayLike, x: FloatArray) -> FloatArray:
    """Check a field's ``values``. One number stands for all cells."""
    if getattr(values, "dtype", None) == np.bool_:  # a mask, such as x < 0.5
        values = np.asarray(values, float)
    if np.ndim(values) == 0:
        return np.full(len(x), checks.number(f"initial {field}", values))
    row = checks.vector(f"initial {field}", values)
    if len(row) != len(x):
        raise ValueError(f"initial {field} has {len(row)} values; return one for each of {len(x)}")
    return row


def state_at(
    system: System, profiles: Mapping[str, Profile], x: FloatArray, parameters: Parameters
) -> FloatArray:
    """Return the state (n_fields, n_x) at these ``parameters``."""
    rows = []
    for field, profile in profiles.items():
        values = _called(system, profile, x, parameters) if callable(profile) else profile
        rows.append(_row(field, values, x))
    return np.array(rows)


class InitialFamily(NamedTuple):
    """How the initial state depends on the parameters.

    Parameters
    ----------
    profiles : the fields, or ``None`` if the case comes from a file, which holds no code.
    values : the parameters that the profiles take, at the values of the case's ``initial``.
    probe : the state at values near the defaults, by which the profiles are known again.
    """

    profiles: dict[str, Profile] | None
    values: Parameters
    probe: FloatArray


def _nudged(values: Parameters) -> Parameters:
    return {name: value * (1 + NUDGE) or NUDGE for name, value in values.items()}


def _agree(state: FloatArray, probe: FloatArray) -> bool:
    return bool(np.abs(state - probe).max() <= ROUND_OFF * np.abs(probe).max())


def family_of(system: System, profiles: dict[str, Profile], x: FloatArray) -> InitialFamily | None:
    """Describe ``profiles`` that take parameters, at their defaults. Others have no family."""
    functions = [profile for profile in profiles.values() if callable(profile)]
    taken = {name for function in functions for name in _arguments(system, function)}
    values = {name: value for name, value in system.parameters.items() if name in taken}
    if not values:
        return None
    return InitialFamily(profiles, values, state_at(system, profiles, x, _nudged(values)))


def require_same_profiles(system: System, family: InitialFamily, x: FloatArray) -> None:
    """Refuse profiles that now give another state, because a global that they read has changed."""
    if family.profiles is None:
        return
    defaults = {name: system.parameters[name] for name in family.values}
    if not _agree(state_at(system, family.profiles, x, _nudged(defaults)), family.probe):
        raise ValueError(
            "the initial state's function has changed since the case was made; make the case "
            "again, or let a parameter hold what changes"
        )


def reopened(
    system: System, saved: InitialFamily, initial: Initial, x: FloatArray
) -> InitialFamily:
    """Give a ``saved`` family its profiles back, if they are those that it was saved with."""
    family = family_of(system, by_field(system, initial), x)
    if (
        family is None
        or family.values.keys() != saved.values.keys()
        or not _agree(family.probe, saved.probe)
    ):
        raise ValueError(
            "the file was saved with another initial state than the one given; pass the "
            "functions that its case was made with"
        )
    return saved._replace(profiles=family.profiles)
