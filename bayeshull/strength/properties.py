"""Elastic properties of the section."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayeshull.arrays import Floats
from bayeshull.ship.section import Section
from bayeshull.strength.elements import checked_thickness_mm, cut_into_elements


@dataclass(frozen=True)
class SectionProperties:
    """For bending about a horizontal axis. Heights are above the base line."""

    area_m2: Floats
    neutral_axis_m: Floats
    inertia_m4: Floats
    deck_modulus_m3: Floats
    bottom_modulus_m3: Floats


def section_properties(
    section: Section, thickness_mm: ArrayLike | None = None, deck_height_m: float | None = None
) -> SectionProperties:
    """Area, neutral axis, inertia and section moduli, with every plate, web and flange as a rectangle.

    `thickness_mm` has the members on its last axis. The deck modulus is taken at `deck_height_m`
    (the deck at side), or at the top of the plating if that is lower or none is given.
    """
    members_mm = checked_thickness_mm(section, thickness_mm)
    elements = cut_into_elements(section)
    plate_mm, web_mm = members_mm[..., elements["plate"]], members_mm[..., elements["web"]]
    flange_mm = members_mm[..., elements["flange"]] + elements["flange_extra_mm"]
    web_height_mm, web_rise, plate_rise = elements["web_height_mm"], elements["web_rise"], elements["plate_rise"]

    # Each rectangle: its size along the plating, its size across it, and its centre's distance from the plating.
    rectangles = (
        (elements["width_mm"], plate_mm, 0.0),
        (web_mm, web_height_mm, (plate_mm + web_height_mm) / 2),
        (elements["flange_width_mm"], flange_mm, (plate_mm + flange_mm) / 2 + web_height_mm),
    )
    area_mm2, first_moment_mm3, base_inertia_mm4 = np.zeros((3, *members_mm.shape[:-1]))
    for along_mm, across_mm, offset_mm in rectangles:
        part_mm2 = along_mm * across_mm
        height_mm = elements["height_mm"] + web_rise * offset_mm
        own_gyration_mm2 = (along_mm**2 * plate_rise**2 + across_mm**2 * (1 - plate_rise**2)) / 12
        area_mm2 = area_mm2 + part_mm2.sum(-1)
        first_moment_mm3 = first_moment_mm3 + (part_mm2 * height_mm).sum(-1)
        base_inertia_mm4 = base_inertia_mm4 + (part_mm2 * (height_mm**2 + own_gyration_mm2)).sum(-1)

    neutral_axis_m = first_moment_mm3 / area_mm2 / 1e3
    inertia_m4 = (base_inertia_mm4 - first_moment_mm3**2 / area_mm2) / 1e12
    bottom_m, top_m = section.height_range_m
    deck_m = top_m if deck_height_m is None else min(deck_height_m, top_m)
    return SectionProperties(
        area_m2=area_mm2 / 1e6,
        neutral_axis_m=neutral_axis_m,
        inertia_m4=inertia_m4,
        deck_modulus_m3=inertia_m4 / np.abs(deck_m - neutral_axis_m),
        bottom_modulus_m3=inertia_m4 / (neutral_axis_m - bottom_m),
    )
