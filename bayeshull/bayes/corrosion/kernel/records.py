"""The log-likelihood of gaugings, less its constant. Each function adds its derivatives as it goes."""

import math
from typing import NamedTuple

import numpy as np

from bayeshull._utils.arrays import Floats, Indices
from bayeshull._utils.kernels import internal, vector_log, vector_log_ndtr, vector_softplus
from bayeshull.bayes.corrosion.data import THRESHOLD_BLUR_MM
from bayeshull.bayes.corrosion.generative import LEAST_LOGGED
from bayeshull.bayes.corrosion.kernel.places import GAUGE_ERROR, ROUGHNESS
from bayeshull.bayes.corrosion.tables import CorrosionTables
from bayeshull.degradation.detection import LEAST_SIZE_MM, NEVER, ROUNDING_SD_MM, TAIL_DEGREES

_DEPTH, _SHOWN, _VARIANCE, _D_DEPTH, _D_SHOWN, _D_VARIANCE = range(6)


class Steel(NamedTuple):
    """The true depths by (survey, piece) and the offsets by piece, with the derivatives by each."""

    depth_mm: Floats
    offset_mm: Floats
    d_depth: Floats
    d_offset: Floats


@internal
def _as_gauged(tables: CorrosionTables, values: Floats, steel: Steel, pieces: Indices, surveys: Indices) -> Floats:
    """Return rows of the true depth, the loss shown and one reading's variance, and empty ones for derivatives."""
    rows, piece_of, survey_of = np.zeros((6, len(pieces))), pieces.view(np.uint64), surveys.view(np.uint64)
    gauge_mm2, roughness2 = values[GAUGE_ERROR] ** 2 + ROUNDING_SD_MM**2, values[ROUGHNESS] ** 2
    bias_of = tables.survey_bias.view(np.uint64)
    for record in range(len(pieces)):
        depth_mm = steel.depth_mm[survey_of[record], piece_of[record]]
        rows[_DEPTH, record], rows[_VARIANCE, record] = depth_mm, gauge_mm2 + roughness2 * depth_mm**2
        rows[_SHOWN, record] = depth_mm - steel.offset_mm[piece_of[record]] - values[bias_of[survey_of[record]]]
    return rows


@internal
def _as_gauged_adjoint(
    tables: CorrosionTables,
    values: Floats,
    steel: Steel,
    pieces: Indices,
    surveys: Indices,
    rows: Floats,
    d_values: Floats,
) -> None:
    piece_of, survey_of = pieces.view(np.uint64), surveys.view(np.uint64)
    roughness, with_depth2, d_bias = values[ROUGHNESS], 0.0, 0.0
    for record in range(len(pieces)):
        piece, survey, d_shown = piece_of[record], survey_of[record], rows[_D_SHOWN, record]
        with_depth = rows[_D_VARIANCE, record] * rows[_DEPTH, record]
        with_depth2 += with_depth * rows[_DEPTH, record]
        steel.d_depth[survey, piece] += rows[_D_DEPTH, record] + d_shown + 2 * roughness**2 * with_depth
        steel.d_offset[piece] -= d_shown
        d_bias -= d_shown
        if record + 1 == len(pieces) or survey_of[record + 1] != survey:
            d_values[tables.survey_bias[survey]] += d_bias
            d_bias = 0.0
    d_values[GAUGE_ERROR] += 2 * values[GAUGE_ERROR] * rows[_D_VARIANCE].sum()
    d_values[ROUGHNESS] += 2 * roughness * with_depth2


@internal
def readings(tables: CorrosionTables, values: Floats, steel: Steel, d_values: Floats) -> float:
    rows = _as_gauged(tables, values, steel, tables.measured_piece, tables.measured_survey)
    logp = np.empty(rows.shape[1])
    for record in range(len(logp)):
        count, gap_mm = tables.measured_count[record], tables.measured_loss_mm[record] - rows[_SHOWN, record]
        prior_mm2 = (TAIL_DEGREES - 2) * rows[_VARIANCE, record]
        logp[record] = prior_mm2 + tables.measured_squares_mm2[record] + count * gap_mm**2
        weight = (TAIL_DEGREES + count) / logp[record]
        rows[_D_SHOWN, record] = weight * count * gap_mm
        rows[_D_VARIANCE, record] = (TAIL_DEGREES - weight * prior_mm2) / (2 * rows[_VARIANCE, record])
    for record in range(len(logp)):
        misfit = (TAIL_DEGREES + tables.measured_count[record]) * vector_log(logp[record])
        logp[record] = (TAIL_DEGREES * vector_log(rows[_VARIANCE, record]) - misfit) / 2
    _as_gauged_adjoint(tables, values, steel, tables.measured_piece, tables.measured_survey, rows, d_values)
    return logp.sum()


@internal
def _log_logistic(depth_mm: float, median_mm: float, exponent: float) -> tuple[float, float]:
    """Return `log_logistic_log_pod`, and its slope by the depth."""
    softplus, sigmoid = vector_softplus(-exponent * math.log((depth_mm + LEAST_SIZE_MM) / median_mm))
    return -softplus, sigmoid * exponent / (depth_mm + LEAST_SIZE_MM)


@internal
def nothing_found(tables: CorrosionTables, values: Floats, steel: Steel, d_values: Floats) -> float:
    if not len(tables.unfound_piece):
        return 0.0
    rows = _as_gauged(tables, values, steel, tables.unfound_piece, tables.unfound_survey)
    count = rows.shape[1]
    work = np.empty((5, count))
    margin, per_scatter, log_undetected, slope, missed_share = work[0], work[1], work[2], work[3], work[4]
    for record in range(count):
        margin[record] = values[np.uint64(tables.unfound_threshold[record])] - rows[_SHOWN, record]
    for record in range(count):
        variance_mm2 = rows[_VARIANCE, record] / tables.unfound_count[record] + tables.unfound_blur_mm[record] ** 2
        per_scatter[record] = 1 / math.sqrt(variance_mm2)
        margin[record] *= per_scatter[record]
    for record in range(count):
        log_undetected[record], slope[record] = vector_log_ndtr(margin[record])
    for record in range(count):
        if tables.unfound_median_mm[record] > 0:
            by_curve = _log_logistic(
                rows[_DEPTH, record], tables.unfound_median_mm[record], -tables.unfound_exponent[record]
            )
            log_undetected[record], rows[_D_DEPTH, record], slope[record] = by_curve[0], by_curve[1], 0.0

    # The chance is that of being skipped, plus that of being inspected and missed.
    logp, inspection_of = 0.0, tables.unfound_inspection.view(np.uint64)
    log_skipped, log_odds = np.empty(len(values)), np.empty(len(values))
    for at in range(len(values)):
        log_skipped[at] = vector_log(max(1 - values[at], NEVER))
        log_odds[at] = vector_log(max(values[at], NEVER)) - log_skipped[at]
    for record in range(count):
        log_undetected[record] += log_odds[inspection_of[record]]
        logp += log_skipped[inspection_of[record]]
    for record in range(count):
        log_undetected[record], missed_share[record] = vector_softplus(log_undetected[record])
    for record in range(count):
        d_margin = missed_share[record] * slope[record] * per_scatter[record]
        rows[_D_DEPTH, record] *= missed_share[record]
        rows[_D_SHOWN, record] = -d_margin
        rows[_D_VARIANCE, record] = (
            -d_margin * margin[record] * per_scatter[record] / (2 * tables.unfound_count[record])
        )
    for record in range(count):
        d_values[np.uint64(tables.unfound_threshold[record])] -= rows[_D_SHOWN, record]
        inspection = values[inspection_of[record]]
        if NEVER < inspection < 1:
            d_values[inspection_of[record]] += (missed_share[record] - inspection) / (inspection * (1 - inspection))
    _as_gauged_adjoint(tables, values, steel, tables.unfound_piece, tables.unfound_survey, rows, d_values)
    return logp + log_undetected.sum()


@internal
def findings(tables: CorrosionTables, values: Floats, steel: Steel, d_values: Floats) -> float:
    """That each finding was inspected, and reached its threshold or was detected."""
    logp = 0.0
    for record, threshold in enumerate(tables.blurred_threshold):
        log_pod, slope = vector_log_ndtr((tables.blurred_loss_mm[record] - values[threshold]) / THRESHOLD_BLUR_MM)
        logp += log_pod
        d_values[threshold] -= slope / THRESHOLD_BLUR_MM
    for record, piece in enumerate(tables.curved_piece):
        survey = tables.curved_survey[record]
        depth_mm = steel.depth_mm[survey, piece]
        log_pod, slope = _log_logistic(depth_mm, tables.curved_median_mm[record], tables.curved_exponent[record])
        logp += log_pod
        steel.d_depth[survey, piece] += slope
    for at, times in enumerate(tables.times_inspected):
        if times:
            logp += times * math.log(max(values[at], LEAST_LOGGED))
            d_values[at] += times / max(values[at], LEAST_LOGGED)
    return logp
