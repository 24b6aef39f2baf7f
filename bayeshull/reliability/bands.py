"""From draws of β to the headline, its band, and the age at which the target is reached."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from bayeshull._utils.arrays import Floats
from bayeshull.reliability.annual import mean_pf_beta
from bayeshull.reliability.dips import coming_crossing_years

BAND_QUANTILES = (0.05, 0.5, 0.95)
_BATCHES = 20


def band_of(draws: Floats) -> Floats:
    """Return BAND_QUANTILES of draws along the first axis, as NumPy would. Sorting is thrice as fast as its way."""
    rising = np.moveaxis(draws, 0, -1).copy()
    rising.sort()
    below, share = np.divmod((len(draws) - 1) * np.array(BAND_QUANTILES), 1)
    lower, upper = (rising[..., np.minimum(below.astype(int) + step, len(draws) - 1)] for step in (0, 1))
    return np.moveaxis(np.where(np.isnan(rising[..., -1:]), np.nan, lower + share * (upper - lower)), -1, 0)


def beta_band(betas: Floats) -> dict[str, Floats]:
    """The headline β, the band and the mean Pf, from draws along the first axis."""
    headline = mean_pf_beta(betas)
    lower, median, upper = band_of(betas)
    return {
        "beta": headline,
        "beta_lower": lower,
        "beta_median": median,
        "beta_upper": upper,
        "pf": special.ndtr(-headline),
    }


def interval(name: str, draws: np.ndarray, unit: str = "") -> dict[str, float]:
    """The median and the 90% interval."""
    lower, median, upper = np.quantile(draws, BAND_QUANTILES).tolist()
    return {f"{name}{unit}": median, f"{name}_lower{unit}": lower, f"{name}_upper{unit}": upper}


def headline_error(betas: Floats) -> float:
    """The headline's Monte Carlo standard error."""
    return _jackknife_error(mean_pf_beta, betas)


def target_age_error_years(ages_years: Floats, betas: Floats, target_beta: float, today_years: float = 0.0) -> float:
    """That of the age at which the headline falls to the target, with the last age standing for any later."""

    def age_years(some: Floats) -> float:
        found = coming_crossing_years(ages_years, mean_pf_beta(some), target_beta, today_years)
        return ages_years[-1] if found is None else found

    return _jackknife_error(age_years, betas)


def _jackknife_error(estimate: Callable[[Floats], Any], draws: Floats) -> float:
    """Over runs of neighbouring draws, which lie along the first axis."""
    batches = np.array_split(np.arange(len(draws)), min(_BATCHES, len(draws)))
    return float(np.std([estimate(np.delete(draws, batch, axis=0)) for batch in batches]) * np.sqrt(len(batches) - 1))


def target_ages(ages_years: Floats, betas: Floats, target_beta: float, today_years: float = 0.0) -> dict[str, Any]:
    """Where the headline and the band's two edges next fall to the target. None is beyond the horizon."""
    band = beta_band(betas)
    curves = {
        "target_age_years": "beta",
        "target_age_lower_years": "beta_lower",
        "target_age_upper_years": "beta_upper",
    }
    return {
        key: coming_crossing_years(ages_years, band[curve], target_beta, today_years) for key, curve in curves.items()
    }
