"""Settings as they arrive from a command line or from papermill: text, numbers and lists."""

import inspect
import itertools
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from wfmor import checks
from wfmor.fires import CASES, fire_from_file
from wfmor.front.model import FrontModel, train_front
from wfmor.loading import load_model
from wfmor.models.case import Case
from wfmor.models.terms import Parameters
from wfmor.models.wildfire import WILDFIRE
from wfmor.offline.presets import PRESETS
from wfmor.offline.train import train

RECIPES = (*PRESETS, "front")
DEFAULT_CASE = "separated-waves"
PAPER_TRAINING = [540.0, 560.0, 580.0]
MAX_POINTS = 100_000


def parse_number(name: str, value: Any) -> float:
    """Read one finite number, which may come as text."""
    if not isinstance(value, str):
        return checks.number(name, value)
    if "," in value:
        raise ValueError(
            f"{name}={value!r} is ambiguous: its comma could mark decimals or separate values; "
            "write decimals with a point (558.49), and several values as a list"
        )
    try:
        number = float(value.replace("_", "?"))
    except ValueError:
        raise ValueError(f"{name} must be a number, not {value!r}") from None
    return checks.number(name, number)


def parse_values(name: str, value: Any) -> list[float]:
    """Read a number, ``"first:last:count"``, or a list of those (also as text in brackets)."""
    if isinstance(value, str) and re.fullmatch(r"\s*\[.*\]\s*", value):
        value = [item for item in re.split(r",\s+|\s+", value.strip()[1:-1]) if item]
    if isinstance(value, list | tuple | range) or np.ndim(value) > 0:
        if not len(value):
            raise ValueError(f"{name} is an empty list; give at least one value")
        return [number for item in value for number in parse_values(name, item)]
    if isinstance(value, str) and ":" in value:
        parts = value.split(":")
        if len(parts) != 3 or not parts[2].isdecimal():
            raise ValueError(
                f"{name}={value!r} is no range; write first:last:count, as in 540:580:81"
            )
        count = checks.count(f"the count in {name}={value}", int(parts[2]), 2, MAX_POINTS)
        values = np.linspace(parse_number(name, parts[0]), parse_number(name, parts[1]), count)
        return [float(f"{number:.14g}") for number in values]
    return [parse_number(name, value)]


def grid_of(values: Mapping[str, Any]) -> list[Parameters]:
    """Every combination of the fire's parameter ``values``, checked; ``None`` means not given."""
    lists = {n: list(dict.fromkeys(parse_values(n, v))) for n, v in values.items() if v is not None}
    size = int(np.prod([len(column) for column in lists.values()], dtype=float))
    checks.count("the number of combinations", size, 1, MAX_POINTS)
    points = [dict(zip(lists, row, strict=True)) for row in itertools.product(*lists.values())]
    for point in points:
        WILDFIRE.resolve(point)
    return points


def points_of(
    values: Mapping[str, Any], points: Any, defaults: Mapping[str, Any]
) -> list[Parameters]:
    """The sweep notebook's points: each of ``points``, combined with the other given ``values``.

    A value that is the notebook's own default counts as given only if there are no ``points``.
    """
    if points is None:
        return grid_of(values)
    if not (isinstance(points, list) and points and all(isinstance(p, Mapping) for p in points)):
        raise ValueError(f"points must be a list such as [{{'beta': 545}}], not {points!r}")
    given = {n: v for n, v in values.items() if v is not None and v != defaults.get(n)}
    for name in given.keys() & {name for point in points for name in point}:
        raise ValueError(f"{name} is given both in points and beside them; leave one out")
    found = [row for point in points for row in grid_of({**point, **given})]
    names = dict.fromkeys(name for row in found for name in row)
    return [{n: row.get(n, WILDFIRE.parameters[n]) for n in names} for row in found]


def saved_model(path: Any, case: str | None, options: Mapping[str, Any] | None) -> Any:
    """Open a model, with the case that it is to solve. Only a front can take another one."""
    model = load_model(path)
    if not (case or options):
        if model.case is None:
            raise ValueError(
                f"the front in {path} needs a fire; give a case, such as a length of 300 300"
            )
        return model
    if not isinstance(model, FrontModel):
        raise ValueError("a saved model has its own case, recipe and training; leave those out")
    return replace(model, case=make_case(case, options))


def training_for(
    points: list[Parameters], given: Mapping[str, Any] | None = None
) -> dict[str, list[float]]:
    """Training values for the ``points``: the ``given`` ones, or each range's ends and middle.

    For β within the paper's range, they are the paper's three values.
    """
    training = {}
    for name in points[0]:
        low, high = min(p[name] for p in points), max(p[name] for p in points)
        papers = name == "beta" and PAPER_TRAINING[0] <= low and high <= PAPER_TRAINING[-1]
        training[name] = PAPER_TRAINING if papers else sorted({low, (low + high) / 2, high})
    return training | {n: parse_values(n, v) for n, v in (given or {}).items() if v is not None}


def make_case(name: str | None, options: Mapping[str, Any] | None = None) -> Case:
    """Build a case from its name and options such as ``{"center": 420}``.

    Without a name, it is the separated waves, an ignition if the options are a plane's, or the fire
    in the file ``options["initial"]``.
    """
    if not isinstance(options, Mapping | None):
        raise ValueError(f"the case's options must be a dictionary, not {options!r}")
    given = dict(options or {})
    factory: Callable[..., Case] = fire_from_file
    if "initial" not in given:
        planar = given.keys() & {"fuel", "line"} or any(
            np.ndim(given.get(n, 0)) for n in ("cells", "length", "center")
        )
        name = name or ("ignition" if planar else DEFAULT_CASE)
        factory = CASES[checks.choice("case", str(name).replace("_", "-"), CASES)]
    elif name:
        raise ValueError(f"an initial state replaces the case; leave out the case {name!r}")
    for option, value in given.items():
        checks.choice("option of the case", option, inspect.signature(factory).parameters)
        if option == "times" and value is not None:
            given[option] = parse_values(option, value)
        elif option == "fuel" and isinstance(value, str):
            given[option] = float(value) if re.fullmatch(r"[\d.]*\d", value) else value
        elif option not in ("initial", "classes") and isinstance(
            value, str
        ):  # YAML leaves 1e3 as text
            number = parse_number(option, value)
            given[option] = int(number) if number.is_integer() else number
    return factory(**given)


def train_recipe(
    case: Any,
    recipe: str | None,
    modes: Any,
    tolerance: Any,
    values: Mapping[str, Any],
    progress: bool = False,
) -> Any:
    """Train by a recipe's name.

    For a plane, or the name ``"front"``, it is one front, with the case.
    """
    on_plane = case is not None and "y" in case.axes
    name = checks.choice("recipe", recipe or ("front" if on_plane else "default"), RECIPES)
    if name != "front":
        tolerance = None if tolerance is None else parse_number("tolerance", tolerance)
        return train(
            case, recipe=name, modes=modes, tolerance=tolerance, progress=progress, **values
        )
    if modes is not None or tolerance is not None:
        raise ValueError("a front chooses its own modes; leave modes and tolerance out")
    given: dict[str, Any] = dict(values)
    for other in given.keys() - {"beta", "wind"}:
        if len(set(given[other])) > 1:
            raise ValueError(f"a front varies in beta and wind only; give {other} one value")
        given[other] = given[other][0]
    given["wind"] = np.append(given.get("wind", []), 0.25)
    return replace(train_front(progress=progress, **given), case=case)


def refuse_unknown(
    namespace: Collection[str], before: Collection[str], known: Collection[str]
) -> None:
    """Stop at a name that papermill injected and the notebook lacks; papermill only warns."""
    for name in namespace:
        if name not in before and not name.startswith(("_", "PAPERMILL_")):
            checks.choice("notebook parameter", name, known)
