"""Each piece's own depth: its blend of coats, its noise in each period, its offset and its multiplier."""

import math
from typing import NamedTuple

import numpy as np

from bayeshull._utils.arrays import Floats, Indices
from bayeshull._utils.kernels import add_scaled, dot, internal, vector_exp, vector_log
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
from bayeshull.bayes.corrosion.kernel.quads import FIRST_LANES, QUAD, Quad, add_into, load, totals, zeros
from bayeshull.bayes.corrosion.tables import CorrosionTables
from bayeshull.bayes.sampling.c_density import copy_into
from bayeshull.degradation.detection import ROUNDING_SD_MM
from bayeshull.degradation.wastage import BLEND_MIDDLES, BLEND_SLOPE

# The rows of the pieces' scores. The noise has one for each period.
MULTIPLIER, LATENESS, AS_BUILT, FIRST_NOISE = range(4)
_BLEND_FACTORS = np.exp(BLEND_SLOPE * BLEND_MIDDLES)


class Depths(NamedTuple):
    """Each piece's depth with a multiplier of 1, by (survey, piece), and what its adjoint needs."""

    unit_mm: Floats
    passed: Floats  # step of the blend, piece
    noise: Floats  # period, piece
    batch_starts: Indices


@internal
def _batch_starts(piece_cohort: Indices) -> Indices:
    """Cut the pieces into batches of one cohort that fit a quad. Return where each starts, and where the last ends."""
    starts, count = np.zeros(len(piece_cohort) + 1, np.int64), 1
    for piece in range(1, len(piece_cohort)):
        if piece_cohort[piece] != piece_cohort[piece - 1] or piece - starts[count - 1] == QUAD:
            starts[count], count = piece, count + 1
    starts[count] = len(piece_cohort)
    return starts[: count + 1]


@internal
def _padded_zeros(rows: int, pieces: int) -> Floats:
    """The last batch's quad may reach past the last piece."""
    return np.zeros((rows, pieces + QUAD))


@internal
def _blend_shares(passed: Floats, first: int, count: int) -> tuple[Quad, Quad, Quad, Quad]:
    """Return `wastage.coat_shares` of a batch, with 0 in the lanes beyond it."""
    is_in = load(FIRST_LANES, (count, 0))
    early, middle, late = load(passed, (0, first)), load(passed, (1, first)), load(passed, (2, first))
    return is_in * (1 - early), is_in * (early - middle), is_in * (middle - late), is_in * late


@internal
def _blend_slopes(passed: Floats, first: int, count: int) -> tuple[Quad, Quad, Quad, Quad]:
    """Return the slopes of `_blend_shares` by the lateness."""
    scale = BLEND_SLOPE * load(FIRST_LANES, (count, 0))
    early, middle, late = load(passed, (0, first)), load(passed, (1, first)), load(passed, (2, first))
    early, middle, late = scale * early * (1 - early), scale * middle * (1 - middle), scale * late * (1 - late)
    return 0 - early, early - middle, middle - late, late


@internal
def _blended(growth_mm: Floats, cohort: int, segment: int, shares: tuple[Quad, Quad, Quad, Quad]) -> Quad:
    early_mm = shares[0] * growth_mm[cohort, segment, 0] + shares[1] * growth_mm[cohort, segment, 1]
    return early_mm + shares[2] * growth_mm[cohort, segment, 2] + shares[3] * growth_mm[cohort, segment, 3]


@internal
def unit_depths(tables: CorrosionTables, values: Floats, scores: Floats, growth_mm: Floats) -> Depths:
    """This is fastest where the pieces of a cohort lie together."""
    surveys, pieces = tables.level_weights.shape
    passed, noise = _padded_zeros(len(_BLEND_FACTORS), pieces), _padded_zeros(len(scores) - FIRST_NOISE, pieces)
    earliness, noise_sd = np.empty(pieces), values[MEMBER_NOISE]
    for piece in range(pieces):
        earliness[piece] = vector_exp(-BLEND_SLOPE * scores[LATENESS, piece])
    for step in range(len(passed)):
        for piece in range(pieces):
            passed[step, piece] = 1 / (1 + earliness[piece] * _BLEND_FACTORS[step])
    for period in range(len(noise)):
        for piece in range(pieces):
            noise[period, piece] = vector_exp(noise_sd * (scores[FIRST_NOISE + period, piece] - noise_sd / 2))

    since_survey_mm, starts = _padded_zeros(surveys, pieces), _batch_starts(tables.piece_cohort)
    for batch in range(len(starts) - 1):
        first, cohort = starts[batch], np.uint64(tables.piece_cohort[starts[batch]])
        shares = _blend_shares(passed, first, starts[batch + 1] - first)
        for segment in range(growth_mm.shape[1]):
            period, survey = tables.cohort_period[cohort, segment], tables.cohort_survey[cohort, segment]
            step_mm = _blended(growth_mm, cohort, segment, shares) * load(noise, (period, first))
            add_into(since_survey_mm, (survey, first), step_mm)
    unit_mm = np.empty((surveys, pieces))
    copy_into(unit_mm[0], since_survey_mm[0, :pieces])
    for survey in range(1, surveys):
        for piece in range(pieces):
            unit_mm[survey, piece] = unit_mm[survey - 1, piece] + since_survey_mm[survey, piece]
    return Depths(unit_mm, passed, noise, starts)


@internal
def unit_depths_adjoint(
    tables: CorrosionTables,
    values: Floats,
    scores: Floats,
    growth_mm: Floats,
    found: Depths,
    d_unit: Floats,
    d_values: Floats,
    d_scores: Floats,
) -> Floats:
    """Return the derivative by the growth."""
    (surveys, pieces), starts = d_unit.shape, found.batch_starts
    d_since_survey = _padded_zeros(surveys + 1, pieces)
    for survey in range(surveys - 1, -1, -1):
        later, current = d_since_survey[survey + 1], d_since_survey[survey]
        for piece in range(pieces):
            current[piece] = later[piece] + d_unit[survey, piece]

    d_growth, d_log_noise = np.zeros(growth_mm.shape), _padded_zeros(len(found.noise), pieces)
    d_lateness = _padded_zeros(1, pieces)
    for batch in range(len(starts) - 1):
        first, cohort = starts[batch], np.uint64(tables.piece_cohort[starts[batch]])
        shares = _blend_shares(found.passed, first, starts[batch + 1] - first)
        slopes, by_lateness = _blend_slopes(found.passed, first, starts[batch + 1] - first), zeros()
        for segment in range(growth_mm.shape[1]):
            period, survey = tables.cohort_period[cohort, segment], tables.cohort_survey[cohort, segment]
            pull = load(d_since_survey, (survey, first)) * load(found.noise, (period, first))
            by_lateness += pull * _blended(growth_mm, cohort, segment, slopes)
            add_into(d_log_noise, (period, first), pull * _blended(growth_mm, cohort, segment, shares))
            by_side = totals(pull * shares[0], pull * shares[1], pull * shares[2], pull * shares[3])
            add_into(d_growth, (cohort, segment, 0), by_side)
        add_into(d_lateness, (0, first), by_lateness)
    add_scaled(d_scores[LATENESS], 1.0, d_lateness[0])

    noise_sd = values[MEMBER_NOISE]
    for period in range(len(d_log_noise)):
        d_values[MEMBER_NOISE] += dot(scores[FIRST_NOISE + period], d_log_noise[period])
        d_values[MEMBER_NOISE] -= noise_sd * d_log_noise[period].sum()
        add_scaled(d_scores[FIRST_NOISE + period], noise_sd, d_log_noise[period])
    return d_growth


@internal
def offsets(tables: CorrosionTables, values: Floats, scores: Floats) -> Floats:
    """Return each piece's as-built offset in mm."""
    offset_mm, own_sd_mm = np.empty(scores.shape[1]), tables.as_built_sd_mm[()]
    plate_mm, stiffener_mm = values[PLATE_ROLLING], values[STIFFENER_ROLLING]
    for piece in range(len(offset_mm)):
        rolling_mm = plate_mm * tables.piece_rolling[0, piece] + stiffener_mm * tables.piece_rolling[1, piece]
        offset_mm[piece] = rolling_mm + own_sd_mm * scores[AS_BUILT, piece]
    return offset_mm


@internal
def offsets_adjoint(tables: CorrosionTables, d_offset: Floats, d_values: Floats, d_scores: Floats) -> None:
    d_values[PLATE_ROLLING] += dot(d_offset, tables.piece_rolling[0])
    d_values[STIFFENER_ROLLING] += dot(d_offset, tables.piece_rolling[1])
    own_sd_mm = tables.as_built_sd_mm[()]
    for piece in range(len(d_offset)):
        d_scores[AS_BUILT, piece] += own_sd_mm * d_offset[piece]


class Multipliers(NamedTuple):
    """Each piece's multiplier, and the steps to it, under the names of `generative._multiplier`."""

    value: Floats
    score: Floats
    spread: Floats
    variance_mm2: Floats
    information: Floats
    unit_mm: Floats
    wanted: Floats
    width: Floats


@internal
def multipliers(
    tables: CorrosionTables, values: Floats, scores: Floats, unit_depth_mm: Floats, offset_mm: Floats
) -> tuple[float, Multipliers]:
    """Return the log-density of the scores' prior, and the multipliers."""
    pieces, rows = len(offset_mm), np.empty((8, len(offset_mm)))
    value, score, spread, variance_mm2 = rows[0], rows[1], rows[2], rows[3]
    information, unit_mm, wanted, width = rows[4], rows[5], rows[6], rows[7]
    gauge_mm2, roughness2 = values[GAUGE_ERROR] ** 2 + ROUNDING_SD_MM**2, values[ROUGHNESS] ** 2
    among_members, among_spaces = values[MEMBER_SPREAD] ** 2 + LEAST_LOGGED**2, values[SPACE_RATE_SPREAD] ** 2
    unread_mm = offset_mm.copy()
    unit_mm[:] = FAINT_LOSS_MM
    for survey, bias in enumerate(tables.survey_bias):
        bias_mm, weights = values[bias], tables.level_weights[survey]
        for piece in range(pieces):
            unit_mm[piece] += weights[piece] * unit_depth_mm[survey, piece]
            unread_mm[piece] += weights[piece] * bias_mm
    for piece in range(pieces):
        rough_mm2 = roughness2 * tables.level_roughness_weight_mm2[piece]
        variance_mm2[piece] = gauge_mm2 * tables.level_gauge_weight[piece] + rough_mm2
        information[piece] = tables.level_loss_mm[piece] ** 2 / variance_mm2[piece]
    for piece in range(pieces):
        variance = among_members + tables.piece_is_elsewhere[piece] * among_spaces
        spread[piece], width[piece] = math.sqrt(variance), 1 / math.sqrt(1 + variance * information[piece])
    for piece in range(pieces):
        per_read = 1 / (tables.level_loss_mm[piece] + FAINT_LOSS_MM)
        wanted[piece] = unread_mm[piece] * per_read - vector_log(unit_mm[piece] * per_read) + spread[piece] ** 2 / 2
    for piece in range(pieces):
        centre = spread[piece] * information[piece] * wanted[piece] * width[piece] ** 2
        score[piece] = centre + width[piece] * scores[MULTIPLIER, piece]
    for piece in range(pieces):
        value[piece] = vector_exp(spread[piece] * (score[piece] - spread[piece] / 2))
    logp = -dot(score, score) / 2
    for piece in range(pieces):
        logp += vector_log(width[piece])
    return logp, Multipliers(value, score, spread, variance_mm2, information, unit_mm, wanted, width)


@internal
def multipliers_adjoint(
    tables: CorrosionTables,
    values: Floats,
    scores: Floats,
    found: Multipliers,
    d_log_multiplier: Floats,
    d_unit: Floats,
    d_offset: Floats,
    d_values: Floats,
    d_scores: Floats,
) -> None:
    """This takes in the scores' prior too."""
    pieces, rows = len(d_offset), np.empty((6, len(d_offset)))
    d_score, d_wanted, d_spread, d_variance, d_level, d_unread = rows[0], rows[1], rows[2], rows[3], rows[4], rows[5]
    for piece in range(pieces):
        d_score[piece] = d_log_multiplier[piece] * found.spread[piece] - found.score[piece]
        d_spread[piece] = d_log_multiplier[piece] * (found.score[piece] - found.spread[piece])
    for piece in range(pieces):
        d_scores[MULTIPLIER, piece] += d_score[piece] * found.width[piece]
    for piece in range(pieces):
        spread, width = found.spread[piece], found.width[piece]
        pinned = found.information[piece] * width**2
        centre = spread * pinned * found.wanted[piece]
        d_log_width = d_score[piece] * (width * scores[MULTIPLIER, piece] + 2 * centre) + 1
        d_wanted[piece] = d_score[piece] * spread * pinned
        # For now this holds the derivative by the logarithm of the information, and `d_level` a part of `d_spread`.
        d_variance[piece] = d_score[piece] * centre - d_log_width * spread**2 * pinned / 2
        d_level[piece] = pinned * (d_score[piece] * found.wanted[piece] - d_log_width * spread)
    for piece in range(pieces):
        d_spread[piece] = (d_spread[piece] + d_level[piece]) / found.spread[piece] + d_wanted[piece]
        d_variance[piece] /= -found.variance_mm2[piece]
    for piece in range(pieces):
        d_level[piece] = -d_wanted[piece] / found.unit_mm[piece]
        d_unread[piece] = d_wanted[piece] / (tables.level_loss_mm[piece] + FAINT_LOSS_MM)
    for piece in range(pieces):
        d_offset[piece] += d_unread[piece]

    d_values[MEMBER_SPREAD] += values[MEMBER_SPREAD] * d_spread.sum()
    d_values[SPACE_RATE_SPREAD] += values[SPACE_RATE_SPREAD] * dot(d_spread, tables.piece_is_elsewhere)
    d_values[GAUGE_ERROR] += 2 * values[GAUGE_ERROR] * dot(d_variance, tables.level_gauge_weight)
    d_values[ROUGHNESS] += 2 * values[ROUGHNESS] * dot(d_variance, tables.level_roughness_weight_mm2)
    for survey, bias in enumerate(tables.survey_bias):
        weights = tables.level_weights[survey]
        d_values[bias] += dot(d_unread, weights)
        for piece in range(pieces):
            d_unit[survey, piece] += weights[piece] * d_level[piece]
