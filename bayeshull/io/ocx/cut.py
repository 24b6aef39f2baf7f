"""One station of an OCX model as the rows of a table of plates and a table of longitudinals."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from bayeshull._utils.arrays import Floats
from bayeshull.errors import InputError
from bayeshull.io.ocx.bars import read_bar
from bayeshull.io.ocx.curves import crossings_m, loops
from bayeshull.io.ocx.document import Document, Element, name_of
from bayeshull.io.ocx.frames import Frames
from bayeshull.io.ocx.plating import TOE_M, Plating
from bayeshull.io.ocx.remarks import Remarks
from bayeshull.io.ocx.rows import longitudinal_row, plate_rows
from bayeshull.io.ocx.structure import Part, Structure

_STEEL_KG_PER_M3 = 7850.0
_STEEPEST_STIFFENER = math.cos(math.radians(30))
# A stiffener that is not continuous still holds its plating if it is this share of a frame space long.
_HOLDING_SPANS = 0.8


@dataclass(frozen=True, eq=False)
class Cut:
    """The section at the model's `x_m`."""

    structure: Structure
    frames: Frames
    x_m: float
    remarks: Remarks = field(default_factory=Remarks)
    _names: Counter[str] = field(default_factory=Counter)

    def __post_init__(self) -> None:
        first_m, last_m = self.structure.x_range_m
        if not first_m <= self.x_m <= last_m or not self.plating.stretches:
            raise InputError(
                f"{self.document.path}: a cut at x = {self.x_m:g} m meets no steel of the hull girder. The model's "
                f"plating runs from {first_m:g} to {last_m:g} m, by its own x. Run with no --x-m for places."
            )

    @property
    def document(self) -> Document:
        return self.structure.document

    @cached_property
    def plating(self) -> Plating:
        return Plating(self.structure, self.frames, self.structure.clear_of_ends(self.x_m), self.remarks)

    @property
    def half_breadth_m(self) -> float:
        return float(np.abs(self._points_m[:, 0]).max())

    @property
    def deck_at_side_m(self) -> float:
        return float(self._points_m[np.abs(self._points_m[:, 0]) >= 0.98 * self.half_breadth_m, 1].max())

    @cached_property
    def young_modulus_mpa(self) -> float | None:
        """That of most of the plating, since a section has one."""
        girths_m: dict[float, float] = defaultdict(float)
        moduli = {one: self._material(one.plate.element, "YoungsModulus") for one in self.plating.stretches}
        for stretch, modulus_pa in moduli.items():
            if modulus_pa:
                girths_m[modulus_pa] += stretch.line.length
        usual_pa = max(girths_m, key=girths_m.__getitem__, default=0.0)
        for stretch, modulus_pa in moduli.items():
            if modulus_pa and abs(modulus_pa / usual_pa - 1) > 0.1:
                reason = "Plating of another metal counts as if it had the steel's modulus. Give it an effective_share"
                self.remarks.list(reason, name_of(stretch.plate.panel))
        return usual_pa / 1e6 or None

    @cached_property
    def tables(self) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
        """The rows of the plates and of the longitudinals."""
        plates, stiffener_groups = [], []
        for stretch in self.plating.stretches:
            element, (zone, plate_group, stiffener_group) = stretch.plate.element, self._kind_of(stretch.line)
            stiffener_groups.append(stiffener_group)
            thickness_m = self.document.quantity(self.document.child(element, "PlateMaterial"), "Thickness")
            shared = {
                "strake": self._unique(stretch.plate.name),
                "t_mm": round(1000 * thickness_m, 2),
                "yield_mpa": self._yield_mpa(element),
                "zone": zone,
                "plate_group": plate_group,
                "frame_spacing_mm": ""
                if stretch.span_m == self.plating.frame_spacing_m
                else round(1000 * stretch.span_m),
            }
            plates += [shared | row for row in plate_rows(stretch.line, stretch.idle_m)]
        self._list_what_else_is_cut()
        return plates, list(self._longitudinal_rows(stiffener_groups))

    @cached_property
    def _points_m(self) -> Floats:
        return shapely.get_coordinates([stretch.line for stretch in self.plating.stretches])

    def _longitudinal_rows(self, groups: list[str]) -> Iterator[dict[str, Any]]:
        """`groups` has the stiffeners' corrosion group for each stretch of plating."""
        plating = self.plating
        lines = np.array([stretch.line for stretch in plating.stretches])
        for stiffener, toe_m in self.structure.stiffeners_at(plating.x_m):
            toe, panel = shapely.Point(plating.turned(toe_m)), name_of(stiffener.panel)
            distances_m = shapely.distance(lines, toe)
            # At a junction, it stands on its own panel.
            is_own = np.array([stretch.plate.panel is stiffener.panel for stretch in plating.stretches])
            host = int((distances_m - 0.02 * is_own).argmin())
            is_continuous = plating.continuity.of_stiffener(stiffener)
            holding_m = _HOLDING_SPANS * max(plating.stretches[host].span_m, plating.frame_spacing_m)
            run_m = float(np.ptp(stiffener.x_range_m))
            if reason := self.structure.reason_to_leave_out(stiffener):
                self.remarks.list(f"Stiffeners left out {reason}", panel)
            elif distances_m[host] > TOE_M:
                self.remarks.list("Stiffeners on plating that is not in the section are left out", panel)
            elif run_m < _STEEPEST_STIFFENER * _length_m(stiffener) or not (is_continuous or run_m > holding_m):
                self.remarks.list("Short or slanting stiffeners are left out", panel)
            else:
                if not is_continuous:
                    self.remarks.list("Stiffeners that are not continuous hold their plating, and carry nothing", panel)
                tip = shapely.Point(plating.turned(toe_m + self._web_direction(stiffener)))
                yield {
                    "name": self._unique(stiffener.name),
                    **longitudinal_row(lines[host], toe, tip),
                    "profile": self._profile(stiffener.element),
                    "yield_mpa": self._yield_mpa(stiffener.element),
                    "stiffener_group": groups[host],
                    "effective_share": "" if is_continuous else 0,
                }

    def _web_direction(self, stiffener: Part) -> Floats:
        """Return (y, z) at the nearest Inclination."""
        document = self.document

        def distance_m(inclination: Element) -> float:
            position = inclination.find("Position")
            return 0.0 if position is None else abs(document.point_m(position)[0] - self.x_m)

        inclinations = stiffener.element.findall("Inclination") or [document.child(stiffener.element, "Inclination")]
        return document.direction(document.child(min(inclinations, key=distance_m), "WebDirection"))[1:]

    def _profile(self, stiffener: Element) -> str:
        section = self.document.referred(self.document.child(stiffener, "SectionRef"))
        bar = read_bar(self.document, section, self._weighed_mm2[section])
        if bar.assumed:
            self.remarks.assume(bar.assumed)
        return bar.profile

    @cached_property
    def _weighed_mm2(self) -> dict[Element, list[float]]:
        """By bar section: the areas that the weights of the stiffeners at this cut imply."""
        document, found = self.document, defaultdict(list)
        for stiffener, _ in self.structure.stiffeners_at(self.plating.x_m):
            element, bar = stiffener.element, stiffener.element.find("SectionRef")
            weight = next((one for one in element.iterfind("*/*") if one.tag.endswith("DryWeight")), None)
            if weight is not None and bar is not None and (kg := document.quantity(weight.getparent(), weight.tag)) > 0:
                volume_m3 = kg / (self._material(element, "Density") or _STEEL_KG_PER_M3)
                found[document.referred(bar)].append(1e6 * volume_m3 / _length_m(stiffener))
        return found

    def _material(self, part: Element, tag: str) -> float | None:
        reference = self.document.child(part, "PlateMaterial" if part.tag == "Plate" else "MaterialRef")
        return self.document.optional(self.document.referred(reference), tag)

    def _yield_mpa(self, part: Element) -> float:
        if not (yield_pa := self._material(part, "YieldStress") or self._material(part, "WeldedYieldStrength")):
            raise self.document.refusal(part, "its material has no yield stress. Give it one, and export again.")
        return round(yield_pa / 1e6, 1)

    def _kind_of(self, line: shapely.LineString) -> tuple[str, str, str]:
        """Return a plate's zone, and the library's groups for it and its stiffeners, by where it lies."""
        lowest_m = self._points_m[:, 1].min()
        middle, (run_m, rise_m) = line.interpolate(0.5, normalized=True), np.ptp(line.coords, axis=0)
        height, is_level = (middle.y - lowest_m) / max(self.deck_at_side_m - lowest_m, 1e-3), rise_m < 0.5 * run_m
        is_shell = self._outline.dwithin(middle, 0.1)
        if height > 0.97 and (is_level or height > 1):
            return "deck", "deck-plate", "deck-stiffener"
        if is_shell and height < 0.12:
            return "bottom", "bottom-plate", "bottom-stiffener"
        if is_shell:
            return "side", "side-plate", "ballast-stiffener"
        if is_level and height < 0.2:
            return "inner-bottom", "inner-bottom-plate", "bottom-stiffener"
        return "girder" if is_level or height < 0.08 else "bulkhead", "bulkhead-plate", "ballast-stiffener"

    @cached_property
    def _outline(self) -> shapely.Geometry:
        return shapely.multipoints(np.vstack([self._points_m, self._points_m * [-1, 1]])).convex_hull.boundary

    def _unique(self, name: str) -> str:
        self._names[name.casefold()] += 1
        return name if (count := self._names[name.casefold()]) == 1 else self._unique(f"{name} ({count})")

    def _list_what_else_is_cut(self) -> None:
        structure, x_m = self.structure, self.plating.x_m
        for plate in (plate for plate in structure.plates if plate.reaches(x_m)):
            if reason := structure.reason_to_leave_out(plate):
                self.remarks.list(f"Plates left out {reason}", name_of(plate.panel))
            elif (plate.element, x_m) in structure.surfaces.by_their_edges:
                self.remarks.assume(f"At x = {self.x_m:g} m, '{plate.name}' is off its surface, and follows its edges.")
        for element in self.document.vessel.iter("Bracket", "Pillar"):
            holders = [*element.findall("OuterContour"), *element.findall("TraceLine")]
            if len(crossings_m([line for holder in holders for line in loops(self.document, holder)], x_m)):
                self.remarks.list(f"{element.tag}s are left out", name_of(element))
        for element in self.document.vessel.iter("EdgeReinforcement"):
            if element.find("TraceLine") is None:
                self.remarks.list("Face plates to which the model gives no trace are left out", name_of(element))


def _length_m(stiffener: Part) -> float:
    return sum(math.dist(*pair) for line in stiffener.lines for pair in pairwise(line))
