"""One form: the rows under a header and a title, and how a sheet is parted into such forms."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

from bayeshull.errors import InputError, suggest
from bayeshull.io.gaugings.cells import describes_a_pit, findings_in, is_not_gauged
from bayeshull.io.gaugings.columns import Cell
from bayeshull.io.gaugings.form_headers import SECTION, Block, FormHeader, headers_on
from bayeshull.io.gaugings.forms.plate_positions import ORDINAL, plate_position, plate_positions
from bayeshull.io.gaugings.forms.remarks import Remarks
from bayeshull.io.gaugings.headings import (
    form_number,
    frames_in,
    heads_pits,
    is_of_the_girder,
    is_transverse_member,
    name_rows_among_readings,
    section_heading,
    section_in,
)
from bayeshull.io.gaugings.marks import legend_on
from bayeshull.io.gaugings.names.matching import NOT_IN_THE_SECTION, AsWritten
from bayeshull.io.gaugings.other_members import Whereabouts, read_other_cell
from bayeshull.io.gaugings.rows import Gauged, GaugedRow, Reading, originals_in
from bayeshull.io.sources import flag_mistake, note
from bayeshull.io.tables.cells import Habits
from bayeshull.io.tables.member_names import PART_WORDS, MemberNames
from bayeshull.io.tables.rows import FOOTER, CellError, key_of, problems_in_row
from bayeshull.io.tables.sheets import Line, Sheet, Struck, Unreadable, cell_at, filled_cells
from bayeshull.ship.positions import frame_number
from bayeshull.ship.section import PARTS

_STRAKE = re.compile(r"(?:\w+ )?strake\b(?: (?:position|name|no\b\.?))?\s*:?\s*(.*)", re.IGNORECASE)
_OTHER_FIELD = re.compile(r"report|ship|imo\b|class|page|date", re.IGNORECASE)
_TOTAL = re.compile(r"\b(totals?|sum|mean|average)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Form:
    """Rows under one header and one title. `frame` is the last title on the sheet that names a section.

    `subheading` is the last such row under the header itself, which overrules the header's own section.
    `is_of_the_girder` is false for the forms of transverse and other members, TM4 to TM7, and `where` has their tank.
    `footer` has the rows after a sheet's last form.
    """

    header: FormHeader
    titles: list[Line]
    body: list[Line]
    frame: str
    subheading: Line | None = None
    is_of_the_girder: bool = True
    where: Whereabouts = field(default_factory=Whereabouts)
    footer: list[Line] = field(default_factory=list)

    @property
    def sheet(self) -> Sheet:
        return self.header.sheet

    @property
    def is_tm1(self) -> bool:
        return self.is_of_the_girder and self.header.plate_column is not None

    def readings(self, gauged: Gauged, has_sections_elsewhere: bool) -> list[Reading]:
        indices = [index for block in self.header.blocks for index in block.gauged]
        habits = Habits((cell_at(cells, index) for _, cells in self.body for index in indices), self.sheet.delimiter)
        found: list[Reading] = []
        problems, skipped, read = [], [*self.titles, *self.footer], []
        among = [row for row in self.titles if row[0] > self.header.rows[-1][0] and not self._heads_the_form(row)]
        pit_heading = next((" ".join(cells).strip() for _, cells in among if heads_pits(cells)), "")
        words = Remarks(self.header, self.body, gauged.names, gauged.legend | legend_on(self.sheet))
        strake = self._strake(gauged, habits) if self.is_tm1 and self.body else ""
        for row in self.body:
            cells = row[1]
            if not self.header.holds_readings(cells, gauged.names.knows):
                skipped.append(row)
                pit_heading = " ".join(cells).strip() if heads_pits(cells) else ""
                if not pit_heading and not any(map(gauged.names.knows, cells)):
                    among.append(row)
            else:
                try:
                    found += list(self._row(gauged, row, habits, has_sections_elsewhere, pit_heading, strake, words))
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
        gauged.passed_over.add_rows(self.sheet, (row for row in skipped if row not in among))
        for place, text in filled_cells(among):
            gauged.passed_over.add(self.sheet, "among", place, text)
        name_rows_among_readings(self.sheet, among if self.is_of_the_girder else [])
        self._note_other_cells(gauged, read)
        self._flag_names_used_twice(gauged, read, found)
        return found

    def _heads_the_form(self, row: Line) -> bool:
        if not self.is_of_the_girder:
            return Whereabouts().after([row]) != Whereabouts()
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

    def _note_other_cells(self, gauged: Gauged, read: list[Line]) -> None:
        header = self.header
        known, unread = (
            {*header.read_columns, *header.derived_columns, *header.remark_columns, *header.pit_columns},
            header.unread(),
        )
        if unread:
            cells = self.sheet.cells((line, index) for index in unread for line, _ in header.rows)
            note(
                f"{self.sheet.label}, {cells}: these columns are not read: {', '.join(dict.fromkeys(unread.values()))}."
            )
        others = filled_cells(read)
        if stray := [(place, text) for place, text in others if place[1] not in known and place[1] not in unread]:
            note(f"{self.sheet.label}: under no heading, and not read: {self.sheet.quoted(stray)}.")
        for place, text in filled_cells(header.rows):
            if place[1] in header.derived_columns:
                gauged.passed_over.add(self.sheet, "derived", place, text)
        for place, _ in others:
            if place[1] in header.derived_columns:
                gauged.passed_over.add(self.sheet, "derived", place)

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
        self,
        gauged: Gauged,
        row: Line,
        habits: Habits,
        has_sections_elsewhere: bool,
        pit_heading: str,
        strake: str,
        words: Remarks,
    ) -> Iterator[Reading]:
        line, cells = row
        if self.sheet.delimiter == "," and any(cells[len(self.header.labels) :]):
            raise InputError("the row has more cells than the header. Use a decimal point, and quote any comma.")
        remarks, marked = words.in_row(row), words.marked(cells)
        words.name_the_rest(row, gauged.passed_over)
        for block in self.header.blocks:
            texts = [cell_at(cells, index) for index in block.gauged]
            if all(isinstance(text, Struck) for text in texts if text) and any(texts):
                continue
            if all(map(is_not_gauged, texts)) and (
                len(self.header.blocks) > 1 or not any(map(findings_in, remarks.values()))
            ):
                for index in block.gauged:
                    gauged.passed_over.add(self.sheet, "empty", (line, index))
                continue
            descriptions = self._descriptions(gauged, cells, block)
            is_local = bool(pit_heading) or any(map(describes_a_pit, descriptions))
            name, part, position = self._steel(gauged, row, block, habits, has_sections_elsewhere, strake)
            about = GaugedRow(self.sheet, line, habits, name, part, position, words.on(block, remarks), is_local)
            about = replace(about, allows_words=True, legend=words.legend, marked=marked)
            about = replace(about, description=" ".join([pit_heading, *descriptions]).strip())
            for index, (column, part_over) in block.gauged.items():
                if is_not_gauged(text := cell_at(cells, index)) and not is_local:
                    gauged.passed_over.add(self.sheet, "empty", (line, index))
                of_cell = replace(about, part=part_over or part, limits=block.limit_cells(cells, index))
                cell, original = Cell(text, index, column), block.original(cells, index)
                if name == NOT_IN_THE_SECTION:
                    named = (cell_at(cells, at) for at in block.names if at != self.header.position_column)
                    labels = dict.fromkeys((*named, part_over or "", self._frame_part(block)))
                    of_cell = replace(of_cell, name=" ".join(filter(None, labels)))
                    read_other_cell(
                        gauged, of_cell, self._whereabouts(block, cells, strake), column.side, cell, original
                    )
                else:
                    yield from gauged.readings(of_cell, column.side, cell, original)

    def _steel(
        self, gauged: Gauged, row: Line, block: Block, habits: Habits, has_sections_elsewhere: bool, strake: str
    ) -> tuple[str, str | None, str]:
        """Return the name, the part and the position of the steel in one block of a row."""
        cells, descriptions = row[1], self._descriptions(gauged, row[1], block)
        if not self.is_of_the_girder or any(map(is_transverse_member, self._descriptions(gauged, cells))):
            return NOT_IN_THE_SECTION, None, ""
        if self.is_tm1:
            if not strake:
                titles = f" Its titles are {self.sheet.quoted(filled_cells(self.titles))}." if self.titles else ""
                raise InputError(
                    f"the form names no strake. Write 'Strake position' and the member's name above it.{titles}"
                )
            return (
                strake,
                "plate",
                gauged.position(plate_position(self._plate_positions, self.header, row, gauged.names.hull)),
            )
        position = self._row_position(gauged, block, cells, has_sections_elsewhere)
        written = AsWritten(_name_cells(block, cells), _originals_mm(block, cells, habits))
        name = gauged.matched_name(written, position)
        if not name:
            name = _member(gauged, block, cells)
            if descriptions and gauged.is_misplaced(name, descriptions[0], position):
                flag_mistake(
                    f"{self.sheet.place(row[0], block.names)}: '{descriptions[0]}' is read as '{name}', which lies "
                    "elsewhere in the section. If it is another member, say which in the survey's names table."
                )
        return name, self._part(cells) or _part_described(descriptions, gauged.names.parts_of(name)), position

    def _frame_part(self, block: Block) -> str:
        return "" if self.is_of_the_girder or SECTION.search(block.label) else block.label.casefold()

    def _whereabouts(self, block: Block, cells: list[str], strake: str) -> Whereabouts:
        """On a form of the girder, steel that is not in the section is placed by its block, or its strake's title."""
        if self.is_of_the_girder:
            frames = frames_in(label := self.section_label(block))
            location = self._strake_title() if strake else f"Fr. {frames[0]}" if frames else label
            return Whereabouts(self.where.form, "", location)
        if frame := cell_at(cells, self.header.position_column):
            location = f"Fr. {frame}" if frame[0].isdigit() else frame
            return replace(self.where, location=location, row_frames=self._row_frames)
        return replace(self.where, location=block.label) if SECTION.search(block.label) else self.where

    @cached_property
    def _row_frames(self) -> tuple[float, ...]:
        frames = (frame_number(cell_at(cells, self.header.position_column)) for _, cells in self.body)
        return tuple(frame for frame in frames if frame is not None)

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

    def _strake_title(self, knows: Callable[[str], bool] = lambda _: False) -> str:
        for _, cells in reversed(self.titles):
            filled = [cell for cell in cells if cell]
            if name := _strake_in(cells) or (filled[0] if len(filled) == 1 and knows(filled[0]) else ""):
                return name
        return ""

    def _strake(self, gauged: Gauged, habits: Habits) -> str:
        """Return the plate of a TM1: the section's name for it, or else the firm's, or "" if it gives none."""
        title, of_sheet = self._strake_title(gauged.names.knows), re.sub(r"(?i)^tm ?1\S*\s+", "", self.sheet.name)
        if not title:
            return of_sheet if gauged.names.knows(of_sheet) else ""
        block, rows = self.header.blocks[0], [cells for _, cells in self.body]
        items = [cell_at(cells, at) for cells in rows for at in block.names if at != self.header.plate_column]
        originals_mm = [mm for cells in rows for mm in _originals_mm(block, cells, habits)]
        return gauged.matcher.strake_for(title, of_sheet, items, originals_mm) or title

    @cached_property
    def _plate_positions(self) -> dict[int, str]:
        return plate_positions(self.header, self.body)


def _name_cells(block: Block, cells: list[str]) -> tuple[str, ...]:
    return tuple(name for index in block.names if (name := cell_at(cells, index)))


def _originals_mm(block: Block, cells: list[str], habits: Habits) -> tuple[float, ...]:
    """A cell that cannot be read is refused later, with the readings beside it."""
    try:
        return tuple({mm: None for at in block.gauged for mm in originals_in(block.original(cells, at), habits)})
    except InputError:
        return ()


def _member(gauged: Gauged, block: Block, cells: list[str]) -> str:
    names = _name_cells(block, cells)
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
    waiting, where = sheet.lines[: headers[0].top], Whereabouts(form_number([sheet.name]))
    for header, end in zip(headers, [*(header.top for header in headers[1:]), len(sheet.lines)], strict=True):
        form, subheading = None, None
        named_sheet = [sheet.name] if not forms else []
        is_girder = is_of_the_girder([*named_sheet, *(cell for _, cell in filled_cells(waiting))], is_girder)
        if problems := list(header.problems()):
            raise InputError(*problems)
        for line, cells in sheet.lines[header.bottom : end]:
            is_title = header.plate_column is not None and bool(_STRAKE.fullmatch(next(filter(None, cells))))
            is_plate = ORDINAL.fullmatch(label := cell_at(cells, header.plate_column)) or SECTION.search(label)
            if is_title or not (is_plate or header.holds_readings(cells, names.knows)):
                waiting.append((line, cells))
                continue
            named = _strake_in if header.plate_column is not None else section_heading
            has_moved = not is_girder and where.after(waiting) != where
            if form is None or has_moved or any(named(title) for _, title in waiting if is_girder):
                where = where.after(waiting)
                for row in waiting:
                    if row[0] < header.rows[0][0]:
                        frame = section_in(row[1]) or frame
                    elif named is section_heading and named(row[1]):
                        frame, subheading = named(row[1]), row
                forms.append(form := Form(header, waiting, [], frame, subheading, is_girder, where))
            else:
                form.body.extend(waiting)
            form.body.append((line, cells))
            waiting = []
    forms = forms or [Form(headers[0], [], [], frame)]
    forms[-1].footer.extend(waiting)
    return forms
