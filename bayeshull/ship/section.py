"""A transverse section: its strakes, their longitudinals, and the members that each have one thickness."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from bayeshull._utils.arrays import Floats
from bayeshull.ship.profiles import Profile

PARTS = ("plate", "web", "flange")
SIDES = ("P", "S", "C")
# What is left of a member that has wasted away. It carries nothing, but keeps every ratio finite.
LEAST_THICKNESS_MM = 0.01
# Plates that come this close are joined: in m, and for a small model as a share of its depth.
_JOINT_M, _JOINT_DEPTH_SHARE = 0.03, 0.01

type Point = tuple[float, float]


class MemberKey(NamedTuple):
    member: str
    part: str
    side: str

    def __str__(self) -> str:
        return " ".join(self)


@dataclass(frozen=True)
class Member:
    """What has one thickness: a strake's plate, or a stiffener's web or flange."""

    key: MemberKey
    as_built_mm: float
    group: str
    zone: str


@dataclass(frozen=True)
class Longitudinal:
    """A stiffener whose web stands at `toe_m`, and runs along the unit vector `direction` to its flange.

    `source` is its place in its file, for messages.
    """

    name: str
    side: str
    toe_m: Point
    direction: Point
    profile: Profile
    yield_mpa: float
    group: str
    effective_share: float = 1.0
    source: str = field(default="", compare=False)

    def key(self, part: str) -> MemberKey:
        return MemberKey(self.name, part, self.side)

    def members(self, zone: str) -> Iterator[Member]:
        yield Member(self.key("web"), self.profile.web_thickness_mm, self.group, zone)
        if self.profile.has_gauged_flange:
            yield Member(self.key("flange"), self.profile.flange_thickness_mm, self.group, zone)

    def to_port(self) -> "Longitudinal":
        return replace(self, side="P", toe_m=_mirrored(self.toe_m), direction=_mirrored(self.direction))


@dataclass(frozen=True)
class Strake:
    """A flat strip of plating from point 1 to point 2. A bent or curved plate is several strips of one name.

    It has either a row of equal `stiffeners` on its left, or the profile "drawn" and named `longitudinals`.
    `frame_spacing_mm` is the span of its stiffeners or, if it is transversely framed, the short side of its panels.
    """

    name: str
    side: str
    y1_m: float
    z1_m: float
    y2_m: float
    z2_m: float
    thickness_mm: float
    yield_mpa: float
    stiffeners: int
    profile: Profile | Literal["corner", "transverse", "drawn"]
    stiffener_yield_mpa: float
    frame_spacing_mm: float
    zone: str
    plate_group: str
    stiffener_group: str
    panel_width_mm: float | None = None
    mirrored: bool = False
    effective_share: float = 1.0
    longitudinals: tuple[Longitudinal, ...] = ()
    source: str = field(default="", compare=False)

    @property
    def width_mm(self) -> float:
        return 1000 * math.hypot(self.y2_m - self.y1_m, self.z2_m - self.z1_m)

    @property
    def ends_m(self) -> tuple[Point, Point]:
        return (self.y1_m, self.z1_m), (self.y2_m, self.z2_m)

    @property
    def stiffener_direction(self) -> Point:
        """The unit vector (y, z) square to the plate, on the side where stiffeners stand unless told otherwise."""
        scale = (-1000 if self.mirrored else 1000) / self.width_mm
        return (self.z1_m - self.z2_m) * scale, (self.y2_m - self.y1_m) * scale

    @property
    def key(self) -> MemberKey:
        return MemberKey(self.name, "plate", self.side)

    @property
    def all_longitudinals(self) -> tuple[Longitudinal, ...]:
        """The named ones, or else the row: each in the middle of its share of the width, and numbered from 1."""
        if isinstance(self.profile, str):
            return self.longitudinals
        alike = (self.profile, self.stiffener_yield_mpa, self.stiffener_group, self.effective_share)
        toes_m = (self.point_m((number + 0.5) / self.stiffeners) for number in range(self.stiffeners))
        return tuple(
            Longitudinal(f"{self.name}.{number}", self.side, toe_m, self.stiffener_direction, *alike)
            for number, toe_m in enumerate(toes_m, start=1)
        )

    def point_m(self, share: float) -> Point:
        """(y, z) at a share of the way from point 1 to point 2."""
        return self.y1_m + share * (self.y2_m - self.y1_m), self.z1_m + share * (self.z2_m - self.z1_m)

    def share_nearest(self, point_m: Point) -> float:
        """Return how far from point 1 to point 2 the strip comes nearest to a point."""
        start_m, end_m = np.array(self.ends_m)
        return float(np.clip((point_m - start_m) @ (end_m - start_m) / (self.width_mm / 1000) ** 2, 0, 1))

    def to_port(self) -> "Strake":
        """Return its mirror image. A longitudinal on the centreline has none."""
        mirrored = tuple(longitudinal.to_port() for longitudinal in self.longitudinals if longitudinal.side != "C")
        return replace(self, side="P", y1_m=-self.y1_m, y2_m=-self.y2_m, mirrored=True, longitudinals=mirrored)

    def members(self) -> Iterator[Member]:
        yield Member(self.key, self.thickness_mm, self.plate_group, self.zone)
        for longitudinal in self.all_longitudinals:
            yield from longitudinal.members(self.zone)


@dataclass(frozen=True, repr=False)
class Section:
    """The whole section, both sides. Arrays of thickness follow the order of `members`."""

    strakes: tuple[Strake, ...]
    young_modulus_mpa: float

    @cached_property
    def members(self) -> tuple[Member, ...]:
        return tuple({member.key: member for strake in self.strakes for member in strake.members()}.values())

    @cached_property
    def member_index(self) -> dict[MemberKey, int]:
        return {member.key: index for index, member in enumerate(self.members)}

    @property
    def is_drawn(self) -> bool:
        """Whether its longitudinals are named in a table, so that the rule must find its elements."""
        return self.strakes[0].profile == "drawn"

    @property
    def as_built_mm(self) -> Floats:
        return np.array([member.as_built_mm for member in self.members])

    @property
    def groups(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(member.group for member in self.members))

    @property
    def zones(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(strake.zone for strake in self.strakes))

    @cached_property
    def height_range_m(self) -> tuple[float, float]:
        heights_m = [z_m for strake in self.strakes for _, z_m in strake.ends_m]
        return min(heights_m), max(heights_m)

    @cached_property
    def breadth_m(self) -> float:
        return float(np.ptp([y_m for strake in self.strakes for y_m, _ in strake.ends_m]))

    @cached_property
    def deck_at_side_m(self) -> float:
        """The height of the top of the side shell, which leaves out any coaming or trunk."""
        ends_m = np.reshape([strake.ends_m for strake in self.strakes], (-1, 2))
        return float(ends_m[np.abs(ends_m[:, 0]) >= 0.98 * np.abs(ends_m[:, 0]).max(), 1].max())

    @property
    def joint_tolerance_m(self) -> float:
        return min(_JOINT_M, _JOINT_DEPTH_SHARE * float(np.ptp(self.height_range_m)))

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        # Every look into a cache asks for it, and a drawn section has thousands of numbers.
        return hash((self.strakes, self.young_modulus_mpa))

    def __repr__(self) -> str:
        return f"Section({len({strake.key for strake in self.strakes})} strakes, {len(self.members)} members)"


def _mirrored(point: Point) -> Point:
    return -point[0], point[1]
