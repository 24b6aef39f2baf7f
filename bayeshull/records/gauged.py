"""What plain tables and class forms of gaugings share: what a column holds, and one reading."""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from bayeshull.arrays import Floats
from bayeshull.errors import InputError
from bayeshull.records.cells import MM_PER_INCH, Habits
from bayeshull.records.member_names import SIDE_WORDS, MemberNames
from bayeshull.records.tables import key_of

NOTHING_FOUND = "ok"
THICKNESS, DIMINUTION, ORIGINAL = "thickness", "diminution", "original"
NOT_GAUGED = frozenset({"", "-", "--", "–", "—", "n/a", "na"})
UNITS = ("mm", "in", "percent")
POSITION_COLUMNS = ("position", "plate_position", "transverse_section", "frame", "frame_no", "frame_number", "fr")
FRAME = re.compile(
    r"(?:\b(?:frame|fr)(?![a-z])\.?\s*(?:number|no\b\.?|nr\b\.?)?|^#(?= ?\d))[\s:#.…_]*(-?\d(?:[\w.+/-]*\w)?)?",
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


class Reading(NamedTuple):
    """`thickness_mm` is NaN for `ok`, and `original_mm` where the file gives none."""

    member: int
    position: str
    thickness_mm: float
    line: int
    original_mm: float


def column_of(header: str) -> Column | None:
    """Only a header made wholly of known words counts: "Min thickness" and "Gauged 2019" do not."""
    words = [word for word in key_of(header).split("_") if word and not re.fullmatch(r"b?\d{1,2}", word)]
    units = [word for word in words if word in UNITS]
    sides = {SIDE_WORDS[word] for word in words if word in SIDE_WORDS}
    rest = frozenset(word for word in words if word not in (*UNITS, "side") and word not in SIDE_WORDS)
    kinds = [kind for kind, own in _KIND_WORDS.items() if rest & own]
    if len(sides) > 1 or not (rest or sides) or not rest <= _THICKNESS_WORDS.union(*_KIND_WORDS.values()):
        return None
    # In "thickness in mm", the last is the unit.
    return Column(kinds[0] if kinds else THICKNESS, units[-1] if units else "", min(sides, default=""), rest)


def is_row_of_units(cells: list[str]) -> bool:
    return all(key_of(cell) in UNITS for cell in cells if cell)


def same_position(first: str, second: str) -> bool:
    """ "Fr. 60" and "frame 60" are "60"."""
    return _bare_position(first) == _bare_position(second)


def _bare_position(text: str) -> str:
    bare = re.sub(r"^(fr|frame)\.? ?(no\.?|number)?[ :#]*(?=[-\d])", "", text.casefold())
    return "amidships" if bare in ("midship", "midships", "amidship") else bare


@dataclass(frozen=True, eq=False)
class Gauged:
    """`built_mm` is each member's thickness when its steel was new. `made` has every reading so far."""

    names: MemberNames
    built_mm: Floats
    assessed_position: str
    made: list[Reading] = field(default_factory=list)

    def position(self, text: str) -> str:
        return "" if text and same_position(text, self.assessed_position) else str(text)

    def reading(
        self,
        member: int,
        position: str,
        line: int,
        cell: tuple[str, Column],
        original: tuple[str, Column] | None,
        habits: Habits,
    ) -> Reading:
        text, column = cell
        has_original = original is not None and original[0].lower() not in NOT_GAUGED
        original_mm = _mm(*original, habits) if original and has_original else math.nan
        if text.lower() == NOTHING_FOUND:
            return Reading(member, position, math.nan, line, original_mm)
        thickness_mm = _mm(text, column, habits)
        if column.kind == DIMINUTION:
            built_mm = original_mm if has_original else self.built_mm[member]
            thickness_mm = built_mm * (1 - thickness_mm / 100) if column.unit == "percent" else built_mm - thickness_mm
        if thickness_mm < 0:
            raise InputError(
                f"the {column.kind} is {text}, which leaves {thickness_mm:g} mm. Give the thickness that is "
                f"left, or '{NOTHING_FOUND}'."
            )
        self.made.append(Reading(member, position, round(thickness_mm, 6), line, original_mm))
        return self.made[-1]


def _mm(text: str, column: Column, habits: Habits) -> float:
    try:
        value = habits.number(text, {"percent": "%", "": "mm"}.get(column.unit, column.unit))
    except InputError as error:
        raise InputError(f"the {column.kind} is {error}") from None
    return value * (MM_PER_INCH if column.unit == "in" else 1)
