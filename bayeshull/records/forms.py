"""The rows of the class societies' forms TM1, TM2 and TM3."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from bayeshull.errors import InputError, suggest
from bayeshull.records.cells import Habits
from bayeshull.records.form_headers import SECTION, Block, FormHeader, headers_on, with_frame_numbers
from bayeshull.records.gauged import FRAME, NOT_GAUGED, Gauged, Reading, same_position
from bayeshull.records.member_names import PART_WORDS
from bayeshull.records.sheets import Line, Sheet, cell_at
from bayeshull.records.sources import note
from bayeshull.records.tables import FOOTER, key_of, note_skipped
from bayeshull.ship.section import PARTS

_ORDINAL = re.compile(r"(\d+)\s*(?:st|nd|rd|th)?\.?\s*(forward|fwd|f|aft|a)?\.?", re.IGNORECASE)
_STRAKE = re.compile(r"(?:\w+ )?strake\b(?: (?:position|name|no\b\.?))?\s*:?\s*(.*)", re.IGNORECASE)
_OTHER_FIELD = re.compile(r"report|ship|imo\b|class|page|date", re.IGNORECASE)
_NUMBERED_SECTION = re.compile(r"\bsection (?:no\b\.? ?|number )?\d+\b", re.IGNORECASE)
_TOTAL = re.compile(r"\b(totals?|sum|mean|average)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Form:
    """Rows under one header and one title. `frame` is the last title on the sheet that names a section."""

    header: FormHeader
    titles: list[Line]
    body: list[Line]
    frame: str

    @property
    def sheet(self) -> Sheet:
        return self.header.sheet

    @property
    def is_tm1(self) -> bool:
        return self.header.plate_column is not None

    def readings(self, gauged: Gauged, has_sections_elsewhere: bool) -> list[Reading]:
        indices = [index for block in self.header.blocks for index in block.gauged]
        habits = Habits((cell_at(cells, index) for _, cells in self.body for index in indices), self.sheet.delimiter)
        found, problems, skipped = [], [], [line for line, _ in self.titles]
        for line, cells in self.body:
            if not self.header.holds_readings(cells):
                skipped.append(line)
                continue
            try:
                found += list(self._row(gauged, (line, cells), habits, has_sections_elsewhere))
            except InputError as error:
                if FOOTER.match(first := next(filter(None, cells))) or _TOTAL.search(first):
                    skipped.append(line)
                else:
                    problems += [f"{self.sheet.place(line)}: {problem}" for problem in error.problems]
        if problems:
            raise InputError(*problems)
        note_skipped(self.sheet, skipped, "a title or total, or having no reading")
        if unread := self.header.unread():
            place = self.sheet.place(self.sheet.lines[self.header.top][0])
            note(f"{place}: these columns are not read: {', '.join(unread)}.")
        return found

    def _row(self, gauged: Gauged, row: Line, habits: Habits, has_sections_elsewhere: bool) -> Iterator[Reading]:
        line, cells = row
        if self.sheet.delimiter == "," and any(cells[len(self.header.labels) :]):
            raise InputError("the row has more cells than the header. Use a decimal point, and quote any comma.")
        for block in self.header.blocks:
            for index, (column, part) in block.gauged.items():
                if cell_at(cells, index).lower() in NOT_GAUGED:
                    continue
                if self.is_tm1:
                    position = gauged.position(self._plate_position(row))
                    name, part = self._strake(gauged), "plate"
                else:
                    stated = cell_at(cells, self.header.position_column)
                    position = (
                        gauged.position(stated) if stated else self.position(gauged, block, has_sections_elsewhere)
                    )
                    name, part = _member(gauged, block, cells), part or self._part(cells)
                member = gauged.names.index(name, part, column.side, on_centreline_too=True)
                built = block.original(column.side)
                original = built and (cell_at(cells, built[0]), built[1])
                yield gauged.reading(member, position, line, (cells[index], column), original, habits)

    def position(self, gauged: Gauged, block: Block, has_sections_elsewhere: bool) -> str:
        """A frame number, or "first" and so on, or else the whole label. A file's only section is the assessed one."""
        label = block.label or self.frame
        frames, words = [found[1] for found in FRAME.finditer(label) if found[1]], key_of(label).split("_")
        name = frames[0] if frames else words[0] if words[0] in ("first", "second", "third") else label
        names = (name, label, *(word for word in words if word.isalpha() or not frames))
        is_assessed = any(same_position(own, gauged.assessed_position) for own in names)
        return "" if is_assessed or not label or not has_sections_elsewhere else name

    def _part(self, cells: list[str]) -> str | None:
        text = cell_at(cells, self.header.part_column)
        if text and key_of(text) not in PART_WORDS:
            raise InputError(f"unknown part '{text}'. {suggest(text, PARTS)}")
        return PART_WORDS.get(key_of(text))

    def _strake(self, gauged: Gauged) -> str:
        for _, cells in reversed(self.titles):
            filled = [cell for cell in cells if cell]
            if name := _strake_in(cells) or (filled[0] if len(filled) == 1 and gauged.names.knows(filled[0]) else ""):
                return name
        if not gauged.names.knows(name := re.sub(r"(?i)^tm ?1\S*\s+", "", self.sheet.name)):
            raise InputError("the form names no strake. Write 'Strake position' and the member's name above it.")
        return name

    def _plate_position(self, row: Line) -> str:
        if row[0] not in self._plate_positions:
            raise InputError(
                f"the plate position '{cell_at(row[1], self.header.plate_column)}' is not clear. Write '2nd "
                "forward', 'Amidships' or '3rd aft'."
            )
        return self._plate_positions[row[0]]

    @cached_property
    def _plate_positions(self) -> dict[int, str]:
        """The form says "forward" and "aft" once each, and leaves the rest to the order of its rows."""
        positions, way = {}, ""
        for line, cells in self.body:
            label = cell_at(cells, self.header.plate_column)
            if same_position(label, "amidships"):
                way, positions[line] = {"F": "A", "A": "F"}.get(way, ""), "amidships"
            elif found := _ORDINAL.fullmatch(label):
                way = found[2][0].upper() if found[2] else way
                # A number that comes again has passed amidships without saying so.
                if way and (found[2] or f"{int(found[1])}{way}" not in positions.values()):
                    positions[line] = f"{int(found[1])}{way}"
        return positions


def _member(gauged: Gauged, block: Block, cells: list[str]) -> str:
    names = [name for index in block.names if (name := cell_at(cells, index))]
    known = list(filter(gauged.names.knows, names))
    if len({gauged.names.without_part(name).casefold() for name in known}) > 1:
        raise InputError(f"the row names both '{known[0]}' and '{known[-1]}'. Keep one.")
    if names and gauged.names.knows(with_part := f"{names[-1]} {names[0]}"):
        return with_part
    return max(known, key=len) if known else next(reversed(names), "")


def _strake_in(cells: list[str]) -> str:
    filled = [cell for cell in cells if cell]
    for label, after in zip(filled, [*filled[1:], ""], strict=True):
        if found := _STRAKE.fullmatch(label):
            return found[1] or ("" if _OTHER_FIELD.match(after) else after)
    return ""


def _section_in(cells: list[str]) -> str:
    for cell in with_frame_numbers(cells):
        if any(found[1] for found in FRAME.finditer(cell)) or _NUMBERED_SECTION.search(cell):
            return cell
    return ""


def forms_on(sheet: Sheet) -> list[Form]:
    """Every form on the sheet, one under another. A title among the rows starts another under the same header."""
    headers = headers_on(sheet)
    if not any(header.blocks for header in headers):
        return []
    if problems := [problem for header in headers for problem in header.problems()]:
        raise InputError(*problems)
    forms: list[Form] = []
    frame = _section_in([sheet.name])
    waiting = sheet.lines[: headers[0].top]
    for header, end in zip(headers, [*(own.top for own in headers[1:]), len(sheet.lines)], strict=True):
        form = None
        for line, cells in sheet.lines[header.bottom : end]:
            is_title = header.plate_column is not None and bool(_STRAKE.fullmatch(next(filter(None, cells))))
            is_plate = _ORDINAL.fullmatch(label := cell_at(cells, header.plate_column)) or SECTION.search(label)
            if is_title or not (is_plate or header.holds_readings(cells)):
                waiting.append((line, cells))
                continue
            named = _strake_in if header.plate_column is not None else _section_in
            if form is None or any(named(own) for _, own in waiting):
                frame = next(filter(None, (_section_in(own) for _, own in reversed(waiting))), frame)
                forms.append(form := Form(header, waiting, [], frame))
            else:
                form.body.extend(waiting)
            form.body.append((line, cells))
            waiting = []
    note_skipped(sheet, [line for line, _ in waiting], "a footer, or having no reading")
    return forms or [Form(headers[0], [], [], frame)]
