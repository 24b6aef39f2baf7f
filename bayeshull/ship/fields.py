"""The kinds of value that a ship file holds, and the base of its tables."""

import math
from typing import Annotated, Any, Literal, Self, get_args, get_origin

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    PlainValidator,
    model_validator,
)

from bayeshull.errors import InputError, suggest
from bayeshull.ship.variables import Variable

_VARIABLE_KEYS = ("dist", "mean", "cov", "sd")
_WORD_KEYS = ("law", "method", "crack_method", "direction", "geometry_factor")


class Table(BaseModel):
    """A frozen table of a ship file. It refuses keys that it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, arbitrary_types_allowed=True)

    @classmethod
    def allowed_keys(cls, stated: dict[str, Any]) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @model_validator(mode="wrap")
    @classmethod
    def _name_unknown_keys(cls, stated: Any, build: ModelWrapValidatorHandler[Self]) -> Self:
        if isinstance(stated, dict):
            stated = {
                key: value.lower() if isinstance(value, str) and cls._is_a_choice(key) else value
                for key, value in stated.items()
            }
            refuse_unknown_keys(stated, cls.allowed_keys(stated))
        return build(stated)

    @classmethod
    def _is_a_choice(cls, key: str) -> bool:
        """Whether a key takes one of our own words. They are in lower case, and match in any."""
        annotation = cls.model_fields[key].annotation if key in cls.model_fields else None
        return key in _WORD_KEYS or any(get_origin(kind) is Literal for kind in (annotation, *get_args(annotation)))


def refuse_unknown_keys(stated: dict[str, Any], allowed: list[str] | tuple[str, ...]) -> None:
    cures = {"fleet_prior": "It belongs at the top of the ship file, above the first table."}
    if problems := [
        f"unknown key '{key}'. {cures.get(key) or suggest(key, allowed)}" for key in stated if key not in allowed
    ]:
        raise InputError(*problems)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def to_variable(stated: Any) -> Variable:
    """A number, or `{ dist, mean, cov | sd }`."""
    if isinstance(stated, Variable):
        return stated
    if _is_number(stated):
        return Variable.fixed(stated)
    if isinstance(stated, dict):
        refuse_unknown_keys(stated, _VARIABLE_KEYS)
        if {"dist", "mean"} <= stated.keys() and all(_is_number(stated[key]) for key in stated.keys() - {"dist"}):
            return Variable(**stated)
    raise InputError(
        f'{stated!r} is not a random variable. Write a number, or {{ dist = "lognormal", mean = 2.5, cov = 0.5 }}.'
    )


def _signed(variable: Variable) -> Variable:
    if variable.dist == "beta":
        raise InputError('dist = "beta" is for probabilities only. Use normal, lognormal, gumbel or weibull.')
    return variable


def _not_negative(variable: Variable) -> Variable:
    if variable.mean < 0:
        raise InputError(f"the value is {variable.mean:g}, but it is a magnitude. Give 0 or more.")
    return variable


def _positive(variable: Variable) -> Variable:
    if variable.mean <= 0:
        raise InputError(f"the value is {variable.mean:g}. Give one above 0.")
    return variable


def _probability(variable: Variable) -> Variable:
    if not 0 <= variable.mean <= 1:
        raise InputError(f"{variable.mean:g} is not a probability. Give a share from 0 to 1, not a percentage.")
    return variable


def to_probability(stated: Any) -> Variable:
    return _probability(to_variable(stated))


def signed_variable(stated: Any) -> Variable:
    return _signed(to_variable(stated))


def positive_variable(stated: Any) -> Variable:
    return _positive(signed_variable(stated))


def magnitude_variable(stated: Any) -> Variable:
    return _not_negative(signed_variable(stated))


Signed = Annotated[Variable, PlainValidator(signed_variable)]
Magnitude = Annotated[Variable, PlainValidator(magnitude_variable)]
Positive = Annotated[Variable, PlainValidator(positive_variable)]
Probability = Annotated[Variable, PlainValidator(to_probability)]
PositiveNumber = Annotated[float, Field(gt=0, strict=True)]
Share = Annotated[float, Field(ge=0, le=1, strict=True)]
