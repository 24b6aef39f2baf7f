"""A ship file with several sections, and the records that say where they are."""

import datetime
import json

import numpy as np
import pytest

import bayeshull
from bayeshull.hull_girder.limit_states import series_system
from tests.ships import (
    BOX,
    CONDITION,
    CRACK,
    TANKS_SECTION,
    WING_TANK,
    grades,
    inspection,
    make_ship,
    repair,
    sections,
    survey,
    write_ship,
)

THREE = sections(Fr10=25, Fr50=50, Fr80=80)
PLACED = "position,member,part,side,thickness_mm"


def labels(ship, members):
    return [ship.hull.labels[member] for member in members]


def test_each_reading_finds_its_section_by_its_frame(tmp_path):
    rows = [
        "10,D,plate,P,13",
        "frame 50,D,plate,P,12",
        "amidships,B,plate,S,15",
        "Fr.80,D.2,web,S,10",
        "74,S,plate,P,12",
    ]
    ship = make_ship(tmp_path, [survey(2015, rows, PLACED)], section=THREE)
    readings = ship.surveys[0].readings
    assert labels(ship, readings.member) == [
        *("D plate P at Fr. 10", "D plate P at Fr. 50", "B plate S at Fr. 50", "D.2 web S at Fr. 80"),
        "S plate P at Fr. 80",
    ]
    assert readings.position == ("", "", "", "", "74")
    assert any("1 readings are at none of the sections" in text and "74 (1)" in text for text in ship.warnings)


def test_a_reading_must_say_which_of_several_sections_it_is_of(tmp_path):
    with pytest.raises(
        bayeshull.InputError, match=r"2015.csv, line 2: the ship has several sections.*assessed_position"
    ):
        make_ship(tmp_path, [survey(2015, ["D,plate,P,13"])], section=THREE)
    for stated in (
        survey(2015, ["D,plate,P,13"], assessed_position=80),
        survey(2015, ["Fr. 80,D,plate,P,13"], "section,member,part,side,thickness_mm"),
        survey(2015, ["D,plate,P,13"], "Transverse section at frame 80\nmember,part,side,thickness_mm"),
    ):
        ship = make_ship(tmp_path, [stated], section=THREE)
        assert labels(ship, ship.surveys[0].readings.member) == ["D plate P at Fr. 80"]


def test_a_class_form_puts_each_of_its_sections_in_its_place(tmp_path):
    form = [
        ",First transverse section at frame 10,,,Second transverse section at frame 80,,",
        "Member,Orig. thk.,Gauged,,Orig. thk.,Gauged,",
        ",mm,P,S,mm,P,S",
    ]
    ship = make_ship(tmp_path, [survey(2015, ["D,14,13.1,13.2,14,12.1,12.2"], "\n".join(form))], section=THREE)
    readings = ship.surveys[0].readings
    assert dict(zip(labels(ship, readings.member), readings.thickness_mm, strict=True)) == {
        **{"D plate P at Fr. 10": 13.1, "D plate S at Fr. 10": 13.2},
        **{"D plate P at Fr. 80": 12.1, "D plate S at Fr. 80": 12.2},
    }


def test_one_named_section_takes_its_own_frame_and_no_other(tmp_path):
    rows = ["10,D,plate,P,13", ",D,plate,S,13", "amidships,D,plate,P,12", "50,D,plate,P,12"]
    ship = make_ship(tmp_path, [survey(2015, rows, PLACED)], section=THREE[:1])
    assert ship.surveys[0].readings.position == ("", "", "amidships", "50")


def test_repairs_cracks_and_inspections_are_where_they_say(tmp_path):
    (tmp_path / "list.csv").write_text("member,side,section\nD,P,10\nB,S,Fr. 80\n")
    repairs = [repair(2010, "renew", members=["S P"], sections=[80, "fr 10"]), repair(2011, "renew", file="list.csv")]
    found = inspection(2015, ["D.1,web,S,found,5,80"], method="ndt-good")
    records = [(*found[:2], found[2].replace("size_mm", "size_mm,section"))]
    crack = CRACK | {"members": ["D.1 S"], "sections": ["50", "80"]}
    ship = make_ship(tmp_path, section=THREE, repair=repairs, crack=[crack], records=records)
    assert labels(ship, ship.repairs[0].members) == ["S plate P at Fr. 10", "S plate P at Fr. 80"]
    assert labels(ship, ship.repairs[1].members) == ["D plate P at Fr. 10", "B plate S at Fr. 80"]
    assert labels(ship, [site.member for site in ship.crack_sites]) == ["D.1 web S at Fr. 50", "D.1 web S at Fr. 80"]
    assert list(ship.inspections[0].site) == [1]


def test_a_stated_tank_is_one_space_wherever_it_is_cut_and_a_found_one_is_each_sections(tmp_path):
    graded = grades(2015, ["wing,P,poor,", "centre tank,C,fair,80"], "space,side,condition,section")
    repairs = [repair(2016, "recoat", space="wing P"), repair(2017, "renew", space="centre tank at Fr. 10")]
    space = [WING_TANK | {"sections": [10, 50]}]
    ship = make_ship(tmp_path, (), TANKS_SECTION, section=THREE, space=space, records=[graded], repair=repairs)
    assert [label for label in ship.division.labels if label.endswith("P") or " P " in label] == [
        "wing P",
        "side tank P at Fr. 80",
    ]
    assert [ship.division.labels[grade.space] for grade in ship.coating_surveys[0].grades] == [
        "wing P",
        "centre tank C at Fr. 80",
    ]
    repaired = [{ship.hull.member_sections[member] for member in one.members} for one in ship.repairs]
    assert repaired == [{"Fr. 10", "Fr. 50"}, {"Fr. 10"}]
    assert len(ship.division_by_section.spaces) == 9


def test_moments_reach_a_section_by_the_rules_distribution_unless_it_gives_its_own(tmp_path):
    """Expected by hand: at 0.25 L the shares are 0.7875 and 0.625, and at 0.8 L they are 0.575 and 4/7."""
    own = {"wave_knm": {"Laden": {"dist": "gumbel", "mean": 90_000, "sd": 9000}}}
    ship = make_ship(tmp_path, section=[*THREE, sections(Fr90=85)[0] | own], loads={"condition": [CONDITION]})
    means_knm = [(state.still_water_knm.mean, state.wave_knm.mean) for (state,) in series_system(ship).by_section]
    expected_knm = [(78_750, 150_000), (100_000, 240_000), (57_500, 240_000 * 4 / 7), (36_250, 90_000)]
    assert np.array(means_knm) == pytest.approx(np.array(expected_knm))
    assert ship.section is ship.sections["Fr. 50"]
    assert ship.stated.section.name == "Fr. 50"


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"section": [THREE[0], BOX["section"] | {"name": "B"}]}, r"section\[2\]: the key 'x_m' is missing"),
        ({"section": [THREE[0], THREE[1] | {"name": "10"}]}, "'Fr. 10' and '10' are one name"),
        ({"section": [THREE[0] | {"x_m": 25_000}]}, "25000 is not within the ship's length of 100 m.*not in mm"),
        ({"section": [THREE[0], THREE[1] | {"wave_knm": {"ladn": 1e5}}]}, r"section\[2\].wave_knm: unknown loading"),
        ({"repair": [repair(2010, "renew", zone="deck")]}, r"repair\[1\]: the ship has several sections"),
        ({"repair": [repair(2010, "renew", zone="deck", sections=["51"])]}, "unknown section '51'"),
        ({"repair": [repair(2010, "recoat", space="centre tank")]}, r"repair\[1\]: the ship has several sections"),
        ({"crack": [CRACK]}, r"crack\[1\]: the ship has several sections"),
        ({"space": [WING_TANK]}, r"space\[1\].sections: the ship has several sections"),
        ({"space": [WING_TANK | {"sections": [10], "inside": [[20.0, 1.0]]}]}, "inside: at Fr. 10, the point"),
        ({"records": [grades(2015, ["centre tank,C,good"])]}, "'centre tank' is in several sections"),
        ({"surveys": [survey(2015, ["10,X,plate,P,9"], PLACED)]}, "unknown member 'X' at Fr. 10"),
    ],
)
def test_what_does_not_say_where_is_refused(tmp_path, changes, expected):
    with pytest.raises(bayeshull.InputError, match=expected):
        make_ship(tmp_path, **{"section": THREE} | changes)


@pytest.mark.parametrize(
    ("x_m", "expected"),
    [
        ({"Fr50": 40, "Fr98": 98}, "98 is the number of its frame"),
        ({"Fr1": 40, "Fr2": 60, "Fr3": 50}, "not in the order"),
    ],
)
def test_a_section_in_an_unlikely_place_is_named(tmp_path, x_m, expected):
    assert any(expected in text for text in make_ship(tmp_path, section=sections(**x_m)).likely_mistakes)


def test_strength_is_of_the_section_named_or_else_of_the_one_nearest_amidships(tmp_path, run):
    path = write_ship(
        tmp_path, section=[THREE[0] | {"file": "tanks.csv"}, *THREE[1:]], delivered=datetime.date(2001, 1, 1)
    )
    (tmp_path / "tanks.csv").write_text(TANKS_SECTION)
    usual, named = (json.loads(run("strength", path, "--json", *flags).out) for flags in ((), ("--section", "10")))
    assert (usual["section"], named["section"]) == ("Fr. 50", "Fr. 10")
    assert named["area_m2"] > usual["area_m2"]
    refused = run("strength", path, "--section", "11")
    assert (refused.code, "Fr. 10" in refused.err) == (2, True)


def test_an_assessed_position_that_no_row_has_is_a_likely_mistake(tmp_path):
    rows, header = ["D,plate,P,80,13"], "member,part,side,position,thickness_mm"
    assert not make_ship(tmp_path, [survey(2015, rows, header)]).likely_mistakes
    (mistake,) = make_ship(tmp_path, [survey(2015, rows, header, assessed_position=81)]).likely_mistakes
    assert "no reading is at the assessed position '81'" in mistake
