"""From lists of parameter values to members: one dictionary of values for each run."""

import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from typing import TypeVar

from wfmor import checks

Value = TypeVar("Value")


def member_count(lists: Mapping[str, Collection[object]]) -> int:
    """Return the length that all the ``lists`` must share. Without lists, there is one member."""
    lengths = {name: len(values) for name, values in lists.items()}
    if len(set(lengths.values())) > 1:
        raise ValueError(f"the lists have different lengths, {lengths}; give one value a member")
    return max(lengths.values(), default=1)


def side_by_side(
    lists: Mapping[str, Sequence[Value]], shared: Mapping[str, Value]
) -> list[dict[str, Value]]:
    """Give member ``i`` the ``shared`` values, and value ``i`` of each list."""
    members = []
    for i in range(member_count(lists)):
        own = {name: values[i] for name, values in lists.items()}
        members.append({**shared, **own})
    return members


def combinations(
    lists: Mapping[str, Collection[Value]], what: str = "members", most: float = math.inf
) -> list[dict[str, Value]]:
    """Make a member of every combination of values. The last list varies fastest.

    More than ``most`` are refused, as too many of ``what``.
    """
    size = math.prod(len(values) for values in lists.values())
    checks.count(f"the number of {what}", size, 1, most)
    rows = itertools.product(*lists.values())
    return [dict(zip(lists, row, strict=True)) for row in rows]
