"""Load-end shortening curves of the IACS incremental method, compiled by Numba.

Source: IACS CSR for Bulk Carriers, Ch 5 App 1, and UR S11A. Units are N, mm and MPa, and shortening
is positive. "Relative strain" is the strain over the yield strain.

What does not depend on the strain is worked out once, into one column of a table for each element.
The curves then have no real branches, so a loop over the columns runs in the processor's vector units.
"""

import math

import numpy as np

from bayeshull.arrays import Floats
from bayeshull.degradation.material import garbatov_modulus_share, garbatov_yield_share
from bayeshull.errors import InputError, suggest
from bayeshull.kernels import inlined
from bayeshull.ship.section import LEAST_THICKNESS_MM
from bayeshull.strength.elements import ANGLE, CORNER, FLAT_BAR, TEE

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
    # What cracks leave of the element's force. `tabulate` does not fill these.
    TENSION_SHARE,
    COMPRESSION_SHARE,
    TABLE_ROWS,
) = range(24)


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
def torsional_stress_mpa(
    element: np.void, t: float, tw: float, tf: float, young_modulus_mpa: float, newer: bool
) -> float:
    """Elastic tripping stress, in the rules' older form or in that of 2025."""
    kind, hw, spacing = element["kind"], element["web_height_mm"], element["width_mm"]
    polar, st_venant, warping = torsion_constants(kind, hw, tw, element["flange_width_mm"], tf, newer)
    half_wave = element["span_mm"] / math.pi
    plate_give, web_give = spacing / (t * t * t), hw / (tw * tw * tw)
    if not newer:
        fixation = 1 + half_wave * half_wave / math.sqrt(warping * (0.75 * plate_give + web_give))
        return young_modulus_mpa / polar * (fixation * warping / (half_wave * half_wave) + 0.385 * st_venant)
    spring = 1 / (3 * plate_give + (0.0 if kind == FLAT_BAR else 2 * web_give))
    # The least over whole numbers of half-waves lies next to the continuous optimum.
    waves = max(1.0, math.floor(half_wave * math.sqrt(math.sqrt(spring / warping))))
    fewer, more = (waves / half_wave) ** 2, ((waves + 1) / half_wave) ** 2
    least = min(fewer * warping + spring / fewer, more * warping + spring / more)
    return young_modulus_mpa / polar * (least + st_venant / (2 * (1 + POISSON_RATIO)))


@inlined
def _degraded(yield_mpa: float, modulus_mpa: float, share_left: float) -> tuple[float, float]:
    degradation_percent = max(0.0, 100 * (1 - share_left))
    return yield_mpa * _yield_share(degradation_percent), modulus_mpa * _modulus_share(degradation_percent)


@inlined
def tabulate(table: Floats, column: int, element: np.void, members_mm: Floats, newer: bool, degrades: bool) -> None:
    """Fill one column of a table of zeros from an element and the members' thicknesses."""
    kind, t, width = element["kind"], members_mm[element["plate"]], element["width_mm"]
    plate_area, plate_yield = width * t, element["plate_yield_mpa"]
    plate_modulus = modulus = element["young_modulus_mpa"]
    if degrades:
        plate_yield, plate_modulus = _degraded(plate_yield, modulus, t / element["built_plate_mm"])
    area, yield_force, centroid = plate_area, plate_area * plate_yield, element["height_mm"]
    stiffness = plate_area * plate_modulus
    if kind in (TEE, ANGLE, FLAT_BAR):
        hw, tw = element["web_height_mm"], members_mm[element["web"]]
        tf = max(members_mm[element["flange"]] + element["flange_extra_mm"], LEAST_THICKNESS_MM)
        tf = 0.0 if kind == FLAT_BAR else tf
        web, flange, stiffener_yield = hw * tw, element["flange_width_mm"] * tf, element["stiffener_yield_mpa"]
        stiffener, apart = web + flange, (hw + tf) / 2
        if degrades:
            stiffener_yield, modulus = _degraded(stiffener_yield, modulus, stiffener / element["built_stiffener_mm2"])
        stiffness += stiffener * modulus
        flange_share = flange / stiffener
        lever = (t + hw) / 2 + apart * flange_share
        area += stiffener
        yield_force += stiffener * stiffener_yield
        centroid += element["web_rise"] * lever * stiffener / area
        table[STIFFENER_AREA, column] = stiffener
        table[STIFFENER_YIELD, column] = stiffener_yield
        table[STIFFENER_LEVER, column] = lever
        table[STIFFENER_TOP, column] = t / 2 + hw + tf
        table[STIFFENER_INERTIA, column] = (web * hw * hw + flange * tf * tf) / 12 + web * flange_share * apart**2
        table[EULER_FACTOR, column] = stiffness / area * (math.pi / element["span_mm"]) ** 2
        tripping = torsional_stress_mpa(element, t, tw, tf, modulus, newer)
        table[TORSION_RATIO, column], table[TORSION_INVERSE, column] = (
            tripping / stiffener_yield,
            stiffener_yield / tripping,
        )
        table[WEB_AREA, column] = web
        table[WEB_STOCKINESS, column] = tw / hw * math.sqrt(modulus / stiffener_yield)
        if kind == FLAT_BAR:
            table[FLAT_BAR_RATIO, column] = 160000 * (tw / hw) ** 2 / stiffener_yield
            table[FLAT_BAR_INVERSE, column] = 1 / table[FLAT_BAR_RATIO, column]
    elif kind != CORNER:
        # A panel narrower than the frame spacing buckles across its own width, as a square one does.
        width = min(element["span_mm"], element["panel_width_mm"])
        table[ASPECT_RATIO, column] = width / element["panel_width_mm"]
    table[CENTROID, column] = centroid
    table[AREA, column] = area
    table[YIELD_FORCE, column] = yield_force
    table[PER_YIELD_STRAIN, column] = stiffness / yield_force
    table[PLATE_AREA, column] = plate_area
    table[PLATE_YIELD, column] = plate_yield
    table[PLATE_THICKNESS, column] = t
    table[PLATE_STOCKINESS, column] = t / width * math.sqrt(plate_modulus / plate_yield)


@inlined
def _effective_share(stockiness: float) -> float:
    """Frankland's effective width over the whole width."""
    capped = min(stockiness, 0.8)
    return capped * (2.25 - 1.25 * capped)


@inlined
def _johnson_ostenfeld(ratio: float, inverse: float) -> float:
    """Critical over yield stress, given elastic buckling stress / (yield stress × relative strain) and its inverse.

    Both come in because division is most of what the curves cost.
    """
    return ratio if ratio <= 0.5 else 1 - 0.25 * inverse


@inlined
def buckling_forces(table: Floats, column: int, relative_strain: float) -> tuple[float, float, float]:
    """A stiffener's beam-column, torsional and web-local curves, as forces and before the edge function Φ."""
    per_root_strain = 1 / math.sqrt(relative_strain)
    per_strain = per_root_strain * per_root_strain
    t, plate, plate_yield = table[PLATE_THICKNESS, column], table[PLATE_AREA, column], table[PLATE_YIELD, column]
    stiffener, stiffener_yield = table[STIFFENER_AREA, column], table[STIFFENER_YIELD, column]
    stockiness = table[PLATE_STOCKINESS, column] * per_root_strain
    carrying_plate = plate * _effective_share(stockiness)
    plate_force = carrying_plate * plate_yield

    # The column's area and its inertia take different effective widths.
    bending_plate, lever = plate * min(stockiness, 1.0), table[STIFFENER_LEVER, column]
    axis = stiffener * lever / (stiffener + bending_plate)
    inertia = table[STIFFENER_INERTIA, column] + bending_plate * (t * t / 12 + axis * lever)
    plate_weight = bending_plate * (axis + t / 2)
    stiffener_weight = stiffener * (table[STIFFENER_TOP, column] - axis)
    weighted_yield = plate_yield * plate_weight + stiffener_yield * stiffener_weight
    squash = (stiffener + carrying_plate) * weighted_yield / (plate_weight + stiffener_weight)
    euler = table[EULER_FACTOR, column] * inertia * per_strain
    beam_column = euler if euler <= squash / 2 else squash - squash * squash / (4 * euler)

    tripping = _johnson_ostenfeld(
        table[TORSION_RATIO, column] * per_strain, table[TORSION_INVERSE, column] * relative_strain
    )
    flat_bar_ratio = table[FLAT_BAR_RATIO, column]
    lost_web = table[WEB_AREA, column] * (1 - _effective_share(table[WEB_STOCKINESS, column] * per_root_strain))
    flat_bar = stiffener * _johnson_ostenfeld(
        flat_bar_ratio * per_strain, table[FLAT_BAR_INVERSE, column] * relative_strain
    )
    carrying_stiffener = flat_bar if flat_bar_ratio > 0 else stiffener - lost_web
    return (
        beam_column,
        plate_force + stiffener_yield * stiffener * tripping,
        plate_force + stiffener_yield * carrying_stiffener,
    )


@inlined
def transverse_plate_share(table: Floats, column: int, relative_strain: float) -> float:
    """A transversely framed plate's stress over its yield stress, before the edge function Φ.

    The rule's first bracket turns negative at small strain in squarish panels, so it is capped as an
    effective width is.
    """
    stockiness, aspect = table[PLATE_STOCKINESS, column] / math.sqrt(relative_strain), table[ASPECT_RATIO, column]
    wide_column = 0.1 * (1 + stockiness * stockiness) ** 2
    return min(1.0, aspect * _effective_share(stockiness) + max(0.0, 1 - aspect) * wide_column)
