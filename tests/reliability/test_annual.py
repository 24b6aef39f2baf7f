import numpy as np
import pytest
from scipy import special, stats

from bayeshull import InputError
from bayeshull.hull_girder.limit_states import limit_states
from bayeshull.reliability.annual import LimitState, annual_beta, crossing_age_years, mean_pf_beta, summed_beta
from bayeshull.reliability.bands import target_age_error_years
from bayeshull.ship.variables import Variable
from tests import monte_carlo as mc
from tests.ships import make_ship

NAMES = ("model_factor", "material_factor", "still_water_factor", "still_water_knm", "wave_factor", "wave_knm")


def limit_state(**variables):
    fixed = {name: Variable.fixed(0.0 if name.endswith("knm") else 1.0) for name in NAMES}
    loads = fixed | variables
    return LimitState("test", "sagging", {name: loads.pop(name) for name in NAMES[:2]}, **loads)


def test_the_tanker_matches_a_second_implementation(tanker):
    capacity_knm = {"sagging": [2614829, 2321884, 2036694, 1760176], "hogging": [3111354, 2818424, 2526819, 2238380]}
    assert annual_beta(limit_states(tanker), capacity_knm) == pytest.approx([4.253, 3.663, 2.992, 2.225], abs=0.002)


@pytest.mark.parametrize("covs", [(0.1, 0.06, 0.14, 0.1), (0.001, 0.2, 0.3, 0.001), (0.2, 0, 0, 0.01)])
def test_lognormal_variables_give_the_closed_form_far_into_both_tails(covs):
    names = ("model_factor", "material_factor", "wave_factor", "wave_knm")
    state = limit_state(
        **{name: Variable("lognormal", mean=1.0, cov=cov) for name, cov in zip(names, covs, strict=True)}
    )
    variances, betas = np.log1p(np.square(covs)), np.linspace(-15, 15, 31)
    capacity = np.exp(betas * np.sqrt(variances.sum()) + variances @ [0.5, 0.5, -0.5, -0.5])
    assert state.beta(capacity) == pytest.approx(betas, abs=0.005)


def test_normal_variables_give_the_closed_form():
    state = limit_state(
        model_factor=Variable("normal", mean=1.0, sd=0.1),
        still_water_knm=Variable("normal", mean=-20.0, sd=30.0),
        wave_knm=Variable("normal", mean=120.0, sd=10.0),
    )
    capacity = np.geomspace(1e-3, 1e5, 60)
    assert state.beta(capacity) == pytest.approx((capacity - 100) / np.sqrt(0.01 * capacity**2 + 1000), abs=0.005)


@pytest.mark.parametrize("seed", range(8))
def test_random_mixes_of_distributions_match_monte_carlo(seed):
    rng = np.random.default_rng(seed)
    dists = rng.choice(["normal", "lognormal", "gumbel", "weibull"], 6)
    means, covs = [1.05, 1.1, 1.0, rng.uniform(10, 80), 0.9, 100], rng.uniform(0.02, [0.15, 0.1, 0.2, 1.0, 0.2, 0.3])
    variables = {
        name: Variable(str(dist), mean=mean, cov=cov)
        for name, dist, mean, cov in zip(NAMES, dists, means, covs, strict=True)
    }
    model, material, *loads = (variable.from_score(rng.standard_normal(1_000_000)) for variable in variables.values())
    betas = np.array([-2.0, 0.0, 2.5])
    needed = np.quantile((loads[0] * loads[1] + loads[2] * loads[3]) / (model * material), special.ndtr(betas))
    quadrature_gaps = np.array([0.015, 0.015, 0.003])
    # The standard error of a quantile, in its normal score.
    errors = np.sqrt(special.ndtr(betas) * special.ndtr(-betas) / len(model)) / stats.norm.pdf(betas)
    mc.assert_agree(mc.exactly(limit_state(**variables).beta(needed)), (betas, errors), allowing=quadrature_gaps)


def test_beta_is_finite_and_rises_with_capacity_from_nothing_to_plenty(tanker):
    capacity_knm = np.geomspace(1, 1e8, 400)
    betas = annual_beta(limit_states(tanker), {"sagging": capacity_knm, "hogging": capacity_knm})
    assert np.all(np.diff(betas) > 0)
    assert -50 < betas[0] < -5
    # A normal model factor with a cov of 0.1 is itself negative at β = 10.
    assert 9.7 < betas[-1] < 10


def test_conditions_add_their_probabilities():
    assert summed_beta(np.array([1.0, 1.5])) == pytest.approx(-special.ndtri(special.ndtr(-1.0) + special.ndtr(-1.5)))
    assert summed_beta(np.array([[-12.0, 0.0, 40.0]])) == pytest.approx([-12, 0, 40])


def test_the_headline_is_the_beta_of_the_mean_probability():
    """For β ~ Normal(μ, σ), the mean Pf is Φ(−μ / √(1 + σ²))."""
    draws = 3 + 0.5 * special.ndtri((np.arange(100_000) + 0.5) / 100_000)
    assert mean_pf_beta(draws) == pytest.approx(3 / np.sqrt(1.25), abs=1e-3)
    assert mean_pf_beta(np.full(3, -45.0)) == pytest.approx(-45)


def test_the_age_at_the_target():
    ages, betas = np.arange(4.0), np.array([4.0, 3.5, 2.5, 2.0])
    assert [crossing_age_years(ages, betas, target) for target in (3.0, 5.0, 1.0)] == [1.5, 0.0, None]


def test_rule_moments_stand_in_for_those_left_out(tanker, tmp_path):
    """The tanker's stated moments were worked out independently from the same rules, to three digits."""
    ruled = make_ship(tmp_path, length_m=168.5, breadth_m=28.0)
    for found, stated in zip(limit_states(ruled), limit_states(tanker), strict=True):
        for name in ("still_water_knm", "wave_knm"):
            assert vars(getattr(found, name))["mean"] == pytest.approx(getattr(stated, name).mean, rel=3e-3)
            assert getattr(found, name).sd == pytest.approx(getattr(stated, name).sd, rel=3e-3)


def test_a_limit_state_with_nothing_uncertain_is_refused():
    with pytest.raises(InputError, match="no β"):
        limit_state(wave_knm=Variable.fixed(100.0)).beta(150.0)


def test_the_monte_carlo_error_of_the_target_age_is_its_scatter_over_fresh_draws():
    """The independent calculation is the sd over 200 sets of draws."""
    ages_years, rng = np.arange(36.0), np.random.default_rng(0)
    sets = 4.5 - ages_years * rng.normal(0.04, 0.008, (200, 400, 1))
    scatter_years = np.std([crossing_age_years(ages_years, mean_pf_beta(betas), 3.09) for betas in sets])
    errors_years = [target_age_error_years(ages_years, betas, 3.09) for betas in sets[:20]]
    assert np.mean(errors_years) == pytest.approx(scatter_years, rel=0.2)
