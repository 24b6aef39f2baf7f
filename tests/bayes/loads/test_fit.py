import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayeshull
from bayeshull._utils.progress import silent
from bayeshull.assessment.stages import Stages
from bayeshull.reliability.annual import mean_pf_beta
from tests import monte_carlo as mc
from tests.ships import CONDITION, lognormal, make_ship, monitoring

pytestmark = pytest.mark.slow

MODE_KNM, SCALE_KNM = 200_000, 18_000


def weekly_maxima(months, seed, share=0.5):
    """Half of each week is spent in the condition. By max-stability, a year of them is Gumbel(MODE, SCALE)."""
    dates = pd.date_range("2004-01-01", periods=round(months * 4.348), freq="7D").date
    knm = np.random.default_rng(seed).gumbel(MODE_KNM + SCALE_KNM * np.log(7 / 365.25), SCALE_KNM, len(dates))
    return monitoring(pd.DataFrame({"date": dates, "wave_knm": knm.round()}), block_hours=168.0 * share)


def last_stage(folder, *records, condition=CONDITION, **loads):
    ship = make_ship(
        folder, records=records, loads={"condition": [condition], **loads}, sampling={"carried_draws": 1000}
    )
    stages = Stages(ship, 0, 1.0)
    stage = stages.fit(stages.dates[-1], silent)
    assert stage.diagnostics is None or stage.diagnostics.trusted
    return stage


def betas(stage, capacity_knm=5e5):
    return stage.hull_draws.states.by_section[0][0].beta(np.full(1000, capacity_knm))


def test_monitoring_recovers_the_annual_gumbel_parameters(tmp_path):
    held, errors = [], []
    for seed in range(30):
        terms, text = weekly_maxima(60, seed)[1:]
        (path := tmp_path / "maxima.csv").write_text(text)
        result = bayeshull.calibrate_loads(
            path, block_hours=terms["block_hours"], time_share=0.5, gauge_cov=0.0, draws=500
        )
        found = result.parameters.set_index("parameter").loc[["mode_knm", "scale_knm"]]
        held.append((found.lower < [MODE_KNM, SCALE_KNM]) & (found.upper > [MODE_KNM, SCALE_KNM]))
        errors.append(found["median"] / [MODE_KNM, SCALE_KNM] - 1)
        assert result.trusted
    # True 90% intervals hold fewer than 21 of 30 one time in 2,000.
    assert (np.sum(held, axis=0) >= 21).all()
    # Sixty months leave the mode about 1% low and the scale about 5%.
    assert (np.abs(np.mean(errors, axis=0)) < np.add([0.01, 0.05], 4 * stats.sem(errors))).all()


def test_more_months_narrow_the_band_on_beta(tmp_path):
    stages = [
        last_stage(tmp_path / str(months), weekly_maxima(months, 0), gauge_cov=0.0) for months in (1, 12, 36, 144)
    ]
    widths = [np.ptp(np.quantile(betas(stage), [0.05, 0.95])) for stage in stages]
    assert (np.diff(widths) < 0).all()
    assert widths[-1] < widths[0] / 2


def test_a_calm_month_lowers_nothing_but_a_storm_raises_the_loads(tmp_path):
    def mean_knm(name, largest_knm):
        july = pd.DataFrame({"date": pd.date_range("2010-07-01", periods=31).date, "wave_knm": 0.2 * largest_knm})
        july.loc[9, "wave_knm"] = largest_knm
        stage = last_stage(tmp_path / name, monitoring(july, block_hours=24.0))
        return stage.posterior.load_mean_knm.to_numpy().astype(float).ravel(), " ".join(stage.warnings)

    calm_knm, warning = mean_knm("calm", 60_000.0)
    mc.assert_agree(mc.mean(calm_knm), mc.exactly(0.85 * 240_000))
    assert "not used" in warning
    assert mean_knm("storm", 330_000.0)[0].mean() > 1.08 * calm_knm.mean()


def test_the_wave_factor_is_counted_once(tmp_path):
    """Moving it into the draws widens the band, and leaves the mean Pf as quadrature has it."""
    plain = last_stage(tmp_path / "plain").hull_draws.states.by_section[0][0].beta(4.5e5)
    barely_uncertain = CONDITION | {"wave_knm": CONDITION["wave_knm"] | {"sd": lognormal(22_000, 1e-3)}}
    found = betas(last_stage(tmp_path / "drawn", condition=barely_uncertain), 4.5e5)
    assert found.std() > 0.3
    mc.assert_agree(mc.estimate(mean_pf_beta, found), mc.exactly(plain), allowing=0.01)


def test_a_prior_on_the_mean_takes_the_place_of_the_wave_factor(tmp_path):
    condition = CONDITION | {"wave_knm": {"dist": "gumbel", "mean": lognormal(240_000, 1e-4), "sd": 22_000}}
    found = betas(last_stage(tmp_path / "drawn", condition=condition))
    assert found == pytest.approx(
        last_stage(tmp_path / "plain", wave_factor=1).hull_draws.states.by_section[0][0].beta(5e5), abs=0.01
    )


@pytest.mark.parametrize("sd", [25_000, lognormal(25_000, 0.05)])
def test_listing_voyages_leaves_the_prior_s_whole_variance_as_stated(tmp_path, sd):
    voyages = monitoring(pd.DataFrame({"date": ["2010-01-01"], "still_water_knm": [9e4]}))
    condition = CONDITION | {"still_water_knm": {"dist": "normal", "mean": 100_000, "sd": sd}}
    ship = make_ship(tmp_path, records=[voyages], loads={"condition": [condition]})
    prior = Stages(ship, 0, 1.0).fit(None, silent).posterior
    means_knm, sds_knm = (prior[name].to_numpy().astype(float).ravel() for name in ("load_mean_knm", "load_sd_knm"))
    whole_sd = mc.estimate(lambda means, sds: np.sqrt(means.var() + (sds**2).mean()), means_knm, sds_knm)
    # A prior of its own on the sd adds its variance: 0.1%.
    mc.assert_agree(whole_sd, mc.exactly(25_000), allowing=40)


def test_a_second_gauge_adds_no_hours(tmp_path):
    table, terms, text = first = weekly_maxima(24, 0)
    second = (table, terms | {"file": "port.csv"}, text + "\n")
    one, two = (
        last_stage(tmp_path / str(len(tables)), *tables).posterior.load_mean_knm
        for tables in ([first], [first, second])
    )
    assert float(two.mean()) == pytest.approx(float(one.mean()))


def test_voyages_give_the_conjugate_normal_posterior(tmp_path):
    knm = np.random.default_rng(0).normal(70_000, 20_000, 15).round()
    voyages = monitoring(pd.DataFrame({"date": pd.date_range("2010-01-01", periods=15).date, "still_water_knm": knm}))
    mean = {"dist": "normal", "mean": 100_000, "sd": 10_000}
    condition = CONDITION | {"still_water_knm": {"dist": "normal", "mean": mean, "sd": lognormal(20_000, 1e-4)}}
    found = last_stage(tmp_path, voyages, condition=condition).posterior.load_mean_knm.to_numpy()
    precision = 1 / 10_000**2 + 15 / 20_000**2
    centre = (100_000 / 10_000**2 + knm.sum() / 20_000**2) / precision
    expected = centre + special.ndtri([0.05, 0.5, 0.95]) / np.sqrt(precision)
    mc.assert_agree(mc.shares_below(found.ravel(), expected), mc.exactly([0.05, 0.5, 0.95]))
