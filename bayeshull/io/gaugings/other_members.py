"""The rows of TM4 to TM7, and any other row of steel that carries no hull girder stress."""

import math
import re
from dataclasses import dataclass, replace

from bayeshull.io.gaugings.cells import NOTHING_FOUND, RENEWED
from bayeshull.io.gaugings.columns import Cell
from bayeshull.io.gaugings.headings import form_number, frame_span
from bayeshull.io.gaugings.names.tanks import A_SPACE
from bayeshull.io.gaugings.rows import Gauged, GaugedRow, Steel, originals_in, thickness_in
from bayeshull.io.sources import flag_mistake
from bayeshull.io.tables.rows import CellError
from bayeshull.io.tables.sheets import Line
from bayeshull.ship.records.findings import AS_NEW_MM, OtherMember, OtherReading

_FIELDS = {
    "heading": re.compile(
        r"(?:(?:tank|hold|space|compartment)(?: ?/ ?\w+)?(?: (?:description|name))?\s*(?::|$)|"
        r"(?:tank|hold)(?: ?/ ?\w+)? description|structural member\s*:|description\s*:)\s*:?\s*(.*)",
        re.IGNORECASE,
    ),
    "hold": re.compile(r"(?:cargo )?hold no\b\.?\s*:?\s*(.*)", re.IGNORECASE),
    "location": re.compile(
        r"(?:location|position)(?: of structure)?\s*(?::|$)\s*(.*)|location of structure\s+(.*)", re.I
    ),
    "frame": re.compile(r"frames? no\b\.?\s*:?\s*(.*)", re.IGNORECASE),
}
_A_FORM_TITLE = re.compile(r"\b(TM[ -]?\d|report|thickness|ship|signature)", re.IGNORECASE)
# A reading this far over its original, or under this share of it, is more likely a slip than steel.
_TOO_THICK_MM, _LEAST_SHARE = 1.0, 0.2


@dataclass(frozen=True)
class Whereabouts:
    """What the titles over a form of other members say. A later form on the sheet keeps what it does not restate.

    `row_frames` are those of its rows, where each has its own.
    """

    form: str = ""
    heading: str = ""
    location: str = ""
    row_frames: tuple[float, ...] = ()

    def after(self, titles: list[Line]) -> "Whereabouts":
        found: dict[str, str] = {}
        for _, cells in titles:
            filled = [cell for cell in cells if cell]
            fields = {name: value for name, pattern in _FIELDS.items() if (value := _field(pattern, filled))}
            if not fields and len(filled) == 1 and A_SPACE.search(filled[0]) and not _A_FORM_TITLE.search(filled[0]):
                fields = {"heading": filled[0]}
            found |= fields
        heading = found.get("heading") or (f"Hold No. {found['hold']}" if "hold" in found else "")
        location = ", ".join(filter(None, (found.get("location"), f"Fr. {found['frame']}" if "frame" in found else "")))
        form = form_number(cell for _, cells in titles for cell in cells) or self.form
        return Whereabouts(form, heading or self.heading, location or ("" if heading else self.location))

    @property
    def frames(self) -> list[float]:
        """Those that the form is known to reach."""
        return [*self.row_frames, *frame_span(self.location)]


def _field(pattern: re.Pattern[str], filled: list[str]) -> str:
    """Return a title's value: after its label, or in the next cell."""
    for label, after in zip(filled, [*filled[1:], ""], strict=True):
        if found := pattern.fullmatch(label):
            is_a_label = any(other.fullmatch(after) for other in _FIELDS.values())
            return next(filter(None, found.groups()), "" if is_a_label else after).strip(" .")
    return ""


def read_other_cell(
    gauged: Gauged, row: GaugedRow, where: Whereabouts, side: str, cell: Cell, original: Cell | None
) -> None:
    """Add a cell's readings to `gauged.others`. The row's name is the firm's whole description."""
    numbers, findings = gauged.numbers_and_findings(row, side, cell)
    numbers = [number for number in numbers if number.lower() != NOTHING_FOUND]
    if not numbers and not findings:
        return
    originals_mm = originals_in(original, row.habits) or [math.nan]
    if len(originals_mm) > 1 and len(numbers) not in (0, len(originals_mm)):
        assert original is not None
        raise CellError(
            f"the original '{original.text}' has several thicknesses, but '{cell.text}' has not as many. Give each "
            "part a row.",
            original.column,
            cell.column,
        )
    member = OtherMember(where.form, where.heading, where.location, row.name, side)
    member = replace(member, repeat=gauged.repeats(member, row.line))
    member = replace(member, space=gauged.matcher.space_for(where.heading, where.frames, side))
    beside = []
    for number, text in enumerate(numbers or [""]):
        part = number if len(originals_mm) > 1 else 0
        of_part = replace(member, description=f"{row.name} flange") if part else member
        original_mm, limits = originals_mm[part], gauged.limits(row, originals_mm[part], part)
        thickness_mm = thickness_in(cell._replace(text=text), original_mm, row.habits) if text else math.nan
        beside.append(Steel(of_part, "", thickness_mm, original_mm, limits))
        if row.is_local:
            gauged.passed_over.add(row.sheet, "pit", (row.line, cell.column), cell.text)
        elif text or RENEWED in findings:
            place = row.line, cell.column
            gauged.others.append(OtherReading(of_part, thickness_mm, original_mm, limits, *place, RENEWED in findings))
            if RENEWED in findings and thickness_mm < original_mm - AS_NEW_MM:
                gauged.passed_over.add(row.sheet, "old", (row.line, findings[RENEWED].column), findings[RENEWED].text)
            if thickness_mm > original_mm + _TOO_THICK_MM or thickness_mm < _LEAST_SHARE * original_mm:
                flag_mistake(
                    f"{row.sheet.place(row.line, [cell.column])}: '{row.name}' reads {thickness_mm:g} mm, and was "
                    f"{original_mm:g} when new. Check the reading."
                )
    gauged.keep_local_wastage(row, side, cell, findings, beside)
