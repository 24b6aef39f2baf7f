"""How real steel departs from its law: the rate drifts, and each member strays from its group.

Life is cut into fixed five-year periods from when the steel was new. They belong to the model, so neither the survey
dates nor the horizon change what the drift and the noise mean.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from bayeshull.arrays import NUMPY, Backend, Floats, Tensor
from bayeshull.degradation.laws import BREAKDOWN_SHARE, Law, exposure_years

PERIOD_YEARS = 5.0
# Assumed: the trend tilts the rate about mid-life, and fades some 20 years to either side of it.
_PIVOT_YEARS, _TREND_REACH_YEARS = 15.0, 20.0
# Assumed: the straight line that may stand in for a law meets it at this exposure.
STEADY_THROUGH_YEARS = 15.0
# The wider the coating lives spread, the more gradually each patch fails.
BREAKDOWN_PER_SPREAD = 0.1
# A law is worked out for these coating lives alone, in sds of their logarithm, and each member's is blended from them.
COAT_SIDES = np.array([-1.5, -0.3, 0.9, 2.1])
# The blend passes from one to the next in logistic steps, which join to a nearly straight line.
BLEND_SLOPE, BLEND_MIDDLES = 4.0 / (COAT_SIDES[1] - COAT_SIDES[0]), (COAT_SIDES[1:] + COAT_SIDES[:-1]) / 2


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


class Doubts(NamedTuple):
    """How a whole ship departs from its laws: the keys of `[corrosion_model]` with these names."""

    coating_spread: Tensor
    steady_share: Tensor


def period_growth_mm(
    law: Law,
    parameters: Mapping[str, Tensor],
    spans_years: Floats,
    lives_years: Tensor,
    sides: Floats,
    doubts: Doubts,
    xp: Backend = NUMPY,
) -> Tensor:
    """What the law adds in each period: (..., age, period), for parameters and doubts of shape (...).

    `spans_years` is by (age, end of period, coat), `lives_years` by (..., age, coat) and `sides` by age. The law's
    clock runs only while the latest coat has failed, so recoating holds the loss, which then goes on from there.
    """
    spread, steady_share = (own[..., None, None] for own in doubts)
    lives_years, breakdown = (
        lives_years * xp.exp(spread * sides[:, None]),
        BREAKDOWN_SHARE + BREAKDOWN_PER_SPREAD * spread,
    )
    # The rounded corner must not let a coat fail a little before it is put on.
    is_on = (spans_years > 0) | (np.arange(spans_years.shape[-1]) == 0)
    by_coat_years = exposure_years(spans_years, lives_years[..., None, :], xp, breakdown[..., None])
    exposed_years = (by_coat_years * is_on).sum(axis=-1)
    own = [parameters[name][..., None, None] for name in law.own_parameters]
    steady_rate = law.formula(STEADY_THROUGH_YEARS, *own, xp=xp) / STEADY_THROUGH_YEARS
    depth_mm = (1 - steady_share) * law.formula(exposed_years, *own, xp=xp) + steady_share * steady_rate * exposed_years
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


def coat_shares(lateness: Tensor, xp: Backend = NUMPY) -> list[Tensor]:
    """The weight of each of COAT_SIDES in a member whose coating's life has this standard normal score."""
    earliness = xp.exp(-BLEND_SLOPE * lateness)
    passed = [1.0, *(1 / (1 + earliness * math.exp(BLEND_SLOPE * middle)) for middle in BLEND_MIDDLES), 0.0]
    return [own - following for own, following in pairwise(passed)]


MEAN_COAT_SHARES = np.mean(coat_shares(np.array([NormalDist().inv_cdf(own / 400) for own in range(1, 400, 2)])), axis=1)


def unit_lognormal(scores: Tensor, log_sd: Tensor, xp: Backend = NUMPY) -> Tensor:
    """A lognormal factor with mean 1."""
    return xp.exp(log_sd * scores - log_sd**2 / 2)
