"""The files in tests/faults. Expected readings are read off each file by eye."""

import datetime
import json
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import bayeshull
from bayeshull.loads import long_term_moments
from tests.ships import BOX_SECTION, CONDITION, CRACK, make_ship, repair, shared_file, survey, write_ship

FAULTS = Path(__file__).parents[1] / "faults"
A, K, C = (
    ["A,plate,P,,16.3", "A,plate,S,,16.2"],
    ["K,plate,P,,17.8", "K,plate,S,,17.7"],
    ["C,plate,P,,16.1", "C,plate,S,,16.0"],
)
WEB, FLANGE = ["A.1,web,P,,10.8", "A.1,web,S,,10.7"], ["A.1,flange,P,,15.7", "A.1,flange,S,,15.6"]
REPAIR = 'action = "renew", members = ["C plate P"]'


def at_165(*rows):
    return [f"{name},plate,{side},165,{mm}" for name, *both in rows for side, mm in zip("PS", both, strict=True)]


# The readings, or None if the file is refused, and the words that must be said.
FORMS = {
    "holed-mid-table": (A + K, ["E6: 'holed' says that 'C plate P' is HOLED"]),
    "cell-renewed": (A + K, ["E6: 'renewed'", "F6: 'renewed'", REPAIR]),
    "cell-r": ([*A, "C,plate,S,,16.0", *K], ["E6: 'R'", REPAIR]),
    "remarks-renewed": ([*A, "C,plate,P,,12.1", "C,plate,S,,16.0", *K], ["K6: 'P renewed'", "the old steel's", REPAIR]),
    "pit-row": (A + K, ["'10.5' (E6): these are pits"]),
    "formula": (None, ["cell E6", "no stored value"]),
    "hidden-row": (A + C, ["hidden, and not read", "'12.1' (E6)"]),
    "struck-row": (A + C, ["struck out, and not read", "'12.1' (E6)"]),
    "stacked-subheading": (A + K + at_165(("A", 14.0, 14.1), ("K", 15.5, 15.6)), []),
    "two-surveys-one-book": (None, ["2019", "2024", "choose its sheets"]),
    "item-clash": (A + K, ["rows 6-8: these members are not in the hull girder"]),
    "letter-clash": (None, ["cells C5, C6", "two original thicknesses, 15 and 19 mm"]),
    "original-blank": (A + K + at_165(("A", 14.8, 14.7), ("B", 14.8, 14.7)), ["C6: the original thickness is empty"]),
    "both-cells-slash": (A + K + [f"C,plate,{rest}" for rest in ("P,,12.1", "P,,12.3", "S,,12.0", "S,,12.2")], []),
    "both-cells-starred": ([*A, *K, "C,plate,P,,12.1", "C,plate,S,,12.0"], ["'12.1*' (E6)"]),
    "web-flange-slash": (A + WEB + FLANGE, []),
    "flange-next-row": (A + WEB + FLANGE, []),
    "original-as-profile": ([*A, "C.1,web,P,,11.8", "C.1,web,S,,11.7"], []),
    "csr-form": (A + K, []),
}
TABLES = {
    "two-dates.csv": (None, ["different dates"]),
    "thickness-and-loss.csv": (None, ["cannot be the gauged thickness"]),
    "negative-losses.csv": (["D1,plate,P,,13.4", "D2,plate,P,,13.3"], ["diminutions are negative"]),
    "error-cells.xlsx": (None, ["cell C2", "#REF!", "cell D3", "no stored value"]),
    "duration-cell.xlsx": (["D1,plate,P,,10.1", "D1,plate,S,,10.2"], []),
}


def gaugings(run, name, *options):
    ship = FAULTS / "forms/ship.toml" if str(name).startswith("forms") else bayeshull.EXAMPLE_TANKER
    return run("gaugings", FAULTS / name, "--ship", ship, *options)


def check(done, expected, words):
    assert done.code == (2 if expected is None else 0)
    assert sorted(done.out.splitlines()[1:]) == sorted(expected or [])
    assert [text for text in words if text not in done.err] == []


@pytest.mark.parametrize("name", FORMS)
def test_a_form_is_read_rightly_or_its_cell_is_named(run, name):
    check(gaugings(run, f"forms/{name}.xlsx", "--assessed-position", 120), *FORMS[name])


@pytest.mark.parametrize("name", TABLES)
def test_a_table_is_read_rightly_or_its_cell_is_named(run, name):
    check(gaugings(run, f"tables/{name}"), *TABLES[name])


def test_what_is_taken_for_the_assessed_section_or_left_out_of_it_is_named(run):
    assert "FRAME NUMBER 165', is taken as the assessed one" in gaugings(run, "forms/one-belt-elsewhere.xlsx").err
    done = gaugings(run, "forms/tm1-with-belts.xlsx", "--assessed-position", 120)
    assert "cells D8, E8, J8, K8: TM1's plates amidships count as steel elsewhere" in done.err


def test_a_merged_frame_stands_in_each_of_its_rows(run):
    rows = {
        kind: gaugings(run, f"tables/merged-frames.{kind}", "--assessed-position", 60).out for kind in ("xlsx", "ods")
    }
    assert [row for row in rows["xlsx"].splitlines() if row.startswith("D2,plate,P")] == [
        "D2,plate,P,,9.3",
        "D2,plate,P,95,12.4",
    ]
    assert [row for row in rows["ods"].splitlines() if row.startswith("D2,plate,P")] == [
        "D2,plate,P,,11.7",
        "D2,plate,P,Fr. 95,9.3",
    ]


def test_sheets_are_chosen_by_a_list_and_two_surveys_of_one_book_are_told_apart(tmp_path):
    book = openpyxl.Workbook()
    for name, member, mm in (("Deck 2010", "D", 13.5), ("Bottom 2010", "B", 15.5), ("Deck 2015", "D", 13.0)):
        sheet = book.create_sheet(name)
        sheet.append(["member", "side", "thickness_mm"])
        sheet.append([member, "P", mm])
    book.save(tmp_path / "utm.xlsx")
    chosen = {2010: ["deck 2010", "Bottom 2010"], 2015: "Deck 2015"}
    surveys = [
        {"date": datetime.date(year, 1, 1), "file": "utm.xlsx", "sheet": sheets} for year, sheets in chosen.items()
    ]
    ship = make_ship(tmp_path, survey=surveys)
    assert [list(survey.readings.thickness_mm) for survey in ship.surveys] == [[13.5, 15.5], [13.0]]
    assert len(ship.record_dates) == 2


def test_a_renewal_on_a_form_is_no_mistake_once_the_ship_file_states_it(run, tmp_path):
    folder = shutil.copytree(FAULTS / "forms", tmp_path / "ship")
    stated = (folder / "ship.toml").read_text(
        "utf-8"
    ) + '[[survey]]\ndate = 2020-01-01\nfile = "remarks-renewed.xlsx"\n'
    (folder / "ship.toml").write_text(stated)
    assert run("check", folder / "ship.toml").code == 2
    (folder / "ship.toml").write_text(f"{stated}[[repair]]\ndate = 2020-01-01\n{REPAIR.replace(', ', '\n')}\n")
    assert run("check", folder / "ship.toml").code == 0


def test_sections_in_workbooks(run):
    merged, right = (
        json.loads(run("strength", FAULTS / f"sections/{name}.toml", "--json").out) for name in ("merged", "right")
    )
    assert merged["sagging_knm"] == right["sagging_knm"] == pytest.approx(269_621, abs=1)
    for name in ("error", "formula"):
        done = run("strength", FAULTS / f"sections/{name}.toml")
        assert (done.code, "row 2, cell L2: frame_spacing_mm" in done.err) == (2, True)


def annual_mean_knm(scatter):
    return bayeshull.calibrate_loads(scatter, transfer=FAULTS / "seas/rao.csv").summary["route"]["mean_knm"]


@pytest.mark.parametrize(
    ("name", "expected_knm"),
    [("sea", 1_344_377), *((name, 1_357_320) for name in ("right", "open-low", "open-top", "tp", "transposed"))],
)
def test_one_sea_however_it_is_written(name, expected_knm):
    """A separate integration agrees with the expected moments within 0.2%."""
    assert annual_mean_knm(FAULTS / f"seas/{name}.csv") == pytest.approx(expected_knm, rel=2e-4)


def test_a_count_that_ends_like_its_period_keeps_its_digits(tmp_path):
    (tmp_path / "same.csv").write_text("Hs,6,8,10\n1.5,4000.0,3000.0,500.0\n4.5,300.0,1200.0,400.0\n8.5,0,8.0,1e1\n")
    assert annual_mean_knm(FAULTS / "seas/sea-refused.csv") == annual_mean_knm(tmp_path / "same.csv")


def test_the_north_atlantic_reads_as_numpy_reads_it():
    path, gains = (
        shared_file("data/north-atlantic-scatter.csv"),
        np.loadtxt(FAULTS / "seas/rao.csv", delimiter=",", skiprows=1),
    )
    table = np.genfromtxt(path, delimiter=",")
    moments = long_term_moments(table[1:, 0], table[0, 1:], table[1:, 1:], *gains.T)
    assert annual_mean_knm(path) == pytest.approx(moments.maximum_knm().mean)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Hs,6.5,calm,10.5\n1.5,40,25,5\n4.5,3,15,9\n", "heading 'calm' is no class"),
        ("Hs,short,8.5,10.5\n1.5,40,25,5\n4.5,3,15,9\n", "heading 'short' is no class"),
        ("Hs,6.5,6.5\n1.5,40,25\n", "heading '6.5' is no class of its own"),
        ("Hs,6.5,8.5\n1.5,40,25\nhigh,3,15\n", "line 3: 'high' is no class"),
    ],
)
def test_a_scatter_diagram_drops_no_column_or_row(tmp_path, text, words):
    (tmp_path / "sea.csv").write_text(text)
    with pytest.raises(bayeshull.InputError, match=words):
        annual_mean_knm(tmp_path / "sea.csv")


@pytest.mark.parametrize(
    "text",
    ["x = " + "[" * 5000 + "]" * 5000, "x = " + "{a=" * 5000 + "1" + "}" * 5000, "loads" + ".a" * 5000 + " = 1"],
    ids=range(3),
)
def test_a_ship_file_nested_5000_deep_is_refused(run, tmp_path, text):
    (tmp_path / "ship.toml").write_text(text)
    done = run("check", tmp_path / "ship.toml")
    assert (done.code, "beyond the limit of 20" in done.out) == (2, True)


def test_names_in_a_ship_file_match_in_any_case(tmp_path):
    def ship_in(case):
        findings = {
            "reporting": case("findings"),
            "probability_of_inspection": {case("deck"): 0.9, case("default"): 0.5},
        }
        return make_ship(
            tmp_path / case("a") / str(case is str.lower),
            [survey(2010, ["D,plate,P,12"], **findings)],
            section={"deck_zones": [case("deck")]},
            repair=[
                repair(2012, case("renew"), zone=case("deck"), part=case("web")),
                repair(2013, "renew", members=[case("b.1 web p")]),
            ],
            crack=[CRACK | {"members": [case("d.1 s")]}],
            loads={"condition": [CONDITION | {"direction": case("sagging")}]},
            plan={
                "allowance_percent": {case("hull"): 25, "default": 20},
                "policy": [{"name": "a", "renew_zones": [case("side")]}],
            },
        )

    lower, upper = ship_in(str.lower), ship_in(str.upper)
    for key in ("section", "survey", "loads", "plan"):
        assert getattr(lower.settings, key) == getattr(upper.settings, key)
    assert [list(done.members) for done in lower.repairs] == [list(done.members) for done in upper.repairs]
    assert (len(lower.repairs[0].members), lower.crack_sites) == (10, upper.crack_sites)


def test_a_table_that_stands_twice_and_a_stuck_gauge_are_set_aside(tmp_path, box):
    rows = [
        f"{','.join(member.key)},{member.as_built_mm - number % 7 / 10}"
        for number, member in enumerate(box.section.members)
    ]
    twice = make_ship(tmp_path / "twice", [survey(2010, rows * 2)])
    assert len(twice.surveys[0].readings.member) == len(rows)
    assert "these rows repeat the others" in twice.likely_mistakes[0]
    stuck = make_ship(
        tmp_path / "stuck", [survey(2010, [f"{row.rpartition(',')[0]},10.9" for row in rows[:15]] + rows[15:])]
    )
    assert len(stuck.surveys[0].readings.member) == len(rows) - 15
    assert "lines 2-13 and 3 more: 15 readings in a row are 10.9" in stuck.likely_mistakes[0]


def test_a_row_that_only_begins_like_a_footer_is_not_skipped(tmp_path):
    with pytest.raises(bayeshull.InputError, match="line 3"):
        bayeshull.load_ship(
            write_ship(tmp_path, section_csv=BOX_SECTION.replace("S,8,0,8,10,13,", "End plate,8,0,8,10,x,"))
        )
