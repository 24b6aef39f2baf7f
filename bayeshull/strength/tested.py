"""Capacity from a table of tested or computed strength against degradation: Woloszyk and Garbatov (2019)."""

import numpy as np
from numpy.typing import ArrayLike

from bayeshull._utils.arguments import FINITE, POSITIVE, UP_TO_100, takes
from bayeshull._utils.arrays import Floats, Tensor
from bayeshull.errors import InputError
from bayeshull.ship.strength_terms import table_problem


@takes(
    degradation_percent=UP_TO_100,
    section_modulus_m3=POSITIVE,
    yield_mpa=POSITIVE,
    tested_percent=FINITE,
    tested_ratio=FINITE,
    thickness_scale=POSITIVE,
)
def woloszyk_moment_knm(
    degradation_percent: Tensor,
    section_modulus_m3: Tensor,
    yield_mpa: Tensor,
    *,
    tested_percent: ArrayLike,
    tested_ratio: ArrayLike,
    thickness_scale: float = 1.0,
) -> Floats:
    """Eq. 20: the hull fails with its weakest panel, at (σ_u/σ_Y) · Z · yield stress, with Z as built.

    The table gives σ_u/σ_Y against the specimens' degradation. They are `thickness_scale` times thinner than the
    ship, so the same depth degrades them that many times more (Eq. 13); stresses carry over unchanged (Eq. 10).
    Past the table's end the ratio keeps its last slope, or falls with the steel that is left if that is faster.
    """
    percents, ratios = np.asarray(tested_percent, dtype=float), np.asarray(tested_ratio, dtype=float)
    if problem := table_problem(percents.tolist(), ratios.tolist()):
        raise InputError(problem)
    specimen_percent = thickness_scale * np.maximum(degradation_percent, 0.0)
    slope = min((ratios[-1] - ratios[-2]) / (percents[-1] - percents[-2]), -ratios[-1] / (100 - percents[-1]))
    ratio = np.interp(specimen_percent, percents, ratios) + slope * np.maximum(specimen_percent - percents[-1], 0)
    return np.maximum(ratio, 0.0) * section_modulus_m3 * yield_mpa * 1e3


@takes(length_scale=POSITIVE, thickness_scale=POSITIVE)
def woloszyk_moment_scale(length_scale: Tensor, thickness_scale: Tensor) -> Tensor:
    """A ship's bending moment over its model's at equal stress, Eqs. 8-9."""
    return length_scale**2 * thickness_scale
