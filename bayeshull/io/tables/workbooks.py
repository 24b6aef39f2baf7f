"""A workbook's sheets as text cells. Whatever is hidden, struck out, merged or in error is named on the way."""

import datetime
import io
import re
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from bayeshull.errors import LINES_PER_SHEET, InputError, suggest
from bayeshull.io.sources import flag_mistake, is_lenient, note
from bayeshull.io.tables.sheets import (
    MOST_CELLS,
    MOST_COLUMNS,
    TIDIED,
    Line,
    Numeric,
    Place,
    Sheet,
    Struck,
    Unreadable,
    address,
    filled_cells,
    text_cell,
)
from bayeshull.io.tables.workbook_marks import Marks, ods_marks, open_xlsx, xls_marks, xlsx_marks

_LARGEST_UNPACKED_MB = 1000
_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')

type Grid = list[list[str]]


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND))


def workbook_sheets(path: Path, content: bytes, wanted: Sequence[str]) -> list[Sheet]:
    """Return the sheets that are `wanted`, in any letter case, or else all that are visible."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        if content.startswith(_ZIP):
            _check_size(path, zipfile.ZipFile(io.BytesIO(content)))
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        chosen = {name.casefold() for name in wanted}
        if unknown := [name for name in wanted if name.casefold() not in map(str.casefold, book.sheet_names)]:
            raise InputError(f"{path}: there is no sheet '{unknown[0]}'. {suggest(unknown[0], book.sheet_names)}")
        # Calamine cannot tell the merged cells of an ods, so its marks have them.
        marks, sheets, tells_merged = _marks(path, content), [], not _is_ods(content)
        for number, about in enumerate(book.sheets_metadata):
            if about.typ != SheetTypeEnum.WorkSheet or (chosen and about.name.casefold() not in chosen):
                continue
            if about.visible != SheetVisibleEnum.Visible and not chosen:
                note(f"{path}: the sheet '{about.name}' is hidden, and is not read.")
                continue
            stored = book.get_sheet_by_name(about.name, load_merged_cells=tells_merged)
            of_sheet = marks.get(about.name, Marks())
            of_sheet.merged += stored.merged_cell_ranges if tells_merged else []
            sheets.append(_as_shown(Sheet(path, [], about.name), number, _grid(stored, content), of_sheet))
    except (CalamineError, zipfile.BadZipFile, RuntimeError, EOFError, OverflowError) as error:
        raise InputError(
            f"{path}: cannot be opened as a workbook ({error}). Save it again, with no password."
        ) from None
    return sheets


def _is_ods(content: bytes) -> bool:
    return content.startswith(_ZIP) and "content.xml" in zipfile.ZipFile(io.BytesIO(content)).namelist()


def _marks(path: Path, content: bytes) -> dict[str, Marks]:
    if is_lenient():
        return {}
    try:
        if content.startswith(_COMPOUND):
            return xls_marks(content)
        if "xl/workbook.bin" not in zipfile.ZipFile(io.BytesIO(content)).namelist():
            return ods_marks(content) if _is_ods(content) else xlsx_marks(content)
    # Calamine has opened the file, so whatever stops the second reader is no reason to refuse it.
    except Exception:
        pass
    flag_mistake(
        f"{path}: its hidden, struck-out and error cells cannot be told, so they may be misread. Save it as xlsx."
    )
    return {}


def _check_size(path: Path, archive: zipfile.ZipFile) -> None:
    """A sheet is laid out whole in memory, so one stray far cell could fill it."""
    if sum(entry.file_size for entry in archive.infolist()) > _LARGEST_UNPACKED_MB * 10**6:
        raise InputError(
            f"{path}: unpacked, it is over the limit of {_LARGEST_UNPACKED_MB} MB. Split it, or reduce it."
        )
    for name in (name for name in archive.namelist() if "worksheets/" in name and name.endswith(".xml")):
        cells = _FILLED_CELL.findall(archive.read(name))
        letters = max({column for column, _ in cells}, key=lambda column: (len(column), column), default=b"A")
        columns = sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))
        rows = max((int(row) for _, row in cells), default=1)
        if columns > MOST_COLUMNS or columns * rows > MOST_CELLS:
            raise InputError(
                f"{path}: a sheet reaches to column {letters.decode()} and row {rows}, over the limit of "
                f"{MOST_COLUMNS} columns or {MOST_CELLS:,} cells. Clear the cells outside its table."
            )


def _grid(stored: Any, content: bytes) -> Grid:
    try:
        rows = stored.to_python(skip_empty_area=False)
    except (OverflowError, ValueError):
        # A number formatted as a date or a duration can be too large for one. openpyxl makes that cell an error.
        if not content.startswith(_ZIP):
            raise OverflowError("a date or a duration is out of range") from None
        rows = open_xlsx(content, data_only=True)[stored.name].iter_rows(
            1, stored.end[0] + 1, 1, stored.end[1] + 1, True
        )
    return [[_cell(value) for value in row] for row in rows]


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return Numeric(f"{value:.15g}")
    return value.isoformat() if isinstance(value, datetime.date) else text_cell(str(value).translate(TIDIED))


def _as_shown(sheet: Sheet, number: int, grid: Grid, marks: Marks) -> Sheet:
    """Return the sheet without its hidden and struck-out rows, and with merged cells standing in each of their rows."""
    height = max([len(grid), *(row + 1 for row, _ in marks.unreadable)])
    width = max([0, *map(len, grid), *(column + 1 for _, column in marks.unreadable)])
    grid = [cells + [""] * (width - len(cells)) for cells in [*grid, *[[]] * (height - len(grid))]]
    for (row, column), cell in marks.unreadable.items():
        grid[row][column] = cell
    for row, column in marks.struck:
        if row < height and column < width and grid[row][column]:
            grid[row][column] = Struck(grid[row][column])
    _fill_merged(sheet, grid, marks)

    rows = [(row + 1, cells) for row, cells in enumerate(grid) if any(cells)]
    hidden = [(row, cells) for row, cells in rows if row - 1 in marks.hidden_rows]
    struck = [(row, cells) for row, cells in rows if all(isinstance(cell, Struck) for cell in cells if cell)]
    flag_rows_left_out(sheet, struck, "struck out", "Restore")
    gone = {row for row, _ in (*hidden, *struck)}
    rows = [(row, cells) for row, cells in rows if row not in gone]
    if marks.folded_rows or marks.hidden_columns:
        unseen = [
            (row, column)
            for (row, column), _ in filled_cells(rows)
            if row - 1 in marks.folded_rows or column in marks.hidden_columns
        ]
        if unseen:
            note(f"{sheet.label}: hidden by a filter, an outline or their column, yet read: {sheet.cells(unseen)}.")
    odd = [((row, at), cell) for row, cells in rows for at, cell in enumerate(cells) if isinstance(cell, Unreadable)]
    for what in dict.fromkeys(cell.what for _, cell in odd):
        note(f"{sheet.label}: not read, being {what}: {sheet.quoted(pair for pair in odd if pair[1].what == what)}.")
    if marks.comments:
        comments = (((row + 1, column), " ".join(text.split())) for (row, column), text in marks.comments.items())
        note(f"{sheet.label}: comments are not read: {sheet.quoted(comments)}.")
    first_line = number * LINES_PER_SHEET
    return replace(
        sheet,
        lines=[(first_line + row, cells) for row, cells in rows],
        hidden=[(first_line + row, cells) for row, cells in hidden if (row, cells) not in struck],
    )


def flag_rows_left_out(sheet: Sheet, rows: list[Line], how: str, cure: str) -> None:
    if rows:
        flag_mistake(
            f"{sheet.label}: {f'{len(rows)} rows are' if len(rows) > 1 else '1 row is'} {how}, and not read: "
            f"{sheet.quoted(filled_cells(rows))}. {cure} what counts, and delete the rest."
        )


def _fill_merged(sheet: Sheet, grid: Grid, marks: Marks) -> None:
    numbers: list[str] = []
    covered: list[tuple[Place, str]] = []
    for (top, left), (bottom, right) in marks.merged:
        if top >= len(grid) or left >= len(grid[top]):
            continue
        if isinstance(shown := grid[top][left], Numeric):
            if is_lenient():
                continue
            numbers.append(f"{shown} in {address(top + 1, left)}:{address(bottom + 1, right)}")
        for row, cells in enumerate(grid[top : bottom + 1], start=top):
            under = [column for column in range(left, min(right + 1, len(cells))) if cells[column] not in ("", shown)]
            covered += [((row + 1, column), cells[column]) for column in under]
            cells[left : right + 1] = [shown, *[""] * (len(cells[left : right + 1]) - 1)]
    if numbers:
        note(f"{sheet.label}: a merged number stands in each of its rows, in its first column: {', '.join(numbers)}.")
    if covered:
        note(f"{sheet.label}: covered by a merged cell, and not read: {sheet.quoted(covered)}.")
