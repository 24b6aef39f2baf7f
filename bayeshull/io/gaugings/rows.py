"""From one row's cells to readings. A cell that gives none is refused, or set aside by its address."""

import datetime
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bayeshull._utils.arrays import Floats
from bayeshull.errors import InputError
from bayeshull.io.gaugings.allowances import limits_in
from bayeshull.io.gaugings.cells import (
    HOLED,
    LOCAL,
    MISSING_CODE,
    NOTHING_FOUND,
    RENEWED,
    clauses_of,
    findings_in,
    is_not_gauged,
    sides_in,
    thicknesses_in,
    written_in,
)
from bayeshull.io.gaugings.columns import DIMINUTION, Cell
from bayeshull.io.gaugings.marks import (
    intensity_percent,
    local_kind,
    local_reports,
    pit_reading_left_mm,
    spelt_out,
    thickness_left_mm,
)
from bayeshull.io.gaugings.messages import PassedOver
from bayeshull.io.gaugings.names.matching import AsWritten, NameMatcher
from bayeshull.io.sources import flag_mistake, note
from bayeshull.io.tables.cells import Habits
from bayeshull.io.tables.member_names import MemberNames
from bayeshull.io.tables.rows import CellError
from bayeshull.io.tables.sheets import Sheet, Struck, Unreadable
from bayeshull.ship.hull import Station
from bayeshull.ship.positions import same_position
from bayeshull.ship.records.findings import AS_NEW_MM, HOLE, Limits, LocalWastage, OtherMember, OtherReading

_FAR_APART_MM = 3.0


class Reading(NamedTuple):
    """`thickness_mm` is NaN for `ok`, and `original_mm` where the file gives none. A column of −1 is none."""

    member: int
    position: str
    thickness_mm: float
    line: int
    original_mm: float
    column: int
    original_column: int
    renewal_mm: float
    voluntary_mm: float


class Finding(NamedTuple):
    """A pit, a hole or a renewal: the cell that reports it, and all the words about it."""

    column: int
    text: str
    words: str


type Findings = dict[str, Finding]


class Steel(NamedTuple):
    """The steel that a cell is about, and what it reads there, which may be NaN."""

    member: int | OtherMember
    position: str
    read_mm: float
    original_mm: float
    limits: Limits


@dataclass(frozen=True)
class GaugedRow:
    """What a row says of all its readings. `remarks` are its cells of free text, by column.

    `is_local` is true if its description is that of a pit. On a form, `allows_words` in place of a reading.
    `limits` are its cells of allowances, and `legend` the meanings of its sheet's marks. `marked` has the findings that
    its readings are marked with: a remark of the same kind is about those cells alone.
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
    limits: tuple[Cell, ...] = ()
    legend: Mapping[str, str] = field(default_factory=dict)
    marked: frozenset[str] = frozenset()
    description: str = ""


@dataclass(frozen=True, eq=False)
class Gauged:
    """`built_mm` is each member's thickness when its steel was new. `made` has every reading so far, and `legend`
    the marks of the whole workbook.

    `renewed` has the members that the ship file renews about the survey's `date`, and `renewed_before` those of
    them whose new steel it read. Among several sections, a row with no position is at `assessed_position`, if that is
    not empty.
    """

    matcher: NameMatcher
    built_mm: Floats
    assessed_position: str
    date: datetime.date
    renewed: Collection[int] = ()
    renewed_before: Collection[int] = ()
    made: list[Reading] = field(default_factory=list)
    others: list[OtherReading] = field(default_factory=list)
    local: list[LocalWastage] = field(default_factory=list)
    legend: dict[str, str] = field(default_factory=dict)
    passed_over: PassedOver = field(default_factory=PassedOver)
    _lines_of: dict[OtherMember, list[int]] = field(default_factory=dict)

    @property
    def names(self) -> MemberNames:
        return self.matcher.names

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
        return row.position if self.is_elsewhere(row.position) else ""

    def is_elsewhere(self, position: str) -> bool:
        return bool(position) and not (self.names.hull.has_several and position in self.names.hull.names)

    def matched_name(self, written: AsWritten, position: str) -> str:
        """Return the section's name for the firm's, or NOT_IN_THE_SECTION, or else the firm's own."""
        hull = self.names.hull
        return self.matcher.name_for(written, hull.find(position) if hull.has_several else hull.midship, position)

    def is_misplaced(self, name: str, description: str, position: str) -> bool:
        hull = self.names.hull
        return self.matcher.misplaced(name, description, hull.find(position) or hull.nearest_first(position)[0])

    def readings(self, row: GaugedRow, side: str, cell: Cell, original: Cell | None) -> list[Reading]:
        """Return a cell's readings: none, one, or those that strokes part."""
        numbers, findings = self.numbers_and_findings(row, side, cell)
        if row.is_local and numbers:
            self.passed_over.add(row.sheet, "pit", (row.line, cell.column), cell.text)
        found, beside = [], []
        if numbers:
            steel = list(self._members(row, side, cell, original, numbers))
            for number, (member, original_mm) in zip(numbers, steel, strict=True):
                built_mm = self.built_mm[member] if math.isnan(original_mm) else original_mm
                thickness_mm = thickness_in(cell._replace(text=number), built_mm, row.habits)
                is_flange = self.names.hull.members[member].key.part == "flange"
                stated_mm = self.names.hull.members[member].as_built_mm if math.isnan(original_mm) else original_mm
                limits = self.limits(row, stated_mm, int(is_flange and len(originals_in(original, row.habits)) > 1))
                beside.append(Steel(member, self._elsewhere(row), thickness_mm, stated_mm, limits))
                is_new = RENEWED in findings and thickness_mm > built_mm - AS_NEW_MM
                if is_new and (member not in self.renewed_before or self._elsewhere(row)):
                    self.passed_over.add(row.sheet, "new", (row.line, cell.column), cell.text)
                elif not row.is_local:
                    columns = cell.column, original.column if original else -1
                    place = member, self._elsewhere(row)
                    found.append(Reading(*place, thickness_mm, row.line, original_mm, *columns, *limits))
        elif findings.keys() - {RENEWED}:
            member = self.names.indices(self._station(row), row.name, row.part, side, is_form_side=True)[0]
            stated_mm = next(iter(originals_in(original, row.habits)), self.names.hull.members[member].as_built_mm)
            beside.append(Steel(member, self._elsewhere(row), math.nan, stated_mm, self.limits(row, stated_mm)))
        self.keep_local_wastage(row, side, cell, findings, beside)
        self._name_findings(row, side, findings, has_reading=bool(found))
        if (
            len({reading.member for reading in found}) == 1
            and np.ptp([reading.thickness_mm for reading in found]) > _FAR_APART_MM
        ):
            self.passed_over.add(row.sheet, "apart", (row.line, cell.column), cell.text)
        self.made.extend(found)
        return found

    def numbers_and_findings(self, row: GaugedRow, side: str, cell: Cell) -> tuple[list[str], Findings]:
        """Return the texts of a cell's numbers, and what it and its row's remarks report of the steel."""
        text, place = cell.text, (row.line, cell.column)
        if isinstance(text, Unreadable) and not isinstance(text, Struck):
            raise CellError(f"the {cell.holds.kind} is {text.problem}", cell.column)
        remarked = self._remarked(row, side)
        findings = {kind: finding for kind, finding in remarked.items() if kind not in row.marked}
        if isinstance(text, Struck) or is_not_gauged(text):
            return [], findings
        has_digit = any(map(str.isdigit, text))
        if not text[0].isdigit() and findings_in(words := row.legend.get(text, text)):
            numbers: list[str] = []
        elif has_digit and MISSING_CODE.fullmatch(text):
            self.passed_over.add(row.sheet, "code", place, text)
            return [], findings
        elif row.allows_words and not has_digit and text.lower() != NOTHING_FOUND:
            self.passed_over.add(row.sheet, "words", place, text)
            return [], findings
        else:
            numbers, words = written_in(text, cell.holds.unit, row.legend)
            if words and not findings_in(words):
                self.passed_over.add(row.sheet, "marked", place, text)
        for kind in sorted(findings_in(words)):
            more = f"; {remarked[kind].words}" if kind in remarked else ""
            findings[kind] = Finding(cell.column, text, words + more)
        return numbers, findings

    def repeats(self, member: OtherMember, line: int) -> int:
        """Return how many earlier rows have the same words as this one. Each is taken for another piece of steel."""
        lines = self._lines_of.setdefault(member, [])
        if line not in lines:
            lines.append(line)
        return lines.index(line)

    def limits(self, row: GaugedRow, original_mm: float, part: int = 0) -> Limits:
        try:
            return limits_in(row.limits, original_mm, row.habits, part)
        except CellError as error:
            for cell in (cell for cell in row.limits if cell.column in error.columns):
                self.passed_over.add(row.sheet, "limit", (row.line, cell.column), cell.text)
            return Limits()

    def keep_local_wastage(
        self, row: GaugedRow, side: str, cell: Cell, findings: Findings, beside: list[Steel]
    ) -> None:
        """Keep any pit or hole that a cell reports, given the steel that it has read."""

        def keep(kind: str, steel: Steel, finding: Finding, left_mm: float) -> None:
            measures = round(left_mm, 6), intensity_percent(finding.words), steel.original_mm, steel.limits
            place = row.line, finding.column
            self.local.append(LocalWastage(kind, steel.member, steel.position, finding.text, *measures, *place))

        for steel in beside if row.is_local else ():
            words = " ".join([row.description, *row.remarks.values()])
            left_mm = pit_reading_left_mm(steel.read_mm, row.description, steel.original_mm)
            keep(local_kind(row.description), steel, Finding(cell.column, cell.text, words), left_mm)
        for steel in beside[:1]:
            if HOLED in findings:
                keep(HOLE, steel, findings[HOLED], 0.0)
            if LOCAL in findings and not row.is_local:
                finding = findings[LOCAL]
                around_mm = steel.original_mm if math.isnan(steel.read_mm) else steel.read_mm
                for kind, words in local_reports(finding.words, side).items():
                    keep(kind, steel, finding._replace(words=words), thickness_left_mm(words, around_mm))
                self.passed_over.add(row.sheet, "pitted", (row.line, finding.column), finding.text)

    def _members(
        self, row: GaugedRow, side: str, cell: Cell, original: Cell | None, numbers: list[str]
    ) -> Iterator[tuple[int, float]]:
        """Return the member of each number, and its original thickness. That tells a web from its flange."""
        originals_mm = originals_in(original, row.habits)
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

    def _remarked(self, row: GaugedRow, side: str) -> Findings:
        """Return the findings in a row's remarks that are about this side, each with its cell."""
        found: Findings = {}
        for column, remark in row.remarks.items():
            words = spelt_out(remark, row.legend)
            for clause in clauses_of(words):
                if side in (sides_in(clause) or {side}):
                    found |= dict.fromkeys(sorted(findings_in(clause) - {LOCAL}), Finding(column, remark, words))
            if local_reports(words, side):
                found[LOCAL] = Finding(column, remark, f"{found[LOCAL].words}; {words}" if LOCAL in found else words)
        return found

    def _name_findings(self, row: GaugedRow, side: str, findings: Findings, has_reading: bool = False) -> None:
        for kind, (column, text, _) in findings.items():
            if kind == LOCAL:
                continue
            members = self.names.indices(self._station(row), row.name, row.part, side, is_form_side=True)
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


def thickness_in(cell: Cell, built_mm: float, habits: Habits) -> float:
    if cell.text.lower() == NOTHING_FOUND:
        return math.nan
    thickness_mm = cell.value(habits)
    if cell.holds.kind == DIMINUTION:
        thickness_mm = built_mm * (1 - thickness_mm / 100) if cell.holds.unit == "percent" else built_mm - thickness_mm
    if thickness_mm < 0:
        raise CellError(
            f"the {cell.holds.kind} is {cell.text}, which leaves {thickness_mm:g} mm. Give the thickness that is "
            f"left, or '{NOTHING_FOUND}'.",
            cell.column,
        )
    return round(thickness_mm, 6)


def originals_in(original: Cell | None, habits: Habits) -> list[float]:
    if original is None or is_not_gauged(original.text):
        return []
    parts = (
        [[original.text]]
        if isinstance(original.text, Unreadable)
        else thicknesses_in(original.text, original.holds.unit)
    )
    originals_mm = [min(original._replace(text=size).value(habits) for size in sizes) for sizes in parts]
    if min(originals_mm) <= 0 or MISSING_CODE.fullmatch(original.text):
        raise CellError(f"the original is '{original.text}'. Give its thickness, or clear the cell.", original.column)
    return originals_mm
