"""Each patch's wear under its coats: `wastage.exposed_years` and `wastage.unit_depth_mm`.

A **lane** is one of COAT_SIDES of one patch. Lanes lie side by side, so that the loops run in the vector units.
"""

import math
from typing import NamedTuple

import numpy as np

from bayeshull._utils.arrays import Floats, Indices
from bayeshull._utils.kernels import dot, internal, vector_exp, vector_log, vector_softplus
from bayeshull.bayes.corrosion.generative import LEAST_LOGGED
from bayeshull.bayes.corrosion.kernel.places import COATING_SPREAD, SPACE_COATING_SPREAD, STEADY_SHARE
from bayeshull.bayes.corrosion.tables import MOST_SHAPES, CorrosionTables
from bayeshull.degradation.laws import BREAKDOWN_SHARE, LEAST_EXPOSURE_YEARS
from bayeshull.degradation.wastage import BREAKDOWN_PER_SPREAD, COAT_SIDES, STEADY_THROUGH_YEARS

SIDES = len(COAT_SIDES)
# The laws that `_apply_law` knows, in the order of its codes.
KNOWN_LAWS = ("linear", "power", "guedes-soares", "qin-cui")
_LINEAR, _POWER, _GUEDES_SOARES, _QIN_CUI = range(4)
_VALUE, _BY_EXPOSURE, _BY_FIRST_SHAPE, _BY_SECOND_SHAPE = range(4)


class Patches(NamedTuple):
    """The depths, and what their adjoint needs.

    `law` is by (segment, the value or one of its three slopes, lane), with a last row at STEADY_THROUGH_YEARS.
    """

    unit_depth_mm: Floats  # segment, lane
    exposed_years: Floats  # segment, lane
    total_years: Floats  # segment, lane
    exposure_by_life: Floats  # coat, segment, lane
    exposure_by_breakdown: Floats  # segment, lane
    lives_years: Floats  # coat, lane
    life_factor: Floats  # lane
    spread: Floats  # patch
    law: Floats


@internal
def patches(tables: CorrosionTables, law_codes: Indices, values: Floats, coating_factor: Floats) -> Patches:
    count, coats, segments = tables.patch_spans_years.shape
    lanes = SIDES * count
    spread, life_factor, breakdown = np.empty(count), np.empty(lanes), np.empty(lanes)
    lives_years, shapes = np.empty((coats, lanes)), np.empty((MOST_SHAPES, lanes))
    for patch in range(count):
        among_spaces = tables.patch_is_elsewhere[patch] * values[SPACE_COATING_SPREAD] ** 2
        spread[patch] = math.sqrt(values[COATING_SPREAD] ** 2 + among_spaces + LEAST_LOGGED**2)
        for side in range(SIDES):
            lane = SIDES * patch + side
            life_factor[lane] = spread[patch] * COAT_SIDES[side]
            breakdown[lane] = BREAKDOWN_SHARE + BREAKDOWN_PER_SPREAD * spread[patch]
            for shape in range(MOST_SHAPES):
                shapes[shape, lane] = values[tables.patch_shapes[patch, shape]]
    for lane in range(lanes):
        life_factor[lane] = vector_exp(life_factor[lane])

    exposed_years, total_years = np.full((segments + 1, lanes), LEAST_EXPOSURE_YEARS), np.zeros((segments, lanes))
    by_life, by_breakdown = np.empty((coats, segments, lanes)), np.zeros((segments, lanes))
    span_years, per_width = np.empty(lanes), np.empty(lanes)
    for coat in range(coats):
        life_years = lives_years[coat]
        for patch in range(count):
            typical_years = values[tables.patch_lives[patch, coat]] * coating_factor[tables.patch_factors[patch, coat]]
            for side in range(SIDES):
                life_years[SIDES * patch + side] = typical_years * life_factor[SIDES * patch + side]
        for lane in range(lanes):
            per_width[lane] = 1 / (breakdown[lane] * life_years[lane] + LEAST_EXPOSURE_YEARS)
        for segment in range(segments):
            for patch in range(count):
                for side in range(SIDES):
                    span_years[SIDES * patch + side] = tables.patch_spans_years[patch, coat, segment]
            # Two loops, since one with so many arrays would not be vectorised. `by_life` lends its row to the first.
            rounded, slope = np.empty(lanes), by_life[coat, segment]
            for lane in range(lanes):
                rounded[lane], slope[lane] = vector_softplus((span_years[lane] - life_years[lane]) * per_width[lane])
            for lane in range(lanes):
                is_on = 1.0 if span_years[lane] > 0 else 0.0
                width_years = breakdown[lane] * life_years[lane] + LEAST_EXPOSURE_YEARS
                exposed_years[segment, lane] += is_on * (width_years * rounded[lane] + LEAST_EXPOSURE_YEARS)
                rounded[lane] -= slope[lane] * (span_years[lane] - life_years[lane]) * per_width[lane]
                slope[lane] = is_on * (breakdown[lane] * rounded[lane] - slope[lane])
            for lane in range(lanes):
                by_breakdown[segment, lane] += life_years[lane] * rounded[lane] if span_years[lane] > 0 else 0.0
                total_years[segment, lane] += span_years[lane]

    law = np.zeros((segments + 1, 4, lanes))
    exposed_years[segments] = STEADY_THROUGH_YEARS
    for number, code in enumerate(law_codes):
        block = slice(SIDES * tables.law_patches[number, 0], SIDES * tables.law_patches[number, 1])
        for segment in range(segments + 1):
            _apply_law(code, exposed_years[segment, block], shapes[0, block], shapes[1, block], law[segment], block)

    steady, unit_depth_mm = values[STEADY_SHARE], np.empty((segments, lanes))
    for segment in range(segments):
        for lane in range(lanes):
            steady_mm = steady / STEADY_THROUGH_YEARS * law[segments, _VALUE, lane] * exposed_years[segment, lane]
            unit_depth_mm[segment, lane] = (1 - steady) * law[segment, _VALUE, lane] + steady_mm
    return Patches(
        unit_depth_mm, exposed_years, total_years, by_life, by_breakdown, lives_years, life_factor, spread, law
    )


@internal
def _apply_law(code: int, years: Floats, first: Floats, second: Floats, law: Floats, block: slice) -> None:
    """Write a law's value and slopes for a block of lanes, given their exposure and shape parameters."""
    value, by_years = law[_VALUE, block], law[_BY_EXPOSURE, block]
    by_first, by_second = law[_BY_FIRST_SHAPE, block], law[_BY_SECOND_SHAPE, block]
    if code == _LINEAR:
        for at in range(len(years)):
            value[at], by_years[at] = years[at], 1.0
    elif code == _POWER:
        for at in range(len(years)):
            log_years = vector_log(years[at])
            depth = vector_exp(first[at] * log_years)
            value[at], by_years[at], by_first[at] = depth, first[at] * depth / years[at], depth * log_years
    elif code == _GUEDES_SOARES:
        for at in range(len(years)):
            per_year = 1 / first[at]
            left = vector_exp(-years[at] * per_year)
            value[at], by_years[at], by_first[at] = 1 - left, left * per_year, -left * years[at] * per_year**2
    elif code == _QIN_CUI:
        # In three passes, each short enough for the processor to overlap its turns.
        for at in range(len(years)):
            by_second[at] = vector_log(years[at] / first[at])
        for at in range(len(years)):
            by_first[at] = vector_exp(second[at] * by_second[at])
        for at in range(len(years)):
            left = vector_exp(-by_first[at])
            by_log_power = left * by_first[at]
            value[at], by_years[at] = 1 - left, by_log_power * second[at] / years[at]
            by_first[at], by_second[at] = -by_log_power * second[at] / first[at], by_log_power * by_second[at]


@internal
def patches_adjoint(
    tables: CorrosionTables,
    values: Floats,
    coating_factor: Floats,
    found: Patches,
    d_unit_depth: Floats,
    d_covered: Floats,
    d_values: Floats,
    d_log_coating: Floats,
) -> None:
    coats, segments, lanes = found.exposure_by_life.shape
    steady, law = values[STEADY_SHARE], found.law
    d_life, d_breakdown, d_shapes = np.zeros((coats, lanes)), np.zeros(lanes), np.zeros((MOST_SHAPES, lanes))
    with_exposed, d_exposed, through_law = np.zeros(lanes), np.empty(lanes), 0.0
    steady_rate = law[segments, _VALUE] * (1 / STEADY_THROUGH_YEARS)
    for segment in range(segments):
        d_depth = d_unit_depth[segment]
        through_law += dot(d_depth, law[segment, _VALUE])
        for lane in range(lanes):
            with_exposed[lane] += d_depth[lane] * found.exposed_years[segment, lane]
        for lane in range(lanes):
            slope = (1 - steady) * law[segment, _BY_EXPOSURE, lane] + steady * steady_rate[lane]
            d_exposed[lane] = d_depth[lane] * slope - d_covered[segment, lane]
            d_breakdown[lane] += d_exposed[lane] * found.exposure_by_breakdown[segment, lane]
        for shape in range(MOST_SHAPES):
            for lane in range(lanes):
                d_shapes[shape, lane] += (1 - steady) * d_depth[lane] * law[segment, _BY_FIRST_SHAPE + shape, lane]
        for coat in range(coats):
            for lane in range(lanes):
                d_life[coat, lane] += d_exposed[lane] * found.exposure_by_life[coat, segment, lane]
    d_values[STEADY_SHARE] += dot(with_exposed, steady_rate) - through_law
    for shape in range(MOST_SHAPES):
        for lane in range(lanes):
            d_steady_rate = steady * with_exposed[lane]
            d_shapes[shape, lane] += (
                d_steady_rate * (1 / STEADY_THROUGH_YEARS) * law[segments, _BY_FIRST_SHAPE + shape, lane]
            )

    d_among_members = d_among_spaces = 0.0
    for patch in range(lanes // SIDES):
        first, d_spread = SIDES * patch, 0.0
        for coat in range(coats):
            d_typical = d_log_life = 0.0
            for side in range(SIDES):
                by_log_life = d_life[coat, first + side] * found.lives_years[coat, first + side]
                d_typical += d_life[coat, first + side] * found.life_factor[first + side]
                d_log_life, d_spread = d_log_life + by_log_life, d_spread + by_log_life * COAT_SIDES[side]
            d_values[tables.patch_lives[patch, coat]] += d_typical * coating_factor[tables.patch_factors[patch, coat]]
            d_log_coating[tables.patch_factors[patch, coat]] += d_log_life
        for shape in range(MOST_SHAPES):
            d_values[tables.patch_shapes[patch, shape]] += over_sides(d_shapes[shape], first)
        d_spread = (d_spread + BREAKDOWN_PER_SPREAD * over_sides(d_breakdown, first)) / found.spread[patch]
        d_among_members += d_spread
        d_among_spaces += d_spread * tables.patch_is_elsewhere[patch]
    d_values[COATING_SPREAD] += d_among_members * values[COATING_SPREAD]
    d_values[SPACE_COATING_SPREAD] += d_among_spaces * values[SPACE_COATING_SPREAD]


@internal
def over_sides(by_lane: Floats, first: int) -> float:
    total = 0.0
    for side in range(SIDES):
        total += by_lane[first + side]
    return total
