"""The geometry of a cut as the cells of a section's tables: straight rows, arcs, toes and web angles."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from shapely.ops import substring

from bayeshull._utils.arrays import Floats
from bayeshull.io.ship_file.longitudinals import LEAST_WEB_ANGLE_DEG

_TOLERANCE_M, _LEAST_ROW_M = 0.003, 0.025
_LARGEST_RADIUS_M = 100.0


def plate_rows(line: shapely.LineString, idle_m: list[tuple[float, float]]) -> Iterator[dict[str, Any]]:
    """Yield a plate's cut as straight rows and arcs. Those within the girths of `idle_m` carry no stress."""
    girths_m = [0.0]
    for girth_m in sorted(girth_m for stretch_m in idle_m for girth_m in stretch_m):
        if girths_m[-1] + _LEAST_ROW_M <= girth_m <= line.length - _LEAST_ROW_M:
            girths_m.append(girth_m)
    for from_m, to_m in pairwise([*girths_m, line.length]):
        is_idle = any(first_m <= (from_m + to_m) / 2 <= last_m for first_m, last_m in idle_m)
        stretch = shapely.remove_repeated_points(substring(line, from_m, to_m).simplify(_TOLERANCE_M), _LEAST_ROW_M)
        for start_m, end_m, radius_m in _lines_and_arcs(shapely.get_coordinates(stretch)):
            cells = dict(zip(("y1_m", "z1_m", "y2_m", "z2_m"), _rounded([*start_m, *end_m]), strict=True))
            yield cells | {"radius_m": round(radius_m, 4) or "", "effective_share": 0 if is_idle else ""}


def longitudinal_row(plate: shapely.LineString, toe: shapely.Point, tip: shapely.Point) -> dict[str, Any]:
    """Return where a web meets its plate, and its angle. One that lies along the plate is set square to it."""
    along_m = plate.project(toe)
    before_m, on_plate_m, after_m = shapely.get_coordinates(
        plate.interpolate([max(along_m - 0.01, 0.0), along_m, along_m + 0.01])
    )
    angle = math.atan2(tip.y - toe.y, tip.x - toe.x)
    off_plate = math.asin(abs(math.sin(angle - math.atan2(*(after_m - before_m)[::-1]))))
    is_stated = math.degrees(off_plate) > LEAST_WEB_ANGLE_DEG + 5
    y_m, z_m = _rounded(on_plate_m)
    return {"y_m": y_m, "z_m": z_m, "web_angle_deg": round(math.degrees(angle), 1) + 0.0 if is_stated else ""}


def _rounded(values_m: Any) -> list[float]:
    return (np.round(values_m, 4) + 0.0).tolist()


def _lines_and_arcs(points_m: Floats) -> Iterator[tuple[Floats, Floats, float]]:
    """Yield two points and a radius, which is 0 for a line. An arc runs so that it bulges to the right."""
    first = 0
    while first < len(points_m) - 1:
        for last in range(len(points_m) - 1, first + 2, -1):
            if radius_m := _signed_radius_m(points_m[first : last + 1]):
                start_m, end_m = points_m[[first, last]][:: 1 if radius_m > 0 else -1]
                yield start_m, end_m, abs(radius_m)
                break
        else:
            last = first + 1
            yield points_m[first], points_m[last], 0.0
        first = last


def _signed_radius_m(points_m: Floats) -> float:
    """Return the radius of the arc that a polyline follows, positive if it turns left; or 0 if it follows none."""
    start_m, chord_m = points_m[0], points_m[-1] - points_m[0]
    middle_m = points_m[len(points_m) // 2] - start_m
    twice_area_m2 = middle_m[0] * chord_m[1] - middle_m[1] * chord_m[0]
    # No more than a third of a circle, whose radius its ends fix well.
    if abs(twice_area_m2) < 1e-9 or middle_m @ (chord_m - middle_m) < 0.5 * math.hypot(*middle_m) * math.dist(
        middle_m, chord_m
    ):
        return 0.0
    centre_m = np.linalg.solve(2 * np.array([middle_m, chord_m]), [middle_m @ middle_m, chord_m @ chord_m])
    radius_m, on_line_m = math.hypot(*centre_m), np.vstack([points_m, (points_m[1:] + points_m[:-1]) / 2])
    is_arc = np.abs(np.hypot(*(on_line_m - start_m - centre_m).T) - radius_m).max() <= 2 * _TOLERANCE_M
    return math.copysign(radius_m, twice_area_m2) if is_arc and radius_m <= _LARGEST_RADIUS_M else 0.0
