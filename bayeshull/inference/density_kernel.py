"""The log-density of the PyMC corrosion model and its gradient, as one Numba function.

PyTensor needs minutes to compile this model, anew for each ship. This is the same density in the same
coordinates, less its constant, and the tests hold the two together. Change it with generative.py and ship_model.py.
Each step is followed by its adjoint: `d_x` is the derivative of the log-density with respect to `x`.
"""

import math

import numpy as np

from bayeshull.arrays import Floats, Indices
from bayeshull.degradation.wastage import MEAN_COAT_SHARES
from bayeshull.inference.coordinates import FAINT_LOSS_MM, FAINT_RISE_MM
from bayeshull.inference.density_laws import DEPTH, laws, laws_adjoint
from bayeshull.inference.density_pieces import SIDES, TREND, Rows, likelihood, rates, rates_adjoint
from bayeshull.kernels import internal, is_finite

# Each prior is a cubic spline of its value, or of the value's logarithm, against its score.
LAST_KNOT, KNOT_STEP = 12.0, 0.05
PRIOR = np.dtype([("score", "i8"), ("is_log", "i8"), ("fixed", "f8")])
# Places among the settings, which end with the trend's lever in each period.
DRIFT, DRIFT_SHIP_SHARE, AS_BUILT_SD, UNCERTAIN_COUNT, MEASURED_COUNT, FIRST_PLAIN, SURVEY_COUNT, LEVERS = range(8)
_MEAN_SHARES = tuple(MEAN_COAT_SHARES.tolist())


@internal
def _prior_value(prior: np.void, spline: Floats, score: float) -> tuple[float, float]:
    """A parameter's value at its score, and the slope. Beyond the last knot the spline goes straight on."""
    if prior["score"] < 0:
        return prior["fixed"], 0.0
    inside = max(-LAST_KNOT, min(LAST_KNOT - 1e-9, score)) if is_finite(score) else 0.0
    knot = int((inside + LAST_KNOT) / KNOT_STEP)
    x = inside + LAST_KNOT - knot * KNOT_STEP
    cubic, square, linear, constant = spline[knot, 0], spline[knot, 1], spline[knot, 2], spline[knot, 3]
    slope = (3 * cubic * x + 2 * square) * x + linear
    value = ((cubic * x + square) * x + linear) * x + constant + slope * (score - inside)
    return (math.exp(value), math.exp(value) * slope) if prior["is_log"] else (value, slope)


@internal
def _centre_drift(
    depths: Floats, ends: Indices, surveys: int, typical: float, shift: Floats, scores: Floats, rises: Floats
) -> None:
    """Take the shift off a group's drift `scores`, and fill in its `rises`. `depths` is its part of the law's table."""
    before = 0.0
    for occasion in range(len(rises)):
        depth = 0.0
        for side in range(SIDES):
            own = ends[side * len(rises) + occasion]
            depth += _MEAN_SHARES[side] * (depths[own[-1]] - depths[own[0]])
        rises[occasion], before = typical * (depth - (before if occasion % surveys else 0.0)) + FAINT_RISE_MM, depth
        log_rise = math.log(rises[occasion])
        for period in range(len(scores)):
            scores[period] -= shift[period, occasion] * log_rise


@internal
def _centre_drift_adjoint(
    d_depths: Floats, ends: Indices, surveys: int, typical: float, shift: Floats, d_scores: Floats, rises: Floats
) -> None:
    d_next = 0.0
    for occasion in range(len(rises) - 1, -1, -1):
        d_rise = 0.0
        for period in range(len(d_scores)):
            d_rise -= d_scores[period] * shift[period, occasion]
        d_rise *= typical / rises[occasion]
        for side in range(SIDES):
            own = ends[side * len(rises) + occasion]
            d_depths[own[-1]] += _MEAN_SHARES[side] * (d_rise - d_next)
            d_depths[own[0]] -= _MEAN_SHARES[side] * (d_rise - d_next)
        d_next = d_rise if occasion % surveys else 0.0


@internal
def log_density(
    point: Floats,
    settings: Floats,
    priors: Rows,
    splines: Floats,
    groups: Rows,
    ages: Floats,
    ends: Indices,
    occasion_weights: Floats,
    biases: Indices,
    piece_table: Floats,
    piece_group: Indices,
    record_piece: Indices,
    record_runs: Indices,
    record_statistics: Floats,
    detections: Rows,
    mixing: Floats,
    drift_shift: Floats,
) -> tuple[float, Floats]:
    """`point` holds the free variables of `generate`, in the order drawn, with the pieces on the last axis.

    The groups' magnitudes are the last priors. `ends` indexes `ages` by (occasion, end of period).
    `mixing` is the layout's.
    """
    group_count, occasions, periods = len(groups), len(ends), ends.shape[1] - 1
    ship_drift_at = 1 + int(settings[UNCERTAIN_COUNT])
    group_drift_at = ship_drift_at + periods
    magnitude_at = group_drift_at + group_count * periods
    pieces_at, first_magnitude = magnitude_at + group_count, len(priors) - group_count
    level_weights, bias_lift = occasion_weights[0], occasion_weights[1]
    gradient, logp = np.empty(len(point)), 0.0
    for index in range(len(point)):
        gradient[index] = -point[index]
    for index in range(group_drift_at):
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
    law, drift = laws(groups, ages, values), np.empty((group_count, periods))
    d_law, end_of = np.zeros(law.shape[1]), ends.view(np.uint64)
    unit_growth, growth = np.empty((group_count, occasions, periods)), np.empty((periods, group_count * occasions))
    unit_level, log_level, own_score = np.zeros(group_count), np.empty(group_count), np.empty(group_count)
    drift_scores = point[group_drift_at:magnitude_at].copy().reshape(group_count, periods)
    d_drift_scores = gradient[group_drift_at:magnitude_at].reshape(group_count, periods)
    rises, surveys = np.empty((group_count, occasions // SIDES)), int(settings[SURVEY_COUNT])
    for group in range(group_count):
        row, magnitude, first = groups[group], first_magnitude + group, np.uint64(group * len(ages))
        _centre_drift(
            law[DEPTH, first:],
            end_of,
            surveys,
            row["typical"],
            drift_shift[group],
            drift_scores[group],
            rises[group],
        )
        walk = 0.0
        for period in range(periods):
            logp -= drift_scores[group, period] ** 2 / 2
            score = ship_part * point[ship_drift_at + period] + group_part * drift_scores[group, period]
            walk += step_sd[period] * score
            drift[group, period] = math.exp(walk + values[TREND] * settings[LEVERS + period])
            for occasion in range(occasions):
                rise = law[DEPTH, first + end_of[occasion, period + 1]] - law[DEPTH, first + end_of[occasion, period]]
                unit_growth[group, occasion, period] = rise * drift[group, period]
                unit_level[group] += level_weights[group, occasion] * unit_growth[group, occasion, period]
        lift = 0.0
        for occasion in range(occasions):
            lift += bias_lift[group, occasion] * values[biases[occasion]]
        shift = row["shift"] * (math.log(row["typical"] * unit_level[group] + FAINT_LOSS_MM) - lift)
        place, score = ship_drift_at + group, point[magnitude_at + group] - shift
        own_score[group] = score - mixed[place]
        for other in range(group):
            own_score[group] -= mixing[place, ship_drift_at + other] * own_score[other]
        own_score[group] /= mixing[place, place]
        logp -= own_score[group] ** 2 / 2
        values[magnitude], slopes[magnitude] = _prior_value(priors[magnitude], splines[magnitude], score)
        log_level[group] = math.log(values[magnitude] * unit_level[group] + FAINT_LOSS_MM) - lift
        for occasion in range(occasions):
            for period in range(periods):
                growth[period, group * occasions + occasion] = values[magnitude] * unit_growth[group, occasion, period]

    scores, d_scores = point[pieces_at:].reshape(periods + 3, -1), gradient[pieces_at:].reshape(periods + 3, -1)
    prior_logp, rate, work = rates(scores, piece_table, piece_group, values, log_level)
    records_logp, d_growth, d_log_rate, d_offset, d_lateness = likelihood(
        record_piece,
        record_runs,
        record_statistics,
        int(settings[MEASURED_COUNT]),
        int(settings[FIRST_PLAIN]),
        detections,
        growth,
        rate,
        scores[periods + 1],
        settings[AS_BUILT_SD],
        scores[periods + 2],
        occasions // SIDES,
        values,
        d_values,
    )
    logp += prior_logp + records_logp
    for piece in range(len(d_offset)):
        d_scores[periods + 1, piece] = d_offset[piece]
        d_scores[periods + 2, piece] += d_lateness[piece]
    d_log_level = np.zeros(group_count)
    rates_adjoint(scores, piece_table, piece_group, values, work, d_log_rate, d_scores, d_values, d_log_level)

    for group in range(group_count - 1, -1, -1):
        row, magnitude, place = groups[group], values[first_magnitude + group], ship_drift_at + group
        d_mixed[place], first = own_score[group], np.uint64(group * len(ages))
        for later in range(place + 1, len(mixing)):
            d_mixed[place] -= mixing[later, place] * d_mixed[later]
        d_mixed[place] /= mixing[place, place]
        d_level = d_log_level[group] / (magnitude * unit_level[group] + FAINT_LOSS_MM)
        d_magnitude = d_level * unit_level[group]
        for occasion in range(occasions):
            for period in range(periods):
                d_magnitude += d_growth[period, group * occasions + occasion] * unit_growth[group, occasion, period]
        d_score = d_magnitude * slopes[first_magnitude + group] - d_mixed[place]
        gradient[magnitude_at + group] = d_score
        for occasion in range(occasions):
            d_values[biases[occasion]] += (d_score * row["shift"] - d_log_level[group]) * bias_lift[group, occasion]
        shift_slope = row["shift"] * row["typical"] / (row["typical"] * unit_level[group] + FAINT_LOSS_MM)
        d_unit_level, d_walk = d_level * magnitude - d_score * shift_slope, 0.0
        for period in range(periods - 1, -1, -1):
            for occasion in range(occasions):
                d_unit = (
                    magnitude * d_growth[period, group * occasions + occasion]
                    + d_unit_level * level_weights[group, occasion]
                )
                d_walk += d_unit * unit_growth[group, occasion, period]
                d_law[first + end_of[occasion, period + 1]] += d_unit * drift[group, period]
                d_law[first + end_of[occasion, period]] -= d_unit * drift[group, period]
            d_values[TREND] += d_walk * (settings[LEVERS + period] - (settings[LEVERS + period - 1] if period else 0.0))
            gradient[ship_drift_at + period] += ship_part * step_sd[period] * d_walk
            d_drift_scores[group, period] = group_part * step_sd[period] * d_walk - drift_scores[group, period]
        _centre_drift_adjoint(
            d_law[first:], end_of, surveys, row["typical"], drift_shift[group], d_drift_scores[group], rises[group]
        )
    laws_adjoint(groups, ages, law, d_law, d_values)
    for index in range(first_magnitude):
        if priors[index]["score"] >= 0:
            d_mixed[priors[index]["score"]] = d_values[index] * slopes[index]
    for place in range(len(mixing)):
        for column in range(min(place + 1, ship_drift_at)):
            gradient[column] += mixing[place, column] * d_mixed[place]
    return logp, gradient
