"""A Numba type, **Lanes**, that holds one number for each of eight runs of a sampler, in one vector register.

Code for Lanes reads like code for floats, and does the work of all eight runs at once. Lanes and floats mix under +, −,
×, ÷ and ** 2, and a comparison gives what `where` takes. The numbers are in single precision, so long sums go into a
`tally`. No lane ever affects another, and the compiler may not reorder a sum, so one seed gives one result.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model, type_callable

from bayeshull._utils.kernels import internal

type Lanes = Any
type LaneArray = Any  # an array whose items are Lanes

LANES = 8
_ir = cgutils.ir
_FLOATS, _DOUBLES = _ir.VectorType(_ir.FloatType(), LANES), _ir.VectorType(_ir.DoubleType(), LANES)
_INDEX = _ir.IntType(32)
_INTEGERS, _TRUTHS = _ir.VectorType(_INDEX, LANES), _ir.VectorType(_ir.IntType(1), LANES)
# A product and a sum may be fused. Stating any flag also keeps Numba from adding its looser ones.
_FLAGS = ("contract",)
_MANTISSA_BITS, _EXPONENT_OF_ONE = 23, 127
_ROOT_HALF_BITS = int(np.float32(0.5**0.5).view(np.int32))


class _LanesType(types.Type):
    def can_convert_from(self, typing_context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Number) else None


class _MaskType(types.Type):
    pass


_LANES, _MASK = _LanesType("lanes"), _MaskType("mask")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))
register_model(_MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _TRUTHS))


@lower_cast(types.Number, _LanesType)
def _in_every_lane(context: Any, builder: Any, kind: Any, wanted: Any, value: Any) -> Any:
    blank = _ir.Constant(_FLOATS, None)
    first = builder.insert_element(blank, context.cast(builder, value, kind, types.float32), _INDEX(0))
    return builder.shuffle_vector(first, blank, _ir.Constant(_INTEGERS, None))


def _integers(value: int) -> Any:
    return _ir.Constant(_INTEGERS, [value] * LANES)


def _define(symbol: Callable[..., Any], gives: Any, instruction: Callable[..., Any]) -> None:
    """Give a binary operator its meaning, where either side or both are Lanes."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sides = zip(arguments, signature.args, strict=True)
        return instruction(builder, *(context.cast(builder, value, kind, _LANES) for value, kind in sides))

    type_callable(symbol)(lambda context: lambda one, other: gives if _LANES in (one, other) else None)
    for kinds in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(symbol, *kinds)(build)


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, one, other: getattr(builder, name)(one, other, flags=_FLAGS)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _LANES, _arithmetic(_instruction))
    _define(getattr(operator, f"i{_name}"), _LANES, _arithmetic(_instruction))
_define(operator.lt, _MASK, lambda builder, one, other: builder.fcmp_ordered("<", one, other))
_define(operator.gt, _MASK, lambda builder, one, other: builder.fcmp_ordered(">", one, other))

type_callable(operator.neg)(lambda context: lambda value: _LANES if value == _LANES else None)
lower_builtin(operator.neg, _LanesType)(lambda context, builder, signature, arguments: builder.fneg(arguments[0]))
type_callable(operator.pow)(
    lambda context: lambda base, power: _LANES if base == _LANES and power == types.literal(2) else None
)
lower_builtin(operator.pow, _LanesType, types.Integer)(
    lambda context, builder, signature, arguments: builder.fmul(arguments[0], arguments[0], flags=_FLAGS)
)


def _from_llvm(name: str) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = _ir.FunctionType(_FLOATS, [_FLOATS])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v8f32"), arguments)

    return intrinsic(lambda typing_context, value: (_LANES(_LANES), build))


sqrt, floor, absolute = map(_from_llvm, ("sqrt", "floor", "fabs"))


@intrinsic
def where(typing_context: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    return _LANES(_MASK, _LANES, _LANES), lambda context, builder, signature, arguments: builder.select(*arguments)


@intrinsic
def gather(typing_context: Any, values: Any, places: Any) -> Any:
    """Return for each lane the single-precision value at its place. The caller sees to it that the array has one."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = context.make_array(values)(context, builder, arguments[0]).data
        indices, found = builder.fptosi(arguments[1], _INTEGERS), _ir.Constant(_FLOATS, None)
        for lane in map(_INDEX, range(LANES)):
            value = builder.load(builder.gep(first, [builder.extract_element(indices, lane)]))
            found = builder.insert_element(found, value, lane)
        return found

    return _LANES(values, _LANES), build


@intrinsic
def power_of_two(typing_context: Any, rounded: Any) -> Any:
    """Return 2ⁿ, given a float whose lowest bits hold n."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        exponent = builder.add(builder.bitcast(arguments[0], _INTEGERS), _integers(_EXPONENT_OF_ONE))
        return builder.bitcast(builder.shl(exponent, _integers(_MANTISSA_BITS)), _FLOATS)

    return _LANES(_LANES), build


@intrinsic
def in_octaves(typing_context: Any, value: Any) -> Any:
    """Return n and r such that a positive value is 2ⁿ × r, with r between √½ and √2."""
    pair = types.UniTuple(_LANES, 2)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits, shift = builder.bitcast(arguments[0], _INTEGERS), _integers(_MANTISSA_BITS)
        octaves = builder.ashr(builder.sub(bits, _integers(_ROOT_HALF_BITS)), shift)
        rest = builder.bitcast(builder.sub(bits, builder.shl(octaves, shift)), _FLOATS)
        return context.make_tuple(builder, pair, [builder.sitofp(octaves, _FLOATS), rest])

    return pair(_LANES), build


@intrinsic
def tally(typing_context: Any, totals: Any, value: Any) -> Any:
    """Add each lane to its own total, in an array of eight doubles."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        place = builder.bitcast(context.make_array(totals)(context, builder, arguments[0]).data, _DOUBLES.as_pointer())
        added = builder.fadd(builder.load(place, align=8), builder.fpext(arguments[1], _DOUBLES), flags=_FLAGS)
        builder.store(added, place, align=8)

    return types.none(totals, _LANES), build


@intrinsic
def as_lanes(typing_context: Any, array: Any) -> Any:
    """View a C-ordered array in single precision, whose last axis has the lanes, as an array of Lanes."""
    if array.dtype != types.float32 or array.layout != "C":
        return None
    kind = types.Array(_LANES, array.ndim - 1, "C", aligned=False)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given, view = context.make_array(array)(context, builder, arguments[0]), context.make_array(kind)
        *shape, _ = cgutils.unpack_tuple(builder, given.shape)
        *strides, _ = cgutils.unpack_tuple(builder, given.strides)
        view = view(context, builder)
        first, size = builder.bitcast(given.data, view.data.type), cgutils.intp_t(4 * LANES)
        context.populate_array(view, data=first, shape=shape, strides=strides, itemsize=size, meminfo=given.meminfo)
        context.nrt.incref(builder, kind, view._getvalue())
        return view._getvalue()

    return kind(array), build


@internal
def empty(*shape: int) -> LaneArray:
    return as_lanes(np.empty((*shape, LANES), np.float32))


@internal
def zeros(*shape: int) -> LaneArray:
    return as_lanes(np.zeros((*shape, LANES), np.float32))


@internal
def dot(weights: Any, values: LaneArray) -> Lanes:
    """Over the length of `weights`, in four sums, so that one addition need not wait for the last."""
    first = second = third = fourth = 0.0
    whole = len(weights) // 4 * 4
    for at in range(0, whole, 4):
        place = np.uint64(at)
        first += weights[place] * values[place]
        second += weights[place + np.uint64(1)] * values[place + np.uint64(1)]
        third += weights[place + np.uint64(2)] * values[place + np.uint64(2)]
        fourth += weights[place + np.uint64(3)] * values[place + np.uint64(3)]
    for at in range(whole, len(weights)):
        first += weights[at] * values[at]
    return (first + second) + (third + fourth)


@internal
def add_scaled(totals: LaneArray, weight: Lanes, values: Any) -> None:
    """Add `weight` times `values` to `totals`, over the length of `values`."""
    for at in range(len(values)):
        totals[at] += weight * values[at]
