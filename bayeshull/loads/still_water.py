"""The still-water moment that ships have been seen to sail with."""

import numpy as np

from bayeshull._utils.arguments import FINITE, MAGNITUDE, POSITIVE, takes
from bayeshull._utils.arrays import Tensor
from bayeshull.errors import InputError
from bayeshull.ship.variables import Variable


@takes(deadweight_ratio=FINITE, length_m=POSITIVE, rule_moment_knm=MAGNITUDE)
def guedes_soares_moan_still_water_knm(deadweight_ratio: Tensor, length_m: Tensor, rule_moment_knm: Tensor) -> Variable:
    """Return the still-water moment that ships have been seen to sail with.

    Parameters
    ----------
    deadweight_ratio
        The deadweight carried, over that at full load.
    length_m
        The rule length, in m.
    rule_moment_knm
        The rule's still-water moment, in kNm.

    Returns
    -------
    Variable
        A normal variable in kNm, with hogging positive.

    Notes
    -----
    **Valid for** ships like those of the regression. The 2019 paper applies it to a tanker.

    **Source:** Guedes Soares and Moan (1988), as in Table 1 and Eqs. 26-27 of Woloszyk and Garbatov (2019).
    """
    if not np.all((np.asarray(deadweight_ratio) >= 0) & (np.asarray(deadweight_ratio) <= 1)):
        raise InputError("deadweight_ratio is a share of the full load. Give a value from 0 to 1.")
    mean_percent = 114.7 - 105.6 * deadweight_ratio - 0.154 * length_m
    sd_percent = 17.4 - 7 * deadweight_ratio + 0.035 * length_m
    return Variable("normal", mean=mean_percent * rule_moment_knm / 100, sd=sd_percent * rule_moment_knm / 100)
