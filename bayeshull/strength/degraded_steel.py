"""Corroded steel's yield stress and modulus, for users: the formulas of `material`, with their range checked."""

import warnings

import numpy as np

from bayeshull._utils.arguments import UP_TO_100, takes
from bayeshull._utils.arrays import Tensor
from bayeshull.degradation import material


@takes(degradation_percent=UP_TO_100)
def garbatov_yield_share(degradation_percent: Tensor) -> Tensor:
    """Return the yield stress of corroded steel over the intact one.

    Parameters
    ----------
    degradation_percent
        The thickness lost, in per cent of that as built.

    Returns
    -------
    number or array
        The ratio.

    Notes
    -----
    **Valid for** up to 25% of the thickness lost. Beyond that it warns.

    **Source:** Garbatov et al. (2014), as checked against Table 1 of Woloszyk and Garbatov (2020).
    """
    _warn_beyond_the_tests(degradation_percent)
    return material.garbatov_yield_share(degradation_percent)


@takes(degradation_percent=UP_TO_100)
def garbatov_modulus_share(degradation_percent: Tensor) -> Tensor:
    """Return Young's modulus of corroded steel over the intact one.

    Parameters
    ----------
    degradation_percent
        The thickness lost, in per cent of that as built.

    Returns
    -------
    number or array
        The ratio.

    Notes
    -----
    **Valid for** up to 25% of the thickness lost. Beyond that it warns.

    **Source:** Garbatov et al. (2014), as checked against Table 1 of Woloszyk and Garbatov (2020).
    """
    _warn_beyond_the_tests(degradation_percent)
    return material.garbatov_modulus_share(degradation_percent)


def _warn_beyond_the_tests(degradation_percent: Tensor) -> None:
    if np.any(degradation_percent > material.TESTED_DEGRADATION_PERCENT):
        limit = f"{material.TESTED_DEGRADATION_PERCENT:g}%"
        warnings.warn(f"Garbatov's curves are supported up to {limit}, and are extrapolated here.", RuntimeWarning, 4)
