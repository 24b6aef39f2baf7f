"""Sharing a drawn section's plating among stiffeners, hard corners and plate panels, as the IACS rules do.

A **support** is a junction, a knuckle, a bilge or a longitudinal, and a **bay** is the plating between two. A bay that
is longitudinally stiffened goes half to each. Any other is a plate panel, of which the supports take only the edges.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from bayeshull.ship.geometry.runs import Run, Strip, runs_of
from bayeshull.ship.section import Longitudinal, Section, Strake

_KNUCKLE, _ON_A_BEND_MM = math.radians(30), 1.0
# A hard corner reaches this many thicknesses into a plate panel.
_CORNER_THICKNESSES = 20.0
# Assumed: curved plating yields before it buckles if its radius is within this many thicknesses.
_MOST_RADIUS_THICKNESSES = 250.0
# Assumed: beside a hard corner, a bay this many times the usual spacing is too wide for half of it to be hard.
_WIDE_BAY_SPACINGS = 2.0
# Plating with a free edge buckles as does a panel this many times as wide that is held on both: √(4 / 0.43).
_OUTSTAND_FACTOR = 3.0


class Plating(NamedTuple):
    """The plating of one element. A stiffener has its `longitudinal` and the `strake` under it, a panel its width."""

    kind: Literal["stiffener", "corner", "transverse"]
    strips: list[Strip]
    longitudinal: Longitudinal | None = None
    strake: Strake | None = None
    panel_width_mm: float = 0.0


class _Support(NamedTuple):
    """From one girth to another. A free edge counts as one that takes no plating."""

    kind: Literal["stiffener", "corner", "free"]
    from_mm: float
    to_mm: float
    longitudinal: Longitudinal | None = None
    strake: Strake | None = None


def share_out_plating(section: Section) -> Iterator[Plating]:
    """Yield the plating of every element of a drawn section. Together they hold all of it, once."""
    runs = runs_of(section)
    spacings_mm = [two[0] - one[0] for run in runs for one, two in pairwise(run.longitudinals)]
    widest_mm = _WIDE_BAY_SPACINGS * float(np.median(spacings_mm)) if spacings_mm else math.inf
    for run in runs:
        yield from _shared_out(run, widest_mm)


def _shared_out(run: Run, widest_corner_bay_mm: float) -> Iterator[Plating]:
    supports = _supports(run)
    bays = list(pairwise(supports))
    widths_mm = [after.from_mm - before.to_mm for before, after in bays]
    is_stiffened = [_is_longitudinally_stiffened(run, *bay, widest_corner_bay_mm) for bay in bays]

    def reach_mm(support: int, way: int) -> float:
        """Return how far a support's own plating reaches into the bay before it (−1) or after it (+1)."""
        bay, other_bay = (support, support - 1)[::way]
        if not 0 <= bay < len(bays) or supports[support].kind == "free":
            return 0.0
        if is_stiffened[bay]:
            return widths_mm[bay] / 2
        most_mm = widths_mm[bay] if supports[support + way].kind == "free" else widths_mm[bay] / 2
        if supports[support].kind == "stiffener" and 0 <= other_bay < len(bays) and is_stiffened[other_bay]:
            return min(most_mm, max(widths_mm[other_bay], 1.0) / 2)
        edge_mm = supports[support].to_mm + 1e-3 if way > 0 else supports[support].from_mm - 1e-3
        return min(most_mm, _CORNER_THICKNESSES * run.strake_at(edge_mm).thickness_mm)

    owned_mm = [(one.from_mm - reach_mm(at, -1), one.to_mm + reach_mm(at, 1)) for at, one in enumerate(supports)]
    for support, stretch_mm in zip(supports, owned_mm, strict=True):
        if support.kind != "free":
            yield Plating(support.kind, run.between(*stretch_mm), support.longitudinal, support.strake)
    for bay, width_mm, ((_, from_mm), (to_mm, _)) in zip(bays, widths_mm, pairwise(owned_mm), strict=True):
        factor = _OUTSTAND_FACTOR if any(support.kind == "free" for support in bay) else 1.0
        yield Plating("transverse", run.between(from_mm, to_mm), panel_width_mm=factor * width_mm)


def _is_longitudinally_stiffened(run: Run, before: _Support, after: _Support, widest_corner_bay_mm: float) -> bool:
    kinds, width_mm = {before.kind, after.kind}, after.from_mm - before.to_mm
    span_mm = min((strip.strake.frame_spacing_mm for strip in run.between(before.to_mm, after.from_mm)), default=0.0)
    widest_mm = min(span_mm, widest_corner_bay_mm) if "corner" in kinds else span_mm
    return "stiffener" in kinds and "free" not in kinds and width_mm <= widest_mm


def _supports(run: Run) -> list[_Support]:
    """Return them in order, with both ends of the run."""
    girth_mm = float(run.joints_mm[-1])
    start, end = (
        _Support("free" if is_free else "corner", at_mm, at_mm)
        for is_free, at_mm in zip(run.is_free, (0.0, girth_mm), strict=True)
    )
    stiffeners = [_Support("stiffener", at_mm, at_mm, *standing) for at_mm, *standing in run.longitudinals]  # type: ignore[arg-type]
    inner = sorted([*stiffeners, *_knuckles(run)], key=lambda support: (support.from_mm, support.to_mm))
    return [start, *inner, end]


def _knuckles(run: Run) -> Iterator[_Support]:
    """Yield each sharp bend, and each tight curve with no longitudinal on it: a bilge, whether an arc or chords."""
    girths_mm = [girth_mm for girth_mm, *_ in run.longitudinals]
    curves: list[list[tuple[float, float]]] = []
    for girth_mm, turn in (bend for bend in run.bends if abs(bend[1]) > 1e-3):
        # A bend that a longitudinal stands on is part of that one's plating.
        if any(abs(at_mm - girth_mm) < _ON_A_BEND_MM for at_mm in girths_mm):
            continue
        last_mm, last_turn = curves[-1][-1] if curves else (0.0, 0.0)
        radius_mm = (girth_mm - last_mm) / max(abs(turn), abs(last_turn))
        is_tight = radius_mm <= _MOST_RADIUS_THICKNESSES * run.strake_at((last_mm + girth_mm) / 2).thickness_mm
        if turn * last_turn > 0 and is_tight and not any(last_mm < at_mm < girth_mm for at_mm in girths_mm):
            curves[-1].append((girth_mm, turn))
        else:
            curves.append([(girth_mm, turn)])
    for curve in curves:
        if abs(sum(turn for _, turn in curve)) > _KNUCKLE + 1e-9:
            yield _Support("corner", curve[0][0], curve[-1][0])
