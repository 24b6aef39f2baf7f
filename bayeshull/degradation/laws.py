"""Corrosion laws: depth against the years since the coating failed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from bayeshull._utils.arrays import NUMPY, Backend, Tensor

COATING_LIFE = "coating_life_years"
# The coating fails over about this share of its life, which rounds off a kink that gradients cannot cross.
BREAKDOWN_SHARE = 0.03
# Keeps xⁿ away from x = 0, where its gradient is not a number.
LEAST_EXPOSURE_YEARS = 1e-12


def linear(exposure_years: Tensor, rate_mm_per_year: Tensor, xp: Backend = NUMPY) -> Tensor:
    """Depth in mm at a constant rate."""
    return rate_mm_per_year * exposure_years


def power(exposure_years: Tensor, coefficient_mm: Tensor, exponent: Tensor, xp: Backend = NUMPY) -> Tensor:
    """Depth in mm, c xⁿ. The coefficient is the depth after one year."""
    return coefficient_mm * xp.exp(exponent * xp.log(exposure_years))


def guedes_soares(
    exposure_years: Tensor, long_term_depth_mm: Tensor, transition_years: Tensor, xp: Backend = NUMPY
) -> Tensor:
    """Depth in mm that levels off: Guedes Soares and Garbatov's law, Eq. 10 of Woloszyk and Garbatov (2020)."""
    return -long_term_depth_mm * xp.expm1(-exposure_years / transition_years)


def qin_cui(
    exposure_years: Tensor, long_term_depth_mm: Tensor, scale_years: Tensor, shape: Tensor, xp: Backend = NUMPY
) -> Tensor:
    """Depth in mm that speeds up and then levels off: Qin and Cui's Weibull form, as in Hu et al. (2004).

    That paper's Table 3 appears to swap the scale and the shape.
    """
    return -long_term_depth_mm * xp.expm1(-xp.exp(shape * xp.log(exposure_years / scale_years)))


def exposure_years(
    age_years: Tensor, coating_life_years: Tensor, xp: Backend = NUMPY, breakdown_share: Tensor = BREAKDOWN_SHARE
) -> Tensor:
    """Years since the coating failed: max(0, age − life) with its corner rounded, and exact for bare steel."""
    breakdown_years = breakdown_share * coating_life_years + LEAST_EXPOSURE_YEARS
    rounded_years = breakdown_years * xp.softplus((age_years - coating_life_years) / breakdown_years)
    return rounded_years + LEAST_EXPOSURE_YEARS


@dataclass(frozen=True)
class Law:
    """A law and the names of its parameters. The depth is proportional to the first, its magnitude.

    A user's own law has a `typical` value for each of the others.
    """

    formula: Callable[..., Tensor]
    curve_parameters: tuple[str, ...]
    typical: Mapping[str, float] = field(default_factory=dict)

    @property
    def magnitude(self) -> str:
        return self.curve_parameters[0]

    @property
    def shape_count(self) -> int:
        """The number of its parameters beside the magnitude and the coating life."""
        return len(self.curve_parameters) - 1

    @property
    def parameters(self) -> tuple[str, ...]:
        return (COATING_LIFE, *self.curve_parameters)

    def depth_mm(self, age_years: Tensor, parameters: Mapping[str, Tensor], xp: Backend = NUMPY) -> Tensor:
        """Depth at the ship's age, coating life included."""
        exposed_years = exposure_years(age_years, parameters[COATING_LIFE], xp)
        return self.formula(exposed_years, *(parameters[name] for name in self.curve_parameters), xp=xp)


LAWS = {
    "linear": Law(linear, ("rate_mm_per_year",)),
    "power": Law(power, ("coefficient_mm", "exponent")),
    "guedes-soares": Law(guedes_soares, ("long_term_depth_mm", "transition_years")),
    "qin-cui": Law(qin_cui, ("long_term_depth_mm", "scale_years", "shape")),
}
