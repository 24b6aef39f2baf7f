"""Draws of everything that records can teach: the steel, its cracks and the loads."""

import datetime
import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import xarray as xr

from bayeshull._utils.arrays import Floats, Indices, Tensor
from bayeshull._utils.progress import Progress, silent
from bayeshull.assessment.capacity_curves import capacity_curves_knm
from bayeshull.bayes.corrosion.predict import Corrosion
from bayeshull.bayes.cracks.predict import Cracks
from bayeshull.degradation.wastage import PERIOD_YEARS
from bayeshull.hull_girder.capacity import by_direction, cracked_moments_knm, ultimate_moments_knm
from bayeshull.reliability.annual import crossing_age_years, mean_pf_beta
from bayeshull.reliability.bands import beta_band
from bayeshull.reliability.series import Capacities, SeriesSystem
from bayeshull.ship.records.repairs import new_thickness_mm
from bayeshull.ship.ship import DAYS_PER_YEAR, Ship
from bayeshull.ship.variables import Variable

_DIMS = ("sample", "age_years", "section")


@dataclass(frozen=True, eq=False)
class HullDraws:
    """`states` has any load parameters that are being learnt, and `loads` their draws."""

    corrosion: Corrosion
    states: SeriesSystem
    cracks: Cracks | None = None
    loads: xr.Dataset | None = None

    @property
    def ship(self) -> Ship:
        return self.corrosion.ship

    def capacity_knm(
        self, age_years: float, thickness_mm: Floats | None = None, method: str | None = None
    ) -> dict[str, Floats]:
        """By direction, and then by (draw, section). The thicknesses are the draws' own, unless others are given."""
        thickness_mm = self.corrosion.thickness_mm(age_years) if thickness_mm is None else thickness_mm
        return self.capacity_of_knm(thickness_mm, self.cracks and self.cracks.cut_mm(age_years), method)

    def steel_at(self, age_years: float) -> tuple[Floats, Floats | None]:
        """What `capacity_of_knm` takes: the thicknesses, and the lengths that any cracks have cut."""
        return self.corrosion.thickness_mm(age_years), self.cracks.cut_mm(age_years) if self.cracks else None

    def capacity_of_knm(self, thickness_mm: Floats, cut_mm: Tensor, method: str | None = None) -> dict[str, Floats]:
        numbers = range(len(self.ship.by_section))
        return by_direction([self.section_capacity_knm(number, thickness_mm, cut_mm, method) for number in numbers])

    def capacity_beside_knm(
        self, untouched: "HullDraws", untouched_knm: Callable[[float], Capacities], age_years: float
    ) -> dict[str, Floats]:
        """Return `capacity_knm` of draws that are `untouched` but for some further work.

        A section on which none of it has yet been done keeps the moments that `untouched_knm` has for that age.
        """
        if self.cracks:  # Work anywhere may have mended a crack, or changed the stress at one.
            return self.capacity_knm(age_years)
        found_knm = {name: knm.copy() for name, knm in untouched_knm(age_years).items()}
        further = (work for work in self.corrosion.works if work not in untouched.corrosion.works)
        if members := [work.members for work in further if work.age_years <= age_years]:
            thickness_mm = self.corrosion.thickness_mm(age_years)
            for number in np.unique(self.ship.hull.member_station[np.concatenate(members)]):
                for name, knm in self.section_capacity_knm(number, thickness_mm, None).items():
                    found_knm[name][:, number] = knm
        return found_knm

    def section_capacity_knm(
        self, number: int, thickness_mm: Floats, cut_mm: Tensor, method: str | None = None
    ) -> dict[str, Floats]:
        """Return one section's moments, given the steel of the whole hull."""
        alone, section_mm = self.ship.by_section[number], thickness_mm[..., self.ship.hull.stations[number].members]
        if self.cracks is None or number not in (sites := self.cracks.sites).cracked:
            return ultimate_moments_knm(alone, section_mm, method)
        shares = sites.cracked[number].strength_shares(cut_mm[..., sites.station == number], section_mm)
        return cracked_moments_knm(alone, section_mm, shares, method)

    @property
    def reach_years(self) -> float:
        return PERIOD_YEARS * self.corrosion.log_drift.shape[-1]

    def extended(self, age_years: float, rng: np.random.Generator) -> "HullDraws":
        return self._with(self.corrosion.extended(age_years, rng), np.inf)

    def recoated(
        self,
        age_years: float,
        members: Indices,
        rng: np.random.Generator,
        life_years: Variable | None,
        spaces: Sequence[int] = (),
    ) -> "HullDraws":
        return self._with(self.corrosion.recoated(age_years, members, rng, life_years, spaces), age_years)

    def renewed(
        self, age_years: float, members: Indices, rng: np.random.Generator, chosen: Tensor = True
    ) -> "HullDraws":
        """With new steel where `chosen`, by (draw, member). Its cracks go with the old."""
        hull_draws = self._with(
            self.corrosion.renewed(age_years, members, rng, None, self.new_thickness_mm(age_years)[members], chosen),
            age_years,
        )
        if self.cracks is None:
            return hull_draws
        is_new = np.zeros((len(self.corrosion), len(self.ship.hull.members)), dtype=bool)
        is_new[:, members] = chosen
        return hull_draws.with_cracks_repaired(age_years, is_new[:, self.cracks.sites.members], rng)

    def new_thickness_mm(self, age_years: float) -> Floats:
        """What a planned renewal fits: as built, or as last renewed if that was thicker."""
        date = self.ship.settings.delivered + datetime.timedelta(days=round(age_years * DAYS_PER_YEAR) + 1)
        return np.maximum(self.ship.hull.as_built_mm, new_thickness_mm(self.ship.hull, self.ship.repairs, date))

    def with_cracks_repaired(self, age_years: float, chosen: np.ndarray, rng: np.random.Generator) -> "HullDraws":
        return replace(self, cracks=self.cracks and self.cracks.restarted(age_years, chosen, rng))

    def _with(self, corrosion: Corrosion, from_years: float) -> "HullDraws":
        hull_draws = replace(self, corrosion=corrosion)
        known_years = self.cracks.wear.rise.shape[-1] if self.cracks else 0
        return replace(
            hull_draws,
            cracks=self.cracks and self.cracks.under(corrosion, min(from_years, known_years), hull_draws.reach_years),
        )

    def target_age_years(
        self,
        from_years: float,
        to_years: float,
        curve: str = "beta",
        capacity_knm: Callable[[float], Capacities] | None = None,
        near_years: float | None = None,
    ) -> float | None:
        """Return when a curve of `beta_band` first reaches the target between two ages, if it does.

        `capacity_knm` may be a quicker way to the capacities at an age, and `near_years` a guess to try first.
        """
        target_beta = self.ship.settings.assessment.target_beta
        steps = [work.age_years for work in self.corrosion.works]
        instants_years = [*steps, *np.nextafter(steps, 0), *self.ship.repair_instants_years(to_years)]
        ages_years = np.unique([from_years, to_years, *range(int(from_years), int(to_years) + 1), *instants_years])
        ages_years = ages_years[(ages_years >= from_years) & (ages_years <= to_years)]

        @cache
        def beta_at(place: int) -> float:
            found_knm = (capacity_knm or self.capacity_knm)(float(ages_years[place]))
            return float(beta_band(self.states.beta(found_knm))[curve])

        # β only falls between repairs, so a spell that ends above the target need not be searched.
        guesses_years = () if near_years is None else (math.floor(near_years), math.floor(near_years) + 1)
        ends = np.flatnonzero(np.isin(ages_years, [*instants_years, *guesses_years, to_years]))
        if (end := next((int(place) for place in ends if beta_at(place) <= target_beta), None)) is None:
            return None
        start = int(ends[ends < end].max(initial=-1)) + 1
        first = bisect_left(range(end), True, lo=start, key=lambda place: beta_at(place) <= target_beta)
        around = np.arange(max(first - 1, 0), first + 1)
        return crossing_age_years(ages_years[around], np.array([beta_at(place) for place in around]), target_beta)

    def reliability(
        self,
        ages_years: Floats,
        progress: Progress = silent,
        task: str = "Strength",
        capacity_at: Callable[[float], Capacities] | None = None,
    ) -> xr.Dataset:
        """Return the ship's annual β and ultimate moments by (sample, age), and each section's if there are several.

        The ship's moments are those of the section that governs at that age. `capacity_at` may be a quicker way to the
        capacities at an age.
        """
        progress(task, 0.0)
        capacity_knm = capacity_curves_knm(
            self.corrosion, ages_years, capacity_at or self.capacity_knm, partial(progress, task), bool(self.cracks)
        )
        by_section = {f"{name}_knm": knm for name, knm in capacity_knm.items()}
        of_ship = {"beta": self.states.beta(capacity_knm)}
        if not self.ship.hull.has_several:
            of_ship |= {name: knm[..., 0] for name, knm in by_section.items()}
            return xr.Dataset({name: (_DIMS[:2], values) for name, values in of_ship.items()}, {_DIMS[1]: ages_years})
        betas = self.states.section_betas(capacity_knm)
        governing = mean_pf_beta(betas).argmin(axis=-1)
        of_ship |= {name: knm[:, np.arange(len(ages_years)), governing] for name, knm in by_section.items()}
        return xr.Dataset(
            {name: (_DIMS[:2], values) for name, values in of_ship.items()}
            | {f"section_{name}": (_DIMS, values) for name, values in ({"beta": betas} | by_section).items()},
            {"age_years": ages_years, "section": self.ship.hull.names},
        )
