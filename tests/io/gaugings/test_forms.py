import datetime

import openpyxl
import pytest

import bayeshull
from bayeshull.bayes.corrosion.data import CorrosionData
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
    plain = shared_file("cases/forms/same-readings.csv").read_text("utf-8").splitlines()[1:]
    assert printed(run, shared_file(f"cases/forms/{name}"), tanker) == plain


def test_tm1_s_positions_follow_the_order_of_its_rows(run, tmp_path, box):
    path = workbook(tmp_path / "tm1.xlsx", TM1)
    expected = ["P,1F,11.0", "S,1F,11.2", "P,,13.1", "P,,13.2", "S,,13.3", "P,1A,12.0"]
    assert printed(run, path, box) == [f"D,plate,{rest}" for rest in expected]
    assert printed(run, path, box, "--assessed-position", "1a")[-2:] == ["D,plate,S,amidships,13.3", "D,plate,P,,12.0"]


def test_a_thinner_plate_elsewhere_loses_from_its_own_original(tmp_path):
    workbook(tmp_path / "tm1.xlsx", TM1)
    ship = make_ship(tmp_path, survey=[{"date": datetime.date(2010, 1, 1), "file": "tm1.xlsx"}])
    layout = CorrosionData(ship)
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


def test_a_bad_cell_of_a_form_is_named_by_its_address(tmp_path):
    workbook(tmp_path / "tm1.xlsx", [*TM1[:7], ["Amidships", "b", 14.0, "13..1"]])
    with pytest.raises(bayeshull.InputError, match=r"sheet 'Sheet', row 8, cell D8: the thickness is '13..1'"):
        bayeshull.load_ship(write_ship(tmp_path, survey=[{"date": datetime.date(2010, 1, 1), "file": "tm1.xlsx"}]))


TM1_HEAD = "PLATE POSITION,No. or letter,Org. thk.,Forward reading,,Renewal,\n,,,Gauged,,thk. mm,\n,,,P,S,P,S\n"


def two_sections(first, second):
    return f"Member,{first},,{second},\n,Gauged,,Gauged,\n,P,S,P,S\nD,13.1,,13.2,\n"


# The expected rows are read off each file by eye.
LAYOUTS = {
    "renewal thickness": (f"STRAKE POSITION,D\n{TM1_HEAD}Amidships,a,14,13.1,,11,11\n", ["D,plate,P,amidships,13.1"]),
    "previous readings": (two_sections("Previous reading", "Present reading"), ["D,plate,P,,13.2"]),
    "inches in a row of units": (
        f"STRAKE POSITION,D\n{TM1_HEAD},,in,in,in\n1st aft,a,0.55,0.5\nAverage,,,0.5\n",
        ["D,plate,P,1A,12.7"],
    ),
    "a second strake under one header": (
        f"Strake name:,D\n{TM1_HEAD}1st aft,a,14,13.1\nSTRAKE POSITION,B\n1st aft,a,16,15.1\n",
        ["D,plate,P,1A,13.1", "B,plate,P,1A,15.1"],
    ),
    "FR60": (two_sections("FR60", "FR70"), ["D,plate,P,,13.1", "D,plate,P,70,13.2"]),
    "#60": (two_sections("#70", "#60"), ["D,plate,P,70,13.1", "D,plate,P,,13.2"]),
    "a frame and its tank": (
        two_sections("Fr. 60 (Tank 3)", "Fr. 70 (Tank 2)"),
        ["D,plate,P,,13.1", "D,plate,P,70,13.2"],
    ),
    "frames in titles": (
        "Frame 70\n\nMember,Gauged,\n,P,S\nD,13.1\nFrame 60\nD,13.2\nTOPSIDE TOTAL,26.3\n",
        ["D,plate,P,70,13.1", "D,plate,P,,13.2"],
    ),
    "a column of positions": (
        "Member,Position,Gauged,\n,,P,S\nD,60,13.1\nD,70,13.2\n",
        ["D,plate,P,,13.1", "D,plate,P,70,13.2"],
    ),
    "parts in the header": (
        "Member,Web,,Flange,\n,Gauged,,Gauged,\n,P,S,P,S\nD.1,10.1,,15.2\n",
        ["D.1,web,P,,10.1", "D.1,flange,P,,15.2"],
    ),
    "a plain table with frames and units": (
        "Member,Side,Frame,Gauged\n,,,in\nD,P,60,0.5\nD,P,70,0.5\nChecked by,the surveyor\n",
        ["D,plate,P,,12.7", "D,plate,P,70,12.7"],
    ),
}
REFUSED = {
    "Gaug.' is not understood": f"Strake,D\n{TM1_HEAD}1st aft,a,14,13\nStrake,B\n{TM1_HEAD.replace('Gauged', 'Gaug.')}",
    "names no strake": f"Strake,D\n{TM1_HEAD}1st aft,a,14,13\nThe bottom\n{TM1_HEAD}1st aft,a,16,15\n",
    "position '1st' is not clear": f"Strake,D\n{TM1_HEAD}2nd forward,a,14,13\n1st,a,14,13\n1st,a,14,13\n",
    "more cells than the header": f"Strake,D\n{TM1_HEAD}1st aft,a,14,13,1,13,2,11,11\n",
    "nothing to tell them apart": "Member,Gauged,,Gauged,\n,P,S,P,S\nD,13,13,12,12\n",
    "and none is '60'": two_sections("Transverse section No. 1", "Transverse section No. 2"),
    "unknown part 'bracket'": "Member,Part,Gauged,\n,,P,S\nD,bracket,13.1\n",
    "names both 'D' and 'D.1 web'": "Member,Item no.,Gauged,\n,,P,S\nD,D.1 web,10.1\n",
    "may each be the readings": "Member,Side,Thickness (mm),Gauged 2024\nD,P,14,13.1\n",
    "decimal commas had split them": "Member,Side,Gauged (mm),Remarks\nD,P,13,4\n",
    "into frames 60, 70": "Member,Side,Gauged (mm)\nFrame 60\nD,P,13.4\nFrame 70\nD,P,12.4\n",
    "line 3: unknown member 'Member'": "Member,Port,Stbd\nD,13.1,13.2\nMember,Stbd,Port\nB,15.3,15.4\n",
    "reads 134 mm": "Member,Side,Gauged (mm)\nDX,P,13.4\nD,P,134\n",
}


@pytest.mark.parametrize(("text", "expected"), LAYOUTS.values(), ids=LAYOUTS)
def test_a_layout_gives_its_readings_and_no_others(run, tmp_path, box, text, expected):
    (path := tmp_path / "form.csv").write_text(text)
    assert printed(run, path, box, "--assessed-position", "60") == expected


@pytest.mark.parametrize("cause", REFUSED)
def test_a_layout_that_could_be_misread_is_refused(run, tmp_path, box, cause):
    (path := tmp_path / "form.csv").write_text(REFUSED[cause])
    done = run("gaugings", path, "--ship", box.path, "--assessed-position", "60")
    assert not done.out
    assert cause in done.err


def test_each_doubtful_cell_of_a_row_is_named(run, tmp_path, box):
    (path := tmp_path / "wide.csv").write_text("member,port_mm,starboard_mm\nD,134,1.32\nB,4.1,15\n")
    warnings = run("gaugings", path, "--ship", box.path).err
    assert all(words in warnings for words in ("write 13.4", "write 13.2", "line 3: under half the steel"))
