"""Members that are each other's mirror image but have names of their own, as a design model's do."""

from collections import defaultdict
from functools import lru_cache

import numpy as np

from bayeshull.ship.section import PARTS, Member, MemberKey, Section

_TOLERANCE_M = 0.02


@lru_cache(maxsize=32)
def twins_in(section: Section) -> dict[MemberKey, MemberKey]:
    """Return each such member's twin: the one part of its kind, thickness and place on the other side."""
    points_m: dict[MemberKey, list[tuple[float, float]]] = defaultdict(list)
    for strake in section.strakes:
        points_m[strake.key] += strake.ends_m
        for bar in strake.all_longitudinals:
            points_m[bar.key("web")] = points_m[bar.key("flange")] = [bar.toe_m]

    port, starboard = ([member for member in section.members if member.key.side == side] for side in "PS")
    if not port or not starboard:
        return {}

    def traits(member: Member) -> list[float]:
        across_m, up_m = np.transpose(points_m[member.key])
        extent_m = [edge(along_m) for along_m in (np.abs(across_m), up_m) for edge in (min, max)]
        return [PARTS.index(member.key.part), member.as_built_mm, *extent_m]

    gaps = np.array(list(map(traits, port)))[:, None] - np.array(list(map(traits, starboard)))
    is_alike = (np.abs(gaps) < _TOLERANCE_M).all(axis=-1)
    is_alike &= (is_alike.sum(axis=0) == 1) & (is_alike.sum(axis=1, keepdims=True) == 1)
    pairs = [(port[one].key, starboard[other].key) for one, other in np.argwhere(is_alike)]
    names = {(member.key.member, member.key.side) for member in section.members}
    pairs = [(one, other) for one, other in pairs if not {(one.member, "S"), (other.member, "P")} & names]
    return dict(pairs) | {other: one for one, other in pairs}
