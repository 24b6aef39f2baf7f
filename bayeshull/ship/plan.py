"""The settings of `bayeshull plan`."""

import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from bayeshull.errors import InputError, suggest
from bayeshull.ship.fields import Magnitude, PositiveNumber, Share, Table
from bayeshull.ship.records.cracks import METHODS
from bayeshull.ship.records.survey import OTHER_ZONES, DetectionCurve

ASSUMED_ALLOWANCE_PERCENT = 20.0

Years = Annotated[float, Field(ge=0.5, le=150, strict=True)]
Price = Annotated[float, Field(ge=0, strict=True)]


def _by_name(stated: Any, most: float) -> dict[str, float]:
    table = stated if isinstance(stated, dict) else {OTHER_ZONES: stated}
    if not all(type(value) in (int, float) and 0 <= value <= most for value in table.values()):
        raise InputError(
            f"{stated!r} is not allowed. Give a number from 0 to {most:g}, or a table of them by group or zone."
        )
    return table


def _by_name_up_to(most: float) -> PlainValidator:
    return PlainValidator(lambda stated: _by_name(stated, most))


class Policy(Table):
    """One `[[plan.policy]]`: any mix of measures, from the next dry dock on."""

    name: str
    minimum_thickness: Annotated[bool, Field(strict=True)] = False
    recoat_every_years: Years | None = None
    recoat_zones: tuple[str, ...] = ()
    recoat_spaces: tuple[str, ...] = ()
    renew_zones: tuple[str, ...] = ()
    renew_spaces: tuple[str, ...] = ()
    renew_date: datetime.date | None = None

    @model_validator(mode="after")
    def _check_measures(self) -> Self:
        if self.recoat_zones and not self.recoat_every_years:
            raise InputError("recoat_zones needs recoat_every_years. Give it.")
        if self.recoat_spaces and (self.recoat_zones or not self.recoat_every_years):
            raise InputError("recoat_spaces needs recoat_every_years, and no recoat_zones. Give it, or remove them.")
        if self.renew_date and not (self.renew_zones or self.renew_spaces):
            raise InputError("renew_date needs renew_zones or renew_spaces. Give them.")
        return self


class Costs(Table):
    """`[plan.costs]`, in any one currency."""

    steel_per_tonne: Price = 0.0
    coating_per_m2: Price = 0.0
    crack_repair: Price = 0.0
    discount_rate: Annotated[float, Field(ge=0, le=0.5, strict=True)] = 0.0


class PlanTerms(Table):
    """`[plan]`. Every default is assumed, but for the shares of Hu et al. (2004)."""

    dock_date: datetime.date | None = None
    survey_interval_years: Years = 5.0
    until_age_years: Years | None = None
    confidence: Annotated[float, Field(ge=0.5, le=0.99, strict=True)] = 0.9
    horizon_years: Annotated[int, Field(ge=1, le=150)] | None = None
    renewal_length_m: PositiveNumber | None = None
    rule: Literal["percentage", "csr"] = "percentage"
    allowance_percent: Annotated[dict[str, float], _by_name_up_to(60)] = Field(
        default={OTHER_ZONES: ASSUMED_ALLOWANCE_PERCENT}
    )
    corrosion_addition_mm: Annotated[dict[str, float], _by_name_up_to(15)] | None = None
    voluntary_addition_mm: Annotated[dict[str, float], _by_name_up_to(15)] = Field(default={OTHER_ZONES: 0.0})
    probability_of_inspection: Annotated[dict[str, float], _by_name_up_to(1)] = Field(default={OTHER_ZONES: 0.8})
    crack_method: str = "visual-moderate"
    crack_detection_curve: DetectionCurve | None = None
    recoat_life_years: Magnitude | None = None
    girder_share: Annotated[Share, Field(gt=0, lt=1)] = 0.9
    local_share: Annotated[Share, Field(gt=0, lt=1)] = 0.8
    policies: Annotated[tuple[Policy, ...], Field(alias="policy")] = ()
    costs: Costs | None = None

    @model_validator(mode="after")
    def _check_rule(self) -> Self:
        stated, names = self.model_fields_set, [policy.name for policy in self.policies]
        if self.rule == "csr" and (self.corrosion_addition_mm is None or "allowance_percent" in stated):
            raise InputError('rule = "csr" goes by corrosion_addition_mm. Give it, and no allowance_percent.')
        if self.rule == "percentage" and stated & {"corrosion_addition_mm", "voluntary_addition_mm"}:
            raise InputError('additions belong to the Common Structural Rules. Add rule = "csr", or remove them.')
        if any(0 < percent < 1 for percent in self.allowance_percent.values()):
            raise InputError("allowance_percent is under 1. Give a percentage: 20, not 0.2.")
        if self.crack_method not in METHODS:
            raise InputError(f"unknown crack_method '{self.crack_method}'. {suggest(self.crack_method, METHODS)}")
        if len(set(names)) < len(names):
            raise InputError("two policies have one name. Give each its own.")
        return self
