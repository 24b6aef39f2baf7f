"""The permanent set of plating under lateral pressure."""

import numpy as np

from bayeshull._utils.arguments import FINITE, takes
from bayeshull._utils.arrays import Floats, Tensor
from bayeshull.errors import InputError

_POISSON_RATIO = 0.3


@takes(set_ratio=FINITE, thickness=FINITE, width=FINITE, length=FINITE, yield_stress=FINITE, young_modulus=FINITE)
def hughes_pressure(
    set_ratio: Tensor, *, thickness: Tensor, width: Tensor, length: Tensor, yield_stress: Tensor, young_modulus: Tensor
) -> Floats:
    """Return the uniform pressure that leaves a clamped plate with a permanent set.

    Parameters
    ----------
    set_ratio
        The set over the thickness.
    thickness
        The plate's thickness, in any unit.
    width
        Its width, in the same unit.
    length
        Its length, in the same unit.
    yield_stress
        Its yield stress, in any unit.
    young_modulus
        Its modulus, in the same unit as the yield stress.

    Returns
    -------
    array
        The pressure, in the unit of the stresses.

    Notes
    -----
    **Valid for** ratios under 4.

    **Source:** Hughes' formula, Eq. 11 of Ayyub, White and Purcell.
    """
    sizes = np.broadcast_arrays(thickness, width, length, yield_stress, young_modulus)
    if not (np.all(np.array(sizes) > 0) and np.all(np.asarray(set_ratio) >= 0)):
        raise InputError("a plate needs sizes, a yield stress and a modulus above 0, and a set of 0 or more.")
    short, long = np.minimum(width, length), np.maximum(width, length)
    aspect = short / long
    slenderness = short / thickness * np.sqrt(yield_stress / young_modulus)
    elastic = 1 / (np.sqrt(1 - _POISSON_RATIO + _POISSON_RATIO**2) * slenderness**2)
    first_yield = 2 * (1 + 0.6 * aspect**4) * elastic
    hinges = (1 + 0.5 * slenderness * aspect * (1 + aspect * (3.3 - 1 / slenderness))) * elastic
    membrane = 0.32 * (aspect / np.sqrt(slenderness)) ** 1.5
    past_hinges = set_ratio / (0.07 * slenderness**2 / 3)
    transition = np.cbrt(1 - (1 - np.minimum(past_hinges, 1.0)) ** 3)
    return yield_stress**2 / young_modulus * (first_yield + transition * (hinges + membrane * past_hinges))
