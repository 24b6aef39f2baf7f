"""From one row's cells to readings. A cell that gives none is refused, or set aside by its address."""

import datetime
import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bayeshull._utils.arrays import Floats
from bayeshull.errors import InputError
from bayeshull.io.gaugings.cells import (
    HOLED,
    LOCAL,
    MISSING_CODE,
    NOTHING_FOUND,
    RENEWED,
    clauses_of,
    findings_in,
    is_not_gauged,
    thicknesses_in,
    written_in,
)
from bayeshull.io.gaugings.columns import DIMINUTION, Column
from bayeshull.io.sources import flag_mistake, note
from bayeshull.io.tables.cells import MM_PER_INCH, Habits
from bayeshull.io.tables.member_names import SIDE_WORDS, MemberNames
from bayeshull.io.tables.rows import CellError, key_of
from bayeshull.io.tables.sheets import Place, Sheet, Struck, Unreadable
from bayeshull.ship.hull import Station
from bayeshull.ship.positions import same_position

# A reading beside a mark of renewal is the new steel's if it has lost less than this.
_AS_NEW_MM = 0.5
_FAR_APART_MM = 3.0
_SET_ASIDE = {
    "empty": "no reading where the rest of the row has one, so not gauged",
    "marked": "read without their marks, whose meaning is not known",
    "pit": "these are pits or local wastage, so they are kept apart from the general wastage, and are not in β",
    "pitted": "local wastage is remarked on. The readings beside it count as general wastage, and pits are not in β",
}
_LIKELY_MISTAKES = {
    "apart": "these count as readings of the same steel today, though far apart. Take out any that is not",
    "words": "words in place of readings count as not gauged. If they mean wastage, give the thickness",
    "code": "these are codes for a missing value, and count as not gauged. Clear them, or give the thickness",
}


class Reading(NamedTuple):
    """`thickness_mm` is NaN for `ok`, and `original_mm` where the file gives none. A column of −1 is none."""

    member: int
    position: str
    thickness_mm: float
    line: int
    original_mm: float
    column: int
    original_column: int


class Cell(NamedTuple):
    text: str
    column: int
    holds: Column


@dataclass(frozen=True)
class GaugedRow:
    """What a row says of all its readings. `remarks` are its cells of free text, by column.

    `is_local` is true if its description is that of a pit. On a form, `allows_words` in place of a reading.
    """

    sheet: Sheet
    line: int
    habits: Habits
    name: str
    part: str | None
    position: str
    remarks: dict[int, str]
    is_local: bool = False
    allows_words: bool = False


@dataclass(frozen=True, eq=False)
class Gauged:
    """`built_mm` is each member's thickness when its steel was new. `made` has every reading so far.

    `renewed` has the members that the ship file renews about the survey's `date`. Among several sections, a row with
    no position is at `assessed_position`, if that is not empty.
    """

    names: MemberNames
    built_mm: Floats
    assessed_position: str
    date: datetime.date
    renewed: Collection[int] = ()
    made: list[Reading] = field(default_factory=list)
    _set_aside: dict[tuple[str, str], tuple[Sheet, list[tuple[Place, str]]]] = field(default_factory=dict)

    def position(self, text: str) -> str:
        """Return "" for a ship's only section, the name of one among several, or else the text."""
        hull = self.names.hull
        if hull.has_several:
            text = text or self.assessed_position
            return station.name if (station := hull.find(text)) else str(text)
        is_assessed = same_position(text, self.assessed_position) or same_position(text, hull.midship.terms.stated_name)
        return "" if is_assessed else str(text)

    def _station(self, row: GaugedRow) -> Station:
        hull = self.names.hull
        if not hull.has_several:
            return hull.midship
        if not row.position:
            raise InputError(
                f"the ship has several sections, and this row does not say which it is of. Give it a position, from "
                f"{', '.join(hull.names)}; or give the survey an assessed_position."
            )
        return hull.find(row.position) or self.names.station_having(row.name, row.position)

    def _elsewhere(self, row: GaugedRow) -> str:
        """Return the row's position if that is none of the ship's sections."""
        return "" if self.names.hull.has_several and row.position in self.names.hull.names else row.position

    def readings(self, row: GaugedRow, side: str, cell: Cell, original: Cell | None) -> list[Reading]:
        """Return a cell's readings: none, one, or those that strokes part."""
        text, place = cell.text, (row.line, cell.column)
        if isinstance(text, Unreadable) and not isinstance(text, Struck):
            raise CellError(f"the {cell.holds.kind} is {text.problem}", cell.column)
        findings = self._remarked(row, side)
        if isinstance(text, Struck) or is_not_gauged(text):
            self._name_findings(row, side, findings)
            return []
        has_digit = any(map(str.isdigit, text))
        if not text[0].isdigit() and (kinds := findings_in(text)):
            self._name_findings(row, side, findings | dict.fromkeys(sorted(kinds), (cell.column, text)))
            return []
        is_words = row.allows_words and not has_digit and text.lower() != NOTHING_FOUND
        is_code = has_digit and MISSING_CODE.fullmatch(text)
        if is_code or is_words or row.is_local:
            self.set_aside(row.sheet, "code" if is_code else "words" if is_words else "pit", place, text)
            return []

        numbers, mark = written_in(text, cell.holds.unit)
        if RENEWED in findings_in(mark):
            findings[RENEWED] = cell.column, text
        elif mark:
            self.set_aside(row.sheet, "marked", place, text)
        found = []
        for number, (member, original_mm) in zip(
            numbers, self._members(row, side, cell, original, numbers), strict=True
        ):
            built_mm = self.built_mm[member] if math.isnan(original_mm) else original_mm
            thickness_mm = _thickness_mm(cell._replace(text=number), built_mm, row.habits)
            if not (RENEWED in findings and thickness_mm > built_mm - _AS_NEW_MM):
                columns = cell.column, original.column if original else -1
                found.append(Reading(member, self._elsewhere(row), thickness_mm, row.line, original_mm, *columns))
        self._name_findings(row, side, findings, has_reading=bool(found))
        if (
            len({reading.member for reading in found}) == 1
            and np.ptp([reading.thickness_mm for reading in found]) > _FAR_APART_MM
        ):
            self.set_aside(row.sheet, "apart", place, text)
        self.made.extend(found)
        return found

    def set_aside(self, sheet: Sheet, kind: str, place: Place, text: str = "") -> None:
        self._set_aside.setdefault((sheet.label, kind), (sheet, []))[1].append((place, text))

    def name_what_was_set_aside(self) -> None:
        for (_, kind), (sheet, cells) in self._set_aside.items():
            listed = sheet.cells(place for place, _ in cells) if kind == "empty" else sheet.quoted(dict(cells).items())
            if kind in _LIKELY_MISTAKES:
                flag_mistake(f"{sheet.label}, {listed}: {_LIKELY_MISTAKES[kind]}.")
            else:
                note(f"{sheet.label}, {listed}: {_SET_ASIDE[kind]}.")

    def _members(
        self, row: GaugedRow, side: str, cell: Cell, original: Cell | None, numbers: list[str]
    ) -> Iterator[tuple[int, float]]:
        """Return the member of each number, and its original thickness. That tells a web from its flange."""
        originals_mm = _originals_mm(original, row.habits)
        choices = self.names.indices(self._station(row), row.name, row.part, side, bool(cell.holds.side))
        built_mm = np.array([self.names.hull.members[member].as_built_mm for member in choices])
        if len(originals_mm) == len(choices) == len(numbers) == 2:
            straight_mm, crossed_mm = (abs(built_mm - order).sum() for order in (originals_mm, originals_mm[::-1]))
            return zip(choices[:: -1 if crossed_mm < straight_mm else 1], originals_mm, strict=True)
        if len(choices) > 1 and len(originals_mm) == 1:
            alike = [member for member, mm in zip(choices, built_mm, strict=True) if abs(mm - originals_mm[0]) < 0.051]
            choices = alike if len(alike) == 1 else choices
        member = self.names.only(row.name, choices)
        if len(originals_mm) > 1:
            assert original is not None
            if len(originals_mm) > 2 or len(numbers) > 1:
                raise CellError(
                    f"the original '{original.text}' has several thicknesses, but '{cell.text}' is of one part. Give "
                    "each part a row.",
                    original.column,
                    cell.column,
                )
            originals_mm = [originals_mm[self.names.hull.members[member].key.part == "flange"]]
        return iter([(member, originals_mm[0] if originals_mm else math.nan)] * len(numbers))

    def _remarked(self, row: GaugedRow, side: str) -> dict[str, tuple[int, str]]:
        """Return the findings in a row's remarks that are about this side, each with its cell."""
        found: dict[str, tuple[int, str]] = {}
        for column, remark in row.remarks.items():
            for clause in clauses_of(re.sub(r"['’]s\b", "", remark)):
                sides = {SIDE_WORDS.get(word) for word in key_of(clause).split("_")} & {"P", "S"}
                if not sides or side in sides:
                    found |= dict.fromkeys(sorted(findings_in(clause)), (column, remark))
        return found

    def _name_findings(
        self, row: GaugedRow, side: str, findings: dict[str, tuple[int, str]], has_reading: bool = False
    ) -> None:
        for kind, (column, text) in findings.items():
            if kind == LOCAL:
                if not row.is_local:
                    self.set_aside(row.sheet, "pitted", (row.line, column), text)
                continue
            members = self.names.indices(self._station(row), row.name, row.part, side, on_centreline_too=True)
            key = self.names.hull.members[members[0]].key
            name = str(key) if len(members) == 1 else f"{key.member} {key.side}"
            opening = f"{row.sheet.place(row.line, [column])}: '{text}' says that '{name}'"
            positions = f', positions = ["{row.position}"]' if self._elsewhere(row) else ""
            positions += f', sections = ["{self._station(row).name}"]' if self.names.hull.has_several else ""
            repair = f'[[repair]] with date = {self.date}, action = "renew", members = ["{name}"]{positions}'
            if set(members) <= set(self.renewed):
                note(f"{opening} was {kind}, and a [[repair]] renews it.")
            elif kind == HOLED:
                flag_mistake(
                    f"{opening} is HOLED. β does not allow for the hole. Give the mean thickness that is left, or 0; "
                    f"and once it is renewed, add a {repair}."
                )
            else:
                counted = "Its reading counts as the old steel's" if has_reading else "It counts as not gauged"
                flag_mistake(
                    f"{opening} was renewed. {counted}, and the old steel stays in β until you add a {repair}."
                )


def _thickness_mm(cell: Cell, built_mm: float, habits: Habits) -> float:
    if cell.text.lower() == NOTHING_FOUND:
        return math.nan
    thickness_mm = _mm(cell, habits)
    if cell.holds.kind == DIMINUTION:
        thickness_mm = built_mm * (1 - thickness_mm / 100) if cell.holds.unit == "percent" else built_mm - thickness_mm
    if thickness_mm < 0:
        raise CellError(
            f"the {cell.holds.kind} is {cell.text}, which leaves {thickness_mm:g} mm. Give the thickness that is "
            f"left, or '{NOTHING_FOUND}'.",
            cell.column,
        )
    return round(thickness_mm, 6)


def _originals_mm(original: Cell | None, habits: Habits) -> list[float]:
    if original is None or is_not_gauged(original.text):
        return []
    parts = (
        [[original.text]]
        if isinstance(original.text, Unreadable)
        else thicknesses_in(original.text, original.holds.unit)
    )
    originals_mm = [min(_mm(original._replace(text=size), habits) for size in sizes) for sizes in parts]
    if min(originals_mm) <= 0 or MISSING_CODE.fullmatch(original.text):
        raise CellError(f"the original is '{original.text}'. Give its thickness, or clear the cell.", original.column)
    return originals_mm


def _mm(cell: Cell, habits: Habits) -> float:
    unit = cell.holds.unit
    try:
        value = habits.number(cell.text, {"percent": "%", "": "mm"}.get(unit, unit))
    except InputError as error:
        raise CellError(f"the {cell.holds.kind} is {error}", cell.column) from None
    return value * (MM_PER_INCH if unit == "in" else 1)
