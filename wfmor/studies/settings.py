"""Settings as they arrive from a command line or from papermill: text, numbers and lists.

The functions here check them, and turn them into parameter values, cases and models.
"""

import inspect
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import TypeGuard, cast

import numpy as np

from wfmor import checks
from wfmor.files import PathLike
from wfmor.fires import CASES, fire_from_file
from wfmor.front.model import FrontModel
from wfmor.front.training import train_front
from wfmor.loading import load_model
from wfmor.members import combinations
from wfmor.models.case import Case
from wfmor.models.terms import Parameters
from wfmor.models.wildfire import WILDFIRE
from wfmor.offline.presets import PRESETS
from wfmor.offline.train import train
from wfmor.online.model import ReducedModel
from wfmor.plane.case import PlaneCase

RECIPES = (*PRESETS, "front")
DEFAULT_CASE = "separated-waves"
#: The values of β, in K, that the paper trains on.
PAPER_TRAINING = [540.0, 560.0, 580.0]
#: The most points in a range, and in all combinations of the values.
MAX_POINTS = 100_000
#: A range's values keep this many digits, so that round-off does not turn 0.3 into 0.300…04.
RANGE_DIGITS = 14
#: A front is trained for winds up to this many m/s at least, as ``train_front`` is by default.
LEAST_FRONT_WIND = 0.25
#: The options of a case whose text is the name of a file.
FILE_OPTIONS = ("initial", "classes")


# Numbers and lists of them.


def parse_number(name: str, value: object) -> float:
    """Return one finite number, which may come as text."""
    if not isinstance(value, str):
        return checks.number(name, value)
    if "," in value:
        raise ValueError(
            f"{name}={value!r} is ambiguous: its comma could mark decimals or separate values; "
            "write decimals with a point (558.49), and several values as a list"
        )
    try:
        number = float(value.replace("_", "?"))  # or else Python would read 5_40 as 540
    except ValueError:
        raise ValueError(f"{name} must be a number, not {value!r}") from None
    return checks.number(name, number)


def _parse_range(name: str, text: str) -> list[float]:
    """Read ``"first:last:count"`` as evenly spaced values, with both ends."""
    parts = text.split(":")
    if len(parts) != 3 or not parts[2].isdecimal():
        raise ValueError(f"{name}={text!r} is no range; write first:last:count, as in 540:580:81")
    count = checks.count(f"the count in {name}={text}", int(parts[2]), 2, MAX_POINTS)
    first = parse_number(name, parts[0])
    last = parse_number(name, parts[1])
    return [float(f"{value:.{RANGE_DIGITS}g}") for value in np.linspace(first, last, count)]


def _split_list(text: str) -> list[str]:
    """Split ``"[540, 560]"`` or ``"[540 560]"``. A comma without a space stays in its item."""
    inside = text.strip()[1:-1]
    return [item for item in re.split(r",\s+|\s+", inside) if item]


def _is_list(value: object) -> TypeGuard[Collection[object]]:
    """Whether this is several values: a list, an array, or anything that NumPy reads as one."""
    return isinstance(value, list | tuple | range) or np.asarray(value).ndim > 0


def parse_values(name: str, value: object) -> list[float]:
    """Return the values of a number, of ``"first:last:count"``, or of a list of those.

    A list may also come as text in brackets.
    """
    if isinstance(value, str) and re.fullmatch(r"\s*\[.*\]\s*", value):
        value = _split_list(value)
    if _is_list(value):
        if len(value) == 0:
            raise ValueError(f"{name} is an empty list; give at least one value")
        return [number for item in value for number in parse_values(name, item)]
    if isinstance(value, str) and ":" in value:
        return _parse_range(name, value)
    return [parse_number(name, value)]


# The points of a sweep.


def grid_of(values: Mapping[str, object]) -> list[Parameters]:
    """Return every combination of the fire's parameter ``values``, checked.

    ``None`` means that a parameter is not given. A value that is repeated counts once.
    """
    lists = {}
    for name, value in values.items():
        if value is not None:
            lists[name] = list(dict.fromkeys(parse_values(name, value)))
    points = combinations(lists, "combinations", MAX_POINTS)
    for point in points:
        WILDFIRE.resolve(point)  # refuses an unknown name or an impossible value
    return points


def _is_list_of_points(points: object) -> TypeGuard[list[Mapping[str, object]]]:
    if not isinstance(points, list) or not points:
        return False
    return all(isinstance(point, Mapping) for point in points)


def _with_the_same_names(points: Sequence[Parameters]) -> list[Parameters]:
    """Where a point lacks a parameter that another one has, fill in the default."""
    defaults = {name: WILDFIRE.parameters[name] for point in points for name in point}
    return [defaults | point for point in points]


def points_of(
    values: Mapping[str, object], points: object, defaults: Mapping[str, object]
) -> list[Parameters]:
    """Return the sweep notebook's points: each of ``points``, combined with the given ``values``.

    A value that is the notebook's own default counts as given only if there are no ``points``.
    """
    if points is None:
        return grid_of(values)
    if not _is_list_of_points(points):
        raise ValueError(f"points must be a list such as [{{'beta': 545}}], not {points!r}")
    given = {}
    for name, value in values.items():
        if value is not None and value != defaults.get(name):
            given[name] = value
    for name in given:
        if any(name in point for point in points):
            raise ValueError(f"{name} is given both in points and beside them; leave one out")
    combined = []
    for point in points:
        combined += grid_of({**point, **given})
    return _with_the_same_names(combined)


def _covering_values(name: str, low: float, high: float) -> list[float]:
    """The training values for one parameter that is swept from ``low`` to ``high``."""
    if name == "beta" and PAPER_TRAINING[0] <= low and high <= PAPER_TRAINING[-1]:
        return PAPER_TRAINING
    return sorted({low, (low + high) / 2, high})


def training_for(
    points: Sequence[Parameters], given: Mapping[str, object] | None = None
) -> dict[str, list[float]]:
    """Return training values for the ``points``: those ``given``, or each range's ends and middle.

    For β within the paper's range, they are the paper's three values.
    """
    training = {}
    for name in points[0]:
        swept = [point[name] for point in points]
        training[name] = _covering_values(name, min(swept), max(swept))
    for name, value in (given or {}).items():
        if value is not None:
            training[name] = parse_values(name, value)
    return training


# Cases.


def _describes_a_plane(options: Mapping[str, object]) -> bool:
    """Whether the options have a fuel, a line, or a pair where a strip takes one number."""
    if "fuel" in options or "line" in options:
        return True
    return any(_is_list(options.get(name)) for name in ("cells", "length", "center"))


def _case_factory(
    name: str | None, options: Mapping[str, object]
) -> Callable[..., Case | PlaneCase]:
    """Choose the function that builds the case."""
    if "initial" in options:
        if name:
            raise ValueError(f"an initial state replaces the case; leave out the case {name!r}")
        return fire_from_file
    if not name:
        name = "ignition" if _describes_a_plane(options) else DEFAULT_CASE
    return CASES[checks.choice("case", str(name).replace("_", "-"), CASES)]


def _parse_option(option: str, value: object) -> object:
    """Read the numbers in one option of a case. YAML leaves even 1e3 as text."""
    if option == "times" and value is not None:
        return parse_values(option, value)
    if not isinstance(value, str) or option in (*FILE_OPTIONS, "band"):
        return value
    if option == "fuel":  # one number for all cells, or else the name of a map
        return float(value) if re.fullmatch(r"[\d.]*\d", value) else value
    number = parse_number(option, value)
    return int(number) if number.is_integer() else number


def make_case(name: str | None, options: Mapping[str, object] | None = None) -> Case | PlaneCase:
    """Return the case with this name, and with options such as ``{"center": 420}``.

    Without a name, it is the separated waves, an ignition if the options are a plane's, or the fire
    in the file ``options["initial"]``.
    """
    if options is None:
        options = {}
    if not isinstance(options, Mapping):
        raise ValueError(f"the case's options must be a dictionary, not {options!r}")
    factory = _case_factory(name, options)
    known = inspect.signature(factory).parameters
    arguments = {}
    for option, value in options.items():
        checks.choice("option of the case", option, known)
        arguments[option] = _parse_option(option, value)
    return factory(**arguments)


# Models.


def saved_model(
    path: PathLike, case: str | None, options: Mapping[str, object] | None
) -> ReducedModel | FrontModel:
    """Return the model in a file, with the case that it is to solve.

    Only a front can take another case than its own.
    """
    model = load_model(path)
    if case or options:
        if not isinstance(model, FrontModel):
            raise ValueError("a saved model has its own case, recipe and training; leave those out")
        return replace(model, case=make_case(case, options))
    if model.case is None:
        raise ValueError(
            f"the front in {path} needs a fire; give a case, such as a length of 300 300"
        )
    return model


def _train_front_on(values: Mapping[str, Sequence[float]], progress: bool) -> FrontModel:
    """Train one front that covers these values of each parameter."""
    coefficients = {}
    for name, own in values.items():
        if name in ("beta", "wind"):
            continue
        if len(set(own)) > 1:
            raise ValueError(f"a front varies in beta and wind only; give {name} one value")
        coefficients[name] = own[0]
    winds = np.append(values.get("wind", []), LEAST_FRONT_WIND)
    if "beta" in values:
        return train_front(beta=values["beta"], wind=winds, progress=progress, **coefficients)
    return train_front(wind=winds, progress=progress, **coefficients)


def train_recipe(
    case: Case | PlaneCase | None,
    recipe: str | None,
    modes: int | None,
    tolerance: float | str | None,
    values: Mapping[str, Sequence[float]],
    progress: bool = False,
) -> ReducedModel | FrontModel:
    """Return a model that is trained on the ``values``, by a recipe's name.

    The recipe ``"front"`` is the default on a plane. It trains one front, which keeps the case.
    """
    if not recipe:
        on_plane = case is not None and case.dimensions == 2
        recipe = "front" if on_plane else "default"
    checks.choice("recipe", recipe, RECIPES)
    if recipe == "front":
        if modes is not None or tolerance is not None:
            raise ValueError("a front chooses its own modes; leave modes and tolerance out")
        return replace(_train_front_on(values, progress), case=case)
    if tolerance is not None:
        tolerance = parse_number("tolerance", tolerance)
    strip = cast(Case, case)  # `train` refuses anything else, and says what to do
    return train(
        strip, recipe=recipe, modes=modes, tolerance=tolerance, progress=progress, **values
    )


# The notebook.


def refuse_unknown(
    namespace: Collection[str], before: Collection[str], known: Collection[str]
) -> None:
    """Stop at a name that papermill injected and the notebook lacks; papermill only warns.

    ``namespace`` has the notebook's names now, and ``before`` those that are no parameters.
    """
    for name in namespace:
        if name not in before and not name.startswith(("_", "PAPERMILL_")):
            checks.choice("notebook parameter", name, known)
