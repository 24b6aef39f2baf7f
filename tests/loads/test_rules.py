"""Expected values are worked by hand from IACS UR S11 and Hu et al. (2004), unless a test says otherwise."""

import numpy as np
import pytest
from scipy import stats

from bayeshull import InputError
from bayeshull.loads.extremes import weibull_to_gumbel
from bayeshull.loads.rules import hu_still_water_moment_knm, s11_wave_moment_knm, wave_coefficient


def test_the_wave_coefficient():
    assert wave_coefficient([90, 168.5, 200, 325, 400, 500]) == pytest.approx(
        [7.7068, 9.2420, 9.75, 10.75, 10.5575, 9.75], abs=1e-4
    )
    with pytest.raises(InputError, match="90 to 500"):
        wave_coefficient(60)


@pytest.mark.parametrize(
    ("direction", "wave_knm", "still_water_knm"), [("hogging", 1896960, 1379102), ("sagging", 2059200, 1216800)]
)
def test_rule_moments(direction, wave_knm, still_water_knm):
    assert s11_wave_moment_knm(200, 32, 0.8, direction) == pytest.approx(wave_knm, abs=1)
    assert hu_still_water_moment_knm(200, 32, 0.8, direction) == pytest.approx(still_water_knm, abs=1)
    assert s11_wave_moment_knm(200, 32, 0.5, direction) == s11_wave_moment_knm(200, 32, 0.6, direction)


@pytest.mark.parametrize("shape", [0.85, 1.0, 1.162])
def test_the_gumbel_is_the_largest_of_many_weibull_moments(shape):
    """Against the exact quantiles of Fⁿ."""
    parent = stats.weibull_min(shape, scale=1e6 / stats.weibull_min.isf(1e-8, shape))
    scores = np.array([-1.0, 0.0, 2.0])
    exact_knm = parent.isf(-np.expm1(stats.norm.logcdf(scores) / 1.6e6))
    assert weibull_to_gumbel(1e6, 1.6e6, shape).from_score(scores) == pytest.approx(exact_knm, rel=6e-3)
