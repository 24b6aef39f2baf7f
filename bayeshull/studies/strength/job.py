"""The hull girder's strength at one uniform loss: the job behind `bayeshull strength`."""

from dataclasses import asdict

from bayeshull.hull_girder.capacity import (
    NOTABLE_TURNING_COST,
    method_warnings,
    range_warnings,
    turning_costs,
    turning_warning,
    ultimate_moments_knm,
)
from bayeshull.ship.ship import Ship
from bayeshull.ship.strength_terms import METHODS
from bayeshull.strength.properties import section_properties
from bayeshull.studies.strength.result import GirderStrength


def girder_strength(whole_ship: Ship, loss_mm: float = 0.0, section_name: str | None = None) -> GirderStrength:
    """Return the strength of one section: by default, the one nearest amidships."""
    hull = whole_ship.hull
    station = hull.midship if section_name is None else hull.named(section_name)
    ship = whole_ship.by_section[hull.stations.index(station)]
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
    costs = {direction: float(cost) for direction, cost in turning_costs(ship, thickness_mm).items()}
    notable = [f"{cost:.1%} of the {name} moment" for name, cost in costs.items() if cost > NOTABLE_TURNING_COST]
    summary = {
        "ship": ship.name,
        "section": station.name,
        "sections": hull.names,
        "loss_mm": loss_mm,
        **{name: float(value) for name, value in properties.items()},
        **methods[terms.method],
        "methods": methods,
        "method": terms.method,
        "torsion_edition": terms.torsion_edition,
        "turning_axis": {"counted": terms.turning_axis, "costs": costs},
        "warnings": [
            *whole_ship.warnings,
            *([turning_warning(whole_ship, station.name, " and ".join(notable))] if notable else []),
            *out_of_range,
            *method_warnings(ship),
            *([f"{gone} members have wasted away, and count as 0.01 mm thick."] if gone > 0 else []),
        ],
    }
    return GirderStrength(ship, summary)
