"""Time-variant reliability from the rate at which the moment passes the capacity: Hu et al. (2004), section 6.

Crossings are taken as independent, so this leaves out any uncertainty that lasts from one wave to the next.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayeshull._utils.arguments import FINITE, MAGNITUDE, POSITIVE, SHARE, takes
from bayeshull._utils.arrays import Floats, Tensor
from bayeshull.errors import InputError

_ROUNDING = 1e-9


@takes(capacity_knm=MAGNITUDE, mean_moment_knm=FINITE, scale_knm=POSITIVE, shape=POSITIVE, cycles_per_year=MAGNITUDE)
def upcrossing_rate(
    capacity_knm: Tensor, mean_moment_knm: Tensor, scale_knm: Tensor, shape: Tensor, cycles_per_year: Tensor
) -> Floats:
    """Return how often Weibull peaks above a mean moment cross the capacity.

    Parameters
    ----------
    capacity_knm
        The ultimate moment, in kNm.
    mean_moment_knm
        The moment about which the peaks swing, in kNm.
    scale_knm
        The peaks' Weibull scale, in kNm.
    shape
        Their Weibull shape.
    cycles_per_year
        The peaks in a year.

    Returns
    -------
    array
        Crossings a year.

    Notes
    -----
    **Valid for** a capacity above the mean moment.

    **Source:** Eq. 37 of Hu et al. (2004). The paper prints the exponent on the mean moment; it belongs outside the
    whole bracket.
    """
    return cycles_per_year * np.exp(-((np.maximum(np.subtract(capacity_knm, mean_moment_knm), 0) / scale_knm) ** shape))


@takes(ages_years=FINITE, rates_per_year=MAGNITUDE)
def upcrossing_pf(ages_years: ArrayLike, rates_per_year: ArrayLike) -> Floats:
    """Return the chance of failure between the first age and each age, Eq. 36. The ages are on the rates' last axis.

    Between two ages the rate is taken to change exponentially, as it does when the capacity falls steadily; from or to
    0, linearly.

    Parameters
    ----------
    ages_years
        Rising ages, in years.
    rates_per_year
        Crossings a year at each age, on the last axis.

    Returns
    -------
    array
        The probability of failure by each age.

    Notes
    -----
    **Valid for** rare, independent crossings.

    **Source:** Eq. 36 of Hu et al. (2004).
    """
    spans_years, rates = _spans(ages_years), np.asarray(rates_per_year, dtype=float)
    if rates.shape[-1:] not in ((), (len(spans_years) + 1,)):
        raise InputError("give one rate of 0 or more for each age, on the last axis.")
    rates = rates + np.zeros(len(spans_years) + 1)
    low, high = np.sort([rates[..., :-1], rates[..., 1:]], axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean_rates = np.where(low > 0, high * special.exprel(np.log(low / high)), high / 2)
    return -np.expm1(-np.cumulative_sum(mean_rates * spans_years, axis=-1, include_initial=True))


@takes(ages_years=FINITE, intact_reliability=SHARE, cracked_reliability=SHARE, initiation_cdf=SHARE)
def reliability_with_cracking(
    ages_years: ArrayLike, intact_reliability: ArrayLike, cracked_reliability: ArrayLike, initiation_cdf: ArrayLike
) -> Floats:
    """Return the chance of surviving uncracked, or of surviving until a crack starts and then with it.

    Parameters
    ----------
    ages_years
        Evenly spaced ages from 0, in years. The other arguments have them on their last axis.
    intact_reliability
        The chance of surviving to each age with no crack.
    cracked_reliability
        The chance of surviving that long after a crack has started.
    initiation_cdf
        The chance that a crack has started by each age.

    Returns
    -------
    array
        The chance of surviving to each age.

    Notes
    -----
    **Valid for** a time to initiation that is independent of the loads survived.

    **Source:** Eq. 41 of Hu et al. (2004). The paper prints R for the cracked term, where its Eq. 39, R_a, is meant.
    """
    spans_years = _spans(ages_years)
    if np.asarray(ages_years)[0] != 0 or not np.allclose(spans_years, spans_years[0]):
        raise InputError("Eq. 41 needs evenly spaced ages that start at 0.")
    intact, cracked, started = np.broadcast_arrays(intact_reliability, cracked_reliability, initiation_cdf)
    if intact.shape[-1:] != (len(spans_years) + 1,):
        raise InputError("give the two reliabilities and the initiation CDF at each age, on the last axis.")
    if any((np.diff(falling, axis=-1) > _ROUNDING).any() for falling in (intact, cracked, 1 - started)):
        raise InputError(
            "a reliability cannot rise with age, nor a CDF fall. Check that none is a failure probability."
        )
    reliability = (1.0 - started) * intact + started[..., :1] * cracked
    for last in range(1, intact.shape[-1]):
        through = intact[..., : last + 1] * cracked[..., last::-1]
        reliability[..., last] += np.trapezoid(through, started[..., : last + 1])
    return reliability


def _spans(ages_years: ArrayLike) -> Floats:
    spans_years = np.diff(np.atleast_1d(np.asarray(ages_years, dtype=float)))
    if spans_years.ndim != 1 or len(spans_years) == 0 or not np.all(spans_years > 0):
        raise InputError("ages_years must be a rising list of two or more ages.")
    return spans_years
