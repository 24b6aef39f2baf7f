"""The small models, as nutpie gets them. bayes/corrosion/test_model.py does the same for corrosion."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import bayeshull
from bayeshull._utils.bundled import DATA, EXAMPLE_MONITORED_TANKER
from bayeshull.bayes.cracks.model import add_cracks
from bayeshull.bayes.loads.data import LoadData, learnt_moments
from bayeshull.bayes.loads.model import add_loads
from bayeshull.bayes.model import crack_data
from bayeshull.bayes.sampling.compiled import bound_model, model_of
from bayeshull.calibration.corrosion.model import AddLosses, LossTable
from bayeshull.calibration.cracks.model import Paths, add_paris
from bayeshull.calibration.detection.model import Trials, add_pod
from bayeshull.degradation.laws import LAWS
from tests.ships import simulated_growth

pytestmark = pytest.mark.slow


def layout_of(name):
    ship, rng = bayeshull.load_ship(EXAMPLE_MONITORED_TANKER), np.random.default_rng(0)
    x = rng.uniform(0, 3, 40)
    losses = LossTable(pd.read_csv(DATA / "simulated-losses.csv"), LAWS["guedes-soares"], None)
    return {
        "cracks": lambda: (add_cracks, crack_data(ship)),
        "loads": lambda: (add_loads, LoadData(learnt_moments(ship), 0.05)),
        "paris": lambda: (
            add_paris,
            Paths(simulated_growth(5, rng).eval("smooth_mm = crack_mm"), lambda log_mm: log_mm / 2),
        ),
        "losses": lambda: (AddLosses.of(losses), losses),
        "hits": lambda: (add_pod, Trials(pd.DataFrame({"size": x, "x": x, "hit": 1 * (rng.logistic(x) > 1.5)}))),
        "signals": lambda: (add_pod, Trials(pd.DataFrame({"x": x, "signal": rng.normal(x)}), 1.0, (0.0, 3.0))),
    }[name]()


@pytest.mark.parametrize("name", ["cracks", "loads", "paris", "losses", "hits", "signals"])
def test_gradients_are_finite_and_match_finite_differences_and_pymc(name):
    add, layout = layout_of(name)
    (kernel, shapes), rng = bound_model(add, layout), np.random.default_rng(0)
    assert np.isfinite(np.append(*kernel(np.zeros(kernel.size)))).all()
    for _ in range(3):
        point = 0.5 * rng.standard_normal(kernel.size)
        logp, gradient = kernel(point)
        steps = 1e-6 * np.eye(kernel.size)
        differences = [(kernel(point + step)[0] - kernel(point - step)[0]) / 2e-6 for step in steps]
        assert gradient == pytest.approx(differences, rel=1e-3, abs=1e-3)

    parts = np.split(point, np.cumsum([int(np.prod(shape)) for shape in shapes.values()]))
    values = {key: part.reshape(shape) for (key, shape), part in zip(shapes.items(), parts, strict=False)}
    assert logp == pytest.approx(model_of(add, layout).compile_logp(mode="FAST_COMPILE")(values))


def test_build_model_holds_cracks_and_loads_and_can_draw_their_records():
    model = bayeshull.build_model(bayeshull.load_ship(EXAMPLE_MONITORED_TANKER))
    names = ["crack_found", "crack_log_measured_mm", "monthly_maximum_knm", "voyage_knm"]
    found, _, largest_knm, voyage_knm = pm.draw([model[name] for name in names], 60, random_seed=0, mode="FAST_COMPILE")
    assert 0 < found.mean() < 0.5
    # The stated mean, and a year's largest wave times the mean wave factor.
    assert voyage_knm.mean() == pytest.approx(500_000, rel=0.1)
    assert np.median(largest_knm[:, :12].max(axis=1)) == pytest.approx(0.85 * 981_000, rel=0.1)
