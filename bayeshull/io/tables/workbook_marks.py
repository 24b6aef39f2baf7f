"""What a spreadsheet program shows and calamine does not: errors, bare formulas, and hidden or struck-out cells."""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree

from bayeshull.io.tables.sheets import MOST_COLUMNS, MOST_ROWS, PartlyStruck, Place, Uncalculated, Unreadable

# A workbook with none of these needs no second, much slower, reading.
_XLSX_MARK = re.compile(rb"""\bt=["']e["']|<(?:\w+:)?(?:f|strike|comment)[\s/>]|\bhidden=["'][1t]""")


@dataclass
class Marks:
    """One sheet's. Places are (row, column), each counted from 0.

    A folded row is out of sight only for the view, by a filter or an outline. `merged` has the first and last corners.
    """

    unreadable: dict[Place, Unreadable] = field(default_factory=dict)
    struck: set[Place] = field(default_factory=set)
    comments: dict[Place, str] = field(default_factory=dict)
    hidden_rows: set[int] = field(default_factory=set)
    folded_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    merged: list[tuple[Place, Place]] = field(default_factory=list)


def xlsx_marks(content: bytes) -> dict[str, Marks]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    if not any(_XLSX_MARK.search(archive.read(name)) for name in archive.namelist() if name.endswith(".xml")):
        return {}
    formulas, marks = open_xlsx(content, data_only=False), {}
    for sheet in open_xlsx(content, data_only=True).worksheets:
        found = marks[sheet.title] = Marks()
        # `iter_rows` would make every cell up to the last one that has a format, which may be a million rows down.
        for (row, column), cell in sheet._cells.items():
            place, written = (row - 1, column - 1), formulas[sheet.title].cell(row, column)
            if cell.data_type == "e":
                found.unreadable[place] = Unreadable(cell.value or "#N/A")
            elif written.data_type == "f" and cell.value is None and cell.data_type not in ("s", "str"):
                found.unreadable[place] = Uncalculated(getattr(written.value, "text", written.value))
            elif cell.value is not None:
                runs = cell.value if isinstance(cell.value, list) else [cell.value]
                struck = [bool(getattr(run, "font", cell.font).strike) for run in runs if str(run).strip()]
                _mark_strikes(found, place, cell.value, struck)
            if cell.comment:
                found.comments[place] = cell.comment.text
        is_filtered = any(filters.filterColumn for filters in _filters(sheet))
        for number, row in sheet.row_dimensions.items():
            if row.hidden:
                (found.folded_rows if is_filtered or row.outlineLevel else found.hidden_rows).add(number - 1)
        for columns in sheet.column_dimensions.values():
            if columns.hidden:
                found.hidden_columns.update(range(columns.min - 1, columns.max))
    return marks


def open_xlsx(content: bytes, data_only: bool) -> Any:
    import openpyxl

    with warnings.catch_warnings():
        # They are about styles and extensions, which are not used.
        warnings.simplefilter("ignore")
        return openpyxl.load_workbook(io.BytesIO(content), data_only=data_only, rich_text=data_only, keep_links=False)


def _filters(sheet: Any) -> list[Any]:
    return [sheet.auto_filter, *(table.autoFilter for table in sheet.tables.values() if table.autoFilter)]


def _mark_strikes(marks: Marks, place: Place, value: Any, struck: list[bool]) -> None:
    """`struck` is for each run of the cell's text."""
    if struck and all(struck):
        marks.struck.add(place)
    elif any(struck):
        marks.unreadable[place] = PartlyStruck(value)


def xls_marks(content: bytes) -> dict[str, Marks]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO())
    marks = {}
    for sheet in book.sheets():
        found = marks[sheet.name] = Marks()
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    found.unreadable[row, column] = Unreadable(xlrd.error_text_from_code.get(cell.value, "#N/A"))
                elif runs := sheet.rich_text_runlist_map.get((row, column)):
                    fonts = [font for _, font in runs] + (
                        [book.xf_list[cell.xf_index].font_index] if runs[0][0] > 0 else []
                    )
                    _mark_strikes(found, (row, column), cell.value, [book.font_list[font].struck_out for font in fonts])
                elif cell.value != "" and book.font_list[book.xf_list[cell.xf_index].font_index].struck_out:
                    found.struck.add((row, column))
        for number, info in sheet.rowinfo_map.items():
            if info.hidden:
                (found.folded_rows if info.outline_level else found.hidden_rows).add(number)
        found.hidden_columns = {number for number, info in sheet.colinfo_map.items() if info.hidden}
        found.comments = {place: comment.text for place, comment in sheet.cell_note_map.items()}
    return marks


def ods_marks(content: bytes) -> dict[str, Marks]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    parts = [
        ElementTree.fromstring(archive.read(name))
        for name in ("content.xml", "styles.xml")
        if name in archive.namelist()
    ]
    struck_styles = _struck_ods_styles([style for part in parts for style in part.iterfind(".//{*}style")])
    marks: dict[str, Marks] = defaultdict(Marks)
    for table in parts[0].iterfind(".//{*}table"):
        found = marks[_attributes(table).get("name", "")]
        column_styles: dict[int, str | None] = {}
        for numbers, _, stated in _repeated(table.iterfind(".//{*}table-column"), "columns", MOST_COLUMNS):
            column_styles |= dict.fromkeys(numbers, stated.get("default-cell-style-name"))
            found.hidden_columns.update(numbers if stated.get("visibility", "visible") != "visible" else ())
        grouped = set(table.iterfind(".//{*}table-row-group//{*}table-row"))
        for numbers, row, stated in _repeated(table.iterfind(".//{*}table-row"), "rows", MOST_ROWS):
            if (visibility := stated.get("visibility", "visible")) != "visible":
                (found.folded_rows if visibility == "filter" or row in grouped else found.hidden_rows).update(numbers)
            for columns, cell, of_cell in _repeated(iter(row), "columns", MOST_COLUMNS):
                if len(cell) or of_cell.keys() & {"formula", "value-type"}:
                    for place in ((number, column) for number in numbers for column in columns):
                        style = of_cell.get("style-name", column_styles.get(place[1]))
                        _mark_ods_cell(found, place, cell, style in struck_styles, struck_styles)
    return marks


def _struck_ods_styles(styles: list[Any]) -> set[str | None]:
    """A style that says nothing of a line through its text has its parent's."""
    parents, lines = {}, {}
    for style in styles:
        stated = _attributes(style)
        parents[stated.get("name")] = stated.get("parent-style-name")
        for text in style:
            if line := _attributes(text).get("text-line-through-style"):
                lines[stated.get("name")] = line
    while inherited := {
        name: lines[parent] for name, parent in parents.items() if name not in lines and parent in lines
    }:
        lines |= inherited
    return {name for name, line in lines.items() if line != "none"}


def _mark_ods_cell(marks: Marks, place: Place, cell: Any, is_struck: bool, struck_styles: set[str | None]) -> None:
    stated = _attributes(cell)
    text = " ".join("".join(paragraph.itertext()) for paragraph in cell.iterfind("{*}p"))
    spans = [span for span in cell.iterfind("{*}p//{*}span") if _attributes(span).get("style-name") in struck_styles]
    struck_text = "".join("".join(span.itertext()) for span in spans)
    if any(name.endswith("}value-type") and value == "error" for name, value in cell.attrib.items()):
        marks.unreadable[place] = Unreadable(text or "#N/A")
    elif "formula" in stated and "value-type" not in stated and cell.find("{*}p") is None:
        marks.unreadable[place] = Uncalculated(stated["formula"].removeprefix("of:"))
    elif is_struck or (spans and struck_text.strip() == text.strip()):
        marks.struck.add(place)
    elif spans:
        marks.unreadable[place] = PartlyStruck(text)
    if comments := [" ".join(paragraph.itertext()) for paragraph in cell.iterfind("{*}annotation/{*}p")]:
        marks.comments[place] = " ".join(comments)
    rows, columns = (int(stated.get(f"number-{name}-spanned", 1)) for name in ("rows", "columns"))
    if rows * columns > 1:
        marks.merged.append((place, (place[0] + rows - 1, place[1] + columns - 1)))


def _attributes(element: Any) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.attrib.items()}


def _repeated(elements: Iterator[Any], what: str, most: int) -> Iterator[tuple[range, Any, dict[str, str]]]:
    """One element of an ods file may stand for many rows or columns: these, with it and its attributes."""
    first = 0
    for element in elements:
        stated = _attributes(element)
        end = min(first + int(stated.get(f"number-{what}-repeated", 1)), most)
        yield range(first, end), element, stated
        first = end
