"""Each element's area, place and compressive strength, for the methods that need no curvature."""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from bayeshull._utils.arrays import Floats
from bayeshull._utils.kernels import OPTIONS, source_stamp
from bayeshull.degradation import material
from bayeshull.strength import curves
from bayeshull.strength import elements as elements_module
from bayeshull.strength.elements import CORNER, TRANSVERSE, Elements

_STAMP = source_stamp(curves, elements_module, material)


class ElementStates(NamedTuple):
    """Arrays by (..., element). The three buckling stresses are the rule's at the yield strain.

    A transversely framed plate has its one stress under all three names, and a corner its yield stress.
    The slendernesses are those of the plating and of the column with its whole plating.
    """

    area_mm2: Floats
    height_mm: Floats
    yield_mpa: Floats
    beam_column_mpa: Floats
    torsional_mpa: Floats
    web_mpa: Floats
    plate_slenderness: Floats
    column_slenderness: Floats

    @property
    def buckling_mpa(self) -> Floats:
        """The three stresses along a new first axis."""
        return np.array([self.beam_column_mpa, self.torsional_mpa, self.web_mpa])


def element_states(elements: Elements, members_mm: Floats, newer: bool, degrades: bool) -> ElementStates:
    rows_mm = np.ascontiguousarray(members_mm.reshape(-1, members_mm.shape[-1]))
    states = _states(np.array(elements), curves.blocks_of(elements), rows_mm, newer, degrades)
    return ElementStates(*states.reshape(len(states), *members_mm.shape[:-1], len(elements)))


@njit(cache=True, nogil=True, **OPTIONS)
def _states(
    elements: Elements, blocks: Floats, rows_mm: Floats, newer: bool, degrades: bool, stamp: int = _STAMP
) -> Floats:
    table = np.zeros((curves.TABLE_ROWS, curves.LANES * len(blocks)))
    states = np.zeros((8, len(rows_mm), len(elements)))
    for row in range(len(rows_mm)):
        curves.tabulate(table, blocks, elements, rows_mm[row], newer, degrades)
        for column, element in enumerate(elements):
            area, yield_force = table[curves.AREA, column], table[curves.YIELD_FORCE, column]
            beam_column = torsional = web = yield_force
            if element["kind"] == TRANSVERSE:
                beam_column = torsional = web = yield_force * curves.transverse_plate_share(table, column, 1.0)
            elif element["kind"] != CORNER:
                beam_column, torsional, web = curves.buckling_forces(table, column, 1.0)
                apart = table[curves.STIFFENER_AREA, column] / area * table[curves.STIFFENER_LEVER, column] ** 2
                plate_gyration = table[curves.PLATE_THICKNESS, column] ** 2 / 12 + apart
                inertia = table[curves.STIFFENER_INERTIA, column] + table[curves.PLATE_AREA, column] * plate_gyration
                states[7, row, column] = math.sqrt(yield_force / (table[curves.EULER_FACTOR, column] * inertia))
            states[0, row, column], states[1, row, column] = area, table[curves.CENTROID, column]
            for index, force in enumerate((yield_force, beam_column, torsional, web)):
                states[2 + index, row, column] = force / area
            states[6, row, column] = 1 / table[curves.PLATE_STOCKINESS, column]
    return states
