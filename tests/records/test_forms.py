import datetime

import openpyxl
import pytest

import bayeshull
from bayeshull.inference.layout import Layout
from tests.ships import make_ship, shared_file, write_ship

TM1 = [
    ["TM1-T", "Report on thickness measurement"],
    ["STRAKE POSITION", "D"],
    ["PLATE POSITION", "No. or letter", "Orig. thk. (mm)", "Forward reading", None, None, None, "Aft reading"],
    [None, None, None, "Gauged", None, "Diminution P", None, "Gauged", None],
    [None, None, None, "P", "S", "mm", "%", "P", "S"],
    ["2nd forward"],
    ["1st", "a", 12.0, 11.0, 11.2, 1.0, 8.3],
    ["Amidships", "b", 14.0, 13.1, None, 0.9, 6.4, 13.2, 13.3],
    ["1st aft", "c", 14.0, 12.0],
    ["Operator's signature"],
]
BLOCK = [
    ["Item No.", "Org. Thk. mm", "Max Alwb Dim mm", "Gauged", None, "Diminution P", None],
    [None] * 3 + ["P", "S", "mm", "%"],
]
TM3 = [
    ["TM3-T", "Report on thickness measurement of longitudinal members at transverse sections"],
    [
        "STRUCTURAL MEMBER",
        "FIRST TRANSVERSE SECTION AT FRAME NUMBER 52",
        *[None] * 6,
        "SECOND TRANSVERSE SECTION AT FRAME NUMBER",
        *[None] * 4,
        60,
        None,
        "THIRD TRANSVERSE SECTION AT FRAME NUMBER ....",
    ],
    [None, *BLOCK[0] * 3],
    [None, *BLOCK[1] * 3],
    [
        "Deck longitudinal",
        "D.1 web",
        11,
        2,
        10.1,
        10.2,
        0.9,
        8,
        "D.2 web",
        11,
        2,
        10.3,
        10.4,
        0.7,
        6,
        "D.1 flange",
        16,
        3,
        None,
        15.0,
    ],
    ["B", None, 16, 3, None, None, None, None, None, 16, 3, 15.5, "-"],
]


def workbook(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path


def printed(run, path, ship, *options):
    done = run("gaugings", path, "--ship", ship.path, *options)
    return done.out.splitlines()[1:] or done.err


@pytest.mark.parametrize("name", ["tm1.xlsx", "tm1-csr.xlsx"])
def test_both_layouts_of_tm1_read_as_their_plain_table(run, tanker, name):
    plain = shared_file("cases/forms/same-readings.csv").read_text().splitlines()[1:]
    assert printed(run, shared_file(f"cases/forms/{name}"), tanker) == plain


def test_tm1_s_positions_follow_the_order_of_its_rows(run, tmp_path, box):
    path = workbook(tmp_path / "tm1.xlsx", TM1)
    expected = ["P,1F,11.0", "S,1F,11.2", "P,,13.1", "P,,13.2", "S,,13.3", "P,1A,12.0"]
    assert printed(run, path, box) == [f"D,plate,{rest}" for rest in expected]
    assert printed(run, path, box, "--assessed-position", "1a")[-2:] == ["D,plate,S,amidships,13.3", "D,plate,P,,12.0"]


def test_a_thinner_plate_elsewhere_loses_from_its_own_original(tmp_path):
    workbook(tmp_path / "tm1.xlsx", TM1)
    ship = make_ship(tmp_path, survey=[{"date": datetime.date(2010, 1, 1), "file": "tm1.xlsx"}])
    layout = Layout(ship)
    losses_mm = {layout.coords["piece"][row.piece]: row.loss_mm for row in layout.records.itertuples()}
    assert losses_mm["D plate P at 1F"] == pytest.approx(1.0)
    assert losses_mm["D plate P at 1A"] == pytest.approx(2.0)


def test_three_sections_side_by_side(run, tmp_path, box):
    path = workbook(tmp_path / "tm3.xlsx", TM3)
    assert "sections 52, 60, third, and none is 'amidships'" in printed(run, path, box)
    assert printed(run, path, box, "--assessed-position", "Fr. 60") == [
        "D.1,web,P,52,10.1",
        "D.1,web,S,52,10.2",
        "D.2,web,P,,10.3",
        "D.2,web,S,,10.4",
        "D.1,flange,S,third,15.0",
        "B,plate,P,,15.5",
    ]


def test_a_bad_cell_of_a_form_is_named_by_sheet_and_row(tmp_path):
    workbook(tmp_path / "tm1.xlsx", [*TM1[:7], ["Amidships", "b", 14.0, "13..1"]])
    with pytest.raises(bayeshull.InputError, match=r"sheet 'Sheet', row 8: the thickness is '13..1'"):
        bayeshull.load_ship(write_ship(tmp_path, survey=[{"date": datetime.date(2010, 1, 1), "file": "tm1.xlsx"}]))
