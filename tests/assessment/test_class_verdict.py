"""The expected values are worked by hand from the rules, on a box of bare plates."""

import datetime

import numpy as np
import pytest
from scipy import stats

import bayeshull
from bayeshull.assessment.class_survey.diminution import diminution_curves, diminution_spread
from bayeshull.assessment.class_survey.findings import findings_of
from bayeshull.assessment.class_survey.gauged_section import surveyors_thickness_mm
from bayeshull.hull_girder.class_rules import ClassRules, pit_limit_mm
from bayeshull.hull_girder.scantlings import Scantlings
from tests.ships import EXACT, NO_CORROSION, SECTION_HEADER, lognormal, make_ship, repair, survey

TODAY = datetime.date(2018, 1, 1)
BARE_BOX = f"""{SECTION_HEADER}
D,8,10,0,10,20,235,0,corner,235,deck,deck,deck
S,8,0,8,10,10,235,0,corner,235,side,hull,hull
B,0,0,8,0,20,235,0,corner,235,bottom,hull,hull
"""
ZONES = {"deck_zones": ["deck"], "bottom_zones": ["bottom"]}
HEADER = "member,side,position,original_mm,max allowable diminution (mm),thickness_mm,remarks"
CSR = {"rule": "csr", "corrosion_addition_mm": 4.0}


def bare_box(folder, surveys=(), **changes):
    return make_ship(folder, surveys, BARE_BOX, **{"section": ZONES} | changes)


def limits_of(ship):
    return Scantlings(ship, ship.settings.plan, "plan")


def thickness_mm(ship, **by_strake):
    return np.array([by_strake.get(member.key.member, member.as_built_mm) for member in ship.hull.members], float)


def deck_modulus_m3(deck_mm, side_mm=10, bottom_mm=20):
    areas_m2, heights_m = np.array([16 * deck_mm, 20 * side_mm, 16 * bottom_mm]) / 1e3, np.array([10, 5, 0])
    axis_m = areas_m2 @ heights_m / areas_m2.sum()
    return (areas_m2 @ (heights_m - axis_m) ** 2 + areas_m2[1] * 10**2 / 12) / (10 - axis_m)


def test_an_older_ship_may_lose_a_tenth_of_a_flange_or_else_must_keep_the_required_modulus(tmp_path):
    ship = bare_box(tmp_path)
    rules = ClassRules(limits_of(ship))
    # UR S7 for 100 m, with C = 10.75 − 2^1.5. UR S11 asks less of the rule's own moments.
    required_m3 = 1e-6 * (10.75 - 2**1.5) * 100**2 * 16 * 1.5
    measures = rules.sections[0].measures(thickness_mm(ship, D=16))
    assert measures["deck area"] == pytest.approx(0.8 / 0.9)
    assert measures["deck modulus"] == pytest.approx(deck_modulus_m3(16) / (0.9 * required_m3), rel=1e-4)
    assert rules.girder_ratios(thickness_mm(ship, D=16), 18)[0, 0] == measures["deck modulus"] > 1
    assert all(criterion.is_assumed for criterion in rules.girder_criteria)

    slender = bare_box(tmp_path, checks={"required_deck_modulus_m3": 3.5})
    ratio = ClassRules(limits_of(slender)).girder_ratios(thickness_mm(ship, D=16), 18)[0, 0]
    assert ratio == pytest.approx(deck_modulus_m3(16) / (0.9 * 3.5), rel=1e-4)
    assert ratio < 1


def test_a_large_still_water_moment_raises_the_required_modulus(tmp_path):
    ship = bare_box(tmp_path, checks={"hogging_still_water_knm": 400_000.0})
    wave_knm = 0.19 * (10.75 - 2**1.5) * 100**2 * 16 * 0.8
    found = ClassRules(limits_of(ship)).sections[0].measures(ship.hull.as_built_mm)["deck modulus"]
    assert found == pytest.approx(deck_modulus_m3(20) / (0.9 * (400_000 + wave_knm) / 175_000), rel=1e-4)


def test_the_csr_criteria_hold_from_ten_years(tmp_path):
    ship = bare_box(tmp_path, plan=CSR, ship_type="tanker")
    rules, wasted_mm = ClassRules(limits_of(ship)), thickness_mm(ship, D=17, S=7.5)
    flanges = max(0.85, deck_modulus_m3(17, 7.5) / deck_modulus_m3(20)) / 0.9
    assert rules.girder_ratios(wasted_mm, 18)[:, 0] == pytest.approx([flanges, 7.5 / 8], rel=1e-4)
    assert (rules.girder_ratios(wasted_mm, 9) == 1).all()
    assert not any(criterion.is_assumed for criterion in rules.girder_criteria)


def test_the_limit_at_a_pit():
    assert pit_limit_mm(20, 16, 0, 10) == 14
    assert pit_limit_mm(20, 14, 0, np.nan) == 13
    assert pit_limit_mm(21, 16, 1, 10) == 14
    assert pit_limit_mm(20, 16, 0, 25) == 16


ROWS = [
    "D,P,,20,3,16.8,",
    "D,P,,20,3,17.0,",
    "D,S,,20,3,17.0,",
    "B,P,,20,4,16.9,pit 3 mm deep",
    "B,S,,20,4,17.0,pit 2.9 mm deep",
    "D,P,70,15,2,12.9,",
]


def statuses(ship, today=TODAY):
    return findings_of(limits_of(ship), today).set_index("item").status.to_dict()


def test_each_item_is_judged_by_its_mean_against_its_own_row(tmp_path):
    assert statuses(bare_box(tmp_path, [survey(2016, ROWS, HEADER)])) == {
        "D plate P": "renew",
        "D plate S": "substantial",
        "B plate P": "substantial",
        "B plate S": "sound",
        "D plate P at 70": "renew",
        "pit in B plate P": "renew",
        "pit in B plate S": "sound",
    }


def test_the_plan_table_wins_over_the_forms_and_csr_has_its_own_band(tmp_path):
    surveys = [survey(2016, ROWS, HEADER)]
    stated = statuses(bare_box(tmp_path, surveys, plan={"allowance_percent": {"deck": 25, "side": 20}}))
    assert [stated[item] for item in ("D plate P", "D plate P at 70", "B plate P")] == ["sound", "sound", "substantial"]
    assert statuses(bare_box(tmp_path, surveys, rules="csr"))["B plate P"] == "sound"


def test_a_finding_stands_until_its_steel_is_renewed_or_gauged_again(tmp_path):
    surveys = [survey(2011, ROWS, HEADER), survey(2016, ["B,P,,20,4,16.8,"], HEADER)]
    repairs = [repair(2017, "renew", members=["D P"]), repair(2019, "renew", items=["d plate p at 70"])]
    ship = bare_box(tmp_path, surveys, repair=repairs)
    today = statuses(ship)
    assert (today["D plate P"], today["D plate P at 70"], "pit in B plate P" in today) == ("renewed", "renew", False)
    assert statuses(ship, datetime.date(2019, 1, 1))["D plate P at 70"] == "renewed"
    with pytest.raises(bayeshull.InputError, match=r"repair\[1\].items: unknown item 'D plate P at 71'. Did you mean"):
        bare_box(tmp_path, surveys, repair=[repair(2019, "renew", items=["D plate P at 71"])])


def test_a_later_row_that_says_less_does_not_clear_a_finding(tmp_path):
    earlier = ["D,P,70,12,1.8,10.0,", "B,P,,20,4,holed,", "D,P,,20,4,15.0,"]
    later = ["D,P,Fr. 70,,,9.8,", "B,P,,20,4,19.0,", *(f"D,P,,20,4,{mm}," for mm in (15.0, 15.1, 25.1))]
    found = statuses(bare_box(tmp_path, [survey(2011, earlier, HEADER), survey(2016, later, HEADER)]))
    assert found == {
        "D plate P": "renew",
        "D plate P at Fr. 70": "renew",
        "hole in B plate P": "renew",
        "B plate P": "sound",
    }


def test_other_members_are_followed_by_their_thickness_and_a_mark_clears_only_new_steel(tmp_path):
    header = "TM4\nmember,side,original_mm,thickness_mm,remarks"
    earlier = survey(2011, ["Bracket,P,12,9.0,", "Bracket,P,15,14.5,", "Floor,P,12,9.0,", "Floor,S,12,9.0,"], header)
    later = survey(2016, ["Bracket,P,15,14.0,", "Floor,P,12,7.0,renewed", "Floor,S,12,11.9,renewed"], header)
    found = findings_of(limits_of(bare_box(tmp_path, [earlier, later])), TODAY)
    assert sorted(zip(found.item, found.gauged_mm, found.status, strict=True)) == [
        ("Bracket P", 9.0, "renew"),
        ("Bracket P", 14.0, "sound"),
        ("Floor P", 7.0, "renew"),
        ("Floor S", 11.9, "renewed"),
    ]


def test_the_limit_of_a_thicker_renewal_is_scaled_to_as_built(tmp_path):
    repairs = [repair(2010, "renew", members=["D P"], thickness_mm=24.0)]
    ship = bare_box(tmp_path, [survey(2016, ["D,P,,24,4.8,15.6,"], HEADER)], repair=repairs)
    assert statuses(ship) == {"D plate P": "renew"}


def surveyors_mm(ship):
    found_mm = surveyors_thickness_mm(ship, findings_of(limits_of(ship), TODAY), TODAY)
    return dict(zip(ship.hull.labels, found_mm, strict=True))


def test_the_surveyor_gives_ungauged_steel_the_share_that_its_group_has_lost(tmp_path):
    rows = ["D,P,,20,3,17,", "B,P,,20,4,19,", "B,S,,20,4,17,"]
    found_mm = surveyors_mm(bare_box(tmp_path, [survey(2016, rows, HEADER)]))
    assert (found_mm["D plate S"], found_mm["S plate P"]) == pytest.approx((17, 9))
    repairs = [repair(2008, "renew", members=["D S"]), repair(2017, "renew", members=["D P", "S P"])]
    found_mm = surveyors_mm(bare_box(tmp_path, [survey(2016, [*rows[:2], "B,S,,20,4,ok,"], HEADER)], repair=repairs))
    assert [found_mm[f"{name} plate {side}"] for name, side in ("DS", "DP", "SP", "BS")] == pytest.approx(
        [18.5, 20, 10, 19.6]
    )


@pytest.mark.parametrize(
    ("rows", "terms"),
    [
        (["S,P,,10,2,8.5,"], {}),
        (["D,P,,20,3,17,", "B,P,,20,4,17,"], {"reporting": "findings", "probability_of_inspection": 0.5}),
    ],
)
def test_a_girder_is_not_judged_from_a_few_readings_or_from_findings(tmp_path, rows, terms):
    assert np.isnan(list(surveyors_mm(bare_box(tmp_path, [survey(2016, rows, HEADER, **terms)])).values())).all()


def test_a_space_is_rated_by_the_share_of_its_allowance_that_nine_items_in_ten_stay_under(tmp_path):
    ship = bare_box(tmp_path, [survey(2016, ROWS, HEADER)])
    (space,) = diminution_spread(diminution_curves(ship, findings_of(limits_of(ship), TODAY)))
    assert (space["items"], space["rating"]) == (4, 4)
    assert (space["median"], space["worst"]) == pytest.approx(((3.1 / 4 + 1) / 2, 3.1 / 3))


@pytest.mark.slow
def test_the_chance_of_failing_is_that_of_the_rate(tmp_path):
    deck = {"law": "linear", "coating_life_years": 0, "rate_mm_per_year": lognormal(0.2, 0.3)}
    changes = {"corrosion": NO_CORROSION | {"deck": deck}, "corrosion_model": EXACT}
    result = bayeshull.assess(bare_box(tmp_path, **changes, sampling={"carried_draws": 2000}))
    sigma = np.sqrt(np.log1p(0.3**2))
    rate = stats.lognorm(sigma, scale=0.2 * np.exp(-(sigma**2) / 2))
    chances = result.class_criteria.query("criterion == 'any'").set_index("age_years").probability_failed
    # Four standard errors of a share near a half.
    assert chances[[15, 20, 25]].to_numpy() == pytest.approx(rate.sf(4 / np.array([15, 20, 25])), abs=0.045)
    verdict = result.summary["class"]
    assert (verdict["verdict"], verdict["by_readings"]) == ("in doubt", None)
    assert verdict["likely_failed_age_years"] == pytest.approx(4 / rate.median(), abs=0.8)
    assert result.summary["checks"]["csr-sagging"]["kind"] == "newbuilding"
    assert not [name for name in verdict["criteria"] if "csr" in name]


@pytest.mark.slow
def test_failing_class_is_a_finding_and_no_error(run, tmp_path):
    ship = make_ship(tmp_path, [survey(2016, ["D,plate,P,11.0", "D,plate,P,11.2", "D,plate,S,12.5", "B,plate,P,15"])])
    done = run("assess", ship.path, "--out", tmp_path / "out", "--verbose")
    assert done.code == 0
    assert (
        "Class: she FAILS (pre-csr rules). Of 3 items gauged up to 2016-01-01, 1 must be renewed (D plate P)"
        in done.out
    )
    assert "an allowance of 20%" in done.err
    stored = bayeshull.load_result(tmp_path / "out")
    assert list(stored.findings.status) == ["renew", "sound", "sound"]
    assert all((tmp_path / "out" / name).is_file() for name in ("class.csv", "findings.csv", "diminution.png"))


@pytest.mark.slow
@pytest.mark.parametrize(("deck_mm", "is_named"), [(15.9, True), (19.9, False)])
def test_a_reading_under_the_limit_that_the_model_does_not_believe_is_named(tmp_path, deck_mm, is_named):
    """The priors allow no loss, so the deck stays near its 20 mm whatever is read. Its limit is 16 mm."""
    ship = bare_box(tmp_path, [survey(2015, [f"D,plate,P,{deck_mm}"])], corrosion=NO_CORROSION)
    summary = bayeshull.assess(ship).summary
    assert summary["class"]["by_readings"]["passes"] != is_named
    assert ("put above it by the model: D plate P (2015.csv, line 2)." in " ".join(summary["warnings"])) == is_named
