"""One stage of an assessment: each of the ship's models fitted to all its records up to a date."""

import datetime
import threading
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import xarray as xr

from bayeshull._utils.digests import digest
from bayeshull._utils.progress import Progress
from bayeshull._utils.seeds import random_stream
from bayeshull.assessment.hull_draws import HullDraws
from bayeshull.bayes.corrosion.fit import fit_corrosion
from bayeshull.bayes.corrosion.predict import Corrosion
from bayeshull.bayes.corrosion.storage import as_stored, has_every_draw
from bayeshull.bayes.cracks.fit import fit_cracks
from bayeshull.bayes.cracks.sites import CrackSites
from bayeshull.bayes.loads.data import LoadData, learnt_moments
from bayeshull.bayes.loads.fit import fit_loads, with_drawn_loads
from bayeshull.bayes.sampling.diagnostics import Diagnostics, worst_of
from bayeshull.bayes.sampling.fitted import EarlierFits, Fitted, GivenDraws
from bayeshull.bayes.user_draws import UserPosterior
from bayeshull.degradation import wastage
from bayeshull.hull_girder.limit_states import series_system
from bayeshull.reliability.series import SeriesSystem
from bayeshull.ship.ship import Ship

PRIOR = "prior"
_IRRELEVANT_KEYS = ("name", "assessment", "checks", "plan", "survey", "inspection", "monitoring", "repair")
_CRACK_STREAM, _LOAD_STREAM = 1, 2


@dataclass(frozen=True, eq=False)
class StageFits:
    """`fits` has "corrosion", and "cracks", "loads" and a user's "additions" where there are any."""

    label: str
    age_years: float | None
    fits: dict[str, Fitted[Any]]

    @property
    def posterior(self) -> xr.Dataset:
        return xr.merge([fit.posterior for fit in self.fits.values()], join="exact")

    @property
    def diagnostics(self) -> Diagnostics | None:
        sampled = [fit.diagnostics for fit in self.fits.values() if fit.diagnostics]
        return worst_of(sampled) if sampled else None

    @property
    def warnings(self) -> list[str]:
        return [warning for fit in self.fits.values() for warning in fit.warnings]


@dataclass(frozen=True, eq=False)
class Stage(StageFits):
    """With the draws that its fits carry on to β."""

    hull_draws: HullDraws


class Stages:
    """Fits a ship's stages, on any number of threads. Bad loads and crack sites are refused before any sampling.

    Each fit has a random stream of its own, named by its last record, so a later record leaves it as it was. Stages
    between which a model has no new record share its fit. What one of the `earlier` fits sampled is not sampled again.
    """

    def __init__(self, ship: Ship, seed: int, oldest_years: float, earlier: EarlierFits | None = None) -> None:
        self.earlier = earlier or {}
        self.ship, self.seed, self.oldest_years = ship, seed, oldest_years
        self.states, self.moments = series_system(ship), learnt_moments(ship)
        self.sites = CrackSites(ship) if ship.crack_sites else None
        if self.sites:
            _ = self.sites.critical_mm
        self._fits: dict[tuple[Any, ...], Any] = {}
        self._locks: dict[tuple[Any, ...], threading.Lock] = defaultdict(threading.Lock)

    @property
    def dates(self) -> list[datetime.date | None]:
        """The dates at which the model is updated, oldest first. `None` stands for the prior."""
        dates = {*self.ship.survey_dates, *(inspection.terms.date for inspection in self.ship.inspections)}
        if self.ship.record_dates:  # Monitoring may run on past the last survey.
            dates.add(max(self.ship.record_dates.values()))
        return [None, *sorted(dates)]

    def fit(self, date: datetime.date | None, progress: Progress, users: UserPosterior | None = None) -> Stage:
        """Return the stage of this date: by sampling, or from a user's posterior, which no other stage shares."""

        def fitted[T](key: tuple[Any, ...], fit: Callable[[GivenDraws | None], T]) -> T:
            return (
                self._once((*key, users), partial(fit, users.draws)) if users else self._once(key, partial(fit, None))
            )

        known = self.ship.until(date)
        surveyed = max(known.survey_dates, default=None)
        inspected = known.inspections[-1].terms.date if known.inspections else None
        monitored = max(
            (monitoring.records.last_date for monitoring in known.monitoring if len(monitoring.records.dates)),
            default=None,
        )
        fits: dict[str, Fitted[Any]] = {
            "corrosion": fitted(("corrosion", surveyed), partial(self._corrosion, progress, surveyed))
        }
        hull_draws = HullDraws(fits["corrosion"].for_beta, self.states)
        if self.sites:
            fit_of_cracks = partial(self._cracks, hull_draws.corrosion, progress, inspected)
            fits["cracks"] = fitted(("cracks", surveyed, inspected), fit_of_cracks)
            hull_draws = replace(hull_draws, cracks=fits["cracks"].for_beta)
        if self.moments:
            fits["loads"], states = fitted(("loads", monitored), partial(self._loads, progress, monitored))
            hull_draws = replace(hull_draws, states=states, loads=fits["loads"].for_beta)
        fits |= {"additions": self._once(("additions", users), users.additions)} if users else {}
        return Stage(
            date.isoformat() if date else PRIOR, self.ship.settings.age_years(date) if date else None, fits, hull_draws
        )

    def corrosion(self, date: datetime.date | None, progress: Progress) -> Fitted[Corrosion]:
        surveyed = max(self.ship.until(date).survey_dates, default=None)
        return self._once(("corrosion", surveyed), partial(self._corrosion, progress, surveyed))

    def key(self, date: datetime.date | None) -> str:
        """A digest of all that a stage's draws and yearly curves rest on: its inputs, the seed and this program."""
        known, stated = self.ship.until(date), self.ship.settings
        settings = {name: value for name, value in stated if name not in _IRRELEVANT_KEYS}
        records = [*known.surveys, *known.coating_surveys, *known.inspections, *known.monitoring, *known.repairs]
        reach = (stated.assessment.horizon_years, wastage.period_count(self.oldest_years))
        learnt = [(moment.label, moment.means_knm, moment.spreads) for moment in self.moments]
        return digest(
            self.seed,
            date,
            settings,
            stated.sampling.for_corrosion,
            [section.strakes for section in known.sections.values()],
            known.route_waves_knm,
            known.fleet,
            records,
            [(terms.date, terms.items) for terms in stated.repair if terms.items and date and terms.date < date],
            reach,
            learnt,
        )

    def _once[T](self, key: tuple[Any, ...], fit: Callable[[], T]) -> T:
        with self._locks[key]:
            if key not in self._fits:
                self._fits[key] = fit()
        return self._fits[key]

    def _corrosion(
        self, progress: Progress, surveyed: datetime.date | None, given: GivenDraws | None = None
    ) -> Fitted[Corrosion]:
        rng = random_stream(self.seed, _day(surveyed))
        is_last = surveyed == max(self.ship.survey_dates, default=None)
        usable = {key: fit for key, fit in self.earlier.items() if has_every_draw(fit.free_variables) or not is_last}
        fit = fit_corrosion(self.ship.until(surveyed), rng, progress, given, usable)
        return replace(fit, for_beta=as_stored(fit.for_beta.completed(self.oldest_years, rng)))

    def _cracks(
        self, corrosion: Corrosion, progress: Progress, inspected: datetime.date | None, given: GivenDraws | None
    ) -> Fitted[Any]:
        assert self.sites is not None
        rng = random_stream(self.seed, _day(inspected), _CRACK_STREAM)
        return fit_cracks(self.sites, corrosion, inspected, self.oldest_years, rng, progress, given, self.earlier)

    def _loads(
        self, progress: Progress, monitored: datetime.date | None, given: GivenDraws | None
    ) -> tuple[Fitted[Any], SeriesSystem]:
        settings = self.ship.settings
        rng = random_stream(self.seed, _day(monitored), _LOAD_STREAM)
        layout = LoadData(self.moments, settings.loads.gauge_cov, monitored)
        fit = fit_loads(layout, settings.sampling, rng, progress, f"{monitored}: loads", given, self.earlier)
        return fit, with_drawn_loads(self.ship, self.moments, fit.for_beta)


def _day(date: datetime.date | None) -> int:
    return date.toordinal() if date else 0
