"""Section 9 of Hu et al. (2004): which zone to renew, and how much wastage each may have. Cracks are left out."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from bayeshull._utils.arrays import Floats, Indices, Tensor
from bayeshull._utils.kernels import threaded_map
from bayeshull._utils.progress import Progress
from bayeshull.hull_girder.capacity import states_of, ultimate_moments_knm
from bayeshull.planning.basis import PlanBasis
from bayeshull.reliability.annual import crossing_age_years, mean_pf_beta
from bayeshull.reliability.bands import interval
from bayeshull.ship.ship import Ship
from bayeshull.strength.elements import cut_into_elements

LAST_AGE_YEARS = 80
_MOST_GAIN_YEARS = 40
_TABLE_YEARS = LAST_AGE_YEARS + _MOST_GAIN_YEARS
_DRAWS = 100
_MOST_RENEWALS = 40


def life_per_area(life_years: Tensor, area_m2: Tensor) -> Tensor:
    """Hu's T_r/A_r."""
    return life_years / area_m2


@dataclass(frozen=True, eq=False)
class Paths:
    """By (whole year, draw, member): the steel on record against the ship's age, and new steel against its own.

    It is that of one section, the hull's `number`.
    """

    basis: PlanBasis
    number: int
    old_mm: Floats
    new_mm: Floats

    @classmethod
    def drawn(cls, basis: PlanBasis, rng: np.random.Generator) -> list["Paths"]:
        """Return those of each section."""
        old = basis.hull_draws.corrosion.thinned(_DRAWS).extended(_TABLE_YEARS, rng)
        new = replace(old, works=()).renewed(0.0, np.arange(len(basis.ship.hull.members)), rng)
        old_mm, new_mm = (np.array([one.thickness_mm(age) for age in range(_TABLE_YEARS + 1)]) for one in (old, new))
        return [
            cls(basis, number, old_mm[..., station.members], new_mm[..., station.members])
            for number, station in enumerate(basis.ship.hull.stations)
        ]

    @property
    def ship(self) -> Ship:
        """The ship with this section alone."""
        return self.basis.ship.by_section[self.number]

    @cached_property
    def mean(self) -> "Paths":
        means_mm = (thickness_mm.mean(axis=1, keepdims=True) for thickness_mm in (self.old_mm, self.new_mm))
        return Paths(self.basis, self.number, *means_mm)

    @property
    def start_years(self) -> float:
        """The whole year after the section's last renewal on record."""
        ship = self.basis.ship
        renewals = (one for one in ship.repairs if one.renews and self.number in ship.hull.member_station[one.members])
        return float(min(np.ceil(max((renewal.age_years for renewal in renewals), default=0.0)), LAST_AGE_YEARS))

    def members_of(self, zone: str) -> Indices:
        return np.flatnonzero([member.zone == zone for member in self.ship.section.members])

    def in_hull(self, zone: str) -> Indices:
        """Return a zone's members as places in the hull's list."""
        return self.basis.ship.hull.stations[self.number].members.start + self.members_of(zone)

    def thickness_mm(self, ages_years: Floats, renewed_years: dict[str, Tensor]) -> Floats:
        """For ages by (age, draw), with each zone in `renewed_years` new from that age."""
        thickness_mm = _between_years(self.old_mm, ages_years)
        for zone, age_years in renewed_years.items():
            members = self.members_of(zone)
            thickness_mm[..., members] = _between_years(self.new_mm[..., members], ages_years - age_years)
        return thickness_mm

    def girder_share(self, thickness_mm: Floats) -> Tensor:
        """Of the as-built ultimate moment, in the direction that has lost the most."""
        ship = self.ship
        built_knm, found_knm = (ultimate_moments_knm(ship, mm) for mm in (ship.section.as_built_mm, thickness_mm))
        return np.min(
            [
                found_knm[condition.direction] / built_knm[condition.direction]
                for condition in ship.settings.loads.conditions
            ],
            axis=0,
        )

    def local_shares(self, thickness_mm: Floats) -> dict[str, Floats]:
        """By zone, the least share that any element has left of its force in tension or in compression."""
        ship = self.ship
        built_n, found_n = (
            states.area_mm2 * np.array([states.yield_mpa, states.buckling_mpa.min(axis=0)])
            for states in (states_of(ship, mm) for mm in (ship.section.as_built_mm[None, None], thickness_mm))
        )
        zones = np.array([member.zone for member in ship.section.members])[cut_into_elements(ship.section)["plate"]]
        return {zone: (found_n / built_n)[..., zones == zone].min(axis=(0, -1)) for zone in ship.section.zones}

    def years_to_limit(self, from_years: Floats, renewed_years: dict[str, Tensor], most_years: float) -> Floats:
        """By draw, how long the girder keeps its share from then on; at most `most_years`."""
        limit = self.basis.terms.girder_share

        def shares_after(years: Floats) -> Floats:
            return self.girder_share(self.thickness_mm(from_years + years, renewed_years))

        # The share only falls, so each draw's whole years are halved until one holds the crossing.
        years = np.array([np.zeros(len(from_years)), np.full(len(from_years), np.floor(most_years))])
        shares, draws = shares_after(years), np.arange(len(from_years))
        is_ever_due = shares[1] <= limit
        while (is_ever_due & (np.ptp(years, axis=0) > 1)).any():
            middle_years = np.ceil(years.mean(axis=0))
            share = shares_after(middle_years[None])[0]
            end = 1 * (share <= limit)
            years[end, draws], shares[end, draws] = middle_years, share
        found = (crossing_age_years(*of_draw, limit) for of_draw in zip(years.T, shares.T, strict=True))
        return np.array([most_years if years is None else years for years in found])


def _between_years(table_mm: Floats, ages_years: Floats) -> Floats:
    year, share = np.divmod(np.clip(ages_years, 0, _TABLE_YEARS - 1e-9), 1)
    draw, year = np.arange(table_mm.shape[1]), year.astype(int)
    return table_mm[year, draw] + share[..., None] * (table_mm[year + 1, draw] - table_mm[year, draw])


def rank_zones(basis: PlanBasis, rng: np.random.Generator, progress: Progress) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Return each section's zones, the best first; and the age at which the first section falls to its share."""
    progress("Zones", 0.0)
    hull, limits, unrenewed_knm = basis.ship.hull, basis.scantlings, cache(basis.hull_draws.capacity_knm)
    unrenewed_years = basis.hull_draws.target_age_years(
        basis.dock_years, basis.horizon_years, capacity_knm=unrenewed_knm
    )

    def life_if_renewed_years(members_and_rng: tuple[Indices, np.random.Generator]) -> float | None:
        renewed = basis.hull_draws.renewed(basis.dock_years, *members_and_rng)
        capacity_knm = partial(renewed.capacity_beside_knm, basis.hull_draws, unrenewed_knm)
        # Most zones change her life by less than a year.
        return renewed.target_age_years(
            basis.dock_years, basis.horizon_years, capacity_knm=capacity_knm, near_years=unrenewed_years
        )

    rows = []
    dues: list[dict[str, Any]] = []
    for paths, station in zip(Paths.drawn(basis, rng), hull.stations, strict=True):
        start_years = np.full(paths.old_mm.shape[1], paths.start_years)
        due_years = start_years + paths.years_to_limit(start_years, {}, LAST_AGE_YEARS - paths.start_years)
        dues.append(interval("age", due_years, "_years") | {"section": station.name})
        is_ever_due, allowable = np.median(due_years) < LAST_AGE_YEARS, _allowable_wastage(paths.mean)
        gains_years = _life_gained_years(paths, due_years)
        lives_years = threaded_map(
            life_if_renewed_years, [(paths.in_hull(zone), rng.spawn(1)[0]) for zone in gains_years]
        )
        for (zone, gain_years), life_years in zip(gains_years.items(), lives_years, strict=True):
            members = paths.in_hull(zone)
            area_m2 = limits.area_m2[members].sum()
            rows.append(
                {"zone": hull.member_zones[members[0]], "area_m2": area_m2, "tonnes": limits.tonnes[members].sum()}
                | interval("life_gained", gain_years if is_ever_due else np.array([np.nan]), "_years")
                | {"years_per_m2": life_per_area(np.median(gain_years), area_m2) if is_ever_due else np.nan}
                | {"life_years": np.nan if life_years is None else life_years}
                | allowable.get(zone, dict.fromkeys(_ALLOWABLE_KEYS, np.nan) | {"governed_by": "not reached"})
                | {"section": station.name}
            )
            progress("Zones", len(rows) / len(set(hull.member_zones)))
    first_due = min(dues, key=lambda due: due["age_years"])
    betas = mean_pf_beta(basis.hull_draws.states.section_betas(unrenewed_knm(basis.until_years)))
    table = _ranked(pd.DataFrame(rows), basis, [hull.names[number] for number in np.argsort(betas, kind="stable")])
    return table, {
        key: None if key != "section" and value >= LAST_AGE_YEARS else value for key, value in first_due.items()
    }


def _life_gained_years(paths: Paths, due_years: Floats) -> dict[str, Floats]:
    """Return by zone what renewing it gains, in the draws in which the section is ever due."""
    zones = paths.ship.section.zones
    gains = threaded_map(lambda zone: paths.years_to_limit(due_years, {zone: due_years}, _MOST_GAIN_YEARS), zones)
    return {zone: gain_years[due_years < LAST_AGE_YEARS] for zone, gain_years in zip(zones, gains, strict=True)}


def _ranked(table: pd.DataFrame, basis: PlanBasis, weakest_first: list[str]) -> pd.DataFrame:
    # A small zone can have the best ratio and gain next to nothing, so Hu asks for a worthwhile gain first.
    most_years = table.groupby("section").life_gained_years.transform("max")
    is_worthwhile = table.life_gained_years >= np.minimum(basis.terms.survey_interval_years, most_years / 2)
    keys = table.assign(urgency=-table.section.map(weakest_first.index), worthwhile=is_worthwhile)
    order = ["urgency", "worthwhile", "years_per_m2", "life_years"]
    table = table.loc[keys.sort_values(order, ascending=False, na_position="first").index]
    return table.assign(rank=np.arange(1, len(table) + 1))[["rank", *table]].reset_index(drop=True)


_ALLOWABLE_KEYS = ("allowable_plate_mm", "allowable_stiffener_mm", "allowable_age_years")


def _allowable_wastage(paths: Paths) -> dict[str, dict[str, Any]]:
    """Follow the mean ship, renewing a zone whenever a criterion is met. It may lose what it has by its first."""
    basis, section, age_years = paths.basis, paths.ship.section, paths.start_years
    is_plate = np.array([member.key.part == "plate" for member in section.members])
    renewed_years: dict[str, Tensor] = {}
    found: dict[str, dict[str, Any]] = {}
    for _ in range(_MOST_RENEWALS):
        ages_years = np.append(np.arange(age_years, LAST_AGE_YEARS), LAST_AGE_YEARS)
        thickness_mm = paths.thickness_mm(ages_years[:, None], renewed_years)
        shares: dict[str | None, tuple[Floats, float]] = {
            None: (paths.girder_share(thickness_mm), basis.terms.girder_share)
        }
        shares |= {zone: (share, basis.terms.local_share) for zone, share in paths.local_shares(thickness_mm).items()}
        crossings = {key: crossing_age_years(ages_years, share[:, 0], limit) for key, (share, limit) in shares.items()}
        if len(found) == len(section.zones) or not (
            due := {key: age for key, age in crossings.items() if age is not None}
        ):
            break
        local = min(due, key=due.__getitem__)
        age_years = due[local]
        zone = local or max(section.zones, key=_merit(paths, due[local], renewed_years))
        loss_mm = section.as_built_mm - paths.thickness_mm(np.array([[age_years]]), renewed_years)[0, 0]
        in_zone = np.array([member.zone == zone for member in section.members])
        means_mm = [
            loss_mm[chosen].mean() if chosen.any() else np.nan for chosen in (in_zone & is_plate, in_zone & ~is_plate)
        ]
        stated = dict(zip(_ALLOWABLE_KEYS, (*means_mm, age_years), strict=True))
        found.setdefault(zone, stated | {"governed_by": "local" if local else "girder"})
        renewed_years[zone] = age_years
    return found


def _merit(paths: Paths, age_years: float, renewed_years: dict[str, Tensor]) -> Callable[[str], tuple[bool, float]]:
    """A zone that lasts until the next survey comes first, and then the most life for its area."""

    def merit(zone: str) -> tuple[bool, float]:
        gain_years = paths.years_to_limit(np.array([age_years]), renewed_years | {zone: age_years}, _MOST_GAIN_YEARS)[0]
        area_m2 = paths.basis.scantlings.area_m2[paths.in_hull(zone)].sum()
        return gain_years >= paths.basis.terms.survey_interval_years, life_per_area(gain_years, area_m2)

    return merit
