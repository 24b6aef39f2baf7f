"""The hull girder's annual reliability index as a function of its capacity."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from bayeshull._utils.arrays import Floats, Tensor
from bayeshull.errors import InputError
from bayeshull.reliability.first_order import FormResult, form
from bayeshull.reliability.quadrature import Tabulated, combine, log_sum_exp, mean_score, score_of
from bayeshull.ship.variables import Variable

_NONE = Variable.fixed(1.0)


@dataclass(frozen=True, eq=False)
class LimitState:
    """g = strength factors · M_u − still_water_factor · M_sw − wave_factor · nonlinearity_factor · M_w.

    It is one condition's. The factors last for the ship's life. The two moments are a year's.
    """

    name: str
    direction: str
    strength_factors: Mapping[str, Variable]
    still_water_factor: Variable
    still_water_knm: Variable
    wave_factor: Variable
    wave_knm: Variable
    nonlinearity_factor: Variable = _NONE

    def design_point(self, capacity_knm: Variable) -> FormResult:
        """By FORM, which shows what matters but is not exact enough for β."""
        loads = {name: value for name, value in vars(self.typical).items() if isinstance(value, Variable)}

        def margin(**x: Tensor) -> Tensor:
            strength_knm = math.prod(x[name] for name in self.strength_factors) * x["capacity_knm"]
            wave_knm = x["wave_factor"] * x["nonlinearity_factor"] * x["wave_knm"]
            return strength_knm - x["still_water_factor"] * x["still_water_knm"] - wave_knm

        variables: dict[str, Tensor] = {"capacity_knm": capacity_knm, **self.strength_factors, **loads}
        return form(margin, **variables)

    def beta(self, capacity_knm: Tensor) -> Floats:
        """β for each ultimate moment, exact but for interpolation. It is held within ±50."""
        scale_knm, angle = self._load_angle
        return angle.to_score(np.arctan(np.asarray(capacity_knm) / scale_knm))

    def capacity_knm(self, beta: Floats) -> Floats:
        """The inverse of `beta`. Where no capacity is enough, it is merely huge."""
        scale_knm, angle = self._load_angle
        return scale_knm * np.tan(np.clip(angle.from_score(beta), -1.57, 1.57))

    @property
    def typical(self) -> "LimitState":
        """With loads that are the same in every draw."""
        return self

    def typical_capacity_knm(self, capacity_knm: Floats) -> Floats:
        """The capacity that has the same β under the typical loads."""
        return capacity_knm

    @property
    def scale_knm(self) -> float:
        return self._load_angle[0]

    @property
    def load_knm(self) -> Tabulated:
        return _load_knm(
            self.still_water_factor, self.still_water_knm, self.wave_factor, self.nonlinearity_factor, self.wave_knm
        )

    @property
    def strength_factor(self) -> Variable | Tabulated:
        return product_of(*self.strength_factors.values())

    @cached_property
    def _load_angle(self) -> tuple[float, Tabulated]:
        """The capacity that is just enough, load over strength factor, as an angle: it has no pole at factor 0."""
        if self.load_knm.is_fixed and (self.strength_factor.is_fixed or not self.load_knm.values.any()):
            raise InputError(
                f"nothing in the limit state of '{self.name}' is uncertain, so it has no β. Give a moment a spread."
            )
        return _angle_of(self.load_knm, self.strength_factor)


# The tables are remembered, since a ship is often assessed again under the same loads.
@lru_cache(maxsize=64)
def _angle_of(load_knm: Tabulated, strength_factor: Variable | Tabulated) -> tuple[float, Tabulated]:
    scale_knm = float(np.abs(load_knm.from_score(np.array([-1.0, 1.0]))).max())
    return scale_knm, combine(lambda load, factor: np.arctan2(load / scale_knm, factor), load_knm, strength_factor)


@lru_cache(maxsize=64)
def _load_knm(still_water_factor: Variable, still_water_knm: Variable, *wave: Variable) -> Tabulated:
    return combine(np.add, product_of(still_water_factor, still_water_knm), product_of(*wave))


@lru_cache(maxsize=64)
def product_of(first: Variable, *others: Variable) -> Variable | Tabulated:
    product: Variable | Tabulated = first
    for factor in others:
        product = product if factor == _NONE else combine(np.multiply, product, factor)
    return product


def annual_beta(limit_states: Sequence[LimitState], capacity_knm: Mapping[str, Tensor]) -> Floats:
    """β of the sum of the conditions' failure probabilities, given the capacity in each direction."""
    return summed_beta(np.array([state.beta(capacity_knm[state.direction]) for state in limit_states]))


def summed_beta(betas: Floats) -> Floats:
    """β of the sum of the probabilities along the first axis.

    Near certain failure the sum passes 1. There the chance of survival is held at half the product of the
    conditions' own, which errs on the safe side and keeps β finite and falling.
    """
    log_sum = log_sum_exp(special.log_ndtr(-betas), axis=0)
    likeliest = betas.min(axis=0)
    others = special.ndtr(-np.sort(betas, axis=0)[1:]).sum(axis=0)
    with np.errstate(divide="ignore", over="ignore"):
        log_others = np.log(others) - special.log_ndtr(likeliest)
        log_rest = special.log_ndtr(likeliest) + np.log1p(-np.minimum(np.exp(log_others), 1.0))
    log_survival = np.maximum(log_rest, special.log_ndtr(betas).sum(axis=0) - np.log(2))
    return score_of(log_survival, log_sum)


def mean_pf_beta(betas: Floats, axis: int = 0) -> Floats:
    """The headline β: −Φ⁻¹ of the mean failure probability over the draws."""
    return mean_score(betas, axis)


def crossing_age_years(ages_years: Floats, betas: Floats, target_beta: float) -> float | None:
    """The age at which a curve first falls to the target, or None if it stays above."""
    below = np.flatnonzero(betas <= target_beta)
    if len(below) == 0:
        return None
    around = [below[0], max(below[0] - 1, 0)]
    return float(np.interp(target_beta, betas[around], ages_years[around]))
