"""What readings and coating grades teach of a tank. All ships are simulated, and every fit really samples."""

import numpy as np
import pytest
from scipy import stats

import bayeshull
from bayeshull._utils.arrays import NUMPY
from bayeshull._utils.progress import silent
from bayeshull.bayes.corrosion.checks.space_condition import has_coat_failed, mean_loss_mm
from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.fit import fit_corrosion
from bayeshull.bayes.corrosion.generative import coat_breakdown
from bayeshull.bayes.corrosion.predict import Corrosion
from bayeshull.bayes.corrosion.tables import tabulate
from bayeshull.bayes.corrosion.variables import draw_prior
from tests import monte_carlo as mc
from tests.ships import EXACT, grades, make_tank_ship, survey

pytestmark = pytest.mark.slow


def fitted(ship):
    rng = np.random.default_rng(0)
    fit = fit_corrosion(ship, rng, silent)
    assert fit.diagnostics.trusted
    return fit, fit.for_beta.extended(25, rng)


def test_a_poor_grade_darkens_an_ungauged_tank_as_weighting_prior_draws_does(tmp_path):
    """Importance sampling from the prior, by the logistic chance of each grade, is the independent calculation."""
    ship = make_tank_ship(
        tmp_path, records=[grades(2015, ["wing,P,poor", "wing,S,good"])], sampling={"carried_draws": 2000}
    )
    data, rng, tanks = CorrosionData(ship), np.random.default_rng(1), ship.division.named("wing")
    drawn = draw_prior(data, 20000, rng)
    port, starboard = coat_breakdown(tabulate(data), drawn, NUMPY).T
    error = stats.logistic(0, 0.8 * 3**0.5 / np.pi)
    weights = error.sf(np.log(20 / 80) - port) * error.cdf(np.log(3 / 97) - starboard)
    prior_mm = mean_loss_mm(Corrosion.from_variables(data, drawn).extended(25, rng), 20.0)[:, tanks]

    found_mm, error_mm = mc.mean(mean_loss_mm(fitted(ship)[1], 20.0)[:, tanks])
    weighted = mc.estimate(lambda mm, weight: np.average(mm, axis=0, weights=weight), prior_mm, weights)
    mc.assert_agree((found_mm, error_mm), weighted)
    assert found_mm[0] > 1.3 * prior_mm[:, 0].mean() > 1.3 * found_mm[1]


def test_a_good_grade_for_a_wasted_tank_is_questioned(tmp_path):
    ship = make_tank_ship(tmp_path)
    losses_mm = np.where(ship.division.is_facing[ship.division.named("wing P")[0]], 2.5, 0.2)
    losses_mm *= np.random.default_rng(0).lognormal(0, 0.2, len(losses_mm))
    rows = [
        f"{','.join(member.key)},{member.as_built_mm - loss_mm:.1f}"
        for member, loss_mm in zip(ship.section.members, losses_mm, strict=True)
    ]
    swapped = grades(2018, ["wing,S,poor", "wing,P,good", "centre tank,C,good"])
    ship = make_tank_ship(
        tmp_path, [survey(2018, rows)], records=[swapped], sampling={"draws": 100, "carried_draws": 200}
    )
    questioned = [
        text for text in fit_corrosion(ship, np.random.default_rng(0), silent).warnings if "graded good" in text
    ]
    assert [text[: text.index(" is graded")] for text in questioned] == ["coating-2018.csv, line 3: 'wing P'"]


def test_thick_rolled_plate_is_not_taken_for_the_gauges_bias(tmp_path):
    """Plates read 0.3 mm over and stiffeners true, on a young ship. A bias would move both."""
    rng, members = np.random.default_rng(0), make_tank_ship(tmp_path).section.members
    rows = [
        f"{','.join(member.key)},{rng.normal(member.as_built_mm + 0.3 * (member.key.part == 'plate'), 0.1):.1f}"
        for member in members[::2]
        for _ in range(4)
    ]
    ship = make_tank_ship(tmp_path, [survey(2003, rows)])
    gain_mm = fitted(ship)[1].thickness_mm(3.0).mean(axis=0) - ship.section.as_built_mm
    is_plate = np.array([member.key.part == "plate" for member in members])
    assert gain_mm[1::2][is_plate[1::2]].mean() - gain_mm[1::2][~is_plate[1::2]].mean() == pytest.approx(0.3, abs=0.12)


def test_a_sound_coat_lets_a_little_through_and_fails_at_the_end_of_its_life(tmp_path):
    """Written out: 0.01 mm a year for 10 years, and then 0.1."""
    law = {"law": "linear", "coating_life_years": 10, "rate_mm_per_year": 0.1}
    model = EXACT | {"sound_coat_rate_mm_per_year": 0.01}
    ship = make_tank_ship(tmp_path, corrosion={"deck": law, "hull": law}, corrosion_model=model)
    rng = np.random.default_rng(0)
    corrosion = fit_corrosion(ship, rng, silent).for_beta.extended(20, rng)
    assert mean_loss_mm(corrosion, 6.0) == pytest.approx(0.06, abs=1e-3)
    assert mean_loss_mm(corrosion, 20.0) == pytest.approx(1.1, abs=1e-3)
    assert (has_coat_failed(corrosion, 9.9).max(), has_coat_failed(corrosion, 10.1).min()) == (0, 1)


def test_the_spaces_rates_keep_the_ships_mean_and_have_heavy_tails(tanker):
    factors = draw_prior(CorrosionData(tanker.until(None)), 4000, np.random.default_rng(0))["space_rate_factor"]
    assert factors @ tanker.division.face_shares == pytest.approx(1)
    assert stats.kurtosis(np.log(factors), axis=None) > 1


def test_simulated_grades_follow_the_simulated_loss_and_can_be_read_back(tmp_path):
    ship = make_tank_ship(tmp_path, records=[grades(2016, ["wing,P,good", "wing,S,good", "centre tank,C,good"])])
    losses_mm, conditions = [], []
    for seed in range(32):
        simulation = bayeshull.simulate(ship, seed=seed)
        graded = simulation.coating[0].merge(simulation.true_spaces.query("age_years == 16"), on=["space", "side"])
        losses_mm += graded.loss_mm.tolist()
        conditions += graded.condition.map(["good", "fair", "poor"].index).tolist()
    # The correlation is about 0.6, with a standard error of 0.08.
    assert stats.spearmanr(losses_mm, conditions).statistic > 0.25

    simulation.write(tmp_path / "drawn")
    [again] = bayeshull.load_ship(tmp_path / "drawn/ship.toml").coating_surveys
    assert (again.simulated, [grade.condition for grade in again.grades]) == (True, conditions[-3:])
