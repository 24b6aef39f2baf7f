"""Dividing a section into spaces: those that the ship file names, and one for each cell that is left."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import combinations

import numpy as np
import shapely
from shapely import Polygon

from bayeshull._utils.arrays import Floats, Indices
from bayeshull.errors import InputError
from bayeshull.ship.geometry.cells import NO_CELL, Cells, find_cells
from bayeshull.ship.geometry.spaces import LEVELS, Division, Space, SpaceTerms
from bayeshull.ship.hull import AMIDSHIPS, Hull
from bayeshull.ship.section import SIDES, MemberKey, Point, Section, Strake

OPEN_STEEL = "open steel"
# A face is looked for this far off its plate, at these shares of the plate's width.
_OFF_PLATE_M, _ALONG_PLATE = 0.04, (np.arange(15) + 0.5) / 15
# A cell must reach this far to each side to span the centreline.
_CENTRELINE_M = 0.05
# Cells that differ more than this in area, as a hold and a hopper do, are not taken for one tank.
_MOST_AREA_RATIO = 6.0
# Cells whose centres are this close across the ship stand one on the other. A point this close to plating is on it.
_STACKED_WITHIN_M, _ON_PLATING_M = 0.3, 0.02
_SIDE_AT_END = re.compile(r"(?<![^\W\d])\(?(p|s|port|starboard|stbd)\)?$(?<!p[/&]s)(?<!p[/&]s\))", re.IGNORECASE)

# The cells of each space, by its name and side.
type CellsOfSpaces = dict[tuple[str, str], list[int]]


def divide_hull(hull: Hull, stated: tuple[SpaceTerms, ...] = (), joins: bool = True) -> Division:
    """Return the spaces of every section. If it `joins` them, a stated space is one wherever it is cut."""
    if not hull.has_several:
        return divide(hull.midship.section, stated, hull.midship.name)
    spaces: dict[tuple[str, ...], Space] = {}
    face_space, face_level, neighbours, problems = [], [], [], []
    for station in hull.stations:
        try:
            division = divide(station.section, stated, station.name)
        except InputError as error:
            problems += [problem.replace(": ", f": at {station.name}, ", 1) for problem in error.problems]
            continue
        places = []
        for space in division.spaces:
            is_joined = joins and space.is_stated
            key = (space.name.casefold(), space.side, "" if is_joined else station.name)
            spaces.setdefault(key, replace(space, is_located=not is_joined))
            places.append(list(spaces).index(key))
        face_space.append(np.array(places)[division.face_space])
        face_level.append(division.face_level)
        neighbours += [(places[one], places[other]) for one, other in division.neighbours]
    if problems:
        raise InputError(*problems)
    return Division(tuple(spaces.values()), np.vstack(face_space), np.vstack(face_level), tuple(neighbours))


@lru_cache(maxsize=32)
def divide(section: Section, stated: tuple[SpaceTerms, ...] = (), section_name: str = AMIDSHIPS) -> Division:
    """Return the spaces of a section, with the space and level of each member's faces.

    Raises InputError, with problems that begin `space[N]`, if a stated space does not fit the section.
    """
    cells = find_cells(section)
    is_here = [not terms.sections or section_name in terms.sections for terms in stated]
    named = _stated_spaces(cells, {number + 1: terms for number, terms in enumerate(stated) if is_here[number]})
    found = _found_spaces(section, cells, named)
    face_cell, points_m = _faces(section, cells)
    kinds = {terms.name: terms.kind for terms in stated if terms.kind}

    spaces: list[Space] = []
    face_space = np.zeros_like(face_cell)
    for (name, side), numbers in (named | found).items():
        # A cell that no member counts as its own has no steel to waste.
        if (is_inside := np.isin(face_cell, numbers)).any():
            polygons = tuple(cells.polygons[number] for number in numbers)
            face_space[is_inside] = len(spaces)
            bounds_m = shapely.union_all(polygons).bounds
            spaces.append(Space(name, side, kinds.get(name), (name, side) in named, polygons, bounds_m))
    member_sides = np.array([member.key.side for member in section.members])
    is_open = face_cell[:, 0] == NO_CELL
    for side in SIDES:
        if (is_own_side := is_open & (member_sides == side)).any():
            face_space[is_own_side] = len(spaces)
            spaces.append(Space(OPEN_STEEL, side, None, False, (), shapely.multipoints(points_m[is_own_side]).bounds))

    _, lowest_m, _, highest_m = np.moveaxis(np.array([space.bounds_m for space in spaces])[face_space], -1, 0)
    height_share = (points_m[:, 1:] - lowest_m) / np.maximum(highest_m - lowest_m, _OFF_PLATE_M)
    face_level = np.clip(height_share * len(LEVELS), 0, len(LEVELS) - 1).astype(int)
    notes = (*cells.notes, *_open_steel_notes(section, is_open, () if section.is_drawn else cells.loose_ends))
    spaces = [replace(space, section=section_name) for space in spaces]
    return Division(tuple(spaces), face_space, face_level, tuple(_neighbours(cells, spaces, found)), notes)


def _stated_spaces(cells: Cells, stated: dict[int, SpaceTerms]) -> CellsOfSpaces:
    """`stated` has the section's tables, by their number in the ship file."""
    spaces: CellsOfSpaces = {}
    owners: dict[int, str] = {}
    problems = []
    for number, terms in stated.items():
        place, points_m = f"space[{number}]", np.array(terms.inside)
        if terms.name.casefold() in (
            OPEN_STEEL,
            *(stated[other].name.casefold() for other in stated if other < number),
        ):
            problems.append(f"{place}.name: '{terms.name}' is taken. Give each space one table, with its own name.")
            continue
        if terms.mirrored and _SIDE_AT_END.search(terms.name):
            problems.append(
                f"{place}.name: '{terms.name}' ends in a side, but one table names the space on both. Drop the side "
                "here, and add P or S to the name where a grade or a repair means only one; or add mirrored = false."
            )
            continue
        as_stated, mirrored = cells.locate(points_m), cells.locate(points_m * [-1 if terms.mirrored else 1, 1])
        for (y_m, z_m), cell in zip(terms.inside, as_stated, strict=True):
            if cell == NO_CELL:
                problems.append(f"{place}.inside: the point ({y_m:g}, {z_m:g}) {_outside_cure(cells, y_m, z_m)}")
            elif shapely.dwithin(np.array(cells.polygons), shapely.Point(y_m, z_m), _ON_PLATING_M).sum() > 1:
                problems.append(
                    f"{place}.inside: the point ({y_m:g}, {z_m:g}) lies on the plating between two cells. Move it well "
                    "inside the one that is meant."
                )
            elif owners.get(cell, terms.name) != terms.name:
                problems.append(
                    f"{place}.inside: the point ({y_m:g}, {z_m:g}) lies in a cell that '{owners[cell]}' has already, "
                    "on this side or mirrored. A cell is in one space: move the point, or draw the plate between them."
                )
        own_cells = [cell for cell in dict.fromkeys([*as_stated, *mirrored]) if cell != NO_CELL and cell not in owners]
        # The mirror image of a side tank can fall in a centre tank only where the section is not symmetric.
        own_cells = [cell for cell in own_cells if cell in as_stated or _side_of(cells.polygons[cell]) != "C"]
        sides = [_side_of(cells.polygons[cell]) for cell in own_cells]
        for side in SIDES:
            if chosen := [
                cell for cell, at in zip(own_cells, sides, strict=True) if side == ("C" if "C" in sides else at)
            ]:
                spaces[terms.name, side] = chosen
        owners |= dict.fromkeys(own_cells, terms.name)
    if problems:
        raise InputError(*problems)
    return spaces


def _outside_cure(cells: Cells, y_m: float, z_m: float) -> str:
    if not cells.polygons:
        return "lies in no cell, since the plating encloses none. Close the section, or remove the [[space]]."
    nearest = min(cells.polygons, key=shapely.Point(y_m, z_m).distance).representative_point()
    return (
        f"lies in no closed cell. Give y off the centreline and z, in m: the nearest cell holds "
        f"[{nearest.x:.1f}, {nearest.y:.1f}]. If the tank is there, close the gap in its plating."
    )


def _side_of(cell: Polygon) -> str:
    least_y_m, _, most_y_m, _ = cell.bounds
    if least_y_m < -_CENTRELINE_M and most_y_m > _CENTRELINE_M:
        return "C"
    return "S" if cell.centroid.x > 0 else "P"


def _found_spaces(section: Section, cells: Cells, named: CellsOfSpaces) -> CellsOfSpaces:
    """Name each cell that is left after its place. Like ones are numbered outwards, and then upwards.

    Cells that a table names keep their numbers, so that naming one tank never passes its old name on to another.
    """
    taken = {cell for numbers in named.values() for cell in numbers}
    taken_names = {name.casefold() for name, _ in named}
    by_place = defaultdict(list)
    for number, cell in enumerate(cells.polygons):
        by_place["hold" if number == cells.hold else _place_name(section, cell), _side_of(cell)].append(number)

    centres = [cell.centroid for cell in cells.polygons]

    def outwards_then_upwards(numbers: list[int]) -> list[int]:
        outwards = sorted(numbers, key=lambda number: abs(centres[number].x))
        steps_m = np.diff([abs(centres[number].x) for number in outwards], prepend=0.0)
        stack = dict(zip(outwards, np.cumsum(steps_m > _STACKED_WITHIN_M), strict=True))
        return sorted(numbers, key=lambda number: (stack[number], centres[number].y))

    spaces = {}
    for (name, side), numbers in by_place.items():
        is_one_of_several = any(len(others) > 1 for (other, _), others in by_place.items() if other == name)
        for count, number in enumerate(outwards_then_upwards(numbers), start=1):
            full_name = f"{name} {count}" if is_one_of_several else name
            if number not in taken:
                spaces[f"other {full_name}" if full_name in taken_names else full_name, side] = [number]
    return dict(sorted(spaces.items()))


def _place_name(section: Section, cell: Polygon) -> str:
    lowest_m, highest_m = section.height_range_m
    half_breadth_m = max(abs(y_m) for strake in section.strakes for y_m in (strake.y1_m, strake.y2_m))
    least_y_m, least_z_m, most_y_m, most_z_m = cell.bounds
    foot, top = ((z_m - lowest_m) / (highest_m - lowest_m) for z_m in (least_z_m, most_z_m))
    is_outboard = max(-least_y_m, most_y_m) > 0.97 * half_breadth_m
    if top < 0.2:
        return "double bottom"
    if _side_of(cell) == "C":
        return "centre tank" if top - foot > 0.3 else "centre cell"
    if not is_outboard:
        return "wing tank" if top - foot > 0.3 else "inner cell"
    if foot < 0.1 and top < 0.45:
        return "hopper tank"
    return "topside tank" if foot > 0.55 and top > 0.92 else "side tank"


def _faces(section: Section, cells: Cells) -> tuple[Indices, Floats]:
    """Return the cell on each face of each member, and the member's place (y, z).

    A plate that borders several cells on one face takes the one with most of its width.
    """
    plates: dict[MemberKey, list[Strake]] = defaultdict(list)
    faces: dict[MemberKey, tuple[list[int], Point]] = {}
    for strake in section.strakes:
        plates[strake.key].append(strake)
        for longitudinal in strake.all_longitudinals:
            cell = int(cells.locate(longitudinal.toe_m + _OFF_PLATE_M * np.array(longitudinal.direction)))
            faces |= {member.key: ([cell] * 2, longitudinal.toe_m) for member in longitudinal.members(strake.zone)}
    for key, strips in plates.items():
        along_m = np.array([[strip.point_m(share) for share in _ALONG_PLATE] for strip in strips])
        off_plate_m = _OFF_PLATE_M * np.array([[strip.stiffener_direction] for strip in strips])
        widths_mm = np.repeat([strip.width_mm for strip in strips], len(_ALONG_PLATE))
        beside = [cells.locate(along_m + sign * off_plate_m).ravel() for sign in (1, -1)]
        inner = [
            int(np.bincount(found[found != NO_CELL], widths_mm[found != NO_CELL]).argmax())
            for found in beside
            if (found != NO_CELL).any()
        ]
        faces[key] = [inner[0], inner[-1]] if inner else [NO_CELL] * 2, strips[len(strips) // 2].point_m(0.5)
    face_cell, points_m = zip(*(faces[member.key] for member in section.members), strict=True)
    return np.array(face_cell), np.array(points_m)


def _neighbours(cells: Cells, spaces: list[Space], found: CellsOfSpaces) -> Iterator[tuple[int, int]]:
    cell_of = {
        at: found[space.name, space.side][0] for at, space in enumerate(spaces) if (space.name, space.side) in found
    }
    for one, other in combinations(cell_of, 2):
        smaller_m2, larger_m2 = sorted(cells.polygons[cell_of[at]].area for at in (one, other))
        is_alike = spaces[one].side == spaces[other].side and larger_m2 < _MOST_AREA_RATIO * smaller_m2
        if is_alike and cells.share_a_wall(cell_of[one], cell_of[other]):
            yield one, other


def _open_steel_notes(section: Section, is_open: np.ndarray, loose_ends: tuple[str, ...]) -> Iterator[str]:
    if is_open.any():
        names = list(dict.fromkeys(section.members[index].key.member for index in np.flatnonzero(is_open)))
        yield (
            f"{is_open.sum()} of {len(is_open)} members face no closed cell ({', '.join(names[:6])}"
            f"{', ...' if len(names) > 6 else ''}). On each side they count as one space, '{OPEN_STEEL}'. If they lie "
            "in a tank, check for a missing plate, and that the stiffeners are on the left from point 1 to point 2."
            + (f" These plates stop just short of another: {'; '.join(loose_ends)}." if loose_ends else "")
        )
