import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from bayeshull.bayes.scoring import mixed, scored, stacking_weights
from bayeshull.calibration.corrosion.comparison import last_surveys
from bayeshull.degradation.rates import LONG_TERM, SHORT_TERM, extrapolated_loss_mm


@pytest.mark.parametrize(
    ("ages", "losses", "expected"),
    [([10, 15], [0.5, 1.5], (2.0, 2.5)), ([10], [0.5], (1.0, 1.0)), ([10, 15], [1.8, 1.5], (2.0, 1.5))],
)
def test_the_rate_methods_by_hand(ages, losses, expected):
    found = extrapolated_loss_mm(np.array(ages), np.array(losses), 20)
    assert (found[LONG_TERM], found[SHORT_TERM]) == pytest.approx(expected)


@pytest.mark.parametrize("z", [0.0, 0.7, -3.0])
def test_the_score_of_a_normal_forecast_is_the_closed_form(z):
    """CRPS = σ (z (2Φ(z) − 1) + 2φ(z) − 1/√π)."""
    draws = stats.norm(1, 0.3).ppf((np.arange(5000) + 0.5) / 5000)
    expected = 0.3 * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)
    assert scored(draws, 1 + 0.3 * z)["crps_mm"] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_stacking_finds_the_weights_that_a_general_optimiser_does(seed):
    rng = np.random.default_rng(seed)
    densities = stats.norm.pdf(rng.standard_t(4, 200), rng.normal(0, 1, (3, 1)), rng.uniform(0.6, 2, (3, 1)))
    best = optimize.minimize(
        lambda weights: -np.log(weights @ densities).mean(),
        np.full(3, 1 / 3),
        bounds=[(1e-9, 1)] * 3,
        constraints={"type": "eq", "fun": lambda weights: weights.sum() - 1},
        tol=1e-12,
    )
    assert stacking_weights(np.log(densities)) == pytest.approx(best.x, abs=0.01)


def test_a_mixture_takes_each_models_share_of_the_draws():
    draws = np.arange(3.0)[:, None, None] * np.ones((3, 1000, 2))
    found = mixed(draws, np.array([0.2, 0.0, 0.8]), np.random.default_rng(0))
    assert np.bincount(found[:, 0].astype(int)).tolist() == [200, 0, 800]


def test_the_last_survey_is_held_out_only_where_an_earlier_one_is_left():
    ages = {"two surveys": [5, 5, 10, 10], "one survey": [8, 8], "all ages": list(range(1, 21))}
    losses = pd.DataFrame(
        [(group, age, 1.0) for group, group_ages in ages.items() for age in group_ages],
        columns=["group", "age_years", "loss_mm"],
    )
    assert losses[last_surveys(losses)].age_years.tolist() == [10, 10, 19, 20]
