"""The header of a class form. A column is read only if every label over it is understood."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from bayeshull.io.gaugings.allowances import limit_column
from bayeshull.io.gaugings.cells import LOCAL, NOTHING_FOUND, findings_in, is_not_gauged
from bayeshull.io.gaugings.columns import (
    FRAME,
    ORIGINAL,
    POSITION_COLUMNS,
    THICKNESS,
    UNITS,
    Cell,
    Column,
    are_dated,
    column_of,
    is_row_of_units,
)
from bayeshull.io.tables.member_names import MEMBER_COLUMNS, PART_WORDS, SIDE_WORDS
from bayeshull.io.tables.rows import key_of
from bayeshull.io.tables.sheets import Line, Sheet, Unreadable, cell_at, filled_cells

SECTION = re.compile(rf"{FRAME.pattern}|\bsection\b|\bts ?\d|midships?\b", re.IGNORECASE)
_TANK_TITLE = re.compile(r"location of|(tank|hold)\S* description|(cargo )?hold no\b\W*\d*$", re.IGNORECASE)
_TITLE_FIELD = re.compile(r"report|location of|tank desc|hold desc", re.IGNORECASE)
_PIT_LIMIT = re.compile(r"allow|alwb|limit|permi", re.IGNORECASE)
_MOST_HEADER_ROWS = 4
_PLATE_COLUMNS = ("plate_position", "plate_pos")
_ITEM_COLUMNS = ("no_or_letter", "item_no", "no", "strake_position", "item_number", "id", "ref", "mark")
_DESCRIPTION_COLUMNS = ("description", "structural_component", "structural_component_plating_stiffener")
# TM7 has a side frame's parts side by side, as TM3 has sections.
_FRAME_PART = re.compile(r"(upper|mid(dle)?|lower) (part|bracket)s?", re.IGNORECASE)
_REMARKS = re.compile(r"(remarks?|comments?|notes?|observations?|defects?|findings?)", re.IGNORECASE)
_FILLERS = re.compile(
    r"\b(forward|fwd|aft|present|current|this|survey|as found|measurements?)\b|\([a-z]\)", re.IGNORECASE
)
_ORIGINAL = re.compile(r"\b(orig|org\b|as.?built|nominal)", re.IGNORECASE)
_DERIVED = re.compile(
    r"mean|average|\bdim|remain|allow|alwb|renew|addition|\bmin\b|minimum|\bmax|limit|previous|loss|wastage|"
    r"\bren\b|\bvol\b",
    re.IGNORECASE,
)
_LIKE_A_READING = re.compile(r"gaug|measur|reading|thk|thick", re.IGNORECASE)


@dataclass(frozen=True)
class Block:
    """The columns of one transverse section. Each gauged one has its part, if the header gives it."""

    label: str
    columns: list[int]
    gauged: dict[int, tuple[Column, str | None]]
    originals: dict[int, Column]
    names: list[int]
    limits: dict[int, Column]

    def original(self, cells: list[str], reading: int) -> Cell | None:
        """Return a row's original thickness for one of its gauged columns."""
        return self._nearest(cells, reading, self.originals)

    def limit_cells(self, cells: list[str], reading: int) -> tuple[Cell, ...]:
        kinds = dict.fromkeys(column.kind for column in self.limits.values())
        by_kind = ({at: column for at, column in self.limits.items() if column.kind == kind} for kind in kinds)
        return tuple(filter(None, (self._nearest(cells, reading, columns) for columns in by_kind)))

    def _nearest(self, cells: list[str], reading: int, columns: dict[int, Column]) -> Cell | None:
        """The section's own column comes before one that all share, and one of the reading's own part before both."""
        column, part = self.gauged[reading]
        found = [at for at, holds in columns.items() if holds.side in ("", column.side) and holds.words <= {part}]
        at = max(found, key=lambda at: bool(columns[at].words), default=None)
        return None if at is None else Cell(cell_at(cells, at), at, columns[at])


@dataclass(frozen=True)
class FormHeader:
    """`sheet.lines[top:bottom]`, of which `sides` has P and S. A row of units may follow that."""

    sheet: Sheet
    top: int
    sides: int
    bottom: int

    @cached_property
    def labels(self) -> list[list[str]]:
        """By (column, header row). A merged cell's text is carried right, until a row above begins something new."""
        rows = [with_frame_numbers(cells) for _, cells in self.sheet.lines[self.top : self.sides + 1]]
        columns: list[list[str]] = []
        for index in range(max(map(len, rows))):
            stacked = [cell_at(cells, index) for cells in rows]
            first = next((row for row, cell in enumerate(stacked) if cell), len(stacked))
            columns.append([*columns[-1][:first], *stacked[first:]] if columns and first < len(stacked) else stacked)
        return columns

    @cached_property
    def blocks(self) -> list[Block]:
        groups: list[tuple[str, list[int]]] = []
        for index in range(len(self.labels)):
            label = " ".join(self._section_labels(index))
            if not groups or (label and label != groups[-1][0]):
                groups.append((label, []))
            groups[-1][1].append(index)
        common = groups[0][1] if not groups[0][0] else []
        first = next((index for index, labels in enumerate(self.labels) if any(labels)), 0)
        blocks = []
        for label, in_block in groups:
            gauged = {index: found for index in in_block if (found := self._gauged(index))}
            originals = {index: column for index in (*in_block, *common) if (column := self._original(index))}
            names = [index for index in (*in_block, *common) if any(map(_names_a_member, self.labels[index]))]
            limits = {index: column for index in (*in_block, *common) if (column := self._limit(index))}
            if gauged:
                blocks.append(Block(label, in_block, gauged, originals, list(dict.fromkeys([first, *names])), limits))
        return blocks

    @cached_property
    def plate_column(self) -> int | None:
        """Only TM1 has one."""
        return self._column_named(*_PLATE_COLUMNS)

    @cached_property
    def part_column(self) -> int | None:
        return self._column_named(*(word for word, name in MEMBER_COLUMNS.items() if name == "part"))

    @cached_property
    def position_column(self) -> int | None:
        return self._column_named(*POSITION_COLUMNS)

    @cached_property
    def read_columns(self) -> list[int]:
        read = {index for block in self.blocks for index in (*block.gauged, *block.originals, *block.names)}
        read |= {index for block in self.blocks for index in block.limits}
        return sorted(read | {index for index in (self.part_column, self.position_column) if index is not None})

    @cached_property
    def derived_columns(self) -> list[int]:
        """Diminutions, means and the like, which follow from the readings."""
        others = (index for index in range(len(self.labels)) if index not in (*self.read_columns, *self.pit_columns))
        return [index for index in others if _DERIVED.search(self._text(index)) or self._original(index)]

    @cached_property
    def remark_columns(self) -> list[int]:
        return [index for index in range(len(self.labels)) if _REMARKS.fullmatch(self._text(index).split(" / ")[-1])]

    @cached_property
    def pit_columns(self) -> dict[int, str]:
        """The headings of the columns that give the depth or the extent of local wastage."""
        headings = {index: " ".join([*self._over(index), self._side(index)]) for index in range(len(self.labels))}
        return {
            index: f"{text} %" if self._unit(index) == "percent" and "%" not in text else text.strip()
            for index, text in headings.items()
            if LOCAL in findings_in(text) and not _PIT_LIMIT.search(text) and index not in self.read_columns
        }

    @property
    def rows(self) -> list[Line]:
        return self.sheet.lines[self.top : self.bottom]

    def holds_readings(self, cells: list[str], knows: Callable[[str], bool]) -> bool:
        """Whether a row is a member's. Words alone under "Gauged" may be a title's, unless the row names a member."""
        gauged = [cell_at(cells, index) for block in self.blocks for index in block.gauged]
        if _TANK_TITLE.match(next(filter(None, cells))):
            return False
        if any(re.search(r"\d|^ok$", cell, re.IGNORECASE) or isinstance(cell, Unreadable) for cell in gauged):
            return not all(SECTION.search(cell) for cell in with_frame_numbers(cells) if cell)
        names = (cell_at(cells, index) for block in self.blocks for index in block.names)
        originals = (cell_at(cells, index) for block in self.blocks for index in block.originals)
        says_something = not all(map(is_not_gauged, gauged)) or any(map(findings_in, cells[1:]))
        return says_something and (any(map(knows, names)) or any(text[:1].isdigit() for text in originals))

    def problems(self) -> Iterator[str]:
        place = (
            f"{self.sheet.label}, {self.sheet.cells(dict(filled_cells(self.rows)))}"
            if self.sheet.name
            else self.sheet.place(self.rows[0][0])
        )
        unclear = [index for index in self._unread() if self._side(index) and _LIKE_A_READING.search(self._text(index))]
        for text in dict.fromkeys(" / ".join(self._over(index)) for index in unclear):
            yield (
                f"{place}: the heading '{text}' is not understood. Write 'Gauged' over P and S, and 'Frame 60' or the "
                "like over each section."
            )
        if not self.blocks and not unclear:
            yield f"{place}: no column of this form is headed 'Gauged'. Write that over the readings' P and S."
        texts = [self._text(index) for block in self.blocks for index in block.gauged]
        if twice := [text for text in texts if texts.count(text) > 1]:
            yield (
                f"{place}: '{twice[0]}' stands twice, with nothing to tell them apart. Write 'Frame 60' or the like "
                "over each section, number the readings, or put the forms one under another."
            )
        for block in self.blocks:
            if are_dated(headings := [" ".join(self._over(index)) for index in block.gauged]):
                named = " and ".join(map(repr, dict.fromkeys(headings)))
                yield f"{place}: {named} look like readings of different dates. Keep this survey's alone."

    def heading(self, index: int) -> str:
        return self._text(index) if index < len(self.labels) else ""

    def unread(self) -> dict[int, str]:
        """The headings of the columns that are neither read nor known to be worked out from the readings."""
        return {index: self._text(index) for index in self._unread()}

    def _unread(self) -> list[int]:
        used = {*self.read_columns, *self.remark_columns, *self.pit_columns}
        return [
            index
            for index in range(len(self.labels))
            if index not in used
            and self._over(index)
            and not _DERIVED.search(self._text(index))
            and not self._original(index)
        ]

    def _column_named(self, *keys: str) -> int | None:
        columns = (index for index in range(len(self.labels)) if not self._side(index))
        return next((index for index in columns if key_of(self._text(index).split(" / ")[-1]) in keys), None)

    def _text(self, index: int) -> str:
        return " / ".join(dict.fromkeys(filter(None, self.labels[index])))

    def _side(self, index: int) -> str:
        return _side_of(self.labels[index][-1])

    def _section_labels(self, index: int) -> list[str]:
        """A label with nothing under it names a column."""
        return [
            label
            for label in self._text(index).split(" / ")[:-1]
            if SECTION.search(label) or _FRAME_PART.fullmatch(label)
        ]

    def _over(self, index: int) -> list[str]:
        """The labels that say what the column holds."""
        return [
            label
            for label in self._text(index).split(" / ")
            if label and label not in self._section_labels(index) and key_of(label) not in SIDE_WORDS
        ]

    def _unit(self, index: int) -> str:
        below = cell_at(self.sheet.lines[self.bottom - 1][1], index)
        return next((word for word in reversed(key_of(f"{self._text(index)} {below}").split("_")) if word in UNITS), "")

    def _gauged(self, index: int) -> tuple[Column, str | None] | None:
        side, over = self._side(index), self._over(index)
        if not side or not (over or self._section_labels(index)):
            return None
        parts = [PART_WORDS[key_of(label)] for label in over if key_of(label) in PART_WORDS]
        words = _FILLERS.sub("", " ".join(label for label in over if key_of(label) not in PART_WORDS))
        column = column_of(f"thickness {words}")
        if not column or column.kind != THICKNESS or self._unit(index) == "percent":
            return None
        return Column(THICKNESS, self._unit(index), side), parts[0] if parts else None

    def _original(self, index: int) -> Column | None:
        text = " ".join(self._over(index))
        is_original = _ORIGINAL.search(text) and not _DERIVED.search(text)
        return Column(ORIGINAL, self._unit(index), self._side(index), self._parts(index)) if is_original else None

    def _limit(self, index: int) -> Column | None:
        words = " ".join(label for label in self._over(index) if key_of(label) not in PART_WORDS)
        column = limit_column(words, self._unit(index), self._side(index))
        return column and column._replace(words=self._parts(index))

    def _parts(self, index: int) -> frozenset[str]:
        return frozenset(PART_WORDS[key_of(label)] for label in self._over(index) if key_of(label) in PART_WORDS)


def headers_on(sheet: Sheet) -> list[FormHeader]:
    lines, headers = sheet.lines, []
    for at, (line, cells) in enumerate(lines):
        if not at or any(cell[:1].isdigit() for cell in cells) or not {"P", "S"} <= set(map(_side_of, cells)):
            continue
        # A plain table's row of the strake S, on the port side.
        if any(cell.lower() in (NOTHING_FOUND, "plate") for cell in cells):
            continue
        # A plain table has its members and its sides in one row.
        if any(map(_names_a_member, cells)) and not _labels_columns(lines[at - 1][1], cells):
            continue
        above = [at - up for up in range(1, min(at + 1, _MOST_HEADER_ROWS)) if line - lines[at - up][0] == up]
        top = next((row for row in (at, *above) if any(map(_names_a_member, lines[row][1]))), at - 1)
        top = min(top, at - 1)
        while top - 1 in above and _continues_upwards(lines[top - 1][1], lines[top][1]):
            top -= 1
        has_units = at + 1 < len(lines) and is_row_of_units(lines[at + 1][1])
        headers.append(FormHeader(sheet, top, at, at + 1 + has_units))
    return headers


def with_frame_numbers(cells: list[str]) -> list[str]:
    """A frame number may stand in a cell of its own, after the words."""
    joined = list(cells)
    for words, number in pairwise(index for index, cell in enumerate(cells) if cell):
        frame = FRAME.search(cells[words])
        if frame and not frame[1] and re.fullmatch(r"[-\d][\w.+-]*", cells[number]):
            joined[words], joined[number] = f"{cells[words]} {cells[number]}", ""
    return joined


def _side_of(label: str) -> str:
    """Of "P", "Stbd" or "Gauged P"."""
    key = key_of(label)
    return SIDE_WORDS.get(key) or SIDE_WORDS.get(key.removeprefix("gauged_"), "")


def _names_a_member(label: str) -> bool:
    return (
        key_of(label) in (*_PLATE_COLUMNS, *_ITEM_COLUMNS, *_DESCRIPTION_COLUMNS)
        or MEMBER_COLUMNS.get(key_of(label)) == "member"
    )


def _labels_columns(cells: list[str], sides: list[str]) -> bool:
    over = [cell_at(cells, index) for index, cell in enumerate(sides) if key_of(cell) in SIDE_WORDS]
    return any(_LIKE_A_READING.search(cell) or SECTION.search(cell) for cell in over)


def _continues_upwards(cells: list[str], below: list[str]) -> bool:
    """The row names the sections, or shares a merged cell with the one below."""
    is_merged = any(cell == under and _names_a_member(cell) for cell, under in zip(cells, below, strict=False))
    return (
        is_merged
        or any(map(_FRAME_PART.fullmatch, cells))
        or (any(map(SECTION.search, cells[1:])) and not _TITLE_FIELD.search(" ".join(cells)))
    )
