"""The density kernel's laws: each group's depth at each of its ages, for a magnitude of 1. See density_kernel.py.

A column is a group at an age, group after group, so that the loops run in the processor's vector units.
"""

import numpy as np

from bayeshull.arrays import Floats
from bayeshull.degradation.laws import BREAKDOWN_SHARE, LEAST_EXPOSURE_YEARS
from bayeshull.degradation.wastage import BREAKDOWN_PER_SPREAD, STEADY_THROUGH_YEARS
from bayeshull.inference.density_pieces import COATING_SPREAD, STEADY_SHARE, Rows
from bayeshull.kernels import internal, vector_exp, vector_log

# `life`, `scale` and `exponent` index the priors. A law that levels off is Qin-Cui's; any other is a power law.
GROUP = np.dtype(
    [("levels_off", "i8"), ("life", "i8"), ("scale", "i8"), ("exponent", "i8")]
    + [(name, "f8") for name in ("typical", "shift")]
)
# Rows of the table: the depth, what it comes from, and its derivatives. Then each coat has the exposure's by its life.
DEPTH, _EXPOSURE, _BY_EXPOSURE, _BY_SCALE, _BY_EXPONENT, _BY_STEADY, _EXPOSURE_BY_SPREAD, _EXPOSURE_BY_LIFE = range(8)


@internal
def _unit_depth(levels_off: int, exposure: float, scale: float, exponent: float) -> tuple[float, ...]:
    """The depth, and its derivatives by the exposure, the scale and the exponent."""
    log_ratio = vector_log(exposure / scale)
    power = vector_exp(exponent * log_ratio)
    left = vector_exp(-power)
    depth, by_log = (1 - left, power * left) if levels_off else (power, power)
    return depth, by_log * exponent / exposure, -by_log * exponent / scale, by_log * log_ratio


@internal
def _life_of(group: np.void, stated: float) -> np.uint64:
    return np.uint64(group["life"] if stated < 0 else int(stated))


@internal
def laws(groups: Rows, ages: Floats, values: Floats) -> Floats:
    """The table. A row of `ages` has each coat's span, then its life among the priors, and last the coats' side."""
    coats, count, spread, steady = ages.shape[1] // 2, len(ages), values[COATING_SPREAD], values[STEADY_SHARE]
    table, share = (
        np.zeros((_EXPOSURE_BY_LIFE + coats, len(groups) * count)),
        BREAKDOWN_SHARE + BREAKDOWN_PER_SPREAD * spread,
    )
    given, factors = np.empty((4, table.shape[1])), np.empty(count)
    for age in range(count):
        factors[age] = vector_exp(spread * ages[age, 2 * coats])
    for coat in range(coats):
        for group in range(len(groups)):
            for age in range(count):
                at, life = np.uint64(group * count + age), values[_life_of(groups[group], ages[age, coats + coat])]
                given[0, at], given[1, at] = ages[age, coat], life * factors[age]
                given[2, at], given[3, at] = factors[age], ages[age, 2 * coats]
        for column in range(table.shape[1]):
            span, life, factor, side = given[0, column], given[1, column], given[2, column], given[3, column]
            breakdown, is_on = share * life + LEAST_EXPOSURE_YEARS, 1.0 if coat == 0 or span > 0 else 0.0
            past = (span - life) / breakdown
            small = vector_exp(-abs(past))
            rounding, failed = vector_log(1 + small), (1.0 if past > 0 else small) / (1 + small)
            by_breakdown = rounding + abs(past) * small / (1 + small)
            by_life = is_on * (share * by_breakdown - failed)
            table[_EXPOSURE, column] += is_on * (breakdown * (max(past, 0.0) + rounding) + LEAST_EXPOSURE_YEARS)
            table[_EXPOSURE_BY_SPREAD, column] += life * (is_on * BREAKDOWN_PER_SPREAD * by_breakdown + by_life * side)
            table[np.uint64(_EXPOSURE_BY_LIFE + coat), column] = by_life * factor

    for group in range(len(groups)):
        levels_off, scale, exponent = (
            groups[group]["levels_off"],
            values[groups[group]["scale"]],
            values[groups[group]["exponent"]],
        )
        line = _unit_depth(levels_off, STEADY_THROUGH_YEARS, scale, exponent)
        for column in range(np.uint64(group * count), np.uint64((group + 1) * count)):
            own = _unit_depth(levels_off, table[_EXPOSURE, column], scale, exponent)
            along = table[_EXPOSURE, column] / STEADY_THROUGH_YEARS
            table[DEPTH, column] = (1 - steady) * own[0] + steady * along * line[0]
            table[_BY_EXPOSURE, column] = (1 - steady) * own[1] + steady * line[0] / STEADY_THROUGH_YEARS
            table[_BY_SCALE, column] = (1 - steady) * own[2] + steady * along * line[2]
            table[_BY_EXPONENT, column] = (1 - steady) * own[3] + steady * along * line[3]
            table[_BY_STEADY, column] = along * line[0] - own[0]
    return table


@internal
def laws_adjoint(groups: Rows, ages: Floats, table: Floats, d_depth: Floats, d_values: Floats) -> None:
    coats, count = ages.shape[1] // 2, len(ages)
    for group in range(len(groups)):
        d_spread = d_steady = d_scale = d_exponent = 0.0
        for column in range(np.uint64(group * count), np.uint64((group + 1) * count)):
            d_spread += d_depth[column] * table[_BY_EXPOSURE, column] * table[_EXPOSURE_BY_SPREAD, column]
            d_steady += d_depth[column] * table[_BY_STEADY, column]
            d_scale += d_depth[column] * table[_BY_SCALE, column]
            d_exponent += d_depth[column] * table[_BY_EXPONENT, column]
        d_values[COATING_SPREAD] += d_spread
        d_values[STEADY_SHARE] += d_steady
        d_values[groups[group]["scale"]] += d_scale
        d_values[groups[group]["exponent"]] += d_exponent
        for coat in range(coats):
            for age in range(count):
                at, life = np.uint64(group * count + age), _life_of(groups[group], ages[age, coats + coat])
                d_values[life] += d_depth[at] * table[_BY_EXPOSURE, at] * table[_EXPOSURE_BY_LIFE + coat, at]
