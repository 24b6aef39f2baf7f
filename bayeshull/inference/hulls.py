"""Draws of everything that records can teach: the steel, its cracks and the loads."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from bayeshull.arrays import Floats
from bayeshull.inference.crack_draws import Cracks
from bayeshull.inference.forecast import Corrosion
from bayeshull.kernels import threaded_map
from bayeshull.progress import Progress, silent
from bayeshull.reliability.annual import LimitState, annual_beta
from bayeshull.ship.loading import DIRECTIONS
from bayeshull.ship.ship import Ship
from bayeshull.strength.methods import cracked_moments_knm, ultimate_moments_knm


@dataclass(frozen=True, eq=False)
class Hulls:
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
        if self.cracks is None:
            return ultimate_moments_knm(self.ship, thickness_mm, method)
        return cracked_moments_knm(
            self.ship, thickness_mm, self.cracks.strength_shares(age_years, thickness_mm), method
        )

    def reliability(self, ages_years: Floats, progress: Progress = silent, task: str = "Strength") -> xr.Dataset:
        """The ultimate moments and the annual β of each draw at each age."""
        by_age_knm = []
        progress(task, 0.0)
        for found_knm in threaded_map(self.capacity_knm, ages_years):
            by_age_knm.append(found_knm)
            progress(task, len(by_age_knm) / len(ages_years))
        capacity_knm = {name: np.column_stack([own[name] for own in by_age_knm]) for name in DIRECTIONS}
        variables = {"beta": annual_beta(self.states, capacity_knm)}
        variables |= {f"{name}_knm": value for name, value in capacity_knm.items()}
        return xr.Dataset(
            {name: (("sample", "age_years"), value) for name, value in variables.items()}, {"age_years": ages_years}
        )
