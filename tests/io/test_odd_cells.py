"""Whatever one cell of a good workbook is changed to, the result is the same or a message names that cell."""

import datetime
import re

import numpy as np
import openpyxl
import pytest
import xlwt
from odf import opendocument, style, table, text
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font

import bayeshull
from tests.ships import BOX_SECTION, write_ship

GOOD = {
    "table": [
        ["Frame", "Member", "Part", "Orig. thk (mm)", "Port (mm)", "Stbd (mm)"],
        [60, "D", "plate", 14, 13.1, 13.2],
        [60, "D.1", "web", 11, 10.4, 10.2],
        [95, "B", "plate", 15, 14.1, 14.6],
    ],
    "belt": [
        ["TM2-T Report on thickness measurement"],
        [None, "TRANSVERSE SECTION AT FRAME NUMBER 60"],
        ["STRAKE POSITION", "No. or Letter", "Org. Thk.", "Gauged", None, "Diminution P", None],
        [None, None, "mm", "P", "S", "mm", "%"],
        ["Deck plating", "D", 14, 13.1, 13.2, 0.9, 6.4],
        ["Deck long. 1 flange", "D.1", 16, 15.4, 15.2, 0.6, 3.8],
        ["TRANSVERSE SECTION AT FRAME NUMBER 95"],
        ["Bottom", "B", 15, 14.1, 14.6, 0.9, 6.0],
    ],
    "tm1": [
        ["TM1-T", "Report on thickness measurement"],
        ["STRAKE POSITION", "D"],
        ["PLATE POSITION", "No. or letter", "Orig. thk. (mm)", "Forward reading", None, "Aft reading"],
        [None, None, None, "Gauged", None, "Gauged", None],
        [None, None, None, "P", "S", "P", "S"],
        ["1st forward", "a", 12.0, 11.0, 11.2, 11.1, 11.3],
        ["Amidships", "b", 14.0, 13.1, 13.0, 13.2, 13.3],
        ["1st aft", "c", 14.0, 12.0, 12.2, 12.4, 12.1],
    ],
    "section": [
        [*BOX_SECTION.split()[0].split(","), "frame_spacing_mm"],
        *(
            [float(cell) if cell.isdigit() else cell for cell in (*row.split(","), "3000")]
            for row in BOX_SECTION.splitlines()[1:]
        ),
    ],
}
ODD_VALUES = ["#REF!", "#N/A", "=A1*2", -999, 9999, True, datetime.datetime(2024, 5, 1), datetime.timedelta(hours=30)]
ODD_WORDS = ["?", "see note", "holed", "renewed", "12,3,4", "<10", "10-12", "1e999"]
# Any text may be a name.
NAME_COLUMNS = {"section": (1, 11), "table": (1,)}


def read(folder, kind, book):
    """What was read, or None, and every message."""
    book.save(folder / "book.xlsx")
    terms = {"date": datetime.date(2010, 1, 1), "file": "book.xlsx"} | (
        {} if kind == "tm1" else {"assessed_position": 60}
    )
    try:
        stated = {"section": {"file": "book.xlsx"}} if kind == "section" else {"survey": [terms]}
        ship = bayeshull.load_ship(write_ship(folder, **stated))
    except bayeshull.InputError as error:
        return None, error.problems
    readings = [
        (list(r.member), r.position, list(r.thickness_mm), str(r.original_mm))
        for r in (s.readings for s in ship.surveys)
    ]
    return (ship.section, readings), (*ship.likely_mistakes, *ship.warnings)


def book_of(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


@pytest.mark.parametrize("kind", GOOD)
def test_one_odd_cell_changes_nothing_or_is_named(tmp_path, kind):
    rng, (good, usual) = np.random.default_rng(0), read(tmp_path, kind, book_of(GOOD[kind]))
    assert good is not None
    unnamed = []
    for _ in range(250):
        book = book_of(GOOD[kind])
        cell = book.active.cell(
            *(int(rng.integers(size)) + 1 for size in (book.active.max_row, book.active.max_column))
        )
        is_name = cell.row > 1 and cell.column in NAME_COLUMNS.get(kind, ())
        odd = [*ODD_VALUES[: 3 if is_name else None], *ODD_WORDS * (not is_name), "struck", "hidden", "half struck"]
        match change := odd[rng.integers(len(odd))]:
            case "struck":
                cell.font = Font(strike=True)
            case "hidden":
                book.active.row_dimensions[cell.row].hidden = cell.value is not None
            case "half struck":
                cell.value = CellRichText(TextBlock(InlineFont(strike=True), "1"), "2")
            case 9999 if kind == "section":
                continue
            case _:
                cell.value = change
        found, messages = read(tmp_path, kind, book)
        # A message that the good workbook has too names the cell by chance.
        if found != good and not any(re.search(rf"\b{cell.coordinate}\b", said) for said in set(messages) - set(usual)):
            unnamed.append(
                (cell.coordinate, change, [said.rpartition("book.xlsx")[2] for said in set(messages) - set(usual)])
            )
    assert not unnamed, "\n".join(map(str, unnamed))


def gaugings(run, path, box):
    done = run("gaugings", path, "--ship", box.path)
    return [row.rpartition(",")[2] for row in done.out.splitlines()[1:]], done.err


def test_rows_that_a_filter_hides_are_read(run, tmp_path, box):
    book = book_of([["member", "side", "thickness_mm"], ["D", "P", 13.1], ["D", "S", 13.2]])
    book.active.auto_filter.ref = "A1:C3"
    book.active.auto_filter.add_filter_column(1, ["P"])
    book.active.row_dimensions[3].hidden = True
    book.save(tmp_path / "a.xlsx")
    readings, said = gaugings(run, tmp_path / "a.xlsx", box)
    assert (readings, "yet read: cells A3, B3, C3" in said) == (["13.1", "13.2"], True)


MARKED = [["member", "side", "thickness_mm"], ["D", "P", 13.1], ["D", "P", 9.1], ["D", "S", 9.2], ["D", "S", 13.2]]


def test_hidden_struck_and_error_cells_of_an_xls(run, tmp_path, box):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data", cell_overwrite_ok=True)
    for number, row in enumerate(MARKED):
        for column, cell in enumerate(row):
            sheet.write(number, column, cell, xlwt.easyxf(f"font: struck_out {number == 3}"))
    sheet.row(2).hidden = True
    book.save(tmp_path / "a.xls")
    readings, said = gaugings(run, tmp_path / "a.xls", box)
    assert (readings, "'9.1' (C3)" in said, "'9.2' (C4)" in said) == (["13.1", "13.2"], True, True)
    sheet.row(4).set_cell_error(2, "#DIV/0!")
    book.save(tmp_path / "a.xls")
    assert "cell C5: the thickness is '#DIV/0!'" in gaugings(run, tmp_path / "a.xls", box)[1]


def test_hidden_struck_and_uncalculated_cells_of_an_ods(run, tmp_path, box):
    book, sheet, struck = (
        opendocument.OpenDocumentSpreadsheet(),
        table.Table(name="Data"),
        style.Style(name="struck", family="table-cell"),
    )
    struck.addElement(style.TextProperties(textlinethroughstyle="solid"))
    book.automaticstyles.addElement(struck)
    book.spreadsheet.addElement(sheet)
    for number, cells in enumerate(MARKED):
        sheet.addElement(row := table.TableRow(visibility="collapse" if number == 2 else "visible"))
        for value in cells:
            row.addElement(cell := table.TableCell(valuetype="string", **{"stylename": struck} if number == 3 else {}))
            cell.addElement(text.P(text=str(value)))
    book.save(tmp_path / "a.ods")
    readings, said = gaugings(run, tmp_path / "a.ods", box)
    assert (readings, "'9.1' (C3)" in said, "'9.2' (C4)" in said) == (["13.1", "13.2"], True, True)
    row.removeChild(cell)
    row.addElement(table.TableCell(formula="of:=6*2"))
    book.save(tmp_path / "a.ods")
    assert "cell C5: the thickness is '=6*2'" in gaugings(run, tmp_path / "a.ods", box)[1]
