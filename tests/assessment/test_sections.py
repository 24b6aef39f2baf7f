"""Every job on a ship of several sections."""

import shutil

import numpy as np
import pandas as pd
import pytest

import bayeshull
from bayeshull._utils.bundled import EXAMPLE_BULK_CARRIER
from bayeshull.assessment.stored import stored_hull_draws
from tests.ships import (
    BOX_SECTION,
    CONDITION,
    CRACK,
    EXACT,
    lognormal,
    make_ship,
    readings,
    repair,
    sections,
    survey,
)

THREE = sections(Fr30=42, Fr50=50, Fr70=64)
PLACED = "position,member,part,side,thickness_mm"
STEADY = {group: {"law": "linear", "coating_life_years": 0, "rate_mm_per_year": 0.1} for group in ("deck", "hull")}


def test_two_identical_sections_with_identical_steel_give_the_beta_of_one(tmp_path):
    stated = {"corrosion": STEADY, "corrosion_model": EXACT, "sampling": {"carried_draws": 100}}
    one, twins = (bayeshull.assess(make_ship(tmp_path, section=tables, **stated)) for tables in (THREE[:1], THREE[:2]))
    assert twins.beta.beta.to_numpy() == pytest.approx(one.beta.beta.to_numpy(), abs=1e-3)
    assert twins.lifetime.pf.to_numpy() == pytest.approx(one.lifetime.pf.to_numpy(), rel=0.01)
    assert list(one.sections.columns) == ["section", *one.beta.columns]
    assert one.sections.drop(columns="section").equals(one.beta)


def test_the_section_that_governs_changes_with_a_renewal_and_with_its_loads(tmp_path):
    """Fr. 10 has thinner plates and 85% of the waves. Fr. 50 governs until it is renewed."""
    (tmp_path / "thin.csv").write_text(BOX_SECTION.replace(",14,315", ",13,315"))
    tables = [sections(Fr10=34)[0] | {"file": "thin.csv"}, THREE[1]]
    work = [repair(2020, "renew", zone=zone, sections=["50"]) for zone in ("deck", "side", "bottom")]
    ship = make_ship(tmp_path, section=tables, repair=work, corrosion=STEADY, loads={"condition": [CONDITION]})
    result = bayeshull.assess(ship)
    assert result.summary["governing_section"] == {"now": "Fr. 50", "at_horizon": "Fr. 10"}
    assert "The section Fr. 50 governs today, and Fr. 10 at 25 years." in repr(result)
    by_section = result.sections.pivot(index="age_years", columns="section", values="beta")
    assert by_section["Fr. 50"][21] > by_section["Fr. 50"][19]
    assert by_section["Fr. 10"].is_monotonic_decreasing
    assert (result.beta.beta.to_numpy() <= by_section.min(axis=1).to_numpy() + 1e-9).all()
    assert result.beta.sagging_knm.iloc[-1] == result.sections.query("section == 'Fr. 10'").sagging_knm.iloc[-1]


def test_a_crack_weakens_its_own_section_and_learnt_loads_reach_each_by_its_share(tmp_path):
    crack = CRACK | {"sections": ["70"], "stress_range_mpa": lognormal(60, 0.1)}
    learnt = CONDITION | {"wave_knm": CONDITION["wave_knm"] | {"mean": lognormal(240_000, 0.1)}}
    tables = [*THREE[1:], sections(Fr90=80)[0]]
    stated = {"corrosion": STEADY, "corrosion_model": EXACT, "loads": {"condition": [learnt]}}
    result = bayeshull.assess(make_ship(tmp_path, section=tables, crack=[crack], **stated))
    last = result.sections.query("age_years == 25").set_index("section")
    assert last.hogging_knm["Fr. 70"] < 0.998 * last.hogging_knm["Fr. 50"]
    assert last.hogging_knm["Fr. 90"] == pytest.approx(last.hogging_knm["Fr. 50"], rel=1e-4)
    assert set(result.cracks.section) == {"Fr. 70"}
    states = stored_hull_draws(result.tree).states.by_section
    assert states[2][0].drawn_wave_knm.mean == pytest.approx(states[0][0].drawn_wave_knm.mean * 4 / 7)
    assert "D.1 web S at Fr. 70" in result.report_html()


@pytest.fixture(scope="module")
def one_bad_hold(tmp_path_factory, box):
    """Fr. 70 has lost four times what the others have."""
    rng, folder = np.random.default_rng(0), tmp_path_factory.mktemp("holds")
    surveys = [
        survey(
            year,
            [
                f"{frame},{row}"
                for frame, mm in ((30, 0.6), (50, 0.6), (70, 2.4))
                for row in readings(box, share * mm, rng)
            ],
            PLACED,
        )
        for year, share in ((2012, 0.7), (2017, 1.0))
    ]
    tables = [table | {"length_m": length_m} for table, length_m in zip(THREE, (10, 10, 20), strict=True)]
    terms = {"horizon_years": 25, "target_beta": 3.9}
    ship = make_ship(folder, surveys, section=tables, assessment=terms, plan={"horizon_years": 28})
    result = bayeshull.assess(ship)
    result.write(folder / "out")
    return ship, result, folder / "out"


@pytest.mark.slow
def test_the_one_bad_hold_is_named_and_every_table_says_which_section(one_bad_hold):
    ship, result, folder = one_bad_hold
    assert result.trusted
    assert result.summary["governing_section"] == {"now": "Fr. 70", "at_horizon": "Fr. 70"}
    assert result.summary["spaces"][0]["section"] == result.summary["weakest_panels"][0]["section"] == "Fr. 70"
    for name in ("sections", "members", "spaces", "checks", "panels"):
        assert set(pd.read_csv(folder / f"{name}.csv").section) == set(ship.sections)
    loss_mm = result.spaces.query("age_years == 17").set_index("section").loss_mm
    assert loss_mm.to_numpy() == pytest.approx([0.6, 0.6, 2.4], abs=0.3)
    assert len(result.panel("D.1", "P", "70")) == 26
    stored = bayeshull.load_result(folder)
    pd.testing.assert_frame_equal(stored.sections, result.sections, check_dtype=False)
    again = bayeshull.assess(ship, earlier=stored)
    assert len(again.summary["reused_stages"]) == 3
    assert again.summary["sections"] == result.summary["sections"]


@pytest.mark.slow
def test_a_plan_renews_the_bad_hold_over_its_own_length_and_can_be_fed_back(one_bad_hold, tmp_path):
    ship, result, _ = one_bad_hold
    plan = bayeshull.plan(result)
    assert set(plan.least_steel.section) == {"Fr. 70"}
    assert plan.zones.section[0] == "Fr. 70"
    deck = plan.renewals.query("member == 'D' and side == 'P'").set_index("section").tonnes
    assert [deck["Fr. 30"], deck["Fr. 70"]] == pytest.approx([8 * 0.014 * 7.85 * length_m for length_m in (10, 20)])
    shutil.copytree(ship.path.parent, tmp_path / "ship")
    plan.write(tmp_path / "ship")
    with (tmp_path / "ship/ship.toml").open("a") as file:
        file.write("\n" + (tmp_path / "ship/least-steel.toml").read_text())
    (work,) = bayeshull.load_ship(tmp_path / "ship/ship.toml").repairs
    rows = plan.least_steel
    assert [ship.hull.labels[at] for at in work.members] == list(
        rows.member + " " + rows.part + " " + rows.side + " at Fr. 70"
    )
    renewed = stored_hull_draws(result.tree).extended(30, np.random.default_rng(0))
    renewed = renewed.renewed(work.age_years, work.members, np.random.default_rng(1))
    assert renewed.target_age_years(work.age_years, plan.summary["least_steel"]["until_age_years"]) is None


@pytest.mark.slow
def test_a_backtest_predicts_each_sections_members(one_bad_hold):
    tested = bayeshull.backtest(one_bad_hold[0])
    rows = tested.predictions.query("survey == '2017.csv' and method == 'model'")
    assert rows.groupby("section").size().nunique() == 1
    forecast_mm = rows.groupby("section").predicted_mm.mean()
    assert forecast_mm["Fr. 70"] > 2 * forecast_mm["Fr. 50"]
    assert {row["section"] for row in tested.summary["spaces"]} == {"Fr. 30", "Fr. 50", "Fr. 70"}


def test_a_simulated_ship_of_several_drawn_sections_reads_back(tmp_path):
    ship = bayeshull.load_ship(EXAMPLE_BULK_CARRIER)
    simulation = bayeshull.simulate(ship, seed=1)
    simulation.write(tmp_path)
    again = bayeshull.load_ship(tmp_path / "ship.toml")
    assert again.sections == ship.sections
    readings, truth = again.surveys[-1].readings, simulation.true_members.query("age_years == 15")
    gauged = ship.surveys[-1].readings
    assert set(zip(readings.member, readings.position, strict=True)) == set(
        zip(gauged.member, gauged.position, strict=True)
    )
    assert list(truth.section) == ship.hull.member_sections
    is_kept = ~np.isin(readings.member, ship.repairs[0].members) & (np.array(readings.position) == "")
    assert np.std((readings.thickness_mm - truth.thickness_mm.to_numpy()[readings.member])[is_kept]) < 0.6
    weakest = simulation.true_sections.groupby("age_years").beta.min()
    assert (simulation.true_beta.beta.to_numpy() <= weakest.to_numpy() + 1e-9).all()
    assert [len(one.grades) for one in again.coating_surveys] == [12, 12]


def test_a_fleet_names_each_ships_governing_section(tmp_path):
    paths = [
        make_ship(tmp_path / name, name=name, section=tables, sampling={"carried_draws": 100}).path
        for name, tables in (("one", THREE[:1]), ("two", sections(Fr10=15, Fr50=50)))
    ]
    fleet = bayeshull.assess_fleet(paths, tmp_path / "out", processes=1)
    assert dict(zip(fleet.table.ship, fleet.table.section, strict=True)) == {"one": "Fr. 30", "two": "Fr. 50"}
