"""A fire's initial state, from a file."""

import numpy as np

from wfmor import checks
from wfmor.checks import FloatArray, even_spacing
from wfmor.files import PathLike
from wfmor.readers import arrays
from wfmor.readers.columns import ALIASES, METRES, Column, read_columns

_COLUMNS = {
    "temperature": Column({"k": 1.0, "kelvin": 1.0}, 1e4),
    "fuel": Column({"-": 1.0, "share": 1.0, "%": 0.01}, 2.0, required=False),
    "x": Column(METRES, required=False),
}


def _variables(path: PathLike) -> tuple[dict[str, FloatArray], list[str]]:
    """The temperature, and any fuel and grid; and the names of the file's other numbers."""
    if arrays.is_text(path):
        found, lines, unused = read_columns(path, _COLUMNS)
        for name, values in found.items():
            for row in np.flatnonzero(np.isnan(values)):
                raise ValueError(f"{path}, line {lines[row]}: {name} is missing; fill it in")
        return found, unused
    file = arrays.read_variables(path)
    if arrays.ONLY in file:
        rows = np.atleast_2d(file.numbers(arrays.ONLY, 1, 2))
        if len(rows) > 2:
            raise ValueError(
                f"{path} has the shape {rows.shape}; save the temperature as its first row, and "
                "any fuel as its second"
            )
        return dict(zip(_COLUMNS, rows, strict=False)), []
    names = {}
    for wanted in _COLUMNS:
        known = [wanted, *(alias for alias, name in ALIASES.items() if name == wanted)]
        if given := next((name for name in known if file.named(name)), None):
            names[wanted] = file.choose(given, (1,), "a name of its own")
    if "temperature" not in names:
        raise ValueError(f"{path} holds {file}; name the arrays temperature, fuel and x")
    found = {
        key: file.numbers(name, *(0, 1) if key == "fuel" else (1,)) for key, name in names.items()
    }
    like = file.find(lambda name, shape: shape == found["temperature"].shape)
    return found, [name for name in like if name not in names.values()]


def read_initial_state(
    initial: PathLike, length: float | None, default_length: float
) -> tuple[FloatArray, FloatArray | float, float]:
    """Return the temperature, the fuel and the length, which a grid ``x`` in the file sets."""
    found, unused = _variables(initial)
    others = f" (its other numbers are {', '.join(map(repr, unused))})" * bool(unused)
    if "x" in found:
        x, dx = found["x"], even_spacing(found["x"])
        if abs(x[0]) > 0.01 * dx or x.shape != found["temperature"].shape:
            raise ValueError(
                f"x in {initial} has {len(x)} points from {x[0]:g}; it must start at 0, and have "
                "one point for each temperature"
            )
        if length is not None and abs(length - dx * len(x)) > 0.01 * dx:
            raise ValueError(f"x in {initial} makes the length {dx * len(x):g}; leave length out")
        length = length or dx * len(x)
    elif length is None:
        if unused:
            raise ValueError(f"{initial} has no grid x{others}; name it x, or give the length")
        length = default_length
        checks.warn(
            f"{initial} has no grid x, so the length is taken to be {length:g} m; or give it"
        )
    if "fuel" not in found:
        checks.warn(f"{initial} gives no fuel{others}, so the fuel is whole everywhere")
    return found["temperature"], found.get("fuel", 1.0), length
