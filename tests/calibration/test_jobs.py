"""`calibrate cracks`, `calibrate pod` and `calibrate loads`."""

import json
import tomllib

import numpy as np
import pandas as pd
import pytest

from bayeshull import loads
from benchmarks import virkler
from tests.ships import CONDITION, CRACK, inspection, make_ship, shared_file, simulated_growth

pytestmark = pytest.mark.slow


def assert_sizes(summary, *true):
    """a50 and a90 lie within four of their posterior sds, which are small."""
    for found, size in zip(summary["parameters"], true, strict=True):
        assert abs(found["median"] - size) < 4 * found["sd"] < 0.15 * size


def test_virkler_s_lives_are_predicted_from_their_first_20_mm(tmp_path):
    growth = pd.read_csv(shared_file("data/virkler.csv"))
    found = virkler.scores(growth, growth.detail.unique().tolist()[1::2], tmp_path)
    assert found["trusted"]
    assert found["coverage"] >= 0.8
    assert found["rmse_cycles"] < 10_000


def test_simulated_growth_gives_back_its_law_and_predicts_by_eq_11(run, tmp_path):
    growth = simulated_growth(20, np.random.default_rng(0))
    growth = growth[(growth.detail != "2") | growth.crack_mm.isin([5, 30])]
    growth[(growth.detail != "0") | (growth.crack_mm < 12)].to_csv(tmp_path / "growth.csv", index=False)
    (tmp_path / "wanted.csv").write_text("detail,crack_mm\n0,30\n1,30\nnew,30\n2,15\n")
    load = ["--stress-range-mpa", 80, "--geometry-factor", 1.12]
    done = run(
        "calibrate",
        "cracks",
        tmp_path / "growth.csv",
        "--out",
        tmp_path / "out",
        "--predict",
        tmp_path / "wanted.csv",
        *load,
    )
    assert done.code == 0
    assert "predicted as new ones" in done.err
    keys = tomllib.loads((tmp_path / "out/prior.toml").read_text("utf-8"))
    fitted = pd.read_csv(tmp_path / "out/parameters.csv", index_col="parameter")
    assert abs(keys["paris_m"] - 3) < 4 * fitted.sd["paris_m"] < 0.15
    # Four standard errors of the mean of 20 details with a cov of 0.2.
    assert keys["paris_c"]["mean"] * 500 ** (keys["paris_m"] - 3) == pytest.approx(2e-13, rel=4 * 0.2 / np.sqrt(20))
    assert make_ship(tmp_path / "ship", crack=[CRACK | keys]).settings.crack[0].paris_m == keys["paris_m"]

    found, true = pd.read_csv(tmp_path / "out/predictions.csv"), growth.groupby("detail").cycles.max()
    assert list(found) == ["detail", "crack_mm", "cycles", "lower_cycles", "upper_cycles"]
    # A 90% interval is 3.3 sd wide.
    assert abs(found.cycles[0] - true["0"]) < 4 / 3.3 * (found.upper_cycles[0] - found.lower_cycles[0])
    assert found.cycles[1] == pytest.approx(true["1"])
    assert found.cycles[3] / true["2"] == pytest.approx((5**-0.5 - 15**-0.5) / (5**-0.5 - 30**-0.5), abs=0.01)
    widths = found.upper_cycles - found.lower_cycles
    assert widths[2] > 5 * widths[0]


@pytest.mark.parametrize(
    ("name", "options", "published"),
    [
        ("pod-hit-miss.csv", [], (0.1156, 0.1709, 0.1973)),
        ("pod-signal.csv", ["--threshold", 200, "--log-size"], (8.726, 12.443, 13.370)),
    ],
)
def test_the_examples_of_mil_hdbk_1823a(run, name, options, published):
    found = json.loads(run("calibrate", "pod", shared_file(f"data/{name}"), *options, "--json").out)
    assert [found["a50"], found["a90"]] == pytest.approx(published[:2], rel=0.05)
    assert found["a90_95"] == pytest.approx(published[2], rel=0.1)


def test_simulated_hits_give_back_their_curve_in_a_ship_file_s_form(run, tmp_path):
    rng = np.random.default_rng(0)
    inches = rng.lognormal(-2, 1, 1500)
    hits = rng.random(1500) < 1 - 1 / (1 + (inches * 25.4 / 3) ** 2)
    pd.DataFrame({"size": inches, "hit": 1 * hits}).to_csv(tmp_path / "trials.csv", index=False)
    assert (
        run(
            "calibrate", "pod", tmp_path / "trials.csv", "--log-size", "--mm-per-unit", 25.4, "--out", tmp_path / "out"
        ).code
        == 0
    )
    keys = tomllib.loads((tmp_path / "out/prior.toml").read_text("utf-8"))
    ship = make_ship(tmp_path / "ship", records=[inspection(2010, ["D.1,web,S,ok,"], **keys)], crack=[CRACK])
    # Four standard errors: 1,500 trials give the median to 3.3% and the exponent to 5.3%.
    curve = ship.inspections[0].terms.curve
    assert (curve.median_mm, curve.exponent) == (pytest.approx(3, rel=4 * 0.033), pytest.approx(2, rel=4 * 0.053))


def test_signals_in_proportion_to_size_are_warned_of_until_both_are_logarithms(run, tmp_path):
    rng = np.random.default_rng(0)
    size = rng.lognormal(1.3, 0.7, 300)
    pd.DataFrame({"size": size, "signal": 10 * size * rng.lognormal(0, 0.25, 300)}).to_csv(
        tmp_path / "a.csv", index=False
    )
    command = ("calibrate", "pod", tmp_path / "a.csv", "--threshold", 30, "--log-size", "--json")
    assert "do not follow a line" in run(*command).err
    found = json.loads(run(*command, "--log-signal", "--out", tmp_path / "out").out)
    assert found["warnings"] == []
    assert_sizes(found, 3, 3 * np.exp(1.2816 * 0.25))


def test_cleanly_parted_hits_and_one_clean_specimen_are_sampled_well(run, tmp_path):
    (tmp_path / "a.csv").write_text("size,hit\n" + "".join(f"{size},{int(size > 30)}\n" for size in range(1, 61)))
    done = run("calibrate", "pod", tmp_path / "a.csv", "--json")
    assert (done.code, "do not overlap" in done.err) == (0, True)
    assert json.loads(done.out)["a50"] == pytest.approx(30.5, abs=0.5)
    rows = "".join(f"a,{1e6 * (5**-0.5 - mm**-0.5):.0f},{mm}\n" for mm in (5, 6, 8, 10, 13, 16, 20, 25, 30))
    (tmp_path / "b.csv").write_text("detail,cycles,crack_mm\n" + rows)
    assert run("calibrate", "cracks", tmp_path / "b.csv", "--out", tmp_path / "out").code == 0


def test_saturated_signals_do_not_flatten_the_line(run, tmp_path):
    rng = np.random.default_rng(0)
    size = rng.uniform(1, 20, 400)
    pd.DataFrame({"size": size, "signal": rng.normal(10 * size, 15).clip(30, 100)}).to_csv(
        tmp_path / "a.csv", index=False
    )
    found = json.loads(
        run("calibrate", "pod", tmp_path / "a.csv", "--threshold", 60, "--floor", 30, "--ceiling", 100, "--json").out
    )
    assert_sizes(found, 6, 6 + 1.2816 * 1.5)


def test_a_short_stress_series_is_counted_but_gives_no_annual_maximum(run, tmp_path):
    times_s = np.arange(0, 3600, 0.5)
    pd.DataFrame({"time_s": times_s, "stress_mpa": 40 + 15 * np.sin(np.pi * times_s / 4)}).to_csv(
        tmp_path / "a.csv", index=False
    )
    done = run(
        "calibrate",
        "loads",
        tmp_path / "a.csv",
        "--direction",
        "sagging",
        "--section-modulus-m3",
        12,
        "--json",
        "--out",
        tmp_path / "out",
    )
    found = json.loads(done.out)
    assert [found["fatigue"][key] for key in ("cycles", "equivalent_range")] == pytest.approx([450, 30], rel=0.005)
    assert found["parameters"] == []
    assert "No annual maximum" in done.err


def test_voyages_give_a_prior_that_a_ship_file_takes(run, tmp_path):
    knm = np.random.default_rng(0).normal(90_000, 20_000, 200)
    pd.DataFrame({"date": "2020-01-01", "still_water_knm": knm}).to_csv(tmp_path / "a.csv", index=False)
    assert run("calibrate", "loads", tmp_path / "a.csv", "--out", tmp_path / "out").code == 0
    keys = tomllib.loads((tmp_path / "out/prior.toml").read_text("utf-8"))
    moment = (
        make_ship(tmp_path / "ship", loads={"condition": [CONDITION | keys]})
        .settings.loads.conditions[0]
        .still_water_knm
    )
    assert [moment.typical.mean, moment.typical.sd] == pytest.approx([knm.mean(), knm.std()], rel=0.02)
    assert moment.mean_prior.sd == pytest.approx(knm.std() / np.sqrt(200), rel=0.1)


def test_a_route_gives_one_moment_on_its_own_and_in_a_ship(run, tmp_path):
    (tmp_path / "sea.csv").write_text("hs_m,7,11\n2,50,20\n9,,2\n")
    (tmp_path / "rao.csv").write_text("frequency_rad_per_s,moment_knm_per_m\n0.2,0\n0.6,30000\n1.4,0\n")
    expected = loads.long_term_moments([2, 9], [7, 11], [[50, 20], [0, 2]], [0.2, 0.6, 1.4], [0, 3e4, 0]).maximum_knm(
        1, 0.5
    )
    done = run(
        "calibrate",
        "loads",
        tmp_path / "sea.csv",
        "--transfer",
        tmp_path / "rao.csv",
        "--time-share",
        0.5,
        "--json",
        "--out",
        tmp_path / "out",
    )
    assert json.loads(done.out)["route"]["mean_knm"] == pytest.approx(expected.mean)
    condition = {key: value for key, value in CONDITION.items() if key != "wave_knm"}
    ship = make_ship(
        tmp_path, loads={"condition": [condition | {"route": {"scatter": "sea.csv", "transfer": "rao.csv"}}]}
    )
    assert ship.route_waves_knm["laden"].sd == pytest.approx(expected.sd)


@pytest.mark.parametrize(
    ("command", "text", "options", "message"),
    [
        ("pod", "size,signal\n" + "1,2\n2,3\n3,5\n" * 3, [], "--threshold"),
        ("pod", "size,hit\n" + "1,1\n2,1\n" * 5, [], "both hits and misses"),
        ("pod", "size,hit\n1,maybe\n", [], "line 2: hit is 'maybe'"),
        ("pod", "size,hit\n" + "1,1\n2,1\n2,0\n3,0\n" * 8, [], "does not clearly rise"),
        ("cracks", "detail,cycles,crack_mm\na,0,1\na,10,2\n", [], "too little growth"),
        ("cracks", "detail,cycles,crack_mm\na,0,1\n", ["--stress-range-mpa", 50], "Give both, or neither"),
        ("loads", "date,wave_knm\n2020-01-01,5\n", [], "needs block_hours"),
        ("loads", "date,wave_knm\n2020-07-01,5\n", ["--block-hours", 700], "climate needs 8"),
        ("loads", "date,wave_knm\n01/02/2020,5\n", ["--block-hours", 1], "line 2: date is"),
        ("loads", "time_s,moment_knm\n0,1\n60,2\n120,1\n", ["--direction", "sagging"], "misses the waves' peaks"),
    ],
)
def test_bad_tables_are_refused_with_their_cure(run, tmp_path, command, text, options, message):
    (tmp_path / "a.csv").write_text(text)
    done = run("calibrate", command, tmp_path / "a.csv", "--out", tmp_path / "out", *options)
    assert done.code == 2
    assert message in done.err
