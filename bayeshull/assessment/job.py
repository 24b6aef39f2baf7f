"""The main job: records -> posterior -> thickness, cracks, loads -> capacity -> Pf -> β(t)."""

import datetime
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from bayeshull._utils.arrays import trimmed
from bayeshull._utils.kernels import release_memory, threaded_map
from bayeshull._utils.progress import Progress, WholeJob, side_by_side, silent
from bayeshull._utils.seeds import random_stream
from bayeshull.assessment.hull_draws import HullDraws
from bayeshull.assessment.outlook import Outlook, outlook_of
from bayeshull.assessment.reruns.checkpoints import checkpoints_in, keep_checkpoint
from bayeshull.assessment.reruns.stored_stages import NEVER_REUSED, StoredStage, merged_by_age, stored_stages
from bayeshull.assessment.result import Assessment
from bayeshull.assessment.stages import Stage, Stages
from bayeshull.assessment.summary import assemble
from bayeshull.bayes.corrosion.checks.survey_predictions import COLUMNS, predict_survey, reading_terms
from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.storage import has_every_draw
from bayeshull.bayes.sampling.fitted import carried_draws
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
# For the time left: the shares of a stage's time at which each of its tasks usually begins and ends.
_STEPS_OF_A_STAGE = {": pilot run": (0.0, 0.1), ": sampling": (0.1, 0.88), ": strength": (0.88, 1.0)}
# The yearly draws are kept to this fine a part of their sd.
_PARTS_IN_A_BAND = 1024
_LAST_STEPS = "after the stages"


def assess(
    ship: Ship,
    *,
    seed: int = 0,
    earlier: Assessment | None = None,
    progress: Progress = silent,
    extend: "Callable[[pm.Model], object] | None" = None,
    posterior: xr.DataTree | xr.Dataset | None = None,
    checkpoints: str | Path | None = None,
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
        An earlier assessment. Its stages are used again where their inputs are unchanged, and its draws where only
        what follows them has changed, such as a repair after the last survey.
    progress
        Called now and then with a task's name and the share of it that is done.
    extend
        A function that is called inside the last stage's `build_model`, with that model. What it adds is sampled
        through PyMC, and reaches β.
    posterior
        Draws that you made of `build_model(ship)`, extended or not, as `pm.sample` returns them. They take the place of
        the last stage's sampling.
    checkpoints
        A folder in which each stage is kept as soon as it is finished. If the run is stopped, another with the same
        folder goes on from there. Delete the folder once you have the result.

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
    users_posterior = _users_posterior(ship, extend, posterior, seed, progress)
    folder = Path(checkpoints) if checkpoints else None
    finished = [*(stored_stages(earlier.tree) if earlier else ()), *(checkpoints_in(folder) if folder else ())]
    job = _Job(ship, seed, ship.assessment_date, finished, users_posterior, folder)
    whole = WholeJob("The whole assessment", progress, job.expected_work())

    # BLAS rounds otherwise on more threads, and a sampler would make other draws of that.
    with threadpool_limits(1, "blas"):
        # Each stage goes from its records to a posterior, to thicknesses, cracks and loads, to the capacity, and to β.
        stages, betas_today, outlooks = zip(*job.every_stage(whole), strict=True)
        stages, outlook = job.with_survey_predictions(stages, progress), outlooks[-1]
        curves = [*(stage.whole_curves for stage in stages[:-1]), job.sharpened(stages[-1])]
        reused = [stage.label for stage in job.reusable.values()]
        assessment = assemble(
            ship, seed, job.today, stages, job.last.hull_draws, curves, betas_today, outlook, reused, users_posterior
        )
    whole.finish()
    return assessment


def _users_posterior(
    ship: Ship, extend: "Callable[[pm.Model], object] | None", posterior: Any, seed: int, progress: Progress
) -> UserPosterior | None:
    if extend is not None and posterior is not None:
        raise InputError("give extend or posterior, and not both. Draws of an extended model need only posterior.")
    if extend is None:
        return None if posterior is None else checked_posterior(ship, posterior)
    from bayeshull.bayes.extension import ExtendedModel

    return ExtendedModel.of(ship, extend).sample(random_stream(seed, _EXTENSION_STREAM), progress, "Your model")


@dataclass(frozen=True, eq=False)
class _Job:
    """`finished` are the stages of earlier runs, whatever their inputs were."""

    ship: Ship
    seed: int
    today: datetime.date
    finished: list[StoredStage]
    users: UserPosterior | None
    checkpoints: Path | None

    @property
    def today_years(self) -> float:
        return self.ship.settings.age_years(self.today)

    @property
    def horizon_years(self) -> int:
        return self.ship.settings.assessment.horizon_years

    @cached_property
    def fits(self) -> Stages:
        recorded_years = map(self.ship.settings.age_years, self.ship.record_dates.values())
        earlier = {fit.key: fit for stage in self.finished for fit in stage.fits.values() if fit.key}
        return Stages(self.ship, self.seed, max(self.horizon_years, self.today_years, *recorded_years), earlier)

    @cached_property
    def reusable(self) -> dict[datetime.date | None, StoredStage]:
        """The finished stages whose inputs are unchanged, by date."""
        by_key = {stage.key: stage for stage in self.finished}
        found = {date: by_key[key] for date in self.fits.dates if by_key and (key := self.fits.key(date)) in by_key}
        last = found.get(self.fits.dates[-1])
        if last and (self.users or not has_every_draw(last.fits["corrosion"].free_variables)):
            del found[self.fits.dates[-1]]
        return found

    @property
    def last(self) -> Stage:
        return self.fits.fit(self.fits.dates[-1], silent, self.users)

    def expected_work(self) -> dict[Hashable, float]:
        """Return roughly the share of the time that each stage will take. Sampling grows with the records."""
        sampled = {stage.label for stage in self.finished}
        work: dict[Hashable, float] = {_LAST_STEPS: 1.0}
        for number, date in enumerate(self.fits.dates):
            if date not in self.reusable:
                work[date] = 0.3 + (1 + number / 2 if date and date.isoformat() not in sampled else 0.0)
        return work

    def every_stage(self, whole: WholeJob) -> list[tuple[StoredStage, xr.Dataset, Outlook | None]]:
        """Return what `stage` does for each date, oldest first, and the last's outlook. Two run at a time."""

        def watched_stage(date: datetime.date | None, progress: Progress) -> tuple[StoredStage, xr.Dataset, Any]:
            stage, now = self.stage(date, whole.watching(date, progress, _STEPS_OF_A_STAGE))
            whole.finish(date)
            is_last = date == self.fits.dates[-1]
            return stage, now, self.outlook(stage, now, whole.watching(_LAST_STEPS, progress)) if is_last else None

        # The prior fills the wait for the sampler's imports. Then the longest, so that the last to finish is short.
        dates = [None, *reversed(self.fits.dates[1:])]
        prior, *latest_first = side_by_side([partial(watched_stage, date) for date in dates], whole.progress)
        return [prior, *reversed(latest_first)]

    def stage(self, date: datetime.date | None, progress: Progress) -> tuple[StoredStage, xr.Dataset]:
        """Return the stage of a date, and its draws of β today."""
        is_last, stage = date == self.fits.dates[-1], self.reusable.get(date)
        interpolates_today = self.today_years <= self.horizon_years and not is_last
        if stage and interpolates_today:
            return stage, stage.whole_curves.interp(age_years=self.today_years)

        users = self.users if is_last else None
        fitted = self.fits.fit(date, progress, users)
        if stage:
            stage = replace(stage, fits=fitted.fits)
        else:
            yearly = fitted.hull_draws.reliability(
                np.arange(self.horizon_years + 1.0), progress, f"{fitted.label}: strength"
            )
            yearly = yearly.map(lambda draws: draws.copy(data=trimmed(draws.data, _PARTS_IN_A_BAND).astype(float)))
            key = NEVER_REUSED if users else self.fits.key(date)
            at_repairs = self._at_repairs(date, fitted.hull_draws)
            stage = StoredStage(fitted.label, fitted.age_years, fitted.fits, key, yearly, at_repairs)
            if self.checkpoints and stage.diagnostics and not users:
                keep_checkpoint(self.checkpoints, stage, carried_draws(self.ship.settings.sampling))
        if interpolates_today:
            now = stage.whole_curves.interp(age_years=self.today_years)
        else:
            now = fitted.hull_draws.reliability(np.array([self.today_years])).isel(age_years=0)
        if not is_last:
            fitted.hull_draws.corrosion.forget()
        release_memory()
        return stage, now

    def _at_repairs(self, date: datetime.date | None, hull_draws: HullDraws) -> xr.Dataset | None:
        """Past the horizon too, for a ship that is older: a repair there may have ended a dip."""
        instants_years = self.ship.until(date).repair_instants_years(hull_draws.reach_years)
        return hull_draws.reliability(instants_years) if len(instants_years) else None

    def outlook(self, stage: StoredStage, now: xr.Dataset, progress: Progress) -> Outlook:
        survived_years = int(self.today_years) if self.ship.settings.assessment.given_survival else 0
        within_horizon = stage.whole_curves.sel(age_years=slice(self.horizon_years))
        curves = xr.concat([within_horizon, now.expand_dims("age_years", axis=1)], "age_years")
        return outlook_of(self.last.hull_draws, curves, survived_years, progress)

    def sharpened(self, stage: StoredStage) -> xr.Dataset:
        """Return the last stage's curves, with more ages around the coming crossing if β bends there."""
        hull_draws = self.last.hull_draws

        def crossing_years(curves: xr.Dataset) -> float | None:
            headline = mean_pf_beta(curves.beta.to_numpy())
            target_beta = self.ship.settings.assessment.target_beta
            return coming_crossing_years(curves.age_years.to_numpy(), headline, target_beta, self.today_years)

        curves = stage.whole_curves
        if not (straight_years := crossing_years(curves)):
            return curves
        checked_years = crossing_years(merged_by_age(curves, hull_draws.reliability(np.array([straight_years]))))
        if checked_years is None or abs(checked_years - straight_years) < _CROSSING_TOLERANCE_YEARS:
            return curves
        after = int(curves.age_years.searchsorted(straight_years))
        start_years, end_years = curves.age_years.to_numpy()[after - 1 : after + 1]
        finer_years = np.linspace(start_years, end_years, _STEPS_IN_A_BENT_YEAR + 1)
        return merged_by_age(curves, hull_draws.reliability(finer_years[1:-1]))

    def with_survey_predictions(self, stages: tuple[StoredStage, ...], progress: Progress) -> tuple[StoredStage, ...]:
        return tuple(threaded_map(lambda number: self._predicted(number, stages, progress), range(len(stages))))

    def _predicted(self, number: int, stages: tuple[StoredStage, ...], progress: Progress) -> StoredStage:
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
            before = self.fits.corrosion(dates[at], progress).for_beta
            reading = reading_terms(known, stages[at].posterior)
            rows += [
                row | {"against": against}
                for index in of_this_date
                for row in predict_survey(layout, index, before, reading, rng)
            ]
        return replace(stage, survey_predictions=pd.DataFrame(rows, columns=["against", *COLUMNS]).round(5))
