"""What a ship file says of strength, and of the rule checks on it."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from bayeshull.errors import InputError
from bayeshull.ship.fields import Positive, PositiveNumber, Share, Table
from bayeshull.ship.variables import Variable

METHODS = ("smith", "isum", "paik-mansour", "first-yield", "plastic", "tested")
# As assumed by Woloszyk and Garbatov (2020).
IMPERFECTION_FACTOR = Variable("normal", mean=1.0, sd=0.05)
RESIDUAL_STRESS_FACTOR = Variable("normal", mean=0.95, sd=0.05)
DEFAULT_MODEL_FACTOR = Variable("normal", mean=1.05, cov=0.10)
# The mean and cov of computed strengths over each method's. `bayeshull validate` works them out again.
BENCHMARK_FACTORS = {
    "smith": (0.91, 0.10),
    "isum": (1.01, 0.10),
    "paik-mansour": (1.00, 0.145),
    "first-yield": (0.84, 0.18),
    "plastic": (0.74, 0.185),
}
_EXACT = Variable.fixed(1.0)
_HIGHEST_STRENGTH_RATIO = 2.0

Level = Literal["none", "slight", "average", "severe"]
Moment = Annotated[float, Field(ge=0, strict=True)]


def benchmark_factor(method: str) -> Variable:
    mean, cov = BENCHMARK_FACTORS[method]
    return Variable("normal", mean=mean, cov=cov)


def table_problem(percents: Sequence[float], ratios: Sequence[float]) -> str:
    """What is wrong with a table of strength against degradation, if anything."""
    if len(percents) != len(ratios) or len(percents) < 2:
        return "the table needs as many strength ratios as degrees of degradation, and two or more of each."
    if percents[0] != 0 or not all(low < high < 100 for low, high in pairwise(percents)):
        return "the degrees of degradation must rise from 0 and stay below 100 per cent."
    if not all(0 < ratio <= _HIGHEST_STRENGTH_RATIO for ratio in ratios):
        return "a strength ratio is ultimate over yield stress. Give values like 0.8."
    return ""


class TestedStrength(Table):
    """`[strength.tested]`."""

    degradation_percent: tuple[float, ...]
    strength_ratio: tuple[float, ...]
    thickness_scale: PositiveNumber = 1.0
    bias_factor: Positive = _EXACT
    scatter_cov: Annotated[float, Field(ge=0, le=0.3, strict=True)] = 0.0

    @model_validator(mode="after")
    def _check_table(self) -> Self:
        if problem := table_problem(self.degradation_percent, self.strength_ratio):
            raise InputError(problem)
        return self


class Strength(Table):
    """`[strength]`. The factors' defaults are assumed."""

    method: Literal["smith", "isum", "paik-mansour", "first-yield", "plastic", "tested"] = "smith"
    torsion_edition: Literal["older", "newer"] = "older"
    initial_deflection: Level = "average"
    residual_stress: Level = "none"
    material_degrades: Annotated[bool, Field(strict=True)] = False
    turning_axis: Annotated[bool, Field(strict=True)] = False
    model_factor: Positive = DEFAULT_MODEL_FACTOR
    material_factor: Positive = Variable("lognormal", mean=1.10, cov=0.06)
    imperfection_factor: Positive = IMPERFECTION_FACTOR
    residual_stress_factor: Positive = RESIDUAL_STRESS_FACTOR
    tested: TestedStrength | None = None

    @field_validator("model_factor", mode="before")
    @classmethod
    def _look_up_benchmark(cls, stated: Any, earlier: ValidationInfo) -> Any:
        if not isinstance(stated, str):
            return stated
        if stated.lower() != "benchmark":
            raise InputError(f"unknown factor '{stated}'. Write \"benchmark\", a number, or a random variable.")
        # A method that is not known has been refused already.
        if (method := earlier.data.get("method", "smith")) not in BENCHMARK_FACTORS:
            raise InputError(f"there is no benchmark for the {method} method. Give a number, or a random variable.")
        return benchmark_factor(method)

    @model_validator(mode="after")
    def _check_method(self) -> Self:
        if self.method == "tested" and self.tested is None:
            raise InputError('method = "tested" needs [strength.tested], with degradation_percent and strength_ratio.')
        if self.method == "tested" and self.material_degrades:
            raise InputError("tested strength already holds any loss of material strength. Remove material_degrades.")
        if self.method != "isum" and (
            stated := sorted(self.model_fields_set & {"initial_deflection", "residual_stress"})
        ):
            raise InputError(f'only ISUM takes {" and ".join(stated)}. Add method = "isum", or take that out.')
        return self


class Checks(Table):
    """`[checks]`. The defaults are the CSR's for a seagoing ship with its least permitted still-water moments."""

    sagging_still_water_knm: Moment | None = None
    hogging_still_water_knm: Moment | None = None
    sagging_wave_knm: Moment | None = None
    hogging_wave_knm: Moment | None = None
    gamma_still_water: PositiveNumber = 1.0
    gamma_wave: PositiveNumber = 1.2
    heading_factor: PositiveNumber = 1.05
    gamma_material: PositiveNumber = 1.1
    gamma_double_bottom: PositiveNumber = 1.1
    least_share: Annotated[Share, Field(gt=0)] = 0.9
    required_deck_modulus_m3: PositiveNumber | None = None
    required_bottom_modulus_m3: PositiveNumber | None = None
