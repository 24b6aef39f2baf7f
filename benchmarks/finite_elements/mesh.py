"""Solid meshes of stiffened walls, from the middle of one span to the middle of the next. Units are mm.

x runs along the stiffeners, with the frame at half the span. Within a wall, s runs across from a line of support, and
n from the plate's mid-plane towards the stiffeners.
"""

import math
from dataclasses import dataclass, field
from itertools import pairwise, product

import numpy as np

from bayeshull.ship.profiles import Profile

YOUNG_MODULUS_MPA = 206000.0
# Smith's average level, with the stiffener leaning as much as it bows.
PLATE_DEFLECTION, BOW = 0.1, 0.0015

# CalculiX's order of a 20-node brick's nodes, in halves of its sides.
_FACE = ((0, 0), (2, 0), (2, 2), (0, 2))
_FACE_EDGES = ((1, 0), (2, 1), (1, 2), (0, 1))
_BRICK = [
    (x, *place)
    for x, places in ((0, _FACE), (2, _FACE), (0, _FACE_EDGES), (2, _FACE_EDGES), (1, _FACE))
    for place in places
]


@dataclass(frozen=True)
class Density:
    """Bricks along a half-wave of the plate, across half a bay, up a web, and through the plate and the web.

    `increment` is the step in displacement near the peak, over the displacement at first yield.
    """

    half_wave: int = 4
    half_bay: int = 3
    web: int = 3
    plate_layers: int = 2
    web_layers: int = 1
    increment: float = 0.04


@dataclass(frozen=True)
class Wall:
    """A flat plate from `from_mm` to `to_mm` in s, with a stiffener at each multiple of `spacing_mm` between.

    `origin`, `across` and `inward` are (y, z). `first_bay` is +1 if the bay after s = 0 is dished inward at x = 0.
    A wall that `starts_at_a_corner` is held straight there, and one that `ends_at_a_corner` at its far edge too.
    """

    plate_mm: float
    spacing_mm: float
    profile: Profile | None
    yield_mpa: float
    from_mm: float
    to_mm: float
    origin: tuple[float, float] = (0.0, 0.0)
    across: tuple[int, int] = (1, 0)
    inward: tuple[int, int] = (0, 1)
    first_bay: int = 1
    starts_at_a_corner: bool = False
    ends_at_a_corner: bool = False
    stiffener_yield_mpa: float | None = None

    @property
    def supports_mm(self):
        multiples = np.arange(math.ceil(self.from_mm / self.spacing_mm), self.to_mm / self.spacing_mm)
        return multiples * self.spacing_mm

    def place(self, s_mm, n_mm):
        return np.add(self.origin, np.multiply(self.across, s_mm) + np.multiply(self.inward, n_mm))

    def rectangles(self, density):
        """Yield the cells of the wall's cross-section, each as its two edges in s and its two in n."""
        face_mm, bar = self.plate_mm / 2, self.profile
        half_web_mm = bar.web_thickness_mm / 2 if bar else 0.0
        webs = [np.linspace(at - half_web_mm, at + half_web_mm, density.web_layers + 1) for at in self.supports_mm]
        ends = [self.from_mm, *(edge for web in webs for edge in (web[0], web[-1])), self.to_mm]
        layers = np.linspace(-face_mm, face_mm, density.plate_layers + 1)
        for start, end in zip(ends[::2], ends[1::2], strict=True):
            count = round(2 * density.half_bay * (end - start) / self.spacing_mm)
            yield from _grid(np.linspace(start, end, count + 1), layers)
        for web in webs if bar else ():
            top_mm = face_mm + bar.web_height_mm
            yield from _grid(web, [*layers[:-1], *np.linspace(face_mm, top_mm, density.web + 1)])
            if bar.flange_width_mm:
                outstand_mm = bar.flange_width_mm - bar.web_thickness_mm
                edges = [*web, web[-1] + outstand_mm]
                if bar.shape == "T":
                    edges = [web[0] - outstand_mm / 2, *web, web[-1] + outstand_mm / 2]
                yield from _grid(edges, np.linspace(top_mm, top_mm + bar.flange_thickness_mm, density.web_layers + 1))

    def imperfection(self, x_mm, s_mm, n_mm, span_mm):
        """Return how far a point lies from the perfect wall, in s and in n."""
        slenderness_squared = (self.spacing_mm / self.plate_mm) ** 2 * self.yield_mpa / YOUNG_MODULUS_MPA
        waves = half_waves(span_mm, self.spacing_mm)
        dish_mm = self.first_bay * PLATE_DEFLECTION * slenderness_squared * self.plate_mm
        dish_mm *= math.cos(waves * math.pi * x_mm / span_mm) * math.sin(math.pi * s_mm / self.spacing_mm)
        if self.profile is None:
            return 0.0, dish_mm
        bow_mm = BOW * span_mm * math.cos(math.pi * x_mm / span_mm)
        from_a_corner_mm = min(
            s_mm - self.from_mm if self.starts_at_a_corner else math.inf,
            self.to_mm - s_mm if self.ends_at_a_corner else math.inf,
        )
        bow_mm *= min(1.0, from_a_corner_mm / self.spacing_mm)
        up_the_web = (n_mm - self.plate_mm / 2) / self.profile.web_height_mm
        if up_the_web < 1e-9:
            return 0.0, bow_mm + dish_mm
        # Each stiffener leans the way that its plating's dishes turn it.
        lean = -self.first_bay * (-1) ** round(s_mm / self.spacing_mm)
        return lean * bow_mm * min(up_the_web, 1.0), bow_mm


def half_waves(span_mm, spacing_mm):
    """Return the plate's number of half-waves, which the planes of symmetry at mid-span need to be odd."""
    waves = next(m for m in range(1, 99) if span_mm / spacing_mm <= math.sqrt(m * (m + 1)))
    if waves % 2 == 0:
        raise ValueError(f"A span of {span_mm} mm and a spacing of {spacing_mm} mm give an even number of half-waves.")
    return waves


def _grid(edges_s, edges_n):
    return product(pairwise(edges_s), pairwise(edges_n))


@dataclass
class Mesh:
    """Nodes are numbered from 1. `perfect` has their places before the imperfections, and `built` after."""

    span_mm: float
    bricks_along: int
    is_perfect: bool = False
    perfect: dict = field(default_factory=dict)
    built: list = field(default_factory=list)
    bricks_by_yield: dict = field(default_factory=dict)

    def extrude(self, wall, rectangles):
        is_mirrored = wall.across[0] * wall.inward[1] - wall.across[1] * wall.inward[0] < 0
        stations_mm = np.linspace(0, self.span_mm, 2 * self.bricks_along + 1)
        for (edges_s, edges_n), along in product(rectangles, range(self.bricks_along)):
            s_mm, n_mm = np.linspace(*edges_s, 3)[:: -1 if is_mirrored else 1], np.linspace(*edges_n, 3)
            brick = [self._node(wall, stations_mm[2 * along + x], s_mm[s], n_mm[n]) for x, s, n in _BRICK]
            yield_mpa = (wall.stiffener_yield_mpa if n_mm[1] > wall.plate_mm / 2 else None) or wall.yield_mpa
            self.bricks_by_yield.setdefault(yield_mpa, []).append(brick)

    def nodes(self, x=None, y=None, z=None):
        """Return the nodes whose perfect place has the given coordinates, each with that place."""
        places = np.array(list(self.perfect))
        wanted = [np.isclose(places[:, axis], at, atol=1e-2) for axis, at in enumerate((x, y, z)) if at is not None]
        return {int(index) + 1: places[index] for index in np.flatnonzero(np.all(wanted, axis=0))}

    def node(self, x, y, z):
        (number,) = self.nodes(x, y, z)
        return number

    def _node(self, wall, x_mm, s_mm, n_mm):
        # The offset keeps round sizes off the edges at which rounding could go either way.
        key = tuple(np.round(np.array([x_mm, *wall.place(s_mm, n_mm)]) + 1e-7, 3).tolist())
        if key not in self.perfect:
            off_s, off_n = (0, 0) if self.is_perfect else wall.imperfection(x_mm, s_mm, n_mm, self.span_mm)
            self.built.append((x_mm, *wall.place(s_mm + off_s, n_mm + off_n)))
            self.perfect[key] = len(self.built)
        return self.perfect[key]
