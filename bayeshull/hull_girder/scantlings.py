"""The members' renewal limits, weights and surfaces."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayeshull._utils.arrays import Floats, Indices, Tensor
from bayeshull.errors import InputError, suggest
from bayeshull.hull_girder.form_limits import FormLimits, form_limits
from bayeshull.ship.plan import ASSUMED_ALLOWANCE_PERCENT, PlanTerms
from bayeshull.ship.records.survey import OTHER_ZONES
from bayeshull.ship.section import PARTS
from bayeshull.ship.ship import Ship
from bayeshull.strength.properties import rectangles

STEEL_TONNES_PER_M3 = 7.85
STATED, OWN_ROW, LIKE_MEMBERS, ASSUMED = "the ship file", "its row of the form", "like members' rows", "assumed"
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

    def by_member(self, key: str, otherwise: Floats | None = None) -> Floats:
        """A setting given by group, or else by zone, by part, or by default. `otherwise` is NaN where it is no help."""
        values = self._stated(key)
        values = values if otherwise is None else np.where(np.isnan(values), otherwise, values)
        if np.isnan(values).any():
            member = self.ship.hull.members[int(np.isnan(values).argmax())]
            raise InputError(f"{self.place}.{key}: no value for '{member.key}'. Add {OTHER_ZONES} = ... for the rest.")
        return values

    def _stated(self, key: str) -> Floats:
        table, hull = getattr(self.terms, key), self.ship.hull
        known = (*hull.groups, *hull.zones, *PARTS, OTHER_ZONES)
        if unknown := [name for name in table if name not in known]:
            raise InputError(
                f"{self.place}.{key}: '{unknown[0]}' is no group, zone or part. {suggest(unknown[0], known)}"
            )
        names = ((member.group, member.zone, member.key.part, OTHER_ZONES) for member in hull.members)
        return np.array([next((table[name] for name in of_one if name in table), np.nan) for of_one in names], float)

    @property
    def is_csr(self) -> bool:
        """Whether the CSR's criteria hold. The ship file's `rules` decide, or else the plan's `rule`."""
        return (self.ship.settings.rules or self.terms.rule) == "csr"

    @cached_property
    def _forms(self) -> FormLimits:
        return form_limits(self.ship, self.is_csr)

    @cached_property
    def sources(self) -> np.ndarray:
        """Where each member's allowance is from: STATED, OWN_ROW, LIKE_MEMBERS or ASSUMED."""
        key = "corrosion_addition_mm" if self.terms.rule == "csr" else "allowance_percent"
        is_stated = ~np.isnan(self._stated(key)) & (key in self.terms.model_fields_set)
        is_known = [is_stated, self._forms.is_own, ~np.isnan(self._forms.allowance_mm)]
        return np.select(is_known, [STATED, OWN_ROW, LIKE_MEMBERS], ASSUMED)

    @cached_property
    def voluntary_mm(self) -> Floats:
        """The owner's extra thickness, which class does not count on."""
        if "voluntary_addition_mm" in self.terms.model_fields_set:
            return self.by_member("voluntary_addition_mm")
        return np.where(self.sources == STATED, 0.0, self._forms.voluntary_mm)

    @cached_property
    def renewal_mm(self) -> Floats:
        built_mm, of_forms_mm = self.ship.hull.as_built_mm, self._forms.allowance_mm
        if self.terms.rule == "csr":
            addition_mm = self.by_member("corrosion_addition_mm", of_forms_mm - self._forms.voluntary_mm)
            return built_mm - addition_mm - self.voluntary_mm
        percent = self.by_member("allowance_percent", 100 * of_forms_mm / built_mm)
        is_of_a_form = np.isin(self.sources, (OWN_ROW, LIKE_MEMBERS))
        return np.where(is_of_a_form, built_mm - of_forms_mm, built_mm * (1 - percent / 100))

    @cached_property
    def substantial_mm(self) -> Floats:
        """From here down to the renewal thickness, corrosion is substantial."""
        return self.substantial_above_mm(self.ship.hull.as_built_mm, self.renewal_mm)

    def substantial_above_mm(self, original_mm: Tensor, renewal_mm: Tensor) -> Tensor:
        has_band = self.is_csr or self.terms.rule == "csr"
        return renewal_mm + (_CSR_BAND_MM if has_band else (1 - _SUBSTANTIAL_SHARE) * (original_mm - renewal_mm))

    def limit_of(self, member: int | None, original_mm: float, own_mm: float) -> tuple[float, str]:
        """Return the renewal thickness of gauged steel outside the sections, and where that is from.

        It is a member's namesake at another position or, with no member, other steel. `own_mm` is its row's, or NaN.
        """
        if not np.isnan(own_mm) and (member is None or self.sources[member] != STATED):
            return own_mm, OWN_ROW
        if member is None:
            is_stated = (
                "allowance_percent" in self.terms.model_fields_set and OTHER_ZONES in self.terms.allowance_percent
            )
            percent = self.terms.allowance_percent.get(OTHER_ZONES, ASSUMED_ALLOWANCE_PERCENT)
            return original_mm * (1 - percent / 100), STATED if is_stated else ASSUMED
        built_mm, source = self.ship.hull.members[member].as_built_mm, str(self.sources[member])
        allowance_mm = (built_mm - self.renewal_mm[member]) * (1.0 if self.is_csr else original_mm / built_mm)
        return original_mm - allowance_mm, LIKE_MEMBERS if source == OWN_ROW else source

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

    @cached_property
    def member_unit(self) -> Indices:
        """Each member's **unit**, which is renewed whole: a plate, or a stiffener's web and flange."""
        numbers: dict[tuple[object, ...], int] = {}
        hull = self.ship.hull
        keys = (
            (at, one.key.member, one.key.side, one.key.part == "plate")
            for at, one in zip(hull.member_station, hull.members, strict=True)
        )
        return np.array([numbers.setdefault(key, len(numbers)) for key in keys])

    @cached_property
    def units(self) -> np.ndarray:
        """By (unit, member): whether the member is part of it."""
        return self.member_unit == np.arange(self.member_unit.max() + 1)[:, None]

    def by_unit(self, values: Tensor) -> Floats:
        """Return the sum over each unit's members, which are on the last axis."""
        order = np.argsort(self.member_unit, kind="stable")
        starts = np.flatnonzero(np.diff(self.member_unit[order], prepend=-1))
        return np.add.reduceat(np.asarray(values, dtype=float).take(order, axis=-1), starts, axis=-1)

    @cached_property
    def yield_mpa(self) -> Floats:
        """Of a member's strongest steel, if its strips differ."""
        found = np.zeros(len(self.ship.hull.members))
        for at in self.ship.hull.stations:
            parts = rectangles(at.section, at.section.as_built_mm)
            np.maximum.at(found[at.members], parts.member, parts.yield_mpa)
        return found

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
