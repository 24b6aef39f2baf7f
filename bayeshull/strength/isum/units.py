"""The force in a plate unit and in a beam-column unit at a given shortening, compiled by Numba.

The relations are our own derivation, set out in docs/strength.md. They are not Ueda's or Paik's. The rule's curves
stand in for tripping, for buckling of a web, and for a plate that is wider than it is long.

As in `curves`, what does not depend on the strain is tabulated once. Units are N, mm and MPa, and shortening is
positive. A plate's stress and strain are over those at yield, and its deflection is scaled so that its square is the
shortening that it takes up.
"""

import math

import numpy as np

from bayeshull._utils.arrays import Floats
from bayeshull._utils.kernels import internal, vector_exp, vector_log
from bayeshull.strength import bending, curves
from bayeshull.strength.curves import (
    AREA,
    ASPECT_RATIO,
    EULER_FACTOR,
    PER_YIELD_STRAIN,
    PLATE_AREA,
    PLATE_STOCKINESS,
    PLATE_THICKNESS,
    PLATE_YIELD,
    POISSON_RATIO,
    STIFFENER_AREA,
    STIFFENER_INERTIA,
    STIFFENER_LEVER,
    STIFFENER_TOP,
    STIFFENER_YIELD,
    YIELD_FORCE,
)
from bayeshull.strength.elements import Elements
from bayeshull.strength.isum.layout import Imperfections

# More rows of the table.
(
    PER_PLATE_YIELD_STRAIN,
    PER_STIFFENER_YIELD_STRAIN,
    BUCKLING_STRESS,
    # Of the strain that a buckled plate is given, the share that goes into deflection.
    DEFLECTING_SHARE,
    INITIAL_DEFLECTION,
    # The cube root of the constant term of the deflection's cubic.
    CONSTANT_ROOT,
    RESIDUAL_OFFSET,
    PLATE_ULTIMATE,
    COLUMN_ULTIMATE_FORCE,
    COLUMN_ELASTIC_STRAIN,
    PER_HINGE_STRAIN,
    ROWS,
) = range(bending.ROWS, bending.ROWS + 12)

_NEWTON_STEPS = 4
# As von Kármán's, the effective width is a constant over the slenderness. Ours meets the unit at a slenderness of 4.
_EFFECTIVE_WIDTH = np.float32(2.2)
_TINY, _ZERO, _ONE, _TWO, _THREE, _UNLIMITED = np.array([1e-12, 0, 1, 2, 3, 1e30], np.float32)


@internal
def tabulate(table: Floats, elements: Elements, shapes: Floats, imperfections: Imperfections) -> None:
    """Add the units' rows to what `curves.tabulate` has filled. `shapes` are `plate_shapes`."""
    residual = table.dtype.type(imperfections.residual_stress)
    for column in range(np.uint64(len(elements))):
        _tabulate_plate(table, column, shapes, imperfections.plate_deflection)
    for column in range(np.uint64(len(elements))):
        table[RESIDUAL_OFFSET, column] = residual - _elastic_stress(table, column, residual)
        table[PLATE_ULTIMATE, column] = plate_stress(table, column, _ONE, residual)
    for column in range(np.uint64(len(elements))):
        span, web_height = elements[column]["span_mm"], elements[column]["web_height_mm"]
        _tabulate_column(table, column, span, web_height, imperfections.bow)
    # The spare columns carry no force, but must hold numbers.
    for column in range(len(elements), table.shape[1]):
        for row in range(bending.ROWS, ROWS):
            table[row, column] = table[row, len(elements) - 1]


@internal
def _modulus(table: Floats, column: int) -> float:
    return table[PER_YIELD_STRAIN, column] * table[YIELD_FORCE, column] / table[AREA, column]


@internal
def _tabulate_plate(table: Floats, column: int, shapes: Floats, deflection_level: float) -> None:
    short_side, waves_per_breadth = shapes[0, column], shapes[1, column]
    per_yield_strain = _modulus(table, column) / table[PLATE_YIELD, column]
    stockiness = table[PLATE_THICKNESS, column] / short_side * math.sqrt(per_yield_strain)
    coefficient = (waves_per_breadth + 1 / waves_per_breadth) ** 2
    buckling = coefficient * math.pi**2 / (12 * (1 - POISSON_RATIO**2)) * stockiness**2
    # Half-waves that are longer than the breadth would be stiffer, but a buckled plate jumps to shorter ones.
    deflecting = 2 / (3 + min(1.0, 1 / waves_per_breadth**4))
    initial = deflection_level / stockiness * waves_per_breadth * math.pi / math.sqrt(8)
    table[PER_PLATE_YIELD_STRAIN, column], table[PLATE_STOCKINESS, column] = per_yield_strain, stockiness
    table[ASPECT_RATIO, column], table[BUCKLING_STRESS, column] = shapes[2, column], buckling
    table[DEFLECTING_SHARE, column], table[INITIAL_DEFLECTION, column] = deflecting, initial
    table[CONSTANT_ROOT, column] = vector_exp(vector_log(deflecting * buckling * initial + 1e-18) / 3)


@internal
def _tabulate_column(table: Floats, column: int, span: float, web_height: float, bow: float) -> None:
    """The stiffener with the width of plating that carries the plate's ultimate load, by Perry and Robertson."""
    t, stiffener, lever = table[PLATE_THICKNESS, column], table[STIFFENER_AREA, column], table[STIFFENER_LEVER, column]
    plate = table[PLATE_AREA, column] * table[PLATE_ULTIMATE, column]
    area, is_stiffened = plate + stiffener, stiffener > 0
    axis = stiffener * lever / area
    inertia = table[STIFFENER_INERTIA, column] + plate * (t * t / 12 + axis * lever)
    mid_flange = (table[STIFFENER_TOP, column] + t / 2 + web_height) / 2
    plate_yield, stiffener_yield = table[PLATE_YIELD, column], table[STIFFENER_YIELD, column]
    squash = plate * plate_yield + stiffener * stiffener_yield
    first_yield_moment = inertia / max(axis / plate_yield, (mid_flange - axis) / stiffener_yield)
    euler = table[EULER_FACTOR, column] * inertia
    crookedness = bow * span * squash / first_yield_moment
    half_sum = (squash + (1 + crookedness) * euler) / 2
    ultimate = squash * euler / (half_sum + math.sqrt(max(half_sum * half_sum - squash * euler, 0.0)))
    modulus = _modulus(table, column)
    table[PER_STIFFENER_YIELD_STRAIN, column] = modulus / stiffener_yield if is_stiffened else 1.0
    table[COLUMN_ULTIMATE_FORCE, column] = ultimate if is_stiffened else _UNLIMITED
    table[COLUMN_ELASTIC_STRAIN, column] = ultimate / (modulus * area) if is_stiffened else 0.0
    table[PER_HINGE_STRAIN, column] = 2 * (span / mid_flange) ** 2 if is_stiffened else 0.0


@internal
def _elastic_stress(table: Floats, column: int, strain: float) -> float:
    """A plate's mean stress by large-deflection theory with one term, whose deflection is the root of a cubic."""
    initial, deflecting = table[INITIAL_DEFLECTION, column], table[DEFLECTING_SHARE, column]
    linear = deflecting * (table[BUCKLING_STRESS, column] - strain) - initial * initial
    constant = deflecting * table[BUCKLING_STRESS, column] * initial
    # Both lie above the root, from where Newton's method closes on it with no overshoot.
    deflection = min(
        math.sqrt(initial * initial + deflecting * strain),
        math.sqrt(max(-linear, _ZERO)) + table[CONSTANT_ROOT, column],
    )
    for _ in range(_NEWTON_STEPS):
        square = deflection * deflection
        deflection = (_TWO * square * deflection + constant) / (_THREE * square + linear + _TINY)
    return strain - (deflection * deflection - initial * initial)


@internal
def plate_stress(table: Floats, column: int, strain: float, residual: float) -> float:
    """A plate unit's mean stress. Once its edges yield they hold their stress, and the effective width shrinks on.

    Welding leaves the plate shortened by `residual`, but for a block at each edge that is stretched to yield.
    """
    inner_strain = strain + residual
    stress = _elastic_stress(table, column, inner_strain) / max(inner_strain, _ONE)
    stress -= residual / (_ONE + residual) * (min(inner_strain, _ONE) - min(strain - _ONE, _ONE))
    stress += table[RESIDUAL_OFFSET, column] * max(_ONE - strain, _ZERO)
    # One term never falls below about half the edge stress, which is too much for very thin plating.
    edge_stress = min(strain, _ONE)
    stress = min(stress, _EFFECTIVE_WIDTH * table[PLATE_STOCKINESS, column] * math.sqrt(edge_stress))
    wide_plate = edge_stress * curves.transverse_plate_share(table, column, strain + _TINY)
    return min(stress, wide_plate) if table[ASPECT_RATIO, column] > _ZERO else stress


@internal
def compressive_forces(table: Floats, column: int, strain: float, residual: float) -> tuple[float, float, float]:
    """A unit's force by its beam-column, torsional and web curves. Bare plating has its own force under all three."""
    plate_strain = strain * table[PER_PLATE_YIELD_STRAIN, column]
    stress = plate_stress(table, column, plate_strain, residual)
    plate_yield_force = table[PLATE_AREA, column] * table[PLATE_YIELD, column]
    stiffener, stiffener_yield = table[STIFFENER_AREA, column], table[STIFFENER_YIELD, column]
    stiffener_strain = strain * table[PER_STIFFENER_YIELD_STRAIN, column] + _TINY
    stiffener_stress = stiffener_yield * min(stiffener_strain, _ONE)
    rising = plate_yield_force * stress + stiffener * stiffener_stress

    # Past its peak the column folds at a plastic hinge, which shortens it both by turning and by being crushed.
    squash = plate_yield_force * (stress if plate_strain > _ONE else table[PLATE_ULTIMATE, column])
    squash += stiffener * stiffener_yield
    folding = max(strain - table[COLUMN_ELASTIC_STRAIN, column], _ZERO) * table[PER_HINGE_STRAIN, column]
    beam_column = min(rising, table[COLUMN_ULTIMATE_FORCE, column], squash / math.sqrt(_ONE + folding))

    areas = curves.carrying_stiffener_areas(table, column, stiffener_strain, _ONE / math.sqrt(stiffener_strain))
    torsional = plate_yield_force * stress + areas[0] * stiffener_stress
    web = plate_yield_force * stress + areas[1] * stiffener_stress
    is_stiffened = stiffener > _ZERO
    return (
        beam_column if is_stiffened else rising,
        torsional if is_stiffened else rising,
        web if is_stiffened else rising,
    )


@internal
def tensile_force(table: Floats, column: int, stretch: float) -> float:
    plate = table[PLATE_AREA, column] * table[PLATE_YIELD, column]
    stiffener = table[STIFFENER_AREA, column] * table[STIFFENER_YIELD, column]
    plate_stress = min(stretch * table[PER_PLATE_YIELD_STRAIN, column], _ONE)
    return plate * plate_stress + stiffener * min(stretch * table[PER_STIFFENER_YIELD_STRAIN, column], _ONE)
