"""Cracks and monitoring in `assess` and `simulate`."""

import json

import numpy as np
import pandas as pd
import pytest

import bayeshull
from tests.ships import CONDITION, CRACK, inspection, lognormal, make_ship, monitoring, survey, write_ship

pytestmark = pytest.mark.slow

LOOK = inspection(2015, ["D.1,web,S,ok,"], method="ndt-bad")
MAXIMA = pd.DataFrame({"date": pd.date_range("2014-01-01", periods=30, freq="MS").date, "wave_knm": 2e5, "hours": 360})


def test_a_simulated_ship_with_cracks_and_monitoring_is_assessed(run, tmp_path):
    gauged = [survey(2010, ["D,plate,P,13", "B,plate,S,15"])]
    whole_deck = {key: value for key, value in CRACK.items() if key != "members"} | {"zone": "deck", "part": "web"}
    findings = inspection(2015, [], method="ndt-bad", reporting="findings", probability_of_inspection=0.9)
    path = write_ship(
        tmp_path,
        surveys=gauged,
        records=[findings, monitoring(MAXIMA)],
        crack=[whole_deck],
        loads={"condition": [CONDITION]},
    )
    assert run("simulate", path, "--out", tmp_path / "true").code == 0
    ship = bayeshull.load_ship(tmp_path / "true/ship.toml")
    assert all(record.terms.simulated for record in (*ship.inspections, *ship.monitoring))
    result = bayeshull.assess(ship)
    result.write(tmp_path / "out")
    summary, cracks = (
        json.loads((tmp_path / "out/summary.json").read_text("utf-8")),
        pd.read_csv(tmp_path / "out/cracks.csv"),
    )
    assert summary["trusted"]
    assert [stage["stage"] for stage in summary["stages"]] == ["prior", "2010-01-01", "2015-01-01", "2016-06-01"]
    assert summary["beta"] <= summary["cracks"]["beta_without_cracks"]
    shares = summary["drivers"]["band_shares"]
    assert sum(shares.values()) == pytest.approx(1)
    # The wave's mean is known to about 8%, while cracks in a few webs take well under 8% of the capacity.
    assert shares["the loads"] > shares["the cracks"]

    both = cracks.merge(pd.read_csv(tmp_path / "true/truth-cracks.csv"), on=["member", "side", "age_years"])
    assert len(both) == 10 * 26
    assert both.size_mm_y.between(both.lower_mm - 0.01, both.upper_mm + 0.01).mean() > 0.75
    true_knm = pd.read_csv(tmp_path / "true/truth-parameters.csv", index_col=0).value["laden.wave_knm.mean"]
    assert pd.read_csv(tmp_path / "out/loads.csv").median_knm[0] == pytest.approx(true_knm, rel=0.15)


def test_cracks_lower_beta_as_they_grow_and_leave_the_corrosion_draws_alone(tmp_path):
    severe = {"name": "all", "zone": "bottom", "stress_range_mpa": lognormal(55, 0.1)}
    plain, cracked = (
        bayeshull.assess(make_ship(tmp_path / name, **changes))
        for name, changes in (("a", {}), ("b", {"crack": [severe]}))
    )
    pd.testing.assert_frame_equal(plain.members, cracked.members)
    lost = plain.beta.beta - cracked.beta.beta
    assert lost[0] == pytest.approx(0, abs=1e-3)
    assert lost.iloc[-1] > 0.1
    assert (np.diff(cracked.cracks.probability_critical.to_numpy().reshape(-1, 26)) >= 0).all()
    assert (cracked.cracks.upper_mm <= cracked.cracks.critical_mm).all()

    cracked.write(tmp_path / "out")
    plain.write(tmp_path / "out")
    assert not (tmp_path / "out/cracks.csv").exists()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"crack": [CRACK | {"members": ["D.9"]}]}, r"crack\[1\]: unknown member 'D.9'"),
        ({"crack": [CRACK | {"zone": "deck"}]}, "exactly one of zone and members"),
        ({"crack": [CRACK, CRACK | {"name": "again"}]}, "already has a site"),
        ({"crack": [CRACK | {"critical_size_mm": 400}]}, "more than the width of 350 mm"),
        ({"crack": [CRACK | {"geometry_factor": {"size_mm": [5, 1], "factor": [1, 2]}}]}, "rising sizes"),
        ({"crack": [CRACK | {"stress_range_mpa": {"dist": "normal", "mean": 9, "sd": 1}}]}, "lognormal"),
        ({"records": [LOOK]}, "no crack sites"),
        (
            {"records": [inspection(2015, ["D.5,web,S,ok,"], method="ndt-bad")], "crack": [CRACK]},
            "line 2: .* no crack site",
        ),
        ({"records": [inspection(2015, ["D.1,web,S,ok,4"], method="ndt-bad")], "crack": [CRACK]}, "size_mm is given"),
        ({"records": [inspection(2015, ["D.1,web,S,ok,"], method="visual")], "crack": [CRACK]}, "unknown method"),
        ({"records": [monitoring(MAXIMA)]}, "unknown condition 'laden'"),
        ({"records": [monitoring(MAXIMA)], "loads": {"condition": [CONDITION | {"wave_knm": 2e5}]}}, "gumbel"),
        (
            {"records": [monitoring(MAXIMA.assign(date="1990-01-01"))], "loads": {"condition": [CONDITION]}},
            "before delivery",
        ),
    ],
)
def test_bad_cracks_and_monitoring_are_refused_before_sampling(tmp_path, changes, message):
    with pytest.raises(bayeshull.InputError, match=message):
        bayeshull.assess(make_ship(tmp_path, **changes))


def test_an_inspection_before_any_survey_is_a_stage_and_a_critical_crack_is_named(tmp_path):
    looks = [
        inspection(year, [row], method="visual-easy")
        for year, row in ((2012, "D.1,web,S,found,60"), (2015, "D.1,web,S,ok,"))
    ]
    result = bayeshull.assess(make_ship(tmp_path, records=looks, crack=[CRACK]))
    assert "likely to be critical today at D.1 web S" in repr(result)
    assert any("counts as missed" in warning for warning in result.summary["warnings"])


def test_records_that_the_priors_rule_out_give_no_beta(tmp_path):
    fixed = CRACK | {"stress_range_mpa": 10, "paris_c": 2e-13, "initial_size_mm": 0.5}
    found = inspection(2015, ["D.1,web,S,found,100"], method="visual-easy")
    with pytest.raises(bayeshull.InputError, match=r"line 2: the growth .* cannot reach this size"):
        bayeshull.assess(make_ship(tmp_path, records=[found], crack=[fixed]))
    in_tonne_metres = monitoring(MAXIMA.assign(wave_knm=np.random.default_rng(0).gumbel(1.5e5, 1.5e4, 30) / 9.81))
    with pytest.raises(bayeshull.InputError, match="Check their unit"):
        bayeshull.assess(make_ship(tmp_path, records=[in_tonne_metres], loads={"condition": [CONDITION]}))


def test_a_series_serves_both_directions_with_the_sign_of_its_gauge(tmp_path):
    times_s = np.arange(0, 3600.0)
    series = pd.DataFrame({"time_s": times_s + 86_400, "stress_mpa": 50 + np.where(times_s % 4 == 0, 30.0, -10.0)})
    _, terms, text = monitoring(series, start=pd.Timestamp("2010-03-01").date(), section_modulus_m3=-2.0)
    conditions = [CONDITION, CONDITION | {"name": "light", "direction": "hogging"}]
    records = [("monitoring", terms | {"condition": name}, text) for name in ("laden", "light")]
    sagging, hogging = (
        monitoring.records
        for monitoring in make_ship(tmp_path, records=records, loads={"condition": conditions}).monitoring
    )
    # Tension in the bottom is sagging.
    assert (sagging.moment_knm.tolist(), hogging.moment_knm.tolist()) == ([60_000] * 2, [20_000] * 2)
    assert (str(sagging.last_date), sagging.hours.sum()) == ("2010-03-02", 1)
