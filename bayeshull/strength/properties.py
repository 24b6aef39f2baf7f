"""Elastic properties of the section."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayeshull._utils.arguments import POSITIVE, takes
from bayeshull._utils.arrays import Floats, Indices, Tensor, by_few_rows
from bayeshull.ship.section import LEAST_THICKNESS_MM, Section
from bayeshull.strength.elements import checked_thickness_mm, cut_of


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
        A section, such as `ship.section`.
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
    **Valid for** bending about a level axis, with each member counted by its effective share.

    **Source:** beam theory.
    """
    area_mm2, axis_mm, inertia_mm4 = by_few_rows(
        lambda some_mm: elastic_sums(rectangles(section, some_mm)), checked_thickness_mm(section, thickness_mm)
    )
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
    """Each strip of plating, web and flange, on the last axis. `area_mm2` is what carries hull girder stress.

    `rise` and `run` are the upward and the starboard part of the unit vector along its middle line.
    """

    element: Indices
    part: Indices
    member: Indices
    yield_mpa: Floats
    plating_height_mm: Floats
    length_mm: Floats
    rise: Floats
    run: Floats
    across_mm: Floats
    effective_share: Floats
    thickness_mm: Floats
    area_mm2: Floats
    height_mm: Floats
    gyration_mm2: Floats

    @property
    def whole_area_mm2(self) -> Floats:
        return self.length_mm * self.thickness_mm


def rectangles(section: Section, members_mm: Floats) -> Rectangles:
    """Return the strips of plating, then the webs, then the flanges. `across_mm` is taken as built."""
    lines = _lines_of(section)
    thickness_mm = lines.thickness_mm(members_mm)
    # From the toe, a web's middle lies half the plate and half the web on, and a flange's as far again as it takes.
    height_mm = members_mm.take(lines.plate, axis=-1) * (lines.web_rise / 2)
    height_mm += thickness_mm * ((lines.bare.part == 2) * lines.web_rise / 2)
    height_mm += lines.bare.height_mm
    return lines.bare._replace(
        thickness_mm=thickness_mm,
        area_mm2=lines.effective_length_mm * thickness_mm,
        height_mm=height_mm,
        gyration_mm2=thickness_mm**2 * ((1 - lines.bare.rise**2) / 12) + lines.bare.gyration_mm2,
    )


def rectangle_areas_mm2(section: Section, members_mm: Floats) -> Floats:
    """Return just the `area_mm2` of `rectangles`."""
    lines = _lines_of(section)
    return lines.effective_length_mm * lines.thickness_mm(members_mm)


class _Lines(NamedTuple):
    """The rectangles with no thickness, and what gives them one. `plate` is the member that each stands on."""

    bare: Rectangles
    plate: Indices
    web_rise: Floats
    extra_mm: Floats

    @property
    def effective_length_mm(self) -> Floats:
        return self.bare.length_mm * self.bare.effective_share

    def thickness_mm(self, members_mm: Floats) -> Floats:
        return np.maximum(members_mm.take(self.bare.member, axis=-1) + self.extra_mm, LEAST_THICKNESS_MM)


@lru_cache(maxsize=32)
def _lines_of(section: Section) -> _Lines:
    cut = cut_of(section)
    is_flange, element = np.nonzero([cut.elements["web_height_mm"], cut.elements["flange_width_mm"]])
    strips, bars = cut.strips, cut.elements[element]

    def joined(of_strips: Tensor, of_webs: Tensor, of_flanges: Tensor = None) -> Tensor:
        of_bars = of_webs if of_flanges is None else np.where(is_flange, of_flanges, of_webs)
        return np.concatenate([np.broadcast_to(of_strips, len(strips)), of_bars])

    part, length_mm = (
        joined(0, 1 + is_flange),
        joined(strips["width_mm"], bars["web_height_mm"], bars["flange_width_mm"]),
    )
    rise, web_rise = joined(strips["rise"], bars["web_rise"], bars["web_run"]), joined(0.0, bars["web_rise"])
    plating_height_mm = joined(strips["height_mm"], bars["toe_height_mm"])
    along_web_mm = part * joined(0.0, bars["web_height_mm"]) / 2
    bare = Rectangles(
        element=joined(strips["element"], element),
        part=part,
        member=joined(strips["member"], bars["web"], bars["flange"]),
        yield_mpa=joined(strips["yield_mpa"], bars["stiffener_yield_mpa"]),
        plating_height_mm=plating_height_mm,
        length_mm=length_mm,
        rise=rise,
        run=joined(strips["run"], bars["web_run"], -bars["web_rise"]),
        across_mm=joined(strips["across_mm"], bars["toe_across_mm"]) + joined(0.0, bars["web_run"]) * along_web_mm,
        effective_share=joined(strips["effective_share"], bars["stiffener_share"]),
        thickness_mm=np.zeros(len(part)),
        area_mm2=np.zeros(len(part)),
        height_mm=plating_height_mm + web_rise * along_web_mm,
        gyration_mm2=(length_mm * rise) ** 2 / 12,
    )
    # Every caller is given these same arrays.
    for values in bare:
        values.flags.writeable = False
    extra_mm = joined(0.0, is_flange * bars["flange_extra_mm"])
    return _Lines(bare, joined(strips["member"], bars["plate"]), web_rise, extra_mm)


def elastic_sums(parts: Rectangles, stiffness: Tensor = 1.0) -> tuple[Floats, Floats, Floats]:
    """Area, neutral axis and inertia in mm, with each rectangle counted `stiffness` times."""
    areas_mm2 = parts.area_mm2 * stiffness
    area_mm2 = areas_mm2.sum(axis=-1)
    axis_mm = np.vecdot(areas_mm2, parts.height_mm) / area_mm2
    return area_mm2, axis_mm, np.vecdot(areas_mm2, parts.height_mm**2 + parts.gyration_mm2) - area_mm2 * axis_mm**2
