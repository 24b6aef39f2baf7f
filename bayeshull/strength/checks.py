"""The rules' deterministic checks of the hull girder. Each is a ratio that must be at least 1."""

from bayeshull.arguments import FINITE, MAGNITUDE, POSITIVE, takes
from bayeshull.arrays import Floats, Tensor
from bayeshull.loads.rules import RULE_LENGTH_RANGE_M, csr_still_water_moment_knm, csr_wave_moment_knm
from bayeshull.ship.loading import is_sagging
from bayeshull.ship.ship import Ship
from bayeshull.ship.strength_terms import Checks
from bayeshull.strength.methods import flange_area_shares
from bayeshull.strength.properties import section_properties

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


def check_ratios(ship: Ship, thickness_mm: Floats, capacity_knm: dict[str, Floats]) -> dict[str, Floats]:
    """What the ship has over what each check asks for. A CSR check whose moments are unknown is left out."""
    stated, terms, ratios = ship.stated, ship.stated.checks, {}
    has_rules = RULE_LENGTH_RANGE_M[0] <= stated.length_m <= RULE_LENGTH_RANGE_M[1]
    factors = {name: value for name, value in terms if name.startswith(("gamma", "heading"))}
    for direction, moment_knm in capacity_knm.items():
        hull = (stated.length_m, stated.breadth_m, stated.block_coefficient, direction)
        moments_knm = [
            rule(*hull) if (given := getattr(terms, f"{direction}_{load}_knm")) is None and has_rules else given
            for load, rule in (("still_water", csr_still_water_moment_knm), ("wave", csr_wave_moment_knm))
        ]
        if None not in moments_knm and any(moments_knm):
            ratios[f"csr-{direction}"] = moment_knm / csr_required_moment_knm(direction, *moments_knm, **factors)

    now, built = (section_properties(ship.section, mm, stated.depth_m) for mm in (thickness_mm, None))
    for flange, area_share in flange_area_shares(ship, thickness_mm).items():
        modulus_share = getattr(now, f"{flange}_modulus_m3") / getattr(built, f"{flange}_modulus_m3")
        ratios[f"{flange}-modulus"] = modulus_share / terms.least_share
        ratios[f"{flange}-area"] = area_share / terms.least_share
    return ratios
