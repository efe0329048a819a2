"""A Numba number type that holds one value for each of `LANES` replicates.

Arithmetic on it is emitted as LLVM vector instructions, so the kernel reads like the equations
for one replicate, keeps its sums in registers although ages and fleets are not known at compile
time, and does not depend on the auto-vectoriser. Every replicate meets the very same instructions
wherever it stands in a batch, which is what makes runs agree to the bit.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, overload, register_model

from mse.support.compiling import inlined, intrinsic

LANES = 32
Lanes = Any  # what annotations call a value of this type

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"Lanes{LANES}")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _spread(builder: Any, scalar: Any) -> Any:
    zeros = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
    first = builder.insert_element(ir.Constant(_VECTOR, None), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, zeros)


def _call(builder: Any, name: str, *arguments: Any, returns: Any = _VECTOR) -> Any:
    kind = ir.FunctionType(returns, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, arguments)


def _elementwise(emit: Callable[..., Any], *kinds: Any) -> tuple[Any, Callable[..., Any]]:
    """The signature and code of an operation on lanes, any of which may be a plain float."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *(a if a.type == _VECTOR else _spread(builder, a) for a in arguments))

    return _lanes(*(kind if kind == _lanes else types.float64 for kind in kinds)), generate


def _binary(emit: Callable[..., Any], *operators: Any) -> Any:
    @intrinsic
    def operation(typing: Any, a: Any, b: Any) -> Any:
        return _elementwise(emit, a, b)

    def choose(a: Any, b: Any) -> Any:
        def apply(a: Any, b: Any) -> Any:
            return operation(a, b)

        return apply if _lanes in (a, b) else None

    for symbol in operators:
        overload(symbol, jit_options={"forceinline": True})(choose)
    return operation


_FUSE = ("contract",)  # a × b + c may become one instruction
_binary(lambda ll, a, b: ll.fadd(a, b, flags=_FUSE), operator.add, operator.iadd)
_binary(lambda ll, a, b: ll.fsub(a, b, flags=_FUSE), operator.sub)
_binary(lambda ll, a, b: ll.fmul(a, b, flags=_FUSE), operator.mul, operator.imul)
_binary(lambda ll, a, b: ll.fdiv(a, b), operator.truediv)
_binary(lambda ll, a, b: _call(ll, "pow", a, b), operator.pow)
least = _binary(lambda ll, a, b: ll.select(ll.fcmp_ordered("<", a, b), a, b))
greatest = _binary(lambda ll, a, b: ll.select(ll.fcmp_ordered(">", a, b), a, b))


@intrinsic
def full(typing: Any, value: Any) -> Any:
    """The same number in every lane."""
    return _elementwise(lambda builder, value: value, value)


@intrinsic
def if_positive(typing: Any, test: Any, then: Any, otherwise: Any) -> Any:
    def emit(builder: Any, test: Any, then: Any, otherwise: Any) -> Any:
        positive = builder.fcmp_ordered(">", test, ir.Constant(_VECTOR, None))
        return builder.select(positive, then, otherwise)

    return _elementwise(emit, test, then, otherwise)


@intrinsic
def any_above(typing: Any, value: Any, level: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        above = builder.fcmp_ordered(">", arguments[0], _spread(builder, arguments[1]))
        bits = ir.IntType(LANES)
        return builder.icmp_unsigned("!=", builder.bitcast(above, bits), bits(0))

    return types.boolean(value, types.float64), generate


@intrinsic
def largest_lane(typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(builder, "vector.reduce.fmax", arguments[0], returns=ir.DoubleType())

    return types.float64(value), generate


@intrinsic
def total_of_lanes(typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zero = ir.DoubleType()(0)
        return _call(builder, "vector.reduce.fadd", zero, arguments[0], returns=zero.type)

    return types.float64(value), generate


def _address(context: Any, builder: Any, kind: Any, array: Any, index: list[Any]) -> Any:
    view = context.make_array(kind)(context, builder, array)
    return cgutils.get_item_pointer(context, builder, kind, view, index)


def _index(length: int) -> Any:
    return types.UniTuple(types.intp, length)


def _lanes_at(context: Any, builder: Any, kind: Any, array: Any, index: list[Any]) -> Any:
    return builder.bitcast(_address(context, builder, kind, array, index), _VECTOR.as_pointer())


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The `LANES` values from ``array[index]`` on along its last axis. Bounds are not checked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        at = cgutils.unpack_tuple(builder, arguments[1])
        return builder.load(_lanes_at(context, builder, array, arguments[0], at), align=8)

    return _lanes(array, _index(array.ndim)), generate


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """The reverse of `load`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        at = cgutils.unpack_tuple(builder, arguments[1])
        builder.store(arguments[2], _lanes_at(context, builder, array, arguments[0], at), align=8)

    return types.none(array, _index(array.ndim), _lanes), generate


@intrinsic
def parameter(typing: Any, array: Any, tile: Any, index: Any) -> Any:
    """``array[index]`` for a point fit, or ``array[tile, *index, :]`` where each lane has a draw.

    The array's rank decides which at compile time, so one kernel serves both at full speed.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        at = cgutils.unpack_tuple(builder, arguments[2])
        if array.ndim == len(at):
            shared = builder.load(_address(context, builder, array, arguments[0], at))
            return _spread(builder, shared)
        at = [arguments[1], *at, context.get_constant(types.intp, 0)]
        return builder.load(_lanes_at(context, builder, array, arguments[0], at), align=8)

    return _lanes(array, types.intp, _index(len(index))), generate


@intrinsic
def _bits_as_exponent(typing: Any, value: Any) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        shift = ir.Constant(_INTEGERS, [52] * LANES)
        return builder.bitcast(builder.shl(builder.bitcast(value, _INTEGERS), shift), _VECTOR)

    return _elementwise(emit, value)


_ROUNDER = 1.5 * 2.0**52 + 1023  # adding it leaves round(x) + the exponent bias in the low bits
_LN2_HIGH = 0.6931471803691238  # ln 2 to 32 bits, so that k × it is exact
_LN2_LOW = 1.9082149292705877e-10
_TAYLOR = tuple(1 / math.factorial(n) for n in range(13, -1, -1))


@inlined
def exp(x: Lanes) -> Lanes:
    """eˣ = 2ᵏ·eʳ with |r| ≤ ln 2 / 2, to the last digit or two. LLVM's would go lane by lane."""
    x = least(greatest(x, -700.0), 700.0)
    rounded = x * (1 / math.log(2)) + _ROUNDER
    k = rounded - _ROUNDER
    r = x - k * _LN2_HIGH - k * _LN2_LOW
    series = full(0.0)
    for coefficient in _TAYLOR:
        series = series * r + coefficient
    return series * _bits_as_exponent(rounded)


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to fetch what `load` will read there. An index out of bounds does no harm."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        at = cgutils.unpack_tuple(builder, arguments[1])
        first = _address(context, builder, array, arguments[0], at)
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [first.type, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for lane in range(0, LANES, 8):  # a cache line at a time
            builder.call(function, [builder.gep(first, [word(lane)]), word(0), word(3), word(1)])

    return types.none(array, _index(array.ndim)), generate


@intrinsic
def _exponent(typing: Any, value: Any) -> Any:
    """2⁵² + the biased binary exponent of a positive number."""

    def emit(builder: Any, value: Any) -> Any:
        bits = builder.lshr(builder.bitcast(value, _INTEGERS), ir.Constant(_INTEGERS, [52] * LANES))
        return builder.bitcast(
            builder.or_(bits, ir.Constant(_INTEGERS, [0x433 << 52] * LANES)), _VECTOR
        )

    return _elementwise(emit, value)


_ATANH = tuple(2 / n for n in range(21, 0, -2))


@inlined
def log(x: Lanes) -> Lanes:
    """ln x = k ln 2 + 2 atanh((m − 1) / (m + 1)) for a positive x = 2ᵏ·m, with m near 1."""
    k = _exponent(x * math.sqrt(2)) - (2.0**52 + 1023)
    m = x * _bits_as_exponent(_ROUNDER - k)
    ratio = (m - 1.0) / (m + 1.0)
    series = full(0.0)
    for coefficient in _ATANH:
        series = series * (ratio * ratio) + coefficient
    return series * ratio + k * math.log(2)
