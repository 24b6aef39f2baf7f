"""Hull girder loads: pure functions on arrays. The names here are public."""

from bayeshull.loads.extremes import (
    el_badan_still_water_cov,
    el_badan_wave_cov,
    normal_to_gumbel,
    wave_cycles,
    weibull_to_gumbel,
)
from bayeshull.loads.fatigue import (
    equivalent_stress_range,
    miner_damage,
    munse_life_cycles,
    munse_total_cov,
    rainflow_cycles,
)
from bayeshull.loads.route import long_term_moments, pierson_moskowitz_m2s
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
    "equivalent_stress_range",
    "guedes_soares_moan_still_water_knm",
    "hu_still_water_moment_knm",
    "long_term_moments",
    "miner_damage",
    "munse_life_cycles",
    "munse_total_cov",
    "normal_to_gumbel",
    "pierson_moskowitz_m2s",
    "rainflow_cycles",
    "s11_wave_moment_knm",
    "wave_coefficient",
    "wave_cycles",
    "weibull_to_gumbel",
]
