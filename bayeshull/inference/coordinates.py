"""Rough measures of what a ship's readings pin down. They steer the sampler and change no distribution."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bayeshull.arrays import Floats
from bayeshull.degradation import wastage
from bayeshull.degradation.detection import reading_variance_mm2
from bayeshull.inference.layout import Layout

# Below about this loss, readings cannot tell one depth from another; and likewise a group's rise between two surveys.
FAINT_LOSS_MM, FAINT_RISE_MM = 0.1, 0.03


@dataclass(frozen=True, eq=False)
class Coordinates:
    """A group's level is its depth averaged over the occasions with `level_weights`.

    The shares of it that arose in each period are a vector of length `reach` along `directions`, and `typical_sd` is
    how far a member's level strays from it. The surveys' biases raise the logarithm of the level by `bias_lift` per
    mm. A centring runs from 0, where the data say nothing, to 1.

    `rises` turns depths by occasion into their rises since the survey before. Where the logarithm of a law's rise
    grows by 1, the readings make the drift's scores fall by `drift_shift`, which is by (group, period, occasion).
    For each mm that a gauge should show, they raise the as-built score by `offset_shift`, which is by (piece, survey).
    """

    level_weights: Floats
    bias_lift: Floats
    directions: Floats
    reach: Floats
    typical_sd: Floats
    group_shift: Floats
    piece_centring: Floats
    rises: Floats
    drift_shift: Floats
    offset_shift: Floats


@lru_cache(maxsize=4)
def coordinates_of(layout: Layout) -> Coordinates:
    model, measured = layout.ship.stated.corrosion_model, layout.records[layout.records.measured]
    groups, cells = len(layout.magnitudes), (measured.group.to_numpy(), measured.occasion.to_numpy())
    typical_mm = measured.groupby(["group", "occasion"]).loss_mm.transform("mean").clip(lower=0).to_numpy()
    reading_mm2 = reading_variance_mm2(typical_mm, model.gauge_error_mm.mean, model.roughness.mean)
    mean_mm2 = reading_mm2 / measured["count"].to_numpy()
    information = typical_mm**2 / (mean_mm2 + model.as_built_sd_mm**2)

    weights, precision = np.zeros((2, groups, layout.occasions_per_side))
    np.add.at(weights, cells, information)
    np.add.at(precision, cells, 1 / mean_mm2)
    by_group = weights.sum(axis=1)
    weights /= np.maximum(by_group, 1e-12)[:, None]
    level_mm = np.bincount(measured.group, information * typical_mm, groups) / np.maximum(by_group, 1e-12)
    growth_mm = _mean_growth_mm(layout)
    by_period_mm = np.einsum("go,gop->gp", weights, growth_mm) + 1e-12
    shares = by_period_mm / by_period_mm.sum(axis=1, keepdims=True)

    reach = np.linalg.norm(shares, axis=1)
    typical_sd = np.hypot(model.member_spread.mean, model.member_noise.mean * reach)
    by_piece = np.bincount(measured.piece, information, len(layout.piece_group)) * typical_sd[layout.piece_group] ** 2
    covs = np.array([magnitude.prior.sd / (magnitude.prior.mean + 1e-12) for magnitude in layout.magnitudes])
    log_sd, surveys = np.sqrt(np.log1p(covs**2)), len(layout.ages_years)
    rises = np.kron(np.eye(layout.occasions_per_side // surveys), np.eye(surveys) - np.eye(surveys, k=1)).astype(float)
    as_read = (level_mm + FAINT_RISE_MM) / (by_period_mm.sum(axis=1) + FAINT_RISE_MM)
    pull = np.zeros(layout.piece_occasion.shape)
    np.add.at(pull, (measured.piece.to_numpy(), measured.survey.to_numpy()), model.as_built_sd_mm / mean_mm2)
    level_weights = np.kron(wastage.MEAN_COAT_SHARES, weights).astype(float)
    return Coordinates(
        level_weights=level_weights,
        bias_lift=level_weights / (level_mm + FAINT_LOSS_MM)[:, None],
        directions=shares / reach[:, None],
        reach=reach,
        typical_sd=typical_sd,
        group_shift=by_group * log_sd / (by_group * log_sd**2 + 1),
        piece_centring=by_piece / (by_piece + 1),
        rises=np.kron(wastage.MEAN_COAT_SHARES[:, None], rises).astype(float),
        drift_shift=_drift_shift(layout, as_read[:, None, None] * growth_mm, precision, log_sd, rises),
        offset_shift=pull / (1 + model.as_built_sd_mm * pull.sum(axis=1, keepdims=True)),
    )


def _mean_growth_mm(layout: Layout) -> Floats:
    """By (group, occasion, period), at the priors' means and over the coats' sides."""
    model, priors = layout.ship.stated.corrosion_model, layout.ship.group_priors.values()
    means = [{name: np.array(value.mean) for name, value in prior.parameters.items()} for prior in priors]
    lives_years = np.array([parameter.prior.mean for parameter in layout.parameters.values()])[layout.coat_lives]
    doubts = wastage.Doubts(np.array(model.coating_spread.mean), np.array(model.steady_share.mean))
    growth_mm = [
        wastage.period_growth_mm(prior.law, own, layout.coats[0], lives, layout.coat_sides, doubts)
        for prior, own, lives in zip(priors, means, lives_years, strict=True)
    ]
    by_side_mm = np.reshape(growth_mm, (len(priors), len(wastage.COAT_SIDES), -1, layout.periods))
    return np.einsum("s,gsop->gop", wastage.MEAN_COAT_SHARES, by_side_mm)


def _drift_shift(layout: Layout, growth_mm: Floats, precision: Floats, log_sd: Floats, rises: Floats) -> Floats:
    """By least squares: the scores of each group's drift and magnitude that best keep its depths at the readings."""
    model, periods, depth_mm = layout.ship.stated.corrosion_model, layout.periods, growth_mm.sum(axis=-1)
    walk = wastage.drift_steps(0.0, np.eye(periods), model.drift, model.drift_ship_share, range(periods)).cumsum(axis=1)
    by_score_mm = np.dstack([growth_mm @ walk.T, depth_mm * log_sd[:, None]])
    by_rise_mm = np.linalg.inv(rises).T * (depth_mm @ rises + FAINT_RISE_MM)[:, None]
    weighted = by_score_mm.mT * precision[:, None]
    return np.linalg.solve(np.eye(periods + 1) + weighted @ by_score_mm, weighted @ by_rise_mm)[:, :-1]
