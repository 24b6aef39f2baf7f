"""Ultimate moments that leave buckling out. Both are the same in sagging and hogging."""

import numpy as np
from numpy.typing import ArrayLike

from bayeshull._utils.arguments import takes
from bayeshull._utils.arrays import Floats, Tensor
from bayeshull.degradation.material import garbatov_modulus_share, garbatov_yield_share
from bayeshull.ship.section import Section
from bayeshull.strength.elements import checked_thickness_mm
from bayeshull.strength.properties import elastic_sums, rectangles

_STEEPEST_AXIS, _BISECTIONS = np.radians(85), 20


@takes()
def first_yield_moment_knm(
    section: Section, thickness_mm: ArrayLike | None = None, *, degrades: bool = False, turning_axis: bool = False
) -> Floats:
    """Return the moment at which any plate, web or flange first yields. Plating is taken at its middle plane.

    Parameters
    ----------
    section
        A section, such as `ship.section`.
    thickness_mm
        Each member's thickness in mm, on the last axis. By default, as built.
    degrades
        Whether the yield stress and the modulus fall as the steel wastes.
    turning_axis
        Whether the neutral axis turns until there is no horizontal moment. By default it stays level.

    Returns
    -------
    array
        The moment in kNm, with the other axes of `thickness_mm`.

    Notes
    -----
    **Valid for** elastic bending with no buckling.

    **Source:** beam theory.
    """
    members_mm = checked_thickness_mm(section, thickness_mm)
    parts = rectangles(section, members_mm)
    degradation_percent = degrades * degradation_percent_of(section, members_mm)[..., parts.member]
    stiffness = garbatov_modulus_share(degradation_percent)
    _, axis_mm, inertia_mm4 = elastic_sums(parts, stiffness)
    up_mm, reach = parts.height_mm - axis_mm[..., None], parts.rise
    if turning_axis:
        areas_mm2 = parts.area_mm2 * stiffness
        out_mm = parts.across_mm - (areas_mm2 @ parts.across_mm / areas_mm2.sum(axis=-1))[..., None]
        product_mm4 = np.vecdot(areas_mm2, out_mm * up_mm + parts.length_mm**2 * parts.rise * parts.run / 12)
        slope = product_mm4 / np.vecdot(areas_mm2, out_mm**2 + (parts.length_mm * parts.run) ** 2 / 12 + 1e-9)
        inertia_mm4 = inertia_mm4 - slope * product_mm4
        up_mm, reach = up_mm - slope[..., None] * out_mm, parts.rise - slope[..., None] * parts.run
    lever_mm = (np.abs(up_mm) + np.abs(parts.length_mm * reach) / 2) * (parts.effective_share > 0)
    most_stressed = (stiffness * lever_mm / (parts.yield_mpa * garbatov_yield_share(degradation_percent))).max(axis=-1)
    return inertia_mm4 / most_stressed / 1e6


@takes()
def plastic_moment_knm(
    section: Section, thickness_mm: ArrayLike | None = None, *, degrades: bool = False, turning_axis: bool = False
) -> Floats:
    """Return the moment with all the steel at yield, about the axis that halves the yield force.

    Parameters
    ----------
    section
        A section, such as `ship.section`.
    thickness_mm
        Each member's thickness in mm, on the last axis. By default, as built.
    degrades
        Whether the yield stress and the modulus fall as the steel wastes.
    turning_axis
        Whether the neutral axis turns until there is no horizontal moment. By default it stays level.

    Returns
    -------
    array
        The moment in kNm, with the other axes of `thickness_mm`.

    Notes
    -----
    **Valid for** an upper bound on the capacity, since nothing buckles.

    **Source:** plastic beam theory.
    """
    members_mm = checked_thickness_mm(section, thickness_mm)
    parts = rectangles(section, members_mm)
    degradation_percent = degrades * degradation_percent_of(section, members_mm)[..., parts.member]
    force_n = parts.area_mm2 * parts.yield_mpa * garbatov_yield_share(degradation_percent)

    def moment_knm(axis_angle: Tensor) -> Floats:
        level_mm = parts.height_mm - np.tan(axis_angle)[..., None] * parts.across_mm
        axis_mm = np.quantile(level_mm, 0.5, axis=-1, weights=force_n, method="inverted_cdf", keepdims=True)
        return (force_n * np.abs(level_mm - axis_mm)).sum(axis=-1) / 1e6

    # Each axis gives an upper bound, and the least is that with no horizontal moment. It has one minimum.
    high = np.full(force_n.shape[:-1], _STEEPEST_AXIS if turning_axis else 0.0)
    low = -high
    for _ in range(_BISECTIONS if turning_axis else 0):
        middle = (low + high) / 2
        is_rising = moment_knm(middle + 1e-7) > moment_knm(middle - 1e-7)
        low, high = np.where(is_rising, low, middle), np.where(is_rising, middle, high)
    return moment_knm((low + high) / 2)


def degradation_percent_of(section: Section, members_mm: Floats) -> Floats:
    return np.maximum(100 * (1 - members_mm / section.as_built_mm), 0.0)
