"""However a table was saved, it reads as the clean one, or is refused with the cause."""

import csv
import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

from bayeshull import InputError, load_ship
from bayeshull.io import sources
from bayeshull.io.gaugings.reader import read_gaugings
from bayeshull.io.losses import read_losses
from bayeshull.io.sources import reading_notes
from bayeshull.io.tables import sheets
from bayeshull.io.tables.rows import read_rows
from bayeshull.ship.hull import Hull, SectionTerms
from bayeshull.ship.records.survey import SurveyTerms
from tests.ships import BOX_SECTION, make_ship, write_ship

SIDE_NAMES = {"P": ["P", "Port", "PS", "port"], "S": ["S", "Stbd", "SB", "STARBOARD"]}


def read(path, section, **terms):
    hull = Hull.of([(SectionTerms(file="section.csv", frame_spacing_mm=2500.0), section)], 100.0)
    found = read_gaugings(path, hull, SurveyTerms(date=datetime.date(2020, 1, 1), file=path.name, **terms))
    return [
        (str(section.members[member].key), mm)
        for member, mm in zip(found.member, found.thickness_mm.round(3), strict=True)
    ]


def read_text(folder, section, text, **terms):
    (folder / "a.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return read(folder / "a.csv", section, **terms)


def save(path, rows, rng):
    """As one of many programs would, in some country."""
    form = rng.choice(["csv", "csv", "csv", "xlsx", "xls", "ods"])
    if form == "csv":
        delimiter, text = rng.choice(list(",;\t")), io.StringIO()
        mark = "," if rng.random() < 0.5 else "."
        writer = csv.writer(text, delimiter=delimiter, lineterminator=rng.choice(["\n", "\r\n", "\r"]))
        writer.writerows(
            [[str(cell).replace(".", mark) if isinstance(cell, float) else cell for cell in row] for row in rows]
        )
        path.write_bytes(
            text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]))
        )
    elif form == "xls":
        book = xlwt.Workbook()
        sheet = book.add_sheet("Data")
        for number, row in enumerate(rows):
            for column, cell in enumerate(row):
                sheet.write(number, column, cell)
        book.save(path)
    else:
        with path.open("wb") as file:
            pd.DataFrame([dict(enumerate(row)) for row in rows], dtype=object).to_excel(
                file, header=False, index=False, engine={"xlsx": "openpyxl", "ods": "odf"}[form]
            )


def dressed(header, rows, rng):
    """With titles, gaps, a footer, stray spaces and shuffled columns."""
    order = rng.permutation(len(header))
    table = [
        [f" {row[at]} " if isinstance(row[at], str) and rng.random() < 0.2 else row[at] for at in order]
        for row in [header, *rows]
    ]
    table.insert(rng.integers(1, len(table)), [])
    return (
        [["Mesures d'épaisseur"], []] * int(rng.integers(2)) + table + [[], ["Signed", "Müller"]] * int(rng.integers(2))
    )


@pytest.mark.parametrize("seed", range(60))
def test_gaugings_read_the_same_however_they_were_saved(tmp_path, box, seed):
    rng = np.random.default_rng(seed)
    members = [box.section.members[index] for index in rng.integers(len(box.section.members), size=12)]
    true_mm = [round(member.as_built_mm - rng.uniform(0.3, 2), 1) for member in members]
    name, written = [
        ("thickness_mm", lambda mm, built: mm),
        ("Gauged (mm)", lambda mm, built: mm),
        ("Measured thk (in)", lambda mm, built: round(mm / 25.4, 6)),
        ("DIMINUTION mm", lambda mm, built: round(built - mm, 1)),
        ("Diminution (%)", lambda mm, built: round(100 * (1 - mm / built), 5)),
    ][seed % 5]
    rows = [
        [
            rng.choice([member.key.member, member.key.member.lower()]).item(),
            member.key.part.title(),
            rng.choice(SIDE_NAMES[member.key.side]).item(),
            written(mm, member.as_built_mm),
            "étanche",
        ]
        for member, mm in zip(members, true_mm, strict=True)
    ]
    save(tmp_path / "a.dat", dressed(["Member", "PART", "Side", name, "Remarks"], rows, rng), rng)
    assert read(tmp_path / "a.dat", box.section) == [
        (str(member.key), mm) for member, mm in zip(members, true_mm, strict=True)
    ]


@pytest.mark.parametrize("seed", range(12))
def test_a_section_and_losses_read_the_same_however_they_were_saved(tmp_path, box, seed):
    rng, table = np.random.default_rng(seed), pd.read_csv(io.StringIO(BOX_SECTION)).astype({"t_mm": float})
    path = write_ship(tmp_path)
    save(tmp_path / "section.csv", dressed([name.upper() for name in table], table.to_numpy().tolist(), rng), rng)
    assert load_ship(path).section == box.section
    rows = [["tôle", "1.10", 2.5, 0.125], ["Tôle", "1.1", 12.0, 1.375]]
    save(tmp_path / "losses", dressed(["Group", "Member", "Age (years)", "Loss (mm)"], rows, rng), rng)
    assert read_losses(tmp_path / "losses").to_numpy().tolist() == [["tôle", *row[1:]] for row in rows]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_ship_file_in_any_encoding(tmp_path, encoding):
    path = write_ship(tmp_path, name="Søstjerne")
    path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
    ship = load_ship(path)
    assert ship.name == "Søstjerne"
    assert any("cp1252" in warning for warning in ship.warnings) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("Item;Port (mm);Stbd (mm)\nD;12,5;\nD.1 web;-;10,25\n", {}),
        ("Member,Part,PS,SB\nD,plating,12.5,\nD.1,web,,10.25 mm\n", {}),
        ("member,part,Gauged,\n,,P,S\nD,plate,12.5,\nD.1,web,,10.25\n", {}),
        (
            'sep=;\nmember;part;side;thickness_mm\n;;;mm\n="D";ｐｌａｔｅ;P;１２．５\nD.1;web;S;10.250\nTotal;;;22.75\n',
            {},
        ),
        ("member,part,side,Min thickness,Orig. thk,Loss (mm)\nD,plate,P,11,14,1.5\nD.1,web,S,9,11,0.75\n", {}),
        (
            "Bauteil,BB,Stb.,Thickness\nD,12.5,,14\nD.1 web,,10.25,11\n",
            {"columns": {"member": "bauteil", "port_mm": "BB", "starboard_mm": "Stb."}},
        ),
    ],
)
def test_other_layouts(tmp_path, box, text, terms):
    assert read_text(tmp_path, box.section, text, **terms) == [("D plate P", 12.5), ("D.1 web S", 10.25)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("member;side;thickness_mm\nD;P;12,500\n", "line 2: .* may mark decimals or thousands"),
        ("member,side,Thickness (mm),Gauged (mm)\nD,P,14,12\n", "may each be the readings"),
        ("member,side,Diminution\nD,P,2\n", "in mm or in %"),
        ("member,side,Diminution %\nD,P,0.088\n", "may be shares"),
        ("member,side,thickness_mm\nD.1,P,9\n", "has several parts"),
        ("member,side,thickness_mm\nD,P,12\nD;S;12\n", "line 3"),
        ("member,side,thickness_mm\n,,in\nD,P,0.5\n", "line 2"),
        ('member,side,thickness_mm,note\nD,P,12,"open\nD,S,12,x\nB,S,15,"y"\n', "line 2: .* quote"),
        (
            "member,side,thickness_mm,note\nD,P,12,ÅÄÖåäö\n".encode() + b"D,S,12,\xe9\n",
            "line 3: this line is not UTF-8",
        ),
        (b"PK\x03\x04 cut short", "cannot be opened as a workbook"),
        ("a,b\n1,2\n", "no header was found"),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused(tmp_path, box, text, message):
    with pytest.raises(InputError, match=message):
        read_text(tmp_path, box.section, text)


def test_every_row_that_is_not_read_is_counted_and_named(tmp_path, box):
    with reading_notes() as notes:
        found = read_text(
            tmp_path, box.section, "Survey\nmember,port_mm,stbd_mm,by\nDeck\nD,12,13,me\nB,,,me\nSigned,J,,\n"
        )
    assert len(found) == 2
    assert [note.partition(": ")[2] for note in notes] == [
        "these columns are not read: by (2 filled).",
        "3 skipped as a title, heading or footer: lines 1, 3, 6.",
        "1 skipped as having no reading: line 5.",
    ]


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["01/02/2024", "13/02/2024"], 2),
        (["02/01/2024", "02/13/2024"], 2),
        (["1.2.2024"], 2),
        (["1 Feb 2024"], 2),
        (["01/02/2024"], None),
    ],
)
def test_a_date_is_settled_by_its_table_or_refused(tmp_path, texts, expected):
    (tmp_path / "a.csv").write_text("date,x\n" + "".join(f"{text},1\n" for text in texts))
    if expected:
        assert read_rows(tmp_path / "a.csv", lambda row: row.date("date"), ("date", "x"))[0] == datetime.date(
            2024, expected, 1
        )
    else:
        with pytest.raises(InputError, match="the day or the month first"):
            read_rows(tmp_path / "a.csv", lambda row: row.date("date"), ("date", "x"))


def test_member_names_stay_text(tmp_path):
    section = make_ship(
        tmp_path, section_csv=BOX_SECTION.replace("D,8,10,0,10,14,315,5", "1,8,10,0,10,14,315,10")
    ).section
    assert read_text(tmp_path, section, "member,part,side,thickness_mm\n1.10,web,P,9\n") == [("1.10 web P", 9)]
    book = openpyxl.Workbook()
    for row in (["member", "part", "side", "thickness_mm"], [1.1, "web", "P", 9]):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match=r"row 2, cell A2: the member is the number 1.1, which may stand for '1.10'"):
        read(tmp_path / "a.xlsx", section)


def test_limits_are_refused(tmp_path, box, monkeypatch):
    book = openpyxl.Workbook()
    book.active["XFD1048576"] = "stray"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="column XFD and row 1048576"):
        read(tmp_path / "a.xlsx", box.section)
    with zipfile.ZipFile(tmp_path / "b.xlsx", "w") as archive:
        archive.writestr("readme", "no workbook")
    with pytest.raises(InputError, match="cannot be opened"):
        read(tmp_path / "b.xlsx", box.section)
    with pytest.raises(InputError, match="limit of 2,000,000 rows"):
        read_text(tmp_path, box.section, "\n" * (sheets.MOST_ROWS + 1))
    many = "".join(
        f"X{number},0,{number},30,{number},14,315,1000,FB 50x5,315,deck,deck,deck\n" for number in range(1, 7)
    )
    with pytest.raises(InputError, match="limit of 20,000 members"):
        make_ship(tmp_path, section_csv=BOX_SECTION + many)
    monkeypatch.setattr(sources, "LARGEST_FILE_MB", 1)
    with pytest.raises(InputError, match="limit of 1 MB"):
        read(tmp_path / "a.csv", box.section)
