import datetime

import numpy as np
import pytest
from scipy import stats

from bayeshull._utils.progress import silent
from bayeshull.bayes.corrosion.fit import fit_corrosion
from bayeshull.bayes.cracks.fit import fit_cracks
from bayeshull.bayes.cracks.sites import CrackSites
from bayeshull.strength import section_properties
from tests import monte_carlo as mc
from tests.ships import CRACK, NO_CORROSION, inspection, make_ship

pytestmark = pytest.mark.slow

CURVE = {"median_mm": 3.0, "exponent": 1.5}
SITES = [f"D.{number},web,S" for number in range(1, 5)]


def fitted(folder, *inspections, crack=CRACK, corrosion=NO_CORROSION, draws=1000):
    ship = make_ship(
        folder,
        records=inspections,
        crack=[crack],
        corrosion=corrosion,
        corrosion_model={"as_built_sd_mm": 0.0},
        sampling={"draws": draws, "carried_draws": 4 * draws},
    )
    rng = np.random.default_rng(0)
    steel = fit_corrosion(ship, rng, silent).for_beta.extended(25, rng)
    fit = fit_cracks(CrackSites(ship), steel, datetime.date(2024, 1, 1), 25, rng, silent)
    assert fit.diagnostics is None or fit.diagnostics.trusted
    return fit


class BruteForce:
    """CRACK's four sites by Hu's Eq. 11, with SciPy's distributions and a Gaussian copula."""

    def __init__(self, count, tied=False):
        self.rng = rng = np.random.default_rng(1)
        scores = np.sqrt(0.5) * (rng.standard_normal((4, count, 1)) + rng.standard_normal((4, count, 4)))
        covs, means = np.array([0.6, 0.15, 0.66])[:, None, None], np.array([5.86e-13, 30, 0.15])[:, None, None]
        paris_c, stress_mpa, self.initial_mm = (
            means / np.sqrt(1 + covs**2) * np.exp(np.sqrt(np.log1p(covs**2)) * scores[:3])
        )
        self.rate = 0.44 * paris_c * (1.12 * stress_mpa * np.sqrt(np.pi)) ** 2.88 * 4e6
        # A cov of 0.5227 is a shape of 2.
        self.initiation_years = stats.weibull_min.ppf(stats.norm.cdf(scores[3]), 2, scale=6 / 0.886227)
        if tied:
            self.initiation_years = 0.15 * (self.initial_mm**-0.44 - 120**-0.44) / self.rate

    def size_mm(self, age_years):
        left = self.initial_mm**-0.44 - self.rate * (age_years - self.initiation_years)
        return np.maximum(left, 120**-0.44) ** (-1 / 0.44) * (age_years > self.initiation_years)

    def detected(self, age_years):
        size_mm = self.size_mm(age_years)
        return self.rng.random(size_mm.shape) < 1 - 1 / (1 + (size_mm / 3) ** 1.5)


def assert_agree(fit, brute, kept, ages_years=(15, 20, 25)):
    assert kept.sum() > 2500
    for age_years in ages_years:
        found_mm, expected_mm = fit.for_beta.at(age_years)[0], brute.size_mm(age_years)[kept]
        for limit_mm in (0.3, 1, 10, 119):
            # A share near 0 or 1 has too few draws on one side for its error to be known.
            mc.assert_agree(mc.mean(found_mm > limit_mm), mc.mean(expected_mm > limit_mm), allowing=0.003)


@pytest.mark.parametrize("tied", [False, True])
def test_the_prior_matches_the_closed_form(tmp_path, tied):
    crack = {key: value for key, value in CRACK.items() if key != "initiation_years"} | {"initiation_share": 0.15}
    assert_agree(
        fitted(tmp_path, crack=crack if tied else CRACK), BruteForce(50_000, tied), np.ones(50_000, dtype=bool)
    )


def test_nothing_found_matches_rejection_sampling_and_lowers_the_size(tmp_path):
    rows = [f"{site},nothing found," for site in SITES[:2]] + [f"{SITES[2]},not inspected,"]
    fit, brute = fitted(tmp_path / "a", inspection(2015, rows, detection_curve=CURVE)), BruteForce(100_000)
    assert_agree(fit, brute, ~brute.detected(15)[:, :2].any(axis=1))
    before, after = (fitted_cracks.for_beta.at(20)[0].mean(axis=0) for fitted_cracks in (fitted(tmp_path / "b"), fit))
    assert after[0] < after[3] < 0.85 * before[3]


def test_findings_with_an_uncertain_probability_of_inspection_match_rejection_sampling(tmp_path):
    terms = {"reporting": "findings", "probability_of_inspection": {"dist": "beta", "mean": 0.6, "sd": 0.2}}
    fit = fitted(tmp_path, inspection(2015, [f"{SITES[0]},found,"], detection_curve=CURVE, **terms))
    brute = BruteForce(300_000)
    chance = brute.rng.beta(3, 2, 300_000)
    reported = brute.detected(15) & (brute.rng.random((300_000, 4)) < chance[:, None])
    kept = (reported == [True, False, False, False]).all(axis=1)
    assert_agree(fit, brute, kept)
    mc.assert_agree(mc.mean(fit.posterior.crack_poi.to_numpy().ravel()), mc.mean(chance[kept]))


@pytest.mark.parametrize("size_mm", [8.0, 80.0])
def test_a_sized_crack_matches_rejection_sampling_and_raises_similar_details(tmp_path, size_mm):
    rows = [f"{SITES[0]},found,{size_mm}"]
    fit, brute = fitted(tmp_path, inspection(2015, rows, detection_curve=CURVE, sizing_cov=0.3)), BruteForce(600_000)
    errors = np.log(size_mm / np.maximum(brute.size_mm(15)[:, 0], 1e-9)) / (0.3 * np.sqrt(4 / 6))
    kept = brute.detected(15)[:, 0] & (brute.rng.random(600_000) < stats.t.pdf(errors, 6) / stats.t.pdf(0, 6))
    assert_agree(fit, brute, kept)
    assert fit.for_beta.at(20)[0][:, 1:].mean() > 1.3 * brute.size_mm(20).mean()


def test_a_repair_starts_a_new_life_and_keeps_what_was_learnt(tmp_path):
    first = inspection(2012, [f"{SITES[0]},repaired,40"], detection_curve=CURVE)
    cracks = fitted(tmp_path, first).for_beta
    before_mm, after_mm = (np.median(cracks.at(age)[0][:, 0]) for age in (11.999, 12.001))
    assert before_mm == pytest.approx(40, rel=0.15)
    assert after_mm < 0.01
    # Twelve years on, it is as its neighbours were at twelve.
    mc.assert_agree(mc.mean(cracks.at(24)[1][:, 0] - cracks.at(12)[1][:, 1:].mean(axis=1)), mc.exactly(0))

    second = inspection(2022, [f"{SITES[0]},nothing found,"], detection_curve=CURVE)
    looked_again = fitted(tmp_path, first, second).for_beta
    assert looked_again.at(22)[1][:, 0].mean() < 0.2 * cracks.at(22)[1][:, 0].mean()


def test_stress_rises_with_the_loss_of_section_modulus(tmp_path):
    steady = {"law": "linear", "coating_life_years": 0, "rate_mm_per_year": 0.1}
    crack = CRACK | {"initiation_years": 0, "stress_range_mpa": 15, "paris_c": 5.86e-13, "initial_size_mm": 0.5}
    ship = make_ship(tmp_path, crack=[crack], corrosion={"deck": steady, "hull": steady})
    rng = np.random.default_rng(0)
    steel = fit_corrosion(ship, rng, silent).for_beta.extended(25, rng)
    found_mm = fit_cracks(CrackSites(ship), steel, None, 25, rng, silent).for_beta.at(25)[0][:, 0]
    size_mm, built_m3 = 0.5, section_properties(ship.section).deck_modulus_m3
    for age_years in np.arange(0.025, 25, 0.05):
        stress_mpa = 15 * built_m3 / section_properties(ship.section, steel.thickness_mm(age_years)).deck_modulus_m3
        size_mm += 0.05 * 4e6 * 5.86e-13 * (1.12 * stress_mpa * np.sqrt(np.pi * size_mm)) ** 2.88
    assert np.median(found_mm / size_mm) == pytest.approx(1, abs=0.01)
    assert np.corrcoef(np.log(found_mm), np.log(size_mm))[0, 1] > 0.99
