"""Simulated ships whose wastage does not follow the model. Nothing here uses the model's own generator.

The truth is a power law for every group, whatever law its prior names. It reaches 0.6 to 1.8 times the prior's
mean depth at 20 years, with an exponent of 0.7 to 1.2. Each member has its own coating life, multiplier and
wandering rate, and readings have normal errors.
"""

from dataclasses import dataclass, replace

import numpy as np

from bayeshull.ship.ship import Ship
from bayeshull.ship.survey import Readings, Survey, SurveyTerms

AGES_YEARS = np.linspace(0, 40, 161)
_REFERENCE_YEARS = 20.0


@dataclass(frozen=True)
class TrueShip:
    ship: Ship
    depth_by_age_mm: np.ndarray
    offset_mm: np.ndarray

    def depth_mm(self, age_years):
        return np.array([np.interp(age_years, AGES_YEARS, depths) for depths in self.depth_by_age_mm])

    def thickness_mm(self, age_years):
        return self.ship.section.as_built_mm + self.offset_mm - self.depth_mm(age_years)

    def survey(self, age_years, rng, share=0.6, **terms):
        """Gauge a share of the members. With reporting="findings", keep those that reach the threshold."""
        members = self.ship.section.members
        looked = np.flatnonzero(rng.random(len(members)) < share)
        member = np.repeat(looked, [4 if members[index].key.part == "plate" else 2 for index in looked])
        scatter_mm = np.hypot(0.1, 0.15 * self.depth_mm(age_years))
        read_mm = rng.normal(self.thickness_mm(age_years)[member], scatter_mm[member]).round(1)
        if terms.get("reporting") == "findings":
            loss_mm = (
                np.bincount(member, self.ship.section.as_built_mm[member] - read_mm)[member]
                / np.bincount(member)[member]
            )
            found = loss_mm >= terms["detection_threshold_mm"] - 1e-9
            member, read_mm = member[found], read_mm[found]
        date = self.ship.stated.delivered + np.timedelta64(round(365.25 * age_years), "D").item()
        readings = Readings(member, ("",) * len(member), read_mm, np.arange(len(member)) + 2)
        return Survey(
            SurveyTerms(date=date, file=f"{date}.csv", simulated=True, **terms),
            self.ship.stated.age_years(date),
            readings,
        )

    def with_surveys(self, *surveys):
        return replace(self.ship, surveys=surveys)


def draw_true_ship(ship, rng):
    severity, ship_exponent = rng.uniform(0.6, 1.8), rng.uniform(0.8, 1.1)
    depth_mm = np.empty((len(ship.section.members), len(AGES_YEARS)))
    for number, prior in enumerate(ship.group_priors.values()):
        means = {name: variable.mean for name, variable in prior.parameters.items()}
        own = ship.member_group == number
        coating_years = means["coating_life_years"] * rng.lognormal(0, 0.2)
        exposure_years = np.maximum(AGES_YEARS - coating_years * rng.lognormal(0, 0.1, (own.sum(), 1)), 0)
        shape = (exposure_years / (_REFERENCE_YEARS - coating_years)) ** (ship_exponent + rng.uniform(-0.1, 0.1))
        level_mm = severity * prior.law.depth_mm(_REFERENCE_YEARS, means) * rng.lognormal(0, 0.2)
        wander = rng.normal(0, 0.1 * np.sqrt(AGES_YEARS[1] / 5), shape.shape).cumsum(axis=1)
        growth = np.diff(shape, prepend=0) * np.exp(wander) * rng.lognormal(-(0.22**2) / 2, 0.22, (own.sum(), 1))
        depth_mm[own] = level_mm * growth.cumsum(axis=1)
    return TrueShip(ship, depth_mm, rng.normal(0, 0.1, len(depth_mm)))
