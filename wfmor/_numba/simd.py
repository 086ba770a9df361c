"""SIMD: several numbers in a vector register, as a type that kernels compute with.

The compiler vectorises long and simple loops by itself. It runs the short rows of a reduced model
mostly one number at a time, and gives up on a stencil with a dozen arrays. A vector takes
``+ - * /``, with another one or with a number. Under ``NUMBA_DISABLE_JIT=1`` it is a NumPy array.

The functions here write LLVM's intermediate code, whose objects have no type annotations.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

from wfmor._numba.decorators import INTERPRETED, inlined

#: The size of a vector. A processor with narrower registers uses several for one.
VECTOR_BITS = 512
VECTOR_BYTES = VECTOR_BITS // 8
#: A row of a tile has this many numbers in either precision. Singles then fill one register.
ROW = 16
#: A row can be shifted by up to this many places each way, as sixth-order differences need.
SHIFTS = 3
#: A load or a store may begin at any single-precision number.
ALIGNMENT = 4

_INT32 = ir.IntType(32)
_INT64 = ir.IntType(64)


class Vector(types.Type):
    """numba's type for a register that holds ``count`` numbers of the type ``number``."""

    def __init__(self, number: Any, count: int | None = None) -> None:
        self.number = number
        self.count = count or VECTOR_BITS // number.bitwidth
        super().__init__(f"vector of {self.count} {number}")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        number = manager.lookup(vector.number).get_value_type()
        super().__init__(manager, vector, ir.VectorType(number, vector.count))


def _broadcast(builder: Any, value: Any, count: int) -> Any:
    """A vector with the same ``value`` everywhere."""
    zeros = ir.VectorType(value.type, count)(None)
    in_first_place = builder.insert_element(zeros, value, _INT64(0))
    return builder.shuffle_vector(in_first_place, zeros, ir.VectorType(_INT32, count)(None))


def _call_llvm(builder: Any, name: str, result: Any, *values: Any) -> Any:
    """Call one of LLVM's own functions, and declare it if this is the first call."""
    function = builder.module.globals.get(name)
    if function is None:
        function_type = ir.FunctionType(result, [value.type for value in values])
        function = ir.Function(builder.module, function_type, name)
    return builder.call(function, values)


def _pointer(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.gep(data, [index])


def _load_or_store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Access an array from a flat index on. A mask leaves out the places from ``end`` on."""
    array, index, end, *stored = args
    vector = Vector(signature.args[0].dtype)
    register = context.get_value_type(vector)
    if signature.args[2] == types.none:
        mask = ir.VectorType(ir.IntType(1), vector.count)([1] * vector.count)
    else:
        places = ir.VectorType(_INT64, vector.count)(list(range(vector.count)))
        room = _broadcast(builder, builder.sub(end, index), vector.count)
        mask = builder.icmp_signed("<", places, room)
    first = _pointer(context, builder, signature.args[0], array, index)
    access = builder.bitcast(first, register.as_pointer()), _INT32(ALIGNMENT), mask
    suffix = f"v{vector.count}f{vector.number.bitwidth}.p0"
    if not stored:
        return _call_llvm(builder, f"llvm.masked.load.{suffix}", register, *access, register(None))
    _call_llvm(builder, f"llvm.masked.store.{suffix}", ir.VoidType(), *stored, *access)
    return context.get_dummy_value()


def _load(_: Any, array: Any, index: Any, end: Any) -> Any:
    if array.layout != "C":
        return None
    end_type = types.none if end == types.none else types.int64
    return Vector(array.dtype)(array, types.int64, end_type), _load_or_store


def _store(_: Any, array: Any, index: Any, end: Any, value: Any) -> Any:
    if array.layout != "C":
        return None
    end_type = types.none if end == types.none else types.int64
    return types.void(array, types.int64, end_type, Vector(array.dtype)), _load_or_store


def _row_pointer(context: Any, builder: Any, tile_type: Any, tile: Any, i: Any) -> Any:
    first = _pointer(context, builder, tile_type, tile, builder.mul(i, _INT64(ROW)))
    register = context.get_value_type(Vector(tile_type.dtype, ROW))
    return builder.bitcast(first, register.as_pointer())


def _load_row(_: Any, tile: Any, i: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row_pointer(context, builder, tile, *args), align=ALIGNMENT)

    if tile.layout != "C":
        return None
    return Vector(tile.dtype, ROW)(tile, types.int64), generate


def _store_row(_: Any, tile: Any, i: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _row_pointer(context, builder, tile, *args[:2]), align=ALIGNMENT)
        return context.get_dummy_value()

    if tile.layout != "C":
        return None
    return types.void(tile, types.int64, Vector(tile.dtype, ROW)), generate


def _shifted_rows(_: Any, before: Any, row: Any, after: Any) -> Any:
    result = types.UniTuple(row, 2 * SHIFTS + 1)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        shifted = []
        for shift in range(-SHIFTS, SHIFTS + 1):
            pair = args[:2] if shift < 0 else args[1:]
            first = shift % ROW  # counted from the start of the pair
            places = ir.VectorType(_INT32, ROW)(list(range(first, first + ROW)))
            shifted.append(builder.shuffle_vector(*pair, places))
        return context.make_tuple(builder, result, shifted)

    return result(before, row, after), generate


def _elementwise(build: Callable[..., Any]) -> Any:
    """Make an intrinsic of four operands, of which any may be a number, or ``None`` if unused."""

    def typed(_: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
        vector = next(operand for operand in (a, b, c, d) if isinstance(operand, Vector))

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            operands = []
            for value, value_type in zip(args, signature.args, strict=True):
                if value_type == vector:
                    operands.append(value)
                elif value_type != types.none:
                    number = context.cast(builder, value, value_type, vector.number)
                    operands.append(_broadcast(builder, number, vector.count))
            return build(builder, *operands)

        return vector(a, b, c, d), generate

    return intrinsic(typed)


def _define_operator(symbol: Callable[..., Any], instruction: str) -> None:
    def build(builder: Any, a: Any, b: Any) -> Any:
        return getattr(builder, instruction)(a, b, flags=["contract"])

    apply = _elementwise(build)

    @overload(symbol, jit_options={"forceinline": True})
    def _for_vectors(a: Any, b: Any) -> Any:
        def implementation(a: Any, b: Any) -> Any:
            return apply(a, b, None, None)

        return implementation if isinstance(a, Vector) or isinstance(b, Vector) else None


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


def _exp2(builder: Any, x: Any) -> Any:
    """2ˣ = 2ⁿ 2ʳ for the whole number n nearest to x. A call of the library would not vectorise."""
    count = x.type.count
    bits = 32 if x.type.element == ir.FloatType() else 64
    integers = ir.VectorType(ir.IntType(bits), count)
    mantissa_bits = 23 if bits == 32 else 52
    degree = 5 if bits == 32 else 11  # the lowest that reaches the type's precision
    chebyshev = np.polynomial.Chebyshev.interpolate(np.exp2, degree, (-0.5, 0.5))
    *lower, highest = chebyshev.convert(kind=np.polynomial.Polynomial).coef.tolist()

    n = _call_llvm(builder, f"llvm.rint.v{count}f{bits}", x.type, x)
    r = builder.fsub(x, n)
    series = x.type([highest] * count)
    for coefficient in reversed(lower):
        product = builder.fmul(series, r, flags=["contract"])
        series = builder.fadd(product, x.type([coefficient] * count), flags=["contract"])
    # Adding n to the exponent's bits multiplies by 2ⁿ.
    exponent = builder.shl(builder.fptosi(n, integers), integers([mantissa_bits] * count))
    return builder.bitcast(builder.add(builder.bitcast(series, integers), exponent), x.type)


def _select(builder: Any, a: Any, b: Any, yes: Any, no: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), yes, no)


def _plain_load(array: Any, index: int, end: int | None) -> Any:
    count = VECTOR_BYTES // array.itemsize
    values = array.reshape(-1)[index:end][:count]
    return np.pad(values, (0, count - len(values)))


def _plain_store(array: Any, index: int, end: int | None, value: Any) -> None:
    target = array.reshape(-1)[index:end][: len(value)]
    target[:] = value[: len(target)]


def _plain_shifted_rows(before: Any, row: Any, after: Any) -> Any:
    joined = np.concatenate([before, row, after])
    return tuple(joined[ROW + shift :][:ROW] for shift in range(-SHIFTS, SHIFTS + 1))


#: ``load(array, i, end)``: from the flat index ``i`` on, with zeros from ``end`` (or ``None``) on.
load: Any = _plain_load if INTERPRETED else intrinsic(_load)
#: ``store(array, i, end, vector)``
store: Any = _plain_store if INTERPRETED else intrinsic(_store)
#: ``load_row(tile, i)`` is ``tile[i]``, for a tile whose rows have ``ROW`` numbers.
load_row: Any = (lambda tile, i: tile[i].copy()) if INTERPRETED else intrinsic(_load_row)
#: ``store_row(tile, i, row)``
store_row: Any = operator.setitem if INTERPRETED else intrinsic(_store_row)
#: ``shifted_rows(before, row, after)`` has, for k = -3 … 3, each number's neighbour k places on.
shifted_rows: Any = _plain_shifted_rows if INTERPRETED else intrinsic(_shifted_rows)
#: ``if_above(a, b, yes, no)`` is ``yes if a > b else no`` in each place.
if_above: Any = (lambda a, b, c, d: np.where(a > b, c, d)) if INTERPRETED else _elementwise(_select)
_exponential: Any = (lambda x, *_: np.exp2(x)) if INTERPRETED else _elementwise(_exp2)


@inlined
def power_of_two(x: Any) -> Any:
    """Two to the power of a vector, for exponents from -120 to 0."""
    return _exponential(x, None, None, None)
