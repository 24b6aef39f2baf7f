"""The plates and stiffeners of an OCX model: where each lies, and which of them a station cuts."""

import re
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
TRANSVERSE_M = 0.1
_NOT_OF_THE_GIRDER = re.compile(
    "bracket|casing|foundation|hatch_cover|superstructure|bilge keel|bulwark|"
    "accommodation|wheelhouse|lug|gusset|shedder|cross deck|cross tie",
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
        return self.x_range_m[1] - self.x_range_m[0] <= TRANSVERSE_M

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
        functions = (element.get("functionType", "") for element in (part.panel, part.element))
        return next((f"as not of the hull girder ({one})" for one in functions if _NOT_OF_THE_GIRDER.search(one)), "")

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

    def stiffeners_at(self, x_m: float) -> Iterator[tuple[Part, Floats]]:
        for stiffener in (stiffener for stiffener in self.stiffeners if stiffener.reaches(x_m)):
            yield from ((stiffener, toe_m) for toe_m in crossings_m(stiffener.lines, x_m))


def _geometry_of(plate: Part) -> Element | None:
    return next(iter([*plate.element.findall("UnboundedGeometry"), *plate.panel.findall("UnboundedGeometry")]), None)
