"""The main job: records -> posterior -> thickness, cracks, loads -> capacity -> Pf -> β(t)."""

import datetime
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from bayeshull._utils.kernels import release_memory
from bayeshull._utils.progress import Progress, side_by_side, silent
from bayeshull._utils.seeds import random_stream
from bayeshull.assessment.hull_draws import HullDraws
from bayeshull.assessment.outlook import Outlook, outlook_of
from bayeshull.assessment.result import Assessment
from bayeshull.assessment.stages import Stages
from bayeshull.assessment.stored_stages import NEVER_REUSED, StoredStage, merged_by_age, stored_stage
from bayeshull.assessment.summary import assemble
from bayeshull.bayes.corrosion.checks.survey_predictions import COLUMNS, predict_survey, reading_terms
from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.user_draws import UserPosterior, checked_posterior
from bayeshull.errors import InputError
from bayeshull.reliability.annual import mean_pf_beta
from bayeshull.reliability.dips import coming_crossing_years
from bayeshull.ship.ship import Ship

if TYPE_CHECKING:
    import pymc as pm

_PREDICTION_STREAM, _EXTENSION_STREAM = 4, 5
# Where a straight line between two years misses the crossing by more than this, the year is taken in finer steps.
_CROSSING_TOLERANCE_YEARS, _STEPS_IN_A_BENT_YEAR = 0.02, 12


def assess(
    ship: Ship,
    *,
    seed: int = 0,
    earlier: Assessment | None = None,
    progress: Progress = silent,
    extend: "Callable[[pm.Model], object] | None" = None,
    posterior: xr.DataTree | xr.Dataset | None = None,
) -> Assessment:
    """Work out the reliability index β against age with its 90% band, for the prior and after each record.

    Check `trusted` on the result: one whose sampling failed its diagnostics is still returned, and marked.

    Parameters
    ----------
    ship
        The ship, from `load_ship`.
    seed
        Any whole number from 0. One seed gives one result.
    earlier
        An earlier assessment. Its stages are used again where their inputs are unchanged.
    progress
        Called now and then with a task's name and the share of it that is done.
    extend
        A function that is called inside the last stage's `build_model`, with that model. What it adds is sampled
        through PyMC, and reaches β.
    posterior
        Draws that you made of `build_model(ship)`, extended or not, as `pm.sample` returns them. They take the place of
        the last stage's sampling.

    Returns
    -------
    Assessment
        The curves, tables and draws. It is marked `extended` if `extend` or `posterior` was given.

    Notes
    -----
    **Valid for** the hull girder's collapse in vertical bending at any of its sections, up to an age of 150 years.
    Pitting and grooving are not in β.

    **Source:** the limit state of Woloszyk and Garbatov (2019), with the capacity by the Smith method of the IACS
    Common Structural Rules.
    """
    today = assessment_date(ship)
    users_posterior = _users_posterior(ship, extend, posterior, seed, progress)
    job = _Job(ship, seed, ship.settings.age_years(today), earlier, users_posterior)

    # Each stage goes from its records to a posterior, to thicknesses, cracks and loads, to the capacity, and to β.
    stages, betas_today, outlooks = zip(*job.every_stage(progress), strict=True)
    stages = tuple(job.with_survey_predictions(number, stages, progress) for number in range(len(stages)))
    curves = [*(stage.whole_curves for stage in stages[:-1]), job.sharpened(stages[-1])]

    reused = [stage.label for stage in job.reusable.values()]
    return assemble(ship, seed, today, stages, curves, betas_today, outlooks[-1], reused, users_posterior)


def _users_posterior(
    ship: Ship, extend: "Callable[[pm.Model], object] | None", posterior: Any, seed: int, progress: Progress
) -> UserPosterior | None:
    if extend is not None and posterior is not None:
        raise InputError("give extend or posterior, and not both. Draws of an extended model need only posterior.")
    if extend is None:
        return None if posterior is None else checked_posterior(ship, posterior)
    from bayeshull.bayes.extension import ExtendedModel

    return ExtendedModel.of(ship, extend).sample(random_stream(seed, _EXTENSION_STREAM), progress, "Your model")


def assessment_date(ship: Ship) -> datetime.date:
    """The date in the ship file; or else today, though never before delivery or the last record."""
    stated_date = ship.settings.assessment.date
    return stated_date or max(datetime.date.today(), ship.settings.delivered, *ship.record_dates.values())


@dataclass(frozen=True, eq=False)
class _Job:
    ship: Ship
    seed: int
    today_years: float
    earlier: Assessment | None
    users: UserPosterior | None

    @cached_property
    def fits(self) -> Stages:
        recorded_years = map(self.ship.settings.age_years, self.ship.record_dates.values())
        return Stages(
            self.ship, self.seed, max(self.ship.settings.assessment.horizon_years, self.today_years, *recorded_years)
        )

    @cached_property
    def reusable(self) -> dict[datetime.date | None, StoredStage]:
        """The stages of the earlier result whose inputs are unchanged, by date."""
        if self.earlier is None:
            return {}
        found = {}
        for date in self.fits.dates:
            stage = stored_stage(self.earlier.tree, self.fits.key(date), self.ship.until(date))
            needs_its_draws = date == self.fits.dates[-1] or not self._curves_reach_today
            if stage and (stage.hull_draws or not needs_its_draws) and not self._users_at(date):
                found[date] = stage
        return found

    def every_stage(self, progress: Progress) -> list[tuple[StoredStage, xr.Dataset, Outlook | None]]:
        """Return what `stage` does for each date, oldest first. Several are worked out at a time."""
        # The prior fills the wait for the sampler's imports. Then the longest, so that the last to finish is short.
        dates = [None, *reversed(self.fits.dates[1:])]
        prior, *latest_first = side_by_side([partial(self.stage, date) for date in dates], progress)
        return [prior, *reversed(latest_first)]

    def _users_at(self, date: datetime.date | None) -> UserPosterior | None:
        return self.users if date == self.fits.dates[-1] else None

    @property
    def _curves_reach_today(self) -> bool:
        return self.today_years <= self.ship.settings.assessment.horizon_years

    def stage(self, date: datetime.date | None, progress: Progress) -> tuple[StoredStage, xr.Dataset, Outlook | None]:
        """Return the stage of a date, its draws of β today, and its outlook if it is the last."""
        if (stage := self.reusable.get(date)) is None:
            fitted = self.fits.fit(date, progress, self._users_at(date))
            years = np.arange(self.ship.settings.assessment.horizon_years + 1.0)
            yearly = fitted.hull_draws.reliability(years, progress, f"{fitted.label}: strength")
            key = NEVER_REUSED if self._users_at(date) else self.fits.key(date)
            stage = StoredStage.of(key, fitted, yearly, self._at_repairs(date, fitted.hull_draws))
        is_last = date == self.fits.dates[-1]
        if stage.corrosion and not is_last:
            stage.corrosion.forget()
        release_memory()
        if self._curves_reach_today and not is_last:
            return stage, stage.whole_curves.interp(age_years=self.today_years), None
        assert stage.hull_draws is not None
        now = stage.hull_draws.reliability(np.array([self.today_years]))
        survived_years = int(self.today_years) if self.ship.settings.assessment.given_survival else 0
        within_horizon = stage.whole_curves.sel(age_years=slice(self.ship.settings.assessment.horizon_years))
        curves = xr.concat([within_horizon, now], "age_years")
        outlook = outlook_of(stage.hull_draws, curves, survived_years, progress) if is_last else None
        return stage, now.isel(age_years=0), outlook

    def _at_repairs(self, date: datetime.date | None, hull_draws: HullDraws) -> xr.Dataset | None:
        """Past the horizon too, for a ship that is older: a repair there may have ended a dip."""
        instants_years = self.ship.until(date).repair_instants_years(hull_draws.reach_years)
        return hull_draws.reliability(instants_years) if len(instants_years) else None

    def sharpened(self, stage: StoredStage) -> xr.Dataset:
        """Return the last stage's curves, with more ages around the coming crossing if β bends there."""
        assert stage.hull_draws is not None

        def crossing_years(curves: xr.Dataset) -> float | None:
            headline = mean_pf_beta(curves.beta.to_numpy())
            target_beta = self.ship.settings.assessment.target_beta
            return coming_crossing_years(curves.age_years.to_numpy(), headline, target_beta, self.today_years)

        curves = stage.whole_curves
        if not (straight_years := crossing_years(curves)):
            return curves
        checked_years = crossing_years(merged_by_age(curves, stage.hull_draws.reliability(np.array([straight_years]))))
        if checked_years is None or abs(checked_years - straight_years) < _CROSSING_TOLERANCE_YEARS:
            return curves
        after = int(curves.age_years.searchsorted(straight_years))
        start_years, end_years = curves.age_years.to_numpy()[after - 1 : after + 1]
        finer_years = np.linspace(start_years, end_years, _STEPS_IN_A_BENT_YEAR + 1)
        return merged_by_age(curves, stage.hull_draws.reliability(finer_years[1:-1]))

    def with_survey_predictions(self, number: int, stages: tuple[StoredStage, ...], progress: Progress) -> StoredStage:
        """Each of a stage's surveys against the prior, and against the forecast from any surveys before it."""
        stage, dates = stages[number], self.fits.dates
        known = self.ship.until(dates[number])
        of_this_date = [index for index, survey in enumerate(known.surveys) if survey.terms.date == dates[number]]
        if not of_this_date or stage.survey_predictions is not None:
            return stage
        layout = CorrosionData(known)
        rng = random_stream(self.seed, known.surveys[-1].terms.date.toordinal(), _PREDICTION_STREAM)
        rows = []
        is_forecast = known.survey_dates[0] < known.survey_dates[-1]
        for against, at in {"prior": 0, **({"forecast": number - 1} if is_forecast else {})}.items():
            before = stages[at].corrosion or self.fits.corrosion(dates[at], progress).for_beta
            reading = reading_terms(known, stages[at].posterior)
            rows += [
                row | {"against": against}
                for index in of_this_date
                for row in predict_survey(layout, index, before, reading, rng)
            ]
        # Draws of a reused stage were stored in single precision, which must not show.
        return replace(stage, survey_predictions=pd.DataFrame(rows, columns=["against", *COLUMNS]).round(5))
