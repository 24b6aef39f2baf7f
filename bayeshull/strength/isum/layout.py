"""The sizes and imperfections of the units, which wastage does not change."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bayeshull._utils.arrays import Floats
from bayeshull.errors import InputError, suggest
from bayeshull.ship.section import Section
from bayeshull.strength.elements import CORNER, TEE, TRANSVERSE, cut_of

# The levels of Smith et al. (1988), as far as they could be recalled: the plate's deflection over β²t, the stiffener's
# bow over its span, and the residual compression over the yield stress.
LEVELS = {
    "none": (0.0, 0.0, 0.0),
    "slight": (0.025, 0.00025, 0.05),
    "average": (0.1, 0.0015, 0.15),
    "severe": (0.3, 0.0046, 0.3),
}
# A corner's strip continues a stiffener's plating if it is this nearly in line, and within this many spacings.
_IN_LINE, _WITHIN_SPACINGS = 0.02, 1.25
# The breadth of a plate unit that cannot buckle.
_HARD_MM = 1e-3


class Imperfections(NamedTuple):
    plate_deflection: float
    bow: float
    residual_stress: float

    @classmethod
    def of(cls, initial_deflection: str, residual_stress: str) -> "Imperfections":
        for name, level in (("initial_deflection", initial_deflection), ("residual_stress", residual_stress)):
            if level not in LEVELS:
                raise InputError(f"unknown {name} '{level}'. {suggest(str(level), LEVELS)}")
        return cls(*LEVELS[initial_deflection][:2], LEVELS[residual_stress][2])


def plate_shapes(breadth_mm: Floats, span_mm: Floats) -> Floats:
    """Return rows of each plate unit's short side, that over its half-wave, and span over breadth if under 1."""
    short_mm = np.minimum(breadth_mm, span_mm)
    aspect = span_mm / short_mm
    # The least number of half-waves m with aspect ≤ √(m (m + 1)).
    half_waves = np.ceil((np.sqrt(1 + 4 * aspect**2) - 1) / 2 - 1e-9)
    return np.array([short_mm, half_waves / aspect, np.where(breadth_mm > span_mm, span_mm / breadth_mm, 0.0)])


@lru_cache(maxsize=32)
def plate_shapes_of(section: Section) -> Floats:
    elements = cut_of(section).elements
    breadth_mm = np.where(elements["kind"] == TRANSVERSE, elements["panel_width_mm"], elements["width_mm"])
    breadth_mm[elements["kind"] == CORNER] = _corner_breadths_mm(section)
    return plate_shapes(breadth_mm, elements["span_mm"])


def _corner_breadths_mm(section: Section) -> Floats:
    """Flat plating between a stiffener and a corner buckles with its bay. A bilge, or any other corner, stays hard."""
    cut = cut_of(section)
    bars = cut.elements[cut.elements["kind"] >= TEE]
    strips = cut.strips[cut.elements["kind"][cut.strips["element"]] == CORNER][:, None]
    if not len(bars):
        return np.full(len(strips), _HARD_MM)
    across_mm, up_mm = bars["toe_across_mm"] - strips["across_mm"], bars["toe_height_mm"] - strips["height_mm"]
    distance_mm = np.hypot(across_mm, up_mm)
    is_in_line = np.abs(across_mm * strips["rise"] - up_mm * strips["run"]) <= _IN_LINE * distance_mm
    is_in_line &= np.abs(np.abs(bars["plate_rise"]) - np.abs(strips["rise"])) <= _IN_LINE
    is_beside = is_in_line & (distance_mm <= _WITHIN_SPACINGS * bars["width_mm"])
    nearest = np.where(is_beside, distance_mm, np.inf).argmin(axis=1)
    return np.where(is_beside.any(axis=1), bars["width_mm"][nearest], _HARD_MM)
