import numpy as np
import pytest
from scipy import special

from bayeshull._utils.kernels import vector_exp, vector_log
from bayeshull.degradation.detection import log_logistic_log_pod, threshold_log_pod
from bayeshull.degradation.laws import LAWS


@pytest.mark.parametrize(
    ("law", "parameters", "depth_mm"),
    [
        ("linear", [0.1], 0.9),
        ("power", [0.2, 0.5], 0.6),
        ("guedes-soares", [3.0, 9.0], 3 * (1 - 1 / np.e)),
        ("qin-cui", [2.0, 18.0, 2.0], 2 * (1 - np.exp(-0.25))),
    ],
)
@pytest.mark.parametrize("coating_life_years", [0.0, 6.0])
def test_each_law_gives_its_closed_form_nine_years_after_the_coating_fails(
    law, parameters, depth_mm, coating_life_years
):
    values = dict(zip(LAWS[law].parameters, [coating_life_years, *parameters], strict=True))
    assert LAWS[law].depth_mm(coating_life_years + 9, values) == pytest.approx(depth_mm)
    assert LAWS[law].depth_mm(coating_life_years / 3, values) == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("law", LAWS.values())
def test_loss_never_shrinks(law):
    rng = np.random.default_rng(0)
    values = {name: rng.lognormal(0.5, 1.0, (500, 1)) for name in law.parameters}
    assert np.all(np.diff(law.depth_mm(np.linspace(0, 50, 201), values)) >= 0)


def test_the_threshold_pod_averages_to_eq_14_of_woloszyk_2020():
    depths_mm = np.exp(-0.1 + 0.5 * special.ndtri((np.arange(20000) + 0.5) / 20000))
    expected = 0.5 - 0.5 * special.erf((np.log(0.8) + 0.1) / (0.5 * np.sqrt(2)))
    assert np.exp(threshold_log_pod(depths_mm, 0.8, 1e-3)).mean() == pytest.approx(expected, abs=1e-3)


def test_the_log_logistic_pod_reaches_90_percent_where_dnv_rp_c210_says():
    assert np.exp(log_logistic_log_pod(1.86, 0.40, 1.43)) == pytest.approx(0.9, abs=1e-3)
    assert np.exp(log_logistic_log_pod(1.86, 0.40, -1.43)) == pytest.approx(0.1, abs=1e-3)


def test_the_kernels_own_exp_and_log_match_numpy():
    powers = np.random.default_rng(0).normal(0, [[1], [100]], (2, 2000)).ravel()
    assert [vector_exp(power) for power in powers] == pytest.approx(np.exp(powers), rel=1e-9, abs=0)
    assert [vector_log(value) for value in np.exp(powers)] == pytest.approx(powers, abs=1e-9)
    assert np.isnan([vector_exp(np.nan), vector_log(np.nan), vector_log(np.inf)]).all()
