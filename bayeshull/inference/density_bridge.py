"""The density kernel as a cached C function, which nutpie calls on many threads without Python in between."""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numba import carray, cfunc, types
from nutpie.compile_pymc import CompiledPyMCModel, address_as_void_pointer

from bayeshull.arrays import Floats
from bayeshull.degradation import detection, laws
from bayeshull.inference import density_kernel as kernel
from bayeshull.inference import density_pieces, layout
from bayeshull.kernels import internal, source_stamp

POINT = "point"
_DOUBLES = types.CPointer(types.double)
# nutpie's codes: a positive one counts as a divergence, and the search goes on.
_DONE, _NOT_FINITE = 0, 4
_ARRAY_COUNT = 14


class BoundKernel:
    """The kernel with one ship's arrays, for points of length `size`.

    The C function finds them through a directory, with a row for each: its address, then its shape.
    """

    def __init__(self, size: int, arguments: tuple[np.ndarray, ...]) -> None:
        self.size = size
        self._arrays = [np.ascontiguousarray(array) for array in arguments]
        self._directory = np.array([[array.ctypes.data, *array.shape, 0, 0][:4] for array in self._arrays], np.int64)
        self._log_density, self._keep_point = _compile(source_stamp(kernel, density_pieces, layout, laws, detection))

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """The log-density less its constant, and its gradient."""
        arrays = np.ascontiguousarray(point, dtype=float).reshape(self.size), np.empty(self.size), np.empty(1)
        pointers = [array.ctypes.data_as(ctypes.POINTER(ctypes.c_double)) for array in arrays]
        self._log_density.ctypes(self.size, *pointers, self._directory.ctypes.data)
        return float(arrays[2][0]), arrays[1]

    def as_nutpie_model(self, start: Callable[[int], Floats]) -> CompiledPyMCModel:
        """A model whose draws are whole points, named POINT. `start` gives a chain's first point from a seed."""
        return CompiledPyMCModel(
            compiled_logp_func=self._log_density,
            compiled_expand_func=self._keep_point,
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


@internal
def _vector(row: Any, dtype: Any) -> Any:
    return carray(address_as_void_pointer(row[0]), (row[1],), dtype)


@internal
def _matrix(row: Any, dtype: Any) -> Any:
    return carray(address_as_void_pointer(row[0]), (row[1], row[2]), dtype)


@internal
def _cube(row: Any, dtype: Any) -> Any:
    return carray(address_as_void_pointer(row[0]), (row[1], row[2], row[3]), dtype)


@cache
def _compile(stamp: int) -> tuple[Any, Any]:
    @cfunc(types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, types.voidptr), cache=True)
    def log_density(size: int, point: Any, gradient_out: Any, logp_out: Any, directory: Any) -> int:
        # Closing over the stamp puts it in Numba's cache key.
        at = carray(directory, (_ARRAY_COUNT + 0 * stamp, 4), np.int64)
        logp, gradient = kernel.log_density(
            carray(point, (size,)),
            _vector(at[0], np.float64),
            _vector(at[1], kernel.PRIOR),
            _cube(at[2], np.float64),
            _vector(at[3], kernel.GROUP),
            _vector(at[4], np.float64),
            _matrix(at[5], np.int64),
            _cube(at[6], np.float64),
            _vector(at[7], np.int64),
            _matrix(at[8], np.float64),
            _vector(at[9], np.int64),
            _vector(at[10], np.int64),
            _matrix(at[11], np.int64),
            _matrix(at[12], np.float64),
            _vector(at[13], density_pieces.DETECTION),
        )
        logp_out[0] = logp
        return _DONE if np.isfinite(logp + _copy(gradient, carray(gradient_out, (size,)))) else _NOT_FINITE

    @cfunc(types.int64(types.uint64, types.uint64, _DOUBLES, _DOUBLES, types.voidptr), cache=True)
    def keep_point(size: int, kept_size: int, point: Any, kept_out: Any, directory: Any) -> int:
        _copy(carray(point, (size,)), carray(kept_out, (size,)))
        return _DONE

    return log_density, keep_point


@internal
def _copy(source: Floats, target: Floats) -> float:
    """Copy, and give the sum: it is finite only if every value is."""
    total = 0.0
    for index in range(len(source)):
        target[index] = source[index]
        total += source[index]
    return total
