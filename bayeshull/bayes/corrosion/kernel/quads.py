"""A **quad** is four floats in one vector register. Quads and floats mix under +, −, × and ÷.

Numba vectorises long loops by itself, but not the four COAT_SIDES of a patch, or the few pieces of a cohort.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from bayeshull._utils.kernels import OPTIONS, internal

type Quad = Any

QUAD = 4
# Row n has n ones, and then zeros.
FIRST_LANES = np.tri(QUAD + 1, QUAD, -1)
_VECTOR, _LANE = cgutils.ir.VectorType(cgutils.ir.DoubleType(), QUAD), cgutils.ir.IntType(32)
_FLAGS, _ALIGNMENT = sorted(OPTIONS["fastmath"]), 8


class _QuadType(types.Type):
    pass


_QUAD = _QuadType("quad")
register_model(_QuadType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _as_quad(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _QUAD:
        return value
    quad = cgutils.ir.Constant(_VECTOR, None)
    for lane in range(QUAD):
        quad = builder.insert_element(quad, context.cast(builder, value, kind, types.float64), _LANE(lane))
    return quad


def _define(symbols: tuple[Callable[..., Any], ...], instruction: str) -> None:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        quads = (_as_quad(context, builder, *typed) for typed in zip(signature.args, arguments, strict=True))
        return getattr(builder, instruction)(*quads, flags=_FLAGS)

    for symbol in symbols:
        type_callable(symbol)(lambda context: lambda one, other: _QUAD if _QUAD in (one, other) else None)
        for kinds in ((_QuadType, _QuadType), (_QuadType, types.Number), (types.Number, _QuadType)):
            lower_builtin(symbol, *kinds)(build)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub,), "fsub")
_define((operator.mul,), "fmul")
_define((operator.truediv,), "fdiv")


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array_kind, index_kinds = signature.args[:2]
    array, index = context.make_array(array_kind)(context, builder, arguments[0]), arguments[1]
    places = [
        context.cast(builder, place, kind, types.intp)
        for place, kind in zip(cgutils.unpack_tuple(builder, index), index_kinds, strict=True)
    ]
    return builder.bitcast(cgutils.get_item_pointer(context, builder, array_kind, array, places), _VECTOR.as_pointer())


@intrinsic
def load(typing_context: Any, array: Any, index: Any) -> Any:
    """Return the four values from `array[index]` on. The caller sees to it that the array has them."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, arguments), align=_ALIGNMENT)

    return _QUAD(array, index), build


@intrinsic
def store(typing_context: Any, array: Any, index: Any, quad: Any) -> Any:
    """Write a quad from `array[index]` on."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _pointer(context, builder, signature, arguments), align=_ALIGNMENT)

    return types.none(array, index, _QUAD), build


@internal
def add_into(array: Any, index: tuple[int, ...], quad: Quad) -> None:
    store(array, index, load(array, index) + quad)


@intrinsic
def zeros(typing_context: Any) -> Any:
    return _QUAD(), lambda context, builder, signature, arguments: cgutils.ir.Constant(_VECTOR, None)


@intrinsic
def sqrt(typing_context: Any, quad: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = cgutils.ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.sqrt.v4f64"), arguments)

    return _QUAD(_QUAD), build


@intrinsic
def total(typing_context: Any, quad: Any) -> Any:
    """Return the sum of a quad's four values."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first, second, third, fourth = (builder.extract_element(arguments[0], _LANE(lane)) for lane in range(QUAD))
        return builder.fadd(builder.fadd(first, third), builder.fadd(second, fourth))

    return types.float64(_QUAD), build


@intrinsic
def totals(typing_context: Any, first: Any, second: Any, third: Any, fourth: Any) -> Any:
    """Return the quad of four quads' sums."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def paired(one: Any, other: Any, *picks: list[int]) -> Any:
            masks = (cgutils.ir.Constant(cgutils.ir.VectorType(_LANE, QUAD), lanes) for lanes in picks)
            return builder.fadd(*(builder.shuffle_vector(one, other, mask) for mask in masks))

        halves = (paired(*arguments[at : at + 2], [0, 4, 2, 6], [1, 5, 3, 7]) for at in (0, 2))
        return paired(next(halves), next(halves), [0, 1, 4, 5], [2, 3, 6, 7])

    return _QUAD(_QUAD, _QUAD, _QUAD, _QUAD), build
