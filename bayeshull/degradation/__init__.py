"""Corrosion laws, crack growth and detection: pure functions on arrays. The names here are public."""

from bayeshull.degradation.cracks import finite_width_factor, paris_cycles, paris_size_mm

__all__ = ["finite_width_factor", "paris_cycles", "paris_size_mm"]
