"""How far a plate or a stiffener runs fore and aft of a cut, and so whether it carries hull girder stress."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely

from bayeshull._utils.arrays import Floats
from bayeshull.io.ocx.openings import SHADOW_ANGLE
from bayeshull.io.ocx.structure import TRANSVERSE_M, Part, Structure

# Plating is followed along the ship in steps, within which it may move by this much.
_STEP_M, _WANDER_M = 1.0, 0.3
_MODEL_END_M, _LEAST_FOLLOWED_M = 0.5, 12.0
# Plates are joined if their edges come this near, as on the two faces of a bulkhead.
_PLATE_BUTT_M = 0.06
# Stiffeners are one if they butt, or if a long one stops this short of the next, as at a bulkhead.
_BUTT_M, _BRACKETED_GAP_M, _LONG_SPANS = 0.012, 0.15, 1.5
# Assumed: a member carries hull girder stress if it is this many frame spaces long, and ends no nearer than this.
_LEAST_SPANS, _LEAST_SPANS_TO_END = 3.0, 0.5


@dataclass(frozen=True, eq=False)
class Continuity:
    """At the station `x_m`, where the web frames stand `span_m` apart. What reaches the model's end runs on."""

    structure: Structure
    x_m: float
    span_m: float
    _lines: dict[float, tuple[list[Part], np.ndarray]] = field(default_factory=dict)

    def of_plating(self, plating: list[tuple[Part, shapely.LineString]]) -> list[bool]:
        """Judge each plate's cut by its middle. Plating that ends is stressed only near plating that runs on."""
        reaches_m = [[self._plating_reach_m(plate, line, way) for way in (-1, 1)] for plate, line in plating]
        running = shapely.MultiLineString(
            [line for (_, line), m in zip(plating, reaches_m, strict=True) if min(m) == math.inf]
        )
        return [
            self._is_long_enough(both_m) and not _middle(line).distance(running) > min(both_m) * math.tan(SHADOW_ANGLE)
            for (_, line), both_m in zip(plating, reaches_m, strict=True)
        ]

    def of_stiffener(self, stiffener: Part) -> bool:
        reaches_m = []
        for way in (-1, 1):
            last = stiffener
            while (onward := self._next_piece(last, way)) is not None:
                last = onward
            end_m = last.x_range_m[way > 0]
            is_at_model_end = abs(end_m - self.structure.x_range_m[way > 0]) < 2 * _MODEL_END_M
            reaches_m.append(math.inf if is_at_model_end else abs(end_m - self.x_m))
        return self._is_long_enough(reaches_m)

    def _is_long_enough(self, reaches_m: list[float]) -> bool:
        return sum(reaches_m) >= _LEAST_SPANS * self.span_m and min(reaches_m) >= _LEAST_SPANS_TO_END * self.span_m

    def _plating_reach_m(self, plate: Part, line: shapely.LineString, way: int) -> float:
        """Follow the plating across butts, and from panel to panel."""
        first_m, last_m = self.structure.x_range_m
        point = _middle(line)
        slope = _direction_at(line, point)
        for step in range(1, math.ceil(max(_LEAST_SPANS * self.span_m, _LEAST_FOLLOWED_M) / _STEP_M) + 1):
            if not first_m + _MODEL_END_M < (next_m := self.x_m + way * step * _STEP_M) < last_m - _MODEL_END_M:
                break
            plates, lines = self._plating_at(next_m)
            distances_m = shapely.distance(lines, point)
            for number in np.argsort(distances_m)[: np.sum(distances_m <= _WANDER_M)]:
                onward_slope = _direction_at(lines[number], point)
                if abs(onward_slope @ slope) > 0.7 and self._are_joined(plate, plates[number], point, next_m):
                    plate, slope = plates[number], onward_slope
                    point = lines[number].interpolate(lines[number].project(point))
                    break
            else:
                return (step - 0.5) * _STEP_M
        return math.inf

    def _are_joined(self, one: Part, other: Part, point: shapely.Point, x_m: float) -> bool:
        """Directly, or by an insert too short for a step to meet it."""
        if one is other or _touch(one, other):
            return True
        inserts = (
            plate
            for plate in self.structure.plates
            if not plate.is_transverse and np.abs(np.subtract(plate.x_range_m, x_m)).max() <= _STEP_M + TRANSVERSE_M
        )
        return any(
            insert.seen_from_aft.dwithin(point, _WANDER_M) and _touch(one, insert) and _touch(insert, other)
            for insert in inserts
        )

    def _plating_at(self, x_m: float) -> tuple[list[Part], np.ndarray]:
        if x_m not in self._lines:
            cuts = [
                cut for cut in self.structure.plating_at(self.structure.clear_of_ends(x_m)) if np.ptp(cut[1], 0).any()
            ]
            lines = np.array([shapely.LineString(line_m) for _, line_m in cuts], dtype=object)
            self._lines[x_m] = [plate for plate, _ in cuts], lines
        return self._lines[x_m]

    def _next_piece(self, stiffener: Part, way: int) -> Part | None:
        pieces, ends_m = self._stiffener_ends
        gaps_m = np.linalg.norm(ends_m[:, int(way < 0)] - _ends_m(stiffener)[int(way > 0)], axis=1)
        for number in np.argsort(gaps_m)[:3]:
            other = pieces[number]
            is_long = max(np.ptp(one.x_range_m) for one in (stiffener, other)) >= _LONG_SPANS * self.span_m
            goes_on = way * (other.x_range_m[way > 0] - stiffener.x_range_m[way > 0]) > TRANSVERSE_M
            is_joined = not (_is_sniped(stiffener, way) or _is_sniped(other, -way))
            if goes_on and is_joined and gaps_m[number] <= (_BRACKETED_GAP_M if is_long else _BUTT_M):
                return other
        return None

    @cached_property
    def _stiffener_ends(self) -> tuple[list[Part], Floats]:
        pieces = [stiffener for stiffener in self.structure.stiffeners if not stiffener.is_transverse]
        return pieces, np.array([_ends_m(piece) for piece in pieces])


def _touch(one: Part, other: Part) -> bool:
    """Return whether a corner of either plate lies on an edge of the other."""
    for corners, edged in ((one, other), (other, one)):
        for edge_m in edged.lines:
            steps_m, offsets_m = np.diff(edge_m, axis=0), np.vstack(corners.lines)[:, None] - edge_m[:-1]
            shares = np.clip(np.vecdot(offsets_m, steps_m) / np.maximum(np.vecdot(steps_m, steps_m), 1e-12), 0, 1)
            if np.linalg.norm(offsets_m - shares[..., None] * steps_m, axis=-1).min() <= _PLATE_BUTT_M:
                return True
    return False


def _middle(line: shapely.LineString) -> shapely.Point:
    return line.interpolate(0.5, normalized=True)


def _direction_at(line: shapely.LineString, point: shapely.Point) -> Floats:
    along_m = line.project(point)
    before_m, after_m = shapely.get_coordinates(line.interpolate([max(along_m - 0.01, 0.0), along_m + 0.01]))
    return (after_m - before_m) / max(np.linalg.norm(after_m - before_m), 1e-12)


def _ends_m(stiffener: Part) -> Floats:
    """Return its aft point and its forward one."""
    points_m = np.vstack(stiffener.lines)
    return points_m[[points_m[:, 0].argmin(), points_m[:, 0].argmax()]]


def _is_sniped(stiffener: Part, way: int) -> bool:
    starts_aft = stiffener.lines[0][0, 0] < stiffener.lines[-1][-1, 0]
    end_cut = stiffener.element.find("EndCutEnd2" if (way > 0) == starts_aft else "EndCutEnd1")
    return end_cut is not None and end_cut.get("sniped") in ("true", "1")
