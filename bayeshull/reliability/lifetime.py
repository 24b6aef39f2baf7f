"""The chance of failure over many years.

The factors of the limit state are unknown but the same every year; the moments come anew each year, and in each
condition. So the years are independent only once the factors are given, and are multiplied inside the integral
over them. A year's hazard is spread evenly over its days, each of which has its own capacity.
"""

from collections.abc import Sequence
from functools import partial, reduce

import numpy as np
from scipy import special, stats

from bayeshull._utils.arrays import Floats
from bayeshull.reliability.annual import LimitState
from bayeshull.reliability.quadrature import combine
from bayeshull.reliability.series import Capacities, SeriesSystem

_NODES = 1024
# The nodes reach this far in score beyond both the median and the design points.
_MARGIN = 4.5
_CAPACITY_POINTS = 1000
_LOAD_MIXES = 5
_SUREST = 1 - 1e-15


def span_hazards(system: SeriesSystem, ages_years: Floats, capacity_knm: Capacities) -> Floats:
    """Return the chance of failing between each two ages, having survived until then, by (draw, span).

    Capacities are by (draw, age, section), and no span is longer than a year. The integral over the factors gives only
    the share of the annual Pf that is a first failure within the span. Pf itself is the exact annual one, so the
    integral's small error largely cancels. That share is taken at the weakest section for each set of factors; and
    where draws have loads of their own, under the typical loads at the capacity with the same β.
    """
    capacity_knm = _steady_capacity_knm(system, capacity_knm)
    spans_years, betas = np.diff(ages_years), system.condition_betas(capacity_knm)
    least, most = np.clip(np.quantile(betas.min(axis=0), [0.02, 0.98]), -8, 12)
    every_state = [state for states in system.by_section for state in states]
    scores, weights = _factor_nodes(every_state, np.linspace(min(0, least) - _MARGIN, max(0, most) + _MARGIN, _NODES))
    by_condition = [
        [
            _failure_table(state, scores, state.typical_capacity_knm(capacity_knm[state.direction][..., section]))
            for section, state in enumerate(states)
        ]
        for states in zip(*system.by_section, strict=True)
    ]
    exact_pf, draws = special.ndtr(-betas).sum(axis=0), betas.shape[1]
    surviving = np.tile(weights, (draws, 1))
    failed = np.zeros(draws)
    hazards = np.empty_like(exact_pf)
    for span, years in enumerate(spans_years):
        failing, summed_pf = np.zeros_like(surviving), np.zeros(draws)
        for tables in by_condition:
            annual_pf = reduce(np.maximum, (_looked_up(table, places[:, span]) for table, places in tables))
            failing += annual_pf * (1 - failing)
            summed_pf += annual_pf @ weights
        failing = _pf_within(years, failing)
        with np.errstate(divide="ignore", invalid="ignore"):
            first_share = np.einsum("dn,dn->d", surviving, failing) / surviving.sum(axis=1) / summed_pf
        hazard = exact_pf[:, span] * np.where(np.isfinite(first_share), first_share, years)
        # Whatever the nodes say, failing by now is at least as likely as failing in this span's worst condition.
        worst_pf = _pf_within(years, special.ndtr(-betas[..., span].min(axis=0)))
        least_hazard = (worst_pf - failed) / np.maximum(1 - failed, 1e-300)
        hazards[:, span] = np.minimum(np.maximum(hazard, least_hazard), _SUREST)
        failed += (1 - failed) * hazards[:, span]
        surviving *= 1 - failing
    return hazards


def _looked_up(table: Floats, places: Floats) -> Floats:
    below, share = np.divmod(places, 1)
    found, rise = table[below.astype(int)], table[below.astype(int) + 1]
    # In place, since these are the largest arrays of the outlook.
    rise -= found
    rise *= share[:, None]
    found += rise
    return found


def _pf_within(years: float, annual_pf: Floats) -> Floats:
    return annual_pf if years == 1 else -np.expm1(years * np.log1p(-np.minimum(annual_pf, _SUREST)))


def _steady_capacity_knm(system: SeriesSystem, capacity_knm: Capacities) -> Capacities:
    """Return, by (draw, span, section), the capacity whose Pf is the mean of the span's.

    Pf grows by a steady factor through a span, e^growth in all. So it has its mean at this share of the way:
    ln((e^growth − 1) / growth) / growth.
    """
    growth = np.diff(special.log_ndtr(-system.beta(capacity_knm)), axis=1).clip(-500, 500)
    is_level = np.abs(growth) < 1e-6
    share = np.where(is_level, 0.5, np.log(special.exprel(growth)) / np.where(is_level, 1.0, growth))
    return {name: knm[:, :-1] + share[..., None] * np.diff(knm, axis=1) for name, knm in capacity_knm.items()}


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
