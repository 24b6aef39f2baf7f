"""The commands on a simulated ship whose port wing tank has lost its coat, while the rest is nearly intact."""

import json

import numpy as np
import pandas as pd
import pytest

import bayeshull
from tests.ships import grades, make_tank_ship, survey

pytestmark = pytest.mark.slow


def true_loss_mm(ship, age_years):
    """0.2 mm a year from 6 years on in that tank, and 0.01 elsewhere, each with the member's own factor."""
    factors = np.random.default_rng(0).lognormal(0, 0.15, len(ship.section.members))
    return factors * np.where(in_bad_tank(ship), 0.2 * (age_years - 6), 0.01 * age_years)


def in_bad_tank(ship):
    return ship.division.is_facing[ship.division.named("wing P")[0]]


@pytest.fixture(scope="module")
def ship(tmp_path_factory):
    """Every other member is gauged at 12 and 17 years. The coating is graded between the two."""
    folder, rng = tmp_path_factory.mktemp("bad-tank"), np.random.default_rng(1)
    built = make_tank_ship(folder)
    surveys = [
        survey(
            2000 + age_years,
            [
                f"{','.join(member.key)},{rng.normal(member.as_built_mm - loss_mm, 0.12):.1f}"
                for member, loss_mm in zip(built.section.members[::2], true_loss_mm(built, age_years)[::2], strict=True)
                for _ in range(3)
            ],
        )
        for age_years in (12, 17)
    ]
    return make_tank_ship(folder, surveys, records=[grades(2015, ["wing,P,poor", "wing,S,good"])])


@pytest.fixture(scope="module")
def result(ship):
    found = bayeshull.assess(ship)
    found.write(ship.path.parent / "out")
    return found


def test_the_failed_tank_is_found_and_its_ungauged_steel_is_thin_too(ship, result):
    assert result.trusted
    assert [stage["stage"] for stage in result.summary["stages"]] == ["prior", "2012-01-01", "2015-01-01", "2017-01-01"]
    assert "Worst space: wing, port." in repr(result)
    found = result.members.query("age_years == 17")
    true_mm = ship.section.as_built_mm - true_loss_mm(ship, 17)
    is_ungauged = np.arange(len(found)) % 2 == 1
    assert (found.thickness_mm - true_mm)[is_ungauged & in_bad_tank(ship)].mean() == pytest.approx(0, abs=0.35)
    assert (found.thickness_mm - true_mm)[is_ungauged & ~in_bad_tank(ship)].mean() == pytest.approx(0, abs=0.15)
    assert ((found.lower_mm <= true_mm) & (true_mm <= found.upper_mm)).mean() > 0.8
    assert found.space[in_bad_tank(ship)].str.contains("wing P").all()


def test_spaces_csv_and_the_report_give_each_tanks_loss_and_coat(ship, result):
    table = pd.read_csv(ship.path.parent / "out/spaces.csv")
    assert list(table)[:4] == ["section", "space", "side", "age_years"]
    port, starboard = (
        table.query(f"space == 'wing' and side == '{side}' and age_years == 17").iloc[0] for side in "PS"
    )
    assert port.loss_mm == pytest.approx(true_loss_mm(ship, 17)[in_bad_tank(ship)].mean(), abs=0.3)
    assert port.lower_mm < port.loss_mm < port.upper_mm
    assert port.probability_coat_failed > 0.95
    assert starboard.probability_coat_failed < 0.5
    assert "Tank by tank" in (ship.path.parent / "out/report.html").read_text(encoding="utf-8")


def test_the_plan_offers_to_mend_that_tank_and_to_gauge_it(run, ship, result, tmp_path):
    assert run("plan", ship.path.parent / "out", "--out", tmp_path).code == 0
    policies = pd.read_csv(tmp_path / "policies.csv").set_index("policy")
    assert (
        policies.least_beta["renew wing P"]
        > policies.least_beta["do nothing"]
        < policies.least_beta["recoat wing P every 5 years"]
    )
    # The tank's 28 m of wall and 18 stiffeners about 0.26 m high, on both their faces, over 40 m.
    recoatings = policies.coated_m2["recoat wing P every 5 years"] / (40 * (28 + 18 * 2 * 0.26))
    assert recoatings == pytest.approx(round(recoatings), rel=0.05)
    assert pd.read_csv(tmp_path / "renewals.csv").space[:5].str.contains("wing P").all()
    most = json.loads((tmp_path / "plan.json").read_text("utf-8"))["renewals"]["next"]["spaces"][0]
    assert (most["space"], most["side"]) == ("wing", "P")
    assert "space" in pd.read_csv(tmp_path / "gauging.csv")


def test_a_policy_for_an_unknown_space_is_refused(run, ship, result, tmp_path):
    (tmp_path / "plan.toml").write_text('[[plan.policy]]\nname = "mend"\nrenew_spaces = ["wnig"]\n')
    done = run("plan", ship.path.parent / "out", "--settings", tmp_path / "plan.toml", "--out", tmp_path)
    assert (done.code, "Did you mean 'wing'" in done.err) == (2, True)


def test_the_backtest_uses_the_grades_and_scores_each_space(ship):
    found = bayeshull.backtest(ship)
    by_space = {f"{score['space']} {score['side']}": score for score in found.summary["spaces"]}
    assert by_space.keys() == set(ship.division.labels)
    assert abs(by_space["wing P"]["too_thick_mm"]) < 0.5
    assert set(found.predictions.space) <= set(ship.division.member_spaces)
