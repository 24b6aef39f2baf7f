"""What the Numba kernels share."""

import ctypes
import math
import os
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import batched
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numba import config, njit, types
from numba.extending import intrinsic
from numpy.polynomial import Chebyshev, Polynomial


def cache_elsewhere_if_read_only(package: Path) -> None:
    """Numba tries the package's folder with `tempfile`, which on Windows spins for hours where it may not write."""
    try:
        (trial := package / f".trial-{os.getpid()}").touch()
        trial.unlink()
    except OSError:
        home = Path(os.environ.get("LOCALAPPDATA") or Path.home())
        config.CACHE_DIR = os.environ.setdefault("NUMBA_CACHE_DIR", str(home / "bayeshull" / "numba"))


if sys.platform == "win32":
    cache_elsewhere_if_read_only(Path(__file__).parents[1])

# NaN and infinity keep their meaning, so that a failure cannot turn into a number.
OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract", "arcp", "nsz"}, "error_model": "numpy"}
# A function left on its own exists twice in a run that compiles it and once in a run that loads it from the cache,
# and the two round differently. Inlined, it gives one result for one seed.
inlined = njit(forceinline=True, no_cfunc_wrapper=True, **OPTIONS)
# The same for one that Python never calls, which compiles faster.
internal = njit(forceinline=True, no_cfunc_wrapper=True, no_cpython_wrapper=True, **OPTIONS)
# One that is pasted into its caller before either is compiled, so that all it calls is optimised once less.
spliced = njit(inline="always", **OPTIONS)

_LN2 = math.log(2)
# Adding this rounds a float to a whole number, which then stands in its lowest bits.
_ROUNDER = 1.5 * 2**52
_ROOT_HALF_BITS = int(np.float64(0.5**0.5).view(np.int64))


def power_series(
    function: Callable[[Any], Any], terms: int, lowest: float, highest: float
) -> tuple[tuple[float, ...], ...]:
    """Return the series that meets a function at Chebyshev's points. Taylor's would need half as many terms again.

    The terms come in pairs, highest first, for Horner's rule in x². That takes half the wait of the rule in x.
    """
    series = Chebyshev.interpolate(function, terms - 1, (lowest, highest)).convert(kind=Polynomial)
    return tuple(batched(series.coef.tolist(), 2))[::-1]


def twice_artanh_ratio(square: Any) -> Any:
    return 2 * np.arctanh(np.sqrt(square)) / np.sqrt(square)


_EXP_SERIES = power_series(np.exp, 8, -_LN2 / 2, _LN2 / 2)
_LOG_SERIES = power_series(twice_artanh_ratio, 4, 0, (math.sqrt(2) - 1) ** 4)


def threaded_map[A, R](function: Callable[[A], R], items: Iterable[A], threads: int | None = None) -> Iterator[R]:
    """`map` on threads, for work that releases the interpreter's lock. By default, NUMBA_NUM_THREADS of them."""
    threads = threads or config.NUMBA_NUM_THREADS
    if threads == 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        yield from pool.map(function, items)


def release_memory() -> None:
    """glibc keeps what each thread has freed, which on a large ship comes to as much again as is in use."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def source_stamp(*modules: ModuleType) -> int:
    """A checksum of the modules that a cached kernel draws on.

    Numba sees changes in the kernel's own file only. A kernel that takes this as a default argument, or closes
    over it, is compiled afresh when any of the others changes too.
    """
    return zlib.crc32(b"".join(Path(file).read_bytes() for file in (__file__, *(str(m.__file__) for m in modules))))


@internal
def is_finite(x: float) -> bool:
    """Numba's own test works out x − x, which these options let the compiler take for 0."""
    return abs(x) < math.inf


@intrinsic
def _same_bits(typing_context: Any, value: Any) -> Any:
    """A float's bits as an integer, or the other way round."""
    other = types.float64 if value == types.int64 else types.int64

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(other))

    return other(value), build


# Numba sends exp and log to the C library one value at a time, which keeps the loop around them out of the
# processor's vector units. These are plain arithmetic, and good to 1e-9 or better.
@njit(forceinline=True, fastmath={"contract"}, error_model="numpy")
def vector_exp(x: float) -> float:
    """eˣ, with x held within ±700."""
    x = -700.0 if x < -700.0 else 700.0 if x > 700.0 else x
    rounded = x * (1 / _LN2) + _ROUNDER
    rest, series = x - (rounded - _ROUNDER) * _LN2, 0.0
    for even, odd in _EXP_SERIES:
        series = series * (rest * rest) + (even + odd * rest)
    return series * _same_bits((_same_bits(rounded) + 1023) << 52)


@njit(forceinline=True, fastmath={"contract"}, error_model="numpy")
def vector_log(x: float) -> float:
    """ln x, for a positive x of ordinary size. NaN and infinity give NaN."""
    octaves = (_same_bits(x) - _ROOT_HALF_BITS) >> 52
    rest = _same_bits(_same_bits(x) - (octaves << 52))
    ratio = (rest - 1) / (rest + 1)
    square, series = ratio * ratio, 0.0
    for even, odd in _LOG_SERIES:
        series = series * (square * square) + (even + odd * square)
    return series * ratio + np.int32(octaves) * _LN2 + (x - x)
