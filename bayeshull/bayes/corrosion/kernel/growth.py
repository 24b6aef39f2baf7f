"""What each cohort loses in each segment: its two faces joined, with the drift."""

from bayeshull._utils.kernels import internal
from bayeshull._utils.lanes import LaneArray, Lanes, add_scaled, dot, empty, sqrt, zeros
from bayeshull.bayes.corrosion.kernel.places import PLATE_ROLLING, STIFFENER_ROLLING, WORSE_FACE_WEIGHT
from bayeshull.bayes.corrosion.tables import CorrosionTables
from bayeshull.degradation.wastage import FACE_ROUNDING, LEAST_SQUARE_MM2, MEAN_COAT_SHARES, SIDE_COUNT


@internal
def _two_faces(one_mm: Lanes, other_mm: Lanes, weight: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Return `wastage.two_face_depth_mm`, and its slopes by its three arguments."""
    total_mm, gap_mm = one_mm + other_mm, one_mm - other_mm
    root_mm = sqrt(gap_mm**2 + FACE_ROUNDING**2 * total_mm**2 + LEAST_SQUARE_MM2)
    by_weight = (root_mm - FACE_ROUNDING * total_mm) * (0.5 / (1 + FACE_ROUNDING))
    share, per_root = weight * (0.5 / (1 + FACE_ROUNDING)), 1 / root_mm
    by_total = 0.5 + share * FACE_ROUNDING * (FACE_ROUNDING * total_mm * per_root - 1)
    by_gap = share * gap_mm * per_root
    return 0.5 * total_mm + weight * by_weight, by_total + by_gap, by_total - by_gap, by_weight


@internal
def cohort_growth(tables: CorrosionTables, values: LaneArray, drift: LaneArray, face_mm: LaneArray) -> LaneArray:
    """Return the growth in mm by (cohort, segment, side), from the depths by (patch, case)."""
    cohorts, segments = tables.cohort_period.shape
    growth_mm, weight = empty(cohorts, segments, SIDE_COUNT), values[WORSE_FACE_WEIGHT]
    for cohort in range(cohorts):
        one, other = tables.cohort_patches[cohort, 0], tables.cohort_patches[cohort, 1]
        one_mm, other_mm, factors = face_mm[one], face_mm[other], drift[tables.patch_group[one]]
        for side in range(SIDE_COUNT):
            before_mm = 0.0
            for segment in range(segments):
                depth_mm = one_mm[segment * SIDE_COUNT + side]
                if one != other:
                    depth_mm = _two_faces(depth_mm, other_mm[segment * SIDE_COUNT + side], weight)[0]
                growth_mm[cohort, segment, side] = factors[tables.cohort_period[cohort, segment]] * (
                    depth_mm - before_mm
                )
                before_mm = depth_mm
    return growth_mm


@internal
def cohort_growth_adjoint(
    tables: CorrosionTables,
    values: LaneArray,
    drift: LaneArray,
    face_mm: LaneArray,
    growth_mm: LaneArray,
    d_growth: LaneArray,
    d_values: LaneArray,
) -> tuple[LaneArray, LaneArray]:
    """Return the derivatives by the faces' depths, and by the logarithm of the drift."""
    cohorts, segments = tables.cohort_period.shape
    d_face, d_log_drift = zeros(*face_mm.shape), zeros(*drift.shape)
    weight, d_weight = values[WORSE_FACE_WEIGHT], 0.0
    for cohort in range(cohorts):
        one, other = tables.cohort_patches[cohort, 0], tables.cohort_patches[cohort, 1]
        one_mm, other_mm, d_one, d_other = face_mm[one], face_mm[other], d_face[one], d_face[other]
        factors, d_log_factors = drift[tables.patch_group[one]], d_log_drift[tables.patch_group[one]]
        for side in range(SIDE_COUNT):
            d_after = 0.0
            for segment in range(segments - 1, -1, -1):
                period, case = tables.cohort_period[cohort, segment], segment * SIDE_COUNT + side
                d_log_factors[period] += d_growth[cohort, segment, side] * growth_mm[cohort, segment, side]
                d_step = d_growth[cohort, segment, side] * factors[period]
                d_depth, d_after = d_step - d_after, d_step
                if one == other:
                    d_one[case] += d_depth
                else:
                    _, by_one, by_other, by_weight = _two_faces(one_mm[case], other_mm[case], weight)
                    d_one[case] += by_one * d_depth
                    d_other[case] += by_other * d_depth
                    d_weight += by_weight * d_depth
    d_values[WORSE_FACE_WEIGHT] += d_weight
    return d_face, d_log_drift


@internal
def unshift_biases(tables: CorrosionTables, values: LaneArray, growth_mm: LaneArray, bias_scores: LaneArray) -> None:
    """Take the sampler's shift off each survey's bias score."""
    cohorts, segments, _ = growth_mm.shape
    mean_mm = zeros(cohorts * segments)
    for cohort in range(cohorts):
        for segment in range(segments):
            for side in range(SIDE_COUNT):
                mean_mm[cohort * segments + segment] += MEAN_COAT_SHARES[side] * growth_mm[cohort, segment, side]
    for survey in range(len(tables.bias_rolling_shift)):
        by_plates, by_stiffeners = tables.bias_rolling_shift[survey, 0], tables.bias_rolling_shift[survey, 1]
        bias_scores[survey] -= dot(tables.bias_growth_shift[survey].ravel(), mean_mm)
        bias_scores[survey] -= by_plates * values[PLATE_ROLLING] + by_stiffeners * values[STIFFENER_ROLLING]


@internal
def unshift_biases_adjoint(
    tables: CorrosionTables, d_bias_scores: LaneArray, d_growth: LaneArray, d_values: LaneArray
) -> None:
    cohorts, segments, _ = d_growth.shape
    d_mean = zeros(cohorts * segments)
    for survey in range(len(tables.bias_rolling_shift)):
        add_scaled(d_mean, -d_bias_scores[survey], tables.bias_growth_shift[survey].ravel())
        d_values[PLATE_ROLLING] -= d_bias_scores[survey] * tables.bias_rolling_shift[survey, 0]
        d_values[STIFFENER_ROLLING] -= d_bias_scores[survey] * tables.bias_rolling_shift[survey, 1]
    for cohort in range(cohorts):
        for segment in range(segments):
            for side in range(SIDE_COUNT):
                d_growth[cohort, segment, side] += MEAN_COAT_SHARES[side] * d_mean[cohort * segments + segment]
