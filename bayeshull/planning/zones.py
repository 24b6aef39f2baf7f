"""Section 9 of Hu et al. (2004): which zone to renew, and how much wastage each may have. Cracks are left out."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayeshull._utils.arrays import Floats, Tensor
from bayeshull._utils.kernels import threaded_map
from bayeshull._utils.progress import Progress
from bayeshull.hull_girder.capacity import states_of, ultimate_moments_knm
from bayeshull.planning.basis import PlanBasis
from bayeshull.reliability.annual import crossing_age_years
from bayeshull.reliability.bands import interval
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
    """By (whole year, draw, member): the steel on record against the ship's age, and new steel against its own."""

    basis: PlanBasis
    old_mm: Floats
    new_mm: Floats

    @classmethod
    def drawn(cls, basis: PlanBasis, rng: np.random.Generator) -> "Paths":
        corrosion = basis.hull_draws.corrosion
        old = corrosion.thinned(_DRAWS).extended(_TABLE_YEARS, rng)
        new = replace(old, works=()).renewed(0.0, np.arange(len(basis.ship.section.members)), rng)
        return cls(
            basis,
            *(np.array([corrosion.thickness_mm(age) for age in range(_TABLE_YEARS + 1)]) for corrosion in (old, new)),
        )

    @cached_property
    def mean(self) -> "Paths":
        return Paths(
            self.basis, *(thickness_mm.mean(axis=1, keepdims=True) for thickness_mm in (self.old_mm, self.new_mm))
        )

    @property
    def start_years(self) -> float:
        """The whole year after the last renewal on record."""
        ages_years = [repair.age_years for repair in self.basis.ship.repairs if repair.renews]
        return float(min(np.ceil(max(ages_years, default=0.0)), LAST_AGE_YEARS))

    def thickness_mm(self, ages_years: Floats, renewed_years: dict[str, Tensor]) -> Floats:
        """For ages by (age, draw), with each zone in `renewed_years` new from that age."""
        thickness_mm = _between_years(self.old_mm, ages_years)
        for zone, age_years in renewed_years.items():
            members = self.basis.scantlings.members_of((zone,))
            thickness_mm[..., members] = _between_years(self.new_mm[..., members], ages_years - age_years)
        return thickness_mm

    def girder_share(self, thickness_mm: Floats) -> Tensor:
        """Of the as-built ultimate moment, in the direction that has lost the most."""
        ship = self.basis.ship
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
        ship = self.basis.ship
        built_n, found_n = (
            states.area_mm2 * np.array([states.yield_mpa, states.buckling_mpa.min(axis=0)])
            for states in (states_of(ship, mm) for mm in (ship.section.as_built_mm[None, None], thickness_mm))
        )
        zones = np.array([member.zone for member in ship.section.members])[cut_into_elements(ship.section)["plate"]]
        return {zone: (found_n / built_n)[..., zones == zone].min(axis=(0, -1)) for zone in ship.section.zones}

    def years_to_limit(self, from_years: Floats, renewed_years: dict[str, Tensor], most_years: float) -> Floats:
        """By draw, how long the girder keeps its share from then on; at most `most_years`."""
        steps_years = np.arange(most_years + 1)
        shares = self.girder_share(self.thickness_mm(from_years + steps_years[:, None], renewed_years))
        found = (crossing_age_years(steps_years, share, self.basis.terms.girder_share) for share in shares.T)
        return np.array([most_years if years is None else years for years in found])


def _between_years(table_mm: Floats, ages_years: Floats) -> Floats:
    year, share = np.divmod(np.clip(ages_years, 0, _TABLE_YEARS - 1e-9), 1)
    draw, year = np.arange(table_mm.shape[1]), year.astype(int)
    return table_mm[year, draw] + share[..., None] * (table_mm[year + 1, draw] - table_mm[year, draw])


def rank_zones(basis: PlanBasis, rng: np.random.Generator, progress: Progress) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The best first, and the age at which the girder falls to its share."""
    progress("Zones", 0.0)
    paths = Paths.drawn(basis, rng)
    zones = basis.ship.section.zones
    limits = basis.scantlings
    start_years = np.full(paths.old_mm.shape[1], paths.start_years)
    due_years = start_years + paths.years_to_limit(start_years, {}, LAST_AGE_YEARS - paths.start_years)
    gains = threaded_map(lambda zone: paths.years_to_limit(due_years, {zone: due_years}, _MOST_GAIN_YEARS), zones)
    allowable, rows = _allowable_wastage(paths.mean), []
    for number, (zone, gain_years) in enumerate(zip(zones, gains, strict=True)):
        members = limits.members_of((zone,))
        area_m2 = limits.area_m2[members].sum()
        is_ever_due = np.median(due_years) < LAST_AGE_YEARS
        gain_years = gain_years[due_years < LAST_AGE_YEARS]
        life_years = basis.hull_draws.renewed(basis.dock_years, members, rng).target_age_years(
            basis.dock_years, basis.horizon_years
        )
        rows.append(
            {"zone": zone, "area_m2": area_m2, "tonnes": limits.tonnes[members].sum()}
            | interval("life_gained", gain_years if is_ever_due else np.array([np.nan]), "_years")
            | {"years_per_m2": life_per_area(np.median(gain_years), area_m2) if is_ever_due else np.nan}
            | {"life_years": np.nan if life_years is None else life_years}
            | allowable.get(zone, dict.fromkeys(_ALLOWABLE_KEYS, np.nan) | {"governed_by": "not reached"})
        )
        progress("Zones", (number + 1) / len(zones))
    table = pd.DataFrame(rows)
    # A small zone can have the best ratio and gain next to nothing, so Hu asks for a worthwhile gain first.
    is_worthwhile = table.life_gained_years >= min(basis.terms.survey_interval_years, table.life_gained_years.max() / 2)
    order = ["worthwhile", "years_per_m2", "life_years"]
    table = table.assign(worthwhile=is_worthwhile).sort_values(order, ascending=False, na_position="first")[
        table.columns
    ]
    due = {
        key: None if years >= LAST_AGE_YEARS else years for key, years in interval("age", due_years, "_years").items()
    }
    return table.assign(rank=np.arange(1, len(table) + 1))[["rank", *table]].reset_index(drop=True), due


_ALLOWABLE_KEYS = ("allowable_plate_mm", "allowable_stiffener_mm", "allowable_age_years")


def _allowable_wastage(paths: Paths) -> dict[str, dict[str, Any]]:
    """Follow the mean ship, renewing a zone whenever a criterion is met. It may lose what it has by its first."""
    basis, section, age_years = paths.basis, paths.basis.ship.section, paths.start_years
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
        area_m2 = paths.basis.scantlings.area_m2[paths.basis.scantlings.members_of((zone,))].sum()
        return gain_years >= paths.basis.terms.survey_interval_years, life_per_area(gain_years, area_m2)

    return merit
