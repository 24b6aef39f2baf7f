"""Ultimate moments that leave buckling out. Both are the same in sagging and hogging."""

import numpy as np
from numpy.typing import ArrayLike

from bayeshull._utils.arguments import takes
from bayeshull._utils.arrays import Floats
from bayeshull.degradation.material import garbatov_modulus_share, garbatov_yield_share
from bayeshull.ship.section import Section
from bayeshull.strength.elements import checked_thickness_mm
from bayeshull.strength.properties import elastic_sums, rectangles


@takes()
def first_yield_moment_knm(
    section: Section, thickness_mm: ArrayLike | None = None, *, degrades: bool = False
) -> Floats:
    """Return the moment at which any plate, web or flange first yields. Plating is taken at its middle plane.

    Parameters
    ----------
    section
        The midship section, such as `ship.section`.
    thickness_mm
        Each member's thickness in mm, on the last axis. By default, as built.
    degrades
        Whether the yield stress and the modulus fall as the steel wastes.

    Returns
    -------
    array
        The moment in kNm, with the other axes of `thickness_mm`.

    Notes
    -----
    **Valid for** elastic bending about a level axis, with no buckling.

    **Source:** beam theory.
    """
    members_mm = checked_thickness_mm(section, thickness_mm)
    parts = rectangles(section, members_mm)
    degradation_percent = degrades * degradation_percent_of(section, members_mm)[..., parts.member]
    stiffness = garbatov_modulus_share(degradation_percent)
    _, axis_mm, inertia_mm4 = elastic_sums(parts, stiffness)
    lever_mm = np.abs(parts.height_mm - axis_mm[..., None]) + parts.reach_mm
    most_stressed = (stiffness * lever_mm / (parts.yield_mpa * garbatov_yield_share(degradation_percent))).max(axis=-1)
    return inertia_mm4 / most_stressed / 1e6


@takes()
def plastic_moment_knm(section: Section, thickness_mm: ArrayLike | None = None, *, degrades: bool = False) -> Floats:
    """Return the moment with all the steel at yield, about the axis that halves the yield force.

    Parameters
    ----------
    section
        The midship section, such as `ship.section`.
    thickness_mm
        Each member's thickness in mm, on the last axis. By default, as built.
    degrades
        Whether the yield stress and the modulus fall as the steel wastes.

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
    axis_mm = np.quantile(parts.height_mm, 0.5, axis=-1, weights=force_n, method="inverted_cdf", keepdims=True)
    return (force_n * np.abs(parts.height_mm - axis_mm)).sum(axis=-1) / 1e6


def degradation_percent_of(section: Section, members_mm: Floats) -> Floats:
    return np.maximum(100 * (1 - members_mm / section.as_built_mm), 0.0)
