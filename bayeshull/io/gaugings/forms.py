"""The rows of the class societies' forms TM1, TM2 and TM3."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from bayeshull.errors import InputError, suggest
from bayeshull.io.gaugings.cells import describes_a_pit, findings_in, is_not_gauged, remarks_on_steel
from bayeshull.io.gaugings.form_headers import SECTION, Block, FormHeader, headers_on
from bayeshull.io.gaugings.headings import (
    frames_in,
    heads_pits,
    is_of_the_girder,
    is_transverse_member,
    name_rows_among_readings,
    section_heading,
    section_in,
)
from bayeshull.io.gaugings.rows import Cell, Gauged, GaugedRow, Reading
from bayeshull.io.sources import flag_mistake, note
from bayeshull.io.tables.cells import Habits
from bayeshull.io.tables.member_names import PART_WORDS, MemberNames
from bayeshull.io.tables.rows import FOOTER, CellError, key_of, note_skipped, problems_in_row
from bayeshull.io.tables.sheets import Line, Numeric, Sheet, Struck, Unreadable, cell_at, filled_cells
from bayeshull.ship.positions import same_position
from bayeshull.ship.section import PARTS

_ORDINAL = re.compile(r"(\d+)\s*(?:st|nd|rd|th)?\.?\s*(forward|fwd|f|aft|a)?\.?", re.IGNORECASE)
_STRAKE = re.compile(r"(?:\w+ )?strake\b(?: (?:position|name|no\b\.?))?\s*:?\s*(.*)", re.IGNORECASE)
_OTHER_FIELD = re.compile(r"report|ship|imo\b|class|page|date", re.IGNORECASE)
_TOTAL = re.compile(r"\b(totals?|sum|mean|average)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Form:
    """Rows under one header and one title. `frame` is the last title on the sheet that names a section.

    `subheading` is the last such row under the header itself, which overrules the header's own section.
    `is_of_the_girder` is false for the forms of transverse and other members, TM4 to TM7.
    """

    header: FormHeader
    titles: list[Line]
    body: list[Line]
    frame: str
    subheading: Line | None = None
    is_of_the_girder: bool = True

    @property
    def sheet(self) -> Sheet:
        return self.header.sheet

    @property
    def is_tm1(self) -> bool:
        return self.header.plate_column is not None

    def readings(self, gauged: Gauged, has_sections_elsewhere: bool) -> list[Reading]:
        if not self.is_of_the_girder:
            note_skipped(self.sheet, [*self.titles, *self.body], "a form of members that are not in the hull girder")
            return []
        indices = [index for block in self.header.blocks for index in block.gauged]
        habits = Habits((cell_at(cells, index) for _, cells in self.body for index in indices), self.sheet.delimiter)
        found: list[Reading] = []
        problems, skipped, transverse, read = [], list(self.titles), [], []
        among = [row for row in self.titles if row[0] > self.header.rows[-1][0] and not self._heads_the_form(row)]
        is_under_pits = any(heads_pits(cells) for _, cells in among)
        for row in self.body:
            cells = row[1]
            if not self.header.holds_readings(cells, gauged.names.knows):
                skipped.append(row)
                is_under_pits = heads_pits(cells)
                if not is_under_pits and not any(map(gauged.names.knows, cells)):
                    among.append(row)
            elif any(map(is_transverse_member, self._descriptions(gauged, cells))):
                transverse.append(row)
            else:
                try:
                    found += list(self._row(gauged, row, habits, has_sections_elsewhere, is_under_pits))
                    read.append(row)
                except InputError as error:
                    first = next(filter(None, cells))
                    if _TOTAL.search(first) or (FOOTER.match(first) and not any(map(gauged.names.knows, cells))):
                        skipped.append(row)
                    else:
                        problems += self._problems(row, error)
        if problems:
            # Where most rows cannot be read, the fault is likelier to be above them.
            above = self.sheet.quoted(filled_cells([*self.header.rows, *self.titles]))
            raise InputError(
                *problems,
                *([f"{self.sheet.label}: its header and titles are {above}."] if len(read) < len(problems) else []),
            )
        note_skipped(self.sheet, skipped, "a title or total, or having no reading")
        note_skipped(self.sheet, transverse, "transverse members, which are not in the hull girder")
        name_rows_among_readings(self.sheet, among)
        self._note_other_cells(read)
        self._flag_names_used_twice(gauged, read, found)
        return found

    def _heads_the_form(self, row: Line) -> bool:
        return bool(_strake_in(row[1]) if self.is_tm1 else section_heading(row[1]))

    def _problems(self, row: Line, error: InputError) -> list[str]:
        if self.is_tm1 and (named := [pair for pair in filled_cells(self.titles) if f"'{pair[1]}'" in str(error)]):
            return [f"{self.sheet.place(named[-1][0][0], [named[-1][0][1]])}: {problem}" for problem in error.problems]
        names = [index for block in self.header.blocks for index in (*block.names, *block.gauged)]
        is_about_a_name = "member" in str(error) and not isinstance(error, CellError)
        return problems_in_row(
            self.sheet,
            row,
            CellError(str(error), *(index for index in sorted(set(names)) if cell_at(row[1], index)))
            if is_about_a_name
            else error,
            self.header.read_columns,
        )

    def _descriptions(self, gauged: Gauged, cells: list[str], block: Block | None = None) -> list[str]:
        """Return the words that stand beside a member's name."""
        columns = (index for one in ([block] if block else self.header.blocks) for index in one.names)
        return [
            text for index in dict.fromkeys(columns) if (text := cell_at(cells, index)) and not gauged.names.knows(text)
        ]

    def _note_other_cells(self, read: list[Line]) -> None:
        header = self.header
        known, unread = {*header.read_columns, *header.derived_columns}, header.unread()
        if unread:
            cells = self.sheet.cells((line, index) for index in unread for line, _ in header.rows)
            note(
                f"{self.sheet.label}, {cells}: these columns are not read: {', '.join(dict.fromkeys(unread.values()))}."
            )
        others = filled_cells(read)
        if stray := [(place, text) for place, text in others if place[1] not in known and place[1] not in unread]:
            note(f"{self.sheet.label}: under no heading, and not read: {self.sheet.quoted(stray)}.")
        if count := sum(column in header.derived_columns for (_, column), _ in others):
            note(
                f"{self.sheet.label}, the form with its header in {self.sheet.cells(dict(filled_cells(header.rows)))}: "
                f"{count} cells of diminutions, allowances and the like are not read."
            )

    def _flag_names_used_twice(self, gauged: Gauged, read: list[Line], found: list[Reading]) -> None:
        """Deck and shell strakes are often both lettered from A."""
        rows, first = dict(read), dict[tuple[int, str], tuple[int, str]]()
        for reading in () if self.is_tm1 else found:
            words = re.sub(
                r"\b(fwd|forward|aft|mid|ditto|do|same)\b|[\W\d_]",
                "",
                " ".join(self._descriptions(gauged, rows[reading.line][:1])).lower(),
            )
            line, earlier = first.setdefault((reading.member, reading.position), (reading.line, words))
            if words and earlier and words != earlier:
                both = self.sheet.quoted(((number, 0), rows[number][0]) for number in (line, reading.line))
                name = gauged.names.hull.members[reading.member].key.member
                flag_mistake(
                    f"{self.sheet.label}: {both} are both read as '{name}'. If they are two members, rename one."
                )

    def _row(
        self, gauged: Gauged, row: Line, habits: Habits, has_sections_elsewhere: bool, is_under_pits: bool
    ) -> Iterator[Reading]:
        line, cells = row
        part: str | None
        if self.sheet.delimiter == "," and any(cells[len(self.header.labels) :]):
            raise InputError("the row has more cells than the header. Use a decimal point, and quote any comma.")
        remarks = {
            index: text
            for index, text in enumerate(cells)
            if text
            and not isinstance(text, Numeric | Struck)
            and not any(index in one.gauged for one in self.header.blocks)
            and (index == 0 or index not in self.header.read_columns)
            and not gauged.names.knows(text)
            and remarks_on_steel(self.header.heading(index))
        }
        for block in self.header.blocks:
            texts = [cell_at(cells, index) for index in block.gauged]
            if all(isinstance(text, Struck) for text in texts if text) and any(texts):
                continue
            if all(map(is_not_gauged, texts)) and (
                len(self.header.blocks) > 1 or not any(map(findings_in, remarks.values()))
            ):
                for index in block.gauged:
                    gauged.set_aside(self.sheet, "empty", (line, index))
                continue
            descriptions = self._descriptions(gauged, cells, block)
            is_local = is_under_pits or any(map(describes_a_pit, descriptions))
            if self.is_tm1:
                position = gauged.position(self._plate_position(row))
                name = self._strake(gauged)
                part = "plate"
            else:
                position = self._row_position(gauged, block, cells, has_sections_elsewhere)
                name = _member(gauged, block, cells)
                part = self._part(cells) or _part_described(descriptions, gauged.names.parts_of(name))
            for index, (column, part_over) in block.gauged.items():
                if is_not_gauged(text := cell_at(cells, index)) and not is_local:
                    gauged.set_aside(self.sheet, "empty", (line, index))
                about = GaugedRow(self.sheet, line, habits, name, part_over or part, position, remarks, is_local, True)
                built = block.original(column.side)
                original = built and Cell(cell_at(cells, built[0]), *built)
                yield from gauged.readings(about, column.side, Cell(text, index, column), original)

    def _row_position(self, gauged: Gauged, block: Block, cells: list[str], has_sections_elsewhere: bool) -> str:
        if isinstance(stated := cell_at(cells, self.header.position_column), Unreadable):
            raise InputError(f"the position is {stated.problem}")
        return gauged.position(stated) if stated else self.position(gauged, block, has_sections_elsewhere)

    def section_label(self, block: Block) -> str:
        if self.subheading is None:
            return block.label or self.frame
        line, cells = self.subheading
        over_block = [cell_at(cells, index) for index in block.columns] if len(self.header.blocks) > 1 else cells
        if not (label := section_in(over_block)):
            raise InputError(
                f"{self.sheet.place(line, [place[1] for place, _ in filled_cells([self.subheading])])}: this heading "
                f"names a section, but none over the columns of '{block.label}'. Give each its own, or repeat the "
                "header."
            )
        return label

    def position(self, gauged: Gauged, block: Block, has_sections_elsewhere: bool) -> str:
        """A frame number, or "first" and so on, or else the whole label. A file's only section is the assessed one."""
        label = self.section_label(block)
        frames, words = frames_in(label), key_of(label).split("_")
        name = frames[0] if frames else words[0] if words[0] in ("first", "second", "third") else label
        names = (name, label, *(word for word in words if word.isalpha() or not frames))
        if gauged.names.hull.has_several:
            return gauged.position(next((choice for choice in names if gauged.names.hull.find(choice)), name))
        is_assessed = any(choice and not gauged.position(choice) for choice in names)
        return "" if is_assessed or not label or not has_sections_elsewhere else name

    def _part(self, cells: list[str]) -> str | None:
        text = cell_at(cells, self.header.part_column)
        if isinstance(text, Unreadable) or (text and key_of(text) not in PART_WORDS):
            raise InputError(f"unknown part '{text}'. {suggest(text, PARTS)}")
        return PART_WORDS.get(key_of(text))

    def _strake(self, gauged: Gauged) -> str:
        for _, cells in reversed(self.titles):
            filled = [cell for cell in cells if cell]
            if name := _strake_in(cells) or (filled[0] if len(filled) == 1 and gauged.names.knows(filled[0]) else ""):
                return name
        if not gauged.names.knows(name := re.sub(r"(?i)^tm ?1\S*\s+", "", self.sheet.name)):
            titles = f" Its titles are {self.sheet.quoted(filled_cells(self.titles))}." if self.titles else ""
            raise InputError(
                f"the form names no strake. Write 'Strake position' and the member's name above it.{titles}"
            )
        return name

    def _plate_position(self, row: Line) -> str:
        if row[0] not in self._plate_positions:
            raise CellError(
                f"the plate position '{cell_at(row[1], self.header.plate_column)}' is not clear. Write '2nd "
                "forward', 'Amidships' or '3rd aft'.",
                self.header.plate_column or 0,
            )
        return self._plate_positions[row[0]]

    @cached_property
    def _plate_positions(self) -> dict[int, str]:
        """The form says "forward" and "aft" once each, and leaves the rest to the order of its rows."""
        positions, way = {}, ""
        for line, cells in self.body:
            if isinstance(label := cell_at(cells, self.header.plate_column), Unreadable):
                continue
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


def _part_described(descriptions: list[str], parts: set[str]) -> str | None:
    """Return the part that ends a description such as "Bottom long. 2 flange", if the member has several."""
    for words in (key_of(text).split("_") for text in descriptions if len(parts) > 1):
        for ending in ("_".join(words[-2:]), words[-1]):
            if len(ending) > 1 and PART_WORDS.get(ending) in parts:
                return PART_WORDS[ending]
    return None


def _strake_in(cells: list[str]) -> str:
    filled = [cell for cell in cells if cell]
    for label, after in zip(filled, [*filled[1:], ""], strict=True):
        if found := _STRAKE.fullmatch(label):
            return found[1] or ("" if _OTHER_FIELD.match(after) else after)
    return ""


def forms_on(sheet: Sheet, names: MemberNames) -> list[Form]:
    """Every form on the sheet, one under another. A title among the rows starts another under the same header."""
    headers = headers_on(sheet)
    if not any(header.blocks for header in headers):
        return []
    forms: list[Form] = []
    is_girder, frame = is_of_the_girder([sheet.name]), section_in([sheet.name])
    waiting = sheet.lines[: headers[0].top]
    for header, end in zip(headers, [*(header.top for header in headers[1:]), len(sheet.lines)], strict=True):
        form, subheading = None, None
        named_sheet = [sheet.name] if not forms else []
        is_girder = is_of_the_girder([*named_sheet, *(cell for _, cell in filled_cells(waiting))], is_girder)
        if is_girder and (problems := list(header.problems())):
            raise InputError(*problems)
        for line, cells in sheet.lines[header.bottom : end]:
            is_title = header.plate_column is not None and bool(_STRAKE.fullmatch(next(filter(None, cells))))
            is_plate = _ORDINAL.fullmatch(label := cell_at(cells, header.plate_column)) or SECTION.search(label)
            if is_title or not (is_plate or header.holds_readings(cells, names.knows)):
                waiting.append((line, cells))
                continue
            named = _strake_in if header.plate_column is not None else section_heading
            if form is None or any(named(title) for _, title in waiting):
                for row in waiting:
                    if row[0] < header.rows[0][0]:
                        frame = section_in(row[1]) or frame
                    elif named is section_heading and named(row[1]):
                        frame, subheading = named(row[1]), row
                forms.append(form := Form(header, waiting, [], frame, subheading, is_girder))
            else:
                form.body.extend(waiting)
            form.body.append((line, cells))
            waiting = []
    note_skipped(sheet, waiting, "a footer, or having no reading")
    return forms or [Form(headers[0], [], [], frame)]
