"""The words in a form's row that may report a pit, a hole or a renewal, and the section that each is about."""

import re
from dataclasses import dataclass
from functools import cached_property

from bayeshull.io.gaugings.cells import findings_in, is_not_gauged, remarks_on_steel, written_in
from bayeshull.io.gaugings.form_headers import Block, FormHeader
from bayeshull.io.gaugings.headings import frames_in
from bayeshull.io.gaugings.marks import spelt_out
from bayeshull.io.gaugings.messages import PassedOver
from bayeshull.io.tables.member_names import MemberNames
from bayeshull.io.tables.sheets import Line, Numeric, Struck, cell_at

_DITTO = re.compile(r'ditto|do\.?|-?["”〃]-?|as above|same( as above)?', re.IGNORECASE)
_DAMAGE = re.compile(r"(?<!no )\b(crack|fractur|buckl|deform|indent|set[ -]in)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Remarks:
    """For one form. `legend` has the meanings of its marks."""

    header: FormHeader
    body: list[Line]
    names: MemberNames
    legend: dict[str, str]

    def in_row(self, row: Line) -> dict[int, str]:
        """Return a row's free text by column. A number under a heading of pits comes with that heading's words."""
        header, found = self.header, {}
        gauged = {index for block in header.blocks for index in block.gauged}
        for index, text in enumerate(row[1]):
            if not text or isinstance(text, Struck) or index in gauged:
                continue
            if index in header.pit_columns and text[0].isdigit():
                heading = header.pit_columns[index]
                if re.search("[1-9]", text):
                    found[index] = (
                        f"{heading.replace('%', '')} {text.rstrip('% ')}%" if "%" in heading else f"{heading} {text}"
                    )
            elif index in header.remark_columns:
                found[index] = self._above(row[0], index) if _DITTO.fullmatch(text) else text
            elif not isinstance(text, Numeric) and (index == 0 or index not in header.read_columns):
                found |= {index: text} if not self.names.knows(text) and remarks_on_steel(header.heading(index)) else {}
        return found

    def on(self, block: Block, remarks: dict[int, str]) -> dict[int, str]:
        """A remark that names the frame of another section of the form is about that one, as is that one's column."""
        others = [other for other in self.header.blocks if other is not block]
        own = set(frames_in(block.label))
        elsewhere = {frame for other in others for frame in frames_in(other.label)} - own
        theirs = {index for other in others for index in other.columns} & self._sections_own_columns
        kept = {
            index: ";".join(
                part for part in text.split(";") if own & {*frames_in(part)} or not elsewhere & {*frames_in(part)}
            )
            for index, text in remarks.items()
            if index not in theirs
        }
        return {index: text for index, text in kept.items() if text}

    def marked(self, cells: list[str]) -> frozenset[str]:
        """Return the findings that a row's readings are marked with."""
        gauged = ((cell_at(cells, at), held.unit) for one in self.header.blocks for at, (held, _) in one.gauged.items())
        marks = (written_in(text, unit, self.legend).mark for text, unit in gauged if not isinstance(text, Numeric))
        return frozenset(kind for mark in marks for kind in findings_in(mark))

    def name_the_rest(self, row: Line, passed_over: PassedOver) -> None:
        for index, text in self.in_row(row).items():
            words = spelt_out(text, self.legend)
            if index and _DAMAGE.search(words):
                passed_over.add(self.header.sheet, "damage", (row[0], index), text)
            elif index in self.header.remark_columns and not findings_in(words) and not is_not_gauged(text):
                passed_over.add(self.header.sheet, "remark", (row[0], index), text)

    @cached_property
    def _sections_own_columns(self) -> set[int]:
        """A kind of column that stands once, at the end, serves all the sections."""
        kinds = (self.header.remark_columns, list(self.header.pit_columns))
        blocks = [set(block.columns) for block in self.header.blocks]
        return {
            index for columns in kinds if sum(bool(block & {*columns}) for block in blocks) > 1 for index in columns
        }

    def _above(self, line: int, index: int) -> str:
        earlier = (cell_at(cells, index) for number, cells in reversed(self.body) if number < line)
        return next((text for text in earlier if not _DITTO.fullmatch(text)), "") or "ditto"
