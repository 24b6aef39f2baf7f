"""A ship's limit states, with rule moments where its file gives none."""

from bayeshull.errors import InputError
from bayeshull.loads.extremes import wave_cycles, weibull_to_gumbel
from bayeshull.loads.rules import hu_still_water_moment_knm, s11_wave_moment_knm
from bayeshull.reliability.annual import LimitState
from bayeshull.ship.loading import Condition
from bayeshull.ship.ship import Ship, ShipFile
from bayeshull.ship.variables import Variable

# Assumed: the still-water moment's mean and sd as shares of its design value.
_STILL_WATER_MEAN_SHARE = 0.7
_STILL_WATER_SD_SHARE = 0.2


def limit_states(ship: Ship) -> tuple[LimitState, ...]:
    """One for each loading condition. Each is tabulated here, so that bad loads are refused before any sampling."""
    try:
        states = tuple(_limit_state(ship.stated, condition) for condition in ship.stated.loads.conditions)
        for state in states:
            state.beta(1.0)
    except InputError as error:
        raise InputError(f"{ship.path}, loads.condition: {error}") from None
    return states


def load_warnings(ship: Ship) -> list[str]:
    warnings = []
    for condition in ship.stated.loads.conditions:
        if left_out := [key for key in ("still_water_knm", "wave_knm") if getattr(condition, key) is None]:
            warnings.append(f"Assumed from the rule formulas for '{condition.name}': {' and '.join(left_out)}.")
    directions = {condition.direction for condition in ship.stated.loads.conditions}
    if len(directions) == 1:
        warnings.append(f"Every loading condition is {directions.pop()}, so the other direction is not checked.")
    return warnings


def _limit_state(stated: ShipFile, condition: Condition) -> LimitState:
    hull = (stated.length_m, stated.breadth_m, stated.block_coefficient, condition.direction)
    still_water_knm, wave_knm = condition.still_water_knm, condition.wave_knm
    try:
        if still_water_knm is None:
            design_knm = hu_still_water_moment_knm(*hull)
            still_water_knm = Variable(
                "normal", mean=_STILL_WATER_MEAN_SHARE * design_knm, sd=_STILL_WATER_SD_SHARE * design_knm
            )
        if wave_knm is None:
            wave_knm = weibull_to_gumbel(s11_wave_moment_knm(*hull), wave_cycles(1.0, condition.time_share))
    except InputError as error:
        raise InputError(f"{error} Give still_water_knm and wave_knm for '{condition.name}'.") from None
    return LimitState(
        name=condition.name,
        direction=condition.direction,
        model_factor=stated.strength.model_factor,
        material_factor=stated.strength.material_factor,
        still_water_factor=stated.loads.still_water_factor,
        still_water_knm=still_water_knm,
        wave_factor=stated.loads.wave_factor,
        wave_knm=wave_knm,
    )
