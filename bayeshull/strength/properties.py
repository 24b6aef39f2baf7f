"""Elastic properties of the section."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayeshull._utils.arguments import POSITIVE, takes
from bayeshull._utils.arrays import Floats, Indices, Tensor
from bayeshull.ship.section import LEAST_THICKNESS_MM, Section
from bayeshull.strength.elements import checked_thickness_mm, cut_into_elements


@dataclass(frozen=True)
class SectionProperties:
    """For bending about a horizontal axis. Heights are above the base line."""

    area_m2: Floats
    neutral_axis_m: Floats
    inertia_m4: Floats
    deck_modulus_m3: Floats
    bottom_modulus_m3: Floats


@takes(deck_height_m=POSITIVE)
def section_properties(
    section: Section, thickness_mm: ArrayLike | None = None, deck_height_m: float | None = None
) -> SectionProperties:
    """Return a section's area, neutral axis, inertia and moduli, with every plate, web and flange as a rectangle.

    Parameters
    ----------
    section
        The midship section, such as `ship.section`.
    thickness_mm
        Each member's thickness in mm, on the last axis. By default, as built.
    deck_height_m
        The height in m at which the deck modulus is taken: the deck at side. It is never taken above the top of the
        plating, which is also the default.

    Returns
    -------
    SectionProperties
        It has `area_m2`, `neutral_axis_m`, `inertia_m4`, `deck_modulus_m3` and `bottom_modulus_m3`.

    Notes
    -----
    **Valid for** bending about a level axis, with all the steel effective.

    **Source:** beam theory.
    """
    area_mm2, axis_mm, inertia_mm4 = elastic_sums(rectangles(section, checked_thickness_mm(section, thickness_mm)))
    neutral_axis_m, inertia_m4 = axis_mm / 1e3, inertia_mm4 / 1e12
    bottom_m, top_m = section.height_range_m
    deck_m = top_m if deck_height_m is None else min(deck_height_m, top_m)
    return SectionProperties(
        area_m2=area_mm2 / 1e6,
        neutral_axis_m=neutral_axis_m,
        inertia_m4=inertia_m4,
        deck_modulus_m3=inertia_m4 / np.abs(deck_m - neutral_axis_m),
        bottom_modulus_m3=inertia_m4 / (neutral_axis_m - bottom_m),
    )


class Rectangles(NamedTuple):
    """Each element's plate, web and flange, on the last axis. `reach_mm` is half its middle line's height."""

    element: Indices
    part: Indices
    member: Indices
    yield_mpa: Floats
    plating_height_mm: Floats
    reach_mm: Floats
    area_mm2: Floats
    height_mm: Floats
    gyration_mm2: Floats


def rectangles(section: Section, members_mm: Floats) -> Rectangles:
    elements = cut_into_elements(section)
    part, element = np.nonzero([elements["width_mm"], elements["web_height_mm"], elements["flange_width_mm"]])
    parts = elements[element]
    member = np.choose(part, [parts["plate"], parts["web"], parts["flange"]])
    length_mm = np.choose(part, [parts["width_mm"], parts["web_height_mm"], parts["flange_width_mm"]])
    rise = np.where(part == 1, parts["web_rise"], parts["plate_rise"])
    thickness_mm = np.maximum(
        members_mm.take(member, axis=-1) + (part == 2) * parts["flange_extra_mm"], LEAST_THICKNESS_MM
    )
    height_mm = members_mm.take(parts["plate"], axis=-1) * ((part > 0) * parts["web_rise"] / 2)
    height_mm += thickness_mm * ((part == 2) * parts["web_rise"] / 2)
    height_mm += parts["height_mm"] + part * parts["web_rise"] * parts["web_height_mm"] / 2
    return Rectangles(
        element=element,
        part=part,
        member=member,
        yield_mpa=np.where(part == 0, parts["plate_yield_mpa"], parts["stiffener_yield_mpa"]),
        plating_height_mm=parts["height_mm"],
        reach_mm=np.abs(length_mm * rise) / 2,
        area_mm2=length_mm * thickness_mm,
        height_mm=height_mm,
        gyration_mm2=thickness_mm**2 * ((1 - rise**2) / 12) + (length_mm * rise) ** 2 / 12,
    )


def elastic_sums(parts: Rectangles, stiffness: Tensor = 1.0) -> tuple[Floats, Floats, Floats]:
    """Area, neutral axis and inertia in mm, with each rectangle counted `stiffness` times."""
    areas_mm2 = parts.area_mm2 * stiffness
    area_mm2 = areas_mm2.sum(axis=-1)
    axis_mm = np.vecdot(areas_mm2, parts.height_mm) / area_mm2
    return area_mm2, axis_mm, np.vecdot(areas_mm2, parts.height_mm**2 + parts.gyration_mm2) - area_mm2 * axis_mm**2
