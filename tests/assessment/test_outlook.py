"""What `assess` says beside the annual β, and the strength and load options of the main job."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special

import bayeshull
from bayeshull import loads
from bayeshull.hull_girder.limit_states import limit_states
from bayeshull.reliability import Variable, importance_sampling
from bayeshull.strength import Panel, csr_required_moment_knm, panel_strength, section_properties
from bayeshull.studies.validation import el_badan_2002
from bayeshull.studies.validation.checks import Check
from tests.ships import BOX_SECTION, lognormal, make_ship, write_ship
from tests.strength.test_methods import TESTED

pytestmark = pytest.mark.slow

STILL = {"law": "linear", "coating_life_years": 0, "rate_mm_per_year": 0}
# Long enough for the box's β to be near a usual target.
LOADED = {"length_m": 125}


def test_the_outlook_is_written_and_agrees_with_the_annual_curve(run, tmp_path):
    done = run("assess", write_ship(tmp_path, **LOADED), "--out", tmp_path / "out", "--verbose")
    assert all(
        words in done.out for words in ("Chance of failure by 25 years", "rule check", "Weakest panel", "owed most")
    )
    beta, lifetime, checks, panels = (
        pd.read_csv(tmp_path / f"out/{name}.csv") for name in ("beta", "lifetime", "checks", "panels")
    )
    assert list(lifetime.age_years) == list(range(1, 26))
    assert beta.pf[0] / 2 < lifetime.pf[0] < beta.pf[1], "the annual sum counts a failure in both conditions twice"
    assert beta.pf[24] < lifetime.pf[24] < beta.pf[1:].sum()
    failed = checks.pivot(index="age_years", columns="check", values="probability_failed")
    assert failed["deck-modulus"][0] == 0 < failed["deck-modulus"][25]
    assert (failed.diff().dropna() >= 0).all(axis=None)
    assert len(panels) == 32 * 26
    summary = json.loads((tmp_path / "out/summary.json").read_text("utf-8"))
    assert summary["weakest_panels"][0]["beta"] == pytest.approx(panels.query("age_years == 18").beta.min(), abs=0.01)
    for name, check in summary["checks"].items():
        assert check["likely_failed_age_years"] == min(failed.index[failed[name] > 0.5], default=None)
    factors = summary["drivers"]["sensitivity_factors"]
    assert sum(np.square(list(factors.values()))) == pytest.approx(1)
    assert factors["model_factor"] < 0 < factors["wave_knm"]
    assert (tmp_path / "out/outlook.png").read_bytes().startswith(b"\x89PNG")


def test_the_band_is_owed_to_the_group_that_is_uncertain(tmp_path):
    result = bayeshull.assess(
        make_ship(tmp_path, corrosion={"hull": STILL}, corrosion_model={"as_built_sd_mm": 0}, **LOADED)
    )
    assert result.summary["drivers"]["band_shares"] == pytest.approx({"deck": 1, "hull": 0}, abs=1e-6)


def test_a_panels_beta_matches_sampling_its_own_limit_state(tmp_path):
    """With no corrosion the posterior is one section, and Eq. 8 can be written out with beam theory's stress."""
    ship = make_ship(
        tmp_path, corrosion={"hull": STILL, "deck": STILL}, corrosion_model={"as_built_sd_mm": 0}, **LOADED
    )
    result, state, elastic = bayeshull.assess(ship), limit_states(ship)[0], section_properties(ship.section)
    strength = panel_strength(Panel(1600, 2500, 14, "T 350x11+120x16"), yield_mpa=315)
    centroid_m = 10 - (3850 * 182 + 1920 * 365) / (22400 + 3850 + 1920) / 1e3
    mpa_per_knm = (centroid_m - elastic.neutral_axis_m) / elastic.inertia_m4 / 1e3
    expected = importance_sampling(
        lambda x_i, x_r, x_m, x_s, m_s, x_w, m_w: (
            x_i * x_r * x_m * strength.ultimate_mpa - (x_s * m_s + x_w * m_w) * mpa_per_knm
        ),
        x_i=Variable("normal", mean=1, sd=0.05),
        x_r=Variable("normal", mean=0.95, sd=0.05),
        x_m=ship.settings.strength.material_factor,
        x_s=state.still_water_factor,
        m_s=state.still_water_knm,
        x_w=state.wave_factor,
        m_w=state.wave_knm,
        samples=50_000,
    )
    panel = result.panel("D.2", "P")
    assert panel.beta.to_numpy() == pytest.approx(expected.beta, abs=0.02)
    assert set(panel["mode"]) == {str(strength.mode)}
    assert result.summary["drivers"]["band_shares"] == {}
    with pytest.raises(bayeshull.InputError, match="Did you mean"):
        result.panel("D.22", "P")


def test_having_survived_starts_the_count_today_and_lowers_it(tmp_path):
    plain, survived = (
        bayeshull.assess(make_ship(tmp_path, assessment={"given_survival": flag}, **LOADED)) for flag in (False, True)
    )
    assert survived.lifetime.age_years[0] == 19
    pf = plain.lifetime.set_index("age_years").pf
    assert survived.lifetime.pf.iloc[-1] == pytest.approx((pf[25] - pf[18]) / (1 - pf[18]))
    assert survived.lifetime.pf[0] < plain.beta.pf[19]


@pytest.mark.parametrize(
    ("terms", "warning"),
    [
        ({"method": "paik-mansour"}, ""),
        ({"method": "plastic"}, "leaves buckling out"),
        ({"method": "first-yield", "material_degrades": True}, "over 25%"),
        ({"method": "tested", "tested": TESTED}, "past the end"),
    ],
)
def test_each_method_serves_the_main_job_and_says_where_it_is_stretched(run, tmp_path, terms, warning):
    # New steel is then exactly as drawn, which is what `strength` takes.
    path = write_ship(tmp_path, strength=terms, corrosion_model={"as_built_sd_mm": 0.0}, **LOADED)
    result, shown = bayeshull.assess(bayeshull.load_ship(path)), json.loads(run("strength", path, "--json").out)
    assert result.beta.sagging_knm[0] == pytest.approx(shown["methods"][terms["method"]]["sagging_knm"], rel=0.005)
    assert shown["sagging_knm"] != shown["methods"]["smith"]["sagging_knm"]
    assert np.all(np.diff(result.beta.beta) < 0)
    required_knm = csr_required_moment_knm(
        "sagging",
        *(rule(125, 16, 0.8, "sagging") for rule in (loads.csr_still_water_moment_knm, loads.csr_wave_moment_knm)),
    )
    assert result.checks.ratio[0] == pytest.approx(shown["methods"]["smith"]["sagging_knm"] / required_knm, rel=0.005)
    assert warning in " ".join(result.summary["warnings"])


def test_the_load_and_bias_factors_enter_the_limit_state(tmp_path):
    """All lognormal and with no still-water moment, β has a closed form."""
    conditions = [
        {"name": name, "direction": name, "still_water_knm": 0, "wave_knm": lognormal(100, 0.1)}
        for name in ("sagging", "hogging")
    ]
    terms = {
        "wave_factor": 1,
        "wave_combination": 0.8,
        "sagging_nonlinearity_factor": lognormal(1.2, 0.1),
        "condition": conditions,
    }
    strength = {
        "method": "tested",
        "model_factor": 1,
        "material_factor": 1,
        "tested": TESTED | {"bias_factor": lognormal(0.9, 0.1)},
    }
    sagging, hogging = limit_states(make_ship(tmp_path, loads=terms, strength=strength))
    variance = np.log1p(0.01)
    assert sagging.beta(200) == pytest.approx(
        (np.log(0.9 * 200 / 96) + variance / 2) / np.sqrt(3 * variance), abs=0.002
    )
    assert hogging.beta(200) == pytest.approx(np.log(0.9 * 200 / 80) / np.sqrt(2 * variance), abs=0.002)


def test_the_regression_and_the_csr_give_woloszyks_ballast_loads(tmp_path):
    """Table 2 of Woloszyk and Garbatov (2019), and its Table 3 corrected."""
    conditions = [
        {"name": name, "direction": name, "deadweight_ratio": 0.41, "time_share": 0.4}
        for name in ("hogging", "sagging")
    ]
    terms = {"rule": "csr", "weibull_shape": 1.162, "still_water_combination": 0.5, "condition": conditions}
    hogging, sagging = limit_states(make_ship(tmp_path, length_m=108, block_coefficient=0.86, loads=terms))
    assert [hogging.still_water_knm.mean, sagging.still_water_knm.mean] == pytest.approx([85468 / 2, -85468 / 2], abs=1)
    assert hogging.wave_knm.mean == pytest.approx(198036 + np.euler_gamma * 11942, rel=1e-4)


def test_loads_along_the_length_and_el_badans_covs():
    """By hand from the CSR's distribution factors and from El-Badan's Eqs. 5 and 7."""
    positions = np.array([0, 0.1, 0.2, 0.65, 0.825, 1])
    assert loads.csr_wave_moment_knm(200, 32, 0.8, "hogging", positions) / 1896960 == pytest.approx(
        [0, 0.25, 0.5, 1, 0.5, 0]
    )
    assert loads.csr_still_water_moment_knm(200, 32, 0.8, "hogging", positions[:4]) / 1304160 == pytest.approx(
        [0, 0.15, 0.575, 1]
    )
    assert loads.el_badan_still_water_cov(np.array([1, 10])) == pytest.approx([0.523, 0.42842], abs=1e-5)
    assert loads.el_badan_wave_cov(10) == pytest.approx(0.27354, abs=1e-5)


def test_validate_holds_and_the_manual_shows_its_tables(run):
    done = run("validate", "--json")
    checks = json.loads(done.out)["checks"]
    assert done.code == 0
    assert len(checks) > 150
    assert all(
        check["passed"] and abs(check["computed"] - check["published"]) <= check["tolerance"] for check in checks
    )
    manual = (Path(__file__).parents[2] / "docs/validation.md").read_text(encoding="utf-8")
    # Every column but ours, whose last digit may differ between processors.
    rows = [line.split(" | ")[:2] for line in run("validate", "--markdown").out.splitlines()]
    assert [line.split(" | ")[:2] for line in manual.splitlines()][-len(rows) :] == rows, (
        "Run: bayeshull validate --markdown"
    )


def test_validate_fails_when_a_check_does(run, monkeypatch):
    monkeypatch.setattr(
        el_badan_2002, "checks", lambda: [Check("Made up", "Not a number", 1.0, special.ndtri(2.0), 0.1)]
    )
    done = run("validate")
    assert done.code == 3
    assert "FAILS" in done.out


def test_a_strake_across_the_neutral_axis_is_checked_in_both_directions(tmp_path):
    section_csv = BOX_SECTION.replace("6,FB 250x16", "0,transverse")
    conditions = [{"name": name, "direction": name, "time_share": 0.4} for name in ("sagging", "hogging")]
    pfs = [
        bayeshull.assess(
            make_ship(tmp_path, section_csv=section_csv, length_m=90, breadth_m=4, loads={"condition": chosen})
        )
        .panel("S", "P")
        .pf[0]
        for chosen in (conditions[:1], conditions[1:], conditions)
    ]
    assert min(pfs[:2]) > 0.001 * pfs[2]
    assert pfs[2] == pytest.approx(pfs[0] + pfs[1], rel=1e-3)


def test_a_flange_that_was_assumed_is_named_where_its_check_may_fail(tmp_path):
    section_csv = BOX_SECTION + "I,8,0.9,0,0.9,12,315,5,HP 280x11,315,inner bottom,hull,hull\n"
    for zones, is_named in (([], True), (["bottom"], False)):
        ship = make_ship(tmp_path, section_csv=section_csv, section={"bottom_zones": zones})
        named = [warning for warning in bayeshull.assess(ship).summary["warnings"] if "bottom_zones" in warning]
        assert ["inner bottom" in warning for warning in named] == [True] * is_named
