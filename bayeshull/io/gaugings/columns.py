"""What plain tables and class forms of gaugings share: what a column holds, and where along the ship a reading is."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from bayeshull.errors import InputError
from bayeshull.io.tables.cells import MM_PER_INCH, Habits
from bayeshull.io.tables.member_names import SIDE_WORDS
from bayeshull.io.tables.rows import CellError, key_of

THICKNESS, DIMINUTION, ORIGINAL = "thickness", "diminution", "original"
UNITS = ("mm", "in", "percent")
POSITION_COLUMNS = ("position", "plate_position", "transverse_section", "frame", "frame_no", "frame_number", "fr")
# Where a column must name one of the ship's sections, as in the tables that the program writes.
SECTION_COLUMNS = dict.fromkeys(POSITION_COLUMNS, "section")
FRAME = re.compile(
    r"(?:\b(?:frame|fr)(?:s(?=\.? ?\d))?(?![a-z])\.?\s*(?:number|no\b\.?|nr\b\.?)?|(?:^|\()#(?= ?\d)|^F(?=\d{2,3}$))"
    r"[\s:#.…_]*(-?\d(?:[\w.+/-]*\w)?)?",
    re.IGNORECASE,
)
_THICKNESS_WORDS = {"thickness", "thk", "thick", "t", "value"}
_KIND_WORDS = {
    ORIGINAL: {"original", "orig", "org", "as", "built", "asbuilt", "nominal"},
    DIMINUTION: {"diminution", "dimin", "dim", "loss", "wastage", "reduction"},
    THICKNESS: {"gauged", "gauge", "gauging", "measured", "reading", "readings", "actual", "ut", "utm"},
}


class Column(NamedTuple):
    """`unit` and `side` are "" where the header gives none. `words` is the rest of it."""

    kind: str
    unit: str
    side: str
    words: frozenset[str] = frozenset()


class Cell(NamedTuple):
    text: str
    column: int
    holds: Column

    def value(self, habits: Habits) -> float:
        """Return its number: in mm, unless it is a percentage."""
        unit = self.holds.unit
        try:
            number = habits.number(self.text, {"percent": "%", "": "mm"}.get(unit, unit))
        except InputError as error:
            raise CellError(f"the {self.holds.kind} is {error}", self.column) from None
        return number * (MM_PER_INCH if unit == "in" else 1)


def column_of(header: str) -> Column | None:
    """Only a header made wholly of known words counts: "Min thickness" and "Gauged 2019" do not."""
    words = [word for word in key_of(header).split("_") if word and not re.fullmatch(r"b?\d{1,2}", word)]
    units = [word for word in words if word in UNITS]
    sides = {SIDE_WORDS[word] for word in words if word in SIDE_WORDS}
    rest = frozenset(word for word in words if word not in (*UNITS, "side") and word not in SIDE_WORDS)
    kinds = [kind for kind, known in _KIND_WORDS.items() if rest & known]
    if len(sides) > 1 or not (rest or sides) or not rest <= _THICKNESS_WORDS.union(*_KIND_WORDS.values()):
        return None
    # In "thickness in mm", the last is the unit.
    return Column(kinds[0] if kinds else THICKNESS, units[-1] if units else "", min(sides, default=""), rest)


def is_row_of_units(cells: list[str]) -> bool:
    return all(key_of(cell) in UNITS for cell in cells if cell)


def are_dated(headers: Iterable[str]) -> bool:
    """Whether the numbers in these headers of readings tell dates apart, and do not merely count 1, 2, 3."""
    numbers = {tuple(map(int, re.findall(r"\d+", header))) for header in headers} - {()}
    lasts = sorted({stamp[-1] for stamp in numbers})
    is_a_count = bool(lasts) and lasts[0] <= 1 and lasts[-1] <= 2 * len(lasts) and max(map(len, numbers)) < 3
    return len(numbers) > 1 and not is_a_count


def latest_year(texts: Iterable[str]) -> int | None:
    return max(
        (int(year) for text in texts for year in re.findall(r"(?<![\d])(?:19|20)\d\d(?!\d)", text)), default=None
    )
