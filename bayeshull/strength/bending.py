"""Bending a section to collapse, compiled by Numba: balance it at a curvature, and search for the peak.

The Smith method and ISUM share this, and differ in their `resultants`. A `level` is a height measured from the
compressed flange towards the other. Units are N and mm.

To turn the neutral axis, the section is sheared: each level gains the axis's slope times the distance across the ship.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit
from numba.extending import overload

from bayeshull._utils.arrays import Floats
from bayeshull._utils.kernels import OPTIONS, internal, spliced
from bayeshull.strength import curves
from bayeshull.strength.curves import (
    AREA,
    CENTROID,
    COMPRESSION_SHARE,
    LANES,
    PER_YIELD_STRAIN,
    STIFFENER_AREA,
    STIFFENER_LEVER,
    TENSION_SHARE,
    YIELD_FORCE,
)
from bayeshull.strength.elements import Elements

compiled = njit(no_cfunc_wrapper=True, no_cpython_wrapper=True, **OPTIONS)
cached = njit(cache=True, nogil=True, **OPTIONS)

# Curvatures are in multiples of that at first yield. The rule looks as far as 3, and on until there is a peak.
RULE_CURVATURE = 3.0
LAST_CURVATURE = 100.0
_FIRST_CURVATURE = 0.9
_SCAN_RATIO, _ONWARD_RATIO = 1.12, 1.005
_PAST_THE_PEAK = 0.998
_SLOPE_MARGIN = 0.05
_LEAP_SHARE = 0.6
MOST_POINTS = 256
# More rows of the table: the lowest level of any stiffener from this column on; the effective share; the level with no
# shear; the distance from the elastic centroid to starboard; and in its first column, the shear's present slope.
LOWEST_ONWARD, _EFFECTIVE, UNSHEARED, ACROSS, SHEAR, ROWS = range(curves.TABLE_ROWS, curves.TABLE_ROWS + 6)
_STEEPEST_SLOPE = 20.0
_LEAST_DEPTH_MM = 100.0
# The search ends when no gap can hide a moment this much above the best one found.
_PEAK_TOLERANCE = 1e-3
_FORCE_TOLERANCE = 2e-3
_ZERO, _ONE = np.array([0, 1], np.float32)

# The scales of the search: half the depth, and the radius of gyration across the ship, which is 0 for a level axis.
type _Reach = tuple[float, float]
# A named tuple, by whose class `resultants` is chosen.
type Method = tuple[Any, ...]


def resultants(table: Floats, method: Method, curvature: float, axis: float, lever: int) -> tuple[float, ...]:
    """Return the net compressive force, its moment with the table's row `lever`, and the sum of the forces' sizes."""
    raise NotImplementedError("Only compiled code can call this.")


def resultants_of(method_class: type) -> Callable[[Any], Any]:
    """Return a decorator that makes a function the `resultants` of one method, so that each compiles apart."""

    def register(function: Any) -> Any:
        @overload(resultants, jit_options={"forceinline": True, **OPTIONS}, strict=False)
        def choose(table: Any, method: Any, curvature: Any, axis: Any, lever: Any) -> Any:
            return function if method.instance_class is method_class else None

        return function

    return register


@spliced
def prepare(
    table: Floats, blocks: Floats, elements: Elements, members_mm: Floats, newer: bool, degrades: bool, upward: float
) -> tuple[float, float, float]:
    """Tabulate the elements. Returns the elastic axis, the curvature at first yield and the bending stiffness."""
    axial = first_moment = 0.0
    curves.tabulate(table, blocks, elements, members_mm, newer, degrades)
    for column in range(table.shape[1]):
        table[CENTROID, column] *= upward
    for column in range(table.shape[1]):
        axial += _stiffness(table, column)
        first_moment += _stiffness(table, column) * table[CENTROID, column]
    _note_the_lowest(table)
    axis, most_strained, bending = first_moment / axial, 0.0, 0.0
    for column in range(table.shape[1]):
        lever = table[CENTROID, column] - axis
        strain = abs(lever) * table[PER_YIELD_STRAIN, column]
        most_strained = max(most_strained, strain if table[_EFFECTIVE, column] > _ZERO else 0.0)
        bending += _stiffness(table, column) * lever * lever
    return axis, 1 / most_strained, bending


@internal
def _stiffness(table: Floats, column: int) -> float:
    return table[YIELD_FORCE, column] * table[PER_YIELD_STRAIN, column] * table[_EFFECTIVE, column]


@internal
def _note_the_lowest(table: Floats) -> None:
    lowest = math.inf
    for column in range(table.shape[1] - 1, -1, -1):
        at = np.uint64(column)
        if table[STIFFENER_AREA, at] > 0 and table[CENTROID, at] < lowest:
            lowest = table[CENTROID, at]
        table[LOWEST_ONWARD, at] = lowest


@internal
def _prepare_to_turn(table: Floats, elements: Elements) -> float:
    """Tabulate the distances across the ship, and return their radius of gyration."""
    axial = first_moment = second_moment = 0.0
    for column, element in enumerate(elements):
        lever = table[STIFFENER_LEVER, column] * table[STIFFENER_AREA, column] / table[AREA, column]
        table[ACROSS, column] = element["across_mm"] + element["web_run"] * lever
        axial += _stiffness(table, column)
        first_moment += _stiffness(table, column) * table[ACROSS, column]
    for column in range(table.shape[1]):
        table[UNSHEARED, column] = table[CENTROID, column]
        table[ACROSS, column] = table[ACROSS, column] - first_moment / axial if column < len(elements) else 0.0
        second_moment += _stiffness(table, column) * table[ACROSS, column] ** 2
    table[SHEAR, 0] = 0.0
    return math.sqrt(second_moment / axial)


@internal
def blank_table(elements: Elements, precision: Any, rows: int) -> Floats:
    table = np.zeros((rows, whole_vectors(len(elements))), precision)
    for column, element in enumerate(elements):
        table[_EFFECTIVE, column] = element["effective_share"]
        table[TENSION_SHARE, column] = table[COMPRESSION_SHARE, column] = element["effective_share"]
    return table


@internal
def whole_vectors(count: int) -> np.uint64:
    # Unsigned indices spare the wrap-around test that would keep a loop from being vectorised.
    return np.uint64((count + LANES - 1) // LANES * LANES)


@internal
def uncracked(table: Floats, column: int, strain: float) -> float:
    tension, compression = table[TENSION_SHARE, column], table[COMPRESSION_SHARE, column]
    return tension + (compression - tension) * (_ONE if strain > _ZERO else _ZERO)


@compiled
def _balance_of_forces(
    table: Floats, method: Method, curvature: float, axis: float, reach: float, tolerance: float
) -> tuple[float, float]:
    """The moment and the neutral axis at zero net force, by a secant kept inside a bracket. NaN if it fails."""
    low, high = -math.inf, math.inf
    net, moment, gross = resultants(table, method, curvature, axis, CENTROID)
    step = -net / gross * reach
    for _ in range(200):
        if abs(net) <= 1e-3 * tolerance * gross:
            return moment + net * axis, axis
        if net < 0:
            low = axis
        else:
            high = axis
        trial = axis + max(-reach, min(reach, step))
        if not low < trial < high:
            trial = (low + high) / 2 if high - low < math.inf else axis - math.copysign(0.1 * reach, net)
        trial_net, trial_moment, gross = resultants(table, method, curvature, trial, CENTROID)
        onward = trial_net / (net - trial_net)
        step = onward * (trial - axis)
        if abs(trial_net) <= tolerance * gross and abs(step) <= 2 * tolerance * reach and step * trial_net <= 0:
            # The last secant step is so short that the moment is linear along it.
            return trial_moment + onward * (trial_moment - moment), trial + step
        axis, net, moment = trial, trial_net, trial_moment
    return math.nan, math.nan


@compiled
def _balance(
    table: Floats, method: Method, curvature: float, axis: float, reach: _Reach, tolerance: float
) -> tuple[float, float]:
    """The same; and if the axis may turn, with no horizontal moment either. Its slope starts from the last one."""
    upward, across = reach
    low, high, stride = -math.inf, math.inf, 1.0
    slope: float = np.float64(table[SHEAR, 0])
    last_slope = last_sideways = math.nan
    for _ in range(100):
        moment, axis = _balance_of_forces(table, method, curvature, axis, upward, tolerance)
        if across == 0 or math.isnan(moment):
            return moment, axis
        _, sideways, gross = resultants(table, method, curvature, axis, ACROSS)
        sideways /= gross * across
        # Where an element snaps, no slope gives zero, and the bracket closes on the jump.
        if abs(sideways) <= tolerance / 4 or (high - low) * across <= 1e-3 * tolerance * upward:
            return moment, axis
        low, high = (slope, high) if sideways < 0 else (low, slope)
        trial = slope - sideways * (slope - last_slope) / (sideways - last_sideways)
        if high - low == math.inf:
            step = stride * abs(sideways) * upward / across
            wanted = abs(trial - slope) if low < trial < high else step
            trial, stride = slope - math.copysign(min(wanted, 4 * step), sideways), 2 * stride
        elif not low + 0.02 * (high - low) < trial < high - 0.02 * (high - low):
            trial = (low + high) / 2
        if abs(trial) > _STEEPEST_SLOPE:
            break
        last_slope, last_sideways, slope = slope, sideways, trial
        table[SHEAR, 0] = slope
        for column in range(table.shape[1]):
            table[CENTROID, column] = table[UNSHEARED, column] + table[SHEAR, 0] * table[ACROSS, column]
        _note_the_lowest(table)
    return math.nan, math.nan


@internal
def _insert(points: Floats, count: int, at: int, curvature: float, moment: float, axis: float) -> None:
    for index in range(count, at, -1):
        for row in range(3):
            points[row, index] = points[row, index - 1]
    points[0, at], points[1, at], points[2, at] = curvature, moment, axis


@internal
def _slope(points: Floats, gap: int) -> float:
    return (points[1, gap + 1] - points[1, gap]) / (points[0, gap + 1] - points[0, gap])


@internal
def _axis_leaps(points: Floats, gap: int, reach: float) -> bool:
    """Whether the axis moves so fast in a gap that the section may snap from one balance to another."""
    return abs(points[2, gap + 1] - points[2, gap]) * points[0, gap] > _LEAP_SHARE * reach * (
        points[0, gap + 1] - points[0, gap]
    )


@internal
def _ceiling(points: Floats, count: int, gap: int, reach: float) -> float:
    """The highest moment that the gap after point `gap` could hide.

    The curve is a sum of kinked curves, so it can bend either way. It never climbs faster than its secant
    from the origin; within that, each end may be as steep as the gap beside it, and a margin more.
    """
    width, at_left = points[0, gap + 1] - points[0, gap], points[1, gap]
    rise = fall = secant = at_left / points[0, gap]
    within = _slope(points, gap)
    if gap > 0:
        rise = min(secant, max(0.0, within, _slope(points, gap - 1)) + _SLOPE_MARGIN * secant)
    if _axis_leaps(points, gap, reach):
        return at_left + rise * width
    if gap + 2 < count:
        fall = 1.5 * max(0.0, -within, -_slope(points, gap + 1)) + _SLOPE_MARGIN * secant
    return at_left + rise * width * min(1.0, (within + fall) / (rise + fall))


@compiled
def _scan(
    table: Floats,
    points: Floats,
    method: Method,
    reach: _Reach,
    elastic_axis: float,
    first_yield: float,
    stiffness: float,
) -> int:
    """Fill `points` with a coarse curve as far as the rule looks, and give their count; 0 on failure."""
    rule_end = RULE_CURVATURE * first_yield
    curvature, axis, best, count = _FIRST_CURVATURE * first_yield, elastic_axis, 0.0, 0
    while True:
        moment, axis = _balance(table, method, curvature, axis, reach, _FORCE_TOLERANCE)
        if math.isnan(moment):
            return 0
        _insert(points, count, count, curvature, moment, axis)
        count, best = count + 1, max(best, moment)
        if curvature >= rule_end:
            break
        # The secant stiffness only falls, so nothing before this ratio can beat the best.
        onward = min(rule_end, curvature * max(_SCAN_RATIO, best / moment))
        if count > 1 and not _axis_leaps(points, count - 2, reach[0]):
            axis += 0.8 * (axis - points[2, count - 2]) * (onward - curvature) / (curvature - points[0, count - 2])
        curvature = onward

    # Slender sections peak before first yield: go back until the curve is seen to climb.
    while points[0, 0] * stiffness > best and points[1, 0] > 0.95 * points[1, 1] and count < MOST_POINTS // 2:
        curvature = points[0, 0] / _SCAN_RATIO
        moment, axis = _balance(table, method, curvature, points[2, 0], reach, _FORCE_TOLERANCE)
        if math.isnan(moment):
            return 0
        _insert(points, count, 0, curvature, moment, axis)
        count, best = count + 1, max(best, moment)
    return count


@compiled
def _peak(table: Floats, points: Floats, method: Method, reach: _Reach, count: int, first_yield: float) -> float:
    """Halve every gap of the scan that could hide a higher moment, then go on if there is no peak yet."""
    if count == 0:
        return math.nan
    best = points[1, :count].max()
    while True:
        gap, highest = -1, best * (1 + _PEAK_TOLERANCE)
        for index in range(count - 1):
            # The secant from the origin rules most gaps out cheaply.
            if points[1, index] * points[0, index + 1] <= highest * points[0, index]:
                continue
            ceiling = _ceiling(points, count, index, reach[0])
            if ceiling > highest:
                gap, highest = index, ceiling
        if gap < 0:
            break
        # Start from the left where the section may snap, so as to stay on the path that loading takes.
        axis = points[2, gap] if _axis_leaps(points, gap, reach[0]) else (points[2, gap] + points[2, gap + 1]) / 2
        curvature = (points[0, gap] + points[0, gap + 1]) / 2
        moment, axis = _balance(table, method, curvature, axis, reach, _FORCE_TOLERANCE)
        if math.isnan(moment) or count == MOST_POINTS:
            return math.nan
        _insert(points, count, gap + 1, curvature, moment, axis)
        count, best = count + 1, max(best, moment)

    curvature, moment, axis = points[0, count - 1], points[1, count - 1], points[2, count - 1]
    while moment >= _PAST_THE_PEAK * best and curvature < LAST_CURVATURE * first_yield:
        curvature *= _ONWARD_RATIO
        moment, axis = _balance(table, method, curvature, axis, reach, _FORCE_TOLERANCE)
        best = max(best, moment)
    return math.nan if math.isnan(moment) else best


@internal
def _half_depth(elements: Elements) -> float:
    """Half the section's depth: the scale of the steps that the neutral axis takes."""
    lowest = highest = elements[0]["height_mm"]
    for element in elements:
        lowest, highest = min(lowest, element["height_mm"]), max(highest, element["height_mm"])
    return max(highest - lowest, _LEAST_DEPTH_MM) / 2


@internal
def leave_what_cracks_do(table: Floats, elements: Elements, shares: Floats) -> None:
    """`shares` is by (tension or compression, element)."""
    for column in range(len(elements)):
        table[TENSION_SHARE, column] = shares[0, column] * elements[column]["effective_share"]
        table[COMPRESSION_SHARE, column] = shares[1, column] * elements[column]["effective_share"]


@spliced
def peak_moment(
    table: Floats, points: Floats, method: Method, elements: Elements, elastic: tuple[float, float, float], turns: bool
) -> float:
    """Return the ultimate moment, or NaN. `elastic` is what `prepare` returned, and `points` is working space."""
    axis, first_yield, stiffness = elastic
    reach = _half_depth(elements), _prepare_to_turn(table, elements) if turns else 0.0
    count = _scan(table, points, method, reach, axis, first_yield, stiffness)
    return _peak(table, points, method, reach, count, first_yield)


@internal
def curve_in_steps(
    table: Floats, method: Method, elements: Elements, elastic: tuple[float, float, float], turns: bool, step: float
) -> Floats:
    """Return rows of curvature, moment, neutral axis and its slope. It ends with a NaN at a step that fails."""
    axis, first_yield, _ = elastic
    reach = _half_depth(elements), _prepare_to_turn(table, elements) if turns else 0.0
    points, best = np.zeros((4, int(LAST_CURVATURE / step) + 1)), 0.0
    points[2, 0] = axis
    for index in range(1, points.shape[1]):
        curvature = index * step * first_yield
        moment, axis = _balance(table, method, curvature, axis, reach, 1e-6)
        _insert(points, index, index, curvature, moment, axis)
        points[3, index] = table[SHEAR, 0]
        if math.isnan(moment) or (index * step >= RULE_CURVATURE and moment < _PAST_THE_PEAK * best):
            return points[:, : index + 1]
        best = max(best, moment)
    return points
