"""Reading a section's table of longitudinals, and standing each on its plate."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from bayeshull.io.ship_file.section_cells import SAME_POINT_M, YIELD_RANGE_MPA, coordinate_m, group_in, side_at
from bayeshull.io.tables.rows import Row, read_rows
from bayeshull.ship.geometry.faults import toe_tolerance_m
from bayeshull.ship.profiles import parse_profile
from bayeshull.ship.section import Longitudinal, Point, Section, Strake

_REQUIRED = ("name", "y_m", "z_m", "profile", "yield_mpa", "stiffener_group")
_OPTIONAL = ("web_angle_deg", "effective_share")
_OTHER_NAMES = {"longitudinal": "name", "member": "name", "stiffener_yield_mpa": "yield_mpa"}
LEAST_WEB_ANGLE_DEG = 20.0
_LEAST_WEB_HEIGHT_MM = 5.0
# Plates that are this nearly as close to a toe as the closest may each be meant.
_TIE_M = 0.005


def with_longitudinals(
    strakes: Sequence[Strake], path: Path, sheet: str | None, groups: Collection[str], is_whole: bool
) -> tuple[list[Strake], dict[str, str]]:
    """Return the strakes of the plates' table with the longitudinals on them, and where each group first stands."""
    lines = shapely.linestrings([strake.ends_m for strake in strakes])
    tolerance_m = toe_tolerance_m(Section(tuple(strakes), 1.0))
    plate_names = {strake.name.casefold() for strake in strakes}
    first_places: dict[tuple[str, str], str] = {}
    group_places: dict[str, str] = {}

    def parse(row: Row) -> tuple[int, Longitudinal]:
        name, toe_m = row.name("name"), (coordinate_m(row, "y_m"), coordinate_m(row, "z_m"))
        if toe_m[0] < -tolerance_m and not is_whole:
            raise row.refusal("y_m", "y is negative, but the plates are the starboard half. Drop the sign.")
        direction = _stated_direction(row)
        number = _plate_under(strakes, shapely.distance(shapely.Point(toe_m), lines), toe_m, direction)
        strake = strakes[number]
        if direction and _squareness(strake, direction) < math.sin(math.radians(LEAST_WEB_ANGLE_DEG)):
            raise row.refusal("web_angle_deg", f"the web lies along the plate '{strake.name}'. 90 is up, 0 starboard.")
        on_plate_m = strake.point_m(strake.share_nearest(toe_m))
        # One that is off its plate stays where it was typed, so that `check` can show it there.
        toe_m = on_plate_m if math.dist(toe_m, on_plate_m) <= tolerance_m else toe_m
        side = side_at(toe_m[0]) if is_whole or toe_m[0] <= SAME_POINT_M else "S"
        if name.casefold() in plate_names:
            raise row.refusal("name", f"'{name}' is also the name of a plate. Give each its own name.")
        place = row.place().removeprefix(f"{path}, ")
        if (first := first_places.setdefault((name, side if is_whole else ""), place)) != place:
            raise row.refusal("name", f"the name '{name}' is used twice: at {first} too. Give each its own name.")
        profile = parse_profile(row.text("profile").replace(",", "."))
        if profile.web_height_mm < _LEAST_WEB_HEIGHT_MM:
            raise row.refusal("profile", f"the web is {profile.web_height_mm:g} mm high. Give the sizes in mm.")
        group = group_in(row, "stiffener_group", groups)
        group_places.setdefault(group, row.place("stiffener_group"))
        return number, Longitudinal(
            name,
            side,
            toe_m,
            direction or strake.stiffener_direction,
            profile,
            row.number_within("yield_mpa", *YIELD_RANGE_MPA),
            group,
            row.number_within("effective_share", 0, 1, strake.effective_share),
            row.place("y_m", "z_m"),
        )

    standing = defaultdict(list)
    for number, longitudinal in read_rows(path, parse, _REQUIRED, _OPTIONAL, _OTHER_NAMES, sheet, True):
        standing[number].append(longitudinal)
    placed = [replace(strake, longitudinals=tuple(standing[number])) for number, strake in enumerate(strakes)]
    return placed, group_places


def _stated_direction(row: Row) -> Point | None:
    if not row.text("web_angle_deg", ""):
        return None
    angle = math.radians(row.number_within("web_angle_deg", -360, 360))
    return round(math.cos(angle), 12), round(math.sin(angle), 12)


def _squareness(strake: Strake, direction: Point) -> float:
    return abs(math.sumprod(strake.stiffener_direction, direction))


def _plate_under(strakes: Sequence[Strake], distances_m: np.ndarray, toe_m: Point, direction: Point | None) -> int:
    """Return the nearest plate. At a junction it is the squarest to a stated web, or else one that runs on past."""

    def merit(number: int) -> tuple[float, float, float]:
        strake = strakes[number]
        past_m = min(math.dist(toe_m, end_m) for end_m in strake.ends_m)
        is_level = abs(strake.stiffener_direction[1])
        return round(_squareness(strake, direction), 1) if direction else 0.0, round(past_m, 2), round(is_level, 1)

    return max(np.flatnonzero(distances_m <= distances_m.min() + _TIE_M).tolist(), key=merit)
