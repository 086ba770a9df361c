"""How a kernel calls a system's pointwise functions: as one C function, through its address.

A kernel that took them as a Python function would be compiled again in every process. An address
is an integer, so one cached solver serves every equation.

The C function is ``void f(states, stride, n, parameters, out)``. Field ``k`` at point ``i`` is
``states[k * stride + i]``, and function ``k`` there is written to ``out[k * stride + i]``. The
points' x follows as one more field, and the time as one more parameter.
"""

import ctypes
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from wfmor._numba.decorators import FASTMATH, INTERPRETED, cached
from wfmor.checks import FloatArray

_NUMBA_POINTER = types.CPointer(types.float64)
_NUMBA_SIGNATURE = types.void(
    _NUMBA_POINTER, types.intp, types.intp, _NUMBA_POINTER, _NUMBA_POINTER
)
_C_POINTER = ctypes.POINTER(ctypes.c_double)
_C_SIGNATURE = ctypes.CFUNCTYPE(
    None, _C_POINTER, ctypes.c_ssize_t, ctypes.c_ssize_t, _C_POINTER, _C_POINTER
)


class Callback(Protocol):
    """A compiled C function. Its address is valid for as long as this object lives."""

    address: int


def compile_callback(function: Callable[..., None], *, built_in: bool = False) -> Callback:
    """Compile a loop over the points. One that is ``built_in`` gets fast-math and the cache."""
    callback: Any
    if INTERPRETED:
        callback = _C_SIGNATURE(function)
        callback.address = ctypes.cast(callback, ctypes.c_void_p).value
    elif built_in:
        callback = cached(partial(numba.cfunc, _NUMBA_SIGNATURE), function, fastmath=FASTMATH)
    else:
        callback = numba.cfunc(_NUMBA_SIGNATURE, error_model="numpy")(function)
    return callback


def call_from_python(
    address: int, states: FloatArray, n: int, parameters: FloatArray, out: FloatArray
) -> None:
    """Evaluate the functions at ``states[:, :n]``. All arrays must be C-contiguous."""
    function = _C_SIGNATURE(int(address))
    function(
        states.ctypes.data_as(_C_POINTER),
        states.shape[1],
        int(n),
        parameters.ctypes.data_as(_C_POINTER),
        out.ctypes.data_as(_C_POINTER),
    )


def _call_from_kernel(_: Any, address: Any, states: Any, n: Any, parameters: Any, out: Any) -> Any:
    """The same call in LLVM's intermediate code. Its arguments are numba's types."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def array(position: int) -> Any:
            return context.make_array(signature.args[position])(context, builder, args[position])

        stride = builder.extract_value(array(1).shape, 1)
        values = [array(1).data, stride, args[2], array(3).data, array(4).data]
        function_type = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        function = builder.inttoptr(args[0], function_type.as_pointer())
        builder.call(function, values)
        return context.get_dummy_value()

    return types.void(types.intp, states, types.intp, parameters, out), generate


#: :func:`call_from_python` for kernels.
evaluate_functions: Callable[[int, FloatArray, int, FloatArray, FloatArray], None] = (
    call_from_python if INTERPRETED else intrinsic(_call_from_kernel)
)
