"""Systems of like parts that are made good at each inspection."""

import numpy as np
from scipy import special

from bayeshull._utils.arguments import COUNT, FINITE, takes
from bayeshull._utils.arrays import Floats, Tensor
from bayeshull.errors import InputError


@takes(part_pf=FINITE, failures=COUNT, count=COUNT)
def k_of_n_pf(part_pf: Tensor, failures: int, count: int) -> Floats:
    """Return the chance that at least so many of a set of like parts fail.

    Parameters
    ----------
    part_pf
        The chance that one part fails.
    failures
        The number of failures that fail the set.
    count
        The number of parts.

    Returns
    -------
    array
        The probability.

    Notes
    -----
    **Valid for** independent parts. Fully correlated ones fail as one does.

    **Source:** the binomial law, as in Ayyub, White and Purcell.
    """
    if not (1 <= failures <= count and np.all((np.asarray(part_pf) >= 0) & (np.asarray(part_pf) <= 1))):
        raise InputError("give a probability from 0 to 1, and a number of failures from 1 to the count.")
    # The tail of a binomial is an incomplete beta function.
    return special.betainc(failures, count - failures + 1, part_pf)


def cumulative_pf(period_pf: Floats) -> Floats:
    """The chance of failure by the end of each period along the last axis, the periods being independent."""
    with np.errstate(divide="ignore"):
        return -np.expm1(np.log1p(-np.asarray(period_pf)).cumsum(axis=-1))
