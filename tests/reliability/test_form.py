import math
import warnings

import numpy as np
import pytest
from scipy import special
from scipy.optimize import minimize

from bayeshull import CalculationError, InputError
from bayeshull.reliability import Variable, conditional_expectation, form, importance_sampling, sorm
from bayeshull.reliability.annual import LimitState


def maker(dist):
    return lambda mean, sd: Variable(dist, mean=mean, sd=sd)


N, LN, G, W = map(maker, ("normal", "lognormal", "gumbel", "weibull"))


def margin(r, s):
    return r - s


def girder(x_u, m_u, x_s, m_s, x_w, m_w):
    return x_u * m_u - x_s * m_s - x_w * m_w


def beam(f, z, m):
    return f * z - m


def hull(capacity):
    return {
        "x_u": N(1.05, 0.105),
        "m_u": LN(capacity, 0.06 * capacity),
        "x_s": N(1, 0.1),
        "m_s": N(500, 143),
        "x_w": N(0.85, 0.12),
        "m_w": G(981, 84),
    }


PROBLEMS = {
    "lognormal against gumbel": (margin, {"r": LN(200, 20), "s": G(100, 20)}, None),
    "weibull against normal": (margin, {"r": W(200, 25), "s": N(100, 15)}, None),
    "weibull against gumbel": (margin, {"r": W(300, 20), "s": G(100, 30)}, None),
    "normal against lognormal": (margin, {"r": N(50, 4), "s": LN(15, 9)}, None),
    "negative": (margin, {"r": LN(80, 12), "s": G(130, 15)}, None),
    "very negative": (beam, {"f": LN(20, 2), "z": N(25, 1.5), "m": N(1000, 80)}, None),
    "near zero": (margin, {"r": W(104, 15), "s": LN(100, 30)}, None),
    "above eight": (beam, {"f": LN(60, 3), "z": LN(50, 2), "m": N(1000, 150)}, None),
    "above ten": (beam, {"f": LN(80, 3), "z": N(50, 1.5), "m": LN(1000, 110)}, None),
    "beam": (beam, {"f": LN(40, 5), "z": N(50, 2.5), "m": G(1000, 200)}, None),
    "beam, correlated": (beam, {"f": LN(40, 5), "z": LN(50, 2.5), "m": G(1000, 200)}, {("f", "z"): 0.4}),
    "opposed": (margin, {"r": W(200, 25), "s": G(100, 20)}, {("r", "s"): -0.5}),
    "negative, correlated": (margin, {"r": LN(90, 20), "s": W(130, 20)}, {("s", "r"): 0.6}),
    "girder": (girder, hull(2900), None),
    "wasted girder": (girder, hull(1100), None),
    "girder, correlated": (girder, hull(2500), {("m_s", "m_w"): 0.3, ("x_s", "x_w"): 0.5}),
    "parabola": (lambda a, b: 3 + 0.1 * (a - 0.3) ** 2 - b, {"a": N(0, 1), "b": N(0, 1)}, None),
    "cantilever": (
        lambda e, f, d: 30 - f * 2.5e7 / (e * d**4) * 1e4,
        {"e": LN(2.1e5, 1e4), "f": G(800, 150), "d": N(100, 2)},
        None,
    ),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_form_and_sorm_match_openturns(name):
    ot = pytest.importorskip("openturns")
    from tests.reliability.openturns_problems import solve

    limit_state, variables, correlation = PROBLEMS[name]
    theirs = solve(limit_state, variables, correlation, ot.SORM, tolerance=1e-8)
    sign = -1 if theirs.getIsStandardPointOriginInFailureSpace() else 1
    ours = form(limit_state, correlation=correlation, **variables)
    assert ours.beta == pytest.approx(sign * theirs.getHasoferReliabilityIndex(), abs=0.001)
    assert list(ours.design_point.values()) == pytest.approx(
        list(theirs.getPhysicalSpaceDesignPoint()), rel=0.002, abs=0.005
    )
    for formula in ("Breitung", "Hohenbichler", "Tvedt"):
        try:
            expected = -special.ndtri(getattr(theirs, f"getEventProbability{formula}")())
        except RuntimeError:
            expected = np.nan  # The surface curves too much for this formula, and ours must say so too.
        with warnings.catch_warnings(action="ignore"):
            found = sorm(limit_state, formula=formula.lower(), correlation=correlation, **variables).beta
        assert found == pytest.approx(expected, abs=0.005, nan_ok=True)


def test_the_problems_reach_negative_beta_and_beta_above_eight():
    betas = [
        form(limit_state, correlation=correlation, **variables).beta
        for limit_state, variables, correlation in PROBLEMS.values()
    ]
    assert min(betas) < -4
    assert sum(beta > 8 for beta in betas) >= 2


def test_a_linear_normal_problem_has_the_closed_form_factors():
    result = form(lambda r, s, dead: r - s - dead, r=N(200, 30), s=N(80, 40), dead=20)
    assert (result.beta, result.pf, result.converged) == (pytest.approx(2), pytest.approx(special.ndtr(-2)), True)
    assert result.sensitivity_factors == pytest.approx({"r": -0.6, "s": 0.8})
    assert result.design_point == pytest.approx({"r": 164, "s": 144})
    assert result.partial_safety_factors == pytest.approx({"r": 200 / 164, "s": 144 / 80})


def test_arrays_of_correlated_lognormals_give_the_closed_form():
    rng = np.random.default_rng(0)
    means, covs, correlation = rng.uniform(30, 900, (40, 1)), rng.uniform(0.05, 0.4, 7), rng.uniform(-0.6, 0.6, 7)
    variances = np.log1p(covs**2), np.log1p(0.2**2)
    expected = (np.log(means / 100) - (variances[0] - variances[1]) / 2) / np.sqrt(
        sum(variances) - 2 * np.log1p(correlation * covs * 0.2)
    )
    variables = {
        "r": Variable("lognormal", mean=means, cov=covs),
        "s": LN(100, 20),
        "correlation": {("r", "s"): correlation},
    }
    assert form(margin, **variables).beta == pytest.approx(expected, abs=1e-5)
    assert sorm(margin, **variables).beta == pytest.approx(expected, abs=1e-4)


def test_seeded_random_girders_all_converge_on_the_nearest_point():
    """Property: the design point lies on the surface, and no sampled failure is nearer the origin."""
    rng = np.random.default_rng(1)
    dists = ("normal", "lognormal", "normal", "gumbel", "weibull", "gumbel")
    means = (1.0, rng.uniform(500, 6000, 2000), 1.0, 500, 0.9, 900)
    variables = {
        name: Variable(dist, mean=mean, cov=rng.uniform(0.03, 0.15, 2000))
        for name, dist, mean in zip(hull(1), dists, means, strict=True)
    }
    result = form(girder, **variables)
    assert result.converged.all()
    assert np.abs(girder(**result.design_point)).max() < 0.05
    scores = rng.normal(size=(6, 100, 2000))
    scores *= 0.98 * np.abs(result.beta) / np.linalg.norm(scores, axis=0)
    inside = girder(
        **{name: variable.from_score(score) for (name, variable), score in zip(variables.items(), scores, strict=True)}
    )
    assert np.all(np.sign(inside) == np.sign(result.beta))


def test_a_limit_state_may_hold_arrays_or_be_written_for_plain_numbers():
    loads = np.array([0.0, 1.0, 5.0])
    assert form(lambda r: r - loads, r=N(3, 1)).beta == pytest.approx([3, 2, -2])
    assert form(lambda r: math.exp(r) - 1, r=N(np.array([2.0, 3.0]), 1)).beta == pytest.approx([2, 3], abs=1e-4)
    assert form(lambda a, b: 4.5 - a * b, a=N(0, 1), b=N(0, 1)).beta == pytest.approx(3, abs=1e-4)


def test_a_search_that_does_not_converge_says_so_and_gives_no_beta():
    with pytest.warns(RuntimeWarning, match="1 of 2"):
        result = form(lambda r, floor: (r - 1) ** 2 + floor, r=N(0, 1), floor=np.array([-0.25, 1.0]))
    assert list(result.converged) == [True, False]
    assert result.beta == pytest.approx([0.5, np.nan], nan_ok=True, abs=1e-4)
    assert np.isnan([result.pf[1], result.design_point["r"][1], result.partial_safety_factors["r"][1]]).all()
    with pytest.warns(RuntimeWarning, match="did not converge"):
        assert math.isnan(sorm(girder, max_iterations=1, **hull(2900)).beta)
    with pytest.warns(RuntimeWarning, match="curves too much"):
        assert not sorm(lambda a, b: 3 - 0.15 * a**2 - b, formula="tvedt", a=N(0, 1), b=N(0, 1)).converged


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"r": 2, "s": 1}, "nothing"),
        ({"r": "two", "s": N(1, 1)}, "Give a Variable"),
        ({"r": N(2, 1), "s": N(1, 1), "correlation": {("r", "t"): 0.1}}, "unknown variable 't'"),
        ({"r": LN(2, 4), "s": LN(1, 2), "correlation": {("r", "s"): -0.9}}, "so strong"),
        ({"r": N(np.ones(2), 1), "s": N(np.ones(3), 1)}, "one shape"),
    ],
)
def test_bad_problems_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        form(margin, **arguments)


@pytest.mark.parametrize("sampler", [importance_sampling, conditional_expectation])
@pytest.mark.slow
def test_a_sampler_is_unbiased_and_its_error_is_honest(sampler):
    """Correlated lognormals have a closed form. Each of the 300 columns is an independent run."""
    betas, variance = np.array([[-2.0], [0.5], [2.5]]), np.log1p(0.3**2) + np.log1p(0.1**2) - 2 * np.log1p(0.3 * 0.03)
    means = 100 * np.exp(betas * np.sqrt(variance) + (np.log1p(0.1**2) - np.log1p(0.3**2)) / 2) * np.ones(300)
    result = sampler(
        margin, r=Variable("lognormal", mean=means, cov=0.1), s=LN(100, 30), correlation={("r", "s"): 0.3}, samples=600
    )
    misses = (result.pf - special.ndtr(-betas)) / result.standard_error
    # Four standard errors of 300 runs, and of the share of 900.
    assert misses.mean(axis=1) == pytest.approx([0, 0, 0], abs=4 / np.sqrt(300) + 0.05)
    assert misses.std(axis=1) == pytest.approx([1, 1, 1], abs=4 / np.sqrt(600) + 0.03)
    assert 0.86 < ((result.beta_lower < betas) & (betas < result.beta_upper)).mean() < 0.94


def test_samplers_agree_with_quadrature_where_form_does_not():
    """The main job's quadrature is the independent calculation."""
    variables = hull(2876)
    x_u, m_u, *loads = variables.values()
    exact = float(LimitState("", "sagging", {"x_u": x_u, "m_u": m_u}, *loads).beta(1.0))
    for sampler in (importance_sampling, conditional_expectation):
        result = sampler(girder, samples=60_000, seed=3, **variables)
        assert abs(result.pf - special.ndtr(-exact)) < 4 * result.standard_error < result.pf
    assert form(girder, **variables).beta > exact + 0.04
    far = importance_sampling(margin, r=N(20, 1), s=N(0, 1))
    assert abs(far.pf - special.ndtr(-20 / np.sqrt(2))) < 4 * far.standard_error < far.pf / 4


@pytest.mark.parametrize("sampler", [importance_sampling, conditional_expectation])
def test_no_failure_seen_gives_a_bound_and_no_beta(sampler):
    safe, doomed = (sampler(lambda r, sign: sign * (1 + r**2), r=N(0, 1), sign=sign, samples=1000) for sign in (1, -1))
    assert np.isnan([safe.beta, safe.pf, doomed.beta]).all()
    # The rule of three, for 1000 samples or 500 pairs.
    assert safe.pf_upper == pytest.approx(0.003 if sampler is importance_sampling else 0.006, rel=0.01)
    assert (safe.pf_lower, safe.beta_upper) == (0, math.inf)
    assert doomed.beta_upper == pytest.approx(-safe.beta_lower)
    with pytest.raises(CalculationError, match="NaN"):
        sampler(lambda r: np.sqrt(r) - 0.2, r=N(-0.1, 1))


def test_a_variable_that_enters_symmetrically_does_not_leave_the_search_on_a_saddle():
    def von_mises(r, s, t):
        return r - np.sqrt(s**2 + 3 * t**2)

    variables = {"r": N(300, 20), "s": N(150, 15)}
    # SciPy's constrained minimiser, started off the axis, is the independent calculation.
    surface = {"type": "eq", "fun": lambda u: von_mises(300 + 20 * u[0], 150 + 15 * u[1], 50 * u[2])}
    expected = minimize(np.linalg.norm, [-1.0, 1.0, 2.0], constraints=surface).fun
    assert form(von_mises, t=N(0, 50), **variables).beta == pytest.approx(expected, abs=0.001)


def test_a_limit_state_that_reduces_over_its_arguments_does_not_mix_problems():
    means = np.array([150.0, 200.0])
    found = form(lambda a, b, s: np.mean([a, b]) - s, a=N(means, 20), b=N(200, 20), s=N(100, 10))
    assert found.beta == pytest.approx(((means + 200) / 2 - 100) / np.sqrt(300))
    reduced, elementwise = (lambda a, b: np.min([a, b]) - 100), (lambda a, b: np.minimum(a, b) - 100)
    one, other = (importance_sampling(each, a=N(150, 20), b=N(200, 20), samples=500) for each in (reduced, elementwise))
    assert one.pf == other.pf


def test_conditional_expectation_stops_at_the_nearest_root_and_takes_both_tails_of_a_two_sided_control():
    found = conditional_expectation(lambda r, s: 1 - s / r, r=N(300, 60), s=N(50, 10), control="r")
    assert found.beta == pytest.approx(250 / np.hypot(60, 10), abs=0.1)
    assert conditional_expectation(lambda t: 3 - abs(t), t=N(0, 1)).pf == pytest.approx(2 * special.ndtr(-3))


def test_an_array_of_variables_may_have_fixed_entries():
    for dist in ("normal", "lognormal", "gumbel", "weibull"):
        assert form(margin, r=Variable(dist, mean=200, sd=[0, 20]), s=N(100, 25)).beta[0] == pytest.approx(4)
