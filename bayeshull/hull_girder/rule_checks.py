"""Deterministic checks that stand beside the class verdict. Each is a ratio that must be at least 1."""

from bayeshull._utils.arrays import Floats
from bayeshull.hull_girder.capacity import flange_area_shares
from bayeshull.hull_girder.limit_states import share_of_midship
from bayeshull.loads.rules import RULE_LENGTH_RANGE_M, csr_still_water_moment_knm, csr_wave_moment_knm
from bayeshull.ship.ship import Ship
from bayeshull.strength.checks import csr_required_moment_knm
from bayeshull.strength.properties import section_properties


def kind_of_check(name: str) -> str:
    """The CSR's check of ultimate strength is asked of new ships. The others show how much of each flange is left."""
    return "newbuilding" if name.startswith("csr-") else "indicator"


def check_ratios(ship: Ship, thickness_mm: Floats, capacity_knm: dict[str, Floats]) -> dict[str, Floats]:
    """What a ship of one section has over what each check asks. A CSR check whose moments are unknown is left out."""
    settings, terms, ratios = ship.settings, ship.settings.checks, {}
    has_rules = RULE_LENGTH_RANGE_M[0] <= settings.length_m <= RULE_LENGTH_RANGE_M[1]
    factors = {name: value for name, value in terms if name.startswith(("gamma", "heading"))}
    for direction, moment_knm in capacity_knm.items():
        hull = (settings.length_m, settings.breadth_m, settings.block_coefficient, direction)
        moments_knm = [
            rule(*hull) if (given := getattr(terms, f"{direction}_{load}_knm")) is None and has_rules else given
            for load, rule in (("still_water", csr_still_water_moment_knm), ("wave", csr_wave_moment_knm))
        ]
        if None not in moments_knm and any(moments_knm):
            shares = (share_of_midship(ship, load) for load in ("still_water", "wave"))
            moments_knm = [share * knm for share, knm in zip(shares, moments_knm, strict=True)]
            ratios[f"csr-{direction}"] = moment_knm / csr_required_moment_knm(direction, *moments_knm, **factors)

    now, built = (section_properties(ship.section, mm, settings.depth_m) for mm in (thickness_mm, None))
    for flange, area_share in flange_area_shares(ship, thickness_mm).items():
        modulus_share = getattr(now, f"{flange}_modulus_m3") / getattr(built, f"{flange}_modulus_m3")
        ratios[f"{flange}-modulus"] = modulus_share / terms.least_share
        ratios[f"{flange}-area"] = area_share / terms.least_share
    return ratios
