"""Settings as they arrive from a command line or from papermill: text, numbers and lists.

The functions here check them, and turn them into parameter values, cases and models.
"""

import inspect
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeGuard, TypeVar, cast

import numpy as np

from wfmor import checks
from wfmor.files import PathLike
from wfmor.fires import CASES, fire_from_file
from wfmor.front.model import FrontModel
from wfmor.front.training import train_front
from wfmor.loading import load_model, needs_code
from wfmor.members import combinations
from wfmor.models.case import Case
from wfmor.models.initial_state import ROUND_OFF
from wfmor.models.system import System
from wfmor.models.terms import Parameters
from wfmor.models.wildfire import WILDFIRE
from wfmor.offline.presets import PRESETS
from wfmor.offline.train import train
from wfmor.online.model import ReducedModel
from wfmor.plane.case import PlaneCase
from wfmor.studies.case_file import CaseFile, NamedCase, open_case

Value = TypeVar("Value")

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
#: A word of a text ends at a space, unless that is inside the brackets of a list.
WORD = re.compile(r"(?:\[[^\]]*\]|\S)+")
#: Why a saved model refuses the settings that would choose another.
ALREADY_TRAINED = "a saved model has its own case, recipe and training; leave those out"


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


def _words_by_name(setting: str, words: Iterable[object]) -> dict[str, list[str]]:
    """Read words such as ``c=1 2 k=3``. One without a name adds a value to the name before."""
    found: dict[str, list[str]] = {}
    name = None
    for word in map(str, words):
        first_name, equals, value = word.rpartition("=")
        if equals:
            name = first_name
            if name in found:
                raise ValueError(f"{name} is given twice; list its values once, as in {name}=1 2 3")
        if not name or not value:
            raise ValueError(f"{setting} takes NAME=VALUES, such as c=0.8:1.2:9, not {word!r}")
        found.setdefault(name, []).append(value)
    return found


def parse_named(setting: str, given: object) -> dict[str, list[float]]:
    """Return the values of each parameter in a dictionary, or in words such as ``c=0.8:1.2:9``."""
    if given is None:
        return {}
    if isinstance(given, str):
        given = WORD.findall(given)
    if isinstance(given, list):
        given = _words_by_name(setting, given)
    if not isinstance(given, Mapping):
        raise ValueError(f"{setting} must be a dictionary, or NAME=VALUES, not {given!r}")
    return {name: parse_values(name, own) for name, own in given.items() if own is not None}


def joined(first: Mapping[str, Value], second: Mapping[str, Value]) -> dict[str, Value]:
    """Join the parameters that were given in two ways, of which each may use only one."""
    for name in second:
        if name in first:
            raise ValueError(f"{name} is given twice; leave one out")
    return {**first, **second}


def check_names(names: Iterable[str], system: System) -> None:
    """Refuse a name that is no parameter. ``solve`` or ``train`` might take it for an option."""
    for name in names:
        checks.choice("parameter", name, system.parameters)


# The points of a sweep.


def grid_of(values: Mapping[str, object], system: System = WILDFIRE) -> list[Parameters]:
    """Return every combination of the ``values`` of the ``system``'s parameters, checked.

    ``None`` means that a parameter is not given. A value that is repeated counts once.
    """
    lists = {}
    for name, value in values.items():
        if value is not None:
            lists[name] = list(dict.fromkeys(parse_values(name, value)))
    points = combinations(lists, "combinations", MAX_POINTS)
    for point in points:
        system.resolve(point)  # refuses an unknown name or an impossible value
    return points


def _is_list_of_points(points: object) -> TypeGuard[list[Mapping[str, object]]]:
    if not isinstance(points, list) or not points:
        return False
    return all(isinstance(point, Mapping) for point in points)


def _with_the_same_names(points: Sequence[Parameters], system: System) -> list[Parameters]:
    """Where a point lacks a parameter that another one has, fill in the default."""
    defaults = {name: system.parameters[name] for point in points for name in point}
    return [defaults | point for point in points]


def points_of(
    values: Mapping[str, object],
    points: object,
    defaults: Mapping[str, object],
    vary: object = None,
    system: System = WILDFIRE,
) -> list[Parameters]:
    """Return the sweep notebook's points: each of ``points``, combined with the given values.

    Those are the fire's ``values``, and any in ``vary``. A value that is the notebook's own default
    counts only for a fire without ``points``, and only if ``vary`` does not replace it.
    """
    varied = parse_named("vary", vary)
    given: dict[str, object] = {}
    for name, value in values.items():
        is_default = np.isscalar(value) and value == defaults.get(name)
        default_counts = system.burns and points is None and name not in varied
        if value is not None and (default_counts or not is_default):
            given[name] = value
    given = joined(given, varied)
    if points is None:
        return grid_of(given, system)
    if not _is_list_of_points(points):
        raise ValueError(f"points must be a list such as [{{'beta': 545}}], not {points!r}")
    for name in given:
        if any(name in point for point in points):
            raise ValueError(f"{name} is given both in points and beside them; leave one out")
    combined = []
    for point in points:
        combined += grid_of({**point, **given}, system)
    return _with_the_same_names(combined, system)


def _covering_values(name: str, low: float, high: float, system: System) -> list[float]:
    """The training values for one parameter that is swept from ``low`` to ``high``."""
    is_papers = system.burns and name == "beta"
    if is_papers and PAPER_TRAINING[0] <= low and high <= PAPER_TRAINING[-1]:
        return PAPER_TRAINING
    return sorted({low, (low + high) / 2, high})


def training_for(
    points: Sequence[Parameters], given: object = None, system: System = WILDFIRE
) -> dict[str, list[float]]:
    """Return training values for the ``points``: those ``given``, or each range's ends and middle.

    For a fire's β within the paper's range, they are the paper's three values.
    """
    training = {}
    for name in points[0]:
        swept = [point[name] for point in points]
        training[name] = _covering_values(name, min(swept), max(swept), system)
    return training | parse_named("training", given)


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


def system_of(name: NamedCase) -> System:
    """Return the equations of a case whose file, if it has one, has been run."""
    return name.case.system if isinstance(name, CaseFile) else WILDFIRE


def make_case(name: NamedCase, options: Mapping[str, object] | None = None) -> Case | PlaneCase:
    """Return the case with this name, and with options such as ``{"center": 420}``.

    Without a name, it is the separated waves, an ignition if the options are a plane's, or the fire
    in the file ``options["initial"]``. A name such as ``"problem.py:case"`` runs that file.
    """
    if options is None:
        options = {}
    if not isinstance(options, Mapping):
        raise ValueError(f"the case's options must be a dictionary, not {options!r}")
    name = open_case(name)
    if isinstance(name, CaseFile):
        if options:
            raise ValueError(
                f"{name.path.name} describes the whole case; leave out {', '.join(options)}, and "
                "change the file instead"
            )
        return name.case
    factory = _case_factory(name, options)
    known = inspect.signature(factory).parameters
    arguments = {}
    for option, value in options.items():
        checks.choice("option of the case", option, known)
        arguments[option] = _parse_option(option, value)
    return factory(**arguments)


# Models.


def _difference(saved: Case, given: Case | PlaneCase) -> str | None:
    """Name what differs between two cases of the same equations."""
    if not isinstance(given, Case) or saved.cells != given.cells:
        return "the grid"
    parts = {
        "the grid": (saved.x, given.x),
        "the output times": (saved.times, given.times),
    }
    for field, before, now in zip(saved.system.fields, saved.initial, given.initial, strict=True):
        parts[f"the initial {field}"] = (before, now)
    for part, (before, now) in parts.items():
        if before.shape != now.shape:
            return part
        if np.abs(now - before).max() > ROUND_OFF * np.abs(before).max():
            return part
    if (saved.family is None) != (given.family is None):
        return "the parameters of the initial state"
    return None if saved.fronts == given.fronts else "the fronts"


def _require_fire(system: System) -> None:
    if not system.burns:
        raise ValueError(f"a trained front solves only fires; {system.name!r} needs another recipe")


def _model_for_file(path: PathLike, file: CaseFile) -> ReducedModel | FrontModel:
    """Open a model with the code of a user's ``file``, if that still has the model's case."""
    case = file.case
    family = case.family if isinstance(case, Case) else None
    model = load_model(path, case.system, family.profiles if family else case.initial)
    if isinstance(model, FrontModel):
        _require_fire(case.system)
        return replace(model, case=case)
    if difference := _difference(model.case, case):
        raise ValueError(
            f"{path} was trained for another case than {file.path.name}:{file.name}, which differs "
            f"in {difference}; train it again"
        )
    return model


def saved_model(
    path: PathLike, case: NamedCase, options: Mapping[str, object] | None
) -> ReducedModel | FrontModel:
    """Return the model in a file, with the case that it is to solve.

    Only a front can take another case than its own. A model of one's own equations needs its
    ``case``, since it holds no code and names none.
    """
    case = open_case(case)
    if isinstance(case, CaseFile):
        make_case(case, options)  # refuses any options
        return _model_for_file(path, case)
    if needs_code(path):
        raise ValueError(
            f"{path} belongs to a case of your own, whose code is not saved; name the file that "
            "makes it, as in --case problem.py:case"
        )
    model = load_model(path)
    if case or options:
        if not isinstance(model, FrontModel):
            raise ValueError(ALREADY_TRAINED)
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
    system = WILDFIRE if case is None else case.system
    check_names(values, system)
    if recipe == "front":
        _require_fire(system)
        if modes is not None or tolerance is not None:
            raise ValueError("a front chooses its own modes; leave modes and tolerance out")
        return replace(_train_front_on(values, progress), case=case)
    if tolerance is not None:
        tolerance = parse_number("tolerance", tolerance)
    strip = cast(Case, case)  # `train` refuses anything else, and says what to do
    return train(
        strip, recipe=recipe, modes=modes, tolerance=tolerance, progress=progress, **values
    )


# Notebooks. Those of the book call ``check_settings``, but copies of earlier ones call this.


def refuse_unknown(
    namespace: Collection[str], before: Collection[str], known: Collection[str]
) -> None:
    """Stop at a name that papermill injected and the notebook lacks; papermill only warns.

    ``namespace`` has the notebook's names now, and ``before`` those that are no parameters.
    """
    for name in namespace:
        if name not in before and not name.startswith(("_", "PAPERMILL_")):
            checks.choice("notebook parameter", name, known)
