"""The still-water moment that ships have been seen to sail with."""

import numpy as np

from bayeshull._utils.arguments import FINITE, MAGNITUDE, POSITIVE, takes
from bayeshull._utils.arrays import Tensor
from bayeshull.errors import InputError
from bayeshull.ship.variables import Variable


@takes(deadweight_ratio=FINITE, length_m=POSITIVE, rule_moment_knm=MAGNITUDE)
def guedes_soares_moan_still_water_knm(deadweight_ratio: Tensor, length_m: Tensor, rule_moment_knm: Tensor) -> Variable:
    """A normal still-water moment, hogging positive: Table 1 and Eqs. 26-27 of Woloszyk and Garbatov (2019).

    It is Guedes Soares and Moan's (1988) regression, in per cent of the rule's still-water moment.
    `deadweight_ratio` is the deadweight carried over that at full load.
    """
    if not np.all((np.asarray(deadweight_ratio) >= 0) & (np.asarray(deadweight_ratio) <= 1)):
        raise InputError("deadweight_ratio is a share of the full load. Give a value from 0 to 1.")
    mean_percent = 114.7 - 105.6 * deadweight_ratio - 0.154 * length_m
    sd_percent = 17.4 - 7 * deadweight_ratio + 0.035 * length_m
    return Variable("normal", mean=mean_percent * rule_moment_knm / 100, sd=sd_percent * rule_moment_knm / 100)
