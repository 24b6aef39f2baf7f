"""The chance of failure over many years.

The factors of the limit state are unknown but the same every year; the moments come anew each year, and in each
condition. So the years are independent only once the factors are given, and are multiplied inside the integral
over them.
"""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from scipy import special, stats

from bayeshull.arrays import Floats
from bayeshull.reliability.annual import LimitState
from bayeshull.reliability.quadrature import combine

_NODES = 1024
# The nodes reach this far in score beyond both the median and the design points.
_MARGIN = 4.5
_CAPACITY_POINTS = 1000
_LOAD_MIXES = 5


def yearly_hazards(states: Sequence[LimitState], capacity_knm: Mapping[str, Floats]) -> Floats:
    """The chance of failing in each year having survived those before it, for capacities by (draw, year).

    The integral over the factors gives only the share of each year's Pf that is a first failure. Pf itself
    is the exact annual one, so the integral's small error largely cancels. Where draws have loads of their own,
    that share is taken under the typical loads, at the capacity with the same β.
    """
    betas = np.array([state.beta(capacity_knm[state.direction]) for state in states])
    least, most = np.clip(np.quantile(betas.min(axis=0), [0.02, 0.98]), -8, 12)
    scores, weights = _factor_nodes(states, np.linspace(min(0, least) - _MARGIN, max(0, most) + _MARGIN, _NODES))
    draws, years = next(iter(capacity_knm.values())).shape
    tables = [
        _failure_table(state, scores, state.typical_capacity_knm(capacity_knm[state.direction])) for state in states
    ]
    exact_pf = special.ndtr(-betas).sum(axis=0)
    surviving, failed, hazards = np.tile(weights, (draws, 1)), np.zeros(draws), np.empty((draws, years))
    for year in range(years):
        failing, summed_pf = np.zeros_like(surviving), np.zeros(draws)
        for table, places in tables:
            below, share = np.divmod(places[:, year, None], 1)
            own = table[below[:, 0].astype(int)] * (1 - share) + table[below[:, 0].astype(int) + 1] * share
            failing += own * (1 - failing)
            summed_pf += own @ weights
        with np.errstate(divide="ignore", invalid="ignore"):
            first_share = np.einsum("dn,dn->d", surviving, failing) / surviving.sum(axis=1) / summed_pf
        hazard = exact_pf[:, year] * np.where(np.isfinite(first_share), first_share, 1.0)
        # Whatever the nodes say, failing by now is at least as likely as failing in this year's worst condition.
        least_hazard = (special.ndtr(-betas[..., year].min(axis=0)) - failed) / np.maximum(1 - failed, 1e-300)
        hazards[:, year] = np.minimum(np.maximum(hazard, least_hazard), 1 - 1e-15)
        failed += (1 - failed) * hazards[:, year]
        surviving *= 1 - failing
    return hazards


def _factor_nodes(states: Sequence[LimitState], along: Floats) -> tuple[Floats, Floats]:
    """Scores of the strength, still-water, wave and non-linearity factors by node, and the nodes' weights.

    They are evenly spaced `along` the way to failure, where nearly all the change is, and Sobol points across it.
    """
    towards_failure = np.zeros(4)
    for state in states:
        factors = (state.strength_factor, state.still_water_factor, state.wave_factor, state.nonlinearity_factor)
        covs = np.array(
            [np.ptp(factor.from_score(np.array([-1.0, 1.0]))) / factor.from_score(0.0) for factor in factors]
        )
        calm, waves = (moment.from_score(1.0) for moment in (state.still_water_knm, state.wave_knm))
        towards_failure += covs * np.array([-abs(calm) - waves, calm, waves, waves]) / max(abs(calm) + waves, 1e-12)
    axes = np.linalg.svd(towards_failure[None]).Vh
    axes[0] *= np.copysign(1, axes[0] @ towards_failure)
    across = special.ndtri(stats.qmc.Sobol(3, scramble=False).random(len(along)) + 0.5 / len(along))
    return axes.T @ np.vstack([along, across.T]), special.softmax(-(along**2) / 2)


def _mixed(share: float, still_water_knm: Floats, wave_knm: Floats) -> Floats:
    return share * still_water_knm + (1 - share) * wave_knm


def _failure_table(state: LimitState, scores: Floats, capacity_knm: Floats) -> tuple[Floats, Floats]:
    """A year's Pf by (capacity, node), and each capacity's place in that table."""
    strength = state.strength_factor.from_score(scores[0])
    still_water = np.maximum(state.still_water_factor.from_score(scores[1]), 1e-9)
    wave = np.maximum(state.wave_factor.from_score(scores[2]) * state.nonlinearity_factor.from_score(scores[3]), 1e-9)
    grid_knm = np.linspace(capacity_knm.min(), capacity_knm.max() * (1 + 1e-6), _CAPACITY_POINTS)
    level_knm, mix = grid_knm[:, None] * strength / (still_water + wave), still_water / (still_water + wave)

    # But for its scale, the load is a mix of the two moments, and its distribution changes smoothly with the mix.
    mixes = (
        mix.min() + np.ptp(mix) * (1 + np.polynomial.chebyshev.chebpts1(_LOAD_MIXES)) / 2
        if np.ptp(mix) > 1e-6
        else mix[:1]
    )
    betas = np.zeros_like(level_knm)
    for number, share in enumerate(mixes):
        others = np.delete(mixes, number)[:, None]
        load = combine(partial(_mixed, share), state.still_water_knm, state.wave_knm)
        betas += load.to_score(level_knm) * np.prod((mix - others) / (share - others), axis=0)
    return special.ndtr(-betas), (capacity_knm - grid_knm[0]) / (grid_knm[1] - grid_knm[0])
