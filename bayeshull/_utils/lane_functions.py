"""Elementary functions of Lanes, good to about the last digit of single precision. NaN gives NaN."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from bayeshull._utils.kernels import internal, power_series, twice_artanh_ratio
from bayeshull._utils.lanes import Lanes, absolute, in_octaves, power_of_two, where

_LN2 = math.log(2)
# Adding this rounds a float to a whole number, which then stands in its lowest bits.
_ROUNDER = 1.5 * 2**23
# Any product of two powers within this stays clear of overflow, and of the slow numbers next to 0.
_GREATEST_POWER = 40.0
_MILLS_CENTRE = 4.0


def _mills_ratio(place: Any) -> Any:
    """Φ(−z)/φ(z) over 1 − place, which is smooth and level once z from 0 to ∞ is mapped on a place from −1 to 1."""
    score = _MILLS_CENTRE * (1 + place) / (1 - place)
    return special.erfcx(score / math.sqrt(2)) * math.sqrt(math.pi / 2) / (1 - place)


def _single(function: Callable[[Any], Any], terms: int, lowest: float, highest: float) -> tuple[tuple[Any, ...], ...]:
    return tuple(tuple(map(np.float32, pair)) for pair in power_series(function, terms, lowest, highest))


_MILLS_SERIES = _single(_mills_ratio, 10, -1, 1)
_EXPM1_SERIES = _single(special.exprel, 6, -_LN2 / 2, _LN2 / 2)
_LOG_SERIES = _single(twice_artanh_ratio, 4, 0, 1 / 9)


@internal
def _sum_of(series: tuple[tuple[float, ...], ...], x: Lanes) -> Lanes:
    even, odd = series[0]
    total = even + odd * x
    for even, odd in series[1:]:
        total = total * x**2 + (even + odd * x)
    return total


@internal
def clip(x: Lanes, lowest: float, highest: float) -> Lanes:
    above = where(x < lowest, lowest, x)
    return where(above > highest, highest, above)


@internal
def _exp_parts(x: Lanes) -> tuple[Lanes, Lanes]:
    """Return p and q such that eˣ = p × (1 + q), with p a power of 2."""
    held = clip(x, -_GREATEST_POWER, _GREATEST_POWER)
    rounded = held * (1 / _LN2) + _ROUNDER
    rest = held - (rounded - _ROUNDER) * _LN2
    return power_of_two(rounded), rest * _sum_of(_EXPM1_SERIES, rest)


@internal
def exp(x: Lanes) -> Lanes:
    """eˣ, with x held within ±40."""
    power, excess = _exp_parts(x)
    return power * excess + power


@internal
def expm1(x: Lanes) -> Lanes:
    power, excess = _exp_parts(x)
    return power * excess + (power - 1)


@internal
def _twice_artanh(ratio: Lanes) -> Lanes:
    """ln((1 + ratio) / (1 − ratio)), for a ratio within ±⅓."""
    return ratio * _sum_of(_LOG_SERIES, ratio**2)


@internal
def log(x: Lanes) -> Lanes:
    """ln x, for a positive x of ordinary size. Infinity gives NaN."""
    octaves, rest = in_octaves(x)
    return _twice_artanh((rest - 1) / (rest + 1)) + (octaves * _LN2 + 0 * x)


@internal
def softplus(x: Lanes) -> tuple[Lanes, Lanes]:
    """ln(1 + eˣ) and its slope."""
    small = exp(-absolute(x))
    return where(x > 0, x, 0.0) + _twice_artanh(small / (2 + small)), where(x > 0, 1.0, small) / (1 + small)


@internal
def log_ndtr(z: Lanes) -> tuple[Lanes, Lanes]:
    """ln Φ(z) and its slope, however far into the lower tail."""
    towards_centre = 2 * _MILLS_CENTRE / (absolute(z) + _MILLS_CENTRE)
    log_density = -0.5 * z**2 - math.log(2 * math.pi) / 2
    density, mills_ratio = exp(log_density), _sum_of(_MILLS_SERIES, 1 - towards_centre) * towards_centre
    # In the lower tail the density is left out of the product, where it would underflow.
    share = where(z < 0, mills_ratio, 1 - density * mills_ratio)
    return log(share) + where(z < 0, log_density, 0.0), where(z < 0, 1.0, density) / share
