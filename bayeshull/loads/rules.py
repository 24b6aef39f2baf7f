"""Rule bending moments, as magnitudes in kNm. `position` is the share of the length from the aft end."""

import numpy as np

from bayeshull._utils.arguments import FINITE, takes
from bayeshull._utils.arrays import Tensor
from bayeshull.errors import InputError
from bayeshull.ship.loading import is_sagging

RULE_LENGTH_RANGE_M = (90.0, 500.0)
_LEAST_BLOCK_COEFFICIENT = 0.6
_WAVE_SHARES = (0.0, 0.4, 0.65, 1.0), (0.0, 1.0, 1.0, 0.0)
_STILL_WATER_SHARES = (0.0, 0.1, 0.3, 0.7, 0.9, 1.0), (0.0, 0.15, 1.0, 1.0, 0.15, 0.0)


@takes(length_m=FINITE)
def wave_coefficient(length_m: Tensor) -> Tensor:
    """Return the rules' wave coefficient C.

    Parameters
    ----------
    length_m
        The rule length, in m.

    Returns
    -------
    number or array
        The coefficient, which has no unit.

    Notes
    -----
    **Valid for** rule lengths from 90 to 500 m.

    **Source:** IACS UR S11. Hu et al. (2004) misprint the branch above 350 m.
    """
    shortest_m, longest_m = RULE_LENGTH_RANGE_M
    length_m = np.asarray(length_m, dtype=float)
    if not np.all((length_m >= shortest_m) & (length_m <= longest_m)):
        raise InputError(f"the rule moments hold for lengths of {shortest_m:g} to {longest_m:g} m only.")
    return 10.75 - (np.maximum(300 - length_m, 0) / 100) ** 1.5 - (np.maximum(length_m - 350, 0) / 150) ** 1.5


@takes(length_m=FINITE, breadth_m=FINITE, block_coefficient=FINITE, position=FINITE)
def s11_wave_moment_knm(
    length_m: Tensor, breadth_m: Tensor, block_coefficient: Tensor, direction: str, position: Tensor = 0.5
) -> Tensor:
    """Return the rule's wave moment, which one North Atlantic wave in 10⁸ exceeds. It is not a mean.

    Parameters
    ----------
    length_m
        The rule length, in m.
    breadth_m
        The moulded breadth, in m.
    block_coefficient
        The block coefficient at the scantling draught.
    direction
        "sagging" or "hogging".
    position
        The place along the ship, as a share of the rule length from aft. 0.5 is amidships.

    Returns
    -------
    number or array
        The moment's magnitude, in kNm.

    Notes
    -----
    **Valid for** rule lengths from 90 to 500 m.

    **Source:** IACS UR S11.
    """
    size_knm, block = _size(length_m, breadth_m, block_coefficient)
    return (
        size_knm * (0.11 * (block + 0.7) if is_sagging(direction) else 0.19 * block) * _along(position, *_WAVE_SHARES)
    )


def csr_wave_moment_knm(
    length_m: Tensor, breadth_m: Tensor, block_coefficient: Tensor, direction: str, position: Tensor = 0.5
) -> Tensor:
    """Return the CSR's wave moment at sea: that of UR S11, but 0.18% larger in sagging.

    Parameters
    ----------
    length_m
        The rule length, in m.
    breadth_m
        The moulded breadth, in m.
    block_coefficient
        The block coefficient at the scantling draught.
    direction
        "sagging" or "hogging".
    position
        The place along the ship, as a share of the rule length from aft. 0.5 is amidships.

    Returns
    -------
    number or array
        The moment's magnitude, in kNm.

    Notes
    -----
    **Valid for** rule lengths from 90 to 500 m.

    **Source:** IACS Common Structural Rules, Pt 1 Ch 4 Sec 4.
    """
    s11_knm = s11_wave_moment_knm(length_m, breadth_m, block_coefficient, direction, position)
    return s11_knm * (0.19 * 0.58 / 0.11 if is_sagging(direction) else 1.0)


@takes(length_m=FINITE, breadth_m=FINITE, block_coefficient=FINITE, position=FINITE)
def csr_still_water_moment_knm(
    length_m: Tensor, breadth_m: Tensor, block_coefficient: Tensor, direction: str, position: Tensor = 0.5
) -> Tensor:
    """Return the least still-water moment that the CSR lets a ship be designed for.

    Parameters
    ----------
    length_m
        The rule length, in m.
    breadth_m
        The moulded breadth, in m.
    block_coefficient
        The block coefficient at the scantling draught.
    direction
        "sagging" or "hogging".
    position
        The place along the ship, as a share of the rule length from aft. 0.5 is amidships.

    Returns
    -------
    number or array
        The moment's magnitude, in kNm.

    Notes
    -----
    **Valid for** rule lengths from 90 to 500 m.

    **Source:** IACS Common Structural Rules, Pt 1 Ch 4 Sec 4.
    """
    size_knm, block = _size(length_m, breadth_m, block_coefficient)
    left_knm = 0.171 * size_knm * (block + 0.7) - csr_wave_moment_knm(length_m, breadth_m, block_coefficient, direction)
    return left_knm * (0.85 if is_sagging(direction) else 1.0) * _along(position, *_STILL_WATER_SHARES)


@takes(length_m=FINITE, breadth_m=FINITE, block_coefficient=FINITE)
def hu_still_water_moment_knm(length_m: Tensor, breadth_m: Tensor, block_coefficient: Tensor, direction: str) -> Tensor:
    """Return the design still-water moment amidships. It is not the CSR's minimum.

    Parameters
    ----------
    length_m
        The rule length, in m.
    breadth_m
        The moulded breadth, in m.
    block_coefficient
        The block coefficient at the scantling draught.
    direction
        "sagging" or "hogging".

    Returns
    -------
    number or array
        The moment's magnitude, in kNm.

    Notes
    -----
    **Valid for** rule lengths from 90 to 500 m.

    **Source:** Eq. 34 of Hu et al. (2004).
    """
    size_knm, block = _size(length_m, breadth_m, block_coefficient)
    return size_knm * (0.065 * (block + 0.7) if is_sagging(direction) else 0.015 * (8.167 - block))


def wave_share(position: float) -> float:
    """Return the rules' wave moment at a place along the ship, over that amidships."""
    return float(_along(position, *_WAVE_SHARES))


def still_water_share(position: float) -> float:
    """Return the CSR's still-water moment at a place along the ship, over that amidships."""
    return float(_along(position, *_STILL_WATER_SHARES))


def _size(length_m: Tensor, breadth_m: Tensor, block_coefficient: Tensor) -> tuple[Tensor, Tensor]:
    """C L² B, and the block coefficient as the rules take it."""
    block = np.asarray(block_coefficient)
    if not (np.all(np.asarray(breadth_m) > 0) and np.all((block > 0) & (block <= 1))):
        raise InputError("the rule moments need a breadth above 0, and a block coefficient from 0 to 1.")
    return wave_coefficient(length_m) * np.square(length_m) * breadth_m, np.maximum(block, _LEAST_BLOCK_COEFFICIENT)


def _along(position: Tensor, positions: tuple[float, ...], shares: tuple[float, ...]) -> Tensor:
    if not np.all((np.asarray(position) >= 0) & (np.asarray(position) <= 1)):
        raise InputError("position is a share of the length from the aft end. Give a value from 0 to 1.")
    return np.interp(position, positions, shares)
