"""What each cohort loses in each segment: its two faces joined, with their magnitudes and the drift."""

from typing import NamedTuple

import numpy as np

from bayeshull._utils.arrays import Floats
from bayeshull._utils.kernels import add_scaled, dot, internal
from bayeshull.bayes.corrosion.kernel.patches import SIDES, Patches, over_sides
from bayeshull.bayes.corrosion.kernel.places import PLATE_ROLLING, SOUND_COAT_RATE, STIFFENER_ROLLING, WORSE_FACE_WEIGHT
from bayeshull.bayes.corrosion.kernel.quads import Quad, add_into, load, sqrt, store, total, zeros
from bayeshull.bayes.corrosion.tables import CorrosionTables
from bayeshull.degradation.wastage import FACE_ROUNDING, LEAST_SQUARE_MM2, MEAN_COAT_SHARES


@internal
def _two_faces(one_mm: Quad, other_mm: Quad, weight: float) -> tuple[Quad, Quad, Quad, Quad]:
    """Return `wastage.two_face_depth_mm`, and its slopes by its three arguments."""
    total_mm, gap_mm = one_mm + other_mm, one_mm - other_mm
    root_mm = sqrt(gap_mm * gap_mm + FACE_ROUNDING**2 * total_mm * total_mm + LEAST_SQUARE_MM2)
    by_weight = (root_mm - FACE_ROUNDING * total_mm) * (0.5 / (1 + FACE_ROUNDING))
    share, per_root = weight * (0.5 / (1 + FACE_ROUNDING)), 1 / root_mm
    by_total = 0.5 + share * FACE_ROUNDING * (FACE_ROUNDING * total_mm * per_root - 1)
    by_gap = share * gap_mm * per_root
    return total_mm / 2 + weight * by_weight, by_total + by_gap, by_total - by_gap, by_weight


class Faces(NamedTuple):
    """Each lane's depth by (segment, lane), and its magnitude and its rate under a sound coat."""

    depth_mm: Floats
    magnitude: Floats
    sound_rate: Floats


@internal
def faces(tables: CorrosionTables, values: Floats, rate_factor: Floats, wear: Patches) -> Faces:
    """`wastage.FaceWear.depth_mm`."""
    segments, lanes = wear.unit_depth_mm.shape
    depth_mm, magnitude, sound_rate = np.empty((segments, lanes)), np.empty(lanes), np.empty(lanes)
    for patch, group in enumerate(tables.patch_group):
        for side in range(SIDES):
            magnitude[SIDES * patch + side] = (
                values[tables.group_magnitude[group]] * rate_factor[tables.patch_rate[patch]]
            )
            sound_rate[SIDES * patch + side] = values[SOUND_COAT_RATE] * tables.patch_sound_share[patch]
    for segment in range(segments):
        for lane in range(lanes):
            covered_years = wear.total_years[segment, lane] - wear.exposed_years[segment, lane]
            depth_mm[segment, lane] = (
                magnitude[lane] * wear.unit_depth_mm[segment, lane] + sound_rate[lane] * covered_years
            )
    return Faces(depth_mm, magnitude, sound_rate)


@internal
def faces_adjoint(
    tables: CorrosionTables,
    rate_factor: Floats,
    wear: Patches,
    found: Faces,
    d_depth: Floats,
    d_values: Floats,
    d_log_rate: Floats,
) -> tuple[Floats, Floats]:
    """Return the derivatives by the unit depths, and by the covered years."""
    segments, lanes = d_depth.shape
    d_unit_depth, d_covered = np.empty((segments, lanes)), np.empty((segments, lanes))
    d_magnitude, d_sound_rate = np.zeros(lanes), np.zeros(lanes)
    for segment in range(segments):
        for lane in range(lanes):
            d_magnitude[lane] += d_depth[segment, lane] * wear.unit_depth_mm[segment, lane]
            d_sound_rate[lane] += d_depth[segment, lane] * (
                wear.total_years[segment, lane] - wear.exposed_years[segment, lane]
            )
        for lane in range(lanes):
            d_unit_depth[segment, lane] = d_depth[segment, lane] * found.magnitude[lane]
            d_covered[segment, lane] = d_depth[segment, lane] * found.sound_rate[lane]
    for patch, group in enumerate(tables.patch_group):
        by_magnitude, space = over_sides(d_magnitude, SIDES * patch), tables.patch_rate[patch]
        d_values[tables.group_magnitude[group]] += by_magnitude * rate_factor[space]
        d_log_rate[space] += by_magnitude * found.magnitude[SIDES * patch]
        d_values[SOUND_COAT_RATE] += over_sides(d_sound_rate, SIDES * patch) * tables.patch_sound_share[patch]
    return d_unit_depth, d_covered


@internal
def cohort_growth(tables: CorrosionTables, values: Floats, drift: Floats, face_mm: Floats) -> Floats:
    """Return the growth in mm by (cohort, segment, side)."""
    cohorts, segments = tables.cohort_period.shape
    growth_mm, weight = np.empty((cohorts, segments, SIDES)), values[WORSE_FACE_WEIGHT]
    for cohort in range(cohorts):
        one, other = tables.cohort_patches[cohort, 0], tables.cohort_patches[cohort, 1]
        group, before_mm = np.uint64(tables.patch_group[one]), zeros()
        for segment in range(segments):
            depth_mm = load(face_mm, (segment, SIDES * one))
            if one != other:
                depth_mm = _two_faces(depth_mm, load(face_mm, (segment, SIDES * other)), weight)[0]
            factor = drift[group, np.uint64(tables.cohort_period[cohort, segment])]
            store(growth_mm, (cohort, segment, 0), factor * (depth_mm - before_mm))
            before_mm = depth_mm
    return growth_mm


@internal
def cohort_growth_adjoint(
    tables: CorrosionTables,
    values: Floats,
    drift: Floats,
    face_mm: Floats,
    growth_mm: Floats,
    d_growth: Floats,
    d_values: Floats,
) -> tuple[Floats, Floats]:
    """Return the derivatives by the faces' depths, and by the logarithm of the drift."""
    cohorts, segments = tables.cohort_period.shape
    d_face, d_log_drift = np.zeros(face_mm.shape), np.zeros(drift.shape)
    weight, d_weight = values[WORSE_FACE_WEIGHT], zeros()
    for cohort in range(cohorts):
        one, other = tables.cohort_patches[cohort, 0], tables.cohort_patches[cohort, 1]
        group, d_after = np.uint64(tables.patch_group[one]), zeros()
        for segment in range(segments - 1, -1, -1):
            period, by_growth = np.uint64(tables.cohort_period[cohort, segment]), load(d_growth, (cohort, segment, 0))
            d_log_drift[group, period] += total(by_growth * load(growth_mm, (cohort, segment, 0)))
            d_step = by_growth * drift[group, period]
            d_depth, d_after = d_step - d_after, d_step
            one_at, other_at = (segment, SIDES * one), (segment, SIDES * other)
            if one == other:
                add_into(d_face, one_at, d_depth)
            else:
                _, by_one, by_other, by_weight = _two_faces(load(face_mm, one_at), load(face_mm, other_at), weight)
                add_into(d_face, one_at, by_one * d_depth)
                add_into(d_face, other_at, by_other * d_depth)
                d_weight += by_weight * d_depth
    d_values[WORSE_FACE_WEIGHT] += total(d_weight)
    return d_face, d_log_drift


@internal
def unshift_biases(tables: CorrosionTables, values: Floats, growth_mm: Floats, bias_scores: Floats) -> None:
    """Take the sampler's shift off each survey's bias score."""
    by_side_mm = growth_mm.reshape(-1, SIDES)
    mean_mm = np.empty(len(by_side_mm))
    for at in range(len(mean_mm)):
        mean_mm[at] = dot(MEAN_COAT_SHARES, by_side_mm[at])
    for survey, by_rolling in enumerate(tables.bias_rolling_shift):
        bias_scores[survey] -= dot(mean_mm, tables.bias_growth_shift[survey].ravel())
        bias_scores[survey] -= by_rolling[0] * values[PLATE_ROLLING] + by_rolling[1] * values[STIFFENER_ROLLING]


@internal
def unshift_biases_adjoint(tables: CorrosionTables, d_bias_scores: Floats, d_growth: Floats, d_values: Floats) -> None:
    d_by_side = d_growth.reshape(-1, SIDES)
    d_mean = np.zeros(len(d_by_side))
    for survey, by_rolling in enumerate(tables.bias_rolling_shift):
        add_scaled(d_mean, -d_bias_scores[survey], tables.bias_growth_shift[survey].ravel())
        d_values[PLATE_ROLLING] -= d_bias_scores[survey] * by_rolling[0]
        d_values[STIFFENER_ROLLING] -= d_bias_scores[survey] * by_rolling[1]
    for at in range(len(d_mean)):
        add_into(d_by_side, (at, 0), load(MEAN_COAT_SHARES, (0,)) * d_mean[at])
