"""The scatter of thickness readings, and the probability that wastage is detected."""

import numpy as np

from bayeshull._utils.arrays import NUMPY, Backend, Floats, Indices, Tensor

# Readings are written to 0.1 mm, so even ones that agree exactly carry this much error.
ROUNDING_SD_MM = 0.1 / 12**0.5
# One member's readings share a Student t scale, so a stray among them widens their scatter and drags little.
TAIL_DEGREES = 6.0
# The heavy tail passes over a record this far from the fit, so it is named.
MISFIT_SDS = 5.0
# Assumed, for a survey yet to be made.
USUAL_READINGS = {"plate": 4, "web": 2, "flange": 2}
# Keeps the logarithm of a size finite.
LEAST_SIZE_MM = 1e-9
# Stands for a probability of 0 inside a logarithm.
NEVER = 1e-300


def reading_variance_mm2(
    depth_mm: Tensor, gauge_error_mm: Tensor, roughness: Tensor, rounding_sd_mm: Tensor = ROUNDING_SD_MM
) -> Tensor:
    """Variance of one reading: the gauge's error, rounding, and a roughness in proportion to the depth."""
    return gauge_error_mm**2 + rounding_sd_mm**2 + (roughness * depth_mm) ** 2


def reading_errors_mm(variance_mm2: Floats, counts: Indices, rng: np.random.Generator) -> Floats:
    """Draw `counts` errors for each member, one member after another. A member's errors share a scale."""
    scale_mm = np.sqrt(variance_mm2 * (TAIL_DEGREES - 2) / rng.chisquare(TAIL_DEGREES, size=len(counts)))
    return np.repeat(scale_mm, counts) * rng.standard_normal(counts.sum())


def threshold_log_pod(loss_mm: Tensor, threshold_mm: Tensor, scatter_mm: Tensor, xp: Backend = NUMPY) -> Tensor:
    """ln POD, where POD = Φ((loss − threshold) / scatter): the chance that the measured loss reaches the threshold.

    Averaged over a lognormal depth, with no scatter, this is Eq. 14 of Woloszyk and Garbatov (2020).
    A negative scatter gives ln(1 − POD).
    """
    return xp.log_ndtr((loss_mm - threshold_mm) / scatter_mm)


def log_logistic_log_pod(size_mm: Tensor, median_mm: Tensor, exponent: Tensor, xp: Backend = NUMPY) -> Tensor:
    """ln POD, where POD = 1 − 1 / (1 + (size / median)^exponent), the form of DNV-RP-C210.

    A negative exponent gives ln(1 − POD).
    """
    return -xp.softplus(-exponent * xp.log((size_mm + LEAST_SIZE_MM) / median_mm))
