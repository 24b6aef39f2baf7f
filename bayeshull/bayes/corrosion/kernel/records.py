"""The log-likelihood of gaugings, less its constant. Each function adds it to `logp`, and adds its derivatives."""

import math
from typing import NamedTuple

import numpy as np

from bayeshull._utils.arrays import Floats
from bayeshull._utils.kernels import internal
from bayeshull._utils.lane_functions import log, log_ndtr, softplus
from bayeshull._utils.lanes import LaneArray, Lanes, absolute, empty, sqrt, tally, where
from bayeshull.bayes.corrosion.data import THRESHOLD_BLUR_MM
from bayeshull.bayes.corrosion.generative import LEAST_LOGGED
from bayeshull.bayes.corrosion.kernel.places import GAUGE_ERROR, ROUGHNESS
from bayeshull.bayes.corrosion.tables import CorrosionTables
from bayeshull.degradation.detection import LEAST_SIZE_MM, NEVER, ROUNDING_SD_MM, TAIL_DEGREES

_LEAST_CHANCE = float(np.finfo(np.float32).tiny)


class Steel(NamedTuple):
    """What the records bear on, and the derivatives by the true depth and by the offset."""

    unit_mm: LaneArray  # piece, survey
    multiplier: LaneArray
    offset_mm: LaneArray
    d_depth: LaneArray  # piece, survey
    d_offset: LaneArray


@internal
def _as_gauged(
    tables: CorrosionTables, values: LaneArray, steel: Steel, piece: int, survey: int
) -> tuple[Lanes, Lanes, Lanes]:
    """Return the true depth, the loss shown and one reading's variance."""
    depth_mm = steel.multiplier[piece] * steel.unit_mm[piece, survey]
    shown_mm = depth_mm - steel.offset_mm[piece] - values[np.uint64(tables.survey_bias[survey])]
    return depth_mm, shown_mm, values[GAUGE_ERROR] ** 2 + ROUNDING_SD_MM**2 + (values[ROUGHNESS] * depth_mm) ** 2


@internal
def _as_gauged_adjoint(
    tables: CorrosionTables,
    values: LaneArray,
    steel: Steel,
    piece: int,
    survey: int,
    d_shown: Lanes,
    d_variance: Lanes,
    d_values: LaneArray,
) -> None:
    depth_mm = steel.multiplier[piece] * steel.unit_mm[piece, survey]
    d_rough_mm = 2 * d_variance * values[ROUGHNESS] * depth_mm
    steel.d_depth[piece, survey] += d_shown + d_rough_mm * values[ROUGHNESS]
    steel.d_offset[piece] -= d_shown
    d_values[np.uint64(tables.survey_bias[survey])] -= d_shown
    d_values[GAUGE_ERROR] += 2 * d_variance * values[GAUGE_ERROR]
    d_values[ROUGHNESS] += d_rough_mm * depth_mm


@internal
def readings(tables: CorrosionTables, values: LaneArray, steel: Steel, d_values: LaneArray, logp: Floats) -> None:
    piece_of, survey_of = tables.measured_piece.view(np.uint64), tables.measured_survey.view(np.uint64)
    variance_mm2, mean_square_mm2 = empty(len(piece_of)), empty(len(piece_of))
    for record in range(len(piece_of)):
        piece, survey, count = piece_of[record], survey_of[record], tables.measured_count[record]
        _, shown_mm, variance_mm2[record] = _as_gauged(tables, values, steel, piece, survey)
        gap_mm, prior_mm2 = tables.measured_loss_mm[record] - shown_mm, (TAIL_DEGREES - 2) * variance_mm2[record]
        squares_mm2 = prior_mm2 + tables.measured_squares_mm2[record] + count * gap_mm**2
        mean_square_mm2[record] = squares_mm2 / (np.float32(TAIL_DEGREES) + count)
        weight = 1 / mean_square_mm2[record]
        d_variance = TAIL_DEGREES / 2 / variance_mm2[record] - (TAIL_DEGREES - 2) / 2 * weight
        _as_gauged_adjoint(tables, values, steel, piece, survey, weight * count * gap_mm, d_variance, d_values)
    for record in range(len(piece_of)):
        misfit = (np.float32(TAIL_DEGREES) + tables.measured_count[record]) * log(mean_square_mm2[record])
        tally(logp, 0.5 * (TAIL_DEGREES * log(variance_mm2[record]) - misfit))


@internal
def _log_logistic(depth_mm: Lanes, median_mm: float, exponent: float) -> tuple[Lanes, Lanes]:
    """Return `log_logistic_log_pod`, and its slope by the depth."""
    size_mm = absolute(depth_mm) + LEAST_SIZE_MM  # Rounding may leave no loss a hair under 0.
    rounded, sigmoid = softplus(-exponent * log(size_mm / median_mm))
    return -rounded, sigmoid * exponent / size_mm


@internal
def _log_chance(chance: Lanes) -> Lanes:
    return where(chance > _LEAST_CHANCE, log(chance), math.log(NEVER))


@internal
def nothing_found(tables: CorrosionTables, values: LaneArray, steel: Steel, d_values: LaneArray, logp: Floats) -> None:
    """The chance is that of being skipped, plus that of being inspected and missed."""
    piece_of, survey_of = tables.unfound_piece.view(np.uint64), tables.unfound_survey.view(np.uint64)
    count, work = len(piece_of), empty(5, len(piece_of))
    if not count:
        return
    margin, per_scatter, log_undetected, slope, missed_share = work[0], work[1], work[2], work[3], work[4]
    log_skipped, log_inspected, by_missed_share = empty(len(values)), empty(len(values)), empty(len(values))
    for at in range(len(values)):
        log_skipped[at], log_inspected[at] = _log_chance(1 - values[at]), _log_chance(values[at])
        either = values[at] * (1 - values[at])
        by_missed_share[at] = where(either > _LEAST_CHANCE, 1 / either, 0.0)

    # In four passes, each short enough for the processor to overlap its turns.
    for record in range(count):
        _, shown_mm, variance_mm2 = _as_gauged(tables, values, steel, piece_of[record], survey_of[record])
        per_scatter[record] = 1 / sqrt(
            variance_mm2 / tables.unfound_count[record] + tables.unfound_blur_mm[record] ** 2
        )
        margin[record] = (values[tables.unfound_threshold[record]] - shown_mm) * per_scatter[record]
    for record in range(count):
        median_mm = tables.unfound_median_mm[record]
        if median_mm > 0:
            depth_mm = _as_gauged(tables, values, steel, piece_of[record], survey_of[record])[0]
            log_undetected[record], slope[record] = _log_logistic(depth_mm, median_mm, -tables.unfound_exponent[record])
        else:
            log_undetected[record], slope[record] = log_ndtr(margin[record])
    for record in range(count):
        inspection = tables.unfound_inspection[record]
        log_missed = log_inspected[inspection] + log_undetected[record]
        # From the greater of the two, so that one that is never so costs the other no digits.
        log_odds = log_missed - log_skipped[inspection]
        rest, lesser_share = softplus(-absolute(log_odds))
        tally(logp, where(log_odds > 0, log_missed, log_skipped[inspection]) + rest)
        missed_share[record] = where(log_odds > 0, 1 - lesser_share, lesser_share)
        d_values[inspection] += (missed_share[record] - values[inspection]) * by_missed_share[inspection]
    for record in range(count):
        piece, survey, pull = piece_of[record], survey_of[record], missed_share[record] * slope[record]
        if tables.unfound_median_mm[record] > 0:
            steel.d_depth[piece, survey] += pull
        else:
            d_threshold = pull * per_scatter[record]
            d_variance = -0.5 * d_threshold * margin[record] * per_scatter[record] / tables.unfound_count[record]
            d_values[tables.unfound_threshold[record]] += d_threshold
            _as_gauged_adjoint(tables, values, steel, piece, survey, -d_threshold, d_variance, d_values)


@internal
def findings(tables: CorrosionTables, values: LaneArray, steel: Steel, d_values: LaneArray, logp: Floats) -> None:
    """That each finding was inspected, and reached its threshold or was detected."""
    for record in range(len(tables.blurred_threshold)):
        threshold = tables.blurred_threshold[record]
        log_pod, slope = log_ndtr((tables.blurred_loss_mm[record] - values[threshold]) / THRESHOLD_BLUR_MM)
        tally(logp, log_pod)
        d_values[threshold] -= slope / THRESHOLD_BLUR_MM
    for record in range(len(tables.curved_piece)):
        piece, survey = tables.curved_piece[record], tables.curved_survey[record]
        depth_mm = steel.multiplier[piece] * steel.unit_mm[piece, survey]
        log_pod, slope = _log_logistic(depth_mm, tables.curved_median_mm[record], tables.curved_exponent[record])
        tally(logp, log_pod)
        steel.d_depth[piece, survey] += slope
    for at in range(len(values)):
        times = tables.times_inspected[at]
        if times:
            chance = where(values[at] > LEAST_LOGGED, values[at], LEAST_LOGGED)
            tally(logp, times * log(chance))
            d_values[at] += times / chance
