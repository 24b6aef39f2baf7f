"""The loading conditions and the uncertainty in their moments."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bayeshull.errors import InputError
from bayeshull.ship.fields import Magnitude, Positive, Signed, Table
from bayeshull.ship.variables import Variable

_SHARE_ROUNDING = 0.011


class Condition(Table):
    """One `[[loads.condition]]`. A moment left out comes from the rule formulas."""

    name: str
    direction: Literal["sagging", "hogging"]
    time_share: Annotated[float, Field(ge=1e-4, le=1, strict=True)] | None = None
    still_water_knm: Signed | None = None
    wave_knm: Magnitude | None = None

    @model_validator(mode="after")
    def _check_time_share(self) -> Self:
        if self.wave_knm is None and self.time_share is None:
            raise InputError("the rule wave moment needs time_share. Give the share of the year, or give wave_knm.")
        return self


class Loads(Table):
    """`[loads]`. Every default is assumed."""

    still_water_factor: Positive = Variable("normal", mean=1.0, cov=0.10)
    wave_factor: Positive = Variable("normal", mean=0.85, cov=0.14)
    conditions: Annotated[tuple[Condition, ...], Field(alias="condition", min_length=1)] = (
        Condition(name="full load", direction="sagging", time_share=0.425),
        Condition(name="ballast", direction="hogging", time_share=0.425),
    )

    @model_validator(mode="after")
    def _check_conditions(self) -> Self:
        total = sum(condition.time_share or 0 for condition in self.conditions)
        if total > 1 + _SHARE_ROUNDING:
            raise InputError(f"the conditions' time_share values add up to {total:g}. Make them add up to 1 or less.")
        names = [condition.name for condition in self.conditions]
        if repeated := {name for name in names if names.count(name) > 1}:
            raise InputError(f"two conditions have the name '{min(repeated)}'. Give each its own name.")
        return self
