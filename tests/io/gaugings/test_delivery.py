"""A firm's whole workbook: the example's, and two laid out as other firms might. All are simulated."""

import datetime
import json
import math
import re
import shutil
import tomllib

import openpyxl
import pandas as pd
import pytest
import tomli_w

import bayeshull
from bayeshull._utils.bundled import EXAMPLE_BULK_CARRIER
from bayeshull.bayes.corrosion.data import CorrosionData
from bayeshull.bayes.corrosion.tables import tabulate
from bayeshull.hull_girder.scantlings import Scantlings
from bayeshull.io.gaugings.marks import thickness_left_mm
from bayeshull.io.gaugings.names.matching import AsWritten, NameMatcher
from bayeshull.io.gaugings.names.proposals import proposals_of
from bayeshull.io.gaugings.names.tanks import spaces_meant
from bayeshull.io.tables.member_names import names_of
from tests.ships import DRAWN_PLATES, make_drawn_ship

EXAMPLE = EXAMPLE_BULK_CARRIER.parent
KEYS = ["position", "member", "part", "side"]


@pytest.fixture(scope="module")
def carrier():
    return bayeshull.load_ship(EXAMPLE_BULK_CARRIER)


def table_of(ship, survey, sheets=("TM2", "TM3")):
    readings = survey.readings
    rows = [
        (position or ship.hull.member_sections[member], *ship.hull.members[member].key, mm)
        for member, position, mm, line in zip(
            readings.member, readings.position, readings.thickness_mm, readings.line, strict=True
        )
        if not sheets or readings.sheets[line // 10**7].startswith(sheets)
    ]
    return pd.DataFrame(rows, columns=[*KEYS, "thickness_mm"])


@pytest.mark.parametrize(
    ("number", "differing"),
    [
        (0, set()),
        # A dash, "N/A", and a cell of two readings.
        (1, {("Fr. 75", "BL7", "web", "P"), ("Fr. 75", "C", "plate", "S"), ("Fr. 120", "A", "plate", "P")}),
    ],
)
def test_the_forms_read_as_the_plain_table_of_the_same_survey(carrier, number, differing):
    survey = carrier.surveys[number]
    plain = pd.read_csv(EXAMPLE / f"readings-{survey.terms.date.year}.csv")
    both = plain.merge(table_of(carrier, survey), on=KEYS, how="outer")
    assert set(map(tuple, both[both.thickness_mm_x != both.thickness_mm_y][KEYS].to_numpy())) == differing


def test_every_cell_under_gauged_is_accounted_for(carrier):
    # Counted on the sheets: 2 TM1s of 11 rows and 4 cells; 104 rows of 3 sections and 2 sides; 7 rows of TM4 and TM6.
    cells = 2 * 11 * 4 + 104 * 3 * 2 + 7 * 2
    assert [sum(survey.readings.account.values()) for survey in carrier.surveys] == [cells, cells + 1]
    assert not carrier.likely_mistakes


def test_each_member_has_the_allowance_of_its_row_or_its_twins(carrier):
    truth = pd.read_csv(EXAMPLE / "truth.csv")
    members = list(map(carrier.hull.index, truth.section, zip(truth.member, truth.part, truth.side, strict=True)))
    renewal_mm = Scantlings(carrier, carrier.settings.plan, "plan").renewal_mm[members]
    assert renewal_mm == pytest.approx((truth.as_built_mm - truth.allowance_mm).to_numpy())


def test_marks_go_to_their_own_cells(carrier):
    found = {(one.kind, carrier.hull.labels[one.member]): one for one in carrier.surveys[1].readings.local}
    pit = found.pop(("pit", "IB2 plate S at Fr. 120"))
    assert (pit.left_mm, pit.intensity_percent) == (17.0, 10.0)
    assert set(found) == {("edge corrosion", "DL6 web P at Fr. 165"), ("edge corrosion", "DL3 web S at Fr. 120")}


def test_a_web_frame_is_evidence_about_its_own_tank_and_side(carrier):
    data = CorrosionData(carrier)
    tables, labels = tabulate(data), data.coords["piece"]
    spaces = {
        label: {carrier.division.labels[at] for at in tables.patch_rate[tables.cohort_patches[cohort]]}
        for label, cohort in zip(labels, tables.piece_cohort, strict=True)
        if "Web stiffener" in label
    }
    assert list(spaces.values()) == [{"No. 2 topside tank P"}, {"No. 2 topside tank S"}]
    losses_mm = data.records[data.records.piece == labels.index(next(iter(spaces)))].loss_mm
    assert losses_mm.iloc[-1] == pytest.approx(10 - 7.2)
    assert not any("Hatch cover" in label for label in labels)


def delivered(folder, sheets, **keys):
    """A copy of the example whose only survey is a workbook of these sheets."""
    shutil.copytree(EXAMPLE, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.xlsx"))
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "utm.xlsx")
    content = tomllib.loads(EXAMPLE_BULK_CARRIER.read_text("utf-8")) | {"repair": []}
    content["survey"] = [{"date": datetime.date(2024, 10, 25), "file": "utm.xlsx", **keys}]
    (folder / "ship.toml").write_text(tomli_w.dumps(content), "utf-8")
    return folder / "ship.toml"


def rows_at(section):
    """The example's steel in 2024, a row for both sides: name, part, as built, allowance, port and starboard."""
    truth = pd.read_csv(EXAMPLE / "truth.csv").query("section == @section and side != 'C'")
    truth["mm"] = (truth.as_built_mm - truth.loss_2024_mm).round(1)
    for (name, part), sides in truth.groupby(["member", "part"], sort=False):
        yield name, part, sides.as_built_mm.iloc[0], sides.allowance_mm.iloc[0], *sides.mm


def expected_at(*sections):
    return sorted(
        (section, name, part, side, mm)
        for section in sections
        for name, part, _, _, *sides_mm in rows_at(section)
        for side, mm in zip("PS", sides_mm, strict=True)
    )


def read_in(ship):
    return sorted(table_of(ship, ship.surveys[0], ()).itertuples(index=False, name=None))


CSR_COLUMNS = ["As Built Thk. mm", "Voluntary Thickness Addition mm", "Renewal Thickness mm (a)"]
CSR_COLUMNS += ["Gauged Thk. mm (b)", None, "Remaining Corr. Addition, mm (b)-(a)", None]
CSR_SIDES = [None] * 3 + ["P", "S"] * 2


def first_firm():
    """CSR columns, a sheet for each section, items such as "BL-03", decimal commas, and a TM5 and a TM7."""
    sheets = {"Cover": [["Vessel name:", "M/V BULK CARRIER"], ["Survey started", "21 Oct 2024"]]}
    sheets["Cover"].append(["Survey completed", "28 Oct 2024"])
    for frame in (75, 165):
        rows = [[f"TM3-BC(CSR) Longitudinal members, transverse section at frame {frame}"], []]
        rows += [["Item No.", *CSR_COLUMNS], [None, *CSR_SIDES]]
        for name, part, built_mm, allowed_mm, *sides_mm in rows_at(f"Fr. {frame}"):
            item = re.sub(r"(\d+)", lambda digits: f"-{int(digits[1]):02}", name) + f" {part}" * (part != "plate")
            rows.append([item, built_mm, 0.5, built_mm - allowed_mm, *(f"{mm}".replace(".", ",") for mm in sides_mm)])
        sheets[f"Belt {frame}"] = rows
    sheets["Bulkheads"] = [
        ["TM5-BC(CSR) Report on thickness measurement of W.T. transverse bulkheads"],
        ["TANK/HOLD DESCRIPTION:", "D.B. W.B.T. No.2 (Port)"],
        ["LOCATION OF STRUCTURE:", "Aft end", None, "FRAME NO.:", 150],
        ["STRUCTURAL COMPONENT (PLATING/STIFFENER)", *CSR_COLUMNS],
        [None, *CSR_SIDES],
        ["Plating", 14, 0, 11, "10,9"],
        ["Stiffener", 12, 0, 9, "11,4 E"],
        ["Stiffener", 12, 0, 9, "holed"],
        ["E = edge corrosion"],
    ]
    parts = [label for part in ("UPPER PART", "MID PART", "LOWER PART") for label in (part, *[None] * 6)]
    sheets["Frames"] = [
        ["TM7-BC(CSR) Report on thickness measurement of cargo hold transverse frames"],
        ["CARGO HOLD NO.", 2],
        [None, *parts],
        ["FRAME NUMBER", *CSR_COLUMNS * 3],
        [None, *CSR_SIDES * 3],
        [164, 12, 0, 9, 11.5, 11.4, 2.5, 2.4, 11, 0, 8, 10.1, None, 2.1, None, 14, 0, 10.5, 10.2, 12.0],
        [166, 12, 0, 9, 11.3],
    ]
    return sheets


def test_the_first_firms_workbook(tmp_path):
    ship = bayeshull.load_ship(delivered(tmp_path, first_firm()))
    assert read_in(ship) == expected_at("Fr. 75", "Fr. 165")
    readings, limits = ship.surveys[0].readings, Scantlings(ship, ship.settings.plan, "plan")
    web = ship.hull.index("Fr. 165", ("DL6", "web", "P"))
    assert (limits.renewal_mm[web], limits.voluntary_mm[web]) == (pytest.approx(8.2), 0.5)
    spaces = {None: "", **dict(enumerate(ship.division.labels))}
    others = [(one.member.label, spaces[one.member.space], one.limits[0], one.thickness_mm) for one in readings.others]
    bulkhead, tank, hold = (
        "D.B. W.B.T. No.2 (Port), Aft end, Fr. 150",
        "No. 2 double bottom tank P",
        "hold C at Fr. 165",
    )
    assert others == [
        (f"{bulkhead}, Plating P", tank, 11, 10.9),
        (f"{bulkhead}, Stiffener P", tank, 9, 11.4),
        ("Hold No. 2, Fr. 164, upper part P", hold, 9, 11.5),
        ("Hold No. 2, Fr. 164, upper part S", hold, 9, 11.4),
        ("Hold No. 2, Fr. 164, mid part P", hold, 8, 10.1),
        ("Hold No. 2, Fr. 164, lower part P", hold, 10.5, 10.2),
        ("Hold No. 2, Fr. 164, lower part S", hold, 10.5, 12.0),
        ("Hold No. 2, Fr. 166, upper part P", hold, 9, 11.3),
    ]
    assert [(one.kind, one.member.repeat) for one in readings.local] == [("edge corrosion", 0), ("hole", 1)]
    assert sum("layout of TM5 and TM7 is assumed" in warning for warning in ship.warnings) == 1
    assert not [warning for warning in ship.warnings if "Check that" in warning or "is dated" in warning]


DESCRIPTIONS = {"BL": "Btm longl", "SL": "Side longl", "DL": "Dk longl", "HL": "Hopper longl", "TL": "Topside longl"}


def second_firm():
    """Its own running item numbers, allowances in per cent, and two tanks on one TM4."""
    header = [["Description", "Item", "Original thk", "Allowable wastage (%)", "Gauged", None, "Comments"]]
    header.append([None] * 4 + ["Port", "Stbd"])
    rows = [["Ship: Another ship", None, "Date of survey: 03/09/2024"], ["Transverse section at Fr. 165"], *header]
    for number, (name, part, built_mm, _, *sides_mm) in enumerate(rows_at("Fr. 165")):
        if name[:2] in DESCRIPTIONS:
            rows.append([f"{DESCRIPTIONS[name[:2]]} {name[2:]} {part}", f"#{number}a", built_mm, 25, *sides_mm])
    webs = [["TM4 Transverse structural members"], ["Tank: TST 2 P&S"], *header, ["Web plating", 1, 11, 25, 8.0, 10.5]]
    webs += [["Tank: No. 3 wing tank"], ["Web plating", 1, 11, "30%", "R", 10.6, None]]
    webs.append(["Face flat", 2, 14, 25, 13.5, 13.1, "Stbd pitted 30%, 3.5 mm deep"])
    return {"Section": rows, "Webs": webs}


def test_the_second_firms_names_are_proposed_and_never_guessed(run, tmp_path):
    path = delivered(tmp_path, second_firm())
    checked = run("check", path, "--json")
    problems = json.loads(checked.out)["problems"]
    assert (checked.code, len(problems)) == (2, 3)
    assert "unknown member" in problems[0]
    assert re.search(r"\d\d more are like it: sheet 'Section', '#\w+' \(", problems[0])
    proposed = pd.read_csv(tmp_path / "utm-names.csv")
    assert run("check", path).code == 2
    assert len(list(tmp_path.glob("*-names*.csv"))) == 1
    assert list(proposed.columns[:2]) == ["as_written", "member"]

    proposed[proposed.as_written.str.contains("longl")].to_csv(tmp_path / "names.csv", index=False)
    ship = bayeshull.load_ship(delivered(tmp_path, second_firm(), names="names.csv"))
    assert read_in(ship) == [row for row in expected_at("Fr. 165") if row[1][:2] in DESCRIPTIONS]
    readings = ship.surveys[0].readings
    assert readings.renewal_mm == pytest.approx(0.75 * readings.original_mm)
    assert [(one.member.space is not None, one.limits[0], one.is_marked_renewed) for one in readings.others] == [
        *[(True, 8.25, False)] * 2,
        *[(False, 7.7, True), (False, 7.7, False)],
        *[(False, 10.5, False)] * 2,
    ]
    assert [(one.member.side, one.left_mm, one.intensity_percent) for one in readings.local] == [("S", 9.6, 30)]
    said = " ".join(ship.warnings)
    assert all(words in said for words in ("is of 'Another ship'", "dated '03/09/2024'", "surely 'No. 3 wing tank'"))


HEADER = [
    ["Frame 120"],
    ["Member", "Item no.", "Org. thk.", "Max. alwb. dim.", "Gauged", None],
    [*[None] * 4, "P", "S"],
]


def with_names(folder, rows, names):
    folder.mkdir(exist_ok=True)
    (folder / "names.csv").write_text("\n".join(["as_written,member", *names]), "utf-8")
    return bayeshull.load_ship(delivered(folder, {"TM2": [*HEADER, *rows]}, names="names.csv"))


def test_a_names_table_overrules_the_sections_own_names(tmp_path):
    rows = [["Deck plate", "A", 24, 4.8, 23.0], ["Bottom plate", "A", 16.5, 3.3, 16.0], ["Pipe", "9", 8, 2, 7.0]]
    ship = with_names(tmp_path, rows, ["Deck plate | A,D1", "9,-"])
    assert read_in(ship) == [("Fr. 120", "A", "plate", "P", 16.0), ("Fr. 120", "D1", "plate", "P", 23.0)]
    assert [one.member.label for one in ship.surveys[0].readings.others] == ["Fr. 120, Pipe 9 P"]


@pytest.mark.parametrize(
    ("rows", "names", "cause"),
    [
        ([["Keel", "K", 18, 3.6, 17.5]], ["Keel,"], r"names.csv, line 2: 'Keel' has no member yet"),
        ([["Keel", "K", 18, 3.6, 17.5]], ["Keel,KK"], "unknown member 'KK'"),
        ([["Keel", "K", 18, 3.6, 17.5]], ["Keel,K", "keel,A"], "'keel' is given two members"),
        # The spelling is BL1's, but the thickness is not.
        ([["Long.", "BL-01 web", 9, 2, 8.5]], ["Keel,K"], "cells A4, B4, E4: unknown member"),
    ],
)
def test_a_name_that_is_not_certain_is_refused(tmp_path, rows, names, cause):
    with pytest.raises(bayeshull.InputError, match=cause):
        with_names(tmp_path, rows, names)


def test_a_letter_that_fits_by_thickness_but_not_by_place_is_doubted(tmp_path):
    ship = with_names(tmp_path, [["Deck plate", "A", 16.5, 3.3, 16.0]], ["Keel,K"])
    assert "'Deck plate' is read as 'A', which lies elsewhere" in ship.likely_mistakes[0]


def test_an_allowance_that_cannot_be_is_named_and_not_used(tmp_path):
    ship = with_names(tmp_path, [["Keel", "K", 18, 20, 17.5]], ["Keel,K"])
    assert "'20' (D4): these cannot be the allowance" in ship.likely_mistakes[0]
    assert math.isnan(ship.surveys[0].readings.renewal_mm[0])


def test_a_form_in_an_unknown_layout_is_refused_by_cell(tmp_path):
    sheets = first_firm() | {"TM4": [["Webs"], ["Bauteil", "Neu", "BB", "Stb."], ["Steg", 11, 8.0, 10.5]]}
    with pytest.raises(bayeshull.InputError, match="sheet 'TM4', row 2, cells A2, B2, C2, D2: this TM4 is in a layout"):
        bayeshull.load_ship(delivered(tmp_path, sheets))


def test_a_tm1_whose_clues_disagree_is_not_guessed(tmp_path):
    header = [["PLATE POSITION", "No. or letter", "Org. thk.", "Gauged", None], [None] * 3 + ["P", "S"]]
    form = [["STRAKE POSITION", "Bottom plate strake B"], *header, ["1st aft", "C5", 16.5, 16.0, 16.1]]
    with pytest.raises(bayeshull.InputError, match="unknown member 'Bottom plate strake B'"):
        bayeshull.load_ship(delivered(tmp_path, {"TM1": form}))


@pytest.mark.parametrize(
    ("heading", "frames", "expected"),
    [
        ("No.2 T.S.T. (S)", [], ["No. 2 topside tank S"]),
        ("Top side W.B. tank No. 3", [], ["No. 3 topside tank P", "No. 3 topside tank S"]),
        ("No. 12 topside tank", [], []),
        ("No. 2 tank", [], []),
        ("Cargo hold No. 3", [100, 130], ["hold C at Fr. 120"]),
        ("Cargo hold No. 3", [70, 130], []),
        ("Cargo hold No. 3", [], []),
    ],
)
def test_a_tank_is_taken_only_if_it_is_certain(carrier, heading, frames, expected):
    assert [carrier.division.labels[at] for at in spaces_meant(heading, frames, carrier.division)] == expected


@pytest.mark.parametrize(
    ("words", "left_mm"),
    [
        ("pit 4.0", 16.0),
        ("pit 13,5", 13.5),
        ("pitting 15%, max depth 3 mm", 17.0),
        ("pits up to 12 mm deep", 8.0),
        ("pit, remaining 6 mm", 6.0),
        ("pitting 10%", math.nan),
        ("pit 30x40", math.nan),
        ("pitting avg depth 2 mm, max 11 mm", 9.0),
        ("pit depths 3.0/4.5/9.0", 11.0),
        ("pitting up to 40% of thickness", 12.0),
        ("grooving 15 mm wide, 4 mm deep", 16.0),
        ("3 pits at Fr. 12, 2024", math.nan),
    ],
)
def test_what_a_pit_leaves_of_20_mm(words, left_mm):
    assert thickness_left_mm(words, 20.0) == pytest.approx(left_mm, nan_ok=True)


def with_remarks(folder, remarks, footer=(), readings=(20.0, 20.0), heading="Remarks"):
    """The inner bottom's strakes, of 21 mm, each with a remark."""
    header = [HEADER[0], [*HEADER[1], heading], HEADER[2]]
    rows = [["Inner bottom", f"IB{number}", 21, 4.2, *readings, text] for number, text in enumerate(remarks, start=1)]
    ship = bayeshull.load_ship(delivered(folder, {"TM3": [*header, *rows], "Key": [["Key"], *footer]}))
    local = ship.surveys[0].readings.local
    return ship, [(one.kind, ship.hull.members[one.member].key.side, one.left_mm) for one in local]


@pytest.mark.parametrize(
    ("remark", "expected"),
    [
        ("Pitting: port 3 mm deep, stbd 9 mm deep", [("pit", "P", 17), ("pit", "S", 11)]),
        ("Pitting, port 6 mm deep; stbd no pitting", [("pit", "P", 14)]),
        ("No grooving, pitting 6 mm deep (S)", [("pit", "S", 14)]),
        ("Pitting 9 mm deep, grooving 2 mm deep, port", [("pit", "P", 11), ("groove", "P", 18)]),
        ("H", [("hole", "P", 0), ("hole", "S", 0)]),
    ],
)
def test_a_remark_is_taken_clause_by_clause(tmp_path, remark, expected):
    assert with_remarks(tmp_path, [remark], [["H", "Holed"]])[1] == expected


def test_a_column_of_pit_depths_and_a_ditto_are_read(tmp_path):
    assert with_remarks(tmp_path, [9, 0], heading="Max. pit depth mm")[1] == [("pit", "P", 11), ("pit", "S", 11)]
    assert with_remarks(tmp_path, ["Port pit 4 mm", "ditto"])[1] == [("pit", "P", 16)] * 2


def test_the_legend_decides_what_r_means(tmp_path):
    ship, _ = with_remarks(tmp_path, [""], [["R: renewal required"]], ("20.9 R", 20.0))
    assert (list(ship.surveys[0].readings.thickness_mm), ship.likely_mistakes) == ([20.9, 20.0], ())


def test_a_tm1_plate_given_by_its_frames_is_in_the_section_that_they_span(tmp_path):
    form = [["STRAKE POSITION", "K"], ["PLATE POSITION", "Org. thk.", "Gauged", None], [None, None, "P", "S"]]
    form += [["Fr. 160-170", 17, 16.6], ["Fr. 140-160", 17, 16.5], ["1st", 18, 17.7], ["Amidships", 18, 17.8]]
    ship = bayeshull.load_ship(delivered(tmp_path, {"TM1": [*form, ["1st aft", 18, 17.9]]}))
    assert list(table_of(ship, ship.surveys[0], ()).position) == ["Fr. 165", "Fr. 140-160", "1F", "Fr. 120", "1A"]


def test_the_digits_of_a_programs_code_are_no_number_and_a_keel_strake_needs_none(tmp_path):
    """Only the longitudinal of a series may be taken for the firm's No. 3, and only one plate lies at the keel."""
    plates = ["P88" + DRAWN_PLATES[0].removeprefix("B"), *DRAWN_PLATES[1:]]

    def proposed(*names):
        on_deck = [f"{name},{y_m},10,T 350x11+120x16,315,deck" for y_m, name in enumerate(names, start=3)]
        hull = make_drawn_ship(tmp_path, plates, on_deck).hull
        matcher = NameMatcher(names_of(hull))
        for written in (AsWritten(("Deck longitudinal", "No. 3"), (11,)), AsWritten(("Keel strake", "K"), (16,))):
            matcher._keep_unmatched(written, hull.midship)
        return [proposal.member for proposal in proposals_of(matcher)]

    assert proposed("BPXDALAR3C", "D7TJLOFR9R") == ["", "P88"]
    assert proposed("DECKLONG3", "DECKLONG4") == ["DECKLONG3", "P88"]
