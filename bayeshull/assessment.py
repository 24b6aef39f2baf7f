"""The main job: records -> posterior -> thickness -> capacity -> Pf -> β(t)."""

import datetime
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from bayeshull.arrays import Floats
from bayeshull.inference.forecast import Corrosion
from bayeshull.inference.stage import Stage, fit_stage
from bayeshull.kernels import threaded_map
from bayeshull.outlook import outlook_of
from bayeshull.progress import Progress, side_by_side, silent
from bayeshull.reliability.annual import LimitState, annual_beta
from bayeshull.reliability.limit_states import limit_states
from bayeshull.results.assemble import Outlook, assemble
from bayeshull.results.assessment import Assessment
from bayeshull.seeds import random_stream
from bayeshull.ship.loading import DIRECTIONS
from bayeshull.ship.ship import Ship
from bayeshull.strength.methods import ultimate_moments_knm


def assess(ship: Ship, *, seed: int = 0, progress: Progress = silent) -> Assessment:
    """β against age with its 90% band, for the prior and after each survey. One seed gives one result.

    Check `trusted` on the result: one whose sampling failed its diagnostics is still returned, and marked.
    """
    states = limit_states(ship)
    today = assessment_date(ship)
    ages_years = np.append(np.arange(ship.stated.assessment.horizon_years + 1), ship.stated.age_years(today))

    dates = [None, *sorted({survey.terms.date for survey in ship.surveys})]
    survived_years = int(ages_years[-1]) if ship.stated.assessment.given_survival else 0

    def run_stage(date: datetime.date | None, progress: Progress) -> tuple[Stage, xr.Dataset, Outlook | None]:
        # Each stage has its own stream, so a later survey leaves the earlier stages as they were.
        rng = random_stream(seed, date.toordinal() if date else 0)
        stage = fit_stage(ship.until(date), rng, progress)
        stage = replace(stage, corrosion=stage.corrosion.extended(ages_years.max(), rng))
        curves = reliability_of(stage.corrosion, states, ages_years, progress, stage.label)
        return (
            stage,
            curves,
            outlook_of(stage.corrosion, states, curves, survived_years, progress) if date == dates[-1] else None,
        )

    # The longest first, so that the last to finish is short.
    stages, curves, outlooks = zip(
        *side_by_side([partial(run_stage, date) for date in dates[::-1]], progress)[::-1], strict=True
    )
    return assemble(ship, seed, today, stages, curves, outlooks[-1])


def assessment_date(ship: Ship) -> datetime.date:
    """The date in the ship file; or else today, though never before delivery or the last survey."""
    dates = [datetime.date.today(), ship.stated.delivered, *(survey.terms.date for survey in ship.surveys)]
    return ship.stated.assessment.date or max(dates)


def reliability_of(
    corrosion: Corrosion, states: Sequence[LimitState], ages_years: Floats, progress: Progress = silent, label: str = ""
) -> xr.Dataset:
    """The ultimate moments and the annual β of each draw at each age."""
    ship = corrosion.ship
    by_age_knm = []
    progress(f"{label}: strength", 0.0)
    for found_knm in threaded_map(lambda age: ultimate_moments_knm(ship, corrosion.thickness_mm(age)), ages_years):
        by_age_knm.append(found_knm)
        progress(f"{label}: strength", len(by_age_knm) / len(ages_years))
    capacity_knm = {name: np.column_stack([own[name] for own in by_age_knm]) for name in DIRECTIONS}
    variables = {"beta": annual_beta(states, capacity_knm)} | {
        f"{name}_knm": value for name, value in capacity_knm.items()
    }
    return xr.Dataset(
        {name: (("sample", "age_years"), value) for name, value in variables.items()}, {"age_years": ages_years}
    )
