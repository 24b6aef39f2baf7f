"""How real steel departs from its law: the rate drifts, and each member strays from its group.

Life is cut into fixed five-year periods from when the steel was new. They belong to the model, so neither the survey
dates nor the horizon change what the drift and the noise mean.
"""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from bayeshull._utils.arrays import NUMPY, Backend, Floats, Tensor
from bayeshull.degradation.laws import BREAKDOWN_SHARE, LEAST_EXPOSURE_YEARS, Law, exposure_years

PERIOD_YEARS = 5.0
# Assumed: the trend tilts the rate about mid-life, and fades some 20 years to either side of it.
_PIVOT_YEARS, _TREND_REACH_YEARS = 15.0, 20.0
# Assumed: the straight line that may stand in for a law meets it at this exposure.
STEADY_THROUGH_YEARS = 15.0
# The wider the coating lives spread, the more gradually each patch fails.
BREAKDOWN_PER_SPREAD = 0.1
# A law is worked out for these coating lives alone, in sds of their logarithm, and each member's is blended from them.
COAT_SIDES = np.array([-1.5, -0.3, 0.9, 2.1])
SIDE_COUNT = len(COAT_SIDES)
# The blend passes from one to the next in logistic steps, which join to a nearly straight line.
BLEND_SLOPE, BLEND_MIDDLES = 4.0 / (COAT_SIDES[1] - COAT_SIDES[0]), (COAT_SIDES[1:] + COAT_SIDES[:-1]) / 2
# The corner where the worse face changes is rounded over this share of the two depths, even when both are 0.
FACE_ROUNDING, LEAST_SQUARE_MM2 = 0.1, 1e-30
# Of a standard logistic variable, whose tails are heavier than the normal's.
LOGISTIC_SD = math.pi / math.sqrt(3)


def period_count(age_years: float) -> int:
    """The periods that have begun by this age; at least one."""
    return max(1, math.ceil(age_years / PERIOD_YEARS))


def coat_spans_years(ages_years: Floats, coated_years: Sequence[float]) -> Floats:
    """Return how long each coat has been the latest at each age, on a new last axis. The first goes on at 0."""
    starts_years = np.asarray(coated_years)
    return np.clip(ages_years[..., None], starts_years, np.append(starts_years[1:], np.inf)) - starts_years


class FaceWear(NamedTuple):
    """What a face has been through: the depth that its law gives with a magnitude of 1, and its years under paint."""

    unit_depth_mm: Tensor
    covered_years: Tensor

    def depth_mm(self, magnitude: Tensor, sound_rate_mm_per_year: Tensor) -> Tensor:
        """Return the depth in mm of steel whose two faces are both like this one."""
        return magnitude * self.unit_depth_mm + sound_rate_mm_per_year * self.covered_years


def exposed_years(
    span_years: Tensor, life_years: Tensor, lateness: Tensor, coating_spread: Tensor, xp: Backend = NUMPY
) -> Tensor:
    """Return the years for which one coat of paint has lain failed. All arrays broadcast together.

    Parameters
    ----------
    span_years
        How long the coat has been the latest on its face.
    life_years
        How long it lasts on a typical member.
    lateness
        How late it fails here, in sds of the logarithm of its life.
    coating_spread
        That sd.
    """
    breakdown_share = BREAKDOWN_SHARE + BREAKDOWN_PER_SPREAD * coating_spread
    # The rounded corner must not let a coat fail a little before it is put on.
    return (span_years > 0) * exposure_years(
        span_years, life_years * xp.exp(coating_spread * lateness), xp, breakdown_share
    )


def unit_depth_mm(
    law: Law, shapes: Sequence[Tensor], exposed_years: Tensor, steady_share: Tensor, xp: Backend = NUMPY
) -> Tensor:
    """Return the depth that a law gives with a magnitude of 1. All arrays broadcast together.

    The law's clock runs only while the latest coat has failed, so recoating holds that part of the loss, which later
    goes on from where it stood.

    Parameters
    ----------
    law, shapes
        The law, and the values of its parameters after the magnitude.
    exposed_years
        The sum of `exposed_years` over every coat that the face has had since the steel was new.
    steady_share
        The share of the depth that follows a straight line in place of the law.
    """
    clock_years = LEAST_EXPOSURE_YEARS + exposed_years
    steady_rate = law.formula(STEADY_THROUGH_YEARS, 1.0, *shapes, xp=xp) / STEADY_THROUGH_YEARS
    return (1 - steady_share) * law.formula(clock_years, 1.0, *shapes, xp=xp) + steady_share * steady_rate * clock_years


def two_face_depth_mm(one_face_mm: Tensor, other_face_mm: Tensor, worse_face_weight: Tensor) -> Tensor:
    """Return the depth in mm of steel between two spaces, from what each would give on both faces.

    With a weight of 0 it is their mean, as when the faces waste alike in like spaces. With 1 it is close to the
    greater, as when the loss is owed to one face. Equal faces give their own depth, and more loss never gives less.
    """
    total_mm, gap_mm = one_face_mm + other_face_mm, one_face_mm - other_face_mm
    rounded_gap_mm = (gap_mm**2 + (FACE_ROUNDING * total_mm) ** 2 + LEAST_SQUARE_MM2) ** 0.5 - FACE_ROUNDING * total_mm
    return (total_mm + worse_face_weight * rounded_gap_mm / (1 + FACE_ROUNDING)) / 2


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


def coat_shares(lateness: Tensor, xp: Backend = NUMPY) -> Tensor:
    """Return by (..., side, member) the weight of each of COAT_SIDES, from standard normal scores by (..., member)."""
    earliness = xp.exp(-BLEND_SLOPE * lateness)[..., None, :]
    passed = 1 / (1 + earliness * _BLEND_ODDS[:, None])
    return passed[..., :-1, :] - passed[..., 1:, :]


# The first side has no step before it, and the last has none after it.
_BLEND_ODDS = np.array([0.0, *np.exp(BLEND_SLOPE * BLEND_MIDDLES), 1e60])
MEAN_COAT_SHARES = coat_shares(np.array([NormalDist().inv_cdf(step / 400) for step in range(1, 400, 2)])).mean(axis=1)


def unit_lognormal(scores: Tensor, log_sd: Tensor, xp: Backend = NUMPY) -> Tensor:
    """A lognormal factor with mean 1."""
    return xp.exp(log_sd * scores - log_sd**2 / 2)
