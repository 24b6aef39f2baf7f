"""The main job: records -> posterior -> thickness, cracks, loads -> capacity -> Pf -> β(t)."""

import datetime
from functools import partial

import numpy as np
import xarray as xr

from bayeshull.inference.stage import Stage, Stages
from bayeshull.outlook import outlook_of
from bayeshull.progress import Progress, side_by_side, silent
from bayeshull.results.assemble import Outlook, assemble
from bayeshull.results.assessment import Assessment
from bayeshull.ship.ship import Ship


def assess(ship: Ship, *, seed: int = 0, progress: Progress = silent) -> Assessment:
    """β against age with its 90% band, for the prior and after each record. One seed gives one result.

    Check `trusted` on the result: one whose sampling failed its diagnostics is still returned, and marked.
    """
    today = assessment_date(ship)
    ages_years = np.append(np.arange(ship.stated.assessment.horizon_years + 1), ship.stated.age_years(today))
    survived_years = int(ages_years[-1]) if ship.stated.assessment.given_survival else 0
    fits = Stages(ship, seed, max([*ages_years, *(own.age_years for own in ship.inspections)]))

    def run_stage(date: datetime.date | None, progress: Progress) -> tuple[Stage, xr.Dataset, Outlook | None]:
        stage = fits.fit(date, progress)
        curves = stage.hulls.reliability(ages_years, progress, f"{stage.label}: strength")
        is_last = date == fits.dates[-1]
        return stage, curves, outlook_of(stage.hulls, curves, survived_years, progress) if is_last else None

    # The longest first, so that the last to finish is short.
    stages, curves, outlooks = zip(
        *side_by_side([partial(run_stage, date) for date in fits.dates[::-1]], progress)[::-1], strict=True
    )
    return assemble(ship, seed, today, stages, curves, outlooks[-1])


def assessment_date(ship: Ship) -> datetime.date:
    """The date in the ship file; or else today, though never before delivery or the last record."""
    return ship.stated.assessment.date or max(datetime.date.today(), ship.stated.delivered, *ship.record_dates.values())
