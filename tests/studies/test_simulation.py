import numpy as np
import pandas as pd

import bayeshull
from tests import monte_carlo as mc
from tests.ships import make_ship, survey, write_ship


def test_a_simulated_folder_can_be_assessed_and_holds_its_truth(run, tmp_path):
    assert (
        run("simulate", write_ship(tmp_path), "--out", tmp_path / "sim", "--seed", 2, "--gauged-share", 0.7).code == 0
    )
    ship = bayeshull.load_ship(tmp_path / "sim/ship.toml")
    assert [round(each.age_years) for each in ship.surveys] == [10, 15, 20]
    result = bayeshull.assess(ship)
    assert any(warning.startswith("Simulated") for warning in result.summary["warnings"])
    both = result.members.merge(
        pd.read_csv(tmp_path / "sim/truth-members.csv"), on=["member", "part", "side", "age_years"]
    )
    assert 0.8 < both.thickness_mm_y.between(both.lower_mm, both.upper_mm)[both.age_years <= 20].mean() < 0.97
    # A 90% band is 3.3 sd wide. One ship can show no more than this; test_honest_bands.py ranks many.
    found, true_beta = result.beta.iloc[-6], pd.read_csv(tmp_path / "sim/truth-beta.csv").beta[20]
    assert abs(found.beta_median - true_beta) < found.beta_upper - found.beta_lower < 1


def test_simulated_readings_scatter_as_the_model_says(tmp_path):
    ship = make_ship(tmp_path, corrosion_model={"gauge_error_mm": 0.3, "roughness": 0})
    errors_mm = []
    for seed in range(15):
        simulation = bayeshull.simulate(ship, seed=seed)
        both = simulation.gaugings[2].merge(
            simulation.true_members.query("age_years == 20"), on=["member", "part", "side"]
        )
        bias_mm = simulation.true_parameters.query("parameter.str.endswith('bias_mm')").value.iloc[2]
        errors_mm += list(both.thickness_mm_x.astype(float) - both.thickness_mm_y - bias_mm)
    mc.assert_agree(mc.mean(errors_mm), mc.exactly(0))
    mc.assert_agree(mc.sd(errors_mm), mc.exactly(np.hypot(0.3, 0.1 / np.sqrt(12))))


def test_the_surveys_own_plan_and_terms_are_followed(tanker):
    simulation = bayeshull.simulate(tanker, seed=1)
    assert len(simulation.gaugings[0]) == len(tanker.surveys[0].readings.member)
    findings = (
        simulation.gaugings[2].astype({"thickness_mm": float}).groupby(["member", "part", "side"]).thickness_mm.mean()
    )
    losses_mm = [
        tanker.section.members[tanker.section.member_index[key]].as_built_mm - value for key, value in findings.items()
    ]
    assert min(losses_mm) >= 0.8 - 1e-6
    assert len(findings) < 0.38 * 381
    pd.testing.assert_frame_equal(simulation.gaugings[2], bayeshull.simulate(tanker, seed=1).gaugings[2])


def test_a_survey_that_writes_ok_is_simulated_with_ok(tmp_path):
    ship = make_ship(tmp_path, [survey(2002, ["D,plate,P,ok", "D,plate,S,13.0"], detection_threshold_mm=3)])
    assert list(bayeshull.simulate(ship).gaugings[0].thickness_mm) == ["ok", "ok"]


def test_a_planned_survey_needs_no_file_and_the_ship_is_never_overwritten(run, tmp_path):
    path = write_ship(tmp_path, [survey(2010, [])])
    (tmp_path / "2010.csv").unlink()
    before = path.read_text("utf-8")
    assert run("simulate", path, "--out", tmp_path / "sim").code == 0
    assert run("simulate", path, "--out", tmp_path).code == 2
    assert path.read_text("utf-8") == before
