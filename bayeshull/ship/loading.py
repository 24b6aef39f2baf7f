"""The loading conditions and the uncertainty in their moments."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from bayeshull.errors import InputError, suggest
from bayeshull.ship.fields import (
    Positive,
    PositiveNumber,
    Share,
    Table,
    magnitude_variable,
    positive_variable,
    signed_variable,
)
from bayeshull.ship.variables import Variable

DIRECTIONS = ("sagging", "hogging")
_SHARE_ROUNDING = 0.011


@dataclass(frozen=True)
class Moment:
    """A moment's distribution at the means of its parameters, and the priors that any of them have."""

    typical: Variable
    mean_prior: Variable | None = None
    spread_prior: Variable | None = None
    spread_is_cov: bool = False

    @property
    def has_priors(self) -> bool:
        return bool(self.mean_prior or self.spread_prior)


def _to_moment(stated: Any, is_wave: bool) -> Moment:
    """A random variable whose mean, cov or sd may itself be one."""
    priors = {}
    for key in ("mean", "cov", "sd"):
        if isinstance(stated, dict) and isinstance(stated.get(key), dict):
            try:
                priors[key] = (signed_variable if key == "mean" and not is_wave else positive_variable)(stated[key])
            except InputError as error:
                raise InputError(*(f"in {key}, {problem}" for problem in error.problems)) from None
    plain = stated | {key: prior.mean for key, prior in priors.items()} if priors else stated
    typical = (magnitude_variable if is_wave else signed_variable)(plain)
    is_cov = isinstance(stated, dict) and "cov" in stated
    return Moment(typical, priors.get("mean"), priors.get("cov") or priors.get("sd"), is_cov)


class Route(Table):
    """The files of a scatter diagram and a transfer function."""

    scatter: str
    transfer: str


class Condition(Table):
    """One `[[loads.condition]]`. A moment left out comes from the rule formulas."""

    name: str
    direction: Literal["sagging", "hogging"]
    time_share: Annotated[float, Field(ge=1e-4, le=1, strict=True)] | None = None
    still_water_knm: Annotated[Moment, PlainValidator(lambda stated: _to_moment(stated, False))] | None = None
    wave_knm: Annotated[Moment, PlainValidator(lambda stated: _to_moment(stated, True))] | None = None
    route: Route | None = None
    deadweight_ratio: Share | None = None
    still_water_opposes: bool = False

    @model_validator(mode="after")
    def _check_time_share(self) -> Self:
        if self.route and (self.wave_knm or self.time_share is None):
            raise InputError("a route gives the wave moment from time_share. Give time_share, and no wave_knm.")
        if self.wave_knm is None and self.time_share is None:
            raise InputError("the rule wave moment needs time_share. Give the share of the year, or give wave_knm.")
        if self.still_water_knm and self.still_water_knm.typical.mean < 0 and not self.still_water_opposes:
            raise InputError(
                f"still_water_knm is negative, but moments are magnitudes in the {self.direction} direction. Drop the "
                "sign, or add still_water_opposes = true if it really acts against the waves."
            )
        if self.deadweight_ratio is not None and self.still_water_knm is not None:
            raise InputError("deadweight_ratio gives the still-water moment, and so does still_water_knm. Keep one.")
        return self


class Loads(Table):
    """`[loads]`. Every default is assumed."""

    still_water_factor: Positive = Variable("normal", mean=1.0, cov=0.10)
    wave_factor: Positive = Variable("normal", mean=0.85, cov=0.14)
    sagging_nonlinearity_factor: Positive = Variable.fixed(1.0)
    still_water_combination: PositiveNumber = 1.0
    wave_combination: PositiveNumber = 1.0
    gauge_cov: Annotated[float, Field(ge=0, le=0.5, strict=True)] = 0.05
    rule: Literal["s11", "csr"] = "s11"
    weibull_shape: Annotated[float, Field(ge=0.5, le=2, strict=True)] = 1.0
    wave_period_s: Annotated[float, Field(ge=1, le=30, strict=True)] = 8.0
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


def is_sagging(direction: str) -> bool:
    if direction not in DIRECTIONS:
        raise InputError(f"unknown direction '{direction}'. {suggest(str(direction), DIRECTIONS)}")
    return direction == "sagging"
