"""The Numba kernel of ISUM: the forces of the units, for `bending`. They come sorted from the compressed flange."""

from typing import NamedTuple

import numpy as np

from bayeshull._utils.arrays import Floats
from bayeshull._utils.kernels import source_stamp
from bayeshull.degradation import material
from bayeshull.strength import bending, curves
from bayeshull.strength import elements as elements_module
from bayeshull.strength.bending import cached, compiled
from bayeshull.strength.curves import CENTROID, COMPRESSION_SHARE, LANES, TENSION_SHARE
from bayeshull.strength.elements import Elements
from bayeshull.strength.isum import layout, units
from bayeshull.strength.isum.layout import Imperfections

_STAMP = source_stamp(bending, curves, elements_module, layout, material, units)
_ZERO = np.float32(0)


class Model(NamedTuple):
    """A section's units, less their thicknesses. `blocks` is working space, so each thread needs its own."""

    elements: Elements
    blocks: Floats
    shapes: Floats
    imperfections: Imperfections
    newer: bool
    degrades: bool
    upward: float


@bending.resultants_of(Imperfections)
def _resultants(
    table: Floats, imperfections: Imperfections, curvature: float, axis: float, lever: int
) -> tuple[float, ...]:
    curvature, axis = table.dtype.type(curvature), table.dtype.type(axis)
    residual, columns = table.dtype.type(imperfections.residual_stress), np.uint64(table.shape[1])
    compressed_end = np.uint64(0)
    for column in range(columns):
        is_compressed = (table[CENTROID, column] < axis) & (table[COMPRESSION_SHARE, column] > _ZERO)
        compressed_end = max(compressed_end, column + np.uint64(LANES) if is_compressed else np.uint64(0))

    net = moment = gross = table.dtype.type(0)
    for column in range(compressed_end // np.uint64(LANES) * np.uint64(LANES)):
        strain = curvature * (axis - table[CENTROID, column])
        beam_column, torsional, web = units.compressive_forces(table, column, max(strain, _ZERO), residual)
        force = min(beam_column, torsional, web) * table[COMPRESSION_SHARE, column] if strain > _ZERO else _ZERO
        net, moment, gross = net + force, moment - force * table[lever, column], gross + force
    for column in range(columns):
        stretch = max(curvature * (table[CENTROID, column] - axis), _ZERO)
        force = units.tensile_force(table, column, stretch) * table[TENSION_SHARE, column]
        net, moment, gross = net - force, moment + force * table[lever, column], gross + force
    return np.float64(net), np.float64(moment), np.float64(gross)


@compiled
def _prepare(table: Floats, model: Model, members_mm: Floats) -> tuple[float, float, float]:
    elastic = bending.prepare(
        table, model.blocks, model.elements, members_mm, model.newer, model.degrades, model.upward
    )
    units.tabulate(table, model.elements, model.shapes, model.imperfections)
    return elastic


@cached
def peak_moments(model: Model, thickness_mm: Floats, shares: Floats, turns: bool, stamp: int = _STAMP) -> Floats:
    """The ultimate moment for each row of `thickness_mm`. `shares` is what cracks leave, and has no rows if all."""
    table = bending.blank_table(model.elements, np.float32, units.ROWS)
    points, moments = np.empty((3, bending.MOST_POINTS)), np.empty(len(thickness_mm))
    for row in range(len(thickness_mm)):
        if len(shares):
            bending.leave_what_cracks_do(table, model.elements, shares[row])
        elastic = _prepare(table, model, thickness_mm[row])
        moments[row] = bending.peak_moment(table, points, model.imperfections, model.elements, elastic, turns)
    return moments


@cached
def tabulated(
    model: Model, members_mm: Floats, shares: Floats, stamp: int = _STAMP
) -> tuple[Floats, tuple[float, float, float]]:
    """The units' table in double precision, and what `bending.prepare` returns."""
    table = bending.blank_table(model.elements, np.float64, units.ROWS)
    bending.leave_what_cracks_do(table, model.elements, shares)
    return table, _prepare(table, model, members_mm)


@cached
def stepped_curve(
    model: Model, table: Floats, elastic: tuple[float, float, float], turns: bool, step: float, stamp: int = _STAMP
) -> Floats:
    return bending.curve_in_steps(table, model.imperfections, model.elements, elastic, turns, step)


@cached
def forces_by_mode(table: Floats, strains: Floats, residual: float, stamp: int = _STAMP) -> Floats:
    """The forces by (mode, point, unit), for strains by (point, unit). A stretched unit's are negative."""
    forces = np.empty((3, *strains.shape))
    for point in range(strains.shape[0]):
        for column in range(strains.shape[1]):
            strain = strains[point, column]
            by_mode = units.compressive_forces(table, column, max(strain, 0.0), residual)
            for mode in range(3):
                forces[mode, point, column] = (
                    by_mode[mode] if strain > 0 else -units.tensile_force(table, column, -strain)
                )
    return forces
