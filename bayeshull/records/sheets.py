"""Any table file as sheets of text cells: delimited text, xlsx, xls or ods. The content tells which, not the name."""

import csv
import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from bayeshull.errors import LINES_PER_SHEET, InputError, suggest
from bayeshull.records.sources import decoded, note, read_bytes

MOST_ROWS, MOST_COLUMNS, _MOST_CELLS = 2_000_000, 1000, 20_000_000
DELIMITERS = "\t;|,"
_LARGEST_UNPACKED_MB = 1000
_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')
# Invisible marks are dropped, and full-width letters and digits become plain ones.
_TIDIED = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f")) | {
    code + 0xFEE0: code for code in range(0x21, 0x7F) if chr(code).isalnum() or chr(code) in ".+-"
}
# How a spreadsheet is kept from taking text for a number or a formula.
_PROTECTED = re.compile(r"""="(.*)"|'([=+\-@\d].*)""")

type Line = tuple[int, list[str]]


class Numeric(str):
    """A workbook's number. Its decimal mark is certain, but any trailing zeros are lost."""

    __slots__ = ()


@dataclass(frozen=True)
class Sheet:
    """The rows that hold anything. A workbook's line numbers run on by LINES_PER_SHEET from sheet to sheet."""

    path: Path
    lines: list[Line]
    name: str = ""
    delimiter: str = ""

    def place(self, line: int) -> str:
        return (
            f"{self.path}, sheet '{self.name}', row {line % LINES_PER_SHEET}"
            if self.name
            else f"{self.path}, line {line}"
        )


def readings_of(path: Path, wanted: str | None = None) -> Iterator[list[Sheet]]:
    """A workbook's visible sheets, or the one `wanted`. Text comes once for each delimiter that it may have."""
    content = read_bytes(path)
    if content.startswith((_ZIP, _COMPOUND)):
        yield _workbook(path, content, wanted)
        return
    if wanted:
        raise InputError(f"{path}: this is no workbook, so it has no sheet '{wanted}'. Remove the key sheet.")
    text = decoded(path, content).translate(_TIDIED)
    if max(text.count("\n"), text.count("\r")) > MOST_ROWS:
        raise InputError(f"{path}: it has more than the limit of {MOST_ROWS:,} rows. Split it, or reduce it.")
    if declared := re.match(r'"?sep=(.)"?[^\r\n]*', text, re.IGNORECASE):
        yield [_delimited(path, text[declared.end() :], declared[1])]
        return
    start = re.sub(r'"[^"]*"', "", text[:20_000]).splitlines()
    counts = {delimiter: sum(delimiter in line for line in start) for delimiter in DELIMITERS}
    usual = [delimiter for delimiter, count in counts.items() if count and count >= max(counts.values()) / 2]
    for delimiter in dict.fromkeys([*usual, *(own for own, count in counts.items() if count), ","]):
        yield [_delimited(path, text, delimiter)]


def _delimited(path: Path, text: str, delimiter: str) -> Sheet:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    lines, first = [], 1
    try:
        for cells in reader:
            # An open quote swallows the rows after it.
            if reader.line_num > first and any(
                cell.count(delimiter) > 1 and len(cell.splitlines()) > 1 for cell in cells
            ):
                raise csv.Error("a quote is not closed")
            if any(own := [_plain(cell) for cell in cells]):
                lines.append((first, own))
            first = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {first}: not valid CSV ({error}). Check its quotes.") from None
    return Sheet(path, lines, delimiter=delimiter)


def _plain(text: str) -> str:
    text = " ".join(text.split())
    return (found[1] or found[2] or "") if text[:1] in "='" and (found := _PROTECTED.fullmatch(text)) else text


def _workbook(path: Path, content: bytes, wanted: str | None) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        if content.startswith(_ZIP):
            _check_size(path, zipfile.ZipFile(io.BytesIO(content)))
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if wanted and wanted not in book.sheet_names:
            raise InputError(f"{path}: there is no sheet '{wanted}'. {suggest(wanted, book.sheet_names)}")
        sheets = []
        for number, own in enumerate(book.sheets_metadata):
            if own.typ != SheetTypeEnum.WorkSheet or wanted not in (None, own.name):
                continue
            if own.visible == SheetVisibleEnum.Visible or wanted:
                sheets.append(Sheet(path, list(_rows(book.get_sheet_by_name(own.name), number)), own.name))
            else:
                note(f"{path}: the sheet '{own.name}' is hidden, and is not read.")
    except (CalamineError, zipfile.BadZipFile, RuntimeError, EOFError) as error:
        raise InputError(
            f"{path}: cannot be opened as a workbook ({error}). Save it again, with no password."
        ) from None
    return sheets


def sheet_names(sheets: list[Sheet]) -> dict[int, str]:
    """By the number that a line carries."""
    return {sheet.lines[0][0] // LINES_PER_SHEET: sheet.name for sheet in sheets if sheet.lines and sheet.name}


def _check_size(path: Path, archive: zipfile.ZipFile) -> None:
    """A sheet is laid out whole in memory, so one stray far cell could fill it."""
    if sum(entry.file_size for entry in archive.infolist()) > _LARGEST_UNPACKED_MB * 10**6:
        raise InputError(
            f"{path}: unpacked, it is over the limit of {_LARGEST_UNPACKED_MB} MB. Split it, or reduce it."
        )
    for name in (own for own in archive.namelist() if "worksheets/" in own and own.endswith(".xml")):
        cells = _FILLED_CELL.findall(archive.read(name))
        letters = max({column for column, _ in cells}, key=lambda own: (len(own), own), default=b"A")
        columns = sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))
        rows = max((int(row) for _, row in cells), default=1)
        if columns > MOST_COLUMNS or columns * rows > _MOST_CELLS:
            raise InputError(
                f"{path}: a sheet reaches to column {letters.decode()} and row {rows}, over the limit of "
                f"{MOST_COLUMNS} "
                f"columns or {_MOST_CELLS:,} cells. Clear the cells outside its table."
            )


def _rows(sheet: Any, number: int) -> Iterator[Line]:
    """Text that is merged down a column stands in each of its rows."""
    grid = [[_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if top < len(grid) and left < len(grid[top]) and not isinstance(grid[top][left], Numeric):
            for row in islice(grid, top + 1, bottom + 1):
                row[left] = grid[top][left]
    return ((number * LINES_PER_SHEET + row, cells) for row, cells in enumerate(grid, start=1) if any(cells))


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return Numeric(f"{value:.15g}")
    return value.isoformat() if isinstance(value, datetime.date) else _plain(str(value).translate(_TIDIED))


def cell_at(cells: list[str], index: int | None) -> str:
    return cells[index] if index is not None and index < len(cells) else ""
