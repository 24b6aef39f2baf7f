"""What the readings roughly say of each member and space, from which the sampler's coordinates are chosen.

A variable that the records pin down is best sampled about the value that they give it, and one that they leave alone
in units of its prior. These weights pass smoothly from one to the other. They change no distribution.
"""

from collections.abc import Mapping

import numpy as np

from bayeshull._utils.arrays import Floats, Indices
from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.degradation.detection import reading_variance_mm2

# Keeps the logarithm of a loss finite and gentle where there is hardly any.
FAINT_LOSS_MM = 0.05
# As inverse variances of a space's effect: what one gauged member gives, and what any number can.
_INFORMATION_PER_MEMBER, _MOST_INFORMATION = 1.0, 20.0
_UNREAD_VARIANCE_MM2 = 1e6


def member_levels(data: CorrosionData) -> dict[str, np.ndarray]:
    """Return each piece's level: a mean of its readings that weighs each survey by what it says of the multiplier.

    The variance of that mean is gauge variance × `level_gauge_weight` + roughness² × `level_roughness_weight_mm2`.
    """
    rows, settings = data.records[data.records.measured], data.ship.settings.corrosion_model
    count, loss_mm = np.zeros((2, len(data.ages_years), len(data.pieces)))
    count[rows.survey, rows.piece], loss_mm[rows.survey, rows.piece] = rows["count"], rows.loss_mm
    depth_mm = np.maximum(loss_mm, FAINT_LOSS_MM)
    weights = count * depth_mm / reading_variance_mm2(depth_mm, settings.gauge_error_mm.mean, settings.roughness.mean)
    is_read = count.any(axis=0)
    weights /= np.where(is_read, weights.sum(axis=0), 1.0)
    per_reading = weights**2 / np.maximum(count, 1)
    return {
        "level_weights": weights,
        "level_loss_mm": np.maximum((weights * loss_mm).sum(axis=0), 0.0),
        "level_gauge_weight": np.where(is_read, per_reading.sum(axis=0), 1.0),
        "level_roughness_weight_mm2": (per_reading * depth_mm**2).sum(axis=0),
    }


def bias_shifts(
    data: CorrosionData, kept_pieces: Indices, steel: Mapping[str, np.ndarray], weight: float = 1.0
) -> dict[str, np.ndarray]:
    """Return how far each bias's score must move for each mm that a cohort loses in a segment, or was rolled thick.

    Hundreds of readings fix a survey's mean loss to a hundredth of a millimetre. That is a far from linear function
    of nearly every variable, less the bias. With this shift the bias's coordinate is that mean itself.
    `weight` is how much each reading counts.
    """
    rows, settings = data.records[data.records.measured], data.ship.settings.corrosion_model
    count, depth_mm = np.zeros((2, len(data.pieces), len(data.ages_years)))
    count[rows.piece, rows.survey], depth_mm[rows.piece, rows.survey] = rows["count"], rows.loss_mm.clip(lower=0)
    # A piece's multiplier is free to take its share of any misfit.
    covariance_mm2 = settings.member_spread.mean**2 * depth_mm[:, :, None] * depth_mm[:, None]
    error_mm2 = reading_variance_mm2(depth_mm, settings.gauge_error_mm.mean, settings.roughness.mean)
    error_mm2 = np.where(count > 0, error_mm2 / (weight * np.maximum(count, 1)), _UNREAD_VARIANCE_MM2)
    information = np.linalg.inv(covariance_mm2 + error_mm2[..., None] * np.eye(len(data.ages_years)))
    information *= (count[:, :, None] > 0) & (count[:, None] > 0)
    sds_mm = np.diag([data.parameters.priors[label].variable.sd for label in data.parameters.biases])
    precision = np.eye(len(sds_mm)) + sds_mm @ information.sum(axis=0) @ sds_mm
    by_piece = (np.linalg.solve(precision, sds_mm) @ information)[kept_pieces]
    by_cohort = np.zeros((len(steel["cohort_patches"]), *by_piece.shape[1:]))
    np.add.at(by_cohort, steel["piece_cohort"], by_piece)
    is_before = steel["cohort_survey"][:, None] <= np.arange(len(sds_mm))[:, None]
    return {
        "bias_growth_shift": -(by_cohort @ is_before).swapaxes(0, 1),
        "bias_rolling_shift": (steel["piece_rolling"] @ by_piece.sum(axis=-1)).T,
    }


def effect_information(data: CorrosionData) -> tuple[Floats, Floats]:
    """Return roughly the inverse variance that the readings alone would give each effect: on coating, and on rate."""
    read = np.unique(data.records.piece[data.records.measured])
    count = data.ship.division.is_facing[:, read[read < len(data.ship.hull.members)]].sum(axis=1)
    by_space = _MOST_INFORMATION * count / (count + _MOST_INFORMATION / _INFORMATION_PER_MEMBER)
    return np.concatenate([by_space, by_space, np.zeros(len(data.pieces.repairs))]), by_space
