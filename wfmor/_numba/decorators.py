"""The decorators that turn Python functions into compiled code.

A *kernel* is called from Python, and is kept on disk. A *helper* is called from kernels only.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numpy.typing import NDArray

from wfmor._numba.fingerprint import digest, fingerprint
from wfmor._numba.linking import LinkOnlyCompiler, ignore_constants
from wfmor._numba.listeners import KERNELS
from wfmor.threads import aside

Function = TypeVar("Function", bound=Callable[..., object])
Number = TypeVar("Number", bound=np.generic)

#: True under ``NUMBA_DISABLE_JIT=1``, when every kernel runs as plain Python.
INTERPRETED = bool(numba.config.DISABLE_JIT)
#: Everything that vectorisation needs, but not the promise that NaN and infinity never occur.
FASTMATH = {"contract", "reassoc", "nsz", "arcp"}
#: Kernels reach this code through operators and intrinsics, which no fingerprint can follow.
_MACHINERY = digest(
    [
        Path(__file__).with_name(name).read_bytes()
        for name in ("simd.py", "callbacks.py", "atomics.py")
    ]
)


def cached(decorator: Callable[..., Any], function: Function, **options: object) -> Function:
    """Apply one of numba's decorators, and keep the result on disk if a folder can be written.

    numba names its cache files after the function. A name that holds the fingerprint can never
    find stale code. For that, all helpers and constants must be defined above the function.
    """
    function.__qualname__ += f"_{digest(fingerprint(function))}_{digest(options, _MACHINERY)}"
    try:
        return decorator(cache=True, error_model="numpy", **options)(function)
    except RuntimeError:  # no folder for the cache
        return decorator(error_model="numpy", **options)(function)


def _compile_aside(dispatcher: Any) -> None:
    """Keep Ctrl-C out of numba's compiler, which may drop it, or be left half set up."""
    compile_here = dispatcher.compile

    def compile_for(signature: object) -> object:
        if global_compiler_lock.is_locked():  # by this thread, for which another would wait
            return compile_here(signature)
        return aside(lambda: compile_here(signature))

    dispatcher.compile = compile_for


def kernel(function: Function) -> Function:
    """Compile ``function`` on first use, and let it run without the GIL.

    It may return only numbers, or plain tuples of them, and writes all else into its arguments.
    To return an array or a named tuple, numba looks up its class by running Python code. A Ctrl-C
    that came during the kernel is raised there, and numba goes on without the class, and crashes.
    """
    compiled = cached(
        numba.njit, function, fastmath=FASTMATH, nogil=True, _nrt=True, no_cfunc_wrapper=True
    )
    KERNELS.add(compiled)
    if not INTERPRETED:
        _compile_aside(compiled)
    return compiled


def _helper(
    function: Function,
    fastmath: set[str] = FASTMATH,
    forceinline: bool = False,
    counts_references: bool = False,
) -> Function:
    """Compile without wrappers for Python and C, and as a rule without reference counts.

    These are private options of numba, which a test pins. The counts are atomic operations, and a
    reduced solve without them takes 0.6 of the time.
    """
    decorator = numba.njit(
        error_model="numpy",
        fastmath=fastmath,
        forceinline=forceinline,
        pipeline_class=LinkOnlyCompiler,
        _nrt=counts_references,
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
    )
    helper = decorator(function)
    if not INTERPRETED:
        ignore_constants(helper)
    return cast(Function, helper)


def inner(function: Function) -> Function:
    """Compile a helper that allocates no arrays."""
    return _helper(function)


def inlined(function: Function) -> Function:
    """Like :func:`inner`, for a helper whose arguments take longer to pass than its work takes."""
    return _helper(function, forceinline=True)


def ordered(function: Function) -> Function:
    """Like :func:`inner`, for arithmetic that must stay in the order written."""
    return _helper(function, fastmath={"contract"})


def allocating(function: Function) -> Function:
    """Compile a helper that allocates arrays. Only a kernel can call it."""
    return _helper(function, counts_references=True)


def writable(values: NDArray[Number]) -> NDArray[Number]:
    """Return an array as kernels take it. joblib and Dask hand out read-only ones."""
    return np.require(values, requirements=["C", "W", "A", "E"])
