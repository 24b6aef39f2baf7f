import numpy as np
import pandas as pd
import pytest

from bayeshull import loads
from tests.ships import shared_file

FREQUENCIES = np.linspace(0.05, 12, 400)
FLAT = np.full(400, 1000.0)


def test_one_sea_state_has_rayleigh_peaks_and_its_own_period():
    moments = loads.long_term_moments([4.0], [8.0], [[1.0]], FREQUENCIES, FLAT)
    assert moments.period_s == pytest.approx(8.0, rel=0.005)
    assert moments.exceedance(3000.0) == pytest.approx(np.exp(-(3000.0**2) / (2 * 1000.0**2)), rel=0.005)
    assert moments.weibull_shape == pytest.approx(2.0)


def test_a_year_s_maximum_matches_simulated_years():
    heights_m, periods_s, shares = np.array([2.0, 5.0, 9.0]), np.array([7.0, 11.0]), [[50, 20], [8, 12], [1, 2]]
    found = loads.long_term_moments(heights_m, periods_s, shares, FREQUENCIES, FLAT).maximum_knm(time_share=0.4)
    peaks = np.divide(shares, np.sum(shares)) * 0.4 * 365 * 86400 / periods_s
    chances = -np.expm1(np.log(np.random.default_rng(0).random((40_000, 3, 2))) / peaks)
    largest_knm = (250 * heights_m[:, None] * np.sqrt(-2 * np.log(chances))).max(axis=(1, 2))
    assert found.mean == pytest.approx(largest_knm.mean(), rel=0.005)
    assert 1 < found.sd / largest_knm.std() < 1.12


def test_the_north_atlantic_has_the_nearly_exponential_peaks_that_the_rules_assume():
    table = pd.read_csv(shared_file("data/north-atlantic-scatter.csv"), index_col=0)
    gain = np.exp(-(((FREQUENCIES - 0.55) / 0.17) ** 2))
    moments = loads.long_term_moments(table.index, table.columns.astype(float), table, FREQUENCIES, gain)
    assert 0.9 < moments.weibull_shape < 1.1
