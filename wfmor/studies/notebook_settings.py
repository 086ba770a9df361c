"""Checking a notebook's settings, which papermill or a reader may have changed."""

import ast
from collections.abc import Mapping, MutableMapping

from wfmor import checks
from wfmor.studies.settings import parse_number, parse_values

#: What a setting may be: see :func:`check_settings`.
Allowed = tuple[float, float] | list[tuple[float, float]] | set[str] | type
#: papermill puts its values into a cell that begins like this.
INJECTED = "# Parameters\n"
#: Each value of a list costs a run of the full model, so more would keep a chapter busy for hours.
LONGEST_LIST = 1000


def _injected_names(namespace: Mapping[str, object]) -> list[str]:
    """The names that papermill has set. It only warns of one that the notebook lacks."""
    history = namespace.get("In")  # the cells that IPython has run, up to the present one
    previous = history[-2] if isinstance(history, list) and len(history) > 1 else ""
    statements = ast.parse(previous).body if previous.startswith(INJECTED) else []
    names = [ast.unparse(each.targets[0]) for each in statements if isinstance(each, ast.Assign)]
    return [name for name in names if not name.startswith(("_", "PAPERMILL_"))]


def _in_range(name: str, value: object, low: float, high: float) -> float:
    if isinstance(value, tuple):  # which is how Python reads 558,49
        value = ",".join(map(str, value))
    number = parse_number(name, value)
    if not low <= number <= high:
        raise ValueError(
            f"{name}={number:g} is outside the range in which this notebook makes sense; "
            f"give a value from {low:g} to {high:g}"
        )
    if isinstance(low, float):
        return number
    if not number.is_integer():
        raise ValueError(f"{name} must be a whole number, not {number:g}")
    return int(number)


def _checked(name: str, value: object, allowed: Allowed) -> object:
    if isinstance(allowed, tuple):
        return _in_range(name, value, *allowed)
    if isinstance(allowed, list):
        values = parse_values(name, value)
        checks.count(f"the number of values in {name}", len(values), 1, LONGEST_LIST)
        return [_in_range(name, each, *allowed[0]) for each in values]
    if isinstance(allowed, set):
        return checks.choice(name, value, sorted(allowed))
    if allowed is str and type(value) is int:  # papermill reads a folder's name 2024 as a number
        return str(value)
    if not isinstance(value, allowed):
        kind = {str: "text", bool: "True or False"}.get(allowed, allowed.__name__)
        raise ValueError(f"{name} must be {kind}, not {value!r}")
    return value


def check_settings(namespace: MutableMapping[str, object], /, **allowed: Allowed) -> None:
    """Stop a notebook at a setting that is misspelt or out of range, and read numbers in text.

    Call it in the cell after the settings, with ``globals()`` as the ``namespace``. Each keyword
    says what one setting may be:

    - ``(540.0, 580.0)``: a number in this range, and ``(1, 6)``: a whole number;
    - ``[(540.0, 580.0)]``: a list of such numbers, which may be written as ``"540:580:5"``;
    - ``{"edge", "cell"}``: one of these words;
    - ``str``, ``bool`` or ``object``: anything of this type.
    """
    for name in _injected_names(namespace):
        checks.choice("notebook parameter", name, allowed)
    for name in allowed:
        if name not in namespace:
            raise ValueError(f"{name} is not set; check its spelling, and run the settings' cell")
        namespace[name] = _checked(name, namespace[name], allowed[name])
