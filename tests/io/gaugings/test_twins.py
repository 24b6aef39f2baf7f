"""A form's one row for port and starboard, on a section whose two sides have names of their own."""

import pytest

import bayeshull
from bayeshull.ship.geometry.twins import twins_in
from bayeshull.ship.section import MemberKey
from tests.ships import survey, write_drawn_ship

PLATES = [
    "B,-8,0,8,0,16,315,bottom,hull",
    "X17,8,0,8,10,13,315,side,hull",
    "Q4,-8,10,-8,0,13,315,side,hull",
    "K9,8,10,0,10,14,315,deck,deck",
    "Z2,0,10,-8,10,15,315,deck,deck",
]
LONGITUDINALS = ["A7,4,10,FB 200x12,315,deck", "M3,-4.01,10,FB 200x12,315,deck", "T1,6,10,FB 200x12,315,deck"]
LONGITUDINALS += ["T2,-5.5,10,FB 200x12,315,deck"]
HEADER = "member,port,starboard"


def ship_with(folder, rows=(), names=None):
    terms = {}
    if names:
        (folder / "names.csv").write_text(f"as_written,member\n{names}")
        terms = {"names": "names.csv"}
    surveys = [survey(2015, rows, HEADER, **terms)] if rows else []
    return bayeshull.load_ship(write_drawn_ship(folder, PLATES, LONGITUDINALS, surveys, section={"whole": True}))


def test_twins_have_one_place_and_one_thickness(tmp_path):
    """The deck's plates differ in thickness, and T1 and T2 in place."""
    twins = twins_in(ship_with(tmp_path).section)
    assert {one.member: other.member for one, other in twins.items()} == {
        "X17": "Q4",
        "Q4": "X17",
        "A7": "M3",
        "M3": "A7",
    }


@pytest.mark.parametrize("names", ["SH1,Q4\nDL1,A7", "SH1,X17\nSH1,Q4\nDL1,M3"])
def test_either_name_or_both_serve_a_row_with_port_and_starboard(tmp_path, names):
    ship = ship_with(tmp_path, ["SH1,12.1,12.6", "DL1,11.2,11.7"], names)
    readings = ship.surveys[0].readings
    found = {ship.hull.members[at].key: mm for at, mm in zip(readings.member, readings.thickness_mm, strict=True)}
    assert found == {
        MemberKey("Q4", "plate", "P"): 12.1,
        MemberKey("X17", "plate", "S"): 12.6,
        MemberKey("M3", "web", "P"): 11.2,
        MemberKey("A7", "web", "S"): 11.7,
    }


def test_a_member_with_no_twin_is_still_refused_on_the_other_side(tmp_path):
    with pytest.raises(bayeshull.InputError, match=r"has no 'K9.* P'"):
        ship_with(tmp_path, ["K9,13.1,13.6"])
    with pytest.raises(bayeshull.InputError, match="two members"):
        ship_with(tmp_path, ["D1,13.1,13.6"], "D1,K9\nD1,Z2")
