"""Hull girder loads: pure functions on arrays. The names here are public."""

from bayeshull.loads.extremes import el_badan_still_water_cov, el_badan_wave_cov, wave_cycles, weibull_to_gumbel
from bayeshull.loads.rules import (
    csr_still_water_moment_knm,
    csr_wave_moment_knm,
    hu_still_water_moment_knm,
    s11_wave_moment_knm,
    wave_coefficient,
)
from bayeshull.loads.still_water import guedes_soares_moan_still_water_knm

__all__ = [
    "csr_still_water_moment_knm",
    "csr_wave_moment_knm",
    "el_badan_still_water_cov",
    "el_badan_wave_cov",
    "guedes_soares_moan_still_water_knm",
    "hu_still_water_moment_knm",
    "s11_wave_moment_knm",
    "wave_coefficient",
    "wave_cycles",
    "weibull_to_gumbel",
]
