"""The class societies' forms TM1, TM2 and TM3: several header rows, the last of which has P and S under "Gauged"."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from bayeshull.errors import InputError
from bayeshull.records.cells import Habits
from bayeshull.records.gauged import NOT_GAUGED, ORIGINAL, THICKNESS, Column, Gauged, Reading, column_of, same_position
from bayeshull.records.member_names import PART_WORDS, SIDE_WORDS
from bayeshull.records.sheets import Line, Sheet
from bayeshull.records.tables import key_of, note_skipped

_MOST_HEADER_ROWS = 4
_SECTION = re.compile(r"\bsection\b|\bframe\b|\bfr\b|midships?\b", re.IGNORECASE)
_FRAME = re.compile(r"\b(?:frame|fr)\b\.?\s*(?:number|no\b\.?|nr\b\.?)?[\s:#.…_]*(.*)", re.IGNORECASE)
_ORDINAL = re.compile(r"(\d+)\s*(?:st|nd|rd|th)?\.?\s*(forward|fwd|f|aft|a)?\.?", re.IGNORECASE)
_ITEM_COLUMNS = ("no_or_letter", "item_no", "item", "no", "member")


@dataclass(frozen=True)
class _Block:
    """The columns of one transverse section."""

    label: str
    gauged: dict[int, Column]
    original: tuple[int, Column] | None
    names: list[int]


@dataclass(frozen=True)
class Form:
    """`lines[top:bottom]` are the header, and the rows run on to `end`."""

    sheet: Sheet
    start: int
    top: int
    bottom: int
    end: int

    @cached_property
    def labels(self) -> list[list[str]]:
        """By (column, header row). A merged cell's text is carried right, until a row above begins something new."""
        rows = [cells for _, cells in self.sheet.lines[self.top : self.bottom]]
        rows[0] = _with_frame_numbers(rows[0])
        columns: list[list[str]] = []
        for index in range(max(map(len, rows))):
            own = [_at(cells, index) for cells in rows]
            first = next((row for row, cell in enumerate(own) if cell), len(own))
            columns.append([*columns[-1][:first], *own[first:]] if columns and first < len(own) else own)
        return columns

    @cached_property
    def blocks(self) -> list[_Block]:
        groups: list[tuple[str, list[int]]] = []
        for index, labels in enumerate(self.labels):
            label = labels[0] if _SECTION.search(labels[0]) and len(set(filter(None, labels))) > 1 else ""
            if not groups or (label and label != groups[-1][0]):
                groups.append((label, []))
            groups[-1][1].append(index)
        common = groups[0][1] if not groups[0][0] else []
        blocks = []
        for label, own in groups:
            gauged = {index: column for index in own if (column := self._gauged(index))}
            originals = [(index, column) for index in (*own, *common) if (column := self._original(index))]
            names = [index for index in (*own, *common) if set(map(key_of, self.labels[index])) & set(_ITEM_COLUMNS)]
            first = next((index for index, labels in enumerate(self.labels) if any(labels)), 0)
            blocks += [_Block(label, gauged, originals[0] if originals else None, [first, *names])] * bool(gauged)
        return blocks

    def _gauged(self, index: int) -> Column | None:
        *above, side = self.labels[index]
        over = next((label for label in reversed(above) if label), "")
        column = column_of(re.sub(r"(?i)\b(forward|fwd|aft)\b", "", over))
        is_gauged = column and column.kind == THICKNESS and key_of(side) in SIDE_WORDS and not _is_derived(above)
        return Column(THICKNESS, column.unit, SIDE_WORDS[key_of(side)]) if column and is_gauged else None

    def _original(self, index: int) -> Column | None:
        labels = [label for label in dict.fromkeys(self.labels[index]) if label and not _SECTION.search(label)]
        column = column_of(" ".join(labels))
        return column if column and column.kind == ORIGINAL else None

    @property
    def is_tm1(self) -> bool:
        return any(key_of(label) == "plate_position" for labels in self.labels for label in labels)

    def readings(self, gauged: Gauged, has_sections_elsewhere: bool) -> list[Reading]:
        body = self.sheet.lines[self.bottom : self.end]
        indices = [index for block in self.blocks for index in block.gauged]
        habits = Habits((_at(cells, index) for _, cells in body for index in indices), self.sheet.delimiter)
        plate_positions = dict(self._plate_positions(body)) if self.is_tm1 else {}
        part_column = next((index for index, labels in enumerate(self.labels) if "part" in map(key_of, labels)), None)
        found, problems, empty = [], [], []
        for line, cells in body:
            filled = [
                (block, index)
                for block in self.blocks
                for index in block.gauged
                if _at(cells, index).lower() not in NOT_GAUGED
            ]
            if not any(re.search(r"\d|^ok$", _at(cells, index), re.IGNORECASE) for _, index in filled):
                empty.append(line)
                continue
            try:
                for block, index in filled:
                    name, column = self._member(gauged, block, cells), block.gauged[index]
                    part = "plate" if self.is_tm1 else PART_WORDS.get(key_of(_at(cells, part_column)))
                    member = gauged.names.index(name, part, column.side, on_centreline_too=True)
                    if self.is_tm1 and line not in plate_positions:
                        raise InputError(
                            f"the plate position '{_at(cells, block.names[0])}' is not clear. Write '2nd "
                            "forward', 'Amidships' or '3rd aft'."
                        )
                    position = (
                        gauged.position(plate_positions[line])
                        if self.is_tm1
                        else self.position(gauged, block, has_sections_elsewhere)
                    )
                    original = block.original and (_at(cells, block.original[0]), block.original[1])
                    found.append(gauged.reading(member, position, line, (_at(cells, index), column), original, habits))
            except InputError as error:
                problems += [f"{self.sheet.place(line)}: {problem}" for problem in error.problems]
        if problems:
            raise InputError(*problems)
        note_skipped(
            self.sheet,
            [line for line, _ in self.sheet.lines[self.start : self.top]] + empty,
            "a title, or having no reading",
        )
        return found

    def position(self, gauged: Gauged, block: _Block, has_sections_elsewhere: bool) -> str:
        """A frame number, or else the label's first word. The only section of a file is the assessed one."""
        frame, words = _FRAME.search(block.label), key_of(block.label).split("_")
        name = (
            frame[1].strip(" .…_")
            if frame and frame[1].strip(" .…_")
            else " ".join(words[: 2 if words[0] == "section" else 1])
        )
        is_assessed = any(
            same_position(own, gauged.assessed_position)
            for own in (name, block.label, *(word for word in words if word.isalpha()))
        )
        return "" if is_assessed or not block.label or not has_sections_elsewhere else name

    def _member(self, gauged: Gauged, block: _Block, cells: list[str]) -> str:
        if not self.is_tm1:
            names = [name for index in block.names if (name := _at(cells, index))]
            both = [f"{names[-1]} {names[0]}"] if names else []
            return next(filter(gauged.names.knows, [*both, *names]), names[0] if names else "")
        for _, title in reversed(self.sheet.lines[: self.top]):
            filled = [cell for cell in title if cell]
            for label, after in zip(filled, [*filled[1:], ""], strict=True):
                found = re.fullmatch(r"strake(?: position)?\s*:?\s*(.*)", label, re.IGNORECASE)
                if found and (found[1] or after):
                    return found[1] or after
        return re.sub(r"(?i)^tm ?1\S*\s+", "", self.sheet.name)

    def _plate_positions(self, body: list[Line]) -> Iterator[tuple[int, str]]:
        """The form says "forward" and "aft" once each, and leaves the rest to the order of its rows."""
        labels = [(line, _at(cells, self.blocks[0].names[0])) for line, cells in body]
        way = ""
        for line, label in labels:
            if same_position(label, "amidships"):
                way = {"F": "A", "A": "F"}.get(way, "")
                yield line, "amidships"
            elif found := _ORDINAL.fullmatch(label):
                way = found[2][0].upper() if found[2] else way
                yield from [(line, f"{int(found[1])}{way}")] * bool(way)


def _at(cells: list[str], index: int | None) -> str:
    return cells[index] if index is not None and index < len(cells) else ""


def _with_frame_numbers(cells: list[str]) -> list[str]:
    """A frame number may stand in a cell of its own, after the words."""
    joined = list(cells)
    for words, number in pairwise(index for index, cell in enumerate(cells) if cell):
        frame = _FRAME.search(cells[words])
        if frame and not frame[1] and re.fullmatch(r"[-\d][\w.+-]*", cells[number]):
            joined[words], joined[number] = f"{cells[words]} {cells[number]}", ""
    return joined


def _is_derived(labels: list[str]) -> bool:
    return bool(re.search(r"mean|average|dimin|remain|allow", " ".join(labels), re.IGNORECASE))


def forms_on(sheet: Sheet) -> list[Form]:
    """Every form on the sheet, one under another."""
    lines, headers = sheet.lines, []
    for at, (line, cells) in enumerate(lines):
        if (
            at
            and not any(cell[:1].isdigit() for cell in cells)
            and {"P", "S"} <= {SIDE_WORDS.get(key_of(cell)) for cell in cells}
        ):
            top = at - 1
            while (
                top
                and at - top < _MOST_HEADER_ROWS - 1
                and line - lines[top - 1][0] == at - top + 1
                and _is_header(lines[top - 1][1])
            ):
                top -= 1
            headers.append((top, at + 1))
    starts, ends = [0, *(top for top, _ in headers[1:])], [*(top for top, _ in headers[1:]), len(lines)]
    forms = (Form(sheet, start, *own, end) for start, own, end in zip(starts, headers, ends, strict=False))
    return [form for form in forms if form.blocks]


def _is_header(cells: list[str]) -> bool:
    return bool(
        re.search(
            r"reading|transverse section|\bsection \d|\bframe\b|\bfr\b|plate position|orig|org\b|as.built",
            " ".join(cells),
            re.IGNORECASE,
        )
    ) and not re.search(r"report|measurement", " ".join(cells), re.IGNORECASE)
