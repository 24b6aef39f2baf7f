"""Bad input names the file, the place and the cure."""

import datetime

import numpy as np
import pytest

from bayeshull import InputError, load_ship
from tests.ships import (
    BOX,
    BOX_SECTION,
    CONDITION,
    SECTION_HEADER,
    lognormal,
    make_ship,
    repair,
    shared_file,
    survey,
    write_ship,
)

GOOD = ["D,plate,P,12.5"]
DECK = BOX["corrosion"]["deck"]


def refusal(path):
    with pytest.raises(InputError) as error:
        load_ship(path)
    return str(error.value)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"lenght_m": 100}, ["'lenght_m'", "Did you mean 'length_m'"]),
        ({"length_m": -5}, ["length_m", "greater than 0"]),
        ({"length_m": "100"}, ["length_m", "number"]),
        ({"format": 3}, ["format", "Upgrade"]),
        ({"delivered": "June 2000"}, ["delivered", "2019-05-27"]),
        ({"assessment": {"horizon": 30}}, ["assessment", "'horizon_years'"]),
        ({"strength": {"model_factor": lognormal(1, -0.1)}}, ["strength.model_factor", "negative"]),
        ({"strength": {"model_factor": {"dist": "normal", "mean": 1, "std": 0.1}}}, ["'std'", "'sd'"]),
        ({"strength": {"method": "finite-elements"}}, ["strength.method", "'smith'"]),
        ({"corrosion": {"deck": DECK | {"law": "guedes"}}}, ["corrosion.deck", "'guedes-soares'"]),
        (
            {"corrosion": {"deck": DECK | {"transition_years": lognormal(5, -1)}}},
            ["corrosion.deck", "transition_years", "negative"],
        ),
        ({"corrosion": {"deck": DECK | {"transition_year": 5}}}, ["corrosion.deck", "Did you mean 'transition_years'"]),
        ({"corrosion": {"deck": {"law": "linear", "coating_life_years": 5}}}, ["'rate_mm_per_year' is missing"]),
        ({"loads": {"condition": [{"name": "a", "direction": "sagging"}]}}, ["loads.condition[1]", "time_share"]),
        ({"loads": {"condition": [{"name": "a", "direction": "sagging", "wave_knm": -5}]}}, ["wave_knm", "magnitude"]),
        (
            {"loads": {"condition": [{"name": name, "direction": "sagging", "time_share": 0.7} for name in "ab"]}},
            ["1.4"],
        ),
        (
            {"loads": {"condition": [{"name": "a", "direction": "sagging", "time_share": 1, "still_water_knm": -5}]}},
            ["magnitudes", "Drop"],
        ),
        ({"strength": {"method": "tested"}}, ["[strength.tested]"]),
        (
            {"strength": {"tested": {"degradation_percent": [5, 9], "strength_ratio": [1, 1]}}},
            ["strength.tested", "rise from 0"],
        ),
        ({"section": {"deck_zones": ["dek"]}}, ["section.deck_zones", "'deck'"]),
        ({"surveys": [survey(1999, GOOD)]}, ["survey[1].date", "before delivery"]),
        ({"surveys": [survey(2010, GOOD)] * 2}, ["survey[2].file", "twice"]),
        ({"surveys": [survey(2010, GOOD, reporting="findings")]}, ["survey[1]", "probability_of_inspection"]),
        ({"surveys": [survey(2010, GOOD, probability_of_inspection=0.3)]}, ['Add reporting = "findings"']),
        ({"surveys": [survey(2010, GOOD, reporting="findings", probability_of_inspection=30)]}, ["not a percentage"]),
        ({"surveys": [survey(2010, GOOD, reporting="findings", probability_of_inspection=0)]}, ["it is 0", "2010.csv"]),
        (
            {"surveys": [survey(2010, GOOD, reporting="findings", probability_of_inspection={"dek": 1})]},
            ["'deck'", "default"],
        ),
    ],
)
def test_a_bad_ship_file(tmp_path, changes, words):
    message = refusal(write_ship(tmp_path, **changes))
    assert all(word in message for word in ["ship.toml", *words]), message


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("side,hull,hull", "side,hul,hull", ["line 3", "'hul'", "Did you mean 'hull'", "library"]),
        ("FB 250x16", "FB 250", ["line 3", "FB 150x12"]),
        ("6,FB 250x16", "6,corner", ["line 3", "no stiffeners"]),
        ("6,FB 250x16", "0,FB 250x16", ["line 3", "'transverse'"]),
        ("6,FB", "2.5,FB", ["line 3", "whole number"]),
        (",13,315", ",-13,315", ["line 3", "t_mm"]),
        (",13,315", ",nan,315", ["line 3", "not a number"]),
        ("S,8,0,8,10", "S,8000,0,8000,10000", ["line 3", "millimetres"]),
        ("S,8,0,8,10", "S,8,0,8,0", ["line 3", "two points"]),
        ("S,8,0,8,10", "D,8,0,8,10", ["line 3", "same name as line 2"]),
        ("S,8,0,8,10", "S,0,10,8,10", ["line 3", "same place as line 2"]),
        ("S,8,0,8,10", "S,8,0,-1,10", ["line 3", "whole = true"]),
        ("t_mm", "t_m", ["line 1", "'t_mm' is missing"]),
        ("stiffener_yield_mpa", "stiffner_yield_mpa", ["line 1", "rename"]),
    ],
)
def test_a_bad_section(tmp_path, old, new, words):
    message = refusal(write_ship(tmp_path, section_csv=BOX_SECTION.replace(old, new)))
    assert all(word in message for word in ["section.csv", *words]), message


def test_every_bad_row_of_a_survey_is_named_at_once(tmp_path):
    rows = [
        "D.9,web,P,10",
        "",
        "B.1,flange,S,10",
        "D,plate,C,10",
        "D,plat,P,10",
        "D,plate,P,12,5",
        "D,plate,P,",
        "D,plate,P,-1",
    ]
    lines = refusal(write_ship(tmp_path, [survey(2010, rows)])).splitlines()
    expected = {
        2: "Did you mean",
        4: "B.1 web S",
        5: "D plate P",
        6: "'plate'",
        7: "decimal point",
        8: "empty",
        9: "that is left",
    }
    for line, (number, cure) in zip(lines, expected.items(), strict=True):
        assert f"2010.csv, line {number}:" in line
        assert cure in line


def test_findings_that_all_lie_off_the_section_are_refused(tmp_path):
    terms = {
        "header": "member,part,side,position,thickness_mm",
        "reporting": "findings",
        "probability_of_inspection": 0.5,
    }
    assert "assessed_position" in refusal(write_ship(tmp_path, [survey(2010, ["D,plate,P,Fr 60,12"], **terms)]))
    ship = make_ship(tmp_path, [survey(2010, ["D,plate,P,Fr 60,12"], assessed_position="Fr 60", **terms)])
    assert ship.surveys[0].readings.position == ("",)


def test_missing_and_broken_files(tmp_path):
    path = write_ship(tmp_path, [survey(2010, GOOD)])
    (tmp_path / "2010.csv").unlink()
    assert "2010.csv: no such file" in refusal(path)
    path.write_text("name = Box\n")
    assert "line 1" in refusal(path)


def test_surveys_come_in_order_of_date_with_their_rows(tmp_path):
    rows = ["D,Plate,p, 12.5 ,Amidships", "D,plate,S,OK,6F"]
    ship = make_ship(
        tmp_path, [survey(2012, rows, header="\ufeffMember,part,side,thickness_mm,position"), survey(2008, GOOD)]
    )
    assert [each.terms.date for each in ship.surveys] == [datetime.date(2008, 1, 1), datetime.date(2012, 1, 1)]
    assert ship.surveys[1].age_years == pytest.approx(12)
    assert ship.surveys[1].readings.position == ("", "6F")
    np.testing.assert_equal(ship.surveys[1].readings.thickness_mm, [12.5, np.nan])


def test_what_looks_odd_is_warned_of(tmp_path):
    framed = f"{SECTION_HEADER}\nD,8,10,4,10,14,315,0,transverse,,,deck,\n"
    framed += "E,4,10,0,10,14,315,0,transverse,,,deck,\nB,0,0,8,0,14,315,0,corner,,,deck,"
    wide = {"dist": "normal", "mean": 5, "cov": 1.0}
    warnings = " ".join(
        make_ship(
            tmp_path, section_csv=framed, depth_m=20, corrosion={"deck": DECK | {"coating_life_years": wide}}
        ).warnings
    )
    assert all(words in warnings for words in ("depth_m is 20", "group 'hull'", "16% of the prior", "D and E"))


def test_the_tanker_as_first_published_reads_the_same(tanker):
    original = load_ship(shared_file("cases/tanker/ship.toml"))
    assert original.section == tanker.section
    assert original.settings.corrosion == tanker.settings.corrosion


@pytest.mark.parametrize(
    ("sampling", "draws"),
    [({"carried_draws": 4001}, 1001), ({"chains": 2}, 1000), ({"chains": 8}, 500), ({"chains": 2, "draws": 50}, 50)],
)
def test_unstated_draws_rise_to_supply_what_is_asked_for(tmp_path, sampling, draws):
    assert make_ship(tmp_path, sampling=sampling).settings.sampling.draws == draws


@pytest.mark.parametrize(("per_knm", "is_warned_of"), [(1, False), (1 / 9.81, True), (1e-3, True), (1e3, True)])
@pytest.mark.parametrize("key", ["still_water_knm", "wave_knm"])
def test_moments_in_another_unit_are_warned_of(tmp_path, key, per_knm, is_warned_of):
    moment = CONDITION[key] | {name: CONDITION[key][name] * per_knm for name in ("mean", "sd")}
    ship = make_ship(tmp_path, loads={"condition": [CONDITION | {key: moment}]})
    assert any(f"the severest {key}" in warning for warning in ship.warnings) == is_warned_of


def test_a_side_in_words_gets_its_cure(tmp_path):
    path = write_ship(tmp_path, repair=[repair(2010, "renew", members=["D port"])])
    assert "After a name, write only plate, web, flange, P, S" in refusal(path)
