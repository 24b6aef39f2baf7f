"""The main job: records -> posterior -> thickness -> capacity -> Pf -> β(t)."""

import datetime
from collections.abc import Sequence

import numpy as np
import xarray as xr

from bayeshull.arrays import Floats
from bayeshull.inference.forecast import Corrosion
from bayeshull.inference.stage import fit_stage
from bayeshull.kernels import threaded_map
from bayeshull.progress import Progress, silent
from bayeshull.reliability.annual import LimitState, annual_beta
from bayeshull.reliability.limit_states import limit_states
from bayeshull.results.assemble import assemble
from bayeshull.results.assessment import Assessment
from bayeshull.seeds import random_stream
from bayeshull.ship.ship import Ship
from bayeshull.strength.smith import DIRECTIONS, smith_moment_knm


def assess(ship: Ship, *, seed: int = 0, progress: Progress = silent) -> Assessment:
    """β against age with its 90% band, for the prior and after each survey. One seed gives one result.

    Check `trusted` on the result: one whose sampling failed its diagnostics is still returned, and marked.
    """
    states = limit_states(ship)
    today = assessment_date(ship)
    ages_years = np.append(np.arange(ship.stated.assessment.horizon_years + 1), ship.stated.age_years(today))

    stages, curves = [], []
    for date in (None, *sorted({survey.terms.date for survey in ship.surveys})):
        # Each stage has its own stream, so a later survey leaves the earlier stages as they were.
        rng = random_stream(seed, date.toordinal() if date else 0)
        stages.append(fit_stage(ship.until(date), rng, progress))
        corrosion = stages[-1].corrosion.extended(ages_years.max(), rng)
        curves.append(reliability_of(corrosion, states, ages_years, progress, stages[-1].label))
    return assemble(ship, seed, today, stages, curves, corrosion)


def assessment_date(ship: Ship) -> datetime.date:
    """The date in the ship file; or else today, though never before delivery or the last survey."""
    dates = [datetime.date.today(), ship.stated.delivered, *(survey.terms.date for survey in ship.surveys)]
    return ship.stated.assessment.date or max(dates)


def reliability_of(
    corrosion: Corrosion, states: Sequence[LimitState], ages_years: Floats, progress: Progress = silent, label: str = ""
) -> xr.Dataset:
    """The ultimate moments and the annual β of each draw at each age."""
    ship = corrosion.ship
    edition = ship.stated.strength.torsion_edition

    def moments_knm(age_years: float) -> list[Floats]:
        thickness_mm = corrosion.thickness_mm(age_years)
        return [
            smith_moment_knm(ship.section, name, thickness_mm, torsion_edition=edition, threads=1)
            for name in DIRECTIONS
        ]

    by_age_knm = []
    progress(f"{label}: strength", 0.0)
    for found_knm in threaded_map(moments_knm, ages_years):
        by_age_knm.append(found_knm)
        progress(f"{label}: strength", len(by_age_knm) / len(ages_years))
    capacity_knm = dict(zip(DIRECTIONS, np.stack(by_age_knm, axis=-1), strict=True))
    variables = {"beta": annual_beta(states, capacity_knm)} | {
        f"{name}_knm": value for name, value in capacity_knm.items()
    }
    return xr.Dataset(
        {name: (("sample", "age_years"), value) for name, value in variables.items()}, {"age_years": ages_years}
    )
