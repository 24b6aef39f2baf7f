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
from scipy import special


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

_LN2 = math.log(2)
# Adding this rounds a float to a whole number, which then stands in its lowest bits.
_ROUNDER = 1.5 * 2**52
_ROOT_HALF_BITS = int(np.float64(0.5**0.5).view(np.int64))


def _in_pairs(terms: Iterable[float]) -> tuple[tuple[float, ...], ...]:
    """Return a power series for Horner's rule in x², which takes the processor half the wait of that in x."""
    return tuple(batched(terms, 2))[::-1]


def _series(function: Callable[[Any], Any], terms: int, lowest: float, highest: float) -> tuple[tuple[float, ...], ...]:
    """Return the power series that meets a function at Chebyshev's points. Taylor's would need half as many again."""
    return _in_pairs(
        Chebyshev.interpolate(function, terms - 1, (lowest, highest)).convert(kind=Polynomial).coef.tolist()
    )


def _twice_artanh_ratio(square: Any) -> Any:
    return 2 * np.arctanh(np.sqrt(square)) / np.sqrt(square)


def _mills_ratio(place: Any) -> Any:
    """Φ(−z)/φ(z) over 1 − place, which is smooth and level once z from 0 to ∞ is mapped on a place from −1 to 1."""
    return (
        special.erfcx(_MILLS_CENTRE * (1 + place) / (1 - place) / math.sqrt(2)) * math.sqrt(math.pi / 2) / (1 - place)
    )


_MILLS_CENTRE = 4.0
_MILLS_SERIES = _series(_mills_ratio, 14, -1, 1)
_EXP_SERIES = _series(np.exp, 8, -_LN2 / 2, _LN2 / 2)
_LOG_SERIES = _series(_twice_artanh_ratio, 4, 0, (math.sqrt(2) - 1) ** 4)
_LOG1P_SERIES = _series(_twice_artanh_ratio, 6, 0, 1 / 9)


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


@internal
def dot(one: Any, other: Any) -> float:
    """Over the length of `one`. NumPy's would call BLAS, which is slow for short vectors."""
    total = 0.0
    for index in range(len(one)):
        total += one[index] * other[index]
    return total


@internal
def add_scaled(total: Any, weight: float, values: Any) -> None:
    """Add `weight` times `values` to `total`, over the length of `total`."""
    for index in range(len(total)):
        total[index] += weight * values[index]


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


@njit(forceinline=True, fastmath={"contract"}, error_model="numpy")
def vector_log_ndtr(z: float) -> tuple[float, float]:
    """ln Φ(z) and its slope, however far into the lower tail."""
    place, series = (abs(z) - _MILLS_CENTRE) / (abs(z) + _MILLS_CENTRE), 0.0
    for even, odd in _MILLS_SERIES:
        series = series * (place * place) + (even + odd * place)
    log_density = -z * z / 2 - math.log(2 * math.pi) / 2
    density, mills_ratio = vector_exp(log_density), series * (1 - place)
    # In the lower tail the density is left out of the product, where it would underflow.
    share = mills_ratio if z < 0 else 1 - density * mills_ratio
    return vector_log(share) + (log_density if z < 0 else 0.0), (1.0 if z < 0 else density) / share


@njit(forceinline=True, fastmath={"contract"}, error_model="numpy")
def vector_softplus(x: float) -> tuple[float, float]:
    """ln(1 + eˣ) and its slope."""
    small = vector_exp(-abs(x))
    # ln(1 + small) by the series of 2 artanh, which keeps its digits as `small` nears 0.
    ratio = small / (2 + small)
    square, series = ratio * ratio, 0.0
    for even, odd in _LOG1P_SERIES:
        series = series * (square * square) + (even + odd * square)
    return (x if x > 0 else 0.0) + series * ratio, (1.0 if x > 0 else small) / (1 + small)
