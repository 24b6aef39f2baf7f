"""A made-up barge in OCX, written from the schema in the several ways that it allows.

She is 40 m of a hull 16 m wide and 10 m deep, with a bilge of radius 2 m and a web frame every 4 m. y is to port.
"""

import math
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

AFT_M, FORWARD_M, RADIUS_M = 30.0, 70.0, 2.0
TEE_MM2 = 300 * 10 + 100 * 20


def attributes(**values):
    return "".join(f' {key}="{value}"' for key, value in values.items())


def tag(tag_name, *children, **values):
    return f"<o:{tag_name}{attributes(**values)}>{''.join(children)}</o:{tag_name}>"


def numbers(values):
    return " ".join(f"{value:.9g}" for value in values)


def vector(name, *values):
    return tag(name, direction=numbers(values))


@dataclass
class Barge:
    """`bilge` is the kind of surface, and `tee_height_m` what the export calls a 300 mm web with its 20 mm flange."""

    version: str = "3.0.0"
    unit: str = "Um"
    bilge: str = "NURBSSurface"
    tee_height_m: float = 0.32
    has_weights: bool = True
    sides: tuple[int, ...] = (1, -1)
    tee: str = "TBar"
    deck_holes: str = ""
    deck_stiffeners: str = ""
    more: list[str] = field(default_factory=list)

    def length(self, name, metres):
        return tag(name, numericvalue=metres * {"Um": 1, "Umm": 1000, "Uft": 1 / 0.3048}[self.unit], unit=self.unit)

    def point(self, name, point_m, **values):
        scale = {"Um": 1, "Umm": 1000, "Uft": 1 / 0.3048}[self.unit]
        return tag(name, coordinates=numbers(np.multiply(point_m, scale)), unit=self.unit, **values)

    def line(self, start_m, end_m):
        return tag("Line3D", self.point("StartPoint", start_m), self.point("EndPoint", end_m))

    def polygon(self, name, *corners_m):
        return tag(
            name, tag("PolyLine3D", *(self.point("Point3D", corner_m) for corner_m in corners_m), isClosed="true")
        )

    def strip(self, name, start_m, end_m, aft_m=AFT_M, forward_m=FORWARD_M):
        return self.polygon(name, (aft_m, *start_m), (aft_m, *end_m), (forward_m, *end_m), (forward_m, *start_m))

    def plate(self, name, contour, thickness_mm):
        material = tag("PlateMaterial", self.length("Thickness", thickness_mm / 1000), localRef="steel")
        return tag("Plate", contour, material, name=name)

    def panel(self, name, start_m, end_m, thickness_mm, *others, butts_m=(AFT_M, 52.0, FORWARD_M), **values):
        plates = (
            self.plate(f"{name}-{number}", self.strip("OuterContour", start_m, end_m, *stretch_m), thickness_mm)
            for number, stretch_m in enumerate(pairwise(butts_m), start=1)
        )
        return tag("Panel", tag("ComposedOf", *plates), *others, name=name, **values)

    def stiffener(self, name, toe_m, web, bar="tee", aft_m=AFT_M, forward_m=FORWARD_M, ends=""):
        is_new = self.version >= "3.2"
        weight_kg = TEE_MM2 / 1e6 * (forward_m - aft_m) * 7850
        weight = tag("MouldedDryWeight" if is_new else "DryWeight", numericvalue=weight_kg, unit="UKg")
        return tag(
            "Stiffener",
            tag("MassProperties" if is_new else "PhysicalProperties", weight) * (self.has_weights and bar == "tee"),
            tag("TraceLine", tag("CompositeCurve3D", self.line((aft_m, *toe_m), (forward_m, *toe_m)))),
            tag("MaterialRef", GUIDRef="guid-of-steel"),
            tag("SectionRef", localRef=bar),
            tag("Inclination", vector("WebDirection", 0, *web)),
            ends,
            name=name,
        )

    def hole(self, x_m, y_m, shape="manhole"):
        axes = vector("PrimaryAxis", 1, 0, 0) + vector("SecondaryAxis", 0, 1, 0)
        placing = tag("Transformation", self.point("Origin", (x_m, y_m, 10)), axes)
        return tag("Hole2DContour", tag("HoleRef", localRef=shape), placing)

    def bilge_surface(self, side):
        start_m, corner_m, end_m = (6 * side, 0), (8 * side, 0), (8 * side, 2)
        if self.bilge == "Cylinder3D":
            origin, radius = self.point("Origin", (AFT_M, 6 * side, 2)), self.length("Radius", RADIUS_M)
            return tag(self.bilge, origin, vector("Axis", 1, 0, 0), radius, self.length("Height", 40))
        if self.bilge == "ExtrudedSurface":
            middle_m = (side * (6 + math.sqrt(2)), 2 - math.sqrt(2))
            names = ("StartPoint", "IntermediatePoint", "EndPoint")
            arc = (self.point(name, (0, *at_m)) for name, at_m in zip(names, (start_m, middle_m, end_m), strict=True))
            sweep = tag("Sweep", vector("Vector3D", 1, 0, 0), self.length("SweepLength", 100))
            return tag(self.bilge, tag("BaseCurve", tag("CircumArc3D", *arc)), sweep)
        weighted = list(zip((start_m, corner_m, end_m), (1, math.sqrt(0.5), 1), strict=True))
        points = [
            [self.point("ControlPoint", (x_m, *at_m), weight=w) for at_m, w in weighted] for x_m in (AFT_M, FORWARD_M)
        ]
        rows = points if self.bilge == "NURBSSurface" else zip(*points, strict=True)
        return tag(
            "NURBSSurface",
            tag("U_NURBSproperties", degree=2, numCtrlPts=3) + tag("UknotVector", value="0 0 0 1 1 1"),
            tag("V_NURBSproperties", degree=1, numCtrlPts=2) + tag("VknotVector", value="0 0 1 1"),
            *(tag("ControlPtList", *row) for row in rows),
        )

    def side_panels(self, side):
        letter = "P" if side > 0 else "S"
        bottom = [self.stiffener(f"BL{y_m}{letter}", (y_m * side, 0), (0, 1)) for y_m in range(1, 6)]
        shell = [self.stiffener(f"SL{z_m}{letter}", (8 * side, z_m), (-side, 0), "flat") for z_m in range(3, 10)]
        # The bilge's contour gives its corners only.
        bilge = tag("UnboundedGeometry", self.bilge_surface(side))
        return [
            self.panel(f"BOTTOM{letter}", (0, 0), (6 * side, 0), 15, tag("StiffenedBy", *bottom)),
            self.panel(f"BILGE{letter}", (6 * side, 0), (8 * side, 2), 15, bilge),
            self.panel(f"SIDE{letter}", (8 * side, 2), (8 * side, 10), 12 + (side > 0), tag("StiffenedBy", *shell)),
        ]

    def tank(self, name, side, purpose):
        corners_m = [(0, 0), (8 * side, 0), (8 * side, 10), (0, 10), (0, 0)]
        faces = (tag("CompartmentFace", self.strip("FaceBoundaryCurve", *pair, 34, 66)) for pair in pairwise(corners_m))
        return tag("Compartment", *faces, name=name, compartmentPurpose=purpose)

    def text(self):
        port_m, starboard_m = (8.0 * (side in self.sides) * side for side in (1, -1))
        toes_m = [y_m * side for side in self.sides for y_m in range(1, 8)]
        deck = tag(
            "StiffenedBy", *(self.stiffener(f"DL{y_m}", (y_m, 10), (0, -1)) for y_m in toes_m), self.deck_stiffeners
        )
        frames = [
            tag(
                "Plate",
                self.polygon("OuterContour", *((x_m, y_m, z_m) for y_m, z_m in ((-8, 0), (8, 0), (8, 10), (-8, 10)))),
            )
            for x_m in range(30, 71, 4)
        ]
        sizes = {"Lpp": 100, "RuleLength": 98, "MouldedBreadth": 16, "MouldedDepth": 10, "AP_Pos": -3}
        planes = (tag("RefPlane", self.length("ReferenceLocation", 0.8 * at), name=f"FR{at}") for at in range(100))
        tanks = [self.tank("No.1 WBT P", 1, "Ballast"), self.tank("No.1 COT S", -1, "Cargo")][: len(self.sides)]
        vessel = tag(
            "Vessel",
            tag("CoordinateSystem", tag("XRefPlanes", *planes)),
            tag("ClassificationData", tag("PrincipalParticulars", *(self.length(*pair) for pair in sizes.items()))),
            tag("Arrangement", *tanks),
            *(panel for side in self.sides for panel in self.side_panels(side)),
            self.panel("DECK", (port_m, 10), (starboard_m, 10), 14, deck, tag("CutBy", self.deck_holes)),
            self.panel("CLBHD", (0, 0), (0, 10), 10),
            *frames,
            *self.more,
            name="Barge",
        )
        return (
            f"""<o:ocxXML xmlns:o="urn:made-up" schemaVersion="{self.version}">{vessel}{self.catalogue()}</o:ocxXML>"""
        )

    def catalogue(self):
        def sized(shape, **sizes_m):
            return tag(shape, *(self.length(*pair) for pair in sizes_m.items()))

        tee = sized(self.tee, Height=self.tee_height_m, Width=0.1, WebThickness=0.01, FlangeThickness=0.02)
        steel = tag("YieldStress", numericvalue=315e6, unit="pressure") + tag(
            "Density", numericvalue=7850, unit="UKgOverm3"
        )
        units = {"pressure": tag("EnumeratedRootUnit", unit="pascal"), "Uft": tag("EnumeratedRootUnit", unit="foot")}
        return tag(
            "ClassCatalogue",
            tag("Steel" if self.version >= "3.2" else "Material", steel, id="steel", GUIDRef="guid-of-steel"),
            tag("BarSection", tee, id="tee", name="tee"),
            tag("BarSection", sized("FlatBar", Height=0.2, Width=0.012), id="flat", name="flat"),
            tag("Hole2D", sized("RectangularHole", Width=0.8, Height=0.6), id="manhole"),
            tag("Hole2D", sized("RectangularHole", Width=10, Height=6), id="hatch"),
        ) + tag("UnitsML", *(tag("Unit", root, id=name) for name, root in units.items()))

    def write(self, folder):
        (folder / "barge.3docx").write_text(self.text(), "utf-8")
        return folder / "barge.3docx"
