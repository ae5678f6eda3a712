"""A Numba number type that holds one value for each of several candidates.

It is an LLVM vector with the arithmetic operators, so equations written for floats compile
unchanged to vector instructions, whatever the auto-vectoriser would have made of their loops.
No operation mixes lanes: a candidate's result does not depend on its neighbours.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import intrinsic, lower_cast, models, overload, register_model

from plant import symbols

# In float64 and float32. Two 256-bit registers of float32 hide more of each other's latency.
WIDTH, SINGLE_WIDTH = 4, 16
_ALIGNMENT = 64  # bytes
_INLINED = {"forceinline": True, "_nrt": False}


class _Lanes(types.Type):
    def __init__(self, scalar: Any, element: Any, width: int) -> None:
        super().__init__(name=f"{scalar}x{width}")
        self.scalar, self.width, self.vector = scalar, width, ir.VectorType(element, width)

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Float | types.Integer) else None


_KINDS = {
    types.float64: _Lanes(types.float64, ir.DoubleType(), WIDTH),
    types.float32: _Lanes(types.float32, ir.FloatType(), SINGLE_WIDTH),
}


def _kind(*arguments: Any) -> Any:
    return next((argument for argument in arguments if isinstance(argument, _Lanes)), None)


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.vector)


@lower_cast(types.Float, _Lanes)
@lower_cast(types.Integer, _Lanes)
def _broadcast(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    scalar = context.cast(builder, value, source, target.scalar)
    first = builder.insert_element(target.vector(ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), target.width)(None))


def _define(operators: tuple[Callable[..., Any], ...], instruction: str) -> None:
    @intrinsic
    def apply(typing_context: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return getattr(builder, instruction)(*values, flags=("contract",))

        kind = _kind(a, b)
        return kind(kind, kind), generate

    def implementation(a, b):  # type: ignore[no-untyped-def]  # Numba compares signatures
        return (lambda a, b: apply(a, b)) if _kind(a, b) else None

    for function in operators:
        overload(function, jit_options=_INLINED)(implementation)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul, operator.imul), "fmul")
_define((operator.truediv, operator.itruediv), "fdiv")


@intrinsic
def if_less(typing_context: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where a < b, and `otherwise` in the rest, those with NaN included."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *values[:2]), *values[2:])

    kind = _kind(a, b, then, otherwise)
    return kind(kind, kind, kind, kind), generate


@intrinsic
def any_nonzero(typing_context: Any, a: Any) -> Any:
    """Whether some lane holds a number other than zero."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        mask, bits = builder.fcmp_ordered("!=", values[0], a.vector(None)), ir.IntType(a.width)
        return builder.icmp_unsigned("!=", builder.bitcast(mask, bits), bits(0))

    return types.boolean(a), generate


@intrinsic
def sqrt(typing_context: Any, a: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        name = f"llvm.sqrt.v{a.width}f{a.scalar.bitwidth}"
        shape = ir.FunctionType(a.vector, [a.vector])
        return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), values)

    return a(a), generate


@intrinsic(prefer_literal=True)
def _unrolled(typing_context: Any, array: Any, count: Any) -> Any:
    """A vector's first entries. Numba's `to_fixed_tuple` copies the whole tuple for each one."""
    if not (isinstance(count, types.IntegerLiteral) and array.layout == "C"):
        return None
    result_type = types.UniTuple(array.dtype, count.literal_value)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        places = (builder.gep(data, [ir.IntType(64)(k)]) for k in range(count.literal_value))
        return context.make_tuple(builder, result_type, list(map(builder.load, places)))

    return result_type(array, count), generate


# Numba compares signatures, so these have no annotations. NaN stays NaN, so a failure shows.
@overload(symbols.fmax, jit_options=_INLINED)
def _fmax(value, floor):  # type: ignore[no-untyped-def]
    if _kind(value, floor):
        return lambda value, floor: if_less(value, floor, floor, value)
    return lambda value, floor: max(value, floor)


@overload(symbols.fmin, jit_options=_INLINED)
def _fmin(value, ceiling):  # type: ignore[no-untyped-def]
    if _kind(value, ceiling):
        return lambda value, ceiling: if_less(ceiling, value, ceiling, value)
    return lambda value, ceiling: min(value, ceiling)


@overload(symbols.sqrt, jit_options=_INLINED)
def _sqrt(value):  # type: ignore[no-untyped-def]
    return (lambda value: sqrt(value)) if _kind(value) else (lambda value: math.sqrt(value))


@overload(symbols.first, jit_options=_INLINED, prefer_literal=True)
def _first(values, count):  # type: ignore[no-untyped-def]
    return lambda values, count: _unrolled(values, count)


@intrinsic
def of(typing_context: Any, array: Any) -> Any:
    """See an array made by `zeros` as an array of lanes, without its last axis."""
    if array.dtype not in _KINDS or array.layout != "C":
        return None
    kind = _KINDS[array.dtype]
    result_type = types.Array(kind, array.ndim - 1, "C")

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source = context.make_array(array)(context, builder, values[0])
        result = context.make_array(result_type)(context, builder)
        context.populate_array(
            result,
            data=builder.bitcast(source.data, kind.vector.as_pointer()),
            shape=cgutils.unpack_tuple(builder, source.shape)[:-1],
            strides=cgutils.unpack_tuple(builder, source.strides)[:-1],
            itemsize=context.get_constant(types.intp, kind.width * kind.scalar.bitwidth // 8),
            meminfo=None,
        )
        return result._getvalue()

    return result_type(array), generate


def zeros(*shape: int, single: bool = False) -> np.ndarray:
    """Storage for lanes: `shape` plus a last axis of their width, aligned for vector loads."""
    dtype, width = (np.float32, SINGLE_WIDTH) if single else (np.float64, WIDTH)
    size = math.prod(shape) * width
    buffer = np.zeros(size + _ALIGNMENT, dtype)
    first = (-buffer.ctypes.data % _ALIGNMENT) // buffer.itemsize
    return buffer[first : first + size].reshape(*shape, width)
