"""Finding a section's spaces. The expected cells and areas are read off the drawings."""

import datetime

import numpy as np
import openpyxl
import pytest

import bayeshull
from bayeshull.ship.geometry.division import divide
from bayeshull.ship.geometry.spaces import SpaceTerms
from benchmarks.coverage import BULK_CARRIER
from tests.ships import BOX_SECTION, TANKS_SECTION, WING_TANK, grades, make_ship, write_ship


def spaces_of(ship, key):
    return ship.division.member_spaces[ship.section.member_index[tuple(key.split())]]


def areas_m2(ship):
    return {space.label: sum(cell.area for cell in space.cells) for space in ship.division.spaces}


def test_closed_cells_become_spaces_and_a_wall_faces_two(tmp_path):
    ship = make_ship(tmp_path, section_csv=TANKS_SECTION, space=[WING_TANK])
    assert areas_m2(ship) == pytest.approx({"wing P": 40, "wing S": 40, "centre tank C": 80})
    assert set(spaces_of(ship, "L plate P").split(" / ")) == {"wing P", "centre tank C"}
    assert [spaces_of(ship, key) for key in ("S plate S", "L.1 web P", "DC.2 web S")] == [
        "wing S",
        "wing P",
        "centre tank C",
    ]
    levels = [
        ship.division.face_level[ship.section.member_index[f"S.{number}", "web", "P"], 0] for number in range(1, 7)
    ]
    assert levels == [0, 0, 1, 1, 2, 2]
    assert not ship.division.notes


def test_a_hatch_is_closed_to_find_the_hold():
    ship = bayeshull.load_ship(BULK_CARRIER)
    assert {"hold C", "topside tank P", "topside tank S", "hopper tank P"} <= set(ship.division.labels)
    assert any("closed with a line" in warning for warning in ship.warnings)


def test_one_space_may_have_several_cells(tmp_path):
    ship = make_ship(tmp_path, section_csv=TANKS_SECTION, space=[{"name": "all", "inside": [[6.0, 5.0], [0.0, 5.0]]}])
    assert areas_m2(ship) == pytest.approx({"all C": 160})


@pytest.mark.parametrize("seed", range(5))
def test_gaps_between_plates_and_the_order_of_rows_change_no_members_space(tmp_path, seed):
    rng, (header, *rows) = np.random.default_rng(seed), TANKS_SECTION.splitlines()
    shortened = []
    for name, *points_m, rest in (row.split(",", 5) for row in rng.permutation(rows)):
        start_m, end_m = np.array(points_m, dtype=float).reshape(2, 2)
        ends_m = start_m + np.outer([rng.uniform(0, 0.004), 1 - rng.uniform(0, 0.004)], end_m - start_m)
        shortened.append(",".join([name, *map(str, ends_m.ravel().round(3)), rest]))
    whole = make_ship(tmp_path / "whole", section_csv=TANKS_SECTION, space=[WING_TANK])
    gappy = make_ship(tmp_path / "gappy", section_csv="\n".join([header, *shortened]), space=[WING_TANK])
    for member in whole.section.members:
        assert spaces_of(gappy, str(member.key)) == spaces_of(whole, str(member.key))


def test_an_open_section_is_divided_all_the_same_and_says_how(run, tmp_path):
    without_side = "\n".join(row for row in BOX_SECTION.splitlines() if not row.startswith("S,"))
    done = run("check", write_ship(tmp_path, section_csv=without_side))
    assert "Spaces" in done.out
    assert "in finding the spaces" in done.err
    assert bayeshull.load_ship(tmp_path / "ship.toml").division.is_facing.any(axis=0).all()


def test_check_lists_the_spaces_and_the_grades(run, tmp_path):
    path = write_ship(tmp_path, (), TANKS_SECTION, [grades(2015, ["Wing,port,POOR", "wing S,,f"])], space=[WING_TANK])
    done = run("check", path)
    assert done.code == 0
    assert "ballast, 22 members, 4.0 to 8.0 m off the centreline, 0.0 to 10.0 m up" in done.out
    assert "coating-2015.csv: 2 coating grades" in done.out


@pytest.mark.parametrize(
    ("spaces", "rows", "words"),
    [
        ([{"name": "wing", "inside": [[9.0, 5.0]]}], [], ["ship.toml, space[1]", "(9, 5)", "no closed cell"]),
        ([WING_TANK, {"name": "other", "inside": [[5.0, 2.0]]}], [], ["ship.toml, space[2]", "wing"]),
        ([WING_TANK | {"inside": [[4.0, 5.0]]}], [], ["space[1].inside", "on the plating between two cells"]),
        *(([WING_TANK | {"name": name}], [], ["space[1].name", "ends in a side"]) for name in ("3P", "WBT 3 (stbd)")),
        ([WING_TANK | {"kind": "water"}], [], ["ship.toml, space[1].kind", "ballast"]),
        ([WING_TANK], ["wing,P,good", "wnig,S,poor"], ["coating-2015.csv, line 3", "Did you mean 'wing'"]),
        ([WING_TANK], ["wing,,good"], ["line 2", "both sides"]),
        ([WING_TANK], ["wing,C,good"], ["line 2", "no side C"]),
        ([WING_TANK], ["wing,P,good", "wing,P,poor"], ["line 3", "graded twice"]),
        ([WING_TANK], ["wing,P,awful"], ["line 2", "good"]),
    ],
)
def test_a_bad_space_or_grade_exits_2_with_its_place(run, tmp_path, spaces, rows, words):
    path = write_ship(tmp_path, (), TANKS_SECTION, [grades(2015, rows)] * bool(rows), space=spaces)
    done = run("assess", path, "--out", tmp_path / "out")
    assert done.code == 2
    assert [word for word in words if word not in done.err] == []


def test_naming_one_cell_leaves_the_others_their_numbers():
    section = bayeshull.load_ship(BULK_CARRIER).section
    before = {space.label: space.bounds_m for space in divide(section).spaces}
    least_y_m, least_z_m, most_y_m, most_z_m = before["double bottom 1 S"]
    duct = SpaceTerms(name="duct", inside=(((least_y_m + most_y_m) / 2, (least_z_m + most_z_m) / 2),))
    after = {space.label: space.bounds_m for space in divide(section, (duct,)).spaces}
    assert "double bottom 1 S" not in after
    assert after["double bottom 2 S"] == before["double bottom 2 S"]


def test_the_air_over_a_side_deck_is_no_part_of_the_hold(tmp_path):
    """The centre tank is open, and the sheer strake stands above the hatch's edge."""
    rows = [row for row in TANKS_SECTION.splitlines() if not row.startswith("DC")]
    ship = make_ship(tmp_path, section_csv="\n".join([*rows, "U,8,10,8,10.5,13,315,0,corner,315,side,hull,hull"]))
    assert (spaces_of(ship, "DW plate S"), areas_m2(ship)["hold C"]) == ("side tank S", pytest.approx(80))


def test_grades_may_be_sheets_of_the_gaugings_own_workbook(tmp_path):
    book = openpyxl.Workbook()
    sheets = {
        "thickness": [("member", "part", "side", "thickness_mm"), ("DW", "plate", "P", 13.1)],
        "2010": [("Tank", "Side", "Condition"), ("wing", "P", "fair")],
        "2015": [("Tank", "Side", "Condition"), ("wing", "P", "poor"), ("wing", "S", "good")],
    }
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    earlier = {"date": datetime.date(2010, 1, 1), "coating": "book.xlsx", "coating_sheet": "2010"}
    later = {"date": datetime.date(2015, 1, 1), "file": "book.xlsx", "coating": "book.xlsx", "coating_sheet": "2015"}
    ship = make_ship(
        tmp_path, section_csv=TANKS_SECTION, space=[WING_TANK], survey=[earlier, later | {"sheet": "thickness"}]
    )
    assert [[grade.condition for grade in survey.grades] for survey in ship.coating_surveys] == [[1], [2, 0]]

    del book["2010"]
    book.save(tmp_path / "book.xlsx")
    del later["coating_sheet"]
    ship = make_ship(tmp_path, section_csv=TANKS_SECTION, space=[WING_TANK], survey=[later])
    assert (len(ship.surveys[0].readings.member), len(ship.coating_surveys[0].grades)) == (1, 2)


@pytest.mark.parametrize("gap_m", [0, 0.01])
def test_twin_cells_share_a_name_whatever_the_drawings_rounding(tmp_path, gap_m):
    """A stringer halves each wing tank. Both centres are 6.25 m off the centreline, where rounding goes either way."""
    drawn = TANKS_SECTION.replace(",4,", ",4.5,") + f"ST,{8 - gap_m},5,4.5,5,10,315,1,FB 250x16,315,side,hull,hull\n"
    spaces = make_ship(tmp_path, section_csv=drawn).division.spaces
    feet_m = {space.label: space.bounds_m[1] for space in spaces if space.side != "C"}
    expected_m = {f"side tank {number} {side}": 5 * (number - 1) for number in (1, 2) for side in "PS"}
    assert feet_m == pytest.approx(expected_m, abs=0.01)


def test_a_tank_that_a_sideways_step_leaves_open_has_its_gap_named(tmp_path):
    stepped = TANKS_SECTION.replace(
        "S,8,0,8,10,13,315,6,", "S,8,0,8,5,13,315,3,FB 250x16,315,side,hull,hull\nU,8.05,5,8.05,10,13,315,3,"
    )
    assert "U at (8.05, 5), by 0.05 m" in " ".join(make_ship(tmp_path, section_csv=stepped).warnings)


def test_a_side_may_be_spelt_out_and_check_knows_a_policys_spaces(run, tmp_path):
    ship = make_ship(
        tmp_path, section_csv=TANKS_SECTION, space=[{"name": "WBT 3", "kind": "Ballast", "inside": [6, 5]}]
    )
    assert [ship.division.labels[at] for at in ship.division.named("wbt 3, port")] == ["WBT 3 P"]
    policy = {"name": "mend", "renew_spaces": ["wnig"]}
    done = run("check", write_ship(tmp_path, (), TANKS_SECTION, space=[WING_TANK], plan={"policy": [policy]}))
    assert (done.code, "plan.policy[1]: unknown space 'wnig'" in done.out) == (2, True)
