"""Reading a section's table of plates."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import combinations, pairwise
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import shapely

from bayeshull.errors import InputError
from bayeshull.io.ship_file.longitudinals import with_longitudinals
from bayeshull.io.ship_file.section_cells import SAME_POINT_M, YIELD_RANGE_MPA, coordinate_m, group_in, side_at
from bayeshull.io.tables.rows import Row, read_rows
from bayeshull.ship.hull import SectionTerms
from bayeshull.ship.profiles import Profile, parse_profile
from bayeshull.ship.section import Section, Strake

_POINTS = ("y1_m", "z1_m", "y2_m", "z2_m")
_OF_A_ROW_OF_STIFFENERS = ("stiffeners", "profile")
_REQUIRED = ("strake", *_POINTS, "t_mm", "yield_mpa", *_OF_A_ROW_OF_STIFFENERS, "plate_group")
_OPTIONAL = (
    *("stiffener_yield_mpa", "zone", "stiffener_group", "frame_spacing_mm", "panel_width_mm"),
    *("radius_m", "effective_share"),
)
_OTHER_NAMES = {"thickness_mm": "t_mm", "thickness_in": "t_in", "name": "strake"}
MOST_MEMBERS = 20_000
LEAST_WIDTH_MM = 20.0
# A section with less of its plating to port is more likely a half with a mistyped sign.
_WHOLE_PORT_SHARE = 0.3
# An arc is cut into chords that stray this far from it, or else are this long.
_CHORD_SAG_M, _LEAST_CHORD_M = 0.002, 0.07
_LARGEST_RADIUS_M = 1000.0


class _Plate(NamedTuple):
    """One row, as the straight line between its points. It is an arc if it has a radius."""

    row: Row
    strake: Strake
    radius_m: float


def read_section(
    path: Path, terms: SectionTerms, groups: Collection[str] = (), folder: Path | None = None
) -> tuple[Section, dict[str, str]]:
    """Return the whole section, and where each corrosion group first stands. Groups take the spelling of `groups`.

    Any table of longitudinals is in `folder`.
    """
    plates = _read_plates(path, terms, groups)
    is_whole = _is_whole(plates, terms.whole)
    plates = [plate._replace(strake=replace(plate.strake, side=_side_of(plate, is_whole))) for plate in plates]
    if problems := dict.fromkeys([*_place_problems(path, plates), *_name_problems(path, plates)]):
        raise InputError(*problems)
    strakes = [chord for plate in plates for chord in _chords(plate)]
    if np.ptp([z_m for strake in strakes for _, z_m in strake.ends_m]) < SAME_POINT_M:
        raise InputError(f"{path}: all strakes lie at one height, so there is no girder. Check z1_m and z2_m.")

    group_places: dict[str, str] = {}
    for row, strake, _ in plates:
        for column in ("plate_group", "stiffener_group"):
            group_places.setdefault(getattr(strake, column), row.place(column))
    if terms.longitudinals:
        table = (folder or path.parent) / terms.longitudinals
        strakes, places = with_longitudinals(strakes, table, terms.longitudinals_sheet, groups, is_whole)
        group_places = places | group_places
    if not is_whole:
        strakes = [side for one in strakes for side in ([one] if one.side == "C" else [one.to_port(), one])]
    section = Section(tuple(strakes), terms.young_modulus_mpa)
    if len(section.members) > MOST_MEMBERS:
        raise InputError(f"{path}: the section has more than the limit of {MOST_MEMBERS:,} members. Check its tables.")
    return section, {group: place for group, place in group_places.items() if group}


def _read_plates(path: Path, terms: SectionTerms, groups: Collection[str]) -> list[_Plate]:
    required, optional = list(_REQUIRED), list(_OPTIONAL)
    if terms.longitudinals:
        required = [name for name in required if name not in _OF_A_ROW_OF_STIFFENERS]
        optional += _OF_A_ROW_OF_STIFFENERS
    try:
        shares_workbook = terms.longitudinals == terms.file
        plates = read_rows(
            path, lambda row: _plate(row, terms, groups), required, optional, _OTHER_NAMES, terms.sheet, shares_workbook
        )
    except InputError as error:
        if all(f"'{name}' is missing" in str(error) for name in _OF_A_ROW_OF_STIFFENERS):
            cure = (
                f"{path}: if its stiffeners are in a table of their own, name that as longitudinals in the ship file."
            )
            raise InputError(cure, *error.problems) from None
        raise
    if 2 * sum(1 + 2 * plate.strake.stiffeners for plate in plates) > MOST_MEMBERS:
        raise InputError(
            f"{path}: the section may have more than the limit of {MOST_MEMBERS:,} members. Check stiffeners."
        )
    if not plates:
        raise InputError(f"{path}: there are no strakes. Add one row for each.")
    return plates


def _place_problems(path: Path, plates: list[_Plate]) -> Iterator[str]:
    first_rows: dict[object, Row] = {}
    for row, strake, radius_m in plates:
        place = (strake.ends_m, radius_m) if radius_m else frozenset(strake.ends_m)
        if (earlier := first_rows.setdefault(place, row)) is not row:
            yield (
                f"{row.place(*_POINTS)}: strake '{strake.name}' has the same place as "
                f"{earlier.place().removeprefix(f'{path}, ')}. Give each strake its own place."
            )


def _name_problems(path: Path, plates: list[_Plate]) -> Iterator[str]:
    """Rows may share a name if they are one member: of one thickness, group and zone, and joined."""
    by_key = defaultdict(list)
    for plate in plates:
        by_key[plate.strake.key].append(plate)
    for first, *others in by_key.values():
        lines = shapely.linestrings([plate.strake.ends_m for plate in (first, *others)])
        joined = shapely.get_parts(shapely.union_all(shapely.buffer(lines, LEAST_WIDTH_MM / 1000))) if others else []
        for plate, line in zip(others, lines[1:], strict=True):
            one, other = first.strake, plate.strake
            if one.stiffeners and other.stiffeners:
                reason = "both have a row of stiffeners"
            elif (one.thickness_mm, one.plate_group, one.zone) != (other.thickness_mm, other.plate_group, other.zone):
                reason = "they differ in thickness, group or zone"
            elif not any(part.contains(lines[0]) and part.contains(line) for part in joined):
                reason = "they do not join"
            else:
                continue
            yield (
                f"{plate.row.place('strake')}: strake '{other.name}' has the same name as "
                f"{first.row.place().removeprefix(f'{path}, ')}, but {reason}. Give each strake its own name."
            )


def _chords(plate: _Plate) -> list[Strake]:
    """Return a row as flat strips. An arc bulges to the right of the walk from point 1 to point 2."""
    strake, radius_m = plate.strake, plate.radius_m
    if not radius_m:
        return [strake]
    half_angle = math.asin(min(1.0, strake.width_mm / 2000 / radius_m))
    chord_m = max(math.sqrt(8 * _CHORD_SAG_M * radius_m), _LEAST_CHORD_M)
    angles = np.linspace(-half_angle, half_angle, max(1, int(2 * half_angle * radius_m / chord_m)) + 1)[1:-1, None]
    left = np.array(strake.stiffener_direction)
    ahead = np.array([left[1], -left[0]])
    inner_m = strake.point_m(0.5) + radius_m * (np.sin(angles) * ahead - (np.cos(angles) - math.cos(half_angle)) * left)
    return [
        replace(strake, y1_m=start_m[0], z1_m=start_m[1], y2_m=end_m[0], z2_m=end_m[1])
        for start_m, end_m in pairwise([strake.ends_m[0], *inner_m.tolist(), strake.ends_m[1]])
    ]


def split_panel_warnings(path: Path, section: Section) -> list[str]:
    """Transversely framed strakes that meet with nothing else at the joint are one wider, weaker panel."""

    meeting = Counter(end for strake in section.strakes for end in strake.ends_m)
    framed = [strake for strake in section.strakes if strake.profile == "transverse" and not strake.panel_width_mm]
    pairs = {
        f"{first.name} and {second.name}": None
        for first, second in combinations(framed, 2)
        if any(meeting[end] == 2 for end in {*first.ends_m} & {*second.ends_m})
        and abs(math.sumprod(first.stiffener_direction, second.stiffener_direction)) > math.cos(math.radians(30))
    }
    if not pairs:
        return []
    return [
        f"{path}: the transversely framed strakes {'; '.join(pairs)} meet with no support between them, yet each is "
        "taken as a panel of its own, which overstates their strength. Give panel_width_mm."
    ]


def _plate(row: Row, terms: SectionTerms, groups: Collection[str]) -> _Plate:
    y1_m, z1_m, y2_m, z2_m = (coordinate_m(row, name) for name in _POINTS)
    stiffeners = row.number_within("stiffeners", 0, 1000, default=0)
    if not float(stiffeners).is_integer():
        raise InputError(f"stiffeners is {stiffeners:g}. Give a whole number.")
    if terms.longitudinals and (stiffeners or row.text("profile", "")):
        raise row.refusal(
            "stiffeners" if stiffeners else "profile",
            f"the longitudinals are in {terms.longitudinals}, and the rule finds the hard corners. Take stiffeners "
            "and profile out of this table.",
        )
    yield_mpa = row.number_within("yield_mpa", *YIELD_RANGE_MPA)
    strake = Strake(
        name=str(row.text("strake")),
        side="S",
        y1_m=y1_m,
        z1_m=z1_m,
        y2_m=y2_m,
        z2_m=z2_m,
        thickness_mm=row.number_within("t_mm", 0.5, 500),
        yield_mpa=yield_mpa,
        stiffeners=int(stiffeners),
        profile="drawn" if terms.longitudinals else _profile(row.text("profile"), int(stiffeners)),
        stiffener_yield_mpa=row.number_within("stiffener_yield_mpa", *YIELD_RANGE_MPA, yield_mpa) if stiffeners else 0,
        frame_spacing_mm=row.number_within("frame_spacing_mm", 50, math.inf, terms.frame_spacing_mm),
        zone=row.name("zone", default="hull"),
        plate_group=group_in(row, "plate_group", groups),
        stiffener_group=group_in(row, "stiffener_group", groups) if stiffeners else "",
        panel_width_mm=row.number_within("panel_width_mm", 50, math.inf) if row.text("panel_width_mm", "") else None,
        effective_share=row.number_within("effective_share", 0, 1, default=1.0),
        source=row.place(*_POINTS),
    )
    if strake.width_mm < LEAST_WIDTH_MM * max(1, stiffeners):
        stiffened = "" if terms.longitudinals else f" with {strake.stiffeners} stiffeners"
        raise InputError(
            f"strake '{strake.name}' is {strake.width_mm:g} mm wide{stiffened}. Check its two points, which are in m."
        )
    return _Plate(row, strake, _radius_m(row, strake))


def _radius_m(row: Row, strake: Strake) -> float:
    if not (radius_m := row.number("radius_m", default=0.0)):
        return 0.0
    # A drawing's rounding may leave a half circle's radius just short.
    least_m = 0.99 * strake.width_mm / 2000
    if radius_m < 0:
        problem = "An arc bulges to the right of the walk from point 1 to point 2: swap the points, and drop the sign."
    elif radius_m < least_m:
        problem = f"No arc of that radius joins points {strake.width_mm / 1000:.3g} m apart. Check it."
    elif radius_m > _LARGEST_RADIUS_M or (radius_m > 100 and abs(strake.stiffener_direction[0]) > 0.5):
        problem = f"If that is in millimetres, write {radius_m / 1000:g}. For a flat plate leave it empty."
    elif strake.stiffeners:
        problem = "A row of stiffeners stands on a flat plate. For an arc, name them in a table of longitudinals."
    else:
        return radius_m
    raise row.refusal("radius_m", f"radius_m is {radius_m:g}. {problem}")


def _profile(text: str, stiffeners: int) -> Profile | Literal["corner", "transverse"]:
    match text.lower(), stiffeners:
        case "corner", 0:
            return "corner"
        case "transverse", 0:
            return "transverse"
        case _, 0:
            raise InputError(f"the profile is '{text}' but there are no stiffeners. Write 'corner' or 'transverse'.")
        case "corner" | "transverse", _:
            raise InputError(f"a '{text}' strake has no stiffeners. Set stiffeners to 0, or give their profile.")
    return parse_profile(text.replace(",", "."))


def _is_whole(plates: list[_Plate], stated: bool | None) -> bool:
    to_port = [plate for plate in plates if min(plate.strake.y1_m, plate.strake.y2_m) < -SAME_POINT_M]
    port_mm = sum(strake.width_mm for _, strake, _ in to_port if side_at(strake.point_m(0.5)[0]) != "S")
    if stated or (stated is None and port_mm >= _WHOLE_PORT_SHARE * sum(plate.strake.width_mm for plate in plates)):
        return True
    if to_port:
        raise InputError(
            f"{to_port[0].row.place('y1_m', 'y2_m')}: y is negative in what looks like the starboard half. "
            "Correct it, or set whole = true under [section] if the file holds the whole section."
        )
    return False


def _side_of(plate: _Plate, is_whole: bool) -> str:
    strake = plate.strake
    if is_whole:
        return side_at(strake.point_m(0.5)[0])
    return "C" if max(strake.y1_m, strake.y2_m) <= SAME_POINT_M and not plate.radius_m else "S"
