"""Sampling the calibration model, and predicting from its draws."""

import warnings
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special, stats

from bayeshull._utils.arrays import Floats
from bayeshull._utils.progress import Progress
from bayeshull.bayes.predictive_checks import misfit_warning, misfits, score_of_chance, some_draws
from bayeshull.bayes.sampling.compiled import Scores, nutpie_model, sample_model
from bayeshull.bayes.sampling.draws import NumpySource
from bayeshull.bayes.sampling.fitted import Fit, as_posterior
from bayeshull.bayes.sampling.nuts import run_nuts
from bayeshull.calibration.corrosion.model import (
    POPULATION_DEGREES,
    SCATTER_NAMES,
    AddLosses,
    LossTable,
    fitted_coordinates,
    generate_losses,
    log_t_cdf,
    looks_bare,
    row_depth_mm,
)
from bayeshull.degradation import wastage
from bayeshull.degradation.detection import TAIL_DEGREES, reading_errors_mm, reading_variance_mm2
from bayeshull.ship.corrosion import CorrosionModel
from bayeshull.ship.sampling import Sampling

_PILOT, _PILOT_ACCEPT = Sampling(chains=2, tune=200, draws=120, thin=1), 0.8
# Chains start from prior draws pulled in this far: apart, yet clear of the flat far tails.
_START_SPREAD = 0.3
# A new group lies within this many spreads of the population. The t alone would now and then overflow a law.
_FARTHEST = 10.0
# The occasions can take up any error in the law's shape, so a spread over this is taken for one.
_MOST_OCCASION_SPREAD = 0.15


def fit_losses(table: LossTable, sampling: Sampling, rng: np.random.Generator, progress: Progress) -> Fit["Predictor"]:
    """A short pilot run chooses the coordinates; if it finds the steel bare, the coating life is fixed at 0."""
    progress("Compiling the model", 0.0)
    model, by_name = nutpie_model(AddLosses.of(table), table, partial(_start, table))
    progress("Compiling the model", 1.0)
    pilot = _variables(table, by_name(run_nuts(model, _PILOT, _PILOT_ACCEPT, rng, progress, "Pilot run")[0]), rng)
    if looks_bare(table, pilot):
        return fit_losses(replace(table, coating_life_years=0.0), sampling, rng, progress)
    table = replace(table, coordinates=fitted_coordinates(pilot))

    def interpret(scores: Scores) -> tuple[xr.Dataset, "Predictor"]:
        draws = _variables(table, scores, rng)
        parameters = table.law_parameters(draws["group_traits"])
        kept: dict[str, tuple[tuple[str, ...], Floats]] = {
            **{name: (("group",), parameters[name]) for name in table.law.parameters},
            **{name: (("trait",), draws[name]) for name in ("trait_mean", "trait_spread")},
            "member_multiplier": (("member",), draws["member_multiplier"]),
            **{name: ((), draws[name]) for name in SCATTER_NAMES},
        }
        return as_posterior(kept, table.coords, sampling), Predictor(table, draws)

    start = partial(_start, table)
    return sample_model(AddLosses.of(table), table, interpret, sampling, rng, progress, "Calibration", start)


def _start(table: LossTable, rng: np.random.Generator) -> Scores:
    source = NumpySource(table.coords, 1, rng, spread=_START_SPREAD)
    generate_losses(table, table.data, source)
    return source.scores


def _variables(table: LossTable, scores: Scores, rng: np.random.Generator) -> dict[str, Floats]:
    return generate_losses(table, table.data, NumpySource(table.coords, len(scores["trait_mean"]), rng, scores))


@dataclass(frozen=True, eq=False)
class Predictor:
    table: LossTable
    draws: dict[str, Floats]

    def group_depth_mm(self, group: str, ages_years: Floats, rng: np.random.Generator) -> Floats:
        """The group's law by (draw, age). A group that was not measured is drawn from the population."""
        if group in self.table.groups:
            traits = self.draws["group_traits"][:, self.table.groups.get_loc(group)]
        else:
            departures = rng.standard_t(POPULATION_DEGREES, self.draws["trait_mean"].shape)
            traits = self.draws["trait_mean"] + self.draws["trait_spread"] * departures.clip(-_FARTHEST, _FARTHEST)
        return self.table.law.depth_mm(ages_years, self.table.law_parameters(traits[:, None]))

    def measurements_mm(self, places: pd.DataFrame, rng: np.random.Generator) -> Floats:
        """A new measurement at each `group, member, age_years`, by (draw, place)."""
        return self._measured_mm(self._depths_mm(places, rng), rng)

    def forecast(self, losses: pd.DataFrame, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """`measurements_mm` for rows that were not fitted, and the log-density of the loss that each has."""
        depth_mm = self._depths_mm(losses, rng)
        log_density = special.logsumexp(self._log_likelihood(losses, depth_mm), axis=0) - np.log(len(depth_mm))
        return self._measured_mm(depth_mm, rng), log_density

    def log_likelihood(self) -> Floats:
        """Of the rows that were fitted, by (draw, row)."""
        return self._log_likelihood(self.table.losses, row_depth_mm(self.draws, self.table.data))

    def misfits(self) -> Floats:
        """How far each row that was fitted lies from the fit, in sds of a measurement."""
        depth_mm = row_depth_mm(self.draws, self.table.data)
        return np.median(
            (self.table.losses.loss_mm.to_numpy() - depth_mm) / np.sqrt(self._variance_mm2(depth_mm)), axis=0
        )

    def misfit_warnings(self, rng: np.random.Generator) -> list[str]:
        """From the measurements' errors, and from the members' and the occasions' own departures from the law."""
        table, chosen = self.table, some_draws(len(self.draws["roughness"]))
        depth_mm = row_depth_mm(self.draws, table.data)
        is_zero = table.is_censored(table.losses)
        scale_mm = np.sqrt(self._variance_mm2(depth_mm) * (TAIL_DEGREES - 2) / TAIL_DEGREES)[chosen]
        known_mm = np.where(is_zero, table.zero_limit_mm or 0.0, table.losses.loss_mm)
        below = np.exp(log_t_cdf((known_mm - depth_mm[chosen]) / scale_mm))
        scores = score_of_chance(below * np.where(is_zero, rng.random(below.shape), 1.0))
        order = np.lexsort((table.losses.age_years, table.data["row_member"]))
        follows = np.diff(table.data["row_member"][order], prepend=-1) == 0
        found = list(misfits(scores[:, order], {"age": table.losses.age_years.to_numpy()[order]}, follows))
        spread = self.draws["member_spread"][chosen, None]
        member_scores = np.log(self.draws["member_multiplier"][chosen]) / spread + spread / 2
        if any(misfits(member_scores, {})):
            found.append("the members do not scatter as one population")
        if (least := np.quantile(self.draws["occasion_spread"], 0.05)) > _MOST_OCCASION_SPREAD:
            found.append(f"whole groups stand over {least:.0%} off the law at some ages")
        return misfit_warning(
            "the losses", found, "Look at fit.png, try other laws, and part unlike members into groups."
        )

    def _log_likelihood(self, losses: pd.DataFrame, depth_mm: Floats) -> Floats:
        scale_mm = np.sqrt(self._variance_mm2(depth_mm) * (TAIL_DEGREES - 2) / TAIL_DEGREES)
        log_density = stats.t.logpdf(losses.loss_mm.to_numpy(), TAIL_DEGREES, depth_mm, scale_mm)
        log_chance = log_t_cdf(((self.table.zero_limit_mm or 0.0) - depth_mm) / scale_mm)
        return np.where(self.table.is_censored(losses), log_chance, log_density)

    def _variance_mm2(self, depth_mm: Floats) -> Floats:
        gauge_error_mm, roughness = (self.draws[name][:, None] for name in ("gauge_error_mm", "roughness"))
        return reading_variance_mm2(depth_mm, gauge_error_mm, roughness, self.table.rounding_sd_mm)

    def _measured_mm(self, depth_mm: Floats, rng: np.random.Generator) -> Floats:
        errors_mm = reading_errors_mm(self._variance_mm2(depth_mm).ravel(), np.ones(depth_mm.size, dtype=int), rng)
        return depth_mm + errors_mm.reshape(depth_mm.shape)

    def _depths_mm(self, places: pd.DataFrame, rng: np.random.Generator) -> Floats:
        depth_mm = np.empty((len(self.draws["roughness"]), len(places)))
        for group, rows in places.groupby("group", sort=False).indices.items():
            depth_mm[:, rows] = self._group_depths_mm(group, places.iloc[rows], rng)
        return depth_mm

    def _group_depths_mm(self, group: str, places: pd.DataFrame, rng: np.random.Generator) -> Floats:
        """The true loss at each `member, age_years` of one group, by (draw, place).

        Past the group's last measurement the rate takes a ship's default random walk and member noise, but no trend.
        """
        losses = self.table.losses
        count = len(self.draws["roughness"])
        stated = CorrosionModel()
        ages_years, age = np.unique(places.age_years, return_inverse=True)
        last_years = (
            losses.age_years[losses.group == group].max() if group in self.table.groups else self.table.last_age_years
        )
        periods = wastage.period_count(ages_years.max() - last_years)
        ends_years = np.minimum(ages_years[:, None], last_years + wastage.PERIOD_YEARS * np.arange(periods + 1))
        by_law_mm = self.group_depth_mm(group, ends_years.ravel(), rng).reshape(count, *ends_years.shape)
        steps = wastage.drift_steps(0.0, rng.standard_normal((count, 1, periods)), stated.drift, 0.0, range(periods))
        growth_mm = np.diff(by_law_mm) * np.exp(steps.cumsum(axis=-1))

        depth_mm = np.empty((count, len(places)))
        for member, rows in places.groupby("member", sort=False).indices.items():
            if (group, member) in self.table.members:
                multiplier = self.draws["member_multiplier"][:, self.table.members.get_loc((group, member))]
            else:
                multiplier = wastage.unit_lognormal(rng.standard_normal(count), self.draws["member_spread"])
            noise = wastage.unit_lognormal(rng.standard_normal((count, 1, periods)), stated.member_noise.mean)
            depth_mm[:, rows] = multiplier[:, None] * (
                by_law_mm[:, age[rows], 0] + (growth_mm[:, age[rows]] * noise).sum(axis=-1)
            )

        occasions = self.draws["occasion_spread"][:, None] * rng.standard_normal((count, len(ages_years)))
        return depth_mm * np.exp(occasions)[:, age]


def leave_one_out(predictor: Predictor) -> tuple[Floats, int]:
    """Each row's score by ArviZ's LOO, and the number of rows at which its importance sampling is unreliable."""
    import arviz as az

    groups = {
        "posterior": {"roughness": predictor.draws["roughness"][None]},
        "log_likelihood": {"loss_mm": predictor.log_likelihood()[None]},
    }
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*Pareto.*")
        found = az.loo(az.from_dict(groups), pointwise=True)
    return found.elpd_i.to_numpy(), int((found.pareto_k > found.good_k).sum())
