"""Judging forecasts of a loss against what was then measured."""

import numpy as np
from scipy import special

from bayeshull._utils.arrays import Floats

QUANTILES = {"lower_mm": 0.05, "lower_50_mm": 0.25, "predicted_mm": 0.5, "upper_50_mm": 0.75, "upper_mm": 0.95}
_STACKING_ROUNDS = 2000


def scored(forecast_mm: Floats | float, measured_mm: float) -> dict[str, float]:
    """QUANTILES of the draws, and the continuous ranked probability score. For a single number that is its error."""
    if isinstance(forecast_mm, float):
        return dict.fromkeys(QUANTILES, np.nan) | {
            "predicted_mm": forecast_mm,
            "crps_mm": abs(forecast_mm - measured_mm),
        }
    ordered = np.sort(forecast_mm)
    half_spread = np.mean(ordered * (2 * np.arange(len(ordered)) + 1 - len(ordered))) / len(ordered)
    quantiles = dict(zip(QUANTILES, np.quantile(ordered, list(QUANTILES.values())).tolist(), strict=True))
    return quantiles | {"crps_mm": float(np.abs(ordered - measured_mm).mean() - half_spread)}


def stacking_weights(log_densities: Floats) -> Floats:
    """The mixture of models with the best log score, from theirs by (model, point): Yao et al. (2018)."""
    densities = special.softmax(log_densities, axis=0)
    weights = np.full(len(log_densities), 1 / len(log_densities))
    # Expectation-maximisation, which cannot leave the simplex.
    for _ in range(_STACKING_ROUNDS):
        weights *= (densities / (weights @ densities)).mean(axis=1)
    return weights


def mixed(draws: Floats, weights: Floats, rng: np.random.Generator) -> Floats:
    """Draws of a mixture, from its models' by (model, draw, point)."""
    count = draws.shape[1]
    model = np.searchsorted(np.cumsum(weights)[:-1], (rng.permutation(count) + 0.5) / count)
    return draws[model, np.arange(count)]
