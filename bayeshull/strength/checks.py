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
    """Return the ultimate moment that the CSR asks for: (γ_S M_sw + γ_W f_β M_wv) γ_M γ_DB.

    Parameters
    ----------
    direction
        "sagging" or "hogging".
    still_water_knm
        The permissible still-water moment, in kNm.
    wave_knm
        The rule's wave moment, in kNm.
    gamma_still_water
        γ_S.
    gamma_wave
        γ_W.
    heading_factor
        f_β.
    gamma_material
        γ_M.
    gamma_double_bottom
        γ_DB, which acts in hogging only. The empty holds of BC-A ships take 1.25.

    Returns
    -------
    number or array
        The moment, in kNm.

    Notes
    -----
    **Valid for** the check of a new design under the CSR.

    **Source:** IACS Common Structural Rules, Pt 1 Ch 5 Sec 2.
    """
    load_knm = gamma_still_water * still_water_knm + gamma_wave * heading_factor * wave_knm
    return load_knm * gamma_material * (1.0 if is_sagging(direction) else gamma_double_bottom)
