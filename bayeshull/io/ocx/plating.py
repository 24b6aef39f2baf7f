"""The plating at one station of an OCX model: what of it carries stress, and between which frames."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from shapely.ops import substring

from bayeshull._utils.arrays import Floats
from bayeshull.io.ocx.continuity import Continuity
from bayeshull.io.ocx.document import name_of
from bayeshull.io.ocx.frames import Frames
from bayeshull.io.ocx.openings import openings_in
from bayeshull.io.ocx.remarks import Remarks
from bayeshull.io.ocx.structure import Part, Structure
from bayeshull.ship.geometry.faults import WIDEST_GAP_SHARE

TOE_M = 0.15
_LEAST_WIDTH_M, _ASSUMED_SPAN_M = 0.025, 4.0
# A model with less of its plating on one side is of the other half. Plating this near its centreline is on it.
_HALF_MODEL_SHARE, _CENTRELINE_M = 0.1, 0.03


@dataclass(frozen=True, eq=False)
class Stretch:
    """A stretch of one plate's cut, by the tables' y. `idle_m` are the girths between which it carries nothing."""

    plate: Part
    line: shapely.LineString
    span_m: float
    idle_m: list[tuple[float, float]]


@dataclass(frozen=True, eq=False)
class Plating:
    structure: Structure
    frames: Frames
    x_m: float
    remarks: Remarks

    @property
    def is_half(self) -> bool:
        return min(self._sides_m) < _HALF_MODEL_SHARE * sum(self._sides_m)

    def turned(self, points_m: Floats) -> Floats:
        """Return points (y, z) of the model as the tables have them, or back. A port half becomes the starboard one."""
        port_m, starboard_m = self._sides_m
        return points_m * [1 if self.is_half and port_m > starboard_m else -1, 1]

    @cached_property
    def continuity(self) -> Continuity:
        return Continuity(self.structure, self.x_m, self.frame_spacing_m)

    @cached_property
    def frame_spacing_m(self) -> float:
        """The commonest among the plates that carry longitudinals."""
        spaces_m = [space_m for space_m, is_stiffened in self._frame_spaces_m if space_m and is_stiffened]
        if not (spaces_m := spaces_m or [space_m for space_m, _ in self._frame_spaces_m if space_m]):
            self.remarks.assume(f"There are no web frames on both sides, so they stand {_ASSUMED_SPAN_M:g} m apart.")
            return _ASSUMED_SPAN_M
        return Counter(round(last_m - first_m, 3) for first_m, last_m in spaces_m).most_common(1)[0][0]

    @cached_property
    def stretches(self) -> list[Stretch]:
        found = []
        depth_m = np.ptp(shapely.total_bounds([line for _, line in self._cuts])[1::2]) if self._cuts else 0.0
        judged = zip(self._cuts, self._frame_spaces_m, self.continuity.of_plating(self._cuts), strict=True)
        for (plate, line), (space_m, _), is_continuous in judged:
            if not is_continuous:
                self.remarks.list("Plating that is short, or ends near the cut, is left out", name_of(plate.panel))
                continue
            span_m = round(space_m[1] - space_m[0], 3) if space_m else self.frame_spacing_m
            if span_m != self.frame_spacing_m:
                reason = f"Frames stand {self.frame_spacing_m:g} m apart, but these plates are held at other spans"
                self.remarks.list(reason, f"{name_of(plate.panel)} {span_m:g} m")
            taken_m = self._taken_m(plate, line, space_m or (self.x_m - span_m / 2, self.x_m + span_m / 2))
            # A hatch is no part of the plate. A small opening stays as an idle row, so that its tank stays closed.
            wide_m = [(one_m, two_m) for one_m, two_m, across_m in taken_m if across_m > WIDEST_GAP_SHARE * depth_m]
            for from_m, to_m in _what_is_left(line.length, wide_m):
                kept = shapely.transform(substring(line, from_m, to_m), self.turned)
                found.append(Stretch(plate, kept, span_m, [(one - from_m, two - from_m) for one, two, _ in taken_m]))
        return found

    @cached_property
    def _whole_cuts(self) -> list[tuple[Part, shapely.LineString]]:
        cuts = self.structure.plating_at(self.x_m)
        return [(plate, shapely.remove_repeated_points(shapely.LineString(line_m), 1e-4)) for plate, line_m in cuts]

    @cached_property
    def _sides_m(self) -> tuple[float, float]:
        """The girth of the plating to port, and to starboard."""
        lines = [line for _, line in self._whole_cuts]
        port_m, starboard_m = (shapely.length(_beyond(lines, side, _CENTRELINE_M)).sum() for side in (1, -1))
        return float(port_m), float(starboard_m)

    @cached_property
    def _cuts(self) -> list[tuple[Part, shapely.LineString]]:
        """By the model's y. A half model ends at its centreline, whatever crosses that."""
        found = []
        for plate, line in self._whole_cuts:
            parts = [line]
            if self.is_half and np.abs(shapely.get_coordinates(line)[:, 0]).max() <= _CENTRELINE_M:
                parts = [shapely.transform(line, lambda points_m: points_m * [0, 1])]
            elif self.is_half:
                parts = shapely.get_parts(_beyond([line], 1 if self._sides_m[0] > self._sides_m[1] else -1, 0.0))
            found += [(plate, part) for part in parts if part.length >= _LEAST_WIDTH_M]
        return found

    @cached_property
    def _frame_spaces_m(self) -> list[tuple[tuple[float, float] | None, bool]]:
        """For each plate's cut: the frames that it lies between, and whether it has longitudinals."""
        stiffeners = list(self.structure.stiffeners_at(self.x_m))
        toes = shapely.points(np.reshape([toe_m for _, toe_m in stiffeners], (-1, 2)))
        found = []
        for plate, line in self._cuts:
            is_on_it = shapely.dwithin(toes, substring(line, 0.1, 0.9, normalized=True), TOE_M)
            standing = [stiffeners[number][0] for number in np.flatnonzero(is_on_it)]
            found.append((self.frames.space_m(self.x_m, plate, line, standing), bool(standing)))
        return found

    def _taken_m(self, plate: Part, line: shapely.LineString, space_m: tuple[float, float]) -> list[tuple[float, ...]]:
        """Return the girths that each opening takes from a plate's cut, and its breadth if the cut goes through it."""
        found: list[tuple[float, ...]] = []
        for opening in openings_in(self.structure.document, plate):
            first_m, last_m = opening.x_range_m
            if taken_m := opening.taken_from(line, self.x_m):
                across_m = math.hypot(*np.ptp(opening.edge_m[:, 1:], axis=0)) * (first_m <= self.x_m <= last_m)
                found.append((*taken_m, across_m))
                self.remarks.list("Openings and their shadows are deducted from", name_of(plate.panel))
            elif first_m < space_m[1] and last_m > space_m[0] and opening.lies_beside(line):
                reason = "Small openings beside the cut are NOT deducted. To count one, cut there"
                self.remarks.list(reason, f"{name_of(plate.panel)} at x = {(first_m + last_m) / 2:.2f}")
        return found


def _beyond(lines: list[shapely.LineString], side: int, off_centre_m: float) -> np.ndarray:
    least_m, most_m = sorted((side * off_centre_m, side * 1e4))
    return shapely.clip_by_rect(np.array(lines, dtype=object), least_m, -1e4, most_m, 1e4)


def _what_is_left(length_m: float, gone_m: list[tuple[float, float]]) -> Iterator[tuple[float, float]]:
    from_m = 0.0
    for first_m, last_m in [*sorted(gone_m), (length_m, length_m)]:
        if first_m - from_m >= _LEAST_WIDTH_M:
            yield from_m, first_m
        from_m = max(from_m, last_m)
