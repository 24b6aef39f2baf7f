"""The openings in a plate, and what they take out of a section."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from bayeshull._utils.arrays import Floats
from bayeshull.io.ocx.curves import circle_m, loops
from bayeshull.io.ocx.document import Document, Element, name_of
from bayeshull.io.ocx.structure import Part

# Assumed, after the rules for section modulus: an opening longer or broader than this leaves plating beyond its ends
# unstressed, within two tangents at this angle to the ship's axis.
_LARGE_LENGTH_M, _LARGE_BREADTH_M, SHADOW_ANGLE = 2.5, 1.2, math.radians(15)
_OFF_PLATE_M = 0.15


@dataclass(frozen=True, eq=False)
class Opening:
    name: str
    edge_m: Floats

    @property
    def x_range_m(self) -> tuple[float, float]:
        return float(self.edge_m[:, 0].min()), float(self.edge_m[:, 0].max())

    def taken_from(self, line: shapely.LineString, x_m: float) -> tuple[float, float] | None:
        """Return the stretch of a plate's cut that it makes idle: its whole breadth, or its shadow past its ends."""
        along_m = self._along_m(line)
        if along_m is None:
            return None
        first_m, last_m = self.x_range_m
        beyond_m = np.abs(self.edge_m[:, 0] - x_m) * math.tan(SHADOW_ANGLE)
        if first_m <= x_m <= last_m:
            beyond_m = 0 * beyond_m
        elif last_m - first_m <= _LARGE_LENGTH_M and np.ptp(along_m) <= _LARGE_BREADTH_M:
            return None
        from_m, to_m = max((along_m + beyond_m).min(), 0.0), min((along_m - beyond_m).max(), line.length)
        return (from_m, to_m) if from_m < to_m else None

    def lies_beside(self, line: shapely.LineString) -> bool:
        along_m = self._along_m(line)
        return along_m is not None and bool(along_m.min() < line.length and along_m.max() > 0)

    def _along_m(self, line: shapely.LineString) -> Floats | None:
        """Return the girth of each point of its edge along a plate's cut, carried on straight past both ends."""
        points_m, reach_m = shapely.get_coordinates(line), float(np.ptp(self.edge_m[:, 1:], axis=0).sum()) + 1
        outwards = [points_m[end] - points_m[inner] for end, inner in ((0, 1), (-1, -2))]
        before_m, after_m = (reach_m * way / np.linalg.norm(way) for way in outwards)
        longer = shapely.LineString([points_m[0] + before_m, *points_m, points_m[-1] + after_m])
        edge = shapely.points(self.edge_m[:, 1:])
        # A wide hatch in a cambered deck leaves the line of any one plate.
        if shapely.distance(longer, edge).min() > _OFF_PLATE_M + 0.05 * reach_m:
            return None
        return shapely.line_locate_point(longer, edge) - reach_m


def openings_in(document: Document, plate: Part) -> Iterator[Opening]:
    """Yield those of the plate and of its panel. Slots for stiffeners are passed over."""
    holders = {plate.element, plate.panel}
    for cut_by in (one for holder in holders for tag in ("CutBy", "PlateCutBy") for one in holder.findall(tag)):
        for hole in cut_by:
            if hole.tag in ("InnerContour", "OuterContour"):
                yield from (Opening(name_of(plate.panel), edge_m) for edge_m in loops(document, hole))
            elif hole.tag == "Hole2DContour":
                placing = document.child(hole, "Transformation")
                axes = [document.direction(document.child(placing, f"{name}Axis")) for name in ("Primary", "Secondary")]
                flat_m = _outline_m(document, document.referred(document.child(hole, "HoleRef")))
                yield Opening(name_of(hole), document.point_m(document.child(placing, "Origin")) + flat_m @ axes)


def _outline_m(document: Document, hole: Element) -> Floats:
    """Return a catalogue hole's edge in its own plane. Only its reach matters, so rounded corners are left square."""
    shape = next((inner for inner in hole if inner.tag != "Description"), hole)
    if shape.tag == "Contour":
        return np.vstack(loops(document, shape))[:, :2]
    for tags in (("Width", "Height"), ("MajorDiameter", "MinorDiameter"), ("Diameter", "Diameter")):
        if all(shape.find(tag) is not None for tag in tags):
            halves_m = np.diag([document.quantity(shape, tag) / 2 for tag in tags])
            corners_m = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]) @ halves_m
            return corners_m if tags[0] == "Width" else circle_m(np.zeros(2), *halves_m)
    raise document.refusal(hole, f"the hole's shape {shape.tag} is not known. Export it as a contour.")
