"""Moments between the ages that are analysed, against an analysis of every draw at every age."""

from dataclasses import replace

import numpy as np
import pytest

from bayeshull._utils.progress import silent
from bayeshull.assessment import capacity_curves
from bayeshull.assessment.stages import Stages
from bayeshull.reliability.bands import beta_band
from bayeshull.ship.sampling import Sampling

STRENGTHS = [{}, {"material_degrades": True, "torsion_edition": "newer"}, {"method": "isum"}, {"turning_axis": True}]


def prior_draws(ship, seed, **strength):
    terms = ship.settings.strength.model_copy(update=strength)
    settings = ship.settings.model_copy(update={"sampling": Sampling(draws=100, carried_draws=200), "strength": terms})
    return Stages(replace(ship, settings=settings).until(None), seed, 35).fit(None, silent).hull_draws


def exact_betas(hull_draws, ages_years):
    return np.transpose([hull_draws.states.beta(hull_draws.capacity_knm(age)) for age in ages_years])


@pytest.mark.parametrize(("seed", "strength"), list(enumerate(STRENGTHS)))
@pytest.mark.slow
def test_beta_is_within_a_hundredth_under_the_prior_and_through_a_renewal_and_a_recoating(tanker, seed, strength):
    """The prior has the fastest wastage, and so the widest gaps to bridge."""
    rng, deck = np.random.default_rng(seed), np.flatnonzero(np.array(tanker.hull.member_zones) == "deck")
    hull_draws = prior_draws(tanker, seed, **strength).renewed(rng.uniform(15, 25), deck, rng)
    hull_draws = hull_draws.recoated(float(rng.integers(8, 30)), np.arange(len(tanker.hull.members)), rng, None)
    ages_years = np.arange(36.0)
    found, exact = hull_draws.reliability(ages_years).beta.data, exact_betas(hull_draws, ages_years)
    for name, curve in beta_band(exact).items():
        assert beta_band(found)[name] == pytest.approx(curve, abs=0.005)
    assert np.quantile(np.abs(found - exact), 0.999) < 0.01
    assert np.array_equal(found[:, ::5], exact[:, ::5])
    assert (found != exact).mean() > 0.3


@pytest.mark.slow
def test_a_draw_that_wastes_fast_is_analysed_at_every_age(tanker, monkeypatch):
    monkeypatch.setattr(capacity_curves, "_MOST_CHANGE", 0.0)
    hull_draws, ages_years = prior_draws(tanker, 0), np.arange(15.0, 26.0)
    assert np.array_equal(hull_draws.reliability(ages_years).beta.data, exact_betas(hull_draws, ages_years))


@pytest.mark.slow
def test_ages_that_make_no_curve_are_each_analysed(tanker):
    hull_draws, ages_years = prior_draws(tanker, 0), np.array([3.0, 12.5, 11.0, 11.0, 27.0, 2.0])
    assert np.array_equal(hull_draws.reliability(ages_years).beta.data, exact_betas(hull_draws, ages_years))
