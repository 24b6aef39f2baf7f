"""The hull girder's annual reliability index as a function of its capacity."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from bayeshull.arrays import Floats, Tensor
from bayeshull.errors import InputError
from bayeshull.reliability.quadrature import Tabulated, combine, score_of
from bayeshull.ship.variables import Variable


@dataclass(frozen=True)
class LimitState:
    """g = model_factor · material_factor · M_u − still_water_factor · M_sw − wave_factor · M_w, in one condition."""

    name: str
    direction: str
    model_factor: Variable
    material_factor: Variable
    still_water_factor: Variable
    still_water_knm: Variable
    wave_factor: Variable
    wave_knm: Variable

    def beta(self, capacity_knm: Tensor) -> Floats:
        """β for each ultimate moment, exact but for interpolation. It is held within ±50."""
        scale_knm, angle = self._load_angle
        return angle.to_score(np.arctan(np.asarray(capacity_knm) / scale_knm))

    @cached_property
    def load_knm(self) -> Tabulated:
        still_water_knm = combine(np.multiply, self.still_water_factor, self.still_water_knm)
        return combine(np.add, still_water_knm, combine(np.multiply, self.wave_factor, self.wave_knm))

    @cached_property
    def strength_factor(self) -> Tabulated:
        return combine(np.multiply, self.model_factor, self.material_factor)

    @cached_property
    def _load_angle(self) -> tuple[float, Tabulated]:
        """The capacity that is just enough, load over strength factor, as an angle: it has no pole at factor 0."""
        if self.load_knm.is_fixed and (self.strength_factor.is_fixed or not self.load_knm.values.any()):
            raise InputError(
                f"nothing in the limit state of '{self.name}' is uncertain, so it has no β. Give a moment a spread."
            )
        scale_knm = float(np.abs(self.load_knm.from_score(np.array([-1.0, 1.0]))).max())
        angle = combine(lambda load, factor: np.arctan2(load / scale_knm, factor), self.load_knm, self.strength_factor)
        return scale_knm, angle


def annual_beta(limit_states: Sequence[LimitState], capacity_knm: Mapping[str, Tensor]) -> Floats:
    """β of the sum of the conditions' failure probabilities, given the capacity in each direction."""
    return summed_beta(np.array([state.beta(capacity_knm[state.direction]) for state in limit_states]))


def summed_beta(betas: Floats) -> Floats:
    """β of the sum of the probabilities along the first axis.

    Near certain failure the sum passes 1. There the chance of survival is held at half the product of the
    conditions' own, which errs on the safe side and keeps β finite and falling.
    """
    log_sum = special.logsumexp(special.log_ndtr(-betas), axis=0)
    likeliest = betas.min(axis=0)
    others = special.ndtr(-np.sort(betas, axis=0)[1:]).sum(axis=0)
    with np.errstate(divide="ignore", over="ignore"):
        log_others = np.log(others) - special.log_ndtr(likeliest)
        log_rest = special.log_ndtr(likeliest) + np.log1p(-np.minimum(np.exp(log_others), 1.0))
    log_survival = np.maximum(log_rest, special.log_ndtr(betas).sum(axis=0) - np.log(2))
    return score_of(log_survival, log_sum)


def mean_pf_beta(betas: Floats, axis: int = 0) -> Floats:
    """The headline β: −Φ⁻¹ of the mean failure probability over the draws."""
    log_count = np.log(betas.shape[axis])
    log_survival, log_failure = (special.logsumexp(special.log_ndtr(sign * betas), axis=axis) for sign in (1, -1))
    return score_of(log_survival - log_count, log_failure - log_count)


def crossing_age_years(ages_years: Floats, betas: Floats, target_beta: float) -> float | None:
    """The age at which a curve first falls to the target, or None if it stays above."""
    below = np.flatnonzero(betas <= target_beta)
    if len(below) == 0:
        return None
    around = [below[0], max(below[0] - 1, 0)]
    return float(np.interp(target_beta, betas[around], ages_years[around]))
