"""Steel's yield stress and modulus against its degree of degradation: the thickness lost, in per cent.

These are Garbatov et al.'s (2014) curves for corroded mild steel, model B of Woloszyk and Garbatov (2020), as
shares of the intact values. The coefficients reproduce that paper's Table 1, and so are supported up to 25% only.
"""

from bayeshull._utils.arrays import Tensor

TESTED_DEGRADATION_PERCENT = 25.0


def garbatov_yield_share(degradation_percent: Tensor) -> Tensor:
    """Yield stress over the intact 235 MPa."""
    return 1 + (0.5551 - 0.0229 * degradation_percent) * degradation_percent / 235


def garbatov_modulus_share(degradation_percent: Tensor) -> Tensor:
    """Young's modulus over the intact 196 GPa. The paper's Table 1 labels it MPa."""
    return 1 - 1.0349 * degradation_percent / 196
