"""A sheet of text cells, whatever file it came from, and how to name a place on it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from bayeshull.errors import LINES_PER_SHEET

MOST_ROWS, MOST_COLUMNS, MOST_CELLS = 2_000_000, 1000, 20_000_000
_MOST_CELLS_NAMED, _LONGEST_QUOTE = 30, 40
# Invisible marks are dropped, and full-width letters and digits become plain ones.
TIDIED = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f")) | {
    code + 0xFEE0: code for code in range(0x21, 0x7F) if chr(code).isalnum() or chr(code) in ".+-"
}
# How a spreadsheet is kept from taking text for a number or a formula.
_PROTECTED = re.compile(r"""="(.*)"|'([=+\-@\d].*)""")
_ERROR_VALUE = re.compile(r"#(REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|N/A|SPILL!|CALC!)|###+|Err:\d{3}")

type Line = tuple[int, list[str]]
type Place = tuple[int, int]


class Numeric(str):
    """A workbook's number. Its decimal mark is certain, but any trailing zeros are lost."""

    __slots__ = ()


class Unreadable(str):
    """A cell that holds something, but no value to be used. Whatever reads it must refuse it, with `problem`."""

    __slots__ = ()
    what, cure = "an error", "Mend it, or type the value."

    @property
    def problem(self) -> str:
        return f"'{self}', which is {self.what}. {self.cure}"


class Uncalculated(Unreadable):
    __slots__ = ()
    what, cure = (
        "a formula with no stored value",
        "Open the file in a spreadsheet program and save it, or type the value.",
    )


class Struck(Unreadable):
    __slots__ = ()
    what, cure = "struck out", "Type the value that holds, or clear the cell."


class PartlyStruck(Unreadable):
    __slots__ = ()
    what, cure = "partly struck out", "Keep only the value that holds."


@dataclass(frozen=True)
class Sheet:
    """The rows that hold anything. A workbook's line numbers run on by LINES_PER_SHEET from sheet to sheet.

    Those that someone has hidden are in `hidden`, and not in `lines`.
    """

    path: Path
    lines: list[Line]
    name: str = ""
    delimiter: str = ""
    hidden: list[Line] = field(default_factory=list)

    @property
    def label(self) -> str:
        return f"{self.path}, sheet '{self.name}'" if self.name else str(self.path)

    def place(self, line: int, columns: Iterable[int] = ()) -> str:
        """Name a row, and in a workbook these cells of it."""
        if not self.name:
            return f"{self.path}, line {line}"
        cells = self.cells((line, column) for column in columns)
        return f"{self.label}, row {line % LINES_PER_SHEET}{', ' if cells else ''}{cells}"

    def cells(self, places: Iterable[Place]) -> str:
        """Such as "cells B2, C7", or "line 2 column 2" in a text file."""
        listed = _first_few([self._address(place) for place in dict.fromkeys(places)])
        return f"cell{'s' if ',' in listed else ''} {listed}" if self.name and listed else listed

    def quoted(self, texts: Iterable[tuple[Place, str]]) -> str:
        """Such as "'holed' (B2), 'R' (C7)"."""
        return _first_few(
            [
                f"'{text[:_LONGEST_QUOTE]}{'…' if len(text) > _LONGEST_QUOTE else ''}' ({self._address(place)})"
                for place, text in texts
            ]
        )

    def _address(self, place: Place) -> str:
        return address(*place) if self.name else f"line {place[0]} column {place[1] + 1}"


def address(line: int, column: int) -> str:
    """Such as "AB12". Columns count from 0."""
    letters, number = "", column + 1
    while number:
        number, letter = divmod(number - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{line % LINES_PER_SHEET}"


def _first_few(names: list[str]) -> str:
    more = len(names) - _MOST_CELLS_NAMED
    return ", ".join(names[:_MOST_CELLS_NAMED]) + (f" and {more} more" if more > 0 else "")


def filled_cells(rows: Iterable[Line]) -> list[tuple[Place, str]]:
    return [((line, column), cell) for line, cells in rows for column, cell in enumerate(cells) if cell]


def text_cell(text: str) -> str:
    text = " ".join(text.split())
    if text[:1] in "#E" and _ERROR_VALUE.fullmatch(text):
        return Unreadable(text)
    return (found[1] or found[2] or "") if text[:1] in "='" and (found := _PROTECTED.fullmatch(text)) else text


def sheet_names(sheets: list[Sheet]) -> dict[int, str]:
    """By the number that a line carries."""
    return {sheet.lines[0][0] // LINES_PER_SHEET: sheet.name for sheet in sheets if sheet.lines and sheet.name}


def cell_at(cells: list[str], index: int | None) -> str:
    return cells[index] if index is not None and index < len(cells) else ""
