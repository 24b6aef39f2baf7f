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
from shapely.ops import substring

from bayeshull._utils.arrays import Floats
from bayeshull.errors import InputError
from bayeshull.io.ocx.bars import read_bar
from bayeshull.io.ocx.curves import crossings_m, loops
from bayeshull.io.ocx.document import Element, name_of
from bayeshull.io.ocx.openings import openings_in
from bayeshull.io.ocx.rows import longitudinal_row, plate_rows
from bayeshull.io.ocx.structure import LEAST_SPANS, Part, Structure
from bayeshull.ship.geometry.faults import WIDEST_GAP_SHARE

_LEAST_WIDTH_M, _TOE_M = 0.025, 0.15
_ASSUMED_SPAN_M, _STEEL_KG_PER_M3 = 4.0, 7850.0
_STEEPEST_STIFFENER = math.cos(math.radians(30))
_MOST_NAMED = 8


@dataclass(frozen=True, eq=False)
class _Plating:
    """A stretch of one plate's cut, with y to starboard. `idle_m` are the girths between which it carries nothing."""

    plate: Part
    line: shapely.LineString
    span_m: float
    idle_m: list[tuple[float, float]]


@dataclass(frozen=True, eq=False)
class Cut:
    """The section at the model's `x_m`. `left_out` has the names of what is not in it, by reason."""

    structure: Structure
    x_m: float
    left_out: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    assumed: list[str] = field(default_factory=list)
    _names: Counter[str] = field(default_factory=Counter)

    def __post_init__(self) -> None:
        first_m, last_m = self.structure.x_range_m
        if not first_m <= self.x_m <= last_m or not self._plating:
            raise InputError(
                f"{self.structure.document.path}: a cut at x = {self.x_m:g} m meets no steel of the hull girder. The "
                f"model's plating runs from {first_m:g} to {last_m:g} m, by its own x. Run with no --x-m for places."
            )

    @cached_property
    def at_m(self) -> float:
        return self.structure.clear_of_ends(self.x_m)

    @cached_property
    def bounds_m(self) -> Floats:
        """The least y and z, and the greatest."""
        return shapely.total_bounds([plating.line for plating in self._plating])

    @property
    def is_half(self) -> bool:
        return bool(np.abs(self.bounds_m[::2]).min() < 0.01)

    @property
    def half_breadth_m(self) -> float:
        return float(np.abs(self.bounds_m[::2]).max())

    @property
    def deck_at_side_m(self) -> float:
        points_m = shapely.get_coordinates([plating.line for plating in self._plating])
        return float(points_m[np.abs(points_m[:, 0]) >= 0.98 * self.half_breadth_m, 1].max())

    @cached_property
    def frame_spacing_m(self) -> float:
        """The commonest among the plates that carry longitudinals."""
        spaces_m = [space_m for (_, _, is_bare), space_m in self._frame_spaces_m if space_m and not is_bare]
        spaces_m = spaces_m or [space_m for _, space_m in self._frame_spaces_m if space_m]
        if not spaces_m:
            self.assumed.append(f"There are no web frames on both sides, so they stand {_ASSUMED_SPAN_M:g} m apart.")
            return _ASSUMED_SPAN_M
        return Counter(round(last_m - first_m, 3) for first_m, last_m in spaces_m).most_common(1)[0][0]

    @property
    def young_modulus_mpa(self) -> float | None:
        moduli = {self._material(one.plate.element, "PlateMaterial", "YoungsModulus") for one in self._plating} - {None}
        return min(modulus / 1e6 for modulus in moduli if modulus) if any(moduli) else None

    @cached_property
    def tables(self) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
        """The rows of the plates and of the longitudinals."""
        plates, places, document = [], [], self.structure.document
        for plating in self._plating:
            element, (zone, plate_group, stiffener_group) = plating.plate.element, self._kind_of(plating.line)
            places.append(stiffener_group)
            shared = {
                "strake": self._unique(plating.plate.name),
                "t_mm": round(1000 * document.quantity(document.child(element, "PlateMaterial"), "Thickness"), 2),
                "yield_mpa": self._yield_mpa(element, "PlateMaterial"),
                "zone": zone,
                "plate_group": plate_group,
                "frame_spacing_mm": "" if plating.span_m == self.frame_spacing_m else round(1000 * plating.span_m),
            }
            plates += [shared | row for row in plate_rows(self._upright(plating.line), plating.idle_m)]
        self._list_what_else_is_cut()
        return plates, list(self._longitudinal_rows(places))

    def notes(self) -> Iterator[str]:
        for reason, names in self.left_out.items():
            listed = ", ".join(
                f"{name} ×{count}" if count > 1 else name for name, count in Counter(names).most_common(_MOST_NAMED)
            )
            yield f"{reason}: {listed}{', ...' if len(set(names)) > _MOST_NAMED else ''}."

    def to_model(self, points_m: Floats) -> Floats:
        """Return points (y, z) of the tables as the model has them."""
        return points_m * [1 if self.is_half and self.bounds_m[0] < -0.01 else -1, 1]

    def _upright(self, geometry: shapely.Geometry) -> Any:
        """A model of the port half alone is written as the starboard half."""
        return shapely.transform(geometry, lambda points_m: self.to_model(points_m) * [-1, 1])

    @cached_property
    def _frame_spaces_m(self) -> list[tuple[tuple[Part, Floats, bool], tuple[float, float] | None]]:
        """Each plate's cut, whether it is bare of longitudinals, and the frames that it lies between."""
        toes = shapely.multipoints(np.reshape([toe_m for _, toe_m in self.structure.stiffeners_at(self.at_m)], (-1, 2)))
        found = []
        for plate, line_m in self.structure.plating_at(self.at_m):
            if (line := shapely.LineString(line_m)).length >= _LEAST_WIDTH_M:
                is_bare = not substring(line, 0.1, 0.9, normalized=True).dwithin(toes, _TOE_M)
                found.append(
                    ((plate, line_m, is_bare), self.structure.frame_space_m(self.at_m, plate, line_m, is_bare))
                )
        return found

    @cached_property
    def _plating(self) -> list[_Plating]:
        found = []
        heights_m = [z_m for (_, line_m, _), _ in self._frame_spaces_m for z_m in line_m[:, 1]] or [0.0]
        for (plate, line_m, _), space_m in self._frame_spaces_m:
            if not self.structure.is_plating_continuous(self.at_m, line_m, self.frame_spacing_m):
                reason = f"Plating that runs for under {LEAST_SPANS:g} frame spaces, or ends near the cut, is left out"
                self.left_out[reason].append(name_of(plate.panel))
                continue
            span_m = round(space_m[1] - space_m[0], 3) if space_m else self.frame_spacing_m
            line = shapely.remove_repeated_points(shapely.LineString(line_m), 1e-4)
            idle_m = self._idle_m(plate, line, space_m or (self.at_m - span_m / 2, self.at_m + span_m / 2))
            # A hatch is no part of the plate. A small opening stays as an idle row, so that its tank stays closed.
            wide_m = [
                (one_m, two_m) for one_m, two_m, across_m in idle_m if across_m > WIDEST_GAP_SHARE * np.ptp(heights_m)
            ]
            for from_m, to_m in _what_is_left(line.length, wide_m):
                kept = shapely.transform(substring(line, from_m, to_m), lambda points_m: points_m * [-1, 1])
                found.append(_Plating(plate, kept, span_m, [(one - from_m, two - from_m) for one, two, _ in idle_m]))
        return found

    def _idle_m(self, plate: Part, line: shapely.LineString, space_m: tuple[float, float]) -> list[tuple[float, ...]]:
        """Return the girths that each opening takes from a plate's cut, and its breadth if the cut goes through it."""
        idle_m: list[tuple[float, ...]] = []
        for opening in openings_in(self.structure.document, plate):
            first_m, last_m = opening.x_range_m
            if taken_m := opening.taken_from(line, self.at_m):
                across_m = math.hypot(*np.ptp(opening.edge_m[:, 1:], axis=0)) * (first_m <= self.at_m <= last_m)
                idle_m.append((*taken_m, across_m))
                self.left_out["Openings and their shadows are deducted from"].append(name_of(plate.panel))
            elif first_m < space_m[1] and last_m > space_m[0] and opening.lies_beside(line):
                reason = (
                    "Small openings that the cut misses in this frame space are NOT deducted. To count one, cut there"
                )
                self.left_out[reason].append(f"{name_of(plate.panel)} at x = {(first_m + last_m) / 2:.2f}")
        return idle_m

    def _longitudinal_rows(self, groups: list[str]) -> Iterator[dict[str, Any]]:
        """`groups` has the stiffeners' corrosion group for each stretch of plating."""
        structure, lines = self.structure, np.array([plating.line for plating in self._plating])
        for stiffener, toe_m in structure.stiffeners_at(self.at_m):
            toe = shapely.Point(toe_m * [-1, 1])
            distances_m = shapely.distance(lines, toe)
            # At a junction, it stands on its own panel.
            host = int(
                (distances_m - 0.02 * np.array([one.plate.panel is stiffener.panel for one in self._plating])).argmin()
            )
            span_m = max(self._plating[host].span_m, self.frame_spacing_m)
            is_continuous = structure.is_stiffener_continuous(self.at_m, stiffener, self.frame_spacing_m)
            if reason := structure.reason_to_leave_out(stiffener):
                self.left_out[f"Stiffeners left out {reason}"].append(name_of(stiffener.panel))
            elif distances_m[host] > _TOE_M:
                self.left_out["Stiffeners on plating that is not in the section are left out"].append(
                    name_of(stiffener.panel)
                )
            elif _fore_and_aft(stiffener) < _STEEPEST_STIFFENER or not (
                is_continuous or np.ptp(stiffener.x_range_m) > 0.8 * span_m
            ):
                self.left_out["Short or slanting stiffeners are left out"].append(name_of(stiffener.panel))
            else:
                if not is_continuous:
                    reason = "Stiffeners that are not continuous hold their plating, and carry no stress"
                    self.left_out[reason].append(name_of(stiffener.panel))
                tip = shapely.Point((toe_m + self._web_direction(stiffener)) * [-1, 1])
                yield {
                    "name": self._unique(stiffener.name),
                    **longitudinal_row(*map(self._upright, (lines[host], toe, tip))),
                    "profile": self._profile(stiffener.element),
                    "yield_mpa": self._yield_mpa(stiffener.element, "MaterialRef"),
                    "stiffener_group": groups[host],
                    "effective_share": "" if is_continuous else 0,
                }

    def _web_direction(self, stiffener: Part) -> Floats:
        """Return (y, z) at the nearest Inclination."""
        document = self.structure.document

        def distance_m(inclination: Element) -> float:
            position = inclination.find("Position")
            return 0.0 if position is None else abs(document.point_m(position)[0] - self.at_m)

        inclinations = stiffener.element.findall("Inclination") or [document.child(stiffener.element, "Inclination")]
        return document.direction(document.child(min(inclinations, key=distance_m), "WebDirection"))[1:]

    def _profile(self, stiffener: Element) -> str:
        document = self.structure.document
        section = document.referred(document.child(stiffener, "SectionRef"))
        bar = read_bar(document, section, self._weighed_mm2[section])
        self.assumed.extend([bar.assumed] if bar.assumed and bar.assumed not in self.assumed else [])
        return bar.profile

    @cached_property
    def _weighed_mm2(self) -> dict[Element, list[float]]:
        """By bar section: the areas that the weights of the stiffeners at this cut imply."""
        document, found = self.structure.document, defaultdict(list)
        for stiffener, _ in self.structure.stiffeners_at(self.at_m):
            element = stiffener.element
            weights = (one for one in element.iterfind("*/*") if one.tag.endswith("DryWeight"))
            weight = next(weights, None)
            if weight is not None and element.find("SectionRef") is not None:
                weight_kg = document.quantity(weight.getparent(), weight.tag)
                density = self._material(element, "MaterialRef", "Density") or _STEEL_KG_PER_M3
                if weight_kg > 0:
                    found[document.referred(element.find("SectionRef"))].append(
                        1e6 * weight_kg / density / _length_m(stiffener)
                    )
        return found

    def _material(self, part: Element, reference: str, tag: str) -> float | None:
        document = self.structure.document
        return document.optional(document.referred(document.child(part, reference)), tag)

    def _yield_mpa(self, part: Element, reference: str) -> float:
        yield_pa = self._material(part, reference, "YieldStress") or self._material(
            part, reference, "WeldedYieldStrength"
        )
        if not yield_pa:
            raise self.structure.document.refusal(
                part, "its material has no yield stress. Give it one, and export again."
            )
        return round(yield_pa / 1e6, 1)

    def _kind_of(self, line: shapely.LineString) -> tuple[str, str, str]:
        """Return a plate's zone, and the library's groups for it and its stiffeners, by where it lies."""
        _, lowest_m, _, _ = self.bounds_m
        middle, (run_m, rise_m) = line.interpolate(0.5, normalized=True), np.ptp(line.coords, axis=0)
        height, is_level = (middle.y - lowest_m) / (self.deck_at_side_m - lowest_m), rise_m < 0.5 * run_m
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
        points_m = shapely.get_coordinates([plating.line for plating in self._plating])
        return shapely.multipoints(np.vstack([points_m, points_m * [-1, 1]])).convex_hull.boundary

    def _unique(self, name: str) -> str:
        self._names[name.casefold()] += 1
        return name if (count := self._names[name.casefold()]) == 1 else self._unique(f"{name} ({count})")

    def _list_what_else_is_cut(self) -> None:
        structure, document = self.structure, self.structure.document
        for plate in (plate for plate in structure.plates if plate.reaches(self.at_m)):
            if reason := structure.reason_to_leave_out(plate):
                self.left_out[f"Plates left out {reason}"].append(name_of(plate.panel))
            elif (plate.element, self.at_m) in structure.surfaces.taken_as_flat:
                self.assumed.append(f"At x = {self.x_m:g} m, '{plate.name}' is off its surface, and is taken as flat.")
        for element in document.vessel.iter("Bracket", "Pillar"):
            holders = [*element.findall("OuterContour"), *element.findall("TraceLine")]
            if len(crossings_m([line for holder in holders for line in loops(document, holder)], self.at_m)):
                self.left_out[f"{element.tag}s are left out"].append(name_of(element))
        for element in document.vessel.iter("EdgeReinforcement"):
            if element.find("TraceLine") is None:
                self.left_out["Face plates to which the model gives no trace are left out"].append(name_of(element))


def _what_is_left(length_m: float, gone_m: list[tuple[float, float]]) -> Iterator[tuple[float, float]]:
    from_m = 0.0
    for first_m, last_m in [*sorted(gone_m), (length_m, length_m)]:
        if first_m - from_m >= _LEAST_WIDTH_M:
            yield from_m, first_m
        from_m = max(from_m, last_m)


def _length_m(stiffener: Part) -> float:
    return sum(math.dist(*pair) for line in stiffener.lines for pair in pairwise(line))


def _fore_and_aft(stiffener: Part) -> float:
    """Return the cosine of its mean angle to the ship's axis."""
    return float(np.ptp(stiffener.x_range_m)) / _length_m(stiffener)
