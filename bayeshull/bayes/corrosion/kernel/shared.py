"""What many members share: the parameters, the spaces' factors and the drift; and the grades, which need no more."""

import math
from typing import NamedTuple

import numpy as np

from bayeshull._utils.arrays import SCORE_KNOTS, Floats, Indices
from bayeshull._utils.kernels import add_scaled, dot, internal, vector_softplus
from bayeshull.bayes.corrosion.generative import LEAST_LOGGED
from bayeshull.bayes.corrosion.kernel.places import DRIFT_TREND
from bayeshull.bayes.corrosion.tables import CorrosionTables
from bayeshull.degradation.coating import BREAKDOWN_AT_END_OF_LIFE, BREAKDOWN_SLOPE, RATE_POWER
from bayeshull.degradation.wastage import LOGISTIC_SD

_FIRST_KNOT, _KNOTS_PER_SCORE = float(SCORE_KNOTS[0]), float((len(SCORE_KNOTS) - 1) / np.ptp(SCORE_KNOTS))


@internal
def standard_normal(scores: Floats, d_scores: Floats) -> float:
    """Return the scores' log-density less its constant, and add its gradient."""
    for at in range(len(scores)):
        d_scores[at] -= scores[at]
    return -dot(scores, scores) / 2


@internal
def parameters(tables: CorrosionTables, scores: Floats, wanted: range, values: Floats, slopes: Floats) -> None:
    """Write some parameters' values, and the slope of each by its own linked score."""
    knots = tables.quantiles.shape[1]
    for at in wanted:
        row = tables.parameter_score[at]
        place = (dot(tables.mixing[row, : row + 1], scores) - _FIRST_KNOT) * _KNOTS_PER_SCORE
        is_inside = 0 < place < knots - 1
        knot = int(place) if is_inside else knots - 2 if place > 0 else 0
        step = tables.quantiles[at, knot + 1] - tables.quantiles[at, knot]
        values[at] = tables.quantiles[at, knot] + step * min(max(place - knot, 0.0), 1.0)
        slopes[at] = step * _KNOTS_PER_SCORE * is_inside


@internal
def parameters_adjoint(
    tables: CorrosionTables, wanted: range, slopes: Floats, d_values: Floats, d_scores: Floats
) -> None:
    for at in wanted:
        add_scaled(d_scores, d_values[at] * slopes[at], tables.mixing[tables.parameter_score[at]])


class Effects(NamedTuple):
    """The tables of one kind of effect: on coating life, or on the rate."""

    spread: Indices
    information: Floats
    loadings: Floats


@internal
def factors(kind: Effects, values: Floats, scores: Floats) -> Floats:
    """Return the exponential of the loadings times the effects."""
    effects, factor = np.empty(len(scores)), np.empty(len(kind.loadings))
    for at in range(len(scores)):
        spread = values[kind.spread[at]]
        effects[at] = spread * scores[at] / math.sqrt(1 + spread**2 * kind.information[at])
    for at in range(len(factor)):
        factor[at] = math.exp(dot(kind.loadings[at], effects))
    return factor


@internal
def factors_adjoint(
    kind: Effects, values: Floats, scores: Floats, d_log_factor: Floats, d_values: Floats, d_scores: Floats
) -> float:
    """This takes in the scores' logistic prior too, and returns its log-density."""
    d_effects, logp = np.zeros(len(scores)), 0.0
    for at in range(len(kind.loadings)):
        add_scaled(d_effects, d_log_factor[at], kind.loadings[at])
    for at in range(len(scores)):
        spread = values[kind.spread[at]]
        widening = math.sqrt(1 + spread**2 * kind.information[at])
        standard = scores[at] * LOGISTIC_SD / widening
        softplus, sigmoid = vector_softplus(standard)
        logp += standard - 2 * softplus - math.log(widening)
        d_standard = 1 - 2 * sigmoid + d_effects[at] * spread / LOGISTIC_SD
        d_widening = -(1 + d_standard * standard) / widening
        d_scores[at] += d_standard * LOGISTIC_SD / widening
        d_spread = d_effects[at] * standard / LOGISTIC_SD + d_widening * spread * kind.information[at] / widening
        d_values[kind.spread[at]] += d_spread
    return logp


@internal
def rate_factors(tables: CorrosionTables, rates: Floats) -> Floats:
    """Return the spaces' rates over their mean, and then 1."""
    factor, mean_rate = np.ones(len(rates) + 1), dot(tables.space_share, rates)
    for space in range(len(rates)):
        factor[space] = rates[space] / mean_rate
    return factor


@internal
def rate_factors_adjoint(tables: CorrosionTables, factor: Floats, d_log_rate: Floats) -> None:
    """Turn the derivatives by the factors' logarithms into those by the rates'."""
    spaces = len(tables.space_share)
    d_log_mean = -d_log_rate[:spaces].sum()
    for space in range(spaces):
        d_log_rate[space] += d_log_mean * tables.space_share[space] * factor[space]


@internal
def drift(tables: CorrosionTables, values: Floats, scores: Floats) -> Floats:
    """Return the factor on the rate by (group, period). The scores are the ship's, and then each group's."""
    periods = len(tables.trend_lever)
    factor = np.empty((len(tables.group_magnitude), periods))
    for group in range(len(factor)):
        walk = 0.0
        for period in range(periods):
            walk += tables.ship_drift_sd[period] * scores[period]
            walk += tables.group_drift_sd[period] * scores[(group + 1) * periods + period]
            factor[group, period] = math.exp(walk + values[DRIFT_TREND] * tables.trend_lever[period])
    return factor


@internal
def drift_adjoint(tables: CorrosionTables, d_log_drift: Floats, d_values: Floats, d_scores: Floats) -> None:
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
    values: Floats,
    coating_factor: Floats,
    rate_factor: Floats,
    d_values: Floats,
    d_log_coating: Floats,
    d_log_rate: Floats,
) -> float:
    """Return the coating grades' log-likelihood less its constant, and add its derivatives."""
    if not len(tables.grade_space):
        return 0.0
    log_values, log_coating, d_log_values = np.empty(len(values)), np.empty(len(coating_factor)), np.zeros(len(values))
    for at in range(len(values)):
        log_values[at] = math.log(max(values[at], LEAST_LOGGED))
    for at in range(len(coating_factor)):
        log_coating[at] = math.log(coating_factor[at])

    logp, sharpness = 0.0, LOGISTIC_SD / tables.grade_error[()]
    for grade, space in enumerate(tables.grade_space):
        log_life = dot(tables.grade_life_weights[grade], log_values) + dot(
            tables.grade_factor_weights[grade], log_coating
        )
        log_wear = tables.grade_log_age[grade] - log_life + RATE_POWER * math.log(rate_factor[space])
        breakdown, d_breakdown = BREAKDOWN_AT_END_OF_LIFE + BREAKDOWN_SLOPE * log_wear, 0.0
        # A grade lies above the limit before it, and below the one after it.
        for limit in range(max(tables.grade_condition[grade] - 1, 0), min(tables.grade_condition[grade] + 1, 2)):
            sign = sharpness if limit == tables.grade_condition[grade] else -sharpness
            softplus, sigmoid = vector_softplus(sign * (breakdown - tables.grade_limits[grade, limit]))
            logp, d_breakdown = logp - softplus, d_breakdown - sign * sigmoid
        d_log_wear = BREAKDOWN_SLOPE * d_breakdown
        d_log_rate[space] += RATE_POWER * d_log_wear
        add_scaled(d_log_values, -d_log_wear, tables.grade_life_weights[grade])
        add_scaled(d_log_coating, -d_log_wear, tables.grade_factor_weights[grade])
    for at in range(len(values)):
        d_values[at] += d_log_values[at] / values[at] if values[at] > LEAST_LOGGED else 0.0
    return logp
