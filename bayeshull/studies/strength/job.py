"""The hull girder's strength at one uniform loss: the job behind `bayeshull strength`."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from bayeshull.hull_girder.capacity import (
    NOTABLE_TURNING_COST,
    isum_options,
    method_warnings,
    range_warnings,
    turning_costs,
    turning_warning,
    ultimate_moments_knm,
)
from bayeshull.hull_girder.model_factor import factor_warnings
from bayeshull.ship.loading import DIRECTIONS
from bayeshull.ship.ship import Ship
from bayeshull.ship.strength_terms import METHODS, Strength
from bayeshull.strength.isum.girder import Collapse, isum_collapse
from bayeshull.strength.properties import section_properties
from bayeshull.studies.strength.result import GirderStrength

# The range of a method's moment over the Smith moment on the sections of docs/validation.md, widened a little.
_USUAL_RATIOS = {
    "isum": (
        0.90,
        1.03,
        "They differ most where columns are slender or much of the steel is in hard corners. Take the lower.",
    ),
    "paik-mansour": (
        0.90,
        1.10,
        "It presumes the stresses, and spreads all but the flanges evenly over the depth. That is furthest out for a "
        "section with hoppers or topside tanks. Prefer smith or isum.",
    ),
}
_OWN_LEVELS = "That is with average initial deflection and no residual stress, and the ship file has other levels."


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
    summary: dict[str, Any] = {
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
            *_disagreements(methods, terms),
            *method_warnings(ship),
            *factor_warnings(terms),
            *([f"{gone} members have wasted away, and count as 0.01 mm thick."] if gone > 0 else []),
        ],
    }
    if terms.method != "isum":
        return GirderStrength(ship, summary)
    options = isum_options(ship)._asdict()
    collapses = {name: isum_collapse(section, name, thickness_mm, **options) for name in DIRECTIONS}
    summary["isum"] = {"initial_deflection": terms.initial_deflection, "residual_stress": terms.residual_stress}
    summary["isum"] |= {name: _collapse_summary(collapse) for name, collapse in collapses.items()}
    return GirderStrength(ship, summary, collapses)


def _collapse_summary(collapse: Collapse) -> dict[str, Any]:
    return {
        "curvature_per_m": collapse.curvature_per_m.tolist(),
        "moment_knm": collapse.moment_knm.tolist(),
        "neutral_axis_m": collapse.neutral_axis_m.tolist(),
        "peak_step": int(collapse.moment_knm.argmax()),
        "failures": collapse.failures.to_dict("records"),
    }


def _disagreements(methods: dict[str, dict[str, float]], terms: Strength) -> Iterator[str]:
    has_own_levels = (terms.initial_deflection, terms.residual_stress) != ("average", "none")
    for method, (lowest, highest, usual_advice) in _USUAL_RATIOS.items():
        advice = _OWN_LEVELS if method == "isum" and has_own_levels else usual_advice
        ratios = {name: methods[method][f"{name}_knm"] / methods["smith"][f"{name}_knm"] for name in DIRECTIONS}
        gaps = [
            f"{abs(ratio - 1):.1%} {'more' if ratio > 1 else 'less'} in {name}"
            for name, ratio in ratios.items()
            if not lowest <= ratio <= highest
        ]
        if gaps:
            yield (
                f"The {method} method gives {' and '.join(gaps)} than smith. It usually gives from "
                f"{1 - lowest:.0%} less to {highest - 1:.0%} more. {advice}"
            )
