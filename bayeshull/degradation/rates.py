"""Today's practice: carrying a member's last reading on at one rate."""

import numpy as np

from bayeshull._utils.arrays import Floats

LONG_TERM, SHORT_TERM = "long-term rate", "short-term rate"


def extrapolated_loss_mm(ages_years: Floats, losses_mm: Floats, age_years: float) -> dict[str, float]:
    """By each method, from one member's mean losses in order of age. The ages are the steel's own.

    The long-term rate runs from new to the last reading, and the short-term one between the last two. With one
    reading they are the same. A rate is never taken as negative.
    """
    ages_years, losses_mm = np.append(0.0, ages_years), np.append(0.0, losses_mm)
    forecasts = {}
    for method, first in ((LONG_TERM, 0), (SHORT_TERM, -2)):
        span_years = ages_years[-1] - ages_years[first]
        rate = max(0.0, (losses_mm[-1] - losses_mm[first]) / span_years) if span_years > 0 else 0.0
        forecasts[method] = float(losses_mm[-1] + rate * (age_years - ages_years[-1]))
    return forecasts


# A backtest scores these rates beside two other methods, and pools its rows under these labels.
MODEL, PRIOR_ALONE = "model", "prior alone"
ALL_SURVEYS, ALL_MEMBERS, GAUGED_BEFORE = "pooled", "all members", "members gauged before"
