"""The closed cells of a section: the areas that its plating encloses."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely
from shapely import LineString, Point, Polygon

from bayeshull._utils.arrays import Floats, Indices
from bayeshull.ship.section import Section, Strake

NO_CELL = -1
# Drawings are taken to the millimetre, and a gap narrower than this is their rounding.
_GRID_M, _ROUNDING_GAP_M = 0.001, 0.03
# A loose end is carried on to plating that lies within this share of the depth, and this angle of its own direction.
_WIDEST_GAP_SHARE, _WIDEST_TURN_DEG = 0.15, 75.0
# An end that is left this close to other plating was likely meant to meet it.
_LIKELY_SLIP_M = 0.3
# As shares of the section's outline: a smaller cell is a sliver between overlapping plates, and a hold is larger.
_SLIVER_SHARE, _LEAST_HOLD_SHARE = 2e-4, 0.1
# A hatch lies within this share of the depth from the top.
_HATCH_DEPTH_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells of a section, in the plane (y, z) in m.

    `hold` is the cell that was found by closing the hatch with a line, or NO_CELL. `notes` say in plain words which
    lines had to be added to the plating, and `loose_ends` which narrow gaps were left open.
    """

    polygons: tuple[Polygon, ...]
    hold: int
    notes: tuple[str, ...]
    loose_ends: tuple[str, ...]

    def locate(self, points_m: Floats) -> Indices:
        """Return the cell that holds each point (y, z) on the last axis, or NO_CELL."""
        found = np.full(points_m.shape[:-1], NO_CELL)
        for number, polygon in enumerate(self.polygons):
            found[shapely.intersects_xy(polygon, points_m[..., 0], points_m[..., 1])] = number
        return found

    def share_a_wall(self, one: int, other: int) -> bool:
        """Return whether two cells meet along a plate, and not just at a corner."""
        return self.polygons[one].intersection(self.polygons[other]).length > _ROUNDING_GAP_M


@lru_cache(maxsize=16)
def find_cells(section: Section) -> Cells:
    """Return the closed cells of a section, after closing small gaps between its plates, and any hatch."""
    plates = [LineString([strake.point_m(0), strake.point_m(1)]) for strake in section.strakes]
    outline = shapely.MultiLineString(plates).convex_hull
    lines, gaps = list(plates), []
    for strake, bridge in _bridges(section, plates):
        lines.append(bridge)
        if bridge.length > _ROUNDING_GAP_M:
            gaps.append(f"{strake.name} ({bridge.length:.2f} m)")
    notes = [f"Gaps were closed with a line at the end of {', '.join(dict.fromkeys(gaps))}."] if gaps else []

    polygons, hold = _enclosed(lines, outline), NO_CELL
    for hatch in _hatches(plates, outline):
        closed = _enclosed([*lines, hatch], outline)
        enclosed_before = shapely.union_all(polygons)
        new_areas_m2 = [polygon.difference(enclosed_before).area for polygon in closed]
        if max(new_areas_m2, default=0.0) > _LEAST_HOLD_SHARE * outline.area:
            polygons, hold = closed, int(np.argmax(new_areas_m2))
            notes.append(f"The section is open at the top, and was closed with a line at z = {hatch.centroid.y:.2f} m.")
            break
    return Cells(tuple(polygons), hold, tuple(notes), tuple(dict.fromkeys(_loose_ends(section, lines))))


def _loose_ends(section: Section, lines: list[LineString]) -> Iterator[str]:
    """`lines` begin with the plates. An end is given as the section's file has it, on the starboard half."""
    for number, (strake, plate) in enumerate(zip(section.strakes, lines, strict=False)):
        others = shapely.MultiLineString([*lines[:number], *lines[number + 1 :]])
        for y_m, z_m in plate.coords:
            if _ROUNDING_GAP_M < (gap_m := others.distance(Point(y_m, z_m))) < _LIKELY_SLIP_M:
                yield f"{strake.name} at ({abs(y_m):g}, {z_m:g}), by {gap_m:.2f} m"


def _enclosed(lines: list[LineString], outline: Polygon) -> list[Polygon]:
    joined = shapely.union_all(lines, grid_size=_GRID_M)
    polygons = shapely.get_parts(shapely.polygonize(shapely.get_parts(joined)))
    return [polygon for polygon in polygons if polygon.area > _SLIVER_SHARE * outline.area]


def _bridges(section: Section, plates: list[LineString]) -> Iterator[tuple[Strake, LineString]]:
    """Yield a line from the end of a plate to the plating that it stops short of."""
    lowest_m, highest_m = section.height_range_m
    widest_gap_m = _WIDEST_GAP_SHARE * (highest_m - lowest_m)
    for number, (strake, plate) in enumerate(zip(section.strakes, plates, strict=True)):
        others = np.delete(np.array(plates), number)
        for end, start in (shapely.get_coordinates(plate), shapely.get_coordinates(plate)[::-1]):
            reaches = shapely.get_coordinates(shapely.shortest_line(Point(end), others))[1::2] - end
            gaps_m = np.hypot(*reaches.T)
            # A drawing's rounding can leave an end beside the plate that it meets, in any direction.
            chosen = np.flatnonzero((gaps_m > 0) & (gaps_m <= _ROUNDING_GAP_M))
            if not (gaps_m <= _ROUNDING_GAP_M).any():
                ahead_m = reaches @ (end - start) / plate.length
                is_near = (gaps_m <= widest_gap_m) & (ahead_m >= gaps_m * math.cos(math.radians(_WIDEST_TURN_DEG)))
                chosen = np.flatnonzero(is_near)[np.argsort(gaps_m[is_near])[:1]]
            for other in chosen:
                # It overshoots a little, so that rounding cannot leave it short in turn.
                yield strake, LineString([end, end + reaches[other] * (1 + 2 * _GRID_M / gaps_m[other])])


def _hatches(plates: list[LineString], outline: Polygon) -> Iterator[LineString]:
    """Yield the lines that may close the top, the likelier first.

    One joins the innermost plating on the two sides, and so leaves out the air over the side decks. With plating
    between two hatches that closes nothing, and the top of the outline serves.
    """
    if not isinstance(outline, Polygon):
        return
    least_y_m, least_z_m, most_y_m, most_z_m = outline.bounds
    middle_m, ends = (least_y_m + most_y_m) / 2, shapely.get_coordinates(plates)
    high = ends[ends[:, 1] >= most_z_m - _HATCH_DEPTH_SHARE * (most_z_m - least_z_m)]
    sides = high[high[:, 0] < middle_m], high[high[:, 0] > middle_m]
    if all(map(len, sides)):
        offsets_m = [np.abs(points[:, 0] - middle_m) for points in sides]
        innermost = [
            points[off_m <= off_m.min() + _ROUNDING_GAP_M] for points, off_m in zip(sides, offsets_m, strict=True)
        ]
        yield LineString([points[points[:, 1].argmax()] for points in innermost])

    corners = shapely.get_coordinates(outline)
    edges = [corners[at : at + 2] for at in range(len(corners) - 1)]
    spanning = [edge for edge in edges if edge[:, 0].min() <= middle_m < edge[:, 0].max()]
    yield LineString(max(spanning, key=lambda edge: edge[:, 1].mean()))
