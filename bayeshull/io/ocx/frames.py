"""What holds a plate aft and forward of a cut: web frames, floors, bulkheads, stays and side frames."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from bayeshull._utils.arrays import Floats
from bayeshull.io.ocx.curves import loops
from bayeshull.io.ocx.document import Element
from bayeshull.io.ocx.structure import Part, Structure

_TOUCH_M, _ONE_FRAME_M = 0.1, 0.06
# A frame must touch more than half of these points across the plate.
_ACROSS = np.linspace(0.1, 0.9, 9)
# A transverse stiffener this much deeper than the longitudinals holds them.
_DEEPER = 1.2


@dataclass(frozen=True, eq=False)
class Frames:
    structure: Structure

    @cached_property
    def x_m(self) -> Floats:
        """Where the model has transverse plating."""
        return np.unique(np.round([_x_m(plate) for plate in self.structure.plates if plate.is_transverse], 2))

    def space_m(
        self, x_m: float, plate: Part, line: shapely.LineString, longitudinals: list[Part]
    ) -> tuple[float, float] | None:
        """Return the supports aft and forward of a plate's cut, on which these longitudinals stand."""
        deepest_m = max(map(self._depth_m, longitudinals), default=0.0)
        stiffeners = [
            (_x_m(stiffener), stiffener.seen_from_aft)
            for stiffener in self._transverse_stiffeners[plate.panel]
            if self._depth_m(stiffener) >= _DEEPER * deepest_m
            or "WEB_FRAME" in stiffener.element.get("functionType", "")
        ]
        if not (supports := sorted([*self._transverse_plating, *stiffeners], key=lambda support: support[0])):
            return None
        at_m, edges = (np.array(column) for column in zip(*supports, strict=True))
        edge, point = shapely.STRtree(line.interpolate(_ACROSS, normalized=True)).query(edges, "dwithin", _TOUCH_M)
        frame = np.cumsum(np.diff(at_m[edge], prepend=-np.inf) > _ONE_FRAME_M)
        holding_m = np.array(
            [
                at_m[edge[frame == one]].mean()
                for one in np.unique(frame)
                if 2 * len(set(point[frame == one])) > len(_ACROSS)
            ]
        )
        aft_m, forward_m = holding_m[holding_m <= x_m], holding_m[holding_m > x_m]
        return (float(aft_m.max()), float(forward_m.min())) if len(aft_m) and len(forward_m) else None

    def _depth_m(self, stiffener: Part) -> float:
        document, reference = self.structure.document, stiffener.element.find("SectionRef")
        shapes = () if reference is None else document.referred(reference)
        return max((document.optional(shape, "Height") or 0.0 for shape in shapes), default=0.0)

    @cached_property
    def _transverse_plating(self) -> list[tuple[float, shapely.Geometry]]:
        """A bulkhead holds the plating that passes through it, as well as that along its edge."""
        document = self.structure.document
        brackets = (
            Part(bracket, bracket, loops(document, contour))
            for bracket in document.vessel.iter("Bracket")
            for contour in bracket.findall("OuterContour")
        )
        found = []
        for part in (*self.structure.plates, *brackets):
            if part.lines and part.is_transverse:
                rings = [shapely.make_valid(shapely.Polygon(line[:, 1:])) for line in part.lines if len(line) > 3]
                found.append((_x_m(part), shapely.GeometryCollection([part.seen_from_aft, *rings])))
        return found

    @cached_property
    def _transverse_stiffeners(self) -> dict[Element, list[Part]]:
        found = defaultdict(list)
        for stiffener in (stiffener for stiffener in self.structure.stiffeners if stiffener.is_transverse):
            found[stiffener.panel].append(stiffener)
        return found


def _x_m(part: Part) -> float:
    return sum(part.x_range_m) / 2
