"""The shapes of the page's sections and profile, in the units of their SVG: y runs down."""

from collections import defaultdict
from typing import Any

import numpy as np

from bayeshull._utils.arrays import Floats
from bayeshull.report.plots.drawing import member_segments
from bayeshull.ship.geometry.spaces import SIDE_NAMES, Space
from bayeshull.ship.section import Section
from bayeshull.ship.ship import Ship

WIDTH = 800
_MARGIN, _TALLEST = 30, 760
_BADGES, _BADGE_GAP, _BADGE_OFFSET = 6, 50, 34
_LEAST_FLANGE_SHARE = 0.008
_PROFILE_DEPTH, _PROFILE_GAP, _PROFILE_TOP = 70, 36, 62
_LEAST_BLOCK = 44


def section_drawing(section: Section, wastage: Floats) -> dict[str, Any]:
    """Return each member's `segments` as (x1, y1, x2, y2), the `height`, and `badges` that number the worst members."""
    keys, ends = zip(*member_segments(section, 1e3 * _LEAST_FLANGE_SHARE * section.breadth_m), strict=True)
    points_m = np.array(ends) * [1, -1]
    least_m, size_m = points_m.min(axis=(0, 1)), np.maximum(np.ptp(points_m, axis=(0, 1)), 1e-3)
    scale = min((WIDTH - 2 * _MARGIN) / size_m[0], _TALLEST / size_m[1])
    points = ((points_m - least_m) * scale + [(WIDTH - scale * size_m[0]) / 2, _MARGIN]).round(1)
    segments: list[list[list[float]]] = [[] for _ in section.members]
    for key, segment in zip(keys, points.reshape(-1, 4).tolist(), strict=True):
        segments[section.member_index[key]].append(segment)
    height = round(scale * size_m[1] + 2 * _MARGIN)
    return {"segments": segments, "height": height, "badges": _badges(segments, wastage, height)}


def _badges(segments: list[list[list[float]]], wastage: Floats, height: float) -> list[dict[str, Any]]:
    """Each stands as near its member as it can while clear of the others, and as far from any steel as that allows."""
    ends = np.array([segment for member in segments for segment in member])
    steel = np.linspace(ends[:, :2], ends[:, 2:], 9).reshape(-1, 2)
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    rings = np.multiply.outer(_BADGE_OFFSET * np.arange(1, 5), np.column_stack([np.cos(angles), np.sin(angles)]))
    badges: list[dict[str, Any]] = []
    for member in np.argsort(-wastage, kind="stable")[:_BADGES].tolist():
        at = np.reshape(segments[member][len(segments[member]) // 2], (2, 2)).mean(axis=0)
        places = (at + rings).reshape(-1, 2)
        is_free = ((places > _BADGE_GAP / 2) & (places < np.array([WIDTH, height]) - _BADGE_GAP / 2)).all(axis=1)
        for badge in badges:
            is_free &= np.linalg.norm(places - badge["place"], axis=1) > _BADGE_GAP
        clearance = np.linalg.norm(places[:, None] - steel, axis=-1).min(axis=1).clip(max=_BADGE_GAP / 2)
        if is_free.any():
            best = np.where(is_free, 6 * clearance - np.linalg.norm(places - at, axis=1), -np.inf).argmax()
            badges.append({"member": member, "at": at.round(1).tolist(), "place": places[best].round(1).tolist()})
    return badges


def profile_drawing(ship: Ship, lengths_m: dict[str, float]) -> dict[str, Any]:
    """Return a side view for port, the centre and starboard, with a box for each space at each section.

    The bow is to the right in all. A space's `number` is its place in `ship.division_by_section`.
    """
    stations, spaces = ship.hull.stations, ship.division_by_section.spaces
    length = WIDTH - 2 * _MARGIN
    middles = np.array([_MARGIN + length * at.terms.position(ship.settings.length_m) for at in stations])
    gaps = np.abs(middles[:, None] - middles) + np.diag(np.full(len(middles), np.inf))
    stated = np.array([length * lengths_m[at.name] / ship.settings.length_m for at in stations])
    widths = np.minimum(stated.clip(_LEAST_BLOCK, 0.6 * length), gaps.min(axis=1) - 6).clip(min=6)
    sides = [side for side in "PCS" if any(space.side == side for space in spaces)]
    views = [
        {
            "name": (SIDE_NAMES[side] or "centre").capitalize(),
            "top": _PROFILE_TOP + row * (_PROFILE_DEPTH + _PROFILE_GAP),
        }
        for row, side in enumerate(sides)
    ]
    together: dict[tuple[str, str], list[int]] = defaultdict(list)
    for number, space in enumerate(spaces):
        together[space.section, space.side].append(number)
    boxes: list[dict[str, Any]] = []
    for (name, side), numbers in together.items():
        at, top = ship.hull.names.index(name), _PROFILE_TOP + sides.index(side) * (_PROFILE_DEPTH + _PROFILE_GAP)
        bottom_m, top_m = stations[at].section.height_range_m
        for number, (lane, lanes) in zip(numbers, _lanes([spaces[one] for one in numbers]), strict=True):
            low, high = np.clip(
                (np.array(spaces[number].bounds_m[1::2]) - bottom_m) / max(top_m - bottom_m, 1e-9), 0, 1
            )
            box: tuple[float, ...] = (
                middles[at] + widths[at] * (lane / lanes - 0.5),
                top + _PROFILE_DEPTH * (1 - high),
            )
            box += (widths[at] / lanes, max(_PROFILE_DEPTH * (high - low), 3))
            boxes.append({"number": number, "section": at, "box": np.round(box, 1).tolist()})
    # The lower of two is drawn later, so that it shows in front.
    boxes.sort(key=lambda one: -one["box"][3])
    height = _PROFILE_TOP + len(sides) * (_PROFILE_DEPTH + _PROFILE_GAP) - _PROFILE_GAP + 8
    blocks = np.column_stack([middles, widths]).round(1).tolist()
    return {"views": views, "boxes": boxes, "blocks": blocks, "height": height, "depth": _PROFILE_DEPTH}


def _lanes(spaces: list[Space]) -> list[tuple[int, int]]:
    """Return each space's lane, and of how many. Those of much the same heights would hide each other from the side."""

    def overlap(one: Space, other: Space) -> bool:
        shared_m = min(one.bounds_m[3], other.bounds_m[3]) - max(one.bounds_m[1], other.bounds_m[1])
        return one is not other and shared_m > 0.5 * max(at.bounds_m[3] - at.bounds_m[1] for at in (one, other))

    lanes: dict[Space, int] = {}
    for space in sorted(spaces, key=lambda one: abs(one.bounds_m[0] + one.bounds_m[2])):
        taken = {lane for other, lane in lanes.items() if overlap(space, other)}
        lanes[space] = min(set(range(len(spaces))) - taken)
    count = max(lanes.values()) + 1
    return [(lanes[space], count if any(overlap(space, other) for other in spaces) else 1) for space in spaces]
