"""What every part of a plan starts from: the draws, the settings and the dates."""

import datetime
import math
from dataclasses import dataclass

import numpy as np

from bayeshull._utils.arrays import Floats
from bayeshull.assessment.hull_draws import HullDraws
from bayeshull.hull_girder.scantlings import Scantlings
from bayeshull.ship.plan import PlanTerms
from bayeshull.ship.ship import DAYS_PER_YEAR, Ship

_YEARS_AHEAD = 20


@dataclass(frozen=True, eq=False)
class PlanBasis:
    """`hull_draws` reach `horizon_years`. `reading` is the posterior's mean gauge error in mm and roughness."""

    hull_draws: HullDraws
    scantlings: Scantlings
    today: datetime.date
    dock_date: datetime.date
    reading: tuple[float, float]

    @property
    def ship(self) -> Ship:
        return self.hull_draws.ship

    @property
    def terms(self) -> PlanTerms:
        return self.scantlings.terms

    @property
    def target_beta(self) -> float:
        return self.ship.settings.assessment.target_beta

    @property
    def today_years(self) -> float:
        return self.ship.settings.age_years(self.today)

    @property
    def dock_years(self) -> float:
        return self.ship.settings.age_years(self.dock_date)

    @property
    def arriving_years(self) -> float:
        """The instant before any work on the day of the dock."""
        return float(np.nextafter(self.dock_years, 0))

    @property
    def until_years(self) -> float:
        return self.terms.until_age_years or self.dock_years + self.terms.survey_interval_years

    @property
    def horizon_years(self) -> int:
        usual = max(self.ship.settings.assessment.horizon_years, math.ceil(self.today_years) + _YEARS_AHEAD)
        return max(self.terms.horizon_years or usual, math.ceil(self.until_years))

    @property
    def survey_ages_years(self) -> Floats:
        return np.arange(self.dock_years, self.horizon_years, self.terms.survey_interval_years)


def date_at(ship: Ship, age_years: float) -> datetime.date:
    """The last whole day by that age."""
    return ship.settings.delivered + datetime.timedelta(days=math.floor(age_years * DAYS_PER_YEAR + 1e-6))
