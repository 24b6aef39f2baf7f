"""The hull girder's strength at one uniform loss: the job behind `bayeshull strength`."""

from dataclasses import asdict

from bayeshull.hull_girder.capacity import method_warnings, range_warnings, ultimate_moments_knm
from bayeshull.ship.ship import Ship
from bayeshull.ship.strength_terms import METHODS
from bayeshull.strength.properties import section_properties
from bayeshull.studies.strength.result import GirderStrength


def girder_strength(ship: Ship, loss_mm: float = 0.0) -> GirderStrength:
    section, terms = ship.section, ship.settings.strength
    thickness_mm = section.as_built_mm - loss_mm
    properties = asdict(section_properties(section, thickness_mm, ship.settings.depth_m))
    methods = {
        method: {
            f"{name}_knm": float(value) for name, value in ultimate_moments_knm(ship, thickness_mm, method).items()
        }
        for method in METHODS
        if method != "tested" or terms.tested
    }
    out_of_range = {
        f"At this loss {warning}.": None for method in methods for warning in range_warnings(ship, thickness_mm, method)
    }
    gone = int((thickness_mm <= 0).sum())
    summary = {
        "ship": ship.name,
        "loss_mm": loss_mm,
        **{name: float(value) for name, value in properties.items()},
        **methods[terms.method],
        "methods": methods,
        "method": terms.method,
        "torsion_edition": terms.torsion_edition,
        "warnings": [
            *ship.warnings,
            *out_of_range,
            *method_warnings(ship),
            *([f"{gone} members have wasted away, and count as 0.01 mm thick."] if gone > 0 else []),
        ],
    }
    return GirderStrength(ship, summary)
