"""Each ship-wide term alone, in the model and in the forecast, against a closed form."""

import math

import numpy as np
import pytest

from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.kernel import places
from bayeshull.bayes.corrosion.kernel.density import is_known_to_kernel
from bayeshull.bayes.corrosion.predict import Corrosion
from bayeshull.bayes.corrosion.variables import draw_prior
from tests.ships import EXACT, make_ship, survey

BARE = {"law": "linear", "coating_life_years": 0, "rate_mm_per_year": 0.1}
# The key, its value, and the depth in mm after 10 years.
TERMS = [
    ("steady_share", 0.5, 1.0),
    ("drift_trend", 0.2, 0.5 * sum(math.exp(0.2 * 4 * math.tanh((middle - 15) / 20)) for middle in (2.5, 7.5))),
]


def data_with(folder, **terms):
    corrosion = {"deck": BARE, "hull": BARE}
    return CorrosionData(
        make_ship(folder, [survey(2010, ["D,plate,P,13"])], corrosion=corrosion, corrosion_model=EXACT | terms)
    )


@pytest.mark.parametrize(("key", "value", "depth_mm"), TERMS)
def test_a_term_gives_its_closed_form_in_the_model_and_in_the_forecast(tmp_path, key, value, depth_mm):
    data = data_with(tmp_path, **{key: value})
    variables = draw_prior(data, 3, np.random.default_rng(0))
    forecast_mm = Corrosion.from_variables(data, variables).depth_mm(data.ages_years[0])
    assert variables["depth_mm"][..., 0] == pytest.approx(depth_mm, rel=1e-3)
    assert forecast_mm == pytest.approx(variables["depth_mm"][..., 0], rel=1e-6)


def test_the_kernel_is_not_used_for_a_term_that_it_lacks(tmp_path, monkeypatch):
    monkeypatch.setattr(places, "KNOWN_TERMS", set(places.KNOWN_TERMS) - {"drift_trend"})
    assert is_known_to_kernel(data_with(tmp_path))
    assert not is_known_to_kernel(data_with(tmp_path, drift_trend=0.2))
