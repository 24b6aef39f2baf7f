"""Load-end shortening curves of the IACS incremental method, compiled by Numba.

Source: IACS CSR for Bulk Carriers, Ch 5 App 1, and UR S11A. Units are N, mm and MPa, and shortening
is positive. "Relative strain" is the strain over the yield strain.

What does not depend on the strain is worked out once, into one column of a table for each element.
The curves then have no real branches, so a loop over the columns runs in the processor's vector units. They work in
the table's own precision, which a plain Python number among them would raise to double.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import as_strided

from bayeshull._utils.arrays import Floats
from bayeshull._utils.kernels import inlined
from bayeshull.degradation.material import garbatov_modulus_share, garbatov_yield_share
from bayeshull.errors import InputError, suggest
from bayeshull.ship.section import LEAST_THICKNESS_MM
from bayeshull.strength.elements import FLAT_BAR, TEE, TRANSVERSE, Elements

POISSON_RATIO = 0.3
TORSION_EDITIONS = ("older", "newer")

# The table's rows. Stockiness is one over the slenderness at yield.
(
    CENTROID,
    YIELD_FORCE,
    PER_YIELD_STRAIN,
    AREA,
    PLATE_AREA,
    PLATE_YIELD,
    PLATE_STOCKINESS,
    PLATE_THICKNESS,
    ASPECT_RATIO,
    STIFFENER_AREA,
    STIFFENER_YIELD,
    STIFFENER_LEVER,
    STIFFENER_TOP,
    STIFFENER_INERTIA,
    EULER_FACTOR,
    TORSION_RATIO,
    TORSION_INVERSE,
    WEB_AREA,
    WEB_STOCKINESS,
    FLAT_BAR_RATIO,
    FLAT_BAR_INVERSE,
    # What is effective, and left by cracks, of the element's force. `tabulate` does not fill these.
    TENSION_SHARE,
    COMPRESSION_SHARE,
    TABLE_ROWS,
) = range(24)
# The widest vector of single-precision numbers. A table's columns come in blocks of this many.
LANES = 16
# A block is tabulated from rows of its own: the elements' thicknesses, and then their fields.
_T, _TW, _TF, _KIND, _HEIGHT, _WEB_RISE, _WIDTH, _SPAN, _PANEL_WIDTH, _HW, _BF = range(TABLE_ROWS, TABLE_ROWS + 11)
_PLATE_YIELD, _STIFFENER_YIELD, _MODULUS, _BUILT_PLATE, _BUILT_STIFFENER, _BLOCK_ROWS = range(_BF + 1, _BF + 7)
_FIELDS = ["kind", "height_mm", "web_rise", "width_mm", "span_mm", "panel_width_mm", "web_height_mm", "flange_width_mm"]
_FIELDS += ["plate_yield_mpa", "stiffener_yield_mpa", "young_modulus_mpa", "built_plate_mm", "built_stiffener_mm2"]

_QUARTER, _HALF, _ONE, _TWELFTH = np.array([1 / 4, 1 / 2, 1, 1 / 12], np.float32)
_FRANKLAND_FIRST, _FRANKLAND_SECOND, _FRANKLAND_CAP, _WIDE_COLUMN_SHARE = np.array([2.25, 1.25, 0.8, 0.1], np.float32)

_yield_share, _modulus_share = inlined(garbatov_yield_share), inlined(garbatov_modulus_share)


def is_newer(torsion_edition: str) -> bool:
    if torsion_edition not in TORSION_EDITIONS:
        raise InputError(f"unknown torsion_edition '{torsion_edition}'. {suggest(torsion_edition, TORSION_EDITIONS)}")
    return torsion_edition == "newer"


@inlined
def torsion_constants(kind: int, hw: float, tw: float, bf: float, tf: float, newer: bool) -> tuple[float, ...]:
    """Polar, St Venant and warping constants about the stiffener's toe, from its web and flange sizes."""
    web, flange, lever = hw * tw, bf * tf, hw + tf / 2
    polar = web * hw * hw / 3 + flange * lever * lever
    st_venant = (tw * tw * tw * (hw - 0.63 * tw) + tf * tf * tf * max(bf - 0.63 * tf, 0.0)) / 3
    if kind == FLAT_BAR:
        warping = web * web * web / 36
    elif kind == TEE:
        warping = flange * bf * bf * lever * lever / 12
    elif newer:
        sideways = (flange * bf * bf + web * tw * tw) / 3 - (flange * bf + web * tw) ** 2 / (4 * (web + flange))
        warping = (flange * flange * flange + web * web * web) / 36 + lever * lever * sideways
    else:
        warping = flange * lever * lever * bf * bf / 12 * (flange + 2.6 * web) / (flange + web)
    return polar, st_venant, warping


@inlined
def _torsional_stress_mpa(table: Floats, column: int, tf: float, young_modulus_mpa: float, newer: bool) -> float:
    """Elastic tripping stress, in the rules' older form or in that of 2025."""
    t, tw = table[_T, column], table[_TW, column]
    kind, hw, spacing = table[_KIND, column], table[_HW, column], table[_WIDTH, column]
    polar, st_venant, warping = torsion_constants(kind, hw, tw, table[_BF, column], tf, newer)
    half_wave = table[_SPAN, column] / math.pi
    plate_give, web_give = spacing / (t * t * t), hw / (tw * tw * tw)
    if not newer:
        fixation = 1 + half_wave * half_wave / math.sqrt(warping * (0.75 * plate_give + web_give))
        return young_modulus_mpa / polar * (fixation * warping / (half_wave * half_wave) + 0.385 * st_venant)
    spring = 1 / (3 * plate_give + (0.0 if kind == FLAT_BAR else 2 * web_give))
    # The least over whole numbers of half-waves lies next to the continuous optimum.
    waves = max(1.0, np.floor(half_wave * math.sqrt(math.sqrt(spring / warping))))
    fewer, more = (waves / half_wave) ** 2, ((waves + 1) / half_wave) ** 2
    least = min(fewer * warping + spring / fewer, more * warping + spring / more)
    return young_modulus_mpa / polar * (least + st_venant / (2 * (1 + POISSON_RATIO)))


@inlined
def _degraded(yield_mpa: float, modulus_mpa: float, share_left: float) -> tuple[float, float]:
    degradation_percent = max(0.0, 100 * (1 - share_left))
    return yield_mpa * _yield_share(degradation_percent), modulus_mpa * _modulus_share(degradation_percent)


def blocks_of(elements: Elements) -> Floats:
    """The working space of `tabulate`, by (block, row, lane). The last element stands in for those that are lacking."""
    filled = elements[np.minimum(np.arange(math.ceil(len(elements) / LANES) * LANES), len(elements) - 1)]
    rows = np.zeros((_BLOCK_ROWS, len(filled)))
    rows[_KIND:] = [filled[field] for field in _FIELDS]
    return np.ascontiguousarray(rows.reshape(_BLOCK_ROWS, -1, LANES).swapaxes(0, 1))


@inlined
def tabulate(
    table: Floats, blocks: Floats, elements: Elements, members_mm: Floats, newer: bool, degrades: bool
) -> None:
    """Fill the table from the members' thicknesses. Its spare columns carry no force."""
    for number in range(len(blocks)):
        # Only with strides that are known when it compiles can LLVM tell the rows apart, and vectorise.
        block = as_strided(blocks[number], (_BLOCK_ROWS, LANES), (8 * LANES, 8))
        first = np.uint64(number * LANES)
        for lane in range(LANES):
            element = elements[min(number * LANES + lane, len(elements) - 1)]
            block[_T, lane] = members_mm[np.uint64(element["plating"])]
            block[_TW, lane] = members_mm[np.uint64(element["web"])]
            block[_TF, lane] = members_mm[np.uint64(element["flange"])] + element["flange_extra_mm"]
        for lane in range(blocks.shape[2]):
            _tabulate_column(block, lane, newer, degrades)
        for row in range(TENSION_SHARE):
            for lane in range(table.shape[1] // len(blocks)):
                table[row, first + np.uint64(lane)] = block[row, lane]
    for column in range(len(elements), table.shape[1]):
        table[YIELD_FORCE, column] = table[STIFFENER_AREA, column] = 0.0


@inlined
def _tabulate_column(table: Floats, column: int, newer: bool, degrades: bool) -> None:
    """Every row is written for every element, so that this vectorises. A bare plate's stiffener has no area."""
    kind, t, width, span = table[_KIND, column], table[_T, column], table[_WIDTH, column], table[_SPAN, column]
    is_stiffened, hw, tw = kind >= TEE, table[_HW, column], table[_TW, column]
    tf = 0.0 if kind == FLAT_BAR else max(table[_TF, column], LEAST_THICKNESS_MM)
    plate, web, flange = width * t, hw * tw, table[_BF, column] * tf
    stiffener, area, apart = web + flange, plate + web + flange, (hw + tf) / 2
    plate_yield, stiffener_yield = table[_PLATE_YIELD, column], table[_STIFFENER_YIELD, column]
    plate_modulus = modulus = table[_MODULUS, column]
    if degrades:
        share_left = stiffener / table[_BUILT_STIFFENER, column] if is_stiffened else 1.0
        plate_yield, plate_modulus = _degraded(plate_yield, modulus, t / table[_BUILT_PLATE, column])
        stiffener_yield, modulus = _degraded(stiffener_yield, modulus, share_left)
    yield_force = plate * plate_yield + stiffener * stiffener_yield
    stiffness = plate * plate_modulus + stiffener * modulus
    flange_share = flange / stiffener if is_stiffened else 0.0
    lever = (t + hw) / 2 + apart * flange_share
    tripping = _torsional_stress_mpa(table, column, tf, modulus, newer)
    # A panel narrower than the frame spacing buckles across its own width, as a square one does.
    panel_width = table[_PANEL_WIDTH, column]
    buckling_width = min(span, panel_width) if kind == TRANSVERSE else width
    flat_bar_ratio = 160000 * (tw / hw) ** 2 / stiffener_yield if kind == FLAT_BAR else 0.0

    table[CENTROID, column] = table[_HEIGHT, column] + table[_WEB_RISE, column] * lever * stiffener / area
    table[YIELD_FORCE, column], table[PER_YIELD_STRAIN, column] = yield_force, stiffness / yield_force
    table[AREA, column], table[PLATE_AREA, column], table[PLATE_YIELD, column] = area, plate, plate_yield
    table[PLATE_STOCKINESS, column] = t / buckling_width * math.sqrt(plate_modulus / plate_yield)
    table[PLATE_THICKNESS, column] = t
    table[ASPECT_RATIO, column] = buckling_width / panel_width if kind == TRANSVERSE else 0.0
    table[STIFFENER_AREA, column], table[STIFFENER_YIELD, column] = stiffener, stiffener_yield
    table[STIFFENER_LEVER, column], table[STIFFENER_TOP, column] = lever, t / 2 + hw + tf
    table[STIFFENER_INERTIA, column] = (web * hw * hw + flange * tf * tf) / 12 + web * flange_share * apart * apart
    table[EULER_FACTOR, column] = stiffness * math.pi**2 / (area * span * span)
    table[TORSION_RATIO, column] = tripping / stiffener_yield
    table[TORSION_INVERSE, column] = stiffener_yield / tripping
    table[WEB_AREA, column] = web
    table[WEB_STOCKINESS, column] = tw / hw * math.sqrt(modulus / stiffener_yield)
    table[FLAT_BAR_RATIO, column], table[FLAT_BAR_INVERSE, column] = flat_bar_ratio, 1 / flat_bar_ratio


@inlined
def _effective_share(stockiness: float) -> float:
    """Frankland's effective width over the whole width."""
    capped = min(stockiness, _FRANKLAND_CAP)
    return capped * (_FRANKLAND_FIRST - _FRANKLAND_SECOND * capped)


@inlined
def _johnson_ostenfeld(ratio: float, inverse: float) -> float:
    """Critical over yield stress, given elastic buckling stress / (yield stress × relative strain) and its inverse.

    Both come in because division is most of what the curves cost.
    """
    return ratio if ratio <= _HALF else _ONE - _QUARTER * inverse


@inlined
def buckling_forces(table: Floats, column: int, relative_strain: float) -> tuple[float, float, float]:
    """A stiffener's beam-column, torsional and web-local curves, as forces and before the edge function Φ."""
    per_root_strain = _ONE / math.sqrt(relative_strain)
    per_strain = per_root_strain * per_root_strain
    t, plate, plate_yield = table[PLATE_THICKNESS, column], table[PLATE_AREA, column], table[PLATE_YIELD, column]
    stiffener, stiffener_yield = table[STIFFENER_AREA, column], table[STIFFENER_YIELD, column]
    stockiness = table[PLATE_STOCKINESS, column] * per_root_strain
    carrying_plate = plate * _effective_share(stockiness)
    plate_force = carrying_plate * plate_yield

    # The column's area and its inertia take different effective widths.
    bending_plate, lever = plate * min(stockiness, _ONE), table[STIFFENER_LEVER, column]
    axis = stiffener * lever / (stiffener + bending_plate)
    inertia = table[STIFFENER_INERTIA, column] + bending_plate * (t * t * _TWELFTH + axis * lever)
    plate_weight = bending_plate * (axis + t * _HALF)
    stiffener_weight = stiffener * (table[STIFFENER_TOP, column] - axis)
    weighted_yield = plate_yield * plate_weight + stiffener_yield * stiffener_weight
    squash = (stiffener + carrying_plate) * weighted_yield / (plate_weight + stiffener_weight)
    euler = table[EULER_FACTOR, column] * inertia * per_strain
    beam_column = euler if euler <= squash * _HALF else squash - _QUARTER * squash * squash / euler

    tripped, web_buckled = carrying_stiffener_areas(table, column, relative_strain, per_root_strain)
    return beam_column, plate_force + stiffener_yield * tripped, plate_force + stiffener_yield * web_buckled


@inlined
def carrying_stiffener_areas(
    table: Floats, column: int, relative_strain: float, per_root_strain: float
) -> tuple[float, float]:
    """What tripping leaves of a stiffener's area, and what buckling of its web does."""
    stiffener, per_strain = table[STIFFENER_AREA, column], per_root_strain * per_root_strain
    tripping = _johnson_ostenfeld(
        table[TORSION_RATIO, column] * per_strain, table[TORSION_INVERSE, column] * relative_strain
    )
    flat_bar_ratio = table[FLAT_BAR_RATIO, column]
    lost_web = table[WEB_AREA, column] * (_ONE - _effective_share(table[WEB_STOCKINESS, column] * per_root_strain))
    flat_bar = stiffener * _johnson_ostenfeld(
        flat_bar_ratio * per_strain, table[FLAT_BAR_INVERSE, column] * relative_strain
    )
    return stiffener * tripping, flat_bar if flat_bar_ratio > np.float32(0) else stiffener - lost_web


@inlined
def transverse_plate_share(table: Floats, column: int, relative_strain: float) -> float:
    """A transversely framed plate's stress over its yield stress, before the edge function Φ.

    The rule's first bracket turns negative at small strain in squarish panels, so it is capped as an
    effective width is.
    """
    stockiness = table[PLATE_STOCKINESS, column] / math.sqrt(relative_strain)
    aspect = table[ASPECT_RATIO, column]
    wide_column = _WIDE_COLUMN_SHARE * (_ONE + stockiness * stockiness) * (_ONE + stockiness * stockiness)
    return min(_ONE, aspect * _effective_share(stockiness) + (_ONE - min(aspect, _ONE)) * wide_column)
