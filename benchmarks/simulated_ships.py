"""Simulated ships whose wastage does not follow the model. Nothing here uses the model's own generator.

In every kind, each member has its own coating life, multiplier and wandering rate, and readings have normal errors.
"""

from dataclasses import dataclass, replace

import numpy as np

from bayeshull.ship.records.survey import Readings, Survey, SurveyTerms
from bayeshull.ship.ship import Ship

AGES_YEARS = np.linspace(0, 40, 161)
STATED, POWER, SPEEDING = "stated laws", "another law", "speeding up"
PATCHY, BIASED, STRAYS, SPARSE = "patchy coating", "biased gauge", "stray readings", "sparse surveys"
KINDS = (STATED, POWER, SPEEDING, PATCHY, BIASED, STRAYS, SPARSE)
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

    def survey(self, age_years, rng, share=0.6, hidden_bias_mm=0.0, stray_share=0.0, **terms):
        """Gauge a share of the members. With reporting="findings", keep those that reach the threshold."""
        members = self.ship.section.members
        looked = np.flatnonzero(rng.random(len(members)) < share)
        member = np.repeat(looked, [4 if members[index].key.part == "plate" else 2 for index in looked])
        scatter_mm = np.hypot(0.1, 0.15 * self.depth_mm(age_years))
        read_mm = rng.normal(self.thickness_mm(age_years)[member] + hidden_bias_mm, scatter_mm[member])
        if stray_share:
            slips_mm = rng.choice([-1, 1], len(member)) * rng.uniform(1, 4, len(member))
            read_mm += slips_mm * (rng.random(len(member)) < stray_share)
        read_mm = np.maximum(read_mm, 0).round(1)
        if terms.get("reporting") == "findings":
            loss_mm = (
                np.bincount(member, self.ship.section.as_built_mm[member] - read_mm)[member]
                / np.bincount(member)[member]
            )
            found = loss_mm >= terms["detection_threshold_mm"] - 1e-9
            member, read_mm = member[found], read_mm[found]
        date = self.ship.settings.delivered + np.timedelta64(round(365.25 * age_years), "D").item()
        readings = Readings(member, ("",) * len(member), read_mm, np.arange(len(member)) + 2)
        return Survey(
            SurveyTerms(date=date, file=f"{date}.csv", simulated=True, **terms),
            self.ship.settings.age_years(date),
            readings,
        )

    def with_surveys(self, *surveys):
        return replace(self.ship, surveys=surveys)


def draw_true_ship(ship, rng, shape=POWER, is_patchy=False):
    """Each group reaches about 0.6 to 1.8 times its prior's mean depth at 20 years.

    The shape is the stated law's with its parameters moved by some 30%; or a power of 0.7 to 1.2; or a rate that
    grows by 2 to 6% a year. A patchy coating's life varies by 35% between strakes and 20% within them.
    """
    severity, ship_exponent, hastening = rng.uniform(0.6, 1.8), rng.uniform(0.8, 1.1), rng.uniform(0.02, 0.06)
    keys = [member.key for member in ship.section.members]
    patch = np.unique([f"{key.member.split('.')[0]} {key.side}" for key in keys], return_inverse=True)[1]
    own_life = rng.lognormal(0, 0.2 if is_patchy else 0.1, len(keys))
    own_life *= rng.lognormal(0, 0.35 * is_patchy, patch.max() + 1)[patch]
    depth_mm = np.empty((len(keys), len(AGES_YEARS)))
    for number, prior in enumerate(ship.group_priors.values()):
        means = {name: variable.mean for name, variable in prior.parameters.items()}
        in_group, coating_years = ship.member_group == number, means["coating_life_years"] * rng.lognormal(0, 0.2)
        # The reference age comes last.
        exposure_years = np.column_stack(
            [
                np.maximum(AGES_YEARS - coating_years * own_life[in_group, None], 1e-9),
                np.full(in_group.sum(), max(_REFERENCE_YEARS - coating_years, 5.0)),
            ]
        )
        if shape == STATED:
            moved = [means[name] * rng.lognormal(0, 0.3) for name in prior.law.curve_parameters]
            by_law = prior.law.formula(exposure_years, *moved)
        elif shape == POWER:
            by_law = exposure_years ** (ship_exponent + rng.uniform(-0.1, 0.1))
        else:
            by_law = np.expm1(hastening * rng.uniform(0.8, 1.2) * exposure_years)
        level_mm = severity * prior.law.depth_mm(_REFERENCE_YEARS, means) * rng.lognormal(0, 0.2)
        by_law = level_mm * by_law[:, :-1] / by_law[:, -1:]
        wander = rng.normal(0, 0.1 * np.sqrt(AGES_YEARS[1] / 5), by_law.shape).cumsum(axis=1)
        growth = np.diff(by_law, prepend=0) * np.exp(wander) * rng.lognormal(-(0.22**2) / 2, 0.22, (in_group.sum(), 1))
        depth_mm[in_group] = growth.cumsum(axis=1)
    return TrueShip(ship, depth_mm, rng.normal(0, 0.1, len(depth_mm)))


def draw_surveyed(ship, kind, number, rng):
    """A true ship, and the ship with its surveys: 60% of the members at 10, 15 and 20 years.

    Where the kind is not a shape, even numbers follow the stated laws and odd ones another. A biased gauge is out by
    0.1 to 0.3 mm in each survey, and the ship file does not say so. Strays are 2% of the readings, and out by 1 to
    4 mm. Sparse surveys are 10% of the members at 15 and 20 years.
    """
    shape = kind if kind in (STATED, POWER, SPEEDING) else (STATED, POWER)[number % 2]
    truth = draw_true_ship(ship, rng, shape, is_patchy=kind == PATCHY)
    surveys = [
        truth.survey(
            age_years,
            rng,
            share=0.1 if kind == SPARSE else 0.6,
            hidden_bias_mm=(kind == BIASED) * rng.choice([-1, 1]) * rng.uniform(0.1, 0.3),
            stray_share=0.02 * (kind == STRAYS),
        )
        for age_years in ((15, 20) if kind == SPARSE else (10, 15, 20))
    ]
    return truth, truth.with_surveys(*surveys)
