"""OCX's curves as polylines of points (x, y, z) in m, and where they pass a station."""

import math
from itertools import pairwise

import numpy as np
from scipy.interpolate import BSpline

from bayeshull._utils.arrays import Floats
from bayeshull.io.ocx.document import Document, Element

_STEPS_PER_SPAN, _STEPS_PER_TURN = 24, 180
# Curves of one contour that end this near each other are joined.
_JOIN_M = 0.05
_HOLDERS = {"CompositeCurve3D", "OuterContour", "InnerContour", "Contour", "FaceBoundaryCurve", "TraceLine"}
_HOLDERS |= {"BaseCurve", "SweepCurve"}


def polylines(document: Document, holder: Element) -> list[Floats]:
    """Return the curves in a contour or a trace, joined wherever they meet, whichever way each runs."""
    return joined(_pieces(document, holder))


def loops(document: Document, holder: Element) -> list[Floats]:
    return [np.vstack([line, line[:1]]) for line in polylines(document, holder)]


def joined(pieces: list[Floats], within_m: float = _JOIN_M) -> list[Floats]:
    left, lines = list(pieces), []
    while left:
        line = left.pop(0)
        for _ in ("onwards", "backwards"):
            while left:
                gaps_m = np.linalg.norm(np.array([piece[[0, -1]] for piece in left]) - line[-1], axis=-1)
                number, is_reversed = np.unravel_index(gaps_m.argmin(), gaps_m.shape)
                if gaps_m.min() > within_m:
                    break
                line = np.vstack([line, left.pop(number)[:: -1 if is_reversed else 1]])
            line = line[::-1]
        lines.append(line)
    return lines


def crossings_m(lines: list[Floats], x_m: float) -> Floats:
    """Return the points (y, z) at which the lines pass a station."""
    found = [np.zeros((0, 2))]
    for line in lines:
        at = np.flatnonzero(np.diff(line[:, 0] > x_m))
        share = (x_m - line[at, 0]) / (line[at + 1, 0] - line[at, 0])
        found.append(line[at, 1:] + share[:, None] * (line[at + 1, 1:] - line[at, 1:]))
    return np.vstack(found)


def basis(document: Document, properties: Element, knot_vector: Element) -> Floats:
    """Return a NURBS's basis functions by (step along it, control point)."""
    knots, count = document.numbers(knot_vector, "value"), int(document.numbers(properties, "numCtrlPts")[0])
    degree = int(document.numbers(properties, "degree")[0]) if properties.get("degree") else len(knots) - count - 1
    # The schema's own words leave out the first and the last knot, and exporters do either.
    knots = np.pad(knots, 1, mode="edge") if len(knots) == count + degree - 1 else knots
    if len(knots) != count + degree + 1 or not 1 <= degree < count or (np.diff(knots) < 0).any() or not np.ptp(knots):
        raise document.refusal(properties, "its NURBS has knots that do not fit its degree. Export the model again.")
    if degree == 1:
        return np.eye(count)
    spans = np.unique(knots[degree : count + 1])
    steps = [np.linspace(*span, _STEPS_PER_SPAN, endpoint=False) for span in pairwise(spans)]
    return BSpline.design_matrix(np.concatenate([*steps, spans[-1:]]), knots, degree).toarray()


def weighted_points(document: Document, nurbs: Element) -> Floats:
    """Return the control points as (w x, w y, w z, w)."""
    points = [point for row in nurbs.findall("ControlPtList") for point in row.findall("ControlPoint")]
    weights = [document.numbers(point, "weight")[0] if point.get("weight") else 1.0 for point in points]
    return np.reshape([[*document.point_m(point), 1.0] for point in points], (-1, 4)) * np.reshape(weights, (-1, 1))


def circle_m(centre_m: Floats, first_m: Floats, second_m: Floats, sweep: float = math.tau) -> Floats:
    """Return an arc of an ellipse, which starts at centre + first and is at centre + second a right angle on."""
    angles = np.linspace(0, sweep, max(3, math.ceil(_STEPS_PER_TURN * sweep / math.tau)))[:, None]
    return centre_m + np.cos(angles) * first_m + np.sin(angles) * second_m


def square_to(normal: Floats) -> tuple[Floats, Floats]:
    first = np.cross(normal, np.eye(3)[np.abs(normal).argmin()])
    first /= np.linalg.norm(first)
    return first, np.cross(normal, first)


def _pieces(document: Document, curve: Element) -> list[Floats]:
    def point_m(tag: str) -> Floats:
        return document.point_m(document.child(curve, tag))

    match curve.tag:
        case tag if tag in _HOLDERS:
            return [piece for inner in curve if inner.tag.endswith("3D") for piece in _pieces(document, inner)]
        case "Line3D":
            return [np.array([point_m("StartPoint"), point_m("EndPoint")])]
        case "PolyLine3D":
            points_m = np.reshape([document.point_m(point) for point in curve.iter("Point3D")], (-1, 3))
            return [np.vstack([points_m, points_m[:1]]) if curve.get("isClosed") in ("true", "1") else points_m]
        case "CircumArc3D":
            return [_arc_m(point_m("StartPoint"), point_m("IntermediatePoint"), point_m("EndPoint"))]
        case "CircumCircle3D" if len(points := list(curve.iter("Point3D"))) >= 3:
            first_m, second_m, third_m = map(document.point_m, points[:3])
            return [_arc_m(first_m, second_m, third_m, is_whole=True)]
        case "Circle3D":
            radius_m = document.quantity(curve, "Diameter") / 2
            axes = square_to(document.direction(document.child(curve, "Normal")))
            return [circle_m(point_m("Center"), radius_m * axes[0], radius_m * axes[1])]
        case "Ellipse3D":
            major = document.direction(document.child(curve, "MajorAxis"))
            minor = np.cross(document.direction(document.child(curve, "Normal")), major)
            major_m, minor_m = (document.quantity(curve, f"{axis}Diameter") / 2 for axis in ("Major", "Minor"))
            return [circle_m(point_m("Center"), major_m * major, minor_m * minor)]
        case "NURBS3D":
            functions = basis(document, document.child(curve, "NURBSproperties"), document.child(curve, "KnotVector"))
            if functions.shape[1] == len(control := weighted_points(document, curve)):
                return [(functions @ control[:, :3]) / (functions @ control[:, 3:])]
    raise document.refusal(curve, f"its curve {curve.tag} cannot be read. Export curves as lines, arcs or NURBS.")


def _arc_m(start_m: Floats, through_m: Floats, end_m: Floats, is_whole: bool = False) -> Floats:
    one_m, other_m = through_m - start_m, end_m - start_m
    normal = np.cross(one_m, other_m)
    if np.linalg.norm(normal) < 1e-9:
        return np.array([start_m, through_m, end_m])
    to_start_m = -np.cross(one_m @ one_m * other_m - other_m @ other_m * one_m, normal) / (2 * normal @ normal)
    centre_m, onward_m = start_m - to_start_m, np.cross(normal / np.linalg.norm(normal), to_start_m)
    sweep = math.atan2((end_m - centre_m) @ onward_m, (end_m - centre_m) @ to_start_m) % math.tau
    return circle_m(centre_m, to_start_m, onward_m, math.tau if is_whole else sweep)
