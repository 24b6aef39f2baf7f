import arviz as az
import numpy as np
import pytest
import xarray as xr
from scipy import signal

from bayeshull.bayes.sampling.diagnostics import diagnose, mixing_of


def posterior(values):
    return xr.Dataset({"x": (("chain", "draw", "name"), values)}, {"name": list("abc")})


@pytest.mark.parametrize("fault", ["none", "shifted", "wider"])
def test_the_figures_are_those_of_arviz(fault):
    values = np.random.default_rng(0).standard_t(3, (4, 500, 3)).round(2)  # Rounded, so that some tie.
    values[0, :, 1] = {"none": 1, "shifted": 1, "wider": 3}[fault] * values[0, :, 1] + (fault == "shifted")
    found = diagnose(posterior(values), 0)
    assert found.r_hat == pytest.approx(float(az.rhat(posterior(values)).x.max()))
    assert found.ess_bulk == pytest.approx(float(az.ess(posterior(values)).x.min()))
    assert found.trusted == (fault == "none")
    assert fault == "none" or found.worst == "x[b]"


def test_a_divergence_or_a_nan_is_not_trusted_and_a_constant_is_passed_over():
    values = np.random.default_rng(0).normal(size=(4, 500, 3)) * [1, 1, 0]
    assert diagnose(posterior(values), 0).trusted
    assert not diagnose(posterior(values), 1).trusted
    values[0, 0, 0] = np.nan
    assert not diagnose(posterior(values), 0).trusted


@pytest.mark.parametrize("seed", range(8))
def test_chains_of_any_length_and_memory_have_the_figures_of_arviz(seed):
    rng = np.random.default_rng(seed)
    shape = (70, rng.integers(2, 7), rng.choice([11, 50, 333]))
    draws = [signal.lfilter([1], [1, -rng.uniform(-0.6, 0.99)], noise) for noise in rng.standard_normal(shape)]
    r_hat, ess = mixing_of(np.array(draws))
    assert r_hat == pytest.approx([float(az.rhat(one)) for one in draws])
    assert ess == pytest.approx([float(az.ess(one)) for one in draws])


def test_a_drift_that_all_runs_share_is_seen_though_a_chain_is_two_of_them():
    """Each run's mean steps by 0.5 sd halfway, which makes R-hat about √(1 + 0.25² × 8/7 / (1 + 0.25²)) = 1.033."""
    runs = np.random.default_rng(0).standard_normal((1, 8, 1000)) + 0.5 * (np.arange(1000) >= 500)
    chains = runs.reshape(1, 4, 2000)
    assert mixing_of(chains)[0] < 1.005
    assert mixing_of(chains, runs_per_chain=2)[0] == pytest.approx(1.033, abs=0.013)


def test_two_runs_that_disagree_are_seen_though_they_make_one_half_of_a_chain():
    """At ±0.5 sd, the variance between 16 runs is 0.5/15. R-hat gains half of that, and is scaled by a half again."""
    runs = np.random.default_rng(0).standard_normal((1, 16, 4000))
    assert mixing_of(runs.reshape(1, 4, -1), runs_per_chain=4)[0] < 1.002
    runs[:, :2] += np.array([[0.5], [-0.5]])
    assert mixing_of(runs.reshape(1, 4, -1))[0] < 1.003
    assert mixing_of(runs.reshape(1, 4, -1), runs_per_chain=4)[0] == pytest.approx(1 + 0.5 / 15 / 4, abs=0.002)
