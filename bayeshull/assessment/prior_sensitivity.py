"""How far the verdict rests on the priors, by power-scaling (Kallioinen et al. 2024).

The priors are scaled in their normal scores, where the power α divides every variance by α and moves no median.
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from bayeshull._utils.arrays import SCORE_KNOTS, Floats
from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.fit import linked_scores
from bayeshull.bayes.loads.data import LOAD_PARAMETERS, learnt_moments
from bayeshull.bayes.sampling.fitted import evenly_spaced
from bayeshull.reliability.annual import mean_pf_beta
from bayeshull.reliability.dips import coming_crossing_years, within_horizon
from bayeshull.reliability.quadrature import score_of
from bayeshull.ship.ship import Ship

_YEARS_ON = 10
_NUDGE, _HALF_WEIGHT = 0.01, np.log(0.5)
_BATCHES = 20


def prior_sensitivity(ship: Ship, posterior: xr.Dataset, curves: xr.DataArray, now: xr.DataArray) -> dict[str, Any]:
    """`curves` and `now` are β of the carried draws: by (sample, age), and today."""
    every_draw = log_priors(ship, posterior)
    parts = every_draw.iloc[evenly_spaced(len(every_draw), len(now))]
    whole = parts.sum(axis=1).to_numpy()
    target_beta = ship.settings.assessment.target_beta
    today_years = float(now.age_years)
    horizon_years = ship.settings.assessment.horizon_years
    betas_now = now.to_numpy()
    later_years = min(round(today_years) + _YEARS_ON, horizon_years)
    both = np.column_stack([betas_now, curves.sel(age_years=later_years)])
    beta, change = float(mean_pf_beta(betas_now)), float(change_at_half_weight(betas_now[:, None], whole)[0])
    curve = mean_pf_beta(curves.to_numpy()) + change_at_half_weight(curves.to_numpy(), whole)
    crossing_years = coming_crossing_years(curves.age_years.to_numpy(), curve, target_beta, today_years)
    clear = {name: _clear_change(both[:, 1:], log_prior.to_numpy()) for name, log_prior in parts.items()}
    return {
        "sensitivity": dict(zip(("today", "later"), _sensitivities(both, whole), strict=True)),
        "later_age_years": later_years,
        "beta_at_half_weight": beta + change,
        "target_age_at_half_weight_years": within_horizon(crossing_years, horizon_years),
        "changes_verdict": (beta + change >= target_beta) != (beta >= target_beta),
        "rests_most_on": max(clear, key=clear.__getitem__) if any(clear.values()) else None,
    }


def log_priors(ship: Ship, posterior: xr.Dataset) -> pd.DataFrame:
    """By draw, with a column for each group and each other kind of prior. They add up to the whole."""
    parameters = CorrosionData(ship).parameters
    scores = linked_scores(parameters, posterior)
    mixing = parameters.mixing[[parameters.linked.index(label) for label in scores]]
    squares = scores * np.linalg.solve(mixing @ mixing.T, scores.T).T
    parts = [(_owner(ship, label), square.to_numpy()) for label, square in squares.items()]
    if "crack_detail" in posterior:
        parts.append(("the cracks", (posterior.crack_detail.to_numpy() ** 2).sum(axis=(2, 3)).ravel()))
    for moment in learnt_moments(ship):
        mean_knm, sd_knm = (posterior[name].sel(moment=moment.label).to_numpy().ravel() for name in LOAD_PARAMETERS)
        spread = sd_knm / np.abs(mean_knm) if moment.spread_is_cov else sd_knm
        for value, quantiles in ((mean_knm, moment.means_knm), (spread, moment.spreads)):
            if np.ptp(quantiles):
                parts.append(("the loads", np.interp(value, quantiles, SCORE_KNOTS) ** 2))
    table = pd.DataFrame(0.0, scores.index, list(dict(parts)))
    for owner, square in parts:
        table[owner] -= square / 2
    return table


def _owner(ship: Ship, label: str) -> str:
    table = label.rpartition(".")[0]
    return table if table in ship.group_priors else "the surveys and repairs" if table else "[corrosion_model]"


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
    without = [change_at_half_weight(np.delete(betas, batch, axis=0), np.delete(log_prior, batch)) for batch in batches]
    size = abs(float(np.mean(without)))
    return size * bool(size > max(3 * np.std(without) * np.sqrt(_BATCHES - 1), 1e-6))


def _sensitivities(betas: Floats, log_prior: Floats) -> list[float]:
    """ArviZ's `psense`, for each column. It is 0 for a β that does not vary."""
    from arviz_stats.base import array_stats

    powers = (1 - _NUDGE, 1 + _NUDGE)
    weights = [special.softmax((power - 1) * log_prior)[None] for power in powers]
    return [
        float(array_stats.power_scale_sense(column[None], *weights, *powers)) if np.ptp(column) > 1e-9 else 0.0
        for column in betas.T
    ]
