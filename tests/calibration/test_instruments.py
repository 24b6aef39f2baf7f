"""Records as instruments write them. Those in tests/faults/records are simulated, so their truth is known."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayeshull
from bayeshull.bayes.predictive_checks import misfits
from bayeshull.calibration.corrosion.model import log_t_cdf
from bayeshull.io.instruments import ceiling_of
from benchmarks import instruments
from tests.io.test_faults import FAULTS

RECORDS = FAULTS / "records"
SERIES = {"direction": "sagging", "section_modulus_m3": 10.0}
SPECIMEN = {"stress_range_mpa": 80.0, "geometry_factor": 1.0}


def said(result):
    return "\n".join(result.summary["warnings"])


def sds_off(result, name, true):
    found = result.parameters.set_index("parameter").loc[name]
    return abs(found["median"] - true) / found.sd


def fitted(calibrate, table, folder, **options):
    table.to_csv(folder / "records.csv", index=False)
    return calibrate(folder / "records.csv", **options)


@pytest.mark.slow
def test_clipped_maxima_are_lower_bounds():
    result = bayeshull.calibrate_loads(RECORDS / "loads-clipped.csv", block_hours=24.0)
    assert "25 values are exactly 850,000" in said(result)
    assert max(sds_off(result, "mean_knm", 1_046_176), sds_off(result, "sd_knm", 102_600)) < 1.645


@pytest.mark.parametrize(
    ("name", "kept", "words"),
    [
        ("dead-gauge", 731, "from 2022-01-01 to 2022-12-31"),
        ("rows-twice", 504, "504 values are not used, being a repeat"),
    ],
)
@pytest.mark.slow
def test_a_dead_gauge_and_repeated_rows_give_the_fit_without_them(tmp_path, name, kept, words):
    result = bayeshull.calibrate_loads(path := RECORDS / f"loads-{name}.csv", block_hours=24.0)
    without = fitted(bayeshull.calibrate_loads, pd.read_csv(path)[:kept], tmp_path, block_hours=24.0)
    assert words in said(result)
    pd.testing.assert_frame_equal(result.parameters, without.parameters)


@pytest.mark.slow
def test_a_stuck_gauge_a_code_and_a_spike_among_maxima_are_set_aside(tmp_path):
    table = instruments.daily_maxima(np.random.default_rng(0), years=1)
    table.loc[100:130, "wave_knm"], table.loc[[5, 200], "wave_knm"] = table.wave_knm[100], [-999, 9e6]
    result = fitted(bayeshull.calibrate_loads, table, tmp_path, block_hours=24.0, draws=200)
    assert result.summary["records"] == len(table) - 33
    assert all(words in said(result) for words in ("stuck gauge", "line 7: 1 value", "line 202: 1 value"))


@pytest.mark.slow
def test_a_saturated_gauge_does_not_raise_a_ship_s_beta(tmp_path):
    """The medians, since the headline of this ship rests on a few draws of stiffeners that were never gauged."""
    folder = shutil.copytree(RECORDS / "ship-clipped", tmp_path / "ship")
    clipped = bayeshull.assess(bayeshull.load_ship(folder / "ship.toml"))
    shutil.copy(folder / "m-unclipped.csv", folder / "m.csv")
    whole = bayeshull.assess(bayeshull.load_ship(folder / "ship.toml"))
    assert "where the gauge saturates" in said(clipped)
    # Taken at their word, the clipped records raise β by 0.76. A median's Monte Carlo error is about 0.02 here.
    assert clipped.summary["beta_median"] == pytest.approx(whole.summary["beta_median"], abs=0.25)


def test_a_series_is_counted_across_a_change_of_rate_and_without_its_missing_value():
    counted = bayeshull.calibrate_loads(RECORDS / "series-two-rates.csv", **SERIES).summary["fatigue"]
    assert (counted["cycles"], counted["hours"]) == pytest.approx((140, 0.311), rel=0.005)
    result = bayeshull.calibrate_loads(FAULTS / "seas/series-with-spike.csv", **SERIES)
    assert result.summary["fatigue"]["equivalent_range"] == pytest.approx(40, rel=0.01)
    assert "line 403: 1 value is not used" in said(result)


def test_a_spike_a_dead_stretch_and_flat_tops_in_a_series_are_named(tmp_path):
    times_s = np.arange(0, 1800, 0.5)
    stress_mpa = 20 * np.sin(times_s / 1.3) * (1 + 0.3 * np.sin(times_s / 37))
    stress_mpa[1000:1400] = 0.0
    stress_mpa = np.minimum(stress_mpa, 23.0).round(2)
    stress_mpa[50] = -431.0
    table = pd.DataFrame({"time_s": times_s, "stress_mpa": stress_mpa})
    result = fitted(bayeshull.calibrate_loads, table, tmp_path, **SERIES)
    assert all(words in said(result) for words in ("line 52: 1 value", "400 values are not used", "exactly 23"))
    assert result.summary["fatigue"]["hours"] == pytest.approx(1600 / 3600, rel=0.002)


def test_rounded_values_seldom_pass_for_a_ceiling():
    rng = np.random.default_rng(0)
    taken = [ceiling_of(rng.gumbel(0, 1, 300).round(digits)) is not None for digits in (1, 2, 3) for _ in range(500)]
    assert np.mean(taken) < 0.01


def test_signals_that_pile_up_are_censored():
    options = {"threshold": 25.0, "log_size": True, "log_signal": True}
    found, told = (
        bayeshull.calibrate_pod(RECORDS / "pod-saturated.csv", **options, **limits)
        for limits in ({}, {"floor": 20.0, "ceiling": 100.0})
    )
    assert "--floor 20" in said(found)
    assert "--ceiling 100" in said(found)
    assert found.summary["a90"] == told.summary["a90"]
    assert 1.34 < found.summary["a90"] < 1.48, "between a censored fit by maximum likelihood and the truth"


def test_hits_that_level_off_have_no_a90(run, tmp_path):
    done = run("calibrate", "pod", RECORDS / "pod-plateau.csv", "--log-size", "--out", tmp_path, "--json")
    assert (done.code, json.loads(done.out)["a90"], "there is no a90" in done.err) == (0, None, True)
    assert sds_off(bayeshull.load_result(tmp_path), "plateau", 0.8) < 3


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("before-start", "40 readings are at the notch"),
        ("dense-noisy", "an error of about 0.2"),
        ("regrown", "line 98: 'S0' falls from 10.5 to 2 mm"),
        ("slip", "line 7: 1 value is not used"),
    ],
)
@pytest.mark.slow
def test_growth_records_give_an_exponent_of_3(name, words):
    result = bayeshull.calibrate_cracks(RECORDS / f"cracks-{name}.csv", **SPECIMEN)
    assert result.trusted
    assert words in said(result)
    assert sds_off(result, "paris_m", 3.0) < 2.5
    assert result.parameters.set_index("parameter").sd["paris_m"] < 0.05


def test_a_life_takes_in_the_time_to_initiation(tmp_path):
    table = pd.read_csv(RECORDS / "cracks-before-start.csv")
    true_cycles = table.groupby("detail").cycles.max()
    (tmp_path / "wanted.csv").write_text("detail,crack_mm\nnew,25\nS0,25\nS1,25\n")
    seen = table[(table.detail != "S0") | (table.cycles < 6e5)]
    found = fitted(bayeshull.calibrate_cracks, seen, tmp_path, predict=tmp_path / "wanted.csv").predictions
    assert (found.lower_cycles[:2] < true_cycles.median()).all()
    assert (true_cycles.median() < found.upper_cycles[:2]).all()
    assert found.cycles[2] == true_cycles["S1"]


@pytest.mark.slow
def test_zeros_until_the_coat_fails_do_not_bend_the_law():
    """The truth is 1.46 mm at 20 years, and the readings there run from 1.25 to 1.83."""
    result = bayeshull.calibrate_corrosion(
        RECORDS / "corrosion-zeros.csv", "power", predict=RECORDS / "corrosion-places.csv"
    )
    late = result.predictions.iloc[1]
    assert result.trusted
    # A new member's loss has an sd of 0.22 mm, so 4,000 draws give its median to 0.01 and its 5% points to 0.02.
    assert late.loss_mm == pytest.approx(1.46, abs=0.08)
    assert (late.lower_mm, late.upper_mm) == pytest.approx((1.15, 1.85), abs=0.15)


def test_the_closed_form_of_the_t_is_scipy_s():
    scores = np.array([-1e6, -30, -1, 0, 2, 50])
    assert log_t_cdf(scores) == pytest.approx(stats.t.logcdf(scores, 6), abs=1e-9)


@pytest.mark.slow
def test_a_backtest_tells_sheets_apart_and_does_not_score_a_check():
    book, regauged = (
        bayeshull.backtest(bayeshull.load_ship(RECORDS / f"backtest-{name}/ship.toml"))
        for name in ("one-book", "regauged")
    )
    assert list(book.predictions.survey.unique()) == [f"utm.xlsx ({year})" for year in (2014, 2019, 2024)]
    assert list(regauged.predictions.survey.unique()) == ["b.csv", "c.csv"]
    assert regauged.scores.error_mm.max() < 0.5


def test_a_short_life_and_an_empty_bin():
    """Munse's Weibull life has the median 3.10 years, and 0.964 of the second lasts 20."""
    short, binned = (
        bayeshull.service_life(RECORDS / f"life-{name}.toml").summary["lives"][0] for name in ("median", "empty-bin")
    )
    assert (short["median_life_years"], binned["survival"]) == pytest.approx((3.10, 0.964), abs=0.005)


def test_scores_that_are_as_they_should_be_seldom_misfit():
    """Five tests at 0.3% each: over 12 of 300 is less likely than 1 in 1,000."""
    rng, along = np.random.default_rng(0), {"x": np.arange(80)}
    assert sum(any(misfits(rng.standard_normal((1, 80)), along, along["x"] > 0)) for _ in range(300)) <= 12


@pytest.mark.slow
def test_faults_that_nobody_listed_are_caught_by_the_posterior_predictive(tmp_path):
    rng = np.random.default_rng(0)
    maxima, paths, trials = instruments.daily_maxima(rng, years=4), instruments.growth_paths(rng), instruments.hits(rng)
    drifting = maxima.assign(wave_knm=(maxima.wave_knm * np.linspace(1, 0.4, len(maxima))).round())
    flattened = maxima.assign(wave_knm=(8e5 * np.tanh((maxima.wave_knm / 8e5) ** 4) ** 0.25).round())
    eased = paths.assign(
        cycles=paths.cycles
        + 5 * (paths.cycles - paths.cycles[paths.crack_mm > 5].min()).clip(0) * (paths.detail < "S4")
    )
    false_calls = pd.concat(
        [trials, pd.DataFrame({"size": np.geomspace(0.01, 0.3, 150), "hit": 1 * (rng.random(150) < 0.3)})]
    )
    for calibrate, table, options in (
        (bayeshull.calibrate_loads, drifting, {"block_hours": 24.0}),
        (bayeshull.calibrate_loads, flattened, {"block_hours": 24.0}),
        (bayeshull.calibrate_cracks, eased, SPECIMEN),
        (bayeshull.calibrate_pod, false_calls, {"log_size": True}),
    ):
        assert "does not describe" in said(fitted(calibrate, table, tmp_path, draws=300, **options)), calibrate


@pytest.mark.parametrize("kind", ["signals, clipped", "cracks, late and noisy"])
@pytest.mark.slow
def test_fresh_records_are_held_by_their_intervals(tmp_path, kind):
    """At 90%, fewer than 4 of 8 has a chance of 4 in 10,000. `benchmarks.instruments` runs more."""
    found = pd.DataFrame([instruments.trial(kind, seed, tmp_path) for seed in range(8)])
    assert found.drop(columns="warned").sum().min() >= 4
