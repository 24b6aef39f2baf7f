"""Draws of everything that records can teach: the steel, its cracks and the loads."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import batched

import numpy as np
import xarray as xr

from bayeshull._utils.arrays import Floats, Indices, Tensor
from bayeshull._utils.kernels import threaded_map
from bayeshull._utils.progress import Progress, silent
from bayeshull.bayes.corrosion.predict import Corrosion
from bayeshull.bayes.cracks.predict import Cracks
from bayeshull.degradation.wastage import PERIOD_YEARS
from bayeshull.hull_girder.capacity import cracked_moments_knm, ultimate_moments_knm
from bayeshull.reliability.annual import LimitState, annual_beta, crossing_age_years
from bayeshull.reliability.bands import beta_band
from bayeshull.ship.loading import DIRECTIONS
from bayeshull.ship.records.repairs import new_thickness_mm
from bayeshull.ship.ship import DAYS_PER_YEAR, Ship
from bayeshull.ship.variables import Variable

_AGES_AT_ONCE = 2


@dataclass(frozen=True, eq=False)
class HullDraws:
    """`states` has any load parameters that are being learnt, and `loads` their draws."""

    corrosion: Corrosion
    states: tuple[LimitState, ...]
    cracks: Cracks | None = None
    loads: xr.Dataset | None = None

    @property
    def ship(self) -> Ship:
        return self.corrosion.ship

    def capacity_knm(
        self, age_years: float, thickness_mm: Floats | None = None, method: str | None = None
    ) -> dict[str, Floats]:
        """By direction and draw. The thicknesses are the draws' own at that age, unless others are given."""
        thickness_mm = self.corrosion.thickness_mm(age_years) if thickness_mm is None else thickness_mm
        return self.capacity_of_knm(thickness_mm, self.cracks and self.cracks.cut_mm(age_years), method)

    def steel_at(self, age_years: float) -> tuple[Floats, Floats | None]:
        """What `capacity_of_knm` takes: the thicknesses, and the lengths that any cracks have cut."""
        return self.corrosion.thickness_mm(age_years), self.cracks.cut_mm(age_years) if self.cracks else None

    def capacity_of_knm(self, thickness_mm: Floats, cut_mm: Tensor, method: str | None = None) -> dict[str, Floats]:
        if self.cracks is None:
            return ultimate_moments_knm(self.ship, thickness_mm, method)
        shares = self.cracks.sites.cracked.strength_shares(cut_mm, thickness_mm)
        return cracked_moments_knm(self.ship, thickness_mm, shares, method)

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
        is_new = np.zeros((len(self.corrosion), len(self.ship.section.members)), dtype=bool)
        is_new[:, members] = chosen
        return hull_draws.with_cracks_repaired(age_years, is_new[:, self.cracks.sites.cracked.members], rng)

    def new_thickness_mm(self, age_years: float) -> Floats:
        """What a planned renewal fits: as built, or as last renewed if that was thicker."""
        date = self.ship.settings.delivered + datetime.timedelta(days=round(age_years * DAYS_PER_YEAR) + 1)
        return np.maximum(self.ship.section.as_built_mm, new_thickness_mm(self.ship.section, self.ship.repairs, date))

    def with_cracks_repaired(self, age_years: float, chosen: np.ndarray, rng: np.random.Generator) -> "HullDraws":
        return replace(self, cracks=self.cracks and self.cracks.restarted(age_years, chosen, rng))

    def _with(self, corrosion: Corrosion, from_years: float) -> "HullDraws":
        hull_draws = replace(self, corrosion=corrosion)
        known_years = self.cracks.wear.rise.shape[-1] if self.cracks else 0
        return replace(
            hull_draws,
            cracks=self.cracks and self.cracks.under(corrosion, min(from_years, known_years), hull_draws.reach_years),
        )

    def target_age_years(self, from_years: float, to_years: float, curve: str = "beta") -> float | None:
        """When a curve of `beta_band` first reaches the target between two ages, if it does."""
        target_beta = self.ship.settings.assessment.target_beta
        steps = [work.age_years for work in self.corrosion.works]
        instants_years = [*steps, *np.nextafter(steps, 0), *self.ship.repair_instants_years(to_years)]
        ages_years = np.unique([from_years, to_years, *range(int(from_years), int(to_years) + 1), *instants_years])
        ages_years, betas = ages_years[(ages_years >= from_years) & (ages_years <= to_years)], []
        for some in batched(ages_years, _AGES_AT_ONCE):
            betas += list(beta_band(self.reliability(np.array(some)).beta.to_numpy())[curve])
            if min(betas) <= target_beta:
                break
        return crossing_age_years(ages_years[: len(betas)], np.array(betas), target_beta)

    def reliability(self, ages_years: Floats, progress: Progress = silent, task: str = "Strength") -> xr.Dataset:
        """The ultimate moments and the annual β of each draw at each age."""
        by_age_knm = []
        progress(task, 0.0)
        for found_knm in threaded_map(self.capacity_knm, ages_years):
            by_age_knm.append(found_knm)
            progress(task, len(by_age_knm) / len(ages_years))
        capacity_knm = {name: np.column_stack([at_age_knm[name] for at_age_knm in by_age_knm]) for name in DIRECTIONS}
        variables = {"beta": annual_beta(self.states, capacity_knm)}
        variables |= {f"{name}_knm": value for name, value in capacity_knm.items()}
        return xr.Dataset(
            {name: (("sample", "age_years"), value) for name, value in variables.items()}, {"age_years": ages_years}
        )
