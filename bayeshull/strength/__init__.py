"""Section properties and ultimate strength: pure functions on arrays. The names here are public.

A `section` is `ship.section`. Thicknesses have its `members` on the last axis, and `section.as_built_mm` is one such.
"""

from bayeshull.strength.beam_theory import first_yield_moment_knm, plastic_moment_knm
from bayeshull.strength.checks import csr_required_moment_knm
from bayeshull.strength.cracked import hu_compressive_strength, hu_cracked_panel_force_n, hu_tensile_strength
from bayeshull.strength.degraded_steel import garbatov_modulus_share, garbatov_yield_share
from bayeshull.strength.isum.girder import isum_collapse, isum_moment_knm
from bayeshull.strength.isum.panel import isum_panel_strength
from bayeshull.strength.lumped_girder import Part, paik_mansour
from bayeshull.strength.panels import Panel, paik_thayamballi, panel_strength
from bayeshull.strength.permanent_set import hughes_pressure
from bayeshull.strength.properties import section_properties
from bayeshull.strength.smith import moment_curvature, smith_moment_knm
from bayeshull.strength.tested import woloszyk_moment_knm, woloszyk_moment_scale

__all__ = [
    "Panel",
    "Part",
    "csr_required_moment_knm",
    "first_yield_moment_knm",
    "garbatov_modulus_share",
    "garbatov_yield_share",
    "hu_compressive_strength",
    "hu_cracked_panel_force_n",
    "hu_tensile_strength",
    "hughes_pressure",
    "isum_collapse",
    "isum_moment_knm",
    "isum_panel_strength",
    "moment_curvature",
    "paik_mansour",
    "paik_thayamballi",
    "panel_strength",
    "plastic_moment_knm",
    "section_properties",
    "smith_moment_knm",
    "woloszyk_moment_knm",
    "woloszyk_moment_scale",
]
