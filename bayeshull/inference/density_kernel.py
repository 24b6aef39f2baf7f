"""The log-density of the PyMC corrosion model and its gradient, as one Numba function.

PyTensor needs minutes to compile this model, anew for each ship. This is the same density in the same
coordinates, less its constant, and the tests hold the two together. Change it with generative.py and ship_model.py.
Each step is followed by its adjoint: `d_x` is the derivative of the log-density with respect to `x`.
"""

import math

import numpy as np

from bayeshull.arrays import Floats, Indices
from bayeshull.degradation.laws import BREAKDOWN_SHARE, LEAST_EXPOSURE_YEARS
from bayeshull.degradation.wastage import BREAKDOWN_PER_SPREAD, LATENESS_SLOPE, STEADY_THROUGH_YEARS
from bayeshull.inference.density_pieces import (
    COATING_SPREAD,
    STEADY_SHARE,
    TREND,
    Rows,
    likelihood,
    rates,
    rates_adjoint,
    softplus,
)
from bayeshull.inference.layout import FAINT_LOSS_MM
from bayeshull.kernels import internal, vector_exp

# Each prior is a cubic spline of its value, or of the value's logarithm, against its score.
LAST_KNOT, KNOT_STEP = 12.0, 0.05
PRIOR = np.dtype([("score", "i8"), ("is_log", "i8"), ("fixed", "f8")])
# `life`, `scale` and `exponent` index the priors. A law that levels off is Qin-Cui's; any other is a power law.
GROUP = np.dtype(
    [("levels_off", "i8"), ("life", "i8"), ("scale", "i8"), ("exponent", "i8")]
    + [(name, "f8") for name in ("typical", "shift")]
)
# Places among the settings, which end with the trend's lever in each period.
DRIFT, DRIFT_SHIP_SHARE, AS_BUILT_SD, UNCERTAIN_COUNT, MEASURED_COUNT, FIRST_PLAIN, LEVERS = range(7)


@internal
def _prior_value(prior: np.void, spline: Floats, score: float) -> tuple[float, float]:
    """A parameter's value at its score, and the slope. Beyond the last knot the spline goes straight on."""
    if prior["score"] < 0:
        return prior["fixed"], 0.0
    inside = max(-LAST_KNOT, min(LAST_KNOT - 1e-9, score)) if math.isfinite(score) else 0.0
    knot = int((inside + LAST_KNOT) / KNOT_STEP)
    x = inside + LAST_KNOT - knot * KNOT_STEP
    cubic, square, linear, constant = spline[knot, 0], spline[knot, 1], spline[knot, 2], spline[knot, 3]
    slope = (3 * cubic * x + 2 * square) * x + linear
    value = ((cubic * x + square) * x + linear) * x + constant + slope * (score - inside)
    return (math.exp(value), math.exp(value) * slope) if prior["is_log"] else (value, slope)


@internal
def _exposure(span: float, life: float, spread: float) -> tuple[float, float, float]:
    """The years for which a coat had failed, and their derivatives by its life and by the spread that rounds it."""
    share = BREAKDOWN_SHARE + BREAKDOWN_PER_SPREAD * spread
    breakdown = share * life + LEAST_EXPOSURE_YEARS
    past = (span - life) / breakdown
    rounded, failed = softplus(past)
    by_breakdown = rounded - failed * past
    exposure = breakdown * rounded + LEAST_EXPOSURE_YEARS
    return exposure, share * by_breakdown - failed, BREAKDOWN_PER_SPREAD * life * by_breakdown


@internal
def _unit_depth(levels_off: int, exposure: float, scale: float, exponent: float) -> tuple[float, ...]:
    """A law's depth for a magnitude of 1, and its derivatives by the exposure, the scale and the exponent."""
    log_ratio = math.log(exposure / scale)
    depth = by_log = math.exp(exponent * log_ratio)
    if levels_off:
        depth, by_log = -math.expm1(-depth), math.exp(exponent * log_ratio - depth)
    return depth, by_log * exponent / exposure, -by_log * exponent / scale, by_log * log_ratio


@internal
def _life_of(group: np.void, stated: float) -> int:
    return group["life"] if stated < 0 else int(stated)


@internal
def log_density(
    point: Floats,
    settings: Floats,
    priors: Rows,
    splines: Floats,
    groups: Rows,
    ages: Floats,
    ends: Indices,
    survey_weights: Floats,
    biases: Indices,
    piece_table: Floats,
    piece_group: Indices,
    record_piece: Indices,
    record_runs: Indices,
    record_statistics: Floats,
    detections: Rows,
    mixing: Floats,
) -> tuple[float, Floats]:
    """`point` holds the free variables of `generate`, in the order drawn, with the pieces on the last axis.

    The groups' magnitudes are the last priors. A "survey" here is one of the layout's occasions. `ends` indexes `ages`
    by (survey, end of period), and a row of `ages` has each coat's span, then its life among the priors, and last the
    coats' side. `mixing` is the layout's.
    """
    group_count, surveys, periods = len(groups), len(ends), ends.shape[1] - 1
    ship_drift_at = 1 + int(settings[UNCERTAIN_COUNT])
    group_drift_at = ship_drift_at + periods
    magnitude_at = group_drift_at + group_count * periods
    pieces_at, first_magnitude = magnitude_at + group_count, len(priors) - group_count
    level_weights, bias_lift = survey_weights[0], survey_weights[1]
    gradient, logp = np.empty(len(point)), 0.0
    for index in range(len(point)):
        gradient[index] = -point[index]
    for index in range(magnitude_at):
        logp -= point[index] ** 2 / 2

    values, slopes, d_values = np.empty(len(priors)), np.empty(len(priors)), np.zeros(len(priors))
    mixed, d_mixed = np.zeros(len(mixing)), np.zeros(len(mixing))
    for column in range(ship_drift_at):
        for place in range(column, len(mixing)):
            mixed[place] += mixing[place, column] * point[column]
    for index in range(first_magnitude):
        values[index], slopes[index] = _prior_value(priors[index], splines[index], mixed[priors[index]["score"]])

    ship_part, group_part = math.sqrt(settings[DRIFT_SHIP_SHARE]), math.sqrt(1 - settings[DRIFT_SHIP_SHARE])
    step_sd = np.full(periods, settings[DRIFT])
    step_sd[0] *= math.sqrt(0.5)
    law, drift = np.empty((group_count, len(ages), 5)), np.empty((group_count, periods))
    coats = ages.shape[1] // 2
    by_life, d_law = np.zeros((group_count, len(ages), coats)), np.zeros((group_count, len(ages)))
    unit_growth, growth = np.empty((group_count, surveys, periods)), np.empty((periods, group_count * surveys))
    unit_level, log_level, own_score = np.zeros(group_count), np.empty(group_count), np.empty(group_count)
    by_spread = np.zeros((group_count, len(ages)))
    life_factor, steady = np.empty(len(ages)), values[STEADY_SHARE]
    for age in range(len(ages)):
        life_factor[age] = vector_exp(values[COATING_SPREAD] * ages[age, 2 * coats])
    for group in range(group_count):
        row, magnitude = groups[group], first_magnitude + group
        terms = values[row["scale"]], values[row["exponent"]]
        line = _unit_depth(row["levels_off"], STEADY_THROUGH_YEARS, *terms)
        for age in range(len(ages)):
            exposure = 0.0
            for coat in range(coats):
                if coat > 0 and ages[age, coat] == 0:
                    continue
                life = values[_life_of(row, ages[age, coats + coat])] * life_factor[age]
                own_exposure, by_life[group, age, coat], by_rounding = _exposure(
                    ages[age, coat], life, values[COATING_SPREAD]
                )
                by_spread[group, age] += by_rounding + by_life[group, age, coat] * life * ages[age, 2 * coats]
                exposure += own_exposure
            own, along = _unit_depth(row["levels_off"], exposure, *terms), exposure / STEADY_THROUGH_YEARS
            # The depth, and its derivatives by the exposure, the scale, the exponent and the steady share.
            for term in (0, 2, 3):
                law[group, age, term] = (1 - steady) * own[term] + steady * along * line[term]
            law[group, age, 1] = (1 - steady) * own[1] + steady * line[0] / STEADY_THROUGH_YEARS
            law[group, age, 4] = along * line[0] - own[0]
        walk = 0.0
        for period in range(periods):
            score = (
                ship_part * point[ship_drift_at + period]
                + group_part * point[group_drift_at + group * periods + period]
            )
            walk += step_sd[period] * score
            drift[group, period] = math.exp(walk + values[TREND] * settings[LEVERS + period])
            for survey in range(surveys):
                rise = law[group, ends[survey, period + 1], 0] - law[group, ends[survey, period], 0]
                unit_growth[group, survey, period] = rise * drift[group, period]
                unit_level[group] += level_weights[group, survey] * unit_growth[group, survey, period]
        lift = 0.0
        for survey in range(surveys):
            lift += bias_lift[group, survey] * values[biases[survey]]
        shift = row["shift"] * (math.log(row["typical"] * unit_level[group] + FAINT_LOSS_MM) - lift)
        place, score = ship_drift_at + group, point[magnitude_at + group] - shift
        own_score[group] = score - mixed[place]
        for other in range(group):
            own_score[group] -= mixing[place, ship_drift_at + other] * own_score[other]
        own_score[group] /= mixing[place, place]
        logp -= own_score[group] ** 2 / 2
        values[magnitude], slopes[magnitude] = _prior_value(priors[magnitude], splines[magnitude], score)
        log_level[group] = math.log(values[magnitude] * unit_level[group] + FAINT_LOSS_MM) - lift
        for survey in range(surveys):
            for period in range(periods):
                growth[period, group * surveys + survey] = values[magnitude] * unit_growth[group, survey, period]

    scores, d_scores = point[pieces_at:].reshape(periods + 3, -1), gradient[pieces_at:].reshape(periods + 3, -1)
    prior_logp, rate, work = rates(scores, piece_table, piece_group, values, log_level)
    measured, offset_mm = int(settings[MEASURED_COUNT]), settings[AS_BUILT_SD] * scores[periods + 1]
    lateness = np.empty(len(offset_mm))
    for piece in range(len(lateness)):
        lateness[piece] = 1 / (1 + vector_exp(-LATENESS_SLOPE * scores[periods + 2, piece]))
        logp -= scores[periods + 2, piece] ** 2 / 2
    records_logp, d_growth, d_log_rate, d_offset, d_lateness = likelihood(
        record_piece,
        record_runs,
        record_statistics,
        measured,
        int(settings[FIRST_PLAIN]),
        detections,
        growth,
        rate,
        offset_mm,
        lateness,
        values,
        d_values,
    )
    logp += prior_logp + records_logp
    for piece in range(len(d_offset)):
        d_scores[periods + 1, piece] += settings[AS_BUILT_SD] * d_offset[piece]
        d_scores[periods + 2, piece] += LATENESS_SLOPE * lateness[piece] * (1 - lateness[piece]) * d_lateness[piece]
    d_log_level = np.zeros(group_count)
    rates_adjoint(scores, piece_table, piece_group, values, work, d_log_rate, d_scores, d_values, d_log_level)

    for group in range(group_count - 1, -1, -1):
        row, magnitude, place = groups[group], values[first_magnitude + group], ship_drift_at + group
        d_mixed[place] = own_score[group]
        for later in range(place + 1, len(mixing)):
            d_mixed[place] -= mixing[later, place] * d_mixed[later]
        d_mixed[place] /= mixing[place, place]
        d_level = d_log_level[group] / (magnitude * unit_level[group] + FAINT_LOSS_MM)
        d_magnitude = d_level * unit_level[group]
        for survey in range(surveys):
            for period in range(periods):
                d_magnitude += d_growth[period, group * surveys + survey] * unit_growth[group, survey, period]
        d_score = d_magnitude * slopes[first_magnitude + group] - d_mixed[place]
        gradient[magnitude_at + group] = d_score
        for survey in range(surveys):
            d_values[biases[survey]] += (d_score * row["shift"] - d_log_level[group]) * bias_lift[group, survey]
        shift_slope = row["shift"] * row["typical"] / (row["typical"] * unit_level[group] + FAINT_LOSS_MM)
        d_unit_level, d_walk = d_level * magnitude - d_score * shift_slope, 0.0
        for period in range(periods - 1, -1, -1):
            for survey in range(surveys):
                d_unit = (
                    magnitude * d_growth[period, group * surveys + survey] + d_unit_level * level_weights[group, survey]
                )
                d_walk += d_unit * unit_growth[group, survey, period]
                d_values[TREND] += d_unit * unit_growth[group, survey, period] * settings[LEVERS + period]
                later, earlier, d_rise = ends[survey, period + 1], ends[survey, period], d_unit * drift[group, period]
                d_law[group, later] += d_rise
                d_law[group, earlier] -= d_rise
            gradient[ship_drift_at + period] += ship_part * step_sd[period] * d_walk
            gradient[group_drift_at + group * periods + period] += group_part * step_sd[period] * d_walk
        for age in range(len(ages)):
            for coat in range(coats):
                d_life = d_law[group, age] * law[group, age, 1] * by_life[group, age, coat] * life_factor[age]
                d_values[_life_of(row, ages[age, coats + coat])] += d_life
            d_values[COATING_SPREAD] += d_law[group, age] * law[group, age, 1] * by_spread[group, age]
            d_values[STEADY_SHARE] += d_law[group, age] * law[group, age, 4]
            d_values[row["scale"]] += d_law[group, age] * law[group, age, 2]
            d_values[row["exponent"]] += d_law[group, age] * law[group, age, 3]
    for index in range(first_magnitude):
        if priors[index]["score"] >= 0:
            d_mixed[priors[index]["score"]] = d_values[index] * slopes[index]
    for place in range(len(mixing)):
        for column in range(min(place + 1, ship_drift_at)):
            gradient[column] += mixing[place, column] * d_mixed[place]
    return logp, gradient
