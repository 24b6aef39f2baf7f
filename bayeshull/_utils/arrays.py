"""Array types, and the functions that let one formula serve both NumPy and PyTensor."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

type Floats = NDArray[np.float64]
type Singles = NDArray[np.float32]
type Indices = NDArray[np.int64]
type Tensor = Any  # a number, a NumPy array or a PyTensor variable

_MANTISSA_BITS = 23
_NUMBERS_IN_CACHE = 30_000


@dataclass(frozen=True)
class Backend:
    """Functions of one array library. Formulas take it as `xp`."""

    exp: Callable[..., Tensor]
    expm1: Callable[..., Tensor]
    log: Callable[..., Tensor]
    log1p: Callable[..., Tensor]
    arcsinh: Callable[..., Tensor]
    softplus: Callable[..., Tensor]
    maximum: Callable[..., Tensor]
    minimum: Callable[..., Tensor]
    truncate: Callable[..., Tensor]
    log_ndtr: Callable[..., Tensor]
    ndtri: Callable[..., Tensor]
    betaincinv: Callable[..., Tensor]
    arange: Callable[..., Tensor]
    concatenate: Callable[..., Tensor]
    vecdot: Callable[..., Tensor]


NUMPY = Backend(
    exp=np.exp,
    expm1=np.expm1,
    log=np.log,
    log1p=np.log1p,
    arcsinh=np.arcsinh,
    softplus=lambda x: np.maximum(x, 0.0) + np.log1p(np.exp(-np.abs(x))),
    maximum=np.maximum,
    minimum=np.minimum,
    truncate=lambda x: np.asarray(x).astype(np.int64),
    log_ndtr=special.log_ndtr,
    ndtri=special.ndtri,
    betaincinv=special.betaincinv,
    arange=np.arange,
    concatenate=np.concatenate,
    vecdot=np.vecdot,
)

# Any prior enters a compiled model as a table of its quantiles at these standard normal scores.
SCORE_KNOTS = np.linspace(-10.0, 10.0, 401)


def look_up(tables: Tensor, row: Tensor, share: Tensor, xp: Backend = NUMPY) -> Tensor:
    """Interpolate in rows of evenly spaced values, at a share of the way along. Beyond its ends a row is level."""
    knots = tables.shape[-1]
    place = xp.minimum(xp.maximum(share, 0.0), 1 - 1e-12) * (knots - 1)
    knot = xp.truncate(place)
    values, at = tables.ravel(), row * knots + knot
    return values[at] + (place - knot) * (values[at + 1] - values[at])


def at_score(tables: Tensor, row: Tensor, score: Tensor, xp: Backend = NUMPY) -> Tensor:
    """`look_up` in tables made at SCORE_KNOTS."""
    return look_up(tables, row, (score - SCORE_KNOTS[0]) / np.ptp(SCORE_KNOTS), xp)


def by_few_rows(function: Callable[[Floats], Tensor], rows: Floats) -> Tensor:
    """Apply a function of rows, which lie along the last axis, to so few at a time that they stay in the cache.

    Its result must have those rows on its last axis.
    """
    flat = rows.reshape(-1, rows.shape[-1])
    batches = np.array_split(flat, 1 + flat.size // _NUMBERS_IN_CACHE)
    found = np.concatenate([function(batch) for batch in batches], axis=-1)
    return found.reshape(*found.shape[:-1], *rows.shape[:-1])


def trimmed(draws: Tensor, parts: int) -> Tensor:
    """Return draws in single precision, with only the bits that cut their spread into about this many parts.

    The draws are on the first axis. The other bits say nothing, and once they are 0 they take no room in a file.
    """
    draws = np.ascontiguousarray(draws, np.float32)
    with np.errstate(all="ignore"):
        wanted = np.log2(parts * np.abs(draws).mean(axis=0, dtype=float) / draws.std(axis=0, dtype=float))
    spare = np.where(np.isfinite(wanted), _MANTISSA_BITS - np.ceil(wanted), 0).clip(0, _MANTISSA_BITS)
    step = np.left_shift(np.uint32(1), spare.astype(np.uint32))
    return ((draws.view(np.uint32) + step // 2) & ~(step - np.uint32(1))).view(np.float32)
