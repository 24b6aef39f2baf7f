"""A user's own PyMC model, draws and law, from the ship file to β. The ship and its readings are simulated."""

import datetime

import arviz as az
import numpy as np
import pymc as pm
import pytest

import bayeshull
from bayeshull.bayes.cracks.data import crack_data
from bayeshull.reliability.annual import mean_pf_beta
from bayeshull.strength import section_properties
from tests import monte_carlo as mc
from tests.ships import CONDITION, CRACK, inspection, lognormal, make_ship, readings, survey, write_ship

pytestmark = pytest.mark.slow

COUPON_MM, COUPON_SD_MM = 2.4, 0.15
UNCOMPILED = {"compile_kwargs": {"mode": "FAST_COMPILE"}, "progressbar": False}


def deck_survey(box, loss_mm=1.2):
    rows = readings(box, loss_mm, np.random.default_rng(0))
    return [survey(2016, [row for row in rows if row.startswith("B")])]


@pytest.fixture(scope="module")
def ship(box, tmp_path_factory):
    """Only the bottom is gauged, so there is much to learn of the deck."""
    return make_ship(tmp_path_factory.mktemp("ship"), deck_survey(box))


@pytest.fixture(scope="module")
def plain(ship):
    return bayeshull.assess(ship)


@pytest.fixture(scope="module")
def idata(plain):
    return plain.to_inference_data()


def add_coupon(model):
    """A coupon from the deck, weighed on a balance with a bias in units far from the model's own."""
    bias_um = pm.HalfNormal("balance_bias_um", 50.0)
    depth_mm = pm.Deterministic("deck_mm", model["group_depth_mm"][model.coords["group"].index("deck"), -1])
    sd_mm = pm.Data("coupon_sd_mm", COUPON_SD_MM)
    coupon_mm = pm.Normal("coupon_mm", depth_mm + bias_um / 1000, sd_mm, observed=[COUPON_MM])
    pm.Deterministic("miss_mm", coupon_mm[0] - depth_mm)


@pytest.fixture(scope="module")
def extended(ship, plain):
    return bayeshull.assess(ship, extend=add_coupon, earlier=plain)


def betas_today(result):
    return result.tree["reliability_now"].beta.to_numpy()[-1]


def assert_same_beta(one, other):
    mc.assert_agree(*(mc.estimate(mean_pf_beta, betas_today(result)) for result in (one, other)))
    mc.assert_agree(*(mc.mean(betas_today(result)) for result in (one, other)))


def test_an_extension_that_adds_nothing_agrees_with_the_plain_run(ship, plain):
    result = bayeshull.assess(ship, extend=lambda model: None, earlier=plain)
    assert result.trusted
    assert_same_beta(result, plain)


def test_added_evidence_reaches_beta_as_weighting_the_plain_draws_says(plain, idata, extended):
    """The independent calculation is Bayes' rule: the plain draws, weighted by the coupon's likelihood."""
    depth_mm = idata.posterior.group_depth_mm.sel(group="deck").to_numpy().ravel()
    bias_mm = np.abs(np.random.default_rng(0).normal(0, 0.05, len(depth_mm)))
    weights = np.exp(-0.5 * ((depth_mm + bias_mm - COUPON_MM) / COUPON_SD_MM) ** 2)
    expected = mc.estimate(lambda values, by: np.average(values, weights=by), depth_mm, weights)
    assert extended.trusted
    mc.assert_agree(mc.mean(extended.tree["posterior"].deck_mm.to_numpy().ravel()), expected)
    assert np.median(betas_today(extended)) < np.median(betas_today(plain)) - 0.05


def test_an_extended_result_is_marked_stored_planned_from_and_never_reused(ship, plain, extended, tmp_path):
    extended.write(tmp_path)
    stored = bayeshull.load_result(tmp_path)
    assert (stored.extended, plain.extended) == (True, False)
    assert stored.summary["reused_stages"] == ["prior"]
    for text in (repr(stored), stored.report_html(), " ".join(bayeshull.plan(stored).summary["warnings"])):
        assert "was extended in Python, with balance_bias_um, deck_mm, coupon_sd_mm, coupon_mm" in text
        assert "miss_mm added" in text
    theirs = stored.to_inference_data()
    assert theirs.observed_data.coupon_mm.item() == COUPON_MM
    assert set(theirs.log_likelihood) == {"measured_loss_mm", "coupon_mm"}
    assert theirs.constant_data.coupon_sd_mm.item() == COUPON_SD_MM
    np.testing.assert_allclose(theirs.posterior.miss_mm + theirs.posterior.deck_mm, COUPON_MM, rtol=1e-5)
    assert (theirs.posterior.balance_bias_um > 0).all()
    again = bayeshull.assess(ship, earlier=stored)
    assert (again.summary["reused_stages"], again.summary["beta"]) == (["prior"], plain.summary["beta"])


def test_arviz_and_pymc_take_a_stored_result(ship, plain, idata, tmp_path):
    plain.write(tmp_path)
    stored = bayeshull.load_result(tmp_path).to_inference_data()
    assert stored.identical(idata)
    model = bayeshull.build_model(ship)
    assert {rv.name for rv in model.free_RVs} <= set(stored.posterior)
    assert az.summary(stored, var_names=["magnitude"], round_to="none").r_hat.max() < 1.011
    assert np.isfinite(az.loo(stored).elpd)
    some = stored.isel(draw=slice(None, None, 5), missing_dims="ignore")
    pm.sample_posterior_predictive(some, model, extend_inferencedata=True, random_seed=0, **UNCOMPILED)
    misses_mm = some.posterior_predictive.measured_loss_mm - some.observed_data.measured_loss_mm
    # The readings scatter by 0.15 mm. Draws of the prior would miss them by about a millimetre.
    assert float(np.sqrt((misses_mm**2).mean())) < 0.3
    assert az.plot_ppc_dist(some).viz["figure"].item().axes


def test_a_users_draws_give_the_same_beta_and_get_our_diagnostics(ship, plain, idata):
    result = bayeshull.assess(ship, posterior=idata, earlier=plain)
    assert (result.trusted, result.summary["extended"]) == (True, {"by": "posterior", "added": []})
    assert_same_beta(result, plain)

    few = bayeshull.assess(
        ship, posterior=idata.isel(chain=[0, 1], draw=slice(40), missing_dims="ignore"), earlier=plain
    )
    assert not few.trusted
    diverged = idata.copy(deep=True)
    diverged["sample_stats"]["diverging"][0, :3] = True
    assert bayeshull.assess(ship, posterior=diverged, earlier=plain).summary["diagnostics"]["divergences"] == 3


def test_draws_of_another_ship_or_without_a_variable_are_refused_by_name(ship, box, idata, tmp_path):
    draws = idata.posterior.to_dataset()
    other_readings, other_prior = (
        make_ship(tmp_path / "a", deck_survey(box, 1.6)),
        make_ship(tmp_path / "b", deck_survey(box), corrosion_model={"drift": 0.1}),
    )
    for one, posterior, words in (
        (ship, draws.drop_vars("member_score"), "lack 'member_score'"),
        (ship, draws.assign(severity=draws.severity.where(draws.draw > 0)), "'severity' has draws that are not finite"),
        (ship, {"severity": 0}, "no group 'posterior'"),
        (box, idata, "its labels of 'survey' differ"),
        (other_readings, idata, "observed_data 'measured_loss_mm'"),
        (other_prior, draws, "posterior 'log_drift'"),
    ):
        with pytest.raises(bayeshull.InputError, match=words):
            bayeshull.assess(one, posterior=posterior)


@pytest.mark.parametrize(
    ("extend", "words"),
    [
        (lambda model: pm.Bernoulli("is_leaking", 0.5), "'is_leaking' is discrete"),
        (lambda model: pm.LogNormal("coupon", model["severity"], observed=-1.0), "'coupon' has no finite log-density"),
        (lambda model: pm.set_data({"corrosion.floats": [1.0]}), "changed 'corrosion.floats'"),
        (lambda model: pm.do(model, {"severity": 1.0}), "returned another model"),
    ],
)
def test_an_extension_that_cannot_reach_beta_is_refused_before_any_sampling(ship, extend, words):
    with pytest.raises(bayeshull.InputError, match=words):
        bayeshull.assess(ship, extend=extend)


def test_evidence_on_cracks_and_on_loads_reaches_their_draws(box, tmp_path):
    """Each is a normal prior met by a normal record, so the posterior's mean has a closed form."""
    moment = {"dist": "normal", "mean": {"dist": "normal", "mean": 2e5, "sd": 3e4}, "sd": 2e4}
    loads = {"condition": [CONDITION | {"still_water_knm": moment}]}
    ship = make_ship(tmp_path, deck_survey(box), crack=[CRACK], loads=loads)

    def extend(model):
        pm.Normal("logged_knm", model["load_mean_knm"][0], 3e4, observed=3e5)
        pm.Normal("weld_score", model["crack_detail"][0, 0], 1.0, observed=2.0)

    result = bayeshull.assess(ship, extend=extend)
    assert result.trusted
    mc.assert_agree(mc.mean(result.tree["loads"].load_mean_knm[:, 0]), mc.exactly(2.5e5))
    mc.assert_agree(mc.mean(result.tree["crack_lives"].crack_detail[:, 0, 0]), mc.exactly(1.0))
    idata = result.to_inference_data()
    assert bayeshull.assess(ship, posterior=idata, earlier=result).trusted
    idata["posterior"]["load_mean_knm"] = idata.posterior.load_mean_knm + 1e5
    with pytest.raises(bayeshull.InputError, match="posterior 'load_mean_knm' differs"):
        bayeshull.assess(ship, posterior=idata.posterior)


def test_a_depth_is_refused_where_the_model_has_none_but_at_delivery(box):
    with pytest.raises(bayeshull.InputError, match="'deck_mm' rests on a depth"):
        bayeshull.assess(box, extend=add_coupon)


def test_the_models_stress_at_cracks_follows_the_readings(box, tmp_path):
    """Against the section's moduli with the loss that was read, which is over twice what the prior expects."""
    records = [inspection(2016, ["D.1,web,S,nothing found,"], method="visual-easy")]
    rows = readings(box, 3.0, np.random.default_rng(0))
    ship = make_ship(tmp_path, [survey(2016, rows)], crack=[CRACK], records=records)
    built, wasted = (section_properties(ship.section, ship.section.as_built_mm - mm, 10.0) for mm in (0.0, 3.0))
    assert crack_data(ship).wear.rise[0, 0, 16] == pytest.approx(
        built.deck_modulus_m3 / wasted.deck_modulus_m3, rel=0.03
    )


def straight(years, xp, per_year):
    return np.float64(2) * xp.exp(xp.log(years * per_year)) / 2


def test_a_users_law_runs_from_the_ship_file_to_the_report_and_a_plan(box, run, tmp_path):
    """Written to equal the built-in linear law, which is then the independent calculation."""
    coat = {"coating_life_years": lognormal(4, 0.3)}
    ours = coat | {"law": "linear", "rate_mm_per_year": lognormal(0.1, 0.4)}
    theirs = coat | {"law": "Straight", "magnitude_mm": lognormal(0.05, 0.4), "per_year": 2.0}
    path = write_ship(tmp_path / "theirs", deck_survey(box), corrosion={"deck": theirs})
    with pytest.raises(bayeshull.InputError, match=r"unknown law 'Straight'.*load_ship\(path, laws="):
        bayeshull.load_ship(path)
    result = bayeshull.assess(
        bayeshull.load_ship(path, [bayeshull.CorrosionLaw("straight", straight, {"per_year": 1})])
    )
    assert result.trusted
    assert_same_beta(result, bayeshull.assess(make_ship(tmp_path / "ours", deck_survey(box), corrosion={"deck": ours})))

    result.write(tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert run("report", tmp_path / "out").code == 0
    assert "straight" in page
    assert (tmp_path / "out" / "report.html").read_text("utf-8") == page
    assert run("plan", tmp_path / "out", "--out", tmp_path / "out").code == 0


def test_a_law_that_cannot_be_written_down_is_refused(box):
    law = bayeshull.CorrosionLaw("root", lambda years, xp: np.sqrt(years))
    with pytest.raises(bayeshull.InputError, match="the law 'root' cannot be written down"):
        bayeshull.load_ship(box.path, laws=[law])


def test_a_law_that_falls_at_the_ship_files_values_is_refused(tmp_path):
    law = bayeshull.CorrosionLaw(
        "hump", lambda years, xp, peak_years: years * xp.exp(-years / peak_years), {"peak_years": 1000}
    )
    deck = {"law": "hump", "coating_life_years": 0, "magnitude_mm": 0.2, "peak_years": 5}
    with pytest.raises(bayeshull.InputError, match=r"corrosion\.deck: the law 'hump' must .* with peak_years = 5"):
        bayeshull.load_ship(write_ship(tmp_path, corrosion={"deck": deck}), [law])


def test_one_graph_serves_ships_of_any_size(ship, box, tmp_path):
    """PyTensor's cache is keyed by the graph and its constants."""
    import pytensor

    twice = make_ship(tmp_path, [*deck_survey(box), survey(2019, readings(box, 1.5, np.random.default_rng(1)))])
    one, other = (pytensor.dprint(bayeshull.build_model(each).logp(), file="str") for each in (ship, twice))
    assert one == other
    # nutpie takes minutes to compile for dozens.
    assert len(bayeshull.build_model(twice).data_vars) < 10
    assert bayeshull.build_model(twice, datetime.date(2017, 1, 1)).coords["survey"] == ("2016.csv",)
