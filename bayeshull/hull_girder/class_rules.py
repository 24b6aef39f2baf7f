"""The criteria that class holds a ship to in service: renewal thickness, pits, and the hull girder.

A **measure** is what a section has over what is asked, such as its deck's area over 90% of that as built. A criterion
is met if every measure of any one of its routes is at least 1.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayeshull._utils.arrays import Floats, Tensor
from bayeshull.hull_girder.capacity import in_flange_zone
from bayeshull.hull_girder.limit_states import share_of_midship
from bayeshull.hull_girder.scantlings import Scantlings
from bayeshull.loads.rules import (
    RULE_LENGTH_RANGE_M,
    csr_still_water_moment_knm,
    s11_wave_moment_knm,
    wave_coefficient,
)
from bayeshull.ship.loading import DIRECTIONS
from bayeshull.ship.ship import Ship
from bayeshull.strength.properties import Rectangles, rectangles, section_properties

RENEWAL_THICKNESS, OTHER_STEEL, PITS = "renewal thickness", "other steel", "pits"
_FLANGES, _NEUTRAL_ZONE = ("deck", "bottom"), "neutral-axis zone"
_CSR_SHIP_TYPES, _CSR_FROM_YEARS = ("tanker", "bulk-carrier"), 10.0
_LEAST_TANKER_LENGTH_M, _RULE_SHARE = 130.0, 0.9
# IACS UR S4: the material factor k against the yield stress in MPa. And the stress that UR S11 permits where k is 1.
_YIELDS_MPA, _MATERIAL_FACTORS, _PERMITTED_MPA = (235, 315, 355, 390), (1.0, 0.78, 0.72, 0.68), 175.0
_MIDSHIP_PART = (0.3, 0.7)
_PIT_SHARE, _PIT_MARGIN_MM, MOST_SCATTERED_PERCENT = 0.7, 1.0, 20.0
_SLOPE_STEP_MM = 0.1


@dataclass(frozen=True)
class Criterion:
    """`is_assumed` if its source was not written for this kind of ship. It holds from the age `from_years`."""

    name: str
    rule: str
    source: str
    is_assumed: bool
    routes: tuple[tuple[str, ...], ...] = ()
    from_years: float = 0.0

    def ratio(self, measures: Mapping[str, Tensor]) -> Floats:
        return np.max([np.min([measures[name] for name in route], axis=0) for route in self.routes], axis=0)


def pit_limit_mm(original_mm: float, renewal_mm: float, voluntary_mm: float, intensity_percent: float) -> float:
    """Return the least thickness at a pit. Dense pitting has no limit of its own, and is held to the general one."""
    if intensity_percent >= MOST_SCATTERED_PERCENT:
        return renewal_mm
    return min(_PIT_SHARE * (original_mm - voluntary_mm), renewal_mm - _PIT_MARGIN_MM)


@dataclass(frozen=True, eq=False)
class ClassRules:
    scantlings: Scantlings

    @property
    def ship(self) -> Ship:
        return self.scantlings.ship

    @cached_property
    def sections(self) -> list["SectionRules"]:
        limits, stations = self.scantlings, self.ship.hull.stations
        return [
            SectionRules(
                alone, at.members, limits.renewal_mm[at.members], limits.voluntary_mm[at.members], limits.is_csr
            )
            for alone, at in zip(self.ship.by_section, stations, strict=True)
        ]

    @property
    def girder_criteria(self) -> list[Criterion]:
        return self.sections[0].criteria

    def local_criteria(self, has_assumed_allowances: bool, has_assumed_others: bool) -> list[Criterion]:
        is_csr = self.scantlings.is_csr
        source = "IACS Common Structural Rules, ships in operation" if is_csr else "the class society's allowances"
        rule = "the mean of an item's readings is at least its renewal thickness"
        return [
            Criterion(RENEWAL_THICKNESS, f"In the sections, {rule}", source, has_assumed_allowances),
            Criterion(OTHER_STEEL, f"Outside the sections, {rule}", source, has_assumed_others),
            Criterion(
                PITS,
                "There is no hole, and a pit leaves the lesser of 70% of as built and 1 mm under the renewal thickness",
                "IACS Common Structural Rules for Bulk Carriers, ships in operation",
                not (is_csr and self.ship.settings.ship_type == "bulk-carrier"),
            ),
        ]

    def girder_ratios(self, thickness_mm: Floats, age_years: float) -> Floats:
        """Return the ratios by (..., criterion, section). A criterion that does not hold yet is given at least 1."""
        by_section = [rules.measures(thickness_mm[..., rules.members]) for rules in self.sections]
        ratios = [
            np.stack([criterion.ratio(measures) for measures in by_section], axis=-1)
            for criterion in self.girder_criteria
        ]
        least = [[1.0 * (age_years < criterion.from_years)] for criterion in self.girder_criteria]
        return np.maximum(np.stack(ratios, axis=-2), least)


@dataclass(frozen=True, eq=False)
class SectionRules:
    """For one section: `ship` has that alone, and `members` is its stretch of the whole hull's."""

    ship: Ship
    members: slice
    renewal_mm: Floats
    voluntary_mm: Floats
    is_csr: bool

    @cached_property
    def criteria(self) -> list[Criterion]:
        settings = self.ship.settings
        share = f"{100 * settings.checks.least_share:g}%"
        if self.is_csr:
            terms = "IACS Common Structural Rules, ships in operation", settings.ship_type not in _CSR_SHIP_TYPES
            routes = tuple(tuple(f"{flange} {kind}" for flange in _FLANGES) for kind in ("modulus", "area"))
            flanges = f"Both section moduli, or else the areas of the deck and bottom zones, keep {share} of as offered"
            middle = "The steel between those zones keeps its area with half the corrosion addition deducted"
            return [
                Criterion("deck and bottom", flanges, *terms, routes, _CSR_FROM_YEARS),
                Criterion(_NEUTRAL_ZONE, middle, *terms, ((_NEUTRAL_ZONE,),), _CSR_FROM_YEARS),
            ]
        is_tanker = settings.ship_type == "tanker" and settings.length_m >= _LEAST_TANKER_LENGTH_M
        criteria = []
        for flange in _FLANGES:
            rule, routes = f"The {flange} keeps {share} of its area as built", ((f"{flange} area",),)
            if flange in self._required_modulus_m3:
                rule += f", or else its section modulus is {share} of that required of a new ship"
                routes += ((f"{flange} modulus",),)
            is_assumed = not is_tanker or settings.checks.least_share != _RULE_SHARE
            source = "IMO MSC.108(73) for tankers of 130 m and over, with IACS UR S7 and S11"
            criteria.append(Criterion(f"{flange} flange", rule, source, is_assumed, routes))
        return criteria

    def measures(self, thickness_mm: Floats) -> dict[str, Floats]:
        """Return each measure, for thicknesses with this section's members on the last axis."""
        had = self._properties(thickness_mm)
        return {name: had[name] / asked if asked else np.ones_like(had[name]) for name, asked in self._asked.items()}

    def slopes_per_mm(self, thickness_mm: Floats) -> dict[str, Floats]:
        """Return how each measure grows with each member's thickness, about one set of thicknesses."""
        stepped = self.measures(thickness_mm + _SLOPE_STEP_MM * np.eye(len(thickness_mm)))
        return {name: (stepped[name] - value) / _SLOPE_STEP_MM for name, value in self.measures(thickness_mm).items()}

    def _properties(self, thickness_mm: Floats) -> dict[str, Floats]:
        elastic = section_properties(self.ship.section, thickness_mm, self.ship.settings.depth_m)
        moduli = {"deck modulus": elastic.deck_modulus_m3, "bottom modulus": elastic.bottom_modulus_m3}
        gained_mm = thickness_mm - self.ship.section.as_built_mm
        return moduli | {
            name: built_mm2 + gained_mm @ widths_mm for name, (built_mm2, widths_mm) in self._zones.items()
        }

    @cached_property
    def _asked(self) -> dict[str, float]:
        share, built_mm = self.ship.settings.checks.least_share, self.ship.section.as_built_mm
        if self.is_csr:
            offered_mm = built_mm - self.voluntary_mm
            asked = {name: share * float(value) for name, value in self._properties(offered_mm).items()}
            return asked | {_NEUTRAL_ZONE: float(self._properties((offered_mm + self.renewal_mm) / 2)[_NEUTRAL_ZONE])}
        areas = {f"{flange} area": share * self._zones[f"{flange} area"][0] for flange in _FLANGES}
        return areas | {f"{flange} modulus": share * m3 for flange, m3 in self._required_modulus_m3.items()}

    @cached_property
    def _parts(self) -> Rectangles:
        return rectangles(self.ship.section, self.ship.section.as_built_mm)

    @cached_property
    def _zones(self) -> dict[str, tuple[float, Floats]]:
        """Each zone's area as built, and the width of each member in it."""
        parts, chosen = self._parts, {f"{flange} area": in_flange_zone(self.ship, flange) for flange in _FLANGES}
        chosen[_NEUTRAL_ZONE] = ~np.any(list(chosen.values()), axis=0)
        widths_mm = parts.length_mm * parts.effective_share
        return {
            name: (float(parts.area_mm2[is_in].sum()), np.bincount(parts.member, widths_mm * is_in))
            for name, is_in in chosen.items()
        }

    @cached_property
    def _required_modulus_m3(self) -> dict[str, float]:
        """By flange, where it is known. A stated one is that amidships, and tapers as the rule's does."""
        settings, found = self.ship.settings, {}
        has_rules = RULE_LENGTH_RANGE_M[0] <= settings.length_m <= RULE_LENGTH_RANGE_M[1]
        for flange in _FLANGES:
            if stated_m3 := getattr(settings.checks, f"required_{flange}_modulus_m3"):
                found[flange] = stated_m3 * self._taper
            elif has_rules:
                is_in = in_flange_zone(self.ship, flange)
                factors = np.interp(self._parts.yield_mpa[is_in], _YIELDS_MPA, _MATERIAL_FACTORS)
                found[flange] = self._mild_steel_modulus_m3 * np.average(factors, weights=self._parts.area_mm2[is_in])
        return found

    @property
    def _taper(self) -> float:
        """Assumed: beyond the midship part, the least modulus falls as the wave moment does."""
        position = self.ship.settings.section.position(self.ship.settings.length_m)
        return 1.0 if _MIDSHIP_PART[0] <= position <= _MIDSHIP_PART[1] else share_of_midship(self.ship, "wave")

    @property
    def _mild_steel_modulus_m3(self) -> float:
        """The greater of UR S7's least modulus, and UR S11's for the moments at this section."""
        settings = self.ship.settings
        length_m, breadth_m, block = settings.length_m, settings.breadth_m, settings.block_coefficient
        least_m3 = 1e-6 * wave_coefficient(length_m) * length_m**2 * breadth_m * (max(block, 0.6) + 0.7)
        moments_knm = dict.fromkeys(DIRECTIONS, 0.0)
        for load, rule in (("still_water", csr_still_water_moment_knm), ("wave", s11_wave_moment_knm)):
            for direction in DIRECTIONS:
                stated_knm = getattr(settings.checks, f"{direction}_{load}_knm")
                amidships_knm = rule(length_m, breadth_m, block, direction) if stated_knm is None else stated_knm
                moments_knm[direction] += share_of_midship(self.ship, load) * amidships_knm
        return float(max(least_m3 * self._taper, 1e-3 * max(moments_knm.values()) / _PERMITTED_MPA))
