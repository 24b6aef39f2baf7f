import numpy as np
import pytest
from scipy import special, stats

from bayeshull import InputError
from bayeshull.ship.variables import DISTRIBUTIONS, Variable

SCORES, WEIGHTS = special.roots_hermitenorm(60)
WEIGHTS = WEIGHTS / WEIGHTS.sum()


@pytest.mark.parametrize("dist", DISTRIBUTIONS)
def test_a_variable_has_its_stated_mean_and_spread(dist):
    """Property: Gauss-Hermite moments of the quantile function equal those stated."""
    rng = np.random.default_rng(1)
    for mean, cov in zip(rng.uniform(0.1, 0.5, 20), rng.uniform(0.02, 0.6, 20), strict=True):
        values = Variable(dist, mean=mean, cov=cov).from_score(SCORES)
        assert WEIGHTS @ values == pytest.approx(mean, rel=1e-6)
        assert np.sqrt(WEIGHTS @ (values - mean) ** 2) == pytest.approx(cov * mean, rel=1e-5)


@pytest.mark.parametrize("dist", DISTRIBUTIONS)
def test_the_cdf_inverts_the_quantile(dist):
    variable = Variable(dist, mean=0.3, cov=0.3)
    assert variable.probability_below(variable.from_score(-1.3)) == pytest.approx(special.ndtr(-1.3))


def test_the_gumbel_tail_matches_scipy_and_goes_on_beyond_it():
    variable = Variable("gumbel", mean=np.euler_gamma, sd=np.pi / np.sqrt(6))
    assert variable.from_score(9.0) == pytest.approx(stats.gumbel_r.isf(special.ndtr(-9.0)))
    assert variable.from_score(45.0) == pytest.approx(-special.log_ndtr(-45.0))


def test_a_cut_off_normal_matches_scipy():
    scores = np.linspace(-4, 4, 9)
    expected = stats.truncnorm.ppf(special.ndtr(scores), -2.5, np.inf, loc=10, scale=4)
    assert Variable("normal", mean=10, cov=0.4).from_score_within(scores, 0, np.inf) == pytest.approx(
        expected, abs=1e-5
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"dist": "normal", "mean": 1, "sd": -1}, "cannot be negative"),
        ({"dist": "normal", "mean": 1, "sd": 1, "cov": 1}, "exactly one"),
        ({"dist": "normal", "mean": 0, "cov": 0.1}, "Give sd"),
        ({"dist": "lognormal", "mean": -1, "sd": 1}, "above 0"),
        ({"dist": "gumble", "mean": 1, "sd": 1}, "Did you mean 'gumbel'"),
        ({"dist": "beta", "mean": 0.5, "sd": 0.6}, "between 0 and 1"),
    ],
)
def test_impossible_variables_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Variable(**arguments)
