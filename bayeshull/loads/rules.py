"""Rule bending moments amidships, as magnitudes in kNm. Lengths are in m."""

import numpy as np

from bayeshull.arrays import Tensor
from bayeshull.errors import InputError

RULE_LENGTH_RANGE_M = (90.0, 500.0)
_LEAST_BLOCK_COEFFICIENT = 0.6


def wave_coefficient(length_m: Tensor) -> Tensor:
    """C of IACS UR S11, for 90 to 500 m. Hu et al. (2004) misprint the branch above 350 m."""
    shortest_m, longest_m = RULE_LENGTH_RANGE_M
    length_m = np.asarray(length_m, dtype=float)
    if not np.all((length_m >= shortest_m) & (length_m <= longest_m)):
        raise InputError(f"the rule moments hold for lengths of {shortest_m:g} to {longest_m:g} m only.")
    return 10.75 - (np.maximum(300 - length_m, 0) / 100) ** 1.5 - (np.maximum(length_m - 350, 0) / 150) ** 1.5


def s11_wave_moment_knm(length_m: Tensor, breadth_m: Tensor, block_coefficient: Tensor, direction: str) -> Tensor:
    """The wave moment of IACS UR S11, which one North Atlantic wave in 10⁸ exceeds. It is not a mean."""
    block = np.maximum(block_coefficient, _LEAST_BLOCK_COEFFICIENT)
    factor = {"hogging": 0.19 * block, "sagging": 0.11 * (block + 0.7)}[direction]
    return factor * wave_coefficient(length_m) * length_m**2 * breadth_m


def hu_still_water_moment_knm(length_m: Tensor, breadth_m: Tensor, block_coefficient: Tensor, direction: str) -> Tensor:
    """The design still-water moment, Eq. 34 of Hu et al. (2004): what the least rule modulus leaves for it."""
    block = np.maximum(block_coefficient, _LEAST_BLOCK_COEFFICIENT)
    factor = {"hogging": 0.015 * (8.167 - block), "sagging": 0.065 * (block + 0.7)}[direction]
    return factor * wave_coefficient(length_m) * length_m**2 * breadth_m
