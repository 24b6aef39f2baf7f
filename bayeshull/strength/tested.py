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
    """Return the ultimate moment of a hull that fails with its weakest panel, from tests on corroded panels.

    The moment is (σ_u/σ_Y) · Z · σ_Y. Past the table's end the ratio keeps its last slope, or falls with the steel that
    is left if that is faster.

    Parameters
    ----------
    degradation_percent
        The thickness lost, in per cent of that as built.
    section_modulus_m3
        The section modulus Z as built, in m³.
    yield_mpa
        The yield stress, in MPa.
    tested_percent
        The specimens' degradations, in per cent.
    tested_ratio
        σ_u/σ_Y at each of those.
    thickness_scale
        How many times thinner the specimens are. The same depth degrades them that many times more (Eq. 13).

    Returns
    -------
    array
        The moment, in kNm.

    Notes
    -----
    **Valid for** the degradations that were tested.

    **Source:** Eq. 20 of Woloszyk and Garbatov (2019).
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
    """Return a ship's bending moment over its model's, at equal stress.

    Parameters
    ----------
    length_scale
        The ship's length over the model's.
    thickness_scale
        The ship's plate thickness over the model's.

    Returns
    -------
    number or array
        The ratio.

    Notes
    -----
    **Valid for** geometrically similar sections of thin plate.

    **Source:** Eqs. 8-9 of Woloszyk and Garbatov (2019).
    """
    return length_scale**2 * thickness_scale
