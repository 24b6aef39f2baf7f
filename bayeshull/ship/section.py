"""The midship section: its strakes, and the members that each have one thickness."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from bayeshull._utils.arrays import Floats
from bayeshull.ship.profiles import Profile

PARTS = ("plate", "web", "flange")
SIDES = ("P", "S", "C")
# What is left of a member that has wasted away. It carries nothing, but keeps every ratio finite.
LEAST_THICKNESS_MM = 0.01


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
class Strake:
    """A flat strip of plating from point 1 to point 2, with its stiffeners on the left.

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
    profile: Profile | Literal["corner", "transverse"]
    stiffener_yield_mpa: float
    frame_spacing_mm: float
    zone: str
    plate_group: str
    stiffener_group: str
    panel_width_mm: float | None = None
    mirrored: bool = False

    @property
    def width_mm(self) -> float:
        return 1000 * math.hypot(self.y2_m - self.y1_m, self.z2_m - self.z1_m)

    @property
    def stiffener_direction(self) -> tuple[float, float]:
        """The unit vector (y, z) along the webs, from the plate to the flanges."""
        scale = (-1000 if self.mirrored else 1000) / self.width_mm
        return (self.z1_m - self.z2_m) * scale, (self.y2_m - self.y1_m) * scale

    def point_m(self, share: float) -> tuple[float, float]:
        """(y, z) at a share of the way from point 1 to point 2."""
        return self.y1_m + share * (self.y2_m - self.y1_m), self.z1_m + share * (self.z2_m - self.z1_m)

    def to_port(self) -> "Strake":
        return replace(self, side="P", y1_m=-self.y1_m, y2_m=-self.y2_m, mirrored=True)

    def key(self, part: str, stiffener: int = 0) -> MemberKey:
        """The plate's key, or that of a part of stiffener 1, 2, ..."""
        return MemberKey(self.name if part == "plate" else f"{self.name}.{stiffener}", part, self.side)

    def members(self) -> Iterator[Member]:
        yield Member(self.key("plate"), self.thickness_mm, self.plate_group, self.zone)
        if isinstance(self.profile, str):
            return
        parts = {"web": self.profile.web_thickness_mm}
        if self.profile.has_gauged_flange:
            parts["flange"] = self.profile.flange_thickness_mm
        for number in range(1, self.stiffeners + 1):
            for part, thickness_mm in parts.items():
                yield Member(self.key(part, number), thickness_mm, self.stiffener_group, self.zone)


@dataclass(frozen=True, repr=False)
class Section:
    """The whole section, both sides. Arrays of thickness follow the order of `members`."""

    strakes: tuple[Strake, ...]
    young_modulus_mpa: float

    @cached_property
    def members(self) -> tuple[Member, ...]:
        return tuple(member for strake in self.strakes for member in strake.members())

    @cached_property
    def member_index(self) -> dict[MemberKey, int]:
        return {member.key: index for index, member in enumerate(self.members)}

    @property
    def as_built_mm(self) -> Floats:
        return np.array([member.as_built_mm for member in self.members])

    @property
    def groups(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(member.group for member in self.members))

    @property
    def zones(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(strake.zone for strake in self.strakes))

    @property
    def height_range_m(self) -> tuple[float, float]:
        heights_m = [z_m for strake in self.strakes for z_m in (strake.z1_m, strake.z2_m)]
        return min(heights_m), max(heights_m)

    def __repr__(self) -> str:
        return f"Section({len(self.strakes)} strakes, {len(self.members)} members)"
