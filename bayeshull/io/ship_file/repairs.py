"""Reading which members a repair covers."""

import re
from pathlib import Path

import numpy as np

from bayeshull.errors import InputError, suggest
from bayeshull.io.gaugings.cells import is_not_gauged
from bayeshull.io.gaugings.columns import POSITION_COLUMNS
from bayeshull.io.sources import flag_mistake
from bayeshull.io.tables.member_names import MEMBER_COLUMNS, PART_WORDS, SIDE_WORDS, names_of
from bayeshull.io.tables.rows import CellError, Row, read_rows
from bayeshull.ship.geometry.spaces import Division
from bayeshull.ship.hull import Hull
from bayeshull.ship.members import members_named
from bayeshull.ship.records.repairs import Repair, RepairTerms
from bayeshull.ship.section import PARTS, SIDES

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
# A plan's own lists say more than a repair needs, which is no cause for a warning.
_PLAN_LISTS = ("steel.csv", "least-steel.csv")
_PLAN_COLUMNS = ("tonnes", "zone", "space", "profile", "grade", "length_m", "reason", "due", "probability_renew")
_NOT_DONE = re.compile(r"\bnot (yet )?(renewed|replaced|recoated|done)|deferred|postponed|cancell?ed", re.IGNORECASE)


def read_repair(
    ship_path: Path, label: str, terms: RepairTerms, age_years: float, hull: Hull, division: Division
) -> Repair:
    names = names_of(hull)
    spaces: list[int] = []
    positions: set[str] = set()

    def parse(row: Row) -> dict[int, float]:
        narrowed = [row.choice(name, *choices) for name, choices in _CHOICES.items() if row.text(name, "")]
        if undone := [(index, cell) for index, cell in enumerate(row.cells) if _NOT_DONE.search(cell)]:
            raise CellError(f"the row says '{undone[0][1]}', but would count as done. Take it out.", undone[0][0])
        position = row.text("section", "") or row.text("position", "")
        station = hull.find(position) if position else None
        if position and not station and hull.has_several:
            raise InputError(f"unknown section '{position}'. {suggest(position, hull.names)}")
        if station and terms.sections and station not in hull.chosen(terms.sections):
            raise InputError(f"the row is at {station.name}, which is not among the sections of {label}. Add it.")
        name = " ".join([names.spelt(row.text("member")), *narrowed])
        members = members_named(hull, name, terms.part, [station.name] if station else terms.sections)
        if _SIDE_COLUMNS.keys() & row.columns.keys() and "side" not in row.columns:
            sides = [side for name, side in _SIDE_COLUMNS.items() if _is_ticked(row.text(name, ""))]
            if not sides:
                raise row.refusal("member", "neither port nor starboard is marked. Mark one, or take the row out.")
            members = [member for member in members if hull.members[member].key.side in (*sides, "C")]
        if position and not station:
            positions.add(str(position))
        return _new_mm(hull, members, row.number_within("thickness_mm", 0, 500, default=terms.thickness_mm or 0.0))

    if terms.file:
        path = ship_path.parent / terms.file
        optional: tuple[str, ...] = ("part", "side", "thickness_mm", "position", "section", *_SIDE_COLUMNS)
        optional += _PLAN_COLUMNS if path.name in _PLAN_LISTS else ()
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
            spaces = [] if terms.space is None else division.named(terms.space, sections=terms.sections)
            chosen = _in_spaces(hull, division, spaces, terms) if spaces else terms.chosen(hull)
            new_mm = _new_mm(hull, chosen, terms.thickness_mm or 0.0)
        except InputError as error:
            raise InputError(*(f"{ship_path}, {label}: {problem}" for problem in error.problems)) from None
    members, thicknesses_mm = zip(*sorted(new_mm.items()), strict=True)
    recoated_spaces = tuple(spaces) if terms.action == "recoat" else ()
    return Repair(terms, label, age_years, np.array(members), np.array(thicknesses_mm), recoated_spaces)


def _is_ticked(text: str) -> bool:
    return not is_not_gauged(text) and text.lower() not in ("no", "n", "0", "false")


def _in_spaces(hull: Hull, division: Division, spaces: list[int], terms: RepairTerms) -> list[int]:
    """A space of the user's says where it is. One that the program named is in every section."""
    space = division.spaces[spaces[0]]
    is_placed = len({division.spaces[at].section for at in spaces}) == 1 or space.is_stated
    sections = hull.names if is_placed and not terms.sections else [at.name for at in hull.chosen(terms.sections)]
    members = [index for index in division.members_in(spaces).tolist() if hull.member_sections[index] in sections]
    if not members:
        raise InputError(f"the space '{space.name}' is not at {', '.join(sections)}. Correct or remove sections.")
    if not (members := [index for index in members if terms.part in (None, hull.members[index].key.part)]):
        raise InputError(f"the space '{space.name}' has no {terms.part}. Choose another part.")
    return members


def _new_mm(hull: Hull, members: list[int], stated_mm: float) -> dict[int, float]:
    for member in (hull.members[index] for index in members if stated_mm):
        if not 1 / _FARTHEST_RATIO < stated_mm / member.as_built_mm < _FARTHEST_RATIO:
            raise InputError(
                f"thickness_mm is {stated_mm:g}, but '{member.key}' was built {member.as_built_mm:g} mm thick. "
                "Check it."
            )
    return {index: stated_mm or hull.members[index].as_built_mm for index in members}
