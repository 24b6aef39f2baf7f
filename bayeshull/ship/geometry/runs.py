"""A drawn section's plating as runs: unbroken stretches from one junction or free edge to the next."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array, csgraph

from bayeshull._utils.arrays import Floats, Indices
from bayeshull.ship.section import Longitudinal, Point, Section, Strake


class Strip(NamedTuple):
    """A part of a strake, from one share of its width to another. It may run either way."""

    strake: Strake
    start: float
    end: float

    @property
    def width_mm(self) -> float:
        return abs(self.end - self.start) * self.strake.width_mm

    @property
    def ends_m(self) -> tuple[Point, Point]:
        return self.strake.point_m(self.start), self.strake.point_m(self.end)

    @property
    def middle_m(self) -> Point:
        return self.strake.point_m((self.start + self.end) / 2)

    @property
    def bearing(self) -> float:
        (y1_m, z1_m), (y2_m, z2_m) = self.ends_m
        return math.atan2(z2_m - z1_m, y2_m - y1_m)

    def part(self, first: float, last: float) -> "Strip":
        """Return what lies between two shares of this strip."""
        return Strip(self.strake, *(self.start + share * (self.end - self.start) for share in (first, last)))


@dataclass(frozen=True, eq=False)
class Run:
    """Strips end to end. A place on it is its girth in mm from the start. An end that `is_free` meets no plating."""

    strips: tuple[Strip, ...]
    is_free: tuple[bool, bool]

    @cached_property
    def joints_mm(self) -> Floats:
        """The girth at which each strip starts, and that of the end."""
        return np.cumulative_sum([strip.width_mm for strip in self.strips], include_initial=True)

    @property
    def bends(self) -> list[tuple[float, float]]:
        """The girth of each joint between two strips, and the angle in radians by which the plating turns there."""
        turns = (_turn(*pair) for pair in pairwise(self.strips))
        return list(zip(self.joints_mm[1:-1].tolist(), turns, strict=True))

    @cached_property
    def longitudinals(self) -> list[tuple[float, Longitudinal, Strake]]:
        """Each longitudinal on it in order, with its girth and the strake that it stands on."""
        found = []
        for start_mm, strip in zip(self.joints_mm.tolist(), self.strips, strict=False):
            least, most = sorted((strip.start, strip.end))
            for longitudinal in strip.strake.longitudinals:
                share = strip.strake.share_nearest(longitudinal.toe_m)
                if least <= share < most or share == most == 1:
                    girth_mm = start_mm + abs(share - strip.start) * strip.strake.width_mm
                    found.append((girth_mm, longitudinal, strip.strake))
        return sorted(found, key=lambda entry: entry[0])

    def between(self, from_mm: float, to_mm: float) -> list[Strip]:
        found = []
        for (start_mm, end_mm), strip in zip(pairwise(self.joints_mm.tolist()), self.strips, strict=True):
            first_mm, last_mm = max(from_mm, start_mm), min(to_mm, end_mm)
            if last_mm - first_mm > 1e-6:
                found.append(strip.part((first_mm - start_mm) / strip.width_mm, (last_mm - start_mm) / strip.width_mm))
        return found

    def strake_at(self, girth_mm: float) -> Strake:
        return self.strips[int(np.searchsorted(self.joints_mm[1:-1], girth_mm))].strake


@lru_cache(maxsize=16)
def runs_of(section: Section) -> tuple[Run, ...]:
    """Return runs that hold all the plating once. A closed ring is cut at its sharpest bend."""
    strips = list(_cut_at_junctions(section))
    joints = _joints(np.array([strip.ends_m for strip in strips]), section.joint_tolerance_m)
    # A strip so narrow that both its ends lie in one joint is part of that joint.
    runs = [Run((strip,), (False, False)) for strip, (one, other) in zip(strips, joints, strict=True) if one == other]
    meeting = defaultdict(list)
    for number, (one, other) in enumerate(joints.tolist()):
        if one != other:
            meeting[one].append(number)
            meeting[other].append(number)
    left = {number for numbers in meeting.values() for number in numbers}

    def walk(joint: int, number: int) -> Run:
        first_joint, walked = joint, []
        while number in left:
            left.remove(number)
            is_forward = joints[number, 0] == joint
            walked.append(strips[number] if is_forward else strips[number].part(1, 0))
            joint = joints[number, int(is_forward)]
            if len(meeting[joint]) == 2:
                number = sum(meeting[joint]) - number
        return Run(tuple(walked), (len(meeting[first_joint]) == 1, len(meeting[joint]) == 1))

    for joint, numbers in meeting.items():
        runs += [walk(joint, number) for number in numbers if len(numbers) != 2 and number in left]
    while left:
        ring = walk(joints[min(left), 0], min(left)).strips
        sharpest = max(range(len(ring)), key=lambda at: abs(_turn(ring[at - 1], ring[at])))
        runs.append(Run((*ring[sharpest:], *ring[:sharpest]), (False, False)))
    return tuple(runs)


def _turn(before: Strip, after: Strip) -> float:
    return math.remainder(after.bearing - before.bearing, math.tau)


def _cut_at_junctions(section: Section) -> Iterator[Strip]:
    """Yield the strakes, parted wherever another one ends on them or crosses them."""
    lines, tolerance_m = shapely.linestrings([strake.ends_m for strake in section.strakes]), section.joint_tolerance_m
    one, other = shapely.STRtree(lines).query(lines, "dwithin", tolerance_m)
    nearest = shapely.get_point(shapely.shortest_line(lines[one], lines[other]), 0)
    along_m = shapely.line_locate_point(lines[one], nearest)
    for number, strake in enumerate(section.strakes):
        width_m, cuts_m = strake.width_mm / 1000, [0.0]
        for cut_m in np.sort(along_m[(one == number) & (other != number)]).tolist():
            if cuts_m[-1] + tolerance_m < cut_m < width_m - tolerance_m:
                cuts_m.append(cut_m)
        yield from (Strip(strake, *shares) for shares in pairwise([*(cut_m / width_m for cut_m in cuts_m), 1.0]))


def _joints(ends_m: Floats, tolerance_m: float) -> Indices:
    """Return, by (strip, end), the number of the joint that each end lies in."""
    points = shapely.points(ends_m.reshape(-1, 2))
    # An end may be off a plate by the tolerance, and as far along it from where that was parted.
    pairs = shapely.STRtree(points).query(points, "dwithin", math.sqrt(2) * tolerance_m)
    return csgraph.connected_components(coo_array((np.ones(pairs.shape[1]), tuple(pairs))))[1].reshape(-1, 2)
