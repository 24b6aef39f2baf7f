import datetime
import io
import tomllib
from itertools import product

import numpy as np
import openpyxl
import pandas as pd
import pytest

import bayeshull
from bayeshull._utils.progress import silent
from bayeshull.assessment.stages import Stages
from bayeshull.assessment.stored import stored_hull_draws
from bayeshull.hull_girder.class_rules import ClassRules
from bayeshull.hull_girder.scantlings import Scantlings
from bayeshull.planning.basis import PlanBasis
from bayeshull.planning.class_steel.budget import units_due
from bayeshull.planning.class_steel.demands import Demands
from bayeshull.planning.class_steel.search import Search
from bayeshull.planning.class_steel.steel import lightest_units
from bayeshull.planning.gauging_sheet import _doubt_settled
from bayeshull.planning.job import plan_settings
from bayeshull.planning.least_steel import Choice
from tests.assessment.test_class_verdict import bare_box, thickness_mm
from tests.ships import CONDITION, SECTION_HEADER, TANKS_SECTION, lognormal, make_ship, make_tank_ship, survey

TODAY, DOCK = datetime.date(2018, 1, 1), datetime.date(2021, 1, 1)


@pytest.mark.parametrize("seed", range(5))
def test_the_search_matches_an_exhaustive_one_on_random_covering_problems(seed):
    rng = np.random.default_rng(seed)
    tonnes = rng.uniform(1, 10, 12)
    gains = rng.uniform(0.3, 1, (12, 3)) * tonnes[:, None]
    search = Search(-0.4 * gains.sum(axis=0), gains, tonnes, lambda rows: np.maximum(-rows, 0).sum(axis=1))
    sets = np.array(list(product([False, True], repeat=12)))
    least = (sets @ tonnes)[search.shortfall(search.totals + sets @ gains) == 0].min()
    found = search.lightest(np.zeros(12, dtype=bool), rng)
    assert (search.totals + found @ gains >= 0).all()
    assert found @ tonnes <= 1.03 * least


def test_class_asks_for_whole_units_and_then_for_the_girder(tmp_path):
    ship = make_ship(tmp_path)
    limits = Scantlings(ship, ship.settings.plan, "plan")
    one_flange_mm = np.where(np.array(ship.hull.labels) == "D.1 flange S", 12.7, ship.hull.as_built_mm)
    due = units_due(ClassRules(limits), one_flange_mm[None], 20)[1]
    # A T 350x11+120x16 over 0.4 of 100 m.
    assert due @ limits.by_unit(limits.tonnes) == pytest.approx((350 * 11 + 120 * 16) * 1e-6 * 40 * 7.85)

    # A deck that has lost 15% is within its allowance, and one of its two plates brings it back over 90%.
    ship = bare_box(tmp_path, checks={"required_deck_modulus_m3": 5.0})
    limits = Scantlings(ship, ship.settings.plan, "plan")
    wasted, due = units_due(ClassRules(limits), thickness_mm(ship, D=17)[None], 20)
    assert not wasted.any()
    assert due @ limits.by_unit(limits.tonnes) == pytest.approx(8 * 0.02 * 40 * 7.85)


def test_a_reading_settles_a_toss_up_and_nothing_that_is_sure_or_unrelated():
    rng = np.random.default_rng(0)
    read_mm = rng.normal(size=(4000, 3))
    is_due = np.column_stack([read_mm[:, 0] < 0, np.ones(4000, dtype=bool), rng.random(4000) < 0.5])
    assert _doubt_settled(read_mm, is_due) == pytest.approx([1, 0, 0], abs=0.07)


SMALL_SECTION = f"""{SECTION_HEADER}
D1,8,10,5.5,10,15,315,1,FB 300x20,315,deck,deck,deck
D2,5.5,10,0,10,16,315,0,corner,315,deck,deck,deck
S,8,0,8,10,13,315,0,corner,315,side,hull,hull
B,0,0,8,0,16,315,0,corner,315,bottom,hull,hull
"""
BINDING = {
    "members": {"plan": {"allowance_percent": 24, "confidence": 0.7}, "assessment": {"target_beta": 0.0}},
    "girder": {
        "plan": {"allowance_percent": 50},
        "assessment": {"target_beta": 0.0},
        "checks": {"required_deck_modulus_m3": 2.9},
    },
    "β": {"plan": {"allowance_percent": 50}, "assessment": {"target_beta": 5.6}},
    "all": {"plan": {"allowance_percent": 27, "confidence": 0.7}, "assessment": {"target_beta": 5.5}},
}


@pytest.mark.slow
@pytest.mark.parametrize("binding", BINDING)
def test_the_steel_is_within_3_percent_of_the_lightest_of_all_sets(tmp_path, binding):
    laws = {
        group: {"law": "linear", "coating_life_years": 0, "rate_mm_per_year": lognormal(rate, 0.2)}
        for group, rate in (("deck", 0.11), ("hull", 0.06))
    }
    ship = make_ship(tmp_path, (), SMALL_SECTION, corrosion=laws, loads={"condition": [CONDITION]}, **BINDING[binding])
    rng, hull_draws = np.random.default_rng(0), Stages(ship, 0, 30.0).fit(None, silent).hull_draws
    basis = PlanBasis(hull_draws, plan_settings(ship, TODAY, None, None), TODAY, DOCK, (0.3, 0.1))
    demands = Demands(ClassRules(basis.scantlings), Choice.at_the_dock(basis, rng), basis.terms.confidence)
    sets = sorted(map(np.array, product([False, True], repeat=len(demands.tonnes))), key=demands.tonnes.__matmul__)
    least = next(units for units in sets if demands.holds(units))
    assert 0 < least.sum() < len(least)
    found = lightest_units(demands, sets[0], rng)
    assert demands.holds(found)
    assert found @ demands.tonnes <= 1.03 * least @ demands.tonnes


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """The port wing tank has lost 1.8 mm, and the rest 0.1. One member is named like a formula."""
    folder, rng = tmp_path_factory.mktemp("planned"), np.random.default_rng(0)
    section_csv = TANKS_SECTION.replace("\nDW,", "\n=DW+1,")
    bare = make_tank_ship(folder)
    is_bad = bare.division.is_facing[bare.division.named("wing P")[0]]
    rows = [
        f"{','.join(member.key).replace('DW', '=DW+1')},,{rng.normal(member.as_built_mm - loss_mm, 0.12):.1f}"
        for member, bad in zip(bare.hull.members, is_bad, strict=True)
        for loss_mm in [(1.8 if bad else 0.1) * rng.lognormal(0, 0.15)] * 2
    ]
    surveys = [survey(2016, [*rows, "S,plate,P,70,10.1"], "member,part,side,position,thickness_mm")]
    stated = tomllib.loads(bare.path.read_text("utf-8"))
    keys = {name: stated[name] for name in ("corrosion", "space")} | {"name": "=Box\x07", "section_csv": section_csv}
    keys |= {"sampling": {"carried_draws": 600}, "loads": {"condition": [CONDITION]}}
    keys |= {"plan": {"dock_date": DOCK, "horizon_years": 27, "policy": [{"name": "do nothing"}]}}
    keys["assessment"] = {"horizon_years": 27, "target_beta": 2.5}
    plan = bayeshull.plan(bayeshull.assess(make_ship(folder, surveys, **keys)))
    plan.write(folder)
    return folder, surveys, keys, bayeshull.load_result(folder / "plan.nc")


@pytest.mark.slow
def test_the_plan_fed_back_as_repairs_passes_class_and_the_target_on_fresh_draws(planned):
    folder, surveys, keys, plan = planned
    assert plan.summary["class"]["verdict"] == "fails"
    assert list(pd.read_csv(folder / "steel.csv").columns[:5]) == ["section", "member", "part", "side", "tonnes"]
    assert list(plan.other_steel.item) == ["S plate P at 70"]
    repairs = tomllib.loads((folder / "steel.toml").read_text("utf-8"))["repair"]
    later = keys | {"assessment": keys["assessment"] | {"date": datetime.date(2025, 12, 31)}}
    afresh = bayeshull.assess(make_ship(folder, surveys, **later, repair=repairs), seed=1)
    again, corrosion = afresh.summary, stored_hull_draws(afresh.tree).corrosion
    is_under = corrosion.thickness_mm(again["age_years"]) < afresh.tree["members"]["renewal_mm"].data[:, 0]
    # The confidence is each space's. The margin is three standard errors of a share of 0.1 in 600 draws.
    assert max(is_under[:, inside].any(axis=1).mean() for inside in corrosion.ship.division.is_facing) < 0.1 + 0.037
    assert again["class"]["probability_failed"] < 0.5
    assert again["class"]["by_readings"]["passes"]
    assert not any("are not read" in warning for warning in again["warnings"])
    assert again["meets_target"]
    assert plan.summary["steel"]["tonnes"] == pytest.approx(plan.steel.tonnes.sum())


@pytest.mark.slow
def test_the_budget_adds_up_and_recoating_the_bad_tank_saves_most(planned):
    budget = planned[-1].summary["budget"]
    assert 0 <= budget["tonnes_lower"] < budget["tonnes"] < budget["tonnes_upper"]
    assert sum(row["tonnes_mean"] for row in budget["order"]) == pytest.approx(budget["tonnes_mean"], abs=0.3)
    assert {row["profile"] for row in budget["order"]} <= {"plate", "FB 250x16", "HP 280x11"}
    best = budget["recoating"][0]
    assert (best["space"], best["side"]) == (budget["spaces"][0]["space"], "P") == ("wing", "P")
    assert 0 < best["tonnes_saved"] <= budget["tonnes_upper"]


@pytest.mark.slow
def test_the_filled_gauging_sheet_reads_back_and_its_text_stays_text(planned):
    folder, _, keys, _ = planned
    book = openpyxl.load_workbook(io.BytesIO((folder / "yard.xlsx").read_bytes()))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if str(cell.value).startswith("=")} == {"s"}
    sheet, expected = book["Gauging"], []
    column = {cell.value: cell.column for cell in sheet[4]}
    assert "wing P" in sheet.cell(5, column["Space"]).value
    for row in range(5, sheet.max_row + 1, 3):
        key = tuple(sheet.cell(row, column[name]).value for name in ("Member", "Part", "Side"))
        for number, loss_mm in ((1, 0.5), (2, 0.25)):
            read_mm = sheet.cell(row, column["Original thickness (mm)"]).value - loss_mm
            sheet.cell(row, column[f"Reading {number} (mm)"], read_mm)
            expected.append((key, read_mm))
    (folder / "next").mkdir()
    book.save(folder / "next/filled.xlsx")
    ship = make_ship(folder / "next", **keys, survey=[{"date": DOCK, "file": "filled.xlsx"}])
    readings = ship.surveys[0].readings
    assert [
        (ship.hull.members[at].key, mm) for at, mm in zip(readings.member, readings.thickness_mm, strict=True)
    ] == expected
    assert not ship.likely_mistakes
