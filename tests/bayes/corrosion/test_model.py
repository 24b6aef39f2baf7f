"""The PyMC model, and the kernel that must equal it."""

import datetime
from dataclasses import replace

import arviz as az
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from pymc.pytensorf import rewrite_pregrad
from scipy import stats

from bayeshull import build_model
from bayeshull._utils.kernels import threaded_map
from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.kernel.density import bound_to, kernel_layout
from bayeshull.bayes.corrosion.predict import Corrosion
from bayeshull.bayes.corrosion.tables import tabulate
from bayeshull.bayes.corrosion.variables import draw_prior, model_variables
from bayeshull.bayes.sampling.draws import NumpySource
from bayeshull.ship.fleet import FleetPrior
from tests import monte_carlo as mc
from tests.ships import BOX_SECTION, grades, lognormal, make_ship, make_tank_ship, readings, repair, survey

# Plain Python: compiling this graph takes minutes.
SLOW_BUT_READY = "FAST_COMPILE"


@pytest.fixture(scope="module")
def everything(box, tmp_path_factory):
    """A ship with every law, distribution, and kind of record and repair, and a fleet's correlations."""
    rng = np.random.default_rng(0)
    findings = {"reporting": "findings"}
    by_zone = {"deck": {"dist": "beta", "mean": 0.6, "sd": 0.1}, "side": 1, "default": lognormal(0.5, 0.4)}
    surveys = [
        survey(
            2008,
            [*readings(box, 0.5, rng)[:40], "B.1,web,S,ok", "B,plate,S,ok"],
            bias_mm={"dist": "normal", "mean": 0.1, "sd": 0.1},
        ),
        survey(
            2011,
            readings(box, 1.3, rng)[10:30],
            **findings,
            probability_of_inspection=by_zone,
            detection_threshold_mm=lognormal(0.7, 0.2),
        ),
        survey(
            2013,
            [*readings(box, 1.5, rng)[50:60], "B.2,web,S,ok"],
            **findings,
            probability_of_inspection=0.4,
            detection_curve={"median_mm": 1.0, "exponent": 3.0},
        ),
        survey(
            2016,
            ["D,plate,P,6F,12.1", "D,plate,P,,12.5", "S,plate,S,2A,ok"],
            header="member,part,side,position,thickness_mm",
        ),
    ]
    corrosion = {
        "web": {
            "law": "power",
            "coating_life_years": {"dist": "normal", "mean": 5, "cov": 0.4},
            "coefficient_mm": {"dist": "weibull", "mean": 0.2, "cov": 0.5},
            "exponent": lognormal(0.8, 0.2),
        },
        "bulb": {
            "law": "qin-cui",
            "coating_life_years": 4,
            "long_term_depth_mm": 2.5,
            "scale_years": {"dist": "gumbel", "mean": 12, "cov": 0.2},
            "shape": lognormal(2, 0.3),
        },
    }
    section_csv = BOX_SECTION.replace("side,hull,hull", "side,hull,web").replace("bottom,hull,hull", "bottom,hull,bulb")
    repairs = [
        repair(2006, "recoat", zone="side"),
        repair(2009, "renew", members=["D.1", "D S"], coating_life_years=lognormal(2, 0.3), positions=["6F"]),
        repair(2012, "recoat", zone="deck", coating_life_years=lognormal(3, 0.3)),
    ]
    ship = make_ship(tmp_path_factory.mktemp("everything"), surveys, section_csv, corrosion=corrosion, repair=repairs)
    linked = (
        "severity",
        "member_noise",
        "web.exponent",
        "deck.coating_life_years",
        "deck.long_term_depth_mm",
        "web.coefficient_mm",
    )
    return replace(ship, fleet=FleetPrior(linked, np.corrcoef(rng.standard_normal((6, 12)))))


@pytest.fixture(scope="module")
def graded(tmp_path_factory):
    """A ship of three tanks with grades of each kind, before and after a tank is recoated, and a few readings."""
    before = grades(2012, ["wing,P,poor,upper", "wing,P,fair,lower", "wing,S,good,"], "space,side,condition,part")
    return make_tank_ship(
        tmp_path_factory.mktemp("graded"),
        [survey(2017, ["L,plate,P,10.9", "L,plate,S,11.8", "DW.1,web,P,14.5", "BC,plate,S,ok"])],
        records=[before, grades(2018, ["wing,P,fair", "wing,S,poor", "centre tank,C,good"])],
        repair=[repair(2013, "recoat", space="wing P")],
    )


def kernel_density(data):
    layout = kernel_layout(data)
    return layout, bound_to(tabulate(data, layout.pieces), layout.size)


def prior_point(layout, seed):
    source = NumpySource(layout.coords, 1, np.random.default_rng(seed))
    variables = model_variables(layout, tabulate(layout), source)
    return {name: scores[0] for name, scores in source.scores.items()}, {
        name: value[0] for name, value in variables.items()
    }


@pytest.mark.parametrize("name", ["everything", "tanker", "graded"])
@pytest.mark.slow
def test_the_kernel_is_the_pymc_models_density(name, request):
    """PyTensor's own differentiation is the independent calculation."""
    ship = request.getfixturevalue(name)
    model, (layout, kernel) = build_model(ship), kernel_density(CorrosionData(ship))
    unrecorded = np.setdiff1d(np.arange(len(model.coords["piece"])), layout.pieces)
    total = model.logp()
    evaluate = model.compile_fn([total, *pt.grad(rewrite_pregrad(total), model.value_vars)], mode=SLOW_BUT_READY)
    gaps = []
    for seed in range(6):
        point, _ = prior_point(layout.data, seed)
        # The kernel leaves out pieces with no record. Held still, they add only a constant.
        for by_piece in ("member_score", "member_lateness", "as_built_score", "member_noise_score"):
            point[by_piece][unrecorded] = 0.0
        logp, *slopes = evaluate(point)
        expected = {
            rv.name: slope.reshape(point[rv.name].shape) for rv, slope in zip(model.free_RVs, slopes, strict=True)
        }
        kernel_logp, gradient = kernel(layout.pack(point))
        assert gradient == pytest.approx(layout.pack(expected), rel=1e-4, abs=1e-4)
        gaps.append(kernel_logp - logp)
    # Each of some thousands of terms is rounded to single precision, which gives the sum an sd of about 1e-4.
    assert np.ptp(gaps) < 1e-3


@pytest.mark.slow
def test_the_gradient_sums_to_the_change_in_the_log_density(everything):
    """Along each coordinate, by the trapezium rule. Single precision leaves a finite difference too few digits."""
    layout, kernel = kernel_density(CorrosionData(everything))
    point, nudges = layout.pack(prior_point(layout.data, 7)[0]), np.linspace(-0.1, 0.1, 201)
    for at in range(len(point)):
        logps, gradients = kernel(point + nudges[:, None] * (np.arange(len(point)) == at))
        assert np.trapezoid(gradients[:, at], nudges) == pytest.approx(logps[-1] - logps[0], rel=1e-3, abs=2e-4)


@pytest.mark.slow
def test_a_point_has_one_density_in_any_lane_and_beside_any_others(everything):
    layout, kernel = kernel_density(CorrosionData(everything))
    rng = np.random.default_rng(0)
    points = rng.standard_normal((100, layout.size))
    points[::7], points[3::11] = np.nan, 1e30
    order = rng.permutation(len(points))
    (logps, gradients), *shuffled = threaded_map(kernel, [points, *[points[order]] * 10])
    assert np.array_equal(np.isfinite(logps), np.abs(points[:, 0]) < 10)
    for other_logps, other_gradients in shuffled:
        assert np.array_equal(other_logps, logps[order], equal_nan=True)
        assert np.array_equal(other_gradients, gradients[order], equal_nan=True)


def test_each_kind_of_record_has_its_stated_likelihood(tmp_path):
    """Against SciPy's multivariate t for the readings, and 1 − POI · POD written out."""
    rows = ["D,plate,P,12.6", "D,plate,P,12.9", "D,plate,P,12.5", "D,plate,S,ok"]
    ship = make_ship(
        tmp_path, [survey(2012, rows, reporting="findings", probability_of_inspection=0.3, readings_per_member=4)]
    )
    layout, model = CorrosionData(ship), build_model(ship)
    point, truth = prior_point(layout, 3)
    measured, unfound = model.compile_logp([model["measured_loss_mm"], model["found"]], sum=False, mode=SLOW_BUT_READY)(
        point
    )

    values = dict(zip(layout.parameters.priors, truth["values"], strict=True))
    depth_mm = truth["depth_mm"][:, 0]
    shown_mm = depth_mm - truth["as_built_offset_mm"] - values["2012.csv.bias_mm"]
    variance_mm2 = values["gauge_error_mm"] ** 2 + 0.1**2 / 12 + (values["roughness"] * depth_mm) ** 2
    port, starboard = (ship.section.member_index["D", "plate", side] for side in "PS")
    expected = stats.multivariate_t([14 - shown_mm[port]] * 3, variance_mm2[port] * 4 / 6, df=6).logpdf(
        [12.6, 12.9, 12.5]
    )
    assert measured == pytest.approx([expected])
    pod = stats.norm.cdf((shown_mm - 0.8) / np.sqrt(variance_mm2 / 4))
    assert np.exp(unfound) == pytest.approx([1 - pod[starboard], *np.delete(1 - 0.3 * pod, [port, starboard])])


@pytest.mark.slow
def test_the_model_is_plain_pymc_that_a_user_can_extend_and_draw_from(everything):
    model = build_model(everything, until=datetime.date(2011, 6, 1))
    assert type(model) is pm.Model
    assert model.coords["survey"] == ("2008.csv", "2011.csv")
    with model:
        pm.Normal("coupon_mm", model["group_depth_mm"][0, -1], 0.1, observed=1.2)
        prior = pm.sample_prior_predictive(200, random_seed=1, compile_kwargs={"mode": SLOW_BUT_READY})
    drawn = prior.prior_predictive
    assert np.corrcoef(drawn.coupon_mm[0], prior.prior.group_depth_mm[0, :, 0, -1])[0, 1] > 0.9
    assert drawn.measured_loss_mm.shape[-1] == len(model.coords["measured"])
    assert 0.05 < float(drawn.found.mean()) < 0.6
    assert np.isfinite(model.compile_dlogp(mode=SLOW_BUT_READY)(model.initial_point())).all()


def test_grades_have_their_stated_likelihood(graded):
    """Written out for the first grade: poor, in the upper third of the port wing tank, at 12 years."""
    data, model = CorrosionData(graded), build_model(graded)
    point, truth = prior_point(data, 1)
    values, tank = dict(zip(data.parameters.priors, truth["values"], strict=True)), graded.division.named("wing P")[0]
    is_judged = (graded.division.face_space == tank) & (graded.division.face_level == 2)
    groups = np.array(list(graded.group_priors))[graded.member_group[np.nonzero(is_judged)[0]]]
    life_years = stats.gmean([values[f"{group}.coating_life_years"] for group in groups])
    lives_spent = 12 / (life_years * truth["space_coating_factor"][tank, 2]) * truth["space_rate_factor"][tank] ** 0.5
    at_3, at_20 = np.log([3 / 97, 20 / 80])
    expected = stats.logistic(at_3 + (at_20 - at_3) * np.log2(lives_spent), 0.8 * 3**0.5 / np.pi).logsf(at_20)
    [found] = model.compile_logp([model["coating_grade"]], sum=False, mode=SLOW_BUT_READY)(point)
    assert found[0] == pytest.approx(expected, rel=1e-4)


def test_a_fit_gives_a_log_likelihood_and_predicts_each_members_own_readings(box, tmp_path):
    """Through PyMC alone, from the point at which every score is 0: each member then lies near its own readings."""
    rows = [f"D.{number},web,S,{11 - 0.5 * number:.1f}" for number in range(1, 6) for _ in range(8)]
    model = build_model(make_ship(tmp_path, [survey(2015, rows, bias_mm=0)]))
    point = {name: np.zeros((1, 50, *np.shape(value))) for name, value in model.initial_point().items()}
    draws = az.from_dict(
        {"posterior": point},
        dims=model.named_vars_to_dims,
        coords={name: list(labels) for name, labels in model.coords.items()},
    )
    plainly = {"model": model, "compile_kwargs": {"mode": SLOW_BUT_READY}, "progressbar": False}
    predicted = pm.sample_posterior_predictive(draws, random_seed=0, **plainly).posterior_predictive
    assert np.all(np.diff(predicted.measured_loss_mm.mean(("chain", "draw"))) > 0.2)
    log_likelihood = pm.compute_log_likelihood(draws, **plainly).log_likelihood.measured_loss_mm
    assert log_likelihood.shape == (1, 50, 5)
    assert np.isfinite(log_likelihood).all()


def test_a_ship_with_no_surveys_has_a_model_too(box):
    model = build_model(box)
    assert not model.observed_RVs
    assert np.isfinite(model.compile_logp(mode=SLOW_BUT_READY)(model.initial_point()))


@pytest.mark.slow
def test_the_prior_keeps_the_stated_means_and_spreads_and_links_the_groups(tanker):
    """With every survey's coordinates in place, which must change no distribution."""
    layout = CorrosionData(tanker)
    drawn = draw_prior(layout, 6000, np.random.default_rng(0))
    stated = [layout.parameters.priors[label].variable for label in layout.parameters.magnitudes]
    mc.assert_agree(mc.mean(drawn["magnitude"]), mc.exactly([prior.mean for prior in stated]))
    mc.assert_agree(mc.sd(drawn["magnitude"]), mc.exactly([prior.sd for prior in stated]))
    correlations = mc.estimate(lambda logs: np.corrcoef(logs.T)[np.triu_indices(8, 1)], np.log(drawn["magnitude"]))
    mc.assert_agree(correlations, mc.exactly(0.4))

    spread, noise = drawn["values"][:, layout.parameters.places(["member_spread", "member_noise"])].T[..., None]
    by_member = (np.log(drawn["member_multiplier"]) + spread**2 / 2) / spread
    by_period = (
        np.log(drawn["member_rate_factor"] / drawn["member_multiplier"][..., None]) + noise[..., None] ** 2 / 2
    ) / noise[..., None]
    scores = np.concatenate([by_member[..., None], by_period], axis=-1).reshape(-1, 5)
    assert scores.mean(axis=0) == pytest.approx(0, abs=mc.ERRORS_ALLOWED / np.sqrt(len(scores)))
    assert np.cov(scores.T) == pytest.approx(np.eye(5), abs=mc.ERRORS_ALLOWED * np.sqrt(2 / len(scores)))


def test_drift_means_the_same_whatever_the_survey_dates(box, everything, tmp_path):
    """The walk's variance is drift² a period at each period's middle, whether it was drawn in the model or forward."""
    depths_mm = []
    for surveys in ([], [survey(2007, ["D,plate,P,ok"]), survey(2023, ["D,plate,P,12.0"])]):
        layout = CorrosionData(make_ship(tmp_path, surveys, corrosion_model={"drift": 0.3, "drift_trend": 0}))
        rng = np.random.default_rng(len(surveys))
        corrosion = Corrosion.from_variables(layout, draw_prior(layout, 20000, rng)).extended(30, rng)
        covariance = mc.estimate(lambda drifts: np.cov(drifts.T), corrosion.log_drift[:, :, 5])
        mc.assert_agree(covariance, mc.exactly(0.3**2 * 5.5 * np.array([[1, 0.5], [0.5, 1]])))
        assert np.all(corrosion.depth_mm(27.0) >= corrosion.depth_mm(26.0))
        depths_mm.append(mc.mean((corrosion.depth_mm(27.0)[..., None] < [0.7, 2, 5]).mean(axis=1)))
    mc.assert_agree(*depths_mm)
