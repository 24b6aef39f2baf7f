"""The plates and stiffeners of an OCX model: where each lies, how far it runs, and what holds it."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely

from bayeshull._utils.arrays import Floats
from bayeshull.errors import InputError, suggest
from bayeshull.io.ocx.curves import crossings_m, loops, polylines
from bayeshull.io.ocx.document import Document, Element, name_of
from bayeshull.io.ocx.surfaces import Surfaces

# A part that is no longer than this, fore and aft, lies across the ship.
_TRANSVERSE_M = 0.1
_TOUCH_M = 0.1
# Plating is followed along the ship in steps, within which it may move by this much.
_STEP_M, _WANDER_M = 1.0, 0.3
_MODEL_END_M = 0.5
# Stiffeners are one if they butt, or if a long one stops this short of the next, as at a bulkhead.
_BUTT_M, _BRACKETED_GAP_M, _LONG_SPANS = 0.012, 0.15, 1.5
# Assumed: a member carries hull girder stress if it is this many frame spaces long, and ends no nearer than this.
LEAST_SPANS, _LEAST_SPANS_TO_END = 3.0, 0.5
_NOT_OF_THE_GIRDER = re.compile(
    "bracket|casing|foundation|hatch_cover|superstructure|bilge keel|bulwark|"
    "accommodation|wheelhouse|lug|gusset|shedder",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Part:
    """A plate with its edges, or a stiffener with its trace. `panel` is the element itself for one that is in none."""

    element: Element
    panel: Element
    lines: list[Floats]

    @property
    def name(self) -> str:
        return name_of(self.element)

    @cached_property
    def x_range_m(self) -> tuple[float, float]:
        x_m = np.concatenate([line[:, 0] for line in self.lines])
        return float(x_m.min()), float(x_m.max())

    @property
    def is_transverse(self) -> bool:
        return self.x_range_m[1] - self.x_range_m[0] <= _TRANSVERSE_M

    @cached_property
    def seen_from_aft(self) -> shapely.Geometry:
        return shapely.MultiLineString([line[:, 1:] for line in self.lines])

    def reaches(self, x_m: float) -> bool:
        return self.x_range_m[0] <= x_m < self.x_range_m[1] and not self.is_transverse


@dataclass(frozen=True, eq=False)
class Structure:
    """`leave_out` names panels, plates, stiffeners or bar sections to pass over. y is to port, as in the model."""

    document: Document
    leave_out: Collection[str] = ()
    _cuts: dict[float, list[tuple[Part, Floats]]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        kinds = ("Panel", "Plate", "Stiffener", "EdgeReinforcement", "BarSection")
        names = {name_of(element).casefold(): name_of(element) for element in self.document.root.iter(*kinds)}
        for name in (name for name in self.leave_out if name.casefold() not in names):
            raise InputError(f"{self.document.path}: nothing is called '{name}'. {suggest(name, names.values())}")
        if all(plate.is_transverse for plate in self.plates):
            raise InputError(f"{self.document.path}: it has no plate that runs fore and aft. Export the hull's steel.")

    @cached_property
    def surfaces(self) -> Surfaces:
        return Surfaces(self.document)

    @cached_property
    def plates(self) -> list[Part]:
        """One that has no contour of its own fills its panel, if it is that panel's only plate."""
        found = []
        for element in self.document.vessel.iter("Plate"):
            panel = next(element.iterancestors("Panel"), element)
            is_alone = len(element.getparent().findall("Plate")) == 1
            contours = element.findall("OuterContour") or (panel.findall("OuterContour") if is_alone else [])
            if edges := [loop for contour in contours for loop in loops(self.document, contour)]:
                found.append(Part(element, panel, edges))
            elif not self.reason_to_leave_out(Part(element, panel, [])):
                raise self.document.refusal(
                    element, "it has no OuterContour. Export the model with its geometry, or use --leave-out."
                )
        return found

    @cached_property
    def stiffeners(self) -> list[Part]:
        """With the face plates along free edges, and without what stiffens a bracket."""
        found = []
        for element in self.document.vessel.iter("Stiffener", "EdgeReinforcement"):
            lines = [line for trace in element.findall("TraceLine") for line in polylines(self.document, trace)]
            part = Part(element, next(element.iterancestors("Panel"), element), lines)
            if next(element.iterancestors("Bracket"), None) is not None:
                continue
            if lines:
                found.append(part)
            elif element.tag == "Stiffener" and not self.reason_to_leave_out(part):
                raise self.document.refusal(
                    element, "it has no TraceLine. Export the model with its geometry, or use --leave-out."
                )
        return found

    @cached_property
    def x_range_m(self) -> tuple[float, float]:
        ranges_m = np.array([plate.x_range_m for plate in self.plates if not plate.is_transverse])
        return float(ranges_m.min()), float(ranges_m.max())

    def reason_to_leave_out(self, part: Part) -> str:
        bars = [self.document.referred(one) for one in part.element.findall("SectionRef")] if self.leave_out else []
        asked = {name.casefold() for name in self.leave_out}
        if any(name_of(element).casefold() in asked for element in (part.element, part.panel, *bars)):
            return "as asked"
        function = part.element.get("functionType") or part.panel.get("functionType") or ""
        return f"as not of the hull girder ({function})" if _NOT_OF_THE_GIRDER.search(function) else ""

    def plating_at(self, x_m: float) -> list[tuple[Part, Floats]]:
        """Return every plate that a station cuts, with its line of (y, z), whole across any openings."""
        if x_m not in self._cuts:
            self._cuts[x_m] = [
                (plate, line)
                for plate in self.plates
                if plate.reaches(x_m) and not self.reason_to_leave_out(plate)
                for line in self.surfaces.cut(plate.element, plate.lines, _geometry_of(plate), x_m)
            ]
        return self._cuts[x_m]

    def clear_of_ends(self, x_m: float) -> float:
        """Return the station, or one a few centimetres off if parts butt there, so that each is cut once."""
        ends_m = np.array([part.x_range_m for part in (*self.plates, *self.stiffeners) if not part.is_transverse])
        inwards = 1 if x_m < sum(self.x_range_m) / 2 else -1
        trials_m = (x_m + inwards * 0.02 * step for step in range(10))
        return next((trial_m for trial_m in trials_m if np.abs(ends_m - trial_m).min() > 0.015), x_m)

    @cached_property
    def frames_m(self) -> Floats:
        """Where the model has transverse plating: web frames, floors and bulkheads."""
        return np.unique(np.round([x_m for x_m, _ in self._transverse_plates], 2))

    def frame_space_m(self, x_m: float, plate: Part, line_m: Floats, is_bare: bool) -> tuple[float, float] | None:
        """Return the supports aft and forward of a plate's cut. Its own transverse stiffeners count if it `is_bare`."""
        supports = [*self._transverse_plates, *(self._transverse_stiffeners[plate.panel] if is_bare else ())]
        middle = shapely.LineString(line_m).interpolate(0.5, normalized=True)
        is_touching = shapely.dwithin(np.array([edge for _, edge in supports], dtype=object), middle, _TOUCH_M)
        touching_m = np.array([at_m for at_m, _ in supports])[is_touching]
        aft_m, forward_m = touching_m[touching_m <= x_m], touching_m[touching_m > x_m]
        return (float(aft_m.max()), float(forward_m.min())) if len(aft_m) and len(forward_m) else None

    def is_plating_continuous(self, x_m: float, line_m: Floats, span_m: float) -> bool:
        """Follow the plating fore and aft from the middle of a plate's cut, across butts and from panel to panel."""
        reaches_m = []
        for way in (-1, 1):
            point, reach_m = shapely.LineString(line_m).interpolate(0.5, normalized=True), 0.0
            slope = _direction_at(shapely.LineString(line_m), point)
            while reach_m < LEAST_SPANS * span_m:
                next_m = x_m + way * (reach_m + _STEP_M)
                if not self.x_range_m[0] + _MODEL_END_M < next_m < self.x_range_m[1] - _MODEL_END_M:
                    reach_m = max(reach_m, _LEAST_SPANS_TO_END * span_m)
                    break
                if (onward := self._onward(next_m, point, slope)) is None:
                    break
                (point, slope), reach_m = onward, reach_m + _STEP_M
            reaches_m.append(reach_m + _STEP_M / 2)
        return self._is_long_enough(reaches_m, span_m)

    def is_stiffener_continuous(self, x_m: float, stiffener: Part, span_m: float) -> bool:
        reaches_m = []
        for way in (-1, 1):
            last = stiffener
            while (onward := self._next_piece(last, way, span_m)) is not None:
                last = onward
            end_m = last.x_range_m[way > 0]
            is_at_model_end = abs(end_m - self.x_range_m[way > 0]) < 2 * _MODEL_END_M
            reaches_m.append(max(abs(end_m - x_m), _LEAST_SPANS_TO_END * span_m * is_at_model_end))
        return self._is_long_enough(reaches_m, span_m)

    def stiffeners_at(self, x_m: float) -> Iterator[tuple[Part, Floats]]:
        for stiffener in (stiffener for stiffener in self.stiffeners if stiffener.reaches(x_m)):
            yield from ((stiffener, toe_m) for toe_m in crossings_m(stiffener.lines, x_m))

    def _is_long_enough(self, reaches_m: list[float], span_m: float) -> bool:
        """Judge a member by how far it runs aft and forward of the cut."""
        least_m = min(LEAST_SPANS * span_m, self.x_range_m[1] - self.x_range_m[0] - 2 * (_STEP_M + _MODEL_END_M))
        return sum(reaches_m) >= least_m and min(reaches_m) >= _LEAST_SPANS_TO_END * span_m

    def _onward(self, x_m: float, point: shapely.Point, slope: Floats) -> tuple[shapely.Point, Floats] | None:
        lines = self._lines_at(round(x_m, 4))
        distances_m = shapely.distance(lines, point)
        for line in lines[np.argsort(distances_m)[: np.sum(distances_m <= _WANDER_M)]]:
            if abs((onward_slope := _direction_at(line, point)) @ slope) > 0.7:
                return line.interpolate(line.project(point)), onward_slope
        return None

    def _lines_at(self, x_m: float) -> np.ndarray:
        if x_m not in self._lines:
            lines = (shapely.LineString(line_m) for _, line_m in self.plating_at(self.clear_of_ends(x_m)))
            self._lines[x_m] = np.array([line for line in lines if line.length > 0], dtype=object)
        return self._lines[x_m]

    @cached_property
    def _lines(self) -> dict[float, np.ndarray]:
        return {}

    def _next_piece(self, stiffener: Part, way: int, span_m: float) -> Part | None:
        pieces, ends_m = self._stiffener_ends
        gaps_m = np.linalg.norm(ends_m[:, int(way < 0)] - _ends_m(stiffener)[int(way > 0)], axis=1)
        for number in np.argsort(gaps_m)[:3]:
            other = pieces[number]
            is_long = max(np.ptp(one.x_range_m) for one in (stiffener, other)) >= _LONG_SPANS * span_m
            goes_on = way * (other.x_range_m[way > 0] - stiffener.x_range_m[way > 0]) > _TRANSVERSE_M
            is_joined = not (_is_sniped(stiffener, way) or _is_sniped(other, -way))
            if goes_on and is_joined and gaps_m[number] <= (_BRACKETED_GAP_M if is_long else _BUTT_M):
                return other
        return None

    @cached_property
    def _stiffener_ends(self) -> tuple[list[Part], Floats]:
        pieces = [stiffener for stiffener in self.stiffeners if not stiffener.is_transverse]
        return pieces, np.array([_ends_m(piece) for piece in pieces])

    @cached_property
    def _transverse_plates(self) -> list[tuple[float, shapely.Geometry]]:
        plates = (plate for plate in self.plates if plate.is_transverse and not self.reason_to_leave_out(plate))
        return [(sum(plate.x_range_m) / 2, _filled(plate)) for plate in plates]

    @cached_property
    def _transverse_stiffeners(self) -> dict[Element, list[tuple[float, shapely.Geometry]]]:
        found = defaultdict(list)
        for stiffener in (stiffener for stiffener in self.stiffeners if stiffener.is_transverse):
            found[stiffener.panel].append((sum(stiffener.x_range_m) / 2, stiffener.seen_from_aft))
        return found


def _geometry_of(plate: Part) -> Element | None:
    return next(iter([*plate.element.findall("UnboundedGeometry"), *plate.panel.findall("UnboundedGeometry")]), None)


def _filled(plate: Part) -> shapely.Geometry:
    """A bulkhead holds the plating that passes through it, as well as that along its edge."""
    rings = [shapely.make_valid(shapely.Polygon(line[:, 1:])) for line in plate.lines if len(line) > 3]
    return shapely.GeometryCollection([plate.seen_from_aft, *rings])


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
