"""Cutting a section into the elements of the Smith method."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayeshull._utils.arrays import Floats
from bayeshull.errors import InputError
from bayeshull.ship.section import LEAST_THICKNESS_MM, Section, Strake

CORNER, TRANSVERSE, TEE, ANGLE, FLAT_BAR = range(5)

_KINDS = {"corner": CORNER, "transverse": TRANSVERSE, "T": TEE, "L": ANGLE, "HP": ANGLE, "FB": FLAT_BAR}
_UNSTIFFENED_ELEMENTS_PER_DEPTH = 40

ELEMENT = np.dtype(
    [
        ("kind", "i8"),
        # Indices into the section's members.
        ("plate", "i8"),
        ("web", "i8"),
        ("flange", "i8"),
        # The middle of the plating, and the upward parts of the unit vectors along the plate and the web.
        ("height_mm", "f8"),
        ("plate_rise", "f8"),
        ("web_rise", "f8"),
        ("width_mm", "f8"),
        ("span_mm", "f8"),
        ("panel_width_mm", "f8"),
        ("web_height_mm", "f8"),
        ("flange_width_mm", "f8"),
        # A bulb's `flange` member is its web; this is how much thicker the bulb is.
        ("flange_extra_mm", "f8"),
        ("plate_yield_mpa", "f8"),
        ("stiffener_yield_mpa", "f8"),
        ("young_modulus_mpa", "f8"),
        ("built_plate_mm", "f8"),
        ("built_stiffener_mm2", "f8"),
    ]
)
type Elements = NDArray[np.void]


@lru_cache(maxsize=16)
def cut_into_elements(section: Section) -> Elements:
    """One element a stiffener with its share of plating; unstiffened strakes in slices of small height."""
    lowest_m, highest_m = section.height_range_m
    tallest_slice_m = (highest_m - lowest_m) / _UNSTIFFENED_ELEMENTS_PER_DEPTH
    rows = [row for strake in section.strakes for row in _strake_elements(strake, section, tallest_slice_m)]
    elements = np.array([tuple(row.get(name, 0) for name in ELEMENT.names or ()) for row in rows], dtype=ELEMENT)
    elements.flags.writeable = False
    return elements


def shaped_thickness_mm(section: Section, thickness_mm: ArrayLike | None) -> Floats:
    """The members' thicknesses on the last axis: as built if none are given."""
    if thickness_mm is None:
        return section.as_built_mm
    values_mm = np.asarray(thickness_mm, dtype=float)
    if values_mm.shape[-1:] != (len(section.members),):
        raise InputError(
            f"thickness_mm has the shape {values_mm.shape}. Its last axis must hold one value for each of "
            f"the section's {len(section.members)} members."
        )
    return values_mm


def checked_thickness_mm(section: Section, thickness_mm: ArrayLike | None) -> Floats:
    """The same, finite and never quite zero."""
    values_mm = shaped_thickness_mm(section, thickness_mm)
    if not np.isfinite(values_mm).all():
        raise InputError("thickness_mm holds NaN or infinity. Give a finite thickness for every member.")
    return np.maximum(values_mm, LEAST_THICKNESS_MM)


def _strake_elements(strake: Strake, section: Section, tallest_slice_m: float) -> Iterator[dict[str, float]]:
    rise_m = strake.z2_m - strake.z1_m
    count = strake.stiffeners or max(1, math.ceil(abs(rise_m) / tallest_slice_m))
    profile = strake.profile
    for number in range(1, count + 1):
        element = {
            "kind": _KINDS[profile if isinstance(profile, str) else profile.shape],
            "plate": section.member_index[strake.key("plate")],
            "height_mm": 1000 * strake.point_m((number - 0.5) / count)[1],
            "plate_rise": 1000 * rise_m / strake.width_mm,
            "width_mm": strake.width_mm / count,
            "span_mm": strake.frame_spacing_mm,
            "panel_width_mm": strake.panel_width_mm or strake.width_mm,
            "plate_yield_mpa": strake.yield_mpa,
            "young_modulus_mpa": section.young_modulus_mpa,
            "built_plate_mm": strake.thickness_mm,
        }
        if not isinstance(profile, str):
            web = section.member_index[strake.key("web", number)]
            is_bulb = profile.shape == "HP"
            element |= {
                "web": web,
                "flange": section.member_index.get(strake.key("flange", number), web),
                "web_rise": strake.stiffener_direction[1],
                "web_height_mm": profile.web_height_mm,
                "flange_width_mm": profile.flange_width_mm,
                "flange_extra_mm": profile.flange_thickness_mm - profile.web_thickness_mm if is_bulb else 0.0,
                "built_stiffener_mm2": profile.web_height_mm * profile.web_thickness_mm
                + profile.flange_width_mm * profile.flange_thickness_mm,
                "stiffener_yield_mpa": strake.stiffener_yield_mpa,
            }
        yield element
