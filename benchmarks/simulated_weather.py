"""Hull monitoring in simulated weather that the load model does not assume.

Sea states last three hours, storms last days, and winters are rougher than summers. Peaks are Rayleigh in a sea state.
"""

import numpy as np
import pandas as pd
from scipy import signal, special

STATES_PER_YEAR = 2922
_PEAKS_PER_STATE = 1350


def largest_moments_knm(years, rng):
    """The largest moment in each sea state, from the first of January."""
    count, kept = int(years * STATES_PER_YEAR), np.exp(-3 / 40)
    weather = signal.lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.standard_normal(count))
    season = 1 + 0.3 * np.cos(2 * np.pi * np.arange(count) / STATES_PER_YEAR)
    height_m = season * (0.6 + 2.8 * (-special.log_ndtr(-weather)) ** (1 / 1.5))
    return 20_000 * height_m * np.sqrt(-2 * np.log(-np.expm1(np.log(rng.random(count)) / _PEAKS_PER_STATE)))


def annual_maxima_knm(rng):
    return largest_moments_knm(2000, rng).reshape(-1, STATES_PER_YEAR).max(axis=1)


def records(first_month, months, rng):
    moments_knm = largest_moments_knm((first_month + months) / 12, rng)
    dates = pd.date_range("2010-01-01", periods=len(moments_knm), freq="3h").date
    return pd.DataFrame({"date": dates, "wave_knm": moments_knm.round()})[first_month * STATES_PER_YEAR // 12 :]
