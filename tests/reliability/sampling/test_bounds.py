"""The samplers on problems with known answers."""

import math
import warnings

import numpy as np
import pytest
from scipy import special, stats

from bayeshull.reliability import Variable, conditional_expectation, importance_sampling, subset_simulation
from benchmarks.known_problems import PROBLEMS
from benchmarks.samplers import SAMPLERS, outcomes

pytestmark = pytest.mark.slow

RUNS, SAMPLES = 4, 3000


@pytest.fixture(scope="module")
def found():
    """Whether the bounds held and whether there was a warning, by (sampler, problem, run)."""
    runs = [
        [outcomes(problem, sampler, RUNS, samples=SAMPLES) for problem in PROBLEMS.values()] for sampler in SAMPLERS
    ]
    return np.moveaxis(runs, 2, 0)


def test_each_sampler_s_bounds_hold_at_their_stated_rate_unless_it_warns(found):
    """Misses are binomial with a chance of 10%. The limits fail by chance less than once in 1,000."""
    held, warned = found
    for missed, is_trusted in zip(~held & ~warned, ~warned, strict=True):
        assert missed.sum() <= stats.binom.isf(3e-4, is_trusted.sum(), 0.1)
    assert (~held & ~warned).sum(axis=(0, 2)).max() <= stats.binom.isf(3e-5, 3 * RUNS, 0.1)


def test_some_sampler_holds_with_no_warning_on_nearly_every_problem(found):
    held, warned = found
    assert len(PROBLEMS) >= 20
    assert ((held & ~warned).mean(axis=2) >= 0.75).any(axis=0).sum() >= 20


def test_conditional_expectation_reaches_a_beta_of_5_in_ten_variables():
    for seed in range(5):
        result = PROBLEMS["plane, 10 variables, β 5"].solved(conditional_expectation, seed=seed)
        assert result.trusted
        assert abs(result.pf - special.ndtr(-5)) < 4 * result.standard_error < 0.2 * result.pf


def test_a_mean_point_that_fails_does_not_turn_the_answer_round():
    problem = PROBLEMS["failing mean point, 100 variables"]
    assert -special.ndtri(problem.pf) == pytest.approx(3.37, abs=0.005)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = problem.solved(importance_sampling)
    assert result.beta_lower > 2.9
    assert bool(caught) != result.trusted
    assert caught or np.isnan(result.beta), "10,000 plain samples meet about four failures"
    result = problem.solved(subset_simulation)
    assert result.trusted
    assert abs(np.log(result.pf / problem.pf)) < 4 * result.standard_error / result.pf


@pytest.mark.parametrize(
    ("name", "sampler"),
    [("largest of 60", importance_sampling), ("two modes on different scales", subset_simulation)],
)
def test_a_failure_mode_that_is_never_drawn_is_warned_of_and_the_result_still_returned(name, sampler):
    with pytest.warns(RuntimeWarning, match="cannot be trusted"):
        result = PROBLEMS[name].solved(sampler)
    assert not result.trusted
    assert 0 < result.pf < 1


def test_a_limit_state_need_not_be_defined_far_from_where_it_is_sampled():
    result = importance_sampling(lambda r: math.log(r) - math.log(7), r=Variable("normal", mean=10, sd=1), samples=1000)
    assert abs(result.pf - special.ndtr(-3)) < 4 * result.standard_error
