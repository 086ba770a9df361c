"""From the arguments of an ensemble to the checked inputs of each of its members."""

import os
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from wfmor import checks
from wfmor.checks import FloatArray, SolveError
from wfmor.members import member_count, side_by_side
from wfmor.models.protocol import CaseLike, Inputs, resolve_inputs
from wfmor.models.wind import changes

#: The members are counted in 16 bits.
MAX_MEMBERS = 65_535
#: By default, they are counted at no more times than these.
MOST_TIMES = 21


@contextmanager
def naming_member(number: int) -> Iterator[None]:
    """Add a member's ``number`` to any error that arises in the block."""
    try:
        yield
    except Exception as error:
        if type(error) in (ValueError, SolveError):
            raise type(error)(f"in member {number}, {error}") from error
        error.add_note(f"This happened in member {number} of the ensemble.")
        raise


def counting_times(case: CaseLike, times: ArrayLike | None) -> FloatArray:
    """Return the times at which an ensemble counts its members: those given, or the case's."""
    if times is not None:
        t = np.array(checks.check_times(times))
        checks.number("the last of the times", t[-1], positive=True)
        return t
    if len(case.times) > MOST_TIMES:
        return np.linspace(0, case.duration, MOST_TIMES)
    return np.array(case.times)


def _rows(value: object, is_pair: bool) -> list[object] | None:
    """Split a parameter into one value for each member. Return ``None`` if all share it.

    ``is_pair`` says that a member's own value is two numbers, as the wind on a plane is.
    """
    if changes(value):
        return None
    if isinstance(value, list | tuple):
        rows = list(value)
    elif np.asarray(value).ndim > 0:
        rows = list(np.asanyarray(value))
    else:
        return None
    are_numbers = all(not changes(row) and np.ndim(row) == 0 for row in rows)
    if is_pair and are_numbers:
        return None
    return rows


def _members_of(case: CaseLike, given: Mapping[str, object]) -> list[dict[str, object]]:
    """Turn parameters that are single, or have a row for each member, into the members."""
    lists = {}
    for name, value in given.items():
        rows = _rows(value, is_pair=name == "wind" and case.dimensions == 2)
        if rows is not None:
            lists[name] = rows
    checks.count("the number of members", member_count(lists), 1, MAX_MEMBERS)
    return side_by_side(lists, given)


def _identity(wind: object) -> Hashable:
    """What two members' winds have in common if they are one and the same."""
    if isinstance(wind, str | os.PathLike):
        return os.fspath(wind)
    return id(wind)


def _with_wind(calm: Inputs, windy: Inputs) -> Inputs:
    """Combine the coefficients of the ``calm`` inputs with the wind of the ``windy`` ones."""
    parameters = calm.parameters | {"wind": windy.parameters["wind"]}
    reported = calm.reported | {"wind": windy.reported["wind"]}
    return windy._replace(parameters=parameters, reported=reported)


def checked_members(
    case: CaseLike,
    given: Mapping[str, object],
    end: float,
    check: Callable[[Inputs], object] | None = None,
) -> list[Inputs]:
    """Return each member's inputs for a solve up to the ``end``. ``check`` may refuse one too.

    A table or a function that several members have as their wind is read only once.
    """
    winds: dict[Hashable, Inputs] = {}
    members = []
    for number, values in enumerate(_members_of(case, {"wind": 0.0, **given})):
        wind = values["wind"]
        with naming_member(number):
            calm = resolve_inputs(case, values | {"wind": 0.0}, [end])
            if _identity(wind) not in winds:
                winds[_identity(wind)] = resolve_inputs(case, {"wind": wind}, [end])
            inputs = _with_wind(calm, winds[_identity(wind)])
            if check is not None:
                check(inputs)
        members.append(inputs)
    return members
