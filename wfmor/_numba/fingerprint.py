"""A fingerprint of all that numba compiles into a function: its code, and each value it reads.

numba treats a global as a constant. Compiled code is therefore stale as soon as a global or a
helper changes, and numba notices that only within the function's own file.
"""

import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType

import numpy as np

#: The code of these packages counts as fixed, so it is not searched.
LIBRARIES = {"numpy", "numba", "scipy", "llvmlite", *sys.stdlib_module_names} - {"__main__"}
#: Attributes of modules are followed to this depth, since modules may import each other.
DEEPEST_ATTRIBUTE = 4
#: The length of a digest, in hexadecimal digits. It is part of a file's name.
DIGEST_LENGTH = 12


def _nested_code(code: CodeType) -> Iterator[CodeType]:
    """Yield the code, and that of each function or comprehension inside it."""
    yield code
    for constant in code.co_consts:
        if inspect.iscode(constant):
            yield from _nested_code(constant)


def _is_library(module: str | None) -> bool:
    package = (module or "").partition(".")[0]
    return package in LIBRARIES


def _python_source(function: Callable[..., object]) -> FunctionType | None:
    """The Python function behind any decorators, or ``None`` if it belongs to a library."""
    plain = inspect.unwrap(function)
    if inspect.isfunction(plain) and not _is_library(plain.__module__):
        return plain
    return None


def _values_read(function: FunctionType) -> Iterator[tuple[str, object]]:
    """Yield the globals, closure variables and module attributes that one function names."""
    names = [name for code in _nested_code(function.__code__) for name in code.co_names]
    values = {name: function.__globals__[name] for name in names if name in function.__globals__}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        values[name] = cell.cell_contents

    pending = list(values.items())
    while pending:
        name, value = pending.pop(0)
        if not inspect.ismodule(value):
            yield name, value
        elif not _is_library(value.__name__) and name.count(".") < DEEPEST_ATTRIBUTE:
            attributes = vars(value)
            pending += [(f"{name}.{key}", attributes[key]) for key in names if key in attributes]


def _collect(function: Callable[..., object], found: dict[str, object]) -> None:
    source = _python_source(function)
    if source is None:
        return
    for name, value in _values_read(source):
        while name in found and found[name] is not value:  # a namesake in another module
            name += "'"
        if name not in found:
            found[name] = value
            if callable(value):
                _collect(value, found)


def outside_values(function: Callable[..., object]) -> dict[str, object]:
    """Return all values that a function and its helpers take from outside, by name."""
    found: dict[str, object] = {}
    _collect(function, found)
    return found


def _describe_callable(value: Callable[..., object]) -> str:
    source = _python_source(value)
    if source is None:  # a library's function, or a class such as a named tuple
        return _describe([getattr(value, "__name__", None), getattr(value, "_fields", None)])
    options = getattr(value, "targetoptions", {})
    return _describe([source.__code__, source.__defaults__, options])


def _describe(value: object) -> str:
    """Describe a value in the same words in every process."""
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, dict):
        return _describe(list(value.items()))
    if isinstance(value, tuple | list):
        return f"({','.join(map(_describe, value))})"
    if isinstance(value, set | frozenset):
        return f"({','.join(sorted(map(_describe, value)))})"
    if inspect.iscode(value):
        arguments = value.co_varnames[: value.co_argcount]
        return value.co_code.hex() + _describe([arguments, value.co_consts, value.co_names])
    if callable(value):
        return _describe_callable(value)
    if isinstance(value, int | float | complex | str | bytes | np.generic | None):
        return repr(value)
    return type(value).__name__


def fingerprint(function: Callable[..., object]) -> dict[str, str]:
    """Describe a function's code, under the name ``""``, and each of its outside values."""
    parts = {"": function, **outside_values(function)}
    return {name: _describe(value) for name, value in parts.items()}


def digest(*parts: object) -> str:
    """Return a short name that changes whenever one of the ``parts`` does."""
    return hashlib.sha256(_describe(parts).encode()).hexdigest()[:DIGEST_LENGTH]
