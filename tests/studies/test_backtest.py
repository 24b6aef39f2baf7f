import json

import numpy as np
import pandas as pd
import pytest

import bayeshull
from tests.ships import make_ship, readings, repair, survey, write_ship


@pytest.fixture(scope="module")
def surveys(box):
    """Simulated: each member keeps its own steady rate."""
    rng = np.random.default_rng(0)
    rates = 0.09 * rng.lognormal(0, 0.25, len(box.section.members))
    return [
        survey(
            2000 + age,
            [
                f"{','.join(member.key)},{member.as_built_mm - rate * age + rng.normal(0, 0.2):.1f}"
                for member, rate in zip(box.section.members, rates, strict=True)
                for _ in range(2)
            ],
        )
        for age in (10, 15, 20)
    ]


def test_each_survey_is_predicted_beside_the_rate_methods(run, tmp_path, surveys):
    done = run("backtest", write_ship(tmp_path, surveys), "--out", tmp_path / "out", "--json")
    assert done.code == 0
    scores = pd.DataFrame(json.loads(done.out)["scores"]).set_index(["survey", "on", "method"]).sort_index()
    assert set(scores.loc["2010.csv", "all members"].index) == {"model", "prior alone"}
    pooled = scores.loc["pooled", "members gauged before"]
    assert pooled.members.eq(2 * 48).all()
    assert pooled.crps_mm.idxmin() == "model"
    assert 0.8 < pooled.coverage_90["model"] <= 1

    # The rate methods again, straight from the files.
    built = {
        tuple(member.key): member.as_built_mm for member in bayeshull.load_ship(tmp_path / "ship.toml").section.members
    }
    first, second, third = (
        pd.Series(built)
        - pd.read_csv(tmp_path / f"{year}.csv")
        .groupby(["member", "part", "side"])
        .thickness_mm.mean()
        .rename_axis([None] * 3)
        for year in (2010, 2015, 2020)
    )
    by_hand = {"long-term rate": second * 20 / 15, "short-term rate": second + (second - first).clip(lower=0)}
    for method, loss_mm in by_hand.items():
        found = scores.error_mm["2020.csv", "members gauged before", method]
        assert found == pytest.approx((third - loss_mm).abs().mean(), abs=1e-3)
    stored = bayeshull.load_result(tmp_path / "out" / "backtest.nc")
    assert "better rate method" in repr(stored)
    assert len(stored.predictions) == len(pd.read_csv(tmp_path / "out" / "backtest-members.csv")) == 48 * (2 + 4 + 4)


def test_a_survey_has_no_part_in_its_own_prediction(box, tmp_path, surveys):
    wasted = survey(2015, readings(box, 3.5, np.random.default_rng(1)))
    usual, other = (bayeshull.backtest(make_ship(tmp_path, [surveys[0], last])) for last in (surveys[1], wasted))
    pd.testing.assert_series_equal(usual.predictions.predicted_mm, other.predictions.predicted_mm)
    assert "too few" in repr(other)
    assert "too few" not in repr(usual)


def test_findings_are_predicted_as_findings_and_renewed_steel_as_new(box, tmp_path, surveys):
    found = survey(
        2016,
        ["B,plate,P,14.0", "B,plate,P,13.9"],
        reporting="findings",
        probability_of_inspection=0.3,
        detection_threshold_mm=1.5,
    )
    renewed = survey(2015, ["D,plate,P,14.0", "B,plate,P,14.6"])
    ship = make_ship(tmp_path, [surveys[0], renewed, found], repair=[repair(2014, "renew", zone="deck")])
    rows = (
        bayeshull.backtest(ship)
        .predictions.query("method == 'model'")
        .set_index(["survey", "member", "part", "side"])
        .sort_index()
    )
    assert rows.lower_mm["2016.csv"].item() >= 1.5
    assert not rows.gauged_before["2015.csv", "D", "plate", "P"]
    assert rows.predicted_mm["2015.csv", "D", "plate", "P"] == pytest.approx(0, abs=0.05)


def test_a_ship_with_no_survey_is_refused(run, tmp_path):
    done = run("backtest", write_ship(tmp_path))
    assert done.code == 2
    assert "Add a [[survey]]" in done.err
