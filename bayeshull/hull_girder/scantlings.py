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
        zones = (*self.ship.hull.zones, *dict.fromkeys(self.ship.hull.member_zones))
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
        table, hull = getattr(self.terms, key), self.ship.hull
        known = (*hull.groups, *hull.zones, *PARTS, OTHER_ZONES)
        if unknown := [name for name in table if name not in known]:
            raise InputError(
                f"{self.place}.{key}: '{unknown[0]}' is no group, zone or part. {suggest(unknown[0], known)}"
            )
        values = []
        for member in hull.members:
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
        built_mm = self.ship.hull.as_built_mm
        if self.terms.rule == "csr":
            return built_mm - self.by_member("corrosion_addition_mm") - self.by_member("voluntary_addition_mm")
        return built_mm * (1 - self.by_member("allowance_percent") / 100)

    @cached_property
    def substantial_mm(self) -> Floats:
        """From here down to the renewal thickness, corrosion is substantial."""
        if self.terms.rule == "csr":
            return self.renewal_mm + _CSR_BAND_MM
        return self.renewal_mm + (1 - _SUBSTANTIAL_SHARE) * (self.ship.hull.as_built_mm - self.renewal_mm)

    @property
    def lengths_m(self) -> dict[str, float]:
        """By section: the length over which its steel is renewed. Sections that state none share the midship part."""
        stations = self.ship.hull.stations
        assumed_m = _MIDSHIP_SHARE * self.ship.settings.length_m / len(stations)
        return {at.name: self.terms.renewal_length_m or at.terms.length_m or assumed_m for at in stations}

    @cached_property
    def area_m2(self) -> Floats:
        by_section = (rectangles(section, section.as_built_mm) for section in self.ship.sections.values())
        return np.concatenate([np.bincount(parts.member, parts.whole_area_mm2) for parts in by_section]) / 1e6

    @cached_property
    def _volume_m3(self) -> Floats:
        return self.area_m2 * np.array(list(self.lengths_m.values()))[self.ship.hull.member_station]

    @property
    def tonnes(self) -> Floats:
        return self._volume_m3 * STEEL_TONNES_PER_M3

    @property
    def surface_m2(self) -> Floats:
        """Of both faces."""
        return 2e3 * self._volume_m3 / self.ship.hull.as_built_mm

    def members_of(self, zones: tuple[str, ...]) -> Indices:
        """A zone is that of every section, unless it is named as "deck at Fr. 165"."""
        hull = self.ship.hull
        return np.flatnonzero(
            np.isin([member.zone for member in hull.members], zones) | np.isin(hull.member_zones, zones)
        )

    def spaces_of(self, names: tuple[str, ...]) -> list[int]:
        return sorted({space for name in names for space in self.ship.division.named(name)})
