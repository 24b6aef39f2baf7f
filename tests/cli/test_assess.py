import datetime
import json
import subprocess
import sys

import arviz as az
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import special

import bayeshull
from bayeshull.bayes.corrosion.evidence.readings import gather_evidence
from tests import monte_carlo as mc
from tests.ships import make_ship, readings, survey, write_ship

pytestmark = pytest.mark.slow

BETA_COLUMNS = [
    "stage",
    "age_years",
    "beta",
    "beta_lower",
    "beta_median",
    "beta_upper",
    "pf",
    "sagging_knm",
    "hogging_knm",
]


def test_the_demo_converges_and_its_last_band_holds_the_truth(run, tmp_path):
    """The true β is that of the simulated ship behind the tanker's gaugings."""
    done = run("demo", "--out", tmp_path)
    assert done.code == 0
    assert all(words in done.out for words in ("Does she pass class?", "β today is", "can be trusted"))
    assert len(done.out.splitlines()) <= 10
    assert "sampling" in done.err
    assert "Simulated" in done.err

    summary = json.loads((tmp_path / "summary.json").read_text("utf-8"))
    assert summary["diagnostics"]["r_hat"] <= 1.01
    assert summary["diagnostics"]["ess_bulk"] >= 400
    assert summary["diagnostics"]["divergences"] == 0
    beta = pd.read_csv(tmp_path / "beta.csv")
    assert list(beta.columns) == BETA_COLUMNS
    assert list(beta.stage.unique()) == ["prior", "2014-05-19", "2019-05-27", "2021-11-15", "2024-05-21"]
    assert beta.pf.to_numpy() == pytest.approx(special.ndtr(-beta.beta), rel=1e-5)
    last = beta[beta.stage == "2024-05-21"].set_index("age_years")
    assert list(last.index) == list(range(36))
    for age_years, true_beta in ((20, 3.40), (25, 2.99)):
        assert last.beta_lower[age_years] <= true_beta <= last.beta_upper[age_years]
    assert np.interp(summary["target_age_years"], last.index, last.beta) == pytest.approx(3.09, abs=0.01)
    assert summary["target_age_lower_years"] < summary["target_age_years"] < (summary["target_age_upper_years"] or 35)
    at_20 = beta[beta.age_years == 20]
    assert np.all(np.diff(at_20.beta_upper - at_20.beta_lower) < 0)

    members = pd.read_csv(tmp_path / "members.csv")
    assert list(members.columns) == [
        "member",
        "part",
        "side",
        "age_years",
        "thickness_mm",
        "lower_mm",
        "upper_mm",
        "space",
        "section",
        "renewal_mm",
        "probability_renew",
        "probability_substantial",
    ]
    assert len(members) == 381 * 36
    assert ((members.lower_mm > 0) & members.thickness_mm.between(members.lower_mm, members.upper_mm)).all()
    stored = az.from_netcdf(tmp_path / "result.nc")
    assert az.rhat(stored, var_names=["parameter"]).parameter.max() <= 1.01
    assert (stored.attrs["format"], stored.attrs["seed"]) == (2, 0)
    assert stored.inputs.content.to_numpy().tobytes().startswith(bayeshull.EXAMPLE_TANKER.read_bytes())
    assert (tmp_path / "beta.png").read_bytes().startswith(b"\x89PNG")


def test_one_seed_gives_one_result_and_a_new_survey_leaves_the_earlier_stages(box, tmp_path):
    rng = np.random.default_rng(0)
    surveys = [survey(2010, readings(box, 0.7, rng)), survey(2015, readings(box, 1.2, rng))]
    # Soon after the survey, no few bad draws rule the headline, so its error is small enough to tell.
    ship = make_ship(tmp_path, surveys, assessment={"date": datetime.date(2016, 1, 1)})
    first, again, other = (bayeshull.assess(ship, seed=seed) for seed in (4, 4, 5))
    xr.testing.assert_identical(first.tree, again.tree)
    error = np.hypot(*(result.summary["beta_monte_carlo_error"] for result in (first, other)))
    assert 0 < abs(first.summary["beta"] - other.summary["beta"]) < mc.ERRORS_ALLOWED * error < 0.15
    earlier = bayeshull.assess(ship.until(ship.surveys[0].terms.date), seed=4).beta
    pd.testing.assert_frame_equal(earlier, first.beta[: len(earlier)])


def test_a_ship_with_no_surveys_gives_the_prior(run, tmp_path):
    done = run("assess", write_ship(tmp_path), "--out", tmp_path / "out", "--json")
    summary = json.loads(done.out)
    assert (done.code, summary["diagnostics"], summary["age_years"]) == (0, None, pytest.approx(18, abs=0.01))
    assert "Assumed from the rule formulas" in done.err
    beta = pd.read_csv(tmp_path / "out/beta.csv")
    assert set(beta.stage) == {"prior"}
    assert summary["beta"] == pytest.approx(beta.beta[18], abs=1e-3)


def test_a_hull_wasted_to_nothing_has_a_negative_beta(run, tmp_path):
    law = {"law": "linear", "coating_life_years": 0, "rate_mm_per_year": 5}
    done = run("assess", write_ship(tmp_path, corrosion={"deck": law, "hull": law}), "--out", tmp_path / "out")
    assert done.code == 0
    assert "BELOW" in done.out
    beta = pd.read_csv(tmp_path / "out/beta.csv").drop(columns="stage")
    assert np.isfinite(beta.to_numpy()).all()
    assert beta.beta_upper.iloc[-1] < -3


def test_surveys_far_worse_than_the_prior_are_believed(box, tmp_path):
    ship = make_ship(tmp_path, [survey(2015, readings(box, 8.0, np.random.default_rng(0)))])
    result = bayeshull.assess(ship)
    assert result.trusted
    assert result.members.query("age_years == 15").thickness_mm.to_numpy() == pytest.approx(
        ship.surveys[0].readings.thickness_mm[::2], abs=0.6
    )
    assert not result.summary["meets_target"]


def test_failed_sampling_is_retried_then_written_marked_and_exits_3(run, box, tmp_path):
    path = write_ship(tmp_path, [survey(2010, readings(box, 0.7, np.random.default_rng(0)))], sampling={"draws": 20})
    done = run("assess", path, "--out", tmp_path / "out")
    assert done.code == 3
    assert "again, harder" in done.err
    assert "DO NOT TRUST" in done.out
    assert json.loads((tmp_path / "out/summary.json").read_text("utf-8"))["trusted"] is False
    assert pd.read_csv(tmp_path / "out/beta.csv").warning.str.contains("not to be trusted").all()


def test_bad_input_exits_2_before_any_sampling(run, tmp_path):
    done = run("assess", write_ship(tmp_path, [survey(2010, ["X,plate,P,10"])]), "--out", tmp_path / "out")
    assert (done.code, done.out) == (2, "")
    assert "2010.csv, line 2: unknown member 'X'" in done.err
    assert not (tmp_path / "out").exists()
    done = run("assess", write_ship(tmp_path, length_m=40), "--out", tmp_path / "out")
    assert done.code == 2
    assert "Give still_water_knm and wave_knm" in done.err


def test_likely_slips_are_warned_of(box, tmp_path):
    in_mnm = {"condition": [{"name": "a", "direction": "sagging", "still_water_knm": 80, "wave_knm": 150}]}
    assert "in kNm" in " ".join(bayeshull.assess(make_ship(tmp_path, loads=in_mnm)).summary["warnings"])
    rows = ["D,plate,P,Fr 60,1.0", "D,plate,S,Fr 60,1.2", "B,plate,S,Fr 60,ok"]
    ship = make_ship(
        tmp_path, [survey(year, rows, header="member,part,side,position,thickness_mm") for year in (2010, 2011)]
    )
    warnings = " ".join((*ship.warnings, *gather_evidence(ship).warnings))
    assert all(
        words in warnings for words in ("is a copy of", "not losses", "Check assessed_position", "0.8 mm is assumed")
    )


def test_an_input_is_never_overwritten(run, tmp_path):
    terms, text = survey(2010, ["D,plate,P,13"])
    done = run("assess", write_ship(tmp_path, [(terms | {"file": "members.csv"}, text)]), "--out", tmp_path)
    assert done.code == 2
    assert (tmp_path / "members.csv").read_text("utf-8") == text


def test_strength_prints_the_tankers_properties_and_plots_them(run, tmp_path):
    """Expected values are a second implementation's."""
    built = json.loads(run("strength", bayeshull.EXAMPLE_TANKER, "--json").out)
    assert [built["area_m2"], built["neutral_axis_m"]] == pytest.approx([2.734, 6.71], rel=1e-3)
    assert built["deck_modulus_m3"] / built["bottom_modulus_m3"] == pytest.approx(6.71 / (15 - 6.71), rel=2e-3)
    done = run("strength", bayeshull.EXAMPLE_TANKER, "--loss-mm", 2, "--plot", tmp_path / "section.png", "--json")
    assert json.loads(done.out)["sagging_knm"] == pytest.approx(2036694, rel=2e-3)
    assert (tmp_path / "section.png").read_bytes().startswith(b"\x89PNG")
    assert run("strength", bayeshull.EXAMPLE_TANKER, "--loss-mm", -1).code == 2


def test_reading_a_ship_imports_no_sampler():
    code = "import sys, bayeshull.cli; bayeshull.load_ship(bayeshull.EXAMPLE_TANKER)\n"
    code += "print({'pymc', 'arviz', 'numba'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "set()\n"
