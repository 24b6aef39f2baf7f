"""yard.xlsx: a plan's renewals and its order for the yard, and a gauging sheet for the firm to fill in."""

import io
import math
from collections.abc import Mapping
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from bayeshull.report.text.plan import with_interval

_HEADER_ROW, _WIDEST = 4, 60
_HEADER_FILL, _BLANK_FILL = PatternFill("solid", fgColor="DCE6F0"), PatternFill("solid", fgColor="FFF8DC")
_MEMBER = {"section": "Section", "member": "Member", "part": "Part", "side": "Side", "space": "Space"}
_ITEM = {"item": "Item", "space": "Space", "original_mm": "Original (mm)", "limit_mm": "Renew under (mm)"}
_ITEM |= {"gauged_mm": "Gauged (mm)", "date": "Gauged on"}
_RENEWALS = _MEMBER | {"profile": "Plate or profile", "thickness_mm": "New thickness (mm)", "grade": "Grade"}
_RENEWALS |= {"length_m": "Length (m)", "tonnes": "Tonnes", "due": "Due", "reason": "Why"}
_BUDGET = {"profile": "Plate or profile", "thickness_mm": "Thickness (mm)", "grade": "Grade"}
_BUDGET |= {"tonnes_mean": "Expected tonnes", "tonnes_lower": "At least (95%)", "tonnes_upper": "At most (95%)"}
_GAUGING = {"rank": "Rank"} | _MEMBER | {"settles": "Settles", "readings": "Points to take"}
_GAUGING |= {"original_mm": "Original thickness (mm)", "renewal_mm": "Renewal thickness (mm)"}
_TO_FILL = (*(f"Reading {number} (mm)" for number in range(1, 5)), "Remarks")


def yard_workbook(summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], not_to_read: str) -> bytes:
    """Return the file. `not_to_read` are the words by which the reader of gaugings knows to pass a sheet over."""
    book, steel, budget = Workbook(), summary["steel"], summary["budget"]
    book.remove(book.active)
    alarm = "" if summary["trusted"] else "NOT TO BE TRUSTED: the sampling did not converge. "
    sheets = {
        "Renewals": (
            f"{steel['tonnes']:,.1f} tonnes to renew on {summary['dock_date']}, to last until an age of "
            f"{steel['until_age_years']:.1f} years.",
            _chosen(tables["steel"], _RENEWALS),
        ),
        "Other renewals": (
            "Gauged steel outside the sections that is past its limit, or on course to be. It is not weighed.",
            _chosen(tables["other_steel"], _ITEM | {"forecast_mm": "By the survey after (mm)", "due": "Due"}),
        ),
        "Budget": (
            f"Class is expected to ask for {with_interval(budget, 'tonnes')} tonnes at the dock, net of offcuts.",
            _chosen(pd.DataFrame(budget["order"], columns=list(_BUDGET)), _BUDGET),
        ),
        "Substantial corrosion": (
            "Within the allowance, but close to it. Class asks for such steel to be gauged again at annual surveys.",
            _chosen(tables["substantial"], _ITEM | {"known_by": "Known by", "to_be_renewed": "To be renewed"}),
        ),
    }
    for name, (purpose, table) in sheets.items():
        _add_sheet(book, name, [f"{alarm}{summary['ship']}: {name.lower()}", f"{purpose} {not_to_read}"], table)
    blank = _chosen(tables["gauging_sheet"], _GAUGING).assign(**dict.fromkeys(_TO_FILL))
    purpose = "The most telling members come first. Fill in what is gauged, leave the rest, and return this file."
    _add_sheet(book, "Gauging", [f"{alarm}Ship's name: {summary['ship']}", purpose], blank)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _chosen(table: pd.DataFrame, headings: Mapping[str, str]) -> pd.DataFrame:
    return table[list(headings)].rename(columns=headings)


def _add_sheet(book: Workbook, name: str, titles: list[str], table: pd.DataFrame) -> None:
    sheet = book.create_sheet(name)
    rows = [*([title] for title in titles), [], list(table), *table.round(2).itertuples(index=False)]
    for number, row in enumerate(rows, start=1):
        for column, value in enumerate(row, start=1):
            cell = sheet.cell(number, column)
            if isinstance(value, str) and value:
                cell.value = ILLEGAL_CHARACTERS_RE.sub(" ", value)
                # Or a name that begins with "=" would be run as a formula, and "1.10" become a number once edited.
                cell.data_type, cell.number_format = "s", "@" if number > _HEADER_ROW else "General"
            elif value not in (None, "") and not math.isnan(value):
                cell.value = value
            if number > _HEADER_ROW and table.columns[column - 1] in _TO_FILL:
                cell.fill = _BLANK_FILL
    sheet["A1"].font = Font(bold=True, size=13)
    for cell, heading in zip(sheet[_HEADER_ROW], table, strict=True):
        cell.font, cell.fill, cell.alignment = Font(bold=True), _HEADER_FILL, Alignment(wrap_text=True, vertical="top")
        lengths = [*map(len, heading.split()), *(len(value) for value in table[heading] if isinstance(value, str))]
        sheet.column_dimensions[get_column_letter(cell.column)].width = min(max(*lengths, 8) + 2, _WIDEST)
    sheet.freeze_panes, sheet.print_title_rows = f"A{_HEADER_ROW + 1}", f"{_HEADER_ROW}:{_HEADER_ROW}"
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
