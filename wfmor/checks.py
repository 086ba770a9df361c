"""Array types, the package's errors, and the checks that refuse bad input."""

import difflib
import importlib
import inspect
import math
import numbers
import os
import warnings
from collections.abc import Iterable, Mapping
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray = NDArray[np.float64]
IndexArray = NDArray[np.intp]
BoolArray = NDArray[np.bool_]

#: Stands in for zero in a denominator.
TINY = 1e-300
#: The most numbers in one trajectory, set of snapshots, table or batch. They take 4 GB.
MAX_VALUES = 500_000_000
GIGABYTES_PER_VALUE = 8e-9

#: What text may say in place of True or False.
FLAG_WORDS = {
    **dict.fromkeys(("true", "yes", "on", "1"), True),
    **dict.fromkeys(("false", "no", "off", "0", ""), False),
}

#: An imaginary part is a Fourier solver's noise up to this fraction of the real part's size …
IMAGINARY_FRACTION = 1e-5
#: … if it is also below this fraction of its range, since a large offset could hide a signal …
IMAGINARY_OF_RANGE = 1e-2
#: … or else is mere round-off, of at most this many units in the last place.
IMAGINARY_ULPS = 1e5

#: What data files write for a missing value, with either sign, and with a minus only.
MISSING_CODES = (9999, 9999.9, 99999, 999999)
NEGATIVE_MISSING_CODES = (-999, -999.9, -999.25, -32767, -32768)
#: From this size on a value is a fill value, such as netCDF's 9.97e36 …
FILL_VALUE = 1e20
#: … unless the other values are as large as this, as number densities are.
HUGE_DATA = 1e15
#: A code is taken as data if it is within this fraction of the other values' range from them.
MISSING_MARGIN = 0.1

#: A grid that is this close to an even one, in cells, is even to round-off.
EXACT_GRID = 1e-9
#: A grid may be off by a little more than half of its last printed digit …
ROUNDING = 0.6
#: … which counts as at least the first of these fractions of a cell, and at most the second.
ROUNDING_IN_CELLS = (0.01, 0.2)


class SolveError(RuntimeError):
    """A simulation could not go on. The message says when and why.

    Examples
    --------
    >>> import wfmor
    >>> system = wfmor.System("blow-up", ["u"], {}, [], lambda u: u * u, {"u": 1})
    >>> case = wfmor.Case(system, 1.0, {"u": [1.0] * 32}, times=[2.0])
    >>> try:
    ...     case.solve()
    ... except wfmor.SolveError as error:
    ...     print("blows up" in str(error))
    True
    """


class ModelWarning(UserWarning):
    """A result was computed, but may not be trustworthy.

    Examples
    --------
    >>> import warnings
    >>> import wfmor
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     run = wfmor.ignition(cells=300, duration=300).solve()
    >>> print(caught[0].message)
    300 cells (spacing 3.33) are too few to resolve the temperature; use more cells
    """


def warn(message: str) -> None:
    """Issue a :class:`ModelWarning` that points at the caller's line, outside this package."""
    package = os.path.dirname(__file__) + os.sep
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_code.co_filename.startswith(package):
        frame = frame.f_back
        level += 1
    warnings.warn(message, ModelWarning, stacklevel=level)


def describe(parameters: Mapping[str, object]) -> str:
    """Format parameters for a message: ``beta=540, wind=0.03``."""
    texts = []
    for name, value in parameters.items():
        if isinstance(value, tuple):
            texts.append(f"{name}=({value[0]:g}, {value[1]:g})")
        else:
            texts.append(f"{name}={value:g}")
    return ", ".join(texts)


def number(name: str, value: object, *, positive: bool = False) -> float:
    """Return ``value`` as a finite float."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"{name} must be one real number, not {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, not {value}")
    if positive and float(value) <= 0:
        raise ValueError(f"{name} must be greater than 0, not {float(value):g}")
    return float(value)


def count(name: str, value: object, least: int = 1, most: float = math.inf) -> int:
    """Return ``value`` as an integer from ``least`` to ``most``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    if not least <= int(value) <= most:
        bounds = f"at least {least}" if most == math.inf else f"from {least} to {int(most)}"
        raise ValueError(f"{name} must be {bounds}, not {value}")
    return int(value)


def flag(name: str, value: object) -> bool:
    """Return ``value`` as a bool. Text counts by what it says, so that ``"no"`` is not true."""
    if not isinstance(value, str):
        return bool(value)
    if value.lower() not in FLAG_WORDS:
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return FLAG_WORDS[value.lower()]


def choice(name: str, value: object, options: Iterable[str]) -> str:
    """Return ``value`` if it is one of the ``options``; otherwise suggest the closest."""
    known = list(options)
    if isinstance(value, str) and value in known:
        return value
    in_lower_case = {str(option).lower(): option for option in known}
    close = difflib.get_close_matches(str(value).lower(), in_lower_case, n=1)
    hint = f" (did you mean {in_lower_case[close[0]]!r}?)" if close else ""
    raise ValueError(f"unknown {name} {value!r}{hint}; choose from {', '.join(known)}")


def is_truly_complex(values: ArrayLike) -> bool:
    """Whether the finite ``values`` have an imaginary part that is more than a solver's noise."""
    finite = np.extract(np.isfinite(values), values)
    if not finite.size:
        return False
    size = float(np.abs(finite.real).max())
    round_off = IMAGINARY_ULPS * float(np.finfo(finite.real.dtype).eps) * size
    unnoticed = max(IMAGINARY_OF_RANGE * float(np.ptp(finite.real)), round_off)
    return bool(np.abs(finite.imag).max() > min(IMAGINARY_FRACTION * size, unnoticed))


def _real_part(name: str, values: NDArray[np.complex128]) -> FloatArray:
    """Drop an imaginary part that is only noise, and refuse any other."""
    if is_truly_complex(values):
        real = np.nanmax(np.abs(values.real))
        imaginary = np.nanmax(np.abs(values.imag))
        raise ValueError(
            f"{name} must hold real numbers, but its imaginary part reaches {imaginary:.3g} "
            f"(the real part {real:.3g}); give its real part, imaginary part or magnitude"
        )
    return np.where(np.isfinite(values.imag), values.real, np.nan)


def array(name: str, value: object, *ndims: int) -> FloatArray:
    """Return ``value`` as a finite float array with one of the given numbers of dimensions."""
    if hasattr(value, "mask") and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; fill or remove them")
    try:
        values = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be an array with rows of equal length") from None
    if values.dtype.kind == "c" and values.size:
        values = _real_part(name, values)
    if values.dtype.kind not in "fiu":
        raise ValueError(f"{name} must hold real numbers, not {values.dtype} values")
    if values.ndim not in ndims or values.size == 0:
        wanted = " or ".join(f"{n}-D" for n in ndims)
        raise ValueError(f"{name} must be a non-empty {wanted} array, not of shape {values.shape}")
    if not np.isfinite(values).all():
        index = tuple(np.argwhere(~np.isfinite(values))[0].tolist())
        raise ValueError(
            f"{name} holds {values[index]} at index {index}; replace or remove NaN and infinity"
        )
    return values.astype(np.float64, copy=False)


def vector(name: str, value: object) -> FloatArray:
    """Return ``value`` as a 1-D array. It may be a single row or column, as MATLAB keeps them."""
    values = array(name, value, 1, 2)
    if 1 in values.shape:
        values = values.ravel()
    return array(name, values, 1)


def frozen(values: FloatArray) -> FloatArray:
    """Return a read-only copy, so that no caller can change what another relies on."""
    copy = np.array(values, dtype=np.float64, order="C")
    copy.flags.writeable = False
    return copy


def check_size(what: str, values: float, fix: str) -> None:
    """Refuse to hold more than ``MAX_VALUES`` numbers."""
    if values > MAX_VALUES:
        raise ValueError(
            f"{what} would take {GIGABYTES_PER_VALUE * values:.3g} GB, past the limit of "
            f"{GIGABYTES_PER_VALUE * MAX_VALUES:g} GB; {fix}"
        )


def check_times(times: ArrayLike, end: float = np.inf) -> FloatArray:
    """Return ``times`` as an increasing array from 0 to ``end``."""
    t = array("times", times, 0, 1, 2)
    t = vector("times", t) if t.ndim == 2 else t.reshape(-1)
    if (t[1:] <= t[:-1]).any():
        i = int(np.argmax(np.diff(t) <= 0))
        raise ValueError(f"times must increase, but {t[i + 1]:g} follows {t[i]:g}; sort them")
    if t[0] < 0 or t[-1] > end:
        raise ValueError(f"times must lie from 0 to {end:g}, not from {t[0]:g} to {t[-1]:g}")
    return t


def _last_digit(x: FloatArray) -> float:
    """The place of the last decimal that ``x`` was printed with, or 0 if it was not rounded."""
    for decimals in range(12):
        if np.allclose(x, x.round(decimals), rtol=1e-13, atol=0):
            return 10.0**-decimals
    return 0.0


def even_spacing(x: FloatArray) -> float:
    """Return the spacing of ``x``, an increasing, even grid that may have been rounded."""
    index = np.arange(len(x))
    dx = float(x[-1] - x[0]) / max(len(x) - 1, 1)
    if dx <= 0:
        raise ValueError(f"x runs from {x[0]:g} to {x[-1]:g}; reverse x and the rows of the data")
    if np.abs(x - x[0] - dx * index).max() <= EXACT_GRID * dx:
        return dx
    dx, first = np.polyfit(index, x, 1).tolist()
    least, most = ROUNDING_IN_CELLS
    allowed = np.clip(ROUNDING * _last_digit(x), least * dx, most * dx)
    if np.abs(x - first - dx * index).max() > allowed:
        raise ValueError(
            f"the grid is uneven (its spacing runs from {np.diff(x).min():g} to "
            f"{np.diff(x).max():g}); interpolate onto an even grid, for example with numpy.interp"
        )
    return dx


def missing_marks(values: FloatArray) -> BoolArray:
    """Find where ``values`` hold a code for a missing value, such as -9999, far from the rest."""
    size = np.abs(values)
    is_fill = (size >= FILL_VALUE) & (size < np.inf)
    is_code = np.isin(size, MISSING_CODES) | np.isin(values, NEGATIVE_MISSING_CODES)
    marks = is_fill | is_code
    if not marks.any():
        return marks
    rest = values[~marks & ~np.isnan(values)]
    if not rest.size:  # with nothing to compare, only a negative code is suspect
        return is_code & (values < 0)
    if np.abs(rest).max() > HUGE_DATA:
        return np.zeros(values.shape, bool)
    margin = MISSING_MARGIN * np.ptp(rest)
    return marks & ((values < rest.min() - margin) | (values > rest.max() + margin))


def extra(module: str, name: str, what: str) -> ModuleType:
    """Import an optional ``module``, or say which of wfmor's extras brings it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ValueError(f"{what} needs {module}; install wfmor with the extra {name!r}") from None
