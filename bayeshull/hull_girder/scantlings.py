"""The members' renewal limits, weights and surfaces."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayeshull._utils.arrays import Floats, Indices
from bayeshull.errors import InputError, suggest
from bayeshull.ship.plan import PlanTerms
from bayeshull.ship.records.survey import OTHER_ZONES
from bayeshull.ship.section import PARTS
from bayeshull.ship.ship import Ship
from bayeshull.strength.properties import rectangles

STEEL_TONNES_PER_M3 = 7.85
# The rules keep the midship scantlings over this share of the length.
_MIDSHIP_SHARE = 0.4
# Substantial corrosion: over this share of the allowance, or under the CSR within this much of the renewal thickness.
_SUBSTANTIAL_SHARE, _CSR_BAND_MM = 0.75, 0.5


@dataclass(frozen=True, eq=False)
class Scantlings:
    """By member. `place` names the settings in messages."""

    ship: Ship
    terms: PlanTerms
    place: str

    def __post_init__(self) -> None:
        zones = self.ship.section.zones
        for policy in self.terms.policies:
            if unknown := [zone for zone in (*policy.renew_zones, *policy.recoat_zones) if zone not in zones]:
                raise InputError(
                    f"{self.place}.policy '{policy.name}': unknown zone '{unknown[0]}'. {suggest(unknown[0], zones)}"
                )
            try:
                self.spaces_of((*policy.renew_spaces, *policy.recoat_spaces))
            except InputError as error:
                raise InputError(f"{self.place}.policy '{policy.name}': {error}") from None
        if (self.renewal_mm <= 0).any():
            raise InputError(f"{self.place}: the additions leave some member no thickness. Give them by group or part.")
        self.by_member("probability_of_inspection")

    def by_member(self, key: str) -> Floats:
        """A setting given by group, or else by zone, by part, or by default."""
        table, section = getattr(self.terms, key), self.ship.section
        known = (*section.groups, *section.zones, *PARTS, OTHER_ZONES)
        if unknown := [name for name in table if name not in known]:
            raise InputError(
                f"{self.place}.{key}: '{unknown[0]}' is no group, zone or part. {suggest(unknown[0], known)}"
            )
        values = []
        for member in section.members:
            if not (
                names := [
                    label for label in (member.group, member.zone, member.key.part, OTHER_ZONES) if label in table
                ]
            ):
                raise InputError(
                    f"{self.place}.{key}: no value for '{member.key}'. Add {OTHER_ZONES} = ... for the rest."
                )
            values.append(table[names[0]])
        return np.array(values, dtype=float)

    @cached_property
    def renewal_mm(self) -> Floats:
        built_mm = self.ship.section.as_built_mm
        if self.terms.rule == "csr":
            return built_mm - self.by_member("corrosion_addition_mm") - self.by_member("voluntary_addition_mm")
        return built_mm * (1 - self.by_member("allowance_percent") / 100)

    @cached_property
    def substantial_mm(self) -> Floats:
        """From here down to the renewal thickness, corrosion is substantial."""
        if self.terms.rule == "csr":
            return self.renewal_mm + _CSR_BAND_MM
        return self.renewal_mm + (1 - _SUBSTANTIAL_SHARE) * (self.ship.section.as_built_mm - self.renewal_mm)

    @property
    def length_m(self) -> float:
        return self.terms.renewal_length_m or _MIDSHIP_SHARE * self.ship.settings.length_m

    @cached_property
    def area_m2(self) -> Floats:
        parts = rectangles(self.ship.section, self.ship.section.as_built_mm)
        return np.bincount(parts.member, parts.area_mm2) / 1e6

    @property
    def tonnes(self) -> Floats:
        return self.area_m2 * self.length_m * STEEL_TONNES_PER_M3

    @property
    def surface_m2(self) -> Floats:
        """Of both faces."""
        return 2e3 * self.area_m2 / self.ship.section.as_built_mm * self.length_m

    def members_of(self, zones: tuple[str, ...]) -> Indices:
        return np.flatnonzero([member.zone in zones for member in self.ship.section.members])

    def spaces_of(self, names: tuple[str, ...]) -> list[int]:
        return sorted({space for name in names for space in self.ship.division.named(name)})
