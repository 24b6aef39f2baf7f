"""Which members are most worth gauging: those whose readings would most narrow the band on a future β.

β is taken as linear in the thicknesses, and they as normal. Then what a reading will teach is known before it is
made. The draws are too few for a covariance between every two members, so members are tied through the means of
their groups and their spaces.
"""

import numpy as np
import pandas as pd

from bayeshull._utils.arrays import Floats
from bayeshull.hull_girder.capacity import hull_moments_knm, ultimate_moments_knm
from bayeshull.planning.basis import PlanBasis
from bayeshull.planning.policies import mean_reading_variance_mm2
from bayeshull.planning.renewals import member_table
from bayeshull.reliability.bands import BAND_QUANTILES
from bayeshull.ship.records.survey import ASSUMED_BIAS_MM
from bayeshull.ship.ship import Ship

_STEP_SHARE = 0.15
_READINGS_AT_ONCE = 256


def rank_members(basis: PlanBasis) -> tuple[pd.DataFrame, float]:
    """Each member adds the most to those above it. Also the band's width at `until_years` with no readings."""
    hull_draws, arriving_years = basis.hull_draws, basis.arriving_years
    now_mm, then_mm = (hull_draws.corrosion.thickness_mm(age) for age in (arriving_years, basis.until_years))
    betas = hull_draws.states.beta(hull_draws.capacity_knm(basis.until_years, then_mm))
    width = float(np.ptp(np.quantile(betas, BAND_QUANTILES)))
    slopes = _beta_per_mm(basis, then_mm.mean(axis=0))

    now_mm, then_mm = (thickness_mm - thickness_mm.mean(axis=0) for thickness_mm in (now_mm, then_mm))
    shared_mm = _shared_part_mm(hull_draws.ship, np.array([now_mm, then_mm]))
    own_now_mm, own_then_mm = now_mm - shared_mm[0], then_mm - shared_mm[1]
    noise_mm2 = mean_reading_variance_mm2(basis, hull_draws.corrosion.depth_mm(arriving_years)).mean(axis=0)
    readings_mm2 = shared_mm[0].T @ shared_mm[0] / len(betas) + np.diag(own_now_mm.var(axis=0) + noise_mm2)
    readings_mm2 += ASSUMED_BIAS_MM.sd**2
    with_beta = shared_mm[0].T @ (shared_mm[1] @ slopes) / len(betas) + (own_now_mm * own_then_mm).mean(axis=0) * slopes

    order, explained = _greedy(readings_mm2, with_beta)
    total = max(betas.var(), (then_mm @ slopes).var(), explained.sum(), 1e-300)
    widths = width * np.sqrt(np.maximum(1 - np.cumsum(explained) / total, 0))
    table = (
        member_table(hull_draws.ship.hull)
        .iloc[order]
        .assign(narrowing=-np.diff(widths, prepend=width), band_width=widths)
    )
    return table.assign(rank=np.arange(1, len(order) + 1))[["rank", *table]], width


def _shared_part_mm(ship: Ship, departures_mm: Floats) -> Floats:
    """Return what the means of a member's group and spaces explain of its departures, by (age, draw, member)."""
    in_group = ship.member_group == np.arange(len(ship.group_priors))[:, None]
    is_in = np.vstack([in_group, ship.division.is_facing])
    means_mm = departures_mm @ (is_in.T / is_in.sum(axis=1))
    shared_mm = np.zeros_like(departures_mm)
    kinds, member_kind = np.unique(is_in.T, axis=0, return_inverse=True)
    for kind, is_in_these in enumerate(kinds):
        predictors_mm = np.hstack(list(means_mm[..., is_in_these]))
        members = member_kind == kind
        shared_mm[..., members] = predictors_mm @ (
            np.linalg.pinv(predictors_mm, rtol=1e-6) @ departures_mm[..., members]
        )
    return shared_mm


def _beta_per_mm(basis: PlanBasis, thickness_mm: Floats) -> Floats:
    """Each section counts by its share of the probability of failure."""
    ship, steps_mm = basis.ship, _STEP_SHARE * thickness_mm
    mean_knm = hull_moments_knm(ship, thickness_mm)

    def betas(sign: int) -> Floats:
        capacity_knm = {name: np.tile(knm, (len(thickness_mm), 1)) for name, knm in mean_knm.items()}
        for number, (alone, at) in enumerate(zip(ship.by_section, ship.hull.stations, strict=True)):
            changed_mm = thickness_mm[at.members] + sign * np.diag(steps_mm[at.members])
            for name, knm in ultimate_moments_knm(alone, changed_mm).items():
                capacity_knm[name][at.members, number] = knm
        return basis.hull_draws.states.typical.summed_beta(capacity_knm)

    return (betas(1) - betas(-1)) / (2 * steps_mm)


def _greedy(readings_mm2: Floats, with_beta: Floats) -> tuple[list[int], Floats]:
    """The order of the readings, and the variance of β that each explains given those before it."""
    count = len(with_beta)
    # What the latest readings explain is taken off the covariance in batches, which is far the faster.
    factor, left_mm2 = np.zeros((_READINGS_AT_ONCE, count)), readings_mm2.copy()
    variance_mm2 = readings_mm2.diagonal().copy()
    with_beta = with_beta.copy()
    order: list[int] = []
    explained = np.zeros(count)
    for step in range(count):
        gains = with_beta**2 / np.maximum(variance_mm2, 1e-12)
        gains[order] = -1
        order.append(best := int(gains.argmax()))
        explained[step], sd_mm = gains[best], np.sqrt(variance_mm2[best])
        row = step % len(factor)
        factor[row] = (left_mm2[best] - factor[:row, best] @ factor[:row]) / sd_mm
        with_beta, variance_mm2 = with_beta - factor[row] * with_beta[best] / sd_mm, variance_mm2 - factor[row] ** 2
        if row == len(factor) - 1:
            left_mm2 -= factor.T @ factor
    return order, explained
