"""Each patch's depth under its coats: `wastage.exposed_years`, `wastage.unit_depth_mm` and `FaceWear.depth_mm`."""

from typing import NamedTuple

from bayeshull._utils.kernels import internal
from bayeshull._utils.lane_functions import exp, expm1, log, softplus
from bayeshull._utils.lanes import LaneArray, Lanes, empty, sqrt
from bayeshull.bayes.corrosion.generative import LEAST_LOGGED
from bayeshull.bayes.corrosion.kernel.places import COATING_SPREAD, SOUND_COAT_RATE, SPACE_COATING_SPREAD, STEADY_SHARE
from bayeshull.bayes.corrosion.tables import KNOWN_LAWS, CorrosionTables
from bayeshull.degradation.laws import BREAKDOWN_SHARE, LEAST_EXPOSURE_YEARS
from bayeshull.degradation.wastage import BREAKDOWN_PER_SPREAD, COAT_SIDES, SIDE_COUNT, STEADY_THROUGH_YEARS

_LINEAR, _POWER, _GUEDES_SOARES, _QIN_CUI = range(len(KNOWN_LAWS))
_VALUE, _BY_EXPOSURE, _BY_FIRST_SHAPE, _BY_SECOND_SHAPE = range(4)


class Patches(NamedTuple):
    """The depths, and what their adjoint needs. A **case** is one of COAT_SIDES at the end of one segment.

    `exposed_years` and `law` have one more case, at STEADY_THROUGH_YEARS.
    """

    depth_mm: LaneArray  # patch, case
    exposed_years: LaneArray  # patch, case
    law: LaneArray  # patch, case, the value or one of its three slopes
    exposure_by_life: LaneArray  # patch, coat, case
    exposure_by_breakdown: LaneArray  # patch, coat, case
    life_factor: LaneArray  # patch, side
    spread: LaneArray  # patch


@internal
def patches(tables: CorrosionTables, values: LaneArray, coating_factor: LaneArray, rate_factor: LaneArray) -> Patches:
    count, coats, segments = tables.patch_spans_years.shape
    cases = segments * SIDE_COUNT
    found = Patches(
        empty(count, cases),
        empty(count, cases + 1),
        empty(count, cases + 1, 4),
        empty(count, coats, cases),
        empty(count, coats, cases),
        empty(count, SIDE_COUNT),
        empty(count),
    )
    for number in range(len(tables.law_code)):
        for patch in range(tables.law_patches[number, 0], tables.law_patches[number, 1]):
            _expose(tables, values, coating_factor, patch, found)
            first, second = values[tables.patch_shapes[patch, 0]], values[tables.patch_shapes[patch, 1]]
            law, exposed_years, depth_mm = found.law[patch], found.exposed_years[patch], found.depth_mm[patch]
            _apply_law(tables.law_code[number], exposed_years, first, second, law)

            by_law, by_exposure, sound_rate = _rates(tables, values, rate_factor, patch, law[cases, _VALUE])
            for segment in range(segments):
                if_sound_mm = sound_rate * _coated_years(tables, patch, segment)
                for case in range(segment * SIDE_COUNT, (segment + 1) * SIDE_COUNT):
                    depth_mm[case] = by_law * law[case, _VALUE] + by_exposure * exposed_years[case] + if_sound_mm
    return found


@internal
def _coated_years(tables: CorrosionTables, patch: int, segment: int) -> float:
    years = tables.patch_spans_years[patch, 0, segment]
    for coat in range(1, tables.patch_spans_years.shape[1]):
        years += tables.patch_spans_years[patch, coat, segment]
    return years


@internal
def _rates(
    tables: CorrosionTables, values: LaneArray, rate_factor: LaneArray, patch: int, steady_depth: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """Return what a patch's depth gains for each unit of its law, each year of exposure and each year of age."""
    magnitude = values[tables.group_magnitude[tables.patch_group[patch]]] * rate_factor[tables.patch_rate[patch]]
    steady, sound_rate = values[STEADY_SHARE], values[SOUND_COAT_RATE] * tables.patch_sound_share[patch]
    steady_rate = magnitude * steady * steady_depth * (1 / STEADY_THROUGH_YEARS)
    return magnitude * (1 - steady), steady_rate - sound_rate, sound_rate


@internal
def _expose(tables: CorrosionTables, values: LaneArray, coating_factor: LaneArray, patch: int, found: Patches) -> None:
    """Write a patch's years of exposure, summed over its coats, and their slopes."""
    among_spaces = tables.patch_is_elsewhere[patch] * values[SPACE_COATING_SPREAD] ** 2
    spread = found.spread[patch] = sqrt(values[COATING_SPREAD] ** 2 + among_spaces + LEAST_LOGGED**2)
    breakdown, exposed_years = BREAKDOWN_SHARE + BREAKDOWN_PER_SPREAD * spread, found.exposed_years[patch]
    for side in range(SIDE_COUNT):
        found.life_factor[patch, side] = exp(spread * COAT_SIDES[side])
    for case in range(len(exposed_years)):
        exposed_years[case] = LEAST_EXPOSURE_YEARS
    exposed_years[-1] = STEADY_THROUGH_YEARS

    for coat in range(tables.patch_lives.shape[1]):
        typical_years = values[tables.patch_lives[patch, coat]] * coating_factor[tables.patch_factors[patch, coat]]
        spans_years = tables.patch_spans_years[patch, coat]
        by_life, by_breakdown = found.exposure_by_life[patch, coat], found.exposure_by_breakdown[patch, coat]
        for side in range(SIDE_COUNT):
            life_years = typical_years * found.life_factor[patch, side]
            width_years = breakdown * life_years + LEAST_EXPOSURE_YEARS
            per_width = 1 / width_years
            for segment in range(len(spans_years)):
                case = segment * SIDE_COUNT + side
                if spans_years[segment] > 0:
                    past_failure = (spans_years[segment] - life_years) * per_width
                    rounded, slope = softplus(past_failure)
                    exposed_years[case] += width_years * rounded + LEAST_EXPOSURE_YEARS
                    by_width = rounded - slope * past_failure
                    by_life[case], by_breakdown[case] = breakdown * by_width - slope, life_years * by_width
                else:
                    by_life[case] = by_breakdown[case] = 0.0


@internal
def _apply_law(code: int, years: LaneArray, first: Lanes, second: Lanes, law: LaneArray) -> None:
    """Write a law's value and slopes for each exposure, given its shape parameters."""
    per_first = 1 / first
    if code == _LINEAR:
        for at in range(len(years)):
            _write(law, at, years[at], 1.0, 0.0, 0.0)
    elif code == _POWER:
        for at in range(len(years)):
            log_years = log(years[at])
            depth = exp(first * log_years)
            _write(law, at, depth, first * depth / years[at], depth * log_years, 0.0)
    elif code == _GUEDES_SOARES:
        for at in range(len(years)):
            depth = -expm1(-years[at] * per_first)
            by_years = (1 - depth) * per_first
            _write(law, at, depth, by_years, -by_years * years[at] * per_first, 0.0)
    elif code == _QIN_CUI:
        # In three passes, each short enough for the processor to overlap its turns.
        for at in range(len(years)):
            law[at, _BY_SECOND_SHAPE] = log(years[at] * per_first)
        for at in range(len(years)):
            law[at, _VALUE] = exp(second * law[at, _BY_SECOND_SHAPE])
        for at in range(len(years)):
            power, log_ratio = law[at, _VALUE], law[at, _BY_SECOND_SHAPE]
            depth = -expm1(-power)
            by_log_power = (1 - depth) * power
            by_log_years = by_log_power * second
            _write(law, at, depth, by_log_years / years[at], -by_log_years * per_first, by_log_power * log_ratio)


@internal
def _write(law: LaneArray, at: int, value: Lanes, by_years: Lanes, by_first: Lanes, by_second: Lanes) -> None:
    law[at, _VALUE], law[at, _BY_EXPOSURE] = value, by_years
    law[at, _BY_FIRST_SHAPE], law[at, _BY_SECOND_SHAPE] = by_first, by_second


@internal
def patches_adjoint(
    tables: CorrosionTables,
    values: LaneArray,
    coating_factor: LaneArray,
    rate_factor: LaneArray,
    found: Patches,
    d_depth: LaneArray,
    d_values: LaneArray,
    d_log_coating: LaneArray,
    d_log_rate: LaneArray,
) -> None:
    (count, cases), steady = d_depth.shape, values[STEADY_SHARE]
    d_exposed = empty(cases)
    for patch in range(count):
        law, exposed_years, pulls = found.law[patch], found.exposed_years[patch], d_depth[patch]
        by_law, by_exposure, _ = _rates(tables, values, rate_factor, patch, law[cases, _VALUE])
        with_law = with_exposure = with_age = with_first = with_second = 0.0
        for segment in range(cases // SIDE_COUNT):
            years = _coated_years(tables, patch, segment)
            for case in range(segment * SIDE_COUNT, (segment + 1) * SIDE_COUNT):
                pull = pulls[case]
                with_law += pull * law[case, _VALUE]
                with_first += pull * law[case, _BY_FIRST_SHAPE]
                with_second += pull * law[case, _BY_SECOND_SHAPE]
                with_exposure += pull * exposed_years[case]
                with_age += pull * years
                d_exposed[case] = pull * (by_law * law[case, _BY_EXPOSURE] + by_exposure)

        at_magnitude, space = tables.group_magnitude[tables.patch_group[patch]], tables.patch_rate[patch]
        magnitude, with_steady = values[at_magnitude] * rate_factor[space], with_exposure * (1 / STEADY_THROUGH_YEARS)
        d_magnitude = (1 - steady) * with_law + steady * with_steady * law[cases, _VALUE]
        d_steady_depth = magnitude * steady * with_steady
        d_values[at_magnitude] += d_magnitude * rate_factor[space]
        d_log_rate[space] += d_magnitude * magnitude
        d_values[STEADY_SHARE] += magnitude * (with_steady * law[cases, _VALUE] - with_law)
        d_values[SOUND_COAT_RATE] += (with_age - with_exposure) * tables.patch_sound_share[patch]
        d_values[tables.patch_shapes[patch, 0]] += by_law * with_first + d_steady_depth * law[cases, _BY_FIRST_SHAPE]
        d_values[tables.patch_shapes[patch, 1]] += by_law * with_second + d_steady_depth * law[cases, _BY_SECOND_SHAPE]
        _expose_adjoint(tables, values, coating_factor, patch, found, d_exposed, d_values, d_log_coating)


@internal
def _expose_adjoint(
    tables: CorrosionTables,
    values: LaneArray,
    coating_factor: LaneArray,
    patch: int,
    found: Patches,
    d_exposed: LaneArray,
    d_values: LaneArray,
    d_log_coating: LaneArray,
) -> None:
    d_spread = 0.0
    for coat in range(tables.patch_lives.shape[1]):
        at_life, at_factor = tables.patch_lives[patch, coat], tables.patch_factors[patch, coat]
        by_life, by_breakdown = found.exposure_by_life[patch, coat], found.exposure_by_breakdown[patch, coat]
        typical_years, d_typical = values[at_life] * coating_factor[at_factor], 0.0
        for side in range(SIDE_COUNT):
            d_life = d_breakdown = 0.0
            for case in range(side, len(d_exposed), SIDE_COUNT):
                d_life += d_exposed[case] * by_life[case]
                d_breakdown += d_exposed[case] * by_breakdown[case]
            d_life *= found.life_factor[patch, side]
            d_typical += d_life
            d_spread += d_life * typical_years * COAT_SIDES[side] + BREAKDOWN_PER_SPREAD * d_breakdown
        d_values[at_life] += d_typical * coating_factor[at_factor]
        d_log_coating[at_factor] += d_typical * typical_years
    d_spread /= found.spread[patch]
    d_values[COATING_SPREAD] += d_spread * values[COATING_SPREAD]
    d_values[SPACE_COATING_SPREAD] += d_spread * values[SPACE_COATING_SPREAD] * tables.patch_is_elsewhere[patch]
