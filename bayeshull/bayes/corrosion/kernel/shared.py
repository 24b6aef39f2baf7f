"""What many members share: the parameters, the spaces' factors and the drift; and the grades, which need no more."""

from typing import NamedTuple

import numpy as np

from bayeshull._utils.arrays import SCORE_KNOTS, Floats, Indices
from bayeshull._utils.kernels import internal
from bayeshull._utils.lane_functions import exp, log, softplus
from bayeshull._utils.lanes import LaneArray, add_scaled, dot, empty, floor, gather, sqrt, tally, where, zeros
from bayeshull.bayes.corrosion.generative import LEAST_LOGGED
from bayeshull.bayes.corrosion.kernel.places import DRIFT_TREND
from bayeshull.bayes.corrosion.tables import CorrosionTables
from bayeshull.degradation.coating import BREAKDOWN_AT_END_OF_LIFE, BREAKDOWN_SLOPE, RATE_POWER
from bayeshull.degradation.wastage import LOGISTIC_SD

_KNOTS_PER_SCORE = float((len(SCORE_KNOTS) - 1) / np.ptp(SCORE_KNOTS))
# Knots are counted from the one at a score of 0, where single precision has the most digits to spare.
_KNOTS_A_SIDE = len(SCORE_KNOTS) // 2
# So few squares lose nothing by being summed in single precision.
_SUMMED_AT_ONCE = 64


@internal
def standard_normal(scores: LaneArray, d_scores: LaneArray, logp: Floats) -> None:
    """Add the scores' log-density less its constant, and its gradient."""
    for first in range(0, len(scores), _SUMMED_AT_ONCE):
        some = scores[first : first + _SUMMED_AT_ONCE]
        tally(logp, -0.5 * dot(some, some))
    add_scaled(d_scores, -1.0, scores)


@internal
def parameters(tables: CorrosionTables, scores: LaneArray, wanted: range, values: LaneArray, slopes: LaneArray) -> None:
    """Write some parameters' values, and the slope of each by its own linked score."""
    for at in wanted:
        row = tables.parameter_score[at]
        place = dot(tables.mixing[row, : row + 1], scores) * _KNOTS_PER_SCORE
        # In this form NaN goes to the first knot, and never outside the table.
        held = where(place > -_KNOTS_A_SIDE, where(place < _KNOTS_A_SIDE, place, _KNOTS_A_SIDE), -_KNOTS_A_SIDE)
        knot = floor(where(held < _KNOTS_A_SIDE, held, _KNOTS_A_SIDE - 1))
        below = gather(tables.quantiles[at], knot + _KNOTS_A_SIDE)
        step = gather(tables.quantiles[at], knot + (_KNOTS_A_SIDE + 1)) - below
        values[at] = below + step * (held - knot)
        slopes[at] = where(place**2 < _KNOTS_A_SIDE**2, step * _KNOTS_PER_SCORE, 0.0)


@internal
def parameters_adjoint(
    tables: CorrosionTables, wanted: range, slopes: LaneArray, d_values: LaneArray, d_scores: LaneArray
) -> None:
    for at in wanted:
        row = tables.parameter_score[at]
        add_scaled(d_scores, d_values[at] * slopes[at], tables.mixing[row, : row + 1])


class Effects(NamedTuple):
    """The tables of one kind of effect: on coating life, or on the rate."""

    spread: Indices
    information: Floats
    loadings: Floats


@internal
def factors(kind: Effects, values: LaneArray, scores: LaneArray) -> LaneArray:
    """Return the exponential of the loadings times the effects."""
    effects, factor = empty(len(scores)), empty(len(kind.loadings))
    for at in range(len(scores)):
        spread = values[kind.spread[at]]
        effects[at] = spread * scores[at] / sqrt(1 + spread**2 * kind.information[at])
    for at in range(len(factor)):
        factor[at] = exp(dot(kind.loadings[at], effects))
    return factor


@internal
def factors_adjoint(
    kind: Effects,
    values: LaneArray,
    scores: LaneArray,
    d_log_factor: LaneArray,
    d_values: LaneArray,
    d_scores: LaneArray,
    logp: Floats,
) -> None:
    """This takes in the scores' logistic prior too."""
    d_effects = zeros(len(scores))
    for at in range(len(kind.loadings)):
        add_scaled(d_effects, d_log_factor[at], kind.loadings[at])
    for at in range(len(scores)):
        spread = values[kind.spread[at]]
        widening = sqrt(1 + spread**2 * kind.information[at])
        standard = scores[at] * LOGISTIC_SD / widening
        rounded, sigmoid = softplus(standard)
        tally(logp, standard - 2 * rounded - log(widening))
        d_standard = 1 - 2 * sigmoid + d_effects[at] * spread / LOGISTIC_SD
        d_widening = -(1 + d_standard * standard) / widening
        d_scores[at] += d_standard * LOGISTIC_SD / widening
        d_spread = d_effects[at] * standard / LOGISTIC_SD + d_widening * spread * kind.information[at] / widening
        d_values[kind.spread[at]] += d_spread


@internal
def rate_factors(tables: CorrosionTables, rates: LaneArray) -> LaneArray:
    """Return the spaces' rates over their mean, and then 1."""
    factor, mean_rate = empty(len(rates) + 1), dot(tables.space_share, rates)
    for space in range(len(rates)):
        factor[space] = rates[space] / mean_rate
    factor[len(rates)] = 1.0
    return factor


@internal
def rate_factors_adjoint(tables: CorrosionTables, factor: LaneArray, d_log_rate: LaneArray) -> None:
    """Turn the derivatives by the factors' logarithms into those by the rates'."""
    d_log_mean = 0.0
    for space in range(len(tables.space_share)):
        d_log_mean -= d_log_rate[space]
    for space in range(len(tables.space_share)):
        d_log_rate[space] += d_log_mean * tables.space_share[space] * factor[space]


@internal
def drift(tables: CorrosionTables, values: LaneArray, scores: LaneArray) -> LaneArray:
    """Return the factor on the rate by (group, period). The scores are the ship's, and then each group's."""
    periods = len(tables.trend_lever)
    factor = empty(len(tables.group_magnitude), periods)
    for group in range(len(factor)):
        walk = 0.0
        for period in range(periods):
            walk += tables.ship_drift_sd[period] * scores[period]
            walk += tables.group_drift_sd[period] * scores[(group + 1) * periods + period]
            factor[group, period] = exp(walk + values[DRIFT_TREND] * tables.trend_lever[period])
    return factor


@internal
def drift_adjoint(tables: CorrosionTables, d_log_drift: LaneArray, d_values: LaneArray, d_scores: LaneArray) -> None:
    groups, periods = d_log_drift.shape
    for group in range(groups):
        d_walk = 0.0
        for period in range(periods - 1, -1, -1):
            d_walk += d_log_drift[group, period]
            d_values[DRIFT_TREND] += d_log_drift[group, period] * tables.trend_lever[period]
            d_scores[period] += tables.ship_drift_sd[period] * d_walk
            d_scores[(group + 1) * periods + period] += tables.group_drift_sd[period] * d_walk


@internal
def grades(
    tables: CorrosionTables,
    values: LaneArray,
    coating_factor: LaneArray,
    rate_factor: LaneArray,
    d_values: LaneArray,
    d_log_coating: LaneArray,
    d_log_rate: LaneArray,
    logp: Floats,
) -> None:
    """Add the coating grades' log-likelihood less its constant, and its derivatives."""
    if not len(tables.grade_space):
        return
    log_values, log_coating, d_log_values = empty(len(values)), empty(len(coating_factor)), zeros(len(values))
    for at in range(len(values)):
        log_values[at] = log(where(values[at] > LEAST_LOGGED, values[at], LEAST_LOGGED))
    for at in range(len(coating_factor)):
        log_coating[at] = log(coating_factor[at])

    sharpness = LOGISTIC_SD / tables.grade_error[()]
    for grade in range(len(tables.grade_space)):
        space, condition = tables.grade_space[grade], tables.grade_condition[grade]
        life_weights, factor_weights = tables.grade_life_weights[grade], tables.grade_factor_weights[grade]
        log_life = dot(life_weights, log_values) + dot(factor_weights, log_coating)
        log_wear = tables.grade_log_age[grade] - log_life + RATE_POWER * log(rate_factor[space])
        breakdown, d_breakdown = BREAKDOWN_AT_END_OF_LIFE + BREAKDOWN_SLOPE * log_wear, 0.0
        # A grade lies above the limit before it, and below the one after it.
        for limit in range(max(condition - 1, 0), min(condition + 1, 2)):
            sign = sharpness if limit == condition else -sharpness
            rounded, sigmoid = softplus(sign * (breakdown - tables.grade_limits[grade, limit]))
            tally(logp, -rounded)
            d_breakdown -= sign * sigmoid
        d_log_wear = BREAKDOWN_SLOPE * d_breakdown
        d_log_rate[space] += RATE_POWER * d_log_wear
        add_scaled(d_log_values, -d_log_wear, life_weights)
        add_scaled(d_log_coating, -d_log_wear, factor_weights)
    for at in range(len(values)):
        d_values[at] += where(values[at] > LEAST_LOGGED, d_log_values[at] / values[at], 0.0)
