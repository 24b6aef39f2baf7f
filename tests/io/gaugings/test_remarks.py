"""The words beside, above and among the readings. What each should mean is read off the words themselves."""

import csv
import datetime

import openpyxl
import pytest

import bayeshull
from bayeshull.io.gaugings.cells import HOLED, LOCAL, RENEWED, findings_in
from bayeshull.io.loads.scatter import read_scatter
from bayeshull.io.sources import LikelyMistake
from tests.ships import make_ship, repair

DECK, BOTTOM = ["Deck", "D", 14, 13.1, 13.2], ["Bottom", "B", 15, 12.1, 12.2]
PLAIN = [["Member", "Side", "Gauged (mm)"], ["D", "P", 13.1]]
TITLE = "TM2 Report on thickness measurement of shell and deck plating"


def form(*rows, titles=(TITLE,)):
    header = [
        [None, "TRANSVERSE SECTION AT FRAME NUMBER 120"],
        ["STRAKE POSITION", "No. or Letter", "Org. Thk.", "Gauged", None, "Remarks"],
        [None, None, "mm", "P", "S"],
    ]
    return [*([title] for title in titles), *header, *rows]


def write(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)


def surveyed(folder, *sheets):
    """The readings as (position, thickness), and the doubts."""
    write(folder / "utm.xlsx", {f"Page {'abc'[number]}": rows for number, rows in enumerate(sheets)})
    ship = make_ship(
        folder, survey=[{"date": datetime.date(2024, 10, 25), "file": "utm.xlsx", "assessed_position": "120"}]
    )
    readings = ship.surveys[0].readings
    likely_mistakes = [text for text in ship.warnings if isinstance(text, LikelyMistake)]
    return sorted(zip(readings.position, readings.thickness_mm.tolist(), strict=True)), "\n".join(likely_mistakes)


def at(position, *thicknesses_mm):
    return [(position, thickness_mm) for thickness_mm in thicknesses_mm]


@pytest.mark.parametrize(
    ("remark", "expected"),
    [
        ("Holed - to be cropped and renewed", {HOLED}),
        ("Holed in way of No. 3 DB tank", {HOLED}),
        ("Hole 50 mm dia.", {HOLED}),
        ("Renewed in No.3 hold", {RENEWED}),
        ("Pitted; renewed 2019", {LOCAL, RENEWED}),
        *((text, set()) for text in ("Not pitted", "No holes found", "Drain holes clear", "Renewal recommended")),
        *((text, set()) for text in ("Coating renewed", "anodes replaced", "R = renewed", "local stiffener")),
    ],
)
def test_a_remark_reports_only_what_it_says_of_the_steel(remark, expected):
    assert findings_in(remark) == expected


@pytest.mark.parametrize(
    ("heading", "position"),
    [
        *((text, "165") for text in ("Frame 165", "Belt 2 (#165)", "F165")),
        ("Frs. 164-165", "164-165"),
        *((text, text) for text in ("SECTION B-B", "2nd transverse section")),
        *((text, "") for text in ("Note: doubler fitted at Fr. 118", "Double bottom tank No. 3, Fr. 100-135")),
    ],
)
def test_only_a_heading_moves_the_rows_below_it(tmp_path, heading, position):
    assert surveyed(tmp_path, form(DECK, [heading], BOTTOM)) == (
        sorted(at("", 13.1, 13.2) + at(position, 12.1, 12.2)),
        "",
    )


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        ([form(DECK, ["Strake D port holed at frame 121"], BOTTOM)], "(A6) reports steel holed"),
        ([form(DECK, ["AFTER RENEWAL"], DECK)], "(A6) may head readings of another date"),
        ([form(DECK, ["Hold 1, Fr. 165"], BOTTOM)], "(A6) names a frame"),
        ([form(["Deck", "D", 14, "10.1/14.0", 13.2])], "(D5): these count as readings of the same steel today"),
        ([form(DECK, titles=["Special survey No. 2"]) + form(BOTTOM, titles=["Special survey No. 3"])], "2 and 3"),
        ([[*PLAIN, ["Survey 2019"], ["B", "P", 14.1]]], "(A3) may head readings of another date"),
        ([[["Frame 165"], *PLAIN]], "names frame 165, but every row counts at the assessed position"),
        ([[[*PLAIN[0], "Section"], ["D", "P", 13.1, "Fr. 120"], ["D", "P", 12, "Fr. 165"]]], "has several frames"),
        ([[[*PLAIN[0], "Survey"], ["D", "P", 13.1, "SS2"], ["D", "P", 12, "SS3"]]], "has several surveys"),
    ],
)
def test_words_that_may_change_what_the_readings_mean_are_doubted(tmp_path, sheets, words):
    assert words in surveyed(tmp_path, *sheets)[1]


def test_plain_tables_of_two_frames_are_not_pooled(tmp_path):
    with pytest.raises(bayeshull.InputError, match="part the rows into frames 120, 165"):
        surveyed(tmp_path, [["Frame 120"], *PLAIN], [["Frame 165"], PLAIN[0], ["B", "P", 12.1]])


@pytest.mark.parametrize(
    ("second", "is_read"),
    [
        (form(["Bottom plating between floors", *BOTTOM[1:]]), True),
        (form(["Bottom (pitted)", *BOTTOM[1:]]), True),
        (form(BOTTOM, titles=["Side shell plating between transverse frames"]), True),
        (form(BOTTOM, titles=["Delivered 2009", "Report No. 2041"]), True),
        (form(["Floor", *BOTTOM[1:]]), False),
        (form(["Pit No. 1", *BOTTOM[1:]]), False),
        (form(["PITTING (residual thickness)"], BOTTOM), False),
        (form(BOTTOM, titles=["Form TM-4 Ballast tank internals"]), False),
        (form(BOTTOM, titles=["Thickness measurement of W.T./O.T. bulkhead"]), False),
        ([["TM4 Transverse structural members"], PLAIN[0], ["B", "P", 12.1], ["B", "S", 12.2]], False),
    ],
)
def test_only_the_general_wastage_of_the_girder_is_read(tmp_path, second, is_read):
    found = surveyed(tmp_path, form(DECK, titles=[TITLE, "Gauged 25.10.2024"]), second)
    assert found == (at("", *[12.1, 12.2] * is_read, 13.1, 13.2), "")


def repaired(folder, *rows):
    write(folder / "steel.xlsx", {"List": rows})
    return make_ship(folder, repair=[repair(2020, "renew", file="steel.xlsx")])


def test_a_repair_list_renews_only_the_sides_that_it_marks(tmp_path):
    ship = repaired(tmp_path, ["Member", "Port", "Stbd"], ["D", "x", None])
    assert [str(ship.section.members[index].key) for index in ship.repairs[0].members] == ["D plate P"]


def test_a_repair_list_does_not_renew_what_was_deferred_or_lies_elsewhere(tmp_path):
    with pytest.raises(bayeshull.InputError, match="cell B3: the row says 'deferred'"):
        repaired(tmp_path, ["Member", "Status"], ["D", "renewed"], ["B", "deferred"])
    assert "it lists members at 165" in "".join(repaired(tmp_path, ["Member", "Frame"], ["D", 165]).warnings)


@pytest.mark.parametrize(
    ("above", "corner", "under", "below", "feet", "ratio"),
    [
        *((title, "Hs", "", "", 0, 1) for title in ("JONSWAP peak enhancement 3.3", "Department of Energy")),
        ("Water depth 400 ft", "Hs (m) / Tz (s)", "", "", 0, 1),
        *(("", corner, "", "", 0, 1.408) for corner in ("hs_m/tp_s", "Hs / Tpeak", "Hs / Dominant period (s)")),
        ("", "Hs", "", "Periods are spectral peak periods", 0, 1.408),
        ("", "Hm0 / Tm-10", "", "", 0, 1.206),
        ("", "Hs / Mean period", "", "", 0, 1.086),
        ("", "hs_ft", "", "", 1, 1),
        ("", "Tz (s)", "Hs (ft)", "", 1, 1),
    ],
)
def test_a_scatter_diagram_has_the_units_that_it_states(tmp_path, above, corner, under, below, feet, ratio):
    heights, periods = [1.5, 4.5, 8.5], [6.5, 8.5, 10.5]
    counts = [[40, 25, 5], [3, 15, 9], [0, 1, 2]]
    rows = [[round(height / 0.3048**feet, 3), *row] for height, row in zip(heights, counts, strict=True)]
    header = [corner, *(round(ratio * period, 3) for period in periods)]
    with (path := tmp_path / "sea.csv").open("w", newline="") as file:
        csv.writer(file).writerows([[above], header, [under], *rows, [below]])
    found = read_scatter(path)
    assert [*found.heights_m, *found.periods_s] == pytest.approx([*heights, *periods], abs=0.001)
