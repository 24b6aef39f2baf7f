"""Reading which members a repair covers."""

import re
from pathlib import Path

import numpy as np

from bayeshull.errors import InputError
from bayeshull.io.gaugings.cells import is_not_gauged
from bayeshull.io.gaugings.columns import POSITION_COLUMNS
from bayeshull.io.sources import flag_mistake
from bayeshull.io.tables.member_names import MEMBER_COLUMNS, PART_WORDS, SIDE_WORDS, names_of
from bayeshull.io.tables.rows import CellError, Row, read_rows
from bayeshull.ship.geometry.spaces import Division
from bayeshull.ship.members import members_named
from bayeshull.ship.records.repairs import Repair, RepairTerms
from bayeshull.ship.section import PARTS, SIDES, Section

# New steel that is further than this factor from as built is a slip of the unit or the decimal point.
_FARTHEST_RATIO = 3.0
_CHOICES = {"part": (PARTS, PART_WORDS), "side": (SIDES, SIDE_WORDS)}
_SIDE_COLUMNS = {"port": "P", "starboard": "S"}
_OTHER_COLUMN_NAMES = {
    "p": "port",
    **dict.fromkeys(("s", "stbd", "stb"), "starboard"),
    **dict.fromkeys(POSITION_COLUMNS, "position"),
    **dict.fromkeys(("new_thickness_mm", "new_thk_mm"), "thickness_mm"),
    **MEMBER_COLUMNS,
}
_NOT_DONE = re.compile(r"\bnot (yet )?(renewed|replaced|recoated|done)|deferred|postponed|cancell?ed", re.IGNORECASE)


def read_repair(
    ship_path: Path, label: str, terms: RepairTerms, age_years: float, section: Section, division: Division
) -> Repair:
    names = names_of(section)
    spaces: list[int] = []
    positions: set[str] = set()

    def parse(row: Row) -> dict[int, float]:
        narrowed = [row.choice(name, *choices) for name, choices in _CHOICES.items() if row.text(name, "")]
        if undone := [(index, cell) for index, cell in enumerate(row.cells) if _NOT_DONE.search(cell)]:
            raise CellError(f"the row says '{undone[0][1]}', but would count as done. Take it out.", undone[0][0])
        members = members_named(section, " ".join([names.spelt(row.text("member")), *narrowed]), terms.part)
        if _SIDE_COLUMNS.keys() & row.columns.keys() and "side" not in row.columns:
            sides = [side for name, side in _SIDE_COLUMNS.items() if _is_ticked(row.text(name, ""))]
            if not sides:
                raise row.refusal("member", "neither port nor starboard is marked. Mark one, or take the row out.")
            members = [member for member in members if section.members[member].key.side in (*sides, "C")]
        if position := row.text("position", ""):
            positions.add(str(position))
        return _new_mm(section, members, row.number_within("thickness_mm", 0, 500, default=terms.thickness_mm or 0.0))

    if terms.file:
        path = ship_path.parent / terms.file
        optional = ("part", "side", "thickness_mm", "position", *_SIDE_COLUMNS)
        rows = read_rows(path, parse, ("member",), optional, _OTHER_COLUMN_NAMES)
        if len(positions) > 1 or (positions and not terms.positions):
            flag_mistake(
                f"{path}: it lists members at {', '.join(sorted(positions)[:5])}, but every row counts wherever "
                f"{label} does. Give each place a [[repair]] with its own `positions`."
            )
        if not rows:
            raise InputError(f"{path}: it lists no members. Add them, or take the repair out of the ship file.")
        new_mm = {member: mm for row in rows for member, mm in row.items()}
    else:
        try:
            spaces = [] if terms.space is None else division.named(terms.space)
            chosen = _in_spaces(section, division, spaces, terms.part) if spaces else terms.chosen(section)
            new_mm = _new_mm(section, chosen, terms.thickness_mm or 0.0)
        except InputError as error:
            raise InputError(*(f"{ship_path}, {label}: {problem}" for problem in error.problems)) from None
    members, thicknesses_mm = zip(*sorted(new_mm.items()), strict=True)
    recoated_spaces = tuple(spaces) if terms.action == "recoat" else ()
    return Repair(terms, label, age_years, np.array(members), np.array(thicknesses_mm), recoated_spaces)


def _is_ticked(text: str) -> bool:
    return not is_not_gauged(text) and text.lower() not in ("no", "n", "0", "false")


def _in_spaces(section: Section, division: Division, spaces: list[int], part: str | None) -> list[int]:
    members = [
        index for index in division.members_in(spaces).tolist() if part in (None, section.members[index].key.part)
    ]
    if not members:
        raise InputError(f"the space '{division.spaces[spaces[0]].name}' has no {part}. Choose another part.")
    return members


def _new_mm(section: Section, members: list[int], stated_mm: float) -> dict[int, float]:
    for member in (section.members[index] for index in members if stated_mm):
        if not 1 / _FARTHEST_RATIO < stated_mm / member.as_built_mm < _FARTHEST_RATIO:
            raise InputError(
                f"thickness_mm is {stated_mm:g}, but '{member.key}' was built {member.as_built_mm:g} mm thick. "
                "Check it."
            )
    return {index: stated_mm or section.members[index].as_built_mm for index in members}
