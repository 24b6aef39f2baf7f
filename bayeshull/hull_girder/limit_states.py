"""A ship's limit states, with rule moments where its file gives none."""

from collections.abc import Sequence
from dataclasses import replace

from bayeshull.errors import InputError
from bayeshull.loads.extremes import wave_cycles, weibull_to_gumbel
from bayeshull.loads.rules import (
    csr_still_water_moment_knm,
    csr_wave_moment_knm,
    hu_still_water_moment_knm,
    s11_wave_moment_knm,
    still_water_share,
    wave_share,
)
from bayeshull.loads.still_water import guedes_soares_moan_still_water_knm
from bayeshull.reliability.annual import LimitState
from bayeshull.reliability.series import SeriesSystem
from bayeshull.ship.loading import Condition, is_sagging
from bayeshull.ship.records.monitoring import STILL_WATER, WAVE
from bayeshull.ship.ship import Ship, ShipFile
from bayeshull.ship.variables import Variable

# Assumed: the still-water moment's mean and sd as shares of its design value.
_STILL_WATER_MEAN_SHARE = 0.7
_STILL_WATER_SD_SHARE = 0.2


def series_system(ship: Ship) -> SeriesSystem:
    return SeriesSystem(tuple(map(limit_states, ship.by_section)))


def limit_states(ship: Ship) -> tuple[LimitState, ...]:
    """Return one for each loading condition, at the section nearest amidships.

    Each is tabulated here, so that bad loads are refused before any sampling.
    """
    try:
        states = tuple(_limit_state(ship, condition) for condition in ship.settings.loads.conditions)
        for state in states:
            state.beta(1.0)
    except InputError as error:
        raise InputError(f"{ship.path}, loads.condition: {error}") from None
    return states


def load_warnings(ship: Ship) -> list[str]:
    warnings = []
    for condition in ship.settings.loads.conditions:
        given = {"still_water_knm": condition.still_water_knm, "wave_knm": condition.wave_knm or condition.route}
        if condition.wave_knm and condition.wave_knm.mean_prior:
            warnings.append(
                f"The mean of wave_knm in '{condition.name}' has a prior, so that is taken as the true moment: "
                "wave_factor and sagging_nonlinearity_factor do not act on it."
            )
        if left_out := [key for key, value in given.items() if value is None]:
            warnings.append(f"Assumed from the rule formulas for '{condition.name}': {' and '.join(left_out)}.")
    directions = {condition.direction for condition in ship.settings.loads.conditions}
    if len(directions) == 1:
        warnings.append(f"Every loading condition is {directions.pop()}, so the other direction is not checked.")
    return warnings


def panel_limit_states(ship: Ship, states: Sequence[LimitState]) -> list[LimitState]:
    """The same loads against a panel's factors, which take the place of the girder's model factor."""
    names = ("imperfection_factor", "residual_stress_factor", "material_factor")
    return [
        replace(state, strength_factors={name: getattr(ship.settings.strength, name) for name in names})
        for state in states
    ]


def stated_moments_knm(ship: Ship, condition: Condition) -> dict[str, Variable]:
    """Amidships, by load and before any factor: as stated, at any priors' means; or from the route or the rules."""
    still_water, wave = (moment and moment.typical for moment in (condition.still_water_knm, condition.wave_knm))
    try:
        return {
            STILL_WATER: still_water or _rule_still_water_knm(ship.settings, condition),
            WAVE: wave or ship.route_waves_knm.get(condition.name) or _rule_wave_knm(ship.settings, condition),
        }
    except InputError as error:
        raise InputError(f"{error} Give still_water_knm and wave_knm for '{condition.name}'.") from None


def section_moments_knm(ship: Ship, condition: Condition) -> dict[str, Variable]:
    """The same at the section: its own, or else its share of those amidships."""
    return {
        load: getattr(ship.settings.section, f"{load}_knm").get(condition.name)
        or _scaled(moment_knm, share_of_midship(ship, load))
        for load, moment_knm in stated_moments_knm(ship, condition).items()
    }


def share_of_midship(ship: Ship, load: str) -> float:
    """Return the share of a load that reaches the section, by the rules' distribution along the length."""
    position = ship.settings.section.position(ship.settings.length_m)
    return wave_share(position) if load == WAVE else still_water_share(position)


def wave_factors(ship: Ship, condition: Condition) -> tuple[Variable, Variable]:
    """The model factor, and that for non-linearity."""
    loads = ship.settings.loads
    return loads.wave_factor, loads.sagging_nonlinearity_factor if is_sagging(condition.direction) else Variable.fixed(
        1.0
    )


def _limit_state(ship: Ship, condition: Condition) -> LimitState:
    loads = ship.settings.loads
    strength = ship.settings.strength
    moments_knm = section_moments_knm(ship, condition)
    wave_factor, nonlinearity_factor = wave_factors(ship, condition)
    factors = {"model_factor": strength.model_factor, "material_factor": strength.material_factor}
    if strength.method == "tested" and strength.tested:
        factors |= {
            "bias_factor": strength.tested.bias_factor,
            "test_scatter": Variable("normal", mean=1.0, cov=strength.tested.scatter_cov),
        }
    return LimitState(
        name=condition.name,
        direction=condition.direction,
        strength_factors=factors,
        still_water_factor=loads.still_water_factor,
        still_water_knm=_scaled(moments_knm[STILL_WATER], loads.still_water_combination),
        wave_factor=wave_factor,
        wave_knm=_scaled(moments_knm[WAVE], loads.wave_combination),
        nonlinearity_factor=nonlinearity_factor,
    )


def _rule_still_water_knm(settings: ShipFile, condition: Condition) -> Variable:
    hull = (settings.length_m, settings.breadth_m, settings.block_coefficient)
    if condition.deadweight_ratio is None:
        design_knm = {"s11": hu_still_water_moment_knm, "csr": csr_still_water_moment_knm}[settings.loads.rule](
            *hull, condition.direction
        )
        return Variable("normal", mean=_STILL_WATER_MEAN_SHARE * design_knm, sd=_STILL_WATER_SD_SHARE * design_knm)
    hogging = guedes_soares_moan_still_water_knm(
        condition.deadweight_ratio, settings.length_m, csr_still_water_moment_knm(*hull, "hogging")
    )
    return _scaled(hogging, -1.0 if is_sagging(condition.direction) else 1.0)


def _rule_wave_knm(settings: ShipFile, condition: Condition) -> Variable:
    rule = {"s11": s11_wave_moment_knm, "csr": csr_wave_moment_knm}[settings.loads.rule]
    rule_knm = rule(settings.length_m, settings.breadth_m, settings.block_coefficient, condition.direction)
    return weibull_to_gumbel(
        rule_knm, wave_cycles(1.0, condition.time_share, settings.loads.wave_period_s), settings.loads.weibull_shape
    )


def _scaled(variable: Variable, factor: float) -> Variable:
    return Variable(variable.dist, mean=variable.mean * factor, sd=variable.sd * abs(factor))
