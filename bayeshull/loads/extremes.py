"""From the long-term distribution of wave moments to that of their maximum."""

import numpy as np

from bayeshull.arrays import Tensor
from bayeshull.ship.variables import Variable

SECONDS_PER_YEAR = 365 * 24 * 3600
RULE_EXCEEDANCE = 1e-8


def wave_cycles(years: Tensor, time_share: Tensor = 1.0, wave_period_s: Tensor = 8.0) -> Tensor:
    """Waves met in the share of `years` spent in a condition: Eq. 30 of Woloszyk and Garbatov (2019)."""
    return years * time_share * SECONDS_PER_YEAR / wave_period_s


def weibull_to_gumbel(
    rule_moment_knm: Tensor, cycles: Tensor, weibull_shape: Tensor = 1.0, exceedance: float = RULE_EXCEEDANCE
) -> Variable:
    """The largest of `cycles` Weibull moments, each of which passes `rule_moment_knm` with chance `exceedance`.

    Eqs. 28-29 of Woloszyk and Garbatov (2019), for many cycles. Their Eq. 28 prints the exponent h where
    1/h belongs.
    """
    weibull_scale_knm = rule_moment_knm / (-np.log(exceedance)) ** (1 / weibull_shape)
    mode_knm = weibull_scale_knm * np.log(cycles) ** (1 / weibull_shape)
    scale_knm = mode_knm / (weibull_shape * np.log(cycles))
    return Variable("gumbel", mean=mode_knm + np.euler_gamma * scale_knm, sd=scale_knm * np.pi / np.sqrt(6))
