"""Reading section.csv."""

import math
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Literal

from bayeshull.errors import InputError
from bayeshull.io.tables.rows import Row, read_rows
from bayeshull.ship.profiles import Profile, parse_profile
from bayeshull.ship.section import Section, Strake
from bayeshull.ship.ship import SectionTerms

_REQUIRED = ("strake", "y1_m", "z1_m", "y2_m", "z2_m", "t_mm", "yield_mpa", "stiffeners", "profile", "plate_group")
_OPTIONAL = ("stiffener_yield_mpa", "zone", "stiffener_group", "frame_spacing_mm", "panel_width_mm")
_OTHER_NAMES = {"thickness_mm": "t_mm", "thickness_in": "t_in", "name": "strake"}
MOST_MEMBERS = 20_000
_FARTHEST_M = 200.0
_YIELD_RANGE_MPA = (80.0, 2000.0)
_LEAST_SPACING_MM = 20.0
_SAME_POINT_M = 1e-3
# A section with less of its plating to port is more likely a half with a mistyped sign.
_WHOLE_PORT_SHARE = 0.3


def read_section(path: Path, terms: SectionTerms, groups: Collection[str] = ()) -> tuple[Section, dict[str, str]]:
    """The whole section, and where each corrosion group first stands. Groups take the spelling of `groups`."""
    rows = read_rows(
        path, lambda row: (row, _strake(row, terms, groups)), _REQUIRED, _OPTIONAL, _OTHER_NAMES, terms.sheet
    )
    if 2 * sum(1 + 2 * strake.stiffeners for _, strake in rows) > MOST_MEMBERS:
        raise InputError(
            f"{path}: the section may have more than the limit of {MOST_MEMBERS:,} members. Check stiffeners."
        )
    if not rows:
        raise InputError(f"{path}: there are no strakes. Add one row for each.")
    rows = _placed(rows, terms.whole)
    strakes = tuple(strake for _, strake in rows)
    section = Section(strakes, terms.young_modulus_mpa)

    first_rows: dict[object, Row] = {}
    problems, group_places = {}, dict[str, str]()
    for row, strake in rows:
        for column in ("plate_group", "stiffener_group"):
            group_places.setdefault(getattr(strake, column), row.place(column))
        ends = frozenset({(strake.y1_m, strake.z1_m), (strake.y2_m, strake.z2_m)})
        for identity, clash in (((strake.name, strake.side), "name"), (ends, "place")):
            if (earlier := first_rows.setdefault(identity, row)) is not row:
                problems[row.line] = (
                    f"{row.place(*(_REQUIRED[:1] if clash == 'name' else _REQUIRED[1:5]))}: strake '{strake.name}' "
                    f"has the same {clash} as {earlier.place().removeprefix(f'{path}, ')}. Give each strake "
                    f"its own {clash}."
                )
    if problems:
        raise InputError(*problems.values())
    lowest_m, highest_m = section.height_range_m
    if highest_m - lowest_m < _SAME_POINT_M:
        raise InputError(f"{path}: all strakes lie at one height, so there is no girder. Check z1_m and z2_m.")
    return section, {group: place for group, place in group_places.items() if group}


def split_panel_warnings(path: Path, section: Section) -> list[str]:
    """Transversely framed strakes that meet with nothing else at the joint are one wider, weaker panel."""

    def ends(strake: Strake) -> set[tuple[float, float]]:
        return {(strake.y1_m, strake.z1_m), (strake.y2_m, strake.z2_m)}

    meeting = Counter(end for strake in section.strakes for end in ends(strake))
    framed = [strake for strake in section.strakes if strake.profile == "transverse" and not strake.panel_width_mm]
    pairs = {
        f"{first.name} and {second.name}": None
        for first, second in combinations(framed, 2)
        if any(meeting[end] == 2 for end in ends(first) & ends(second))
        and abs(math.sumprod(first.stiffener_direction, second.stiffener_direction)) > math.cos(math.radians(30))
    }
    if not pairs:
        return []
    return [
        f"{path}: the transversely framed strakes {'; '.join(pairs)} meet with no support between them, yet each is "
        "taken as a panel of its own, which overstates their strength. Give panel_width_mm."
    ]


def _strake(row: Row, terms: SectionTerms, groups: Collection[str]) -> Strake:
    y1_m, z1_m, y2_m, z2_m = (row.number_within(name, -_FARTHEST_M, _FARTHEST_M) for name in _REQUIRED[1:5])
    stiffeners = row.number_within("stiffeners", 0, 1000, default=0)
    if not float(stiffeners).is_integer():
        raise InputError(f"stiffeners is {stiffeners:g}. Give a whole number.")
    yield_mpa = row.number_within("yield_mpa", *_YIELD_RANGE_MPA)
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
        profile=_profile(row.text("profile"), int(stiffeners)),
        stiffener_yield_mpa=row.number_within("stiffener_yield_mpa", *_YIELD_RANGE_MPA, yield_mpa) if stiffeners else 0,
        frame_spacing_mm=row.number_within("frame_spacing_mm", 50, math.inf, terms.frame_spacing_mm),
        zone=row.name("zone", default="hull"),
        plate_group=_group(row, "plate_group", groups),
        stiffener_group=_group(row, "stiffener_group", groups) if stiffeners else "",
        panel_width_mm=row.number_within("panel_width_mm", 50, math.inf) if row.text("panel_width_mm", "") else None,
    )
    if strake.width_mm < _LEAST_SPACING_MM * max(1, stiffeners):
        raise InputError(
            f"strake '{strake.name}' is {strake.width_mm:g} mm wide with {strake.stiffeners} stiffeners. "
            "Check its two points, which are in m."
        )
    return strake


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


def _group(row: Row, column: str, groups: Collection[str]) -> str:
    name = row.name(column)
    return name if name in groups else next((group for group in groups if group.casefold() == name.casefold()), name)


def _placed(rows: list[tuple[Row, Strake]], whole: bool | None) -> list[tuple[Row, Strake]]:
    """Give each strake its side, and mirror a half section."""
    to_port = [(row, strake) for row, strake in rows if min(strake.y1_m, strake.y2_m) < -_SAME_POINT_M]
    widths_mm = [strake.width_mm * (_side(strake.point_m(0.5)[0]) != "S") for _, strake in to_port]
    if whole or (whole is None and sum(widths_mm) >= _WHOLE_PORT_SHARE * sum(strake.width_mm for _, strake in rows)):
        return [(row, replace(strake, side=_side(strake.point_m(0.5)[0]))) for row, strake in rows]
    if to_port:
        raise InputError(
            f"{to_port[0][0].place('y1_m', 'y2_m')}: y is negative in what looks like the starboard half. "
            "Correct it, or set whole = true under [section] if the file holds the whole section."
        )
    placed = []
    for row, strake in rows:
        on_centreline = max(strake.y1_m, strake.y2_m) <= _SAME_POINT_M
        sides = [replace(strake, side="C")] if on_centreline else [strake.to_port(), strake]
        placed += [(row, side) for side in sides]
    return placed


def _side(y_m: float) -> str:
    return "C" if abs(y_m) <= _SAME_POINT_M else "S" if y_m > 0 else "P"
