"""How far the verdict rests on the priors, by power-scaling (Kallioinen et al. 2024).

The priors are scaled in their normal scores, where the power α divides every variance by α and moves no median.
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from bayeshull.arrays import SCORE_KNOTS, Floats
from bayeshull.inference.fitted import carried_draws
from bayeshull.inference.layout import Layout
from bayeshull.inference.load_layout import LOAD_PARAMETERS, learnt_moments
from bayeshull.reliability.annual import crossing_age_years, mean_pf_beta
from bayeshull.reliability.quadrature import score_of
from bayeshull.ship.ship import Ship

_YEARS_ON = 10
_NUDGE, _HALF_WEIGHT = 0.01, np.log(0.5)
_BATCHES = 20
# Stored draws are in single precision, and may lie on a bound.
_LEAST_TAIL = 1e-12


def prior_sensitivity(ship: Ship, posterior: xr.Dataset, yearly: xr.DataArray, now: xr.DataArray) -> dict[str, Any]:
    """`yearly` and `now` are β of the carried draws: by (sample, age), and today."""
    parts = log_priors(ship, posterior.stack(sample=("chain", "draw")).isel(sample=carried_draws(ship.stated.sampling)))
    whole, target_beta = parts.sum(axis=1).to_numpy(), ship.stated.assessment.target_beta
    ages_years, betas_now = yearly.age_years.to_numpy(), now.to_numpy()
    later = min(round(float(now.age_years)) + _YEARS_ON, len(ages_years) - 1)
    both = np.column_stack([betas_now, yearly[:, later]])
    beta, change = float(mean_pf_beta(betas_now)), float(change_at_half_weight(betas_now[:, None], whole)[0])
    curve = mean_pf_beta(yearly.to_numpy()) + change_at_half_weight(yearly.to_numpy(), whole)
    clear = {name: _clear_change(both[:, 1:], own.to_numpy()) for name, own in parts.items()}
    return {
        "sensitivity": dict(zip(("today", "later"), _sensitivities(both, whole), strict=True)),
        "later_age_years": int(ages_years[later]),
        "beta_at_half_weight": beta + change,
        "target_age_at_half_weight_years": crossing_age_years(ages_years, curve, target_beta),
        "changes_verdict": (beta + change >= target_beta) != (beta >= target_beta),
        "rests_most_on": max(clear, key=clear.__getitem__) if any(clear.values()) else None,
    }


def log_priors(ship: Ship, draws: xr.Dataset) -> pd.DataFrame:
    """By sample, with a column for each group and each other kind of prior. They add up to the whole."""
    layout = Layout(ship)
    stated = [*(layout.parameters[label] for label in layout.uncertain), *layout.magnitudes]
    values = np.concatenate([draws[name].to_numpy().astype(float) for name in ("parameter", "magnitude")])
    scores = {}
    for place, (own, value) in enumerate(zip(stated, values, strict=True), start=1):
        if not own.prior.is_fixed:
            below, lower, upper = map(own.prior.probability_below, (value, own.lower, own.upper))
            scores[place] = special.ndtri(np.clip((below - lower) / (upper - lower), _LEAST_TAIL, 1 - _LEAST_TAIL))
    found, mixing = np.reshape(list(scores.values()), (-1, draws.sizes["sample"])), layout.mixing[list(scores)]
    squares = list(found * np.linalg.solve(mixing @ mixing.T, found))
    owners = [layout.linked[place].rpartition(".")[0] for place in scores]
    owners = [
        own if own in ship.group_priors else "the surveys' terms" if own else "[corrosion_model]" for own in owners
    ]
    if "crack_detail" in draws:
        squares, owners = [*squares, (draws.crack_detail.to_numpy() ** 2).sum(axis=(0, 1))], [*owners, "the cracks"]
    for moment in learnt_moments(ship):
        mean_knm, sd_knm = (draws[name].sel(moment=moment.label).to_numpy() for name in LOAD_PARAMETERS)
        spread = sd_knm / np.abs(mean_knm) if moment.spread_is_cov else sd_knm
        for value, quantiles in ((mean_knm, moment.means_knm), (spread, moment.spreads)):
            if np.ptp(quantiles) > 0:
                squares, owners = [*squares, np.interp(value, quantiles, SCORE_KNOTS) ** 2], [*owners, "the loads"]
    return -pd.DataFrame(squares, index=owners, columns=range(draws.sizes["sample"])).groupby(level=0).sum().T / 2


def change_at_half_weight(betas: Floats, log_prior: Floats) -> Floats:
    """Of the headline β, for draws by (sample, age). It is the slope at α = 1 carried on to ½, in ln α."""
    tails = special.log_ndtr([betas, -betas])
    weaker, stronger = (
        score_of(*special.logsumexp(tails, b=special.softmax(step * log_prior)[:, None], axis=1))
        for step in (-_NUDGE, _NUDGE)
    )
    return _HALF_WEIGHT * (stronger - weaker) / (2 * _NUDGE)


def _clear_change(betas: Floats, log_prior: Floats) -> float:
    """Its size, or 0 if that is within three Monte Carlo errors."""
    batches = np.array_split(np.arange(len(betas)), _BATCHES)
    without = [change_at_half_weight(np.delete(betas, own, axis=0), np.delete(log_prior, own)) for own in batches]
    size = abs(float(np.mean(without)))
    return size * bool(size > max(3 * np.std(without) * np.sqrt(_BATCHES - 1), 1e-6))


def _sensitivities(betas: Floats, log_prior: Floats) -> list[float]:
    import arviz as az

    if not np.ptp(log_prior) > 0:
        return [0.0] * betas.shape[1]
    tree = az.from_dict({"posterior": {"beta": betas[None]}, "log_prior": {"all": log_prior[None]}})
    with np.errstate(all="ignore"):
        return np.where(np.ptp(betas, axis=0) > 1e-9, az.psense(tree)["beta"], 0.0).tolist()
