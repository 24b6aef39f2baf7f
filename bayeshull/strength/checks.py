"""The ultimate moment that the rules ask for."""

from bayeshull._utils.arguments import FINITE, MAGNITUDE, POSITIVE, takes
from bayeshull._utils.arrays import Tensor
from bayeshull.ship.loading import is_sagging
from bayeshull.ship.strength_terms import Checks

_CSR = Checks()


@takes(
    still_water_knm=FINITE,
    wave_knm=MAGNITUDE,
    gamma_still_water=MAGNITUDE,
    gamma_wave=MAGNITUDE,
    heading_factor=MAGNITUDE,
    gamma_material=POSITIVE,
    gamma_double_bottom=POSITIVE,
)
def csr_required_moment_knm(
    direction: str,
    still_water_knm: Tensor,
    wave_knm: Tensor,
    *,
    gamma_still_water: Tensor = _CSR.gamma_still_water,
    gamma_wave: Tensor = _CSR.gamma_wave,
    heading_factor: Tensor = _CSR.heading_factor,
    gamma_material: Tensor = _CSR.gamma_material,
    gamma_double_bottom: Tensor = _CSR.gamma_double_bottom,
) -> Tensor:
    """The ultimate moment that CSR Pt 1 Ch 5 Sec 2 asks for: (γ_S M_sw + γ_W f_β M_wv) γ_M γ_DB.

    γ_DB acts in hogging only. The empty holds of BC-A ships take 1.25 for it.
    """
    load_knm = gamma_still_water * still_water_knm + gamma_wave * heading_factor * wave_knm
    return load_knm * gamma_material * (1.0 if is_sagging(direction) else gamma_double_bottom)
