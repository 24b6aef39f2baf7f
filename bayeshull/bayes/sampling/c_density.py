"""A log-density as a C function, which nutpie calls on many threads without Python in between."""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numba import carray, cfunc, from_dtype, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

from bayeshull._utils.arrays import Floats
from bayeshull._utils.kernels import internal, is_finite

POINT = "point"
_DOUBLES = types.CPointer(types.double)
# The point's length, the point, where the gradient and the log-density go, and the directory of arrays.
SIGNATURE = types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, types.voidptr)
# nutpie's codes: a positive one counts as a divergence, and the search goes on.
_DONE, _NOT_FINITE = 0, 4
# A row of the directory has an address, and up to seven lengths.
_ROW_LENGTH = 8


class BoundFunction:
    """A C function of a log-density with its arrays, for points of length `size`.

    The C function finds them through a directory, with a row for each: its address, then its shape.
    """

    def __init__(self, log_density: Any, size: int, arguments: tuple[np.ndarray, ...]) -> None:
        self.size = size
        self._arrays = [np.ascontiguousarray(array) for array in arguments]
        self._directory = np.array(
            [[array.ctypes.data, *array.shape, *[0] * _ROW_LENGTH][:_ROW_LENGTH] for array in self._arrays], np.int64
        )
        self._log_density = log_density

    @property
    def addresses(self) -> tuple[int, int]:
        """Of the function and its directory, for `call_density`. They are good for as long as this lives."""
        return self._log_density.address, self._directory.ctypes.data


class BoundKernel(BoundFunction):
    """One of SIGNATURE, which takes one point at a time."""

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """The log-density less its constant, and its gradient."""
        arrays = np.ascontiguousarray(point, dtype=float).reshape(self.size), np.empty(self.size), np.empty(1)
        pointers = [array.ctypes.data_as(ctypes.POINTER(ctypes.c_double)) for array in arrays]
        self._log_density.ctypes(self.size, *pointers, self._directory.ctypes.data)
        return float(arrays[2][0]), arrays[1]

    def as_nutpie_model(self, start: Callable[[int], Floats]) -> Any:
        """A model whose draws are whole points, named POINT. `start` gives a chain's first point from a seed."""
        from nutpie.compile_pymc import CompiledPyMCModel

        return CompiledPyMCModel(
            compiled_logp_func=self._log_density,
            compiled_expand_func=_keep_point(),
            initial_point_func=start,
            # Held here so that the addresses stay good for as long as the model lives.
            shared_data={str(number): array for number, array in enumerate(self._arrays)},
            shared_var_keys={},
            user_data=self._directory,
            n_expanded=self.size,
            shape_info=([POINT], [slice(0, self.size)], [(self.size,)]),
            logp_func=None,
            expand_func=None,
            _n_dim=self.size,
            _shapes={POINT: (self.size,)},
            _coords={},
            dims={},
        )


@intrinsic
def call_density(typing_context: Any, addresses: Any, point: Any, gradient_out: Any, logp_out: Any) -> Any:
    """Call a BoundFunction from Numba. By address, so that the caller can be cached."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function, directory = (builder.extract_value(arguments[0], place) for place in (0, 1))
        arrays = [
            context.make_array(kind)(context, builder, argument)
            for kind, argument in zip(signature.args[1:], arguments[1:], strict=True)
        ]
        size = builder.extract_value(arrays[0].shape, 0)
        passed = [size, *(array.data for array in arrays), builder.inttoptr(directory, cgutils.voidptr_t)]
        kind = cgutils.ir.FunctionType(context.get_value_type(types.int64), [argument.type for argument in passed])
        return builder.call(builder.inttoptr(function, kind.as_pointer()), passed)

    return types.int64(addresses, point, gradient_out, logp_out), build


def array_type(dtype: str, axes: int) -> Any:
    return types.Array(from_dtype(np.dtype(dtype)), axes, "C")


def _array_in_row(context: Any, builder: Any, directory: Any, row: int, kind: Any) -> Any:
    rows = builder.bitcast(directory, cgutils.intp_t.as_pointer())
    address, *shape = loaded = [
        builder.load(builder.gep(rows, [cgutils.intp_t(_ROW_LENGTH * row + column)])) for column in range(1 + kind.ndim)
    ]
    for number in loaded:  # The directory never changes, so a loop need read it only once.
        number.set_metadata("invariant.load", builder.module.add_metadata([]))
    item_size = stride = cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
    strides: list[Any] = []
    for length in shape[::-1]:
        strides, stride = [stride, *strides], builder.mul(stride, length)
    array = context.make_array(kind)(context, builder)
    first = builder.inttoptr(address, array.data.type)
    context.populate_array(array, data=first, shape=shape, strides=strides, itemsize=item_size, meminfo=None)
    return array._getvalue()


def unpacker(tuple_type: Any) -> Any:
    """Return a Numba function that makes this type of tuple of arrays from a BoundFunction's directory."""

    @intrinsic
    def unpack(typing_context: Any, directory: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            arrays = [_array_in_row(context, builder, arguments[0], *row) for row in enumerate(tuple_type)]
            return context.make_tuple(builder, tuple_type, arrays)

        return tuple_type(directory), build

    return unpack


class _TablesType(types.Type):
    def __init__(self, name: str, kinds: dict[str, Any]) -> None:
        self.kinds = kinds
        super().__init__(name)


register_model(_TablesType)(models.OpaqueModel)


@infer_getattr
class _TableKinds(AttributeTemplate):
    key = _TablesType

    def generic_resolve(self, tables: _TablesType, name: str) -> Any:
        return tables.kinds.get(name)


@lower_getattr_generic(_TablesType)
def _table(context: Any, builder: Any, tables: _TablesType, directory: Any, name: str) -> Any:
    return _array_in_row(context, builder, directory, list(tables.kinds).index(name), tables.kinds[name])


def _kinds_in(table_class: Any) -> dict[str, Any]:
    fields = {name: field.__metadata__ for name, field in table_class.__annotations__.items()}
    return {name: array_type(dtype.replace("float64", "float32"), axes) for name, (dtype, axes) in fields.items()}


def as_read(tables: Any) -> tuple[np.ndarray, ...]:
    """Return a NamedTuple's arrays as its `table_reader` takes them to be."""
    return tuple(np.asarray(getattr(tables, name), str(kind.dtype)) for name, kind in _kinds_in(type(tables)).items())


def table_reader(table_class: Any) -> Any:
    """Return a Numba function that makes a directory read like a NamedTuple, with its floats in single precision.

    The fields are annotated like `Annotated[Floats, "float64", 2]`. The tuple itself would pass from function to
    function as hundreds of numbers, and take twice as long to compile.
    """
    tables = _TablesType(table_class.__name__, _kinds_in(table_class))
    return intrinsic(lambda typing_context, directory: (tables(types.voidptr), lambda *given: given[-1][0]))


@internal
def hand_over(logp: float, gradient: Floats, gradient_out: Any, logp_out: Any) -> int:
    logp_out[0] = logp
    return _DONE if is_finite(logp + copy_into(carray(gradient_out, gradient.shape), gradient)) else _NOT_FINITE


@cache
def _keep_point() -> Any:
    @cfunc(types.int64(types.uint64, types.uint64, _DOUBLES, _DOUBLES, types.voidptr), cache=True)
    def keep_point(size: int, kept_size: int, point: Any, kept_out: Any, directory: Any) -> int:
        copy_into(carray(kept_out, (size,)), carray(point, (size,)))
        return _DONE

    return keep_point


@internal
def copy_into(target: Floats, source: Floats) -> float:
    """Copy, and give the sum: it is finite only if every value is."""
    total = 0.0
    for index in range(len(source)):
        target[index] = source[index]
        total += source[index]
    return total
