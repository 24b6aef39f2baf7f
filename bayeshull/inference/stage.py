"""One stage of an assessment: each of the ship's models fitted to all its records up to a date."""

import datetime
import threading
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import xarray as xr

from bayeshull.inference.corrosion_fit import fit_corrosion
from bayeshull.inference.crack_fit import fit_cracks
from bayeshull.inference.crack_sites import CrackSites
from bayeshull.inference.diagnostics import Diagnostics, worst_of
from bayeshull.inference.fitted import Fitted
from bayeshull.inference.forecast import Corrosion
from bayeshull.inference.hulls import Hulls
from bayeshull.inference.load_fit import fit_loads, states_with
from bayeshull.inference.load_layout import LoadLayout, learnt_moments
from bayeshull.progress import Progress
from bayeshull.reliability.annual import LimitState
from bayeshull.reliability.limit_states import limit_states
from bayeshull.seeds import random_stream
from bayeshull.ship.ship import Ship

PRIOR = "prior"
_CRACK_STREAM, _LOAD_STREAM = 1, 2


@dataclass(frozen=True, eq=False)
class Stage:
    """`fits` has "corrosion", and "cracks" and "loads" where the ship has them."""

    label: str
    age_years: float | None
    fits: dict[str, Fitted[Any]]
    hulls: Hulls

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


class Stages:
    """Fits a ship's stages, on any number of threads. Bad loads and crack sites are refused before any sampling.

    Each fit has a random stream of its own, named by its last record, so a later record leaves it as it was. Stages
    between which a model has no new record share its fit.
    """

    def __init__(self, ship: Ship, seed: int, oldest_years: float) -> None:
        self.ship, self.seed, self.oldest_years = ship, seed, oldest_years
        self.states, self.moments = limit_states(ship), learnt_moments(ship)
        self.sites = CrackSites(ship) if ship.crack_sites else None
        if self.sites:
            _ = self.sites.critical_mm
        self._fits: dict[tuple[Any, ...], Any] = {}
        self._locks: dict[tuple[Any, ...], threading.Lock] = defaultdict(threading.Lock)

    @property
    def dates(self) -> list[datetime.date | None]:
        """None, each survey's and inspection's, and the last of monitoring if that is later."""
        dates = {own.terms.date for own in self.ship.surveys} | {own.terms.date for own in self.ship.inspections}
        return [None, *sorted(dates.union(sorted(self.ship.record_dates.values())[-1:]))]

    def fit(self, date: datetime.date | None, progress: Progress) -> Stage:
        known = self.ship.until(date)
        surveyed, inspected = (own[-1].terms.date if own else None for own in (known.surveys, known.inspections))
        monitored = max((own.records.last_date for own in known.monitoring if len(own.records.dates)), default=None)
        fits: dict[str, Fitted[Any]] = {"corrosion": self._once(self._corrosion, progress, surveyed)}
        hulls = Hulls(fits["corrosion"].carried, self.states)
        if self.sites:
            fits["cracks"] = self._once(self._cracks, progress, surveyed, inspected)
            hulls = replace(hulls, cracks=fits["cracks"].carried)
        if self.moments:
            fits["loads"], states = self._once(self._loads, progress, monitored)
            hulls = replace(hulls, states=states, loads=fits["loads"].carried)
        return Stage(
            date.isoformat() if date else PRIOR, self.ship.stated.age_years(date) if date else None, fits, hulls
        )

    def _once[T](self, fit: Callable[..., T], progress: Progress, *dates: datetime.date | None) -> T:
        with self._locks[fit, dates]:
            if (fit, dates) not in self._fits:
                self._fits[fit, dates] = fit(progress, *dates)
        return self._fits[fit, dates]

    def _corrosion(self, progress: Progress, surveyed: datetime.date | None) -> Fitted[Corrosion]:
        rng = random_stream(self.seed, _day(surveyed))
        fit = fit_corrosion(self.ship.until(surveyed), rng, progress)
        return replace(fit, carried=fit.carried.completed(self.oldest_years, rng))

    def _cracks(
        self, progress: Progress, surveyed: datetime.date | None, inspected: datetime.date | None
    ) -> Fitted[Any]:
        assert self.sites is not None
        rng = random_stream(self.seed, _day(inspected), _CRACK_STREAM)
        corrosion = self._once(self._corrosion, progress, surveyed).carried
        return fit_cracks(self.sites, corrosion, inspected, self.oldest_years, rng, progress)

    def _loads(self, progress: Progress, monitored: datetime.date | None) -> tuple[Fitted[Any], tuple[LimitState, ...]]:
        stated, rng = self.ship.stated, random_stream(self.seed, _day(monitored), _LOAD_STREAM)
        layout = LoadLayout(self.moments, stated.loads.gauge_cov, monitored)
        fit = fit_loads(layout, stated.sampling, rng, progress, f"{monitored}: loads")
        return fit, states_with(self.states, self.moments, fit.carried, stated.loads)


def _day(date: datetime.date | None) -> int:
    return date.toordinal() if date else 0
