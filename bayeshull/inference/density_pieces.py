"""The density kernel's inner part: the pieces and their records. See density_kernel.py.

Each loop does one kind of work over whole rows, so that most run in the processor's vector units.
"""

import math

import numpy as np
from numpy.typing import NDArray

from bayeshull.arrays import Floats, Indices
from bayeshull.degradation.detection import LEAST_SIZE_MM, ROUNDING_SD_MM, TAIL_DEGREES
from bayeshull.degradation.wastage import BLEND_MIDDLES, BLEND_SLOPE, COAT_SIDES
from bayeshull.kernels import internal, vector_exp, vector_log, vector_ndtr

type Rows = NDArray[np.void]

# Places among the priors.
SPREAD, NOISE, GAUGE_ERROR, ROUGHNESS, COATING_SPREAD, TREND, STEADY_SHARE = range(1, 8)
# Rows of the table of pieces; the rows from DIRECTION on are one for each period.
CENTRING, REACH, TYPICAL_SD, DIRECTION = range(4)
# Rows of the records' statistics. Measured records come first, and plain absences last.
COUNT, LOSS, SQUARES, THRESHOLD, INSPECTION, OFFSET_SHIFT = range(6)
# A record whose likelihood involves detection or inspection.
DETECTION = np.dtype(
    [(name, "i8") for name in ("record", "threshold", "inspection", "measured", "reported")]
    + [(name, "f8") for name in ("blur_mm", "median_mm", "exponent")]
)
_FAR_MARGIN, _CERTAIN_MARGIN = -25.0, 30.0
# Rows of the working tables.
_DEPARTURE, _PER_WIDTH, _PER_SD, _ALONG, _OWN, _TURN, _D_COMMON, _D_DIRECTED = range(8)
_DEPTH, _SHOWN, _VARIANCE, _D_DEPTH, _D_SHOWN, _D_VARIANCE, _EARLINESS, _BY_LATENESS = range(8)
SIDES, _BLEND_FACTORS = len(COAT_SIDES), tuple(np.exp(BLEND_SLOPE * BLEND_MIDDLES).tolist())


@internal
def _far_log_ndtr(z: float) -> tuple[float, float]:
    """ln Φ(z) and its slope, by the asymptotic series."""
    slope = -z / (1 - 1 / z**2 + 3 / z**4 - 15 / z**6)
    return -z * z / 2 - math.log(math.sqrt(2 * math.pi) * slope), slope


@internal
def rates(
    scores: Floats, table: Floats, group: Indices, values: Floats, log_level: Floats
) -> tuple[float, Floats, Floats]:
    """The pieces' log-prior, their rate factors by (period, piece), and the working table.

    The rows of `scores` are member_score, member_noise_score for each period, as_built_score and member_lateness.
    """
    periods, count = len(scores) - 3, scores.shape[1]
    spread, noise = values[SPREAD], values[NOISE]
    half_variance = (spread**2 + noise**2) / 2
    work, rate, logp = np.zeros((8, count)), np.empty((periods, count)), 0.0
    for piece in range(count):
        level = log_level[np.uint64(group[piece])] - half_variance
        work[_DEPARTURE, piece] = scores[0, piece] - table[CENTRING, piece] * level
    for period in range(periods):
        for piece in range(count):
            work[_ALONG, piece] += scores[1 + period, piece] * table[DIRECTION + period, piece]
            logp -= scores[1 + period, piece] ** 2 / 2
    for piece in range(count):
        work[_PER_SD, piece] = per_sd = 1 / math.sqrt(spread**2 + (noise * table[REACH, piece]) ** 2)
        work[_PER_WIDTH, piece] = (
            table[CENTRING, piece] * per_sd + (1 - table[CENTRING, piece]) / table[TYPICAL_SD, piece]
        )
    for piece in range(count):
        cosine, sine = spread * work[_PER_SD, piece], noise * table[REACH, piece] * work[_PER_SD, piece]
        overall, along = work[_DEPARTURE, piece] * work[_PER_WIDTH, piece], work[_ALONG, piece]
        logp += vector_log(work[_PER_WIDTH, piece]) - (overall**2 + scores[periods + 2, piece] ** 2) / 2
        work[_OWN, piece], work[_TURN, piece] = cosine * overall - sine * along, sine * overall + (cosine - 1) * along
    for period in range(periods):
        for piece in range(count):
            score = scores[1 + period, piece] + work[_TURN, piece] * table[DIRECTION + period, piece]
            rate[period, piece] = vector_exp(spread * work[_OWN, piece] + noise * score - half_variance)
    return logp, rate, work


@internal
def rates_adjoint(
    scores: Floats,
    table: Floats,
    group: Indices,
    values: Floats,
    work: Floats,
    d_log_rate: Floats,
    d_scores: Floats,
    d_values: Floats,
    d_log_level: Floats,
) -> None:
    """`d_scores` comes in holding −scores, the slope of a standard normal prior."""
    periods, count = d_log_rate.shape
    spread, noise = values[SPREAD], values[NOISE]
    d_spread = d_noise = d_half_variance = 0.0
    for period in range(periods):
        for piece in range(count):
            work[_D_COMMON, piece] += d_log_rate[period, piece]
            work[_D_DIRECTED, piece] += d_log_rate[period, piece] * table[DIRECTION + period, piece]
            d_noise += d_log_rate[period, piece] * scores[1 + period, piece]
    d_along, d_departure = np.empty(count), np.empty(count)
    for piece in range(count):
        per_sd, per_width, reach = work[_PER_SD, piece], work[_PER_WIDTH, piece], table[REACH, piece]
        own, turn, departure = work[_OWN, piece], work[_TURN, piece], work[_DEPARTURE, piece]
        cosine, sine = spread * per_sd, noise * reach * per_sd
        d_own, d_turn = spread * work[_D_COMMON, piece], noise * work[_D_DIRECTED, piece]
        d_overall = cosine * d_own + sine * d_turn - departure * per_width
        d_along[piece], d_departure[piece] = (cosine - 1) * d_turn - sine * d_own, d_overall * per_width
        d_angle = (d_turn * own - d_own * (turn + work[_ALONG, piece])) * per_sd
        d_overall_sd = -(d_overall * departure + 1 / per_width) * table[CENTRING, piece] * per_sd**2
        d_half_variance += table[CENTRING, piece] * d_overall * per_width - work[_D_COMMON, piece]
        d_spread += work[_D_COMMON, piece] * own + cosine * d_overall_sd - sine * d_angle
        d_noise += work[_D_DIRECTED, piece] * turn + reach * (sine * d_overall_sd + cosine * d_angle)
    for period in range(periods):
        for piece in range(count):
            d_scores[1 + period, piece] += (
                noise * d_log_rate[period, piece] + d_along[piece] * table[DIRECTION + period, piece]
            )
    for piece in range(count):
        d_scores[0, piece] = d_departure[piece]
        d_log_level[np.uint64(group[piece])] -= table[CENTRING, piece] * d_departure[piece]
    d_values[SPREAD] += d_spread + spread * d_half_variance
    d_values[NOISE] += d_noise + noise * d_half_variance


@internal
def _plain_absences(first: int, statistics: Floats, work: Floats) -> float:
    """The last records, from `first` on: absences with a known threshold and a known POI under 1.

    They are most of a findings-only survey, and so simple that they can run in the vector units.
    """
    records, logp = range(np.uint64(first), np.uint64(work.shape[1])), 0.0
    margin, per_scatter, undetected, slope = np.empty((4, work.shape[1]))
    # Short loops, since the processor overlaps their turns better than those of one long one.
    for record in records:
        per_scatter[record] = math.sqrt(statistics[COUNT, record] / work[_VARIANCE, record])
        margin[record] = (statistics[THRESHOLD, record] - work[_SHOWN, record]) * per_scatter[record]
    for record in records:
        undetected[record], slope[record] = vector_ndtr(margin[record])
    for record in records:
        unfound = 1 - statistics[INSPECTION, record] * (1 - undetected[record])
        logp, slope[record] = logp + vector_log(unfound), statistics[INSPECTION, record] * slope[record] / unfound
    for record in records:
        work[_D_SHOWN, record] = -slope[record] * per_scatter[record]
        work[_D_VARIANCE, record] = -slope[record] * margin[record] / (2 * work[_VARIANCE, record])
    return logp


@internal
def _detection(detections: Rows, statistics: Floats, work: Floats, values: Floats, d_values: Floats) -> float:
    """The chance of each `ok` and each absence, and that each finding was inspected and detected.

    Each is a distribution function at a margin: the normal one for a threshold, the logistic one for a curve.
    """
    margin, by_depth, by_shown, by_variance, by_threshold = np.zeros((5, len(detections)))
    for index, row in enumerate(detections):
        record, threshold = np.uint64(row["record"]), values[np.uint64(row["threshold"])]
        if row["median_mm"] > 0:
            exponent, size = (
                row["exponent"] if row["measured"] else -row["exponent"],
                work[_DEPTH, record] + LEAST_SIZE_MM,
            )
            margin[index], by_depth[index] = exponent * math.log(size / row["median_mm"]), exponent / size
        elif not row["measured"]:
            per_count = 1 / statistics[COUNT, record]
            per_scatter = 1 / math.sqrt(work[_VARIANCE, record] * per_count + row["blur_mm"] ** 2)
            margin[index] = (threshold - work[_SHOWN, record]) * per_scatter
            by_threshold[index], by_shown[index] = per_scatter, -per_scatter
            by_variance[index] = -margin[index] * per_scatter**2 * per_count / 2
        elif row["blur_mm"] > 0:
            margin[index], by_threshold[index] = (
                (statistics[LOSS, record] - threshold) / row["blur_mm"],
                -1 / row["blur_mm"],
            )
        else:
            margin[index] = _CERTAIN_MARGIN

    # `chance` is multiplied up and its logarithm taken rarely, which is much the cheaper.
    logp, chance = 0.0, 1.0
    for index, row in enumerate(detections):
        inspection = values[np.uint64(row["inspection"])]
        skipped = 0.0 if row["reported"] else 1 - inspection
        if row["median_mm"] > 0:
            seen = 1 / (1 + vector_exp(-margin[index]))
            slope = seen * (1 - seen)
        elif margin[index] < _FAR_MARGIN and skipped == 0:
            log_seen, slope = _far_log_ndtr(margin[index])
            logp, seen = logp + log_seen, 1.0
        else:
            seen, slope = vector_ndtr(margin[index])
        own = skipped + inspection * seen
        chance *= own
        if chance < 1e-100:
            logp, chance = logp + math.log(chance), 1.0
        d_margin, record = inspection * slope / own, np.uint64(row["record"])
        d_values[np.uint64(row["inspection"])] += (seen if row["reported"] else seen - 1) / own
        d_values[np.uint64(row["threshold"])] += d_margin * by_threshold[index]
        work[_D_DEPTH, record] += d_margin * by_depth[index]
        work[_D_SHOWN, record] += d_margin * by_shown[index]
        work[_D_VARIANCE, record] += d_margin * by_variance[index]
    return logp + math.log(chance)


@internal
def _steps(growth: Floats, period: int, cell: int, apart: int) -> tuple[float, float, float, float]:
    """The growth under the coats that fail first, and the step to each of the other three COAT_SIDES."""
    row = growth[period]
    early, second, third, late = row[cell], row[cell + apart], row[cell + 2 * apart], row[cell + 3 * apart]
    return early, second - early, third - second, late - third


@internal
def likelihood(
    record_piece: Indices,
    runs: Indices,
    statistics: Floats,
    measured: int,
    first_plain: int,
    detections: Rows,
    growth: Floats,
    rate: Floats,
    as_built_scores: Floats,
    as_built_sd_mm: float,
    lateness: Floats,
    cells_per_side: int,
    values: Floats,
    d_values: Floats,
) -> tuple[float, Floats, Floats, Floats, Floats]:
    """The log-likelihood with the offsets' prior, and its derivatives.

    Those are by `growth` (period, cell), the log of `rate`, the as-built scores and lateness.
    A run is a group's records of one survey: its cell under the first of COAT_SIDES, its bias, its start, its end,
    and the periods that had begun.
    """
    count, gauge, roughness = len(record_piece), values[GAUGE_ERROR], values[ROUGHNESS]
    piece_of, periods = record_piece.view(np.uint64), len(rate)
    work, own_rate, logp = np.zeros((8, count)), np.empty((periods, count)), 0.0
    earliness, passed = np.empty(len(lateness)), np.empty((SIDES - 1, count))
    for piece in range(len(lateness)):
        earliness[piece] = vector_exp(-BLEND_SLOPE * lateness[piece])
    for record in range(count):
        work[_EARLINESS, record] = earliness[piece_of[record]]
    for step in range(SIDES - 1):
        for record in range(count):
            passed[step, record] = 1 / (1 + work[_EARLINESS, record] * _BLEND_FACTORS[step])
    for run in range(len(runs)):
        bias, records = values[runs[run, 1]], range(np.uint64(runs[run, 2]), np.uint64(runs[run, 3]))
        for record in records:
            work[_SHOWN, record] -= bias
        for period in range(runs[run, 4]):
            early, first, second, third = _steps(growth, period, runs[run, 0], cells_per_side)
            for record in records:
                own_rate[period, record] = rate[period, piece_of[record]]
            for record in records:
                one, two, three = passed[0, record], passed[1, record], passed[2, record]
                slope = first * one * (1 - one) + second * two * (1 - two) + third * three * (1 - three)
                work[_DEPTH, record] += (early + first * one + second * two + third * three) * own_rate[period, record]
                work[_BY_LATENESS, record] += BLEND_SLOPE * slope * own_rate[period, record]
    offsets = as_built_scores.copy()
    for record in range(measured):
        offsets[piece_of[record]] += statistics[OFFSET_SHIFT, record] * (work[_DEPTH, record] + work[_SHOWN, record])
    for record in range(count):
        work[_SHOWN, record] += work[_DEPTH, record] - as_built_sd_mm * offsets[piece_of[record]]
    for record in range(count):
        work[_VARIANCE, record] = gauge**2 + ROUNDING_SD_MM**2 + (roughness * work[_DEPTH, record]) ** 2

    d_shown, d_variance = work[_D_SHOWN], work[_D_VARIANCE]
    for record in range(measured):
        readings, variance = statistics[COUNT, record], work[_VARIANCE, record]
        gap, prior_squares = statistics[LOSS, record] - work[_SHOWN, record], (TAIL_DEGREES - 2) * variance
        squares = prior_squares + statistics[SQUARES, record] + readings * gap * gap
        logp += TAIL_DEGREES / 2 * vector_log(variance) - (TAIL_DEGREES + readings) / 2 * vector_log(squares)
        weight = (TAIL_DEGREES + readings) / squares
        d_shown[record], d_variance[record] = (
            weight * readings * gap,
            (TAIL_DEGREES - weight * prior_squares) / (2 * variance),
        )
    logp += _plain_absences(first_plain, statistics, work) + _detection(detections, statistics, work, values, d_values)

    # In place: written to a second array, the sum below would round by where the two happen to lie.
    d_offset, d_lateness = offsets, np.zeros(len(offsets))
    for piece in range(len(offsets)):
        logp, d_offset[piece] = logp - d_offset[piece] ** 2 / 2, -d_offset[piece]
    for record in range(count):
        d_offset[piece_of[record]] -= as_built_sd_mm * d_shown[record]
    for record in range(measured):
        d_shown[record] += statistics[OFFSET_SHIFT, record] * d_offset[piece_of[record]]
    d_gauge = d_roughness = 0.0
    for record in range(count):
        d_gauge += 2 * gauge * d_variance[record]
        d_roughness += 2 * roughness * work[_DEPTH, record] ** 2 * d_variance[record]
        work[_D_DEPTH, record] += d_shown[record] + 2 * roughness**2 * work[_DEPTH, record] * d_variance[record]
    d_values[GAUGE_ERROR] += d_gauge
    d_values[ROUGHNESS] += d_roughness
    d_growth, d_log_rate = np.zeros(growth.shape), np.zeros(rate.shape)
    for record in range(count):
        d_lateness[piece_of[record]] += work[_D_DEPTH, record] * work[_BY_LATENESS, record]
    for run in range(len(runs)):
        d_bias, cell, records = 0.0, runs[run, 0], range(np.uint64(runs[run, 2]), np.uint64(runs[run, 3]))
        for record in records:
            d_bias -= d_shown[record]
        d_values[runs[run, 1]] += d_bias
        for period in range(runs[run, 4]):
            early, first, second, third = _steps(growth, period, cell, cells_per_side)
            d_early = d_first = d_second = d_third = 0.0
            for record in records:
                one, two, three = passed[0, record], passed[1, record], passed[2, record]
                pull = work[_D_DEPTH, record] * own_rate[period, record]
                # The rate has had its last use, so its derivative takes its place.
                own_rate[period, record] = pull * (early + first * one + second * two + third * three)
                d_early, d_first = d_early + pull, d_first + pull * one
                d_second, d_third = d_second + pull * two, d_third + pull * three
            d_growth[period, cell] += d_early - d_first
            d_growth[period, cell + cells_per_side] += d_first - d_second
            d_growth[period, cell + 2 * cells_per_side] += d_second - d_third
            d_growth[period, cell + 3 * cells_per_side] += d_third
            for record in records:
                d_log_rate[period, piece_of[record]] += own_rate[period, record]
    return logp, d_growth, d_log_rate, d_offset, d_lateness
