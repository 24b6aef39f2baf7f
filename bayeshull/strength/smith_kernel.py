"""The Numba kernel of the Smith method: the forces of the rule's curves, for `bending`.

Elements come sorted: stiffeners, transversely framed plates, corners; and within each kind from the
compressed flange to the other. Units are N and mm.
"""

from typing import NamedTuple

import numpy as np

from bayeshull._utils.arrays import Floats
from bayeshull._utils.kernels import source_stamp
from bayeshull.degradation import material
from bayeshull.strength import bending, curves
from bayeshull.strength import elements as elements_module
from bayeshull.strength.bending import LOWEST_ONWARD, cached, uncracked, whole_vectors
from bayeshull.strength.curves import (
    ASPECT_RATIO,
    CENTROID,
    COMPRESSION_SHARE,
    LANES,
    PER_YIELD_STRAIN,
    STIFFENER_AREA,
    YIELD_FORCE,
)
from bayeshull.strength.elements import Elements

_STAMP = source_stamp(bending, curves, elements_module, material)
_LEAST_STRAIN, _ZERO, _ONE = np.array([1e-9, 0, 1], np.float32)


class KindsEnd(NamedTuple):
    """Where the stiffeners end among the sorted elements, and where the transversely framed plates do."""

    stiffeners: int
    plates: int


@bending.resultants_of(KindsEnd)
def _resultants(table: Floats, kinds_end: KindsEnd, curvature: float, axis: float, lever: int) -> tuple[float, ...]:
    curvature, axis, (stiffeners_end, plates_end) = table.dtype.type(curvature), table.dtype.type(axis), kinds_end
    buckling_end = np.uint64(0)
    while buckling_end < np.uint64(stiffeners_end) and table[LOWEST_ONWARD, buckling_end] < axis:
        buckling_end += np.uint64(LANES)

    net = moment = gross = table.dtype.type(0)
    for column in range(buckling_end):
        strain = curvature * (axis - table[CENTROID, column]) * table[PER_YIELD_STRAIN, column]
        beam_column, torsional, web = curves.buckling_forces(table, column, max(strain, _LEAST_STRAIN))
        can_buckle = (strain > _ZERO) & (table[STIFFENER_AREA, column] > _ZERO)
        yield_force = table[YIELD_FORCE, column]
        strength = min(beam_column, torsional, web) if can_buckle else yield_force
        force = max(-_ONE, min(_ONE, strain)) * strength * uncracked(table, column, strain)
        net, moment, gross = net + force, moment - force * table[lever, column], gross + abs(force)
    for column in range(buckling_end, np.uint64(table.shape[1])):
        strain = curvature * (axis - table[CENTROID, column]) * table[PER_YIELD_STRAIN, column]
        force = max(-_ONE, min(_ONE, strain)) * table[YIELD_FORCE, column] * uncracked(table, column, strain)
        net, moment, gross = net + force, moment - force * table[lever, column], gross + abs(force)
    # The loops above let the plates yield: take off what they lose by buckling.
    first_plate = stiffeners_end // LANES * LANES if plates_end > stiffeners_end else table.shape[1]
    for column in range(np.uint64(first_plate), whole_vectors(plates_end)):
        strain = curvature * (axis - table[CENTROID, column]) * table[PER_YIELD_STRAIN, column]
        share = curves.transverse_plate_share(table, column, max(strain, _LEAST_STRAIN))
        lost = max(_ZERO, min(_ONE, strain)) * table[YIELD_FORCE, column] * table[COMPRESSION_SHARE, column]
        lost *= _ONE - share if table[ASPECT_RATIO, column] > _ZERO else _ZERO
        net, moment, gross = net - lost, moment + lost * table[lever, column], gross - lost
    return np.float64(net), np.float64(moment), np.float64(gross)


@cached
def peak_moments(
    elements: Elements,
    blocks: Floats,
    kinds_end: KindsEnd,
    thickness_mm: Floats,
    shares: Floats,
    newer: bool,
    degrades: bool,
    upward: float,
    turns: bool,
    stamp: int = _STAMP,
) -> Floats:
    """The ultimate moment for each row of `thickness_mm`. `shares` is what cracks leave, and has no rows if all."""
    # Single precision is twice as fast, and its rounding is a thousandth of the search's own tolerance.
    table = bending.blank_table(elements, np.float32, bending.ROWS)
    points, moments = np.empty((3, bending.MOST_POINTS)), np.empty(len(thickness_mm))
    for row in range(len(thickness_mm)):
        if len(shares):
            bending.leave_what_cracks_do(table, elements, shares[row])
        elastic = bending.prepare(table, blocks, elements, thickness_mm[row], newer, degrades, upward)
        moments[row] = bending.peak_moment(table, points, kinds_end, elements, elastic, turns)
    return moments


@cached
def stepped_curve(
    elements: Elements,
    blocks: Floats,
    kinds_end: KindsEnd,
    members_mm: Floats,
    newer: bool,
    degrades: bool,
    upward: float,
    turns: bool,
    step: float,
    stamp: int = _STAMP,
) -> Floats:
    """The curve in equal steps, as the rule prescribes."""
    table = bending.blank_table(elements, np.float64, bending.ROWS)
    elastic = bending.prepare(table, blocks, elements, members_mm, newer, degrades, upward)
    return bending.curve_in_steps(table, kinds_end, elements, elastic, turns, step)
