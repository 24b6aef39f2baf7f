"""Where a bounded piece of a surface passes a station. A curved plate needs its surface, and not just its edges."""

from dataclasses import dataclass, field

import numpy as np
import shapely
from contourpy import contour_generator
from scipy.ndimage import map_coordinates
from shapely.ops import substring

from bayeshull._utils.arrays import Floats
from bayeshull.io.ocx.curves import basis, circle_m, crossings_m, joined, loops, polylines, square_to, weighted_points
from bayeshull.io.ocx.document import Document, Element

# A plate's edges may lie this far off its moulded surface, and an edge that is flat this far off a plane.
_OFF_SURFACE_M, _FLAT_M = 0.1, 0.005
_ENDLESS_M = 1000.0


@dataclass(frozen=True, eq=False)
class _Patch:
    """A grid of points by (u, v, coordinate), and the edges that bound it, if any. A plane has no grid."""

    grid_m: Floats | None
    edges: list[Floats]


@dataclass(frozen=True, eq=False)
class Surfaces:
    """Cuts the surfaces of one document, and remembers them: many plates lie on each.

    `by_their_edges` has each part and station at which a bent part had to be cut without its surface.
    """

    document: Document
    by_their_edges: set[tuple[Element, float]] = field(default_factory=set)
    _patches: dict[Element, list[_Patch]] = field(default_factory=dict)
    _traces: dict[tuple[tuple[Element, ...], float], list[shapely.LineString]] = field(default_factory=dict)

    def cut(self, part: Element, edges: list[Floats], geometry: Element | None, x_m: float) -> list[Floats]:
        """Return as lines of (y, z) what lies within `edges` at a station. `geometry` is an UnboundedGeometry."""
        if len(ends_m := crossings_m(edges, x_m)) < 2:
            return []
        traces = [] if geometry is None else self._traces_of(geometry, x_m)
        ends = shapely.points(ends_m)
        nearest = min(traces, key=lambda trace: shapely.distance(trace, ends).max(), default=None)
        if nearest is not None and shapely.distance(nearest, ends).max() <= _OFF_SURFACE_M:
            return _between(nearest, ends_m)
        points_m = np.vstack(edges)
        points_m = points_m - points_m.mean(axis=0)
        is_flat = np.abs(points_m @ np.linalg.svd(points_m, full_matrices=False).Vh[-1]).max() <= _FLAT_M
        if not is_flat or (geometry is not None and any(one.grid_m is not None for one in self._patches_in(geometry))):
            self.by_their_edges.add((part, x_m))
        if is_flat:
            return _straight_between(ends_m)
        if len(edges) > 1 or len(ends_m) > 2:
            raise self.document.refusal(
                part,
                f"it is curved, and at x = {x_m:g} m its edges lie on no surface that the model gives. Export it with "
                "its surface, or pass it over with --leave-out.",
            )
        return [_like_its_butt(edges[0], x_m, ends_m)]

    def _patches_in(self, geometry: Element) -> list[_Patch]:
        return [patch for surface in self._surfaces_in(geometry) for patch in self._patches_of(surface)]

    def _surfaces_in(self, geometry: Element) -> list[Element]:
        return [self.document.referred(one) if one.tag.endswith("SurfaceRef") else one for one in geometry]

    def _traces_of(self, geometry: Element, x_m: float) -> list[shapely.LineString]:
        """Return the lines in which a surface meets a station. One plane alone needs none."""
        if not (surfaces := tuple(self._surfaces_in(geometry))):
            return []
        if (surfaces, x_m) not in self._traces:
            patches = self._patches_in(geometry)
            pieces = [piece for patch in patches for piece in _trace(patch, x_m)]
            is_plane = len(patches) == 1 and patches[0].grid_m is None
            self._traces[surfaces, x_m] = [] if is_plane else list(map(shapely.LineString, joined(pieces)))
        return self._traces[surfaces, x_m]

    def _patches_of(self, surface: Element) -> list[_Patch]:
        if surface not in self._patches:
            if surface.tag == "SurfaceCollection":
                self._patches[surface] = [patch for inner in surface for patch in self._patches_of(inner)]
            elif surface.tag in ("Plane3D", "NURBSSurface", "ExtrudedSurface", "Cylinder3D", "Cone3D"):
                bounds = [one for one in surface.findall("FaceBoundaryCurve") if one.get("isUVspace") != "true"]
                edges = [loop for bound in bounds for loop in loops(self.document, bound)]
                self._patches[surface] = [_Patch(grid_m, edges) for grid_m in self._grids_m(surface)]
            else:
                self._patches[surface] = []
        return self._patches[surface]

    def _grids_m(self, surface: Element) -> list[Floats | None]:
        document = self.document
        match surface.tag:
            case "NURBSSurface":
                return [self._nurbs_m(surface)]
            case "ExtrudedSurface":
                if (sweep := surface.find("Sweep")) is None:
                    path_m = polylines(document, document.child(surface, "SweepCurve"))[0]
                    path_m = path_m - path_m[0]
                else:
                    # The plates bound it, and exporters differ on where its length starts.
                    path_m = np.outer([-_ENDLESS_M, _ENDLESS_M], document.direction(document.child(sweep, "Vector3D")))
                return [
                    base_m[:, None] + path_m for base_m in polylines(document, document.child(surface, "BaseCurve"))
                ]
            case "Cylinder3D":
                origin_m, radius_m = (
                    document.point_m(document.child(surface, "Origin")),
                    document.quantity(surface, "Radius"),
                )
                axis = document.direction(document.child(surface, "Axis"))
                first, second = square_to(axis)
                ring_m = circle_m(origin_m, radius_m * first, radius_m * second)
                return [ring_m[:, None] + np.outer([-_ENDLESS_M, _ENDLESS_M], axis)]
            case "Cone3D":
                centres_m = [document.point_m(document.child(surface, tag)) for tag in ("Origin", "Tip")]
                radii_m = document.quantity(surface, "BaseRadius"), document.optional(surface, "TipRadius") or 0.0
                axis = centres_m[1] - centres_m[0]
                first, second = square_to(axis / np.linalg.norm(axis))
                rings_m = (
                    circle_m(at_m, r_m * first, r_m * second) for at_m, r_m in zip(centres_m, radii_m, strict=True)
                )
                return [np.stack(list(rings_m), axis=1)]
        return [None]

    def _nurbs_m(self, surface: Element) -> Floats:
        document, control = self.document, weighted_points(self.document, surface)
        along_u, along_v = (
            basis(
                document, document.child(surface, f"{way}_NURBSproperties"), document.child(surface, f"{way}knotVector")
            )
            for way in "UV"
        )
        counts = along_u.shape[1], along_v.shape[1]
        if len(control) != counts[0] * counts[1]:
            raise document.refusal(surface, "its count of control points does not fit. Export the model again.")

        def crookedness_m(net: Floats) -> float:
            points_m = net[..., :3] / net[..., 3:]
            bends_m = (np.diff(np.diff(points_m, axis=one), axis=other) for one, other in ((0, 0), (0, 1), (1, 1)))
            return round(sum(np.linalg.norm(bend_m, axis=-1).sum() for bend_m in bends_m), 3)

        # The schema does not say which way the list runs. Read the wrong way, the net zigzags.
        net = min(control.reshape(*counts[::-1], 4).swapaxes(0, 1), control.reshape(*counts, 4), key=crookedness_m)
        weighted = np.einsum("ai,ijc,bj->abc", along_u, net, along_v, optimize=True)
        return weighted[..., :3] / weighted[..., 3:]


def _trace(patch: _Patch, x_m: float) -> list[Floats]:
    ends_m = crossings_m(patch.edges, x_m)
    if patch.grid_m is None:
        return _straight_between(ends_m)
    if not patch.grid_m[..., 0].min() <= x_m < patch.grid_m[..., 0].max() or (patch.edges and len(ends_m) < 2):
        return []
    lines = []
    for places in contour_generator(z=patch.grid_m[..., 0]).lines(x_m):
        rows_and_columns = np.asarray(places).T[::-1]
        lines.append(
            np.transpose(
                [map_coordinates(patch.grid_m[..., axis], rows_and_columns, order=1, mode="nearest") for axis in (1, 2)]
            )
        )
    return _between(shapely.LineString(lines[0]), ends_m) if patch.edges and len(lines) == 1 else lines


def _straight_between(ends_m: Floats) -> list[Floats]:
    """Return the stretches of a straight line that lie inside a contour, given where it crosses that."""
    if len(ends_m) < 2:
        return []
    ordered_m = ends_m[np.argsort(ends_m[:, np.ptp(ends_m, axis=0).argmax()])]
    return [ordered_m[at : at + 2] for at in range(0, len(ordered_m) - 1, 2)]


def _like_its_butt(edge_m: Floats, x_m: float, ends_m: Floats) -> Floats:
    """Return the line between a bent plate's two ends at a station, in the shape of its aft edge."""
    is_aft = edge_m[:-1, 0] <= x_m
    aft_m = np.roll(edge_m[:-1], -np.flatnonzero(is_aft & ~np.roll(is_aft, 1))[0], axis=0)[: is_aft.sum()]
    steps_m = np.diff(aft_m, axis=0)
    across = np.flatnonzero(np.abs(steps_m[:, 0]) < np.hypot(*steps_m[:, 1:].T))
    if not len(across):
        return ends_m
    # As complex numbers, so that one factor turns and stretches the butt on to the ends.
    butt, ends = aft_m[across[0] : across[-1] + 2, 1:] @ [1, 1j], ends_m @ [1, 1j]
    ends = ends[np.argsort(np.abs(ends - aft_m[0, 1:] @ [1, 1j]))]
    placed = ends[0] + (butt - butt[0]) * (ends[1] - ends[0]) / (butt[-1] - butt[0])
    return np.column_stack([placed.real, placed.imag])


def _between(trace: shapely.LineString, ends_m: Floats) -> list[Floats]:
    """The same along a curve. On a closed one, a plate is taken to go the shorter way round."""
    along_m = shapely.line_locate_point(trace, shapely.points(ends_m))
    along_m, ends_m = np.sort(along_m), ends_m[np.argsort(along_m)]
    points_m = shapely.get_coordinates(trace)
    if np.allclose(points_m[0], points_m[-1], atol=1e-3) and np.diff(along_m)[::2].sum() > trace.length / 2:
        along_m, ends_m = np.append(along_m[1:], along_m[0] + trace.length), np.roll(ends_m, -1, axis=0)
        trace = shapely.LineString(np.vstack([points_m, points_m]))
    stretches = []
    for at in range(0, len(along_m) - 1, 2):
        inner_m = shapely.get_coordinates(substring(trace, along_m[at], along_m[at + 1]))
        stretches.append(inner_m if len(inner_m) > 1 else ends_m[at : at + 2])
    return stretches
