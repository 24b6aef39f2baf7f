"""Each piece's own depth: its blend of coats, its noise in each period, its offset and its multiplier."""

from typing import NamedTuple

import numpy as np

from bayeshull._utils.arrays import Floats
from bayeshull._utils.kernels import internal
from bayeshull._utils.lane_functions import exp, log
from bayeshull._utils.lanes import LaneArray, Lanes, empty, sqrt, tally, zeros
from bayeshull.bayes.corrosion.coordinates import FAINT_LOSS_MM
from bayeshull.bayes.corrosion.generative import LEAST_LOGGED
from bayeshull.bayes.corrosion.kernel.places import (
    GAUGE_ERROR,
    MEMBER_NOISE,
    MEMBER_SPREAD,
    PLATE_ROLLING,
    ROUGHNESS,
    SPACE_RATE_SPREAD,
    STIFFENER_ROLLING,
)
from bayeshull.bayes.corrosion.tables import CorrosionTables
from bayeshull.degradation.detection import ROUNDING_SD_MM
from bayeshull.degradation.wastage import BLEND_MIDDLES, BLEND_SLOPE

# The rows of the pieces' scores. The noise has one for each period.
MULTIPLIER, LATENESS, AS_BUILT, FIRST_NOISE = range(4)
_BLEND_FACTORS = np.exp(BLEND_SLOPE * BLEND_MIDDLES).astype(np.float32)


class Depths(NamedTuple):
    """Each piece's depth with a multiplier of 1, and what its adjoint needs."""

    unit_mm: LaneArray  # piece, survey
    passed: LaneArray  # piece, step of the blend
    noise: LaneArray  # piece, period


@internal
def _blend_shares(passed: LaneArray, piece: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Return `wastage.coat_shares`."""
    early, middle, late = passed[piece, 0], passed[piece, 1], passed[piece, 2]
    return 1 - early, early - middle, middle - late, late


@internal
def _blended(growth_mm: LaneArray, cohort: int, segment: int, shares: tuple[Lanes, Lanes, Lanes, Lanes]) -> Lanes:
    early_mm = shares[0] * growth_mm[cohort, segment, 0] + shares[1] * growth_mm[cohort, segment, 1]
    return early_mm + (shares[2] * growth_mm[cohort, segment, 2] + shares[3] * growth_mm[cohort, segment, 3])


@internal
def unit_depths(tables: CorrosionTables, values: LaneArray, scores: LaneArray, growth_mm: LaneArray) -> Depths:
    (surveys, pieces), periods = tables.level_weights.shape, len(scores) - FIRST_NOISE
    unit_mm, passed, noise = zeros(pieces, surveys), empty(pieces, len(_BLEND_FACTORS)), empty(pieces, periods)
    noise_sd = values[MEMBER_NOISE]
    for piece in range(pieces):
        earliness = exp(-BLEND_SLOPE * scores[LATENESS, piece])
        for step in range(len(_BLEND_FACTORS)):
            passed[piece, step] = 1 / (1 + earliness * _BLEND_FACTORS[step])
    for period in range(periods):
        for piece in range(pieces):
            noise[piece, period] = exp(noise_sd * (scores[FIRST_NOISE + period, piece] - 0.5 * noise_sd))

    period_of, survey_of = tables.cohort_period.view(np.uint64), tables.cohort_survey.view(np.uint64)
    for piece in range(pieces):
        cohort, shares = np.uint64(tables.piece_cohort[piece]), _blend_shares(passed, piece)
        for segment in range(growth_mm.shape[1]):
            step_mm = _blended(growth_mm, cohort, segment, shares) * noise[piece, period_of[cohort, segment]]
            unit_mm[piece, survey_of[cohort, segment]] += step_mm
        so_far_mm = 0.0
        for survey in range(surveys):
            so_far_mm = unit_mm[piece, survey] = so_far_mm + unit_mm[piece, survey]
    return Depths(unit_mm, passed, noise)


@internal
def unit_depths_adjoint(
    tables: CorrosionTables,
    values: LaneArray,
    scores: LaneArray,
    growth_mm: LaneArray,
    found: Depths,
    d_unit: LaneArray,
    d_values: LaneArray,
    d_scores: LaneArray,
) -> LaneArray:
    """Return the derivative by the growth. This uses up `d_unit`."""
    (pieces, surveys), passed, noise = d_unit.shape, found.passed, found.noise
    period_of, survey_of = tables.cohort_period.view(np.uint64), tables.cohort_survey.view(np.uint64)
    d_growth, d_log_noise = zeros(*growth_mm.shape), zeros(noise.shape[1])
    noise_sd, d_noise_sd = values[MEMBER_NOISE], 0.0
    for piece in range(pieces):
        from_later = 0.0
        for earlier in range(surveys):
            survey = np.uint64(surveys - 1 - earlier)
            from_later = d_unit[piece, survey] = from_later + d_unit[piece, survey]

        cohort, shares, d_lateness = np.uint64(tables.piece_cohort[piece]), _blend_shares(passed, piece), 0.0
        early, middle, late = passed[piece, 0], passed[piece, 1], passed[piece, 2]
        early, middle, late = early * (1 - early), middle * (1 - middle), late * (1 - late)
        slopes = -early, early - middle, middle - late, late
        for segment in range(growth_mm.shape[1]):
            period = period_of[cohort, segment]
            pull = d_unit[piece, survey_of[cohort, segment]] * noise[piece, period]
            d_lateness += pull * _blended(growth_mm, cohort, segment, slopes)
            d_log_noise[period] += pull * _blended(growth_mm, cohort, segment, shares)
            d_growth[cohort, segment, 0] += pull * shares[0]
            d_growth[cohort, segment, 1] += pull * shares[1]
            d_growth[cohort, segment, 2] += pull * shares[2]
            d_growth[cohort, segment, 3] += pull * shares[3]
        d_scores[LATENESS, piece] += BLEND_SLOPE * d_lateness
        for period in range(len(d_log_noise)):
            d_noise_sd += (scores[FIRST_NOISE + period, piece] - noise_sd) * d_log_noise[period]
            d_scores[FIRST_NOISE + period, piece] += noise_sd * d_log_noise[period]
            d_log_noise[period] = 0.0
    d_values[MEMBER_NOISE] += d_noise_sd
    return d_growth


@internal
def offsets(tables: CorrosionTables, values: LaneArray, scores: LaneArray) -> LaneArray:
    """Return each piece's as-built offset in mm."""
    offset_mm, own_sd_mm = empty(scores.shape[1]), tables.as_built_sd_mm[()]
    plate_mm, stiffener_mm = values[PLATE_ROLLING], values[STIFFENER_ROLLING]
    for piece in range(len(offset_mm)):
        rolling_mm = plate_mm * tables.piece_rolling[0, piece] + stiffener_mm * tables.piece_rolling[1, piece]
        offset_mm[piece] = rolling_mm + own_sd_mm * scores[AS_BUILT, piece]
    return offset_mm


@internal
def offsets_adjoint(tables: CorrosionTables, d_offset: LaneArray, d_values: LaneArray, d_scores: LaneArray) -> None:
    own_sd_mm, d_plate, d_stiffener = tables.as_built_sd_mm[()], 0.0, 0.0
    for piece in range(len(d_offset)):
        d_plate += d_offset[piece] * tables.piece_rolling[0, piece]
        d_stiffener += d_offset[piece] * tables.piece_rolling[1, piece]
        d_scores[AS_BUILT, piece] += own_sd_mm * d_offset[piece]
    d_values[PLATE_ROLLING] += d_plate
    d_values[STIFFENER_ROLLING] += d_stiffener


class Multipliers(NamedTuple):
    """Each piece's multiplier, and the steps to it, under the names of `generative._multiplier`."""

    value: LaneArray
    score: LaneArray
    spread: LaneArray
    per_variance: LaneArray
    unit_mm: LaneArray
    wanted: LaneArray
    width: LaneArray


@internal
def multipliers(
    tables: CorrosionTables,
    values: LaneArray,
    scores: LaneArray,
    unit_depth_mm: LaneArray,
    offset_mm: LaneArray,
    logp: Floats,
) -> Multipliers:
    """Return the multipliers, and add the log-density of their scores' prior."""
    pieces, rows = len(offset_mm), empty(7, len(offset_mm))
    found = Multipliers(rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6])
    gauge_mm2, roughness2 = values[GAUGE_ERROR] ** 2 + ROUNDING_SD_MM**2, values[ROUGHNESS] ** 2
    among_members = values[MEMBER_SPREAD] ** 2 + LEAST_LOGGED**2
    spread_here, spread_elsewhere = sqrt(among_members), sqrt(among_members + values[SPACE_RATE_SPREAD] ** 2)
    bias_of = tables.survey_bias.view(np.uint64)
    # In three passes, each short enough for the processor to overlap its turns.
    for piece in range(pieces):
        rough_mm2 = roughness2 * tables.level_roughness_weight_mm2[piece]
        found.per_variance[piece] = 1 / (gauge_mm2 * tables.level_gauge_weight[piece] + rough_mm2)
        information = tables.level_loss_mm[piece] ** 2 * found.per_variance[piece]
        spread = found.spread[piece] = spread_elsewhere if tables.piece_is_elsewhere[piece] else spread_here
        found.width[piece] = 1 / sqrt(1 + spread**2 * information)
        tally(logp, log(found.width[piece]))
    for piece in range(pieces):
        unit_mm, unread_mm = FAINT_LOSS_MM, offset_mm[piece]
        for survey in range(len(bias_of)):
            unit_mm += tables.level_weights[survey, piece] * unit_depth_mm[piece, survey]
            unread_mm += tables.level_weights[survey, piece] * values[bias_of[survey]]
        per_read, found.unit_mm[piece] = 1 / (tables.level_loss_mm[piece] + FAINT_LOSS_MM), unit_mm
        found.wanted[piece] = unread_mm * per_read - log(unit_mm * per_read) + 0.5 * found.spread[piece] ** 2
    for piece in range(pieces):
        spread, width = found.spread[piece], found.width[piece]
        centre = spread * _pinned(tables, found, piece) * found.wanted[piece]
        score = found.score[piece] = centre + width * scores[MULTIPLIER, piece]
        found.value[piece] = exp(spread * (score - 0.5 * spread))
        tally(logp, -0.5 * score**2)
    return found


@internal
def _pinned(tables: CorrosionTables, found: Multipliers, piece: int) -> Lanes:
    """Return the information times the width squared."""
    return tables.level_loss_mm[piece] ** 2 * found.per_variance[piece] * found.width[piece] ** 2


@internal
def multipliers_adjoint(
    tables: CorrosionTables,
    values: LaneArray,
    scores: LaneArray,
    found: Multipliers,
    unit_depth_mm: LaneArray,
    d_depth: LaneArray,
    d_offset: LaneArray,
    d_values: LaneArray,
    d_scores: LaneArray,
) -> None:
    """This takes in the scores' prior too. It turns `d_depth` into the derivatives by the unit depths."""
    pieces, surveys = d_depth.shape
    d_among_members = d_among_spaces = d_gauge = d_rough = 0.0
    d_bias = zeros(surveys)
    for piece in range(pieces):
        value, score, spread, width = found.value[piece], found.score[piece], found.spread[piece], found.width[piece]
        wanted, pinned, d_value = found.wanted[piece], _pinned(tables, found, piece), 0.0
        for survey in range(surveys):
            d_value += d_depth[piece, survey] * unit_depth_mm[piece, survey]
        d_score, centre = d_value * value * spread - score, spread * pinned * wanted
        d_scores[MULTIPLIER, piece] += d_score * width

        d_log_width = d_score * (width * scores[MULTIPLIER, piece] + 2 * centre) + 1
        d_wanted = d_score * spread * pinned
        d_spread = d_value * value * (score - spread) + pinned * (d_score * wanted - d_log_width * spread)
        d_half_variance = d_spread / spread + d_wanted
        d_among_members += d_half_variance
        d_among_spaces += d_half_variance * tables.piece_is_elsewhere[piece]
        d_variance = (0.5 * d_log_width * spread**2 * pinned - d_score * centre) * found.per_variance[piece]
        d_gauge += d_variance * tables.level_gauge_weight[piece]
        d_rough += d_variance * tables.level_roughness_weight_mm2[piece]

        d_level = -d_wanted / found.unit_mm[piece]
        d_unread = d_wanted / (tables.level_loss_mm[piece] + FAINT_LOSS_MM)
        d_offset[piece] += d_unread
        for survey in range(surveys):
            d_bias[survey] += tables.level_weights[survey, piece] * d_unread
            d_depth[piece, survey] = value * d_depth[piece, survey] + tables.level_weights[survey, piece] * d_level

    d_values[MEMBER_SPREAD] += values[MEMBER_SPREAD] * d_among_members
    d_values[SPACE_RATE_SPREAD] += values[SPACE_RATE_SPREAD] * d_among_spaces
    d_values[GAUGE_ERROR] += 2 * values[GAUGE_ERROR] * d_gauge
    d_values[ROUGHNESS] += 2 * values[ROUGHNESS] * d_rough
    for survey in range(surveys):
        d_values[tables.survey_bias[survey]] += d_bias[survey]
