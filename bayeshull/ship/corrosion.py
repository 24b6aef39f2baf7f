"""The priors of the corrosion model."""

import math
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field, PlainValidator

from bayeshull.degradation.laws import COATING_LIFE, LAWS, Law
from bayeshull.errors import InputError, suggest
from bayeshull.ship.fields import (
    Magnitude,
    Positive,
    Probability,
    Share,
    Signed,
    Table,
    magnitude_variable,
    positive_variable,
    refuse_unknown_keys,
)
from bayeshull.ship.variables import Variable

# The values of `CorrosionModel` that the surveys teach, with their bounds.
SHIP_WIDE = {
    **dict.fromkeys(
        ("member_spread", "member_noise", "gauge_error_mm", "roughness", "coating_spread"), (0.0, math.inf)
    ),
    "drift_trend": (-math.inf, math.inf),
    "steady_share": (0.0, 1.0),
}
SEVERITY = "severity"


@dataclass(frozen=True)
class GroupPrior:
    """A corrosion group's law, and what is believed of its parameters before any survey."""

    law_name: str
    parameters: dict[str, Variable]

    @property
    def law(self) -> Law:
        return LAWS[self.law_name]


def named_law(name: Any) -> Law:
    if not isinstance(name, str) or name not in LAWS:
        raise InputError(f"unknown law '{name}'. {suggest(str(name), LAWS)}")
    return LAWS[name]


def to_group_prior(stated: Any) -> GroupPrior:
    if isinstance(stated, GroupPrior):
        return stated
    if not isinstance(stated, dict) or "law" not in stated:
        raise InputError(f"a corrosion group is a table with the key 'law'. Add one of: {', '.join(LAWS)}.")
    law = named_law(stated["law"])
    refuse_unknown_keys(stated, ("law", *law.parameters))
    parameters, problems = {}, []
    for name in law.parameters:
        if name not in stated:
            problems.append(f"the key '{name}' is missing. The {stated['law']} law needs {', '.join(law.parameters)}.")
            continue
        try:
            may_be_zero = name in (COATING_LIFE, law.magnitude)
            parameters[name] = (magnitude_variable if may_be_zero else positive_variable)(stated[name])
        except InputError as error:
            problems += [f"in {name}, {problem}" for problem in error.problems]
    if problems:
        raise InputError(*problems)
    return GroupPrior(stated["law"], parameters)


StatedGroupPrior = Annotated[GroupPrior, PlainValidator(to_group_prior)]


class CorrosionModel(Table):
    """`[corrosion_model]`: what surrounds the groups' laws. Every default is assumed."""

    severity_share: Annotated[float, Field(ge=0, le=0.99, strict=True)] = 0.4
    member_spread: Positive = Variable("lognormal", mean=0.25, cov=0.4)
    member_noise: Magnitude = Variable("lognormal", mean=0.2, cov=0.4)
    coating_spread: Magnitude = Variable("lognormal", mean=0.2, cov=0.6)
    as_built_sd_mm: Annotated[float, Field(ge=0, strict=True)] = 0.1
    gauge_error_mm: Magnitude = Variable("lognormal", mean=0.2, cov=0.6)
    roughness: Magnitude = Variable("lognormal", mean=0.12, cov=0.6)
    drift: Annotated[float, Field(ge=0, le=2, strict=True)] = 0.2
    drift_ship_share: Share = 0.5
    drift_trend: Signed = Variable("normal", mean=0.0, sd=0.15)
    steady_share: Probability = Variable("beta", mean=0.35, sd=0.3)
