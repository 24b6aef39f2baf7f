"""What the Numba kernels share."""

import math
import zlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numba import config, njit, types
from numba.extending import intrinsic

# NaN and infinity keep their meaning, so that a failure cannot turn into a number.
OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract", "arcp", "nsz"}, "error_model": "numpy"}
# A function left on its own exists twice in a run that compiles it and once in a run that loads it from the cache,
# and the two round differently. Inlined, it gives one result for one seed.
inlined = njit(forceinline=True, **OPTIONS)

_LN2 = math.log(2)
# Adding this rounds a float to a whole number, which then stands in its lowest bits.
_ROUNDER = 1.5 * 2**52
_ROOT_HALF_BITS = int(np.float64(0.5**0.5).view(np.int64))
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(11, -1, -1))
_LOG_SERIES = tuple(2 / power for power in range(17, 0, -2))


def threaded_map[A, R](function: Callable[[A], R], items: Iterable[A], threads: int | None = None) -> Iterator[R]:
    """`map` on threads, for work that releases the interpreter's lock. By default, NUMBA_NUM_THREADS of them."""
    threads = threads or config.NUMBA_NUM_THREADS
    if threads == 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        yield from pool.map(function, items)


def source_stamp(*modules: ModuleType) -> int:
    """A checksum of the modules that a cached kernel draws on.

    Numba sees changes in the kernel's own file only. A kernel that takes this as a default argument, or closes
    over it, is compiled afresh when any of the others changes too.
    """
    return zlib.crc32(b"".join(Path(file).read_bytes() for file in (__file__, *(str(m.__file__) for m in modules))))


@intrinsic
def _same_bits(typing_context: Any, value: Any) -> Any:
    """A float's bits as an integer, or the other way round."""
    other = types.float64 if value == types.int64 else types.int64

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(other))

    return other(value), build


# Numba sends exp and log to the C library one value at a time, which keeps the loop around them out of the
# processor's vector units. These two are plain arithmetic, and good to about 1e-14.
@njit(forceinline=True, fastmath={"contract"}, error_model="numpy")
def vector_exp(x: float) -> float:
    """eˣ, with x held within ±700."""
    x = -700.0 if x < -700.0 else 700.0 if x > 700.0 else x
    rounded = x * (1 / _LN2) + _ROUNDER
    rest, series = x - (rounded - _ROUNDER) * _LN2, 0.0
    for term in _EXP_SERIES:
        series = series * rest + term
    return series * _same_bits((_same_bits(rounded) + 1023) << 52)


@njit(forceinline=True, fastmath={"contract"}, error_model="numpy")
def vector_log(x: float) -> float:
    """ln x, for a positive x of ordinary size. NaN and infinity give NaN."""
    octaves = (_same_bits(x) - _ROOT_HALF_BITS) >> 52
    rest = _same_bits(_same_bits(x) - (octaves << 52))
    ratio, series = (rest - 1) / (rest + 1), 0.0
    for term in _LOG_SERIES:
        series = series * (ratio * ratio) + term
    return series * ratio + np.int32(octaves) * _LN2 + (x - x)
