"""Where the ship-wide parameters stand in `values`, as constants that Numba can compile in."""

from bayeshull.bayes.corrosion.parameters import ONE, PLACE

MEMBER_SPREAD, MEMBER_NOISE, COATING_SPREAD = PLACE["member_spread"], PLACE["member_noise"], PLACE["coating_spread"]
GAUGE_ERROR, ROUGHNESS = PLACE["gauge_error_mm"], PLACE["roughness"]
DRIFT_TREND, STEADY_SHARE = PLACE["drift_trend"], PLACE["steady_share"]
COATING_LIFE_FACTOR, SOUND_COAT_RATE = PLACE["coating_life_factor"], PLACE["sound_coat_rate_mm_per_year"]
SPACE_COATING_SPREAD, SPACE_RATE_SPREAD = PLACE["space_coating_spread"], PLACE["space_rate_spread"]
WORSE_FACE_WEIGHT = PLACE["worse_face_weight"]
PLATE_ROLLING, STIFFENER_ROLLING = PLACE["plate_rolling_offset_mm"], PLACE["stiffener_rolling_offset_mm"]

# The keys of `[corrosion_model]` that the kernel works with. A ship that uses any other is sampled through PyMC.
KNOWN_TERMS = (
    ONE,
    *("member_spread", "member_noise", "coating_spread", "gauge_error_mm", "roughness", "drift_trend", "steady_share"),
    *("space_coating_spread", "space_height_spread", "space_rate_spread", "coating_life_factor", "worse_face_weight"),
    *("sound_coat_rate_mm_per_year", "plate_rolling_offset_mm", "stiffener_rolling_offset_mm"),
)
