import numpy as np
import pytest
from scipy import stats

import bayeshull
from bayeshull._utils.progress import silent
from bayeshull.assessment.prior_sensitivity import change_at_half_weight, log_priors
from bayeshull.bayes.corrosion.fit import fit_corrosion
from tests import monte_carlo as mc
from tests.ships import lognormal, make_ship, readings, survey

pytestmark = pytest.mark.slow


def test_the_change_is_the_slope_of_the_conjugate_normal_result():
    """Prior N(0, 1/α) and a datum of 3 with sd 1 give N(3/(1 + α), 1/(1 + α)); β = 4 − θ/2 then has a closed form."""

    def headline(alpha):
        return (4 - 1.5 / (1 + alpha)) / np.sqrt(1 + 0.25 / (1 + alpha))

    theta = stats.norm(1.5, np.sqrt(0.5)).ppf((np.arange(200_000) + 0.5) / 200_000)
    [change] = change_at_half_weight((4 - theta / 2)[:, None], -(theta**2) / 2)
    assert change == pytest.approx(np.log(0.5) * (headline(1.001) - headline(0.999)) / 0.002, rel=0.01)
    assert change == pytest.approx(headline(0.5) - headline(1), rel=0.1)


def test_under_the_prior_itself_each_parameter_adds_a_chi_squared(box):
    """Whatever its family, bounds and correlations: −2 ln p then has the mean k and the variance 2k."""
    draws = fit_corrosion(box, np.random.default_rng(0), silent).posterior
    squares = -2 * log_priors(box, draws)
    mc.assert_agree(mc.mean(squares[["deck", "hull", "[corrosion_model]"]]), mc.exactly([3, 1, 15]))
    mc.assert_agree(mc.sd(squares.sum(axis=1)), mc.exactly(np.sqrt(38)))


def test_a_narrow_prior_that_the_survey_pulls_against_is_named_and_a_refit_agrees(box, tmp_path):
    """The independent calculation is the same ship with that prior's variance doubled."""
    rows = [row for row in readings(box, 2.4, np.random.default_rng(0)) if row.startswith(("D,", "B,"))]
    rigid = dict.fromkeys(("coating_spread", "steady_share", "drift_trend", "member_noise"), 0) | {
        **dict.fromkeys(("space_rate_spread", "plate_rolling_offset_mm", "stiffener_rolling_offset_mm"), 0),
        "drift": 0.0,
        "severity_share": 0.0,
        "member_spread": 0.4,
        "gauge_error_mm": 0.15,
        "roughness": 0.1,
    }

    def assessed(cov):
        deck = {"law": "linear", "coating_life_years": 0, "rate_mm_per_year": lognormal(0.06, cov)}
        groups = {"deck": deck, "hull": deck | {"rate_mm_per_year": 0.16}}
        surveys = [survey(2015, rows, bias_mm=0)]
        return bayeshull.assess(
            make_ship(tmp_path, surveys, corrosion=groups, corrosion_model=rigid, sampling={"carried_draws": 2000})
        )

    stated, wider = assessed(0.2), assessed(0.2 * 2**0.5)
    found, beta = stated.summary["prior_sensitivity"], stated.summary["beta"]
    errors = [result.summary["beta_monte_carlo_error"] for result in (stated, wider)]
    # The slope at full weight is carried on to half, which the conjugate case above shows to miss by up to a tenth.
    change = wider.summary["beta"] - beta
    mc.assert_agree(
        (found["beta_at_half_weight"] - beta, errors[0]), (change, np.hypot(*errors)), allowing=abs(change) / 10
    )
    assert abs(change) > mc.ERRORS_ALLOWED * np.hypot(*errors)
    assert found["sensitivity"]["today"] > 0.05
    assert found["rests_most_on"] == "deck"
    assert "on the priors" in repr(stated)
    assert "Power-scaling sensitivity" in stated.report_html()
