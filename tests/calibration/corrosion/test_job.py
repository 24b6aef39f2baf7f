import json
import tomllib

import arviz as az
import numpy as np
import pandas as pd
import pytest

from bayeshull._utils.bundled import DATA
from benchmarks.buried_steel import hold_out
from benchmarks.fast_groups import forecast_errors
from tests.ships import make_ship, shared_file

pytestmark = pytest.mark.slow


def test_coated_steel_is_calibrated_predicted_and_handed_to_a_ship(run, tmp_path):
    """The table is simulated; data/README.md gives the truth behind it. One decimal point is made to slip."""
    places = pd.DataFrame(
        [
            ("deck", "deck-01", 20),
            ("hull", "hull-01", 3),
            ("deck", "deck-01", 30),
            ("deck", "007", 20),
            ("tank", "x", 20),
        ],
        columns=["group", "member", "age_years"],
    )
    places.to_csv(tmp_path / "places.csv", index=False)
    losses, table, out = pd.read_csv(DATA / "simulated-losses.csv"), tmp_path / "losses.csv", tmp_path / "out"
    losses.loc[losses.loss_mm.idxmax(), "loss_mm"] = 33.3
    losses.to_csv(table, index=False)
    done = run(
        "calibrate",
        "corrosion",
        table,
        "--law",
        "guedes-soares",
        "--out",
        out,
        "--predict",
        tmp_path / "places.csv",
        "--json",
    )
    assert done.code == 0
    assert json.loads(done.out)["trusted"]
    assert "007" in done.err
    assert "tank" in done.err
    assert "Check for a slip: 33.3 mm on " in done.err
    assert done.err.count(" mm on ") == 1

    parameters = pd.read_csv(out / "parameters.csv").set_index(["group", "parameter"])
    for group, truth in (("deck", (8, 4.0, 12)), ("hull", (4, 2.0, 9))):
        of_group = parameters.loc[group]
        assert np.all(np.abs(of_group["median"] - np.array(truth)) < 3 * of_group.sd)
        assert of_group["median"].to_numpy() == pytest.approx(truth, rel=0.3)

    predicted = pd.read_csv(out / "predictions.csv", dtype={"member": str})
    pd.testing.assert_frame_equal(predicted[places.columns], places)
    width_mm = predicted.upper_mm - predicted.lower_mm
    assert width_mm[0] < width_mm[3] < width_mm[4]
    assert width_mm[0] < width_mm[2]
    assert predicted.loss_mm[1] == pytest.approx(0, abs=0.05)
    assert predicted.loss_mm[3] == pytest.approx(4 * (1 - np.exp(-1)), rel=0.12)

    priors = make_ship(tmp_path, **tomllib.loads((out / "prior.toml").read_text("utf-8"))).group_priors
    assert priors["deck"].parameters["long_term_depth_mm"].mean == pytest.approx(
        parameters["mean"]["deck", "long_term_depth_mm"], rel=0.03
    )
    assert az.from_netcdf(out / "result.nc").posterior.sizes["member"] == 40
    assert (out / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_real_bare_steel_is_forecast_within_its_intervals(tmp_path):
    """Buried pipe, not ships. A plain hierarchical power law has a mean absolute error of 0.055 mm here."""
    score = hold_out(shared_file("data/buried-steel.csv"), "power", tmp_path)
    assert score["trusted"]
    assert score["mean_absolute_error_mm"] <= 0.055
    assert 0.85 <= score["coverage"] <= 0.95


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        ("a,1,5,0.3", ["--law", "powr"], "Did you mean 'power'"),
        ("a,1,-5,0.3", ["--law", "power"], "losses.csv, line 2: age_years"),
        ("a,1,5,0", ["--law", "power"], "no loss"),
        ("", ["--law", "power"], "no rows"),
        ("a,1,5,0.3", ["--law", "power", "--coating-life-years", 6], "below the last age"),
        ("a,1,5,0.3", ["--law", "power", "--predict", "absent.csv"], "absent.csv: no such file"),
    ],
)
def test_bad_input_exits_2(run, tmp_path, rows, options, words):
    (tmp_path / "losses.csv").write_text(f"group,member,age_years,loss_mm\n{rows}\n")
    done = run("calibrate", "corrosion", tmp_path / "losses.csv", "--out", tmp_path / "out", *options)
    assert done.code == 2
    assert words in done.err


def test_two_fast_groups_speak_for_themselves(tmp_path):
    """Simulated: they corrode five times as fast as eight others, and more steadily. The truth is their own law."""
    errors = forecast_errors("steadier", 0, tmp_path)
    assert errors["trusted"]
    assert [errors["fast 1"], errors["fast 2"]] == pytest.approx([0, 0], abs=0.1)
