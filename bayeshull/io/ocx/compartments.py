"""An OCX model's compartments: what each is for, and which points of a section it holds."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayeshull._utils.arrays import Floats
from bayeshull.io.ocx.curves import loops
from bayeshull.io.ocx.document import Element, name_of
from bayeshull.io.ocx.surfaces import Surfaces

_KINDS = {
    "ballast": "ballast|salt water",
    "fuel": "fuel",
    "dry-cargo": "BulkCargo|UnitCargo",
    "cargo-oil": "crude|product oil|aviation|edible|vegetable|chemical|asphalt",
    "void": "void|cofferdam|duct|tunnel",
}


@dataclass(frozen=True, eq=False)
class Compartment:
    element: Element
    surfaces: Surfaces

    @property
    def name(self) -> str:
        return name_of(self.element)

    @property
    def kind(self) -> str | None:
        cargoes = self.element.iterchildren("LiquidCargo", "BulkCargo", "UnitCargo")
        words = [self.element.get("compartmentPurpose", ""), *(one.get("liquidCargoType", one.tag) for one in cargoes)]
        return next((kind for kind, signs in _KINDS.items() if re.search(signs, " ".join(words), re.IGNORECASE)), None)

    @property
    def is_hold(self) -> bool:
        purpose = self.element.get("compartmentPurpose", "")
        return self.kind in ("dry-cargo", "cargo-oil") or purpose.lower().startswith("cargo")

    @cached_property
    def x_range_m(self) -> tuple[float, float] | None:
        """None for one that the model gives no faces."""
        x_m = [x_m for _, edges in self._faces for edge in edges for x_m in edge[:, 0].tolist()]
        return (min(x_m), max(x_m)) if x_m else None

    def holds(self, points_m: Floats, x_m: float) -> np.ndarray:
        """Return which points (y, z) lie inside it at a station: those with an odd number of its faces to one side."""
        crossed = np.zeros(len(points_m), dtype=int)
        for face, edges in self._faces:
            for line_m in self.surfaces.cut(face, edges, face.find("UnboundedGeometry"), x_m):
                # Off the round heights at which faces meet.
                above_m = line_m[:, 1] - (points_m[:, 1:] + 0.0123)
                point, at = np.nonzero(np.diff(above_m > 0))
                share = above_m[point, at] / (above_m[point, at] - above_m[point, at + 1])
                np.add.at(crossed, point, line_m[at, 0] + share * np.diff(line_m[:, 0])[at] > points_m[point, 0])
        return crossed % 2 == 1

    @cached_property
    def _faces(self) -> list[tuple[Element, list[Floats]]]:
        document = self.surfaces.document
        return [
            (face, [loop for bound in face.findall("FaceBoundaryCurve") for loop in loops(document, bound)])
            for face in self.element.findall("CompartmentFace")
        ]


def compartments_of(surfaces: Surfaces) -> list[Compartment]:
    return [Compartment(element, surfaces) for element in surfaces.document.vessel.iter("Compartment")]
