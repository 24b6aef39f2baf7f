"""The moments that are being learnt, and their records, as the arrays that the load model works on."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayeshull._utils.arrays import NUMPY, SCORE_KNOTS, Backend, Floats, Tensor, at_score
from bayeshull.bayes.sampling.source import Source
from bayeshull.errors import InputError
from bayeshull.hull_girder.limit_states import stated_moments_knm, wave_factors
from bayeshull.reliability.annual import product_of
from bayeshull.ship.loading import Condition, Moment
from bayeshull.ship.records.monitoring import STILL_WATER, WAVE, LoadRecords
from bayeshull.ship.ship import DAYS_PER_YEAR, Ship
from bayeshull.ship.variables import Variable

# A month recorded on fewer days shows a few sea states, and not the month's weather.
LEAST_DAYS = 5
MONTHS, LEAST_SEASONS = 12, 8
# A storm is a moment above this share of the prior's mean for a year's largest.
_STORM_SHARE = 0.9
_DAYS_PER_MONTH = DAYS_PER_YEAR / MONTHS
_FAMILIES = {STILL_WATER: "normal", WAVE: "gumbel"}
# Assumed: the cov of a spread that is learnt and has no prior of its own.
SPREAD_COV = 0.4
# Assumed: the sd of each wave in the logarithm of the seasons' storminess, and the mean and sd of ln(steadiness).
_SEASON_SD, _STEADINESS = 3.0, (4.0, 2.5)
LOAD_PARAMETERS = ("load_mean_knm", "load_sd_knm")
POSTERIOR_DIMS = dict.fromkeys(LOAD_PARAMETERS, ("moment",)) | {"load_season": ("month",)}
_LEAST_SHARE = 1e-3


@dataclass(frozen=True, eq=False)
class LearntMoment:
    """The priors of a moment's mean and spread, as quantiles at SCORE_KNOTS."""

    condition: str
    load: str
    dist: str
    means_knm: Floats
    spreads: Floats
    spread_is_cov: bool
    time_share: float
    records: tuple[LoadRecords, ...]

    @property
    def label(self) -> str:
        return f"{self.condition}.{self.load}_knm".removeprefix(".")

    @property
    def median_knm(self) -> float:
        return float(np.median(self.means_knm))


def learnt_moments(ship: Ship) -> tuple[LearntMoment, ...]:
    """Each moment that has priors on its parameters, or records at any date."""
    found = []
    for condition in ship.settings.loads.conditions:
        for load, typical in stated_moments_knm(ship, condition).items():
            of_condition = (
                monitoring.records for monitoring in ship.monitoring if monitoring.terms.condition == condition.name
            )
            records = tuple(records for records in of_condition if records.load == load)
            stated = getattr(condition, f"{load}_knm") or Moment(typical)
            if records and (typical.dist != _FAMILIES[load] or typical.is_fixed):
                raise InputError(
                    f"{ship.path}, loads.condition '{condition.name}': to be updated from records, {load}_knm must be "
                    f'a random variable with dist = "{_FAMILIES[load]}". Make it one.'
                )
            if records or stated.has_priors:
                priors = (
                    _wave_priors(ship, condition, stated, bool(records))
                    if load == WAVE
                    else _still_water_priors(stated, bool(records))
                )
                found.append(
                    LearntMoment(condition.name, load, typical.dist, *priors, condition.time_share or 1, records)
                )
    return tuple(found)


def _wave_priors(ship: Ship, condition: Condition, stated: Moment, has_records: bool) -> tuple[Floats, Floats, bool]:
    """The wave factors become the prior of the mean, unless it has its own. Either way they then leave g."""
    typical = stated.typical
    if stated.mean_prior:
        means_knm = quantiles(stated.mean_prior)
    else:
        factors = product_of(*wave_factors(ship, condition)).from_score(SCORE_KNOTS)
        means_knm = typical.mean * np.maximum(factors, _LEAST_SHARE)
    return means_knm, *_spread_prior(stated, has_records, stated.spread_is_cov or not stated.mean_prior)


def _still_water_priors(stated: Moment, has_records: bool) -> tuple[Floats, Floats, bool]:
    """With records and a plain mean, half of the stated variance is taken as lasting. The sum stays as stated."""
    typical = stated.typical
    share = 0.5 if has_records and not stated.mean_prior else 1.0
    mean = stated.mean_prior or Variable("normal", mean=typical.mean, sd=np.sqrt(1 - share) * typical.sd)
    means_knm = mean.from_score(SCORE_KNOTS) if typical.dist in ("normal", "gumbel") else quantiles(mean)
    spreads, is_cov = _spread_prior(stated, has_records, stated.spread_is_cov and bool(stated.mean_prior))
    if has_records and not stated.spread_prior:
        share /= 1 + SPREAD_COV**2
    return means_knm, np.sqrt(share) * spreads, is_cov


def _spread_prior(stated: Moment, has_records: bool, as_cov: bool) -> tuple[Floats, bool]:
    mean_knm = max(abs(stated.typical.mean), _LEAST_SHARE)
    if stated.spread_prior:
        sds_knm = quantiles(stated.spread_prior) * (mean_knm if stated.spread_is_cov else 1.0)
    else:
        sds_knm = quantiles(
            Variable("lognormal", mean=max(stated.typical.sd, _LEAST_SHARE), cov=SPREAD_COV * has_records)
        )
    return sds_knm / (mean_knm if as_cov else 1.0), as_cov


def quantiles(positive: Variable) -> Floats:
    return np.maximum(positive.from_score_within(SCORE_KNOTS, 0.0, np.inf), _LEAST_SHARE * positive.mean)


@dataclass(frozen=True, eq=False)
class LoadData:
    moments: Sequence[LearntMoment]
    gauge_cov: float
    until: datetime.date | None = datetime.date.max
    keeps_all: bool = False

    @cached_property
    def coords(self) -> dict[str, list[Any]]:
        return {"moment": [moment.label for moment in self.moments], "season_wave": ["cosine", "sine"]}

    @cached_property
    def rows(self) -> pd.DataFrame:
        """Every voyage and block up to the date."""
        frames = [
            pd.DataFrame(
                {
                    "moment": number,
                    "file": file,
                    "load": known.load,
                    "date": known.dates,
                    "knm": known.moment_knm,
                    "hours": known.hours,
                    "clipped_knm": known.moment_knm * known.is_clipped,
                }
            )
            for number, moment in enumerate(self.moments)
            for file, known in enumerate(records.until(self.until) for records in moment.records)
        ]
        none = pd.DataFrame(
            {"moment": 0, "file": 0, "load": "", "date": np.array([], "datetime64[D]"), "knm": 0.0, "hours": 0.0}
        ).assign(clipped_knm=0.0)
        return pd.concat([none, *frames], ignore_index=True)

    @cached_property
    def months(self) -> pd.DataFrame:
        """Each calendar month's largest wave moment. Shorter blocks share their weather, so only this one counts."""
        blocks = self.rows[self.rows.load == WAVE]
        by_file = blocks.groupby(["moment", blocks.date.dt.to_period("M").rename("month"), "file"]).agg(
            knm=("knm", "max"),
            hours=("hours", "sum"),
            days=("date", "nunique"),
            longest=("hours", "max"),
            clipped_knm=("clipped_knm", "max"),
        )
        # Two files may be two gauges over the same hours, so theirs are not added up.
        months = by_file.groupby(["moment", "month"]).max()
        return months.assign(days=np.maximum(months.days, months.hours / 24)).reset_index()

    @cached_property
    def used_months(self) -> pd.DataFrame:
        """Records of too few seasons may all be calm ones, so they count only if they hold a storm."""
        if self.keeps_all:
            return self.months
        months = self.months[self.months.days >= LEAST_DAYS]
        counted = [
            number
            for number, of_moment in months.groupby("moment")
            if self.seasons_seen(number) >= LEAST_SEASONS
            or of_moment.knm.max() > _STORM_SHARE * self.moments[number].median_knm
        ]
        return months[months.moment.isin(counted)]

    def seasons_seen(self, number: int) -> int:
        """The calendar months in which a moment has been recorded on enough days."""
        full_months = self.months[(self.months.moment == number) & (self.months.days >= LEAST_DAYS)]
        return int(self._years_by_season(full_months).any(axis=0).sum())

    def _years_by_season(self, months: pd.DataFrame) -> Floats:
        """By (record, calendar month): its hours over a year's in that condition. A long block spans several."""
        shares = np.array([moment.time_share for moment in self.moments])[months.moment]
        years = months.hours.to_numpy() / (24 * DAYS_PER_YEAR * shares)
        spans = np.where(months.longest / shares > 24 * 45, MONTHS * years, 1.0)[:, None]
        later = (np.arange(MONTHS) - months.month.dt.month.to_numpy()[:, None] + 1) % MONTHS
        return years[:, None] * (spans // MONTHS + np.clip(spans % MONTHS - later, 0, 1)) / spans

    @property
    def has_records(self) -> bool:
        return len(self.used_months) > 0 or bool((self.rows.load == STILL_WATER).any())

    @cached_property
    def data(self) -> dict[str, np.ndarray]:
        voyages, months = self.rows[self.rows.load == STILL_WATER], self.used_months
        return {
            "rows": np.arange(len(self.moments)),
            "means_knm": np.array([moment.means_knm for moment in self.moments]),
            "spreads": np.array([moment.spreads for moment in self.moments]),
            "is_cov": np.array([moment.spread_is_cov for moment in self.moments], dtype=float),
            "gauge_log_sd": np.sqrt(np.log1p(np.array(self.gauge_cov) ** 2)),
            "voyage_moment": voyages.moment.to_numpy(int),
            "voyage_knm": voyages.knm.to_numpy(float),
            "month_moment": months.moment.to_numpy(int),
            "month_knm": months.knm.to_numpy(float),
            "month_clipped": (months.clipped_knm > 0).to_numpy(float),
            "month_length": months.days.to_numpy(float) / _DAYS_PER_MONTH,
            "month_years": self._years_by_season(months),
        }

    def warnings(self) -> Iterator[str]:
        for number, moment in enumerate(self.moments):
            months = self.months[self.months.moment == number]
            if len(short := months[months.days < LEAST_DAYS]):
                yield (
                    f"{moment.label}: {len(short)} of {len(months)} months have records on fewer than "
                    f"{LEAST_DAYS} days, and are not used. Their largest moment is {short.knm.max():,.0f} kNm."
                )
            if (months.hours - months.longest > 24 * 32).any():
                yield (
                    f"{moment.label}: a month holds more hours than it has, which understates the loads. Check "
                    "block_hours, and that no block stands twice."
                )
            if 0 < (seen := self.seasons_seen(number)) < LEAST_SEASONS:
                is_used = (self.used_months.moment == number).any()
                yield (
                    f"{moment.label}: the records cover {seen} calendar months, and a year's climate needs "
                    f"{LEAST_SEASONS}. "
                    + (
                        "They are used because they hold a storm."
                        if is_used
                        else "They hold no storm, so they are not used."
                    )
                )


def generate_loads(data: Mapping[str, Tensor], source: Source) -> dict[str, Tensor]:
    """Each moment's mean and sd, and what lies between the waves' climate and a month's record of it."""
    xp, rows = source.xp, data["rows"]
    mean_knm, spread = (
        at_score(data[table], rows, source.normal(f"load_{name}_score", ("moment",)), xp)
        for table, name in (("means_knm", "mean"), ("spreads", "spread"))
    )
    waves = _SEASON_SD * source.normal("load_season_score", ("season_wave",))
    angles = 2 * np.pi * np.arange(MONTHS) / MONTHS
    season = xp.exp(waves[..., 0, None] * np.cos(angles) + waves[..., 1, None] * np.sin(angles))
    return {
        "load_mean_knm": mean_knm,
        "load_sd_knm": spread * (data["is_cov"] * xp.maximum(mean_knm, -mean_knm) + (1 - data["is_cov"])),
        "load_gauge_factor": xp.exp(data["gauge_log_sd"] * source.normal("load_gauge_score", ())),
        "load_season": season / season.mean(axis=-1)[..., None],
        "load_steadiness": xp.exp(_STEADINESS[0] + _STEADINESS[1] * source.normal("load_steadiness_score", ())),
    }


def monthly_maximum(
    data: Mapping[str, Tensor], loads: Mapping[str, Tensor], xp: Backend = NUMPY
) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """For one draw and each month: the annual mode as gauged, its scale, its share of a year's storms, and its shape.

    The share is of the chances to pass the mode. The month's own storminess is a gamma variable of that shape and
    mean 1, which multiplies it. A calm season lowers all moments in proportion, and so has a smaller scale too.
    """
    mean_knm, sd_knm = (loads["load_gauge_factor"] * loads[name][data["month_moment"]] for name in LOAD_PARAMETERS)
    scale_knm, season = sd_knm * np.sqrt(6) / np.pi, loads["load_season"]
    share = (data["month_years"] * season).sum(axis=-1)
    roughness = (data["month_years"] * season * xp.log(season)).sum(axis=-1) / share - (season * xp.log(season)).mean()
    own_scale_knm = scale_knm / xp.maximum(1 - roughness * scale_knm / mean_knm, 0.2)
    return mean_knm - np.euler_gamma * scale_knm, own_scale_knm, share, loads["load_steadiness"] * data["month_length"]


def log_chance_below(
    largest_knm: Tensor, mode_knm: Tensor, scale_knm: Tensor, share: Tensor, shape: Tensor, xp: Backend = NUMPY
) -> Tensor:
    """The log of the CDF of a month's largest moment, from the terms of `monthly_maximum`."""
    return -shape * xp.softplus(xp.log(share / shape) - (largest_knm - mode_knm) / scale_knm)


def draw_maxima_knm(
    mode_knm: Tensor, scale_knm: Tensor, share: Tensor, shape: Tensor, rng: np.random.Generator, size: Any = None
) -> Floats:
    return rng.gumbel(mode_knm + scale_knm * np.log(share * draw_storminess(shape, rng, size)), scale_knm, size)


def draw_storminess(shape: Tensor, rng: np.random.Generator, size: Any = None) -> Floats:
    return np.maximum(rng.gamma(shape, 1 / shape, size), 1e-200)
