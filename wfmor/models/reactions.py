"""Compiling a system's pointwise functions into one loop over many points."""

import inspect
from collections.abc import Callable, Sequence
from functools import cached_property

import numba
import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from wfmor._numba import INTERPRETED
from wfmor._numba.callbacks import Callback, compile_callback
from wfmor._numba.fingerprint import digest, fingerprint, outside_values
from wfmor._numba.scalars import culprit
from wfmor.checks import FloatArray
from wfmor.models.terms import PointwiseFunction
from wfmor.threads import aside

#: ``loop(z, stride, n, mu, out)``, as ``wfmor._numba.callbacks`` describes it.
Loop = Callable[[FloatArray, int, int, FloatArray, FloatArray], None]

#: Compiled loops by their fingerprint. None is ever dropped: a kernel may hold its address.
_COMPILED: dict[str, Callback] = {}
_as_tuple = (lambda values, count: values[:count]) if INTERPRETED else to_fixed_tuple


class TunedReaction:
    """A built-in reaction: a plain function, and a faster ``loop`` that agrees with it.

    ``name`` is the global that holds it, beside the plain function. Pickles refer to that.
    """

    def __init__(self, name: str, plain: PointwiseFunction, loop: Loop) -> None:
        self.name = name
        self.py_func = plain  # numba's name for the function behind a compiled one
        self.loop = loop
        self.__module__ = plain.__module__

    def __call__(self, *values: float, **named: float) -> float:
        return self.py_func(*values, **named)

    def __reduce__(self) -> str:
        return self.name

    @cached_property
    def compiled(self) -> Callback:
        return aside(lambda: compile_callback(self.loop, built_in=True))


def _plain(function: PointwiseFunction) -> PointwiseFunction:
    """The Python function behind a compiled one."""
    return getattr(function, "py_func", function)


def argument_names(function: PointwiseFunction) -> list[str]:
    """The names of all that a pointwise function takes."""
    return list(inspect.signature(_plain(function)).parameters)


def _compile_for_numbers(function: PointwiseFunction, what: str) -> PointwiseFunction:
    """Compile ``function`` with the values that its globals have now."""
    if INTERPRETED:
        return function
    for helper in reversed(outside_values(function).values()):
        if isinstance(helper, numba.core.dispatcher.Dispatcher) and helper.signatures:
            helper.recompile()
    compiled = numba.njit(function, error_model="numpy", boundscheck=True)
    try:
        compiled.compile((numba.float64,) * len(argument_names(function)))
    except Exception as error:  # numba has several kinds, without a common base
        name = culprit(error)
        if name is None:
            fix = "write it with arithmetic, conditions, and functions such as math.exp"
        else:
            fix = (
                f"it does not know {name}, or not for single numbers. Write that with arithmetic, "
                "conditions, and functions such as math.exp"
            )
        raise ValueError(
            f"numba cannot compile {what}; {fix}, and decorate any helper with numba.njit"
        ) from error
    result = compiled.nopython_signatures[0].return_type
    if isinstance(result, numba.types.Optional | numba.types.NoneType):
        raise ValueError(
            f"{what} can return None; end every branch with a number, as in 'return 0'"
        )
    if isinstance(result, numba.types.Array) and result.ndim == 0:
        raise ValueError(
            f"{what} returns an array, as np.where does; write 'a if condition else b' instead"
        )
    if not isinstance(result, numba.types.Float | numba.types.Integer | numba.types.Boolean):
        raise ValueError(f"{what} returns {result}; it must return one real number")
    return compiled


def _no_rows(z: FloatArray, stride: int, n: int, mu: FloatArray, out: FloatArray) -> None:
    """The loop that the first function's loop extends."""


def _with_row(
    earlier: Loop, row: int, function: PointwiseFunction, slots: Sequence[int], n_rows: int
) -> Loop:
    """Extend a loop by one ``row`` of results.

    ``slots`` holds the place of each of the function's arguments, among the ``n_rows`` rows of
    ``z`` and then the numbers in ``mu``.
    """
    earlier_rows = numba.njit(earlier, error_model="numpy")
    places = np.array(slots, np.intp)
    n_arguments = len(places)

    def loop(z: FloatArray, stride: int, n: int, mu: FloatArray, out: FloatArray) -> None:
        earlier_rows(z, stride, n, mu, out)
        arguments = np.empty(n_arguments)
        for i in range(n):
            for k in range(n_arguments):
                slot = places[k]
                arguments[k] = z[slot * stride + i] if slot < n_rows else mu[slot - n_rows]
            try:
                out[row * stride + i] = function(*_as_tuple(arguments, n_arguments))
            except Exception:  # it cannot pass through C, so `failure` raises it again
                out[row * stride + i] = np.nan

    return loop


def _compile_loop(
    functions: Sequence[PointwiseFunction], names: Sequence[str], n_rows: int, what: str
) -> Callback:
    loop: Loop = _no_rows
    for row, function in enumerate(functions):
        slots = [names.index(name) for name in argument_names(function)]
        loop = _with_row(loop, row, _compile_for_numbers(function, what), slots, n_rows)
    return compile_callback(loop)


def compile_functions(
    functions: Sequence[PointwiseFunction], names: Sequence[str], n_rows: int, what: str
) -> Callback:
    """Compile functions of some of the ``names``, of which the first ``n_rows`` vary by point."""
    functions = [_plain(function) for function in functions]
    key = digest([fingerprint(function) for function in functions], names, n_rows)
    if key not in _COMPILED:
        compiled = aside(lambda: _compile_loop(functions, names, n_rows, what))
        _COMPILED.setdefault(key, compiled)  # another thread may have been quicker
    return _COMPILED[key]


def failure(function: PointwiseFunction, values: dict[str, float], result: float) -> str:
    """Say what a function does at these ``values``, where its compiled form gave ``result``."""
    function = _plain(function)
    if inspect.isfunction(function):
        arguments = [np.float64(values[name]) for name in argument_names(function)]
        try:
            with np.errstate(all="ignore"):
                function(*arguments)
        except Exception as error:
            return f"raises {error!r}"
    return f"gives {result}"
