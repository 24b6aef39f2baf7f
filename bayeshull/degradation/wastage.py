"""How real steel departs from its law: the rate drifts, and each member strays from its group.

Life is cut into fixed five-year periods from when the steel was new. They belong to the model, so neither the survey
dates nor the horizon change what the drift and the noise mean.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from bayeshull.arrays import NUMPY, Backend, Floats, Tensor
from bayeshull.degradation.laws import Law, exposure_years

PERIOD_YEARS = 5.0
# Assumed: the trend tilts the rate about mid-life, and fades some 20 years to either side of it.
_PIVOT_YEARS, _TREND_REACH_YEARS = 15.0, 20.0


def period_count(age_years: float) -> int:
    """The periods that have begun by this age; at least one."""
    return max(1, math.ceil(age_years / PERIOD_YEARS))


def period_ends_years(ages_years: Floats, periods: int) -> Floats:
    """On a new last axis, 0 and each period's end, none later than the age itself."""
    return np.minimum(ages_years[..., None], PERIOD_YEARS * np.arange(periods + 1))


def coat_spans_years(ends_years: Floats, coated_years: Sequence[float]) -> Floats:
    """On a new last axis, how long each coat has been the latest. The first goes on at 0."""
    starts_years = np.asarray(coated_years)
    return np.clip(ends_years[..., None], starts_years, np.append(starts_years[1:], np.inf)) - starts_years


def period_growth_mm(
    law: Law, parameters: Mapping[str, Tensor], spans_years: Floats, lives_years: Tensor, xp: Backend = NUMPY
) -> Tensor:
    """What the law adds in each period: (..., age, period), for parameters of shape (...).

    `spans_years` is by (age, end of period, coat) and `lives_years` by (..., age, coat). The law's clock runs only
    while the latest coat has failed, so recoating holds the loss, and it then goes on from where it was.
    """
    exposed_years = exposure_years(spans_years, lives_years[..., None, :], xp).sum(axis=-1)
    depth_mm = law.formula(exposed_years, *(parameters[name][..., None, None] for name in law.own_parameters), xp=xp)
    return depth_mm[..., 1:] - depth_mm[..., :-1]


def drift_steps(ship_scores: Tensor, group_scores: Tensor, drift: float, ship_share: float, periods: range) -> Tensor:
    """Steps of the random walk in the logarithm of the rate, from standard normal scores with the periods last.

    The walk is read at the middle of each period, so the first step is a half one.
    """
    variance = drift**2 * np.where(np.array(periods) == 0, 0.5, 1.0)
    scores = math.sqrt(ship_share) * ship_scores + math.sqrt(1 - ship_share) * group_scores
    return scores * np.sqrt(variance)


def trend_levers(periods: range) -> Floats:
    """What a trend of 1 per period adds to the logarithm of the rate in each period.

    A wrong law errs the same way year after year, which a random walk cannot learn and a trend can.
    """
    from_pivot_years = PERIOD_YEARS * (np.array(periods) + 0.5) - _PIVOT_YEARS
    return _TREND_REACH_YEARS / PERIOD_YEARS * np.tanh(from_pivot_years / _TREND_REACH_YEARS)


def unit_lognormal(scores: Tensor, log_sd: Tensor, xp: Backend = NUMPY) -> Tensor:
    """A lognormal factor with mean 1."""
    return xp.exp(log_sd * scores - log_sd**2 / 2)
